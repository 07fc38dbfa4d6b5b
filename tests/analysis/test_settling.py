"""Drift and correlation times: on series with a known answer, and in studies."""

import warnings

import numpy as np
import pyarrow as pa
import pytest
from scipy.signal import lfilter

import flocksweep as fs
from flocksweep.analysis.settling import Settling
from flocksweep.measures.settling import DRIFT_LIMIT, correlation_time, drift_score
from flocksweep.study.study import Study

TIME = np.arange(1000) / 1000


def noise(time, shape, random):
    """Stationary noise of standard deviation 0.03, whose autocorrelation is exp(-lag / time)."""
    memory = np.exp(-1 / time)
    kicks = 0.03 * random.normal(size=shape)
    kicks[..., 1:] *= np.sqrt(1 - memory**2)
    return lfilter([1], [1, -memory], kicks)


def share_that_drifts(series):
    """Of points, given their series by point, replicate and frame."""
    points, replicates, _ = series.shape
    scores = np.apply_along_axis(drift_score, 2, series, 0.002).ravel()
    settling = Settling(Study(model="vicsek", grid={"n": list(range(1, points + 1))}))
    rows = pa.table({"alignment_drift": scores, "unstable": np.zeros(len(scores), bool)})
    settling.add(rows, np.arange(points).repeat(replicates))
    return settling.drifting().mean()


def said_by(*arguments, **keys):
    with warnings.catch_warnings(record=True, action="always") as caught:
        results = fs.sweep(*arguments, progress=False, cores=1, **keys)
    return results, [str(warning.message) for warning in caught if "sweep:" in str(warning.message)]


@pytest.mark.parametrize("time", [3, 30])
def test_the_correlation_time_is_that_of_the_noise(time):
    series = noise(time, (20, 20_000), np.random.default_rng(1))
    assert np.mean([correlation_time(each) for each in series]) == pytest.approx(time, rel=0.1)
    assert np.isnan(correlation_time(np.full(100, 0.7)))


def test_reversing_a_series_reverses_its_drift_score():
    series = noise(50, 1000, np.random.default_rng(2)) + TIME**2
    assert drift_score(series, 0.002) == pytest.approx(-drift_score(series[::-1], 0.002))
    assert drift_score(series, 0.002) > DRIFT_LIMIT
    assert drift_score(np.ones(50), 0.002) == drift_score(np.zeros(50), 0) == 0
    assert abs(drift_score(1 - 1e-4 * np.exp(-9 * TIME), 0.002)) < 1  # sure, but too small to matter


@pytest.mark.parametrize(
    ("time", "signal"), [(2, 0), (30, 0), (1000, 0), (3, 0.2 * np.sin(170 * TIME)), (3, 0.2 * np.sin(16 * TIME + 1))]
)
def test_under_one_settled_point_in_twenty_is_accused(time, signal):
    assert share_that_drifts(noise(time, (200, 5, 1000), np.random.default_rng(3)) + signal) < 0.05


@pytest.mark.parametrize(
    "signal", [0.06 * TIME, -0.3 * np.exp(-30 * TIME), 0.2 * np.exp(-3 * TIME), 0.2 * (TIME > 0.8)]
)
def test_nine_drifting_points_in_ten_are_caught(signal):
    assert share_that_drifts(noise(10, (60, 5, 1000), np.random.default_rng(4)) + signal) >= 0.9


def test_a_point_drifts_if_three_of_its_ten_runs_are_still_ordering():
    series = noise(10, (30, 10, 1000), np.random.default_rng(5))
    series[:, :3] -= 0.5 * np.exp(-10 * TIME)
    assert share_that_drifts(series) >= 0.9


def test_a_run_that_has_not_warmed_up_is_named_until_it_has():
    keys = {"params": {"n": 200, "box": 7}, "grid": {"noise": [1, 6.2]}, "steps": 400, "window": 400, "replicates": 4}
    cold, said = said_by("vicsek", **keys)
    assert len(said) == 1
    assert "still drift at 1 of 2 points (noise=1)" in said[0]
    assert "`warmup`" in said[0]
    assert cold.runs["stationary"].tolist() == [False, True] * 4
    warm, said = said_by("vicsek", warmup=2000, **keys)
    assert not any("drift" in line for line in said)
    assert cold.runs["susceptibility"][::2].mean() > 10 * warm.runs["susceptibility"][::2].mean()


def test_a_window_that_is_too_short_for_the_susceptibility_is_named_until_it_is_long():
    keys = {"params": {"n": 100}, "grid": {"noise": [3.6, 6.2]}, "warmup": 500, "replicates": 6}
    _, said = said_by("vicsek", steps=100, **keys)
    assert len(said) == 1
    assert "too short for susceptibility and binder_cumulant at 1 of 2 points (noise=3.6)" in said[0]
    assert "raise `window`" in said[0]
    results, said = said_by("vicsek", steps=6000, window=6000, **keys)
    assert said == []
    sparse, _ = said_by("vicsek", steps=6000, window=6000, every=3, **keys)
    times = [each.runs["correlation_time"][::2].mean() for each in (results, sparse)]
    assert times[0] == pytest.approx(times[1], rel=0.15)  # in steps, and not in frames


@pytest.mark.parametrize(("spread", "is_short"), [(0.001, False), (0.05, True)])
def test_a_change_that_is_slower_than_the_window_shows_between_the_runs(spread, is_short):
    settling = Settling(Study(model="vicsek", params={"n": 100}))
    rows = {"alignment": 0.5 + spread * np.linspace(-1, 1, 10), "susceptibility": [100 * 0.03**2] * 10}
    settling.add(pa.table(rows | {"correlation_time": [2.0] * 10, "unstable": [False] * 10}), np.zeros(10, int))
    assert ["too short" in line for line in settling.warnings()] == ([True] if is_short else [])


@pytest.mark.parametrize(("growth", "pulse", "settled"), [(0, 0, True), (0, 0.5, True), (0.002, 0, False)])
def test_a_ring_that_circles_or_pulses_is_settled_and_one_that_grows_is_not(growth, pulse, settled):
    def step(flock, p, rng):
        angles = np.linspace(0, 5, p.n) + 0.1 * flock.step
        radius = 1 + growth * flock.step + pulse * np.sin(flock.step / 40)
        flock.positions[:] = radius * np.column_stack([np.cos(angles), np.sin(angles)])
        flock.velocities[:] = np.column_stack([-np.sin(angles), np.cos(angles)])

    results, said = said_by(fs.step_model(step, {"n": 12}), steps=1100, window=1000, replicates=2)
    assert results.runs["stationary"].tolist() == [settled] * 2
    assert (said == []) == settled


def test_a_user_s_measure_or_parameter_keeps_its_name():
    keys = {"grid": {"correlation_time": [2]}, "derived": {"noise": "correlation_time"}, "steps": 50, "replicates": 1}
    results, _ = said_by("vicsek", measures={"stationary": lambda run, p: 7}, **keys)
    assert results.runs[["correlation_time", "stationary"]].values.tolist() == [[2, 7]]


def test_rows_over_time_have_no_settling_columns_and_few_frames_leave_them_unknown():
    assert "stationary" not in said_by("vicsek", steps=60, timeline=30, replicates=1)[0].runs
    results, said = said_by("vicsek", steps=60, every=6, replicates=1)
    assert results.runs[["correlation_time", "stationary"]].isna().all(axis=None)
    assert "10 frames are too few for susceptibility" in said[0]
