"""Ids that come and go: how they share columns, and how many animals they stand for."""

import heapq
from dataclasses import dataclass

import numpy as np
import pandas as pd

from flocksweep.tracks.recording import Integers, Mask, Recording, Stays, in_same_space
from flocksweep.trajectory import Trajectory, nearest_image

_FULL_HOUSE = 0.95  # the quantile of the number seen that counts as everyone; above it are false detections
_STEADY = 0.75  # of everyone, seen in most frames of a closed group
_NEARBY = 0.5  # of the scene's radius
_MOST_ENDS_SAMPLED = 300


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
    if stays.rest or trajectory.has_own_headings or len(stays.first) == 0:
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
