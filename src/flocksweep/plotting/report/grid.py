"""How the report numbers a study's points, segments and kinds of run. `static/study.js` uses the same terms.

- A *site* is one segment of one point. A study without a ramp or a timeline has one site for each point.
- A *kind* of run is a pattern or one of its variants, or the way in which a chase ended.
- A *view* is the column that gives the kinds. A study with `discover` has a second view, whose kinds are its regimes.
- A *slot* is one kind at one site: `site * number of kinds + kind`.
- A *cell* is one position along each of the grid's dimensions. Each cell shows a site.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from flocksweep.patterns.labels import in_words
from flocksweep.plotting.report.text import exact_text, parameter_title, plain_symbol, value_text
from flocksweep.study.categories import REGIME
from flocksweep.study.runs import Runs
from flocksweep.study.study import LABEL, Study
from flocksweep.support.system import command_line


class Kind(NamedTuple):
    """A kind of run."""

    name: str
    pattern: str  # of a variant, its pattern; otherwise the same as `name`


def views_of(study: Study) -> list[str]:
    """Return the columns by which the explorer can tell runs apart. For a chase, `pattern` stands for its ending."""
    return ["pattern", REGIME] if study.discover else ["pattern"]


def kinds_of(study: Study, view: str = "pattern") -> list[Kind]:
    """Return the names in this view with their variants, or the ways in which a run with outcomes can end."""
    model = study.dynamics
    if view in study.categories:
        return [Kind(label, name) for (name, _), label in study.categories[view].kinds.items()]
    if not model.ending:
        return [Kind("run", "run")]
    _, word = model.ending
    return [Kind(f"{share} {word}", f"{share} {word}") for share in ("all", "some", "none")]


def kind_numbers(rows: pd.DataFrame, study: Study, view: str = "pattern") -> np.ndarray:
    """Return each row's index in `kinds_of`."""
    model = study.dynamics
    if view in study.categories:
        patterns = study.categories[view]
        has_variants = patterns.variants and "variant" in rows  # rows of format 1 have no variant, or a null one
        variants = rows["variant"].fillna("") if has_variants else np.full(len(rows), "")
        return pd.MultiIndex.from_tuples(patterns.kinds).get_indexer(pd.MultiIndex.from_arrays([rows[view], variants]))
    if not model.ending:
        return np.zeros(len(rows), int)
    measure, _ = model.ending
    share = rows[measure].to_numpy()
    return np.select([share >= 1, share > 0], [0, 1], 2)


def replicates_and_sites(rows: pd.DataFrame, study: Study) -> tuple[np.ndarray, np.ndarray]:
    """Return the replicate and the site of each row, for rows that are indexed by their numbers."""
    runs, segments = np.divmod(rows.index.to_numpy(), len(study.segments))
    if len(runs) == 0:
        return runs, segments
    replicates, points = Runs.of(study).between(runs.min(), runs.max() + 1)
    offsets = runs - runs.min()
    return replicates[offsets], points[offsets] * len(study.segments) + segments


class Dimension(NamedTuple):
    """One direction in which the reader can move through a study."""

    role: str  # `list`, `grid`, `sample`, `leg` or `time`
    name: str
    length: int
    stride: int = 1  # one in so many values is kept

    @property
    def kept(self) -> range:
        """The indices of the values that the page holds."""
        strided = range(0, self.length, self.stride)
        # The start of a Sobol' sequence fills the space, but every other point of it fills only half.
        return range(len(strided)) if self.role == "sample" else strided


def _dimensions(study: Study, most_cells: int) -> list[Dimension]:
    """Return the dimensions in the order of the tables' rows. The longest are thinned to fit `most_cells`."""
    dimensions = []
    if study.points:
        dimensions.append(Dimension("list", "point", len(study.points)))
    dimensions += [Dimension("grid", name, len(values)) for name, values in study.design.finest_grid.items()]
    if study.sample:
        dimensions.append(Dimension("sample", "sample", study.sample.size))
    if study.ramp:
        dimensions += [Dimension("leg", "leg", 2), Dimension("time", study.ramp.param, len(study.segments) // 2)]
    elif study.timeline:
        dimensions.append(Dimension("time", "step", len(study.segments)))
    while math.prod(len(dimension.kept) for dimension in dimensions) > max(most_cells, 1):
        longest = max(dimensions, key=lambda dimension: len(dimension.kept))
        thinner = longest._replace(stride=longest.stride + math.ceil(longest.stride / 8))
        dimensions[dimensions.index(longest)] = thinner
    return dimensions


def _thinned(values: np.ndarray, dimensions: list[Dimension]) -> np.ndarray:
    """Shape the values by these dimensions, and keep those that the page holds."""
    shaped = values.reshape([dimension.length for dimension in dimensions])
    return np.asarray(shaped[np.ix_(*(dimension.kept for dimension in dimensions))])


def _tick_label(study: Study, role: str, settings: dict[str, Any]) -> str:
    if role != "list":
        (value,) = settings.values()
        return value_text(value)
    if settings.get(LABEL):
        return settings[LABEL]
    names = [name for name in settings if name != LABEL]
    return ", ".join(f"{plain_symbol(study, name) or in_words(name)} = {value_text(settings[name])}" for name in names)


class Grid:
    """A study's sites as a product of dimensions, thinned to at most `most_cells` cells.

    `points` and `sites` are those that the page holds. A refined study was not run at every node of its finest grid.
    There, `nearest` gives each node's nearest point as an index into `points`, and `homes` gives each point's closest
    node, which is the point's own unless the grid is thinned.
    """

    def __init__(self, study: Study, most_cells: int) -> None:
        self.study = study
        self.dimensions = _dimensions(study, most_cells)
        in_time = [dimension for dimension in self.dimensions if dimension.role in ("leg", "time")]
        self._in_space = [dimension for dimension in self.dimensions if dimension not in in_time]
        self._point_at_node = study.design.nearest_points() if study.refine else np.arange(study.point_count)
        nodes = _thinned(self._point_at_node, self._in_space)
        self.points, self.nearest = np.unique(nodes.ravel(), return_inverse=True)
        self.homes = self._closest_nodes(nodes.shape) if study.refine else None
        segments = np.arange(len(study.segments))
        if study.ramp:  # the second leg meets the bins in reverse
            first_leg, second_leg = np.split(segments, 2)
            segments = np.concatenate([first_leg, second_leg[::-1]])
        self.sites = (self.points[:, None] * len(segments) + _thinned(segments, in_time).ravel()).ravel()

    @property
    def nodes(self) -> np.ndarray:
        """The numbers of the nodes of the finest grid that the page holds."""
        return _thinned(np.arange(self._point_at_node.size), self._in_space).ravel()

    def values_of(self, name: str) -> list[Any]:
        """Return the value of a sampled or refined axis at each of `points`."""
        return [self.study.given_at(point)[name] for point in self.points.tolist()]

    def _closest_nodes(self, shape: tuple[int, ...]) -> np.ndarray:
        refined = self.study.design.refined_axes
        squared_distances = np.zeros(shape, np.int64)  # from each node to its point, in steps of the finest grid
        for dimension, node_index in zip(self._in_space, np.indices(shape, sparse=True), strict=True):
            if dimension.role == "grid" and dimension.name in refined:
                point_index = np.array(
                    [refined[dimension.name].index[value] for value in self.values_of(dimension.name)]
                )
                squared_distances += (point_index[self.nearest].reshape(shape) - node_index * dimension.stride) ** 2
        closest_first = np.argsort(squared_distances.ravel(), kind="stable")
        _, first_of_each_point = np.unique(self.nearest[closest_first], return_index=True)
        return closest_first[first_of_each_point]

    def _settings(self, dimension: Dimension) -> list[dict[str, Any]]:
        """Return the keys that each kept value of a dimension sets. Those of a sample come from `values_of`."""
        study = self.study
        name = dimension.name
        if dimension.role == "sample":
            return []
        if dimension.role == "grid":
            return [{name: value} for value in study.design.finest_grid[name][:: dimension.stride]]
        if dimension.role == "list":
            listed = {key for point in study.points or [] for key in point}
            points = self._point_at_node.reshape(dimension.length, -1)[dimension.kept, 0].tolist()
            return [{key: value for key, value in study.keys_at(point).items() if key in listed} for point in points]
        segments_apart = len(study.segments) // 2 if dimension.role == "leg" else 1
        return [{name: study.segments[index * segments_apart].keys[name]} for index in dimension.kept]

    def describe(self, dimension: Dimension) -> dict[str, Any]:
        """Return a dimension for the page, with each value as a tick label and as words of the replay command."""
        settings = self._settings(dimension)
        return {
            "role": dimension.role,
            "name": dimension.name,
            "title": parameter_title(self.study, dimension.name),
            "length": len(dimension.kept),
            "stride": dimension.stride,
            "ticks": [_tick_label(self.study, dimension.role, keys) for keys in settings],
            "words": [command_line(f"{name}={exact_text(value)}" for name, value in keys.items()) for keys in settings],
        }
