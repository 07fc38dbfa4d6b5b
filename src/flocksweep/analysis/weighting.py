"""The rows of a study with uneven points or replicates, weighted so that they pool as its full, finest grid would."""

from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from flocksweep.analysis.selection import column, matching
from flocksweep.store.frames import point_numbers
from flocksweep.study.design import ChosenRuns, nearest_visited
from flocksweep.study.formulas import names_in
from flocksweep.study.runs import Runs
from flocksweep.study.study import Study

# Columns that no formula can name.
RUN, WEIGHT, IN_PLACE, REPLICATES = "run number", "row weight", "was run here", "replicates at the point"
DRAW = "draw of the sample"


def run_numbers(rows: pd.DataFrame) -> np.ndarray:
    """A number for each row, shared by the rows of one run."""
    return rows[RUN].to_numpy() if RUN in rows else np.arange(len(rows))


def _draws(rows: pd.DataFrame) -> pd.Series | None:
    """A sample's points are themselves chance, so the runs at one are not independent of each other."""
    several = DRAW in rows and not rows[DRAW].hasnans and rows[DRAW].nunique() > 1
    return rows[DRAW].astype(int) if several else None


def independent_runs(rows: pd.DataFrame) -> np.ndarray:
    """A number for each row, shared by those that are not independent."""
    return run_numbers(rows) if (draws := _draws(rows)) is None else draws.to_numpy()


def weights(rows: pd.DataFrame) -> pd.Series:
    return rows[WEIGHT].fillna(1) if WEIGHT in rows else pd.Series(1.0, rows.index)


def was_run_here(rows: pd.DataFrame) -> pd.Series:
    """False where a row stands in for a neighbouring point that was not run."""
    return rows[IN_PLACE].ne(False) if IN_PLACE in rows else pd.Series(True, rows.index)


def whole_replicates(rows: pd.DataFrame) -> pd.Series:
    """Each row's replicate, with the later ones dealt out among those that every point has. Or its draw."""
    if (draws := _draws(rows)) is not None:
        return draws
    return rows["replicate"] % rows[REPLICATES].min() if REPLICATES in rows else rows["replicate"]


def _territories(study: Study, along: Collection[str]) -> pd.DataFrame:
    """For each point, the values of these refined axes at which it stands for some of the finest grid, and how much."""
    axes, found = study.design.refined_axes, []
    shape = [len(axis.values) if name in along else 1 for name, axis in axes.items()]
    places = np.arange(np.prod(shape)).reshape(shape) * study.point_count
    for _, sheet in study.design.facet_grids():
        # From both ends, so that a node halfway between two points is shared, and no side is favoured.
        nearest = np.stack([nearest_visited(sheet), np.flip(nearest_visited(np.flip(sheet)))])
        pairs, counts = np.unique(places + nearest, return_counts=True)
        place, point = np.divmod(pairs, study.point_count)
        nodes = zip(axes.items(), np.unravel_index(place, shape), strict=True)
        values = {name: np.array(axis.values)[node] for (name, axis), node in nodes if name in along}
        own = np.isin(pairs, (places + sheet)[sheet >= 0])
        found.append(pd.DataFrame(values | {"point": point, WEIGHT: counts / 2, IN_PLACE: own}))
    return pd.concat(found, ignore_index=True)


def _with_followers(territories: pd.DataFrame, study: Study, names: Collection[str]) -> pd.DataFrame:
    """With these parameters, which are derived from the axes, worked out anew at each node."""
    places, nodes = study.design, []
    for node in territories.to_dict("records"):
        listed, *values = places.coordinates(node["point"])
        nodes.append([listed, *map(node.get, places.axis_names, values)])
    everywhere = study.with_runs(ChosenRuns.model_construct(points=nodes, replicates=[]))
    values = [dict(everywhere.parameters_at(node)) | everywhere.keys_at(node) for node in range(len(nodes))]
    return territories.assign(**{name: [each[name] for each in values] for name in names})


def weighted_rows(
    rows: pd.DataFrame,
    study: Study,
    placing: Iterable[str] = (),
    quantities: Iterable[str] = (),
    where: str | None = None,
) -> pd.DataFrame:
    """The rows of `load_rows` that match `where`, with each one's run and, if the study is uneven, its weight.

    `placing` are the formulas by which rows will be picked or grouped. Along the refined axes that they name, a row is
    repeated at each value that it stands for. `quantities` keep the values that they have where the run was made.
    """
    if rows.attrs["table"] == "runs":
        rows = rows.assign(**{RUN: rows.index // len(study.segments)})
        if study.sample:
            rows[DRAW] = point_numbers(study, rows) % study.sample.count
    if not study.visits or rows.empty or rows.attrs["table"] == "sensitivity":
        return matching(rows, where)
    points = point_numbers(study, rows)
    replicates = Runs.of(study).replicates[points]
    share = study.replicates / replicates if "replicate" in rows else 1.0
    rows = rows.assign(**{WEIGHT: share, REPLICATES: replicates})
    if not study.design.refined_axes:
        return matching(rows, where)
    named = set().union(*map(names_in, [*placing, where or "true"]))
    parameters = {*study.derived, *study.dynamics.parameters.model_fields}
    followers = named & parameters - {*study.varied, *study.fixed_parameters, *study.segment_keys}
    territories = _territories(study, study.design.refined_axes if followers else named)
    if followers:
        territories = _with_followers(territories, study, followers)
    if where and names_in(where) <= set(territories):  # before the rows multiply
        territories = matching(territories, where)
    pairs = territories.merge(pd.DataFrame({"point": points, "row number": np.arange(len(rows))})).drop(columns="point")
    rows = rows.assign(**{formula: column(rows, formula) for formula in quantities})
    rows = rows.take(pairs.pop("row number")).reset_index(drop=True)
    pairs[WEIGHT] *= rows[WEIGHT]
    return matching(rows.assign(**pairs), where)


def quantiles(values: pd.Series, weight: pd.Series, by: pd.Series, shares: list[float]) -> pd.DataFrame:
    """Of each group, with a column for each share."""
    if weight.nunique() <= 1:
        return values.groupby(by).quantile(np.array(shares)).unstack()
    found = {
        key: np.quantile(part, shares, weights=weight[part.index], method="inverted_cdf")
        for key, part in values.dropna().groupby(by)
    }
    return pd.DataFrame.from_dict(found, orient="index", columns=shares)
