"""Weighting the rows of an uneven study, so that they pool as the rows of its full, finest grid would.

`refine` and `precision` put most runs near boundaries, so a plain mean of the rows is biased. `weighted_rows` adds
columns that correct this. The other functions read those columns, and also accept rows that lack them.
"""

from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from flocksweep.analysis.examples import column, matching
from flocksweep.store.study_data import point_numbers
from flocksweep.study.design import NOT_RUN, ChosenRuns, nearest_run_point
from flocksweep.study.formulas import names_in
from flocksweep.study.runs import Runs
from flocksweep.study.study import Study

# The added columns. Their names have spaces, so that they cannot clash with a parameter or a measure.
RUN = "run number"
WEIGHT = "row weight"
WAS_RUN_HERE = "was run here"
REPLICATES = "replicates at the point"
DRAW = "draw of the sample"


def run_numbers(rows: pd.DataFrame) -> np.ndarray:
    """Return a number for each row, which the rows of one run share."""
    return rows[RUN].to_numpy() if RUN in rows else np.arange(len(rows))


def _has_several_draws(rows: pd.DataFrame) -> bool:
    """A sample's points are random themselves, so the runs at one point are not independent of each other."""
    return DRAW in rows and not rows[DRAW].hasnans and rows[DRAW].nunique() > 1


def independent_runs(rows: pd.DataFrame) -> np.ndarray:
    """Return a number for each row, shared by rows that are not independent: those of one run, or of one draw."""
    return rows[DRAW].to_numpy(int) if _has_several_draws(rows) else run_numbers(rows)


def weights(rows: pd.DataFrame) -> pd.Series:
    """Return each row's weight."""
    return rows[WEIGHT].fillna(1) if WEIGHT in rows else pd.Series(1.0, rows.index)


def was_run_here(rows: pd.DataFrame) -> pd.Series:
    """Return False for each row that is a copy, standing in for a neighbouring point that was not run."""
    return rows[WAS_RUN_HERE].ne(False) if WAS_RUN_HERE in rows else pd.Series(True, rows.index)


def common_replicates(rows: pd.DataFrame) -> pd.Series:
    """Return each row's replicate, numbered so that every point has the same replicates.

    If the fewest at any point is 8, replicates 8, 9 and 10 of another point count as 0, 1 and 2. In a sample, the draws
    take the place of the replicates.
    """
    if _has_several_draws(rows):
        return rows[DRAW].astype(int)
    if REPLICATES in rows:
        return rows["replicate"] % rows[REPLICATES].min()
    return rows["replicate"]


def _coverage(study: Study, along: Collection[str]) -> pd.DataFrame:
    """Return how much of the finest grid each point stands for, at each value of the refined axes named in `along`.

    There is a row for each point and each combination of those values at which it is the nearest point to some node.
    The weight is the number of such nodes.
    """
    axes = study.design.refined_axes
    shape = [len(axis.values) if name in along else 1 for name, axis in axes.items()]
    # A pair of a position along the named axes and a point is coded as position * point_count + point.
    position_codes = np.arange(np.prod(shape)).reshape(shape) * study.point_count
    parts = []
    for _, grid in study.design.facet_grids():
        # Search from both ends, so that a node halfway between two points is shared, and no side is favoured.
        nearest = np.stack([nearest_run_point(grid), np.flip(nearest_run_point(np.flip(grid)))])
        pairs, counts = np.unique(position_codes + nearest, return_counts=True)
        position, point = np.divmod(pairs, study.point_count)
        indices = dict(zip(axes, np.unravel_index(position, shape), strict=True))
        values = {name: np.array(axis.values)[indices[name]] for name, axis in axes.items() if name in along}
        was_run = np.isin(pairs, (position_codes + grid)[grid != NOT_RUN])
        parts.append(pd.DataFrame(values | {"point": point, WEIGHT: counts / 2, WAS_RUN_HERE: was_run}))
    return pd.concat(parts, ignore_index=True)


def _with_dependent_parameters(coverage: pd.DataFrame, study: Study, names: Collection[str]) -> pd.DataFrame:
    """Add these parameters, which depend on the axes, with the value that they have at each row's node."""
    design = study.design
    nodes = []
    for row in coverage.to_dict("records"):
        listed, *values = design.coordinates(row["point"])
        nodes.append([listed, *(row.get(name, value) for name, value in zip(design.axis_names, values, strict=True))])
    at_nodes = study.with_runs(ChosenRuns.model_construct(points=nodes, replicates=[]))
    parameters = [dict(at_nodes.parameters_at(node)) | at_nodes.keys_at(node) for node in range(len(nodes))]
    return coverage.assign(**{name: [each[name] for each in parameters] for name in names})


def weighted_rows(
    rows: pd.DataFrame,
    study: Study,
    placing: Iterable[str] = (),
    quantities: Iterable[str] = (),
    where: str | None = None,
) -> pd.DataFrame:
    """Return the rows that match `where`, with each row's run and, if the study is uneven, its weight.

    Parameters
    ----------
    rows
        The rows of `StudyData.rows`.
    study
        The study that they belong to.
    placing
        The formulas by which the rows will be grouped. Along each refined axis that these or `where` name, a row is
        copied to every value of the finest grid that it stands for.
    quantities
        The formulas whose values will be summarised. A copy keeps the value from where the run was made.
    where
        A formula that picks rows.
    """
    if rows.attrs["table"] == "runs":
        rows = rows.assign(**{RUN: rows.index // len(study.segments)})
        if study.sample:
            rows[DRAW] = point_numbers(study, rows) % study.sample.count
    if not study.visits or rows.empty or rows.attrs["table"] == "sensitivity":
        return matching(rows, where)

    # A point weighs the same however many replicates it has.
    points = point_numbers(study, rows)
    replicates = Runs.of(study).replicates[points]
    weight = study.replicates / replicates if "replicate" in rows else 1.0
    rows = rows.assign(**{WEIGHT: weight, REPLICATES: replicates})
    if not study.design.refined_axes:
        return matching(rows, where)

    # A point weighs as much as the part of the finest grid that it is nearest to.
    named = set().union(*map(names_in, [*placing, where or "true"]))
    parameters = {*study.derived, *study.dynamics.parameters.model_fields}
    dependent = (named & parameters) - {*study.varied, *study.fixed_parameters, *study.segment_keys}
    if dependent:
        coverage = _with_dependent_parameters(_coverage(study, study.design.refined_axes), study, dependent)
    else:
        coverage = _coverage(study, named)
    if where and names_in(where) <= set(coverage):  # saves memory, by picking before the rows are copied
        coverage = matching(coverage, where)
    copies = coverage.merge(pd.DataFrame({"point": points, "row number": np.arange(len(rows))})).drop(columns="point")
    rows = rows.assign(**{formula: column(rows, formula) for formula in quantities})
    rows = rows.take(copies.pop("row number")).reset_index(drop=True)
    copies[WEIGHT] *= rows[WEIGHT]
    return matching(rows.assign(**copies), where)


def quantiles(values: pd.Series, weight: pd.Series, by: pd.Series, shares: list[float]) -> pd.DataFrame:
    """Return weighted quantiles of the values, with a row for each group in `by` and a column for each share."""
    if weight.nunique() <= 1:
        return values.groupby(by).quantile(np.array(shares)).unstack()
    by_group = {
        key: np.quantile(group, shares, weights=weight[group.index], method="inverted_cdf")
        for key, group in values.dropna().groupby(by)
    }
    return pd.DataFrame.from_dict(by_group, orient="index", columns=shares)
