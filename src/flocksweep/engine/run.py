"""One run of one model, which can be advanced stretch by stretch."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from flocksweep.engine.flock import new_flock
from flocksweep.engine.loop import Course, run_course
from flocksweep.engine.model import Model
from flocksweep.engine.neighbours import most_cells
from flocksweep.errors import InputError
from flocksweep.trajectory import Floats, Trajectory, unit

UNSTABLE_ADVICE = "the integration went unstable; lower time_step"


class Sweep(NamedTuple):
    """A parameter that takes each of these values in turn, for equal shares of a stretch's steps."""

    parameter: str
    values: Floats


def _wrapped(positions: Floats, box: float | None) -> Floats:
    if box is None:
        return positions
    inside = positions % box
    return np.where(inside < box, inside, 0.0)


def _checked_start(start: tuple[ArrayLike, ArrayLike], params: Any, inertial: bool) -> tuple[Floats, Floats]:
    try:
        positions, velocities = (np.asarray(part, dtype=np.float64) for part in start)
    except (TypeError, ValueError):
        raise InputError("start must be a pair of arrays, (positions, headings)") from None
    for name, part in (("positions", positions), ("headings", velocities)):
        if part.shape != (params.n, params.dimensions):
            shape = (params.n, params.dimensions)
            raise InputError(f"start: the {name} must have the shape (n, dimensions) = {shape}, not {part.shape}")
        if not np.isfinite(part).all():
            raise InputError(f"start: the {name} must be finite")
    if not (inertial or velocities.any(axis=1).all()):
        raise InputError("start: a heading of length zero points nowhere")
    return positions, velocities if inertial else unit(velocities)


class Run:
    """`params` holds the present values, a ramped one included, and `start` the first positions and velocities."""

    def __init__(
        self,
        model: Model,
        params: Any,
        key: int,
        *,
        start: tuple[ArrayLike, ArrayLike] | None = None,
        threads: int = 1,
        cell_list: bool | None = None,
    ) -> None:
        self.model, self.params, self.threads = model, params, threads
        if start is None:
            positions, velocities = model.start(params, np.random.default_rng(key))
        else:
            positions, velocities = _checked_start(start, params, model.inertial)
        self.start = _wrapped(positions, self.box), velocities
        cells = most_cells(params.n, params.dimensions, cell_list)
        self.flock = new_flock(*self.start, self.box, key=key, memory_rows=model.memory_rows, most_cells=cells)
        self._record = params.as_record()

    @property
    def box(self) -> float | None:
        return getattr(self.params, "box", None)

    @property
    def step(self) -> int:
        return int(self.flock.info["step"])

    def by_particle(self, rows: Any) -> Floats:
        """Rows of the flock, such as `position` or `memory`, with one line for each particle in its first order."""
        n = self.params.n
        return np.array([row[:n] for row in rows]).T[np.argsort(self.flock.ids[:n])]

    def is_unstable(self) -> bool:
        return self.model.unstable is not None and self.model.unstable(self)

    def advance(self, steps: int, frames: int = 1, every: int = 1, sweep: Sweep | None = None) -> Trajectory:
        """Take `steps` steps, and return the last `frames` frames, `every` steps apart."""
        shape = (min(frames, steps // every + 1), self.params.n, self.params.dimensions)
        course = Course(
            first_step=self.step,
            last_step=self.step + steps,
            ramp=np.array(sweep.values if sweep else [], dtype=np.float64),
            hold=steps // len(sweep.values) if sweep else 1,
            target=self._record[sweep.parameter] if sweep else np.zeros(1),
            resizes=sweep is not None and sweep.parameter == "box",
            every=every,
            positions=np.empty(shape),
            velocities=np.empty(shape),
        )
        run_course(self.model.rule(self.params), self.flock, self._record[0], course, self.threads)
        if sweep:
            self.params = self.params.model_copy(update={sweep.parameter: float(sweep.values[-1])})
        if course.resizes:  # a trajectory has one box, so earlier frames are stretched to the last
            taken = np.maximum(steps - 1 - every * np.arange(shape[0])[::-1], 0)
            course.positions[:] *= (course.ramp[-1] / course.ramp[taken // course.hold])[:, None, None]
        return Trajectory(
            course.positions,
            None if self.model.inertial else course.velocities,
            self.box,
            velocities=course.velocities if self.model.inertial else None,
            interval=every * getattr(self.params, "time_step", 1.0),
            **(self.model.scenery(self.params) if self.model.scenery else {}),
        )
