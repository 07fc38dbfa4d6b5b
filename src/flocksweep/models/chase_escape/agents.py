"""Who is where in the flock, and what each remembers. Chasers come first, and nobody ever changes place."""

import math
from typing import Any

from flocksweep.engine.flock import LaneFlock
from flocksweep.engine.lanes import Rows
from flocksweep.models.chase_escape.plane import dot
from flocksweep.support.jit import inline

# Rows of `flock.memory`, all zero at the start.
CAUGHT = 0
CAUGHT_AT = 1
LEG_ANGLE = 2  # of the present leg of a zigzag
LEG_TIME_LEFT = 3
SLIPPING = 4
NEXT_VELOCITY = 5  # and the row after it; held back until everyone has decided
MEMORY_ROWS = 7

NOBODY = -1


@inline
def vector(rows: Rows, agent: int) -> complex:
    return complex(rows[0][agent], rows[1][agent])


@inline
def put(rows: Rows, agent: int, value: complex) -> None:
    rows[0][agent], rows[1][agent] = value.real, value.imag


@inline
def next_velocities(flock: LaneFlock) -> Rows:
    return flock.memory[NEXT_VELOCITY], flock.memory[NEXT_VELOCITY + 1]


@inline
def chasers(p: Any) -> range:
    return range(int(p.chasers))


@inline
def escapers(p: Any) -> range:
    return range(int(p.chasers), int(p.chasers + p.escapers))


@inline
def is_free(flock: LaneFlock, agent: int) -> bool:
    return flock.memory[CAUGHT, agent] == 0


@inline
def nearest(flock: LaneFlock, place: complex, among: range, but: int) -> int:
    """The free agent nearest to a place, leaving one out; `NOBODY` if there is none."""
    found, least = NOBODY, math.inf
    for agent in among:
        offset = vector(flock.position, agent) - place
        if dot(offset, offset) < least and agent != but and is_free(flock, agent):
            found, least = agent, dot(offset, offset)
    return found
