"""Whether the members stay together and mix, over the whole window. Without a box, nothing else marks a swarm."""

import math
from functools import cached_property

import numpy as np

from flocksweep.patterns import thresholds
from flocksweep.patterns.following import follow, mean_move
from flocksweep.patterns.rows import Indices, ratio
from flocksweep.patterns.sample import Sample
from flocksweep.trajectory import Floats


def _squares(vectors: Floats) -> Floats:
    return np.einsum("k...,k...->...", vectors, vectors)


def _over_chance(moves: Floats) -> float:
    """The squared sum over the members, against what it would be if they moved independently."""
    together = moves.sum(axis=-1)
    return ratio(float(np.vdot(together, together)), float(np.vdot(moves, moves)))


class Cohesion:
    """docs/patterns.md defines each measure. None is taken until a rule asks for it."""

    def __init__(self, sample: Sample, members: Indices) -> None:
        frames, _, dimensions = sample.positions.shape
        lag = (frames - 1) // thresholds.FEWEST_STRIDES
        rows, centres, n = follow(sample, members, 0, lag, (frames - 1) // lag)
        self._sample, self._members = sample, members
        self._offsets = rows[:dimensions, :, :n]  # axis, stride, member
        self._places = self._offsets + centres[:dimensions]

    @cached_property
    def _homes(self) -> Floats:
        return self._offsets.mean(axis=1)

    @property
    def only_jitters(self) -> bool:
        home_range = math.sqrt(_squares(self._offsets - self._homes[:, None]).mean())
        return not 0 < mean_move(self._sample.positions, self._sample.box, self._members, 1) < home_range

    @property
    def coupling(self) -> float:
        return _over_chance(np.diff(self._places, axis=1))

    @property
    def breathing(self) -> float:
        return _over_chance(np.diff(np.sqrt(_squares(self._offsets)), axis=0))

    @property
    def escape(self) -> tuple[float, float]:
        """The growth of the squared offsets over the squared moves, and its standard error."""
        first, last = self._offsets[:, 0], self._offsets[:, -1]
        growth, moves = _squares(last) - _squares(first), _squares(last - first)
        moved = float(moves.sum())
        escape = ratio(float(growth.sum()), moved)
        return escape, ratio(float(np.linalg.norm(growth - escape * moves)), moved)

    @property
    def mixing(self) -> float:
        """The share of sightings in which a member is nearer to another's mean place than to its own."""
        shots = self._offsets[:, :: self._offsets.shape[1] // thresholds.SNAPSHOTS]
        nearness = shots.transpose(1, 2, 0) @ self._homes
        nearness -= _squares(self._homes) / 2
        return float(np.mean(nearness.argmax(axis=2) != np.arange(shots.shape[2])))

    @cached_property
    def tails(self) -> float:
        """Mardia's kurtosis, over a Gaussian cloud's."""
        points = self._places.reshape(len(self._places), -1)
        points = points - points.mean(axis=1, keepdims=True)
        variances, axes = np.linalg.eigh(points @ points.T / points.shape[1])
        real = variances > 1e-12 * variances[-1]
        squares, rank = _squares((axes[:, real] / np.sqrt(variances[real])).T @ points), int(real.sum())
        return ratio(float(np.mean(squares**2)), rank * (rank + 2))
