"""Times until an event: how long patterns last and what they turn into, and how long escapers stay free."""

import math

import numpy as np
import pyarrow as pa
import scipy  # its parts load when they are first used
from numpy.typing import ArrayLike

from flocksweep.analysis.intervals import TAIL, Estimate, wilson
from flocksweep.analysis.per_point import UNSTABLE
from flocksweep.study.categories import SHIPPED, Categories
from flocksweep.study.runs import KeyColumns
from flocksweep.study.study import Study
from flocksweep.trajectory import Floats


def _no_state(patterns: Categories) -> int:
    """The number that stands for no pattern: that of `unsettled` or its like, if the study has such a name."""
    return UNSTABLE if patterns.undecided is None else patterns.names.index(patterns.undecided)


def states(labels: np.ndarray, patterns: Categories = SHIPPED) -> np.ndarray:
    """Remove flicker from pattern numbers, whose last axis is time.

    A pattern begins when two windows in a row have it, and lasts until another pattern begins. Neither an undecided
    window, such as `unsettled`, nor an unstable one begins a pattern. The state before the first pattern is undecided.
    """
    no_state = _no_state(patterns)
    current, following = labels[..., :-1], labels[..., 1:]
    begins = np.zeros(labels.shape, bool)
    begins[..., :-1] = (current == following) & (current != no_state) & (current != UNSTABLE)
    windows = np.arange(labels.shape[-1], dtype=np.int32)
    latest_beginning = np.maximum.accumulate(np.where(begins, windows, -1), axis=-1)
    return np.where(latest_beginning >= 0, np.take_along_axis(labels, latest_beginning, axis=-1), no_state)


def lifetime(steps_seen: float, endings: int) -> Estimate:
    """Return the mean of an exponential lifetime, with its exact Poisson interval.

    `steps_seen` includes the time of patterns that were still there at a run's end. A pattern that never ended has only
    a lower bound.
    """
    low = steps_seen / float(scipy.special.gammaincinv(endings + 1, 1 - TAIL))
    if not endings:
        return Estimate(math.inf, low, math.inf)
    return Estimate(steps_seen / endings, low, steps_seen / float(scipy.special.gammaincinv(endings, TAIL)))


def lifetime_tables(study: Study, keys: KeyColumns, labels: np.ndarray) -> dict[str, pa.Table]:
    """Return the tables `lifetimes` and `transitions`, from `pattern_numbers` of shape (replicates, points, segments).

    A run that goes unstable counts as if it had ended with its last stable window.
    """
    lengths = np.array([segment.steps for segment in study.segments[1:]])
    points = np.arange(study.point_count)[:, None]
    patterns = study.categories["pattern"]
    names = pa.array(patterns.names)
    steps_seen = np.zeros((study.point_count, len(names)))
    changes = np.zeros((study.point_count, len(names), len(names)), np.int64)
    for replicate in labels:
        state = states(replicate, patterns)
        before, after = state[:, :-1], state[:, 1:]
        counted = (before != _no_state(patterns)) & (replicate[:, 1:] != UNSTABLE)
        np.add.at(steps_seen, (points, before), np.where(counted, lengths, 0))
        np.add.at(changes, (points, before, after), counted & (before != after))
    return {
        "lifetimes": _lifetimes(keys, names, steps_seen, changes.sum(axis=2)),
        "transitions": _transitions(keys, names, changes),
    }


def _lifetimes(keys: KeyColumns, names: pa.Array, steps_seen: Floats, endings: np.ndarray) -> pa.Table:
    point, pattern = np.nonzero(steps_seen)
    steps_seen, endings = steps_seen[point, pattern], endings[point, pattern]
    estimates = [lifetime(steps, count) for steps, count in zip(steps_seen, endings, strict=True)]
    columns = {
        "pattern": names.take(pattern),
        "steps_seen": steps_seen,
        "endings": endings,
        "lifetime": np.array([each.value for each in estimates]),
        "lifetime_low": np.array([each.low for each in estimates]),
        "lifetime_high": np.array([each.high for each in estimates]),
    }
    return pa.table(keys.of_points(point) | columns)


def _transitions(keys: KeyColumns, names: pa.Array, changes: np.ndarray) -> pa.Table:
    point, before, after = np.nonzero(changes)
    columns = {"pattern": names.take(before), "next_pattern": names.take(after), "count": changes[point, before, after]}
    return pa.table(keys.of_points(point) | columns)


def kaplan_meier(times: ArrayLike, caught: ArrayLike, weights: ArrayLike = 1) -> tuple[Floats, Floats, Floats, Floats]:
    """Return a survival curve: the times, the share still free from each time on, and the two edges of its 95% band.

    Escapers that were not caught are censored at their time, and those whose time is NaN are left out. The band is
    Wilson's at Peto's effective sample size, so it stays wide where everyone or no one is caught.
    """
    times, caught, weights = np.broadcast_arrays(np.asarray(times, float), np.asarray(caught, bool), weights)
    known = ~np.isnan(times)
    if not known.any():
        return np.zeros(1), np.full(1, np.nan), np.zeros(1), np.ones(1)
    times, caught, weights = times[known], caught[known], weights[known]
    weights = weights * weights.sum() / (weights**2).sum()  # they now add up to Kish's effective sample size
    moments = np.union1d(times, [0])
    moment = np.searchsorted(moments, times)
    at_risk = np.bincount(moment, weights, len(moments))[::-1].cumsum()[::-1]
    captures = np.bincount(moment, weights * caught, len(moments))
    free = np.cumprod(1 - captures / at_risk)
    effective_size = at_risk / np.append(1, free[:-1])
    low, high = wilson(free * effective_size, effective_size)
    return moments, free, low, high
