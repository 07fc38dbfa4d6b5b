"""What both kinds keep away from: the wall, and their own kind."""

import math
from typing import Any

from flocksweep.engine.flock import LaneFlock
from flocksweep.models.chase_escape.agents import is_free, vector
from flocksweep.models.chase_escape.plane import dot, length, with_length
from flocksweep.support.jit import inline


@inline
def wall_term(p: Any, position: complex, velocity: complex, top_speed: float) -> complex:
    """Equations 5 and 6: within the wall, brake and head for the centre."""
    depth = (length(position) - p.arena_radius) / p.wall_width
    if depth <= 0:
        return 0j
    return -(math.sin(math.pi / 2 * min(depth, 1.0)) ** 2) * (with_length(position, top_speed) + velocity)


@inline
def spring(away: complex, reach: float) -> complex:
    """The push in equations 7 and 11: along `away`, by as much as that falls short of `reach`."""
    return with_length(away, reach - length(away)) if dot(away, away) < reach * reach else 0j


@inline
def collision_term(flock: LaneFlock, p: Any, me: int, kind: range, top_speed: float) -> complex:
    """Equations 7 and 8."""
    here, push = vector(flock.position, me), 0j
    for other in kind:
        if other != me and is_free(flock, other):
            push += spring(here - vector(flock.position, other), p.capture_distance)
    return with_length(push, top_speed)
