"""A group led by the few who know the way, which is along x (Couzin et al. 2005)."""

import numpy as np

import flocksweep as fs
from flocksweep.vectors import turn_towards, unit, where


def sense(me, other, p):
    too_near = other.distance < p.personal_space
    return too_near, too_near * unit(other.offset), unit(other.offset) + unit(other.velocity)


def steer(me, sensed, p, random):
    crowd, towards_crowd, social = sensed
    wanted = unit(where(crowd > 0, -towards_crowd, social + unit(me.velocity))) + p.goal_weight * me.goal
    return p.speed * turn_towards(me.velocity, wanted, p.turning_rate * p.time_step)


def traits(p, rng):
    return {"goal": np.outer(np.arange(p.n) < round(p.informed * p.n), np.eye(p.dimensions)[0])}


def accuracy(run, p):
    """The cosine between the goal and the way that the centre went."""
    return unit(run.positions[-1].mean(axis=0) - run.positions[0].mean(axis=0))[0]


PARAMETERS = {
    "n": 50,
    "informed": fs.parameter(0.1, "p", "share who know the goal", ge=0, le=1, at_start=True),
    "goal_weight": fs.parameter(0.5, "ω", "weight of the goal against the group", ge=0),
    **{"personal_space": 1.0, "radius": 6.0, "speed": 1.0, "turning_rate": 2.0, "time_step": 0.2},
}
MODEL = fs.pair_model(sense, steer, PARAMETERS, traits=traits, measures={"accuracy": accuracy})
