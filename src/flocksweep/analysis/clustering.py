"""Group the rows of an array into clusters, without random numbers. docs/regimes.md explains the method.

The rows are first gathered into many small cells. Then the two most alike clusters are merged, again and again. Ward's
method would do that so as to get clusters of equal size, and lose rare states. Here size counts for much less. Last,
each row moves to the cluster with the nearest mean, which puts a border midway where one state shades into another.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from flocksweep.trajectory import Floats

Labels = NDArray[np.intp]

_CELLS = 128
_CELL_ROUNDS = 4  # of k-means
_BORDER_ROUNDS = 2  # more would even out the clusters' sizes
_ROWS_AT_ONCE = 8192
_SIZE_POWER = 0.2  # Ward's method has 1
_CLEAR_DIFFERENCE = 0.3  # in one column. Beyond it, a difference counts only by its logarithm
_STRAYS_JOIN_AT = 48  # clusters. While there are more, a rare state may still be in several pieces


def squared_distances(rows: Floats, centres: Floats) -> Floats:
    """Give the squared distance from each row to each centre."""
    from scipy.spatial.distance import cdist  # slow to import. Unlike a matrix product, it does not depend on threads

    return cdist(rows, centres, "sqeuclidean")


def means_by_label(rows: Floats, labels: Labels) -> Floats:
    """Give the mean row of each label. The labels must run from 0 without a gap."""
    sums = np.column_stack([np.bincount(labels, column) for column in rows.T])
    return sums / np.bincount(labels)[:, None]


def _far_apart_rows(rows: Floats) -> Floats:
    """Begin with the most central row, and add the row furthest from those chosen. No rare state is passed over."""
    chosen = [squared_distances(rows, rows.mean(axis=0, keepdims=True)).argmin()]
    nearest = np.full(len(rows), np.inf)
    while len(chosen) < _CELLS:
        nearest = np.minimum(nearest, squared_distances(rows, rows[chosen[-1:]])[:, 0])
        if nearest.max() == 0:
            break
        chosen.append(nearest.argmax())
    return rows[chosen]


def _nearest(rows: Floats, centres: Floats) -> Labels:
    batches = np.array_split(rows, len(rows) // _ROWS_AT_ONCE + 1)
    return np.concatenate([squared_distances(batch, centres).argmin(axis=1) for batch in batches])


def _moved_to_nearest_means(rows: Floats, labels: Labels, rounds: int, fewest_rows: float = 0) -> Labels:
    """Take some rounds of k-means, but stop before one that would empty a cluster or leave it too few rows."""
    _, labels = np.unique(labels, return_inverse=True)
    for _ in range(rounds):
        means = means_by_label(rows, labels)
        moved = _nearest(rows, means)
        if np.bincount(moved, minlength=len(means)).min() < max(fewest_rows, 1):
            break
        labels = moved
    return labels


class _Clusters:
    """The size, mean and variance of each cluster, and the cost of merging each pair. They begin as the cells."""

    def __init__(self, rows: Floats, cells: Labels) -> None:
        self.sizes = np.bincount(cells).astype(float)
        self._means = means_by_label(rows, cells)
        self._variances = means_by_label(np.square(rows - self._means[cells]), cells)
        self.of_cell = np.arange(len(self.sizes))
        self.costs = np.array([self._costs_with(cluster) for cluster in range(len(self.sizes))])

    def _costs_with(self, cluster: int) -> Floats:
        spreads = self._variances + self._variances[cluster] + _CLEAR_DIFFERENCE**2
        differences = np.log1p(np.square(self._means - self._means[cluster]) / spreads).sum(axis=1)
        costs = differences * (self.sizes * self.sizes[cluster] / (self.sizes + self.sizes[cluster])) ** _SIZE_POWER
        costs[self.sizes == 0] = np.inf
        costs[cluster] = np.inf
        return costs

    def merge(self, kept: int, other: int) -> None:
        """Add the rows of `other` to the cluster `kept`."""
        share = self.sizes[other] / (self.sizes[kept] + self.sizes[other])
        gap = self._means[other] - self._means[kept]
        within = (1 - share) * self._variances[kept] + share * self._variances[other]
        self._variances[kept] = within + share * (1 - share) * gap**2
        self._means[kept] += share * gap
        self.sizes[kept] += self.sizes[other]
        self.sizes[other] = 0
        self.of_cell[self.of_cell == other] = kept
        self.costs[kept, :] = self.costs[:, kept] = self._costs_with(kept)
        self.costs[other, :] = self.costs[:, other] = np.inf


def by_size(labels: Labels) -> Labels:
    """Renumber the labels from 0, the commonest first."""
    commonest_first = np.argsort(-np.bincount(labels), kind="stable")
    return np.argsort(commonest_first)[labels]


def clusterings(rows: Floats, most: int, fewest_rows: float = 0) -> Iterator[Labels]:
    """Yield a label for each row: for `most` clusters, then for one fewer, and so on down to one.

    There are never more clusters than distinct rows. Clusters with fewer than `fewest_rows` are taken as strays, and
    are the first to join others.
    """
    cells = _moved_to_nearest_means(rows, _nearest(rows, _far_apart_rows(rows)), _CELL_ROUNDS)
    clusters = _Clusters(rows, cells)
    for count in range(len(clusters.sizes), 0, -1):
        if count <= most:
            yield by_size(_moved_to_nearest_means(rows, clusters.of_cell[cells], _BORDER_ROUNDS, fewest_rows))
        if count == 1:
            return
        costs = clusters.costs
        is_stray = (clusters.sizes > 0) & (clusters.sizes < fewest_rows)
        if count <= _STRAYS_JOIN_AT and is_stray.any():
            costs = np.where(is_stray[:, None], costs, np.inf)
        clusters.merge(*divmod(int(costs.argmin()), len(costs)))
