"""Measure how particles move relative to their neighbours, whether or not they form lasting groups."""

from typing import NamedTuple

import numpy as np

from flocksweep.jit import kernel
from flocksweep.patterns import thresholds
from flocksweep.patterns.following import frames_per_stride
from flocksweep.patterns.neighbours import kth_smallest, snapshot, spread_out, squared_distances
from flocksweep.patterns.tracks import Tracks
from flocksweep.patterns.vectors import ZERO, at, between, direction, dot, norm, plus, put, ratio
from flocksweep.trajectory import Floats


class Crowd(NamedTuple):
    """The order in the whole population; docs/patterns.md defines each measure."""

    common_direction: float
    local_order: float
    single_file: float


def measure_crowd(tracks: Tracks, neighbourhood: float) -> Crowd:
    n = tracks.positions.shape[1]
    lag = frames_per_stride(tracks.positions, tracks.box, np.arange(n), thresholds.STRIDE * neighbourhood)
    return Crowd(*_order(tracks.positions, tracks.box, lag, max(2, round(thresholds.COMPANION_SHARE * n))))


@kernel
def _order(positions: Floats, box: float, lag: int, companions: int) -> tuple[float, float, float]:
    frames, n, _ = positions.shape
    shots = min(max(frames // (40 * lag), 4), 16)
    headings, squares, near = np.empty((1, n, 3)), np.empty(n), np.empty(n + 1, np.int64)
    common = agreement = pairs = in_file = 0.0
    for shot in range(shots):
        frame, total = spread_out(shot, shots, frames - 1 - lag), ZERO
        for i in range(n):
            heading = direction(between(at(positions, frame, i), at(positions, frame + lag, i), box))
            put(headings, 0, i, heading)
            total = plus(total, heading)
        common += norm(total) / n
        points = snapshot(positions, frame)
        for i in range(n):
            squared_distances(points, i, box, squares)
            reach, count = kth_smallest(squares, companions + 1), 0
            for j in range(n):
                near[count] = j
                count += (squares[j] <= reach) & (j != i)
            here, heading = at(positions, frame, i), at(headings, 0, i)
            ahead = apart = 0.0
            for k in range(count):
                j = near[k]
                agreement += dot(heading, at(headings, 0, j))
                ahead += dot(heading, between(here, at(positions, frame, j), box)) ** 2
                apart += squares[j]
            pairs += count
            in_file += ratio(ahead, apart)
    return common / shots, ratio(agreement, pairs), in_file / (shots * n)
