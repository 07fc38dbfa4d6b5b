"""Whether the members stay together and mix, over the whole window. Without a box, nothing else marks a swarm."""

import math
from typing import NamedTuple

import numpy as np

from flocksweep.patterns import thresholds
from flocksweep.patterns.following import follow, mean_move
from flocksweep.patterns.rows import Indices, ratio
from flocksweep.patterns.sample import Sample
from flocksweep.trajectory import Floats


class Cohesion(NamedTuple):
    """docs/patterns.md defines each measure."""

    escape: float
    escape_error: float
    mixing: float
    tails: float
    coupling: float
    breathing: float
    only_jitters: bool


def measure_cohesion(sample: Sample, members: Indices) -> Cohesion:
    frames, _, dimensions = sample.positions.shape
    lag = (frames - 1) // thresholds.FEWEST_STRIDES
    rows, centres, n = follow(sample, members, 0, lag, (frames - 1) // lag)
    offsets = rows[:dimensions, :, :n]  # axis, stride, member
    homes, places = offsets.mean(axis=1), offsets + centres[:dimensions]
    home_range = math.sqrt(_squares(offsets - homes[:, None]).mean())
    return Cohesion(
        *_escape(offsets[:, 0], offsets[:, -1]),
        mixing=_mixing(offsets[:, :: offsets.shape[1] // thresholds.SNAPSHOTS], homes),
        tails=_tails(places.reshape(dimensions, -1)),
        coupling=_over_chance(np.diff(places, axis=1)),
        breathing=_over_chance(np.diff(np.sqrt(_squares(offsets)), axis=0)),
        only_jitters=not 0 < mean_move(sample.positions, sample.box, members, 1) < home_range,
    )


def _squares(vectors: Floats) -> Floats:
    return np.einsum("k...,k...->...", vectors, vectors)


def _over_chance(moves: Floats) -> float:
    """The squared sum over the members, against what it would be if they moved independently."""
    together = moves.sum(axis=-1)
    return ratio(float(np.vdot(together, together)), float(np.vdot(moves, moves)))


def _escape(first: Floats, last: Floats) -> tuple[float, float]:
    """The growth of the squared offsets over the squared moves, and its standard error."""
    growth, moves = _squares(last) - _squares(first), _squares(last - first)
    moved = float(moves.sum())
    escape = ratio(float(growth.sum()), moved)
    return escape, ratio(float(np.linalg.norm(growth - escape * moves)), moved)


def _mixing(offsets: Floats, homes: Floats) -> float:
    """The share of sightings in which a member is nearer to another's mean place than to its own."""
    nearness = offsets.transpose(1, 2, 0) @ homes - _squares(homes) / 2
    return float(np.mean(nearness.argmax(axis=2) != np.arange(homes.shape[1])))


def _tails(points: Floats) -> float:
    """Mardia's kurtosis, over a Gaussian cloud's."""
    points = points - points.mean(axis=1, keepdims=True)
    variances, axes = np.linalg.eigh(points @ points.T / points.shape[1])
    real = variances > 1e-12 * variances[-1]
    squares, rank = _squares((axes[:, real] / np.sqrt(variances[real])).T @ points), int(real.sum())
    return ratio(float(np.mean(squares**2)), rank * (rank + 2))
