from pathlib import Path

import pandas as pd
import pytest
import yaml

from flocksweep.study.columns import table_names
from flocksweep.study.loading import load_config
from flocksweep.workflow.plan import Plan
from flocksweep.workflow.summary import summary
from tests.workflow.in_process import tabulate


class Folder:
    """A project whose jobs run in this process."""

    def __init__(self, path):
        self.path, self.results = Path(path), Path(path, "results")
        self.path.mkdir(exist_ok=True)

    def plan(self, studies, **settings):
        config = {"seed": 7, "results": str(self.results), **settings, "studies": studies}
        (self.path / "my.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
        return Plan(load_config([self.path / "my.yaml"]))

    def run(self, studies, **settings):
        """Return how many runs were simulated. `said` is the plan in words."""
        self.last = self.plan(studies, **settings)
        runs = tabulate(self.last)
        self.said = summary(self.last)
        return runs

    def table(self, study, name="alignment"):
        return pd.read_parquet(self.results / study / f"{name}.parquet")

    def assert_same_as(self, other):
        for study, its in self.last.config.studies.items():
            for name in table_names(its):
                pd.testing.assert_frame_equal(self.table(study, name), other.table(study, name), check_exact=True)


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path / "project")


@pytest.fixture
def fresh(tmp_path_factory):
    def run(studies, **settings):
        new = Folder(tmp_path_factory.mktemp("fresh"))
        new.run(studies, **settings)
        return new

    return run
