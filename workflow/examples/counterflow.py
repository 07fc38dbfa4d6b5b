"""People who walk both ways along a corridor, and fall into lanes (after Helbing and Molnár 1995)."""

import numpy as np

import flocksweep as fs
from flocksweep.vectors import exp, norm, unit, where


def sense(me, other, p):
    return -p.repulsion * exp((p.diameter - other.distance) / 0.3) * unit(other.offset)


def steer(me, push, p, random):
    wanted = where(me.role == "east", p.speed, -p.speed) * np.eye(p.dimensions)[0]
    force = (wanted - me.velocity) / 0.5 + push - 10 * exp(-norm(me.wall) / 0.2) * unit(me.wall)
    return me.velocity + p.time_step * force + p.noise * np.sqrt(p.time_step) * random.normal(size=p.dimensions)


def lane_order(run, p):
    """1 if all who are level with a person, across the corridor, go that person's way. Small if they are mixed."""
    across, way = run.positions[-1, :, 1:], np.where(run.traits["role"] == "east", 1, -1)
    is_level = np.linalg.norm(across[:, None] - across, axis=2) < 0.25
    return np.mean((is_level @ way / is_level.sum(axis=1)) ** 2)


CORRIDOR = {"n": 100, "box": 30.0, "box_y": 6.0, "walls": "channel", "radius": 2.0, "time_step": 0.02}
MODEL = fs.pair_model(
    sense,
    steer,
    {**CORRIDOR, "speed": 1.3, "diameter": 0.6, "repulsion": 4.0, "noise": 0.14},
    traits=lambda p, rng: {"role": np.resize(["east", "west"], p.n)},
    measures={"lane_order": lane_order},
)
