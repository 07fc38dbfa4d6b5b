"""How long patterns last, and what they turn into, from labels over time."""

import math

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike
from scipy.special import gammaincinv

from flocksweep.analysis.intervals import wilson
from flocksweep.patterns.labels import PATTERNS
from flocksweep.study.runs import KeyColumns
from flocksweep.study.study import Study
from flocksweep.trajectory import Floats

_UNSETTLED = PATTERNS.index("unsettled")


def states(labels: np.ndarray) -> np.ndarray:
    """Pattern numbers along the last axis, without flicker.

    A pattern begins when two windows in a row have it, and lasts until another does. `unsettled` begins none, and
    stands for the time before the first.
    """
    begins = np.zeros(labels.shape, bool)
    begins[..., :-1] = (labels[..., :-1] == labels[..., 1:]) & (labels[..., :-1] != _UNSETTLED)
    latest = np.maximum.accumulate(np.where(begins, np.arange(labels.shape[-1], dtype=np.int32), -1), axis=-1)
    return np.where(latest >= 0, np.take_along_axis(labels, latest, axis=-1), _UNSETTLED)


def lifetime(steps_seen: float, endings: int) -> dict[str, float]:
    """The mean of an exponential lifetime, with its exact Poisson interval. Spells cut off by a run's end count as
    time seen, so a pattern that never ended has only a lower bound."""
    return {
        "lifetime": steps_seen / endings if endings else math.inf,
        "lifetime_low": steps_seen / float(gammaincinv(endings + 1, 0.975)),
        "lifetime_high": steps_seen / float(gammaincinv(endings, 0.025)) if endings else math.inf,
    }


def lifetime_tables(study: Study, keys: KeyColumns, labels: np.ndarray) -> dict[str, pa.Table]:
    """From pattern numbers of shape (replicates, points, segments)."""
    held, kinds = states(labels), len(PATTERNS)
    lengths = np.array([segment.steps for segment in study.segments[1:]])
    point = np.arange(study.point_count)[:, None]
    seen, moves = np.zeros((study.point_count, kinds)), np.zeros((study.point_count, kinds, kinds), np.int64)
    for run in held:
        np.add.at(seen, (point, run[:, :-1]), np.broadcast_to(lengths, run[:, 1:].shape))
        np.add.at(moves, (point, run[:, :-1], run[:, 1:]), run[:, :-1] != run[:, 1:])
    seen[:, _UNSETTLED] = moves[:, _UNSETTLED] = 0
    names, (at, pattern), changes = pa.array(PATTERNS), np.nonzero(seen), np.nonzero(moves)
    steps, endings = seen[at, pattern], moves.sum(axis=2)[at, pattern]
    estimates = list(map(lifetime, steps, endings))
    lifetimes = {"pattern": names.take(pattern), "steps_seen": steps, "endings": endings}
    lifetimes |= {name: np.array([each[name] for each in estimates]) for name in lifetime(1, 1)}
    transitions = {"pattern": names.take(changes[1]), "next_pattern": names.take(changes[2]), "count": moves[changes]}
    return {
        "lifetimes": pa.table(keys.of_points(at) | lifetimes),
        "transitions": pa.table(keys.of_points(changes[0]) | transitions),
    }


def kaplan_meier(times: ArrayLike, caught: ArrayLike, weights: ArrayLike = 1) -> tuple[Floats, Floats, Floats, Floats]:
    """Times, the share still free from each of them on, and its 95% band. Those not caught leave uncounted.

    The band is Wilson's at Peto's effective sample size, which stays wide where everyone or no one is caught.
    """
    times, caught = np.asarray(times, float), np.asarray(caught, bool)
    moments, index = np.unique(np.append(times, 0), return_inverse=True)
    weights = np.broadcast_to(weights, times.shape)
    weights = weights * weights.sum() / (weights**2).sum()  # they add up to as many as would weigh alike
    at_risk = np.bincount(index[:-1], weights, len(moments))[::-1].cumsum()[::-1]
    captures = np.bincount(index[:-1], weights * caught, len(moments))
    free = np.cumprod(1 - captures / at_risk)
    effective = at_risk / np.append(1, free[:-1])
    return moments, free, *wilson(free * effective, effective)
