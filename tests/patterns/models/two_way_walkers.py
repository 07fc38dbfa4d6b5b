"""Walkers who want to go opposite ways along x, and keep clear of each other. They sort themselves into lanes."""

import numpy as np

import flocksweep as fs
from flocksweep.vectors import unit, vector


def sense(me, other, p):
    return -p.stiffness * (p.radius - other.distance) * unit(other.offset)


def steer(me, push, p, random):
    return vector(me.way, 0) + push + p.noise * random.normal(size=2)


def traits(p, rng):
    return {"way": np.where(np.arange(p.n) < p.backwards * p.n, -1.0, 1.0)}


PARAMETERS = {"n": 150, "box": 16.0, "radius": 1.0, "stiffness": 6.0, "noise": 0.1, "backwards": 0.5, "time_step": 0.05}
MODEL = fs.pair_model(sense, steer, PARAMETERS, traits=traits)
