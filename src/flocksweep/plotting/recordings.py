"""A recording over time: its patterns, alignment and rotation, size, and how many animals were tracked."""

import math
from typing import Any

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

_MOST_FRAMES_DRAWN = 600  # a longer recording is drawn as the medians of blocks of frames
_BLOCKS = 200
_VARIANT_HATCHES = {
    "separated": "...",
    "split": "\\\\\\",
    "bands": "|||",
    "lanes": "---",
    "double": "xxx",
    "ring": "oo",
    "clumps": "...",
    "closed": "oo",
    "two_way": "xxx",
    "unknown": "...",
}
_DARK_GREY = "#333333"


def track_timeline(timeline: Timeline, name: str) -> Figure:
    """Draw the timeline of a recording, or a picture of the animals if it has only one frame."""
    if len(timeline.frames) == 1:
        return _draw_single_frame(timeline, name)
    figure = Figure(figsize=(7, 5))
    strip, order, size, tracked = figure.subplots(4, sharex=True, height_ratios=[0.5, 4, 1.8, 1.4])
    frames = timeline.frames
    windows = timeline.windows
    animals = timeline.census.animals
    block = 1 if len(frames) <= _MOST_FRAMES_DRAWN else math.ceil(len(frames) / _BLOCKS)
    per_unit, unit = legible_unit(np.ptp(frames["time"]), clock_of(timeline.trajectory).unit)
    frames = frames.assign(time=frames["time"] / per_unit)
    windows = windows.assign(start=windows["start"] / per_unit, end=windows["end"] / per_unit)

    _draw_pattern_strip(strip, windows)
    # Not in the palette's colours, which stand for patterns in the strip above.
    _draw_curve(order, frames, "alignment", block, "black")
    _draw_curve(order, frames, "rotation", block, "#9467bd")
    order.set(ylabel="order parameter", ylim=(-0.02, 1.02))
    _add_legend_above(order)
    _draw_curve(size, frames, "expanse", block, _DARK_GREY)
    size.set(ylabel="expanse\n(tracks' units)", ylim=(0, _upper_limit(frames["expanse"])))
    _draw_curve(tracked, frames, "tracked", block, _DARK_GREY)
    most = int(timeline.census.expected.max())
    tracked.set(ylabel="animals\ntracked", ylim=(0, 1.1 * most), yticks=[0, min(most, animals)])
    _label_time_axis(tracked, windows, unit, block)
    figure.align_ylabels()
    figure.suptitle(f"{_shortened(name)}: {animals} animals, {len(frames):,} frames")
    return figure


def _shortened(name: str) -> str:
    return literal(name if len(name) <= 45 else f"{name[:22]}…{name[-22:]}")


def _add_legend_above(ax: Axes) -> None:
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, borderaxespad=0.1, borderpad=0.2)


def _draw_pattern_strip(ax: Axes, windows: pd.DataFrame) -> None:
    for (pattern, variant), each in bouts(windows).groupby(["pattern", "variant"], sort=False):
        bars = list(zip(each["start"], each["end"] - each["start"], strict=True))
        style: dict[str, Any]
        if pattern in PATTERN_COLOURS:
            style = {
                "facecolor": PATTERN_COLOURS[pattern],
                "edgecolor": "white",
                "hatch": _VARIANT_HATCHES.get(variant),
            }
        else:  # a window that could not be classified
            style = {"facecolor": "white", "edgecolor": "#999999", "hatch": "////"}
        ax.broken_barh(bars, (0, 1), linewidth=0, label=label_in_words(pattern, variant), **style)
    if len(windows) <= 60:  # more dividers would bleach the colours
        ax.vlines(windows["start"].iloc[1:], 0, 1, color="white", linewidth=0.6)
    ax.set(ylim=(0, 1), yticks=[0.5], yticklabels=["pattern"])
    ax.tick_params(length=0, labelsize="medium")
    ax.spines[:].set_visible(False)
    _add_legend_above(ax)


def _draw_curve(ax: Axes, frames: pd.DataFrame, name: str, block: int, colour: str) -> None:
    """Draw the median of each block of frames, and a band that holds 80% of the block's frames."""
    blocks = frames.groupby(frames.index // block)
    time = blocks["time"].median()
    values = blocks[name]
    ax.plot(time, values.median(), color=colour, linewidth=1.2, label=name)
    if block > 1:
        ax.fill_between(time, values.quantile(0.1), values.quantile(0.9), color=colour, alpha=0.18, linewidth=0)


def _upper_limit(values: "pd.Series[float]") -> float:
    """Return an upper limit that leaves out extreme values, which would flatten the rest."""
    top = 1.15 * min(values.max(), 2 * values.quantile(0.9))
    return top if top > 0 else 1


def _label_time_axis(ax: Axes, windows: pd.DataFrame, unit: str, block: int) -> None:
    label = "frame" if unit == "frames" else f"time ({unit or 'as in the file'})"
    if block > 1:
        label += f"; medians of {block} frames, with the 10–90% range"
    ax.set_xlabel(label)
    ax.set_xlim(windows["start"].iloc[0], windows["end"].iloc[-1])
    ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=unit == "frames"))


def _draw_single_frame(timeline: Timeline, name: str) -> Figure:
    figure = Figure(figsize=(5.5, 5))
    ax = figure.subplots()
    means = timeline.frames.iloc[0]
    _draw_arrows(ax, timeline.trajectory)
    ax.set(xlabel="x (file's units)", ylabel="y (file's units)")
    ax.set_aspect("equal", adjustable="datalim")
    ax.set_title(f"one frame: alignment {means['alignment']:.3f}, rotation {means['rotation']:.3f}")
    figure.suptitle(f"{_shortened(name)}: {means['tracked']:.0f} animals")
    return figure


def _draw_arrows(ax: Axes, trajectory: Trajectory) -> None:
    rows = np.hstack([trajectory.positions[0, :, :2], trajectory.headings[0, :, :2]])
    x, y, across, up = rows[np.isfinite(rows).all(axis=1)].T
    ax.quiver(x, y, across, up, color=LINE_COLOURS[0], pivot="middle", scale=30, width=0.004)
