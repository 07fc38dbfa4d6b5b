"""The social potential model, one pair at a time."""

import numpy as np


def interact(p, distance):
    return 0 < distance < (p.cutoff or np.inf)


def coupling(p, distance):
    if not interact(p, distance):
        return 0
    return min(p.alignment_strength / (distance + p.body_length) ** p.alignment_exponent, 0.5 / p.time_step)


def alignment_scales(p, positions):
    """For each particle, the factor that holds the sum of its couplings to 1 / time_step."""
    sums = [sum(coupling(p, np.linalg.norm(other - me)) for other in positions) for me in positions]
    return 1 / np.maximum(p.time_step * np.array(sums), 1)


def pair_force(p, offset, relative_velocity, scale=1):
    """The force on a particle from another at this offset."""
    distance = np.linalg.norm(offset)
    if not interact(p, distance):
        return np.zeros_like(offset)
    towards, gap = offset / distance, distance + p.body_length
    attraction = p.attraction_strength * np.exp(-p.attraction_decay * gap)
    repulsion = p.repulsion_strength * np.exp(-p.repulsion_decay * gap)
    alignment = relative_velocity - p.alignment_exponent * (relative_velocity @ offset) * towards / gap
    return (attraction - repulsion) * towards + scale * coupling(p, distance) * alignment


def slowed(p, velocities, time):
    """The solution of v' = −G|v|v."""
    return velocities / (1 + p.friction * np.linalg.norm(velocities, axis=1, keepdims=True) * time)


def step(p, positions, velocities, uniforms):
    half = p.time_step / 2
    scales = alignment_scales(p, positions - half * velocities) if uniforms.step else np.ones(p.n)  # of the last kick
    positions, velocities = positions + half * velocities, slowed(p, velocities, half)
    forces = np.zeros_like(positions)
    for me, other in np.ndindex(p.n, p.n):
        offset, relative_velocity = positions[other] - positions[me], velocities[other] - velocities[me]
        forces[me] += pair_force(p, offset, relative_velocity, min(scales[me], scales[other]))
    velocities = slowed(p, velocities + p.time_step * forces, half)
    return positions + half * velocities, velocities
