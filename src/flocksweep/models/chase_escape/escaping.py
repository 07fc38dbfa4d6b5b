"""Where an escaper wants to go."""

import cmath
import math
from typing import Any

from flocksweep.engine.flock import LaneFlock
from flocksweep.engine.lanes import double, load, store
from flocksweep.engine.random import uniforms
from flocksweep.models.chase_escape.agents import (
    LEG_ANGLE,
    LEG_TIME_LEFT,
    NOBODY,
    SLIPPING,
    chasers,
    escapers,
    nearest,
    vector,
)
from flocksweep.models.chase_escape.avoidance import collision_term, wall_term
from flocksweep.models.chase_escape.plane import at_most, dot, length, over_square, with_length
from flocksweep.support.jit import inline

_NEAR_WALL = 0.5  # of C_wall


@inline
def escape_term(flock: LaneFlock, p: Any, me: int) -> complex:
    """Equation 14."""
    here, velocity, push = vector(flock.position, me), vector(flock.velocity, me), 0j
    for chaser in chasers(p):
        away = here - vector(flock.position, chaser)
        if dot(away, away) < p.sensing_range**2:
            push += over_square(away - p.escape_friction * (velocity - vector(flock.velocity, chaser)), away)
    return with_length(push, p.escaper_speed)


@inline
def panic(p: Any, distance: float) -> float:
    """Equation 15: from 0 with no chaser in range to 1 with one on the spot."""
    return min(math.expm1(1 - distance / p.sensing_range) / (math.e - 1), 1.0) if distance < p.sensing_range else 0.0


@inline
def _two_uniforms(flock: LaneFlock, me: int) -> tuple[float, float]:
    first, second, _, _ = uniforms(flock, load(flock.ids, me), 0)
    store(flock.scratch, 0, double(first), 1)
    store(flock.scratch, 1, double(second), 1)
    return flock.scratch[0], flock.scratch[1]


@inline
def zigzag_term(flock: LaneFlock, p: Any, me: int, danger: float) -> complex:
    """Begin or go on with a straight leg, `danger` from the nearest chaser. Zero if the escaper is on none."""
    memory = flock.memory
    if p.arena_radius - length(vector(flock.position, me)) <= p.zigzag_distance:
        memory[LEG_TIME_LEFT, me] = 0.0
    elif memory[LEG_TIME_LEFT, me] <= 0 and panic(p, danger) > p.panic_threshold:
        turn, share = _two_uniforms(flock, me)
        memory[LEG_ANGLE, me] = math.tau * turn
        memory[LEG_TIME_LEFT, me] = (p.zigzag_distance + share * (p.arena_radius - p.zigzag_distance)) / p.escaper_speed
    if memory[LEG_TIME_LEFT, me] <= 0:
        return 0j
    memory[LEG_TIME_LEFT, me] -= p.time_step
    return cmath.rect(p.escaper_speed, memory[LEG_ANGLE, me])


@inline
def wall_closeness(p: Any, position: complex) -> float:
    """Equation 17: C_wall."""
    room = (p.arena_radius - 2 * p.wall_width - length(position)) / p.zigzag_distance
    return math.cos(math.pi / 2 * max(room, 0.0)) ** 2 if room < 1 else 0.0


@inline
def along_wall(position: complex, velocity: complex, closeness: float) -> complex:
    """Equation 16: the velocity less this share of its radial part."""
    outward = with_length(position, 1.0)
    return velocity - closeness * dot(outward, velocity) * outward


@inline
def _passes_first(p: Any, heading: complex, to_chaser: complex) -> bool:
    """Equations 19 to 21: whether the escaper wins the race to the point of its path that is nearest the chaser."""
    foot = dot(heading, to_chaser) * heading
    return length(foot) / p.escaper_speed < (length(to_chaser - foot) - p.capture_distance) / p.chaser_speed


@inline
def slip_term(flock: LaneFlock, p: Any, here: complex, closest: int) -> complex:
    """Equations 18 to 21: the run inward between the two nearest sensed chasers. Zero if there is no such gap."""
    second = nearest(flock, here, chasers(p), closest)
    if second == NOBODY:
        return 0j
    to_closest, to_second = vector(flock.position, closest) - here, vector(flock.position, second) - here
    heading = with_length(to_closest + to_second, 1.0)
    if length(to_second) >= p.sensing_range or dot(heading, here) >= 0:
        return 0j
    is_open = _passes_first(p, heading, to_closest) and _passes_first(p, heading, to_second)
    return p.escaper_speed * heading if is_open else 0j


@inline
def escaper_preference(flock: LaneFlock, p: Any, me: int) -> complex:
    """Equation 22, at top speed if the escaper is fleeing."""
    here = vector(flock.position, me)
    closest, closeness = nearest(flock, here, chasers(p), NOBODY), wall_closeness(p, here)
    flight = zigzag_term(flock, p, me, length(vector(flock.position, closest) - here))
    if flight == 0:
        flight = escape_term(flock, p, me)
    slip = slip_term(flock, p, here, closest) if closeness > _NEAR_WALL else 0j
    # Once through the gap the chasers drive it inward, and the projection would turn it back into them.
    slipping = slip != 0 or (flock.memory[SLIPPING, me] != 0 and dot(flight, here) < 0)
    flock.memory[SLIPPING, me] = slipping
    preferred = (slip if slip != 0 else flight) + collision_term(flock, p, me, escapers(p), p.escaper_speed)
    if not slipping:
        preferred = along_wall(here, preferred, closeness)
    # The wall's push is radial: projected as printed, it would vanish and let the escaper out.
    preferred += wall_term(p, here, vector(flock.velocity, me), p.escaper_speed)
    return with_length(preferred, p.escaper_speed) if slipping or flight != 0 else at_most(preferred, p.escaper_speed)
