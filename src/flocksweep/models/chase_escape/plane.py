"""Geometry in the plane, with complex numbers as vectors."""

import math

from flocksweep.support.jit import inline

COINCIDENT = 1e-12  # a vector this short has no direction


@inline
def dot(left: complex, right: complex) -> float:
    return left.real * right.real + left.imag * right.imag


@inline
def length(vector: complex) -> float:
    return math.sqrt(dot(vector, vector))  # `abs` guards against overflow, at several times the cost


@inline
def with_length(vector: complex, wanted: float) -> complex:
    """The vector stretched to this length, or zero if it has no direction."""
    present = length(vector)
    return vector * (wanted / present) if present > COINCIDENT else 0j


@inline
def at_most(vector: complex, longest: float) -> complex:
    return with_length(vector, longest) if dot(vector, vector) > longest * longest else vector


@inline
def over_square(vector: complex, offset: complex) -> complex:
    """The vector over the squared length of an offset. Coincident agents exert nothing on each other."""
    square = dot(offset, offset)
    return vector * (1 / square) if square > COINCIDENT**2 else 0j


@inline
def time_to_reach(offset: complex, velocity: complex, radius: float, growth: float) -> float:
    """When a point moving from `offset` first lies in a growing circle about the origin; infinity if never."""
    excess = dot(offset, offset) - radius * radius
    if excess <= 0:
        return 0.0
    closing = radius * growth - dot(offset, velocity)
    discriminant = closing * closing - (dot(velocity, velocity) - growth * growth) * excess
    if discriminant < 0:
        return math.inf
    # This form of the quadratic's root also holds when the point is exactly as fast as the circle.
    pace = closing + math.sqrt(discriminant)
    return excess / pace if pace > 0 else math.inf
