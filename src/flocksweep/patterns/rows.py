"""The layout that the kernels share: x, y and z as padded rows, which they read eight particles at a time.

A 2D point has z = 0, and a box of side 0 is open space. The kernels fill arrays that they are given, and call only
small helpers: making arrays and nesting are what take numba longest to compile.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from flocksweep.engine.lanes import WIDTH, Lanes, Rows, rint
from flocksweep.support.jit import helper, inline

Indices = NDArray[np.int64]
Singles = NDArray[np.float32]


def ratio(top: float, bottom: float) -> float:
    """A quotient that is zero where there is nothing to divide by."""
    return top / bottom if bottom > 0 else 0.0


def padded(n: int) -> int:
    return -(-n // WIDTH) * WIDTH


def as_rows(vectors: NDArray[np.float64]) -> Singles:
    """From the shape (frames, n, 2 or 3) to (3, frames, padded n)."""
    frames, n, dimensions = vectors.shape
    rows = np.zeros((3, frames, padded(n)), np.float32)
    rows[:dimensions, :, :n] = vectors.transpose(2, 0, 1)
    return rows


def spread_out(count: int, last: int) -> list[int]:
    """`count` frames spaced evenly from 0 to `last`."""
    return [last * which // max(count - 1, 1) for which in range(count)]


@helper
def xyz(rows: NDArray[Any]) -> Rows:
    """For `load` and `repeat`, which count on through the frames of a row."""
    return rows[0], rows[1], rows[2]


@inline
def wrap_lanes(offsets: Lanes, box: float) -> Lanes:
    return offsets - box * rint(offsets * (1 / box)) if box > 0 else offsets
