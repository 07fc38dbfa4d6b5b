"""Make any whole tracks cheap to measure: a bounded sample of the particles, and the space that they have."""

import math
from typing import NamedTuple

import numpy as np

from flocksweep.patterns import thresholds
from flocksweep.support.jit import read_only
from flocksweep.trajectory import Floats, nearest_image
from flocksweep.trajectory.walls import Circle, Walls


class Sample(NamedTuple):
    positions: Floats  # without gaps
    box: float  # 0 unless space is periodic
    side: float  # of the box, or of a square or cube that is as roomy as the arena; infinite in the open
    thinning: float  # how many particles each one stands for

    @property
    def is_walled(self) -> bool:
        return not self.box and self.side < math.inf


def take_sample(positions: Floats, box: float | None, walls: Walls | None) -> Sample:
    thinning = max(1.0, positions.shape[1] / thresholds.MOST_PARTICLES)
    if thinning > 1:
        positions = positions.take(evenly_ranked(nearest_image(positions[-1] - positions[0], box)), axis=1)
    return Sample(read_only(positions), box or 0.0, _side(walls) if walls else box or math.inf, thinning)


def evenly_ranked(moves: Floats) -> np.ndarray:
    """Particles evenly spaced in the ranking by distance covered, which no shift, turn or reordering changes."""
    ranking, count = np.argsort(np.einsum("ik,ik->i", moves, moves)), min(len(moves), thresholds.MOST_PARTICLES)
    return ranking[((np.arange(count) + 0.5) * len(ranking) / count).astype(int)]


def _side(walls: Walls) -> float:
    """Of the square or cube in which an even scatter has the same mean squared distance to its centre."""
    dimensions = len(walls.low)
    if isinstance(walls, Circle):
        return walls.radius * math.sqrt(12 / (dimensions + 2))
    return math.dist(walls.low, walls.high) / math.sqrt(dimensions)
