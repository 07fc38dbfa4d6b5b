import numpy as np
import pandas as pd
import pytest
from scipy import stats

from flocksweep.analysis.claims import DIFFERS, REPRODUCED, TOO_FEW, judge, tally
from flocksweep.analysis.weighting import RUN
from flocksweep.study.claims import Claim

ABOUT = {"source": "someone", "figure": "1", "says": "something", "study": "scan"}


def runs(replicates=40):
    """Mills below d = 2, a quarter mills at 2, and none above. Size grows with d."""
    rows = pd.DataFrame([(k, d) for k in range(replicates) for d in range(5)], columns=["replicate", "d"])
    mill = (rows["d"] < 2) | ((rows["d"] == 2) & (rows["replicate"] % 4 == 0))
    size = rows["d"] + np.random.default_rng(0).normal(0, 0.3, len(rows))
    return rows.assign(pattern=np.where(mill, "mill", "swarm"), size=size)


@pytest.mark.parametrize(
    ("claim", "ours", "verdict"),
    [
        ({"where": "d == 2", "pattern": "mill", "published": 0.5, "published_runs": 10}, 0.25, REPRODUCED),
        ({"where": "d == 2", "pattern": "mill", "published": 0.6, "published_runs": 10}, 0.25, TOO_FEW),
        ({"where": "d == 2", "pattern": "mill", "published": 0.5, "published_runs": 1000}, 0.25, DIFFERS),
        ({"where": "d == 2", "pattern": "mill", "at_least": 0.01}, 0.25, REPRODUCED),
        ({"where": "d == 2", "pattern": "mill", "at_least": 0.3}, 0.25, TOO_FEW),
        ({"where": "d == 2", "pattern": "mill", "at_least": 0.5}, 0.25, DIFFERS),
        ({"where": "d == 3", "of": "size", "published": 3, "tolerance": 0.2}, 3, REPRODUCED),
        ({"where": "d == 3", "of": "size", "published": 3.5, "tolerance": 0.2}, 3, DIFFERS),
        ({"where": "d == 3", "of": "size", "published": 3, "tolerance": 0.001}, 3, TOO_FEW),
        ({"statistic": "last", "along": "d", "pattern": "mill", "published": 1, "tolerance": 0.5}, 1, REPRODUCED),
        ({"statistic": "first", "along": "d", "pattern": "swarm", "published": 4, "tolerance": 0.5}, 2, DIFFERS),
        ({"statistic": "first", "along": "d", "pattern": "no_group", "published": 4, "tolerance": 1}, np.nan, DIFFERS),
        ({"statistic": "trend", "along": "d", "of": "size", "at_least": 0.8}, 1, REPRODUCED),
        ({"statistic": "trend", "along": "d", "of": "-size", "at_least": 0.8}, -1, DIFFERS),
        ({"statistic": "lead", "where": "d >= 2", "pattern": "mill", "at_least": 0}, -5 / 6, DIFFERS),
        ({"where": "d == 4", "minus": "d == 1", "of": "size", "at_least": 2}, 3, REPRODUCED),
        ({"where": "d == 2", "minus": "d == 3", "pattern": "mill", "at_least": 0}, 0.25, REPRODUCED),
        ({"where": "d == 2", "statistic": "trend", "along": "d", "of": "size", "at_least": 0.8}, np.nan, TOO_FEW),
        ({"of": "sqrt(-1 - d)", "at_least": 2}, np.nan, TOO_FEW),
        ({"where": "d == 9", "of": "size", "at_least": 2}, np.nan, TOO_FEW),
    ],
)
def test_verdicts(claim, ours, verdict):
    row = judge(Claim(**ABOUT, **claim), runs())
    assert (row["ours"], row["verdict"]) == (pytest.approx(ours, abs=0.15, nan_ok=True), verdict)
    assert bool(row["reason"]) == (verdict == TOO_FEW or np.isnan(ours))


def test_a_value_outside_the_allowed_range_is_not_reproduced_though_its_interval_meets_it():
    rows = pd.DataFrame({"replicate": range(20), "size": 3.3 + np.linspace(-0.5, 0.5, 20)})
    row = judge(Claim(**ABOUT, of="size", published=3.6, tolerance=0.2), rows)
    assert row["ours"] < row["published_low"] < row["high"]
    assert row["verdict"] == TOO_FEW


@pytest.mark.parametrize("statistic", ["mean", "first", "last", "trend", "lead"])
def test_one_replicate_gives_no_interval(statistic):
    row = judge(Claim(**ABOUT, statistic=statistic, along="d", pattern="mill", at_least=0), runs(1))
    assert np.isfinite(row["ours"])
    assert np.isnan([row["low"], row["high"]]).all()
    assert row["reason"] == "an interval needs 5 replicates"


def test_a_quick_look_gives_no_verdict():
    assert judge(Claim(**ABOUT, where="d == 0", pattern="mill", at_least=0.1), runs(4))["verdict"] == TOO_FEW


def test_rows_of_one_run_are_not_counted_as_independent():
    claim, once = Claim(**ABOUT, where="d == 2", pattern="mill", at_least=0), runs()
    often = pd.concat([once] * 50, ignore_index=True)
    often[RUN] = often.groupby(["replicate", "d"]).ngroup()
    assert judge(claim, often)["low"] < 0.16  # 2,000 independent rows would give 0.23


def test_a_series_is_one_claim_for_each_value_and_is_tallied_apart():
    claim = Claim(**ABOUT, pattern="mill", along="d", series={1: 1, 3: 1}, published_runs=20)
    rows = [judge(single, runs()) for single in [*claim.single_claims(), Claim(**ABOUT, of="size", at_least=0)]]
    assert [row["verdict"] for row in rows] == [REPRODUCED, DIFFERS, REPRODUCED]
    assert tally(rows) == "1 statement (1 reproduced); 2 table cells (1 reproduced, 1 differs)"


@pytest.mark.parametrize(("theirs", "verdict"), [(18, DIFFERS), (19, DIFFERS), (17, TOO_FEW)])
def test_two_rates_differ_at_the_5_per_cent_level(theirs, verdict):
    """Ours is 9 of 40. The source's counts give p-values on either side of 0.05, and none below 0.01."""
    p_value = stats.fisher_exact([[9, 31], [theirs, 38 - theirs]]).pvalue
    assert (0.01 < p_value < 0.05) if verdict == DIFFERS else (0.05 < p_value < 0.1)
    rows = pd.DataFrame({"replicate": range(40), "pattern": ["mill"] * 9 + ["swarm"] * 31})
    assert judge(Claim(**ABOUT, pattern="mill", published=theirs / 38, published_runs=38), rows)["verdict"] == verdict


@pytest.mark.parametrize("unit", [1, 1e-12])
@pytest.mark.parametrize(("times_as_wide", "verdict"), [(1.95, REPRODUCED), (2.05, TOO_FEW)])
def test_reproduced_needs_an_interval_at_most_twice_as_wide_as_the_allowed_range(times_as_wide, verdict, unit):
    rows = pd.DataFrame({"replicate": range(20), "size": unit * np.linspace(2, 4, 20)})
    ours = judge(Claim(**ABOUT, of="size", at_least=0), rows)
    tolerance = (ours["high"] - ours["low"]) / times_as_wide / 2
    assert judge(Claim(**ABOUT, of="size", published=3 * unit, tolerance=tolerance), rows)["verdict"] == verdict


@pytest.mark.parametrize("keys", [{}, {"where": "d == 4", "minus": "d == 1"}, {"statistic": "trend", "along": "d"}])
def test_an_offset_changes_no_interval(keys):
    near, far = (judge(Claim(**ABOUT, of=of, at_least=0, **keys), runs()) for of in ("size", "size + 1e9"))
    assert far["high"] - far["low"] == pytest.approx(near["high"] - near["low"], abs=1e-5)


def test_a_constant_has_no_trend_however_many_runs_each_value_has():
    rows = runs().query("replicate >= 8 * d").assign(size=0.1)
    row = judge(Claim(**ABOUT, statistic="trend", along="d", of="size", at_least=0.5), rows)
    assert (row["ours"], row["low"], row["high"]) == (0, -1, 1)
