"""A moment of a real run, named so that it can be replayed."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from flocksweep.analysis.selection import snapshot_row
from flocksweep.patterns.labels import in_words
from flocksweep.plotting.particles import Particles, draw_wall, particle_colours, role_colours, set_stage
from flocksweep.plotting.scene import Scene, stage
from flocksweep.plotting.style import LINE_COLOURS, ink, line_width, marker_size, plain, points
from flocksweep.plotting.view import View, say
from flocksweep.plotting.wording import in_lines, settings_text
from flocksweep.store.clips import read_clips, read_roles
from flocksweep.study.study import LABEL
from flocksweep.trajectory import Trajectory

_LINE = 46  # letters under a snapshot


def _trails(axes: Axes, scene: Scene, run: Trajectory, roles: Sequence[str]) -> None:
    paths = scene.positions[..., :2].transpose(1, 0, 2).copy()
    if run.box:  # lift the pen at periodic edges
        paths[:, 1:][(np.abs(np.diff(paths, axis=1)) > run.box / 2).any(axis=2)] = np.nan
    width, alpha = (0.65, 0.6) if run.is_a_chase else (0.3, 0.35)
    trails = LineCollection(list(paths), colors=particle_colours(run, LINE_COLOURS[0], roles), rasterized=True)
    axes.add_collection(trails, autolim=False).set(linewidths=line_width(width), alpha=alpha)


def _side_view(axes: Axes, scene: Scene, colours: list[str] | str) -> None:
    """A 3D group edge-on, in a corner, at a quarter of the scale."""
    inset, half = axes.inset_axes((0.74, 0.01, 0.25, 0.25)), scene.half_width
    inset.scatter(
        scene.positions[-1, :, 0], scene.positions[-1, :, 2], s=marker_size(0.26) ** 2, color=colours, linewidths=0
    )
    inset.set(xlim=(-half, half), ylim=(-half, half), xticks=[], yticks=[], facecolor=(axes.get_facecolor(), 0.85))
    inset.spines[:].set(visible=True, color="#dddddd")
    size = points("xtick.labelsize") * 2 / 3
    inset.text(0.5, 0.04, "edge-on", fontsize=size, alpha=0.7, ha="center", transform=inset.transAxes)


def draw_run(axes: Axes, run: Trajectory, whole: bool = False, trails: int = 0, roles: Sequence[str] = ()) -> None:
    """The last frame, close up or `whole`, with `trails` frames of path. `roles` are those of all the runs shown."""
    run = run[-1 - trails :]
    scene = stage(run, whole=whole, follow=False)
    if trails:
        _trails(axes, scene, run, roles)
    headings = run.headings[-1] @ scene.axes
    Particles(axes, run, scene.half_width, roles=roles).show(scene.positions[-1, :, :2], headings[:, :2])
    draw_wall(axes, run, scene.positions[-1])
    set_stage(axes, scene.half_width)
    if scene.positions.shape[2] == 3:
        _side_view(axes, scene, particle_colours(run, ink(), roles))


def _origin(view: View, row: int, step: int) -> str:
    """Which run this is, and what the classifier called it."""
    axes = [name for name in view.study.axes if LABEL not in view.study.axes or name in (LABEL, *view.study.grid)]
    keys = [*axes, *(name for name in view.study.segment_keys if name != "step")]
    point = settings_text(view.study, {name: view.rows[name][row] for name in keys}, brief=True)
    named = "pattern" in view.rows and "pattern" not in view.facet and not view.rows["too_short"][row]
    label = f"labelled {in_words(view.rows['pattern'][row])}" if named else ""
    run = f"{plain(view.panel.study[0])}, replicate {view.rows['replicate'][row]}, step {step:,}"
    lines = [in_lines(run, _LINE), in_lines(point, _LINE), label]
    return "\n".join(filter(None, lines))


def snapshot(axes: Axes, view: View) -> None:
    panel, row = view.panel, snapshot_row(view.rows, view.study, view.panel)
    file = view.layout.table(panel.study[0], "clips")
    clips = [] if row is None else list(read_clips(file, [row]))
    if not clips:
        axes.set_aspect("equal")
        return say(axes, "did not occur\nin these runs" if row is None else "could not be replayed")
    clip, roles = clips[0], read_roles(file)
    frame = round(panel.moment * (len(clip.trajectory) - 1))
    run = clip.trajectory[: frame + 1]
    draw_run(axes, run, panel.view == "all", panel.trails, roles)
    step = clip.step - (len(clip.trajectory) - 1 - frame) * clip.steps_apart
    axes.set_xlabel(_origin(view, clip.row, step), fontsize=0.87 * points("xtick.labelsize"), alpha=0.75)
    view.legend |= {role: Line2D([], [], color=c, marker="o", ls="") for role, c in role_colours(run, roles).items()}
    return None
