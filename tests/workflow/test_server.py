"""The job server, with real processes."""

import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from flocksweep.workflow.jobs import SOCKET_VARIABLE
from flocksweep.workflow.server import SWITCH_VARIABLE, JobServer
from tests.store.conftest import Folder

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the job server forks")
MODEL = """import os, time, flocksweep as fs
def step(flock, p, rng):
    if flock.step == 15:
        print("process", os.getpid(), "of", os.getppid(), flush=True)
        time.sleep(p.wait)
MODEL = fs.step_model(step, {"n": 400, "wait": 0.0})
"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    started = JobServer(log=tmp_path_factory.mktemp("server") / "server.log")
    started.offer()
    started.environment = os.environ | {"OMP_NUM_THREADS": "1"}
    del os.environ[SOCKET_VARIABLE]
    yield started
    started.stop()


def start_job(tmp_path, environment, wait=0):
    """Return the job's command, the process that does the work, and that one's parent."""
    (tmp_path / "m.py").write_text(MODEL)
    plan = Folder(tmp_path).plan({"s": {"model": "m.py", "params": {"wait": wait}, "steps": 16, "replicates": 1}})
    plan.divide()
    plan.write_job_inputs()
    command = [
        sys.executable,
        "-m",
        "flocksweep.workflow.jobs",
        "simulate",
        plan.config_file,
        "s",
        *plan.new_parts("s"),
    ]
    job = subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    _, worker, _, parent = job.stdout.readline().split()
    return job, int(worker), int(parent)


def test_a_job_runs_in_a_fork_with_its_own_output_and_is_logged(server, tmp_path):
    job, worker, parent = start_job(tmp_path, server.environment)
    assert (job.wait(), parent) == (0, server.pid)
    assert list(tmp_path.glob("results/s/parts/*/*.parquet"))
    assert f"process {worker}: job simulate s " in server.log.read_text()
    assert f"process {worker}: ended with exit code 0" in server.log.read_text()


def test_a_job_that_is_killed_says_so(server, tmp_path):
    job, worker, _ = start_job(tmp_path, server.environment, wait=60)
    os.kill(worker, signal.SIGKILL)
    assert "the job was killed" in job.communicate()[1]
    assert job.returncode == 1


def test_a_job_ends_with_the_command_that_handed_it_over(server, tmp_path):
    job, worker, _ = start_job(tmp_path, server.environment, wait=60)
    job.kill()
    job.wait()
    deadline = time.monotonic() + 30
    while psutil.pid_exists(worker) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not psutil.pid_exists(worker)


def test_without_its_server_a_job_runs_by_itself(tmp_path, monkeypatch):
    monkeypatch.setenv(SOCKET_VARIABLE, "")
    server = JobServer(log=tmp_path / "server.log")
    server.offer()
    os.kill(server.pid, signal.SIGKILL)
    job, worker, _ = start_job(tmp_path, dict(os.environ))
    assert (job.wait(), worker, server.has_died) == (0, job.pid, True)
    server.stop()


def test_it_can_be_turned_off(project):
    project.environment[SWITCH_VARIABLE] = "off"
    project.write({"scan": project.study(replicates=1)})
    project.tabulate("scan")
    assert len(project.table("scan")) == 2
    assert not (project.folder / ".snakemake" / "job_server.log").exists()
