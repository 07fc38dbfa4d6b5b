"""`sweep` where it cannot fork, as on macOS and Windows."""

import _thread
import multiprocessing
import os
import sys
import threading
import time
from contextlib import nullcontext
from types import SimpleNamespace

import nbformat
import numpy as np
import pandas as pd
import pytest
from nbclient import NotebookClient

import flocksweep as fs
from flocksweep.run import pool
from flocksweep.support import shipped
from tests.cli.program import output_of


@pytest.fixture
def _as_on_macos(monkeypatch):
    monkeypatch.setattr(pool, "sys", SimpleNamespace(platform="darwin"))


def process(run, p):
    return os.getpid()


# A work array with views, a parallel kernel, a cached function, and a module whose global is set after its import.
MODEL = """\
import functools, multiprocessing, os, numba, numpy as np, pandas as pd, flocksweep as fs
import helper
multiprocessing.set_start_method("spawn")
helper.GAIN = 3
MEAN = np.empty((40, 2), order='F')
EAST, NORTH = MEAN.T

@numba.njit(parallel=True)
def move(positions, velocities):
    for i in numba.prange(len(positions)):
        positions[i, 0] += velocities[i, 0]
        positions[i, 1] += velocities[i, 1]

@functools.cache
def pace():
    return 0.5

def step(flock, p, rng):
    MEAN[:] = flock.velocities + flock.velocities[flock.nearest(5)].sum(axis=1)
    angle = np.arctan2(NORTH, EAST) + p.noise * rng.uniform(-0.5, 0.5, p.n)
    flock.velocities = pace() * np.c_[np.cos(angle), np.sin(angle)]
    move(flock.positions, flock.velocities)
    if p.noise > 4 and flock.step == 30:
        raise ValueError("too noisy")

model = fs.step_model(step, {"n": 40, "box": 10.0, "box_y": 5.0, "noise": fs.parameter(1.0, "η", ge=0)})
measures = {"process": lambda run, p: os.getpid(), "gain": lambda run, p: helper.GAIN}
keys = dict(grid={"noise": [1, 3, 5]}, steps=60, replicates=3, measures=measures, progress=False)
keys["patterns"] = lambda run, p: "calm" if p.noise < helper.GAIN else "wild"
one, two = (fs.sweep(model, cores=cores, **keys).runs for cores in (1, 2))
assert set(one.pop("process").dropna()) == {os.getpid()}
assert os.getpid() not in set(two.pop("process"))
pd.testing.assert_frame_equal(one, two, check_exact=True)
print(two["gain"].max(), *two["pattern"][:2], two["note"].iloc[-1])
"""


@pytest.mark.parametrize("place", ["a script without a guard", "a notebook"])
def test_processes_give_the_rows_of_one_core(tmp_path, monkeypatch, place):
    (tmp_path / "helper.py").write_text("import helper\nGAIN = 1")
    if place == "a notebook":
        notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(MODEL)])
        NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
        output = "".join(each["text"] for each in notebook.cells[0].outputs)
    else:
        monkeypatch.setenv("NUMBA_THREADING_LAYER", "workqueue")  # a Mac's, which aborts if two threads use it
        (tmp_path / "script.py").write_text(MODEL, encoding="utf-8")
        output = output_of(sys.executable, tmp_path / "script.py")
    assert output.count("3.0 calm wild") == 1
    assert "line 24: ValueError: too noisy" in output


@pytest.mark.usefixtures("_as_on_macos")
@pytest.mark.parametrize("model", ["vicsek", shipped.EXAMPLES / "informed.py"], ids=["shipped", "file"])
def test_compiled_models_run_in_processes(model):
    keys = {"grid": {"speed": [0.5, 1]}, "steps": 30, "replicates": 2, "measures": [process], "progress": False}
    one, two = (fs.sweep(model, cores=cores, **keys).runs for cores in (1, 2))
    assert os.getpid() not in set(two.pop("process"))
    pd.testing.assert_frame_equal(one.drop(columns="process"), two, check_exact=True)
    assert not multiprocessing.active_children()


@pytest.mark.usefixtures("_as_on_macos")
@pytest.mark.parametrize(("uses", "cause"), [("a lock", "cannot pickle"), ("a changed library", "takes other steps")])
def test_a_model_that_cannot_be_copied_runs_on_one_core_and_says_so(monkeypatch, uses, cause):
    monkeypatch.setattr(np, "euler_gamma", 0.25)
    lock = threading.Lock() if uses == "a lock" else nullcontext()

    def step(flock, p, rng):
        with lock:
            flock.velocities[:] = np.euler_gamma, 0
            flock.positions += flock.velocities

    model = fs.step_model(step, {"n": 10})
    with pytest.warns(RuntimeWarning, match=f"uses one core.*{cause}") as caught:
        runs = fs.sweep(model, steps=20, replicates=2, measures=["mean_speed"], cores=2).runs
    assert caught[0].filename == __file__
    assert runs["mean_speed"].tolist() == pytest.approx([0.25, 0.25])


@pytest.mark.usefixtures("_as_on_macos")
@pytest.mark.parametrize("ending", ["interrupt", "killed worker"])
def test_a_sweep_that_is_cut_short_leaves_no_process(tmp_path, ending):
    def step(flock, p, rng):
        flock.positions += flock.velocities
        if flock.step == 11 and p.level == 3:  # past the trial
            (tmp_path / "stuck").touch()
            time.sleep(2 if ending == "killed worker" else 600)
            os._exit(9)

    def interrupt_when_stuck():
        while not (tmp_path / "stuck").exists():
            time.sleep(0.01)
        time.sleep(2)
        _thread.interrupt_main()

    model, keys = fs.step_model(step, {"n": 400, "level": 0}), {"grid": {"level": range(4)}, "steps": 12}
    if ending == "interrupt":
        threading.Thread(target=interrupt_when_stuck, daemon=True).start()
        with pytest.warns(RuntimeWarning, match=r"interrupted after \d runs"):
            fs.sweep(model, replicates=1, cores=2, **keys)
    else:
        with pytest.raises(fs.InputError, match="a run was killed"):
            fs.sweep(model, replicates=1, cores=2, **keys)
    assert not multiprocessing.active_children()
