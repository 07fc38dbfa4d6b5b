"""Choosing rows: by a formula, into facets, and one row as an example of many."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from flocksweep.patterns.cycles import cycle_stages
from flocksweep.study.categories import Categories
from flocksweep.study.figures import Panel
from flocksweep.study.formulas import evaluate
from flocksweep.study.study import Study

Facet = tuple[dict[str, Any], pd.DataFrame]  # the values that its rows share, and those rows

_ONE_WAY = 0.9  # the directedness above which a group is preferred as an example


def column(rows: pd.DataFrame, formula: str) -> pd.Series:
    """Return the value of a column or a formula in each row."""
    if formula in rows:
        return rows[formula]
    values = evaluate(formula, rows)
    if np.ndim(values) == 0:
        values = np.full(len(rows), values)
    return pd.Series(values, rows.index, name=formula)


def matching(rows: pd.DataFrame, where: str | None) -> pd.DataFrame:
    """Return the rows in which the formula `where` holds, or all rows if it is None."""
    return rows if where is None else rows[column(rows, where).astype(bool)]


def split(rows: pd.DataFrame, by: Sequence[str], categories: Mapping[str, Categories] | None = None) -> list[Facet]:
    """Split the rows by the values of these columns, in the order of the `categories`. There is at least one facet."""
    by = [name for name in by if name != "variant" or name in rows]  # older results have no variants
    if not by or rows.empty:
        return [({}, rows)]
    keys = [rows[name].fillna("") if name == "variant" else rows[name] for name in by]
    groups = rows.groupby(keys, sort=False, dropna=False)
    found = [(dict(zip(by, values, strict=True)), group) for values, group in groups]
    return sorted(found, key=lambda facet: _places(facet[0], categories or {}))


def _places(values: dict[str, Any], categories: Mapping[str, Categories]) -> list[int]:
    """Return the place of each of a facet's names, with its variant, in the order of its column."""
    places = []
    for name, value in values.items():
        if name in categories:
            kinds = list(categories[name].kinds)
            kind = value, values.get("variant", "") if categories[name].variants else ""
            places.append(kinds.index(kind) if kind in kinds else 0)
    return places


def facets(rows: pd.DataFrame, panel: Panel) -> list[Facet]:
    """Return the rows that a panel shows, split into its facets."""
    return split(matching(rows, panel.where), panel.facet_columns)


def columns_for_examples(study: Study) -> list[str]:
    """Return the columns that are needed to choose an example run and to describe it."""
    if study.dynamics.outcomes:
        return list(study.dynamics.own_measures)
    return [
        "n_groups",
        "directedness",
        "crossings",
        "too_short",
        "cycles",
        "expanse",
        "alignment",
        study.shipped_pattern_column,
    ]


def example(rows: pd.DataFrame, study: Study) -> int | None:
    """Return the number of the row that best stands for these rows, or None if there are no rows.

    It has the commonest pattern. Rows with the fewest groups are preferred, then those that go one way, then the first.
    A user's pattern need not be about groups, so its example is the row with the median alignment.
    """
    if rows.empty:
        return None
    if study.dynamics.outcomes:
        return int(rows.index[0])
    rows = rows[rows["pattern"] == rows["pattern"].mode()[0]]
    if study.patterns is not None:
        return int(rows["alignment"].sort_values(kind="stable").index[(len(rows) - 1) // 2])
    goes_one_way = rows["directedness"] > _ONE_WAY
    order = np.lexsort((~goes_one_way, rows["n_groups"].clip(lower=1)))  # the last key counts most
    return int(rows.index[order[0]])


def _cycle_stage(rows: pd.DataFrame, study: Study, stage: int) -> int | None:
    """Return the row of one stage of a cycle, from the first run that shows the most distinct stages."""
    best: list[int] = []
    for _, run in rows[rows["cycles"] > 0].groupby(["replicate", *study.axes], dropna=False):
        stages = cycle_stages(run[study.shipped_pattern_column].tolist(), run["expanse"].tolist()) or []
        if len(set(stages)) > len(set(best)):
            best = run.index[stages].tolist()
    return best[stage - 1] if best else None


def snapshot_row(rows: pd.DataFrame, study: Study, panel: Panel) -> int | None:
    """Return the number of the row that a snapshot of this facet shows.

    The job that replays the run and the job that draws it both call this, so they agree on the row.
    """
    return _cycle_stage(rows, study, panel.stage) if panel.stage else example(rows, study)


def movie_rows(rows: pd.DataFrame, study: Study) -> dict[str, int]:
    """Return the number of an example row for each pattern that occurred. A model without patterns has one, `run`."""
    groups = [("run", rows)] if study.dynamics.outcomes else rows.groupby("pattern")
    examples = {name: example(group, study) for name, group in groups}
    return {name: row for name, row in examples.items() if row is not None}
