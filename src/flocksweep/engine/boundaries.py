"""Where particles may be: the box, walls and obstacles of a run, and keeping particles within the first two.

`position[axis][particle]` reads a flock's rows and a transposed array alike, so every form of model shares the
reflections.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocksweep.engine.lanes import Rows
from flocksweep.engine.parameters import OTHER_SIDES, WallShape, choices
from flocksweep.support.jit import inline, kernel
from flocksweep.trajectory import Box, Floats, box_of, nearest_image
from flocksweep.trajectory.walls import Circle, Rectangle, Walls

_FARTHEST = 1e150  # beyond this, squared distances are infinite
_MOST_BOUNCES = 8  # in one step
_JUST_INSIDE = 1 - 1e-12  # so that rounding leaves no one beyond a round wall
_WALL_SHAPES = choices(WallShape)

Obstacles = Callable[[Any], tuple[Walls, ...]]  # of the parameters


class Space(NamedTuple):
    """The space of a run. The box or the walls reach from 0 to the side along each axis."""

    dimensions: int
    sides: tuple[float, ...]  # none in open space
    wall_shape: str | None
    obstacles: tuple[Walls, ...] = ()

    @property
    def periods(self) -> tuple[float, ...]:
        """The period of each axis, which is 0 where the axis is not periodic."""
        if self.wall_shape == "channel":
            return (self.sides[0], 0.0, 0.0)[: self.dimensions]
        return self.sides if self.sides and not self.wall_shape else (0.0,) * self.dimensions

    @property
    def box(self) -> Box:
        """The periodic box, as a trajectory has it."""
        return box_of(self.periods)

    @property
    def walls(self) -> Walls | None:
        """The walls, as a trajectory has them."""
        if self.wall_shape == "round":
            return Circle(np.divide(self.sides, 2), self.sides[0] / 2)
        return Rectangle([0] * self.dimensions, self.sides) if self.wall_shape else None

    @property
    def is_oblong(self) -> bool:
        """Whether the axes differ, in their sides or in being periodic."""
        return len(set(self.sides)) > 1 or self.wall_shape == "channel"

    @property
    def confinement(self) -> tuple[Floats, Floats, bool]:
        """The last three arguments of `confine`."""
        return np.array(self.sides, float), np.array(self.periods, float), self.wall_shape == "round"

    def is_free(self, positions: Floats) -> NDArray[np.bool_]:
        """Test whether each position is within the walls, and outside every obstacle."""
        walls = self.walls
        is_free = walls.contains(positions) if walls else np.ones(positions.shape[:-1], bool)
        for obstacle in self.obstacles:
            is_free &= ~obstacle.contains(obstacle.centre + nearest_image(positions - obstacle.centre, self.box))
        return is_free


def _side_names(params: Any) -> list[str]:
    """The parameter that gives the side along each axis."""
    given = [name for name in params.other_sides() if vars(params)[name] is not None]
    return [name if name in given else "box" for name in ("box", *OTHER_SIDES)[: params.dimensions]]


def space_of(params: Any, obstacles: Obstacles | None = None) -> Space:
    """Return the space that a model's parameters describe."""
    shapes = obstacles(params) if obstacles else ()
    if getattr(params, "box", None) is None:
        return Space(params.dimensions, (), None, shapes)
    sides = tuple(float(getattr(params, name)) for name in _side_names(params))
    wall_shape = getattr(params, "walls", None)
    return Space(params.dimensions, sides, wall_shape if wall_shape in _WALL_SHAPES else None, shapes)


def ramped_sides(params: Any, parameter: str, values: Floats) -> Floats:
    """Return the sides at each value of a ramp, as (values, dimensions). There are no rows if it changes no side."""
    if parameter not in ("box", *params.other_sides()) or params.box is None:
        return np.empty((0, params.dimensions))
    params = params.model_copy(update={parameter: float(values[0])})
    follows_ramp = [name == parameter for name in _side_names(params)]
    return np.where(follows_ramp, np.reshape(values, (-1, 1)), space_of(params).sides)


@inline
def _folded(along: float, width: float) -> tuple[float, float]:
    """A coordinate mirrored into [0, width], and the direction that leads away from the last mirror."""
    crossings = along // width
    along -= crossings * width
    if along < 0 or along > width:  # from so far away that no digits are left
        along = width / 2
    outward = math.copysign(1.0, crossings)
    return (width - along, -outward) if crossings % 2 else (along, outward)


@inline
def reflect_in_square(position: Rows, velocity: Rows, n: int, sides: Floats) -> None:
    """Mirror whoever is beyond a wall of the rectangle or cuboid, and head them inward."""
    for axis in range(len(position)):
        places, speeds, width = position[axis], velocity[axis], sides[axis]
        for each in range(n):
            if places[each] < 0 or places[each] > width:
                places[each], inward = _folded(places[each], width)
                speeds[each] = math.copysign(speeds[each], inward)


@inline
def reflect_in_channel(position: Rows, velocity: Rows, n: int, sides: Floats) -> None:
    """Mirror whoever is beyond a wall of the channel, with their velocity.

    Heading them inward instead would thin out, near the walls, a model that turns after it moves.
    """
    for axis in range(1, len(position)):
        places, speeds, width = position[axis], velocity[axis], sides[axis]
        for each in range(n):
            if places[each] < 0 or places[each] > width:
                outward = math.copysign(1.0, places[each])
                places[each], inward = _folded(places[each], width)
                speeds[each] *= inward * outward


@inline
def _products(position: Rows, velocity: Rows, each: int, radius: float) -> tuple[float, float, float]:
    """x·x, x·v and v·v, where x is from the centre."""
    square = radial = speed_squared = 0.0
    for axis in range(len(position)):
        square += (position[axis][each] - radius) ** 2
        radial += (position[axis][each] - radius) * velocity[axis][each]
        speed_squared += velocity[axis][each] ** 2
    return square, radial, speed_squared


@inline
def reflect_in_circle(position: Rows, velocity: Rows, n: int, sides: Floats) -> None:
    """Bounce whoever is beyond the round wall as a billiard ball, from where its line of motion met the wall.

    Mirroring along the radius is simpler, but would drive everyone inward. It is used only for a particle that has
    turned since it crossed the wall, so that its line of motion does not lead back to the crossing.
    """
    width = sides[0]
    radius = width / 2
    for each in range(n):
        square, radial, speed_squared = _products(position, velocity, each, radius)
        for _ in range(_MOST_BOUNCES):
            discriminant = radial * radial - speed_squared * (square - radius * radius)
            if not (square > radius * radius and radial > 0 and discriminant > 0):
                break
            time_outside = (radial - math.sqrt(discriminant)) / speed_squared
            kick = 2 * math.sqrt(discriminant) / (radius * radius)
            for axis in range(len(position)):
                change = kick * (position[axis][each] - radius - time_outside * velocity[axis][each])
                position[axis][each] -= time_outside * change
                velocity[axis][each] -= change
            square, radial, speed_squared = _products(position, velocity, each, radius)
        if square > radius * radius:
            distance = math.sqrt(square)
            along, inward = _folded(radius + distance, width)
            kick = math.copysign(radial / distance, inward) - radial / distance
            for axis in range(len(position)):
                outward = (position[axis][each] - radius) / distance
                position[axis][each] = radius + (along - radius) * _JUST_INSIDE * outward
                velocity[axis][each] += kick * outward


@inline
def reflect_nowhere(position: Rows, velocity: Rows, n: int, sides: Floats) -> None:
    """Leave everyone as they are, in a space without walls."""
    pass


REFLECTIONS = {
    "round": reflect_in_circle,
    "square": reflect_in_square,
    "channel": reflect_in_channel,
    None: reflect_nowhere,
}


@kernel
def confine(
    positions: Floats, velocities: Floats, present: Any, sides: Floats, periods: Floats, is_round: bool
) -> bool:
    """Apply the boundaries to arrays of (n, dimensions), in place, and say whether all who are present are finite."""
    for each in range(positions.shape[0]):
        for axis in range(positions.shape[1]):
            along, period = positions[each, axis], periods[axis]
            if not present[each]:
                positions[each, axis] = velocities[each, axis] = math.nan
            elif not (abs(along) < _FARTHEST and math.isfinite(velocities[each, axis])):
                return False
            elif period and not 0 <= along < period:
                positions[each, axis] = along % period if along % period < period else 0.0
    if is_round:
        reflect_in_circle(positions.T, velocities.T, len(positions), sides)
    elif periods[0] and not periods[-1]:
        reflect_in_channel(positions.T, velocities.T, len(positions), sides)
    elif len(sides) and not periods[0]:
        reflect_in_square(positions.T, velocities.T, len(positions), sides)
    return True
