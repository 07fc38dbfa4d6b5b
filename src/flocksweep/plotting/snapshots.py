"""A moment of a real run, named so that it can be replayed."""

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from flocksweep.analysis.selection import snapshot_row
from flocksweep.patterns.labels import in_words
from flocksweep.plotting.style import font_size, literal
from flocksweep.plotting.trajectories import draw_last_frame, role_colours
from flocksweep.plotting.view import View, say
from flocksweep.plotting.wording import in_lines, settings_text
from flocksweep.store.clips import read_clips, read_roles
from flocksweep.study.study import LABEL

_LINE = 46  # letters under a snapshot


def _origin(view: View, row: int, step: int) -> str:
    """Which run this is, and what the classifier called it."""
    axes = [name for name in view.study.axes if LABEL not in view.study.axes or name in (LABEL, *view.study.grid)]
    keys = [*axes, *(name for name in view.study.segment_keys if name != "step")]
    point = settings_text(view.study, {name: view.rows[name][row] for name in keys}, brief=True)
    named = "pattern" in view.rows and "pattern" not in view.facet and not view.rows["too_short"][row]
    label = f"labelled {in_words(view.rows['pattern'][row])}" if named else ""
    run = f"{literal(view.panel.study[0])}, replicate {view.rows['replicate'][row]}, step {step:,}"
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
    draw_last_frame(axes, run, panel.view == "all", panel.trails, roles)
    step = clip.step - (len(clip.trajectory) - 1 - frame) * clip.steps_apart
    axes.set_xlabel(_origin(view, clip.row, step), fontsize=0.87 * font_size("xtick.labelsize"), alpha=0.75)
    view.legend |= {role: Line2D([], [], color=c, marker="o", ls="") for role, c in role_colours(run, roles).items()}
    return None
