"""The shapes of walls and obstacles, in two or three dimensions."""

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
    """A round wall, or in 3D a sphere.

    Give it as the `walls` of a `Trajectory`, so that the classifier and the figures know the arena.

    Parameters
    ----------
    centre : array_like of 2 or 3 numbers
    radius : float

    Examples
    --------
    >>> import flocksweep as fs
    >>> tank = fs.Circle(centre=(0, 0), radius=5)
    >>> tank.low, tank.high
    ((-5.0, -5.0), (5.0, 5.0))
    >>> fs.Trajectory([[[3, 4]]], walls=tank).walls
    Circle(centre=(0.0, 0.0), radius=5.0)
    """

    centre: tuple[float, ...]
    radius: float

    def __init__(self, centre: ArrayLike, radius: float) -> None:
        if not (isinstance(radius, int | float | np.number) and 0 < radius < np.inf):
            raise InputError(f"walls: radius must be a positive length, not {radius!r}")
        object.__setattr__(self, "centre", _point("centre", centre))
        object.__setattr__(self, "radius", float(radius))

    @property
    def low(self) -> tuple[float, ...]:
        """The corner of the bounding box that has the smallest coordinates."""
        return tuple(along - self.radius for along in self.centre)

    @property
    def high(self) -> tuple[float, ...]:
        """The corner of the bounding box that has the largest coordinates."""
        return tuple(along + self.radius for along in self.centre)

    def contains(self, positions: ArrayLike) -> NDArray[np.bool_]:
        """Test whether each position is inside the circle or on it.

        Parameters
        ----------
        positions : array_like of shape (..., 2 or 3)

        Returns
        -------
        ndarray of bool, of shape (...)

        Examples
        --------
        >>> import flocksweep as fs
        >>> fs.Circle((0, 0), 5).contains([[1, 2], [6, 2]])
        array([ True, False])
        """
        return np.linalg.norm(np.subtract(positions, self.centre), axis=-1) <= self.radius


@dataclass(frozen=True, init=False)
class Rectangle:
    """Straight walls that are parallel to the axes: a rectangle, or in 3D a cuboid.

    Give it as the `walls` of a `Trajectory`, so that the classifier and the figures know the arena.

    Parameters
    ----------
    low, high : array_like of 2 or 3 numbers
        Two opposite corners. `low` has the smaller value on every axis.

    Examples
    --------
    >>> import flocksweep as fs
    >>> tank = fs.Rectangle(low=(0, 0), high=(60, 40))
    >>> tank.centre
    (30.0, 20.0)
    >>> fs.Trajectory([[[3, 4]]], walls=tank).walls
    Rectangle(low=(0.0, 0.0), high=(60.0, 40.0))
    """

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
        """The point half way between the corners."""
        return tuple((low + high) / 2 for low, high in zip(self.low, self.high, strict=True))

    def contains(self, positions: ArrayLike) -> NDArray[np.bool_]:
        """Test whether each position is inside the rectangle or on it.

        Parameters
        ----------
        positions : array_like of shape (..., 2 or 3)

        Returns
        -------
        ndarray of bool, of shape (...)

        Examples
        --------
        >>> import flocksweep as fs
        >>> fs.Rectangle((0, 0), (5, 5)).contains([[1, 2], [6, 2]])
        array([ True, False])
        """
        within = np.greater_equal(positions, self.low) & np.less_equal(positions, self.high)
        return np.asarray(within.all(axis=-1))


Walls = Circle | Rectangle


def checked_obstacles(given: Any, dimensions: int) -> tuple[Walls, ...]:
    """Return obstacles as a tuple, or raise an InputError that says what is wrong with them."""
    if not isinstance(given, list | tuple) or not all(isinstance(each, Walls) for each in given):
        raise InputError(f"obstacles must be a list of flocksweep.Circle and flocksweep.Rectangle, not {given!r}")
    for obstacle in given:
        if len(obstacle.low) != dimensions:
            raise InputError(f"obstacles: {obstacle} is in {len(obstacle.low)}D, but the particles in {dimensions}D")
    return tuple(given)
