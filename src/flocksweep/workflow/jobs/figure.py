"""Draw one figure."""

import warnings
from pathlib import Path

from flocksweep.plotting.figures import draw_figure
from flocksweep.plotting.style import LabelWarning, save, styled
from flocksweep.store.layout import Layout
from flocksweep.store.study_data import studies_on_disk
from flocksweep.support.job_log import WARNING, tell
from flocksweep.workflow.jobs.reading import read_config, with_finished


def main(config_file: Path, name: str) -> None:
    """Draw one of the config's figures, and save it in each of its formats."""
    config = read_config(config_file)
    spec = config.figures[name]
    # A diagram of vision needs no runs, so its study may not have finished.
    config = with_finished(config, {study for panel in spec.panels if panel.kind != "vision" for study in panel.study})
    config.check_figure(("figures", name), spec)  # only now are the names of a study's function known
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", LabelWarning)
        figure = draw_figure(spec, studies_on_disk(config), config.claims)
    for category, message in dict.fromkeys((warning.category, str(warning.message)) for warning in caught):
        # Those about labels are for the user, so the workflow's closing lines repeat them.
        tell(f"{WARNING}{name}: {message}" if category is LabelWarning else f"{category.__name__}: {message}")
    with styled(*spec.style):
        save(figure, Layout(config.results).figure(name), spec.extensions)
