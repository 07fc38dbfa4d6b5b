"""Vectors and neighbours in open or periodic space, on plain NumPy arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def nearest_image(offsets: Floats, box: float | None) -> Floats:
    """Take each offset the shortest way through a periodic box.

    Parameters
    ----------
    offsets : ndarray
        Differences of positions, of any shape.
    box : float or None
        The side of the box. With None, space is open and the offsets are returned as they are.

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
    """
    return offsets if box is None else offsets - box * np.rint(offsets / box)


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


def tree_of(positions: Floats, box: float | None) -> Any:
    """Build SciPy's k-d tree of one frame's positions, which must be finite."""
    from scipy.spatial import cKDTree  # slow to import, and few studies need it

    if box is not None:
        positions = positions % box % box  # twice, because a tiny negative number first rounds to `box` itself
    return cKDTree(positions, boxsize=box, balanced_tree=False)
