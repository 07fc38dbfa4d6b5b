"""Measures for every frame and a label for every window of a recording."""

from dataclasses import asdict, dataclass
from itertools import pairwise
from numbers import Integral
from pathlib import Path

import numpy as np
import pandas as pd

from flocksweep import measures
from flocksweep.errors import InputError
from flocksweep.patterns import classify
from flocksweep.tracks.jitter import heading_span, over_span, smoothed
from flocksweep.tracks.read import read_tracks
from flocksweep.tracks.recording import clock_of
from flocksweep.trajectory import Trajectory

_MEASURES = ["alignment", "rotation", "expanse", "mean_speed"]
# A window must hold a few circuits, whatever the frame rate: this path, in expanses, is three laps of a ring.
_PATH_IN_A_WINDOW = 20
_SHORTEST_WINDOW = 100


@dataclass(frozen=True)
class Timeline:
    """`frames` has a row for each frame and `windows` for each window. Headings span `span` frames."""

    trajectory: Trajectory
    frames: pd.DataFrame
    windows: pd.DataFrame
    span: int


def classify_tracks(
    tracks: Trajectory | str | Path, window: int | None = None, *, radius: float | None = None, span: int | None = None
) -> pd.DataFrame:
    """One row for each `window` frames: the mean measures, the pattern, and the evidence for it.

    By default a window lasts long enough for a few circuits. `radius` is the length that links a group. Headings
    are taken across `span` frames, by default as few as the tracking jitter allows. To say how a file is to be
    read, pass `read_tracks(path, ...)` instead of the path.
    """
    trajectory = tracks if isinstance(tracks, Trajectory) else read_tracks(tracks)
    return follow(trajectory, window, radius=radius, span=span).windows


def follow(
    trajectory: Trajectory, window: int | None = None, *, radius: float | None = None, span: int | None = None
) -> Timeline:
    """What `classify_tracks` gives, together with the measures of each frame."""
    _check_options(len(trajectory), window, radius, span)
    span = span or (1 if trajectory.has_own_headings else heading_span(trajectory))
    frames = _measure_frames(over_span(trajectory, span), trajectory)
    edges = _edges(len(frames), window) if window else _even_edges(frames, trajectory.interval)
    smooth = smoothed(trajectory, span)
    rows = [_describe(smooth, frames, slice(start, stop), radius) for start, stop in pairwise(edges)]
    return Timeline(trajectory, frames, pd.DataFrame(rows), span)


def _check_options(frames: int, window: int | None, radius: float | None, span: int | None) -> None:
    if window is not None and not (isinstance(window, Integral) and window >= 2):
        raise InputError(f"window must be a whole number of frames, at least 2, not {window}")
    if span is not None and not (isinstance(span, Integral) and 1 <= span < max(frames, 2)):
        raise InputError(f"span must be a whole number of frames from 1 to {max(frames - 1, 1)}, not {span}")
    if radius is not None and not 0 < radius < np.inf:
        raise InputError(f"radius must be a positive length, not {radius}")


def _measure_frames(steadied: Trajectory, trajectory: Trajectory) -> pd.DataFrame:
    clock, index = clock_of(trajectory), np.arange(len(trajectory))
    frames = pd.DataFrame({"frame": clock.frame(index), "time": clock.time(index)})
    frames["tracked"] = np.isfinite(trajectory.positions).all(axis=2).sum(axis=1)
    # The centre is that of the animals whose headings are summed about it.
    known = np.isfinite(steadied.headings).all(axis=2, keepdims=True)
    positions = np.where(known, steadied.positions, np.nan)
    measured = Trajectory(positions, steadied.headings, steadied.box, velocities=steadied.velocities)
    for name in _MEASURES:
        frames[name] = getattr(measures, name)(measured)
    # A lone animal is perfectly aligned with itself, and one frame has no speed.
    frames.loc[known.sum(axis=(1, 2)) < 2, _MEASURES] = np.nan
    if len(frames) == 1:
        frames["mean_speed"] = np.nan
    return frames


def _edges(frames: int, window: int) -> list[int]:
    """Whole windows, the last of which takes in a remainder of less than half a window."""
    return [*range(0, max(frames - (window - 1) // 2, 1), window), frames]


def _even_edges(frames: pd.DataFrame, interval: float) -> list[int]:
    steps = (frames["mean_speed"] * interval / frames["expanse"]).replace(np.inf, np.nan)
    count = min(steps.sum() / _PATH_IN_A_WINDOW, len(frames) / _SHORTEST_WINDOW)
    return np.linspace(0, len(frames), max(int(count), 1) + 1).astype(int).tolist()


def _describe(trajectory: Trajectory, frames: pd.DataFrame, window: slice, radius: float | None) -> dict[str, object]:
    part, label = frames.iloc[window], asdict(classify(trajectory[window], radius=radius))
    row = {
        "first_frame": part["frame"].iloc[0],
        "last_frame": part["frame"].iloc[-1],
        "start": part["time"].iloc[0],
        "end": part["time"].iloc[-1] + trajectory.interval,
        "pattern": label["pattern"],
        **part[_MEASURES].mean(),
        "missing": 1 - part["tracked"].mean() / trajectory.positions.shape[1],
    }
    return row | {name: value for name, value in label.items() if name not in row}
