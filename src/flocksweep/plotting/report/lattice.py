"""A study's points and segments as a product of dimensions, which the page lets the reader move along."""

import math
import shlex
from typing import Any, NamedTuple

import numpy as np

from flocksweep.patterns.labels import in_words
from flocksweep.plotting.report.wording import exact_text, parameter_title, plain_symbol, value_text
from flocksweep.study.study import LABEL, Study


class Dimension(NamedTuple):
    role: str  # `list`, `grid`, `sample`, `leg` or `time`
    name: str
    length: int
    stride: int = 1  # above 1, only one in so many values is kept

    @property
    def kept(self) -> range:
        every_so_many = range(0, self.length, self.stride)
        # The start of a Sobol' sequence fills the space, but every other point of it fills only half.
        return range(len(every_so_many)) if self.role == "sample" else every_so_many


def _dimensions(study: Study, most_cells: int) -> list[Dimension]:
    """In the order of the tables' rows. The longest are thinned until there are few enough cells."""
    found = [Dimension("list", "point", len(study.points))] if study.points else []
    found += [Dimension("grid", name, len(values)) for name, values in study.design.finest_grid.items()]
    found += [Dimension("sample", "sample", study.sample.size)] if study.sample else []
    if study.ramp:
        found += [Dimension("leg", "leg", 2), Dimension("time", study.ramp.param, len(study.segments) // 2)]
    elif study.timeline:
        found += [Dimension("time", "step", len(study.segments))]
    while math.prod(len(each.kept) for each in found) > max(most_cells, 1):
        longest = max(found, key=lambda each: len(each.kept))
        found[found.index(longest)] = longest._replace(stride=longest.stride + math.ceil(longest.stride / 8))
    return found


def _kept(everything: np.ndarray, dimensions: list[Dimension]) -> np.ndarray:
    shaped = everything.reshape([each.length for each in dimensions])
    return np.asarray(shaped[np.ix_(*(each.kept for each in dimensions))])


def _tick(study: Study, role: str, settings: dict[str, Any]) -> str:
    if role != "list":
        return value_text(*settings.values())
    symbols = {name: plain_symbol(study, name) or in_words(name) for name in settings if name != LABEL}
    return settings.get(LABEL) or ", ".join(f"{symbols[name]} = {value_text(settings[name])}" for name in symbols)


class Lattice:
    """`points` are those that the page holds, and `places` their kept segments: see `kinds.replicates_and_places`.

    A refined study has more nodes than points. Then `nearest` has each node's index in `points`, and `homes` each
    point's closest node, which is its own unless the lattice is thinned.
    """

    def __init__(self, study: Study, most_cells: int) -> None:
        self.study, self.dimensions = study, _dimensions(study, most_cells)
        in_time = [each for each in self.dimensions if each.role in ("leg", "time")]
        self._in_space = self.dimensions[: len(self.dimensions) - len(in_time)]
        self._filled = study.design.nearest_points() if study.refine else np.arange(study.point_count)
        nodes = _kept(self._filled, self._in_space)
        self.points, self.nearest = np.unique(nodes.ravel(), return_inverse=True)
        self.homes = self._homes(nodes.shape) if study.refine else None
        segments = np.arange(len(study.segments))
        if study.ramp:  # the second leg meets the bins in reverse
            there, back = np.split(segments, 2)
            segments = np.concatenate([there, back[::-1]])
        self.places = (self.points[:, None] * len(segments) + _kept(segments, in_time).ravel()).ravel()

    def values_of(self, name: str) -> list[Any]:
        """Of a sampled or halved axis, at each of `points`."""
        return [self.study.given_at(point)[name] for point in self.points.tolist()]

    def _homes(self, shape: tuple[int, ...]) -> np.ndarray:
        misses, halved = np.zeros(shape, np.int64), self.study.design.refined_axes
        for each, index in zip(self._in_space, np.indices(shape, sparse=True), strict=True):
            if each.role == "grid" and each.name in halved:
                own = np.array([halved[each.name].index[value] for value in self.values_of(each.name)])
                misses += (own[self.nearest].reshape(shape) - index * each.stride) ** 2
        closest_first = np.argsort(misses.ravel(), kind="stable")
        return closest_first[np.unique(self.nearest[closest_first], return_index=True)[1]]

    def _settings(self, dimension: Dimension) -> list[dict[str, Any]]:
        """The columns that each kept value fixes. A sample's are in `values_of`."""
        study, (role, name, length, _) = self.study, dimension
        if role == "sample":
            return []
        if role == "grid":
            return [{name: value} for value in study.design.finest_grid[name][:: dimension.stride]]
        if role == "list":
            listed = set().union(*study.points or [])
            points = map(study.keys_at, self._filled.reshape(length, -1)[dimension.kept, 0].tolist())
            return [{name: value for name, value in point.items() if name in listed} for point in points]
        apart = len(study.segments) // 2 if role == "leg" else 1
        return [{name: study.segments[index * apart].keys[name]} for index in dimension.kept]

    def described(self, dimension: Dimension) -> dict[str, Any]:
        """A dimension for the page: each value as a tick, and as words of the replay command."""
        settings = self._settings(dimension)
        return {
            "role": dimension.role,
            "name": dimension.name,
            "title": parameter_title(self.study, dimension.name),
            "length": len(dimension.kept),
            "stride": dimension.stride,
            "ticks": [_tick(self.study, dimension.role, each) for each in settings],
            "words": [shlex.join(f"{name}={exact_text(value)}" for name, value in each.items()) for each in settings],
        }
