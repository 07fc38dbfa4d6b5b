"""Judging a source's statement against our runs."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import scipy

from flocksweep.analysis.intervals import FEWEST_FOR_A_MEAN, TAIL, Estimate, Means, mean_interval, wilson
from flocksweep.analysis.selection import column, matching
from flocksweep.analysis.weighting import independent_runs, was_run_here, weighted_rows, weights, whole_replicates
from flocksweep.study.claims import Claim
from flocksweep.study.study import Study
from flocksweep.trajectory import Floats

VERDICTS = REPRODUCED, DIFFERS, TOO_FEW = "reproduced", "differs", "too few replicates"
_SIGNIFICANCE = 0.05


def _counts(claim: Claim, rows: pd.DataFrame) -> tuple[int, int] | None:
    """Successes and trials, if the claim is a plain rate over independent runs."""
    values = column(rows, claim.quantity)
    plain = claim.statistic == "mean" and not claim.minus and values.dtype == bool and weights(rows).nunique() == 1
    return (int(values.sum()), len(values)) if plain and len(set(independent_runs(rows))) == len(rows) else None


def accepted_range(claim: Claim) -> tuple[float, float]:
    """What the source can be taken to mean, its own sampling error included."""
    if claim.published is None:
        return (
            -math.inf if claim.at_least is None else claim.at_least,
            math.inf if claim.at_most is None else claim.at_most,
        )
    if claim.published_runs:
        low, high = wilson(claim.published * claim.published_runs, claim.published_runs)
        return float(low), float(high)
    return claim.published - (claim.tolerance or 0), claim.published + (claim.tolerance or 0)


def _verdict(claim: Claim, ours: Estimate, counts: tuple[int, int] | None) -> tuple[str, str]:
    """The verdict, and why if it is undecided."""
    low, high = accepted_range(claim)
    low, high = low - 1e-9, high + 1e-9  # 2.6 + 0.1 is not quite 2.7
    if counts and claim.published is not None and claim.published_runs:
        theirs = round(claim.published * claim.published_runs)
        table = [[counts[0], counts[1] - counts[0]], [theirs, claim.published_runs - theirs]]
        differs, narrow = scipy.stats.fisher_exact(table).pvalue < _SIGNIFICANCE, True
    else:
        differs = ours.high < low or ours.low > high or ours.low == math.inf or ours.high == -math.inf
        narrow = (
            low <= ours.low and ours.high <= high
            if claim.published is None
            else ours.high - ours.low <= 2 * (high - low)
        )
    if differs:
        return DIFFERS, ours.reason
    if not low <= ours.value <= high:
        return TOO_FEW, ours.reason or "our value lies outside what the source allows, but is not shown to differ"
    return (REPRODUCED, ours.reason) if narrow else (TOO_FEW, ours.reason or "our interval is too wide")


def _method(claim: Claim) -> str:
    what = {
        "mean": f"mean of {claim.quantity}",
        "first": f"lowest {claim.along} at which half the runs have {claim.quantity}",
        "last": f"highest {claim.along} at which half the runs have {claim.quantity}",
        "trend": f"rank correlation of the mean of {claim.quantity} with {claim.along}",
        "lead": f"rate of {claim.pattern} less that of the commonest other pattern",
    }[claim.statistic]
    what += f" where {claim.where}" * bool(claim.where) + f", less the same where {claim.minus}" * bool(claim.minus)
    if claim.published is None:
        bounds = {"at least": claim.at_least, "at most": claim.at_most}
        return f"{what}; " + " and ".join(f"{name} {bound:g}" for name, bound in bounds.items() if bound is not None)
    return f"{what}; " + (
        f"against {claim.published_runs} runs" if claim.published_runs else f"within {claim.tolerance:g}"
    )


def _replicates(claim: Claim, rows: pd.DataFrame) -> int:
    """How many have a value of the claim's quantity; where points differ, no more than the fewest that one has."""
    return whole_replicates(rows[np.isfinite(column(rows, claim.quantity).to_numpy(float))]).nunique()


def _judged(claim: Claim, sides: list[pd.DataFrame], replicates: int) -> tuple[Estimate, str, str]:
    if not replicates:
        cause = "no run matches" if any(rows.empty for rows in sides) else f"no run has a value of {claim.quantity}"
        return Estimate(), TOO_FEW, cause
    ours = estimate(claim, *sides)
    if replicates < FEWEST_FOR_A_MEAN:
        return Estimate(ours.value), TOO_FEW, f"an interval needs {FEWEST_FOR_A_MEAN} replicates"
    if replicates < claim.needs:
        return ours, TOO_FEW, f"a verdict needs {claim.needs} replicates"
    return ours, *_verdict(claim, ours, _counts(claim, sides[0]))


def _side(claim: Claim, table: pd.DataFrame, study: Study | None, where: str | None) -> pd.DataFrame:
    """The rows that `where` picks. There are none if it picks only points that were not run."""
    if study is None:
        return matching(table, where)
    rows = weighted_rows(table, study, filter(None, [claim.along]), [claim.quantity], where)
    return rows if was_run_here(rows).any() else rows[:0]


def judge(claim: Claim, table: pd.DataFrame, study: Study | None = None) -> dict[str, Any]:
    """One row of claims.parquet. Without the study, each row is a run, and all weigh alike."""
    sides = [_side(claim, table, study, where) for where in (claim.where, *filter(None, [claim.minus]))]
    replicates = min(_replicates(claim, rows) for rows in sides)
    ours, verdict, reason = _judged(claim, sides, replicates)
    low, high = accepted_range(claim)
    bound = next(value for value in (claim.published, claim.at_least, claim.at_most) if value is not None)
    return claim.model_dump(include={"source", "figure", "says", "study"}) | {
        "method": _method(claim),
        "published": bound,
        "published_low": low,
        "published_high": high,
        "ours": ours.value,
        "low": ours.low,
        "high": ours.high,
        "replicates": replicates,
        "verdict": verdict,
        "reason": reason,
        "kind": claim.kind,
    }


def tally(rows: Iterable[Mapping[str, Any]]) -> str:
    """Such as `2 statements (1 reproduced, 1 differs); 1 table cell (1 reproduced)`."""
    kinds: dict[str, Counter[str]] = {}
    for row in rows:
        kinds.setdefault(row["kind"], Counter())[row["verdict"]] += 1
    return "; ".join(
        f"{counts.total()} {kind}{'s' * (counts.total() > 1)} "
        f"({', '.join(f'{counts[verdict]} {verdict}' for verdict in VERDICTS if counts[verdict])})"
        for kind, counts in sorted(kinds.items())
    )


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
    was_run = np.bincount(groups[groups >= 0], was_run_here(rows)[groups >= 0], len(along)) > 0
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
