"""A saved sweep opens tomorrow, and the workflow takes it over."""

import copy
import platform

import matplotlib.pyplot as plt
import numba
import numpy as np
import pandas as pd
import pytest
import yaml

import flocksweep as fs
from flocksweep.study.loading import load_config
from flocksweep.workflow.plan import Plan
from tests.store.conftest import Folder
from tests.workflow.in_process import tabulate

pytestmark = pytest.mark.filterwarnings("ignore:sweep")
MODEL = """from pathlib import Path
import numpy as np, flocksweep as fs
def step(flock, p, rng):
    flock.velocities += float(Path(__file__).with_name("kick").read_text()) * p.noise * rng.normal(size=(p.n, 2))
    flock.positions += flock.velocities
MODEL = fs.step_model(step, {"n": 8, "box": 4.0, "noise": 0.1})
"""
SMALL = {"params": {"n": 8}, "steps": 30, "replicates": 2, "seed": 3, "progress": False, "cores": 1}
DESIGNS = {
    "discover": {"grid": {"noise": [0.1, 6]}, "discover": True},
    "grid": {"grid": {"noise": [0.1, 1 / 3]}, "measures": ["pair_correlation"]},
    "ramp": {"steps": None, "ramp": {"param": "noise", "from": 0, "to": 1, "step": 1, "hold": 5}},
    "rounds": {"grid": {"noise": [0, 6]}, "refine": {"times": 1, "jumps": {"alignment": 1e-6}}, "precision": 0.45},
    "critical": {"grid": {"noise": [0.1, 1, 2, 3], "n": [6, 8]}, "critical_point": {"control": "noise", "size": "n"}},
    "sample": {"sample": {"count": 4, "ranges": {"noise": [0, 1]}}, "derived": {"box": "3 + noise"}},
}


def take_over(folder):
    """Return how many runs the workflow simulates."""
    return tabulate(Plan(load_config([folder / "study.yaml"])))


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("model", ["vicsek", "mine.py"])
def test_the_workflow_takes_it_over_after_the_project_has_moved(tmp_path, monkeypatch, model, design):
    (project := tmp_path / "project").mkdir()
    (project / "mine.py").write_text(MODEL)
    (project / "kick").write_text("1")
    monkeypatch.chdir(project)
    swept = fs.sweep(model, **SMALL | DESIGNS[design])
    swept.save("saved")
    monkeypatch.chdir(tmp_path)
    saved = project.rename(tmp_path / "moved") / "saved"
    for _ in "before", "after":
        loaded = fs.load(saved)
        pd.testing.assert_frame_equal(loaded.runs[swept.runs.columns], swept.runs, check_exact=True)
        assert loaded.methods == swept.methods
        assert len(loaded.replay(1))
        assert take_over(saved) == 0
    assert {file.suffix for file in saved.rglob("*.*") if file.is_file()} <= {".parquet", ".json", ".yaml"}


def test_a_saved_study_can_grow_and_knows_its_data(tmp_path):
    (tmp_path / "mine.py").write_text(MODEL)
    (tmp_path / "kick").write_text("1")
    results = copy.deepcopy(fs.sweep(tmp_path / "mine.py", **SMALL))
    for _ in range(2):
        results.save(tmp_path / "saved")
    config = tmp_path / "saved" / "study.yaml"
    config.write_text(config.read_text().replace("replicates: 2", "replicates: 3"))
    assert (take_over(config.parent), len(fs.load(config.parent).runs)) == (1, 3)
    (tmp_path / "kick").write_text("2")
    assert take_over(config.parent) == 3


def step(flock, p, rng):
    flock.velocities += p.noise * rng.normal(size=(p.n, 2))
    flock.positions += flock.velocities


def ring(p, rng):
    return rng.random((p.n, 2)), np.ones((p.n, 2))


def test_of_a_notebook_s_model_the_tables_and_plots_open_and_a_replay_asks_for_it(tmp_path):
    params = {"n": 8, "noise": fs.parameter(0.1, "η", "size of a kick"), "kind": "plain", "shape": [1.0, 2.0]}
    model = fs.step_model(step, params, measures={"width": lambda run, p: run.positions.std()})
    measures = {"line": lambda run, p: ([0, 1], [p.noise, 1]), "one": lambda run, p: 1}
    swept = fs.sweep(model, grid={"noise": [0.1, 0.2]}, measures=measures, start=ring, **SMALL)
    swept.save(tmp_path)
    loaded = fs.load(tmp_path)
    for table in "runs", "rates", "curves":
        pd.testing.assert_frame_equal(getattr(loaded, table), getattr(swept, table))
    assert loaded.methods == swept.methods
    assert "η" in loaded.plot("curve", x="noise", y="width").axes[0].get_xlabel()
    assert all(axes.collections for axes in loaded.plot("snapshots").axes if axes.get_visible())
    assert loaded.plot("line").axes and loaded.plot("phases").axes
    plt.close("all")
    with pytest.raises(fs.InputError, match=r"start=function"):
        fs.load(tmp_path, model=model).replay(0)
    with pytest.raises(fs.InputError, match=r"model=MODEL"):
        fs.load(tmp_path, start=ring).replay(0)
    again = fs.load(tmp_path, model=model, start=ring).replay(3)
    np.testing.assert_array_equal(again.positions, swept.replay(3).positions)


def test_a_shipped_model_with_a_notebook_s_measure_replays(tmp_path):
    swept = fs.sweep("vicsek", measures={"one": lambda run, p: 1}, **SMALL)
    swept.save(tmp_path)
    np.testing.assert_array_equal(fs.load(tmp_path).replay(0).positions, swept.replay(0).positions)


def test_nothing_but_saved_results_is_replaced(tmp_path):
    results = fs.sweep("vicsek", **SMALL)
    (tmp_path / "study.yaml").write_text("studies: {mine: {model: vicsek}}")
    with pytest.raises(fs.InputError, match=r"study\.yaml exists"):
        results.save(tmp_path)
    assert yaml.safe_load((tmp_path / "study.yaml").read_text()) == {"studies": {"mine": {"model": "vicsek"}}}
    with pytest.raises(fs.InputError, match="is a file"):
        results.save(tmp_path / "study.yaml")


def test_methods_give_every_parameter_the_schedule_the_seed_and_the_versions(tmp_path):
    keys = {"params": {"n": 8}, "grid": {"noise": [0.5, 2]}, "warmup": 7, "steps": 30, "window": 10, "replicates": 2}
    folder = Folder(tmp_path)
    folder.run({"scan": {"model": "vicsek"} | keys})
    results = fs.load(folder.results / "scan")
    text = results.methods
    assert text == fs.sweep("vicsek", seed=7, progress=False, **keys).methods
    assert [name for name in results.study.dynamics.parameters.model_fields if f" {name} " not in text] == []
    for words in ("(N) = 8", "0.5 and 2", "7 steps of warm-up", "30 steps", "last 10 steps", "4 in all", "seed 7"):
        assert words in text
    for version in (fs.__version__, platform.python_version(), np.__version__, numba.__version__):
        assert version in text
