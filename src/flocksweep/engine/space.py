"""Offsets between particles and shifts of their positions, so that a model need not know its space.

Positions are doubles. Pair loops run in single precision, twice as fast, on a *site* that loses nothing far from
the origin. In a periodic box a site is a point of a 32-bit lattice, where integer overflow finds the nearest image.
The lattice has as many sites along each axis, so in a rectangle its offsets are scaled to the unit of the first.
A box that is very wide for the model's reach gets a *fine* lattice, of 64 bits. In open space a site is the offset
from a landmark within the flock, as the nearest single and a second one for the remainder, which only a widely
spread flock needs.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import overload

from flocksweep.engine.boundaries import Space
from flocksweep.engine.flock import FINE_BITS, WALLED_PERIOD, LaneFlock, set_sides
from flocksweep.engine.functions import per_axis
from flocksweep.engine.lanes import (
    WIDTH,
    Lanes,
    any_lane,
    bits_of_double,
    double,
    floor,
    int32,
    int64,
    load,
    repeat,
    single,
    store,
    where,
    zeros_like,
)
from flocksweep.engine.obstacles import move_walls
from flocksweep.support.jit import inline
from flocksweep.trajectory import Box, Floats, into_box, nearest_image

Site = tuple[Lanes, Lanes]
_LATTICE = 2.0**32
_FINE_SPACING = 2.0**-FINE_BITS
_COMPACT = 16  # reaches from the landmark, within which a single is good to a millionth of the reach
# The widest spaces, in reaches, in which offsets are good to a few millionths of the reach.
_WIDEST_LATTICE = 2.0**14
_WIDEST_FINE_LATTICE = 2.0**44
_WIDEST_OPEN_SPACE = 2.0**30
_SHORTEST, _LONGEST = 1e-17, 1e18  # lengths whose squares single precision can hold


def spread_of(positions: Floats, box: Box) -> float:
    """Return how far anyone is from the first particle along an axis, or 1 if all are in one place."""
    return float(np.abs(nearest_image(positions - positions[0], box)).max()) or 1.0


def needs_fine_lattice(space: Space, reach: float) -> bool:
    """Return whether 32 bits across the box are too few for distances of the order of `reach`."""
    if space.box is None:
        return False
    lattice_periods = [period or WALLED_PERIOD * side for period, side in zip(space.periods, space.sides, strict=True)]
    return max(lattice_periods) > _WIDEST_LATTICE * reach


def precision_problem(flock: LaneFlock, reach: float) -> str | None:
    """Say why distances of the order of `reach` cannot be trusted in this flock, or return None if they can."""
    if flock.info["box"]:
        width = flock.info["box"] * flock.info["largest_aspect"]
        widest = _WIDEST_LATTICE if flock.info["lattice_spacing"] == 1 else _WIDEST_FINE_LATTICE
        subject, advice = "the box is", "use a smaller box, or `box: null` for open space"
    else:
        width = max(np.abs(row[: flock.info["n"]] - row[0]).max() for row in flock.position)
        widest = _WIDEST_OPEN_SPACE
        subject, advice = "the group is", "keep the particles closer, or lower the time step if they flew apart"
    if width > widest * reach:
        return f"{subject} {width:.3g} wide, so distances of about {reach:.3g} lose their precision; {advice}"
    if reach < _SHORTEST or width > _LONGEST:
        length = reach if reach < _SHORTEST else width
        return f"lengths of {length:.3g} are beyond single precision; choose a unit in which they are nearer to 1"
    return None


def published_positions(flock: LaneFlock) -> Floats:
    """Return where the sites say that the particles were at the start of the last step, as (places, dimensions)."""
    n = flock.info["n"]
    site = np.array(flock.site, float)[:, :n].T
    if flock.info["box"]:
        dimensions = site.shape[1]
        spacings = flock.info["aspect"][:dimensions] * (flock.info["lattice_spacing"] * flock.info["box"] / _LATTICE)
        return into_box(site * spacings, tuple(flock.info["periods"][:dimensions]))
    return site + np.array(flock.site_remainder)[:, :n].T + np.array(flock.landmark).T


def _by_space(lattice: Any, fine_lattice: Any, open_space: Any) -> Any:
    """One compiled function out of three. The type of the flock's sites picks between them."""

    def function(flock: LaneFlock, *arguments: Any) -> Any:
        raise NotImplementedError("only compiled code can call this")

    @overload(function, strict=False, jit_options={"forceinline": True, "_nrt": False})
    def choose(flock: Any, *arguments: Any) -> Any:
        kinds = getattr(flock, "held", flock).types  # pinned or not
        site_type = kinds[LaneFlock._fields.index("site")].dtype.dtype
        return {types.int32: lattice, types.int64: fine_lattice, types.float32: open_space}[site_type]

    return function


@inline
def _in_sites(flock: LaneFlock, position: Lanes, sites_across: float) -> Lanes:
    """A position in units of the spacing of a lattice with so many sites along each axis."""
    scale = sites_across / flock.info.box
    if len(flock.oblong):
        aspect = flock.info.aspect
        return position * per_axis(position, (scale, scale / aspect[1], scale / aspect[2]))
    return position * scale


@inline
def _in_one_unit(flock: LaneFlock, sites_apart: Lanes) -> Lanes:
    """An offset on the lattice, in the spacing along x."""
    if len(flock.oblong):
        return sites_apart * per_axis(sites_apart, (1.0, flock.info.aspect[1], flock.info.aspect[2]))
    return sites_apart


def _publish_on_lattice(flock: LaneFlock, first: int, position: Lanes, count: int) -> None:
    # Adding 1.5 · 2**52 leaves the nearest whole number in a double's lowest bits, whatever its sign.
    store(flock.site, first, int32(bits_of_double(_in_sites(flock, position, _LATTICE) + 1.5 * 2.0**52)), count)


def _publish_on_fine_lattice(flock: LaneFlock, first: int, position: Lanes, count: int) -> None:
    # The conversion takes at most 63 bits, so the last two are shifted in afterwards.
    store(flock.site, first, int64(_in_sites(flock, position, 2.0**62)) << 2, count)


def _publish_in_two_parts(flock: LaneFlock, first: int, position: Lanes, count: int) -> None:
    position -= repeat(flock.landmark, 0)
    store(flock.site, first, single(position), count)
    store(flock.site_remainder, first, single(position - double(single(position))), count)


def _offset_on_lattice(flock: LaneFlock, origin: Site, target: Site) -> Lanes:
    return _in_one_unit(flock, single(target[0] - origin[0]))


def _offset_on_fine_lattice(flock: LaneFlock, origin: Site, target: Site) -> Lanes:
    return _in_one_unit(flock, single(target[0] - origin[0]) * _FINE_SPACING)


def _offset_in_two_parts(flock: LaneFlock, origin: Site, target: Site) -> Lanes:
    if flock.info.spread_out:
        return (target[0] - origin[0]) + (target[1] - origin[1])
    return target[0] - origin[0]


def _length_on_lattice(flock: LaneFlock, towards: Lanes) -> Lanes:
    return towards * site_unit(flock)


def _length_in_open_space(flock: LaneFlock, towards: Lanes) -> Lanes:
    return towards


# `as_length(flock, towards)` is an offset in the unit of positions.
as_length = _by_space(_length_on_lattice, _length_on_lattice, _length_in_open_space)
_publish_site = _by_space(_publish_on_lattice, _publish_on_fine_lattice, _publish_in_two_parts)
# `offset(flock, origin, target)` between two sites, as singles in units of `site_unit`.
offset = _by_space(_offset_on_lattice, _offset_on_fine_lattice, _offset_in_two_parts)


@inline
def set_landmark(flock: LaneFlock, reach: float) -> None:
    """In open space, measure sites from the first particle, and note whether anyone is far from it."""
    far = 0
    for axis in range(len(flock.position)):
        row = flock.position[axis]
        flock.landmark[axis][0] = row[0]
        for place in range(flock.info.n):
            far += abs(row[place] - row[0]) > _COMPACT * reach
    flock.info.spread_out = far > 0 or reach == math.inf


@inline
def publish(flock: LaneFlock, first: int, position: Lanes, velocity: Lanes, count: int) -> None:
    """Let the others see these particles as they are now."""
    _publish_site(flock, first, position, count)
    store(flock.seen_velocity, first, single(velocity), count)


@inline
def sites(flock: LaneFlock, first: int) -> Site:
    """The sites of eight consecutive particles."""
    return load(flock.site, first), load(flock.site_remainder, first)


@inline
def site(flock: LaneFlock, place: int) -> Site:
    """The site of one particle, in every lane."""
    return repeat(flock.site, place), repeat(flock.site_remainder, place)


@inline
def site_unit(flock: LaneFlock) -> float:
    """The length of an offset of one. It is 1 in open space."""
    return flock.info.box / _LATTICE if flock.info.box else 1.0


@inline
def resolution(flock: LaneFlock, radius: float) -> float:
    """The rounding error to allow in an offset as long as `radius`, in the offsets' unit."""
    if flock.info.box:
        return 4e-7 * radius / site_unit(flock) + 2 * flock.info.lattice_spacing * flock.info.largest_aspect
    return 2e-6 * radius


@inline
def squared_reach(flock: LaneFlock, radius: float) -> float:
    """What a squared offset is below when it is strictly nearer than `radius`, rounding notwithstanding."""
    least = 0.5 * flock.info.lattice_spacing if flock.info.box else 0.0  # those at one site are always within reach
    return max(radius / site_unit(flock) - resolution(flock, radius), least) ** 2


@inline
def _off_the_edge(position: Lanes, period: Lanes, inside: Lanes) -> Lanes:
    if any_lane(~inside):
        on_edge = abs(position - 0.5 * period) < 0.501 * period  # -1e-17, for example, wraps to the period itself
        return where(inside, position, where(on_edge, zeros_like(position), math.nan))
    return position


@inline
def shifted(flock: LaneFlock, position: Lanes, move: Lanes) -> Lanes:
    """The position after a move: within [0, box) if there is a box, or NaN if the move was too wild to wrap."""
    position = position + move
    box = flock.info.box
    if box and len(flock.oblong):
        periods = per_axis(position, flock.info.periods)
        position -= periods * floor(position * per_axis(position, flock.info.inverse_periods))
        return _off_the_edge(position, periods, ((position >= 0) & (position < periods)) | (periods == 0))
    if box:
        position -= box * floor(position * (1 / box))
        return _off_the_edge(position, box, (position >= 0) & (position < box))
    return position


@inline
def resize_sides(flock: LaneFlock, sides: Any) -> None:
    """Stretch the box or the walls to these sides, and everyone's position with them."""
    old, last = flock.info.sides, len(sides) - 1
    growths = sides[0] / old[0] - 1, sides[1] / old[1] - 1, sides[last] / old[last] - 1
    set_sides(flock.info, sides)
    move_walls(flock.shapes, sides)
    for first in range(0, flock.info.n, WIDTH):
        position = load(flock.position, first)
        store(flock.position, first, shifted(flock, position, per_axis(position, growths) * position), WIDTH)


@inline
def resize(flock: LaneFlock, box: float) -> None:
    """Stretch a square or cube to this side. It is the released form of `resize_sides`."""
    resize_sides(flock, (box, box, box))


@inline
def find_centre(flock: LaneFlock) -> None:
    """Put the mean position, which has meaning in open space, in `flock.centre`."""
    for axis in range(len(flock.position)):
        row = flock.position[axis]
        summed = 0.0
        for place in range(flock.info.n):
            summed += row[place]
        flock.centre[axis][0] = summed / flock.info.n
