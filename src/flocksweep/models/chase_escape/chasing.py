"""Where a chaser wants to go."""

from typing import Any

from flocksweep.engine.flock import LaneFlock
from flocksweep.models.chase_escape.agents import NOBODY, chasers, escapers, nearest, vector
from flocksweep.models.chase_escape.avoidance import collision_term, spring, wall_term
from flocksweep.models.chase_escape.plane import at_most, dot, length, over_square, time_to_reach, with_length
from flocksweep.support.jit import inline


@inline
def predicted(p: Any, to_prey: complex, prey_velocity: complex, speed: float) -> complex:
    """Equation 10, as an offset from the chaser: the first point of interception, or as far ahead as it looks."""
    return to_prey + prey_velocity * min(time_to_reach(to_prey, prey_velocity, 0.0, speed), p.prediction_time)


@inline
def chase_term(p: Any, to_prey: complex, prey_velocity: complex, velocity: complex) -> complex:
    """Equation 9. Friction falls with the squared distance, as in 11 and 14, not with the squared relative speed."""
    aim = with_length(predicted(p, to_prey, prey_velocity, length(velocity)), 1.0)
    return with_length(aim + p.chase_friction * over_square(prey_velocity - velocity, to_prey), p.chaser_speed)


@inline
def repulsion_term(flock: LaneFlock, p: Any, me: int) -> complex:
    """Equations 11 and 12, within the range only: beyond it the printed sum would attract."""
    here, velocity, push = vector(flock.position, me), vector(flock.velocity, me), 0j
    for other in chasers(p):
        away = here - vector(flock.position, other)
        if other != me and dot(away, away) < p.repulsion_range**2:
            friction = over_square(vector(flock.velocity, other) - velocity, away)
            push += spring(away, p.repulsion_range) + p.pack_friction * friction
    return with_length(push, p.chaser_repulsion * p.chaser_speed)


@inline
def chaser_preference(flock: LaneFlock, p: Any, me: int) -> complex:
    """Equation 13, held to the top speed. Some escaper must still be free."""
    here, velocity = vector(flock.position, me), vector(flock.velocity, me)
    prey = nearest(flock, here, escapers(p), NOBODY)
    preferred = (
        wall_term(p, here, velocity, p.chaser_speed)
        + collision_term(flock, p, me, chasers(p), p.chaser_speed)
        + chase_term(p, vector(flock.position, prey) - here, vector(flock.velocity, prey), velocity)
        + repulsion_term(flock, p, me)
    )
    return at_most(preferred, p.chaser_speed)
