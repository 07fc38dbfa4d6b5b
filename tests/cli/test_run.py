import re
import sys
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest

from flocksweep import __version__
from flocksweep.cli.run import snakemake_options
from flocksweep.study.loading import load_config
from flocksweep.support import shipped
from flocksweep.support.errors import InputError
from flocksweep.workflow.plan import Plan
from tests.cli.program import flocksweep, output_of

CONFIG = """# Étude
studies:
  scan:
    model: vicsek
    params: {n: 10}
    steps: 1e2
    replicates: 5
"""


@pytest.fixture(autouse=True)
def _in_a_folder_with_a_config(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SNAKEMAKE_PROFILE", raising=False)
    (tmp_path / "my.yaml").write_text(CONFIG, encoding="utf-16")
    (tmp_path / "tabbed.yaml").write_text(CONFIG.replace("    steps", "\tsteps"), encoding="utf-8")


def test_options_and_targets_reach_snakemake_with_a_utf_16_config(tmp_path):
    flocksweep("run", "my.yaml", "-d", "my études", "--config", "replicates=2", "--", "results/scan/alignment.parquet")
    results = tmp_path / "my études" / "results"
    assert pd.read_parquet(results / "scan" / "alignment.parquet")["replicate"].tolist() == [0, 1]
    assert not (results / "report.html").exists()


def test_a_shipped_study_runs_by_name_and_a_cluster_gets_longer_jobs():
    def jobs(cores, on_cluster=False):
        plan = Plan(load_config([shipped.studies()["thesis"]]))
        plan.divide(cores, on_cluster)
        return sum(map(len, plan.waiting.values()))

    def planned(*options):
        return int(re.search(r"^simulate +(\d+)", flocksweep("run", "thesis", "-n", *options), re.MULTILINE)[1])

    assert planned("--profile", "slurm", "--cores", "200") == jobs(1, on_cluster=True) < jobs(1)
    assert planned("-j", "8") == jobs(8) > jobs(1)
    assert not Path("results").exists()


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["viscek"], 2, "did you mean 'vicsek'?"),
        (["my.yml"], 2, "did you mean 'my.yaml'?"),
        (["."], 2, "is a folder"),
        (["--cores", "2", "my.yaml"], 2, "the config comes before"),
        (["my.yaml", "--config", "replicates", "4"], 2, "--config takes KEY=VALUE"),
        (["my.yaml", "-d", "my.yaml/work"], 2, "my.yaml is a file"),
        (["my.yaml", "--config", "results=my.yaml"], 1, "results: cannot write to my.yaml"),
        (["tabbed.yaml"], 1, "tabbed.yaml, line 6: has a tab"),
    ],
)
def test_bad_input_is_named(arguments, code, message):
    output = flocksweep("run", *arguments, code=code)
    assert message in output
    assert 'File "' not in output


@pytest.mark.parametrize("place", [".", "settings/snakemake"])
def test_a_shipped_profile_gives_way_to_the_user_s_own(tmp_path, monkeypatch, place):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "settings"))
    (tmp_path / place / "slurm").mkdir(parents=True)
    assert snakemake_options(["--profile=slurm"])[-2:] == ["--profile", str(shipped.PROFILES / "slurm")]
    assert snakemake_options(["-d", "slurm"])[-1] == "slurm"
    (tmp_path / place / "slurm" / "config.yaml").write_text("jobs: 3")
    assert snakemake_options(["--profile", "slurm"])[-1] == "slurm"


def test_the_default_profile_gives_way_to_the_user_s_own(tmp_path):
    assert "--workflow-profile" in snakemake_options([])
    (tmp_path / "profiles" / "default").mkdir(parents=True)
    assert "--workflow-profile" not in snakemake_options([])


def test_a_missing_plugin_is_named(monkeypatch):
    import_module("snakemake.cli")  # first, since it imports every plugin that is installed
    monkeypatch.setitem(sys.modules, "snakemake_executor_plugin_slurm", None)
    with pytest.raises(InputError, match="pip install snakemake-executor-plugin-slurm"):
        snakemake_options(["--profile", "slurm"])


@pytest.mark.parametrize("given", ["-c2", "--cores=2", "-j 3", "-nc 1", "--profile mine", "-n", "--config seed=1", ""])
def test_all_cores_are_used_unless_something_else_sets_them(given):
    assert ("all" in snakemake_options(given.split())) == (given in ("-n", "--config seed=1", ""))


def test_help_and_version_import_nothing_heavy():
    assert flocksweep("--version") == f"flocksweep {__version__}\n"
    imported = output_of(sys.executable, "-c", "import sys, flocksweep.cli; print(*sys.modules)").split()
    assert not {"numpy", "pydantic", "snakemake"} & set(imported)
