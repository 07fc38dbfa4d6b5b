"""Particles that avoid, align with or approach each other, by zone (Couzin et al. 2002)."""

import math
from typing import Any, NamedTuple, Self

import numpy as np
from pydantic import field_validator, model_validator

from flocksweep.engine.flock import LaneFlock
from flocksweep.engine.functions import blind_cone, check_radians, cos_sin, in_view, tilted, unit, unit_or
from flocksweep.engine.lanes import Lanes, dot, double, load, repeat, sqrt, where, zeros_like
from flocksweep.engine.model import Model, Rule
from flocksweep.engine.neighbours import Tile, go, over_candidates, over_tiles, sort_into_tiles
from flocksweep.engine.parameters import Parameters, dimensions, parameter, particles
from flocksweep.engine.random import direction_like, normals, uniforms
from flocksweep.engine.run import Run
from flocksweep.engine.space import squared_reach
from flocksweep.measures import n_clusters
from flocksweep.support.jit import inline
from flocksweep.support.schema import SettingError
from flocksweep.trajectory import Trajectory

_CANCELLED = 1e-5  # a sum of unit vectors this short is only rounding error


class Couzin(Parameters):
    """The parameters of Couzin's model.

    docs/models/couzin.md describes them, and `flocksweep models couzin` lists their defaults.

    Examples
    --------
    >>> from flocksweep.models.couzin import Couzin
    >>> Couzin(orientation_radius=5).attraction_radius
    14.0
    """

    dimensions: int = dimensions(3)
    n: int = particles(100)
    box: float | None = parameter(None, "L_x", "side of the periodic box; null is open space", gt=0)
    start_side: float = parameter(
        lambda given: given["box"] or 10.0,
        "L",
        "side of the region in which particles start: the box, or else 10",
        at_start=True,
        gt=0,
    )
    repulsion_radius: float = parameter(1.0, "r_r", "anyone nearer than this is avoided, seen or not", ge=0)
    orientation_width: float | None = parameter(None, "Δr_o", "sets orientation_radius this far beyond r_r", ge=0)
    attraction_width: float | None = parameter(None, "Δr_a", "sets attraction_radius this far beyond r_o", ge=0)
    orientation_radius: float | None = parameter(
        lambda given: 2.0 if given["orientation_width"] is None else None,
        "r_o",
        "outer edge of the zone whose headings are copied",
        ge=0,
    )
    attraction_radius: float | None = parameter(
        lambda given: 14.0 if given["attraction_width"] is None else None,
        "r_a",
        "outer edge of the zone that is approached",
        ge=0,
    )
    field_of_view: float = parameter(math.radians(270), "α", "full angle that is seen, in radians", ge=0)
    turning_rate: float = parameter(math.radians(40), "θ", "fastest turn, in radians per unit time", ge=0)
    speed: float = parameter(3.0, "s", "distance per unit time", ge=0)
    heading_noise: float = parameter(0.05, "σ", "standard deviation of the error in direction, in radians", ge=0)
    time_step: float = parameter(0.1, "τ", "time between decisions", gt=0)

    _in_radians = field_validator("field_of_view", "turning_rate", "heading_noise")(check_radians)

    @model_validator(mode="after")
    def _check_zones_are_nested(self) -> Self:
        inner_zone = "repulsion"
        inner = self.repulsion_radius
        for zone in ("orientation", "attraction"):
            key = f"{zone}_radius"
            radius, width = getattr(self, key), getattr(self, f"{zone}_width")
            if (radius is None) == (width is None):
                raise SettingError([key], f"give either this or {zone}_width, since each sets the other")
            if radius is not None and radius < inner * (1 - 1e-12):  # a sum of widths may round upwards
                raise SettingError([key], f"{radius:g} lies inside the {inner_zone} zone, which ends at {inner:g}")
            inner_zone = zone
            inner = inner + width if radius is None else radius
        return self


class Zones(NamedTuple):
    """The outer radius of each zone."""

    repulsion: float
    orientation: float
    attraction: float


class ZoneSums(NamedTuple):
    """Sums of unit vectors over the neighbours in each zone."""

    away: Lanes
    along: Lanes
    towards: Lanes
    crowded: Lanes  # whether anyone is in the zone of repulsion


Urges = ZoneSums  # the released name


@inline
def _zones(p: Any) -> Zones:
    """Each zone is given by its radius or by its width, and the other of the two is NaN."""
    orientation = p.orientation_radius if math.isnan(p.orientation_width) else p.repulsion_radius + p.orientation_width
    attraction = p.attraction_radius if math.isnan(p.attraction_width) else orientation + p.attraction_width
    return Zones(p.repulsion_radius, orientation, attraction)


@over_candidates
@inline
def _sum_over_zones(
    flock: LaneFlock, view: tuple[Lanes, Zones, float], sums: ZoneSums, other: int, apart: Lanes
) -> ZoneSums:
    """Add one other particle to the sum of the zone that it is in."""
    facing, squared, cone = view
    square = dot(apart, apart)
    direction = apart * (1 / sqrt(square))
    seen = in_view(dot(apart, facing), square, cone)
    # Repulsion overrides the outer zones, so they need not leave out those who are too near.
    too_near = (square < squared.repulsion) & (square > 0)
    near = square < squared.orientation
    return ZoneSums(
        where(too_near, sums.away - direction, sums.away),
        where(seen & near, sums.along + repeat(flock.seen_velocity, other), sums.along),
        where(seen & ~near & (square < squared.attraction), sums.towards + direction, sums.towards),
        sums.crowded | too_near,
    )


@inline
def _desired_direction(sums: ZoneSums, heading: Lanes) -> Lanes:
    social = unit(double(sums.along), _CANCELLED) + unit(double(sums.towards), _CANCELLED)
    return unit_or(where(sums.crowded, double(sums.away), social), heading, _CANCELLED)


@inline
def _turned(heading: Lanes, desired: Lanes, random: Lanes, cos: float, sin: float) -> Lanes:
    """The heading after a turn towards `desired`, by at most the given angle. A U-turn goes to a random side."""
    agreement = dot(heading, desired)
    is_opposite = agreement < 1e-12 - 1
    side = where(is_opposite, random, desired)
    return where(agreement >= cos, desired, tilted(heading, side, cos, sin))


@inline
def _prepare(flock: LaneFlock, p: Any) -> int:
    return sort_into_tiles(flock, _zones(p).attraction or 1.0)  # cells need some size, even if no one interacts


@inline
def _constants(flock: LaneFlock, p: Any) -> tuple[Zones, float, float, float]:
    """The squared radii of the zones, the blind cone, and the cosine and sine of the sharpest turn."""
    repulsion, orientation, attraction = _zones(p)
    squared = Zones(
        squared_reach(flock, repulsion), squared_reach(flock, orientation), squared_reach(flock, attraction)
    )
    sharpest = min(p.turning_rate * p.time_step, math.pi)
    return squared, blind_cone(math.tau - p.field_of_view), math.cos(sharpest), math.sin(sharpest)


@inline
def _move_tile(flock: LaneFlock, p: Any, tile: Tile, constants: tuple[Zones, float, float, float]) -> None:
    squared, cone, cos_sharpest, sin_sharpest = constants
    facing = load(flock.seen_velocity, tile.first)
    all_false = dot(facing, facing) < 0
    alone = ZoneSums(zeros_like(facing), facing, zeros_like(facing), all_false)  # a particle aligns with itself too
    sums = _sum_over_zones(flock, tile, (facing, squared, cone), alone)
    heading = load(flock.velocity, tile.first)
    a, b, c, d = uniforms(flock, load(flock.ids, tile.first), 0)
    random = direction_like(heading, a, b)
    cos, sin = cos_sin(normals(c, d)[0] * (p.heading_noise / math.tau))
    desired = tilted(_desired_direction(sums, heading), random, double(cos), double(sin))
    heading = _turned(heading, desired, random, cos_sharpest, sin_sharpest)
    go(flock, tile, p.speed * p.time_step * heading, heading)


_move = over_tiles(_constants, _move_tile)


def _reach(params: Couzin) -> float:
    """The outer radius of the outermost zone."""
    record = params.as_record().view(np.recarray)[0]
    return _zones.py_func(record).attraction  # type: ignore[attr-defined]


def _fragmented(run: Run, window: Trajectory) -> float:
    """1 if the particles form more than one cluster in the last frame, and otherwise 0."""
    radius = _reach(run.params) or 1e-100  # a radius of 0 would ask for the automatic one
    return float(n_clusters(window[-1:], radius)[0] > 1)


def _cost(params: Couzin) -> float:
    """The seconds that a step takes. A group gathers until nearly everyone is within reach, whatever the start."""
    return params.n * (12 + 0.35 * min(params.n, 5000)) * params.dimensions * 1e-9


MODEL = Model(
    name="couzin",
    parameters=Couzin,
    rule=lambda params: Rule(_prepare, _move),
    cost=_cost,
    measures=("rotation", "expanse"),
    own_measures={"fragmented": _fragmented},
    reach=_reach,
)
