"""The colours and sizes of a run's particles, and the key that explains the colours."""

import math
from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps, rcParams
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, Normalize, to_hex
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from flocksweep.plotting.framing import has_shaped_space
from flocksweep.plotting.style import LINE_COLOURS, font_size, line_width, literal
from flocksweep.trajectory import Floats, Trajectory
from flocksweep.trajectory.drawn_traits import (
    TraitRange,
    check_hue,
    diameter_values,
    hue_values,
    is_known_only_at_the_end,
    means_the_heading,
)

# A trait whose name ends in one of these words is an angle in radians, unless `cyclic` says otherwise.
_ANGLE_WORDS = ("angle", "direction", "heading", "orientation", "phase", "phi", "theta", "θ", "φ")
_SHADES = 64  # of a colour map
_NO_VALUE_COLOUR = "#999999"
_MOST_LEVELS_IN_A_KEY = 16
_ANGLE_TICKS = ("0", "π/2", "π", "3π/2", "2π")
_ARROWS = "→↑←↓→"


def role_colours(run: Trajectory, roles: Sequence[str] = ()) -> dict[str, str]:
    """Return the colour of each role.

    `roles` are those of all the runs that are shown together, so that a role has the same colour in each of them.
    """
    names = dict.fromkeys([*roles, *(run.roles or ())])
    return dict(zip(names, cycle(LINE_COLOURS)))


def _level_name(level: Any) -> str:
    return str(int(level)) if isinstance(level, float) else str(level)


class HueScale(NamedTuple):
    """Which colour each value of a `hue` gets: one for each of its `levels`, or else a shade of a colour map."""

    hue: str
    label: str
    levels: tuple[Any, ...] = ()
    limits: tuple[float, float] = (0, 2 * math.pi)
    is_cyclic: bool = False
    has_arrows: bool = False  # the angles are directions in the picture

    def colour_map(self) -> Colormap:
        """Return the colour map. That of plain numbers is the style's."""
        return colormaps.get_cmap("hsv" if self.is_cyclic or self.levels else rcParams["image.cmap"])

    def palette(self) -> list[str]:
        """Return the colours. The last is for a particle without a value, such as the heading of one at rest."""
        if 0 < len(self.levels) <= len(LINE_COLOURS):
            return [*LINE_COLOURS[: len(self.levels)], _NO_VALUE_COLOUR]
        count = len(self.levels) or _SHADES
        shades = self.colour_map()((np.arange(count) + 0.5) / count)
        return [*map(to_hex, shades), _NO_VALUE_COLOUR]

    def codes(self, run: Trajectory) -> NDArray[np.intp]:
        """Return each particle's place in the palette, of shape (frames or 1, particles)."""
        values = hue_values(run, self.hue)
        if self.levels:
            distinct, inverse = np.unique(values, return_inverse=True)
            places = {level: place for place, level in enumerate(self.levels)}
            codes = np.array([places.get(value, len(places)) for value in distinct.tolist()])
            return codes[inverse].reshape(values.shape)
        low, high = self.limits
        has_value = np.isfinite(values)
        shares = (np.where(has_value, values, low) - low) / (high - low)
        if self.is_cyclic:
            shares %= 1
        return np.where(has_value, np.clip(shares * _SHADES, 0, _SHADES - 1), _SHADES).astype(np.intp)

    def named_colours(self) -> dict[str, str]:
        """Return the colour of each level by its name. This is empty for a colour map, and for too many levels."""
        if len(self.levels) > _MOST_LEVELS_IN_A_KEY:
            return {}
        return dict(zip(map(_level_name, self.levels), self.palette(), strict=False))

    def angle_ticks(self) -> list[str]:
        """Return the labels at each quarter of a cyclic scale."""
        if self.has_arrows:
            return [f"{angle} {arrow}" for angle, arrow in zip(_ANGLE_TICKS, _ARROWS, strict=True)]
        return list(_ANGLE_TICKS)


def _hue_scale(run: Trajectory, hue: str, cyclic: bool | None, shared: TraitRange | None) -> HueScale:
    if means_the_heading(run, hue):
        is_flat = run.positions.shape[2] == 2
        return HueScale(hue, "heading" if is_flat else "heading in the x–y plane", is_cyclic=True, has_arrows=is_flat)
    values = hue_values(run, hue)
    taken = TraitRange.of(values, is_known_only_at_the_end(run, hue))
    if shared:
        taken = shared.joined(taken)
    label = hue.replace("_", " ")
    if taken.only_at_the_end:
        label += " at the end"
    if values.dtype.kind == "U":
        return HueScale(hue, label, tuple(taken.levels or ()))
    if cyclic is None:
        is_a_label = bool(taken.levels) and taken.levels != [0]  # such as a direction of 1 or -1
        cyclic = hue.lower().rpartition("_")[2] in _ANGLE_WORDS and not is_a_label
    if cyclic:
        return HueScale(hue, label, is_cyclic=True)
    if taken.levels:
        return HueScale(hue, label, tuple(taken.levels))
    low, high = taken.low or 0.0, taken.high or 0.0
    if low == high:
        margin = abs(low) / 10 or 1.0
        return HueScale(hue, label, limits=(low - margin, high + margin))
    return HueScale(hue, label, limits=(low, high))


class Appearance(NamedTuple):
    """How the particles of a run, or of any part of it, are drawn. By default they are dots, coloured by role."""

    scale: HueScale | None = None
    diameter: float | str | None = None  # a length, or a trait's name
    roles: Sequence[str] = ()  # of all the runs that are shown together
    all_particles: int = 0  # of the run, of which a picture may hold only a sample

    def is_plain(self, run: Trajectory) -> bool:
        """Whether the picture is of plain dots in a square. Any other has its key and scale bar outside the frame."""
        return self.scale is None and self.diameter is None and not has_shaped_space(run)

    def diameters(self, run: Trajectory) -> Floats | None:
        """Return the diameters, of shape (frames or 1, particles), or None if particles are drawn as dots."""
        return None if self.diameter is None else diameter_values(run, self.diameter)

    def widest(self, run: Trajectory) -> float:
        """Return the largest diameter, or 0 for dots."""
        diameters = self.diameters(run)
        return 0.0 if diameters is None else float(diameters.max())

    def colours(self, run: Trajectory, default: str) -> tuple[list[str], NDArray[np.intp]]:
        """Return a palette, and each particle's place in it, of shape (frames or 1, particles).

        With neither a hue nor roles, every particle has the `default` colour.
        """
        if self.scale:
            return self.scale.palette(), self.scale.codes(run)
        if not run.roles:
            return [default], np.zeros((1, run.positions.shape[1]), np.intp)
        of_role = role_colours(run, self.roles)
        palette, codes = np.unique([of_role[role] for role in run.roles], return_inverse=True)
        return palette.tolist(), codes[None]

    def named_colours(self, run: Trajectory) -> dict[str, str]:
        """Return what a legend lists: the colour of each level of the hue, or else of each role."""
        return self.scale.named_colours() if self.scale else role_colours(run, self.roles)


def appearance_of(
    run: Trajectory,
    hue: str | None = None,
    diameter: float | str | None = None,
    cyclic: bool | None = None,
    roles: Sequence[str] = (),
    ranges: Mapping[str, TraitRange] | None = None,
) -> Appearance:
    """Check `hue`, `diameter` and `cyclic` against a run. `roles` and `ranges` are those of all the runs shown."""
    check_hue(run, hue, cyclic)
    if diameter is not None:
        diameter_values(run, diameter)
    scale = None
    if hue is not None:
        scale = _hue_scale(run, hue, cyclic, (ranges or {}).get(hue))
        if hue == "role" and run.roles:  # in their usual order, so that they keep their usual colours
            scale = scale._replace(levels=tuple(role_colours(run, roles)))
    return Appearance(scale, diameter, roles, run.positions.shape[1])


def legend_dot(colour: str) -> Line2D:
    """Return the mark for one colour in a legend."""
    return Line2D([], [], color=colour, marker="o", linestyle="")


def draw_colour_bar(ax: Axes, scale: HueScale) -> None:
    """Draw the colour bar of a scale without levels, to the right of a picture."""
    width, height = np.ptp(ax.get_xlim()), np.ptp(ax.get_ylim())
    unit = math.sqrt(height / width)  # so that the bar is about as wide beside a picture of any shape
    ax.set_anchor("E")  # or the layout would make too little room for the bar
    inset = ax.inset_axes((1 + 0.03 * unit, 0, 0.04 * unit, 1))
    bar = ax.figure.colorbar(ScalarMappable(Normalize(*scale.limits), scale.colour_map()), cax=inset)
    bar.set_label(literal(scale.label), fontsize=font_size("legend.title_fontsize"))
    bar.ax.tick_params(labelsize=font_size("ytick.labelsize"))
    bar.ax.spines[:].set_linewidth(line_width(0.35))
    if scale.is_cyclic:
        stride = 2 if width > 6 * height else 1
        bar.set_ticks(np.linspace(*scale.limits, 5)[::stride].tolist(), labels=scale.angle_ticks()[::stride])


def draw_key(ax: Axes, run: Trajectory, appearance: Appearance) -> None:
    """Explain the colours to the right of a picture, with a colour bar or a legend."""
    scale = appearance.scale
    colours = appearance.named_colours(run)
    if scale and not scale.levels:
        draw_colour_bar(ax, scale)
    elif colours:
        ax.set_anchor("E")
        legend = ax.legend(
            [legend_dot(colour) for colour in colours.values()],
            [""] * len(colours),
            title=literal(scale.label) if scale else None,
            loc="center left",
            bbox_to_anchor=(1, 0.5),
            handletextpad=0.1,
            borderaxespad=0.1,
            markerscale=1.5,
        )
        for text, name in zip(legend.get_texts(), colours, strict=True):  # matplotlib drops a label that begins with _
            text.set_text(literal(name))
