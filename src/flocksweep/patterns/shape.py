"""Sum up one group's shape and motion over a few stretches of the window."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from flocksweep.patterns import thresholds
from flocksweep.patterns.axes import from_the_side, principal_axes
from flocksweep.patterns.circuits import going_round, lane_gaps, mean_shift, sizes_and_travel
from flocksweep.patterns.following import expanse_of, follow, frames_per_stride
from flocksweep.patterns.neighbours import Indices
from flocksweep.patterns.tracks import Tracks
from flocksweep.trajectory import Floats


class Shape(NamedTuple):
    """A group's measures; docs/patterns.md defines them. Only `expanse` has a unit."""

    expanse: float
    travel: float
    drift: float
    elongation: float
    depth: float
    halo: float
    pulsing: float
    outflow: float
    roaming: float
    laps: float
    circling: float
    turning: float
    weaving: float
    circling_agreement: float
    turning_agreement: float
    weaving_agreement: float


class Stretch(NamedTuple):
    """Part of the window, seen from the group's centre."""

    offsets: Floats
    axes: Floats
    shape: Shape


class Group:
    """Particles that stay together, and how they move."""

    def __init__(self, tracks: Tracks, members: Indices) -> None:
        self.tracks, self.members, self.size = tracks, members, len(members)
        _, n, dimensions = tracks.positions.shape
        self.room = tracks.box * (self.size / n) ** (1 / dimensions) if tracks.box else math.inf
        self.expanse = expanse_of(tracks.positions, tracks.box, members)
        self.is_dense = self.expanse <= thresholds.FILLS_BOX * self.room

    @cached_property
    def stretches(self) -> list[Stretch]:
        return _stretches(self.tracks, self.members, self.expanse)

    @cached_property
    def shape(self) -> Shape:
        """The mean over the stretches."""
        shapes = [stretch.shape for stretch in self.stretches]
        return Shape(*[sum(values) / len(shapes) for values in zip(*shapes, strict=True)])

    def crossings(self) -> int:
        """How often the outward and returning lanes of a long circuit swap sides."""
        gaps = np.zeros(thresholds.LANE_SLICES)
        for offsets, axes, shape in self.stretches:
            more = lane_gaps(offsets, axes, shape.expanse, shape.weaving > shape.turning)
            # Each stretch chooses for itself which end is which, and which side is up.
            gaps += max((more, -more, more[::-1], -more[::-1]), key=gaps.dot)
        sides = gaps[np.abs(gaps) > thresholds.LANES_APART * len(self.stretches)] > 0
        return int(np.count_nonzero(sides[1:] != sides[:-1]))


def _stretches(tracks: Tracks, members: Indices, expanse: float) -> list[Stretch]:
    positions, box, _ = tracks
    last = len(positions) - 1
    lag = frames_per_stride(positions, box, members, thresholds.STRIDE * expanse)
    affordable = min(positions.shape[2] - 1 + math.ceil(last / 200), thresholds.MOST_STRETCHES)  # 2 in a ramp's bin
    count = min(max(last // lag // thresholds.SHORTEST_STRETCH, 1), affordable)
    strides = min(last // lag // count, thresholds.LONGEST_STRETCH if count > 1 else last)
    starts = [(last - strides * lag) * which // max(count - 1, 1) for which in range(count)]
    return [
        _measure(*follow(positions, box, members, start, lag, strides), positions.shape[2] == 2, last / (strides * lag))
        for start in starts
    ]


def _measure(offsets: Floats, centres: Floats, flat: bool, stretches_in_window: float) -> Stretch:
    axes, elongation, depth, mean_square = principal_axes(offsets, flat)
    expanse, pulsing, growth, path, centre_path, centre_move = sizes_and_travel(offsets, centres)
    lengths = centre_path, centre_move, growth, mean_shift(offsets)
    travel, drift, outflow, roaming = (length / path if path > 0 else 0.0 for length in lengths)
    # Particles that coincide have no expanse, so any move at all is a long way.
    laps = stretches_in_window * path / (math.tau * max(expanse, 1e-6 * path)) if path > 0 else 0.0
    halo = math.sqrt(max(mean_square / expanse**2 - 1, 0.0)) if expanse**2 > 0 else 0.0
    outline = expanse, travel, drift, elongation, depth, halo, pulsing, outflow, roaming, laps
    views = [axes]
    if not flat and elongation >= thresholds.ELONGATED and pulsing < thresholds.STEADY and travel < thresholds.IN_PLACE:
        views.append(from_the_side(axes))  # a bow's lanes lie side by side across the plane in which it is bent
    stretches = [Stretch(offsets, view, Shape(*outline, *going_round(offsets, view))) for view in views]
    return max(stretches, key=lambda stretch: max(stretch.shape.turning, stretch.shape.weaving))
