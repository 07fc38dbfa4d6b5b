import _thread
import inspect
import re
import sys
import threading
import time
from pathlib import Path

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import flocksweep as fs
from flocksweep.study.study import Study
from tests.cli.program import output_of
from tests.store.conftest import Folder

SCAN = {"params": {"n": 20, "box": 12, "heading_noise": 0.2}, "steps": 200, "replicates": 3}
STUDIES = {
    "edge": SCAN | {"grid": {"inertia": [0.2, 2.2, 4.2]}, "refine": 1, "precision": 0.3, "measures": ["n_clusters"]},
    "loop": SCAN | {"steps": None, "ramp": {"param": "attraction", "from": 0, "to": 2, "step": 0.01, "bin": 1}},
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    made = Folder(tmp_path_factory.mktemp("sweep"))
    made.run({name: {"model": "local_attraction"} | keys for name, keys in STUDIES.items()})
    return made


@pytest.fixture(autouse=True)
def _no_figure_left_open():
    yield
    plt.close("all")


@pytest.mark.parametrize(("name", "table", "cores"), [("edge", "rates", 2), ("loop", "hysteresis", 1)])
def test_a_sweep_gives_the_workflow_s_tables_and_writes_nothing(folder, name, table, cores, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    swept, loaded = fs.sweep("local_attraction", seed=7, cores=cores, **STUDIES[name]), fs.load(folder.results / name)
    for each in "runs", table:
        pd.testing.assert_frame_equal(getattr(swept, each), getattr(loaded, each), check_exact=True)
    assert loaded.study.params == SCAN["params"]
    assert not list(tmp_path.iterdir())


def test_any_row_can_be_replayed_and_carried_on(folder):
    results = fs.load(folder.results / "edge")
    run = results.replay(inertia=2.2, replicate=1)
    (row,) = results.runs.query("inertia == 2.2 and replicate == 1").itertuples()
    assert fs.measures.alignment(run).mean() == pytest.approx(row.alignment)
    np.testing.assert_array_equal(results.replay(row.Index).positions, run.positions)
    longer = fs.simulate("local_attraction", SCAN["params"] | {"inertia": 2.2}, 205, seed=7, replicate=1)
    np.testing.assert_array_equal(fs.simulate("local_attraction", steps=5, start=run).positions, longer.positions[200:])
    with pytest.raises(fs.InputError, match="no hysteresis, which need a ramp"):
        _ = results.hysteresis


def test_a_study_of_format_1_opens_whole():
    results = fs.load(Path(__file__).parents[1] / "store" / "format_1" / "results" / "scan")
    assert re.fullmatch(r"<Results scan: 4 runs over \w+\. Tables: runs, rates, claims>", repr(results))
    assert fs.measures.alignment(results.replay(3)).mean() == pytest.approx(results.runs["alignment"][3])
    assert results.plot("phases").axes


def test_figures_are_the_caller_s_to_restyle(folder, tmp_path):
    results, before = fs.load(folder.results / "edge"), dict(mpl.rcParams)
    (axes,) = results.plot("curve", x="inertia", y="n_clusters").axes
    assert axes.get_ylabel() == "n clusters"
    assert all(axes.collections for axes in results.plot("snapshots").axes)
    run = results.replay(0)
    assert run.plot(frame=5).axes[0].get_title("left") == f"step {run.steps[5]}"
    assert run[-6:].animate(tmp_path / "run.mp4").data[4:8] == b"ftyp"
    assert {key for key, value in mpl.rcParams.items() if value != before[key]} <= {"backend"}
    for arguments, cause in (
        ({"kind": "phasis"}, "mean 'phases'"),
        ({"kind": "curve", "x": "inertai"}, "^x: .*'inertia'"),
    ):
        with pytest.raises(fs.InputError, match=cause):
            results.plot(**arguments)


def test_functions_and_arrays_will_do_as_keys():
    def eastward(p, rng):
        return rng.random((p.n, 2)), np.tile([5, 0], (p.n, 1))

    keys = {"grid": {"speed": np.linspace(0.1, 0.2, 2)}, "start": eastward, "steps": 4, "replicates": 1}
    runs = fs.sweep(
        "vicsek", {"noise": 0}, measures={"pace": lambda run, p: run.velocities[..., 0].mean()}, **keys
    ).runs
    assert runs["pace"].tolist() == pytest.approx([0.1, 0.2])


def test_measures_may_be_a_tuple_of_names_and_functions():
    def width(run, p):
        return p.box

    runs = fs.sweep("vicsek", {"box": 3}, steps=4, replicates=1, measures=("mean_speed", width)).runs
    assert runs[["mean_speed", "width"]].iloc[0].tolist() == pytest.approx([0.03, 3])


def test_a_start_without_headings_is_refused():
    with pytest.raises(fs.InputError, match="points nowhere"):
        fs.sweep("vicsek", start=lambda p, rng: np.zeros((2, p.n, 2)), steps=4, replicates=1)


PACE = 0.25


@pytest.mark.parametrize("edit", [None, "global", "attribute", "data"])
def test_an_interrupted_sweep_goes_on_unless_something_has_changed(tmp_path, monkeypatch, edit):
    class Settings:
        gain = 1

    def step(flock, p, rng):
        flock.positions += flock.velocities
        if flock.step == 11:  # past the trial
            flock.traits["made_with"] = PACE * Settings.gain * float((tmp_path / "data").read_text())
            with (tmp_path / "begun").open("a") as begun:
                begun.write(".")
            while p.level == 3 and not (tmp_path / "go").exists():
                (tmp_path / "stuck").touch()
                time.sleep(0.01)

    def interrupt_when_stuck():
        while not (tmp_path / "stuck").exists():
            time.sleep(0.01)
        time.sleep(0.3)
        _thread.interrupt_main()

    def cell():
        measures = {"made_with": lambda run, p: run.traits.get("made_with", 0)}
        model = fs.step_model(step, {"n": 400, "level": 0})
        return fs.sweep(model, grid={"level": range(4)}, steps=12, replicates=1, measures=measures, cores=1).runs

    (tmp_path / "data").write_text("1")
    threading.Thread(target=interrupt_when_stuck, daemon=True).start()
    with pytest.warns(RuntimeWarning, match="interrupted after 3 runs"):
        assert cell()["level"].tolist() == [0, 1, 2]
    (tmp_path / "go").touch()
    if edit == "global":
        monkeypatch.setitem(globals(), "PACE", 0.5)
    elif edit == "attribute":
        Settings.gain = 2
    elif edit == "data":
        (tmp_path / "data").write_text("2")
    assert cell()["made_with"].tolist() == [0.5 if edit else 0.25] * 4
    assert len((tmp_path / "begun").read_text()) == (8 if edit else 5)


EDITED = """import os, pathlib, flocksweep as fs
HERE = pathlib.Path(__file__).parent
def step(flock, p, rng):
    if flock.step == 11:
        flock.traits["pace"] = {}
        if (HERE / "draft").exists():  # stands for an editor, which is another process
            if not (editor := os.fork()):
                os.replace(HERE / "draft", HERE / {!r})
                os._exit(0)
            os.waitpid(editor, 0)
MODEL = fs.step_model(step, dict(n=400), measures=dict(pace=lambda run, p: run.traits.get("pace", 0)))
"""


def test_a_file_that_is_saved_during_a_sweep_changes_no_run(tmp_path):
    (tmp_path / "m.py").write_text(EDITED.format(0.25, "m.py"))
    (tmp_path / "draft").write_text(EDITED.format(0.75, "m.py"))
    for pace in 0.25, 0.75:
        assert fs.sweep(tmp_path / "m.py", steps=12, replicates=4, cores=1).runs["pace"].tolist() == [pace] * 4


def test_data_that_is_saved_during_a_sweep_stops_it(tmp_path):
    (tmp_path / "m.py").write_text(EDITED.format("float((HERE / 'data').read_text())", "data"))
    (tmp_path / "data").write_text("0.25")
    (tmp_path / "draft").write_text("0.75")
    with pytest.raises(fs.InputError, match="data changed while the sweep ran"):
        fs.sweep(tmp_path / "m.py", steps=12, replicates=4, cores=1)


def test_a_step_may_call_parallel_numba_code():
    code = """import numba, flocksweep as fs
@numba.njit(parallel=True)
def move(x, v):
    for i in numba.prange(len(x)):
        x[i] += v[i]
model = fs.step_model(lambda flock, p, rng: move(flock.positions, flock.velocities), {"n": 10})
print(len(fs.sweep(model, steps=10, replicates=2, progress=False).runs))"""
    assert output_of(sys.executable, "-c", code).split() == ["2"]


def test_the_signature_names_every_key_of_a_study_with_its_default():
    keywords = inspect.signature(fs.sweep).parameters
    for name, field in Study.model_fields.items():
        if name not in ("model", "visits", "tracker"):
            assert (keywords[name].default or None) == (field.default or None), name
    with pytest.raises(fs.InputError, match="did you mean 'replicates'"):
        fs.sweep("vicsek", replicate=3)


def test_a_mistake_in_a_worker_is_placed():
    model = fs.step_model(lambda flock, p, rng: None if flock.step < 20 else 1 / 0, {})
    with pytest.raises(fs.InputError, match=r"test_sweep.py, line \d+: ZeroDivisionError"):
        fs.sweep(model, steps=30)
