"""Headings that survive tracking jitter.

Where an animal moves little between frames, the direction from one position to the next is mostly the tracker's
error, and alignment and rotation sink towards zero. The direction over a longer span of frames is the animal's own.
"""

import logging

import numpy as np

from flocksweep import measures
from flocksweep.tracks.recording import in_same_space
from flocksweep.trajectory import Floats, Trajectory, nearest_image, unit

log = logging.getLogger(__name__)

# Agreement is the mean cosine between an animal's successive moves. Jitter scales the measures by about its root.
_GOOD_AGREEMENT = 0.98
_LEAST_AGREEMENT = 0.3
_MOST_PAIRS = 8
_ROUNDING = 1e-9
_MOST_SAMPLES = 50_000
_MOST_STANDSTILLS = 0.02  # more moves of exactly zero than this betray positions rounded to whole pixels
_LARGEST_JITTER = 0.5  # of the group's expanse; larger to-and-fro moves are real


def heading_span(trajectory: Trajectory, longest: int | None = None) -> int:
    """Choose over how many frames to take each heading: 1 without jitter, else enough for moves to agree."""
    if not _jitters(trajectory):
        return 1
    best_span = 1
    best = -1.0
    for span in _spans(longest or len(trajectory) / 3):
        agreement = _agreement(trajectory, span)
        if agreement >= _GOOD_AGREEMENT:
            return span
        if agreement > best:
            best_span = span
            best = agreement
        elif best > _LEAST_AGREEMENT:
            break  # from here on, spans cut across the animals' own turns
    if best <= _LEAST_AGREEMENT:
        log.warning("The animals mostly move to and fro; if that is tracking jitter, alignment and rotation read low")
        return 1
    return best_span


def over_span(trajectory: Trajectory, span: int) -> Trajectory:
    """Return the same positions, with each velocity taken across `span` frames centred on its own frame."""
    if span == 1:
        return trajectory
    positions = trajectory.positions
    first = np.clip(np.arange(len(positions)) - (span + 1) // 2, 0, len(positions) - 1 - span)
    velocities = nearest_image(positions[first + span] - positions[first], trajectory.box)
    velocities[np.isnan(positions)] = np.nan
    return in_same_space(trajectory, positions, velocities=velocities / (span * trajectory.interval))


def smoothed(trajectory: Trajectory, span: int) -> Trajectory:
    """Return the trajectory with each position averaged with others up to half of `span` before and after it."""
    if span == 1:
        return trajectory
    positions, box = trajectory.positions, trajectory.box
    shift = np.zeros_like(positions)
    count = np.ones_like(positions)
    # In pairs, so that a gap or an end on one side does not drag the mean to the other.
    for lag in np.unique(np.linspace(1, span // 2, _MOST_PAIRS).round().astype(int)):
        moves = nearest_image(positions[lag:] - positions[:-lag], box)
        bend = moves[lag:] - moves[:-lag]
        shift[lag:-lag] += np.nan_to_num(bend)
        count[lag:-lag] += 2 * np.isfinite(bend)
    return in_same_space(trajectory, positions + shift / count)


def _spans(longest: float) -> list[int]:
    """The spans to try, each about 1.4 times the last."""
    return sorted({round(2 ** (half / 2)) for half in range(21) if 2 ** (half / 2) <= max(longest, 1)})


def _moves(trajectory: Trajectory, span: int, count: int) -> Floats:
    """A sample of runs of `count` successive moves by one animal, as (count, sample, axes)."""
    positions = trajectory.positions
    starts = np.arange(0, len(positions) - count * span, 1 + positions[..., 0].size // _MOST_SAMPLES)
    moves = np.diff(positions[starts + span * np.arange(count + 1)[:, None]], axis=0)
    moves = moves.reshape(count, -1, positions.shape[2])
    return nearest_image(moves[:, np.isfinite(moves).all(axis=(0, 2))], trajectory.box)


def _cosines(these: Floats, those: Floats) -> Floats:
    return np.einsum("ik,ik->i", unit(these), unit(those))


def _agreement(trajectory: Trajectory, span: int) -> float:
    """The mean cosine between an animal's successive moves of `span` frames."""
    first, second = _moves(trajectory, span, 2)
    moving = first.any(axis=1) | second.any(axis=1)  # resting animals say nothing of jitter
    return float(_cosines(first, second)[moving].mean()) if moving.any() else -1.0


def _jitters(trajectory: Trajectory) -> bool:
    """Whether the positions carry tracking error.

    A misplaced position spoils two moves in opposite ways, so that successive moves agree less than those further
    apart. Real turning, however random, does the reverse.
    """
    first, second, third, _, fifth = _moves(trajectory, 1, 5)
    if len(first) < 2:
        return False
    lengths = np.linalg.norm(first, axis=1)
    expanses = measures.expanse(trajectory[:: 1 + len(trajectory) // 100])
    if np.isfinite(expanses).any() and np.median(lengths) > _LARGEST_JITTER * np.nanmedian(expanses):
        return False
    if np.mean(first.any(axis=1) != second.any(axis=1)) > _MOST_STANDSTILLS:
        return True
    # An error that lingers for a few frames shows only against the later move.
    excesses = (_cosines(first, later) - _cosines(first, second) for later in (third, fifth))
    return any(excess.mean() > _ROUNDING + 4 * excess.std() / np.sqrt(len(excess)) for excess in excesses)
