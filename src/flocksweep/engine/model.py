"""What a model must tell the engine."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from flocksweep.engine.boundaries import Obstacles
from flocksweep.engine.loop import LaneStepper, Rule, State, Stepper
from flocksweep.engine.parameters import Parameters, with_space
from flocksweep.engine.starts import scattered
from flocksweep.support.errors import InputError
from flocksweep.trajectory import Floats, Trajectory

__all__ = ["Model", "Rule", "scattered", "typical_cost"]


def typical_cost(params: Any) -> float:
    """Estimate the seconds that one step of a compiled model takes."""
    return params.n * (10 + 0.1 * min(params.n, 400)) * params.dimensions * 1e-9


def _radius(params: Any) -> float | None:
    return getattr(params, "radius", None)


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A model as the engine runs it. A model's file defines one as `MODEL`.

    `flocksweep.step_model` and `flocksweep.pair_model` make one from plain functions. Below, `params` is an instance
    of `parameters`, and `run` is an `engine.run.Run`.

    Parameters
    ----------
    name : str
    parameters : subclass of Parameters
    rule : function, optional
        `rule(params)` returns the compiled step, as a `Rule`.
    start : function, default `scattered`
        `start(params, rng)` returns positions and velocities.
    cost : function, default `typical_cost`
        `cost(params)` is roughly the seconds that a step takes. It only sizes jobs.
    measures : tuple of str, default ("rotation",)
        Columns of alignment.parquet beside alignment, by their names in `flocksweep.measures.MEASURES`.
    own_measures : dict of functions, optional
        More columns, each a function of `run` and the window's trajectory.
    inertial : bool, default False
        Whether velocities have a length of their own. Otherwise they are unit headings.
    memory_rows : int, default 0
        How many further numbers each particle keeps, in `flock.memory`. They must stay finite.
    scenery : function, optional
        `scenery(params)` returns a dict with a trajectory's `roles` and `arena`.
    unstable : function, optional
        `unstable(run)` says whether the integration has broken down, although the state is still finite.
    outcomes : function, optional
        `outcomes(run)` returns the columns of outcomes.parquet. A model with outcomes has no patterns.
    reach : function, optional
        `reach(params)` is the distance within which particles interact, which also links them into clusters. By
        default it is the parameter `radius`.
    traits : function, optional
        `traits(params, rng)` returns a dict of arrays, with a value for each particle.
    stepper : function, optional
        In place of `rule`, `stepper(params, state, threads, cell_list)` returns the `Stepper` that takes the steps.
    stream : str, optional
        What seeds the random numbers, if not the name.
    ending : (str, str), optional
        For a model with outcomes: one of `own_measures` that is a share, and what it is the share of, as in "caught".
    obstacles : function, optional
        `obstacles(params)` returns a tuple of `Circle` and `Rectangle`. It needs a `stepper` that applies them.
    """

    name: str
    parameters: type[Parameters]
    rule: Callable[[Any], Rule] | None = None
    start: Callable[[Any, np.random.Generator], tuple[Floats, Floats]] = scattered
    cost: Callable[[Any], float] = typical_cost
    measures: tuple[str, ...] = ("rotation",)
    own_measures: Mapping[str, Callable[[Any, Trajectory], float]] = field(default_factory=dict)
    inertial: bool = False
    memory_rows: int = 0
    scenery: Callable[[Any], Mapping[str, Any]] | None = None
    unstable: Callable[[Any], bool] | None = None
    outcomes: Callable[[Any], Mapping[str, np.ndarray]] | None = None
    reach: Callable[[Any], float | None] = _radius
    traits: Callable[[Any, np.random.Generator], Mapping[str, Any]] | None = None
    stepper: Callable[[Any, State, int, bool | None], Stepper] | None = None
    stream: str | None = None
    ending: tuple[str, str] | None = None
    obstacles: Obstacles | None = None

    def __post_init__(self) -> None:
        if self.obstacles and not self.stepper:
            raise InputError("a model in lanes cannot have obstacles; write it as a pair_model or a step_model")
        object.__setattr__(self, "parameters", with_space(self.parameters))

    def begin(self, params: Any, state: State, threads: int, cell_list: bool | None) -> Stepper:
        """Return what takes the steps of a run from this state."""
        if self.stepper:
            return self.stepper(params, state, threads, cell_list)
        memory = np.zeros((self.memory_rows, params.n))
        return LaneStepper(self.rule, self.reach, memory, params, state, threads, cell_list)

    def __repr__(self) -> str:
        defaults = ", ".join(f"{name}={value!r}" for name, value in self.parameters() if value is not None)
        return f"<Model {self.name}: {defaults}>"
