"""A group's centre, across periodic edges, and the sums about it. A box of side 0 is open space."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocksweep.support.jit import inline, kernel, read_only
from flocksweep.trajectory import Floats


class Centred(NamedTuple):
    """Each has a value for each frame."""

    centre: Floats
    expanse: Floats
    rotation: Floats


def about_the_centre(positions: Floats, box: float | None, headings: Floats | None = None) -> Centred:
    """Without headings, there is no rotation."""
    frames, n, axes = positions.shape
    centres, sums, facing = np.empty((frames, axes)), np.empty((2, frames)), positions if headings is None else headings
    _sum_up(read_only(positions), read_only(facing), box or 0.0, np.empty(n, np.int64), centres, sums)
    return Centred(centres, sums[0], np.full(frames, np.nan) if headings is None else sums[1])


@inline
def wrap(offset: float, box: float) -> float:
    return offset - box * np.rint(offset * (1 / box)) if box > 0 else offset


@inline
def middle(points: Floats, members: NDArray[np.int64], n: int, axis: int, box: float) -> float:
    """The mean of the first `n` members along an axis. In a box, of their images nearest to the circular mean."""
    guess, far, sines, cosines, total = points[members[0], axis], 0, 0.0, 0.0, 0.0
    for k in range(n):
        offset = wrap(points[np.uint64(members[k]), axis] - guess, box)  # unsigned, so not checked for being negative
        total, far = total + offset, far + (0 < box < 4 * abs(offset))
    if far:  # otherwise any one of them leads to the same images
        for k in range(n):
            angle = points[members[k], axis] * (math.tau / box)
            sines, cosines = sines + math.sin(angle), cosines + math.cos(angle)
        guess, total = math.atan2(sines, cosines) * box / math.tau, 0.0
        for k in range(n):
            total += wrap(points[members[k], axis] - guess, box)
    return guess + total / n


@kernel
def _sum_up(
    positions: Floats, headings: Floats, box: float, present: NDArray[np.int64], centres: Floats, sums: Floats
) -> None:
    frames, everyone, axes = positions.shape
    for frame in range(frames):
        points, facing, n = positions[frame], headings[frame], 0
        for i in range(everyone):
            present[n] = i
            n += not math.isnan(points[i, 0] + points[i, 1] + points[i, axes - 1])
        for axis in range(axes):
            centres[frame, axis] = middle(points, present, n, axis, box)
        distances = moving = spin_x = spin_y = spin_z = 0.0
        for k in range(n):
            who = np.uint64(present[k])
            x, y = wrap(points[who, 0] - centres[frame, 0], box), wrap(points[who, 1] - centres[frame, 1], box)
            z, w = (wrap(points[who, 2] - centres[frame, 2], box), facing[who, 2]) if axes == 3 else (0.0, 0.0)
            u, v, distance = facing[who, 0], facing[who, 1], math.sqrt(x * x + y * y + z * z)
            distances += distance
            if not math.isnan(u + v + w):
                share, moving = 1 / distance if distance else 0.0, moving + 1
                spin_x, spin_y = spin_x + share * (y * w - z * v), spin_y + share * (z * u - x * w)
                spin_z += share * (x * v - y * u)
        sums[0, frame] = distances / n
        sums[1, frame] = math.sqrt(spin_x * spin_x + spin_y * spin_y + spin_z * spin_z) / moving
