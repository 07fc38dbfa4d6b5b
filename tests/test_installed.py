"""The package, installed outside the checkout. Its dependencies are this environment's, so no network is needed."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pandas as pd
import pytest

from flocksweep.support import shipped
from tests.cli.program import output_of

# Mounted, because root ignores file modes.
OWN_MOUNTS = ["unshare", "--map-root-user", "--mount", "--propagation", "private"]
READ_ONLY = 'mount --no-mtab --bind -o ro "$1" "$1" && ! touch "$1/probe" 2> /dev/null && shift && exec "$@"'
QUICK_COMPILING = {"NUMBA_OPT": "0"}  # each install compiles afresh
CONFIG = "studies: {hunt: {model: chase_escape, steps: 50, replicates: 2, figures: [survival]}}"


@pytest.fixture
def source(tmp_path):
    folder = tmp_path / "source"
    for name in ("profiles", "src", "workflow"):
        shutil.copytree(shipped.ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for file in filter(Path.is_file, shipped.ROOT.iterdir()):
        if file.name != ".git":
            shutil.copy(file, folder)
    return folder


@pytest.fixture
def work(tmp_path):
    (tmp_path / "my études").mkdir()
    (tmp_path / "my études" / "my.yaml").write_text(CONFIG)
    return tmp_path / "my études"


def install(requirement, folder):
    """Return the program, in a new environment that sees our packages but not the editable install."""
    venv.create(folder, symlinks=True)
    (next(folder.glob("lib/*/site-packages")) / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir", "--ignore-installed"]
    output_of(folder / "bin" / "python", "-m", "pip", "install", *offline, requirement)
    return folder / "bin" / "flocksweep"


def test_a_wheel_runs_to_the_report_with_a_read_only_install_and_home(source, work, tmp_path):
    if not shutil.which("unshare") or subprocess.run([*OWN_MOUNTS, "true"], capture_output=True).returncode:
        pytest.skip("a read-only mount needs a mount namespace, which cannot be made here")
    output_of(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, source)  # by way of the sdist
    shutil.rmtree(source)
    home = tmp_path / "home"
    program = install(next(tmp_path.glob("*.whl")), home / "venv")
    environment = {"HOME": str(home), "TMPDIR": str(tmp_path), "PATH": os.defpath} | QUICK_COMPILING
    environment |= {name: value for name, value in os.environ.items() if name.startswith(("SLURM_CONF", "OPENBLAS"))}

    def flocksweep(*arguments, code=0):
        command = [*OWN_MOUNTS, "sh", "-c", READ_ONLY, "sh", home, program, *arguments]
        return output_of(*command, cwd=work, env=environment, code=code)

    flocksweep("init", "starter.yaml")
    assert (work / "starter.yaml").read_bytes() == shipped.STARTER.read_bytes()
    output = flocksweep("run", "my.yaml", "--cores", 2)
    assert f"profile {home}" in output
    assert "MPLCONFIGDIR" not in output
    assert len(pd.read_parquet(work / "results" / "hunt" / "outcomes.parquet")) == 2
    assert "hunt" in (work / "results" / "report.html").read_text()
    assert f"{home} is read-only" in flocksweep("run", "my.yaml", "-d", home, code=2)


def test_a_git_url_runs_a_config_and_holds_the_whole_workflow(source, work, tmp_path):
    git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=no"]
    for arguments in (["init"], ["add", "."], ["commit", "-m", "Test"]):
        output_of(*git, *arguments)
    program = install(f"git+{source.as_uri()}", tmp_path / "venv")
    pipeline = next(tmp_path.glob("venv/lib/*/site-packages/flocksweep/pipeline"))
    for file in filter(Path.is_file, [source / "config.yaml", *(source / "workflow").rglob("*")]):
        assert (pipeline / file.relative_to(source)).read_bytes() == file.read_bytes()
    shutil.rmtree(source)

    environment = os.environ | QUICK_COMPILING | {"PYTHONPATH": "", "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    output = output_of(program, "run", "my.yaml", "results/hunt/alignment.parquet", cwd=work, env=environment)
    assert f"profile {pipeline}" in output
    assert len(pd.read_parquet(work / "results" / "hunt" / "alignment.parquet")) == 2
