"""Intervals called 95% hold the truth at least 92 times in 100, from 8 replicates up.

`python -m tests.analysis.test_coverage` prints the table of docs/intervals.md, from more trials.
"""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from flocksweep.analysis.claims import estimate
from flocksweep.analysis.hysteresis import loop_with_intervals
from flocksweep.analysis.intervals import Means
from flocksweep.analysis.weighting import RUN
from flocksweep.study.claims import Claim
from flocksweep.study.study import Study

NORMAL, SKEWED = stats.norm(), stats.expon()


def of_means(population, random, replicates, trials):
    values = population.rvs((30 * trials, replicates), random_state=random)  # all at once, so more are affordable
    groups, runs = np.indices(values.shape)
    low, high = Means(values, groups, runs).interval()
    low, high = np.maximum(low, values.min(axis=1)), np.minimum(high, values.max(axis=1))  # as if each stood alone
    return (low <= population.mean()) & (population.mean() <= high)


def of_loops(name, population, step, random, replicates, trials):
    """Each run switches abruptly, at places of its own."""
    study = Study(model="vicsek", ramp={"param": "noise", "from": 0, "to": 10, "step": step})
    along, up = np.array([(each.keys["noise"], each.keys["leg"] == "up") for each in study.segments]).T
    for _ in range(trials):
        shift = random.uniform(0, step)
        rise, fall = 0.5 * population.rvs((2, replicates, 1), random_state=random)
        alignment = 0.1 + 0.8 * (along > shift + np.where(up, 4 + rise, 3 - fall / 4))
        loop = loop_with_intervals(study, alignment + random.normal(0, 0.03, alignment.shape))
        truth = {
            "switch_up": shift + 4 + population.median() / 2,
            "switch_down": shift + 3 - population.median() / 8,
            "area": 0.8 * (1 + population.mean() * 5 / 8),
        }
        yield loop[f"{name}_low"] <= truth[name] <= loop[f"{name}_high"]


def of_claims(keys, values, truth, random, replicates, trials):
    """`values` makes the column y at d = 0 to 7, from a row of uniform numbers for each replicate."""
    claim = Claim(source="", figure="", says="", study="", along="d", at_least=0, **keys)
    replicate, d = np.indices((replicates, 8))
    for _ in range(trials):
        y = values(random.random(d.shape), d).ravel()
        rows = pd.DataFrame({"replicate": replicate.ravel(), "d": d.ravel(), "pattern" if claim.pattern else "y": y})
        rows[RUN] = rows["replicate"] if claim.statistic == "mean" else rows.index
        ours = estimate(claim, *([rows[d.ravel() == 7], rows[d.ravel() == 0]] if claim.minus else [rows]))
        yield ours.low - 1e-9 <= truth <= ours.high + 1e-9


def claims(statistic, values, truth, **keys):
    return partial(
        of_claims, {"statistic": statistic} | (keys if "pattern" in keys else {"of": "y", **keys}), values, truth
    )


def three_patterns(u, d):
    return np.select([u < 0.4, u < 0.75], ["mill", "swarm"], "no_group")


CASES = {
    "mean, normal": partial(of_means, NORMAL),
    "mean, exponential": partial(of_means, SKEWED),
    "mean, log-normal": partial(of_means, stats.lognorm(1)),
    "switch up, normal": partial(of_loops, "switch_up", NORMAL, 0.1),
    "switch down, exponential, coarse bins": partial(of_loops, "switch_down", SKEWED, 0.5),
    "area, normal": partial(of_loops, "area", NORMAL, 0.1),
    "area, exponential": partial(of_loops, "area", SKEWED, 0.1),
    "rate of 2%, a run's rows alike": claims("mean", lambda u, d: u[:, :1] + 0 * d < 0.02, 0.02),
    "rate of 30%, a run's rows alike": claims("mean", lambda u, d: u[:, :1] + 0 * d < 0.3, 0.3),
    "difference, exponential": claims("mean", lambda u, d: -np.log(u) * (1 + d), 7, minus="d == 0"),
    "difference of rates": claims("mean", lambda u, d: u < 0.1 + d / 10, 0.7, minus="d == 0"),
    "first": claims("first", lambda u, d: u < 0.12 + d / 10, 4),
    "last, after a plateau at 45%": claims("last", lambda u, d: u < np.where(d < 2, 0.9, 0.45), 1),
    "trend, weak and exponential": claims("trend", lambda u, d: d / 20 - np.log(u), 1),
    "trend, humped": claims(
        "trend", lambda u, d: u - abs(d - 4.2), stats.spearmanr(range(8), -abs(np.arange(8) - 4.2))[0]
    ),
    "lead": claims("lead", three_patterns, 0.05, pattern="mill"),
}


def coverage(case, replicates, trials):
    return np.mean(list(CASES[case](np.random.default_rng(0), replicates, trials)))


@pytest.mark.parametrize("replicates", [8, 30])
@pytest.mark.parametrize("case", CASES)
def test_coverage(case, replicates):
    assert coverage(case, replicates, 150) >= 0.92


if __name__ == "__main__":
    for case in CASES:
        print("", case, *(f"{100 * coverage(case, count, 1000):.1f}" for count in (8, 30, 100)), "", sep=" | ")
