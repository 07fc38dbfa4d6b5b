"""What a model must tell the engine."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from flocksweep.engine.parameters import Parameters
from flocksweep.trajectory import Floats, Trajectory, unit

if TYPE_CHECKING:
    from flocksweep.engine.run import Run


class Rule(NamedTuple):
    """One step, as compiled functions of the flock and the record of parameters `p`.

    `prepare(flock, p)` runs alone and returns a number of tiles. `move(flock, p, tiles)` then updates a range of
    them, perhaps on several threads. A step that cannot be split does everything in `prepare`, and returns 0.
    """

    prepare: Callable[..., int]
    move: Callable[..., None] | None = None


def scattered(params: Any, random: np.random.Generator) -> tuple[Floats, Floats]:
    """The usual start: uniform in a square or cube, with random unit headings."""
    side = getattr(params, "start_side", None) or params.box
    shape = (params.n, params.dimensions)
    return side * random.random(shape), unit(random.standard_normal(shape))


def typical_cost(params: Any) -> float:
    return params.n * (10 + 0.1 * min(params.n, 400)) * params.dimensions * 1e-9


@dataclass(frozen=True)
class Model:
    """A file in `flocksweep.models` defines one of these as `MODEL`."""

    name: str
    parameters: type[Parameters]
    rule: Callable[[Any], Rule]  # the step for these parameters
    start: Callable[[Any, np.random.Generator], tuple[Floats, Floats]] = scattered
    cost: Callable[[Any], float] = typical_cost  # seconds a step, roughly; it only sizes jobs
    # Columns of alignment.parquet, beside alignment: names from `flocksweep.measures.MEASURES`, and the model's own.
    measures: tuple[str, ...] = ("rotation",)
    own_measures: Mapping[str, Callable[["Run", Trajectory], float]] = field(default_factory=dict)
    inertial: bool = False  # whether velocities have a length of their own
    memory_rows: int = 0
    scenery: Callable[[Any], Mapping[str, Any]] | None = None  # a trajectory's `roles` and `arena`
    unstable: Callable[["Run"], bool] | None = None  # whether the integration has broken down
    # The columns of outcomes.parquet for a finished run. A model with outcomes has no patterns.
    outcomes: Callable[["Run"], Mapping[str, np.ndarray]] | None = None
