"""Bouncing off obstacles, and finding the nearest wall, for both forms of custom model.

Among obstacles, a move is followed from its beginning as a billiard ball's, off the walls too. So no one jumps over a
thin obstacle, and particles that do not interact stay evenly spread. The compiled functions work on lanes, and read
the walls and obstacles from a table of *shapes*. Their `periods` are a vector, with 0 where an axis is not periodic.
"""

import math
from typing import Any

import numpy as np

from flocksweep.engine.boundaries import Space
from flocksweep.engine.functions import per_axis, unit, unit_or
from flocksweep.engine.lanes import (
    WIDTH,
    Lanes,
    Rows,
    any_lane,
    dot,
    floor,
    load,
    rint,
    smallest,
    sqrt,
    store,
    where,
    zeros_like,
)
from flocksweep.support.errors import InputError
from flocksweep.support.jit import inline, kernel
from flocksweep.trajectory import Floats, into_box
from flocksweep.trajectory import unit as unit_vectors
from flocksweep.trajectory.walls import Circle

# The columns of a shape. The centre and the half widths take three each.
_IS_WALL, _IS_ROUND, _MARGIN, _CENTRE, _HALF, _COLUMNS = 0, 1, 2, 3, 6, 9
_RELATIVE_MARGIN = 1e-12  # particles bounce this far before a surface, so that rounding leaves no one beyond it
_MOST_LEGS = 10_000  # straight parts of one move
_DIRECTIONS, _DISTANCES = 64, 120  # that are tried on the way out of an obstacle


def shape_table(space: Space) -> Floats:
    """Return a row for the walls, if there are any, and then one for each obstacle."""
    walls = space.walls
    shapes = [walls, *space.obstacles] if walls else space.obstacles
    table = np.zeros((len(shapes), _COLUMNS))
    table[:, _HALF:] = math.inf
    for row, shape in zip(table, shapes, strict=True):
        row[_IS_ROUND] = isinstance(shape, Circle)
        row[_MARGIN] = _RELATIVE_MARGIN * np.abs([*shape.low, *shape.high, *space.sides]).max()
        row[_CENTRE:][: space.dimensions] = shape.centre
        row[_HALF:][: space.dimensions] = np.subtract(shape.high, shape.low) / 2
    if walls:
        table[0, _IS_WALL] = True
        table[0, _HALF + np.flatnonzero(space.periods)] = math.inf  # the ends of a channel are open
    return table


@inline
def move_walls(shapes: Floats, sides: Any) -> None:
    """Give the walls in a table these sides."""
    if len(shapes) and shapes[0, _IS_WALL]:
        for axis in range(len(sides)):
            if shapes[0, _HALF + axis] < math.inf:
                shapes[0, _CENTRE + axis] = shapes[0, _HALF + axis] = sides[axis] / 2


@inline
def _inverse(periods: Lanes) -> Lanes:
    return where(periods > 0, 1 / periods, 0)


@inline
def _signs(vector: Lanes) -> Lanes:
    return where(vector < 0, zeros_like(vector) - 1, 1)


@inline
def _is_smallest(values: Lanes) -> Lanes:
    """True on the axis that has the smallest value. Of equal ones, that is the first."""
    axes = per_axis(values, (0.0, 1.0, 2.0))
    return axes == smallest(where(values == smallest(values), axes, 3))


@inline
def _from_centre(shape: Floats, position: Lanes, periods: Lanes, inverse: Lanes) -> Lanes:
    """The offset from the centre of a shape's nearest image."""
    apart = position - per_axis(position, shape[_CENTRE:])
    return apart - periods * rint(apart * inverse)


@inline
def _to_surface(shape: Floats, apart: Lanes) -> Lanes:
    half = per_axis(apart, shape[_HALF:])
    if shape[_IS_ROUND]:
        return shape[_HALF] * unit_or(apart, per_axis(apart, (1.0, 0.0, 0.0)), 0.0) - apart
    gaps = half - abs(apart)
    if shape[_IS_WALL]:
        return where(_is_smallest(gaps), _signs(apart) * gaps, 0)
    return where(gaps < 0, _signs(apart) * gaps, 0)


@inline
def to_wall(shapes: Floats, periods: Lanes, position: Lanes) -> Lanes:
    """The offset to the nearest point of any wall or obstacle."""
    inverse = _inverse(periods)
    nearest = zeros_like(position) + math.inf
    for row in range(len(shapes)):
        towards = _to_surface(shapes[row], _from_centre(shapes[row], position, periods, inverse))
        nearest = where(dot(towards, towards) < dot(nearest, nearest), towards, nearest)
    return nearest


@inline
def _is_on_the_free_side(shape: Floats, apart: Lanes) -> Lanes:
    if shape[_IS_ROUND]:
        depth = shape[_HALF] - sqrt(dot(apart, apart))
    else:
        depth = smallest(per_axis(apart, shape[_HALF:]) - abs(apart))
    return depth >= 0 if shape[_IS_WALL] else depth < 0


@inline
def _round_hit(shape: Floats, apart: Lanes, move: Lanes) -> tuple[Lanes, Lanes]:
    """The share of the move after which it meets the surface, and the normal there, which points to the free side."""
    outward = -1.0 if shape[_IS_WALL] else 1.0
    radius = shape[_HALF] + outward * shape[_MARGIN]
    square, radial = dot(move, move), dot(apart, move)
    discriminant = radial * radial - square * (dot(apart, apart) - radius * radius)
    share = (-radial - outward * sqrt(where(discriminant > 0, discriminant, 0))) / square
    if not shape[_IS_WALL]:
        share = where((radial < 0) & (discriminant > 0), share, math.inf)
    return share, outward * unit(apart + share * move, 0.0)


@inline
def _flat_hit(shape: Floats, apart: Lanes, move: Lanes) -> tuple[Lanes, Lanes]:
    """As `_round_hit`. Along each axis, the line of the move enters and leaves the span between two faces."""
    half = per_axis(apart, shape[_HALF:]) + (-shape[_MARGIN] if shape[_IS_WALL] else shape[_MARGIN])
    forward, pace = _signs(move), 1 / abs(move)
    leaves = (half - forward * apart) * pace
    if shape[_IS_WALL]:
        leaves = where(move == 0, math.inf, leaves)
        return smallest(leaves), where(_is_smallest(leaves), -forward, 0)
    since_entering = (half + forward * apart) * pace
    enters = -smallest(since_entering)
    # Just after a bounce, rounding may leave a particle within the margin. Then most of the chord lies behind it.
    hits = (enters < smallest(leaves)) & (enters + smallest(leaves) > 0)
    return where(hits, enters, math.inf), where(_is_smallest(since_entering), -forward, 0)


@inline
def _next_leg(shapes: Floats, periods: Lanes, inverse: Lanes, position: Lanes, move: Lanes) -> tuple[Lanes, Lanes]:
    """The share of the move that is surely free, and the normal of what it then hits, or zero."""
    free_share, normal = zeros_like(dot(move, move)) + 1, zeros_like(move)
    forward = _signs(move)
    nudge = 1e-9 * periods * forward  # half way between two images of a shape, take the one ahead
    for row in range(len(shapes)):
        shape = shapes[row]
        apart = _from_centre(shape, position + nudge, periods, inverse) - nudge
        gaps = abs(apart) - per_axis(apart, shape[_HALF:]) - 2 * abs(nudge) - 2 * shape[_MARGIN]
        is_within_reach = (smallest(abs(move) - gaps) >= 0) | (shape[_IS_WALL] > 0)
        if not any_lane(is_within_reach):
            continue
        share, its_normal = _round_hit(shape, apart, move) if shape[_IS_ROUND] else _flat_hit(shape, apart, move)
        if not shape[_IS_WALL]:  # the leg also ends where another image becomes the nearest
            next_image = smallest(where(periods > 0, (0.5 * periods - forward * apart) / abs(move), math.inf))
            its_normal = where(share <= next_image, its_normal, 0)
            share = where(share <= next_image, share, next_image)
        is_first = is_within_reach & (share < free_share)
        normal = where(is_first, its_normal, normal)
        free_share = where(is_first, share, free_share)
    return where(free_share < 0, 0, free_share), normal


@inline
def _mirrored(vector: Lanes, normal: Lanes) -> Lanes:
    return vector - 2 * dot(vector, normal) * normal


@inline
def bounced(shapes: Floats, periods: Lanes, start: Lanes, move: Lanes, velocity: Lanes) -> tuple[Lanes, Lanes]:
    """Follow a move from a free place, and return the position and the velocity at its end.

    A particle whose move has too many legs to follow stays where it is, and turns round.
    """
    inverse = _inverse(periods)
    position, rest, turned = start, move, velocity
    for _ in range(_MOST_LEGS):
        share, normal = _next_leg(shapes, periods, inverse, position, rest)
        position += share * rest
        position -= periods * floor(position * inverse)
        position = where((periods > 0) & ((position < 0) | (position >= periods)), 0, position)  # by rounding
        normal = where(dot(rest, normal) < 0, normal, 0)  # rounding may find a surface that it is leaving
        rest = _mirrored(rest * (1 - share), normal)
        turned = _mirrored(turned, normal)
        if not any_lane(share < 1):
            break
    has_arrived = dot(rest, rest) == 0
    for row in range(len(shapes)):
        has_arrived &= _is_on_the_free_side(shapes[row], _from_centre(shapes[row], position, periods, inverse))
    stays = start + 0 * move  # NaN, if the move is not finite
    return where(has_arrived, position, stays), where(has_arrived, turned, -velocity)


# The same for plain arrays of (n, dimensions). They are given three axes, so that one kernel serves 2D and 3D.


def _as_rows(vectors: Floats) -> Rows:
    rows = np.zeros((3, len(vectors) + WIDTH))
    rows[: vectors.shape[1], : len(vectors)] = vectors.T
    return tuple(rows)


def _as_vectors(rows: Rows, like: Floats) -> Floats:
    return np.column_stack(rows[: like.shape[1]])[: len(like)]


def _three(periods: Any) -> Floats:
    return np.array([*periods, 0.0][:3])


@kernel
def _find_walls(shapes: Floats, periods: Floats, rows: Rows) -> None:
    for first in range(0, len(rows[0]) - WIDTH, WIDTH):
        position = load(rows, first)
        store(rows, first, to_wall(shapes, per_axis(position, periods), position) + 0 * position, WIDTH)


def offsets_to_wall(shapes: Floats, periods: Any, positions: Floats) -> Floats:
    """Return the offset from each position to the nearest wall or obstacle, or NaN where the position is NaN."""
    rows = _as_rows(positions)
    _find_walls(shapes, _three(periods), rows)
    return _as_vectors(rows, positions)


@kernel
def _follow_moves(shapes: Floats, periods: Floats, positions: Rows, moves: Rows, velocities: Rows) -> None:
    for first in range(0, len(positions[0]) - WIDTH, WIDTH):
        start = load(positions, first)
        end, velocity = bounced(shapes, per_axis(start, periods), start, load(moves, first), load(velocities, first))
        store(positions, first, end, WIDTH)
        store(velocities, first, velocity, WIDTH)


def after_bounces(
    shapes: Floats, periods: Any, starts: Floats, moves: Floats, velocities: Floats
) -> tuple[Floats, Floats]:
    """Return the positions and velocities after these moves."""
    position_rows, velocity_rows = _as_rows(starts), _as_rows(velocities)
    _follow_moves(shapes, _three(periods), position_rows, _as_rows(moves), velocity_rows)
    return _as_vectors(position_rows, starts), _as_vectors(velocity_rows, starts)


def out_of_obstacles(positions: Floats, space: Space) -> Floats:
    """Return the positions, with each that lies in an obstacle moved to about the nearest free place."""
    if not space.obstacles:
        return positions
    blocked = np.flatnonzero(~space.is_free(positions) & np.isfinite(positions).all(axis=1))
    if not len(blocked):
        return positions
    positions = positions.copy()
    corners = np.array([corner for obstacle in space.obstacles for corner in (obstacle.low, obstacle.high)])
    width = max(space.sides, default=0) or np.ptp(corners, axis=0).max()
    directions = unit_vectors(np.random.default_rng(0).standard_normal((_DIRECTIONS, space.dimensions)))
    for distance in width * np.geomspace(1e-5, 2, _DISTANCES):
        tried = into_box(positions[blocked, None] + distance * directions, space.box)
        is_free = space.is_free(tried)
        is_found = is_free.any(axis=1)
        positions[blocked[is_found]] = tried[is_found, is_free[is_found].argmax(axis=1)]
        blocked = blocked[~is_found]
        if not len(blocked):
            return positions
    raise InputError("obstacles: they leave too little room for the particles")
