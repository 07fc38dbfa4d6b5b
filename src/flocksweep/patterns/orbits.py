"""Find tracks that go round a fixed centre. They tell mills apart however clumped or close together those are."""

import math

import numpy as np

from flocksweep.engine.lanes import WIDTH, dot, load, repeat, store, where, zeros_like
from flocksweep.jit import kernel
from flocksweep.patterns import thresholds
from flocksweep.patterns.rows import Singles, padded, wrap_lanes, xyz
from flocksweep.patterns.sample import Sample
from flocksweep.trajectory import Floats


def shared_orbits(sample: Sample) -> tuple[Singles, Singles]:
    """Rows of each track's centre, and of its radius. That is zero unless the centre is fixed and others share it."""
    _, n, dimensions = sample.positions.shape
    centres, radii = np.zeros((3, 1, padded(n)), np.float32), np.zeros((2, padded(n)), np.float32)
    _find_orbits(sample.positions, sample.box, np.empty((4, padded(n * dimensions))), centres, radii)
    _keep_shared(centres, n, sample.box, radii)
    return centres, radii[1]


@kernel
def _find_orbits(positions: Floats, box: float, means: Floats, centres: Singles, radii: Singles) -> None:
    """The mean and spread of each unwrapped track. The spread stays zero if the two halves differ in their mean."""
    frames, n, dimensions = positions.shape
    half, width = (frames - 3) // 2, means.shape[1]  # the last frames serve as padding
    for k in range(0, width, WIDTH):
        before = load(positions, k)
        moved = zeros_like(before)
        for side in range(2):
            moves = squares = zeros_like(before)
            for frame in range(side * half + 1, (side + 1) * half + 1):
                here = load(positions, frame * n * dimensions + k)
                moved += wrap_lanes(here - before, box)
                moves, squares, before = moves + moved, squares + moved * moved, here
            store(means, side * width + k, moves / half, WIDTH)
            store(means, (2 + side) * width + k, squares / half, WIDTH)
    for i in range(n):
        variance = shift = 0.0
        for axis in range(dimensions):
            k = i * dimensions + axis
            mean, change = (means[0, k] + means[1, k]) / 2, means[1, k] - means[0, k]
            centres[axis, 0, i] = positions[0, i, axis] - positions[0, 0, axis] + mean
            variance += (means[2, k] + means[3, k]) / 2 - mean * mean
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
