"""Slow chasers that hunt faster escapers in a round arena (Janosov et al. 2017, as Scott 2024 gives it).

Equation numbers in this package are Scott's. Each term is a contribution to an agent's preferred velocity.
"""

import numpy as np

from flocksweep.engine.model import Model, Rule
from flocksweep.models.chase_escape.agents import MEMORY_ROWS
from flocksweep.models.chase_escape.parameters import ChaseEscape
from flocksweep.models.chase_escape.results import capture_rate, duration, effectiveness, outcomes
from flocksweep.models.chase_escape.step import step
from flocksweep.trajectory import Floats, unit


def _start(params: ChaseEscape, random: np.random.Generator) -> tuple[Floats, Floats]:
    """Everyone at rest, anywhere in the arena."""
    radii = params.arena_radius * np.sqrt(random.random((params.n, 1)))
    return radii * unit(random.standard_normal((params.n, 2))), np.zeros((params.n, 2))


def _scenery(params: ChaseEscape) -> dict[str, object]:
    return {"roles": ("chaser",) * params.chasers + ("escaper",) * params.escapers, "arena": params.arena_radius}


def _cost(params: ChaseEscape) -> float:
    """Of a step while the hunt is on: nobody knows beforehand when it will end."""
    return params.n * (60 + 6 * params.n) * 1e-9


MODEL = Model(
    name="chase_escape",
    parameters=ChaseEscape,
    rule=lambda params: Rule(step),
    start=_start,
    cost=_cost,
    measures=(),
    own_measures={"capture_rate": capture_rate, "duration": duration, "effectiveness": effectiveness},
    inertial=True,
    memory_rows=MEMORY_ROWS,
    scenery=_scenery,
    outcomes=outcomes,
    ending=("capture_rate", "caught"),
)
