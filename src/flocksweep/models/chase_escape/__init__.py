"""Slow chasers that hunt faster escapers in a round arena (Janosov et al. 2017, as Scott 2024 gives it).

This module holds the parameters, the start and the outcomes. `steering` gives the velocity that each agent prefers,
`step` moves the agents, and `agents` holds their state. Equation numbers in this package are Scott's.
"""

import numpy as np

from flocksweep.engine.model import Model, Rule
from flocksweep.engine.parameters import Parameters, parameter
from flocksweep.engine.run import Run
from flocksweep.models.chase_escape.agents import CAUGHT, CAUGHT_AT, MEMORY_ROWS
from flocksweep.models.chase_escape.step import step
from flocksweep.trajectory import Floats, Trajectory, unit

_MOST_OF_A_KIND = 10_000  # every pair is visited in every step


class ChaseEscape(Parameters):
    """The parameters of a hunt, in metres and seconds. The source gives no values, so the defaults are ours."""

    chasers: int = parameter(3, "N_c", "number of chasers", ge=1, le=_MOST_OF_A_KIND)
    escapers: int = parameter(1, "N_e", "number of escapers", ge=1, le=_MOST_OF_A_KIND)
    chaser_speed: float = parameter(6.0, "v_c", "top speed of a chaser", gt=0)
    escaper_speed: float = parameter(8.0, "v_e", "top speed of an escaper", gt=0)
    acceleration: float = parameter(6.0, "a_max", "top acceleration of both kinds", gt=0)
    relaxation_time: float = parameter(0.5, "τ", "time over which a velocity nears the preferred one", gt=0)
    arena_radius: float = parameter(150.0, "r_a", "radius at which the soft wall begins", gt=0)
    wall_width: float = parameter(5.0, "r_wall", "depth over which the wall reaches its full strength", gt=0)
    capture_distance: float = parameter(1.0, "r_cd", "reach of a chaser, and of collision avoidance", gt=0)
    prediction_time: float = parameter(3.0, "τ_pred", "how far ahead a chaser predicts its prey", ge=0)
    chaser_repulsion: float = parameter(0.5, "C_inter", "weight of the repulsion between chasers", ge=0)
    repulsion_range: float = parameter(300.0, "r_inter", "chasers repel when nearer than this", gt=0)
    sensing_range: float = parameter(120.0, "r_sense", "an escaper senses chasers nearer than this", gt=0)
    panic_threshold: float = parameter(0.7, "p_thresh", "panic above which an escaper zigzags; 1 is never", ge=0, le=1)
    zigzag_distance: float = parameter(40.0, "r_zigzag", "shortest leg of a zigzag, and its room from the wall", gt=0)
    chase_friction: float = parameter(1.0, "C′_f", "weight of a chaser's matching its prey's velocity", ge=0)
    pack_friction: float = parameter(1.0, "C″_f", "weight of a chaser's matching other chasers' velocities", ge=0)
    escape_friction: float = parameter(1.0, "C‴_f", "weight of an escaper's matching the chasers' velocities", ge=0)
    time_step: float = parameter(0.05, "Δt", "length of a step in time", at_start=True, gt=0)

    @property
    def n(self) -> int:
        """The number of agents of both kinds."""
        return self.chasers + self.escapers

    @property
    def dimensions(self) -> int:
        """A hunt is always in 2D."""
        return 2


def outcomes(run: Run) -> dict[str, np.ndarray]:
    """Say for each escaper whether it has been caught so far, and when.

    An escaper that is still free is *censored*: its time is only a lower bound.
    """
    memory = run.flock.memory[:, run.params.chasers : run.params.n]
    caught = memory[CAUGHT] != 0
    return {
        "escaper": np.arange(run.params.escapers),
        "caught": caught,
        "censored": ~caught,
        "time": np.where(caught, memory[CAUGHT_AT], run.step * run.params.time_step),
    }


def capture_rate(run: Run, window: Trajectory) -> float:
    """Measure the share of the escapers that were caught."""
    return float(outcomes(run)["caught"].mean())


def duration(run: Run, window: Trajectory) -> float:
    """Measure the time until the last capture, or until now if an escaper is still free."""
    return float(outcomes(run)["time"].max())


def effectiveness(run: Run, window: Trajectory) -> float:
    """Measure the captures for each chaser and unit of time. A censored escaper adds time, but no capture."""
    time = max(duration(run, window), run.params.time_step)  # a chaser may start on top of its prey
    return float(outcomes(run)["caught"].sum() / (run.params.chasers * time))


def _start(params: ChaseEscape, random: np.random.Generator) -> tuple[Floats, Floats]:
    """Place every agent at rest, anywhere in the arena."""
    radii = params.arena_radius * np.sqrt(random.random((params.n, 1)))
    return radii * unit(random.standard_normal((params.n, 2))), np.zeros((params.n, 2))


def _scenery(params: ChaseEscape) -> dict[str, object]:
    return {"roles": ("chaser",) * params.chasers + ("escaper",) * params.escapers, "arena": params.arena_radius}


def _cost(params: ChaseEscape) -> float:
    """The seconds that a step takes while the hunt is on. Nobody knows beforehand when a hunt will end."""
    return params.n * (60 + 6 * params.n) * 1e-9


MODEL = Model(
    name="chase_escape",
    parameters=ChaseEscape,
    rule=lambda params: Rule(step, keeps_nan=True),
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
