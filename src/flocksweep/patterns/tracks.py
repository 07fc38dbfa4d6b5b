"""Make any trajectory cheap and safe to measure: a bounded sample of particles, without gaps."""

import math
from typing import NamedTuple

import numpy as np

from flocksweep.patterns import thresholds
from flocksweep.trajectory import Floats, Trajectory, nearest_image


class Tracks(NamedTuple):
    """Finite positions, the side of the box (0 in open space), and how many particles each track stands for."""

    positions: Floats
    box: float
    thinning: float


def usable_tracks(trajectory: Trajectory) -> Tracks:
    """The tracks to measure. There may be no frames or no particles left."""
    positions, box = trajectory.positions, trajectory.box
    thinning = max(1.0, positions.shape[1] / thresholds.MOST_PARTICLES)
    if thinning > 1:
        positions = _sample(positions, box)
    with np.errstate(invalid="ignore", over="ignore"):
        has_gaps = not math.isfinite(positions.sum())
    if has_gaps:
        positions = _without_gaps(positions, box)
    # Always read-only, because numba compiles afresh for each kind of array.
    positions = np.ascontiguousarray(positions).view()
    positions.flags.writeable = False
    return Tracks(positions, box or 0.0, thinning)


def _sample(positions: Floats, box: float | None) -> Floats:
    """Particles evenly spaced in the ranking by distance covered, which no shift, turn or reordering changes."""
    with np.errstate(invalid="ignore"):
        moves = nearest_image(positions[-1] - positions[0], box)
    ranking = np.argsort(np.einsum("ik,ik->i", moves, moves))
    ranks = (np.arange(thresholds.MOST_PARTICLES) + 0.5) * len(ranking) / thresholds.MOST_PARTICLES
    return positions.take(ranking[ranks.astype(int)], axis=1)


def _without_gaps(positions: Floats, box: float | None) -> Floats:
    """Drop empty frames at either end and particles that are mostly missing; bridge other gaps with straight lines."""
    seen = np.asarray(np.isfinite(positions).all(axis=2))
    occupied = np.flatnonzero(seen.any(axis=1))
    if len(occupied) == 0:
        return positions[:0]
    frames = slice(occupied[0], occupied[-1] + 1)
    kept = seen.sum(axis=0) >= thresholds.LEAST_SEEN * len(occupied)
    positions, seen = positions[frames].compress(kept, axis=1), seen[frames, kept]

    frame = np.arange(len(seen))[:, None]
    last_seen = np.maximum.accumulate(np.where(seen, frame, -1))
    next_seen = np.minimum.accumulate(np.where(seen, frame, len(seen))[::-1])[::-1]
    when, who = np.nonzero(~seen)
    before, after = last_seen[when, who], next_seen[when, who]
    before, after = np.where(before < 0, after, before), np.where(after == len(seen), before, after)
    bridge = nearest_image(positions[after, who] - positions[before, who], box)
    positions[when, who] = positions[before, who] + bridge * ((when - before) / np.maximum(after - before, 1))[:, None]
    return positions
