"""A claim's statistic in our runs, with its 95% interval."""

import math

import numpy as np
import pandas as pd

from flocksweep.analysis.evening import in_place, independent_runs, weights, whole_replicates
from flocksweep.analysis.intervals import TAIL, Estimate, Means, mean_interval
from flocksweep.analysis.selection import column
from flocksweep.study.claims import Claim
from flocksweep.trajectory import Floats


def _means(rows: pd.DataFrame, values: pd.Series, groups: np.ndarray | int = 0) -> Means:
    """A rate counts each run once. A number counts each replicate once, so differences between points are no noise."""
    return Means(
        values, groups, independent_runs(rows) if values.dtype == bool else whole_replicates(rows), weights(rows)
    )


def _less(one: Estimate, other: Estimate) -> Estimate:
    """A difference, with an interval that holds however the two depend on each other."""
    return Estimate(one.value - other.value, one.low - other.high, one.high - other.low, one.reason or other.reason)


def _lead(claim: Claim, rows: pd.DataFrame) -> Estimate:
    rates = {name: _means(rows, rows["pattern"] == name).estimate() for name in {*rows["pattern"], claim.pattern, ""}}
    own = rates.pop(claim.pattern)  # the nameless one stands for the patterns that no run showed
    return _less(own, Estimate(*np.max([rate[:3] for rate in rates.values()], axis=0).tolist()))


def _boundary(claim: Claim, rows: pd.DataFrame) -> Estimate:
    """It is no sooner than the first value where half is possible, and no later than the first where it is certain."""
    sign = 1 if claim.statistic == "first" else -1
    groups, along = pd.factorize(sign * column(rows, str(claim.along)).astype(float), sort=True)
    means = _means(rows[groups >= 0], column(rows, claim.quantity)[groups >= 0], groups[groups >= 0])
    was_run = np.bincount(groups[groups >= 0], in_place(rows)[groups >= 0], len(along)) > 0
    possible = ~(means.interval()[1] < 0.5)
    tries = np.maximum((possible & was_run).cumsum(), 1)  # each doubtful value is one more
    certain = was_run & (means.interval(TAIL / tries)[0] >= 0.5)
    possible |= pd.Series(possible, dtype=float).where(was_run).bfill().to_numpy() == 1  # and in the gap before
    value, *ends = (
        sign * float(along.to_numpy()[holds].min(initial=math.inf)) for holds in (means.mean >= 0.5, possible, certain)
    )
    if math.isinf(value):
        return Estimate(math.nan, min(ends), max(ends), f"at no {claim.along} does it hold in half the runs")
    return Estimate(value, min(ends), max(ends))


def _by_replicate(rows: pd.DataFrame, values: pd.Series, groups: np.ndarray) -> Floats:
    """Shaped (replicates, groups), with each group's mean as its column's. NaN where a replicate has no value."""
    replicates, known = pd.factorize(whole_replicates(rows), sort=True)[0], np.isfinite(values.to_numpy(float))
    sums, counts = np.zeros((2, replicates.max() + 1, groups.max() + 1))
    weight = weights(rows).to_numpy()[known]
    np.add.at(sums, (replicates[known], groups[known]), weight * values.to_numpy(float)[known])
    np.add.at(counts, (replicates[known], groups[known]), weight)
    with np.errstate(invalid="ignore"):
        means, usual = sums.sum(axis=0) / counts.sum(axis=0), counts.sum(axis=0) / (counts > 0).sum(axis=0)
        return np.where(counts > 0, means + (sums - means * counts) / usual, np.nan)


def _order(differences: Floats, tail: float) -> Floats:
    """The sign of each column's mean where it is beyond doubt, and otherwise 0."""
    counts = np.isfinite(differences).sum(axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.nansum(differences, axis=0) / counts
        deviation = np.sqrt(np.nansum((differences - mean) ** 2, axis=0) / (counts - 1))
    low, high = mean_interval(mean, deviation, counts, tail)
    return (low > 0).astype(float) - (high < 0)


def _trend(claim: Claim, rows: pd.DataFrame) -> Estimate:
    """Spearman's correlation is a sum over pairs of means. The ends take each doubtful pair as falling, or rising."""
    values = column(rows, claim.quantity)
    groups, along = pd.factorize(column(rows, str(claim.along)).where(np.isfinite(values)), sort=True)
    if len(along) < 2:
        return Estimate(reason=f"a trend needs two values of {claim.along}")
    rows, values, groups, count = rows[groups >= 0], values[groups >= 0], groups[groups >= 0], len(along)
    places = np.arange(count) - (count - 1) / 2
    ranks = pd.Series(_means(rows, values, groups).mean).rank().to_numpy() - (count + 1) / 2
    value = float(ranks @ places / max(np.linalg.norm(ranks) * np.linalg.norm(places), 1e-300))
    table, settled, doubtful = _by_replicate(rows, values, groups), 0.0, 0.0
    for apart in range(1, count):
        order = _order(table[:, apart:] - table[:, :-apart], TAIL / math.comb(count, 2))
        settled, doubtful = settled + apart * order.sum(), doubtful + apart * (order == 0).sum()
    low, high = (float((settled + side * doubtful) / (2 * places @ places)) for side in (-1, 1))
    return Estimate(value, min(low, value), max(high, value))


def _statistic(claim: Claim, rows: pd.DataFrame) -> Estimate:
    if claim.statistic == "mean":
        return _means(rows, column(rows, claim.quantity)).estimate()
    return {"first": _boundary, "last": _boundary, "lead": _lead, "trend": _trend}[claim.statistic](claim, rows)


def estimate(claim: Claim, rows: pd.DataFrame, others: pd.DataFrame | None = None) -> Estimate:
    """Of the rows, less that of the others. Each must have a value of the claim's quantity."""
    if others is None:
        return _statistic(claim, rows)
    both = pd.concat([rows, others], ignore_index=True)
    values = column(both, claim.quantity)
    if claim.statistic == "mean" and values.dtype != bool:
        differences = -np.diff(_by_replicate(both, values, np.repeat([0, 1], [len(rows), len(others)])))[:, 0]
        if np.isfinite(differences).all():  # every replicate has both, so what they share cancels
            return Means(differences, 0, np.arange(len(differences))).estimate()
    return _less(_statistic(claim, rows), _statistic(claim, others))
