"""Three-vectors as tuples, for compiled loops. A 2D point has z = 0, and a box of side 0 is open space."""

import math

import numpy as np

from flocksweep.jit import inline
from flocksweep.trajectory import Floats

Vector = tuple[float, float, float]
ZERO = (0.0, 0.0, 0.0)


@inline
def ratio(top: float, bottom: float) -> float:
    """A quotient that is zero where there is nothing to divide by."""
    return top / bottom if bottom > 0 else 0.0


@inline
def plus(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@inline
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inline
def times(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@inline
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inline
def norm(a: Vector) -> float:
    return math.sqrt(dot(a, a))


@inline
def direction(a: Vector) -> Vector:
    return times(a, ratio(1.0, norm(a)))


@inline
def wrap(offset: float, box: float) -> float:
    return offset - box * np.rint(offset * ratio(1.0, box))


@inline
def between(a: Vector, b: Vector, box: float) -> Vector:
    """The shortest way from a to b."""
    return wrap(b[0] - a[0], box), wrap(b[1] - a[1], box), wrap(b[2] - a[2], box)


@inline
def at(positions: Floats, frame: int, particle: int) -> Vector:
    z = positions[frame, particle, 2] if positions.shape[2] == 3 else 0.0
    return positions[frame, particle, 0], positions[frame, particle, 1], z


@inline
def put(positions: Floats, frame: int, particle: int, a: Vector) -> None:
    positions[frame, particle, 0], positions[frame, particle, 1], positions[frame, particle, 2] = a
