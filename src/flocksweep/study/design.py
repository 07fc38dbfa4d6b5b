"""A study's design: the points at which it is run, from its `points`, `grid`, `sample` and `refine`.

Points are numbered from 0. A refined study runs only some nodes of its finest grid, and chooses them round by round.
"""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from flocksweep.study.formulas import Formula
from flocksweep.study.limits import MOST_FINEST_POINTS, MOST_POINTS
from flocksweep.support.schema import SettingError, Settings
from flocksweep.trajectory import Floats

# Where a point is: its index in the study's `points`, and then its value on each of `Design.axis_names`.
Coordinates = tuple[Any, ...]
# The two ends of a step along a refined axis, as indices into `RefinedAxis.values`.
Step = tuple[int, int]
# The coordinates that refining leaves alone, by their index in `Coordinates`. Each facet is refined by itself.
Facet = dict[int, Any]

NOT_RUN = -1  # in place of a point's number, at a node of the finest grid

_SOBOL_BITS = 30


# The keys of a config


class Refine(Settings):
    """The key `refine` of a study. `refine: 3` is short for `refine: {times: 3}`."""

    times: int = Field(ge=0, le=20)
    budget: int | None = Field(None, ge=1, le=MOST_POINTS)  # the most runs; they are then placed one by one
    axes: list[str] | None = Field(None, min_length=1, max_length=3)  # by default, the numeric ones
    patterns: bool = True  # whether a change of pattern splits a cell
    jumps: dict[Formula, float | None] = {}  # the difference in each mean that splits a cell
    log: list[str] = []  # the axes that are halved by ratio, filled in from the grid's ranges

    @model_validator(mode="before")
    @classmethod
    def _expand_short_form(cls, given: Any) -> Any:
        return given if isinstance(given, dict | cls) else {"times": given}

    @field_validator("axes", mode="before")
    @classmethod
    def _one_or_several(cls, given: Any) -> Any:
        return [given] if isinstance(given, str) else given

    @field_validator("jumps", mode="before")
    @classmethod
    def _allow_formulas_without_sizes(cls, given: Any) -> Any:
        if isinstance(given, str):
            return {given: None}
        if isinstance(given, list):
            return {str(formula): None for formula in given}
        return given

    @model_validator(mode="after")
    def _check_what_splits(self) -> Self:
        if self.budget and (self.jumps or not self.patterns):
            advice = "to map a measure, name patterns by it, as in patterns: {ordered: alignment > 0.5, gas: else}"
            cause = f"cannot go with `budget`, which places its runs by their patterns; {advice}"
            raise SettingError(["jumps" if self.jumps else "patterns"], cause)
        for formula, size in self.jumps.items():
            if size is not None and size <= 0:
                raise SettingError(["jumps", formula], "must be above zero")
        if not (self.patterns or self.jumps):
            raise SettingError(["jumps"], "is required where patterns split nothing, as in {alignment: 0.2}")
        return self


class SampleRange(Settings):
    """The range of one sampled parameter: `[low, high]`, or `{from, to, log}`."""

    start: float = Field(alias="from")
    to: float
    log: bool = False

    @model_validator(mode="before")
    @classmethod
    def _expand_short_form(cls, given: Any) -> Any:
        if isinstance(given, dict | cls):
            return given
        if not (isinstance(given, list | tuple) and len(given) == 2):
            raise ValueError("needs its two ends, as in [0, 4] or {from: 0.01, to: 1, log: true}")
        return {"from": given[0], "to": given[1]}

    @model_validator(mode="after")
    def _check_ends(self) -> Self:
        if self.start >= self.to:
            raise SettingError([], f"must go up, not from {self.start:g} to {self.to:g}")
        if self.log and self.start <= 0:
            raise SettingError(["log"], "needs both ends above zero")
        return self


class Sample(Settings):
    """The key `sample` of a study."""

    count: int = Field(ge=2, le=MOST_POINTS)
    ranges: dict[str, SampleRange] = Field(min_length=1, max_length=100)
    sensitivity: bool = False
    seed: int = Field(0, ge=0)  # of the scrambling

    @model_validator(mode="after")
    def _check_count(self) -> Self:
        is_power_of_two = self.count.bit_count() == 1
        if self.sensitivity and (self.count < 8 or not is_power_of_two):
            next_power = max(2 ** (self.count - 1).bit_length(), 8)
            raise SettingError(["count"], f"sensitivity needs a power of two from 8, such as {next_power}")
        return self

    @property
    def size(self) -> int:
        """The number of points. Sensitivity takes two blocks of `count` points, and one more block for each range."""
        return self.count * (len(self.ranges) + 2) if self.sensitivity else self.count


class ChosenRuns(Settings):
    """The runs that the rounds of `refine` and `precision` have chosen. It is stored as `visits`, and never typed."""

    points: list[list[Any]]  # the coordinates of each point
    replicates: list[int]  # how many each point has
    settled: bool = False  # whether another round would add nothing


# Sampling


def sobol_points(count: int, dimensions: int, seed: int) -> Floats:
    """Return the first points of a scrambled Sobol' sequence in the unit cube, with the shape (count, dimensions).

    Stored samples have the points of `scipy.stats.qmc.Sobol(dimensions, seed=seed)`. SciPy is replacing `seed=` with
    `rng=`, which gives other points. So only the plain sequence comes from SciPy, and it is scrambled here in the
    same way: Matoušek's random linear scramble of the binary digits, and then a random digital shift.
    """
    from scipy.stats import qmc  # slow to import

    plain = qmc.Sobol(dimensions, scramble=False, bits=_SOBOL_BITS).random_base2((count - 1).bit_length())[:count]
    random = np.random.default_rng(seed)
    shifts = random.integers(2, size=(dimensions, _SOBOL_BITS), dtype=np.uint32)[:, ::-1]
    entries = random.integers(2, size=(dimensions, _SOBOL_BITS, _SOBOL_BITS), dtype=np.uint32)
    matrices = np.tril(entries, -1) + np.eye(_SOBOL_BITS)
    digit_values = 0.5 ** np.arange(1, _SOBOL_BITS + 1)
    points = np.empty_like(plain)
    for axis in range(dimensions):
        digits = (plain[:, axis, None] / digit_values).astype(np.int64) % 2
        scrambled = (digits @ matrices[axis].T + shifts[axis]).astype(np.int64) % 2
        points[:, axis] = scrambled @ digit_values
    return points


def _scaled_to_range(shares: Floats, span: SampleRange, is_whole: bool) -> list[float]:
    """Turn numbers between 0 and 1 into values of a parameter."""
    low, high = span.start, span.to
    if is_whole:  # each whole number, including the two at the ends, gets the values that round to it
        low, high = math.ceil(low) - 0.5, math.floor(high) + 0.5
    values = low * (high / low) ** shares if span.log else low + (high - low) * shares
    if is_whole:
        return np.clip(np.rint(values), low + 0.5, high - 0.5).astype(int).tolist()
    # Six digits are few enough to type. A narrow range far from zero needs more.
    digits = 6 + max(int(np.log10(max(abs(low), abs(high)) / (high - low))), 0)
    rounded = [float(f"{value:.{digits}g}") for value in values]
    return [min(max(value, low), high) for value in rounded]


def sampled_values(sample: Sample, whole: Collection[str]) -> dict[str, list[float]]:
    """Return each sampled parameter's value at each point. The parameters in `whole` take whole numbers.

    Raising `count`, or asking for sensitivity, keeps the earlier points.
    """
    names = sorted(sample.ranges)
    a, b = np.split(sobol_points(sample.count, 2 * len(names), sample.seed), 2, axis=1)
    blocks = [a]
    if sample.sensitivity:  # `flocksweep.analysis.sensitivity` relies on this order
        blocks.append(b)
        blocks += [np.where(from_b, b, a) for from_b in np.eye(len(names), dtype=bool)]
    shares = np.concatenate(blocks)
    return {
        name: _scaled_to_range(shares[:, axis], sample.ranges[name], name in whole) for axis, name in enumerate(names)
    }


# Refining


def _has_equal_ratios(values: Sequence[float]) -> bool:
    ordered = np.sort(values)
    return len(values) > 2 and ordered[0] > 0 and np.allclose(np.diff(np.log(ordered), 2), 0, atol=1e-6)


class RefinedAxis:
    """An axis of the grid whose steps may be halved up to `times` times. Raising `times` keeps the earlier values.

    Attributes
    ----------
    values
        All the values that halving can reach, in rising order.
    index
        The index of each value in `values`.
    coarse_steps
        The steps between the values that the config gives.
    is_log
        Whether steps are halved by ratio.
    """

    def __init__(self, given: Sequence[float], times: int, is_log: bool, is_whole: bool) -> None:
        self.is_log = is_log
        self._is_whole = is_whole
        coarse = sorted(given)
        middles: dict[tuple[float, float], float] = {}
        steps = list(pairwise(coarse))
        for _ in range(times):
            halves = []
            for low, high in steps:
                middle = self._middle(low, high)
                if low < middle < high:
                    middles[low, high] = middle
                    halves += [(low, middle), (middle, high)]
            steps = halves
        self.values = sorted({*coarse, *middles.values()})
        self.index = {value: index for index, value in enumerate(self.values)}
        self.coarse_steps = list(pairwise(self.index[value] for value in coarse))
        self._middles = {(self.index[low], self.index[high]): self.index[at] for (low, high), at in middles.items()}

    def _middle(self, low: float, high: float) -> float:
        middle = math.sqrt(low * high) if self.is_log else (low + high) / 2
        middle = float(f"{middle:.12g}")
        return round(middle) if self._is_whole or middle.is_integer() else middle

    def halves(self, step: Step) -> list[Step]:
        """Return the two halves of a step, or only the step itself if it cannot be halved."""
        middle = self._middles.get(step)
        return [step] if middle is None else [(step[0], middle), (middle, step[1])]


def nearest_run_point(grid: np.ndarray) -> np.ndarray:
    """Return one of `Design.facet_grids` with each `NOT_RUN` replaced by the number of the nearest point."""
    from scipy.ndimage import distance_transform_edt  # slow to import

    return grid[tuple(distance_transform_edt(grid == NOT_RUN, return_distances=False, return_indices=True))]


# All of a study's points


class Design:
    """The points of a study. Iterating gives the coordinates of each point in turn.

    Parameters
    ----------
    listed, grid, sample, refine, chosen
        The study's keys `points`, `grid`, `sample`, `refine` and `visits`. The first three multiply. If rounds have
        chosen the runs, `chosen` lists the points instead.
    order
        The order of the grid's axes. The last axis changes fastest from point to point.
    whole
        The names of the parameters that take whole numbers.

    Attributes
    ----------
    axis_names
        The grid's axes, and then the sampled parameters.
    """

    def __init__(
        self,
        listed: list[dict[str, Any]] | None,
        grid: dict[str, list[Any]],
        sample: Sample | None,
        refine: Refine | None,
        chosen: ChosenRuns | None,
        order: Sequence[str],
        whole: Collection[str],
    ) -> None:
        self._listed = listed or [{}]
        self._grid = {name: grid[name] for name in order if name in grid}
        self._sample = sample
        self._sample_size = sample.size if sample else 1
        self._refine = refine
        self._chosen = chosen
        self._whole = whole
        self.axis_names = [*self._grid, *sorted(sample.ranges if sample else ())]

    def _count_with(self, grid: dict[str, list[Any]]) -> int:
        return len(self._listed) * math.prod(len(values) for values in grid.values()) * self._sample_size

    @property
    def count(self) -> int:
        """The number of points."""
        return len(self._chosen.points) if self._chosen else self._count_with(self._grid)

    @property
    def most_points(self) -> int:
        """The number of points if every step were halved as often as it may be."""
        return self._count_with(self.finest_grid)

    @cached_property
    def _sampled(self) -> list[list[float]]:
        return list(sampled_values(self._sample, self._whole).values()) if self._sample else []

    def coordinates(self, point: int) -> Coordinates:
        """Return the coordinates of the point with this number."""
        if self._chosen:
            return tuple(self._chosen.points[point])
        rest, draw = divmod(int(point), self._sample_size)
        on_grid = []
        for values in reversed(self._grid.values()):
            rest, index = divmod(rest, len(values))
            on_grid.append(values[index])
        return rest, *reversed(on_grid), *[values[draw] for values in self._sampled]

    def __iter__(self) -> Iterator[Coordinates]:
        return (self.coordinates(point) for point in range(self.count))

    def given(self, coordinates: Coordinates) -> dict[str, Any]:
        """Return the values that the config gives to a point, apart from the study's `params`."""
        listed, *values = coordinates
        return self._listed[listed] | dict(zip(self.axis_names, values, strict=True))

    @cached_property
    def refined_axes(self) -> dict[str, RefinedAxis]:
        """The axes that `refine` halves, by name."""
        refine = self._refine
        if not refine:
            return {}
        names = self._names_to_refine(refine)
        size = math.prod(self._finest_length(name, refine.times) for name in names)
        if size > MOST_FINEST_POINTS:
            raise SettingError(["refine"], f"makes a grid of {size:,} points; the limit is {MOST_FINEST_POINTS:,}")
        axes = {}
        for name in names:
            is_log = name in refine.log or _has_equal_ratios(self._grid[name])
            axes[name] = RefinedAxis(self._grid[name], refine.times, is_log, is_whole=name in self._whole)
        return axes

    def _names_to_refine(self, refine: Refine) -> list[str]:
        names = [name for name in self._grid if self._can_be_halved(name)]
        if refine.axes:
            for name in refine.axes:
                if name not in names:
                    raise SettingError(["refine", "axes"], f"'{name}' is no axis of the grid with numbers to halve")
            names = [name for name in names if name in refine.axes]
        if not names:
            raise SettingError(["refine"], "needs a grid with an axis of two or more numbers")
        if len(names) > 3:
            example = f"{{times: {refine.times}, axes: [{', '.join(names[:2])}]}}"
            cause = f"halves at most three axes; choose among {', '.join(names)}, as in {example}"
            raise SettingError(["refine"], cause)
        return names

    def _can_be_halved(self, name: str) -> bool:
        values = self._grid[name]
        if len(values) < 2 or not all(type(value) in (int, float) for value in values):
            return False
        has_gaps = max(values) - min(values) >= len(values)
        return has_gaps or name not in self._whole

    def _finest_length(self, name: str, times: int) -> int:
        """Return at most how many values an axis can reach, without listing them."""
        values = self._grid[name]
        length = (len(values) - 1) * 2**times + 1
        return min(length, max(values) - min(values) + 1) if name in self._whole else length

    @property
    def finest_grid(self) -> dict[str, list[Any]]:
        """The grid as it would be if every step were halved as often as it may be."""
        return self._grid | {name: axis.values for name, axis in self.refined_axes.items()}

    @property
    def finest_shape(self) -> tuple[int, ...]:
        """The number of listed points, and then the length of each axis of the finest grid. It numbers the nodes."""
        return len(self._listed), *(len(values) for values in self.finest_grid.values())

    def _indices(self, points: Iterable[Coordinates]) -> list[list[int]]:
        """Return where each of these coordinates lies in `finest_shape`."""
        ranks = [{value: rank for rank, value in enumerate(values)} for values in self.finest_grid.values()]
        return [
            [listed, *(rank[value] for rank, value in zip(ranks, values, strict=False))] for listed, *values in points
        ]

    def point_nodes(self) -> np.ndarray:
        """Return the number of each point's node."""
        return np.asarray(np.ravel_multi_index(tuple(np.transpose(self._indices(self))), self.finest_shape))

    def coordinates_of_nodes(self, nodes: np.ndarray) -> list[list[Any]]:
        """Return the coordinates of the nodes with these numbers."""
        axes = list(self.finest_grid.values())
        return [
            [listed, *(values[index] for values, index in zip(axes, indices, strict=True))]
            for listed, *indices in np.transpose(np.unravel_index(nodes, self.finest_shape)).tolist()
        ]

    def _position(self, name: str) -> int:
        """Return where in `Coordinates` an axis has its value."""
        return 1 + self.axis_names.index(name)

    def facet_grids(self) -> Iterator[tuple[Facet, np.ndarray]]:
        """Yield each facet with its finest grid over the refined axes, which holds point numbers or `NOT_RUN`."""
        axes = {self._position(name): axis for name, axis in self.refined_axes.items()}
        shape = [len(axis.values) for axis in axes.values()]
        grids: dict[tuple[tuple[int, Any], ...], np.ndarray] = {}
        for point, coordinates in enumerate(self):
            facet = tuple((position, value) for position, value in enumerate(coordinates) if position not in axes)
            if facet not in grids:
                grids[facet] = np.full(shape, NOT_RUN, np.int32)
            node = tuple(axis.index[coordinates[position]] for position, axis in axes.items())
            grids[facet][node] = point
        for facet, grid in grids.items():
            yield dict(facet), grid

    def coordinates_of_node(self, facet: Facet, node: Sequence[int]) -> Coordinates:
        """Return the coordinates of a node, given its indices in a facet's finest grid."""
        values = dict(facet)
        for (name, axis), index in zip(self.refined_axes.items(), node, strict=True):
            values[self._position(name)] = axis.values[index]
        return tuple(values[position] for position in sorted(values))

    def in_order(self, points: Collection[Coordinates]) -> list[Coordinates]:
        """Sort coordinates as the finest grid would list them."""
        indices = dict(zip(points, self._indices(points), strict=True))
        return sorted(points, key=indices.__getitem__)

    def nearest_points(self) -> np.ndarray:
        """Return for each node of the finest grid the number of the nearest point of the same facet.

        The first axis of the result is the study's `points`, and the others are the grid's axes.
        """
        assert not self._sample, "a sample has no grid to fill"
        shape = self.finest_shape
        if not self.refined_axes:
            return np.arange(math.prod(shape), dtype=np.int32).reshape(shape)
        nearest = np.empty(shape, np.int32)
        for facet, grid in self.facet_grids():
            indices = [
                slice(None) if name in self.refined_axes else values.index(facet[self._position(name)])
                for name, values in self._grid.items()
            ]
            nearest[facet[0], *indices] = nearest_run_point(grid)
        return nearest
