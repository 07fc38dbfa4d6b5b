"""Who is near whom in single frames. The sample is small, so every pair is compared."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from flocksweep.engine.lanes import WIDTH, bits_of_single, dot, load, repeat, store, where
from flocksweep.patterns.rows import Indices, Singles, padded, wrap_lanes, xyz
from flocksweep.support.jit import inline, kernel, read_only
from flocksweep.trajectory import Floats


def snapshots(positions: Floats, frames: Sequence[int]) -> Singles:
    """These frames as rows. They are measured from a particle, so that single precision is enough."""
    points = np.zeros((3, len(frames), padded(positions.shape[1])), np.float32)
    _from_the_first(read_only(positions), np.array(frames, np.int64), points)
    return points


def squared_reach(points: Singles, shot: int, n: int, box: float, count: int) -> Singles:
    """A padded row of each particle's squared distance to its `count`-th neighbour."""
    nearest = np.empty((count + 1, points.shape[2]), np.float32)
    nearest.fill(np.inf)
    _keep_nearest(points, shot, n, box, nearest.view(np.int32))
    return nearest[count]


def pieces(points: Singles, n: int, box: float, link: float) -> Singles:
    """For each snapshot, a padded row of piece numbers: two particles within `link` are in the same piece."""
    piece = np.zeros(points.shape[1:], np.float32)
    _find_pieces(points, box, link * link, piece, np.arange(n), np.empty(points.shape[2], np.float32))
    return piece


@inline
def take_in(gaps: Singles, link: float, piece: Singles, order: Indices, done: int, found: int) -> int:
    """One step of a flood: add those within `link` of `order[done]` to its piece, and to `order[:found]`.

    The latest to be found goes next. It is at the front of the flood, so a ring is covered in a few steps.
    """
    for k in range(found, len(order)):
        j = order[k]
        if gaps[j] <= link:
            piece[j] = piece[order[done]]
            order[k], order[found] = order[found], j
            found += 1
    if found > done + 1:
        order[done + 1], order[found - 1] = order[found - 1], order[done + 1]
    return found


@kernel
def _from_the_first(positions: Floats, frames: Indices, points: Singles) -> None:
    for axis in range(positions.shape[2]):
        for shot in range(len(frames)):
            for i in range(positions.shape[1]):
                points[axis, shot, i] = positions[frames[shot], i, axis] - positions[frames[shot], 0, axis]


@kernel
def _keep_nearest(points: Singles, shot: int, n: int, box: float, nearest: NDArray[np.int32]) -> None:
    """An insertion sort for everyone at once. Squares keep their order as integers, whose minimum is quickest."""
    rows, width = xyz(points), points.shape[2]
    for i in range(n):
        other = repeat(rows, shot * width + i)
        for j in range(0, width, WIDTH):
            offset = wrap_lanes(load(rows, shot * width + j) - other, box)
            new = bits_of_single(dot(offset, offset))
            for rank in range(len(nearest)):
                old = load(nearest, rank * width + j)
                store(nearest, rank * width + j, where(new < old, new, old), WIDTH)
                new = where(old < new, new, old)


@kernel
def _find_pieces(points: Singles, box: float, link: float, piece: Singles, order: Indices, squares: Singles) -> None:
    rows, width = xyz(points), points.shape[2]
    for shot in range(len(piece)):
        found = 0
        for done in range(len(order)):
            if found == len(order):
                break
            if found == done:
                piece[shot, order[done]], found = done, done + 1
            here = repeat(rows, shot * width + order[done])
            few = (len(order) - found) * WIDTH < width  # such as strays, for whom the rest need not be measured
            for k in range(len(order) - found if few else width // WIDTH):
                j = (order[found + k] // WIDTH if few else k) * WIDTH
                offset = wrap_lanes(load(rows, shot * width + j) - here, box)
                store(squares, j, dot(offset, offset), WIDTH)
            found = take_in(squares, link, piece[shot], order, done, found)
