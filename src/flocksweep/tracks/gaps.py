"""One form for every gap, and a check that what is left can be measured."""

import logging
from dataclasses import replace

import numpy as np

from flocksweep.support.errors import InputError
from flocksweep.tracks.recording import Tracks
from flocksweep.trajectory import Floats

log = logging.getLogger(__name__)

_USUAL_STAND_INS = (0, -1, -999, -9999)


def with_plain_gaps(tracks: Tracks, missing: float | None, path: str) -> Tracks:
    """NaN on every axis wherever a position is incomplete, and no z axis if nobody moves along it."""
    positions, headings = tracks.positions, tracks.headings
    if missing is not None:
        positions[_stands_at(positions, missing)] = np.nan
    if positions.shape[2] == 3 and _is_flat(positions[..., 2], path):
        positions, headings = positions[..., :2].copy(), None if headings is None else headings[..., :2]
    absent = np.isnan(positions).any(axis=2)
    positions[absent] = np.nan
    if headings is not None:
        headings[absent | np.isnan(headings).any(axis=2)] = np.nan
    return replace(tracks, positions=positions, headings=headings)


def refuse_unmeasurable(tracks: Tracks, path: str) -> None:
    """Stop unless some frame has two animals whose directions can be known."""
    seen = np.isfinite(tracks.positions[..., 0])
    if not seen.any():
        raise InputError(f"{path}: every position is missing")
    if (largest := max(np.nanmax(tracks.positions), -np.nanmin(tracks.positions))) > 1e30:
        raise InputError(f"{path}: a coordinate of {largest:.3g} is no position; write NaN for a gap")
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


def warns_of_stand_ins(positions: Floats, path: str) -> bool:
    """Whether many positions are at a point that trackers write for a gap."""
    for value in _USUAL_STAND_INS:
        if (count := int(_stands_at(positions, value).sum())) > max(2, positions[..., 0].size / 1000):
            log.warning(
                "%s: %d positions have x = y = %d; if that marks a gap, add --missing %d", path, count, value, value
            )
            return True
    return False
