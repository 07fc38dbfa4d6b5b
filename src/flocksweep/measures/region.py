"""The region that the particles have to themselves, which a measure of density must allow for.

It is the periodic box, or the inside of the walls, less any obstacles. In open space it is the convex hull of the
particles in each frame, and obstacles are not allowed for.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from flocksweep.measures.averaging import lengths, sampled_frames
from flocksweep.trajectory import Floats, Trajectory, sides_of
from flocksweep.trajectory.walls import Circle, Walls

RANDOM_POINTS = 2**16  # for a share of a region's volume, which they give within about 0.2%
_DISTANCES = 9  # at which `overlap` is found; it is smooth between them


def ball_volume(radius: Floats | float, dimensions: int) -> Floats:
    """Return the area of a disc, or the volume of a ball."""
    return (math.pi if dimensions == 2 else 4 / 3 * math.pi) * np.power(radius, dimensions)


def power_of_two(length: float) -> float:
    """Round a length up to a power of two, so that similar runs in open space get the same bins."""
    return 2.0 ** math.ceil(math.log2(length))


def present(points: Floats) -> Floats:
    """Leave out the particles that are missing from a frame."""
    return points[np.isfinite(points).all(axis=1)]


@dataclass(frozen=True, eq=False)
class Region:
    """An upright box from `low` with these `sides`, from which a round wall, a hull or obstacles may cut parts."""

    low: Floats
    sides: Floats
    is_periodic: np.ndarray  # along each axis
    outer_volume: float  # with the obstacles
    round_wall: Circle | None = None
    faces: Floats | None = None  # of a hull: each row is an outward unit normal and an offset
    obstacles: tuple[Walls, ...] = ()

    def is_clear(self, points: Floats, margin: float = 0) -> np.ndarray:
        """Tell whether each point is at least `margin` away from all the parts that are cut from the box."""
        is_clear = np.ones(len(points), bool)
        if self.round_wall:
            is_clear &= lengths(points - self.round_wall.centre) <= self.round_wall.radius - margin
        if self.faces is not None:
            normals, offsets = self.faces[:, :-1], self.faces[:, -1]
            # A hull may have thousands of faces. Points that are nearer to the origin than any face need no test.
            doubtful = np.flatnonzero(lengths(points) > -offsets.max() - margin)
            for some in np.array_split(doubtful, len(doubtful) * len(offsets) // 100_000 + 1):
                is_clear[some] = (points[some] @ normals.T + offsets).max(axis=1) <= -margin
        for obstacle in self.obstacles:
            offsets = points - obstacle.centre
            offsets -= self.is_periodic * self.sides * np.rint(offsets / self.sides)
            if isinstance(obstacle, Circle):
                is_clear &= lengths(offsets) >= obstacle.radius + margin
            else:
                is_clear &= (np.abs(offsets) >= np.subtract(obstacle.high, obstacle.low) / 2 + margin).any(axis=1)
        return is_clear

    def random_points(self, count: int, random: np.random.Generator) -> Floats:
        """Scatter points evenly over the whole upright box."""
        return self.low + self.sides * random.random((count, len(self.sides)))

    @cached_property
    def volume(self) -> float:
        """The area or volume that is open to the particles."""
        if not self.obstacles:
            return self.outer_volume
        points = self.random_points(4 * RANDOM_POINTS, np.random.default_rng(0))
        return float(self.sides.prod() * np.mean(self.is_clear(points)))

    def overlap(self, distances: Floats, count: int, random: np.random.Generator) -> Floats:
        """Find the chance that a move of each length, from anywhere in the region and in any direction, ends in it.

        It is estimated from `count` random moves.
        """
        if self.is_periodic.all() and not self.obstacles:
            return np.ones(len(distances))
        starts = self.random_points(count, random)
        starts = starts[self.is_clear(starts)]
        directions = random.normal(size=starts.shape)
        directions /= lengths(directions)[:, None]
        tried = np.linspace(0, distances.max(), _DISTANCES if not self.obstacles else len(distances))
        chances = []
        for distance in tried:
            ends = starts + distance * directions
            in_the_box = (self.is_periodic | ((ends >= self.low) & (ends <= self.low + self.sides))).all(axis=1)
            chances.append(np.mean(in_the_box & self.is_clear(ends)))
        return np.interp(distances, tried, chances)


def bounded_region(run: Trajectory) -> Region | None:
    """Return the region of a run in a box or within walls, or None in open space."""
    sides, is_periodic = sides_of(run)
    if np.isinf(sides).any():
        return None
    low = np.where(is_periodic, 0.0, run.walls.low if run.walls else 0.0)
    if isinstance(run.walls, Circle):
        volume = float(ball_volume(run.walls.radius, len(sides)))
        return Region(low, sides, is_periodic, volume, round_wall=run.walls, obstacles=run.obstacles)
    return Region(low, sides, is_periodic, float(sides.prod()), obstacles=run.obstacles)


def _within_hull(points: Floats) -> tuple[Region, Floats] | None:
    """The convex hull, and the points inside it, both turned to the points' principal axes. None if it is flat.

    The corners are left out. They lie on the edge by construction, and would make the density too high.
    """
    from scipy.spatial import ConvexHull, QhullError  # slow to import

    points = points - points.mean(axis=0)
    points = points @ np.linalg.eigh(points.T @ points)[1]  # so that a long group fills its upright box
    try:
        hull = ConvexHull(points)
    except QhullError:
        return None
    sides = hull.max_bound - hull.min_bound
    if sides.min() < 1e-9 * sides.max():
        return None
    region = Region(hull.min_bound, sides, np.zeros(len(sides), bool), hull.volume, faces=hull.equations)
    return region, np.delete(points, hull.vertices, axis=0)


def filled_regions(run: Trajectory) -> Iterator[tuple[Region, Floats]]:
    """Yield the region and the particles in it, for each sampled frame that has at least two in it."""
    bounded = bounded_region(run)
    if not bounded and run.box:  # periodic along some axes and open along others, so there is no hull
        return
    for frame in run.positions[sampled_frames(run)]:
        points = present(frame)
        if len(points) < 2:
            continue
        filled = (bounded, points) if bounded else _within_hull(points)
        if filled and len(filled[1]) > 1:
            yield filled
