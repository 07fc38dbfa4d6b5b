"""Particles that steer towards the centre of the neighbours they see (Strömbom 2011; Park's thesis)."""

import math
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import field_validator, model_validator

from flocksweep.engine.boundaries import space_of
from flocksweep.engine.flock import LaneFlock
from flocksweep.engine.functions import blind_cone, check_radians, in_view, unit, unit_or
from flocksweep.engine.lanes import (
    WIDTH,
    Lanes,
    axes_of,
    dot,
    double,
    int32,
    lane_numbers,
    load,
    one_lane,
    repeat,
    store,
    total,
    vector_like,
    where,
    zeros_like,
)
from flocksweep.engine.model import Model, Rule, typical_cost
from flocksweep.engine.neighbours import Tile, candidates, go, over_tiles, sort_into_tiles, tile_at
from flocksweep.engine.parameters import Parameters, dimensions, parameter, particles
from flocksweep.engine.random import direction_like, normals, shuffle, uniforms
from flocksweep.engine.run import Run
from flocksweep.engine.space import Site, find_centre, offset, publish, resolution, shifted, site, sites, squared_reach
from flocksweep.measures.centring import wrap
from flocksweep.support.jit import inline, kernel, read_only
from flocksweep.support.schema import SettingError
from flocksweep.trajectory import Floats, Trajectory, periods_of


class LocalAttraction(Parameters):
    """The parameters of the local attraction model.

    docs/models/local_attraction.md describes them, and `flocksweep models local_attraction` lists their defaults.

    Examples
    --------
    >>> from flocksweep.models.local_attraction import LocalAttraction
    >>> LocalAttraction(inertia=2).box
    40.0
    """

    dimensions: int = dimensions(2)
    n: int = particles(100)
    box: float | None = parameter(
        lambda given: 40.0 if given["dimensions"] == 2 else None,
        "L",
        "side of the periodic box; null is open space, the default in 3D",
        gt=0,
    )
    start_side: float = parameter(
        lambda given: given["box"] or 5.0,
        "L",
        "side of the region in which particles start: the box, or else 5",
        at_start=True,
        gt=0,
    )
    radius: float = parameter(4.0, "R", "a neighbour is strictly nearer than this", gt=0)
    speed: float = parameter(0.5, "δ", "length of a step", ge=0)
    inertia: float = parameter(1.0, "d", "weight of the present heading", ge=0)
    attraction: float = parameter(1.0, "c", "weight of the direction to the centre of the seen neighbours", ge=0)
    heading_noise: float = parameter(0.0, "e", "weight of a random vector", ge=0)
    speed_noise: float = parameter(0.0, "η", "width of the random factor on each step's length", ge=0)
    blind_angle: float = parameter(0.0, "β", "full angle of the unseen wedge or cone behind, in radians", ge=0)
    alignment_weight: float = parameter(0.0, "a", "weight of the seen neighbours' heading", ge=0)
    origin_pull: float = parameter(0.0, "o", "pull to the origin, in open space", ge=0)
    centre_pull: float = parameter(0.0, "m", "pull to the centre of all particles, in open space", ge=0)
    update_probability: float = parameter(1.0, "p", "chance of heeding anything but inertia and noise", ge=0, le=1)
    update: Literal["simultaneous", "sequential"] = parameter(
        "simultaneous", "", "all at once, or one by one in a fresh random order"
    )
    convention: Literal["thesis", "equations"] = parameter(
        "thesis", "", "what the thesis's code does, or what the papers print"
    )

    _in_radians = field_validator("blind_angle")(check_radians)

    @model_validator(mode="after")
    def _pulls_need_open_space(self) -> Self:
        for name in ("origin_pull", "centre_pull"):
            if getattr(self, name) and space_of(self).box is not None:
                raise SettingError([name], "has no meaning in a periodic box; set `box: null` for open space")
        return self


class Seen(NamedTuple):
    """Sums over the neighbours that a particle sees."""

    offsets: Lanes
    headings: Lanes
    number: Lanes


class StepNoise(NamedTuple):
    """The random part of a step."""

    noise: Lanes  # the random vector that is added to the heading
    stride: Lanes  # the step's length, along each axis
    heeds: Lanes  # whether the particle reacts to its neighbours and the pulls in this step


Chance = StepNoise  # the released name


@inline
def _nothing_seen(heading: Lanes) -> Seen:
    return Seen(zeros_like(heading), zeros_like(heading), zeros_like(dot(heading, heading)))


@inline
def _sees(ahead: Lanes, square: Lanes, reach: float, cone: float) -> Lanes:
    """Whether a particle is seen, from its distance `ahead`, its `square` distance, and the squared radius `reach`."""
    return (square < reach) & in_view(ahead, square, cone)


@inline
def _with_neighbour(seen: Seen, sees: Lanes, towards: Lanes, their_heading: Lanes, aligning: bool) -> Seen:
    """Add a neighbour to the sums, in the lanes that see it."""
    offsets = seen.offsets + where(sees, towards, 0)
    if not aligning:
        return Seen(offsets, seen.headings, seen.number)
    return Seen(offsets, seen.headings + where(sees, their_heading, 0), where(sees, seen.number + 1, seen.number))


@inline
def _draw_noise(flock: LaneFlock, p: Any, ids: Lanes) -> StepNoise:
    """Draw the random part of a step for the particles with these ids."""
    like = load(flock.velocity, 0)
    a, b, pace, update_draw = uniforms(flock, ids, 0)
    heeds = update_draw <= p.update_probability
    if p.convention_is_equations:
        stride = zeros_like(like) + p.speed * (1 + p.speed_noise * double(pace - 0.5))
        return StepNoise(p.heading_noise * direction_like(like, a, b), stride, heeds)
    x, y = normals(a, b)
    z = x  # unused in 2D
    pace_y = pace_z = pace  # in 2D, both axes share one random factor
    if axes_of(like) == 3:
        c, d, pace_y, pace_z = uniforms(flock, ids, 1)
        z = normals(c, d)[0]
    stride = p.speed * (1 + p.speed_noise * double(vector_like(like, pace, pace_y, pace_z)))
    return StepNoise(p.heading_noise * double(vector_like(like, x, y, z)), stride, heeds)


@inline
def _new_heading(flock: LaneFlock, p: Any, position: Lanes, heading: Lanes, seen: Seen, random: StepNoise) -> Lanes:
    """The model's equation for the new heading."""
    is_2d = axes_of(heading) == 2
    offsets = double(seen.offsets)
    # It sees nobody, or the centre of those it sees is its own position, to within rounding.
    alone = dot(offsets, offsets) <= (2 * resolution(flock, p.radius)) ** 2
    pull = p.attraction * unit(offsets)
    if p.alignment_weight:
        headings = double(seen.headings)
        pull += p.alignment_weight * (unit(headings, 1e-6) if is_2d else headings / double(seen.number))
    pull = where(alone, 0, pull)
    if p.origin_pull:
        pull -= p.origin_pull * (position if p.convention_is_thesis else unit(position))
    if p.centre_pull:
        pull += p.centre_pull * unit(repeat(flock.centre, 0) - position)
    desired = p.inertia * heading + where(random.heeds, pull, 0)
    if is_2d and p.convention_is_thesis:
        desired = where(alone & random.heeds, heading, desired)
    return unit_or(desired + random.noise, heading, 1e-12 * (p.inertia + p.attraction))


@inline
def _prepare(flock: LaneFlock, p: Any) -> int:
    if p.centre_pull:
        find_centre(flock)
        if p.convention_is_thesis:  # its code rounds the centre to whole numbers, with halves away from zero
            for axis in flock.centre:
                axis[0] = math.copysign(np.floor(abs(axis[0]) + 0.5), axis[0])
    reach = p.radius
    if p.update_is_sequential:  # others may have moved a step nearer since the cells were filled
        reach += p.speed * (1 + p.speed_noise)
    return sort_into_tiles(flock, reach)


@inline
def _sum_over_seen(flock: LaneFlock, tile: Tile, reach: float, cone: float, aligning: bool) -> Seen:
    """Sum over the neighbours of a tile's eight particles, taking one other particle at a time.

    Each offset is computed two iterations early, and its dot products one iteration early, so that no instruction waits
    for the one before it. That is a tenth faster than `over_candidates`.
    """
    here, facing = sites(flock, tile.first), load(flock.seen_velocity, tile.first)
    seen = _nothing_seen(facing)
    for span in range(tile.spans):
        others = candidates(flock, tile, span)
        towards = offset(flock, here, site(flock, others.start))
        coming = offset(flock, here, site(flock, others.start + 1))
        ahead, square = dot(towards, facing), dot(towards, towards)
        for other in others:
            sees = _sees(ahead, square, reach, cone)
            seen = _with_neighbour(seen, sees, towards, repeat(flock.seen_velocity, other), aligning)
            towards, coming = coming, offset(flock, here, site(flock, other + 2))  # the rows have spare places
            ahead, square = dot(towards, facing), dot(towards, towards)
    return seen


@inline
def _field_of_view(flock: LaneFlock, p: Any) -> tuple[float, float]:
    """The squared radius and the blind cone."""
    return squared_reach(flock, p.radius), blind_cone(p.blind_angle)


@inline
def _move_tile(flock: LaneFlock, p: Any, tile: Tile, view: tuple[float, float]) -> None:
    reach, cone = view
    # Two calls make two copies of the loop, and the usual one then fits in the registers.
    if p.alignment_weight:
        seen = _sum_over_seen(flock, tile, reach, cone, True)
    else:
        seen = _sum_over_seen(flock, tile, reach, cone, False)
    position = load(flock.position, tile.first)
    random = _draw_noise(flock, p, load(flock.ids, tile.first))
    heading = _new_heading(flock, p, position, load(flock.velocity, tile.first), seen, random)
    go(flock, tile, random.stride * heading, heading)


_move_together = over_tiles(_field_of_view, _move_tile)


@inline
def _with_eight_neighbours(
    flock: LaneFlock, here: Site, facing: Lanes, first: int, reach: Lanes, cone: float, seen: Seen, aligning: bool
) -> Seen:
    towards = offset(flock, here, sites(flock, first))
    sees = _sees(dot(towards, facing), dot(towards, towards), reach, cone)
    return _with_neighbour(seen, sees, towards, load(flock.seen_velocity, first), aligning)


@inline
def _move_one(
    flock: LaneFlock, p: Any, place: Any, random: StepNoise, view: tuple[float, float], aligning: bool
) -> None:
    """Move one particle, comparing it with eight others at a time. The others see its new position at once."""
    reach, cone = view
    tile = tile_at(flock, place, 1)
    here, facing = site(flock, place), repeat(flock.seen_velocity, place)
    seen = _nothing_seen(facing)
    for span in range(tile.spans):
        others = candidates(flock, tile, span)
        last = others.start + (others.stop - others.start) // WIDTH * WIDTH
        for first in range(others.start, last, WIDTH):
            seen = _with_eight_neighbours(flock, here, facing, first, reach, cone, seen, aligning)
        # Fewer than eight are left. A reach of zero hides the lanes beyond them.
        last_reach = where(lane_numbers() < others.stop - last, zeros_like(seen.number) + reach, 0)
        seen = _with_eight_neighbours(flock, here, facing, last, last_reach, cone, seen, aligning)
    seen = Seen(total(seen.offsets), total(seen.headings), total(seen.number))
    position = repeat(flock.position, place)
    heading = _new_heading(flock, p, position, repeat(flock.velocity, place), seen, random)
    position = shifted(flock, position, random.stride * heading)
    store(flock.velocity, place, heading, 1)
    store(flock.position, place, position, 1)
    publish(flock, place, position, heading, 1)


@inline
def _move_one_by_one(flock: LaneFlock, p: Any) -> int:
    """Take a whole step of sequential updates. It returns 0 tiles, so the engine has nothing left to move."""
    _prepare(flock, p)
    shuffle(flock)
    view = _field_of_view(flock, p)
    n = flock.info.n
    for turn in range(n):
        flock.scratch[turn] = flock.ids[flock.order[turn]]
    for first in range(0, n, WIDTH):
        drawn = _draw_noise(flock, p, int32(load(flock.scratch, first)))  # for the next eight turns at once
        for lane in range(min(WIDTH, n - first)):
            random = StepNoise(one_lane(drawn.noise, lane), one_lane(drawn.stride, lane), one_lane(drawn.heeds, lane))
            if p.alignment_weight:
                _move_one(flock, p, np.int64(flock.order[first + lane]), random, view, True)
            else:
                _move_one(flock, p, np.int64(flock.order[first + lane]), random, view, False)
    return 0


@kernel
def _count_seen(points: Floats, headings: Floats, observers: int, periods: Floats, reach: float, cone: float) -> int:
    seen = 0
    for observer in range(observers):
        for other in range(len(points)):
            ahead = square = 0.0
            for axis in range(points.shape[1]):
                towards = wrap(points[other, axis] - points[observer, axis], periods[axis])
                ahead += towards * headings[observer, axis]
                square += towards * towards
            seen += _sees(ahead, square, reach, cone)
    return seen


def _share_seen(run: Run, window: Trajectory) -> float:
    """The share of the others that a particle sees in the last frame, from up to 25 observers."""
    p = run.params
    positions, headings = read_only(window.positions[-1]), read_only(window.headings[-1])
    observers = min(25, 1 + 10**6 // p.n, p.n)  # at most about a million pairs
    cone = blind_cone.py_func(p.blind_angle)  # type: ignore[attr-defined]
    seen = _count_seen(positions, headings, observers, periods_of(window.box, p.dimensions), p.radius**2, cone)
    return seen / observers / max(p.n - 1, 1)


MODEL = Model(
    name="local_attraction",
    parameters=LocalAttraction,
    rule=lambda params: Rule(_move_one_by_one) if params.update == "sequential" else Rule(_prepare, _move_together),
    cost=lambda params: typical_cost(params) * (2 if params.update == "sequential" else 1),
    measures=("rotation", "area", "expanse"),
    own_measures={"share_seen": _share_seen},
)
