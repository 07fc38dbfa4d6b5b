"""A space is an offset and a shift, so that models know no boundaries.

Positions are doubles. Pair loops run in single precision, twice as fast, on a *site* that loses nothing far from
the origin. In a periodic box it is a point of a 32-bit lattice, where integer overflow finds the nearest image.
In open space it is the offset from a landmark within the flock, as the nearest single and a second one for the
remainder, which only a widely spread flock needs.
"""

import math
from typing import Any

from numba import types
from numba.extending import overload

from flocksweep.engine.flock import LaneFlock
from flocksweep.engine.lanes import (
    WIDTH,
    Lanes,
    bits_of_double,
    double,
    floor,
    int32,
    load,
    repeat,
    single,
    store,
    where,
)
from flocksweep.support.jit import inline

Site = tuple[Lanes, Lanes]
_LATTICE = 2.0**32
_COMPACT = 16  # reaches from the landmark, within which a single is good to a millionth of the reach


def _by_space(periodic: Any, open_space: Any) -> Any:
    """One compiled function out of two. The type of the flock's sites picks between them."""

    def function(flock: LaneFlock, *arguments: Any) -> Any:
        raise NotImplementedError("only compiled code can call this")

    @overload(function, strict=False, jit_options={"forceinline": True, "_nrt": False})
    def choose(flock: Any, *arguments: Any) -> Any:
        kinds = getattr(flock, "held", flock).types  # pinned or not
        return periodic if kinds[LaneFlock._fields.index("site")].dtype.dtype == types.int32 else open_space

    return function


def _publish_on_lattice(flock: LaneFlock, first: int, position: Lanes, count: int) -> None:
    # Adding 2**52 leaves the nearest whole number in a double's lowest bits.
    store(flock.site, first, int32(bits_of_double(position * (_LATTICE / flock.info.box) + 2.0**52)), count)


def _publish_in_two_parts(flock: LaneFlock, first: int, position: Lanes, count: int) -> None:
    position -= repeat(flock.landmark, 0)
    store(flock.site, first, single(position), count)
    store(flock.site_remainder, first, single(position - double(single(position))), count)


def _offset_on_lattice(flock: LaneFlock, origin: Site, target: Site) -> Lanes:
    return single(target[0] - origin[0])


def _offset_in_two_parts(flock: LaneFlock, origin: Site, target: Site) -> Lanes:
    if flock.info.spread_out:
        return (target[0] - origin[0]) + (target[1] - origin[1])
    return target[0] - origin[0]


_publish_site = _by_space(_publish_on_lattice, _publish_in_two_parts)
offset = _by_space(_offset_on_lattice, _offset_in_two_parts)  # between sites: singles, in units of `site_unit`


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
    return 4e-7 * radius / site_unit(flock) + 2 if flock.info.box else 2e-6 * radius


@inline
def squared_reach(flock: LaneFlock, radius: float) -> float:
    """What a squared offset is below when it is strictly nearer than `radius`, rounding notwithstanding."""
    return max(radius / site_unit(flock) - resolution(flock, radius), 0.5 if flock.info.box else 0.0) ** 2


@inline
def shifted(flock: LaneFlock, position: Lanes, move: Lanes) -> Lanes:
    """The position after a move: within [0, box) if there is a box."""
    position, box = position + move, flock.info.box
    if box:
        position -= box * floor(position * (1 / box))
        position = where((position >= 0) & (position < box), position, 0)  # -1e-17 wraps to the box itself
    return position


@inline
def resize(flock: LaneFlock, box: float) -> None:
    """Stretch the box or the walls, and everyone's position with them."""
    if flock.info.box:
        stretch, flock.info.box = box / flock.info.box - 1, box
    else:
        stretch, flock.info.width = box / flock.info.width - 1, box
    for first in range(0, flock.info.n, WIDTH):
        position = load(flock.position, first)
        store(flock.position, first, shifted(flock, position, stretch * position), WIDTH)


@inline
def find_centre(flock: LaneFlock) -> None:
    """Put the mean position, which has meaning in open space, in `flock.centre`."""
    for axis in range(len(flock.position)):
        row, summed = flock.position[axis], 0.0
        for place in range(flock.info.n):
            summed += row[place]
        flock.centre[axis][0] = summed / flock.info.n
