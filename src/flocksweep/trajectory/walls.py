"""The walls of an arena, in two or three dimensions."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flocksweep.support.errors import InputError


def _point(name: str, given: Any) -> tuple[float, ...]:
    try:
        point = np.asarray(given, np.float64)
    except (TypeError, ValueError):
        point = np.empty(0)
    if point.shape not in ((2,), (3,)) or not np.isfinite(point).all():
        raise InputError(f"walls: {name} must be two or three finite numbers, not {given!r}")
    return tuple(point.tolist())


@dataclass(frozen=True, init=False)
class Circle:
    """A round wall. With three numbers for its centre, it is a sphere."""

    centre: tuple[float, ...]
    radius: float

    def __init__(self, centre: ArrayLike, radius: float) -> None:
        if not (isinstance(radius, int | float | np.number) and 0 < radius < np.inf):
            raise InputError(f"walls: radius must be a positive length, not {radius!r}")
        object.__setattr__(self, "centre", _point("centre", centre))
        object.__setattr__(self, "radius", float(radius))

    @property
    def low(self) -> tuple[float, ...]:
        return tuple(along - self.radius for along in self.centre)

    @property
    def high(self) -> tuple[float, ...]:
        return tuple(along + self.radius for along in self.centre)

    def contains(self, positions: ArrayLike) -> NDArray[np.bool_]:
        return np.linalg.norm(np.subtract(positions, self.centre), axis=-1) <= self.radius


@dataclass(frozen=True, init=False)
class Rectangle:
    """Upright walls between two opposite corners. With three numbers for each, it is a cuboid."""

    low: tuple[float, ...]
    high: tuple[float, ...]

    def __init__(self, low: ArrayLike, high: ArrayLike) -> None:
        first, last = _point("low", low), _point("high", high)
        if len(first) != len(last) or not np.less(first, last).all():
            raise InputError(f"walls: low must lie below high on every axis, not {first} and {last}")
        object.__setattr__(self, "low", first)
        object.__setattr__(self, "high", last)

    @property
    def centre(self) -> tuple[float, ...]:
        return tuple((low + high) / 2 for low, high in zip(self.low, self.high, strict=True))

    def contains(self, positions: ArrayLike) -> NDArray[np.bool_]:
        within = np.greater_equal(positions, self.low) & np.less_equal(positions, self.high)
        return np.asarray(within.all(axis=-1))


Walls = Circle | Rectangle
