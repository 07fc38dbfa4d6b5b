"""Judging a source's statement against our runs."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import scipy

from flocksweep.analysis.estimates import estimate
from flocksweep.analysis.evening import evened, in_place, independent_runs, weights, whole_replicates
from flocksweep.analysis.intervals import FEWEST_FOR_A_MEAN, Estimate, wilson
from flocksweep.analysis.selection import column, matching
from flocksweep.study.claims import Claim
from flocksweep.study.study import Study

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
    rows = evened(table, study, filter(None, [claim.along]), [claim.quantity], where)
    return rows if in_place(rows).any() else rows[:0]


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
