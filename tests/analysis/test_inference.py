"""The regression and the check, on summaries whose exact posterior is known."""

import numpy as np
import pytest

from flocksweep.analysis.inference import Check, Regression, interval

NOISE = 0.04


def draw(count, seed):
    """The first target is seen twice with noise, the second not at all, and 30 summaries are noise alone."""
    random = np.random.default_rng(seed)
    targets = random.random((count, 2))
    summaries = random.normal(size=(count, 32))
    summaries[:, :2] = (targets[:, :1] - 0.5 + NOISE * summaries[:, :2]) * np.sqrt(12)
    return summaries, targets


def test_estimates_are_nearly_the_best_possible_and_intervals_cover_95_percent():
    regression, (summaries, truth) = Regression(*draw(800, 0)), draw(1000, 1)
    estimates = regression.estimate(summaries)
    errors = (estimates - truth).std(axis=0)
    assert errors[0] < 1.25 * NOISE / np.sqrt(2)
    assert (regression.left_out - regression.targets).std(axis=0) == pytest.approx(errors, rel=0.12)
    low, high = interval(np.clip(estimates[:, None] + regression.errors_near(estimates), 0, 1))
    assert ((low <= truth) & (truth <= high)).mean(axis=0) == pytest.approx(0.95, abs=0.025)
    assert np.median(high - low, axis=0)[1] > 0.8


def test_p_values_are_uniform_for_new_runs_and_small_for_a_combination_that_no_run_has():
    check, (summaries, _) = Check(draw(600, 0)[0][:, :6]), draw(400, 1)
    p_values = np.array([check.likeness(each[:6]).p_value for each in summaries])
    assert [np.mean(p_values < level) for level in (0.1, 0.5, 0.9)] == pytest.approx([0.1, 0.5, 0.9], abs=0.06)
    assert check.likeness(np.array([1.5, -1.5, 0, 0, 0, 0])).p_value < 0.01
