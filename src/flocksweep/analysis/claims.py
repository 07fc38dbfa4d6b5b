"""Judging a source's statement against our runs."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from flocksweep.analysis.intervals import percentile_interval, resamples, wilson
from flocksweep.analysis.selection import column, matching
from flocksweep.study.claims import Claim
from flocksweep.trajectory import Floats

REPRODUCED, DIFFERS, TOO_FEW = "reproduced", "differs", "too few replicates"
_SIGNIFICANCE = 0.05


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


def _weighted_means(rows: pd.DataFrame, values: pd.Series, by: Any, weights: Floats) -> tuple[Floats, Any]:
    """The mean for each value of `by`, under each row of weights on the replicates."""
    groups = values.astype(float).groupby([rows["replicate"], by])
    sums, counts = (each.unstack(fill_value=0) for each in (groups.sum(), groups.count()))
    weights = weights[:, sums.index]
    with np.errstate(invalid="ignore"):
        return weights @ sums.to_numpy() / (weights @ counts.to_numpy()), sums.columns.to_numpy()


def _statistic(claim: Claim, rows: pd.DataFrame, weights: Floats) -> Floats:
    """The claim's statistic under each row of weights."""
    pooled = pd.Series(0, rows.index)
    if claim.statistic == "lead":
        rates = {
            name: _weighted_means(rows, rows["pattern"] == name, pooled, weights)[0] for name in set(rows["pattern"])
        }
        nothing = np.zeros((len(weights), 1))
        return (rates.pop(claim.pattern, nothing) - np.max([nothing, *rates.values()], axis=0))[:, 0]
    by = pooled if claim.statistic == "mean" else column(rows, str(claim.along))
    means, along = _weighted_means(rows, column(rows, claim.quantity), by, weights)
    if claim.statistic == "mean":
        return means[:, 0]
    if claim.statistic == "trend":
        ranks, places = stats.rankdata(means, axis=1), stats.rankdata(along)
        ranks, places = ranks - ranks.mean(axis=1, keepdims=True), places - places.mean()
        return ranks @ places / np.maximum(np.linalg.norm(ranks, axis=1) * np.linalg.norm(places), 1e-300)
    holds = np.where(means >= 0.5, along.astype(float), np.nan)
    return (np.fmin if claim.statistic == "first" else np.fmax).reduce(holds, axis=1)


def _counts(claim: Claim, rows: pd.DataFrame) -> tuple[int, int] | None:
    """Successes and trials, if the claim is a plain rate over independent runs."""
    values = column(rows, claim.quantity)
    independent = not rows.attrs.get("several_rows_a_run") or rows["replicate"].is_unique
    plain = claim.statistic == "mean" and not claim.minus and values.dtype == bool
    return (int(values.sum()), len(values)) if plain and independent else None


def _estimate(claim: Claim, rows: pd.DataFrame, others: pd.DataFrame | None) -> Estimate:
    if counts := _counts(claim, rows):
        return Estimate(counts[0] / counts[1], *map(float, wilson(*counts)))
    replicates = int(max(each["replicate"].max() for each in (rows, others) if each is not None)) + 1
    picks = [np.arange(replicates), *resamples(replicates)]
    weights = np.array([np.bincount(picked, minlength=replicates) for picked in picks], float)
    values = _statistic(claim, rows, weights) - (0 if others is None else _statistic(claim, others, weights))
    return Estimate(float(values[0]), *percentile_interval(values[1:]))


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


def _verdict(claim: Claim, ours: Estimate, counts: tuple[int, int] | None) -> str:
    if counts and claim.published is not None and claim.published_runs:
        theirs = round(claim.published * claim.published_runs)
        table = [[counts[0], counts[1] - counts[0]], [theirs, claim.published_runs - theirs]]
        return REPRODUCED if stats.fisher_exact(table).pvalue >= _SIGNIFICANCE else DIFFERS
    low, high = accepted_range(claim)
    low, high = low - 1e-9, high + 1e-9  # 2.6 + 0.1 is not quite 2.7
    if math.isnan(ours.value) or ours.high < low or ours.low > high:
        return DIFFERS
    if claim.published is None:
        return REPRODUCED if low <= ours.low and ours.high <= high else TOO_FEW
    return REPRODUCED if ours.high - ours.low <= 2 * (high - low) else TOO_FEW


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


def judge(claim: Claim, table: pd.DataFrame) -> dict[str, Any]:
    """One row of claims.parquet."""
    rows = matching(table, claim.where)
    others = matching(table, claim.minus) if claim.minus else None
    replicates = min(each["replicate"].nunique() for each in (rows, others) if each is not None)
    ours = _estimate(claim, rows, others) if replicates else Estimate(math.nan, math.nan, math.nan)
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
        "verdict": _verdict(claim, ours, _counts(claim, rows)) if replicates >= claim.needs else TOO_FEW,
    }
