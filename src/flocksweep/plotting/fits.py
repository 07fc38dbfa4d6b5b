"""The figure of a fit: the recording beside a fitted run, how both move, and the parameters or the mismatches."""

import textwrap
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure, SubFigure
from matplotlib.patches import Patch

from flocksweep.plotting.style import LINE_COLOURS, literal, pyplot_figure, styled
from flocksweep.trajectory import Floats, Trajectory, nearest_image, periods_of, unit
from flocksweep.trajectory.walls import Circle

_COLOURS = "#333333", LINE_COLOURS[1]  # of the recording and of the run
_TRAIL = 15  # frames
_MOST_PAIRED = 4  # parameters
_MOST_FOCAL, _MOST_FRAMES = 200, 30  # for the distances to the nearest neighbour
_WIDTH = 7.5

Ranges = Mapping[str, tuple[float, float, bool]]  # the ends, and whether the scale is logarithmic


def _draw_tracks(ax: Axes, tracks: Trajectory, colour: str) -> None:
    """The last frames, seen from above."""
    positions = tracks.positions[-_TRAIL:]
    periods = periods_of(tracks.box, positions.shape[2])
    positions = np.where(periods > 0, positions % np.where(periods > 0, periods, 1), positions)
    steps = np.stack([positions[1:] - tracks[-_TRAIL:].moves, positions[1:]], axis=2)[..., :2].reshape(-1, 2, 2)
    ax.add_collection(
        LineCollection(list(steps[np.isfinite(steps).all(axis=(1, 2))]), colors=colour, lw=0.5, alpha=0.6)
    )
    ax.scatter(positions[-1, :, 0], positions[-1, :, 1], s=5, color=colour, linewidths=0)
    if isinstance(tracks.walls, Circle):
        angles = np.linspace(0, 2 * np.pi, 200)
        wall = tracks.walls.centre[:2] + tracks.walls.radius * np.c_[np.cos(angles), np.sin(angles)]
        ax.plot(*wall.T, color="#888888", lw=0.8)
    elif tracks.walls or tracks.box:
        low, high = (tracks.walls.low, tracks.walls.high) if tracks.walls else ((0, 0), periods)
        ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        ax.spines[:].set_visible(True)
    ax.set(aspect="equal", xlabel="x")


def _motion(tracks: Trajectory) -> dict[str, Floats]:
    """Every move, every turn, and a sample of the distances to the nearest neighbour, by their axes' labels."""
    lengths = np.linalg.norm(tracks.moves, axis=2)
    headings = np.where(lengths[..., None] > 0, unit(tracks.moves), np.nan)
    turns = np.arccos(np.clip((headings[1:] * headings[:-1]).sum(axis=2), -1, 1))
    nearest = []
    for frame in tracks.positions[:: len(tracks) // _MOST_FRAMES + 1]:
        seen = frame[~np.isnan(frame[:, 0])]
        if len(seen) > 1:
            distances = np.linalg.norm(nearest_image(seen[:_MOST_FOCAL, None] - seen, tracks.box), axis=2)
            nearest += np.partition(distances, 1)[:, 1].tolist()
    found = {
        "speed (length a frame)": lengths,
        "turn (radians a frame)": turns,
        "distance to nearest neighbour": nearest,
    }
    return {label: np.asarray(values)[np.isfinite(values)] for label, values in found.items()}


def _draw_distributions(panel: SubFigure, recording: Trajectory, run: Trajectory) -> None:
    motions = _motion(recording), _motion(run)
    for ax, label in zip(panel.subplots(1, 3), motions[0], strict=True):
        both = [motion[label] for motion in motions if len(motion[label])]
        end = 1.15 * max((np.quantile(values, 0.98) for values in both), default=0) or 1
        for values, colour in zip(both, _COLOURS, strict=False):
            weights = np.full(len(values), 1 / len(values))  # so that what lies beyond the axis still counts
            style = {"element": "step", "color": colour, "alpha": 0.15}
            sns.histplot(x=values, weights=weights, bins=36, binrange=(0, end), ax=ax, **style)
        ax.set(xlabel=label, ylabel="share" if ax.get_subplotspec().is_first_col() else "", xlim=(0, end))


def _label_plainly(axis: Axis, low: float, high: float) -> None:
    """On a small logarithmic axis, the usual labels of the minor ticks would overlap."""
    ticks = [low, float(f"{np.sqrt(low * high):.1g}"), high] if high > 4 * low else [low, high]
    axis.set_ticks(ticks, [f"{tick:.3g}" for tick in ticks])
    axis.set_ticks([], minor=True)


def _draw_parameters(panel: SubFigure, parameters: pd.DataFrame, samples: pd.DataFrame, ranges: Ranges) -> None:
    """Each parameter over its whole range, and each pair. Of many, those that vary together most are paired."""
    names = list(samples)
    if len(names) > _MOST_PAIRED:
        strongest = samples.corr().abs().mask(np.eye(len(names), dtype=bool)).max().fillna(0).nlargest(_MOST_PAIRED)
        names = [name for name in names if name in strongest]
    which = (
        "Parameters" if len(names) == len(ranges) else f"The {len(names)} most correlated of {len(ranges)} parameters"
    )
    panel.suptitle(f"{which}, over their whole ranges, with the estimate and its 95% interval", size="medium")
    grid = panel.subplots(len(names), len(names), sharex="col", squeeze=False)
    for (row, column), ax in np.ndenumerate(grid):
        x, y = names[column], names[row]
        if column > row:
            ax.remove()
            continue
        low, high, is_log = ranges[x]
        if is_log:
            ax.set_xscale("log")
            _label_plainly(ax.xaxis, low, high)
        if column == row:
            bins = (np.geomspace if is_log else np.linspace)(low, high, 41)
            ax.hist(samples[x], bins, color=LINE_COLOURS[0])
            ax.axvspan(parameters.loc[x, "low"], parameters.loc[x, "high"], color=LINE_COLOURS[0], alpha=0.15, lw=0)
            ax.axvline(parameters.loc[x, "estimate"], color=_COLOURS[1], lw=1)
            ax.set(yticks=[])
            ax.spines["left"].set_visible(False)
        else:
            style = {"s": 6, "alpha": 0.5, "linewidth": 0, "clip_on": False}  # many may lie on an edge
            sns.scatterplot(x=samples[x].to_numpy(), y=samples[y].to_numpy(), ax=ax, **style)
            if ranges[y][2]:
                ax.set_yscale("log")
                _label_plainly(ax.yaxis, *ranges[y][:2])
            ax.set(ylim=ranges[y][:2])
            ax.tick_params(labelleft=column == 0)
        ax.set(xlim=(low, high), xlabel=literal(x) if row == len(names) - 1 else "")
        ax.set_ylabel(literal(y) if column == 0 and row > 0 else "", size="x-small" if len(y) > 13 else "medium")


def fit_figure(
    verdict: str,
    recording: Trajectory,
    run: Trajectory,
    mismatches: Sequence[str],
    parameters: pd.DataFrame,
    samples: pd.DataFrame,
    ranges: Ranges,
) -> Figure:
    """Draw a fit. `run` has been seen as the recording was, and `mismatches` is empty if the fit is plausible."""
    lines = [textwrap.fill(line, 125, initial_indent="• ", subsequent_indent="   ") for line in mismatches]
    text = "\n".join(lines)
    last = 0.25 + 0.16 * len(text.splitlines()) if mismatches else 0.7 + 0.95 * min(len(ranges), _MOST_PAIRED)
    heights = 3.3, 1.9, last
    with styled():
        figure = pyplot_figure(figsize=(_WIDTH, sum(heights) + 0.3))
        figure.suptitle(literal(verdict), size="medium", weight="bold")
        pictures, distributions, bottom = figure.subfigures(3, 1, squeeze=False, height_ratios=heights).flat
        labels = "recording", "nearest fit" if mismatches else "fitted run"
        titles = labels[0], f"{labels[1]}, from the same first frame"
        axes = pictures.subplots(1, 2, sharex=True, sharey=True)
        for ax, tracks, colour, title in zip(axes, (recording, run), _COLOURS, titles, strict=True):
            _draw_tracks(ax, tracks, colour)
            ax.set_title(title)
        axes[0].set_ylabel("y")
        _draw_distributions(distributions, recording, run)
        handles = [Patch(facecolor=(colour, 0.15), edgecolor=colour) for colour in _COLOURS]
        distributions.legend(handles, labels, loc="outside upper center", ncols=2)
        if mismatches:
            bottom.text(0.02, 0.92, literal(text), va="top", size="small", linespacing=1.4)
        else:
            _draw_parameters(bottom, parameters, samples, ranges)
    return figure
