"""One step of the hunt: every agent chooses its velocity, and then all of them move."""

import math
from typing import Any

from flocksweep.engine.flock import LaneFlock
from flocksweep.models.chase_escape.agents import (
    CAUGHT,
    CAUGHT_AT,
    at_most,
    chasers,
    escapers,
    is_free,
    next_velocities,
    put,
    time_to_reach,
    vector,
)
from flocksweep.models.chase_escape.steering import chaser_preference, escaper_preference
from flocksweep.support.jit import inline


@inline
def relaxed(p: Any, velocity: complex, preferred: complex) -> complex:
    """Move a velocity one step towards the preferred one. Exponential relaxation cannot overshoot."""
    change = (preferred - velocity) * -math.expm1(-p.time_step / p.relaxation_time)
    return velocity + at_most(change, p.acceleration * p.time_step)


@inline
def _anyone_free(flock: LaneFlock, p: Any) -> bool:
    free = False
    for escaper in escapers(p):
        free |= is_free(flock, escaper)
    return free


@inline
def _choose_velocities(flock: LaneFlock, p: Any) -> None:
    chosen = next_velocities(flock)
    for me in range(flock.info.n):
        if is_free(flock, me):
            preferred = chaser_preference(flock, p, me) if me < p.chasers else escaper_preference(flock, p, me)
            put(chosen, me, relaxed(p, vector(flock.velocity, me), preferred))
    for me in range(flock.info.n):
        if is_free(flock, me):
            put(flock.velocity, me, vector(chosen, me))


@inline
def _time_to_capture(flock: LaneFlock, p: Any, me: int) -> float:
    """The time until a chaser reaches this escaper, along their straight paths. So no fast pass can be missed."""
    here, velocity = vector(flock.position, me), vector(flock.velocity, me)
    soonest = math.inf
    for chaser in chasers(p):
        offset = vector(flock.position, chaser) - here
        relative_velocity = vector(flock.velocity, chaser) - velocity
        soonest = min(soonest, time_to_reach(offset, relative_velocity, p.capture_distance, 0.0))
    return soonest


@inline
def _travel(flock: LaneFlock, me: int, time: float) -> None:
    put(flock.position, me, vector(flock.position, me) + time * vector(flock.velocity, me))


@inline
def _move_escaper(flock: LaneFlock, p: Any, me: int) -> None:
    time_left = _time_to_capture(flock, p, me)
    _travel(flock, me, min(time_left, p.time_step))
    if time_left <= p.time_step:
        flock.memory[CAUGHT, me] = 1.0
        flock.memory[CAUGHT_AT, me] = flock.info.step * p.time_step + time_left
        put(flock.velocity, me, 0j)


@inline
def step(flock: LaneFlock, p: Any) -> int:
    """Take one step, unless every escaper is caught. It returns 0 tiles, so the engine has nothing left to move."""
    if not _anyone_free(flock, p):
        return 0
    _choose_velocities(flock, p)
    for me in escapers(p):
        if is_free(flock, me):
            _move_escaper(flock, p, me)
    is_over = not _anyone_free(flock, p)
    for me in chasers(p):
        _travel(flock, me, p.time_step)
        if is_over:
            put(flock.velocity, me, 0j)
    return 0
