"""Where particles start."""

from typing import Any

import numpy as np

from flocksweep.engine.boundaries import boundary_arguments, confine, space_of
from flocksweep.support.errors import InputError
from flocksweep.trajectory import Floats, unit
from flocksweep.trajectory.walls import Circle


def scattered(params: Any, random: np.random.Generator) -> tuple[Floats, Floats]:
    """The usual start: uniform in a square or cube, with random unit headings.

    Within walls the region has their shape and their centre.
    """
    side, walls = getattr(params, "start_side", None) or params.box, space_of(params)[1]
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
    second = "velocities" if inertial else "headings"
    try:
        positions, velocities = (np.array(part, np.float64, order="C") for part in start)
    except (TypeError, ValueError):
        raise InputError(f"start must give a pair of arrays, (positions, {second})") from None
    for name, part in (("positions", positions), (second, velocities)):
        if part.shape != (params.n, params.dimensions):
            shape = (params.n, params.dimensions)
            suggestion = "; set `dimensions`" * (part.shape == (params.n, 5 - params.dimensions))
            raise InputError(
                f"start: the {name} must have the shape (n, dimensions) = {shape}, not {part.shape}{suggestion}"
            )
        if not np.isfinite(part).all():
            raise InputError(f"start: the {name} must be finite")
    if not (inertial or velocities.any(axis=1).all()):
        raise InputError("start: a heading of length zero points nowhere")
    return positions, velocities


def given_start(start: Any, params: Any, inertial: bool) -> tuple[Floats, Floats]:
    """A caller's own, whose headings may have any length."""
    positions, velocities = checked_start(start, params, inertial)
    return positions, velocities if inertial else unit(velocities)


def within_bounds(positions: Floats, velocities: Floats, params: Any) -> tuple[Floats, Floats]:
    """Wrapped into the box, or mirrored in the walls."""
    box, walls = space_of(params)
    if walls:
        confine(positions, velocities, np.ones(params.n, bool), *boundary_arguments(params))
    elif box and not 0 <= positions.min() <= positions.max() < box:
        positions = np.where(positions % box < box, positions % box, 0.0)
    return positions, velocities
