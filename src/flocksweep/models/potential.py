"""Unit masses under social forces: exponential repulsion and attraction, alignment, and friction."""

import math
from typing import Any

import numpy as np

from flocksweep.engine.flock import Flock
from flocksweep.engine.functions import exp, log
from flocksweep.engine.lanes import WIDTH, Lanes, dot, double, load, repeat, sqrt, store, where, zeros_like
from flocksweep.engine.model import Model, Rule, scattered
from flocksweep.engine.neighbours import Tile, candidates, survey, tile_number
from flocksweep.engine.parameters import Parameters, dimensions, parameter, particles
from flocksweep.engine.run import Run
from flocksweep.engine.space import offset, site, sites, squared_reach
from flocksweep.jit import inline
from flocksweep.trajectory import Floats

_COINCIDENT = 1e-30  # a squared distance below which a pair has no direction, and exerts no force


class Potential(Parameters):
    dimensions: int = dimensions(3)
    n: int = particles(50)
    start_side: float = parameter(10.0, "L", "side of the region in which particles start", at_start=True, gt=0)
    start_speed: float = parameter(1.0, "v_0", "speed at the start, in a random direction", at_start=True, ge=0)
    repulsion_strength: float = parameter(2.0, "A", "size of the repulsion", ge=0)
    repulsion_decay: float = parameter(0.5, "B", "rate at which the repulsion fades with distance", ge=0)
    body_length: float = parameter(0.0, "C", "added to every distance", ge=0)
    attraction_strength: float = parameter(1.0, "D", "size of the attraction", ge=0)
    attraction_decay: float = parameter(0.25, "E", "rate at which the attraction fades with distance", ge=0)
    alignment_strength: float = parameter(0.2, "F", "size of the force that evens out velocities", ge=0)
    alignment_exponent: float = parameter(1.0, "a", "power of the distance by which that force fades", ge=0)
    friction: float = parameter(0.01, "G", "drag over squared speed", ge=0)
    cutoff: float | None = parameter(None, "r_c", "no force acts from this distance on; null is all pairs", gt=0)
    time_step: float = parameter(0.05, "Δt", "step of the integration", gt=0)


def _start(params: Potential, random: np.random.Generator) -> tuple[Floats, Floats]:
    positions, headings = scattered(params, random)
    return positions, params.start_speed * headings


@inline
def _slowed(p: Any, velocity: Lanes) -> Lanes:
    """The exact effect of half a step of friction."""
    return velocity * (1 / (1 + p.friction * p.time_step / 2 * sqrt(dot(velocity, velocity))))


@inline
def _social_force(flock: Flock, p: Any, tile: Tile, aligning: bool, any_exponent: bool) -> Lanes:
    """Eight particles in the lanes meet each other particle in turn."""
    here, velocity = sites(flock, tile.first), load(flock.seen_velocity, tile.first)
    reach = math.inf if math.isnan(p.cutoff) else squared_reach(flock, p.cutoff)
    tightest = 0.5 / p.time_step  # in one step, a close pair can do no more than even out its velocities
    force = zeros_like(velocity)
    for span in range(tile.spans):
        for other in candidates(flock, tile, span):
            apart = offset(flock, here, site(flock, other))
            square = dot(apart, apart)
            distance = sqrt(square)
            gap = distance + p.body_length
            over_both = 1 / (distance * gap)
            pull = p.attraction_strength * exp(-p.attraction_decay * gap)
            pull -= p.repulsion_strength * exp(-p.repulsion_decay * gap)
            pair = pull * gap * over_both * apart
            if aligning:
                relative = repeat(flock.seen_velocity, other) - velocity
                fading = exp(-p.alignment_exponent * log(gap)) if any_exponent else distance * over_both
                coupling = p.alignment_strength * fading
                radial = p.alignment_exponent * dot(relative, apart) * over_both
                pair += where(coupling < tightest, coupling, tightest) * (relative - radial * apart)
            force = where((square > _COINCIDENT) & (square < reach), force + pair, force)
    return double(force)


@inline
def _prepare(flock: Flock, p: Any) -> int:
    """Half a step of drift and of friction. `_move` adds the kick, then the other halves in reverse order."""
    for first in range(0, flock.info.n, WIDTH):
        velocity = load(flock.velocity, first)
        store(flock.position, first, load(flock.position, first) + p.time_step / 2 * velocity, WIDTH)
        store(flock.velocity, first, _slowed(p, velocity), WIDTH)
    return survey(flock, math.inf if math.isnan(p.cutoff) else p.cutoff)


@inline
def _move(flock: Flock, p: Any, tiles: range) -> None:
    for number in tiles:
        tile = tile_number(flock, number)
        # Three calls make three copies of the loop, each without the work that it does not need.
        if not p.alignment_strength:
            force = _social_force(flock, p, tile, False, False)
        elif p.alignment_exponent == 1:
            force = _social_force(flock, p, tile, True, False)
        else:
            force = _social_force(flock, p, tile, True, True)
        velocity = _slowed(p, load(flock.velocity, tile.first) + p.time_step * force)
        store(flock.velocity, tile.first, velocity, tile.size)
        store(flock.position, tile.first, load(flock.position, tile.first) + p.time_step / 2 * velocity, tile.size)


def _unstable(run: Run) -> bool:
    return not np.isfinite(run.by_particle(run.flock.position)).all()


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
    unstable=_unstable,
)
