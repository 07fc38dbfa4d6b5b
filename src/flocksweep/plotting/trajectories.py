"""A picture of one run. `Trajectory.plot`, a study's snapshots and the movies all draw their particles with this."""

import math
from typing import Any

import numpy as np
from matplotlib import patches, rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation

from flocksweep.plotting.appearance import Appearance, draw_key
from flocksweep.plotting.framing import Scene, frame_scene, frame_with_trails, scene_in_place
from flocksweep.plotting.scenery import Scenery, periodic_images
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
from flocksweep.trajectory import Floats, Trajectory, is_a_chase, nearest_image, periods_of

_DISC: Any = (24, 0, 0)  # a polygon, because matplotlib measures a circle's curves again in every frame
_DISC_COLOUR = "#7fb2d6"
_LONGEST_SIDE = 2.3  # of a picture of any shape, in sides of a square picture


def picture_size(aspect: float, side: float) -> tuple[float, float]:
    """Return the width and height of a picture with this aspect, and about the area of a square of this side."""
    stretch = math.sqrt(max(aspect, 1 / aspect))
    longer = side * min(stretch, _LONGEST_SIDE)
    return (longer, longer / aspect) if aspect >= 1 else (longer * aspect, longer)


def _in_frame(values: np.ndarray, frame: int) -> np.ndarray:
    """Return one frame of values that are given for each frame, or once for all."""
    return values[frame if len(values) > 1 else 0]


class _Colours:
    """The particles' colours in each frame, as places in a palette, so that each colour's name is read only once."""

    def __init__(self, run: Trajectory, appearance: Appearance, default: str) -> None:
        palette, self._codes = appearance.colours(run, default)
        self.palette = to_rgba_array(palette)

    def codes(self, frame: int) -> np.ndarray:
        return _in_frame(self._codes, frame)

    def at(self, frame: int) -> Any:
        """Return each particle's colour, or just one if there is only one, which is quicker to draw."""
        return self.palette[self.codes(frame)] if len(self.palette) > 1 else self.palette


class Dots:
    """The artists for particles without a size: dots, each with a rod that points where it is heading."""

    def __init__(self, ax: Axes, run: Trajectory, scene: Scene, appearance: Appearance, scale: float = 1) -> None:
        size = min(1, math.sqrt(150 / run.positions.shape[1]))  # smaller in a crowd
        if is_a_chase(run):
            size *= 2
        dot_size = 2 * size**0.75 if appearance.scale else size  # a colour needs some area to be seen
        self._scene = scene
        self._headings = run.headings @ scene.rotation
        self._rod_length = 0.085 * math.sqrt(scene.half_width * scene.half_height * size)
        self._rod_colours = _Colours(run, appearance, LINE_COLOURS[1])
        self._dot_colours = _Colours(run, appearance, text_colour())
        self._rods = LineCollection([], linewidths=line_width(0.57 * scale * size))
        ax.add_collection(self._rods, autolim=False)
        diameter = marker_size(0.76 * scale * dot_size)
        self._dots = ax.scatter([], [], s=diameter**2, marker=_DISC, linewidths=0, zorder=3)
        self.artists: list[Artist] = [self._rods, self._dots]

    def show(self, frame: int, view: Floats) -> None:
        """Move the particles to a frame, as a matrix from `Scene.view` projects it."""
        positions = (self._scene.positions[frame] @ view)[:, :2]
        self._dots.set_offsets(positions)
        self._dots.set_facecolor(self._dot_colours.at(frame))
        # All the rods of one colour are one broken line, which is several times as quick to draw.
        tips = positions + self._rod_length * (self._headings[frame] @ view)[:, :2]
        rods = np.stack([positions, tips, np.full(positions.shape, np.nan)], axis=1)
        codes = self._rod_colours.codes(frame)
        used = np.unique(codes)
        self._rods.set_segments([rods[codes == code].reshape(-1, 2) for code in used])
        self._rods.set_color(self._rod_colours.palette[used])


class Discs:
    """The artist for particles that are drawn to scale. In 3D, the near ones hide the far ones."""

    def __init__(self, ax: Axes, run: Trajectory, scene: Scene, appearance: Appearance, scale: float = 1) -> None:
        diameters = appearance.diameters(run)
        assert diameters is not None
        self._diameters = diameters
        self._scene = scene
        self._box = run.box
        self._colours = _Colours(run, appearance, _DISC_COLOUR)
        share = float(np.median(diameters)) / math.sqrt(4 * scene.half_width * scene.half_height)  # of the picture
        self._discs = EllipseCollection([], [], 0, units="xy", offset_transform=ax.transData, zorder=3)
        self._discs.set(edgecolor=("black", 0.7), linewidth=line_width(scale * min(8 * share, 0.4)))
        ax.add_collection(self._discs, autolim=False)
        self.artists: list[Artist] = [self._discs]

    def show(self, frame: int, view: Floats) -> None:
        """Move the particles to a frame, as a matrix from `Scene.view` projects it."""
        positions = self._scene.positions[frame] @ view
        diameters = _in_frame(self._diameters, frame)
        (shown,) = np.isfinite(positions).all(axis=1).nonzero()
        if positions.shape[1] == 3:
            shown = shown[np.argsort(positions[shown, 2])]
        centres = positions[shown, :2]
        if positions.shape[1] == 2 and self._box:  # a disc on a periodic edge is seen on both sides
            offsets = centres - self._scene.centre
            is_in_the_box = (nearest_image(offsets, self._box) == offsets).all(axis=1)
            reaches = (is_in_the_box * diameters[shown] / 2)[:, None]
            chosen, images = periodic_images(offsets, reaches, periods_of(self._box, 2))
            shown, centres = shown[chosen], images + self._scene.centre
        self._discs.set_offsets(centres)
        self._discs.set_widths(diameters[shown])
        self._discs.set_heights(diameters[shown])
        self._discs.set_facecolor(self._colours.palette[self._colours.codes(frame)[shown]])


def particle_artists(ax: Axes, run: Trajectory, scene: Scene, appearance: Appearance, scale: float = 1) -> Dots | Discs:
    """Add the artists for the particles. `scale` multiplies the sizes that are not those of the model."""
    kind = Dots if appearance.diameter is None else Discs
    return kind(ax, run, scene, appearance, scale)


def _scale_bar(scene: Scene) -> tuple[float, dict[str, Any]]:
    """Return a round length for the scale bar, and the style of its line."""
    longest = scene.half_width / 2
    decade = 10.0 ** math.floor(math.log10(longest))
    length = max(digit * decade for digit in (1, 2, 5) if digit * decade <= longest * (1 + 1e-9))
    return length, {"color": text_colour(), "linewidth": line_width(1.4), "solid_capstyle": "butt", "zorder": 5}


def _draw_scale_bar_within(ax: Axes, scene: Scene) -> None:
    length, line = _scale_bar(scene)
    corner = -0.93 * scene.half_width
    ax.plot([corner, corner + length], [corner, corner], **line)
    backing = {"facecolor": ax.get_facecolor(), "edgecolor": "none", "alpha": 0.8, "pad": 0.5}
    size = 0.93 * font_size("xtick.labelsize")
    ax.annotate(f"{length:g}", (corner, corner), (0, 3), textcoords="offset points", size=size, bbox=backing, zorder=5)


def _draw_scale_bar_below(ax: Axes, scene: Scene, note: str) -> None:
    length, line = _scale_bar(scene)
    size = font_size("xtick.labelsize")
    below = ax.transAxes + ScaledTranslation(0, -0.85 * size / 72, ax.figure.dpi_scale_trans)
    end = length / (2 * scene.half_width)
    ax.plot([0, end], [0, 0], transform=below, clip_on=False, **line)
    ax.text(end, 0, f" {length:g}", transform=below, size=size, va="center_baseline")
    if note:
        ax.text(1, 0, note, transform=below, size=size, ha="right", va="center_baseline")


def draw_frame(ax: Axes, run: Trajectory, scene: Scene, appearance: Appearance) -> None:
    """Draw the picture's frame, with a scale bar in place of ticks."""
    x_limits, y_limits = (-scene.half_width, scene.half_width), (-scene.half_height, scene.half_height)
    ax.set(xlim=x_limits, ylim=y_limits, xticks=[], yticks=[], aspect="equal")
    ax.spines[:].set(visible=not scene.is_tilted, color="#bbbbbb")
    if appearance.is_plain(run):
        _draw_scale_bar_within(ax, scene)
        return
    n = run.positions.shape[1]
    # Without this note, a sample of discs would look like a thinner crowd.
    note = f"{n:,} of {appearance.all_particles:,} particles" if n < appearance.all_particles else ""
    _draw_scale_bar_below(ax, scene, note)


def _draw_trails(ax: Axes, run: Trajectory, scene: Scene, appearance: Appearance) -> None:
    paths = (scene.positions @ scene.view())[..., :2].transpose(1, 0, 2).copy()
    if run.box:
        moves = np.nan_to_num(np.diff(scene.positions, axis=0)) @ scene.rotation.T  # along the axes of the box
        jumps = (moves - nearest_image(moves, run.box)) @ scene.rotation @ scene.view()
        crosses_an_edge = jumps[..., :2].any(axis=2)  # a jump straight into the picture does not show
        paths[:, 1:][crosses_an_edge.T] = np.nan  # which breaks the line
    trails = LineCollection(list(paths), colors=_Colours(run, appearance, LINE_COLOURS[0]).at(-1), rasterized=True)
    if is_a_chase(run):
        trails.set(linewidths=line_width(0.65), alpha=0.6)
    else:
        trails.set(linewidths=line_width(0.3), alpha=0.35)
    ax.add_collection(trails, autolim=False)


def _draw_side_view(ax: Axes, scene: Scene, colours: np.ndarray) -> None:
    """Show a 3D group edge-on, in a corner, at a quarter of the scale."""
    inset = ax.inset_axes((0.74, 0.01, 0.25, 0.25))
    x, _, depth = scene.positions[-1].T
    inset.scatter(x, depth, s=marker_size(0.26) ** 2, color=colours, linewidths=0)
    limits = (-scene.half_width, scene.half_width)
    inset.set(xlim=limits, ylim=limits, xticks=[], yticks=[], facecolor=(ax.get_facecolor(), 0.85))
    inset.spines[:].set(visible=True, color="#dddddd")
    size = font_size("xtick.labelsize") * 2 / 3
    inset.text(0.5, 0.04, "edge-on", fontsize=size, alpha=0.7, ha="center", transform=inset.transAxes)


def _draw_contents(ax: Axes, run: Trajectory, scene: Scene, appearance: Appearance) -> None:
    if len(run) > 1:
        _draw_trails(ax, run, scene, appearance)
    particle_artists(ax, run, scene, appearance).show(-1, scene.view())
    Scenery(ax, run, scene)


def snapshot_scene(run: Trajectory, whole: bool, appearance: Appearance) -> Scene:
    """Return the scene of a run's last frame, close up or `whole`."""
    return frame_scene(run, whole=whole, follow=False, diameter=appearance.widest(run))


def draw_last_frame(ax: Axes, run: Trajectory, scene: Scene, appearance: Appearance) -> None:
    """Draw the run's last frame, with the earlier frames as trails."""
    _draw_contents(ax, run, scene, appearance)
    draw_frame(ax, run, scene, appearance)
    if scene.positions.shape[2] == 3 and not scene.is_tilted:
        _draw_side_view(ax, scene, _Colours(run, appearance, text_colour()).at(-1))


def _draw_in_place(ax: Axes, run: Trajectory, scene: Scene, appearance: Appearance) -> None:
    """Draw the run's last frame at its own x and y, with ticks, and the earlier frames as trails."""
    _draw_contents(ax, run, scene, appearance)
    x, y = scene.centre[:2]
    ax.set(xlim=(x - scene.half_width, x + scene.half_width), ylim=(y - scene.half_height, y + scene.half_height))
    ax.set(xlabel="$x$", ylabel="$y$", aspect="equal")
    ax.spines[:].set_visible(True)


def _figure_size(aspect: float, has_key: bool, has_ticks: bool) -> tuple[float, float]:
    """Return a figure's size in inches, with room for its title, its key, and its scale bar or ticks."""
    width, height = picture_size(aspect, 3.9)
    left = 0.5 if has_ticks else 0.05
    below = 0.5 if has_ticks else 0.2
    right = 0.85 if has_key else 0.05
    return left + max(width, 1.2) + right, below + max(height, 0.7) + 0.25


def plot_trajectory(
    run: Trajectory,
    frame: int,
    trails: int,
    whole: bool,
    appearance: Appearance,
    ax: Axes | None = None,
    centred: bool = True,
) -> Figure:
    """Draw one frame with its step number and a key to its colours, for `Trajectory.plot`."""
    check_axes(ax)
    if not -len(run) <= frame < len(run):
        raise InputError(f"there is no frame {frame}; this trajectory has {len(run)}")
    frame %= len(run)
    shown = frame_with_trails(run, frame, trails)
    if appearance.scale:
        appearance.scale.codes(shown)  # raises an error before any figure is made, if this frame's values are unknown
    if centred:
        scene = snapshot_scene(shown, whole, appearance)
    else:
        scene = scene_in_place(shown, whole, appearance.widest(shown))
    colours = appearance.named_colours(run)
    size = 4.0, 4.2
    if not appearance.is_plain(run):
        size = _figure_size(scene.aspect, has_key=bool(colours or appearance.scale), has_ticks=not centred)
    # In a user's axes, the title stands where their own `set_title` will replace it, and not be drawn over it.
    title_location = None if ax is None else rcParams["axes.titlelocation"]
    with styled():
        if ax is None:
            ax = pyplot_figure(figsize=size).add_subplot()
        if centred:
            draw_last_frame(ax, shown, scene, appearance)
        else:
            _draw_in_place(ax, shown, scene, appearance)
        ax.set_title(f"step {run.steps[frame]:,}", loc=title_location)
        if not appearance.is_plain(run):
            draw_key(ax, run, appearance)
        elif colours:
            swatches = [patches.Patch(color=colour) for colour in colours.values()]
            ax.legend(swatches, [literal(role) for role in colours], loc="upper right")
    return ax.figure  # type: ignore[return-value]
