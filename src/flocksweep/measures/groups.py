"""Measures that are taken within each group, so that separate flocks or mills do not cancel each other."""

import math
from collections.abc import Callable

import numpy as np

from flocksweep.measures.averaging import lengths
from flocksweep.measures.spacing import cluster_labels
from flocksweep.support.errors import too_little
from flocksweep.trajectory import Floats, Trajectory, nearest_image, periods_of, unit

_FEWEST_MEMBERS = 3  # a lone particle is perfectly aligned with itself, and a pair always lies about its centre


def group_alignment(run: Trajectory, radius: float | None = None) -> Floats:
    """Measure the `alignment` within each group, and average it over the groups by their size, in each frame.

    A group is a cluster of at least three particles.

    Parameters
    ----------
    run : Trajectory
    radius : float, optional
        The linking distance, as for `n_clusters`.

    Returns
    -------
    ndarray of shape (frames,)
        1 when each group has one direction, even if the groups go different ways. NaN in a frame with no group.

    Examples
    --------
    Two groups go opposite ways:

    >>> import flocksweep as fs
    >>> positions = [[[0, 0], [0, 1], [0, 2], [9, 0], [9, 1], [9, 2]]]
    >>> run = fs.Trajectory(positions, headings=[[[1, 0]] * 3 + [[-1, 0]] * 3])
    >>> fs.measures.alignment(run), fs.measures.group_alignment(run, radius=2)
    (array([0.]), array([1.]))
    """
    return _order_within_groups(run, radius, lambda positions, headings, labels: headings)


def group_rotation(run: Trajectory, radius: float | None = None) -> Floats:
    """Measure the `rotation` of each group about its own centre, and average it by their size, in each frame.

    A group is a cluster of at least three particles.

    Parameters
    ----------
    run : Trajectory
    radius : float, optional
        The linking distance, as for `n_clusters`.

    Returns
    -------
    ndarray of shape (frames,)
        1 when each group is a mill that goes one way, whichever way that is. NaN in a frame with no group.

    Examples
    --------
    Two mills turn opposite ways:

    >>> import numpy as np
    >>> import flocksweep as fs
    >>> ring = np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])
    >>> ahead = np.roll(ring, -1, axis=0)
    >>> run = fs.Trajectory([np.vstack([ring, ring + 9])], headings=[np.vstack([ahead, -ahead])])
    >>> fs.measures.group_rotation(run, radius=2)
    array([1.])
    """

    def spins(positions: Floats, headings: Floats, labels: np.ndarray) -> Floats:
        outward = unit(_from_cluster_centres(positions, labels, run))
        if positions.shape[1] == 3:
            return np.cross(outward, headings)
        return outward[:, :1] * headings[:, 1:] - outward[:, 1:] * headings[:, :1]

    return _order_within_groups(run, radius, spins)


def _order_within_groups(
    run: Trajectory, radius: float | None, vectors_of: Callable[[Floats, Floats, np.ndarray], Floats]
) -> Floats:
    """The length of a vector's mean in each group, averaged by size. `vectors_of` gives each particle's vector."""
    values = np.full(len(run), math.nan)
    for frame, labels in enumerate(cluster_labels(run, radius)):
        present = np.isfinite(run.positions[frame]).all(axis=1)
        vectors = vectors_of(run.positions[frame, present], run.headings[frame, present], labels)
        known = np.isfinite(vectors).all(axis=1)
        sizes = np.bincount(labels[known])
        is_group = sizes >= _FEWEST_MEMBERS
        if is_group.any():
            sums = _sums_by_label(vectors[known], labels[known])
            values[frame] = lengths(sums[is_group]).sum() / sizes[is_group].sum()
    if np.isnan(values).all():
        too_little(f"there is no group of {_FEWEST_MEMBERS} particles")
    return np.minimum(values, 1)


def _sums_by_label(vectors: Floats, labels: np.ndarray) -> Floats:
    return np.column_stack([np.bincount(labels, component) for component in vectors.T])


def _from_cluster_centres(positions: Floats, labels: np.ndarray, run: Trajectory) -> Floats:
    """Each particle's offset from the centre of its cluster, which is found as `centre` finds that of all."""
    offsets = positions
    if run.box is not None:
        periods = periods_of(run.box, positions.shape[1])
        angles = math.tau * positions / np.where(periods > 0, periods, np.inf)
        mean_angles = np.arctan2(_sums_by_label(np.sin(angles), labels), _sums_by_label(np.cos(angles), labels))
        offsets = nearest_image(positions - mean_angles[labels] * periods / math.tau, run.box)
    return offsets - (_sums_by_label(offsets, labels) / np.bincount(labels)[:, None])[labels]
