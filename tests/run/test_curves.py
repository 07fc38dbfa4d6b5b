"""Curves in a study: from the measure to the table, and back in a replay."""

import numpy as np
import pyarrow as pa
import pytest

import flocksweep as fs
from flocksweep.analysis.tabulation import Tabulation
from flocksweep.run.replicates import rows_as_table, run_replicate
from flocksweep.study.costs import run_costs
from flocksweep.study.runs import Runs
from flocksweep.study.study import Study

pytestmark = pytest.mark.filterwarnings("ignore:sweep")


def sweep(measures, model="vicsek", **keys):
    keys = {"params": {"n": 30}, "grid": {"noise": [1, 4]}, "steps": 30, "replicates": 2} | keys
    return fs.sweep(model, measures=measures, progress=False, cores=1, **keys)


def first_x(run, p):
    return run.steps, run.positions[:, 0, 0]


def test_the_table_holds_each_run_s_curves_and_no_column_for_them():
    results = sweep([*fs.measures.CURVES, first_x, "expanse"])
    curves = results.curves
    assert list(curves) == ["noise", "replicate", "measure", "x", "y"]
    assert set(curves["measure"]) == {*fs.measures.CURVES, "first_x"}
    assert not set(curves["measure"]) & set(results.runs)
    run = results.replay(noise=4, replicate=1)
    for name, curve in curves.query("noise == 4 and replicate == 1").groupby("measure"):
        expected = first_x(run, None) if name == "first_x" else fs.measures.CURVES[name](run, 1)
        np.testing.assert_array_equal(curve[["x", "y"]].T, expected)
    means = curves.query("measure == 'alignment_series'").groupby(["replicate", "noise"])["y"].mean()
    assert means.tolist() == pytest.approx(results.runs["alignment"].tolist())


def test_each_row_of_a_timeline_has_its_curve():
    results = sweep(["alignment_series"], timeline=10)
    assert results.curves.query("noise == 1 and replicate == 0 and step == 20")["x"].tolist() == list(range(11, 21))
    assert len(results.replay(noise=1, replicate=0, step=20)) == 10


def test_a_replay_notices_a_changed_curve():
    shift = [0.0]
    results = sweep({"line": lambda run, p: ([0, 1], [5, 6 + shift[0]])}, grid={"walls": [None, "round"]})
    results.replay(0)
    shift[0] = 0.5
    with pytest.raises(fs.InputError, match=r"line was 6 at x=1 and is 6.5 at x=1"):
        results.replay(0)


def test_a_failed_run_has_no_curve_and_an_empty_curve_has_a_note():
    def step(flock, p, rng):
        if p.fails and flock.step > 20:
            raise ValueError("on purpose")
        flock.positions += flock.velocities

    model = fs.step_model(step, {"fails": False, "n": 2}, measures={"first_x": first_x})
    results = sweep(["pair_correlation"], model, params={}, grid={"fails": [True, False]})
    assert set(results.curves["measure"]) == {"first_x"}
    assert not results.curves["fails"].any()
    assert results.runs.query("not fails")["note"].str.startswith("pair_correlation: the particles are too few").all()
    assert results.runs["stationary"].isna().tolist() == [True, False, True, False]


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda run, p: np.histogram(run.positions), r"shapes \(10,\) and \(11,\)"),
        (lambda run, p: (1, 2), "one number, or a curve"),
        (lambda run, p: (["a"], [1]), "real numbers"),
        (lambda run, p: ([np.nan], [1]), "x must be finite"),
    ],
)
def test_a_bad_curve_is_refused_before_any_run(function, cause):
    with pytest.raises(fs.InputError, match=cause):
        sweep({"mine": function})


def test_a_curve_that_the_trial_cannot_see_can_be_declared():
    def late(run, p):
        return ([0], [1]) if run.steps[-1] > 100 else np.nan

    with pytest.raises(fs.InputError, match="list it under `custom_curves`"):
        sweep([late], steps=200, window=5)
    assert len(sweep([late], steps=200, window=5, custom_curves=["late"]).curves) == 4
    assert sweep([late], custom_curves=["late"]).curves.empty
    with pytest.raises(fs.InputError, match="did you mean 'late'"):
        sweep([late], custom_curves=["lat"])


def test_a_parameter_may_be_called_x_unless_there_are_curves():
    keys = {"grid": {"x": [1, 2]}, "derived": {"noise": "x"}}
    assert "x" in sweep([], **keys).runs
    for curve in ("pair_correlation", first_x):
        with pytest.raises(fs.InputError, match="column 'x' of their own"):
            sweep([curve], **keys)


def test_runs_kept_from_older_code_may_lack_the_curves_and_the_settling_columns():
    study = Study(model="vicsek", measures=["alignment_series"], steps=30, replicates=3)
    new = [rows_as_table(run_replicate(study, 0, 0, replicate)) for replicate in range(3)]
    old = [rows.select([name for name in rows.column_names if "." not in name]) for rows in new]
    batches = [old[0], pa.concat_tables([old[1], new[2]], promote_options="permissive")]
    tabulation = Tabulation(study, Runs.of(study))
    tables = list(tabulation.tables(batches))
    assert "some rows have no alignment_series: their runs were kept from older code" in tabulation.warnings()
    curves, runs = (pa.concat_tables(each for name, each in tables if name == kind) for kind in ("curves", "alignment"))
    assert curves["replicate"].to_pylist() == [2] * 30
    assert runs["stationary"].is_null().to_pylist() == [True, True, False]


def test_a_job_asks_for_the_memory_of_its_curves():
    plain, with_series = (run_costs(Study(model="vicsek", measures=names)) for names in ([], ["alignment_series"]))
    assert with_series.memory_mb(10_000) - plain.memory_mb(10_000) > 2 * 10_000 * 1000 * 16 / 1e6


@pytest.mark.parametrize(("walls", "width"), [(None, 20), ("channel", 8), ("square", 20)])
def test_a_simulated_gas_in_a_rectangle_is_ideal(walls, width):
    # The steps are short, because a wall thins the gas within one step of it.
    params = {"n": 2400, "box": 20, "box_y": 8, "radius": 0.1, "walls": walls, "noise": 2 * np.pi, "speed": 0.1}
    results = sweep(["pair_correlation", "density_profile"], params=params, grid={}, steps=400, window=400)
    by_measure = dict(list(results.curves.groupby("measure")))
    assert by_measure["pair_correlation"].query("x > 1")["y"].mean() == pytest.approx(1, abs=0.01)
    profile = by_measure["density_profile"].groupby("x")["y"].mean()
    assert profile.index[0] + profile.index[-1] == pytest.approx(width)
    assert profile.to_numpy() == pytest.approx(2400 / 160, rel=0.2)
    assert results.runs["expanse_drift"].abs().max() < 1
