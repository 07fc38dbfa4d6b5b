"""How a hunt has gone, from its start to the run's present step."""

import numpy as np

from flocksweep.engine.run import Run
from flocksweep.models.chase_escape.agents import CAUGHT, CAUGHT_AT
from flocksweep.trajectory import Trajectory


def outcomes(run: Run) -> dict[str, np.ndarray]:
    """One entry for each escaper. One that is still free is censored: its time is only a lower bound."""
    memory = run.flock.memory[:, run.params.chasers : run.params.n]
    caught = memory[CAUGHT] != 0
    return {
        "escaper": np.arange(run.params.escapers),
        "caught": caught,
        "censored": ~caught,
        "time": np.where(caught, memory[CAUGHT_AT], run.step * run.params.time_step),
    }


def capture_rate(run: Run, window: Trajectory) -> float:
    """The share of the escapers that were caught."""
    return float(outcomes(run)["caught"].mean())


def duration(run: Run, window: Trajectory) -> float:
    """The time spent hunting: until the last capture, or until the limit if anyone is still free."""
    return float(outcomes(run)["time"].max())


def effectiveness(run: Run, window: Trajectory) -> float:
    """Captures for each chaser and unit of time spent hunting. A censored escaper adds time, but no capture."""
    time = max(duration(run, window), run.params.time_step)  # a chaser may start on top of its prey
    return float(outcomes(run)["caught"].sum() / (run.params.chasers * time))
