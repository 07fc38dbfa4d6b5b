"""Soft discs that each swim along an angle of their own. Where the angles turn slowly, the discs jam into a cluster."""

import numpy as np

import flocksweep as fs


def step(flock, p, rng):
    angles = flock.traits["angle"] + rng.normal(0, np.sqrt(2 * p.turning * p.time_step), p.n)
    flock.traits["angle"] = angles
    i, _, offsets = flock.pairs(p.radius)
    pushes = p.stiffness * offsets * (1 - p.radius / np.linalg.norm(offsets, axis=1, keepdims=True))
    pushed = np.stack([np.bincount(i, component, p.n) for component in pushes.T], axis=1)
    flock.velocities = np.stack([np.cos(angles), np.sin(angles)], axis=1) + pushed
    flock.positions += p.time_step * flock.velocities


def traits(p, rng):
    return {"angle": rng.uniform(-np.pi, np.pi, p.n)}


PARAMETERS = {"n": 700, "box": 30.0, "radius": 1.0, "stiffness": 25.0, "turning": 0.005, "time_step": 0.02}
MODEL = fs.step_model(step, PARAMETERS, traits=traits)
