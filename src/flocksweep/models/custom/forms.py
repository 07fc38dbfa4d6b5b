"""The two forms in which a user writes a model."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from flocksweep.engine.model import Model, typical_cost
from flocksweep.engine.run import Run
from flocksweep.models.custom.declared import own_measure, own_start, own_traits, parameters_from, takes, usual_start
from flocksweep.models.custom.paired import PairStepper
from flocksweep.models.custom.plain import Flock, PlainStepper
from flocksweep.support.errors import InputError
from flocksweep.trajectory import Trajectory

Start = Callable[[Any, np.random.Generator], tuple[Any, Any]]
Traits = Callable[[Any, np.random.Generator], Mapping[str, Any]]
Measures = Mapping[str, Callable[[Trajectory, Any], float]]
_USUAL_MEASURES = ("rotation", "expanse")


def _model(function: Any, params: Any, start: Any, traits: Any, measures: Any, name: Any, **rest: Any) -> Model:
    if not isinstance(measures := measures or {}, Mapping):
        raise InputError("measures must be a dict, as in {'accuracy': accuracy}, of functions of (run, p)")
    for key in measures:
        if not (isinstance(key, str) and key.isidentifier()):
            raise InputError(f"{key!r} cannot name a measure; use letters, digits and _")
    file = getattr(function, "__globals__", {}).get("__file__")
    return Model(
        name=str(name or (Path(file).stem if file else "own_model")),
        stream=str(name or "own_model"),  # so that a notebook and a file of any name give the same runs
        parameters=parameters_from(params),
        start=usual_start if start is None else own_start(start),
        traits=None if traits is None else own_traits(traits),
        measures=tuple(usual for usual in _USUAL_MEASURES if usual not in measures),
        own_measures={key: own_measure(key, each) for key, each in measures.items()},
        inertial=True,
        **rest,
    )


def _timed_cost(model: Model) -> Callable[[Any], float]:
    """Nobody can guess the cost of any Python, so a step is timed, once for each order of size."""
    first_of_size: dict[int, Any] = {}

    @cache
    def seconds_a_particle(params: Any) -> float:
        run, times = Run(model, params, 0), []
        for _ in range(3):
            began = perf_counter()
            run.advance(steps := 1 + 300 // params.n)
            times.append((perf_counter() - began) / steps)
        return 2.0 ** np.ceil(np.log2(min(times) / params.n))  # coarse, so that plans repeat

    return lambda params: params.n * seconds_a_particle(first_of_size.setdefault(params.n.bit_length(), params))


def step_model(
    step: Callable[[Flock, Any, np.random.Generator], None],
    params: Mapping[str, Any],
    *,
    start: Start | None = None,
    traits: Traits | None = None,
    measures: Measures | None = None,
    name: str | None = None,
) -> Model:
    """A model whose step is any Python on plain arrays.

    Args:
        step: `step(flock, p, rng)` edits `flock.positions` and `flock.velocities`. Boundaries are applied after it.
        params: each parameter's default, which gives its type, or a `flocksweep.parameter`.
        start: `start(p, rng)` returns positions and velocities.
        traits: `traits(p, rng)` returns a dict of arrays, with a value for each particle.
        measures: more columns for the tables, each a function of the window's trajectory and `p`.
    """
    takes(step, "step", "flock", "p", "rng")
    model = _model(step, params, start, traits, measures, name, stepper=lambda p, at, *_: PlainStepper(step, p, at))
    return replace(model, cost=_timed_cost(model))


def pair_model(
    sense: Callable[[Any, Any, Any], Any],
    steer: Callable[[Any, Any, Any, Any], Any],
    params: Mapping[str, Any],
    *,
    start: Start | None = None,
    traits: Traits | None = None,
    measures: Measures | None = None,
    name: str | None = None,
) -> Model:
    """A model at the engine's speed. Its keywords are those of `step_model`.

    Args:
        sense: `sense(me, other, p)` is what one neighbour adds: a number, a vector, or a tuple of them. It is summed
            over the others strictly within `p.radius`, or over all if there is none.
        steer: `steer(me, sensed, p, random)` returns the new velocity, along which the particle then moves.
    """
    takes(sense, "sense", "me", "other", "p")
    takes(steer, "steer", "me", "sensed", "p", "random")
    stepper = partial(PairStepper, sense, steer)
    return _model(sense, params, start, traits, measures, name, stepper=stepper, cost=_pair_cost)


def _pair_cost(params: Any) -> float:
    met = params.n if not (params.box and getattr(params, "radius", None)) else 0  # in the open a group may gather
    return typical_cost(params) + params.n * met * 1e-9
