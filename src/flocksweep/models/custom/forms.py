"""The two forms in which a user writes a model."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from flocksweep.engine.loop import State
from flocksweep.engine.model import Model, typical_cost
from flocksweep.engine.run import Run
from flocksweep.models.custom.declared import (
    TIME_STEP_NAMES,
    check_signature,
    custom_measure,
    custom_obstacles,
    custom_start,
    custom_traits,
    default_start,
    parameters_from,
    refuse_other_names,
)
from flocksweep.models.custom.pair_models import PairStepper
from flocksweep.models.custom.step_models import Flock, PlainStepper
from flocksweep.support.errors import InputError
from flocksweep.trajectory import Trajectory
from flocksweep.trajectory.walls import Walls

Start = Callable[[Any, np.random.Generator], tuple[Any, Any]]
Traits = Callable[[Any, np.random.Generator], Mapping[str, Any]]
Measures = Mapping[str, Callable[[Trajectory, Any], float]]
Obstacles = Callable[[Any], Sequence[Walls]]
_DEFAULT_MEASURES = ("rotation", "expanse")
_GUESSED_STEP_SECONDS = 1e-4
_SECONDS_A_PAIR = 1e-9


def _model(rules: Sequence[Any], params: Any, start: Any, traits: Any, measures: Any, name: Any, **rest: Any) -> Model:
    measures = measures or {}
    if not isinstance(measures, Mapping):
        raise InputError("measures must be a dict, as in {'accuracy': accuracy}, of functions of (run, p)")
    for key in measures:
        if not (isinstance(key, str) and key.isidentifier()):
            raise InputError(f"{key!r} cannot name a measure; use letters, digits and _")
    file = getattr(rules[0], "__globals__", {}).get("__file__")
    return Model(
        name=str(name or (Path(file).stem if file else "own_model")),
        stream=str(name or "own_model"),  # so that a notebook and a file of any name give the same runs
        parameters=parameters_from(params, rules, has_obstacles=rest["obstacles"] is not None),
        start=default_start if start is None else custom_start(start),
        traits=None if traits is None else custom_traits(traits),
        measures=tuple(default for default in _DEFAULT_MEASURES if default not in measures),
        own_measures={key: custom_measure(key, measure) for key, measure in measures.items()},
        inertial=True,
        **rest,
    )


def _timed_cost(model: Model) -> Callable[[Any], float]:
    """Nobody can guess the cost of any Python, so a step is timed, once for each order of size."""
    seconds_a_particle: dict[int, float] = {}

    def time_steps(params: Any) -> float:
        run, steps, times = Run(model, params, 0), 1 + 300 // params.n, []
        for _ in range(3):
            began = perf_counter()
            run.advance(steps)
            times.append((perf_counter() - began) / steps)
        return 2.0 ** np.ceil(np.log2(min(times) / params.n))  # coarse, so that plans repeat

    def cost(params: Any) -> float:
        size = params.n.bit_length()
        if size not in seconds_a_particle:
            try:
                with warnings.catch_warnings(action="ignore"):
                    seconds_a_particle[size] = time_steps(params)
            except InputError:  # the runs at this point will say so themselves
                seconds_a_particle[size] = _GUESSED_STEP_SECONDS / params.n
        return params.n * seconds_a_particle[size]

    return cost


def step_model(
    step: Callable[[Flock, Any, np.random.Generator], None],
    params: Mapping[str, Any],
    *,
    start: Start | None = None,
    traits: Traits | None = None,
    measures: Measures | None = None,
    name: str | None = None,
    obstacles: Obstacles | None = None,
) -> Model:
    """Make a model whose step is any Python on plain arrays.

    Parameters
    ----------
    step : function of (flock, p, rng)
        Edits ``flock.positions`` and ``flock.velocities``; see `Flock`. ``p`` holds the parameters, and ``rng`` is the
        run's NumPy generator. The box, walls and obstacles are applied after the step.
    params : dict
        Each parameter's default, which also gives its type, or a `parameter`. The engine reads ``n``, ``dimensions``,
        ``box``, ``box_y``, ``box_z``, ``walls``, ``start_side``, ``speed``, ``radius`` and ``time_step``.
    start : function of (p, rng), optional
        Gives the first positions and velocities. By default they are random.
    traits : function of (p, rng), optional
        Gives a dict of arrays, each with a value for every particle.
    measures : dict, optional
        More columns for the tables. Each is a function of ``(run, p)`` that gives a number for the measured window.
    name : str, optional
        By default, the name of the file. A name that you give is part of the seed.
    obstacles : function of (p), optional
        Gives a list of `Circle` and `Rectangle`, which particles bounce off. A random start avoids them.

    Returns
    -------
    Model
        Pass it to `simulate` or `sweep`, or call it ``MODEL`` in a file that a config names.

    See Also
    --------
    pair_model : A compiled model, for rules that sum over neighbours.

    Examples
    --------
    >>> import flocksweep as fs
    >>> def step(flock, p, rng):
    ...     flock.velocities = p.noise * rng.normal(size=(p.n, 2))
    ...     flock.positions += flock.velocities
    >>> walkers = fs.step_model(step, {"n": 30, "box": 10.0, "noise": 0.1})
    >>> fs.simulate(walkers, {"noise": 0.2}, steps=50).positions.shape
    (51, 30, 2)
    """
    check_signature(step, "step", "flock", "p", "rng")
    shapes = None if obstacles is None else custom_obstacles(obstacles)

    def stepper(params: Any, state: State, threads: int, cell_list: bool | None) -> PlainStepper:
        return PlainStepper(step, shapes, params, state)

    model = _model([step], params, start, traits, measures, name, stepper=stepper, obstacles=shapes)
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
    obstacles: Obstacles | None = None,
) -> Model:
    """Make a model from what each neighbour contributes. It is compiled, and runs as fast as the shipped models.

    Both functions describe all particles at once, so they use ``where`` of `flocksweep.vectors` in place of ``if``.

    Parameters
    ----------
    sense : function of (me, other, p)
        Gives what one neighbour adds: a number, a vector, or a tuple of them. That is summed over the others that are
        nearer than ``p.radius``, or over all others if there is no radius. ``me`` has ``position``, ``velocity``,
        ``wall`` (the offset to the nearest wall or obstacle) and its traits. ``other`` has ``offset``, ``distance``,
        ``velocity`` and its traits.
    steer : function of (me, sensed, p, random)
        ``sensed`` is the sum, and ``p`` holds the parameters.
        Gives the new velocity. The particle then moves by ``p.time_step`` times that. ``random`` has ``uniform``,
        ``normal`` and ``direction``. To change traits, give ``velocity, {"name": new_value}``. They change for all
        particles at once, after the step.
    params : dict
        As in `step_model`.
    start, traits, obstacles : function, optional
        As in `step_model`.
    measures : dict, optional
        As in `step_model`.
    name : str, optional
        As in `step_model`.

    Returns
    -------
    Model

    Examples
    --------
    Vicsek's rule:

    >>> import flocksweep as fs
    >>> from flocksweep.vectors import unit
    >>> def sense(me, other, p):
    ...     return other.velocity
    >>> def steer(me, sensed, p, random):
    ...     return p.speed * unit(unit(me.velocity + sensed) + p.noise * random.direction())
    >>> model = fs.pair_model(sense, steer, {"n": 100, "box": 5.0, "radius": 1.0, "speed": 0.03, "noise": 0.5})
    >>> run = fs.simulate(model, {"noise": 0.1}, steps=500)
    >>> bool(fs.measures.alignment(run)[-1] > 0.9)
    True
    """
    check_signature(sense, "sense", "me", "other", "p")
    check_signature(steer, "steer", "me", "sensed", "p", "random")
    refuse_other_names(params, TIME_STEP_NAMES)
    shapes = None if obstacles is None else custom_obstacles(obstacles)
    stepper = partial(PairStepper, sense, steer, shapes)
    return _model(
        [sense, steer], params, start, traits, measures, name, stepper=stepper, obstacles=shapes, cost=_pair_cost
    )


def _pair_cost(params: Any) -> float:
    has_cell_lists = params.box and getattr(params, "radius", None)  # in the open a group may gather
    return typical_cost(params) + (0 if has_cell_lists else params.n**2 * _SECONDS_A_PAIR)
