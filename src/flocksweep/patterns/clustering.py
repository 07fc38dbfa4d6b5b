"""Find the groups that last through the window.

In one snapshot, particles that are linked by short distances form a *cluster*. A *group* is a set of particles that
share a cluster in most snapshots. Particles that orbit one fixed centre are always in one group, and those that orbit
separate centres are not linked, which tells mills apart however clumped or close together they are.
"""

import math

import numpy as np

from flocksweep.engine.lanes import WIDTH, dot, load, repeat, rint, store, where, zeros_like
from flocksweep.patterns import thresholds
from flocksweep.patterns.population import Population
from flocksweep.patterns.sample import Indices, Sample, Singles, mean_move, padded, xyz
from flocksweep.patterns.space import Periods, wrap_lanes
from flocksweep.support.jit import inline, kernel
from flocksweep.trajectory import Floats


def linking_length(population: Population, radius: float | None) -> float:
    """Choose the distance within which two particles of the sample are linked."""
    sample, n = population.sample, population.size
    if radius is not None:
        return float(radius) * sample.thinning ** (1 / population.dimensions)
    move_per_frame = mean_move(sample.positions, sample.space.periods, np.arange(n), 1)
    length = max(thresholds.LINK_NEIGHBOURHOODS * population.neighbourhood, move_per_frame)
    if sample.space.is_periodic:
        # Beyond the spacing of evenly scattered particles, everything in a box would be linked.
        length = min(length, max(sample.space.sides_of_share(1 / n)))
    return length


def find_groups(population: Population, link: float) -> list[Indices]:
    """Return the members of each group, largest group first. Strays and very small groups are left out."""
    sample, n = population.sample, population.size
    clusters = find_clusters(population.snapshots, n, sample.space.periods, link)
    centres, radii = shared_orbits(sample)
    labels = np.zeros(padded(n), np.float32)
    _label_groups(clusters, centres, radii, sample.space.periods, np.arange(n), labels, np.zeros(padded(n), np.float32))

    group_of = labels[:n].astype(int)
    sizes = np.bincount(group_of).tolist()
    least_size = min(thresholds.SMALLEST_GROUP * n, thresholds.COMPARABLE_GROUP * max(sizes))
    least_size = max(least_size, thresholds.FEWEST_MEMBERS)
    groups = [(group_of == label).nonzero()[0] for label, size in enumerate(sizes) if size >= least_size]
    return sorted(groups, key=lambda members: (-len(members), members[0]))


def find_clusters(points: Singles, n: int, periods: Periods, link: float) -> Singles:
    """Return a padded row of cluster labels for each snapshot. Two particles within `link` have the same label."""
    labels = np.zeros(points.shape[1:], np.float32)
    _label_clusters(points, periods, link * link, labels, np.arange(n), np.empty(points.shape[2], np.float32))
    return labels


def shared_orbits(sample: Sample) -> tuple[Singles, Singles]:
    """Return rows of the centre and the radius of each track.

    The radius is zero unless the track goes round a fixed centre that other tracks share.
    """
    _, n, dimensions = sample.positions.shape
    centres = np.zeros((3, 1, padded(n)), np.float32)
    radii = np.zeros((2, padded(n)), np.float32)
    sums = np.zeros((6, padded(n * dimensions)))
    _find_orbits(sample.positions, sample.space.periods, sums, centres, radii)
    _keep_shared_orbits(centres, n, sample.space.periods, radii)
    return centres, radii[1]


# Clusters and groups are both labelled by flood fill. `queue` holds every particle: those before `done` have been
# visited, those before `found` have a label, and the rest are still to be reached.


@inline
def _flood_step(distances: Singles, limit: float, labels: Singles, queue: Indices, done: int, found: int) -> int:
    """Give the label of `queue[done]` to the unlabelled particles within `limit` of it, and return the new `found`."""
    for k in range(found, len(queue)):
        j = queue[k]
        if distances[j] <= limit:
            labels[j] = labels[queue[done]]
            queue[k], queue[found] = queue[found], j
            found += 1
    if found > done + 1:
        # The particle found last is visited next. It is at the front of the flood, so a ring takes few steps.
        queue[done + 1], queue[found - 1] = queue[found - 1], queue[done + 1]
    return found


@kernel
def _label_clusters(
    points: Singles, periods: Periods, squared_link: float, labels: Singles, queue: Indices, squares: Singles
) -> None:
    rows = xyz(points)
    width = points.shape[2]
    for snapshot in range(len(labels)):
        found = 0
        for done in range(len(queue)):
            if found == len(queue):
                break
            if found == done:  # the last cluster is complete, so a new one begins
                labels[snapshot, queue[done]] = done
                found = done + 1
            here = repeat(rows, snapshot * width + queue[done])
            # When only a few strays are left, only the blocks of eight that hold them are measured.
            unlabelled = len(queue) - found
            few_left = unlabelled * WIDTH < width
            for k in range(unlabelled if few_left else width // WIDTH):
                block = queue[found + k] // WIDTH if few_left else k
                offset = wrap_lanes(load(rows, snapshot * width + block * WIDTH) - here, periods)
                store(squares, block * WIDTH, dot(offset, offset), WIDTH)
            found = _flood_step(squares, squared_link, labels[snapshot], queue, done, found)


@kernel
def _label_groups(
    clusters: Singles,
    centres: Singles,
    radii: Singles,
    periods: Periods,
    queue: Indices,
    labels: Singles,
    apart: Singles,
) -> None:
    """Flood fill in which the distance between two particles is the number of snapshots that they spend apart."""
    rows = xyz(centres)
    width = len(radii)
    found = groups = 0
    for done in range(len(queue)):
        if found == len(queue):
            break
        i = queue[done]
        if found == done:  # the last group is complete, so a new one begins
            labels[i] = groups
            groups += 1
            found = done + 1
        for j in range(0, width, WIDTH):
            radius = load(radii, j)
            between_centres = wrap_lanes(load(rows, j) - repeat(rows, i), periods)
            square = dot(between_centres, between_centres)
            count = zeros_like(radius)
            for snapshot in range(thresholds.SNAPSHOTS):
                differs = abs(load(clusters, snapshot * width + j) - clusters[snapshot, i]) > 0
                count = where(differs, count + 1, count)
            # Two orbits overrule the count, if their centres are very near or very far apart.
            near = thresholds.SAME_CENTRE * where(radius < radii[i], radius, radii[i])
            far = radius + radii[i]
            count = where((near > 0) & (square > far * far), thresholds.SNAPSHOTS, count)
            store(apart, j, where(square < near * near, 0, count), WIDTH)
        found = _flood_step(apart, (1 - thresholds.TOGETHER) * thresholds.SNAPSHOTS, labels, queue, done, found)


@kernel
def _find_orbits(positions: Floats, periods: Periods, sums: Floats, centres: Singles, radii: Singles) -> None:
    """Fill in the mean of each unwrapped track, and in `radii[0]` its root mean square distance from that mean.

    The radius stays zero if the two halves of the track have different means. `sums` is work space, with a column for
    each coordinate of each particle. Its rows 0 and 1 add up the displacement from the start over each half, row 2
    adds up its square, and row 3 holds the present displacement. Rows 4 and 5 hold the period and its inverse.
    """
    frames, n, dimensions = positions.shape
    half = (frames - 3) // 2  # the last frames serve as padding
    width = sums.shape[1]
    for axis in range(dimensions):
        if periods[axis] > 0:
            for k in range(axis, width, dimensions):
                sums[4, k] = periods[axis]
                sums[5, k] = 1 / periods[axis]
    for frame in range(2 * half):
        this_half = frame // half * width
        for k in range(0, width, WIDTH):
            place = frame * n * dimensions + k
            step = load(positions, place + n * dimensions) - load(positions, place)
            step -= load(sums, 4 * width + k) * rint(step * load(sums, 5 * width + k))
            moved = load(sums, 3 * width + k) + step
            store(sums, this_half + k, load(sums, this_half + k) + moved, WIDTH)
            store(sums, 2 * width + k, load(sums, 2 * width + k) + moved * moved, WIDTH)
            store(sums, 3 * width + k, moved, WIDTH)
    for i in range(n):
        variance = squared_shift = 0.0
        for axis in range(dimensions):
            k = i * dimensions + axis
            mean = (sums[0, k] + sums[1, k]) / (2 * half)
            shift = (sums[1, k] - sums[0, k]) / half
            centres[axis, 0, i] = positions[0, i, axis] - positions[0, 0, axis] + mean
            variance += sums[2, k] / (2 * half) - mean * mean
            squared_shift += shift * shift
        if squared_shift < thresholds.SAME_CENTRE * thresholds.SAME_CENTRE * variance:
            radii[0, i] = math.sqrt(variance)


@kernel
def _keep_shared_orbits(centres: Singles, n: int, periods: Periods, radii: Singles) -> None:
    """Copy a radius from `radii[0]` to `radii[1]` if enough tracks for a group go round the same centre."""
    rows = xyz(centres)
    width = radii.shape[1]
    for j in range(0, width, WIDTH):
        radius = load(radii, j)
        sharing = zeros_like(radius)
        for i in range(n):
            offset = wrap_lanes(load(rows, j) - repeat(rows, i), periods)
            near = thresholds.SAME_CENTRE * where(radius < radii[0, i], radius, radii[0, i])
            sharing = where(dot(offset, offset) < near * near, sharing + 1, sharing)
        store(radii, width + j, where(sharing >= thresholds.FEWEST_MEMBERS, radius, 0), WIDTH)
