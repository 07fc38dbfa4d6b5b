"""Follow one group at its own pace, in a frame that moves with it."""

import math
from typing import NamedTuple

import numpy as np

from flocksweep.measures.centring import middle, wrap
from flocksweep.patterns import thresholds
from flocksweep.patterns.rows import Indices, padded
from flocksweep.patterns.sample import Sample
from flocksweep.support.jit import kernel
from flocksweep.trajectory import Floats


class Followed(NamedTuple):
    """`n` members' offsets from their centre, as rows (3, frames, padded n), and that centre, (3, frames, 1)."""

    offsets: Floats
    centres: Floats
    n: int


def expanse_of(sample: Sample, members: Indices) -> float:
    """The members' mean distance to their centre, half way through the window."""
    halfway = len(sample.positions) // 2
    return _find_centre(sample.positions, sample.box, members, halfway, np.zeros(3), np.zeros(len(members)))


def frames_per_stride(sample: Sample, members: Indices, length: float) -> int:
    """How many frames the members take to move `length`. Measuring in such strides hides frame rate and jitter."""
    positions, box = sample.positions, sample.box
    longest = max(1, (len(positions) - 1) // thresholds.FEWEST_STRIDES)
    lag, move = 1, mean_move(positions, box, members, 1)
    if move < length and mean_move(positions, box, members, 2) < thresholds.JITTERY * move:
        length = max(length, thresholds.JITTERS_PER_STRIDE * move)
    while move < length and lag < longest:
        lag = min(lag + 1 + lag // 4, longest)
        move = mean_move(positions, box, members, lag)
    return lag


def follow(sample: Sample, members: Indices, first: int, lag: int, strides: int) -> Followed:
    """Those members that are with the group in the first frame."""
    centre, distances = np.zeros(3), np.zeros(len(members))
    expanse = _find_centre(sample.positions, sample.box, members, first, centre, distances)
    members = members[distances <= thresholds.STRAY * expanse]
    offsets, centres = np.zeros((3, strides + 1, padded(len(members)))), np.zeros((3, strides + 1, 1))
    _follow(sample.positions, sample.box, members, first, lag, centre, offsets, centres)
    return Followed(offsets, centres, len(members))


@kernel
def mean_move(positions: Floats, box: float, members: Indices, lag: int) -> float:
    """How far a member gets in `lag` frames, at the start, middle and end of the window."""
    total = 0.0
    for which in range(3):
        frame = (len(positions) - 1 - lag) * which // 2
        for k in range(len(members)):
            square = 0.0
            for axis in range(positions.shape[2]):
                move = wrap(positions[frame + lag, members[k], axis] - positions[frame, members[k], axis], box)
                square += move * move
            total += math.sqrt(square)
    return total / (3 * len(members))


@kernel
def _find_centre(
    positions: Floats, box: float, members: Indices, frame: int, centre: Floats, distances: Floats
) -> float:
    """Fill in the members' mean position and their distances to it, and return the mean distance."""
    n, expanse = len(members), 0.0
    for axis in range(positions.shape[2]):
        centre[axis] = middle(positions[frame], members, n, axis, box)
        for k in range(n):
            offset = wrap(positions[frame, members[k], axis] - centre[axis], box)
            distances[k] += offset * offset
    for k in range(n):
        distances[k] = math.sqrt(distances[k])
        expanse += distances[k]
    return expanse / n


@kernel
def _follow(
    positions: Floats,
    box: float,
    members: Indices,
    first: int,
    lag: int,
    start: Floats,
    offsets: Floats,
    centres: Floats,
) -> None:
    for axis in range(positions.shape[2]):
        centre = start[axis]
        for stride in range(offsets.shape[1]):
            total = 0.0
            for k in range(len(members)):
                # An unsigned index is not checked for being negative.
                offset = wrap(positions[first + stride * lag, np.uint64(members[k]), axis] - centre, box)
                offsets[axis, stride, k] = offset
                total += offset
            for k in range(len(members)):
                offsets[axis, stride, k] -= total / len(members)
            centre += total / len(members)
            centres[axis, stride, 0] = centre
