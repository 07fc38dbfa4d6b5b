"""Taking a run's steps in compiled lanes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from flocksweep.engine.boundaries import REFLECTIONS, space_of
from flocksweep.engine.course import Course, State, Sweep
from flocksweep.engine.flock import new_flock
from flocksweep.engine.loop import Rule, Schedule, run_course
from flocksweep.engine.neighbours import most_cells
from flocksweep.trajectory import Floats


class LaneStepper:
    """`memory` has a row for each number that a particle keeps."""

    def __init__(
        self,
        rule: Callable[[Any], Rule] | None,
        memory: Floats,
        params: Any,
        state: State,
        threads: int,
        cell_list: bool | None,
    ) -> None:
        box, walls = space_of(params)
        self.traits = state.traits
        self._rule, self._threads, self._reflect = rule, threads, REFLECTIONS[type(walls)]
        # Sums follow the order of the places, so a run that is carried on keeps it.
        ids, memory = state.hidden or (np.arange(params.n), memory)
        cells = most_cells(params.n, params.dimensions, cell_list)
        positions, velocities = state.positions.take(ids, axis=0), state.velocities.take(ids, axis=0)
        self.flock = new_flock(positions, velocities, box, key=state.key, memory_rows=len(memory), most_cells=cells)
        self.flock.ids[: params.n], self.flock.memory[:, : params.n] = ids, memory
        self.flock.info["step"], self.flock.info["width"] = state.step, params.box if walls else 0

    @property
    def step(self) -> int:
        return int(self.flock.info["step"])

    @property
    def is_finite(self) -> bool:
        n = int(self.flock.info["n"])
        return all(np.count_nonzero(np.isfinite(row[:n])) == n for row in self.flock.position)

    def by_particle(self, rows: Any) -> Floats:
        n = self.flock.info["n"]
        return np.array([row[:n] for row in rows]).T[np.argsort(self.flock.ids[:n])]

    def positions(self) -> Floats:
        return self.by_particle(self.flock.position)

    def hidden(self) -> Any:
        n = self.flock.info["n"]
        return self.flock.ids[:n].copy(), self.flock.memory[:, :n].copy()

    def follow(self, params: Any, course: Course, sweep: Sweep | None, until: int) -> None:
        assert self._rule, "a model needs a rule or a stepper"
        record = params.as_record()
        if sweep:
            values = np.array(sweep.values, np.float64).reshape(-1, 1)
            schedule = Schedule(course.first_step, values, record[sweep.parameter], sweep.parameter == "box")
        else:
            schedule = Schedule(course.first_step, np.empty((0, 1)), np.zeros(1), False)
        self.take(self._rule(params), record, course, schedule, until)

    def take(self, rule: Rule, record: np.ndarray, course: Course, schedule: Schedule, until: int) -> None:
        run_course(rule, self._reflect, self.flock, record[0], course, schedule, until, self._threads)
