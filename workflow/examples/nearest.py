"""Vicsek's rule over the k nearest, however far they are (Ballerini et al. 2008; Ginelli and Chaté 2010)."""

import numpy as np

import flocksweep as fs


def step(flock, p, rng):
    mean = flock.velocities + flock.velocities[flock.nearest(p.k)].sum(axis=1)
    angle = np.arctan2(mean[:, 1], mean[:, 0]) + p.noise * rng.uniform(-0.5, 0.5, p.n)
    flock.velocities = p.speed * np.c_[np.cos(angle), np.sin(angle)]
    flock.positions += flock.velocities


MODEL = fs.step_model(step, {"n": 100, "box": 10.0, "k": 7, "speed": 0.5, "noise": 1.0})
