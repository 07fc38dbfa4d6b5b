"""One position for an animal of which several body parts are tracked."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from flocksweep.support.errors import InputError, did_you_mean
from flocksweep.trajectory import Floats

_TREX = re.compile(r"(?P<axis>[XY])(#(?P<part>\w+))?( \(\w+\))?")
_DOTTED = re.compile(r"(?P<part>.+)\.(?P<axis>[xyzXYZ])")
_SUFFIXED = re.compile(r"(?P<part>.+)[._ ](?P<axis>[xyzXYZ])")
_TREX_CENTRES = ("wcentroid", "centroid", "pcentroid")


def chosen_parts(known: Collection[str], part: str | None, where: str) -> list[str]:
    """The parts whose mean is the animal's position: the one asked for, or else all."""
    if part in known:
        return [str(part)]
    if part not in (None, "centroid"):
        hint = did_you_mean(part, known) if known else "the file has one position for each animal"
        raise InputError(f"{where}: there is no body part '{part}'; {hint}")
    return list(known)


def part_columns(names: Sequence[str], part: str | None, has_xy: bool, where: str) -> list[list[str]]:
    """Each wanted part's columns, from the likes of SLEAP's 'head.x' or TRex's 'X#wcentroid'; or none."""
    parts = _named_parts(names, part)
    if part is None and has_xy:
        return []
    if part in (None, "centroid") and part not in parts and (centre := trex_centre(names)):
        return [centre]
    return (
        []
        if part == "centroid" and has_xy and not parts
        else [parts[each] for each in chosen_parts(parts, part, where)]
    )


def trex_centre(names: Sequence[str]) -> list[str]:
    """The columns of the body's centre. TRex's plain X and Y are the head, which it finds only with postures."""
    parts = _named_parts(names, None) if _is_trex(names) else {}
    return next((parts[centre] for centre in _TREX_CENTRES if centre in parts), [])


def _is_trex(names: Sequence[str]) -> bool:
    return any(name.startswith("X#") for name in names)


def _named_parts(names: Sequence[str], part: str | None) -> dict[str, list[str]]:
    # 'force_x' may be anything, so such a name counts only when a part is asked for.
    pattern = _TREX if _is_trex(names) else _SUFFIXED if part else _DOTTED
    found: dict[str, dict[str, str]] = {}
    for name in names:
        if match := pattern.fullmatch(name):
            found.setdefault(match["part"] or "head", {})[match["axis"].lower()] = name
    return {each: [axes[axis] for axis in sorted(axes)] for each, axes in found.items() if {"x", "y"} <= set(axes)}


def centroid(points: Floats) -> Floats:
    """The mean of the parts that are seen, from parts × rows × axes."""
    if len(points) == 1:
        return points[0]
    seen = np.isfinite(points).all(axis=2, keepdims=True)
    return np.where(seen, points, 0).sum(axis=0) / np.where(seen.any(axis=0), seen.sum(axis=0), np.nan)
