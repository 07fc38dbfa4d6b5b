"""A recording over time: its patterns, alignment and rotation, size, and how many animals were tracked."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from flocksweep.plotting.style import LINE_COLOURS, PATTERN_COLOURS, literal
from flocksweep.tracks.recording import clock_of
from flocksweep.tracks.summary import bouts, label_in_words, legible_unit
from flocksweep.tracks.timeline import Timeline
from flocksweep.trajectory import Trajectory

_MOST_FRAMES_DRAWN = 600
_BLOCKS = 200
_VARIANT_HATCHES = {"double": "xxx", "ring": "oo", "clumps": "...", "split": "\\\\\\"}
_INK = "#333333"


def track_timeline(timeline: Timeline, name: str) -> Figure:
    """The timeline of a recording; of a single frame, a picture of the animals instead."""
    if len(timeline.frames) == 1:
        return _single_frame(timeline, name)
    figure = Figure(figsize=(7, 5))
    strip, order, size, tracked = figure.subplots(4, sharex=True, height_ratios=[0.5, 4, 1.8, 1.4])
    frames, windows, animals = timeline.frames, timeline.windows, timeline.census.animals
    block = 1 if len(frames) <= _MOST_FRAMES_DRAWN else -(-len(frames) // _BLOCKS)
    per_unit, unit = legible_unit(np.ptp(frames["time"]), clock_of(timeline.trajectory).unit)
    frames = frames.assign(time=frames["time"] / per_unit)
    windows = windows.assign(start=windows["start"] / per_unit, end=windows["end"] / per_unit)

    _pattern_strip(strip, windows)
    # Not in the palette's colours, which stand for patterns in the strip above.
    _curve(order, frames, "alignment", block, "black")
    _curve(order, frames, "rotation", block, "#9467bd")
    order.set(ylabel="order parameter", ylim=(-0.02, 1.02))
    _legend_above(order)
    _curve(size, frames, "expanse", block, _INK)
    size.set(ylabel="expanse\n(tracks' units)", ylim=(0, _top(frames["expanse"])))
    _curve(tracked, frames, "tracked", block, _INK)
    most = int(timeline.census.expected.max())
    tracked.set(ylabel="animals\ntracked", ylim=(0, 1.1 * most), yticks=[0, min(most, animals)])
    _time_axis(tracked, windows, unit, block)
    figure.align_ylabels()
    figure.suptitle(f"{_shortened(name)}: {animals} animals, {len(frames):,} frames")
    return figure


def _shortened(name: str) -> str:
    return literal(name if len(name) <= 45 else f"{name[:22]}…{name[-22:]}")


def _legend_above(axes: Axes) -> None:
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, borderaxespad=0.1, borderpad=0.2)


def _pattern_strip(axes: Axes, windows: pd.DataFrame) -> None:
    for (pattern, variant), each in bouts(windows).groupby(["pattern", "variant"], sort=False):
        bars = list(zip(each["start"], each["end"] - each["start"], strict=True))
        colour, label = PATTERN_COLOURS.get(pattern), label_in_words(pattern, variant)
        hatch, edge = (_VARIANT_HATCHES.get(variant), "white") if colour else ("////", "#999999")
        axes.broken_barh(bars, (0, 1), fc=colour or "white", ec=edge, lw=0, hatch=hatch, label=label)
    if len(windows) <= 60:  # more dividers would bleach the colours
        axes.vlines(windows["start"].iloc[1:], 0, 1, color="white", linewidth=0.6)
    axes.set(ylim=(0, 1), yticks=[0.5], yticklabels=["pattern"])
    axes.tick_params(length=0, labelsize="medium")
    axes.spines[:].set_visible(False)
    _legend_above(axes)


def _curve(axes: Axes, frames: pd.DataFrame, name: str, block: int, colour: str) -> None:
    """Each block's median, and a band that holds most of its frames."""
    blocks = frames.groupby(frames.index // block)
    time, values = blocks["time"].median(), blocks[name]
    axes.plot(time, values.median(), color=colour, linewidth=1.2, label=name)
    if block > 1:
        axes.fill_between(time, values.quantile(0.1), values.quantile(0.9), color=colour, alpha=0.18, linewidth=0)


def _top(values: "pd.Series[float]") -> float:
    """Room for all but the wildest values, which would flatten the rest."""
    top = 1.15 * min(values.max(), 2 * values.quantile(0.9))
    return top if top > 0 else 1


def _time_axis(axes: Axes, windows: pd.DataFrame, unit: str, block: int) -> None:
    label = "frame" if unit == "frames" else f"time ({unit or 'as in the file'})"
    axes.set_xlabel(label + (f"; medians of {block} frames, with the 10–90% range" if block > 1 else ""))
    axes.set_xlim(windows["start"].iloc[0], windows["end"].iloc[-1])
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
