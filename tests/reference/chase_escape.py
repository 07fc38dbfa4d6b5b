"""Chase and escape, one agent at a time. It finds roots with NumPy, where the kernel has a closed form."""

from dataclasses import dataclass, field

import numpy as np
from numpy.linalg import norm

ZERO = np.zeros(2)


@dataclass
class Memory:
    """What lasts from step to step, by the agent's index."""

    time: float = 0.0
    caught_at: dict = field(default_factory=dict)
    legs: dict = field(default_factory=dict)  # angle, time left
    slipping: set = field(default_factory=set)


def unit(vector):
    return vector / norm(vector) if norm(vector) > 1e-12 else ZERO


def limited(vector, most):
    return unit(vector) * min(norm(vector), most)


def first_root(*coefficients):
    return min((root.real for root in np.roots(coefficients) if root.imag == 0 and root.real >= 0), default=np.inf)


def wall(p, x, v, top):
    if norm(x) <= p.arena_radius:
        return ZERO
    inside = norm(x) < p.arena_radius + p.wall_width
    s = -(np.sin(np.pi / (2 * p.wall_width) * (norm(x) - p.arena_radius)) ** 2) if inside else -1
    return s * (top * unit(x) + v)


def collision(p, x, me, kind, top):
    offsets = [x[me] - x[other] for other in kind]
    return top * unit(sum(max(p.capture_distance - norm(d), 0) * unit(d) for d in offsets))


def chase(p, x, v, me, prey):
    d = x[prey] - x[me]
    meeting = first_root(v[prey] @ v[prey] - v[me] @ v[me], 2 * d @ v[prey], d @ d)
    aim = x[prey] + v[prey] * min(meeting, p.prediction_time)
    return p.chaser_speed * unit(unit(aim - x[me]) + p.chase_friction * (v[prey] - v[me]) / (d @ d))


def repulsion(p, x, v, me):
    summed = ZERO
    for other in range(p.chasers):
        d = x[me] - x[other]
        if 0 < norm(d) < p.repulsion_range:
            summed = summed + (p.repulsion_range - norm(d)) * unit(d) + p.pack_friction * (v[other] - v[me]) / (d @ d)
    return p.chaser_repulsion * p.chaser_speed * unit(summed)


def chaser(p, x, v, me, free):
    prey = min(free, key=lambda escaper: norm(x[escaper] - x[me]))
    general = wall(p, x[me], v[me], p.chaser_speed) + collision(p, x, me, range(p.chasers), p.chaser_speed)
    return limited(general + chase(p, x, v, me, prey) + repulsion(p, x, v, me), p.chaser_speed)


def escape(p, x, v, me, sensed):
    terms = [(x[me] - x[c] - p.escape_friction * (v[me] - v[c])) / norm(x[me] - x[c]) ** 2 for c in sensed]
    return p.escaper_speed * unit(sum(terms, ZERO))


def zigzag(p, x, me, sensed, memory, uniforms):
    angle, left = memory.legs.pop(me, (0, 0))
    if p.arena_radius - norm(x[me]) <= p.zigzag_distance:
        return None
    if left <= 0:
        panic = (np.exp(1 - norm(x[sensed[0]] - x[me]) / p.sensing_range) - 1) / (np.e - 1) if sensed else 0
        if panic <= p.panic_threshold:
            return None
        turn, share = uniforms[0][me, :2]
        angle, left = 2 * np.pi * turn, np.interp(share, [0, 1], [p.zigzag_distance, p.arena_radius]) / p.escaper_speed
    memory.legs[me] = angle, left - p.time_step
    return p.escaper_speed * np.array([np.cos(angle), np.sin(angle)])


def c_wall(p, x):
    if p.arena_radius - norm(x) < 2 * p.wall_width:
        return 1
    if p.arena_radius - norm(x) < 2 * p.wall_width + p.zigzag_distance:
        return np.cos(np.pi / (2 * p.zigzag_distance) * (norm(x) - p.arena_radius + 2 * p.wall_width)) ** 2
    return 0


def slip(p, x, me, sensed):
    if c_wall(p, x[me]) <= 0.5 or len(sensed) < 2:
        return None
    e = unit(x[sensed[0]] - x[me] + x[sensed[1]] - x[me])
    for c in sensed[:2]:
        foot = x[me] + e * (e @ (x[c] - x[me]))
        if norm(foot - x[me]) / p.escaper_speed >= (norm(foot - x[c]) - p.capture_distance) / p.chaser_speed:
            return None
    return p.escaper_speed * e if e @ x[me] < 0 else None


def escaper(p, x, v, me, free, memory, uniforms):
    distances = norm(x[: p.chasers] - x[me], axis=1)
    sensed = [c for c in np.argsort(distances) if distances[c] < p.sensing_range]
    leg, gap = zigzag(p, x, me, sensed, memory, uniforms), slip(p, x, me, sensed)
    flight = escape(p, x, v, me, sensed) if leg is None else leg
    if gap is not None:
        flight = gap
        memory.slipping.add(me)
    elif flight @ x[me] >= 0:
        memory.slipping.discard(me)
    w = np.eye(2) - (0 if me in memory.slipping else c_wall(p, x[me])) * np.outer(unit(x[me]), unit(x[me]))
    force = w @ (flight + collision(p, x, me, free, p.escaper_speed)) + wall(p, x[me], v[me], p.escaper_speed)
    return p.escaper_speed * unit(force) if flight.any() else limited(force, p.escaper_speed)


def contact(p, d, u):
    return 0 if norm(d) <= p.capture_distance else first_root(u @ u, 2 * d @ u, d @ d - p.capture_distance**2)


def step(p, positions, velocities, uniforms, memory=None):
    memory = memory or Memory()
    free = [me for me in range(p.chasers, p.n) if me not in memory.caught_at]
    if not free:
        return positions, velocities
    x, v = positions, velocities
    new = np.zeros_like(v)
    for me in [*range(p.chasers), *free]:
        preferred = escaper(p, x, v, me, free, memory, uniforms) if me in free else chaser(p, x, v, me, free)
        relaxed = preferred + (v[me] - preferred) * np.exp(-p.time_step / p.relaxation_time)
        new[me] = v[me] + limited(relaxed - v[me], p.acceleration * p.time_step)
    moved = x + new * p.time_step
    for me in free:
        soonest = min(contact(p, x[c] - x[me], new[c] - new[me]) for c in range(p.chasers))
        if soonest <= p.time_step:
            memory.caught_at[me] = memory.time + soonest
            moved[me], new[me] = x[me] + soonest * new[me], 0
    memory.time += p.time_step
    return moved, np.zeros_like(v) if len(memory.caught_at) == p.escapers else new
