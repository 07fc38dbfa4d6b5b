"""Measures of how the particles are spread out: the area that they cover, their neighbours, and their clusters."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from flocksweep.support.errors import too_little
from flocksweep.trajectory import Box, Floats, Trajectory, periods_of, tree_of

_FIRST_LINKS = 12  # nearest neighbours to which each particle is linked in the first pass


def area(run: Trajectory) -> Floats:
    """Measure the area, or in 3D the volume, of the particles' bounding box in each frame.

    The bounding box is parallel to the axes. In a periodic box it may reach across the edges.

    Parameters
    ----------
    run : Trajectory

    Returns
    -------
    ndarray of shape (frames,)

    Examples
    --------
    >>> import flocksweep as fs
    >>> positions = [[[1, 0], [9, 3]]]
    >>> fs.measures.area(fs.Trajectory(positions))
    array([24.])
    >>> fs.measures.area(fs.Trajectory(positions, box=10))
    array([6.])
    """
    coordinates = np.ascontiguousarray(run.positions.transpose(2, 0, 1))  # axis, frame, particle
    periods = periods_of(run.box, len(coordinates))
    return np.prod([_extent(along, period) for along, period in zip(coordinates, periods, strict=True)], axis=0)


def _extent(coordinates: Floats, period: float) -> Floats:
    """The length of the bounding box along one axis, given the coordinates by frame and particle."""
    if not period:
        return np.fmax.reduce(coordinates, axis=1) - np.fmin.reduce(coordinates, axis=1)
    coordinates = np.sort(coordinates - period * np.floor(coordinates / period))  # several times as fast as %
    # The bounding box leaves out either the gap across the edge or the widest gap inside.
    extent = np.fmax.reduce(coordinates, axis=1) - coordinates[:, 0]
    widest_gap = np.fmax.reduce(np.diff(coordinates), axis=1, initial=0)
    return np.minimum(extent, period - widest_gap)


def neighbour_distance(run: Trajectory) -> Floats:
    """Measure the mean distance from a particle to its nearest neighbour in each frame.

    Parameters
    ----------
    run : Trajectory

    Returns
    -------
    ndarray of shape (frames,)
        NaN in a frame that has fewer than two particles.

    Examples
    --------
    >>> import flocksweep as fs
    >>> fs.measures.neighbour_distance(fs.Trajectory([[[0, 0], [1, 0], [5, 0]]]))
    array([2.])
    """
    means = []
    for tree in _trees(run):
        if tree.n > 1:
            distances, _ = tree.query(tree.data, k=[2])  # the nearest of all is the particle itself
            means.append(distances.mean())
        else:
            means.append(too_little("one particle has no neighbour"))
    return np.array(means)


def n_clusters(run: Trajectory, radius: float | None = None) -> Floats:
    """Count the clusters in each frame.

    A cluster is a set of particles that are joined by links shorter than `radius`. A lone particle counts as one.

    Parameters
    ----------
    run : Trajectory
    radius : float, optional
        By default, twice the median distance to the third nearest neighbour in that frame.

    Returns
    -------
    ndarray of shape (frames,)
        Floats, because a frame with no particle gives NaN.

    Examples
    --------
    >>> import flocksweep as fs
    >>> fs.measures.n_clusters(fs.Trajectory([[[0, 0], [1, 0], [2, 0], [9, 0]]]), radius=1.5)
    array([2.])
    """
    return np.array([labels.max() + 1 if len(labels) else math.nan for labels in cluster_labels(run, radius)], float)


def largest_cluster(run: Trajectory, radius: float | None = None) -> Floats:
    """Measure the share of the particles that are in the largest cluster in each frame.

    Parameters
    ----------
    run : Trajectory
    radius : float, optional
        The linking distance, as for `n_clusters`.

    Returns
    -------
    ndarray of shape (frames,)
        1 when all particles are in one cluster. NaN in a frame with no particle.

    Examples
    --------
    >>> import flocksweep as fs
    >>> fs.measures.largest_cluster(fs.Trajectory([[[0, 0], [1, 0], [2, 0], [9, 0]]]), radius=1.5)
    array([0.75])
    """
    frames = cluster_labels(run, radius)
    return np.array([np.bincount(labels).max() / len(labels) if len(labels) else math.nan for labels in frames])


def cluster_labels(run: Trajectory, radius: float | None) -> Iterator[np.ndarray]:
    """Yield for each frame the cluster of each particle that is present. The clusters are numbered from 0."""
    for tree in _trees(run):
        yield _find_clusters(tree, radius, run.box) if tree.n else np.empty(0, int)


def _trees(run: Trajectory) -> Iterator[Any]:
    """A k-d tree of the particles that are present in each frame."""
    for positions in run.positions:
        yield tree_of(positions[np.isfinite(positions).all(axis=1)], run.box)


def _find_clusters(tree: Any, radius: float | None, box: Box) -> np.ndarray:
    """Find the clusters in two passes, because a dense group has too many pairs to list.

    The first pass links each particle to its few nearest neighbours, which finds most of the largest cluster. The
    second pass adds every link of the particles outside that cluster.
    """
    if not radius:
        to_third_nearest, _ = tree.query(tree.data, k=[min(4, tree.n)])
        radius = max(2 * float(np.median(to_third_nearest)), 1e-100)  # particles that coincide are still linked
    distances, neighbours = tree.query(tree.data, k=_FIRST_LINKS, distance_upper_bound=radius)
    linked = distances < radius
    links = np.column_stack([np.nonzero(linked)[0], neighbours[linked]])
    labels = _connected_components(links, tree.n)

    outside = np.flatnonzero(labels != np.bincount(labels).argmax())
    if len(outside):
        pairs = tree_of(tree.data[outside], box).sparse_distance_matrix(tree, radius, output_type="ndarray")
        pairs = pairs[pairs["v"] < radius]
        more_links = np.column_stack([outside[pairs["i"]], pairs["j"]])
        labels = _connected_components(np.concatenate([links, more_links]), tree.n)
    return labels


def _connected_components(links: np.ndarray, n: int) -> np.ndarray:
    from scipy.sparse import coo_array, csgraph  # slow to import

    graph = coo_array((np.ones(len(links)), links.T), shape=(n, n))
    _, labels = csgraph.connected_components(graph, directed=False)
    return labels
