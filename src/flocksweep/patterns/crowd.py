"""Measure how particles move relative to their neighbours, whether or not they form lasting groups."""

import math
from typing import NamedTuple

import numpy as np

from flocksweep.jit import helper, kernel
from flocksweep.patterns import thresholds
from flocksweep.patterns.following import frames_per_stride
from flocksweep.patterns.neighbours import (
    Singles,
    blank_rows,
    offsets_from,
    set_column,
    snapshot,
    spread_out,
    squared_reach,
)
from flocksweep.patterns.tracks import Tracks
from flocksweep.patterns.vectors import ZERO, at, between, direction, norm, plus, ratio
from flocksweep.trajectory import Floats


class Crowd(NamedTuple):
    """The order in the whole population; docs/patterns.md defines each measure."""

    common_direction: float
    local_order: float
    single_file: float


def measure_crowd(tracks: Tracks, neighbourhood: float) -> Crowd:
    positions, box, _ = tracks
    frames, n, _ = positions.shape
    lag = frames_per_stride(positions, box, np.arange(n), thresholds.CROWD_STRIDE * neighbourhood)
    shots = thresholds.CROWD_SNAPSHOTS * min(math.ceil(frames / 250), 4)  # longer windows can afford more
    return Crowd(*_order(positions, box, lag, shots, max(2, round(thresholds.COMPANION_SHARE * n))))


@kernel
def _order(positions: Floats, box: float, lag: int, shots: int, companions: int) -> tuple[float, float, float]:
    frames, n, _ = positions.shape
    headings = blank_rows(3, n)
    common = local = in_file = 0.0
    for shot in range(shots):
        frame, total = spread_out(shot, shots, frames - 1 - lag), ZERO
        for i in range(n):
            heading = direction(between(at(positions, frame, i), at(positions, frame + lag, i), box))
            set_column(headings, i, heading)
            total = plus(total, heading)
        common += norm(total)
        sums = _sums_over_companions(snapshot(positions, frame + lag // 2, box), headings, n, box, companions)
        for i in range(n):
            local += ratio(float(sums[0, i]), float(sums[1, i]))
            in_file += ratio(float(sums[2, i]), float(sums[3, i]))
    return common / (shots * n), local / (shots * n), in_file / (shots * n)


@helper
def _sums_over_companions(points: Singles, headings: Singles, n: int, box: float, companions: int) -> Singles:
    """Four rows: agreement of headings, companions counted, squared offsets along the heading, and in all."""
    reach = squared_reach(points, n, box, companions)
    sums, offsets = blank_rows(4, n), blank_rows(4, n)
    for other in range(n):
        offsets_from(points, other, box, offsets)
        offsets[3, other] = np.finfo(np.float32).max  # nobody is their own companion
        x, y, z = headings[0, other], headings[1, other], headings[2, other]
        for i in range(points.shape[1]):
            near = np.float32(offsets[3, i] <= reach[i])
            ahead = headings[0, i] * offsets[0, i] + headings[1, i] * offsets[1, i] + headings[2, i] * offsets[2, i]
            sums[0, i] += near * (headings[0, i] * x + headings[1, i] * y + headings[2, i] * z)
            sums[1, i] += near
            sums[2, i] += near * ahead * ahead
            sums[3, i] += near * offsets[3, i]
    return sums
