"""Measures that need no centre, for particles that span their box: closed files, lanes, bands and separation.

Every function takes a `Sample`, or plain arrays with a `Space`, and gives numbers without units.
"""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from flocksweep.measures.centring import wrap
from flocksweep.patterns import thresholds
from flocksweep.patterns.sample import Indices, Sample, evenly_spaced, frames_per_stride, ratio
from flocksweep.patterns.space import Space
from flocksweep.support.jit import kernel
from flocksweep.trajectory import Floats, unit

# Groups that reach round the box


def concentration(sample: Sample, members: Indices, axes: list[int]) -> float:
    """Measure how well the members define a centre: 1 at a point, and 0 if they lie evenly along one of the `axes`.

    It is the length of the circular mean of their positions, along the axis where that is shortest.
    """
    frames = evenly_spaced(thresholds.SNAPSHOTS, len(sample.positions) - 1)
    angles = math.tau * sample.positions[frames][:, members][..., axes] / np.take(sample.space.sides, axes)
    lengths = np.hypot(np.cos(angles).mean(axis=1), np.sin(angles).mean(axis=1))
    return float(lengths.min(axis=1).mean())


def fills_narrow_space(sample: Sample) -> bool:
    """Whether the space is long and narrow, and the particles fill its width. It then lines them up as in a file."""
    sides = sample.space.sides
    if sample.space.is_open or max(sides) < thresholds.ELONGATED * min(sides):
        return False
    everyone = np.arange(sample.positions.shape[1])
    return concentration(sample, everyone, [sides.index(min(sides))]) < thresholds.SPANS


def closing_direction(sample: Sample) -> Floats | None:
    """Find the direction along which most particles form one loop through the box, in most snapshots.

    Return None if there is no such loop. A network that closes along two directions is no loop.
    """
    sides = np.array(sample.space.sides)
    dimensions = len(sides)
    periods = np.sign(sample.space.periods[:dimensions])  # lengths are taken as shares of the sides
    _, n, _ = sample.positions.shape
    loops: Counter[tuple[float, ...]] = Counter()
    for frame in evenly_spaced(thresholds.SNAPSHOTS, len(sample.positions) - 1):
        points = sample.positions[frame] / sides
        labels = np.full(n, -1)
        unwrap_clusters(points, periods, thresholds.CLOSING_GAP, labels, np.empty(n, np.int64))
        points = points[labels == np.bincount(labels).argmax()]
        if len(points) < thresholds.MAJORITY * n:
            continue
        # A link that still crosses an edge after unwrapping closes a loop. Only the cluster's two ends can have one.
        is_end = np.maximum(points - points.min(axis=0), points.max(axis=0) - points) >= 1 - thresholds.CLOSING_GAP
        ends = points[(is_end & (periods > 0)).any(axis=1)]
        offsets = (ends[:, None] - ends).reshape(-1, dimensions)
        windings = np.rint(offsets) * periods
        closes = windings.any(axis=1) & (np.square(offsets - windings).sum(axis=1) <= thresholds.CLOSING_GAP**2)
        found = set(map(tuple, windings[closes].tolist()))
        if len(found) == 2:  # one loop, taken either way
            loops[max(found)] += 1
    for winding, count in loops.items():
        if count >= thresholds.TOGETHER * thresholds.SNAPSHOTS:
            return unit(sides * winding)
    return None


@kernel
def unwrap_clusters(points: Floats, periods: Floats, link: float, labels: Indices, queue: Indices) -> None:
    """Label the clusters by flood fill, and move each point to its image beside the point that reached it.

    `labels` must be negative at the start. `queue` is work space.
    """
    n, dimensions = points.shape
    done = found = 0
    for first in range(n):
        if labels[first] >= 0:
            continue
        labels[first] = first
        queue[found] = first
        found += 1
        while done < found:
            i = queue[done]
            done += 1
            for j in range(n):
                if labels[j] >= 0:
                    continue
                square = 0.0
                for axis in range(dimensions):
                    square += wrap(points[j, axis] - points[i, axis], periods[axis]) ** 2
                if square <= link * link:
                    for axis in range(dimensions):
                        points[j, axis] = points[i, axis] + wrap(points[j, axis] - points[i, axis], periods[axis])
                    labels[j] = first
                    queue[found] = j
                    found += 1


# Traffic along one axis


class Traffic:
    """How particles move along the one `axis` that suits their headings best, whichever way they go.

    `points` and `headings` each hold an array for each of some snapshots.
    """

    def __init__(self, points: Sequence[Floats] | Floats, headings: Sequence[Floats] | Floats, space: Space) -> None:
        self._snapshots = points, headings
        self._space = space
        self._headings = np.concatenate(headings)
        count, dimensions = self._headings.shape
        self.mean_count = count / len(headings)
        shares, axes = np.linalg.eigh(self._headings.T @ self._headings / count)
        self.axis = axes[:, -1]
        # 1 if all move along the axis, and 0 if they move along all axes alike.
        self.nematic_order = float(dimensions * shares[-1] - shares.sum()) / (dimensions - 1)

    def directedness(self, axis: Floats) -> float:
        """Measure the agreement along `axis`: 1 if all go the same way, and 0 if half go each way."""
        senses = np.sign(self._headings @ axis)
        return ratio(abs(float(senses.sum())), float(np.abs(senses).sum()))

    def lane_order(self) -> float:
        """Measure whether a particle goes the same way as the nearest one in its path: 1 if so, and 0 by chance."""
        agreement = by_chance = 0.0
        for points, headings in zip(*self._snapshots, strict=True):
            n = len(points)
            offsets = self._space.nearest_image(points[:, None] - points)
            along = offsets @ self.axis
            squares = np.square(offsets).sum(axis=2) - (1 - thresholds.LANE_ASPECT**-2) * along**2
            np.fill_diagonal(squares, np.inf)
            senses = np.sign(headings @ self.axis)
            agreement += senses @ senses[squares.argmin(axis=1)]
            by_chance += (senses.sum() ** 2 - senses @ senses) / (n - 1)
        return ratio(float(agreement - by_chance), float(len(self._headings) - by_chance))


# The density of all particles, on a grid


def _cells(sample: Sample, frame: int, counts: Indices) -> Indices:
    """Number each particle's cell in a grid with `counts` cells along the axes."""
    space = sample.space
    points = sample.everyone[frame]
    is_periodic = np.array(space.periods[: len(counts)]) > 0
    shares = (points - np.where(is_periodic, 0, points.min(axis=0))) / space.sides
    indices = np.floor(shares * counts).astype(np.int64)
    indices = np.where(is_periodic, indices % counts, np.minimum(indices, counts - 1))
    return np.ravel_multi_index(tuple(indices.T), counts)


def _grid(space: Space, cells: float) -> Indices:
    """Choose how many cells to have along each axis, so that there are about `cells` compact ones in all."""
    width = max(space.sides_of_share(1 / cells))
    return np.maximum(np.rint(np.array(space.sides) / width), 1).astype(np.int64)


class Bands(NamedTuple):
    """The contrast of two profiles of the density: their standard deviation over their mean."""

    along: float  # of the profile along the direction of travel
    across: float  # of the profile at right angles to it


def measure_bands(sample: Sample, direction: Floats) -> Bands:
    """Measure the profiles from the structure factor: its longest waves, less what an even random scatter has.

    Bands must fit the box, so the profile is taken along an axis or a diagonal. Of those that are near `direction`,
    the one with the most contrast is chosen.
    """
    space = sample.space
    _, n, dimensions = sample.everyone.shape
    counts = _grid(space, thresholds.BAND_CELLS**dimensions)
    frames = evenly_spaced(thresholds.SNAPSHOTS, len(sample.positions) - 1)
    grids = [np.bincount(_cells(sample, frame, counts), minlength=counts.prod()).reshape(counts) for frame in frames]
    amplitudes = np.abs(np.fft.fftn(np.array(grids) / n, axes=range(1, dimensions + 1)))
    power = (amplitudes**2).mean(axis=0) - 1 / n

    # A wave is given by how many times it fits along each side.
    numbers = [np.rint(count * np.fft.fftfreq(count)) for count in counts]
    waves = np.stack(np.meshgrid(*numbers, indexing="ij"), axis=-1)
    is_long = waves.any(axis=-1) & (np.linalg.norm(waves / counts, axis=-1) <= 1 / 4)  # four cells or more to a wave
    waves, power = waves[is_long], power[is_long]

    found = [Bands(0.0, 0.0)]
    for normal in map(np.array, product((-1, 0, 1), repeat=dimensions)):
        if unit(normal / space.sides) @ direction >= thresholds.ACROSS_TRAVEL:
            products = waves @ normal
            is_along = products**2 == np.square(waves).sum(axis=1) * (normal @ normal)
            along, across = (math.sqrt(max(power[chosen].sum(), 0.0)) for chosen in (is_along, products == 0))
            found.append(Bands(along, across))
    return max(found)


class Separation(NamedTuple):
    """How the dense parts of the space differ from the dilute parts."""

    contrast: float  # the standard deviation of the density over its mean, less what an even random scatter has
    pace: float  # how far the particles move in the dense parts, over how far they move in the dilute parts
    gas_direction: float  # the length of the mean heading in the dilute parts


def measure_separation(sample: Sample) -> Separation:
    """Compare the cells that hold more particles than the mean with those that hold under half as many."""
    space = sample.space
    frames, n, _ = sample.everyone.shape
    counts = _grid(space, n / thresholds.PER_CELL)
    cell_count = int(counts.prod())
    mean = n / cell_count
    lag = frames_per_stride(sample, np.arange(sample.positions.shape[1]), float(np.max(space.sides / counts)) / 2)

    variances, in_dense, in_dilute = [], [], []
    for frame in evenly_spaced(thresholds.SNAPSHOTS, frames - 1 - lag):
        cells = _cells(sample, frame, counts)
        filling = np.bincount(cells, minlength=cell_count) / mean
        moves = space.nearest_image(sample.everyone[frame + lag] - sample.everyone[frame])
        variances.append(filling @ filling / cell_count - 1 - 1 / mean)
        in_dense.append(moves[filling[cells] > 1])
        in_dilute.append(moves[filling[cells] < 1 / 2])

    contrast = math.sqrt(max(sum(variances) / len(variances), 0.0))
    dense, dilute = np.concatenate(in_dense), np.concatenate(in_dilute)
    if min(len(dense), len(dilute)) < thresholds.FEWEST_IN_GAS * thresholds.SNAPSHOTS:
        return Separation(contrast, math.nan, math.nan)
    dense_move, dilute_move = (float(np.median(np.linalg.norm(moves, axis=1))) for moves in (dense, dilute))
    pace = dense_move / dilute_move if dilute_move else math.nan
    return Separation(contrast, pace, float(np.linalg.norm(unit(dilute).mean(axis=0))))


# Agreement among a few


def agree_beyond_chance(sample: Sample, members: Indices, lag: int, standard_errors: float) -> bool:
    """Whether the members' headings agree more than independent walkers' would, by this many standard errors.

    Walkers that seldom turn keep a chance agreement for long, so the standard error allows for how long a heading
    lasts. Headings that are all but equal count, however few they are.
    """
    starts = np.array(evenly_spaced(thresholds.SNAPSHOTS**2, len(sample.positions) - 1 - lag))[:, None]
    headings = unit(
        sample.space.nearest_image(sample.positions[starts + lag, members] - sample.positions[starts, members])
    )
    times, n, dimensions = headings.shape
    pairs = n * (n - 1) / 2
    mean_cosine = (np.square(headings.sum(axis=1)).sum() - np.square(headings).sum()) / (2 * pairs * times)
    flat = headings.reshape(times, -1)
    autocorrelations = flat @ flat.T / n
    error = math.sqrt(np.square(autocorrelations).mean() / (dimensions * pairs))
    return bool(mean_cosine > min(standard_errors * error, thresholds.PARALLEL))
