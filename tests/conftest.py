import os
import re
import shutil
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# These start workflows or a browser, compile many kernels, or simulate for long.
SLOW_FILES = """boundaries changing_traits chase_escape command couzin coverage critical_point curves drawing
every_model examples failed_runs files fitting installed local_attraction neighbours obstacles other_systems pair_model
potential random reasons rectangles settling simulated space tracing uneven""".split()  # noqa: SIM905
NOT_QUICK = re.compile(
    rf"tests/(cli|docs|plotting/report|run|store|workflow)/|test_({'|'.join(SLOW_FILES)})\.py|test_the_examples_run"
)


def pytest_itemcollected(item):
    """This is the only place that marks a test as quick."""
    if not NOT_QUICK.search(item.nodeid):
        item.add_marker("quick")


@pytest.fixture(scope="session", autouse=True)
def _interrupts_are_heard():
    """A shell starts background commands with Ctrl-C ignored, and the tests that send it would then never end."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session", autouse=True)
def _no_search_for_a_slurm_controller(tmp_path_factory):
    """Snakemake's Slurm plugin calls `scontrol` at every start, which without a config asks the DNS for one."""
    with pytest.MonkeyPatch.context() as patch:
        if shutil.which("scontrol") and "SLURM_CONF" not in os.environ:
            empty = tmp_path_factory.mktemp("slurm") / "slurm.conf"
            empty.touch()
            patch.setenv("SLURM_CONF", str(empty))
        yield


@pytest.fixture(scope="session")
def outside_data():
    """Other people's data, which the project may not carry."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the outside data is not in ../shared/data")
    return folder
