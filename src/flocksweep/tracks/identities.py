"""Which animal each row is, how ids that come and go share columns, and how many animals the ids stand for."""

import heapq
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from flocksweep.support.errors import InputError
from flocksweep.tracks.formats.interface import Rows, labelled
from flocksweep.tracks.recording import Integers, Mask, Recording, Stays, assume, in_same_space
from flocksweep.trajectory import Box, Floats, Trajectory, has_given_headings, nearest_image, unit

_STEADY = 0.75  # of everyone, seen in most frames of a closed group
_NEARBY = 0.5  # of the scene's radius
_MOST_ENDS_SAMPLED = 300
_EVERYONE_QUANTILE = 0.95  # the quantile of the number seen that counts as everyone; above it are false detections
_FRAMES_TO_RESUME = 10  # how soon a track must follow on from another to continue it
_OUTWARD = 0.5  # the mean cosine, away from the scene's centre, of tracks that leave it
_NEEDS_A_GROUP = "A group needs more than one animal; if each has a file of its own, give their folder"
_TOTALS = re.compile(r"(?i)(grand )?totals?:?|sum(me)?:?|mean|average")


def with_ids(rows: Rows) -> Rows:
    """Return the rows with an id for each, in an order that does not depend on the order of the rows."""
    if "id" in rows and rows.has_clock and (rows["id"][rows.placed] < 0).all():
        rows = rows.without("id")
    if "id" not in rows:
        _refuse_tracks_without_ids(rows)
        assume("each row is another animal in a single frame, since no column gives the id or a changing time")
        return rows.with_cells(id=labelled(np.arange(len(rows)), [str(row) for row in range(len(rows))]))
    if not rows.cells["id"].cat.ordered:
        rows = _with_sorted_ids(rows)
    ids = rows.cells["id"].cat.categories
    if len(ids) == 1:
        name = "" if ids[0] == "animal" else f", '{ids[0]}'"
        raise InputError(f"{rows.source}: this holds a single animal{name}. {_NEEDS_A_GROUP}")
    return rows


def _refuse_tracks_without_ids(rows: Rows) -> None:
    """Only a single frame can do without ids."""
    role = next((role for role in ("frame", "time") if role in rows and rows.cells[role].nunique() > 1), None)
    if role is None:
        return
    moments = rows.cells[[each for each in (role, "date", "bodypart") if each in rows]][rows.placed]
    if moments.duplicated().mean() > 0.1:
        raise InputError(f"{rows.source}: no column says which animal a row is; point to it with --column id=NAME")
    raise InputError(
        f"{rows.source}: this seems to hold a single animal, since each {role} has one position. {_NEEDS_A_GROUP}. "
        "If the rows are of several animals, name their column with --column id=NAME"
    )


def _with_sorted_ids(rows: Rows) -> Rows:
    # A tracker leaves out the id of a detection that it could give to no animal, and of a frame without any.
    nameless = rows["id"] < 0
    if nameless[rows.placed].mean() > 0.5:
        rows.refuse_any(nameless & rows.placed, "id", "most rows name no animal; fill in every row's id")
    rows = rows.leave_out(nameless, f"rows with no '{rows.names.get('id')}'")
    for code, name in enumerate(rows.cells["id"].cat.categories):
        if _TOTALS.fullmatch(name) and (rows["id"] == code).sum() == 1:
            rows = rows.leave_out(rows["id"] == code, "a spreadsheet's rows of totals")
    names = [_plain_id(name) for name in rows.cells["id"].cat.categories]
    ids = sorted(set(names), key=lambda name: (len(name), name))
    return rows.with_cells(id=labelled(pd.Index(ids).get_indexer(names)[rows["id"]], ids, ordered=False))


def _plain_id(name: str) -> str:
    """An id that was written as a float, such as 7.0 or 7.000e+00, as a whole number."""
    if re.fullmatch(r"\d\.\d+e\+\d\d", name) and float(name).is_integer():
        return str(int(float(name)))
    return name.removesuffix(".0")


def seen_in(trajectory: Trajectory) -> Mask:
    """Return which animals have a position in each frame, as (frames, columns)."""
    return np.asarray(np.isfinite(trajectory.positions).all(axis=2))


def stays_of(trajectory: Trajectory) -> Stays:
    """Return the first frame, last frame and column of each id that is ever seen."""
    if isinstance(trajectory, Recording) and trajectory.stays:
        return trajectory.stays
    seen = seen_in(trajectory)
    column = np.flatnonzero(seen.any(axis=0))
    return Stays(seen.argmax(axis=0)[column], len(seen) - 1 - seen[::-1].argmax(axis=0)[column], column)


def taking_turns(first: Integers, last: Integers) -> Stays:
    """Fit ids with these first and last frames into the fewest columns.

    A rest between two ids in one column leaves room to take a heading across several frames.
    """
    rest = max(int(np.median(last - first + 1)) // 3, 1)
    column = np.empty(len(first), dtype=np.int64)
    free_from: list[tuple[int, int]] = []  # a heap of (frame, column)
    for each in np.argsort(first, kind="stable").tolist():
        if free_from and free_from[0][0] <= first[each]:
            _, column[each] = heapq.heappop(free_from)
        else:
            column[each] = len(free_from)
        heapq.heappush(free_from, (int(last[each]) + 1 + rest, int(column[each])))
    return Stays(first, last, column, rest)


def compact(trajectory: Trajectory, stays: Stays, span: int) -> tuple[Trajectory, Stays]:
    """Let the ids take turns in the columns if that halves their number, so that gaps cost no time."""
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
    """How many animals a recording has. `expected` is how many are there in each frame, seen or not.

    Where they `come_and_go`, each id is an animal. Otherwise several ids may be pieces of one animal's track, or
    an id may be `reused` for another animal.
    """

    animals: int
    ids: int
    expected: Integers
    come_and_go: bool = False
    reused: bool = False

    def missing(self, tracked: "pd.Series[int]") -> float:
        """Return the share of positions that is lacking, from the number tracked in some frames, indexed by frame."""
        expected = self.expected[tracked.index].sum()
        return float(1 - tracked.sum() / expected) if expected else 0.0


def census(trajectory: Trajectory, stays: Stays, tracked: Integers, reused: bool) -> Census:
    """Count the animals, from the ids and the number `tracked` in each frame. `reused` is from `ids_are_reused`."""
    frames = len(trajectory)
    ids = len(stays.first)
    if ids == 0:
        return Census(0, 0, np.zeros(frames, dtype=np.int64))
    everyone = int(np.quantile(tracked[tracked > 0], _EVERYONE_QUANTILE, method="higher"))
    is_steady = np.median(tracked) >= _STEADY * everyone
    if reused:
        return Census(int(tracked.max()), ids, np.maximum(tracked, everyone) if is_steady else tracked, reused=True)
    changes = np.bincount(stays.first, minlength=frames + 1) - np.bincount(stays.last + 1, minlength=frames + 1)
    present = np.cumsum(changes)[:frames]
    if np.quantile(present[present > 0], _EVERYONE_QUANTILE, method="higher") == ids:
        return Census(ids, ids, np.full(frames, ids))
    if is_steady and _tracks_resume(trajectory, stays, everyone) and not _tracks_pass_through(trajectory, stays):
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
        end = frame[stays.column[each]]
        to_starts = np.linalg.norm(nearest_image(starts[later : later + everyone] - end, trajectory.box), axis=1)
        to_others = np.linalg.norm(nearest_image(frame - end, trajectory.box), axis=1)
        if np.isfinite(to_starts).any() and np.isfinite(to_others).any():
            near.append(np.nanmin(to_starts) <= _NEARBY * np.nanmax(to_others) / 2)
    return 2 * sum(near) >= len(near)


def _tracks_pass_through(trajectory: Trajectory, stays: Stays) -> bool:
    """Whether tracks begin by entering the scene and end by leaving it.

    In a two-way corridor, people enter just where others leave, so the places alone suggest broken tracks.
    """
    if trajectory.box is not None:
        return False
    positions = trajectory.positions
    starts = positions[stays.first, stays.column]
    ends = positions[stays.last, stays.column]
    both = np.concatenate([starts, ends])
    centre = (both.min(axis=0) + both.max(axis=0)) / 2
    radius = np.linalg.norm(both - centre, axis=1).max()
    if np.median(np.linalg.norm(ends - starts, axis=1)) < _NEARBY * radius:
        return False
    lag = np.minimum((stays.last - stays.first + 3) // 4, _FRAMES_TO_RESUME)
    cases = [
        (starts, stays.first + lag, stays.first > stays.first.min()),
        (ends, stays.last - lag, stays.last < stays.last.max()),
    ]
    for tips, frames_inside, is_within_recording in cases:
        inside = positions[frames_inside, stays.column]
        outward = unit((tips + inside) / 2 - centre)  # at the middle of the move, so that circling counts as zero
        cosines = (unit(tips - inside) * outward).sum(axis=1)[is_within_recording]
        if not np.isfinite(cosines).any() or np.nanmean(cosines) < _OUTWARD:
            return False
    return True


def ids_are_reused(positions: Floats, box: Box) -> bool:
    """Tell whether a tracker gives an id that has fallen free to another animal.

    An animal that is only hidden comes back under its id, within reach of where it was lost. A reused id comes back
    out of reach, or its animal has gone on under another id meanwhile.
    """
    seen = np.isfinite(positions[..., 0])
    if seen.sum(axis=1).max() >= seen.any(axis=0).sum():
        return False
    last_seen = len(seen) - 1 - seen[::-1].argmax(axis=0)
    losses = np.argwhere(seen[:-1] & ~seen[1:])
    losses = losses[losses[:, 0] < last_seen[losses[:, 1]]]
    if len(losses) == 0:
        return False
    frames = np.arange(0, len(positions) - 1, 1 + seen.size // 200_000)
    moves = np.linalg.norm(nearest_image(positions[frames + 1] - positions[frames], box), axis=2)
    if not (moves > 0).any():
        return False
    fast_move = float(np.quantile(moves[moves > 0], 0.95))
    sample = losses[:: 1 + len(losses) // _MOST_ENDS_SAMPLED]
    verdicts = [_comes_back_as_another(positions, seen, frame, column, fast_move, box) for frame, column in sample]
    for_reuse = verdicts.count(True)
    return for_reuse >= 2 and for_reuse > verdicts.count(False)


def _comes_back_as_another(
    positions: Floats, seen: Mask, frame: int, column: int, fast_move: float, box: Box
) -> bool | None:
    """Whether an id that is lost after `frame` returns on another animal. A brief dropout says nothing: None."""

    def distances(places: Floats, origin: Floats) -> Floats:
        """How far each place is from the origin, the shortest way."""
        return np.linalg.norm(nearest_image(places - origin, box), axis=-1)

    lost_at = positions[frame, column]
    absence = 1 + int(seen[frame + 1 :, column].argmax())
    if distances(positions[frame + absence, column], lost_at) > 1.5 * fast_move * (absence + 1):
        return True
    if absence <= _FRAMES_TO_RESUME:
        return None
    velocity = np.nan_to_num(nearest_image(lost_at - positions[max(frame - 1, 0), column], box))
    others = np.delete(positions[frame], column, axis=0)
    spacing = np.fmin.reduce(distances(others, lost_at), initial=np.inf)
    for lag in range(1, _FRAMES_TO_RESUME + 1):
        newcomers = positions[frame + lag, seen[frame + lag] & ~seen[frame + lag - 1]]
        tolerance = min(fast_move * (1 + lag), max(spacing / 2, fast_move))
        if (distances(newcomers, lost_at + lag * velocity) <= tolerance).any():
            return True
    return False
