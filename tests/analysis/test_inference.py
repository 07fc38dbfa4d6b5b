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
    low, high = interval(np.clip(estimates[:, None] + regression.errors(summaries), 0, 1))
    assert ((low <= truth) & (truth <= high)).mean(axis=0) == pytest.approx(0.95, abs=0.025)
    assert np.median(high - low, axis=0)[1] > 0.8


def test_intervals_are_narrow_for_clear_recordings_and_cover_both_kinds():
    def of_two_kinds(count, seed):
        random = np.random.default_rng(seed)
        targets, is_noisy = random.random((count, 1)), random.random((count, 1)) < 0.5
        signal = (targets - 0.5 + np.where(is_noisy, 0.1, 0.02) * random.normal(size=(count, 1))) * np.sqrt(12)
        signs_of_noise = 2 * is_noisy - 1 + 0.2 * random.normal(size=(count, 8))
        return np.hstack([signal, signs_of_noise]), targets, is_noisy[:, 0]

    regression, (summaries, truth, is_noisy) = Regression(*of_two_kinds(800, 0)[:2]), of_two_kinds(1000, 1)
    low, high = interval(regression.estimate(summaries)[:, None] + regression.errors(summaries))
    assert (high - low)[~is_noisy].mean() < (high - low)[is_noisy].mean() / 2
    for kind in is_noisy, ~is_noisy:
        assert 0.9 < ((low <= truth) & (truth <= high))[kind].mean() < 0.99


def test_p_values_are_uniform_for_new_runs_and_small_for_a_combination_that_no_run_has():
    check, (summaries, _) = Check(draw(600, 0)[0][:, :6]), draw(400, 1)
    p_values = np.array([check.likeness(each[:6]).p_value for each in summaries])
    assert [np.mean(p_values < level) for level in (0.1, 0.5, 0.9)] == pytest.approx([0.1, 0.5, 0.9], abs=0.06)
    assert check.likeness(np.array([1.5, -1.5, 0, 0, 0, 0])).p_value < 0.01
