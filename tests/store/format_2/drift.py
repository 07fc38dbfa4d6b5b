"""Particles that drift at their first velocities, so that `pace` equals `speed`."""

import numpy as np

import flocksweep as fs


def step(flock, p, rng):
    flock.positions += flock.velocities


def pace(run, p):
    return np.linalg.norm(run.velocities, axis=2).mean()


MODEL = fs.step_model(step, {"n": 6, "box": 5.0, "speed": 0.1}, measures={"pace": pace})
