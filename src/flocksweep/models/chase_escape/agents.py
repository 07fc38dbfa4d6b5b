"""The state of the agents, and geometry in the plane with complex numbers as vectors.

The chasers come first in the flock, and an agent keeps its index for the whole run.
"""

import math
from typing import Any

from flocksweep.engine.flock import LaneFlock
from flocksweep.engine.lanes import Rows
from flocksweep.support.jit import inline

# Rows of `flock.memory`, all zero at the start.
CAUGHT = 0
CAUGHT_AT = 1
LEG_ANGLE = 2  # of the present leg of a zigzag
LEG_TIME_LEFT = 3
SLIPPING = 4  # whether the escaper is running inward between two chasers
NEXT_VELOCITY = 5  # and the row after it
MEMORY_ROWS = 7

NOBODY = -1
COINCIDENT = 1e-12  # a vector this short has no direction


@inline
def vector(rows: Rows, agent: int) -> complex:
    """Read an agent's position or velocity as a complex number."""
    return complex(rows[0][agent], rows[1][agent])


@inline
def put(rows: Rows, agent: int, value: complex) -> None:
    """Write an agent's position or velocity."""
    rows[0][agent], rows[1][agent] = value.real, value.imag


@inline
def next_velocities(flock: LaneFlock) -> Rows:
    """Return the rows in which new velocities wait until every agent has chosen one."""
    return flock.memory[NEXT_VELOCITY], flock.memory[NEXT_VELOCITY + 1]


@inline
def chasers(p: Any) -> range:
    """Return the indices of the chasers."""
    return range(int(p.chasers))


@inline
def escapers(p: Any) -> range:
    """Return the indices of the escapers."""
    return range(int(p.chasers), int(p.chasers + p.escapers))


@inline
def is_free(flock: LaneFlock, agent: int) -> bool:
    """Whether the agent has not been caught. A chaser never is."""
    return flock.memory[CAUGHT, agent] == 0


@inline
def nearest(flock: LaneFlock, place: complex, among: range, excluded: int) -> int:
    """Find the free agent nearest to `place`, other than `excluded`. Return `NOBODY` if there is none."""
    found = NOBODY
    least_square = math.inf
    for agent in among:
        offset = vector(flock.position, agent) - place
        if dot(offset, offset) < least_square and agent != excluded and is_free(flock, agent):
            found = agent
            least_square = dot(offset, offset)
    return found


# Geometry


@inline
def dot(left: complex, right: complex) -> float:
    """Take the dot product of two vectors."""
    return left.real * right.real + left.imag * right.imag


@inline
def length(vector: complex) -> float:
    """Return the length of a vector."""
    return math.sqrt(dot(vector, vector))  # `abs` guards against overflow, at several times the cost


@inline
def with_length(vector: complex, wanted: float) -> complex:
    """Scale a vector to this length. A vector with no direction becomes zero."""
    present = length(vector)
    return vector * (wanted / present) if present > COINCIDENT else 0j


@inline
def at_most(vector: complex, longest: float) -> complex:
    """Shorten a vector if it is longer than `longest`."""
    return with_length(vector, longest) if dot(vector, vector) > longest * longest else vector


@inline
def over_square(vector: complex, offset: complex) -> complex:
    """Divide a vector by the squared length of `offset`. Agents that coincide get zero."""
    square = dot(offset, offset)
    return vector * (1 / square) if square > COINCIDENT**2 else 0j


@inline
def time_to_reach(offset: complex, velocity: complex, radius: float, growth: float) -> float:
    """Find when a point that moves from `offset` first lies in a circle about the origin, or infinity if never.

    The circle's radius begins at `radius`, and grows at the rate `growth`.
    """
    excess = dot(offset, offset) - radius * radius
    if excess <= 0:
        return 0.0
    closing = radius * growth - dot(offset, velocity)
    discriminant = closing * closing - (dot(velocity, velocity) - growth * growth) * excess
    if discriminant < 0:
        return math.inf
    # This form of the quadratic's root also holds when the point is exactly as fast as the circle.
    denominator = closing + math.sqrt(discriminant)
    return excess / denominator if denominator > 0 else math.inf
