"""Numbers that describe a trajectory. They know nothing of models, and pass over particles that are NaN.

One with too little behind it is NaN, and gives the reason as a `TooLittleWarning`.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, wraps
from typing import Any

import numpy as np

from flocksweep.measures.centring import Centred, about_the_centre
from flocksweep.support.errors import too_little
from flocksweep.trajectory import Floats, Trajectory, nearest_image, tree_of

_ONES = np.ones(3)
_MOST_CORRELATED = 600  # particles of a frame, since every pair is visited
_BINS_TO_THE_MEDIAN = 25  # of the distances between them


def _length(vectors: Floats) -> Floats:
    return np.sqrt(np.square(vectors) @ _ONES[: vectors.shape[-1]])  # faster than a sum along so short an axis


def mean_over_particles(values: Floats) -> Floats:
    """(frames, particles, k) to (frames, k)."""
    mean = np.full(values.shape[1], 1 / values.shape[1]) @ values  # many times faster than `mean(axis=1)`
    if not math.isnan(mean.sum()):
        return mean
    present = ~np.isnan(values).any(axis=2, keepdims=True)
    counts = present.sum(axis=1)
    return np.where(present, values, 0).sum(axis=1) / np.where(counts > 0, counts, np.nan)


def centre(run: Trajectory) -> Floats:
    """The centre of mass in each frame. In a periodic box, of the images nearest to the circular mean."""
    return about_the_centre(run.positions, run.box).centre


def from_centre(run: Trajectory) -> Floats:
    """Each particle's offset from the centre of mass."""
    return nearest_image(run.positions - centre(run)[:, None], run.box)


def _centred(run: Trajectory) -> Centred:
    return about_the_centre(run.positions, run.box, run.headings)


class _Sample(Trajectory):
    """10 to 50 evenly spaced frames, for the measures that would cost more than the steps themselves."""

    centred = cached_property(_centred)

    @classmethod
    def of(cls, run: Trajectory) -> "_Sample":
        if isinstance(run, cls):
            return run
        stride = max(min(len(run) // 10, 20), len(run) // 50, 1)
        frames = slice((len(run) - 1) % stride, None, stride)
        return cls.unchecked(run.headings[frames], None, positions=run.positions[frames], box=run.box)


# One value for each frame


def alignment(run: Trajectory) -> Floats:
    """The length of the mean heading: 1 when all point the same way."""
    return np.minimum(_length(mean_over_particles(run.headings)), 1)


def rotation(run: Trajectory) -> Floats:
    """The length of the mean of (unit offset from the centre) × heading: 1 when all circle the same way."""
    return (run.centred if isinstance(run, _Sample) else _centred(run)).rotation


def expanse(run: Trajectory) -> Floats:
    """The mean distance to the centre."""
    return (run.centred if isinstance(run, _Sample) else about_the_centre(run.positions, run.box)).expanse


def area(run: Trajectory) -> Floats:
    """The area (in 3D the volume) of the smallest upright box around everyone, across periodic edges."""
    rows, box = np.ascontiguousarray(run.positions.transpose(2, 0, 1)), run.box
    if box is None:
        return (np.fmax.reduce(rows, axis=2) - np.fmin.reduce(rows, axis=2)).prod(axis=0)
    rows = np.sort(rows - box * np.floor(rows / box))  # several times as fast as %
    sides = np.fmax.reduce(rows, axis=2) - rows[..., 0]
    return np.minimum(sides, box - np.fmax.reduce(rows[..., 1:] - rows[..., :-1], axis=2, initial=0)).prod(axis=0)


def _trees(run: Trajectory) -> Iterator[Any]:
    return (tree_of(positions[np.isfinite(positions).all(axis=1)], run.box) for positions in run.positions)


def neighbour_distance(run: Trajectory) -> Floats:
    """The mean distance to the nearest other particle."""
    alone = "one particle has no neighbour"
    return np.array([tree.query(tree.data, [2])[0].mean() if tree.n > 1 else too_little(alone) for tree in _trees(run)])


def nematic_order(run: Trajectory) -> Floats:
    """1 when all move along one line, whichever way, and near 0 in disorder."""
    headings, axes = np.nan_to_num(run.headings), run.positions.shape[2]
    spread = np.linalg.eigvalsh(headings.transpose(0, 2, 1) @ headings)
    moving = np.where(spread.any(axis=1), spread.sum(axis=1), np.nan)
    return np.clip((axes * spread[:, -1] / moving - 1) / (axes - 1), 0, 1)


def _joined(links: np.ndarray, n: int) -> np.ndarray:
    from scipy.sparse import coo_array, csgraph  # slow to import

    return csgraph.connected_components(coo_array((np.ones(len(links)), links.T), shape=(n, n)), directed=False)[1]


def _cluster_sizes(tree: Any, radius: float | None, box: float | None) -> np.ndarray:
    if not tree.n:
        return np.full(1, math.nan)
    reach = radius or 2 * np.median(tree.query(tree.data, [min(4, tree.n)])[0]) or 1e-100
    # Linking each to its few nearest settles a group that has gathered, whose pairs are too many to list.
    distances, nearest = tree.query(tree.data, 12, distance_upper_bound=reach)
    links = np.c_[np.nonzero(distances < reach)[0], nearest[distances < reach]]
    cluster = _joined(links, tree.n)
    (rest,) = np.nonzero(cluster != np.bincount(cluster).argmax())
    if len(rest):
        near = tree_of(tree.data[rest], box).sparse_distance_matrix(tree, reach, output_type="ndarray")
        near = near[near["v"] < reach]
        cluster = _joined(np.r_[links, np.c_[rest[near["i"]], near["j"]]], tree.n)
    return np.bincount(cluster)


def n_clusters(run: Trajectory, radius: float | None = None) -> Floats:
    """How many sets are joined by links shorter than `radius`; one alone counts too.

    Without a radius, it is twice the median distance to the third nearest other.
    """
    return np.array([np.sign(_cluster_sizes(tree, radius, run.box)).sum() for tree in _trees(run)], float)


def largest_cluster(run: Trajectory, radius: float | None = None) -> Floats:
    """The share of the particles in the largest of those sets."""
    return np.array([_cluster_sizes(tree, radius, run.box).max() / max(tree.n, 1) for tree in _trees(run)])


def mean_speed(run: Trajectory) -> Floats:
    return mean_over_particles(_length(run.velocities)[..., None])[:, 0]


# One value for the whole trajectory


def _of_moves(measure: Callable[[Trajectory], float]) -> Callable[[Trajectory], float]:
    return wraps(measure)(lambda run: too_little(reason) if (reason := run.why_no_moves()) else measure(run))


def _over_time(measure: Callable[[Trajectory], float]) -> Callable[[Trajectory], float]:
    return wraps(measure)(lambda run: measure(run) if len(run) > 1 else too_little("one frame is too few"))


def _net_over_gross(moves: Floats) -> float:
    gross = _length(moves).sum(axis=0)
    moved = gross > 0
    return float(np.mean(_length(moves.sum(axis=0))[moved] / gross[moved])) if moved.any() else 0.0


@_of_moves
def gross_distance(run: Trajectory) -> float:
    """The mean length of a particle's path."""
    return float(np.nanmean(_length(run.moves).sum(axis=0)))


@_of_moves
def straightness(run: Trajectory) -> float:
    """A particle's net over its gross displacement, on average."""
    return _net_over_gross(run.moves)


@_of_moves
def centre_straightness(run: Trajectory) -> float:
    """Net over gross displacement of the centre of mass."""
    return _net_over_gross(mean_over_particles(run.moves)[:, None])


@_over_time
def susceptibility(run: Trajectory) -> float:
    """The number of particles times the variance of alignment over time."""
    return float(run.positions.shape[1] * alignment(run).var())


@_over_time
def binder_cumulant(run: Trajectory) -> float:
    """1 − ⟨φ⁴⟩ / 3⟨φ²⟩² of the alignment φ: 2/3 in order; in disorder 1/3 in 2D and 4/9 in 3D."""
    squares = alignment(run) ** 2
    return float(1 - np.mean(squares**2) / (3 * squares.mean() ** 2)) if squares.any() else too_little("no alignment")


def correlation_length(run: Trajectory) -> float:
    """The distance at which the correlation of two particles' departures from the mean heading first falls to zero."""
    run = _Sample.of(run)
    chosen = np.random.default_rng(0).permutation(run.positions.shape[1])[:_MOST_CORRELATED]
    departures = (run.headings - mean_over_particles(run.headings)[:, None])[:, chosen]
    i, j = np.triu_indices(len(chosen), 1)
    bins, width = 4 * _BINS_TO_THE_MEDIAN, 0.0
    counts, spans, sums = totals = np.zeros((3, bins))
    for positions, departure in zip(run.positions[:, chosen], departures, strict=True):
        distances = _length(nearest_image(positions.take(i, axis=0) - positions.take(j, axis=0), run.box))
        products = (departure @ departure.T)[i, j]
        if (known := np.isfinite(distances + products)).any():
            width = width or float(np.median(distances[known])) / _BINS_TO_THE_MEDIAN
            known &= distances < bins * width
            places = np.minimum(distances[known] / (width or 1), bins - 1).astype(int)
            totals += [np.bincount(places, weights, bins) for weights in (None, distances[known], products[known])]
    along, correlation = spans[counts > 0] / counts[counts > 0], sums[counts > 0] / counts[counts > 0]
    if not (np.abs(correlation) > 1e-12).any():
        return too_little("the headings do not differ, so they have no correlation")
    # The nearest bins hold few pairs, so the search starts where the evidence for a correlation is strongest.
    strongest = np.argmax(np.cumsum(sums[counts > 0]) / np.sqrt(np.cumsum(counts[counts > 0])))
    if (correlation[strongest:] > 0).all():
        return too_little("the correlation does not fall to zero")
    first = strongest + int(np.argmax(correlation[strongest:] <= 0))
    return float(np.interp(0, correlation[[first, first - 1]], along[[first, first - 1]])) if first > strongest else 0.0


def _sampled(measure: Callable[..., Floats]) -> Callable[..., float]:
    return lambda run, *radius: float(measure(_Sample.of(run), *radius).mean())


_LINKED = {each.__name__: _sampled(each) for each in (n_clusters, largest_cluster)}
_SAMPLED = {each.__name__: _sampled(each) for each in (rotation, expanse, area, neighbour_distance)} | _LINKED
MEASURES: dict[str, Callable[..., float]] = {
    "alignment": lambda run: float(alignment(run).mean()),
    "mean_speed": lambda run: float(mean_speed(run).mean()),
    "nematic_order": lambda run: float(nematic_order(run).mean()),
    **_SAMPLED,
    **{each.__name__: each for each in (gross_distance, straightness, centre_straightness)},
    **{each.__name__: each for each in (susceptibility, binder_cumulant, correlation_length)},
}


def measure(run: Trajectory, names: Iterable[str], radius: float | None = None) -> dict[str, float]:
    """The named measures, each as one number for the trajectory. `radius` links particles into clusters."""
    sample = _Sample.of(run)
    return {name: MEASURES[name](sample if name in _SAMPLED else run, *[radius] * (name in _LINKED)) for name in names}
