"""Swarmalators, whose places and phases act on each other (O'Keeffe, Hong and Strogatz 2017)."""

import numpy as np

import flocksweep as fs
from flocksweep.vectors import cos, sin


def sense(me, other, p):
    lead, nearness = other.phase - me.phase, 1 / other.distance
    return other.offset * nearness * (1 + p.J * cos(lead) - nearness), p.K * sin(lead) * nearness


def steer(me, sensed, p, random):
    pull, phase_pull = sensed
    return pull / p.n, {"phase": (me.phase + p.time_step * phase_pull / p.n) % (2 * np.pi)}


def phase_wave(run, p):
    """S, which is 1 if the phase follows the angle about the centre, one way round or the other."""
    offsets = fs.measures.from_centre(run)
    angle, phase = np.arctan2(offsets[..., 1], offsets[..., 0]), run.history["phase"]
    return max(abs(np.exp(1j * (angle + way * phase)).mean(axis=1)).mean() for way in (1, -1))


def synchrony(run, p):
    return abs(np.exp(1j * run.history["phase"]).mean(axis=1)).mean()


MODEL = fs.pair_model(
    sense,
    steer,
    {"n": 60, "J": 1.0, "K": -0.75, "start_side": 2.0, "time_step": 0.1},
    traits=lambda p, rng: {"phase": rng.uniform(0, 2 * np.pi, p.n)},
    measures={"phase_wave": phase_wave, "synchrony": synchrony},
)
