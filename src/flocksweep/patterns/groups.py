"""Find the groups that last through the window."""

import math

import numpy as np

from flocksweep.jit import helper, kernel
from flocksweep.patterns import thresholds
from flocksweep.patterns.neighbours import Indices, kth_smallest, pieces, snapshot, spread_out, squared_distances
from flocksweep.patterns.tracks import Tracks
from flocksweep.patterns.vectors import at, between, norm, wrap
from flocksweep.trajectory import Floats


def neighbourhoods(tracks: Tracks) -> tuple[float, float]:
    """The median radius of the ball that holds a particle's few nearest neighbours, early and late in the window."""
    count = max(2, round(thresholds.NEIGHBOUR_SHARE * tracks.positions.shape[1]))
    positions, box, _ = tracks
    early, late = (_neighbour_distances(positions, box, len(positions) * sixth // 6, count) for sixth in (1, 5))
    return _median(early), _median(late)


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
    large = np.flatnonzero(sizes >= max(thresholds.FEWEST_MEMBERS, thresholds.SMALLEST_GROUP * len(group)))
    return sorted((np.flatnonzero(group == number) for number in large), key=len, reverse=True)


def _median(values: Floats) -> float:
    return float(np.partition(values, len(values) // 2)[len(values) // 2])


@kernel
def _moves(positions: Floats, box: float) -> Floats:
    middle = len(positions) // 2
    moves = np.empty(positions.shape[1])
    for i in range(len(moves)):
        moves[i] = norm(between(at(positions, middle - 1, i), at(positions, middle, i), box))
    return moves


@kernel
def _neighbour_distances(positions: Floats, box: float, frame: int, count: int) -> Floats:
    """Each particle's distance to its `count`-th neighbour."""
    points, distances, squares = snapshot(positions, frame), np.empty(positions.shape[1]), np.empty(positions.shape[1])
    for i in range(len(distances)):
        squared_distances(points, i, box, squares)
        distances[i] = math.sqrt(kth_smallest(squares, count + 1))
    return distances


@helper
def _orbits(positions: Floats, box: float) -> tuple[Floats, Floats]:
    """The centre and squared radius of each track. The radius is zero unless both halves share their centre."""
    frames, n, dimensions = positions.shape
    flat = positions.reshape(frames, n * dimensions)
    moved, squares, sums = np.zeros(n * dimensions), np.zeros(n * dimensions), np.zeros((2, n * dimensions))
    half = (frames - 1) // 2
    for frame in range(2 * half):
        side = frame // half
        for k in range(n * dimensions):
            moved[k] += wrap(flat[frame + 1, k] - flat[frame, k], box)
            sums[side, k] += moved[k]
            squares[k] += moved[k] * moved[k]
    centres, radii = np.zeros((3, n)), np.zeros(n)
    for i in range(n):
        shift = 0.0
        for axis in range(dimensions):
            k = i * dimensions + axis
            mean = (sums[0, k] + sums[1, k]) / (2 * half)
            centres[axis, i] = flat[0, k] + mean
            radii[i] += squares[k] / (2 * half) - mean * mean
            shift += ((sums[0, k] - sums[1, k]) / half) ** 2
        if shift > thresholds.SAME_CENTRE**2 * radii[i]:
            radii[i] = 0.0
    return centres, radii


@kernel
def _group_numbers(positions: Floats, box: float, link: float) -> Indices:
    """Join particles that are in the same piece in most snapshots, or that go round the same centre."""
    frames, n, _ = positions.shape
    piece = np.empty((n, thresholds.SNAPSHOTS), np.int64)
    for shot in range(thresholds.SNAPSHOTS):
        numbers = pieces(snapshot(positions, spread_out(shot, thresholds.SNAPSHOTS, frames - 1)), box, link)
        for i in range(n):
            piece[i, shot] = numbers[i]
    centres, radii = _orbits(positions, box)

    group, queue, squares = np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n)
    for i in range(n):
        group[i] = -1
    found = done = 0
    for seed in range(n):
        if group[seed] < 0:
            group[seed], queue[found] = seed, seed
            found += 1
        while done < found < n:
            i = queue[done]
            done += 1
            squared_distances(centres, i, box, squares)
            for j in range(seed, n):
                if group[j] >= 0:
                    continue
                together = 0
                for shot in range(thresholds.SNAPSHOTS):
                    together += piece[i, shot] == piece[j, shot]
                same_centre = squares[j] < thresholds.SAME_CENTRE**2 * min(radii[i], radii[j])
                if same_centre or together >= thresholds.TOGETHER * thresholds.SNAPSHOTS:
                    group[j], queue[found] = seed, j
                    found += 1
    return group
