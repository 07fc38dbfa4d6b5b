"""Choosing rows: by a formula, into facets, and one run to stand for many."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from flocksweep.labels import PATTERNS
from flocksweep.patterns.cycles import cycle_stages
from flocksweep.study.expressions import evaluate
from flocksweep.study.panels import Panel
from flocksweep.study.study import Study


def column(rows: pd.DataFrame, formula: str) -> pd.Series:
    values = evaluate(formula, rows)
    return pd.Series(values if np.ndim(values) else np.full(len(rows), values), rows.index, name=formula)


def matching(rows: pd.DataFrame, where: str | None) -> pd.DataFrame:
    return rows if where is None else rows[column(rows, where).astype(bool)]


def run_numbers(rows: pd.DataFrame) -> np.ndarray:
    """A number for each row, shared by the rows of one run. See `mark_runs`."""
    if not rows.attrs.get("several_rows_a_run"):
        return np.arange(len(rows))
    return rows.groupby(["replicate", *rows.attrs.get("axes", [])], dropna=False).ngroup().to_numpy()


def mark_runs(rows: pd.DataFrame, study: Study) -> None:
    """Note on a table of runs, and so on every selection from it, what tells one run from another."""
    rows.attrs |= {"several_rows_a_run": len(study.stretches) > 1, "axes": ["study", *study.axes]}


def facets(rows: pd.DataFrame, panel: Panel) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    """The panel's rows, for each value of its `by` columns. There is always at least one facet."""
    rows = matching(rows, panel.where)
    if not panel.by or rows.empty:
        yield {}, rows
        return
    groups = [
        (dict(zip(panel.by, values, strict=True)), part)
        for values, part in rows.groupby(panel.by, sort=False, dropna=False)
    ]
    yield from sorted(groups, key=lambda group: PATTERNS.index(group[0].get("pattern", PATTERNS[0])))


def formulas_for_picking(study: Study) -> list[str]:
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
