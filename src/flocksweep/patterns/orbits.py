"""Find tracks that go round a fixed centre. They tell mills apart however clumped or close together those are."""

import math

import numpy as np

from flocksweep.engine.lanes import WIDTH, dot, load, repeat, store, where, zeros_like
from flocksweep.patterns import thresholds
from flocksweep.patterns.rows import Singles, padded, wrap_lanes, xyz
from flocksweep.patterns.sample import Sample
from flocksweep.support.jit import kernel
from flocksweep.trajectory import Floats


def shared_orbits(sample: Sample) -> tuple[Singles, Singles]:
    """Rows of each track's centre, and of its radius. That is zero unless the centre is fixed and others share it."""
    _, n, dimensions = sample.positions.shape
    centres, radii = np.zeros((3, 1, padded(n)), np.float32), np.zeros((2, padded(n)), np.float32)
    _find_orbits(sample.positions, sample.box, np.zeros((4, padded(n * dimensions))), centres, radii)
    _keep_shared(centres, n, sample.box, radii)
    return centres, radii[1]


@kernel
def _find_orbits(positions: Floats, box: float, sums: Floats, centres: Singles, radii: Singles) -> None:
    """The mean and spread of each unwrapped track. The spread stays zero if the two halves differ in their mean.

    The rows of `sums` add up each coordinate's move from the start: in either half, squared, and step by step.
    """
    frames, n, dimensions = positions.shape
    half, width = (frames - 3) // 2, sums.shape[1]  # the last frames serve as padding
    for frame in range(2 * half):
        side = frame // half * width
        for k in range(0, width, WIDTH):
            place = frame * n * dimensions + k
            step = wrap_lanes(load(positions, place + n * dimensions) - load(positions, place), box)
            moved = load(sums, 3 * width + k) + step
            store(sums, side + k, load(sums, side + k) + moved, WIDTH)
            store(sums, 2 * width + k, load(sums, 2 * width + k) + moved * moved, WIDTH)
            store(sums, 3 * width + k, moved, WIDTH)
    for i in range(n):
        variance = shift = 0.0
        for axis in range(dimensions):
            k = i * dimensions + axis
            mean, change = (sums[0, k] + sums[1, k]) / (2 * half), (sums[1, k] - sums[0, k]) / half
            centres[axis, 0, i] = positions[0, i, axis] - positions[0, 0, axis] + mean
            variance += sums[2, k] / (2 * half) - mean * mean
            shift += change * change
        if shift < thresholds.SAME_CENTRE * thresholds.SAME_CENTRE * variance:
            radii[0, i] = math.sqrt(variance)


@kernel
def _keep_shared(centres: Singles, n: int, box: float, radii: Singles) -> None:
    """Copy from the first row of radii to the second."""
    rows, width = xyz(centres), radii.shape[1]
    for j in range(0, width, WIDTH):
        own = load(radii, j)
        sharing = zeros_like(own)
        for i in range(n):
            offset = wrap_lanes(load(rows, j) - repeat(rows, i), box)
            near = thresholds.SAME_CENTRE * where(own < radii[0, i], own, radii[0, i])
            sharing = where(dot(offset, offset) < near * near, sharing + 1, sharing)
        store(radii, width + j, where(sharing >= thresholds.FEWEST_MEMBERS, own, 0), WIDTH)
