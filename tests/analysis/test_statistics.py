import numpy as np
import pytest
from scipy import stats

from flocksweep.analysis.hysteresis import first_crossing, loop_with_intervals
from flocksweep.analysis.intervals import Means, clopper_pearson, mean_interval, median_band, wilson
from flocksweep.analysis.lifetimes import kaplan_meier, lifetime, lifetime_tables, states
from flocksweep.patterns.labels import PATTERNS
from flocksweep.study.runs import KeyColumns
from flocksweep.study.study import Study


@pytest.mark.parametrize(("hits", "trials"), [(0, 20), (5, 20), (20, 20), (1, 1), (333, 1000)])
def test_wilson_s_interval_is_scipy_s(hits, trials):
    assert wilson(hits, trials) == pytest.approx(tuple(stats.binomtest(hits, trials).proportion_ci(method="wilson")))
    assert clopper_pearson(hits, trials) == pytest.approx(tuple(stats.binomtest(hits, trials).proportion_ci()))


@pytest.mark.parametrize("count", [5, 6, 9, 40])
def test_the_interval_of_a_median_is_scipy_s(count):
    values = np.random.default_rng(count).normal(size=count)
    band = np.ravel(median_band(np.append(values, np.nan)[:, None]))
    np.testing.assert_array_equal(band, stats.quantile_test(values).confidence_interval())


def test_rates_weighted_by_their_times_are_pooled():
    events, times = np.array([1, 0, 1, 2, 4, 6]), np.array([0.1, 9, 0.9, 1, 2, 3])
    assert Means(events / times, [0, 0, 0, 1, 1, 1], range(6), times).mean == pytest.approx([2 / 10, 12 / 6])


def test_repeating_a_run_s_rows_narrows_nothing():
    values = np.array([1, 4, np.nan, 2, 3, 9, 5])
    often = Means(np.repeat(values, 9), 0, np.repeat(range(7), 9)).estimate()
    assert often[:3] == pytest.approx(Means(values, 0, range(7)).estimate()[:3])


def test_the_interval_of_a_mean_is_scipy_s():
    values = np.array([1.0, 4, 2, 8, 5])
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    assert mean_interval(values.mean(), values.std(ddof=1), 5) == pytest.approx(tuple(expected))


def test_survival_with_censoring_is_scipy_s():
    times, caught = np.array([2, 3, 3, 5, 7, 9, 9]), np.array([1, 1, 0, 0, 1, 0, 0], bool)
    moments, free, low, high = kaplan_meier(times, caught)
    expected = stats.ecdf(stats.CensoredData.right_censored(times, ~caught)).sf.evaluate(moments)
    np.testing.assert_allclose(free, expected)
    assert free[-1] == pytest.approx(5 / 7 * 2 / 3)
    assert np.all((low <= free) & (free <= high) & (low < high))


def test_crossings_are_interpolated_in_either_direction():
    along = np.array([0.0, 1, 2, 3])
    assert first_crossing(along, np.array([0.1, 0.4, 0.8, 0.2]), 0.5) == pytest.approx(1.25)
    assert first_crossing(along, np.array([0.9, 0.7, 0.3, 0.9]), 0.5) == pytest.approx(1.5)
    assert np.isnan(first_crossing(along, np.full(4, 0.2), 0.5))


@pytest.mark.parametrize("aligned_when_high", [True, False])
@pytest.mark.parametrize("ends", [(0, 6, 0.1), (6, 0, -0.1)])
def test_a_square_loop_has_its_known_switches_and_area(aligned_when_high, ends):
    study = Study(model="vicsek", ramp={"param": "noise"} | dict(zip(("from", "to", "step"), ends, strict=True)))
    switch = {"up": 4.05, "down": 2.05}
    offsets = np.linspace(-0.5, 0.5, 41)
    high = np.array(
        [[at.keys["noise"] > switch[at.keys["leg"]] + offset for at in study.segments] for offset in offsets]
    )
    loop = loop_with_intervals(study, (high == aligned_when_high).astype(float))
    assert [loop["switch_up"], loop["switch_down"], loop["area"]] == pytest.approx([4.05, 2.05, 2], abs=0.01)
    assert 3.8 < loop["switch_up_low"] < 4.05 < loop["switch_up_high"] < 4.3


def test_a_loop_says_why_a_number_is_missing():
    study = Study(model="vicsek", ramp={"param": "noise", "from": 0, "to": 2, "step": 1})
    once = loop_with_intervals(study, np.array([[0.9, 0.8, 0.1, 0.1, 0.2, 0.9]]))
    assert [once["switch_up"], once["switch_down"], once["area"]] == pytest.approx([10 / 7, 4 / 7, 0.6])
    assert np.isnan([value for name, value in once.items() if name.endswith(("_low", "_high"))]).all()
    assert "switch_up: an interval needs 6 replicates" in once["reason"]
    assert "switch_down: the median alignment never" in loop_with_intervals(study, np.ones((8, 6)))["reason"]
    assert "area: in some bin every run is unstable" in loop_with_intervals(study, np.full((8, 6), np.nan))["reason"]


def test_flicker_and_unsettled_windows_end_no_pattern():
    mill, eight, unsettled = map(PATTERNS.index, ("mill", "figure_of_eight", "unsettled"))
    labels = np.array([eight, mill, mill, eight, mill, unsettled, unsettled, eight, eight, mill])
    assert states(labels).tolist() == [unsettled, *[mill] * 6, *[eight] * 3]


def test_the_lifetime_of_a_known_decay_is_recovered_despite_censoring():
    study = Study(model="vicsek", steps=20_000, timeline=100)
    lives = np.random.default_rng(0).exponential(30_000, 2000)
    labels = np.where(100 * np.arange(200) < lives[:, None, None], PATTERNS.index("mill"), PATTERNS.index("swarm"))
    tables = lifetime_tables(study, KeyColumns(study), labels)
    swarm, mill = tables["lifetimes"].to_pylist()
    assert 27_000 < mill["lifetime_low"] < 30_000 < mill["lifetime_high"] < 34_000
    assert (swarm["lifetime"], swarm["lifetime_low"]) == (np.inf, pytest.approx(swarm["steps_seen"] / -np.log(0.025)))
    assert tables["transitions"].to_pylist() == [{"pattern": "mill", "next_pattern": "swarm", "count": mill["endings"]}]


@pytest.mark.parametrize("endings", [1, 3, 40])
def test_the_bounds_of_a_lifetime_leave_2_5_per_cent_of_the_poisson_counts_on_each_side(endings):
    found = lifetime(1000, endings)
    assert found.value == 1000 / endings
    assert stats.poisson(1000 / found.low).cdf(endings) == pytest.approx(0.025)
    assert stats.poisson(1000 / found.high).sf(endings - 1) == pytest.approx(0.025)
