"""Who is near whom in single frames. The sample is small, so every pair is compared."""

import numpy as np
from numpy.typing import NDArray

from flocksweep.jit import helper
from flocksweep.patterns.vectors import at, wrap
from flocksweep.trajectory import Floats

Indices = NDArray[np.int64]


@helper
def spread_out(which: int, count: int, last: int) -> int:
    """The `which`-th of `count` frames spaced evenly from 0 to `last`."""
    return last * which // (count - 1) if count > 1 else last // 2


@helper
def snapshot(positions: Floats, frame: int) -> Floats:
    """One frame as rows of x, y and z, which lets loops over particles use SIMD."""
    points = np.empty((3, positions.shape[1]))
    for i in range(positions.shape[1]):
        points[0, i], points[1, i], points[2, i] = at(positions, frame, i)
    return points


@helper
def squared_distances(points: Floats, i: int, box: float, squares: Floats) -> None:
    """Fill `squares` with the squared distance from point i to every point."""
    x, y, z = points[0, i], points[1, i], points[2, i]
    for j in range(len(squares)):
        dx, dy, dz = wrap(points[0, j] - x, box), wrap(points[1, j] - y, box), wrap(points[2, j] - z, box)
        squares[j] = dx * dx + dy * dy + dz * dz


@helper
def kth_smallest(values: Floats, k: int) -> float:
    """A value with k of these non-negative values at or below it. Bisects by counting, which needs no branches."""
    low = high = 0.0
    for value in values:
        high += value
    high /= len(values) - k + 1  # no more than this many can be as large as the k-th
    for _ in range(40):
        middle = (low + high) / 2 if low > 0 else high / 8
        count = 0
        for j in range(len(values)):
            count += values[j] <= middle
        if count == k:
            return middle
        low, high = (middle, high) if count < k else (low, middle)
    return high


@helper
def pieces(points: Floats, box: float, link: float) -> Indices:
    """For each point, the number of its piece: points within `link` of each other are in the same piece."""
    n = points.shape[1]
    piece, queue, squares = np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n)
    for i in range(n):
        piece[i] = -1
    found = done = 0
    for seed in range(n):
        if piece[seed] < 0:
            piece[seed], queue[found] = seed, seed
            found += 1
        while done < found < n:
            squared_distances(points, queue[done], box, squares)
            done += 1
            for j in range(seed, n):
                if (piece[j] < 0) & (squares[j] <= link * link):
                    piece[j], queue[found] = seed, j
                    found += 1
    return piece
