"""Follow one group at its own pace, in a frame that moves with it."""

import math

import numpy as np

from flocksweep.jit import helper, kernel
from flocksweep.patterns import thresholds
from flocksweep.patterns.neighbours import Indices, spread_out
from flocksweep.patterns.vectors import ZERO, Vector, at, between, minus, norm, plus, put, ratio, times
from flocksweep.trajectory import Floats


@helper
def _centre(positions: Floats, box: float, members: Indices, frame: int) -> Vector:
    """The members' mean position. In a box, start from the mean on a circle, which knows no edges."""
    guess = np.zeros(3)
    if box > 0:
        for axis in range(positions.shape[2]):
            sines = cosines = 0.0
            for i in members:
                angle = positions[frame, i, axis] * (math.tau / box)
                sines += math.sin(angle)
                cosines += math.cos(angle)
            guess[axis] = math.atan2(sines, cosines) * box / math.tau
    start, total = (guess[0], guess[1], guess[2]), ZERO
    for i in members:
        total = plus(total, between(start, at(positions, frame, i), box))
    return plus(start, times(total, 1 / len(members)))


@kernel
def expanse_of(positions: Floats, box: float, members: Indices) -> float:
    """The members' mean distance to their centre, half way through the window."""
    frame = len(positions) // 2
    centre, total = _centre(positions, box, members, frame), 0.0
    for i in members:
        total += norm(between(centre, at(positions, frame, i), box))
    return total / len(members)


@helper
def _mean_move(positions: Floats, box: float, members: Indices, lag: int) -> float:
    """How far a member gets in `lag` frames, at the start, middle and end of the window."""
    total = 0.0
    for which in range(3):
        frame = spread_out(which, 3, len(positions) - 1 - lag)
        for i in members:
            total += norm(between(at(positions, frame, i), at(positions, frame + lag, i), box))
    return total / (3 * len(members))


@kernel
def frames_per_stride(positions: Floats, box: float, members: Indices, length: float) -> int:
    """How many frames the members take to move `length`. Measuring in such strides hides frame rate and jitter."""
    longest = max(1, (len(positions) - 1) // thresholds.FEWEST_STRIDES)
    lag = min(1, longest)  # not a literal, for which numba would compile the helper a second time
    move = _mean_move(positions, box, members, lag)
    if move < length and _mean_move(positions, box, members, lag + 1) < thresholds.JITTERY * move:
        length = max(length, thresholds.JITTERS_PER_STRIDE * move)
    while move < length and lag < longest:
        lag = min(lag + 1 + lag // 4, longest)
        move = _mean_move(positions, box, members, lag)
    return lag


@helper
def _without_strays(positions: Floats, box: float, members: Indices, frame: int) -> tuple[Indices, Vector]:
    """The members that are with the group in this frame, and a point in the midst of them."""
    centre, total = _centre(positions, box, members, frame), 0.0
    for i in members:
        total += norm(between(centre, at(positions, frame, i), box))
    kept, count = np.empty(len(members), np.int64), 0
    for i in members:
        if norm(between(centre, at(positions, frame, i), box)) <= thresholds.STRAY * total / len(members):
            kept[count] = i
            count += 1
    return kept[:count], centre


@kernel
def follow(
    positions: Floats, box: float, members: Indices, first: int, lag: int, strides: int
) -> tuple[Floats, Floats]:
    """Offsets from the group's centre, (strides + 1, members, 3), and that centre's path, (strides + 1, 1, 3)."""
    members, centre = _without_strays(positions, box, members, first)
    n = len(members)
    offsets, centres = np.empty((strides + 1, n, 3)), np.empty((strides + 1, 1, 3))
    for stride in range(strides + 1):
        frame, move = first + stride * lag, ZERO
        if stride > 0:
            for i in members:
                move = plus(move, between(at(positions, frame - lag, i), at(positions, frame, i), box))
        centre, total = plus(centre, times(move, ratio(1.0, n))), ZERO
        for k in range(n):
            offset = between(centre, at(positions, frame, members[k]), box)
            put(offsets, stride, k, offset)
            total = plus(total, offset)
        correction = times(total, ratio(1.0, n))
        for k in range(n):
            put(offsets, stride, k, minus(at(offsets, stride, k), correction))
        centre = plus(centre, correction)
        put(centres, stride, 0, centre)
    return offsets, centres
