"""Ids that come and go: how they share columns, and how many animals they stand for."""

import heapq
import logging
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from flocksweep.support.errors import InputError
from flocksweep.tracks.formats.interface import Options, Rows, labelled
from flocksweep.tracks.formats.table import LEAST_LIKELIHOOD
from flocksweep.tracks.recording import Clock, Integers, Mask, Recording, Stays, Tracks, in_same_space
from flocksweep.tracks.space import projected
from flocksweep.tracks.timing import place_rows
from flocksweep.trajectory import Floats, Trajectory, has_given_headings, nearest_image, unit

_FULL_HOUSE = 0.95  # the quantile of the number seen that counts as everyone; above it are false detections
_STEADY = 0.75  # of everyone, seen in most frames of a closed group
_NEARBY = 0.5  # of the scene's radius
_MOST_ENDS_SAMPLED = 300

log = logging.getLogger(__name__)

# In an array with more places than this, ids take turns in the columns, and it must be a twentieth full.
_PLACES_ALWAYS_ALLOWED = 10_000_000
_MOST_PLACES_A_POSITION = 20


def seen_in(trajectory: Trajectory) -> Mask:
    return np.asarray(np.isfinite(trajectory.positions).all(axis=2))


def stays_of(trajectory: Trajectory) -> Stays:
    if isinstance(trajectory, Recording) and trajectory.stays:
        return trajectory.stays
    seen = seen_in(trajectory)
    column = np.flatnonzero(seen.any(axis=0))
    return Stays(seen.argmax(axis=0)[column], len(seen) - 1 - seen[::-1].argmax(axis=0)[column], column)


def taking_turns(first: Integers, last: Integers) -> Stays:
    """The fewest columns for these stays. The rest between two leaves room to take a heading across frames."""
    rest = max(int(np.median(last - first + 1)) // 3, 1)
    column = np.empty(len(first), dtype=np.int64)
    free_from: list[tuple[int, int]] = []
    for each in np.argsort(first, kind="stable").tolist():
        column[each] = heapq.heappop(free_from)[1] if free_from and free_from[0][0] <= first[each] else len(free_from)
        heapq.heappush(free_from, (int(last[each]) + 1 + rest, int(column[each])))
    return Stays(first, last, column, rest)


def compact(trajectory: Trajectory, stays: Stays, span: int) -> tuple[Trajectory, Stays]:
    """The same tracks in under half the columns, if taking turns allows that, so that gaps cost no time."""
    frames, columns, axes = trajectory.positions.shape
    if stays.rest or has_given_headings(trajectory) or len(stays.first) == 0:
        return trajectory, stays
    turns = taking_turns(stays.first, stays.last)
    if 2 * (turns.column.max() + 1) > columns or span > (turns.rest or 0):
        return trajectory, stays
    positions = np.full((frames, turns.column.max() + 1, axes), np.nan)
    for first, last, old, new in zip(stays.first, stays.last + 1, stays.column, turns.column, strict=True):
        positions[first:last, new] = trajectory.positions[first:last, old]
    return in_same_space(trajectory, positions), turns


@dataclass(frozen=True)
class Census:
    """`expected` is how many animals are there in each frame, seen or not.

    Where they `come_and_go`, each id is an animal. Otherwise several ids may be pieces of one animal's track.
    """

    animals: int
    ids: int
    expected: Integers
    come_and_go: bool = False

    def missing(self, tracked: "pd.Series[int]") -> float:
        """The share of positions that is lacking, from the number tracked in some frames, indexed by frame."""
        expected = self.expected[tracked.index].sum()
        return float(1 - tracked.sum() / expected) if expected else 0.0


def census(trajectory: Trajectory, stays: Stays, tracked: Integers) -> Census:
    """Count the animals as a person would, from the number `tracked` in each frame."""
    frames, ids = len(trajectory), len(stays.first)
    changes = np.bincount(stays.first, minlength=frames + 1) - np.bincount(stays.last + 1, minlength=frames + 1)
    present = np.cumsum(changes)[:frames]
    if ids == 0 or np.quantile(present[present > 0], _FULL_HOUSE, method="higher") == ids:
        return Census(ids, ids, np.full(frames, ids))
    everyone = int(np.quantile(tracked[tracked > 0], _FULL_HOUSE, method="higher"))
    if np.median(tracked) >= _STEADY * everyone and _tracks_resume(trajectory, stays, everyone):
        return Census(everyone, ids, np.maximum(tracked, everyone))
    return Census(ids, ids, present, come_and_go=True)


def _tracks_resume(trajectory: Trajectory, stays: Stays, everyone: int) -> bool:
    """Whether new tracks begin near where old ones end, and not across the scene, as in a corridor."""
    order = np.argsort(stays.first, kind="stable")
    starts = trajectory.positions[stays.first[order], stays.column[order]]
    ended = np.flatnonzero(stays.last < stays.first.max())
    near = []
    for each in ended[:: 1 + len(ended) // _MOST_ENDS_SAMPLED]:
        frame = trajectory.positions[stays.last[each]]
        later = np.searchsorted(stays.first[order], stays.last[each], side="right")
        to_starts, to_others = (
            np.linalg.norm(nearest_image(places - frame[stays.column[each]], trajectory.box), axis=1)
            for places in (starts[later : later + everyone], frame)
        )
        if np.isfinite(to_starts).any() and np.isfinite(to_others).any():
            near.append(np.nanmin(to_starts) <= _NEARBY * np.nanmax(to_others) / 2)
    return 2 * sum(near) >= len(near)


def has_clock(rows: Rows) -> bool:
    return any(role in rows for role in ("frame", "time", "date"))


def numbered(rows: Rows) -> Rows:
    """With a frame for each line of a file that has no clock."""
    return rows if has_clock(rows) else rows.with_cells(frame=pd.factorize(rows["line"])[0].astype(np.float64))


def arrange(rows: Rows, options: Options) -> Tracks:
    """The rows' positions by frame and animal."""
    rows = _identified(_with_true_positions(rows, options.missing))
    if has_clock(rows):
        rows, frame, clock = place_rows(rows, options.box, options.day_first)
    else:
        _refuse_repeated_ids(rows)
        frame, clock = np.zeros(len(rows), dtype=np.int64), Clock()
    if not rows.cells["id"].cat.ordered:  # an id goes with its last row
        rows = rows.with_cells(id=rows.cells["id"].array.remove_unused_categories())
    frames, ids = int(frame.max()) + 1, tuple(rows.cells["id"].cat.categories)
    placed, stays = rows.placed, None
    frame, column, columns = frame[placed], rows["id"][placed], len(ids)
    if frames * columns > max(_PLACES_ALWAYS_ALLOWED, 2 * len(frame)):
        column, seen = pd.factorize(column, sort=True)
        spans = pd.Series(frame).groupby(column).agg(["min", "max"])
        stays = taking_turns(spans["min"].to_numpy(), spans["max"].to_numpy())
        _refuse_sparse(rows, frames, stays.first, stays.last, int(stays.column.max()) + 1)
        ids, column, columns = tuple(ids[each] for each in seen), stays.column[column], int(stays.column.max()) + 1

    def spread(roles: list[str]) -> Floats:
        array = np.full((frames, columns, len(rows.vector())), np.nan)
        for axis, role in enumerate(roles):
            array[frame, column, axis] = rows[role][placed]
        array[..., len(roles) :] = 0
        return array

    headings = _heading_roles(rows, frames)
    clock = clock.at_rate(rows.fps) if rows.fps and clock.unit == "frames" else clock
    return Tracks(spread(rows.vector()), ids, clock, unit(spread(headings)) if headings else None, stays)


def _with_true_positions(rows: Rows, missing: float | None) -> Rows:
    if len(rows) == 0:
        raise InputError(f"{rows.source}: there are no rows below the header")
    if rows.unlikely:
        advice = f"--likelihood sets the least, which is {LEAST_LIKELIHOOD} by default"
        log.warning("%s: %d points of low likelihood are left out; %s", rows.source, rows.unlikely, advice)
    if missing is not None:
        rows = rows.with_cells(x=np.where((rows["x"] == missing) & (rows["y"] == missing), np.nan, rows["x"]))
    if "visible" in rows:
        hidden = rows.cells["visible"].str.lower().isin(["false", "f", "0"]).to_numpy()
        rows = rows.leave_out(hidden, "fixes marked as not visible")
    if not rows.placed.any():
        raise InputError(f"{rows.source}: every position is missing")
    return projected(rows) if "lon" in rows.names else rows


def _identified(rows: Rows) -> Rows:
    """With an id for every row, in an order that does not depend on the rows'."""
    if "id" not in rows:
        if any(role in rows and rows.cells[role].nunique() > 1 for role in ("frame", "time")):
            raise InputError(
                f"{rows.source}: no column says which animal a row is; point to it with --column id=NAME, or if each "
                "animal has a file of its own, give their folder"
            )
        return rows.with_cells(id=labelled(np.arange(len(rows)), [str(row) for row in range(len(rows))]))
    if rows.cells["id"].cat.ordered:
        return numbered(rows)
    # A tracker leaves out the id of a detection that it could give to no animal.
    nameless = rows["id"] < 0
    if nameless.mean() > 0.5:
        rows.refuse_any(nameless, "id", "most rows name no animal; fill in every row's id")
    rows = rows.leave_out(nameless, f"rows with no '{rows.names.get('id')}'")
    names = [_plain(name) for name in rows.cells["id"].cat.categories]
    ids = sorted(set(names), key=lambda name: (len(name), name))
    if len(ids) == 1:
        raise InputError(f"{rows.source}: every row is of '{ids[0]}', and a group needs more than one animal")
    return rows.with_cells(id=labelled(pd.Index(ids).get_indexer(names)[rows["id"]], ids, ordered=False))


def _plain(name: str) -> str:
    """An id that was written as a float, such as 7.0 or 7.000e+00, as a whole number."""
    if re.fullmatch(r"\d\.\d+e\+\d\d", name) and float(name).is_integer():
        return str(int(float(name)))
    return name.removesuffix(".0")


def _heading_roles(rows: Rows, frames: int) -> list[str]:
    # A tracker's velocities carry its jitter, so they serve only where there is no motion to go by.
    for prefix in "uv" if frames == 1 else "u":
        if f"{prefix}x" in rows and f"{prefix}y" in rows:
            roles = rows.vector(prefix)[: len(rows.vector())]
            if len(roles) < len(rows.vector()) and rows.cells["z"].nunique() > 1:
                names = ", ".join(rows.names[role] for role in roles)
                raise InputError(f"{rows.source}: the headings ({names}) and the positions have different axes")
            return roles
    return []


def _refuse_repeated_ids(rows: Rows) -> None:
    if (repeated := pd.Index(rows["id"]).duplicated()).any():
        both = np.flatnonzero(rows["id"] == rows["id"][repeated.argmax()])[:2]
        raise InputError(
            f"{rows.where(*both)}: duplicate rows for the same animal, and no column gives the frame; "
            "point to it with --column frame=NAME"
        )


def _refuse_sparse(rows: Rows, frames: int, first: Integers, last: Integers, columns: int) -> None:
    if (first == last).all() or frames * columns > max(_PLACES_ALWAYS_ALLOWED, _MOST_PLACES_A_POSITION * len(rows)):
        raise InputError(
            f"{rows.source}: {len(first):,} ids over {frames:,} frames, but only {len(rows):,} positions; "
            "ids must follow the animals from frame to frame"
        )
