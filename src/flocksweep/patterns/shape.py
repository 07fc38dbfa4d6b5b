"""Sum up one group's shape and motion over a few stretches of the window."""

import math
from typing import NamedTuple

import numpy as np

from flocksweep.patterns import thresholds
from flocksweep.patterns.axes import principal_axes
from flocksweep.patterns.circuits import going_round, lane_gaps, sizes_and_travel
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
    pulsing: float
    outflow: float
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
        self.size = len(members)
        self.stretches = _stretches(tracks, members)
        shapes = [stretch.shape for stretch in self.stretches]
        self.shape = Shape(*[sum(values) / len(shapes) for values in zip(*shapes, strict=True)])

    def seems_to_change(self) -> bool:
        first, last = self.stretches[0].shape, self.stretches[-1].shape
        changes = first.travel - last.travel, first.circling - last.circling, first.turning - last.turning
        return max(map(abs, changes)) > thresholds.CHANGE

    def crossings(self) -> int:
        """How often the outward and returning lanes of a long circuit swap sides."""
        gaps = np.zeros(thresholds.LANE_SLICES)
        for offsets, axes, shape in self.stretches:
            more = lane_gaps(offsets, axes, shape.expanse)
            # Each stretch chooses for itself which end is which, and which side is up.
            gaps += max((more, -more, more[::-1], -more[::-1]), key=gaps.dot)
        sides = gaps[np.abs(gaps) > thresholds.LANES_APART * len(self.stretches)] > 0
        return int(np.count_nonzero(sides[1:] != sides[:-1]))


def _stretches(tracks: Tracks, members: Indices) -> list[Stretch]:
    positions, box, _ = tracks
    last = len(positions) - 1
    lag = frames_per_stride(positions, box, members, thresholds.STRIDE * expanse_of(positions, box, members))
    count = min(max(last // lag // thresholds.SHORTEST_STRETCH, 1), thresholds.MOST_STRETCHES)
    strides = min(last // lag // count, thresholds.LONGEST_STRETCH if count > 1 else last)
    starts = [(last - strides * lag) * which // max(count - 1, 1) for which in range(count)]
    return [
        _measure(*follow(positions, box, members, start, lag, strides), positions.shape[2] == 2, last / (strides * lag))
        for start in starts
    ]


def _measure(offsets: Floats, centres: Floats, flat: bool, stretches_in_window: float) -> Stretch:
    axes, elongation, depth = principal_axes(offsets, flat)
    expanse, pulsing, growth, path, centre_path, centre_move = sizes_and_travel(offsets, centres)
    travel, drift, outflow = (length / path if path > 0 else 0.0 for length in (centre_path, centre_move, growth))
    # Particles that coincide have no expanse, so any move at all is a long way.
    laps = stretches_in_window * path / (math.tau * max(expanse, 1e-6 * path)) if path > 0 else 0.0
    shape = Shape(expanse, travel, drift, elongation, depth, pulsing, outflow, laps, *going_round(offsets, axes))
    return Stretch(offsets, axes, shape)
