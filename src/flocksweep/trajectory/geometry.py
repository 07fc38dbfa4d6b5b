"""Vectors and neighbours in open or periodic space, on plain NumPy arrays."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
# The side of a periodic square or cube; or the period of each axis, with 0 where it is not periodic; or None.
Box = float | tuple[float, ...] | None


def periods_of(box: Box, dimensions: int) -> Floats:
    """Return the period of each axis, which is 0 where the axis is not periodic."""
    return np.zeros(dimensions) + (0.0 if box is None else box)


def box_of(periods: Iterable[float]) -> Box:
    """Return periods in the form of `Trajectory.box`, which is a tuple only if they differ."""
    sides = tuple(float(period) for period in periods)
    return sides if len(set(sides)) > 1 else sides[0] or None


def shortest_period(box: Box) -> float:
    """Return the shortest side among the periodic axes, or infinity if there is none."""
    if isinstance(box, tuple):
        return min(side for side in box if side)
    return box or math.inf


def nearest_image(offsets: Floats, box: Box | Floats) -> Floats:
    """Take each offset the shortest way through a periodic box.

    Parameters
    ----------
    offsets : ndarray
        Differences of positions, of any shape.
    box : float, sequence of float, or None
        The side of the box, as in `Trajectory.box`. A sequence has a side for each component along the last axis of
        `offsets`, and 0 where space is not periodic. With None, the offsets are returned as they are.

    Returns
    -------
    ndarray
        Offsets whose components lie between ``-box / 2`` and ``box / 2``.

    Examples
    --------
    >>> import numpy as np
    >>> from flocksweep.trajectory import nearest_image
    >>> nearest_image(np.array([9.0, 2.0]), box=10)
    array([-1.,  2.])
    >>> nearest_image(np.array([9.0, 9.0]), box=(10, 0))
    array([-1.,  9.])
    """
    if box is None:
        return offsets
    if isinstance(box, float) and box:
        return offsets - box * np.rint(offsets / box)
    periods = np.asarray(box, float)
    return offsets - periods * np.rint(offsets / np.where(periods > 0, periods, np.inf))


def into_box(positions: Floats, box: Box) -> Floats:
    """Wrap positions into [0, side) along each periodic axis."""
    if box is None:
        return positions
    periods = periods_of(box, positions.shape[-1])
    divisors = np.where(periods > 0, periods, 1.0)
    # Twice, because a tiny negative number first rounds to the side itself.
    return np.where(periods > 0, positions % divisors % divisors, positions)


def unit(vectors: Floats) -> Floats:
    """Scale vectors to length one.

    Parameters
    ----------
    vectors : ndarray
        The components lie along the last axis.

    Returns
    -------
    ndarray
        The unit vectors. A zero vector stays zero, and NaN stays NaN.

    Examples
    --------
    >>> import numpy as np
    >>> from flocksweep.trajectory import unit
    >>> unit(np.array([[3.0, 4.0], [0.0, 0.0]])).tolist()
    [[0.6, 0.8], [0.0, 0.0]]
    """
    lengths = np.sqrt(np.einsum("...k,...k->...", vectors, vectors))[..., None]
    return vectors / np.where(lengths > 0, lengths, 1.0)


def are_unit(vectors: Floats) -> bool:
    """Whether every vector that is not NaN has length one."""
    squared_lengths = np.square(vectors) @ np.ones(vectors.shape[-1])
    return not (np.abs(squared_lengths - 1) > 1e-9).any()


def tree_of(positions: Floats, box: Box) -> Any:
    """Build SciPy's k-d tree of one frame's positions, which must be finite."""
    from scipy.spatial import cKDTree  # slow to import, and few studies need it

    return cKDTree(into_box(positions, box), boxsize=box, balanced_tree=False)
