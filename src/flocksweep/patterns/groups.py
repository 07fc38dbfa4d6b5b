"""Find the groups that last through the window."""

import math

import numpy as np

from flocksweep.jit import helper, inline, kernel
from flocksweep.patterns import thresholds
from flocksweep.patterns.neighbours import (
    Indices,
    Singles,
    blank_rows,
    offsets_from,
    pieces,
    snapshot,
    spread_out,
    squared_reach,
)
from flocksweep.patterns.orbits import same_centre, separate_orbits, shared_orbits
from flocksweep.patterns.tracks import Tracks
from flocksweep.patterns.vectors import at, between, norm
from flocksweep.trajectory import Floats


def neighbourhoods(tracks: Tracks) -> tuple[float, float]:
    """The median radius of the ball that holds a particle's few nearest neighbours, early and late in the window."""
    count = max(2, round(thresholds.NEIGHBOUR_SHARE * tracks.positions.shape[1]))
    positions, box, _ = tracks
    early, late = (_squared_reaches(positions, box, len(positions) * sixth // 6, count) for sixth in (1, 5))
    return math.sqrt(_median(early)), math.sqrt(_median(late))


def linking_length(tracks: Tracks, radius: float | None, neighbourhood: float) -> float:
    """The distance within which two particles are linked."""
    _, n, dimensions = tracks.positions.shape
    if radius is not None:
        return float(radius) * tracks.thinning ** (1 / dimensions)
    link = max(thresholds.LINK_NEIGHBOURHOODS * neighbourhood, _median(_moves(tracks.positions, tracks.box)))
    # Beyond the spacing of evenly scattered particles, everything in a box would be linked.
    return min(link, tracks.box / n ** (1 / dimensions)) if tracks.box else link


def find_groups(tracks: Tracks, link: float) -> list[Indices]:
    """The members of each group, largest first. Strays and scraps belong to none."""
    group = _group_numbers(tracks.positions, tracks.box, link)
    sizes = np.bincount(group)
    enough = min(thresholds.SMALLEST_GROUP * len(group), thresholds.COMPARABLE_GROUP * sizes.max())
    large = np.flatnonzero(sizes >= max(thresholds.FEWEST_MEMBERS, enough))
    return sorted((np.flatnonzero(group == number) for number in large), key=len, reverse=True)


def _median(values: Floats | Singles) -> float:
    return float(np.partition(values, len(values) // 2)[len(values) // 2])


@kernel
def _moves(positions: Floats, box: float) -> Floats:
    middle = len(positions) // 2
    moves = np.empty(positions.shape[1])
    for i in range(len(moves)):
        moves[i] = norm(between(at(positions, middle - 1, i), at(positions, middle, i), box))
    return moves


@kernel
def _squared_reaches(positions: Floats, box: float, frame: int, count: int) -> Singles:
    n = positions.shape[1]
    return squared_reach(snapshot(positions, frame, box), n, box, count)[:n]


@helper
def _pieces_over_time(positions: Floats, box: float, link: float) -> Indices:
    frames, n, _ = positions.shape
    piece = np.empty((n, thresholds.SNAPSHOTS), np.int64)
    for shot in range(thresholds.SNAPSHOTS):
        points = snapshot(positions, spread_out(shot, thresholds.SNAPSHOTS, frames - 1), box)
        numbers = pieces(points, n, box, link)
        for i in range(n):
            piece[i, shot] = numbers[i]
    return piece


@inline
def _mostly_together(piece: Indices, i: int, j: int) -> bool:
    together = 0
    for shot in range(thresholds.SNAPSHOTS):
        together += piece[i, shot] == piece[j, shot]
    return together >= thresholds.TOGETHER * thresholds.SNAPSHOTS


@kernel
def _group_numbers(positions: Floats, box: float, link: float) -> Indices:
    """Join particles that go round one centre, and those that are mostly in one piece unless they go round two."""
    n = positions.shape[1]
    piece = _pieces_over_time(positions, box, link)
    centres, radii = shared_orbits(positions, box)
    group, order, offsets = np.empty(n, np.int64), np.empty(n, np.int64), blank_rows(4, n)
    for i in range(n):
        group[i] = order[i] = i
    found = 0  # those in order[:found] have their group
    for done in range(n):
        found, i = max(found, done + 1), order[done]
        if found == n:
            break
        offsets_from(centres, i, box, offsets)
        for k in range(found, n):
            j = order[k]
            if same_centre(offsets[3, j], radii[i], radii[j]) or (
                _mostly_together(piece, i, j) and not separate_orbits(offsets[3, j], radii[i], radii[j])
            ):
                group[j] = group[i]
                order[k], order[found] = order[found], j
                found += 1
    return group
