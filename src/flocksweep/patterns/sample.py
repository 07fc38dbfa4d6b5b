"""Prepare whole tracks for measuring: a sample of the particles, its layout for the kernels, and its time scale.

The kernels read x, y and z from separate *rows*, eight particles at a time, so each row is padded to a multiple of
eight. A 2D point has z = 0. A kernel fills in arrays that it is given and calls
only small helpers, because numba is slow to compile code that makes arrays or nests calls.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocksweep.engine.lanes import WIDTH, Rows
from flocksweep.measures.centring import wrap
from flocksweep.patterns import thresholds
from flocksweep.patterns.space import Periods, Space
from flocksweep.support.jit import helper, kernel, read_only
from flocksweep.trajectory import Floats

Indices = NDArray[np.int64]
Singles = NDArray[np.float32]


class Sample(NamedTuple):
    """The tracks of at most `thresholds.MOST_PARTICLES` particles, and the space that they move in."""

    positions: Floats  # (frames, n, 2 or 3), without gaps
    space: Space
    everyone: Floats  # the tracks from which the sample was taken

    @property
    def thinning(self) -> float:
        """How many particles each sampled particle stands for."""
        return self.everyone.shape[1] / self.positions.shape[1]

    def part(self, frames: slice) -> "Sample":
        """Take some of the frames."""
        return Sample(self.positions[frames], self.space, self.everyone[frames])


def take_sample(everyone: Floats, space: Space) -> Sample:
    """Take all the particles, or a sample of them if there are many."""
    positions = everyone
    if everyone.shape[1] > thresholds.MOST_PARTICLES:
        positions = everyone.take(choose_particles(space.nearest_image(everyone[-1] - everyone[0])), axis=1)
    return Sample(read_only(positions), space, everyone)


def choose_particles(moves: Floats) -> Indices:
    """Choose particles at even steps through their ranking by distance moved.

    Shifting, turning or reordering the particles does not change which are chosen.
    """
    ranking = np.argsort(np.einsum("ik,ik->i", moves, moves))
    count = min(len(moves), thresholds.MOST_PARTICLES)
    return ranking[((np.arange(count) + 0.5) * len(ranking) / count).astype(int)]


def ratio(numerator: float, denominator: float) -> float:
    """Divide, and give zero if the denominator is not positive."""
    return numerator / denominator if denominator > 0 else 0.0


# Choosing frames


def evenly_spaced(count: int, last: int) -> list[int]:
    """Choose `count` frames at even steps from 0 to `last`."""
    return [last * which // max(count - 1, 1) for which in range(count)]


def frames_per_stride(sample: Sample, members: Indices, length: float) -> int:
    """Find how many frames the members take to move `length`.

    That many frames are a *stride*. Measures that are taken from stride to stride depend little on the frame rate or
    on tracking jitter.
    """
    positions, periods = sample.positions, sample.space.periods
    longest_lag = max(1, (len(positions) - 1) // thresholds.FEWEST_STRIDES)
    lag = 1
    move = mean_move(positions, periods, members, lag)
    if move < length and mean_move(positions, periods, members, 2) < thresholds.JITTERY * move:
        length = max(length, thresholds.JITTERS_PER_STRIDE * move)
    while move < length and lag < longest_lag:
        lag = min(lag + 1 + lag // 4, longest_lag)
        move = mean_move(positions, periods, members, lag)
    return lag


@kernel
def mean_move(positions: Floats, periods: Periods, members: Indices, lag: int) -> float:
    """Measure how far a member gets in `lag` frames, as a mean over the start, middle and end of the window."""
    total = 0.0
    for which in range(3):
        frame = (len(positions) - 1 - lag) * which // 2
        for k in range(len(members)):
            square = 0.0
            for axis in range(positions.shape[2]):
                move = positions[frame + lag, members[k], axis] - positions[frame, members[k], axis]
                square += wrap(move, periods[axis]) ** 2
            total += math.sqrt(square)
    return total / (3 * len(members))


@kernel
def moving_share(positions: Floats, periods: Periods, members: Indices, lag: int, moves: Floats) -> float:
    """Measure the share of the members that are not at rest beside the others. `moves` is work space, of zeros."""
    total = 0.0
    for which in range(thresholds.SNAPSHOTS):
        frame = (len(positions) - 1 - lag) * which // (thresholds.SNAPSHOTS - 1)
        for k in range(len(members)):
            square = 0.0
            for axis in range(positions.shape[2]):
                move = positions[frame + lag, members[k], axis] - positions[frame, members[k], axis]
                square += wrap(move, periods[axis]) ** 2
            moves[k] += math.sqrt(square)
            total += math.sqrt(square)
    moving = 0
    for k in range(len(members)):
        moving += moves[k] >= thresholds.RESTS * total / len(members)
    return moving / len(members)


# The layout in rows


def padded(n: int) -> int:
    """Round `n` up to the length of a row."""
    return (n + WIDTH - 1) // WIDTH * WIDTH


def as_rows(vectors: Floats) -> Singles:
    """Rearrange vectors from the shape (frames, n, 2 or 3) to (3, frames, padded n)."""
    frames, n, dimensions = vectors.shape
    rows = np.zeros((3, frames, padded(n)), np.float32)
    rows[:dimensions, :, :n] = vectors.transpose(2, 0, 1)
    return rows


def take_snapshots(positions: Floats, frames: Sequence[int]) -> Singles:
    """Copy these frames into rows. Positions are relative to the first particle, so single precision is enough."""
    points = np.zeros((3, len(frames), padded(positions.shape[1])), np.float32)
    _copy_relative_to_first(read_only(positions), np.array(frames, np.int64), points)
    return points


@kernel
def _copy_relative_to_first(positions: Floats, frames: Indices, points: Singles) -> None:
    for axis in range(positions.shape[2]):
        for snapshot in range(len(frames)):
            for i in range(positions.shape[1]):
                points[axis, snapshot, i] = positions[frames[snapshot], i, axis] - positions[frames[snapshot], 0, axis]


@helper
def xyz(rows: NDArray[Any]) -> Rows:
    """Split an array into its x, y and z rows. `load` and `repeat` index these by frame × padded n + particle."""
    return rows[0], rows[1], rows[2]
