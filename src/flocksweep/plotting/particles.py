"""Drawing particles, for snapshots and movies alike."""

import math
from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib import patches
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection

from flocksweep.plotting.style import LINE_COLOURS, ink, line_width, marker_size, points
from flocksweep.trajectory import Floats, Trajectory
from flocksweep.trajectory.walls import Circle

_DISC: Any = (24, 0, 0)  # a polygon, since matplotlib measures a circle's curves anew in every frame


def role_colours(run: Trajectory, roles: Sequence[str] = ()) -> dict[str, str]:
    """`roles` are those of all the runs shown together, so that a role without members here keeps its colour."""
    return dict(zip(dict.fromkeys([*roles, *(run.roles or ())]), cycle(LINE_COLOURS)))


def particle_colours(run: Trajectory, otherwise: str, roles: Sequence[str] = ()) -> list[str] | str:
    return list(map(role_colours(run, roles).__getitem__, run.roles)) if run.roles else otherwise


class Particles:
    """Dots, each with a rod that points where it is heading."""

    def __init__(
        self, axes: Axes, run: Trajectory, half_width: float, scale: float = 1, roles: Sequence[str] = ()
    ) -> None:
        crowding = min(1, math.sqrt(150 / run.positions.shape[1])) * (2 if run.is_a_chase else 1)
        self.rod_length = 0.085 * half_width * math.sqrt(crowding)
        # All the rods of one colour are one broken line, which is several times as quick to draw.
        colours = np.broadcast_to(particle_colours(run, LINE_COLOURS[1], roles), run.positions.shape[1])
        self._alike = {str(colour): colours == colour for colour in np.unique(colours)}
        self.rods = LineCollection([], colors=list(self._alike), linewidths=line_width(0.57 * scale * crowding))
        axes.add_collection(self.rods, autolim=False)
        size = marker_size(0.76 * scale * crowding)
        self.dots: PathCollection = axes.scatter([], [], s=size**2, marker=_DISC, linewidths=0, zorder=3)
        self.dots.set_facecolor(particle_colours(run, ink(), roles))

    def show(self, positions: Floats, headings: Floats) -> None:
        self.dots.set_offsets(positions)
        rods = np.stack([positions, positions + self.rod_length * headings, np.full(positions.shape, np.nan)], axis=1)
        self.rods.set_segments([rods[alike].reshape(-1, 2) for alike in self._alike.values()])


def set_stage(axes: Axes, half_width: float) -> None:
    """A square frame with a scale bar in place of ticks."""
    limits = (-half_width, half_width)
    axes.set(xlim=limits, ylim=limits, xticks=[], yticks=[], aspect="equal")
    axes.spines[:].set(visible=True, color="#bbbbbb")
    decade = 10.0 ** math.floor(math.log10(half_width / 2))
    length = max(step * decade for step in (1, 2, 5) if step * decade <= half_width / 2 * (1 + 1e-9))
    left, bottom = -0.93 * half_width, -0.93 * half_width
    axes.plot(
        [left, left + length], [bottom, bottom], color=ink(), linewidth=line_width(1.4), solid_capstyle="butt", zorder=5
    )
    backing = {"facecolor": axes.get_facecolor(), "edgecolor": "none", "alpha": 0.8, "pad": 0.5}
    size = 0.93 * points("xtick.labelsize")
    axes.annotate(f"{length:g}", (left, bottom), (0, 3), textcoords="offset points", size=size, bbox=backing, zorder=5)


def draw_wall(axes: Axes, run: Trajectory, staged: Floats) -> None:
    """The arena's wall, given where the last frame's positions were staged."""
    shift, walls = np.fmax.reduce(staged - run.positions[-1])[:2], run.walls  # alike for all who are present
    if isinstance(walls, Circle):
        axes.add_patch(patches.Circle(tuple(shift + walls.centre[:2]), walls.radius, fill=False, color="#888888"))
    elif walls and len(walls.low) == 2:
        sides = np.subtract(walls.high, walls.low)
        axes.add_patch(patches.Rectangle(tuple(shift + walls.low), *sides, fill=False, color="#888888"))
