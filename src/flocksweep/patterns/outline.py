"""A group's size, its travel and its principal axes, over one stretch."""

import math
from typing import NamedTuple

import numpy as np

from flocksweep.engine.lanes import WIDTH, dot, lane_numbers, load, repeat, sqrt, store, total, where, zeros_like
from flocksweep.patterns.following import Followed
from flocksweep.patterns.rows import ratio, xyz
from flocksweep.support.jit import kernel
from flocksweep.trajectory import Floats

_SWEEPS_IN_3D = 3  # of Jacobi's method, which has little to do when it starts from the frame before


class Shape(NamedTuple):
    """A group's measures; docs/patterns.md defines them. Only `expanse` has a unit."""

    expanse: float
    travel: float
    drift: float
    elongation: float
    spin: float
    depth: float
    halo: float
    pulsing: float
    outflow: float
    roaming: float
    laps: float
    # `going_round` adds these. An agreement is 1 if all members have the same sense, and 0 if half have each.
    circling: float = 0.0
    turning: float = 0.0
    weaving: float = 0.0
    circling_agreement: float = 0.0
    turning_agreement: float = 0.0
    weaving_agreement: float = 0.0


def measure_outline(followed: Followed, dimensions: int, stretches_in_window: float) -> tuple[Shape, Floats]:
    """Also the long, middle and short axes in each frame, as rows of shape (3, frames, 3)."""
    offsets, centres, n = followed
    frames = offsets.shape[1]
    sums, moments, axes = np.zeros((3, 3)), np.empty((3, frames, 3)), np.empty((3, frames, 3))
    _sizes_and_travel(offsets, centres, n, sums, moments)
    spun = _principal_axes(moments, dimensions, axes, sums)
    (length, width, height), sizes, moves = sums.tolist()
    width = max(width, 1e-6 * length)  # keeps a perfect line finite
    (expanse, squared_expanse, growth), (path, centre_path, shift) = sizes, moves
    outline = Shape(
        expanse=expanse,
        travel=ratio(centre_path, path),
        drift=ratio(math.dist(*centres[:, :: frames - 1, 0].T.tolist()), path),
        elongation=math.sqrt(ratio(length, width)),
        spin=ratio(abs(spun) * expanse, path),
        depth=math.sqrt(ratio(max(height, 0.0), width)),
        halo=_relative_spread((length + width + height) / frames, expanse),
        pulsing=_relative_spread(squared_expanse, expanse),
        outflow=ratio(growth, path),
        roaming=ratio(shift, path),
        # Particles that coincide have no expanse, so any move at all is a long way.
        laps=stretches_in_window * ratio(path, math.tau * max(expanse, 1e-6 * path)),
    )
    return outline, axes


def _relative_spread(mean_square: float, mean: float) -> float:
    return math.sqrt(max(ratio(mean_square, mean**2) - 1, 0.0))


@kernel
def _sizes_and_travel(offsets: Floats, centres: Floats, n: int, sums: Floats, moments: Floats) -> None:
    """Fill in each frame's covariance, and the last two rows of `sums`."""
    _, frames, width = offsets.shape
    rows, centre, covariance = xyz(offsets), xyz(centres), xyz(moments)
    mean = square = first = last = path = centre_path = shift = zero = zeros_like(repeat(sums, 0))
    for frame in range(frames):
        before = frame - (frame > 0)
        carried = repeat(centre, frame) - repeat(centre, before)
        x = y = z = zeros_like(carried)
        distance = zero
        for i in range(0, width, WIDTH):
            place = frame * width + i
            here = load(rows, place)
            move = carried + here - load(rows, before * width + i)
            distance += sqrt(dot(here, here))
            path += where(lane_numbers() < n - i, sqrt(dot(move, move)), 0)
            x, y, z = x + here * load(rows[0], place), y + here * load(rows[1], place), z + here * load(rows[2], place)
            if frame == frames - 1:
                shift += sqrt(dot(here - load(rows, i), here - load(rows, i)))
        for axis, moment in enumerate((x, y, z)):
            store(covariance, 3 * frame + axis, total(moment) / n, 1)
        expanse = total(distance) / n
        if frame == 0:
            first = expanse
        else:  # of two frames, because a swarm without noise breathes each time its members pass the centre
            breath = (expanse + last) / 2
            mean, square = mean + breath / (frames - 1), square + breath * breath / (frames - 1)
        last, centre_path = expanse, centre_path + sqrt(dot(carried, carried))
    for place, value in enumerate((mean, square, last - first, total(path) / n, centre_path, total(shift) / n)):
        store(sums, 3 + place, value, 1)


@kernel
def _principal_axes(moments: Floats, dimensions: int, axes: Floats, sums: Floats) -> float:
    """Turn each frame's axes as little as will make them the next one's, so that they never flip.

    Add up the variances along them in the first row of `sums`, and return how far they turned in their plane.
    """
    spun = 0.0
    for frame in range(moments.shape[1]):
        for i in range(3):
            for j in range(3):
                axes[i, frame, j] = axes[i, frame - 1, j] if frame > 0 else i == j
        for turn in range(1 if dimensions == 2 else 3 * _SWEEPS_IN_3D):
            p, q = turn % 3 // 2, 1 + (turn % 3 > 0)  # the pairs 0 1, 0 2 and 1 2
            mixed = excess = 0.0
            for i in range(dimensions):
                for j in range(dimensions):
                    a, b = moments[i, frame, j] * axes[j, frame, p], moments[i, frame, j] * axes[j, frame, q]
                    mixed += axes[i, frame, p] * b
                    excess += axes[i, frame, p] * a - axes[i, frame, q] * b
            angle = math.atan2(2 * mixed, excess) / 2
            spun += angle * (q == 1) * (frame > 0)
            for i in range(dimensions):
                a, b = axes[i, frame, p], axes[i, frame, q]
                axes[i, frame, p] = math.cos(angle) * a + math.sin(angle) * b
                axes[i, frame, q] = math.cos(angle) * b - math.sin(angle) * a
        for p in range(dimensions):
            for i in range(dimensions):
                for j in range(dimensions):
                    sums[0, p] += moments[i, frame, j] * axes[i, frame, p] * axes[j, frame, p]
    return spun
