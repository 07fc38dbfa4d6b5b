"""One group of particles: its shape, as a mean over a few subwindows, and its cohesion over the whole window."""

import math
from functools import cached_property

import numpy as np

from flocksweep.patterns import thresholds
from flocksweep.patterns.population import Population
from flocksweep.patterns.sample import Indices, Sample, evenly_spaced, frames_per_stride, mean_move, moving_share, ratio
from flocksweep.patterns.shape import Shape, Subwindow, centre_tracks, expanse_of, measure_circuit, measure_outline
from flocksweep.patterns.structure import agree_beyond_chance, concentration
from flocksweep.trajectory import Floats


class Group:
    """Particles that stay together. Each measure is taken when a rule first asks for it.

    A group `is_dense` if its expanse is at most `widest`: far less than that of an even scatter over the group's fair
    share of the box or arena. In open space every group is dense.
    """

    def __init__(self, population: Population, members: Indices) -> None:
        self.population = population
        self.sample = population.sample
        self.dimensions = population.dimensions
        self.members = members
        self.size = len(members)
        self.widest = thresholds.SPARSE * self.sample.space.side_of_share(self.size / population.size)
        if population.is_few:  # a few scattered particles are often close together by chance
            self.widest *= 1 - 1 / population.size
        self.expanse = expanse_of(self.sample, members)
        self.is_dense = self.expanse <= self.widest

    @cached_property
    def spans_box(self) -> bool:
        """Whether the members reach most of the way round a periodic axis, so that they have no true centre."""
        periods = self.sample.space.periods
        axes = [axis for axis, period in enumerate(periods) if 0 < thresholds.SMALL_IN_BOX * period <= self.expanse]
        return bool(axes) and concentration(self.sample, self.members, axes) < thresholds.SPANS

    @property
    def is_compact(self) -> bool:
        """Whether the group is dense and has a true centre."""
        return self.is_dense and not self.spans_box

    @property
    def mostly_rests(self) -> bool:
        """Whether most members rest, so that the group's measures describe only the few that move."""
        positions, periods = self.sample.positions, self.sample.space.periods
        return moving_share(positions, periods, self.members, self.stride, np.zeros(self.size)) < 1 / 2

    @cached_property
    def may_agree_by_chance(self) -> bool:
        """Whether there are so few particles that independent walkers could agree as well as the members do."""
        if not self.population.is_few:
            return False
        # To have kept together for a long way is evidence too.
        has_gone_far = self.shape.laps >= thresholds.CIRCUIT_LAPS and self.shape.travel >= thresholds.TRAVELS
        standard_errors = thresholds.STANDARD_ERRORS if has_gone_far else thresholds.BEYOND_CHANCE
        return not agree_beyond_chance(self.sample, self.members, self.stride, standard_errors)

    @cached_property
    def stride(self) -> int:
        """The number of frames between two measured frames."""
        return frames_per_stride(self.sample, self.members, thresholds.STRIDE * self.expanse)

    @cached_property
    def subwindows(self) -> list[Subwindow]:
        """A few parts of the window, each about a lap long, with the group's shape in each."""
        last_frame = len(self.sample.positions) - 1
        all_strides = last_frame // self.stride
        # Measuring must stay cheap beside simulating, so a 2D window of 200 frames has at most two subwindows.
        most = min(self.dimensions - 1 + math.ceil(last_frame / 200), thresholds.MOST_SUBWINDOWS)
        count = min(max(all_strides // thresholds.SHORTEST_SUBWINDOW, 1), most)
        strides = all_strides if count == 1 else min(all_strides // count, thresholds.LONGEST_SUBWINDOW)
        starts = evenly_spaced(count, last_frame - strides * self.stride)
        return [self._measure_subwindow(first, strides) for first in starts]

    @cached_property
    def shape(self) -> Shape:
        """The mean of each measure over the subwindows."""
        shapes = [subwindow.shape for subwindow in self.subwindows]
        count = len(shapes)
        if count == 1:
            return shapes[0]
        return Shape._make([sum(values) / count for values in zip(*shapes, strict=True)])

    @cached_property
    def cohesion(self) -> "Cohesion":
        """The measures of whether the members stay together and mix."""
        return Cohesion(self.sample, self.members)

    def _measure_subwindow(self, first: int, strides: int) -> Subwindow:
        tracks = centre_tracks(self.sample, self.members, first, self.stride, strides)
        share_of_window = strides * self.stride / (len(self.sample.positions) - 1)
        outline, axes = measure_outline(tracks, self.dimensions, share_of_window)
        subwindow = measure_circuit(tracks, axes, outline)
        if self.dimensions == 3 and outline.is_elongated and outline.is_steady and outline.travel < thresholds.IN_PLACE:
            # A circuit that is bent like a bow is best seen in the plane of its long and its short axis.
            from_the_side = measure_circuit(tracks, np.take(axes, [0, 2, 1], axis=2), outline)
            subwindow = max(subwindow, from_the_side, key=lambda view: max(view.shape.turning, view.shape.weaving))
        return subwindow


class Cohesion:
    """Whether a group's members stay together and mix. In open space, nothing else tells a swarm from a scatter."""

    def __init__(self, sample: Sample, members: Indices) -> None:
        frames, _, dimensions = sample.positions.shape
        lag = (frames - 1) // thresholds.FEWEST_STRIDES
        tracks = centre_tracks(sample, members, 0, lag, (frames - 1) // lag)
        self._sample = sample
        self._members = members
        self._offsets = tracks.offsets[:dimensions, :, : tracks.n]  # axis, stride, member
        self._positions = self._offsets + tracks.centres[:dimensions]

    @cached_property
    def _mean_offsets(self) -> Floats:
        return self._offsets.mean(axis=1)

    @property
    def only_jitters(self) -> bool:
        """Whether the members stand still, or move as far in one frame as they ever get from their mean places."""
        home_range = math.sqrt(_squared_lengths(self._offsets - self._mean_offsets[:, None]).mean())
        return not 0 < mean_move(self._sample.positions, self._sample.space.periods, self._members, 1) < home_range

    @property
    def coupling(self) -> float:
        """How much the members move together; 1 if they move independently."""
        return _coupling(np.diff(self._positions, axis=1))

    @property
    def radial_coupling(self) -> float:
        """How much the members move outward and inward together; 1 if they move independently."""
        return _coupling(np.diff(np.sqrt(_squared_lengths(self._offsets)), axis=0))

    @property
    def escape(self) -> tuple[float, float]:
        """The growth of the squared offsets divided by the squared moves, and its standard error.

        It is 0 for members that are held together, and 1 or more for free walkers.
        """
        first, last = self._offsets[:, 0], self._offsets[:, -1]
        growth = _squared_lengths(last) - _squared_lengths(first)
        squared_moves = _squared_lengths(last - first)
        total = float(squared_moves.sum())
        escape = ratio(float(growth.sum()), total)
        return escape, ratio(float(np.linalg.norm(growth - escape * squared_moves)), total)

    @property
    def mixing(self) -> float:
        """The share of sightings in which a member is nearer to another member's mean place than to its own."""
        snapshots = self._offsets[:, :: self._offsets.shape[1] // thresholds.SNAPSHOTS]
        # The mean place m that is nearest to x has the largest x·m − m²/2.
        nearness = snapshots.transpose(1, 2, 0) @ self._mean_offsets
        nearness -= _squared_lengths(self._mean_offsets) / 2
        return float(np.mean(nearness.argmax(axis=2) != np.arange(snapshots.shape[2])))

    @cached_property
    def kurtosis(self) -> float:
        """Mardia's kurtosis of all the positions, divided by a Gaussian cloud's. A sharp edge makes it low."""
        points = self._positions.reshape(len(self._positions), -1)
        points = points - points.mean(axis=1, keepdims=True)
        variances, axes = np.linalg.eigh(points @ points.T / points.shape[1])
        nonzero = variances > 1e-12 * variances[-1]
        whitened = (axes[:, nonzero] / np.sqrt(variances[nonzero])).T @ points
        rank = int(nonzero.sum())
        return ratio(float(np.mean(_squared_lengths(whitened) ** 2)), rank * (rank + 2))


def _squared_lengths(vectors: Floats) -> Floats:
    """The squared lengths of vectors whose components lie along the first axis."""
    return np.einsum("k...,k...->...", vectors, vectors)


def _coupling(moves: Floats) -> float:
    """The square of the members' summed moves, divided by the sum of their squares. Members lie along the last axis."""
    summed = moves.sum(axis=-1)
    return ratio(float(np.vdot(summed, summed)), float(np.vdot(moves, moves)))
