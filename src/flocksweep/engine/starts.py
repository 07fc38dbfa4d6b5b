"""Where particles begin: the usual random start, the checks of a given one, and bringing it within its space."""

from collections.abc import Callable
from typing import Any

import numpy as np

from flocksweep.engine.boundaries import Space, confine, space_of
from flocksweep.engine.obstacles import out_of_obstacles
from flocksweep.support.errors import InputError
from flocksweep.trajectory import Floats, unit

_MOST_DRAWS = 200  # of a random start, for the particles that fall in obstacles
_FRAMES_BACK = 5  # an older sighting says little about where a particle is


def scattered(params: Any, random: np.random.Generator) -> tuple[Floats, Floats]:
    """Draw the usual start: uniform in a region, with random unit headings.

    Parameters
    ----------
    params : Parameters
        The region's side is `start_side`, or else it is the whole box. Within walls the region has their shape and
        their centre.
    random : numpy.random.Generator

    Returns
    -------
    positions, headings : ndarray of shape (n, dimensions)
    """
    side: Any = getattr(params, "start_side", None) or params.box
    space = space_of(params)
    shape = (params.n, params.dimensions)
    if space.is_oblong:
        side = np.array(space.sides) if side == params.box else np.minimum(side, space.sides)
    if space.wall_shape == "round":
        inside = unit(random.standard_normal(shape)) * random.random((params.n, 1)) ** (1 / params.dimensions)
        positions = params.box / 2 + min(side, params.box) / 2 * inside
    elif space.wall_shape:
        positions = np.divide(space.sides, 2) + np.minimum(side, space.sides) * (random.random(shape) - 0.5)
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


def last_seen(vectors: Floats) -> Floats:
    """Give the last frame of positions or velocities, with each gap filled from one of the few frames before it."""
    last = vectors[-1].copy()
    for frame in vectors[-2 : -2 - _FRAMES_BACK : -1]:
        is_missing = np.isnan(last).any(axis=1)
        last[is_missing] = frame[is_missing]
    return last


def without_gaps(start: Any, inertial: bool) -> Any:
    """Fill the gaps in a frame of a recording. Anything that is not such a frame is returned as it is.

    A missing particle is put beside one that is seen, at half of that one's distance to its nearest neighbour. A
    particle without a heading takes that of its nearest neighbour.
    """
    try:
        positions, velocities = (np.array(part, np.float64) for part in start)
    except (TypeError, ValueError):
        return start
    if positions.ndim != 2 or positions.shape != velocities.shape:
        return start
    has_place = ~np.isnan(positions).any(axis=1)
    has_heading = has_place & ~np.isnan(velocities).any(axis=1) & (inertial | velocities.any(axis=1))
    if has_heading.all() or not has_heading.any() or np.isinf(positions).any():
        return start
    from scipy.spatial import KDTree  # slow to import

    random = np.random.default_rng(0)  # so that a frame always gives the same start
    seen, missing = positions[has_place], np.count_nonzero(~has_place)
    hosts = seen[random.integers(len(seen), size=missing)]
    spacings = KDTree(seen).query(hosts, k=[2])[0] if len(seen) > 1 else 1.0
    positions[~has_place] = hosts + spacings / 2 * unit(random.standard_normal(hosts.shape))
    _, nearest = KDTree(positions[has_heading]).query(positions[~has_heading])
    velocities[~has_heading] = velocities[has_heading][nearest]
    return positions, velocities


def given_start(start: Any, params: Any, inertial: bool) -> tuple[Floats, Floats]:
    """Check a start that a caller gave, and scale its headings to length one."""
    positions, velocities = checked_start(start, params, inertial)
    return positions, velocities if inertial else unit(velocities)


def _within_bounds(positions: Floats, velocities: Floats, space: Space) -> tuple[Floats, Floats]:
    """The start wrapped into the box, and mirrored in the walls."""
    if space.wall_shape:
        confine(positions, velocities, np.ones(len(positions), bool), *space.confinement)
    elif space.sides and not 0 <= positions.min() <= positions.max() < min(space.sides):
        wrapped = positions % space.sides
        positions = np.where(wrapped < space.sides, wrapped, 0.0)
    return positions, velocities


def placed(draw: Callable[[], tuple[Floats, Floats]], space: Space) -> tuple[Floats, Floats]:
    """Return the start that `draw` gives, within the box or walls and clear of the obstacles.

    A particle in an obstacle is drawn again. If the start is not random, it goes to a free place nearby.
    """
    positions, velocities = _within_bounds(*draw(), space)
    if not space.obstacles:
        return positions, velocities
    blocked = np.flatnonzero(~space.is_free(positions))
    for _ in range(_MOST_DRAWS):
        if not len(blocked):
            break
        new_positions, new_velocities = _within_bounds(*draw(), space)
        if np.array_equal(new_positions[blocked], positions[blocked]):
            break
        positions[blocked] = new_positions[blocked]
        velocities[blocked] = new_velocities[blocked]
        blocked = blocked[~space.is_free(positions[blocked])]
    return out_of_obstacles(positions, space), velocities
