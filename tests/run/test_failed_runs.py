"""A run that fails costs only itself."""

import numpy as np
import pytest

import flocksweep as fs
from tests.store.conftest import Folder

MODEL = """from pathlib import Path
import numpy as np, flocksweep as fs
def step(flock, p, rng):
    if p.speed == 2 and flock.step == p.when and not Path(__file__).with_name("mended").exists():
        {}
    flock.positions += flock.velocities
def traits(p, rng):
    return dict(phase=np.zeros(p.n), caught_at=np.full(p.n, np.nan))
MODEL = fs.step_model(step, dict(n=4, box=50.0, speed=1.0, when=15), traits=traits)
"""
SCAN = {"grid": {"speed": [2, 1, 3]}, "steps": 20, "replicates": 2}
QUIETLY = {"cores": 1, "progress": False}


@pytest.mark.parametrize("when", [0, 15])
@pytest.mark.parametrize(
    ("slip", "note"),
    [
        ("np.linalg.inv(np.zeros((2, 2)))", "m.py, line 5: LinAlgError: Singular matrix"),
        ("raise SystemExit('enough')", "m.py, line 5: SystemExit: enough"),
        ("flock.velocities[0] /= np.zeros(2)", "m.py, line 5: NumPy met divide by zero, and a position or a velocity"),
        ("flock.traits['phase'] /= 0", "m.py, line 5: NumPy met invalid value, and the trait 'phase' became NaN"),
        ("flock.positions[0] = np.nan", "m.py, line 3: in this step a position or a velocity became NaN"),
    ],
)
def test_its_row_is_nan_with_the_cause_and_the_others_are_kept(tmp_path, slip, note, when):
    (tmp_path / "m.py").write_text(MODEL.format(slip))
    with pytest.warns(RuntimeWarning, match=r"2 of 6 runs .* at speed=2 \(replicates 0, 1\): m.py, line"):
        results = fs.sweep(tmp_path / "m.py", {"when": when}, **SCAN, **QUIETLY)
    failed, others = results.runs.query("speed == 2"), results.runs.query("speed != 2")
    assert failed["alignment"].isna().all() and failed["unstable"].all()
    assert all(text.startswith(note) for text in failed["note"])
    assert others["alignment"].notna().all() and not others["unstable"].any()
    assert results.rates.groupby("speed")["count"].sum().to_dict() == {1: 2, 2: 0, 3: 2}


def test_a_timeline_keeps_the_rows_before_the_error(tmp_path):
    (tmp_path / "m.py").write_text(MODEL.format("1 / 0"))
    with pytest.warns(RuntimeWarning, match="1 of 1 runs failed"):
        runs = fs.sweep(tmp_path / "m.py", {"speed": 2}, steps=28, timeline=7, replicates=1, **QUIETLY).runs
    assert runs["unstable"].tolist() == [False, False, True, True]


def test_the_workflow_tries_only_the_failed_runs_again(tmp_path):
    folder, studies = Folder(tmp_path), {"scan": SCAN | {"model": "m.py"}}
    (tmp_path / "m.py").write_text(MODEL.format("1 / 0"))
    assert [folder.run(studies), folder.run(studies)] == [6, 2]
    assert "2 stored runs of scan failed with an error, and will be tried again" in folder.said
    assert folder.table("scan")["unstable"].tolist() == [True, False, False] * 2
    (tmp_path / "mended").touch()
    assert [folder.run(studies), folder.run(studies)] == [2, 0]
    assert not folder.table("scan")["unstable"].any()


def test_after_a_fix_keep_old_runs_makes_only_the_failed_runs(tmp_path):
    folder, studies = Folder(tmp_path), {"scan": SCAN | {"model": "m.py"}}
    for slip, runs in ("1 / 0", 6), ("pass", 2):
        (tmp_path / "m.py").write_text(MODEL.format(slip))
        assert folder.run(studies, keep_old_runs=True) == runs
    assert not folder.table("scan")["unstable"].any()


def drift(flock, p, rng):
    flock.positions += flock.velocities


def test_a_round_that_comes_to_an_impossible_point_keeps_the_earlier_rounds():
    model = fs.step_model(drift, {"n": 10, "box": 3.0}, measures={"crowd": lambda run, p: p.n})
    keys = {"grid": {"density": [1, 2]}, "derived": {"n": "density * box**2"}, "steps": 2, "replicates": 1}
    with pytest.warns(RuntimeWarning, match=r"density=1\.5, which cannot be run: .*whole number"):
        results = fs.sweep(model, refine={"times": 1, "jumps": {"crowd": 1}}, **keys, **QUIETLY)
    assert results.runs["crowd"].tolist() == [9, 18]


@pytest.mark.parametrize("is_seeded", [False, True])
def test_shared_random_numbers_after_the_trial_are_refused_unless_they_repeat(is_seeded):
    def step(flock, p, rng):
        if flock.step == 15:
            if is_seeded:
                np.random.seed(rng.integers(1000))  # noqa: NPY002
            flock.velocities = np.random.normal(size=(p.n, 2))  # noqa: NPY002
        flock.positions += flock.velocities

    model = fs.step_model(step, {"n": 5})
    if is_seeded:
        assert fs.sweep(model, steps=20, replicates=2, **QUIETLY).runs["alignment"].nunique() == 2
    else:
        with pytest.raises(fs.InputError, match=r"test_failed_runs.py, line \d+: .*does not repeat"):
            fs.sweep(model, steps=20, replicates=2, **QUIETLY)


@pytest.mark.parametrize("source", ["FOOD", "np.random.default_rng().random(2)", "SHARED.random(2)"])
def test_other_unseeded_numbers_after_the_trial_are_refused(tmp_path, source):
    shared = "FOOD = np.random.default_rng().random(2)\n" if source == "FOOD" else "SHARED = np.random.default_rng(1)\n"
    ending = shared if source in ("FOOD", "SHARED.random(2)") else ""
    (tmp_path / "m.py").write_text(MODEL.format(f"flock.velocities += {source}") + ending)
    with pytest.raises(fs.InputError, match="does not repeat"):
        fs.sweep(tmp_path / "m.py", {"speed": 2}, steps=20, replicates=2, **QUIETLY)


def test_a_measure_may_edit_its_window():
    def centred(run, p):
        run.positions[...] -= run.positions.mean(axis=1, keepdims=True)
        run.velocities[...] = 0
        return 0

    def mean_x(run, p):
        return run.positions[..., 0].mean()

    model, keys = fs.step_model(drift, {"n": 12}), {"steps": 200, "replicates": 1, "start": "ordered", **QUIETLY}
    alone, after = (fs.sweep(model, measures=each, **keys).runs for each in ([mean_x], [centred, mean_x]))
    assert after.drop(columns="centred").equals(alone)


def test_a_measure_may_need_what_only_a_whole_run_records():
    def step(flock, p, rng):
        drift(flock, p, rng)
        flock.traits.setdefault("steps", []).append(flock.step)

    model = fs.step_model(step, {"n": 2}, measures={"early": lambda run, p: run.traits["steps"][-30]})
    assert fs.sweep(model, steps=40, replicates=1, **QUIETLY).runs["early"].tolist() == [10]


def test_a_step_that_never_sets_the_velocities_gets_a_warning():
    def step(flock, p, rng):
        flock.positions += [0.1, 0]

    with pytest.warns(RuntimeWarning, match=r"test_failed_runs.py, line \d+: .*set flock.velocities"):
        fs.sweep(fs.step_model(step, {"n": 30}), steps=20, replicates=1, **QUIETLY)
