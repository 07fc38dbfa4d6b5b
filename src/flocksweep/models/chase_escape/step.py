"""One step of the hunt: everyone decides, then everyone moves."""

import math
from typing import Any

from flocksweep.engine.flock import LaneFlock
from flocksweep.models.chase_escape.agents import (
    CAUGHT,
    CAUGHT_AT,
    chasers,
    escapers,
    is_free,
    next_velocities,
    put,
    vector,
)
from flocksweep.models.chase_escape.chasing import chaser_preference
from flocksweep.models.chase_escape.escaping import escaper_preference
from flocksweep.models.chase_escape.plane import at_most, time_to_reach
from flocksweep.support.jit import inline


@inline
def relaxed(p: Any, velocity: complex, preferred: complex) -> complex:
    """The velocity a step later. Exponential relaxation cannot overshoot, however long the step."""
    change = (preferred - velocity) * -math.expm1(-p.time_step / p.relaxation_time)
    return velocity + at_most(change, p.acceleration * p.time_step)


@inline
def _anyone_free(flock: LaneFlock, p: Any) -> bool:
    free = False
    for escaper in escapers(p):
        free |= is_free(flock, escaper)
    return free


@inline
def _decide(flock: LaneFlock, p: Any) -> None:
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
    """Along the straight paths of this step, so that no fast pass jumps over the capture distance."""
    here, velocity, soonest = vector(flock.position, me), vector(flock.velocity, me), math.inf
    for chaser in chasers(p):
        offset, drift = vector(flock.position, chaser) - here, vector(flock.velocity, chaser) - velocity
        soonest = min(soonest, time_to_reach(offset, drift, p.capture_distance, 0.0))
    return soonest


@inline
def _travel(flock: LaneFlock, me: int, time: float) -> None:
    put(flock.position, me, vector(flock.position, me) + time * vector(flock.velocity, me))


@inline
def _move_escaper(flock: LaneFlock, p: Any, me: int) -> None:
    left = _time_to_capture(flock, p, me)
    _travel(flock, me, min(left, p.time_step))
    if left <= p.time_step:
        flock.memory[CAUGHT, me], flock.memory[CAUGHT_AT, me] = 1.0, flock.info.step * p.time_step + left
        put(flock.velocity, me, 0j)


@inline
def step(flock: LaneFlock, p: Any) -> int:
    if not _anyone_free(flock, p):
        return 0
    _decide(flock, p)
    for me in escapers(p):
        if is_free(flock, me):
            _move_escaper(flock, p, me)
    is_over = not _anyone_free(flock, p)
    for me in chasers(p):
        _travel(flock, me, p.time_step)
        if is_over:
            put(flock.velocity, me, 0j)
    return 0
