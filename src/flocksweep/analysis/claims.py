"""Judging a source's claim: its statistic in our runs, the 95% interval of that statistic, and the verdict.

docs/claims.md states the rules.
"""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import scipy

from flocksweep.analysis.examples import column, matching
from flocksweep.analysis.intervals import FEWEST_FOR_A_MEAN, TAIL, Estimate, Means, mean_interval, wilson
from flocksweep.analysis.weighting import (
    common_replicates,
    independent_runs,
    run_numbers,
    was_run_here,
    weighted_rows,
    weights,
)
from flocksweep.study.claims import Claim
from flocksweep.study.study import Study
from flocksweep.trajectory import Floats

REPRODUCED = "reproduced"
DIFFERS = "differs"
TOO_FEW = "too few replicates"
VERDICTS = REPRODUCED, DIFFERS, TOO_FEW

_SIGNIFICANCE = 0.05
_WIDEST_INTERVAL = 2  # for `reproduced`, as a multiple of the range that the source allows
_ROUNDING_ERROR = 1e-12  # relative; 2.6 + 0.1 is not quite 2.7


# The statistics


def _means(rows: pd.DataFrame, values: pd.Series, groups: np.ndarray | int = 0) -> Means:
    """A rate's unit is the run. A number's is the replicate, so that differences between points are not noise."""
    units = independent_runs(rows) if values.dtype == bool else common_replicates(rows)
    return Means(values, groups, units, weights(rows))


def _difference(one: Estimate, other: Estimate) -> Estimate:
    """Return one minus the other, with an interval that holds however the two depend on each other."""
    return Estimate(one.value - other.value, one.low - other.high, one.high - other.low, one.reason or other.reason)


def _mean(claim: Claim, rows: pd.DataFrame) -> Estimate:
    return _means(rows, column(rows, claim.quantity)).estimate()


def _lead(claim: Claim, rows: pd.DataFrame) -> Estimate:
    """Return the rate of the claim's pattern, minus the rate of the commonest other pattern."""

    def rate(pattern: str | None) -> Estimate:
        return _means(rows, rows["pattern"] == pattern).estimate()

    unseen = ""  # stands for the patterns that no run showed, whose rate may still be above zero
    others = [rate(pattern) for pattern in {*rows["pattern"], unseen} - {claim.pattern}]
    highest = Estimate(
        max(each.value for each in others), max(each.low for each in others), max(each.high for each in others)
    )
    return _difference(rate(claim.pattern), highest)


def _boundary(claim: Claim, rows: pd.DataFrame) -> Estimate:
    """Return the first, or the last, value of `along` at which the claim's quantity holds in half the runs.

    The interval goes from the first value at which a rate of a half is possible to the first at which it is certain.
    """
    sign = 1 if claim.statistic == "first" else -1  # the last value is the first of the negated values
    groups, along = pd.factorize(sign * column(rows, str(claim.along)).astype(float), sort=True)
    if along.empty:
        return Estimate(reason=f"no run has a value of {claim.along}")
    rows = rows[groups >= 0]
    groups = groups[groups >= 0]
    means = _means(rows, column(rows, claim.quantity), groups)
    was_run = np.bincount(groups, was_run_here(rows), len(along)) > 0

    _, high = means.interval()
    possible = ~(high < 0.5)  # also true where the interval is NaN
    # Bonferroni's correction: each possible value so far is one more chance to look certain by luck.
    tests = np.maximum((possible & was_run).cumsum(), 1)
    low, _ = means.interval(TAIL / tests)
    certain = was_run & (low >= 0.5)
    # A value that was not run is possible if the next value that was run is possible.
    possible |= pd.Series(possible, dtype=float).where(was_run).bfill().to_numpy() == 1

    def first_where(holds: np.ndarray) -> float:
        return sign * float(along.to_numpy()[holds].min(initial=math.inf))

    value = first_where(means.mean >= 0.5)
    ends = first_where(possible), first_where(certain)
    if math.isinf(value):
        return Estimate(math.nan, min(ends), max(ends), f"at no {claim.along} does it hold in half the runs")
    return Estimate(value, min(ends), max(ends))


def _by_replicate(rows: pd.DataFrame, values: pd.Series, groups: np.ndarray) -> Floats:
    """Return each replicate's value in each group, with the shape (replicates, groups), or NaN where it has none.

    Deviations are scaled by their weights, so that the plain mean of a column is the weighted mean of its group.
    """
    replicates, _ = pd.factorize(common_replicates(rows), sort=True)
    numbers = values.to_numpy(float)
    known = np.isfinite(numbers)
    cells = replicates[known], groups[known]
    weight = weights(rows).to_numpy()[known]
    sums, cell_weights = np.zeros((2, replicates.max() + 1, groups.max() + 1))
    np.add.at(sums, cells, weight * numbers[known])
    np.add.at(cell_weights, cells, weight)
    with np.errstate(invalid="ignore"):
        means = sums.sum(axis=0) / cell_weights.sum(axis=0)
        average_weight = cell_weights.sum(axis=0) / (cell_weights > 0).sum(axis=0)
        return np.where(cell_weights > 0, means + (sums - means * cell_weights) / average_weight, np.nan)


def _significant_signs(differences: Floats, tail: float) -> Floats:
    """Return the sign of each column's mean, or 0 where its interval includes zero."""
    counts = np.isfinite(differences).sum(axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.nansum(differences, axis=0) / counts
        deviation = np.sqrt(np.nansum((differences - mean) ** 2, axis=0) / (counts - 1))
    low, high = mean_interval(mean, deviation, counts, tail)
    return (low > 0).astype(float) - (high < 0)


def _trend(claim: Claim, rows: pd.DataFrame) -> Estimate:
    """Return Spearman's correlation between `along` and the mean of the claim's quantity.

    The correlation is a sum over pairs of means: the sign of their difference, times how far apart they are. For the
    low end of the interval every pair whose order is in doubt is taken as falling, and for the high end as rising.
    """
    values = column(rows, claim.quantity)
    groups, along = pd.factorize(column(rows, str(claim.along)).where(np.isfinite(values)), sort=True)
    count = len(along)
    if count < 2:
        return Estimate(reason=f"a trend needs two values of {claim.along}")
    known = groups >= 0
    rows, values, groups = rows[known], values[known], groups[known]

    # Both sets of ranks are centred on zero.
    along_ranks = np.arange(count) - (count - 1) / 2
    mean_ranks = pd.Series(_means(rows, values, groups).mean).rank().to_numpy() - (count + 1) / 2
    norms = np.linalg.norm(mean_ranks) * np.linalg.norm(along_ranks)
    value = float(mean_ranks @ along_ranks / norms) if norms else 0.0

    table = _by_replicate(rows, values, groups)
    certain = doubtful = 0.0
    for apart in range(1, count):
        signs = _significant_signs(table[:, apart:] - table[:, :-apart], TAIL / math.comb(count, 2))
        certain += apart * signs.sum()
        doubtful += apart * (signs == 0).sum()
    all_rising = 2 * along_ranks @ along_ranks
    low = float((certain - doubtful) / all_rising)
    high = float((certain + doubtful) / all_rising)
    return Estimate(value, min(low, value), max(high, value))


_STATISTICS = {"mean": _mean, "first": _boundary, "last": _boundary, "lead": _lead, "trend": _trend}


def estimate(claim: Claim, rows: pd.DataFrame, others: pd.DataFrame | None = None) -> Estimate:
    """Return the claim's statistic in `rows`, minus the same statistic in `others` if they are given.

    Both sets of rows must have at least one value of the claim's quantity.
    """
    statistic = _STATISTICS[claim.statistic]
    if others is None:
        return statistic(claim, rows)
    both = pd.concat([rows, others], ignore_index=True)
    values = column(both, claim.quantity)
    if claim.statistic == "mean" and values.dtype != bool:
        table = _by_replicate(both, values, groups=np.repeat([0, 1], [len(rows), len(others)]))
        differences = table[:, 0] - table[:, 1]
        if np.isfinite(differences).all():  # every replicate has both, so the differences can be paired
            return Means(differences, groups=0, units=np.arange(len(differences))).estimate()
    return _difference(statistic(claim, rows), statistic(claim, others))


# The verdict


def accepted_range(claim: Claim) -> tuple[float, float]:
    """Return the range of values that the source allows, including its own sampling error."""
    if claim.published is None:
        low = -math.inf if claim.at_least is None else claim.at_least
        high = math.inf if claim.at_most is None else claim.at_most
        return low, high
    if claim.published_runs:
        ends = wilson(claim.published * claim.published_runs, claim.published_runs)
        return float(ends[0]), float(ends[1])
    tolerance = claim.tolerance or 0
    return claim.published - tolerance, claim.published + tolerance


def _fisher_p_value(claim: Claim, rows: pd.DataFrame) -> float | None:
    """Compare our rate with the source's by Fisher's exact test. Return None unless both are plain counts of runs."""
    if claim.published is None or not claim.published_runs or claim.statistic != "mean" or claim.minus:
        return None
    values = column(rows, claim.quantity)
    if values.dtype != bool or weights(rows).nunique() > 1 or len(set(independent_runs(rows))) < len(rows):
        return None
    ours = int(values.sum())
    theirs = round(claim.published * claim.published_runs)
    return scipy.stats.fisher_exact([[ours, len(values) - ours], [theirs, claim.published_runs - theirs]]).pvalue


def _verdict(claim: Claim, ours: Estimate, p_value: float | None) -> tuple[str, str]:
    """Return the verdict and its reason."""
    low, high = accepted_range(claim)
    magnitude = max(abs(number) for number in (low, high, ours.value) if math.isfinite(number))
    low -= _ROUNDING_ERROR * magnitude
    high += _ROUNDING_ERROR * magnitude
    if p_value is not None:
        differs = p_value < _SIGNIFICANCE
        is_narrow = True
    else:
        never_holds = ours.low == math.inf or ours.high == -math.inf  # there is no `first` or `last`
        differs = ours.high < low or ours.low > high or never_holds
        if claim.published is None:
            is_narrow = low <= ours.low and ours.high <= high
        else:
            is_narrow = ours.high - ours.low <= _WIDEST_INTERVAL * (high - low)
    if differs:
        return DIFFERS, ours.reason
    if not low <= ours.value <= high:
        return TOO_FEW, ours.reason or "our value lies outside what the source allows, but is not shown to differ"
    if not is_narrow:
        return TOO_FEW, ours.reason or "our interval is too wide"
    return REPRODUCED, ours.reason


def _method(claim: Claim) -> str:
    """Say in words what is computed, and what it is compared with."""
    statistic = {
        "mean": f"mean of {claim.quantity}",
        "first": f"lowest {claim.along} at which half the runs have {claim.quantity}",
        "last": f"highest {claim.along} at which half the runs have {claim.quantity}",
        "trend": f"rank correlation of the mean of {claim.quantity} with {claim.along}",
        "lead": f"rate of {claim.pattern} less that of the commonest other pattern",
    }[claim.statistic]
    if claim.where:
        statistic += f" where {claim.where}"
    if claim.minus:
        statistic += f", less the same where {claim.minus}"
    if claim.published is None:
        bounds = {"at least": claim.at_least, "at most": claim.at_most}
        comparison = " and ".join(f"{name} {bound:g}" for name, bound in bounds.items() if bound is not None)
    elif claim.published_runs:
        comparison = f"against {claim.published_runs} runs"
    else:
        comparison = f"within {claim.tolerance:g}"
    return f"{statistic}; {comparison}"


def _picked_rows(claim: Claim, table: pd.DataFrame, study: Study | None, where: str | None) -> pd.DataFrame:
    """Return the weighted rows that `where` picks. There are none if it picks only points that were not run."""
    if study is None:
        return matching(table, where)
    rows = weighted_rows(table, study, [claim.along] if claim.along else [], [claim.quantity], where)
    return rows if was_run_here(rows).any() else rows[:0]


def _replicate_count(claim: Claim, rows: pd.DataFrame, counts_runs: bool) -> int:
    """Count the replicates that have a value of the claim's quantity, or the runs that were made where it looks."""
    has_value = np.isfinite(column(rows, claim.quantity).to_numpy(float))
    if counts_runs:
        return len(np.unique(run_numbers(rows[has_value & was_run_here(rows)])))
    return common_replicates(rows[has_value]).nunique()


def judge(claim: Claim, table: pd.DataFrame, study: Study | None = None) -> dict[str, Any]:
    """Return a claim's row of claims.parquet.

    `table` holds the stable rows of a study, from `StudyData.rows`. Without `study`, each row is one run, and all
    rows weigh the same.
    """
    sides = [_picked_rows(claim, table, study, claim.where)]
    if claim.minus:
        sides.append(_picked_rows(claim, table, study, claim.minus))
    counts_runs = bool(study and study.budget)  # its points have no common replicates
    replicates = min(_replicate_count(claim, rows, counts_runs) for rows in sides)
    unit = "runs" if counts_runs else "replicates"
    ours = estimate(claim, *sides) if replicates else Estimate()

    verdict = TOO_FEW
    if any(rows.empty for rows in sides):
        reason = "no stable run matches" if table.attrs.get("unstable") else "no run matches"
    elif not replicates:
        reason = f"no run has a value of {claim.quantity}"
    elif replicates < FEWEST_FOR_A_MEAN:
        ours = Estimate(ours.value)
        reason = f"an interval needs {FEWEST_FOR_A_MEAN} {unit}"
    elif replicates < claim.needs:
        reason = f"a verdict needs {claim.needs} {unit}"
    else:
        verdict, reason = _verdict(claim, ours, _fisher_p_value(claim, sides[0]))

    published_low, published_high = accepted_range(claim)
    published = next(value for value in (claim.published, claim.at_least, claim.at_most) if value is not None)
    return claim.model_dump(include={"source", "figure", "says", "study"}) | {
        "method": _method(claim),
        "published": published,
        "published_low": published_low,
        "published_high": published_high,
        "ours": ours.value,
        "low": ours.low,
        "high": ours.high,
        "replicates": replicates,
        "verdict": verdict,
        "reason": reason,
        "kind": claim.kind,
    }


def tally(rows: Iterable[Mapping[str, Any]]) -> str:
    """Count the verdicts, as in `2 statements (1 reproduced, 1 differs); 1 table cell (1 reproduced)`."""
    by_kind: dict[str, Counter[str]] = {}
    for row in rows:
        by_kind.setdefault(row["kind"], Counter())[row["verdict"]] += 1
    parts = []
    for kind, counts in sorted(by_kind.items()):
        noun = kind if counts.total() == 1 else f"{kind}s"
        verdicts = ", ".join(f"{counts[verdict]} {verdict}" for verdict in VERDICTS if counts[verdict])
        parts.append(f"{counts.total()} {noun} ({verdicts})")
    return "; ".join(parts)
