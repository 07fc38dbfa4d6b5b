"""What a model must tell the engine."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from flocksweep.engine.boundaries import scattered
from flocksweep.engine.loop import LaneStepper, Rule, State, Stepper
from flocksweep.engine.parameters import Parameters, with_walls
from flocksweep.trajectory import Floats, Trajectory

__all__ = ["Model", "Rule", "scattered", "typical_cost"]


def typical_cost(params: Any) -> float:
    return params.n * (10 + 0.1 * min(params.n, 400)) * params.dimensions * 1e-9


def _radius(params: Any) -> float | None:
    return getattr(params, "radius", None)


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A model's file defines one of these as `MODEL`. The functions below that take a run take an `engine.run.Run`."""

    name: str
    parameters: type[Parameters]
    rule: Callable[[Any], Rule] | None = None  # the step for these parameters
    start: Callable[[Any, np.random.Generator], tuple[Floats, Floats]] = scattered
    cost: Callable[[Any], float] = typical_cost  # seconds a step, roughly; it only sizes jobs
    # Columns of alignment.parquet, beside alignment: names from `flocksweep.measures.MEASURES`, and the model's own.
    measures: tuple[str, ...] = ("rotation",)
    own_measures: Mapping[str, Callable[[Any, Trajectory], float]] = field(default_factory=dict)
    inertial: bool = False  # whether velocities have a length of their own
    memory_rows: int = 0
    scenery: Callable[[Any], Mapping[str, Any]] | None = None  # a trajectory's `roles` and `arena`
    unstable: Callable[[Any], bool] | None = None  # whether a run's integration has broken down
    # The columns of outcomes.parquet for a finished run. A model with outcomes has no patterns.
    outcomes: Callable[[Any], Mapping[str, np.ndarray]] | None = None
    reach: Callable[[Any], float | None] = _radius  # the distance that links particles into a cluster
    traits: Callable[[Any, np.random.Generator], Mapping[str, Any]] | None = None
    # In place of `rule`: what takes the steps, given the parameters, the state, `threads` and `cell_list`.
    stepper: Callable[[Any, State, int, bool | None], Stepper] | None = None
    stream: str | None = None  # what seeds the random numbers, if not the name
    # Of a model with outcomes: an own measure that is a share, and what it is the share of, as in "caught".
    ending: tuple[str, str] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "parameters", with_walls(self.parameters))

    def begin(self, params: Any, state: State, threads: int, cell_list: bool | None) -> Stepper:
        if self.stepper:
            return self.stepper(params, state, threads, cell_list)
        return LaneStepper(self.rule, np.zeros((self.memory_rows, params.n)), params, state, threads, cell_list)

    def __repr__(self) -> str:
        defaults = ", ".join(f"{name}={value!r}" for name, value in self.parameters() if value is not None)
        return f"<Model {self.name}: {defaults}>"
