"""Sum up one group's shape and motion over a few stretches of the window."""

import math
from functools import cached_property

import numpy as np

from flocksweep.patterns import thresholds
from flocksweep.patterns.circuits import Stretch, going_round
from flocksweep.patterns.cohesion import Cohesion
from flocksweep.patterns.following import expanse_of, follow, frames_per_stride
from flocksweep.patterns.outline import Shape, measure_outline
from flocksweep.patterns.rows import Indices, spread_out
from flocksweep.patterns.sample import Sample


class Group:
    """Particles that stay together, and how they move. `room` is the side of their fair share of the box or arena."""

    def __init__(self, sample: Sample, members: Indices) -> None:
        self.sample, self.members, self.size = sample, members, len(members)
        _, n, self.dimensions = sample.positions.shape
        self.room = sample.side * (self.size / n) ** (1 / self.dimensions)
        self.expanse = expanse_of(sample, members)
        self.is_dense = self.expanse <= thresholds.FILLS * self.room

    @cached_property
    def stride(self) -> int:
        return frames_per_stride(self.sample, self.members, thresholds.STRIDE * self.expanse)

    @cached_property
    def stretches(self) -> list[Stretch]:
        last, lag = len(self.sample.positions) - 1, self.stride
        affordable = min(self.dimensions - 1 + math.ceil(last / 200), thresholds.SNAPSHOTS)  # 2 in a ramp's bin
        count = min(max(last // lag // thresholds.SHORTEST_STRETCH, 1), affordable)
        strides = min(last // lag // count, thresholds.LONGEST_STRETCH if count > 1 else last)
        return [self._measure(first, strides) for first in spread_out(count, last - strides * lag)]

    @cached_property
    def shape(self) -> Shape:
        """The mean over the stretches."""
        shapes = [stretch.shape for stretch in self.stretches]
        count = len(shapes)
        return shapes[0] if count == 1 else Shape._make([sum(values) / count for values in zip(*shapes, strict=True)])

    @cached_property
    def cohesion(self) -> Cohesion:
        return Cohesion(self.sample, self.members)

    def _measure(self, first: int, strides: int) -> Stretch:
        followed = follow(self.sample, self.members, first, self.stride, strides)
        share = strides * self.stride / (len(self.sample.positions) - 1)
        outline, axes = measure_outline(followed, self.dimensions, 1 / share)
        stretch = going_round(followed, axes, outline)
        long_and_steady = outline.elongation >= thresholds.ELONGATED and outline.pulsing < thresholds.STEADY
        if self.dimensions == 3 and long_and_steady and outline.travel < thresholds.IN_PLACE:
            # A bow's lanes lie side by side across the plane in which it is bent.
            from_the_side = going_round(followed, np.take(axes, [0, 2, 1], axis=2), outline)
            stretch = max(stretch, from_the_side, key=lambda view: max(view.shape.turning, view.shape.weaving))
        return stretch
