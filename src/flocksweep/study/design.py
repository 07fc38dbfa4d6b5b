"""The keys that choose a study's runs otherwise than by a full grid."""

import math
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from flocksweep.study.formulas import Formula
from flocksweep.study.limits import MOST_FINEST_POINTS, MOST_POINTS
from flocksweep.support.schema import SettingError, Settings
from flocksweep.trajectory import Floats


class Refine(Settings):
    """`refine: 3` is short for `refine: {times: 3}`."""

    times: int = Field(ge=0, le=20)
    axes: list[str] | None = Field(None, min_length=1, max_length=3)  # by default, the numeric ones
    patterns: bool = True  # whether a change of pattern splits a cell
    jumps: dict[Formula, float | None] = {}  # the difference in each mean that splits a cell
    log: list[str] = []  # axes halved by ratio, filled in from the grid's ranges

    @model_validator(mode="before")
    @classmethod
    def _only_times(cls, given: Any) -> Any:
        return given if isinstance(given, dict | cls) else {"times": given}

    @field_validator("axes", mode="before")
    @classmethod
    def _one_or_several(cls, given: Any) -> Any:
        return [given] if isinstance(given, str) else given

    @field_validator("jumps", mode="before")
    @classmethod
    def _without_sizes(cls, given: Any) -> Any:
        given = [given] if isinstance(given, str) else given
        return dict.fromkeys(map(str, given)) if isinstance(given, list) else given

    @model_validator(mode="after")
    def _splits_on_something(self) -> Self:
        for formula, size in self.jumps.items():
            if size is not None and size <= 0:
                raise SettingError(["jumps", formula], "must be above zero")
        if not (self.patterns or self.jumps):
            raise SettingError(["jumps"], "is required where patterns split nothing, as in {alignment: 0.2}")
        return self


class Span(Settings):
    """`[low, high]`, or `{from, to, log}`."""

    start: float = Field(alias="from")
    to: float
    log: bool = False

    @model_validator(mode="before")
    @classmethod
    def _from_two_ends(cls, given: Any) -> Any:
        if isinstance(given, dict | cls):
            return given
        if not (isinstance(given, list | tuple) and len(given) == 2):
            raise ValueError("needs its two ends, as in [0, 4] or {from: 0.01, to: 1, log: true}")
        return {"from": given[0], "to": given[1]}

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if self.start >= self.to:
            raise SettingError([], f"must go up, not from {self.start:g} to {self.to:g}")
        if self.log and self.start <= 0:
            raise SettingError(["log"], "needs both ends above zero")
        return self


class Sample(Settings):
    count: int = Field(ge=2, le=MOST_POINTS)
    ranges: dict[str, Span] = Field(min_length=1, max_length=100)
    sensitivity: bool = False
    seed: int = Field(0, ge=0)  # of the scrambling

    @model_validator(mode="after")
    def _is_balanced(self) -> Self:
        if self.sensitivity and (self.count < 8 or self.count.bit_count() > 1):
            nearest = max(2 ** (self.count - 1).bit_length(), 8)
            raise SettingError(["count"], f"sensitivity needs a power of two from 8, such as {nearest}")
        return self

    @property
    def size(self) -> int:
        """Sensitivity takes two samples, and for each range the first with that range's values from the second."""
        return self.count * (len(self.ranges) + 2 if self.sensitivity else 1)


class ChosenRuns(Settings):
    """Where the rounds of `refine` and `precision` have put a study's runs. Nobody types this."""

    points: list[list[Any]]  # each is its place among the study's `points`, and then its value on each spanned axis
    replicates: list[int]
    settled: bool = False  # whether another round would add nothing


Interval = tuple[int, int]  # places among an axis's finest values


def has_equal_ratios(values: Sequence[float]) -> bool:
    ordered = np.sort(values)
    return len(values) > 2 and ordered[0] > 0 and np.allclose(np.diff(np.log(ordered), 2), 0, atol=1e-6)


class RefinedAxis:
    """`values` are all that can be reached. A value does not depend on how often the axis may be halved."""

    def __init__(self, given: Sequence[float], times: int, is_log: bool, is_whole: bool) -> None:
        self.is_log, self._is_whole = is_log, is_whole
        coarse, middles = sorted(given), dict[tuple[float, float], float]()
        steps = list(pairwise(coarse))
        for _ in range(times):
            found = {step: middle for step in steps if step[0] < (middle := self._middle(*step)) < step[1]}
            steps = [half for (low, high), middle in found.items() for half in ((low, middle), (middle, high))]
            middles |= found
        self.values = sorted({*coarse, *middles.values()})
        self.place = {value: place for place, value in enumerate(self.values)}
        self.coarse_steps = list(pairwise(map(self.place.__getitem__, coarse)))
        self._middles = {(self.place[low], self.place[high]): self.place[at] for (low, high), at in middles.items()}

    def _middle(self, low: float, high: float) -> float:
        middle = float(f"{math.sqrt(low * high) if self.is_log else (low + high) / 2:.12g}")
        return round(middle) if self._is_whole or middle.is_integer() else middle

    def halves(self, step: Interval) -> list[Interval]:
        """The step itself, if it can be halved no further."""
        middle = self._middles.get(step)
        return [step] if middle is None else [(step[0], middle), (middle, step[1])]


def _spread(shares: Floats, span: Span, is_whole: bool) -> list[float]:
    """Each whole number has its own share of the range, both ends included."""
    low, high = (np.ceil(span.start) - 0.5, np.floor(span.to) + 0.5) if is_whole else (span.start, span.to)
    values = low * (high / low) ** shares if span.log else low + (high - low) * shares
    if is_whole:
        return np.clip(np.rint(values), low + 0.5, high - 0.5).astype(int).tolist()
    digits = 6 + max(int(np.log10(max(abs(low), abs(high)) / (high - low))), 0)  # few enough to type
    return [min(max(float(f"{value:.{digits}g}"), low), high) for value in values]


def sampled_values(sample: Sample, whole: Collection[str]) -> dict[str, list[float]]:
    """Each range's values. A larger count only adds points, and so does asking for sensitivity."""
    from scipy.stats import qmc  # slow to import

    names = sorted(sample.ranges)
    sequence = qmc.Sobol(2 * len(names), seed=sample.seed).random_base2((sample.count - 1).bit_length())
    first, second = np.split(sequence[: sample.count], 2, axis=1)
    mixed = [np.where(swapped, second, first) for swapped in np.eye(len(names), dtype=bool)]
    shares = np.concatenate([first, second, *mixed]) if sample.sensitivity else first
    return {name: _spread(shares[:, axis], sample.ranges[name], name in whole) for axis, name in enumerate(names)}


Coordinates = tuple[Any, ...]  # a point's number in the list, and then its value on each spanned axis


def nearest_visited(sheet: np.ndarray) -> np.ndarray:
    """One of `Design.facet_grids`, with each -1 replaced by the nearest point's number."""
    from scipy.ndimage import distance_transform_edt  # slow to import

    return sheet[tuple(distance_transform_edt(sheet < 0, return_distances=False, return_indices=True))]


class Design:
    """`order` is that of the axes, and `whole` names the parameters that take whole numbers."""

    def __init__(
        self,
        listed: list[dict[str, Any]] | None,
        grid: dict[str, list[Any]],
        sample: Sample | None,
        refine: Refine | None,
        visits: ChosenRuns | None,
        order: Sequence[str],
        whole: Collection[str],
    ) -> None:
        self._listed, self._sample, self._refine, self._visits = listed or [{}], sample, refine, visits
        self._grid, self._whole = {name: grid[name] for name in order if name in grid}, whole
        self.axis_names = [*self._grid, *sorted(sample.ranges if sample else ())]
        self._shape = len(self._listed), *map(len, self._grid.values()), sample.size if sample else 1

    @property
    def count(self) -> int:
        return len(self._visits.points) if self._visits else math.prod(self._shape)

    @cached_property
    def _sampled(self) -> list[list[float]]:
        return list(sampled_values(self._sample, self._whole).values()) if self._sample else []

    def coordinates(self, point: int) -> Coordinates:
        if self._visits:
            return tuple(self._visits.points[point])
        rest, drawn = divmod(int(point), self._shape[-1])
        on_grid = []
        for values in reversed(self._grid.values()):
            rest, index = divmod(rest, len(values))
            on_grid.append(values[index])
        return rest, *on_grid[::-1], *[values[drawn] for values in self._sampled]

    def __iter__(self) -> Iterator[Coordinates]:
        return map(self.coordinates, range(self.count))

    def given(self, place: Coordinates) -> dict[str, Any]:
        """What the config says of one point, beyond `params`."""
        return self._listed[place[0]] | dict(zip(self.axis_names, place[1:], strict=True))

    @cached_property
    def refined_axes(self) -> dict[str, RefinedAxis]:
        """The axes that `refine` works on. The others are facets."""
        if not self._refine:
            return {}
        numeric = [name for name in self._grid if self._can_be_halved(name)]
        for name in set(self._refine.axes or ()) - set(numeric):
            raise SettingError(["refine", "axes"], f"'{name}' is no axis of the grid with numbers to halve")
        names = [name for name in numeric if name in (self._refine.axes or numeric)]
        if not names:
            raise SettingError(["refine"], "needs a grid with an axis of two or more numbers")
        if len(names) > 3:
            choice = f"{{times: {self._refine.times}, axes: [{', '.join(names[:2])}]}}"
            raise SettingError(
                ["refine"], f"halves at most three axes; choose among {', '.join(names)}, as in {choice}"
            )
        steps = 2**self._refine.times
        size = math.prod(
            min((len(values) - 1) * steps + 1, max(values) - min(values) + 1 if name in self._whole else math.inf)
            for name, values in self._grid.items()
            if name in names
        )
        if size > MOST_FINEST_POINTS:
            raise SettingError(["refine"], f"makes a grid of {size:,} points; the limit is {MOST_FINEST_POINTS:,}")
        return {name: self._halved(name, self._refine) for name in names}

    def _can_be_halved(self, name: str) -> bool:
        values = self._grid[name]
        if len(values) < 2 or not all(type(value) in (int, float) for value in values):
            return False
        return name not in self._whole or max(values) - min(values) >= len(values)

    def _halved(self, name: str, refine: Refine) -> RefinedAxis:
        is_log = name in refine.log or has_equal_ratios(self._grid[name])
        return RefinedAxis(self._grid[name], refine.times, is_log, name in self._whole)

    @property
    def finest_grid(self) -> dict[str, list[Any]]:
        """The grid as it would be if every step were halved as often as it may be."""
        return self._grid | {name: axis.values for name, axis in self.refined_axes.items()}

    @property
    def most_points(self) -> int:
        """How many points there can come to be."""
        return self._shape[0] * math.prod(map(len, self.finest_grid.values())) * self._shape[-1]

    def facet_grids(self) -> Iterator[tuple[dict[int, Any], np.ndarray]]:
        """For each facet: what it fixes of a place, and the finest grid with each visited point's number, or -1."""
        free = [1 + self.axis_names.index(name) for name in self.refined_axes]
        found: dict[Coordinates, np.ndarray] = {}
        for point, place in enumerate(self):
            fixed = tuple((column, value) for column, value in enumerate(place) if column not in free)
            if fixed not in found:
                found[fixed] = np.full([len(axis.values) for axis in self.refined_axes.values()], -1, np.int32)
            along = (axis.place[place[column]] for axis, column in zip(self.refined_axes.values(), free, strict=True))
            found[fixed][tuple(along)] = point
        return ((dict(fixed), sheet) for fixed, sheet in found.items())

    def place_on(self, fixed: dict[int, Any], node: Sequence[int]) -> Coordinates:
        """The place of a node of that facet's finest grid."""
        free = {name: axis.values[at] for (name, axis), at in zip(self.refined_axes.items(), node, strict=True)}
        return fixed[0], *(free[name] if name in free else fixed[1 + i] for i, name in enumerate(self.axis_names))

    def in_order(self, places: Collection[Coordinates]) -> list[Coordinates]:
        """As the finest grid would list them."""
        ranks = [{value: rank for rank, value in enumerate(values)} for values in self.finest_grid.values()]
        return sorted(
            places, key=lambda at: (at[0], *(rank[value] for rank, value in zip(ranks, at[1:], strict=False)))
        )

    def nearest_points(self) -> np.ndarray:
        """For each point of the finest grid, of the shape (listed, *finest), the nearest visited point of its facet."""
        assert not self._sample, "a sample has no grid to fill"
        filled = np.empty((self._shape[0], *map(len, self.finest_grid.values())), np.int32)
        if not self.refined_axes:
            return np.arange(filled.size, dtype=np.int32).reshape(filled.shape)
        for fixed, sheet in self.facet_grids():
            along = (
                slice(None) if name in self.refined_axes else values.index(fixed[1 + column])
                for column, (name, values) in enumerate(self._grid.items())
            )
            filled[(fixed[0], *along)] = nearest_visited(sheet)
        return filled
