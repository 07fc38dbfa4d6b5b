"""Find the groups that last through the window."""

import math

import numpy as np

from flocksweep.engine.lanes import WIDTH, dot, load, repeat, store, where, zeros_like
from flocksweep.patterns import thresholds
from flocksweep.patterns.following import mean_move
from flocksweep.patterns.neighbours import pieces, squared_reach, take_in
from flocksweep.patterns.orbits import shared_orbits
from flocksweep.patterns.rows import Indices, Singles, padded, wrap_lanes, xyz
from flocksweep.patterns.sample import Sample
from flocksweep.support.jit import kernel


def neighbourhood(sample: Sample, points: Singles, shot: int) -> float:
    """The median radius of the ball that holds a particle's few nearest neighbours."""
    n = sample.positions.shape[1]
    reach = squared_reach(points, shot, n, sample.box, max(2, round(thresholds.NEIGHBOUR_SHARE * n)))[:n]
    reach.sort()
    return math.sqrt(reach[n // 2])


def linking_length(sample: Sample, radius: float | None, neighbourhood: float) -> float:
    """The distance within which two particles are linked."""
    _, n, dimensions = sample.positions.shape
    if radius is not None:
        return float(radius) * sample.thinning ** (1 / dimensions)
    link = max(thresholds.LINK_NEIGHBOURHOODS * neighbourhood, mean_move(sample.positions, sample.box, np.arange(n), 1))
    # Beyond the spacing of evenly scattered particles, everything in a box would be linked.
    return min(link, sample.box / n ** (1 / dimensions)) if sample.box else link


def find_groups(sample: Sample, points: Singles, link: float) -> list[Indices]:
    """The members of each group, largest first. Strays and scraps belong to none."""
    n = sample.positions.shape[1]
    piece, order, rows = pieces(points, n, sample.box, link), np.arange(n), np.zeros((2, padded(n)), np.float32)
    _join(piece, *shared_orbits(sample), sample.box, order, rows[0], rows[1])
    group = rows[0, :n].astype(int)
    sizes = np.bincount(group).tolist()
    enough = min(thresholds.SMALLEST_GROUP * n, thresholds.COMPARABLE_GROUP * max(sizes))
    enough = max(enough, thresholds.FEWEST_MEMBERS)
    large = [(group == number).nonzero()[0] for number, size in enumerate(sizes) if size >= enough]
    return sorted(large, key=lambda members: (-len(members), members[0]))


@kernel
def _join(
    piece: Singles, centres: Singles, radii: Singles, box: float, order: Indices, group: Singles, partings: Singles
) -> None:
    """Join particles that go round one centre, and those that are mostly in one piece unless they go round two."""
    rows, width, found, groups = xyz(centres), len(radii), 0, 0
    for done in range(len(order)):
        if found == len(order):
            break
        i = order[done]
        if found == done:
            group[i], groups, found = groups, groups + 1, done + 1
        for j in range(0, width, WIDTH):
            own, offset = load(radii, j), wrap_lanes(load(rows, j) - repeat(rows, i), box)
            apart, square = zeros_like(own), dot(offset, offset)
            for shot in range(thresholds.SNAPSHOTS):
                apart = where(abs(load(piece, shot * width + j) - piece[shot, i]) > 0, apart + 1, apart)
            near, far = thresholds.SAME_CENTRE * where(own < radii[i], own, radii[i]), own + radii[i]
            apart = where((near > 0) & (square > far * far), thresholds.SNAPSHOTS, apart)
            store(partings, j, where(square < near * near, 0, apart), WIDTH)
        found = take_in(partings, (1 - thresholds.TOGETHER) * thresholds.SNAPSHOTS, group, order, done, found)
