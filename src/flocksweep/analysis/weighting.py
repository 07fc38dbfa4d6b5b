"""Weighting the rows of an uneven study, so that they pool as the rows of its full, finest grid would.

`refine` and `precision` put most runs near boundaries, so a plain mean of the rows is biased. `weighted_rows` adds
columns that correct this. The other functions read those columns, and also accept rows that lack them.

Each node of the finest grid gets the rows of the nearest point. In the maps of a study with a `budget`, it gets the
rows of all the points nearby, with the weights of a `PhaseMap`.
"""

from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from flocksweep.analysis.examples import column, matching
from flocksweep.analysis.phase_map import PhaseMap, confidence_of_lead
from flocksweep.store.study_data import point_numbers
from flocksweep.study.design import NOT_RUN, ChosenRuns, Coordinates, nearest_run_point
from flocksweep.study.formulas import names_in
from flocksweep.study.runs import Runs
from flocksweep.study.study import Study

# The added columns. Their names have spaces, so that they cannot clash with a parameter or a measure.
RUN = "run number"
WEIGHT = "row weight"
WAS_RUN_HERE = "was run here"
REPLICATES = "replicates at the point"
DRAW = "draw of the sample"
GROUP = "group of runs"
IS_POOLED = "is pooled with neighbours"

_GROUPS = 20  # into which the runs of a budget are dealt, to stand in for replicates
_MOST_POOLED_COPIES = 2_000_000  # beyond this, a figure shows only some values of the finest grid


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
    take the place of the replicates. With a budget most points have one run, so groups of runs take their place.
    """
    if GROUP in rows:
        return rows[GROUP]
    if _has_several_draws(rows):
        return rows[DRAW].astype(int)
    if REPLICATES in rows:
        return rows["replicate"] % rows[REPLICATES].min()
    return rows["replicate"]


def is_pooled(rows: pd.DataFrame) -> bool:
    """Return whether these rows give estimates from neighbouring points."""
    return IS_POOLED in rows and bool(rows[IS_POOLED].any())


def confidence_in_cells(rows: pd.DataFrame, names: pd.Series, cells: list[pd.Series]) -> pd.Series:
    """Return for each cell the probability that the commonest of its rows' names is truly commoner than the second."""
    weight = weights(rows)
    votes = weight.groupby([*cells, names], dropna=False).sum().unstack(fill_value=0)
    of_runs = weight.groupby([*cells, rows[RUN]], dropna=False).sum()
    squares = (of_runs**2).groupby(level=list(range(len(cells))), dropna=False).sum().reindex(votes.index)
    totals = votes.to_numpy().sum(axis=1)
    return pd.Series(
        confidence_of_lead(votes.to_numpy() / totals[:, None], totals**2 / squares.to_numpy()), votes.index
    )


def phase_map_of(rows: pd.DataFrame, study: Study) -> PhaseMap:
    """Return the estimator for all the rows of a study with a budget, from `StudyData.rows`."""
    stable = rows[~rows["unstable"]]
    counts = np.zeros((study.point_count, len(study.pattern_list)), int)
    np.add.at(counts, (point_numbers(study, stable), pd.Index(study.pattern_list).get_indexer(stable["pattern"])), 1)
    return PhaseMap(study, counts[:, None])


def _nodes_to_show(study: Study, where: str | None, most: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the nodes that a figure shows, and for each point the one of them that stands for its own node, or -1."""
    design = study.design
    shape, names = design.finest_shape, ["", *design.finest_grid]
    nodes = np.arange(design.most_points)
    can_be_thinned = set(design.refined_axes)
    if where and names_in(where) <= set(design.finest_grid):
        indices = dict(zip(names, np.unravel_index(nodes, shape), strict=True))
        values = {name: pd.Series(design.finest_grid[name]).to_numpy()[indices[name]] for name in names_in(where)}
        nodes = matching(pd.DataFrame(values, nodes), where).index.to_numpy()
    elif where:
        can_be_thinned -= names_in(where)  # it may ask for the very value that would be left out
    homes = design.point_nodes()
    is_shown = np.isin(homes, nodes)

    places, home_places = np.array(np.unravel_index(nodes, shape)), np.array(np.unravel_index(homes, shape))
    axes = [axis for axis, name in enumerate(names) if name in can_be_thinned]
    while axes and places.shape[1] > most:
        longest = max(axes, key=lambda axis: len(np.unique(places[axis])))
        before = np.unique(places[longest])
        kept = np.union1d(before[::2], before[-1:])
        if len(kept) == len(before):
            break
        places = places[:, np.isin(places[longest], kept)]
        home_places[longest] = kept[np.minimum(np.searchsorted(kept, home_places[longest]), len(kept) - 1)]
    homes = np.where(is_shown, np.ravel_multi_index(tuple(home_places), shape), -1)
    return np.asarray(np.ravel_multi_index(tuple(places), shape)), homes


def _pooled_coverage(study: Study, along: Collection[str], where: str | None, phase_map: PhaseMap) -> pd.DataFrame:
    """Return the same table as `_coverage`, but with each node shared among all the runs near it."""
    design = study.design
    nodes, homes = _nodes_to_show(study, where, _MOST_POOLED_COPIES // phase_map.neighbour_count)
    points, weight = phase_map.weights(nodes)
    is_near = weight > 0
    nodes, points = np.broadcast_to(nodes[:, None], points.shape)[is_near], points[is_near]
    indices = dict(zip(design.finest_grid, np.unravel_index(nodes, design.finest_shape)[1:], strict=True))
    axes = {name: axis for name, axis in design.refined_axes.items() if name in along}
    values = {name: np.array(axis.values)[indices[name]] for name, axis in axes.items()}
    pairs = pd.DataFrame(values | {"point": points, WEIGHT: weight[is_near], WAS_RUN_HERE: homes[points] == nodes})
    coverage = pairs.groupby([*axes, "point"], as_index=False).agg({WEIGHT: "sum", WAS_RUN_HERE: "any"})
    return coverage.assign(**{IS_POOLED: True})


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
    numbers: dict[Coordinates, int] = {}
    node_of_row = []
    for row in coverage.to_dict("records"):
        listed, *values = design.coordinates(row["point"])
        node = listed, *(row.get(name, value) for name, value in zip(design.axis_names, values, strict=True))
        node_of_row.append(numbers.setdefault(node, len(numbers)))
    at_nodes = study.with_runs(ChosenRuns.model_construct(points=[list(node) for node in numbers], replicates=[]))
    parameters = [dict(at_nodes.parameters_at(node)) | at_nodes.keys_at(node) for node in range(len(numbers))]
    return coverage.assign(**{name: [parameters[node][name] for node in node_of_row] for name in names})


def weighted_rows(
    rows: pd.DataFrame,
    study: Study,
    placing: Iterable[str] = (),
    quantities: Iterable[str] = (),
    where: str | None = None,
    phase_map: PhaseMap | None = None,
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
    phase_map
        If it is given, each node pools all the runs near it, which makes the rows an estimate.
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
    weight = study.replicates / replicates if "replicate" in rows and not phase_map else 1.0
    rows = rows.assign(**{WEIGHT: weight, REPLICATES: replicates})
    if study.budget and "replicate" in rows:  # dealt in the order of the points, so that each group covers the grid
        runs_before = Runs.of(study).replicates.cumsum()[points] - replicates
        rows[GROUP] = (runs_before + rows["replicate"]) % _GROUPS
    if not study.design.refined_axes:
        return matching(rows, where)

    # A point weighs as much as the part of the finest grid that it is nearest to.
    named = set().union(*map(names_in, [*placing, where or "true"]))
    parameters = {*study.derived, *study.dynamics.parameters.model_fields}
    dependent = (named & parameters) - {*study.varied, *study.fixed_parameters, *study.segment_keys}
    along = study.design.refined_axes if dependent else named
    coverage = _pooled_coverage(study, along, where, phase_map) if phase_map else _coverage(study, along)
    if dependent:
        coverage = _with_dependent_parameters(coverage, study, dependent)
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
