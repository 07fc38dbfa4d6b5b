"""The walls, the edges of the box and the obstacles: where they lie in a scene, and how they are drawn."""

from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np
from matplotlib import patches
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection

from flocksweep.plotting.framing import Scene, corners_of
from flocksweep.plotting.style import line_width
from flocksweep.trajectory import Floats, Trajectory, nearest_image, periods_of, sides_of
from flocksweep.trajectory.walls import Circle, Rectangle

_ARENA_COLOUR = "#888888"
_WALL_COLOUR = "#444444"
_PERIODIC_COLOUR = "#aaaaaa"
_SOLID_COLOUR = "#b8b8b8"


class Edges(NamedTuple):
    """The edges of a box, a channel or straight walls in a scene. Each array has the shape (edges, 2, dimensions)."""

    walls: Floats
    periodic: Floats  # those of the faces that particles pass through


def edges_in(run: Trajectory, scene: Scene) -> Edges:
    """Return the edges of the run's space. A round or an open space has none."""
    dimensions = run.positions.shape[2]
    sides, is_periodic = sides_of(run)
    walls: list[Any] = []
    periodic: list[Any] = []
    if np.isfinite(sides).all() and not isinstance(run.walls, Circle):
        centre = np.where(is_periodic, scene.centre, run.walls.centre - scene.origin if run.walls else 0)
        for one, other in combinations(corners_of(centre - sides / 2, centre + sides / 2), 2):
            is_shared = one == other  # an edge lies in the faces across these axes
            if is_shared.sum() == dimensions - 1:
                (periodic if is_periodic[is_shared].any() else walls).append([one, other])
    return Edges(*(np.reshape(edges, (-1, 2, dimensions)) @ scene.rotation for edges in (walls, periodic)))


def periodic_images(centres: Floats, reaches: Floats, periods: Floats) -> tuple[np.ndarray, Floats]:
    """Find every image of some shapes that reaches into the periodic box about the origin.

    `centres` lie in that box, and `reaches` are half the shapes' sides. Return the index of each image's shape, and
    the image's centre.
    """
    indices, images = [], []
    for shift in product(*([0, -period, period] if period else [0] for period in periods)):
        is_inside = (np.abs(centres + shift) - reaches < periods / 2) | (np.array(shift) == 0)
        (chosen,) = is_inside.all(axis=1).nonzero()
        indices.append(chosen)
        images.append(centres[chosen] + shift)
    return np.concatenate(indices), np.concatenate(images)


def _faces(centre: Floats, reach: Floats) -> list[Floats]:
    """Return the corners of a rectangle, or of each face of a cuboid."""
    square = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    if len(centre) == 2:
        return [centre + reach * square]
    return [centre + reach * np.insert(square, axis, side, axis=1) for axis in range(3) for side in (-1, 1)]


class Obstacles(NamedTuple):
    """The obstacles in a scene. One that crosses a periodic edge is there on both sides."""

    centres: Floats  # (circles, dimensions)
    radii: Floats
    faces: Floats  # (faces, 4, dimensions), of the rectangles and cuboids


def obstacles_in(run: Trajectory, scene: Scene) -> Obstacles:
    """Return the run's obstacles as the camera sees them."""
    dimensions = run.positions.shape[2]
    centres, radii, faces = [], [], []
    for obstacle in run.obstacles:
        reach = np.subtract(obstacle.high, obstacle.centre)
        nearest = nearest_image(obstacle.centre - scene.origin - scene.centre, run.box)
        _, images = periodic_images(nearest[None], reach, periods_of(run.box, dimensions))
        for centre in images + scene.centre:
            if isinstance(obstacle, Circle):
                centres.append(centre)
                radii.append(obstacle.radius)
            else:
                faces += _faces(centre, reach)
    return Obstacles(
        np.reshape(centres, (-1, dimensions)) @ scene.rotation,
        np.array(radii),
        np.reshape(faces, (-1, 4, dimensions)) @ scene.rotation,
    )


def _draw_arena(ax: Axes, run: Trajectory, scene: Scene) -> None:
    """Draw the walls that look the same from every side that the camera takes: a circle, a sphere or a rectangle."""
    walls = run.walls
    if isinstance(walls, Circle):
        centre = (walls.centre - scene.origin)[:2]
        ax.add_patch(patches.Circle(tuple(centre), walls.radius, fill=False, color=_ARENA_COLOUR))
    elif isinstance(walls, Rectangle) and len(walls.low) == 2 and not run.box:
        sides = np.subtract(walls.high, walls.low)
        ax.add_patch(patches.Rectangle(tuple(walls.low - scene.origin), *sides, fill=False, color=_ARENA_COLOUR))


def _shade_beyond_the_channel(ax: Axes, run: Trajectory, scene: Scene) -> None:
    assert run.walls
    far = 4 * max(scene.half_width, scene.half_height)
    low, high = run.walls.low - scene.origin, run.walls.high - scene.origin
    spans: list[Any] = [ax.axvspan, ax.axhspan]
    for axis, shade in enumerate(spans):
        if not periods_of(run.box, 2)[axis]:
            shade(low[axis] - far, low[axis], color=_SOLID_COLOUR, linewidth=0, zorder=0)
            shade(high[axis], high[axis] + far, color=_SOLID_COLOUR, linewidth=0, zorder=0)


class Scenery:
    """The artists for a run's walls and obstacles. Those in `turning` change with the direction of view."""

    def __init__(self, ax: Axes, run: Trajectory, scene: Scene) -> None:
        is_flat = run.positions.shape[2] == 2
        is_channel = bool(run.walls and run.box)
        _draw_arena(ax, run, scene)
        if is_channel and is_flat:
            _shade_beyond_the_channel(ax, run, scene)
        self._lines: list[tuple[LineCollection, Floats]] = []
        edges = edges_in(run, scene)
        if scene.is_tilted:
            self._add_lines(ax, edges.periodic, colors=_PERIODIC_COLOUR, linewidths=line_width(0.5))
        if scene.is_tilted or is_channel:
            self._add_lines(ax, edges.walls, colors=_WALL_COLOUR, linewidths=line_width(0.8))

        # In 3D an obstacle is like glass, and lies over the particles, which would otherwise hide it.
        self._obstacles = obstacles_in(run, scene)
        solid: dict[str, Any] = {"edgecolor": _WALL_COLOUR, "linewidth": line_width(0.6)}
        solid["zorder"] = 1.5 if is_flat else 4
        fill = _SOLID_COLOUR if is_flat else (_ARENA_COLOUR, 0.5)
        self._circles = [patches.Circle((0, 0), radius, facecolor=fill, **solid) for radius in self._obstacles.radii]
        for circle in self._circles:
            ax.add_patch(circle)
        self._faces = PolyCollection([], facecolor=_SOLID_COLOUR if is_flat else (_ARENA_COLOUR, 0.3), **solid)
        self.turning: list[Artist] = [*(lines for lines, _ in self._lines), *self._circles]
        if len(self._obstacles.faces):
            self.turning.append(ax.add_collection(self._faces, autolim=False))
        self.show(scene.view())

    def _add_lines(self, ax: Axes, edges: Floats, **style: Any) -> None:
        lines = LineCollection([], zorder=1, **style)
        ax.add_collection(lines, autolim=False)
        self._lines.append((lines, edges))

    def show(self, view: Floats) -> None:
        """Project the scenery with a matrix from `Scene.view`."""
        for lines, edges in self._lines:
            lines.set_segments(list((edges @ view)[..., :2]))
        for circle, centre in zip(self._circles, self._obstacles.centres @ view, strict=True):
            circle.set_center(tuple(centre[:2]))
        self._faces.set_verts(list((self._obstacles.faces @ view)[..., :2]))
