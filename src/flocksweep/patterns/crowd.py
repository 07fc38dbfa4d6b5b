"""Measure how particles move relative to their neighbours, whether or not they form lasting groups."""

import math
from typing import NamedTuple

import numpy as np

from flocksweep.engine.lanes import WIDTH, dot, lane_numbers, load, repeat, store, where, zeros_like
from flocksweep.patterns import thresholds
from flocksweep.patterns.following import frames_per_stride
from flocksweep.patterns.neighbours import snapshots, squared_reach
from flocksweep.patterns.rows import Singles, as_rows, spread_out, wrap_lanes, xyz
from flocksweep.patterns.sample import Sample
from flocksweep.support.jit import kernel
from flocksweep.trajectory import Floats, nearest_image, unit


class Crowd(NamedTuple):
    """The order in the whole population; docs/patterns.md defines each measure."""

    common_direction: float
    local_order: float
    single_file: float


def measure_crowd(sample: Sample, neighbourhood: float) -> Crowd:
    positions, box = sample.positions, sample.box
    frames, n, _ = positions.shape
    lag = frames_per_stride(sample, np.arange(n), thresholds.CROWD_STRIDE * neighbourhood)
    shots = thresholds.CROWD_SNAPSHOTS * min(math.ceil(frames / 250), 4)  # longer windows can afford more
    starts = np.array(spread_out(shots, frames - 1 - lag))
    moves = nearest_image(positions[starts + lag] - positions[starts], box or None)
    return order_among(positions[starts + lag // 2], moves, box)


def order_among(positions: Floats, moves: Floats, box: float) -> Crowd:
    """The mean over these frames."""
    shots, n, _ = positions.shape
    points, headings = snapshots(positions, range(shots)), as_rows(unit(moves))
    companions, order = max(2, round(thresholds.COMPANION_SHARE * n)), np.empty((2, *headings.shape[1:]), np.float32)
    for shot in range(shots):
        _compare_companions(points, headings, shot, n, box, squared_reach(points, shot, n, box, companions), order)
    common = np.linalg.norm(headings.sum(axis=2), axis=0).mean() / n
    return Crowd(float(common), *order[..., :n].mean(axis=(1, 2)).tolist())


@kernel
def _compare_companions(
    points: Singles, headings: Singles, shot: int, n: int, box: float, reach: Singles, order: Singles
) -> None:
    """For each particle, its companions' agreement with its heading, and how nearly they lie along it."""
    _, shots, width = points.shape
    rows, directions, first = xyz(points), xyz(headings), shot * width
    for i in range(0, width, WIDTH):
        here, heading, limit = load(rows, first + i), load(directions, first + i), load(reach, i)
        count = agreement = in_file = squares = zeros_like(limit)
        for other in range(n):
            offset = wrap_lanes(here - repeat(rows, first + other), box)
            ahead, square = dot(offset, heading), dot(offset, offset)
            near = (square <= limit) & ((lane_numbers() < other - i) | (lane_numbers() > other - i))
            count += where(near, zeros_like(limit) + 1, 0)
            agreement += where(near, dot(heading, repeat(directions, first + other)), 0)
            in_file, squares = in_file + where(near, ahead * ahead, 0), squares + where(near, square, 0)
        store(order, first + i, agreement / count, WIDTH)
        store(order, shots * width + first + i, where(squares > 0, in_file / squares, 0), WIDTH)
