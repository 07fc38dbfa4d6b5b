"""Measures for every frame and a label for every window of a recording."""

import copy
import re
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from itertools import pairwise
from numbers import Integral

import numpy as np
import pandas as pd

from flocksweep import measures
from flocksweep.patterns import Classification, classify
from flocksweep.support.errors import InputError
from flocksweep.tracks.identities import Census, census, compact, seen_in, stays_of
from flocksweep.tracks.jitter import heading_span, over_span, smoothed
from flocksweep.tracks.read import Files, read_tracks
from flocksweep.tracks.recording import SECONDS_IN, Mask, Recording, Stays, clock_of, in_same_space
from flocksweep.tracks.space import walls_about
from flocksweep.trajectory import Trajectory, has_given_headings
from flocksweep.trajectory.walls import Walls

MEASURES = ["alignment", "rotation", "expanse", "mean_speed"]
# A window must hold a few circuits, whatever the frame rate: this path, in expanses, is three laps of a ring.
_PATH_IN_A_WINDOW = 20
_SHORTEST_WINDOW = 30
_PLACES_IN_A_BLOCK = 500_000
_NO_TRACKS = Classification("unsettled", reason="The ids do not follow animals, so their motion is unknown.")


@dataclass(frozen=True)
class Timeline:
    """`frames` has a row for each frame and `windows` for each window. Headings span `span` frames."""

    trajectory: Trajectory
    frames: pd.DataFrame
    windows: pd.DataFrame
    span: int
    census: Census

    @property
    def missing(self) -> float:
        """The share of the positions of animals that were there, but not seen."""
        return self.census.missing(self.frames["tracked"])


def classify_tracks(
    tracks: Trajectory | Files,
    window: int | str | None = None,
    *,
    radius: float | None = None,
    span: int | None = None,
    walls: Walls | str | None = None,
) -> pd.DataFrame:
    """One row for each `window` frames: the mean measures, the pattern, and the evidence for it.

    A window may be a duration such as "10s"; by default it lasts long enough for a few circuits. `radius` is the
    length that links a group. Headings are taken across `span` frames, by default as few as the tracking jitter
    allows. `walls` are the arena's. To say how a file is to be read, pass `read_tracks(path, ...)` for the path.
    """
    if not isinstance(tracks, Trajectory):
        tracks = read_tracks(tracks, walls=walls)
    elif walls is not None:
        tracks = copy.copy(tracks)
        tracks.walls = Trajectory(tracks.positions, box=tracks.box, walls=walls_about(tracks.positions, walls)).walls
    return follow(tracks, window, radius=radius, span=span).windows


def follow(
    trajectory: Trajectory,
    window: int | str | None = None,
    *,
    radius: float | None = None,
    span: int | None = None,
    progress: Callable[[list[slice]], Iterable[slice]] = iter,
) -> Timeline:
    """What `classify_tracks` gives, together with the measures of each frame."""
    window = _in_frames(window, trajectory) if isinstance(window, str) else window
    _check_options(len(trajectory), window, radius, span)
    followed = not isinstance(trajectory, Recording) or trajectory.ids_follow_animals
    tracks, stays = compact(trajectory, stays_of(trajectory), span or 1)
    if span and stays.rest and span > stays.rest:
        raise InputError(f"span must be at most {stays.rest} frames, since the tracks are so short, not {span}")
    span = span or (1 if has_given_headings(tracks) or not followed else heading_span(tracks, stays.rest))

    clock, index = clock_of(trajectory), np.arange(len(trajectory))
    frames = pd.DataFrame({"frame": clock.frame(index), "time": clock.time(index)}).join(
        _measure_frames(tracks, stays, span)
    )
    count = census(tracks, stays, frames["tracked"].to_numpy())
    edges = _edges(len(frames), window) if window else _even_edges(frames, tracks.interval)
    rows = []
    for part in progress([slice(start, stop) for start, stop in pairwise(edges)]):
        wider, inner = _with_margins(tracks, part, span)
        label = classify(smoothed(wider, span)[inner], radius=radius) if followed else _NO_TRACKS
        rows.append(_describe(frames.iloc[part], label, count, tracks.interval))
    return Timeline(trajectory, frames, pd.DataFrame(rows), span, count)


def _in_frames(window: str, trajectory: Trajectory) -> int:
    if window.strip().lstrip("+-").isdecimal():
        return int(window)
    match = re.fullmatch(r"\s*(\d+\.?\d*) *([a-z]+)\s*", window)
    if not match or match[2] not in SECONDS_IN:
        raise InputError(f"window must be a whole number of frames, or a duration such as 10s or 2h, not '{window}'")
    if (unit := clock_of(trajectory).unit) not in SECONDS_IN:
        raise InputError(f"window must be in frames, not '{window}', while the frame rate is unknown; give it by --fps")
    return round(float(match[1]) * SECONDS_IN[match[2]] / (trajectory.interval * SECONDS_IN[unit]))


def _check_options(frames: int, window: int | None, radius: float | None, span: int | None) -> None:
    if window is not None and not (isinstance(window, Integral) and window >= 2):
        raise InputError(f"window must be a whole number of frames, at least 2, not {window}")
    if span is not None and not (isinstance(span, Integral) and 1 <= span < max(frames, 2)):
        raise InputError(f"span must be a whole number of frames from 1 to {max(frames - 1, 1)}, not {span}")
    if radius is not None and not 0 < radius < np.inf:
        raise InputError(f"radius must be a positive length, not {radius}")


def _with_margins(tracks: Trajectory, part: slice, span: int) -> tuple[Trajectory, slice]:
    """Some frames with `span` more on either side, and where they lie in the result."""
    start = max(part.start - span, 0)
    return tracks[start : part.stop + span], slice(part.start - start, part.stop - start)


def _measure_frames(tracks: Trajectory, stays: Stays, span: int) -> pd.DataFrame:
    """A block at a time, because the measures make several copies of what they are given."""
    begins = np.zeros(tracks.positions.shape[:2], dtype=bool)
    begins[stays.first, stays.column] = not has_given_headings(tracks)
    size, blocks = max(_PLACES_IN_A_BLOCK // len(begins[0]), 4 * span), []
    for start in range(0, len(tracks), size):
        wider, inner = _with_margins(tracks, slice(start, start + size), span)
        blocks.append(_measured(over_span(wider, span), begins[start - inner.start :][: len(wider)]).iloc[inner])
    return pd.concat(blocks, ignore_index=True)


def _measured(steadied: Trajectory, begins: Mask) -> pd.DataFrame:
    # Where a track begins, it borrows its next move, as all do in the first frame.
    seen = seen_in(steadied)
    velocities = steadied.velocities if len(steadied) > 1 else np.full_like(steadied.positions, np.nan)
    frame, column = np.nonzero(begins[:-1] & np.isnan(velocities[:-1, :, 0]))
    if len(frame):
        velocities[frame, column] = velocities[frame + 1, column]
    # The centre is that of the animals whose headings are summed about it.
    known = np.isfinite(steadied.headings).all(axis=2, keepdims=True)
    measured = in_same_space(steadied, np.where(known, steadied.positions, np.nan), steadied.headings, velocities)
    frames = pd.DataFrame(
        {"tracked": seen.sum(axis=1), **{name: getattr(measures, name)(measured) for name in MEASURES}}
    )
    frames.loc[known.sum(axis=(1, 2)) < 2, MEASURES] = np.nan  # a lone animal is perfectly aligned with itself
    return frames


def _edges(frames: int, window: int) -> list[int]:
    """Whole windows, the last of which takes in a remainder of less than half a window."""
    return [*range(0, max(frames - (window - 1) // 2, 1), window), frames]


def _even_edges(frames: pd.DataFrame, interval: float) -> list[int]:
    steps = (frames["mean_speed"] * interval / frames["expanse"]).replace(np.inf, np.nan)
    count = min(steps.sum() / _PATH_IN_A_WINDOW, len(frames) / _SHORTEST_WINDOW)
    return np.linspace(0, len(frames), max(int(count), 1) + 1).astype(int).tolist()


def _describe(part: pd.DataFrame, label: Classification, count: Census, interval: float) -> dict[str, object]:
    row = {
        "first_frame": part["frame"].iloc[0],
        "last_frame": part["frame"].iloc[-1],
        "start": part["time"].iloc[0],
        "end": part["time"].iloc[-1] + interval,
        "pattern": label.pattern,
        "variant": label.variant,
        **part[MEASURES].mean(),
        "missing": count.missing(part["tracked"]),
    }
    return row | {name: value for name, value in asdict(label).items() if name not in row}
