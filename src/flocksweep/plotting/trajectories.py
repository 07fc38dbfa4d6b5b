"""A picture of one run. `Trajectory.plot`, a study's snapshots and the movies all draw their particles with this."""

import math
from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib import patches
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.figure import Figure

from flocksweep.plotting.framing import Scene, frame_scene, limits_in_place
from flocksweep.plotting.style import (
    LINE_COLOURS,
    check_axes,
    font_size,
    line_width,
    literal,
    marker_size,
    pyplot_figure,
    styled,
    text_colour,
)
from flocksweep.support.errors import InputError
from flocksweep.trajectory import Floats, Trajectory, is_a_chase
from flocksweep.trajectory.walls import Circle

_DISC: Any = (24, 0, 0)  # a polygon, because matplotlib measures a circle's curves again in every frame


def role_colours(run: Trajectory, roles: Sequence[str] = ()) -> dict[str, str]:
    """Return the colour of each role.

    `roles` are those of all the runs that are shown together, so that a role has the same colour in each of them.
    """
    names = dict.fromkeys([*roles, *(run.roles or ())])
    return dict(zip(names, cycle(LINE_COLOURS)))


def particle_colours(run: Trajectory, default: str, roles: Sequence[str] = ()) -> list[str] | str:
    """Return the colour of each particle's role, or `default` if the run has no roles."""
    if not run.roles:
        return default
    colours = role_colours(run, roles)
    return [colours[role] for role in run.roles]


class Particles:
    """The artists for a run's particles: dots, each with a rod that points where it is heading."""

    def __init__(self, ax: Axes, run: Trajectory, half_width: float, scale: float = 1, roles: Sequence[str] = ()):
        n = run.positions.shape[1]
        size = min(1, math.sqrt(150 / n))  # smaller in a crowd
        if is_a_chase(run):
            size *= 2
        self._rod_length = 0.085 * half_width * math.sqrt(size)
        # All the rods of one colour are one broken line, which is several times as quick to draw.
        colours = np.broadcast_to(particle_colours(run, LINE_COLOURS[1], roles), n)
        self._has_colour = {str(colour): colours == colour for colour in np.unique(colours)}
        self.rods = LineCollection([], colors=list(self._has_colour), linewidths=line_width(0.57 * scale * size))
        ax.add_collection(self.rods, autolim=False)
        diameter = marker_size(0.76 * scale * size)
        self.dots: PathCollection = ax.scatter([], [], s=diameter**2, marker=_DISC, linewidths=0, zorder=3)
        self.dots.set_facecolor(particle_colours(run, text_colour(), roles))

    def show(self, positions: Floats, headings: Floats) -> None:
        """Move the particles to these positions and headings, each of shape (particles, 2)."""
        self.dots.set_offsets(positions)
        breaks = np.full(positions.shape, np.nan)
        rods = np.stack([positions, positions + self._rod_length * headings, breaks], axis=1)
        self.rods.set_segments([rods[chosen].reshape(-1, 2) for chosen in self._has_colour.values()])


def _draw_walls(ax: Axes, run: Trajectory, scene: Scene) -> None:
    # The scene has shifted everyone alike. `fmax` skips the missing particles.
    shift = np.fmax.reduce(scene.positions[-1] - run.positions[-1])[:2]
    walls = run.walls
    if isinstance(walls, Circle):
        ax.add_patch(patches.Circle(tuple(shift + walls.centre[:2]), walls.radius, fill=False, color="#888888"))
    elif walls and len(walls.low) == 2:
        sides = np.subtract(walls.high, walls.low)
        ax.add_patch(patches.Rectangle(tuple(shift + walls.low), *sides, fill=False, color="#888888"))


def _draw_scale_bar(ax: Axes, half_width: float) -> None:
    longest = half_width / 2
    decade = 10.0 ** math.floor(math.log10(longest))
    length = max(digit * decade for digit in (1, 2, 5) if digit * decade <= longest * (1 + 1e-9))
    corner = -0.93 * half_width
    ends = [corner, corner + length], [corner, corner]
    ax.plot(*ends, color=text_colour(), linewidth=line_width(1.4), solid_capstyle="butt", zorder=5)
    backing = {"facecolor": ax.get_facecolor(), "edgecolor": "none", "alpha": 0.8, "pad": 0.5}
    size = 0.93 * font_size("xtick.labelsize")
    ax.annotate(f"{length:g}", (corner, corner), (0, 3), textcoords="offset points", size=size, bbox=backing, zorder=5)


def draw_background(ax: Axes, run: Trajectory, scene: Scene) -> None:
    """Draw the walls, and a square frame with a scale bar in place of ticks."""
    _draw_walls(ax, run, scene)
    limits = (-scene.half_width, scene.half_width)
    ax.set(xlim=limits, ylim=limits, xticks=[], yticks=[], aspect="equal")
    ax.spines[:].set(visible=True, color="#bbbbbb")
    _draw_scale_bar(ax, scene.half_width)


def _draw_trails(ax: Axes, run: Trajectory, scene: Scene, roles: Sequence[str]) -> None:
    paths = scene.positions[..., :2].transpose(1, 0, 2).copy()
    if run.box:
        crosses_an_edge = (np.abs(np.diff(paths, axis=1)) > run.box / 2).any(axis=2)
        paths[:, 1:][crosses_an_edge] = np.nan  # which breaks the line
    trails = LineCollection(list(paths), colors=particle_colours(run, LINE_COLOURS[0], roles), rasterized=True)
    if is_a_chase(run):
        trails.set(linewidths=line_width(0.65), alpha=0.6)
    else:
        trails.set(linewidths=line_width(0.3), alpha=0.35)
    ax.add_collection(trails, autolim=False)


def _draw_side_view(ax: Axes, scene: Scene, colours: list[str] | str) -> None:
    """Show a 3D group edge-on, in a corner, at a quarter of the scale."""
    inset = ax.inset_axes((0.74, 0.01, 0.25, 0.25))
    x, _, depth = scene.positions[-1].T
    inset.scatter(x, depth, s=marker_size(0.26) ** 2, color=colours, linewidths=0)
    limits = (-scene.half_width, scene.half_width)
    inset.set(xlim=limits, ylim=limits, xticks=[], yticks=[], facecolor=(ax.get_facecolor(), 0.85))
    inset.spines[:].set(visible=True, color="#dddddd")
    size = font_size("xtick.labelsize") * 2 / 3
    inset.text(0.5, 0.04, "edge-on", fontsize=size, alpha=0.7, ha="center", transform=inset.transAxes)


def draw_last_frame(ax: Axes, run: Trajectory, whole: bool = False, trails: int = 0, roles: Sequence[str] = ()) -> None:
    """Draw the run's last frame, close up or `whole`, with `trails` frames of each path behind it."""
    run = run[-1 - trails :]
    scene = frame_scene(run, whole=whole, follow=False)
    if trails:
        _draw_trails(ax, run, scene, roles)
    headings = run.headings[-1] @ scene.rotation
    Particles(ax, run, scene.half_width, roles=roles).show(scene.positions[-1, :, :2], headings[:, :2])
    draw_background(ax, run, scene)
    if scene.positions.shape[2] == 3:
        _draw_side_view(ax, scene, particle_colours(run, text_colour(), roles))


def _draw_in_place(ax: Axes, run: Trajectory, whole: bool) -> None:
    """Draw the run's last frame at its own x and y, with ticks, and the earlier frames as trails."""
    low, high = limits_in_place(run, whole)
    dimensions = run.positions.shape[2]
    scene = Scene(run.positions, np.eye(dimensions), np.zeros((len(run), dimensions)), (high - low).max() / 2)
    if len(run) > 1:
        _draw_trails(ax, run, scene, roles=())
    Particles(ax, run, scene.half_width).show(run.positions[-1, :, :2], run.headings[-1, :, :2])
    _draw_walls(ax, run, scene)
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xlabel="$x$", ylabel="$y$", aspect="equal")
    ax.spines[:].set_visible(True)


def plot_trajectory(
    run: Trajectory, frame: int, trails: int, whole: bool, ax: Axes | None = None, centred: bool = True
) -> Figure:
    """Draw one frame with its step number and a legend of the roles, for `Trajectory.plot`."""
    check_axes(ax)
    if not -len(run) <= frame < len(run):
        raise InputError(f"there is no frame {frame}; this trajectory has {len(run)}")
    frame %= len(run)
    with styled():
        if ax is None:
            ax = pyplot_figure(figsize=(4, 4.2)).add_subplot()
        shown = run[max(frame - trails, 0) : frame + 1]
        if centred:
            draw_last_frame(ax, shown, whole, trails)
        else:
            _draw_in_place(ax, shown, whole)
        ax.set_title(f"step {run.steps[frame]:,}")
        colours = role_colours(run)
        if colours:
            swatches = [patches.Patch(color=colour) for colour in colours.values()]
            ax.legend(swatches, [literal(role) for role in colours], loc="upper right")
    return ax.figure  # type: ignore[return-value]
