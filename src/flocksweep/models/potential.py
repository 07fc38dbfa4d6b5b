"""Unit masses under social forces: exponential repulsion and attraction, alignment, and friction."""

import math
from typing import Any, NamedTuple

import numpy as np

from flocksweep.engine.flock import LaneFlock
from flocksweep.engine.functions import exp, log
from flocksweep.engine.lanes import WIDTH, Lanes, dot, double, load, repeat, single, sqrt, store, where, zeros_like
from flocksweep.engine.model import Model, Rule, scattered
from flocksweep.engine.neighbours import Tile, go, over_candidates, over_tiles, sort_into_tiles
from flocksweep.engine.parameters import Parameters, dimensions, parameter, particles
from flocksweep.engine.run import Run
from flocksweep.engine.space import as_length, shifted, site_unit, squared_reach
from flocksweep.models._stability import STABILITY_ROWS, is_unstable, record_energy, record_force
from flocksweep.support.jit import inline
from flocksweep.trajectory import Floats

_COINCIDENT = 1e-30  # a squared distance below which a pair has no direction, and exerts no force
# Rows of the memory, after those of `_stability`. Alignment is a damper, which overshoots and explodes where a
# particle's couplings add up to more than 1 / time_step. They are then scaled down to that, equally within a pair.
_COUPLING, _SCALE = STABILITY_ROWS, STABILITY_ROWS + 1


class Potential(Parameters):
    """The parameters of the social potential model.

    docs/models/potential.md describes them, and `flocksweep models potential` lists their defaults.

    Examples
    --------
    >>> from flocksweep.models.potential import Potential
    >>> Potential(friction=0).time_step
    0.05
    """

    dimensions: int = dimensions(3)
    n: int = particles(50)
    box: float | None = parameter(None, "L_x", "side of the periodic box; null is open space", gt=0)
    start_side: float = parameter(
        lambda given: given["box"] or 10.0,
        "L",
        "side of the region in which particles start: the box, or else 10",
        at_start=True,
        gt=0,
    )
    start_speed: float = parameter(1.0, "v_0", "speed at the start, in a random direction", at_start=True, ge=0)
    repulsion_strength: float = parameter(2.0, "A", "size of the repulsion", ge=0)
    repulsion_decay: float = parameter(0.5, "B", "rate at which the repulsion fades with distance", gt=0)
    body_length: float = parameter(0.0, "C", "added to every distance", ge=0)
    attraction_strength: float = parameter(1.0, "D", "size of the attraction", ge=0)
    attraction_decay: float = parameter(0.25, "E", "rate at which the attraction fades with distance", gt=0)
    alignment_strength: float = parameter(0.2, "F", "size of the force that evens out velocities", ge=0)
    alignment_exponent: float = parameter(1.0, "a", "power of the distance by which that force fades", ge=0)
    friction: float = parameter(0.01, "G", "drag over squared speed", ge=0)
    cutoff: float | None = parameter(None, "r_c", "no force acts from this distance on; null is all pairs", gt=0)
    time_step: float = parameter(0.05, "Δt", "step of the integration", gt=0)


class Field(NamedTuple):
    """The sums of what all other particles do to a particle."""

    force: Lanes
    potential: Lanes  # its half of each pair's energy, and a constant from meeting itself
    coupling: Lanes  # the sum of its pairs' rates of alignment


class _Observers(NamedTuple):
    """What stays the same while a tile's particles are compared with the others."""

    p: Any
    velocity: Lanes
    scale: Lanes  # the factor on their alignment couplings
    reach: float  # the squared cutoff
    cutoff_energy: float
    aligning: bool
    any_exponent: bool  # whether `alignment_exponent` may differ from 1


def _start(params: Potential, random: np.random.Generator) -> tuple[Floats, Floats]:
    positions, headings = scattered(params, random)
    return positions, params.start_speed * headings


@inline
def _minimum(first: Lanes, second: Lanes) -> Lanes:
    return where(first < second, first, second)


@inline
def _after_friction(p: Any, velocity: Lanes) -> Lanes:
    """The velocity after half a step of friction, solved exactly."""
    return velocity * (1 / (1 + p.friction * p.time_step / 2 * sqrt(dot(velocity, velocity))))


@inline
def _energy_at_cutoff(p: Any) -> float:
    """A pair's energy at the cutoff. Subtracting it keeps the energy from jumping when a pair parts."""
    if math.isnan(p.cutoff):
        return 0.0
    gap = p.cutoff + p.body_length
    repulsion = p.repulsion_strength / p.repulsion_decay * math.exp(-p.repulsion_decay * gap)
    return repulsion - p.attraction_strength / p.attraction_decay * math.exp(-p.attraction_decay * gap)


@inline
def _potential_id(p: Any, step: int) -> float:
    """A number that changes whenever a ramp changes the potential, or at each step if the energy can rise anyway."""
    if p.alignment_strength and p.alignment_exponent > 1:  # the alignment force then feeds head-on motion
        return -1.0 - step
    shape = p.repulsion_strength + p.repulsion_decay + p.attraction_strength + p.attraction_decay + p.body_length
    return shape if math.isnan(p.cutoff) else shape + p.cutoff


@over_candidates
@inline
def _sum_over_others(flock: LaneFlock, observers: _Observers, field: Field, other: int, towards: Lanes) -> Field:
    """Add one other particle's force, energy and coupling to `field`."""
    p = observers.p
    couplings = field.coupling
    apart = as_length(flock, towards)
    square = dot(apart, apart)
    distance = sqrt(square)
    gap = distance + p.body_length
    acts = (square > _COINCIDENT) & (square < observers.reach)
    inverse_product = 1 / (distance * gap)  # one division gives both 1 / distance and 1 / gap
    pull = p.attraction_strength * exp(-p.attraction_decay * gap)
    push = p.repulsion_strength * exp(-p.repulsion_decay * gap)
    pair = (pull - push) * gap * inverse_product * apart
    if observers.aligning:
        relative = repeat(flock.seen_velocity, other) - observers.velocity
        fading = exp(-p.alignment_exponent * log(gap)) if observers.any_exponent else distance * inverse_product
        # The scales lag by a step, so a sudden close pass needs its own limit.
        coupling = _minimum(p.alignment_strength * fading, 0.5 / p.time_step)
        couplings += where(acts, coupling, 0)
        radial = p.alignment_exponent * dot(relative, apart) * inverse_product
        scale = _minimum(observers.scale, single(repeat(flock.memory[_SCALE], other)))
        pair += coupling * scale * (relative - radial * apart)
    pair_energy = push * (1 / p.repulsion_decay) - pull * (1 / p.attraction_decay) - observers.cutoff_energy
    energy = where(square < observers.reach, pair_energy, 0)
    return Field(where(acts, field.force + pair, field.force), field.potential + energy, couplings)


@inline
def _field(flock: LaneFlock, p: Any, tile: Tile, cutoff_energy: float, aligning: bool, any_exponent: bool) -> Field:
    velocity = load(flock.seen_velocity, tile.first)
    scale = single(load(flock.memory[_SCALE], tile.first))
    reach = math.inf if math.isnan(p.cutoff) else squared_reach(flock, p.cutoff) * site_unit(flock) ** 2
    observers = _Observers(p, velocity, scale, reach, cutoff_energy, aligning, any_exponent)
    field = _sum_over_others(flock, tile, observers, Field(zeros_like(velocity), zeros_like(scale), zeros_like(scale)))
    return Field(double(field.force), double(field.potential) / 2, double(field.coupling))


@inline
def _prepare(flock: LaneFlock, p: Any) -> int:
    """Half a step of drift and of friction. `_move_tile` adds the kick, then the other halves in reverse order."""
    for first in range(0, flock.info.n, WIDTH):
        velocity = load(flock.velocity, first)
        store(flock.position, first, shifted(flock, load(flock.position, first), p.time_step / 2 * velocity), WIDTH)
        store(flock.velocity, first, _after_friction(p, velocity), WIDTH)
        scale = _minimum(1 / (p.time_step * load(flock.memory[_COUPLING], first)), 1)
        store(flock.memory[_SCALE], first, scale, WIDTH)
    return sort_into_tiles(flock, math.inf if math.isnan(p.cutoff) else p.cutoff)


@inline
def _constants(flock: LaneFlock, p: Any) -> tuple[float, float]:
    return _energy_at_cutoff(p), _potential_id(p, flock.info.step)


@inline
def _move_tile(flock: LaneFlock, p: Any, tile: Tile, constants: tuple[float, float]) -> None:
    cutoff_energy, potential_id = constants
    # Three calls make three copies of the loop, each without the work that it does not need.
    if not p.alignment_strength:
        field = _field(flock, p, tile, cutoff_energy, False, False)
    elif p.alignment_exponent == 1:
        field = _field(flock, p, tile, cutoff_energy, True, False)
    else:
        field = _field(flock, p, tile, cutoff_energy, True, True)
    before = load(flock.velocity, tile.first)
    after = before + p.time_step * field.force
    store(flock.memory[_COUPLING], tile.first, field.coupling, tile.size)
    record_force(flock, tile, field.force)
    kinetic = dot(before, after) / 2  # the form that a leapfrog conserves
    record_energy(flock, tile, kinetic, field.potential, potential_id)
    velocity = _after_friction(p, after)
    go(flock, tile, p.time_step / 2 * velocity, velocity)


_move = over_tiles(_constants, _move_tile)


def _unstable(run: Run) -> bool:
    p = run.params
    energy = p.repulsion_strength / p.repulsion_decay + p.attraction_strength / p.attraction_decay
    # Particles that jump over the range of the forces in one step never feel them, so the sums would show nothing.
    relative_move = math.sqrt(run.start[1].var(axis=0).sum()) * p.time_step
    jumps = relative_move * max(p.repulsion_decay, p.attraction_decay) > 2
    return jumps or is_unstable(run, p.repulsion_strength + p.attraction_strength, energy)


def _cost(params: Potential) -> float:
    near = params.n if params.cutoff is None else min(params.n, 5000)
    return params.n * (20 + 2.5 * near) * 1e-9


MODEL = Model(
    name="potential",
    parameters=Potential,
    rule=lambda params: Rule(_prepare, _move),
    start=_start,
    cost=_cost,
    measures=(
        "rotation",
        "neighbour_distance",
        "expanse",
        "mean_speed",
        "gross_distance",
        "straightness",
        "centre_straightness",
    ),
    inertial=True,
    memory_rows=STABILITY_ROWS + 2,
    unstable=_unstable,
)
