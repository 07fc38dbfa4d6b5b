"""Running a config and drawing its figures in this process, as the workflow's jobs do."""

import yaml

from flocksweep.plotting.figures import draw_figure
from flocksweep.store.study_data import studies_on_disk
from flocksweep.study.loading import load_config
from flocksweep.workflow.plan import Plan
from tests.workflow.in_process import tabulate_and_clip


def draw(config, name):
    return draw_figure(config.figures[name], studies_on_disk(config), config.claims)


def run_in_this_process(folder, studies, **settings):
    (folder / "my.yaml").write_text(yaml.safe_dump({"results": str(folder), "studies": studies, **settings}))
    plan = Plan(load_config([folder / "my.yaml"]))
    tabulate_and_clip(plan)
    return plan
