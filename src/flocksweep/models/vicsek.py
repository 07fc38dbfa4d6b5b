"""Particles that take the mean heading of their neighbourhood, with noise (Vicsek et al. 1995)."""

import math
from typing import Any, Literal

from flocksweep.engine.boundaries import space_of
from flocksweep.engine.flock import LaneFlock
from flocksweep.engine.functions import cos_sin, tilted, unit_or
from flocksweep.engine.lanes import Lanes, axes_of, dot, double, load, repeat, sqrt, where, zeros_like
from flocksweep.engine.model import Model, Rule
from flocksweep.engine.neighbours import Tile, go, over_candidates, over_tiles, sort_into_tiles
from flocksweep.engine.parameters import Parameters, dimensions, parameter, particles
from flocksweep.engine.random import direction_like, uniforms
from flocksweep.engine.space import squared_reach
from flocksweep.support.jit import inline


class Vicsek(Parameters):
    """The parameters of the Vicsek model.

    docs/models/vicsek.md describes them, and `flocksweep models vicsek` lists their defaults.

    Examples
    --------
    >>> from flocksweep.models.vicsek import Vicsek
    >>> Vicsek(noise=2).radius
    1.0
    """

    dimensions: int = dimensions(2)
    n: int = particles(100)
    box: float = parameter(5.0, "L", "side of the periodic box", gt=0)
    radius: float = parameter(1.0, "R", "a neighbour is strictly nearer than this", gt=0)
    speed: float = parameter(0.03, "v", "length of a step", ge=0)
    noise: float = parameter(0.5, "η", "full width of the random turn in radians, or length of the random vector", ge=0)
    noise_form: Literal["angular", "vector"] = parameter("angular", "", "a random turn, or an added random vector")


@inline
def _with_noise(flock: LaneFlock, p: Any, first: int, mean: Lanes, cap_height: float) -> Lanes:
    """The mean heading with noise. In 3D, angular noise is uniform on a cap of the unit sphere of this height."""
    a, b, share, _ = uniforms(flock, load(flock.ids, first), 0)
    random = direction_like(mean, a, b)
    if p.noise_form_is_vector:
        return unit_or(mean + p.noise * random, mean)
    if axes_of(mean) == 2:
        cos, sin = cos_sin(share * (p.noise / 2 / math.tau))
        return tilted(mean, random, double(cos), double(sin))
    drop = double(share) * cap_height  # equal heights of a sphere have equal areas
    return tilted(mean, random, 1 - drop, sqrt(drop * (2 - drop)))


@inline
def _prepare(flock: LaneFlock, p: Any) -> int:
    """Begin a step: sort the particles into tiles of eight that are near each other."""
    return sort_into_tiles(flock, p.radius)


@inline
def _constants(flock: LaneFlock, p: Any) -> tuple[float, float]:
    """What is the same for every tile in a step: the squared radius, and the height of the noise's cap."""
    return squared_reach(flock, p.radius), 1 - math.cos(min(p.noise / 2, math.pi))


@over_candidates
@inline
def _summed_headings(flock: LaneFlock, squared_radius: float, summed: Lanes, other: int, towards: Lanes) -> Lanes:
    """Add one other particle's heading to the sum, if it is within the radius."""
    return summed + where(dot(towards, towards) < squared_radius, repeat(flock.seen_velocity, other), 0)


@inline
def _move_tile(flock: LaneFlock, p: Any, tile: Tile, constants: tuple[float, float]) -> None:
    """Move eight particles along their old headings, and give them their new ones."""
    squared_radius, cap_height = constants
    summed = _summed_headings(flock, tile, squared_radius, zeros_like(load(flock.seen_velocity, tile.first)))
    heading = load(flock.velocity, tile.first)
    mean = unit_or(double(summed), heading, 1e-6)
    go(flock, tile, p.speed * heading, _with_noise(flock, p, tile.first, mean, cap_height))


_move = over_tiles(_constants, _move_tile)


def _cost(params: Vicsek) -> float:
    """The seconds that a step takes, roughly."""
    near = params.n * math.prod(min(1, 4 * params.radius / side) for side in space_of(params).sides)
    return params.n * (12 * params.dimensions + 0.1 * near) * 1e-9


MODEL = Model(
    name="vicsek",
    parameters=Vicsek,
    rule=lambda params: Rule(_prepare, _move, keeps_nan=True),
    cost=_cost,
    measures=("susceptibility", "binder_cumulant"),
)
