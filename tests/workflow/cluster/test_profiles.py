"""The shipped profiles: one on a real Slurm, and one with a mock `qsub`."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml

from flocksweep import load, sweep
from flocksweep.study.loading import load_config
from flocksweep.support import shipped
from flocksweep.workflow.plan import Plan
from tests.cli.program import PROGRAM, flocksweep, output_of

WITH_SLURM = Path(__file__).with_name("with_slurm.sh")
UNAVAILABLE = 77
STUDY = {"model": "vicsek", "grid": {"n": [20, 400]}, "steps": 200, "replicates": 2, "figures": ["snapshots"]}
CONFIG = yaml.safe_dump({"seed": 3, "studies": {"scan": STUDY}})
TABLES = [f"results/scan/{name}.parquet" for name in ("alignment", "patterns", "rates")]
CLIPS = "results/scan/clips.parquet"

# It turns the first job away and spoils the config, kills the second, and runs later ones without our variables.
QSUB = """#!/bin/bash
echo "$*" >> submitted
id=$(wc -l < submitted)
case $id in
    1) echo 'studies: spoilt' > my.yaml; exit 1 ;;
    2) ;;
    *) env -u FLOCKSWEEP_CONFIG -u FLOCKSWEEP_CHECKED_CONFIG sh "${@: -1}" >&2 ;;
esac
echo $id
"""
QSTAT = """#!/bin/bash
[ "${@: -1}" = 2 ] && printf 'job_state = F\\nExit_status = 271\\n' || { echo 'qstat: Unknown Job Id' >&2; exit 153; }
"""


def project(folder):
    folder.mkdir()
    (folder / "my.yaml").write_text(CONFIG)
    return folder


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    folder = project(tmp_path_factory.mktemp("cluster") / "local")
    flocksweep("run", "my.yaml", CLIPS, cwd=folder)
    return folder


@pytest.fixture(scope="module")
def _slurm():
    tried = subprocess.run([WITH_SLURM, "true"], capture_output=True, text=True, timeout=120)
    if tried.returncode == UNAVAILABLE and not os.environ.get("FLOCKSWEEP_REQUIRE_SLURM"):
        pytest.skip(f"no Slurm can be started here: {tried.stderr.strip()}")
    assert tried.returncode == 0, tried.stderr


def request_for(local, block=None):
    plan = Plan(load_config([local / "my.yaml"], {"results": str(local / "nothing yet")}))
    return plan.memory_mb("scan", block), plan.minutes("scan", block)


def assert_same(tables, folder, local):
    for table in tables:
        pd.testing.assert_frame_equal(pd.read_parquet(folder / table), pd.read_parquet(local / table), check_exact=True)


@pytest.mark.usefixtures("_slurm")
def test_slurm_gets_each_job_s_request_and_gives_the_local_tables(local, tmp_path):
    folder = project(tmp_path / "my études")
    snakemake = [sys.executable, "-m", "snakemake", *TABLES, "--profile", "workflow/profiles/slurm", "-d", folder]
    snakemake += ["--configfile", folder / "my.yaml", "--config", "replicates_per_job=1"]
    snakemake += ["--slurm-init-seconds-before-status-checks", 1, "--seconds-between-status-checks", 1]
    then_list = '"$@" && squeue --states=all --noheader --format="asked %m %l %T"'
    output = output_of(WITH_SLURM, "bash", "-c", then_list, "bash", *snakemake, cwd=shipped.ROOT)

    memory, minutes = request_for(local, "replicates_0-0_points_0-1")
    assert re.findall(r"^asked (.*)", output, re.MULTILINE) == [f"{memory}M {minutes}:00 COMPLETED"] * 2
    assert_same(TABLES, folder, local)


@pytest.mark.usefixtures("_slurm")
def test_rounds_of_a_model_of_one_s_own_on_slurm_give_a_sweep_s_rows(tmp_path):
    keys = {"params": {"n": 12}, "grid": {"noise": [0, 6]}, "steps": 30, "replicates": 2}
    keys["refine"] = {"times": 1, "jumps": "alignment"}
    within_budget = keys | {"steps": 31, "refine": {"times": 4, "budget": 12}}
    model = shutil.copy(shipped.EXAMPLES / "nearest.py", tmp_path)
    studies = {"scan": {"model": "nearest.py"} | keys, "map": {"model": "nearest.py"} | within_budget}
    (tmp_path / "my.yaml").write_text(yaml.safe_dump({"studies": studies}))
    quickly = ["--slurm-init-seconds-before-status-checks", 1, "--seconds-between-status-checks", 1]
    targets = TABLES[0], "results/map/rates.parquet"
    output_of(WITH_SLURM, PROGRAM, "run", "my.yaml", *targets, "--profile", "slurm", *quickly, cwd=tmp_path)
    rows = load(tmp_path / "results" / "scan").runs
    assert sorted(set(rows["noise"])) == [0, 3, 6]
    pd.testing.assert_frame_equal(rows, sweep(model, **keys).runs, check_exact=True)
    found = load(tmp_path / "results" / "map").phase_map
    assert found["runs"].sum() == 12
    pd.testing.assert_frame_equal(found, sweep(model, **within_budget).phase_map, check_exact=True)


@pytest.mark.usefixtures("_slurm")
def test_the_test_cluster_leaves_no_trace_outside():
    def outside():
        return Path("/proc/self/mounts").read_text(), sorted(Path("/etc/slurm").rglob("*")), Path("/run/slurm").exists()

    before = outside()
    inside = output_of(WITH_SLURM, "sh", "-c", "readlink /proc/self/ns/pid; ip -brief link; exit 3", code=3)
    namespace, *links = inside.splitlines()
    assert [link.split()[0] for link in links if "UP" in link] == ["lo"]
    assert outside() == before
    assert namespace != str(Path("/proc/self/ns/pid").readlink())


def with_programs(folder, **scripts):
    for name, script in scripts.items():
        (folder / name).write_text(script)
        (folder / name).chmod(0o755)
    return os.environ | {"PATH": f"{folder}{os.pathsep}{os.environ['PATH']}"}


@pytest.mark.parametrize(
    ("said", "status"),
    [
        ("job_state = Q", "running"),
        ("job_state = R", "running"),
        ("job_state = F; Exit_status = 0", "success"),
        ("job_state = F; Exit_status = -29", "failed"),
        ("job_state = F", "failed"),
        ("qstat: cannot connect to server", "running"),
    ],
)
def test_what_qstat_says_is_understood(tmp_path, said, status):
    environment = with_programs(tmp_path, qstat=f"#!/bin/sh\necho '{said}'")
    assert output_of(shipped.PROFILES / "generic" / "pbs_status.sh", 7, env=environment) == f"{status}\n"


def test_a_generic_cluster_retries_with_more_and_keeps_to_the_config_as_it_began(local, tmp_path):
    folder = project(tmp_path / "my études")
    environment = with_programs(tmp_path, qsub=QSUB, qstat=QSTAT)
    options = ["--profile", "generic", "--seconds-between-status-checks", 1]
    output_of(PROGRAM, "run", "my.yaml", CLIPS, *options, cwd=folder, env=environment)

    asked = re.findall(r"ncpus=1:mem=(\d+)mb -l walltime=00:(\d+):00 ", (folder / "submitted").read_text())
    memory, minutes = request_for(local, "replicates_0-1_points_0-1")
    assert [tuple(map(int, job)) for job in asked] == [
        *((n * memory, n * minutes) for n in (1, 2, 3)),
        request_for(local),
    ]
    assert_same([*TABLES, CLIPS], folder, local)
    (folder / "my.yaml").write_text(CONFIG)
    assert "Nothing to be done" in flocksweep("run", "my.yaml", CLIPS, "-n", cwd=folder)


def test_the_default_profile_overrides_nothing_of_a_cluster_s():
    default, *clusters = (
        yaml.safe_load((shipped.PROFILES / name / "config.yaml").read_text())
        for name in ("default", "slurm", "generic")
    )
    assert all(default.items() <= cluster.items() for cluster in clusters)


def test_the_default_profile_is_also_at_its_released_path():
    present, released = (folder / "config.yaml" for folder in (shipped.DEFAULT_PROFILE, shipped.PROFILES / "default"))
    assert yaml.safe_load(released.read_text()) == yaml.safe_load(present.read_text())
