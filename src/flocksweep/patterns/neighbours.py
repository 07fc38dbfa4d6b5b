"""Who is near whom in single frames. The sample is small, so every pair is compared, many at a time with SIMD."""

import numpy as np
from numpy.typing import NDArray

from flocksweep.jit import helper, inline
from flocksweep.patterns.vectors import Vector, at, between, ratio
from flocksweep.trajectory import Floats

Indices = NDArray[np.int64]
Singles = NDArray[np.float32]
LANES = 32  # rows are padded to a multiple of this, so that no loop ends one value at a time


@helper
def spread_out(which: int, count: int, last: int) -> int:
    """The `which`-th of `count` frames spaced evenly from 0 to `last`."""
    return last * which // (count - 1)


@helper
def blank_rows(rows: int, n: int) -> Singles:
    return np.zeros((rows, -(-n // LANES) * LANES), np.float32)


@inline
def set_column(rows: Singles, i: int, a: Vector) -> None:
    rows[0, i], rows[1, i], rows[2, i] = a


@helper
def snapshot(positions: Floats, frame: int, box: float) -> Singles:
    """One frame as rows of x, y and z. They are measured from a particle, so that single precision is enough."""
    points = blank_rows(3, positions.shape[1])
    for i in range(positions.shape[1]):
        set_column(points, i, between(at(positions, frame, 0), at(positions, frame, i), box))
    return points


@inline
def _wrap(offset: np.float32, box: float) -> np.float32:
    return offset - np.float32(box) * np.rint(offset * np.float32(ratio(1.0, box)))


@inline
def offsets_from(points: Singles, i: int, box: float, offsets: Singles) -> None:
    """Fill four rows with x, y, z and the squared length of the offset from point i to every point."""
    x, y, z = points[0, i], points[1, i], points[2, i]
    for j in range(points.shape[1]):
        dx, dy, dz = _wrap(points[0, j] - x, box), _wrap(points[1, j] - y, box), _wrap(points[2, j] - z, box)
        offsets[0, j], offsets[1, j], offsets[2, j] = dx, dy, dz
        offsets[3, j] = dx * dx + dy * dy + dz * dz


@helper
def squared_reach(points: Singles, n: int, box: float, count: int) -> Singles:
    """Each point's squared distance to its `count`-th neighbour: an insertion sort, for all points at once."""
    nearest, offsets = blank_rows(count + 1, n), blank_rows(4, n)
    nearest.fill(np.inf)
    # Squares keep their order when read as integers, whose min and max compile to SIMD.
    ranked, squares = nearest.view(np.int32), offsets[3].view(np.int32)
    for i in range(n):
        offsets_from(points, i, box, offsets)
        for rank in range(count + 1):
            for j in range(points.shape[1]):
                old, new = ranked[rank, j], squares[j]
                ranked[rank, j], squares[j] = min(old, new), max(old, new)
    return nearest[count]


@helper
def pieces(points: Singles, n: int, box: float, link: float) -> Indices:
    """For each point, the number of its piece: points within `link` of each other are in the same piece."""
    piece, order, offsets = np.empty(n, np.int64), np.empty(n, np.int64), blank_rows(4, n)
    for i in range(n):
        piece[i] = order[i] = i
    found = 0  # those in order[:found] have their piece
    for done in range(n):
        found = max(found, done + 1)
        if found == n:
            break
        offsets_from(points, order[done], box, offsets)
        for k in range(found, n):
            j = order[k]
            if offsets[3, j] <= link * link:
                piece[j] = piece[order[done]]
                order[k], order[found] = order[found], j
                found += 1
    return piece
