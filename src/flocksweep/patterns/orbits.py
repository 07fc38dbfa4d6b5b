"""Find tracks that go round a fixed centre. They tell mills apart however clumped or close together those are."""

import math

import numpy as np

from flocksweep.jit import helper
from flocksweep.patterns import thresholds
from flocksweep.patterns.neighbours import Singles, blank_rows, offsets_from
from flocksweep.patterns.vectors import wrap
from flocksweep.trajectory import Floats


@helper
def shared_orbits(positions: Floats, box: float) -> tuple[Singles, Floats]:
    """The centre and radius of each track. The radius is zero unless the centre is fixed and others share it."""
    n = positions.shape[1]
    centres, radii = _orbits(positions, box)
    shared, offsets = np.zeros(n), blank_rows(4, n)
    for i in range(n):
        offsets_from(centres, i, box, offsets)
        sharing = 0
        for j in range(n):
            sharing += same_centre(offsets[3, j], radii[i], radii[j])
        if sharing >= thresholds.FEWEST_MEMBERS:
            shared[i] = radii[i]
    return centres, shared


@helper
def same_centre(squared_distance: float, radius: float, other_radius: float) -> bool:
    return squared_distance < (thresholds.SAME_CENTRE * min(radius, other_radius)) ** 2


@helper
def separate_orbits(squared_distance: float, radius: float, other_radius: float) -> bool:
    return min(radius, other_radius) > 0 and squared_distance > (radius + other_radius) ** 2


@helper
def _orbits(positions: Floats, box: float) -> tuple[Singles, Floats]:
    """The mean and spread of each unwrapped track. The spread is zero if the two halves differ in their mean."""
    frames, n, dimensions = positions.shape
    flat = positions.reshape(frames, n * dimensions)
    moved, squares, sums = np.zeros(n * dimensions), np.zeros(n * dimensions), np.zeros(2 * n * dimensions)
    half = (frames - 1) // 2
    for frame in range(2 * half):
        side = sums[frame // half * len(moved) :]
        for k in range(len(moved)):
            moved[k] += wrap(flat[frame + 1, k] - flat[frame, k], box)
            side[k] += moved[k]
            squares[k] += moved[k] * moved[k]
    centres, radii = blank_rows(3, n), np.zeros(n)
    for i in range(n):
        variance = shift = 0.0
        for axis in range(dimensions):
            k = i * dimensions + axis
            early, late = sums[k] / half, sums[len(moved) + k] / half
            centres[axis, i] = flat[0, k] - flat[0, axis] + (early + late) / 2
            variance += squares[k] / (2 * half) - (early + late) ** 2 / 4
            shift += (late - early) ** 2
        if shift < thresholds.SAME_CENTRE**2 * variance:
            radii[i] = math.sqrt(variance)
    return centres, radii
