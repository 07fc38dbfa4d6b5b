"""Curves that describe how the particles move: how far they get, and over what distance they move alike."""

import math

import numpy as np

from flocksweep.measures.averaging import lengths, mean_over_particles, sampled_frames
from flocksweep.measures.centring import wrap
from flocksweep.measures.curve import Curve, bin_edges, middles, no_curve
from flocksweep.measures.region import bounded_region, power_of_two
from flocksweep.support.errors import gathering_reasons
from flocksweep.support.jit import kernel
from flocksweep.trajectory import Floats, Trajectory, periods_of, why_no_moves

_LAGS_A_DECADE = 10
_MOST_ORIGINS = 100  # frames from which the displacements at one lag are taken
_MOST_CENTRES = 500  # particles of a frame that are paired with all the others, so that the cost stays linear


def mean_squared_displacement(run: Trajectory) -> Curve:
    """Measure the mean squared distance that a particle gets from where it was, against the time since then.

    Paths are followed across periodic edges. The mean is over the particles, and over up to 100 starting frames. A
    particle counts if it is seen in both frames; in a periodic box, it must also be seen in all frames between them.

    Parameters
    ----------
    run : Trajectory

    Returns
    -------
    x : ndarray
        The lag, in the time unit of `run.interval`: 1 to 10 frames, and then ten lags a decade.
    y : ndarray
        It grows as x² for straight motion, and as x for diffusion.

    Examples
    --------
    >>> import flocksweep as fs
    >>> fs.measures.mean_squared_displacement(fs.Trajectory([[[7, 5]], [[9, 5]], [[1, 5]]], box=10))
    Curve(x=array([1., 2.]), y=array([ 4., 16.]))
    """
    reason = why_no_moves(run)
    if reason:
        return no_curve(reason)
    paths, gaps_so_far = _paths(run)
    # In frames before the last. The steps may be uneven, as the first gap of a run often is.
    times = np.round((run.steps - run.steps[-1]) / (run.steps[-1] - run.steps[-2]), 6)
    powers = np.arange(_LAGS_A_DECADE * math.log10(-times[0]) + 1) / _LAGS_A_DECADE
    lags = np.union1d(np.arange(1, 11), np.round(10**powers))
    lags = lags[lags <= -times[0]]

    means = np.full(len(lags), math.nan)
    for index, lag in enumerate(lags):
        _, starts, ends = np.intersect1d(np.round(times + lag, 6), times, return_indices=True)
        chosen = slice(None, None, len(starts) // (_MOST_ORIGINS + 1) + 1)
        starts, ends = starts[chosen], ends[chosen]
        squares = np.square(paths[ends] - paths[starts]) @ np.ones(paths.shape[2])
        known = np.isfinite(squares)
        if gaps_so_far is not None:
            known &= gaps_so_far[ends] == gaps_so_far[starts]
        if known.any():
            means[index] = squares[known].mean()
    if np.isnan(means).all():
        return no_curve("no particle is seen twice")
    return Curve(lags * run.interval, means)


def _paths(run: Trajectory) -> tuple[Floats, np.ndarray | None]:
    """Positions without the jumps across periodic edges, and the number of unknown moves that each path has had.

    During a gap in a periodic box, a particle may cross an edge unseen.
    """
    if run.box is None:
        return run.positions, None
    paths = np.zeros_like(run.positions)
    is_unknown = np.isnan(run.moves).any(axis=2)
    if not is_unknown.any():
        np.cumsum(run.moves, axis=0, out=paths[1:])
        return paths, None
    np.nancumsum(run.moves, axis=0, out=paths[1:])
    return paths, np.vstack([np.zeros(paths.shape[1], int), is_unknown.cumsum(axis=0)])


def velocity_correlation(run: Trajectory, r_max: float | None = None, bins: int = 50) -> Curve:
    """Measure the correlation C(r) between the velocity fluctuations of two particles, against their distance.

    A particle's fluctuation is its velocity less the mean velocity in that frame. C(r) is the mean dot product of two
    fluctuations, divided by the mean square of one. It uses about 10 to 50 frames, and pairs up to 500 particles of
    each with all the others. Headings take the place of velocities if the frames are too far apart to give those.

    Parameters
    ----------
    run : Trajectory
    r_max : float, optional
        The end of the last bin. By default, it is half the periodic box, or the width of the walls or of the group.
    bins : int, default 50

    Returns
    -------
    x : ndarray
        The middle of each bin of distance.
    y : ndarray
        C(r): near 1 where particles move alike, and 0 where they are independent. NaN in a bin without pairs.

    Examples
    --------
    Two pairs, far apart, go opposite ways:

    >>> import flocksweep as fs
    >>> positions = [[[0, 0], [0, 1], [8, 0], [8, 1]]]
    >>> run = fs.Trajectory(positions, velocities=[[[2, 0], [2, 0], [-2, 0], [-2, 0]]])
    >>> fs.measures.velocity_correlation(run, r_max=10, bins=2)
    Curve(x=array([2.5, 7.5]), y=array([ 1., -1.]))
    """
    frames = sampled_frames(run)
    positions = run.positions[frames]
    with gathering_reasons():  # headings may still be known
        velocities = run.velocities[frames]
    if np.isnan(velocities).all():
        velocities = run.headings[frames]
    velocities = np.where(np.isfinite(positions), velocities, np.nan)
    fluctuations = velocities - mean_over_particles(velocities)[:, None]
    known = np.isfinite(fluctuations.sum(axis=2))
    if known.sum(axis=1).max() < 2:
        return no_curve("no two particles have a velocity in one frame")
    if not np.square(fluctuations[known]).mean() > 1e-20 * np.square(velocities[known]).mean():
        return no_curve("the velocities do not differ, so they have no correlation")

    edges = bin_edges(_width(run, positions) if r_max is None else r_max, bins)
    random = np.random.default_rng(0)
    periods = periods_of(run.box, positions.shape[2])
    products, squares = np.zeros((2, bins))
    for points, values, is_known in zip(positions, fluctuations, known, strict=True):
        order = random.permutation(np.flatnonzero(is_known))  # the first ones are the centres
        if len(order) > 1:
            counts = np.zeros(bins)
            _add_pairs(points[order], values[order], _MOST_CENTRES, periods, edges[1], counts, products)
            squares += counts * np.square(values[order]).sum(axis=1).mean()
    return Curve(middles(edges), products / np.where(squares > 0, squares, np.nan))


def _width(run: Trajectory, positions: Floats) -> float:
    """About the largest distance between two particles."""
    region = bounded_region(run)
    if region:
        return float(np.where(region.is_periodic, region.sides / 2, region.sides).max())
    mean_radius = np.nanmean(lengths(positions - mean_over_particles(positions)[:, None]))
    return power_of_two(2.5 * mean_radius or 1)


@kernel
def _add_pairs(
    points: Floats, values: Floats, centres: int, box: Floats, width: float, counts: Floats, products: Floats
) -> None:
    """Add each pair that has one of the first `centres` points to its bin of distance, with its values' product."""
    n, dimensions = points.shape
    for i in range(min(centres, n)):
        for j in range(i + 1, n):
            square = product = 0.0
            for axis in range(dimensions):
                square += wrap(points[j, axis] - points[i, axis], box[axis]) ** 2
                product += values[i, axis] * values[j, axis]
            place = math.sqrt(square) / width
            if place < len(counts):
                counts[int(place)] += 1
                products[int(place)] += product
