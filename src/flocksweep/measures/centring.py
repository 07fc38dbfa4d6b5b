"""The particles' centre of mass, also across periodic edges, and the measures that are taken about it.

In the compiled functions, a side of 0 means that the axis is not periodic.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocksweep.support.jit import inline, kernel, read_only
from flocksweep.trajectory import Floats, Trajectory, nearest_image, periods_of


def centre(run: Trajectory) -> Floats:
    """Find the centre of mass in each frame.

    In a periodic box, each particle is taken at its image nearest to the circular mean of the positions. The centre
    may then lie just outside the box.

    Parameters
    ----------
    run : Trajectory

    Returns
    -------
    ndarray of shape (frames, 2 or 3)

    Examples
    --------
    In a box of side 10, particles at x = 3 and x = 9 are nearest to each other across the edge:

    >>> import flocksweep as fs
    >>> fs.measures.centre(fs.Trajectory([[[3, 4], [9, 4]]], box=10))
    array([[1., 4.]])
    """
    return about_the_centre(run).centre


def from_centre(run: Trajectory) -> Floats:
    """Find each particle's offset from the centre of mass, by the shortest way in a periodic box.

    Parameters
    ----------
    run : Trajectory

    Returns
    -------
    ndarray of shape (frames, particles, 2 or 3)

    Examples
    --------
    >>> import flocksweep as fs
    >>> fs.measures.from_centre(fs.Trajectory([[[3, 4], [9, 4]]], box=10))
    array([[[ 2.,  0.],
            [-2.,  0.]]])
    """
    return nearest_image(run.positions - centre(run)[:, None], run.box)


def expanse(run: Trajectory) -> Floats:
    """Measure the particles' mean distance to their centre of mass in each frame.

    Parameters
    ----------
    run : Trajectory

    Returns
    -------
    ndarray of shape (frames,)

    Examples
    --------
    >>> import flocksweep as fs
    >>> fs.measures.expanse(fs.Trajectory([[[0, 0], [6, 8]]]))
    array([5.])
    """
    return about_the_centre(run).expanse


def rotation(run: Trajectory) -> Floats:
    """Measure how much the particles circle their centre of mass in each frame, also called the milling order.

    It is the length of the mean of (unit offset from the centre) × heading.

    Parameters
    ----------
    run : Trajectory

    Returns
    -------
    ndarray of shape (frames,)
        1 when all circle the same way. Near 0 in disorder, and also when half circle each way.

    Examples
    --------
    >>> import flocksweep as fs
    >>> fs.measures.rotation(fs.Trajectory([[[1, 0], [-1, 0]]], headings=[[[0, 1], [0, -1]]]))
    array([1.])
    """
    return about_the_centre(run, with_rotation=True).rotation


class AboutTheCentre(NamedTuple):
    """The centre of mass in each frame, and the measures that are taken about it."""

    centre: Floats
    expanse: Floats
    rotation: Floats


def about_the_centre(run: Trajectory, with_rotation: bool = False) -> AboutTheCentre:
    """Take these measures in one pass. The rotation is NaN unless it is asked for, since it needs the headings."""
    frames, n, dimensions = run.positions.shape
    positions = read_only(run.positions)
    headings = read_only(run.headings) if with_rotation else positions  # the kernel takes one type, and never None
    found = AboutTheCentre(np.empty((frames, dimensions)), np.empty(frames), np.full(frames, np.nan))
    periods = periods_of(run.box, dimensions)
    _measure_frames(positions, headings, with_rotation, periods, np.empty(n, np.int64), *found)
    return found


@inline
def wrap(offset: float, box: float) -> float:
    """Take the nearest periodic image of an offset along one axis."""
    return offset - box * np.rint(offset * (1 / box)) if box > 0 else offset


@inline
def centre_along(points: Floats, members: NDArray[np.int64], n: int, axis: int, box: float) -> float:
    """Find the centre of the first `n` members along one axis, as `centre` defines it."""
    # If all members are within a quarter of the box of the first one, it picks the same images as the circular mean.
    origin = points[members[0], axis]
    total = 0.0
    far_members = 0
    for k in range(n):
        offset = wrap(points[np.uint64(members[k]), axis] - origin, box)  # unsigned, so not checked for being negative
        total += offset
        far_members += 0 < box < 4 * abs(offset)
    if far_members:
        sines = cosines = 0.0
        for k in range(n):
            angle = points[members[k], axis] * (math.tau / box)
            sines += math.sin(angle)
            cosines += math.cos(angle)
        origin = math.atan2(sines, cosines) * box / math.tau
        total = 0.0
        for k in range(n):
            total += wrap(points[members[k], axis] - origin, box)
    return origin + total / n


@kernel
def _measure_frames(
    positions: Floats,
    headings: Floats,
    with_rotation: bool,
    periods: Floats,
    present: NDArray[np.int64],
    centres: Floats,
    expanses: Floats,
    rotations: Floats,
) -> None:
    """Fill in the last three arrays. `present` is work space, for the particles that are not NaN."""
    frames, particles, dimensions = positions.shape
    along_x, along_y, along_z = periods[0], periods[1], periods[dimensions - 1]
    for frame in range(frames):
        points, facing = positions[frame], headings[frame]
        n = 0
        for i in range(particles):
            present[n] = i  # overwritten by the next particle if this one is NaN
            n += not math.isnan(points[i, 0] + points[i, 1] + points[i, dimensions - 1])
        for axis in range(dimensions):
            centres[frame, axis] = centre_along(points, present, n, axis, periods[axis])

        distances = with_heading = spin_x = spin_y = spin_z = 0.0
        for k in range(n):
            who = np.uint64(present[k])
            x = wrap(points[who, 0] - centres[frame, 0], along_x)
            y = wrap(points[who, 1] - centres[frame, 1], along_y)
            z = wrap(points[who, 2] - centres[frame, 2], along_z) if dimensions == 3 else 0.0
            distance = math.sqrt(x * x + y * y + z * z)
            distances += distance
            if not with_rotation:
                continue
            u, v = facing[who, 0], facing[who, 1]
            w = facing[who, 2] if dimensions == 3 else 0.0
            if not math.isnan(u + v + w):
                with_heading += 1
                scale = 1 / distance if distance else 0.0
                spin_x += scale * (y * w - z * v)
                spin_y += scale * (z * u - x * w)
                spin_z += scale * (x * v - y * u)
        expanses[frame] = distances / n
        if with_rotation:
            rotations[frame] = math.sqrt(spin_x * spin_x + spin_y * spin_y + spin_z * spin_z) / with_heading
