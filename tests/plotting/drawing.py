"""Drawing a config's figure from its results folder, as the workflow's job does."""

from flocksweep.plotting.figures import draw_figure
from flocksweep.store.frames import studies_on_disk


def draw(config, name):
    return draw_figure(config.figures[name], studies_on_disk(config), config.claims)
