"""One form for every gap, and a check that what is left can be measured."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from flocksweep.errors import InputError
from flocksweep.tracks.recording import Tracks
from flocksweep.trajectory import Floats

log = logging.getLogger(__name__)

_USUAL_STAND_INS = (0, -1, -999, -9999)


def with_plain_gaps(tracks: Tracks, missing: float | None, path: Path) -> Tracks:
    """NaN on every axis wherever a position is incomplete, and no z axis if nothing varies along it."""
    positions, headings = tracks.positions, tracks.headings
    if missing is None:
        _warn_of_stand_ins(positions, path)
    else:
        positions = np.where(_stands_at(positions, missing)[..., None], np.nan, positions)
    if positions.shape[2] == 3 and _is_flat(positions[np.isfinite(positions[..., 0]), 2]):
        positions, headings = positions[..., :2], None if headings is None else headings[..., :2]
    absent = np.isnan(positions).any(axis=2, keepdims=True)
    if headings is not None:
        headings = np.where(absent | np.isnan(headings).any(axis=2, keepdims=True), np.nan, headings)
    return replace(tracks, positions=np.where(absent, np.nan, positions), headings=headings)


def refuse_unmeasurable(tracks: Tracks, path: Path) -> None:
    """Stop unless some frame has two animals whose directions can be known."""
    seen = np.isfinite(tracks.positions[..., 0])
    if not seen.any():
        raise InputError(f"{path}: every position is missing")
    if (largest := np.nanmax(np.abs(tracks.positions))) > 1e30:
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


def _is_flat(heights: Floats) -> bool:
    heights = heights[np.isfinite(heights)]
    return heights.size == 0 or heights.min() == heights.max()


def _stands_at(positions: Floats, value: float) -> np.ndarray:
    return (positions[..., :2] == value).all(axis=2)


def _warn_of_stand_ins(positions: Floats, path: Path) -> None:
    for value in _USUAL_STAND_INS:
        if (count := int(_stands_at(positions, value).sum())) > max(2, positions[..., 0].size / 1000):
            log.warning(
                "%s: %d positions have x = y = %d; if that marks a gap, add --missing %d", path, count, value, value
            )
