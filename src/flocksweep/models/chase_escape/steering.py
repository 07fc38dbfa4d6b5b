"""The velocity that each chaser and escaper prefers. Each `_term` function is one contribution to that velocity."""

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
    at_most,
    chasers,
    dot,
    escapers,
    is_free,
    length,
    nearest,
    over_square,
    time_to_reach,
    vector,
    with_length,
)
from flocksweep.support.jit import inline

_NEAR_WALL = 0.5  # an escaper tries to slip between the chasers when C_wall is above this


# Both kinds


@inline
def wall_term(p: Any, position: complex, velocity: complex, top_speed: float) -> complex:
    """Brake and head for the centre, once inside the soft wall (equations 5 and 6)."""
    depth = (length(position) - p.arena_radius) / p.wall_width
    if depth <= 0:
        return 0j
    return -(math.sin(math.pi / 2 * min(depth, 1.0)) ** 2) * (with_length(position, top_speed) + velocity)


@inline
def spring(away: complex, reach: float) -> complex:
    """Push along `away`, by as much as its length falls short of `reach` (in equations 7 and 11)."""
    return with_length(away, reach - length(away)) if dot(away, away) < reach * reach else 0j


@inline
def collision_term(flock: LaneFlock, p: Any, me: int, kind: range, top_speed: float) -> complex:
    """Move away from agents of the same kind that are within the capture distance (equations 7 and 8)."""
    here = vector(flock.position, me)
    push = 0j
    for other in kind:
        if other != me and is_free(flock, other):
            push += spring(here - vector(flock.position, other), p.capture_distance)
    return with_length(push, top_speed)


# Chasers


@inline
def predicted(p: Any, to_prey: complex, prey_velocity: complex, speed: float) -> complex:
    """Predict the prey's offset from the chaser at interception, at most `prediction_time` ahead (equation 10)."""
    return to_prey + prey_velocity * min(time_to_reach(to_prey, prey_velocity, 0.0, speed), p.prediction_time)


@inline
def chase_term(p: Any, to_prey: complex, prey_velocity: complex, velocity: complex) -> complex:
    """Head for the prey's predicted position, and match its velocity (equation 9).

    Friction falls with the squared distance, as in equations 11 and 14, and not with the squared relative speed.
    """
    aim = with_length(predicted(p, to_prey, prey_velocity, length(velocity)), 1.0)
    return with_length(aim + p.chase_friction * over_square(prey_velocity - velocity, to_prey), p.chaser_speed)


@inline
def repulsion_term(flock: LaneFlock, p: Any, me: int) -> complex:
    """Move away from other chasers in range (equations 11 and 12). Out of range, the printed sum would attract."""
    here, velocity = vector(flock.position, me), vector(flock.velocity, me)
    push = 0j
    for other in chasers(p):
        away = here - vector(flock.position, other)
        if other != me and dot(away, away) < p.repulsion_range**2:
            friction = over_square(vector(flock.velocity, other) - velocity, away)
            push += spring(away, p.repulsion_range) + p.pack_friction * friction
    return with_length(push, p.chaser_repulsion * p.chaser_speed)


@inline
def chaser_preference(flock: LaneFlock, p: Any, me: int) -> complex:
    """Add up a chaser's terms, and limit the sum to its top speed (equation 13). Some escaper must still be free."""
    here, velocity = vector(flock.position, me), vector(flock.velocity, me)
    prey = nearest(flock, here, escapers(p), NOBODY)
    preferred = (
        wall_term(p, here, velocity, p.chaser_speed)
        + collision_term(flock, p, me, chasers(p), p.chaser_speed)
        + chase_term(p, vector(flock.position, prey) - here, vector(flock.velocity, prey), velocity)
        + repulsion_term(flock, p, me)
    )
    return at_most(preferred, p.chaser_speed)


# Escapers


@inline
def escape_term(flock: LaneFlock, p: Any, me: int) -> complex:
    """Flee from the chasers that are within the sensing range (equation 14)."""
    here, velocity = vector(flock.position, me), vector(flock.velocity, me)
    push = 0j
    for chaser in chasers(p):
        away = here - vector(flock.position, chaser)
        if dot(away, away) < p.sensing_range**2:
            push += over_square(away - p.escape_friction * (velocity - vector(flock.velocity, chaser)), away)
    return with_length(push, p.escaper_speed)


@inline
def panic(p: Any, distance: float) -> float:
    """Give the panic, from 0 with no chaser in range to 1 with a chaser at distance zero (equation 15)."""
    return min(math.expm1(1 - distance / p.sensing_range) / (math.e - 1), 1.0) if distance < p.sensing_range else 0.0


@inline
def _two_uniforms(flock: LaneFlock, me: int) -> tuple[float, float]:
    """Draw two uniform numbers. The engine draws in lanes, so they pass through memory to become plain floats."""
    first, second, _, _ = uniforms(flock, load(flock.ids, me), 0)
    store(flock.scratch, 0, double(first), 1)
    store(flock.scratch, 1, double(second), 1)
    return flock.scratch[0], flock.scratch[1]


@inline
def zigzag_term(flock: LaneFlock, p: Any, me: int, chaser_distance: float) -> complex:
    """Begin a straight leg of a zigzag, or continue one. The term is zero if the escaper is not zigzagging."""
    memory = flock.memory
    if p.arena_radius - length(vector(flock.position, me)) <= p.zigzag_distance:
        memory[LEG_TIME_LEFT, me] = 0.0
    elif memory[LEG_TIME_LEFT, me] <= 0 and panic(p, chaser_distance) > p.panic_threshold:
        turn, share = _two_uniforms(flock, me)
        memory[LEG_ANGLE, me] = math.tau * turn
        memory[LEG_TIME_LEFT, me] = (p.zigzag_distance + share * (p.arena_radius - p.zigzag_distance)) / p.escaper_speed
    if memory[LEG_TIME_LEFT, me] <= 0:
        return 0j
    memory[LEG_TIME_LEFT, me] -= p.time_step
    return cmath.rect(p.escaper_speed, memory[LEG_ANGLE, me])


@inline
def wall_closeness(p: Any, position: complex) -> float:
    """Give C_wall, which rises from 0 to 1 towards the wall (equation 17)."""
    room = (p.arena_radius - 2 * p.wall_width - length(position)) / p.zigzag_distance
    return math.cos(math.pi / 2 * max(room, 0.0)) ** 2 if room < 1 else 0.0


@inline
def along_wall(position: complex, velocity: complex, closeness: float) -> complex:
    """Remove the share `closeness` of the velocity's radial part (equation 16)."""
    outward = with_length(position, 1.0)
    return velocity - closeness * dot(outward, velocity) * outward


@inline
def _passes_first(p: Any, heading: complex, to_chaser: complex) -> bool:
    """Whether the escaper is first to reach the point of its path that is nearest the chaser (equations 19 to 21)."""
    foot = dot(heading, to_chaser) * heading
    return length(foot) / p.escaper_speed < (length(to_chaser - foot) - p.capture_distance) / p.chaser_speed


@inline
def slip_term(flock: LaneFlock, p: Any, here: complex, closest: int) -> complex:
    """Run inward between the two nearest chasers (equations 18 to 21). The term is zero if there is no such gap."""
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
    """Add up an escaper's terms (equation 22). A fleeing escaper always prefers its top speed."""
    here = vector(flock.position, me)
    closest = nearest(flock, here, chasers(p), NOBODY)
    closeness = wall_closeness(p, here)
    flight = zigzag_term(flock, p, me, length(vector(flock.position, closest) - here))
    if flight == 0:
        flight = escape_term(flock, p, me)
    slip = slip_term(flock, p, here, closest) if closeness > _NEAR_WALL else 0j
    # Past the gap, the chasers drive the escaper inward. Sliding along the wall would turn it back towards them.
    slipping = slip != 0 or (flock.memory[SLIPPING, me] != 0 and dot(flight, here) < 0)
    flock.memory[SLIPPING, me] = slipping
    preferred = (slip if slip != 0 else flight) + collision_term(flock, p, me, escapers(p), p.escaper_speed)
    if not slipping:
        preferred = along_wall(here, preferred, closeness)
    # The wall's push is radial. Projected as the source prints it, the push would vanish and let the escaper out.
    preferred += wall_term(p, here, vector(flock.velocity, me), p.escaper_speed)
    if slipping or flight != 0:
        return with_length(preferred, p.escaper_speed)
    return at_most(preferred, p.escaper_speed)
