"""Panels that are pictures: a snapshot of a real run, and a diagram of what one particle sees."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Arc, Circle, Ellipse, Patch, Wedge

from flocksweep.analysis.examples import snapshot_row
from flocksweep.patterns.labels import in_words
from flocksweep.plotting.appearance import Appearance, appearance_of, legend_dot
from flocksweep.plotting.framing import Scene, frame_with_trails, has_shaped_space
from flocksweep.plotting.labels import settings_text, symbol, wrap_at_commas
from flocksweep.plotting.panels import PanelData, show_message
from flocksweep.plotting.style import LINE_COLOURS, font_size, line_width, literal, marker_size
from flocksweep.plotting.trajectories import draw_last_frame, snapshot_scene
from flocksweep.study.categories import REGIME_EXAMPLE
from flocksweep.study.particle_checks import diameter_in_row
from flocksweep.study.particle_style import ParticleStyle
from flocksweep.study.runs import locate
from flocksweep.study.study import LABEL, Study
from flocksweep.trajectory import Trajectory
from flocksweep.trajectory.drawn_traits import TraitRange

_CAPTION_WIDTH = 46  # letters
_SEEN_COLOUR = "#d6e8f5"
_BLIND_COLOUR = "#d0d0d0"
_EDGE_COLOUR = "#555555"
# The other particles in the diagram of vision, as (distance, angle).
_OTHER_PARTICLES = ((0.55, 0.3), (0.8, -0.45), (0.7, 1.75), (0.72, -1.7), (0.8, 2.75), (1.2, 0.55), (1.18, -2.5))
_FORESHORTENING = 0.22  # of a circle that is seen nearly edge-on


def appearance_in_study(
    study: Study,
    row: int,
    run: Trajectory,
    roles: Sequence[str] = (),
    ranges: Mapping[str, TraitRange] | None = None,
    style: ParticleStyle | None = None,
) -> Appearance:
    """Return how the run behind a row is drawn, in the study's particle style or in another `style`.

    `roles` and `ranges` are those of all the study's clips, so that a colour means the same in each.
    """
    style = style or study.particle_style or ParticleStyle()
    diameter = diameter_in_row(study, row, run, style.diameter)
    appearance = appearance_of(run, style.hue, diameter, style.cyclic, roles, ranges)
    _, point, _ = locate(study, row)
    return appearance._replace(all_particles=study.parameters_at(point).n)


def _caption(data: PanelData, row: int, step: int) -> str:
    """Say which run this is, so that it can be replayed, and how the classifier labelled it."""
    study = data.study
    keys = study.axes
    if LABEL in keys:  # which stands for the rest of a listed point
        keys = [name for name in keys if name == LABEL or name in study.grid]
    keys = [*keys, *(name for name in study.segment_keys if name != "step")]
    run = f"replicate {data.rows['replicate'][row]}, step {step:,}"
    if REGIME_EXAMPLE not in data.facet:  # a gallery has little room, and shows one study
        run = f"{literal(data.source.name)}, {run}"
    point = settings_text(study, {name: data.rows[name][row] for name in keys}, brief=True)
    lines = [wrap_at_commas(text, _CAPTION_WIDTH) for text in (run, point) if text]
    is_labelled = "pattern" in data.rows and (study.patterns is not None or not data.rows["too_short"][row])
    if is_labelled and "pattern" not in data.facet:
        lines.append(f"labelled {in_words(data.rows['pattern'][row])}")
    return "\n".join(lines)


class _Snapshot(NamedTuple):
    row: int
    step: int
    run: Trajectory  # which ends with the frame that is shown
    scene: Scene
    appearance: Appearance


def _snapshot(data: PanelData, row: int) -> _Snapshot | None:
    """Return what a panel shows of a row, or None if the row has no clip."""
    spec, source = data.spec, data.source
    clips = list(source.clips([row]))
    if not clips:
        return None
    clip = clips[0]
    last_frame = len(clip.trajectory) - 1
    frame = round(spec.moment * last_frame)
    run = frame_with_trails(clip.trajectory, frame, spec.trails)
    style = spec.particle_style(data.study.particle_style)
    appearance = appearance_in_study(data.study, row, run, source.roles(), source.trait_ranges(), style)
    whole = spec.view == "all" if spec.view else has_shaped_space(run)
    step = clip.step - (last_frame - frame) * clip.steps_apart
    return _Snapshot(row, step, run, snapshot_scene(run, whole, appearance), appearance)


class SnapshotShape(NamedTuple):
    """What a figure needs to know of a snapshot, to make room for it."""

    aspect: float  # its width over its height
    has_colour_bar: bool
    is_plain: bool


def snapshot_shape(data: PanelData) -> SnapshotShape | None:
    """Return the shape of a snapshot, or None if it has no run to show."""
    row = None if data.rows.empty else snapshot_row(data.rows, data.study, data.spec)
    snapshot = None if row is None else _snapshot(data, row)
    if snapshot is None:
        return None
    scale = snapshot.appearance.scale
    has_colour_bar = bool(scale and not scale.levels)
    return SnapshotShape(snapshot.scene.aspect, has_colour_bar, snapshot.appearance.is_plain(snapshot.run))


def draw_snapshot(ax: Axes, data: PanelData) -> None:
    """Draw a moment of the run that best stands for the panel's rows."""
    row = snapshot_row(data.rows, data.study, data.spec)
    snapshot = None if row is None else _snapshot(data, row)
    if snapshot is None:
        ax.set_aspect("equal")
        show_message(ax, "did not occur\nin these runs" if row is None else "could not be replayed")
        return
    draw_last_frame(ax, snapshot.run, snapshot.scene, snapshot.appearance)
    if data.spec.caption:
        caption = _caption(data, snapshot.row, snapshot.step)
        ax.set_xlabel(caption, fontsize=0.87 * font_size("xtick.labelsize"), alpha=0.75)
        if not snapshot.appearance.is_plain(snapshot.run):
            ax.xaxis.labelpad += 1.3 * font_size("xtick.labelsize")  # below the scale bar
    scale = snapshot.appearance.scale
    if scale and not scale.levels:
        data.colour_bar = scale
    for name, colour in snapshot.appearance.named_colours(snapshot.run).items():
        label = f"{scale.label} = {name}" if scale and scale.hue != "role" else name
        data.figure_legend[label] = legend_dot(colour)


def _draw_depth_cues(ax: Axes, half_angle: float) -> None:
    """Draw the equator of the sphere, and the rim of the blind cone."""
    ax.add_patch(Ellipse((0, 0), 2, 2 * _FORESHORTENING, fill=False, ec=_EDGE_COLOUR, lw=line_width(0.4), ls=":"))
    centre = (-math.cos(half_angle), 0)
    diameter = 2 * math.sin(half_angle)
    ax.add_patch(
        Ellipse(centre, diameter * _FORESHORTENING, diameter, fc="#b8b8b8", ec=_EDGE_COLOUR, lw=line_width(0.6))
    )


def draw_vision(ax: Axes, data: PanelData) -> None:
    """Draw a particle's field of view, from the study's blind angle."""
    half_angle = data.study.fixed_parameters["blind_angle"] / 2
    is_3d = data.study.fixed_parameters["dimensions"] == 3
    blind_from = 180 - math.degrees(half_angle)
    blind_to = 180 + math.degrees(half_angle)
    ax.add_patch(Circle((0, 0), 1, fc=_SEEN_COLOUR, ec=_EDGE_COLOUR))
    ax.add_patch(Wedge((0, 0), 1, blind_from, blind_to, fc=_BLIND_COLOUR, ec=_EDGE_COLOUR))
    if is_3d:
        _draw_depth_cues(ax, half_angle)
    ax.add_patch(Arc((0, 0), 0.3, 0.3, theta1=blind_from, theta2=blind_to))
    ax.text(-0.24, 0, symbol(data.study, "blind_angle"), ha="center", va="center", fontsize="x-large")

    heading = {"arrowstyle": "-|>", "color": LINE_COLOURS[1], "lw": line_width(1.4)}
    ax.annotate("", (0.42, 0), (0, 0), arrowprops=heading)
    ax.text(0.45, 0, "heading", color=LINE_COLOURS[1], va="center")
    ax.annotate("", (0.5, 0.866), (0, 0), arrowprops={"arrowstyle": "->", "color": _EDGE_COLOUR, "shrinkB": 0})
    ax.text(0.2, 0.52, "$R$", fontsize="x-large", ha="center")

    ax.plot(0, 0, "o", color="black", markersize=marker_size(2.3))
    for distance, angle in _OTHER_PARTICLES:
        is_seen = distance < 1 and abs(angle) < math.pi - half_angle
        position = distance * math.cos(angle), distance * math.sin(angle)
        ax.plot(*position, "o", markersize=marker_size(1.7), mec="black", mfc="black" if is_seen else "white")
    ax.set(xlim=(-1.25, 1.25), ylim=(-1.1, 1.1), aspect="equal")
    ax.set_axis_off()
    data.figure_legend |= {
        "field of view": Patch(fc=_SEEN_COLOUR, ec=_EDGE_COLOUR),
        "blind cone" if is_3d else "blind wedge": Patch(fc=_BLIND_COLOUR, ec=_EDGE_COLOUR),
        "neighbour": Line2D([], [], marker="o", linestyle="", color="black"),
        "not seen": Line2D([], [], marker="o", linestyle="", mec="black", mfc="white"),
    }
