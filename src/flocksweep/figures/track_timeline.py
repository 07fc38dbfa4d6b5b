"""A recording over time: its patterns, alignment and rotation, size, and how many animals were tracked."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from flocksweep.figures.style import LINE_COLOURS, PATTERN_COLOURS, plain
from flocksweep.labels import in_words
from flocksweep.tracks.recording import clock_of
from flocksweep.tracks.summary import spells
from flocksweep.tracks.timeline import Timeline
from flocksweep.trajectory import Trajectory

_MOST_POINTS = 2000
_INK = "#333333"


def track_timeline(timeline: Timeline, name: str) -> Figure:
    """The timeline of a recording; of a single frame, a picture of the animals instead."""
    if len(timeline.frames) == 1:
        return _single_frame(timeline, name)
    figure = Figure(figsize=(7, 5))
    strip, order, size, tracked = figure.subplots(4, sharex=True, height_ratios=[0.5, 4, 1.8, 1.4])
    animals = timeline.trajectory.positions.shape[1]
    block = -(-len(timeline.frames) // _MOST_POINTS)
    frames = timeline.frames.groupby(timeline.frames.index // block).mean()

    _pattern_strip(strip, timeline.windows)
    _order(order, frames)
    size.plot(frames["time"], frames["expanse"], color=_INK, linewidth=1)
    size.set_ylabel("expanse\n(file's units)")
    size.set_ylim(0, 1.15 * frames["expanse"].max() if frames["expanse"].max() > 0 else 1)
    tracked.plot(frames["time"], frames["tracked"], color=_INK, linewidth=1)
    tracked.set(ylabel="animals\ntracked", ylim=(0, 1.1 * animals), yticks=[0, animals])
    _time_axis(tracked, timeline, block)
    figure.align_ylabels()
    figure.suptitle(f"{_shortened(name)}: {animals} animals, {len(timeline.frames):,} frames")
    return figure


def _shortened(name: str) -> str:
    return plain(name if len(name) <= 45 else f"{name[:22]}…{name[-22:]}")


def _legend_above(axes: Axes) -> None:
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=5, borderaxespad=0.1, borderpad=0.2)


def _pattern_strip(axes: Axes, windows: pd.DataFrame) -> None:
    for pattern, each in spells(windows).groupby("pattern", sort=False):
        bars = list(zip(each["start"], each["end"] - each["start"], strict=True))
        colour = PATTERN_COLOURS.get(pattern)
        hatch = None if colour else "////"
        edge = "none" if colour else "#999999"
        axes.broken_barh(bars, (0, 1), fc=colour or "white", ec=edge, lw=0, hatch=hatch, label=in_words(pattern))
    if len(windows) <= 60:  # more dividers would bleach the colours
        axes.vlines(windows["start"].iloc[1:], 0, 1, color="white", linewidth=0.6)
    axes.set(ylim=(0, 1), yticks=[0.5], yticklabels=["pattern"])
    axes.tick_params(length=0, labelsize="medium")
    axes.spines[:].set_visible(False)
    _legend_above(axes)


def _order(axes: Axes, frames: pd.DataFrame) -> None:
    # Not in the palette's colours, which stand for patterns in the strip above.
    axes.plot(frames["time"], frames["alignment"], color="black", linewidth=1.2, label="alignment")
    axes.plot(frames["time"], frames["rotation"], color="#9467bd", linewidth=1.2, label="rotation")
    axes.set(ylabel="order parameter", ylim=(-0.02, 1.02))
    _legend_above(axes)


def _time_axis(axes: Axes, timeline: Timeline, block: int) -> None:
    unit = clock_of(timeline.trajectory).unit
    label = "frame" if unit == "frames" else f"time ({unit or 'as in the file'})"
    axes.set_xlabel(label + (f"; curves are means over {block} frames" if block > 1 else ""))
    axes.set_xlim(timeline.windows["start"].iloc[0], timeline.windows["end"].iloc[-1])
    axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=unit == "frames"))


def _single_frame(timeline: Timeline, name: str) -> Figure:
    figure = Figure(figsize=(5.5, 5))
    axes, means = figure.subplots(), timeline.frames.iloc[0]
    _arrows(axes, timeline.trajectory)
    axes.set(xlabel="x (file's units)", ylabel="y (file's units)")
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_title(f"one frame: alignment {means['alignment']:.3f}, rotation {means['rotation']:.3f}")
    figure.suptitle(f"{_shortened(name)}: {means['tracked']:.0f} animals")
    return figure


def _arrows(axes: Axes, trajectory: Trajectory) -> None:
    rows = np.hstack([trajectory.positions[0, :, :2], trajectory.headings[0, :, :2]])
    x, y, across, up = rows[np.isfinite(rows).all(axis=1)].T
    axes.quiver(x, y, across, up, color=LINE_COLOURS[0], pivot="middle", scale=30, width=0.004)
