"""The space that a trajectory lies in: open, within walls, periodic, or periodic along some axes only."""

import math
from typing import NamedTuple

import numpy as np

from flocksweep.engine.lanes import Lanes, component, rint, vector_like
from flocksweep.support.jit import inline
from flocksweep.trajectory import Floats, Trajectory, nearest_image, sides_of
from flocksweep.trajectory.walls import Circle

Periods = tuple[float, float, float]  # the side of the box along x, y and z; 0 along an axis that is not periodic
OPEN: Periods = (0.0, 0.0, 0.0)


class Space(NamedTuple):
    """A side and a period for each axis."""

    sides: tuple[float, ...]  # of the box or arena; infinite in open space
    periods: Periods = OPEN

    @property
    def is_periodic(self) -> bool:
        """Whether any axis is periodic."""
        return self.periods != OPEN

    @property
    def is_open(self) -> bool:
        """Whether the particles are free to go any distance apart."""
        return math.inf in self.sides

    @property
    def is_arena(self) -> bool:
        """Whether there are walls all round."""
        return not self.is_periodic and not self.is_open

    def nearest_image(self, offsets: Floats) -> Floats:
        """Take each offset the shortest way along the periodic axes."""
        periods = self.periods[: len(self.sides)]
        if len(set(periods)) == 1:  # NumPy is much quicker with one number than with one for each axis
            return nearest_image(offsets, periods[0] or None)
        return nearest_image(offsets, periods)

    def sides_of_share(self, share: float) -> list[float]:
        """Find the sides of the most compact block that holds this share of the space. It fills a narrow axis."""
        if self.is_open:
            return list(self.sides)
        volume = share * math.prod(self.sides)
        sides: list[float] = []
        for side in sorted(self.sides):
            sides.append(min(side, volume ** (1 / (len(self.sides) - len(sides)))))
            volume /= sides[-1]
        return sides

    def side_of_share(self, share: float) -> float:
        """Find the side of a square or cube in which an even scatter is as wide as in this share of the space."""
        return math.hypot(*self.sides_of_share(share)) / math.sqrt(len(self.sides))


def space_of(trajectory: Trajectory) -> Space:
    """Read the space from a trajectory's box and walls."""
    sides, is_periodic = sides_of(trajectory)
    if isinstance(trajectory.walls, Circle):
        # In a square or cube of this side, an even scatter has the same mean squared distance to its centre.
        sides = np.full(len(sides), trajectory.walls.radius * math.sqrt(12 / (len(sides) + 2)))
    x, y, z = [*np.where(is_periodic, sides, 0.0).tolist(), 0.0][:3]
    return Space(tuple(sides.tolist()), (x, y, z))


@inline
def wrap_lanes(offsets: Lanes, periods: Periods) -> Lanes:
    """Take the nearest periodic image of eight offsets at once."""
    x = _wrap_component(component(offsets, 0), periods[0])
    y = _wrap_component(component(offsets, 1), periods[1])
    z = _wrap_component(component(offsets, 2), periods[2])
    return vector_like(offsets, x, y, z)


@inline
def _wrap_component(offsets: Lanes, period: float) -> Lanes:
    return offsets - period * rint(offsets * (1 / period)) if period > 0 else offsets
