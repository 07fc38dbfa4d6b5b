"""Measures of all the particles, whether or not they form groups: their spacing, and the order of their headings.

The sample is small, so the kernels compare every pair.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocksweep.engine.lanes import WIDTH, bits_of_single, dot, lane_numbers, load, repeat, store, where, zeros_like
from flocksweep.patterns import thresholds
from flocksweep.patterns.fragments import Fragments
from flocksweep.patterns.sample import (
    Sample,
    Singles,
    as_rows,
    choose_particles,
    evenly_spaced,
    frames_per_stride,
    take_snapshots,
    xyz,
)
from flocksweep.patterns.space import OPEN, Periods, wrap_lanes
from flocksweep.patterns.structure import Traffic, agree_beyond_chance
from flocksweep.support.jit import kernel
from flocksweep.trajectory import Floats, unit


class Order(NamedTuple):
    """The order parameters of a population."""

    common_direction: float  # the length of the mean heading
    local_order: float  # the mean cosine between a particle's heading and its neighbours'
    single_file: float  # the share of the squared offsets to its neighbours that lies along a particle's heading


class Population:
    """All the particles of a sample.

    A particle's *neighbourhood* is the ball that holds its few nearest neighbours. `neighbourhoods` holds the median
    radius of that ball early and late in the window, and `neighbourhood` is the larger of the two.
    """

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        frames, self.size, self.dimensions = sample.positions.shape
        self.is_few = self.size < thresholds.FEW
        self.snapshots = take_snapshots(sample.positions, evenly_spaced(thresholds.SNAPSHOTS, frames - 1))
        rank = max(2, round(thresholds.NEIGHBOURHOOD_SHARE * self.size))
        early, self._late = (
            squared_neighbour_distances(self.snapshots, snapshot, self.size, sample.space.periods, rank)
            for snapshot in (1, thresholds.SNAPSHOTS - 2)
        )
        self.neighbourhoods = self._median_distance(early[-1]), self._median_distance(self._late[-1])
        self.neighbourhood = max(self.neighbourhoods)
        self.measured_order: Order | None = None

    def _median_distance(self, squares: Singles) -> float:
        # The upper median. A library's median would make the whole classifier at least 4% slower.
        return math.sqrt(np.sort(squares[: self.size])[self.size // 2])

    def nearest_distance(self) -> float:
        """Measure the median distance from a particle to its nearest neighbour, late in the window."""
        return self._median_distance(self._late[1])

    @cached_property
    def stride(self) -> int:
        """The number of frames over which a heading is taken."""
        # A longer move would be bent by the walls of a narrow space, or be taken the wrong way round the box.
        length = min(thresholds.ORDER_STRIDE * self.neighbourhood, min(self.sample.space.sides) / 4)
        return frames_per_stride(self.sample, np.arange(self.size), length)

    @cached_property
    def _points_and_moves(self) -> tuple[Floats, Floats]:
        positions, lag = self.sample.positions, self.stride
        frames = len(positions)
        count = thresholds.ORDER_SNAPSHOTS * min(math.ceil(frames / 250), 4)  # longer windows can afford more
        starts = np.array(evenly_spaced(count, frames - 1 - lag))
        return positions[starts + lag // 2], self.sample.space.nearest_image(
            positions[starts + lag] - positions[starts]
        )

    def order(self) -> Order:
        """Return the order parameters. The first call measures them, and keeps them in `measured_order`."""
        if self.measured_order is None:
            self.measured_order = measure_order(*self._points_and_moves, self.sample.space.periods)
        return self.measured_order

    def direction_between_frames(self) -> float:
        """Measure the common direction with headings taken over one frame, so that no noise is averaged away."""
        positions = self.sample.positions
        starts = np.array(evenly_spaced(thresholds.SNAPSHOTS, len(positions) - 2))
        headings = unit(self.sample.space.nearest_image(positions[starts + 1] - positions[starts]))
        return float(np.linalg.norm(headings.sum(axis=1), axis=1).mean()) / self.size

    @cached_property
    def traffic(self) -> Traffic:
        """The measures of motion along one axis."""
        points, moves = self._points_and_moves
        return Traffic(points, unit(moves), self.sample.space)

    @cached_property
    def may_agree_by_chance(self) -> bool:
        """Whether there are so few particles that independent walkers could agree as well as they do."""
        everyone = np.arange(self.size)
        return self.is_few and not agree_beyond_chance(self.sample, everyone, self.stride, thresholds.BEYOND_CHANCE)


def order_of_passers_by(fragments: Fragments) -> tuple[Order, Traffic] | None:
    """Measure the order among the particles that are present, with each frame weighted by their number.

    Return None if most particles are seen in frames that hold too few for a group.
    """
    positions, first, last = fragments.positions, fragments.first, fragments.last
    typical_stay = min(np.median(last - first), len(positions))
    lag = max(1, int(typical_stay / thresholds.SNAPSHOTS))
    sightings = 0
    orders, weights, places, headings = [], [], [], []
    for frame in evenly_spaced(thresholds.SNAPSHOTS**2, len(positions) - 1 - lag):
        present = fragments.column[(first <= frame) & (frame + lag <= last)]
        sightings += len(present)
        if len(present) >= thresholds.FEWEST_MEMBERS:
            points = positions[frame, present]
            moves = positions[frame + lag, present] - points
            chosen = choose_particles(moves)
            orders.append(measure_order(points[None, chosen], moves[None, chosen], OPEN))
            weights.append(len(present))
            places.append(points[chosen])
            headings.append(unit(moves[chosen]))
    if sum(weights) <= thresholds.MAJORITY * sightings:
        return None
    return Order(*np.average(orders, axis=0, weights=weights).tolist()), Traffic(places, headings, fragments.space)


def measure_order(positions: Floats, moves: Floats, periods: Periods) -> Order:
    """Measure the order parameters, as means over all the given frames."""
    frames, n, _ = positions.shape
    points = take_snapshots(positions, range(frames))
    headings = as_rows(unit(moves))
    neighbours = max(2, round(thresholds.ORDER_SHARE * n))
    per_particle = np.empty((2, *headings.shape[1:]), np.float32)
    for snapshot in range(frames):
        squared_reach = squared_neighbour_distances(points, snapshot, n, periods, neighbours)[-1]
        _compare_with_neighbours(points, headings, snapshot, n, periods, squared_reach, per_particle)
    common_direction = np.linalg.norm(headings.sum(axis=2), axis=0).mean() / n
    local_order, single_file = per_particle[..., :n].mean(axis=(1, 2)).tolist()
    return Order(float(common_direction), local_order, single_file)


def squared_neighbour_distances(points: Singles, snapshot: int, n: int, periods: Periods, rank: int) -> Singles:
    """Return padded rows of squared distances. Row k has each particle's to its k-th nearest, up to `rank`."""
    nearest = np.empty((rank + 1, points.shape[2]), np.float32)  # the nearest of all is the particle itself
    nearest.fill(np.inf)
    _keep_nearest(points, snapshot, n, periods, nearest.view(np.int32))
    return nearest


@kernel
def _keep_nearest(points: Singles, snapshot: int, n: int, periods: Periods, nearest: NDArray[np.int32]) -> None:
    """Keep each particle's smallest squared distances in its column of `nearest`, by insertion sort.

    Positive floats keep their order when their bits are read as integers, which are quicker to compare.
    """
    rows = xyz(points)
    width = points.shape[2]
    for i in range(n):
        other = repeat(rows, snapshot * width + i)
        for j in range(0, width, WIDTH):
            offset = wrap_lanes(load(rows, snapshot * width + j) - other, periods)
            new = bits_of_single(dot(offset, offset))
            for rank in range(len(nearest)):
                old = load(nearest, rank * width + j)
                store(nearest, rank * width + j, where(new < old, new, old), WIDTH)
                new = where(old < new, new, old)


@kernel
def _compare_with_neighbours(
    points: Singles, headings: Singles, snapshot: int, n: int, periods: Periods, squared_reach: Singles, order: Singles
) -> None:
    """Fill in each particle's local order in `order[0, snapshot]`, and its single file in `order[1, snapshot]`."""
    _, snapshots, width = points.shape
    rows, directions = xyz(points), xyz(headings)
    first = snapshot * width
    for i in range(0, width, WIDTH):
        here = load(rows, first + i)
        heading = load(directions, first + i)
        limit = load(squared_reach, i)
        count = cosines = squares_ahead = squares = zeros_like(limit)
        for other in range(n):
            offset = wrap_lanes(here - repeat(rows, first + other), periods)
            ahead = dot(offset, heading)
            square = dot(offset, offset)
            is_another = (lane_numbers() < other - i) | (lane_numbers() > other - i)
            near = (square <= limit) & is_another
            count += where(near, zeros_like(limit) + 1, 0)
            cosines += where(near, dot(heading, repeat(directions, first + other)), 0)
            squares_ahead += where(near, ahead * ahead, 0)
            squares += where(near, square, 0)
        store(order, first + i, cosines / count, WIDTH)
        store(order, snapshots * width + first + i, where(squares > 0, squares_ahead / squares, 0), WIDTH)
