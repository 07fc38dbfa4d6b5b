"""The social potential model, one pair at a time."""

import numpy as np


def pair_force(p, offset, relative_velocity):
    """The force on a particle from another at this offset."""
    distance = np.linalg.norm(offset)
    if not 0 < distance < (p.cutoff or np.inf):
        return np.zeros_like(offset)
    towards, gap = offset / distance, distance + p.body_length
    attraction = p.attraction_strength * np.exp(-p.attraction_decay * gap)
    repulsion = p.repulsion_strength * np.exp(-p.repulsion_decay * gap)
    coupling = min(p.alignment_strength / gap**p.alignment_exponent, 0.5 / p.time_step)
    alignment = relative_velocity - p.alignment_exponent * (relative_velocity @ offset) * towards / gap
    return (attraction - repulsion) * towards + coupling * alignment


def slowed(p, velocities, time):
    """The solution of v' = −G|v|v."""
    return velocities / (1 + p.friction * np.linalg.norm(velocities, axis=1, keepdims=True) * time)


def step(p, positions, velocities, uniforms):
    half = p.time_step / 2
    positions, velocities = positions + half * velocities, slowed(p, velocities, half)
    forces = [
        sum(pair_force(p, positions[other] - positions[me], velocities[other] - velocities[me]) for other in range(p.n))
        for me in range(p.n)
    ]
    velocities = slowed(p, velocities + p.time_step * np.array(forces), half)
    return positions + half * velocities, velocities
