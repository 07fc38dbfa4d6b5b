"""Curves that describe how the particles are arranged: their pairs, their density, and their clusters."""

import math
from dataclasses import replace
from itertools import count

import numpy as np

from flocksweep.measures.averaging import lengths, mean_over_particles, sampled_frames
from flocksweep.measures.centring import from_centre
from flocksweep.measures.curve import Curve, bin_edges, middles, no_curve
from flocksweep.measures.region import (
    RANDOM_POINTS,
    Region,
    ball_volume,
    bounded_region,
    filled_regions,
    power_of_two,
    present,
)
from flocksweep.measures.spacing import cluster_labels
from flocksweep.support.errors import InputError
from flocksweep.trajectory import Floats, Trajectory, has_given_headings, shortest_period, tree_of, why_no_moves

_NO_REGION = "the particles are too few, or too nearly in a line or plane, to have a density"
_NEIGHBOURS = 100  # that the pair correlation reaches by default, if the particles are spread evenly
_MOST_NEIGHBOURS = 400  # where there are more, only some particles serve as centres, so that the cost stays linear
_FEWEST_CENTRES = 1000
_FEWEST_CELLS = 4
_EXACT_SIZES = 100  # of clusters; larger ones are binned
_BINS_A_DECADE = 20


def pair_correlation(run: Trajectory, r_max: float | None = None, bins: int = 50) -> Curve:
    """Measure the pair correlation g(r), also called the radial distribution function.

    It is the number of pairs at a distance, divided by the number that an ideal gas would have in the same region. In
    open space, the region is the convex hull of the particles. It uses about 10 to 50 frames.

    Parameters
    ----------
    run : Trajectory
    r_max : float, optional
        The end of the last bin. By default, it reaches about 100 neighbours, and less than half across a box.
    bins : int, default 50

    Returns
    -------
    x : ndarray
        The middle of each bin of distance.
    y : ndarray
        g(r), which is 1 for an ideal gas.

    Examples
    --------
    >>> import numpy as np
    >>> import flocksweep as fs
    >>> gas = fs.Trajectory(10 * np.random.default_rng(0).random((10, 500, 2)), box=10)
    >>> r, g = fs.measures.pair_correlation(gas, r_max=3, bins=3)
    >>> r, g.round(1)
    (array([0.5, 1.5, 2.5]), array([1., 1., 1.]))
    """
    frames = list(filled_regions(run))
    if not frames:
        return no_curve(_NO_REGION)
    dimensions = run.positions.shape[2]
    half_the_box = shortest_period(run.box) / 2
    edges = bin_edges(min(_usual_reach(frames), 0.98 * half_the_box) if r_max is None else r_max, bins)
    if edges[-1] > half_the_box:
        raise InputError(f"r_max must be at most half the periodic box, {half_the_box:g}, not {r_max!r}")
    shells = np.diff(ball_volume(edges, dimensions))

    random = np.random.default_rng(0)
    regions = dict.fromkeys(region for region, _ in frames)  # one, unless space is open
    overlaps = {region: region.overlap(middles(edges), RANDOM_POINTS // len(regions), random) for region in regions}
    found, expected = np.zeros((2, bins))
    for region, points in frames:
        pairs, centres = _count_pairs(points, edges, run, random)
        found += pairs
        expected += centres * (len(points) - 1) / region.volume * shells * overlaps[region]
    return Curve(middles(edges), found / np.where(expected > 0, expected, np.nan))


def _usual_reach(frames: list[tuple[Region, Floats]]) -> float:
    """The distance within which an ideal gas has `_NEIGHBOURS`, but no more than half across the region."""
    region, _ = frames[0]
    dimensions = len(region.sides)
    volume = np.median([each.volume for each, _ in frames])
    n = max(len(points) for _, points in frames)
    reach = (_NEIGHBOURS * volume / n / ball_volume(1, dimensions)) ** (1 / dimensions)
    reach = min(reach, np.median([each.sides.max() for each, _ in frames]) / 2)
    return float(reach) if region.faces is None else power_of_two(reach / 1.5)


def _count_pairs(points: Floats, edges: Floats, run: Trajectory, random: np.random.Generator) -> tuple[Floats, int]:
    """Count the neighbours in each bin around some or all of the points, and say around how many."""
    tree = centres = tree_of(points, run.box)
    if tree.n > _FEWEST_CENTRES:
        shuffled = random.permutation(tree.data)
        neighbours = tree.query_ball_point(shuffled[:32], edges[-1], return_length=True).mean()
        if neighbours > _MOST_NEIGHBOURS:
            centres = tree_of(shuffled[: max(int(tree.n * _MOST_NEIGHBOURS / neighbours), _FEWEST_CENTRES)], run.box)
    pairs = centres.count_neighbors(tree, edges[1:], cumulative=False)
    pairs[0] -= centres.n  # each centre has found itself
    return pairs, centres.n


def density_profile(run: Trajectory, axis: int | None = None, bins: int = 40) -> Curve:
    """Measure the number of particles for each unit of area or volume, along one coordinate.

    The coordinate depends on the space. Between straight walls it is the first axis that has walls. Within a round
    wall it is the distance from the wall's centre, and in open space the distance from the centre of mass. In a
    periodic box it is the longest axis, or among equal ones the axis along which the particles travel most. There the
    profile moves with the particles: each frame is shifted so that its dense part is in the middle, and is mirrored if
    need be so that they travel toward larger x. It uses about 10 to 50 frames.

    Parameters
    ----------
    run : Trajectory
    axis : int, optional
        Take the profile along this axis of the box or walls, 0 for x, with no shift or mirroring.
    bins : int, default 40

    Returns
    -------
    x : ndarray
        The middle of each bin.
    y : ndarray
        The mean density in it.

    Examples
    --------
    Four particles are in the left half of a tank of area 8:

    >>> import flocksweep as fs
    >>> run = fs.Trajectory([[[1, 0.5], [1, 1], [1, 1.5], [0.5, 1]]], walls=fs.Rectangle((0, 0), (4, 2)))
    >>> fs.measures.density_profile(run, bins=2)
    Curve(x=array([1., 3.]), y=array([1., 0.]))
    """
    region = bounded_region(run)
    dimensions = run.positions.shape[2]
    if axis is not None and (region is None or region.round_wall or axis not in range(dimensions)):
        raise InputError(f"axis needs a box or straight walls, and must be from 0 to {dimensions - 1}")
    sample = run[sampled_frames(run)]
    frames = [points for points in map(present, sample.positions) if len(points)]
    if not frames:
        return no_curve("no particle is seen")

    if region is None or region.round_wall:
        return _radial_profile(sample, region, bins, len(frames))
    if axis is None and region.is_periodic.all() and not region.obstacles:
        axis, along = _moving_coordinates(run, region)
    else:
        axis = int(np.argmin(region.is_periodic)) if axis is None else axis
        along = np.concatenate(frames)[:, axis] - region.low[axis]
    side = region.sides[axis]
    edges = bin_edges(side, bins)
    counts = _histogram(along % side if region.is_periodic[axis] else along, edges)
    volumes = np.full(bins, region.outer_volume / bins)
    if region.obstacles:
        points, is_free = _among_obstacles(region)
        volumes *= _free_shares(points[:, axis] - region.low[axis], is_free, edges)
    return Curve(region.low[axis] + middles(edges), counts / volumes / len(frames))


def _histogram(values: Floats, edges: Floats) -> Floats:
    """A value beyond the ends counts in the nearest bin, as a tracked animal may seem to be within a wall."""
    return np.histogram(np.clip(values, 0, edges[-1]), len(edges) - 1, (0, edges[-1]))[0]


def _among_obstacles(region: Region) -> tuple[Floats, np.ndarray]:
    """Random points within the walls, and whether each is outside the obstacles."""
    points = region.random_points(8 * RANDOM_POINTS, np.random.default_rng(0))
    points = points[replace(region, obstacles=()).is_clear(points)]
    return points, region.is_clear(points)


def _free_shares(coordinates: Floats, is_free: np.ndarray, edges: Floats) -> Floats:
    free = _histogram(coordinates[is_free], edges)
    return np.where(free > 0, free, np.nan) / _histogram(coordinates, edges)


def _radial_profile(sample: Trajectory, region: Region | None, bins: int, frames: int) -> Curve:
    wall = region.round_wall if region else None
    distances = lengths(sample.positions - wall.centre if wall else from_centre(sample))
    distances = distances[np.isfinite(distances)]
    if not (wall or distances.any()):
        return no_curve(_NO_REGION)
    edges = bin_edges(wall.radius if wall else power_of_two(distances.max()), bins)
    volumes = np.diff(ball_volume(edges, sample.positions.shape[2]))
    if region and wall and region.obstacles:
        points, is_free = _among_obstacles(region)
        volumes *= _free_shares(lengths(points - wall.centre), is_free, edges)
    return Curve(middles(edges), _histogram(distances, edges) / volumes / frames)


def _moving_coordinates(run: Trajectory, box: Region) -> tuple[int, Floats]:
    """Choose the axis of a periodic box, and give every sampled position along it, as seen from the dense part."""
    frames = sampled_frames(run)
    positions = run.positions[frames]
    travel = np.zeros((len(positions), len(box.sides)))
    if has_given_headings(run) or not why_no_moves(run):
        travel = np.nan_to_num(mean_over_particles(run.headings[frames]))
    axis = int(np.argmax(np.where(box.sides == box.sides.max(), np.square(travel).sum(axis=0), -1)))
    side = box.sides[axis]
    coordinates = []
    for points, forward in zip(positions, travel[:, axis] >= 0, strict=True):
        along = present(points)[:, axis] * (1 if forward else -1)
        # Each half is placed by the circular mean of the other. By its own, even an ideal gas would show a peak.
        for half, other in ((along[::2], along[1::2]), (along[1::2], along[::2])):
            densest = np.angle(np.exp(1j * math.tau * other / side).sum()) * side / math.tau
            coordinates.append(half - densest + side / 2)
    return axis, np.concatenate(coordinates)


def number_fluctuations(run: Trajectory) -> Curve:
    """Measure how much the number of particles differs between equal square or cubic cells, for cells of many sizes.

    Only cells that lie wholly in the region count. In open space, the region is the convex hull of the particles. It
    uses about 10 to 50 frames.

    Parameters
    ----------
    run : Trajectory

    Returns
    -------
    x : ndarray
        The mean number ⟨N⟩ in a cell: 1, 2, 4 and so on, as long as four cells fit.
    y : ndarray
        The standard deviation ΔN. It is √⟨N⟩ for an ideal gas. Faster growth is called giant number fluctuations.

    Examples
    --------
    >>> import numpy as np
    >>> import flocksweep as fs
    >>> gas = fs.Trajectory(10 * np.random.default_rng(0).random((19, 2000, 2)), box=10)
    >>> mean, deviation = fs.measures.number_fluctuations(gas)
    >>> mean[:5:2], deviation[:5:2].round()
    (array([ 1.,  4., 16.]), array([1., 2., 4.]))
    """
    frames = list(filled_regions(run))
    random = np.random.default_rng(0)
    means, deviations = [], []
    for mean in (2.0**power for power in count()):
        counts = [_count_in_cells(region, points, mean, random) for region, points in frames]
        # With ddof=1, an ideal gas gives the mean exactly, although the total number of particles is fixed.
        variances = [each.var(ddof=1) for each in counts if len(each) >= _FEWEST_CELLS]
        if len(variances) <= len(frames) / 2:
            break
        means.append(mean)
        deviations.append(math.sqrt(np.mean(variances)))
    return Curve(np.array(means), np.array(deviations)) if means else no_curve(_NO_REGION)


def _count_in_cells(region: Region, points: Floats, mean: float, random: np.random.Generator) -> np.ndarray:
    """Count the points in each cell of a randomly placed grid, whose cells hold `mean` points on average."""
    dimensions = len(region.sides)
    side = (mean * region.volume / len(points)) ** (1 / dimensions)
    shape = (region.sides / side + 1e-9).astype(int)
    if not shape.all():
        return np.empty(0)
    room = np.where(region.is_periodic, region.sides, region.sides - shape * side)
    origin = region.low + room * random.random(dimensions)
    offsets = points - origin
    cells = np.floor(np.where(region.is_periodic, offsets % region.sides, offsets) / side).astype(int)
    cells = cells[((cells >= 0) & (cells < shape)).all(axis=1)]
    counts = np.bincount(np.ravel_multi_index(tuple(cells.T), shape), minlength=shape.prod())
    centres = origin + side * (np.indices(shape).reshape(dimensions, -1).T + 0.5)
    return counts[region.is_clear(centres, side * math.sqrt(dimensions) / 2)]


def cluster_sizes(run: Trajectory, radius: float | None = None) -> Curve:
    """Measure the distribution of the sizes of clusters, in about 10 to 50 frames.

    Parameters
    ----------
    run : Trajectory
    radius : float, optional
        The linking distance, as for `n_clusters`.

    Returns
    -------
    x : ndarray
        Each size from 1 to 100, and above that the middles of 20 bins a decade, up to the number of particles.
    y : ndarray
        The share of all clusters that have this size. In a bin, it is the mean over the bin's sizes.

    Examples
    --------
    >>> import flocksweep as fs
    >>> fs.measures.cluster_sizes(fs.Trajectory([[[0, 0], [1, 0], [2, 0], [9, 0]]]), radius=1.5)
    Curve(x=array([1., 2., 3., 4.]), y=array([0.5, 0. , 0.5, 0. ]))
    """
    sizes = np.concatenate([np.bincount(labels) for labels in cluster_labels(run[sampled_frames(run)], radius)])
    if not len(sizes):
        return no_curve("no particle is seen")
    n = run.positions.shape[1]
    wide_bins = np.arange(math.ceil(_BINS_A_DECADE * math.log10(n / _EXACT_SIZES)))
    # A bin holds the sizes above one end, up to and including the next.
    ends = np.r_[np.arange(_EXACT_SIZES), np.round(_EXACT_SIZES * 10 ** (wide_bins / _BINS_A_DECADE))]
    edges = np.append(ends[ends < n], n) + 0.5
    return Curve(middles(edges), np.histogram(sizes, edges)[0] / np.diff(edges) / len(sizes))
