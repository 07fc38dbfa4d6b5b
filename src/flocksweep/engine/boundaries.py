"""Where particles may be: starting them within their box or walls, and keeping them there after each step.

`position[axis][particle]` reads a flock's rows and a transposed array alike, so every form of model shares the
reflections.
"""

import math
from typing import Any

import numpy as np

from flocksweep.engine.lanes import Rows
from flocksweep.support.errors import InputError
from flocksweep.support.jit import inline, kernel
from flocksweep.trajectory import Floats, unit
from flocksweep.trajectory.walls import Circle, Rectangle, Walls

_FARTHEST = 1e150  # beyond this, squared distances are infinite
_MOST_BOUNCES = 8  # in one step
_JUST_INSIDE = 1 - 1e-12  # so that rounding leaves no one beyond a round wall


def space_of(params: Any) -> tuple[float | None, Walls | None]:
    """Return the side of the periodic box and the walls. At least one of the two is None."""
    box = getattr(params, "box", None)
    shape = getattr(params, "walls", None)
    if box is not None and shape == "round":
        return None, Circle([box / 2] * params.dimensions, box / 2)
    if box is not None and shape == "square":
        return None, Rectangle([0] * params.dimensions, [box] * params.dimensions)
    return box, None


@inline
def _folded(along: float, width: float) -> tuple[float, float]:
    """A coordinate mirrored into [0, width], and the direction that leads away from the last mirror."""
    crossings = along // width
    along -= crossings * width
    outward = math.copysign(1.0, crossings)
    return (width - along, -outward) if crossings % 2 else (along, outward)


@inline
def reflect_in_square(position: Rows, velocity: Rows, n: int, width: float) -> None:
    """Mirror whoever is beyond a wall of the square or cube, and head them inward."""
    for axis in range(len(position)):
        for each in range(n):
            if position[axis][each] < 0 or position[axis][each] > width:
                position[axis][each], inward = _folded(position[axis][each], width)
                velocity[axis][each] = math.copysign(velocity[axis][each], inward)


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
def reflect_in_circle(position: Rows, velocity: Rows, n: int, width: float) -> None:
    """Bounce whoever is beyond the round wall as a billiard ball, from where its line of motion met the wall.

    Mirroring along the radius is simpler, but would drive everyone inward. It is used only for a particle that has
    turned since it crossed the wall, so that its line of motion does not lead back to the crossing.
    """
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
def reflect_nowhere(position: Rows, velocity: Rows, n: int, width: float) -> None:
    """Leave everyone as they are, in a space without walls."""
    pass


REFLECTIONS = {Circle: reflect_in_circle, Rectangle: reflect_in_square, type(None): reflect_nowhere}


@kernel
def confine(positions: Floats, velocities: Floats, present: Any, width: float, periodic: bool, is_round: bool) -> bool:
    """Apply the boundaries to arrays of (n, dimensions), in place, and say whether all who are present are finite."""
    for each in range(positions.shape[0]):
        for axis in range(positions.shape[1]):
            along = positions[each, axis]
            if not present[each]:
                positions[each, axis] = velocities[each, axis] = math.nan
            elif not (abs(along) < _FARTHEST and math.isfinite(velocities[each, axis])):
                return False
            elif periodic and not 0 <= along < width:
                positions[each, axis] = along % width if along % width < width else 0.0
    if is_round:
        reflect_in_circle(positions.T, velocities.T, len(positions), width)
    elif width and not periodic:
        reflect_in_square(positions.T, velocities.T, len(positions), width)
    return True


def boundary_arguments(params: Any) -> tuple[float, bool, bool]:
    """Return the last three arguments of `confine`: `width`, `periodic` and `is_round`."""
    box, walls = space_of(params)
    return float(getattr(params, "box", None) or 0), box is not None, isinstance(walls, Circle)


# Starts


def scattered(params: Any, random: np.random.Generator) -> tuple[Floats, Floats]:
    """Draw the usual start: uniform in a square or cube, with random unit headings.

    Parameters
    ----------
    params : Parameters
        The region's side is `start_side`, or else `box`. Within walls the region has their shape and their centre.
    random : numpy.random.Generator

    Returns
    -------
    positions, headings : ndarray of shape (n, dimensions)
    """
    side = getattr(params, "start_side", None) or params.box
    _, walls = space_of(params)
    shape = (params.n, params.dimensions)
    if isinstance(walls, Circle):
        inside = unit(random.standard_normal(shape)) * random.random((params.n, 1)) ** (1 / params.dimensions)
        positions = walls.radius + min(side, params.box) / 2 * inside
    elif walls:
        positions = params.box / 2 + min(side, params.box) * (random.random(shape) - 0.5)
    else:
        positions = side * random.random(shape)
    return positions, unit(random.standard_normal(shape))


def ordered(positions: Floats, velocities: Floats) -> tuple[Floats, Floats]:
    """The same places and speeds, with everyone heading along the first axis."""
    return positions, np.linalg.norm(velocities, axis=1, keepdims=True) * np.eye(1, velocities.shape[1])


def checked_start(start: Any, params: Any, inertial: bool) -> tuple[Floats, Floats]:
    """Return a start as two new arrays of doubles, or raise an InputError that says what is wrong with it."""
    second = "velocities" if inertial else "headings"
    try:
        positions, velocities = (np.array(part, np.float64, order="C") for part in start)
    except (TypeError, ValueError):
        raise InputError(f"start must give a pair of arrays, (positions, {second})") from None
    shape = (params.n, params.dimensions)
    for name, part in (("positions", positions), (second, velocities)):
        if part.shape != shape:
            message = f"start: the {name} must have the shape (n, dimensions) = {shape}, not {part.shape}"
            if part.shape in ((params.n, 2), (params.n, 3)):
                message += "; set `dimensions`"
            raise InputError(message)
        if not np.isfinite(part).all():
            raise InputError(f"start: the {name} must be finite")
    if not (inertial or velocities.any(axis=1).all()):
        raise InputError("start: a heading of length zero points nowhere")
    return positions, velocities


def given_start(start: Any, params: Any, inertial: bool) -> tuple[Floats, Floats]:
    """Check a start that a caller gave, and scale its headings to length one."""
    positions, velocities = checked_start(start, params, inertial)
    return positions, velocities if inertial else unit(velocities)


def within_bounds(positions: Floats, velocities: Floats, params: Any) -> tuple[Floats, Floats]:
    """Return the start wrapped into the box, or mirrored in the walls."""
    box, walls = space_of(params)
    if walls:
        confine(positions, velocities, np.ones(params.n, bool), *boundary_arguments(params))
    elif box and not 0 <= positions.min() <= positions.max() < box:
        positions = np.where(positions % box < box, positions % box, 0.0)
    return positions, velocities
