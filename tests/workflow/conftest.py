"""A folder in which to really run Snakemake."""

import os
import re
import shutil
import subprocess
import sys
from collections import Counter

import pandas as pd
import pytest
import yaml

from flocksweep.support import shipped


class Project:
    def __init__(self, folder):
        self.folder, self.results = folder, folder / "results"
        self.environment = dict(os.environ)
        folder.mkdir()

    @staticmethod
    def study(**changes):
        """Small enough to be all start-up."""
        params = {"n": 20, "box": 12, "heading_noise": 0.2, "blind_angle": 2}
        plan = {"grid": {"inertia": [0.5, 2]}, "steps": 150, "window": 60, "replicates": 4, "figures": []}
        return {"model": "local_attraction", "params": params, **plan, **changes}

    def write(self, studies, name="my.yaml", **settings):
        (self.folder / name).write_text(yaml.safe_dump({"seed": 7, **settings, "studies": studies}, sort_keys=False))

    def command(self, *arguments, config="my.yaml", cores=2):
        where = ["-s", shipped.SNAKEFILE, "-d", self.folder, "--configfile", self.folder / config]
        return [sys.executable, "-m", "snakemake", *arguments, "--cores", str(cores), *map(str, where)]

    def run(self, *arguments, fails=False, **options):
        """The output, and in `jobs` how many of each rule were planned."""
        done = subprocess.run(
            self.command(*arguments, **options),
            cwd=self.folder.parent,
            env=self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=600,
        )
        assert bool(done.returncode) == fails, done.stdout
        assert "Traceback" not in done.stdout, done.stdout
        logs = sorted(self.folder.glob(".snakemake/log/*.log"))
        said = done.stdout if {"-n", "--dry-run"} & set(arguments) or not logs else logs[-1].read_text()
        table = said.partition("Job stats:")[2].partition("\n\n")[0]
        self.jobs = Counter({rule: int(count) for rule, count in re.findall(r"^(\w+) +(\d+)$", table, re.MULTILINE)})
        return done.stdout

    def tabulate(self, *studies, **options):
        """Run as far as the tables, which is quicker."""
        return self.run(*(f"results/{study}/alignment.parquet" for study in studies), **options)

    def table(self, study, name="alignment"):
        return pd.read_parquet(self.results / study / f"{name}.parquet")

    def parts(self, study):
        return {file: file.stat().st_mtime_ns for file in sorted(self.results.glob(f"{study}/parts/*/*.parquet"))}

    def forget(self):
        shutil.rmtree(self.folder / ".snakemake")

    def use_own_copy_of_the_code(self):
        """Return the copy of the package that this project now runs, to be edited."""
        package = self.folder / "code" / "flocksweep"
        shutil.copytree(shipped.ROOT / "src" / "flocksweep", package, ignore=shutil.ignore_patterns("__pycache__"))
        self.environment["PYTHONPATH"] = str(package.parent)
        return package


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path / "my études")


@pytest.fixture(scope="module")
def shared_project(tmp_path_factory):
    return Project(tmp_path_factory.mktemp("workflow") / "my études")
