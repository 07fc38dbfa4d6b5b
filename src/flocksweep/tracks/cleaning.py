"""Gaps in one form, the tracker's mistakes, and a check that what is left can be measured."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from flocksweep import measures
from flocksweep.support.errors import InputError, listed
from flocksweep.tracks.recording import Integers, Tracks
from flocksweep.trajectory import Box, Floats, Trajectory, nearest_image, tree_of, unit

log = logging.getLogger(__name__)

_USUAL_STAND_INS = (0, -1, -999, -9999)

# A jump is ten times as long as the fast moves, and a fair part of the group's expanse.
_FAST = 0.95
_JUMP = 10
_LEAST_JUMP = 0.25
_LONGEST_EXCURSION = 10
_MOST_MOVES_SAMPLED = 200_000
_MOST_SWAPS = 0.03
_FRAMES_SAMPLED = 200


def with_plain_gaps(tracks: Tracks, missing: float | None, path: str) -> Tracks:
    """Put NaN on every axis wherever a position is incomplete, and drop the z axis if nobody moves along it."""
    positions, headings = tracks.positions, tracks.headings
    if missing is not None:
        positions[_stands_at(positions, missing)] = np.nan
    if positions.shape[2] == 3 and _is_flat(positions[..., 2], path):
        positions = positions[..., :2].copy()
        headings = None if headings is None else headings[..., :2]
    absent = np.isnan(positions).any(axis=2)
    positions[absent] = np.nan
    if headings is not None:
        headings[absent | np.isnan(headings).any(axis=2)] = np.nan
    if tracks.stays is None and not absent.all():
        warn_of_unseen([tracks.ids[column] for column in np.flatnonzero(absent.all(axis=0))], path)
    return replace(tracks, positions=positions, headings=headings)


def warn_of_unseen(ids: Sequence[str], path: str) -> None:
    """Warn of the animals that a file names, but gives no position for, if there are any."""
    names = listed([f"'{name}'" for name in ids])
    if len(ids) == 1:
        log.warning("%s: animal %s has no position in any frame, and is not counted", path, names)
    elif ids:
        log.warning("%s: animals %s have no position in any frame, and are not counted", path, names)


def warn_of_stand_ins(positions: Floats, path: str) -> bool:
    """Warn if many positions are at a point that trackers write for a gap, and return whether they are."""
    for value in _USUAL_STAND_INS:
        count = int(_stands_at(positions, value).sum())
        if count > max(2, positions[..., 0].size / 1000):
            log.warning(
                "%s: %d positions have x = y = %d; if that marks a gap, add --missing %d", path, count, value, value
            )
            return True
    return False


def refuse_unmeasurable(tracks: Tracks, path: str) -> None:
    """Raise an InputError unless some frame has two animals whose directions can be known."""
    seen = np.isfinite(tracks.positions[..., 0])
    if not seen.any():
        raise InputError(f"{path}: every position is missing")
    largest = max(np.nanmax(tracks.positions), -np.nanmin(tracks.positions))
    if largest > 1e30:
        raise InputError(f"{path}: a coordinate of {largest:.3g} is no position; write NaN for a gap")
    if tracks.stays is None and seen.any(axis=0).sum() == 1:
        raise InputError(f"{path}: this holds a single animal, and a group needs more than one animal")
    if seen.sum(axis=1).max() < 2:
        raise InputError(f"{path}: no frame holds more than one animal; a group needs several, at the same times")
    if tracks.headings is not None:
        if np.isnan(tracks.headings).all():
            raise InputError(f"{path}: every heading is missing; ignore those columns with --column ux=")
    elif len(seen) == 1:
        raise InputError(
            f"{path}: one frame of positions shows no motion; add headings (ux, uy), or frame and id columns"
        )
    elif (seen[1:] & seen[:-1]).sum(axis=1).max() < 2:
        raise InputError(
            f"{path}: no two animals are seen in two frames running, so the group's motion is unknown; "
            "ids must follow the animals, and all must be recorded at the same times"
        )


def _is_flat(heights: Floats, path: str) -> bool:
    if np.isnan(heights).all() or np.nanmin(heights) == np.nanmax(heights):
        return True
    changes = np.diff(heights, axis=0)
    if np.isnan(changes).all() or (np.abs(changes) > 0).any():
        return False
    log.warning("%s: z never changes along a track, as if it were body height, so the tracks are read in 2D", path)
    return True


def _stands_at(positions: Floats, value: float) -> np.ndarray:
    return (positions[..., :2] == value).all(axis=2)


def without_jumps(tracks: Tracks, source: str) -> Tracks:
    """Drop, in place, the positions that an animal leaps to and soon leaps back from. Other leaps are counted."""
    positions, box = tracks.positions, tracks.box
    starts = np.arange(0, len(positions) - 1, 1 + positions[..., 0].size // _MOST_MOVES_SAMPLED)
    lengths = _lengths(positions[starts + 1] - positions[starts], box)
    if not (lengths > 0).any():
        return tracks
    fast = float(np.quantile(lengths[lengths > 0], _FAST))
    expanse = float(np.nanmedian(measures.expanse(Trajectory(positions[starts], box=box))))
    limit = max(_JUMP * fast, _LEAST_JUMP * expanse)
    dropped, leaps = [], []
    for column in range(positions.shape[1]):
        seen = np.flatnonzero(np.isfinite(positions[:, column, 0]))
        arrivals = np.searchsorted(seen, _later_arrivals(tracks, column))
        landings = np.setdiff1d(_leaps(positions[seen, column], seen, limit, fast, box) + 1, arrivals)
        edges = [0, *arrivals, len(seen)]
        for stay in np.unique(np.searchsorted(arrivals, landings)):
            frames = seen[edges[stay] : edges[stay + 1]]
            wrong, lasting = _jumps(positions[frames, column], frames, limit, fast, box)
            positions[frames[wrong], column] = np.nan
            dropped += frames[wrong].tolist()
            leaps += frames[lasting].tolist()
    if dropped:
        advice = "--keep-jumps keeps them"
        _report(tracks, source, dropped, f"dropped as an impossible jump of over {limit:.3g} and back; {advice}")
    if leaps:
        advice = "ids may be swapped, or the space periodic (--box)"
        _report(tracks, source, leaps, f"reached by an impossible jump of over {limit:.3g}, and kept; {advice}")
    return tracks


def _later_arrivals(tracks: Tracks, column: int) -> Integers:
    """The frames in which another animal may take over this column, so that a leap there is no mistake."""
    if tracks.stays:
        return np.sort(tracks.stays.first[tracks.stays.column == column])[1:]
    if tracks.ids_are_reused:
        seen = np.flatnonzero(np.isfinite(tracks.positions[:, column, 0]))
        return seen[1:][np.diff(seen) > 1]
    return np.empty(0, np.int64)


def _report(tracks: Tracks, source: str, frames: list[int], what: str) -> None:
    count = "1 position" if len(frames) == 1 else f"{len(frames)} positions, the first"
    log.warning("%s: %s in frame %d, %s", source, count, tracks.clock.frame(np.array(min(frames))), what)


def _lengths(offsets: Floats, box: Box) -> Floats:
    return np.linalg.norm(nearest_image(offsets, box), axis=-1)


def _leaps(track: Floats, frames: Integers, limit: float, fast: float, box: Box) -> Integers:
    """The sightings from which the next is out of reach, allowing for the frames between them."""
    return np.flatnonzero(_lengths(np.diff(track, axis=0), box) > limit + fast * (np.diff(frames) - 1))


def _jumps(track: Floats, frames: Integers, limit: float, fast: float, box: Box) -> tuple[list[int], list[int]]:
    """Which sightings of one animal are excursions, and which follow a leap that lasts."""
    wrong: list[int] = []
    lasting: list[int] = []
    resumed = 0
    for leap in _leaps(track, frames, limit, fast, box).tolist():
        if leap < resumed:
            continue
        later = slice(leap + 2, leap + 2 + _LONGEST_EXCURSION)
        away = _lengths(track[later] - track[leap], box)
        reach = limit + fast * (frames[later] - frames[leap])
        back = away < np.minimum(reach, _lengths(track[leap + 1] - track[leap], box) / 2)
        if back.any():
            resumed = leap + 2 + int(back.argmax())
            wrong += range(leap + 1, resumed)
        elif len(track) > _LONGEST_EXCURSION and leap in (0, len(track) - 2):  # a bad first or last fix
            wrong.append(0 if leap == 0 else leap + 1)
        else:
            lasting.append(leap + 1)
    return wrong, lasting


def with_ids_checked(tracks: Tracks, source: str) -> Tracks:
    """Mark the tracks, with a warning, if their ids do not follow animals.

    That shows where each frame is much like the last, and yet ids often pass to another animal.
    """
    positions, box = tracks.positions, tracks.box
    found = []
    for frame in range(0, len(positions) - 2, 1 + len(positions) // _FRAMES_SAMPLED):
        three = positions[frame : frame + 3]
        now, then, after = three[:, np.isfinite(three).all(axis=(0, 2))]
        if len(now) > 1:
            tree = tree_of(then, box)
            turn = (unit(nearest_image(then - now, box)) * unit(nearest_image(after - then, box))).sum(axis=1)
            to_nearest_in_next_frame = tree.query(now)[0]
            to_nearest_neighbour = tree.query(then, k=2)[0][:, 1]
            found.append([_lengths(then - now, box), to_nearest_in_next_frame, to_nearest_neighbour, turn])
    if not found:
        return tracks
    move, nearest, spacing, turn = np.concatenate(found, axis=1)
    step, apart = np.median(nearest), np.median(spacing)
    if step >= apart / 2:  # frames are too unlike to tell who went where
        return tracks
    swapped = (move > 2 * nearest) & (nearest < spacing / 2) & (nearest <= 4 * step)
    by_chance = 0.4 * (step / apart) ** 2  # about twice the share in a crowd of random walkers
    # In single file, each may step into another's place; but then it goes on in the same direction.
    if swapped.mean() < _MOST_SWAPS + by_chance or turn[swapped].mean() > 0.5:
        return tracks
    log.warning(
        "%s: the ids do not follow animals: %.0f%% of moves pass to another animal, as if rows were numbered afresh "
        "in each frame. Choose the column of tracks with --column id=NAME, or link the detections first",
        source,
        100 * swapped.mean(),
    )
    return replace(tracks, ids_follow_animals=False)
