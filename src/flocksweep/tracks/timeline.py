"""Measures for every frame and a label for every window of a recording."""

import copy
import logging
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
from flocksweep.tracks.identities import Census, census, compact, ids_are_reused, seen_in, stays_of
from flocksweep.tracks.jitter import heading_span, over_span, smoothed
from flocksweep.tracks.read import Files, read_tracks
from flocksweep.tracks.recording import (
    SECONDS_IN,
    Mask,
    Recording,
    Stays,
    assume,
    clock_of,
    collected_assumptions,
    in_same_space,
)
from flocksweep.tracks.space import walls_about
from flocksweep.trajectory import Trajectory, has_given_headings
from flocksweep.trajectory.walls import Walls

MEASURES = ["alignment", "rotation", "expanse", "mean_speed"]
# A window must hold a few circuits, whatever the frame rate: this path, in expanses, is three laps of a ring.
_PATH_IN_A_WINDOW = 20
_SHORTEST_WINDOW = 30
_PLACES_IN_A_BLOCK = 500_000
_NO_TRACKS = Classification("unsettled", reason="The ids do not follow animals, so their motion is unknown.")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Timeline:
    """A recording over time: `frames` has a row for each frame, and `windows` a row for each window."""

    trajectory: Trajectory
    frames: pd.DataFrame
    windows: pd.DataFrame
    span: int  # the frames across which each heading is taken
    census: Census
    assumptions: tuple[str, ...] = ()  # beyond those that were made in reading the file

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
    """Measure recorded tracks and name their pattern, in one window of time after another.

    Parameters
    ----------
    tracks : Trajectory, str, Path, or a list of paths
        The tracks, or their file or folder. To say how a file is to be read, pass ``read_tracks(path, ...)``.
    window : int or str, optional
        The frames in a window, or a duration such as "10s", "5min" or "2h". By default a window lasts long enough
        for about three laps of a mill.
    radius : float, optional
        The distance that links animals into a group. By default it follows from the spacing of neighbours.
    span : int, optional
        The frames across which each heading is taken. By default, as few as the tracking jitter allows.
    walls : Circle, Rectangle or str, optional
        The arena's walls, as for `read_tracks`. Animals that merely fill the arena are then no group.

    Returns
    -------
    pandas.DataFrame
        A row for each window: `first_frame`, `last_frame`, `start`, `end`, `pattern`, `variant`, the means of
        `alignment`, `rotation`, `expanse` and `mean_speed`, the share of positions `missing`, and the evidence for
        the label. Where `too_short` is true the window could not be judged, and `reason` says why.

    See Also
    --------
    read_tracks : Read a tracker's file.
    classify : Name the pattern of a whole trajectory.

    Examples
    --------
    Thirty animals travel side by side for 200 frames:

    >>> import numpy as np
    >>> from flocksweep import Trajectory, classify_tracks
    >>> places = np.random.default_rng(0).normal(0, 10, (30, 2))
    >>> positions = places + np.arange(200)[:, None, None] * np.array([1.0, 0.0])
    >>> table = classify_tracks(Trajectory(positions), window=100)
    >>> table[["first_frame", "last_frame", "pattern", "alignment"]].round(2)
       first_frame  last_frame        pattern  alignment
    0            0          99  aligned_group        1.0
    1          100         199  aligned_group        1.0
    """
    if not isinstance(tracks, Trajectory):
        tracks = read_tracks(tracks, walls=walls)
    elif walls is not None:
        # A new trajectory checks that the walls fit, and the copy keeps a recording's ids and clock.
        checked = Trajectory(tracks.positions, box=tracks.box, walls=walls_about(tracks.positions, walls))
        tracks = copy.copy(tracks)
        tracks.walls = checked.walls
    timeline = make_timeline(tracks, window, radius=radius, span=span)
    for assumption in timeline.assumptions:
        log.warning("assumed: %s", assumption)
    return timeline.windows


def make_timeline(
    trajectory: Trajectory,
    window: int | str | None = None,
    *,
    radius: float | None = None,
    span: int | None = None,
    progress: Callable[[list[slice]], Iterable[slice]] = iter,
) -> Timeline:
    """Compute the table of `classify_tracks`, together with the measures of each frame and the number of animals."""
    with collected_assumptions() as assumptions:
        if isinstance(window, str):
            window = _in_frames(window, trajectory)
    _check_options(len(trajectory), window, radius, span)
    if isinstance(trajectory, Recording):
        ids_follow_animals = trajectory.ids_follow_animals
        reused = trajectory.ids_are_reused
    else:
        ids_follow_animals = True
        reused = ids_are_reused(trajectory.positions, trajectory.box)
    tracks, stays = compact(trajectory, stays_of(trajectory), span or 1)
    if span and stays.rest and span > stays.rest:
        raise InputError(f"span must be at most {stays.rest} frames, since the tracks are so short, not {span}")
    if span is None:
        span = heading_span(tracks, stays.rest) if ids_follow_animals and not has_given_headings(tracks) else 1

    clock = clock_of(trajectory)
    index = np.arange(len(trajectory))
    frames = pd.DataFrame({"frame": clock.frame(index), "time": clock.time(index)})
    frames = frames.join(_measure_frames(tracks, stays, span))
    count = census(tracks, stays, frames["tracked"].to_numpy(), reused)
    edges = _edges(len(frames), window) if window else _even_edges(frames, tracks.interval)
    rows = []
    for part in progress([slice(start, stop) for start, stop in pairwise(edges)]):
        wider, inner = _with_margins(tracks, part, span)
        label = classify(smoothed(wider, span)[inner], radius=radius) if ids_follow_animals else _NO_TRACKS
        rows.append(_describe(frames.iloc[part], label, count, tracks.interval))
    return Timeline(trajectory, frames, pd.DataFrame(rows), span, count, tuple(assumptions))


def _in_frames(window: str, trajectory: Trajectory) -> int:
    """The frames in a window that is given as text: a number of frames, or a duration."""
    if window.strip().lstrip("+-").isdecimal():
        return int(window)
    match = re.fullmatch(r"\s*(\d+\.?\d*) *([a-z]+)\s*", window)
    if not match or match[2] not in SECONDS_IN:
        raise InputError(f"window must be a whole number of frames, or a duration such as 10s or 2h, not '{window}'")
    unit = clock_of(trajectory).unit
    if unit == "" and isinstance(trajectory, Recording):
        unit = "s"
        assume(f"the file's times are seconds, so frames are {trajectory.interval:.6g} s apart; if not, give --fps")
    if unit not in SECONDS_IN:
        raise InputError(f"window must be in frames, not '{window}', while the frame rate is unknown; give it by --fps")
    interval = trajectory.interval * SECONDS_IN[unit]
    frames = round(float(match[1]) * SECONDS_IN[match[2]] / interval)
    if frames < 2:
        raise InputError(
            f"window must be at least 2 frames, but '{window}' is less if frames are {interval:.6g} s apart; "
            "if they are not, give --fps"
        )
    return frames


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
    """The measures of each frame, a block at a time, because the measures make several copies of their input."""
    begins = np.zeros(tracks.positions.shape[:2], dtype=bool)
    begins[stays.first, stays.column] = not has_given_headings(tracks)
    size = max(_PLACES_IN_A_BLOCK // len(begins[0]), 4 * span)
    blocks = []
    for start in range(0, len(tracks), size):
        wider, inner = _with_margins(tracks, slice(start, start + size), span)
        first = start - inner.start
        measured = _measured(over_span(wider, span), begins[first : first + len(wider)])
        blocks.append(measured.iloc[inner])
    return pd.concat(blocks, ignore_index=True)


def _measured(steadied: Trajectory, begins: Mask) -> pd.DataFrame:
    """The measures of each frame of one block. `begins` marks the first frame of each track."""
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
    """Windows of equal length, in each of which the animals travel far enough to show a circuit."""
    steps = (frames["mean_speed"] * interval / frames["expanse"]).replace(np.inf, np.nan)
    count = min(steps.sum() / _PATH_IN_A_WINDOW, len(frames) / _SHORTEST_WINDOW)
    return np.linspace(0, len(frames), max(int(count), 1) + 1).astype(int).tolist()


def _describe(part: pd.DataFrame, label: Classification, count: Census, interval: float) -> dict[str, object]:
    """One row of the table of windows."""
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
