"""Grouping made-up rows, whose true states are known."""

import numpy as np
import pytest

from flocksweep.analysis.clustering import _Clusters
from flocksweep.analysis.regimes import Regimes
from flocksweep.patterns.description_names import DESCRIPTORS

NAMES = list(DESCRIPTORS)


def made_up(sizes, noise=0.03, seed=0):
    """Rows about one random centre for each size, in a random order, and the state of each."""
    random = np.random.default_rng(seed)
    states = random.permutation(np.arange(len(sizes)).repeat(sizes))
    centres = 0.7 * random.random((len(sizes), len(NAMES)))
    return centres[states] + noise * random.normal(size=(len(states), len(NAMES))), states


def with_measure(values, measure, count=None):
    return Regimes([*NAMES, "mine"], np.column_stack([values, measure]), count)


@pytest.mark.parametrize("count", [4, None])
def test_a_rare_state_is_kept_beside_a_broad_common_one_and_the_commonest_comes_first(count):
    values, states = made_up([3000, 600, 300, 15])
    values[states == 0, :8] += np.random.default_rng(1).uniform(-0.3, 0.3, (3000, 1))
    assert Regimes(NAMES, values, count).labels.tolist() == states.tolist()


def test_the_order_of_the_rows_does_not_matter():
    values, _ = made_up([200, 100, 50], noise=0.2)
    forwards, backwards = Regimes(NAMES, values, 5).labels, Regimes(NAMES, values[::-1], 5).labels[::-1]
    assert len(set(zip(forwards, backwards, strict=True))) == 5


def test_the_border_within_an_even_continuum_lies_near_its_middle():
    for seed in range(5):
        values = np.zeros((2000, len(NAMES)))
        values[:, :4] = np.random.default_rng(seed).random((2000, 1))
        assert np.bincount(Regimes(NAMES, values, 2).labels)[0] < 1150


def test_particles_at_rest_are_said_to_move_less_and_not_to_go_less_straight():
    values = np.zeros((8, len(NAMES)))
    values[5:, NAMES.index("straightness_long")] = 1
    values[5:, NAMES.index("distance_covered")] = 0.7
    sentence = "Compared with the other runs, the particles move less (distance_covered 0.00 against 0.70)."
    assert Regimes(NAMES, values, 2).description(0) == sentence


@pytest.mark.parametrize("size", [1, 2, 8, 20, 500])
@pytest.mark.parametrize("noise", ["normal", "uniform", "exponential"])
def test_one_state_is_not_cut_though_a_measure_is_all_noise(size, noise):
    for seed in range(5):
        values, _ = made_up([size], noise=0.05, seed=seed)
        assert with_measure(values, getattr(np.random.default_rng(seed), noise)(size=size)).count == 1


@pytest.mark.parametrize(("odd_runs", "distance", "regimes"), [(1, 1.0, 1), (1, 1.4, 2), (3, 1.0, 2)])
def test_in_a_tiny_study_one_run_must_lie_further_apart_than_several(odd_runs, distance, regimes):
    values, _ = made_up([6], noise=0.01)
    values[:odd_runs, NAMES.index("polar_near")] += distance
    assert Regimes(NAMES, values, None).count == regimes


def test_one_odd_run_among_many_is_no_regime_unless_two_are_asked_for():
    values, states = made_up([40, 1])
    assert Regimes(NAMES, values, None).count == 1
    assert Regimes(NAMES, values, 2).labels.tolist() == states.tolist()


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_a_custom_measure_alone_sets_states_apart_in_any_unit(unit):
    values, _ = made_up([30])
    states = (np.arange(30) < 10).astype(int)
    regimes = with_measure(values, unit * (2 + states + 0.01 * np.random.default_rng(0).normal(size=30)))
    assert regimes.labels.tolist() == states.tolist()
    assert regimes.description(1).startswith("Compared with the other runs, the particles have a higher mine (")


def test_two_narrow_states_come_apart_beside_a_broad_one_that_would_be_cut_first():
    values = np.zeros((420, len(NAMES)))
    values[:400, NAMES.index("turn_steadiness")] = 1
    values[:400, :24] = 0.25 * np.random.default_rng(0).random((400, 1))
    values[410:, NAMES.index("density_contrast")] = 0.55
    assert np.bincount(Regimes(NAMES, values, 3).labels)[-1] == 20
    assert np.bincount(Regimes(NAMES, values, None).labels).tolist() == [400, 10, 10]


def test_a_measure_that_is_missing_infinite_or_constant_does_no_harm():
    values, states = made_up([20, 10])
    rounding = 1 + 1e-15 * (np.arange(30) % 2)
    for measure in (np.full(30, np.nan), np.zeros(30), rounding, np.resize([1, np.nan, np.inf], 30)):
        regimes = with_measure(values, measure)
        assert regimes.labels.tolist() == states.tolist()
        assert "mine" not in regimes.description(0)


def test_the_sentence_gives_the_true_difference_and_admits_a_slight_one():
    values = np.full((30, len(NAMES)), 0.5)
    values[20:, NAMES.index("turn_steadiness")] = 1
    values[26:, NAMES.index("polar_near")] = 0.4
    regimes = Regimes(NAMES, values, 3)
    assert regimes.description(2) == (
        "Compared with the other runs, the particles turn more steadily one way (turn_steadiness 1.00 against 0.62) "
        "and align less with their nearest neighbours (polar_near 0.40 against 0.50); compared with the most similar "
        "regime, B, they align less with their nearest neighbours (polar_near 0.40 against 0.50). It does not differ "
        "clearly from B."
    )
    assert [regimes.is_distinct(label) for label in range(3)] == [True, False, False]
    assert Regimes(NAMES, values, 9).count == 3


def test_the_examples_go_from_the_centre_to_the_median_distance():
    values = np.zeros((21, len(NAMES)))
    values[:, 0] = np.arange(-10, 11) ** 3 / 1e4
    assert [abs(row - 10) for row in Regimes(NAMES, values, 1).examples(0)] == [0, 3, 5]
    assert Regimes(NAMES, values[:2], 1).examples(0) in ([0, 1], [1, 0])


def test_merging_two_clusters_equals_starting_with_them_merged():
    values, states = made_up([20, 10, 5], noise=0.3)
    merged = _Clusters(values, states)
    merged.merge(1, 2)
    assert merged.costs[:2, :2] == pytest.approx(_Clusters(values, states.clip(max=1)).costs)
