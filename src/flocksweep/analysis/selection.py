"""Choosing rows: by a formula, into facets, and one run to stand for many."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from flocksweep.patterns.cycles import cycle_stages
from flocksweep.patterns.labels import KINDS
from flocksweep.study.figures import Panel
from flocksweep.study.formulas import evaluate
from flocksweep.study.study import Study


def column(rows: pd.DataFrame, formula: str) -> pd.Series:
    if formula in rows:
        return rows[formula]
    values = evaluate(formula, rows)
    return pd.Series(values if np.ndim(values) else np.full(len(rows), values), rows.index, name=formula)


def matching(rows: pd.DataFrame, where: str | None) -> pd.DataFrame:
    return rows if where is None else rows[column(rows, where).astype(bool)]


def split(rows: pd.DataFrame, by: Sequence[str]) -> list[tuple[dict[str, Any], pd.DataFrame]]:
    """The rows for each value of these columns. There is always at least one part."""
    by = [name for name in by if name != "variant" or name in rows]  # older results have none
    if not by or rows.empty:
        return [({}, rows)]
    keys = [rows[name].fillna("") if name == "variant" else rows[name] for name in by]
    parts = [(dict(zip(by, at, strict=True)), part) for at, part in rows.groupby(keys, sort=False, dropna=False)]
    order = {kind: place for place, kind in enumerate(KINDS)}
    return sorted(parts, key=lambda part: order.get((part[0].get("pattern", ""), part[0].get("variant", "")), 0))


def facets(rows: pd.DataFrame, panel: Panel) -> list[tuple[dict[str, Any], pd.DataFrame]]:
    return split(matching(rows, panel.where), panel.facet_columns)


def columns_for_examples(study: Study) -> list[str]:
    if study.dynamics.outcomes:
        return list(study.dynamics.own_measures)
    return ["n_groups", "directedness", "crossings", "too_short", "cycles", "expanse"]


def example(rows: pd.DataFrame, study: Study) -> int | None:
    """The row to show for these: of the commonest pattern, a single group if any, directed if any, the first."""
    if rows.empty:
        return None
    if study.dynamics.outcomes:
        return int(rows.index[0])
    rows = rows[rows["pattern"] == rows["pattern"].mode()[0]]
    undirected = ~(rows["directedness"] > 0.9)
    return int(rows.index[np.lexsort((undirected, rows["n_groups"].clip(lower=1)))[0]])


def _cycle_stage(rows: pd.DataFrame, study: Study, stage: int) -> int | None:
    """One stage of the clearest cycle: the first that shows the most distinct stages."""
    best: list[int] = []
    for _, run in rows[rows["cycles"] > 0].groupby(["replicate", *study.axes], dropna=False):
        stages = cycle_stages(run["pattern"].tolist(), run["expanse"].tolist()) or []
        best = max(best, run.index[stages].tolist(), key=lambda indices: len(set(indices)))
    return best[stage - 1] if best else None


def snapshot_row(rows: pd.DataFrame, study: Study, panel: Panel) -> int | None:
    """The row that a snapshot of this facet shows. The clips job replays it, and the figure finds it again."""
    return _cycle_stage(rows, study, panel.stage) if panel.stage else example(rows, study)


def movie_rows(rows: pd.DataFrame, study: Study) -> dict[str, int]:
    """One row for each pattern that occurred, or one of a model without patterns."""
    groups = [("run", rows)] if study.dynamics.outcomes else rows.groupby("pattern")
    return {name: row for name, part in groups if (row := example(part, study)) is not None}
