"""Finding the pairs of particles whose Voronoi cells touch, also across periodic edges."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from flocksweep.trajectory import Floats, nearest_image

Indices = NDArray[np.intp]
_TIE_BREAK = 1e-7  # of the spacing: a fixed shift of each particle, which settles ties alike in all its images
_FIRST_MARGIN = 4  # spacings, within which images are added about the box


def _with_images(points: Floats, periods: Floats, margin: float) -> tuple[Indices, Floats]:
    """The points and then their images within a margin of the box, as each one's particle and its shift."""
    particles, shifts = np.arange(len(points)), np.zeros_like(points)
    for axis in np.flatnonzero(periods):
        along, period = points[particles, axis], periods[axis]
        step = period * np.eye(len(periods))[axis]
        low, high = along < margin, along > period - margin
        particles = np.concatenate([particles, particles[low], particles[high]])
        shifts = np.concatenate([shifts, shifts[low] + step, shifts[high] - step])
    return particles, shifts


def _is_whole(triangulation: Any, n: int, periods: Floats, margin: float) -> bool:
    """Whether no image beyond the margin could lie in the circumsphere of a triangle that has one of the n points."""
    simplices, points = triangulation.simplices, triangulation.points
    if triangulation.convex_hull.min() < n:
        return False
    corners = points[simplices[(simplices < n).any(axis=1)]]
    edges = corners[:, 1:] - corners[:, :1]
    try:
        to_centres = np.linalg.solve(2 * edges, np.square(edges).sum(axis=2, keepdims=True))[..., 0]
    except np.linalg.LinAlgError:
        return False
    reaches = np.abs(corners[:, 0] + to_centres - periods / 2) + np.linalg.norm(to_centres, axis=1, keepdims=True)
    return bool((reaches <= periods / 2 + margin).all())


def voronoi_pairs(positions: Floats, periods: Floats) -> tuple[Indices, Indices, Floats]:
    """Return `i`, `j` and the offset of each ordered pair of neighbours. Positions must be finite, and in the box."""
    from scipy.spatial import Delaunay  # slow to import

    n, dimensions = positions.shape
    if (
        n < 2 or (n <= dimensions and not periods.all()) or (n == dimensions + 1 and not periods.any())
    ):  # too few to triangulate
        i, j = np.nonzero(~np.eye(n, dtype=bool))
        return i, j, nearest_image(positions[j] - positions[i], periods)
    sides = np.where(periods > 0, periods, np.ptp(positions, axis=0))
    spacing = (sides.prod() ** (1 / dimensions) or sides.max() or 1.0) / n ** (1 / dimensions)
    points = positions + _TIE_BREAK * spacing * np.random.default_rng(0).standard_normal(positions.shape)
    points -= np.where(periods > 0, 0, points.mean(axis=0))  # Qhull loses digits far from the origin

    margin = _FIRST_MARGIN * spacing if periods.all() else np.inf
    while True:
        particles, shifts = _with_images(points, periods, margin)
        triangulation = Delaunay(points[particles] + shifts)
        if margin > periods.max() or _is_whole(triangulation, n, periods, margin):
            break
        margin *= 3

    first, neighbours = triangulation.vertex_neighbor_vertices
    i, images = np.repeat(np.arange(n), np.diff(first[: n + 1])), neighbours[: first[n]]
    # Each pair is taken from one end and mirrored, so that the result is symmetric whatever the rounding.
    is_taken = i < particles[images]
    i, images = i[is_taken], images[is_taken]
    j = particles[images]
    offset = positions[j] + shifts[images] - positions[i]
    i, j = np.concatenate([i, j]), np.concatenate([j, i])
    order = np.lexsort((j, i))
    return i[order], j[order], np.concatenate([offset, -offset])[order]
