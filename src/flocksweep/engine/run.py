"""One run of one model, which can be advanced segment by segment."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from flocksweep.engine.boundaries import ramped_sides, space_of
from flocksweep.engine.flock import LaneFlock
from flocksweep.engine.loop import RampValues, Schedule, State
from flocksweep.engine.model import Model
from flocksweep.engine.starts import checked_start, given_start, last_seen, ordered, placed, without_gaps
from flocksweep.support.errors import InputError
from flocksweep.trajectory import (
    Box,
    Floats,
    Trajectory,
    are_unit,
    checkpoint_of,
    nearest_image,
    record_origin,
    unchecked_trajectory,
)

__all__ = ["UNSTABLE_ADVICE", "RampValues", "Run", "unstable_advice"]

UNSTABLE_ADVICE = "the integration went unstable; lower time_step"
Start: TypeAlias = tuple[ArrayLike, ArrayLike] | Trajectory | Callable[..., Any] | str | None


def unstable_advice(model: Model) -> str:
    """Say what to try when a run of this model has gone unstable, and no more is known of the cause."""
    if "time_step" in model.parameters.model_fields:
        return UNSTABLE_ADVICE
    return "the run went unstable; look for what gives NaN"


class Checkpoint(NamedTuple):
    """What a trajectory needs beside its last frame, to be carried on as if its run had not stopped."""

    model: str
    changed: dict[str, Any]  # the parameters that are not the defaults
    key: int
    step: int  # with the warm-up
    internal_state: Any
    is_finite: bool
    seeding: tuple[int, int] | None  # the seed and replicate behind the key


def _first_traits(model: Model, params: Any, key: int) -> Mapping[str, Any]:
    return model.traits(params, np.random.default_rng([key, 1])) if model.traits else {}


def _first_state(model: Model, params: Any, key: int, start: Start) -> State:
    if isinstance(start, str) and start not in ("random", "ordered"):
        raise InputError(f"start must be 'random', 'ordered', a Trajectory or (positions, headings), not '{start}'")
    random = np.random.default_rng(key)

    def draw() -> tuple[Floats, Floats]:
        if start is None or isinstance(start, str):
            pair = checked_start(model.start(params, random), params, inertial=True)
            return ordered(*pair) if start == "ordered" else pair
        if callable(start):  # NaN from a function is a mistake, and not a gap
            return given_start(start(params, random), params, model.inertial)
        return given_start(without_gaps(start, model.inertial), params, model.inertial)

    return State(*placed(draw, space_of(params, model.obstacles)), _first_traits(model, params, key), key)


def _state_after(run: Trajectory, model: Model, params: Any, key: int) -> State:
    """The state that carries a trajectory on from its last frame."""
    if unknown := getattr(run.traits, "unknown", None):
        raise InputError(
            "start: this trajectory ends before its run did, "
            f"so the traits that changed ({', '.join(sorted(unknown))}) "
            "are not known for its last frame; simulate up to that step, and start from that run"
        )
    checkpoint = checkpoint_of(run)
    if checkpoint and checkpoint.model != model.name:
        checkpoint = None
    positions = run.positions[-1]
    velocities = run.velocities[-1] if model.inertial else run.headings[-1]
    if checkpoint and checkpoint.is_finite:
        # NaN then marks those who were removed, whom the stepper removes again.
        positions, velocities = np.nan_to_num(positions), np.nan_to_num(velocities)
    elif checkpoint_of(run) is None:  # a recording, in which NaN marks a gap
        pair = last_seen(run.positions), last_seen(run.velocities if model.inertial else run.headings)
        positions, velocities = without_gaps(pair, model.inertial)
    last_frame = partial(checked_start, (positions, velocities), params, model.inertial)
    positions, velocities = placed(last_frame, space_of(params, model.obstacles))
    traits = {**_first_traits(model, params, key), **deepcopy(run.traits)}
    if checkpoint:
        return State(positions, velocities, traits, key, checkpoint.step, checkpoint.internal_state)
    return State(positions, velocities, traits, key, int(run.steps[-1]))


class Run:
    """A run in progress. `flocksweep.simulate` makes one and advances it once.

    Parameters
    ----------
    model : Model
    params : Parameters
        An instance of `model.parameters`.
    key : int
        The key of the random stream.
    start, threads, cell_list
        As in `flocksweep.simulate`.
    seeding : (int, int), optional
        The seed and replicate behind the key, which a trajectory keeps so that it can be carried on.

    Attributes
    ----------
    params : Parameters
        The present values, a ramped one included.
    key : int
    start : (ndarray, ndarray)
        The first positions and velocities.

    Examples
    --------
    >>> from flocksweep.engine.run import Run
    >>> from flocksweep.models import find_model
    >>> model = find_model("vicsek")
    >>> run = Run(model, model.parameters(n=10), key=1)
    >>> run.advance(100, frames=3, every=10).steps.tolist()
    [80, 90, 100]
    >>> run.is_unstable()
    False
    """

    def __init__(
        self,
        model: Model,
        params: Any,
        key: int,
        *,
        start: Start = None,
        threads: int = 1,
        cell_list: bool | None = None,
        seeding: tuple[int, int] | None = None,
    ) -> None:
        self.model = model
        self.params = params
        self.key = key
        self._seeding = seeding
        self._uncounted = 0  # the steps of the warm-up
        if isinstance(start, Trajectory):
            state = _state_after(start, model, params, key)
            self._uncounted = state.step - int(start.steps[-1])
        else:
            state = _first_state(model, params, key, start)
        self.start = state.positions, state.velocities
        self._stepper: Any = model.begin(params, state, threads, cell_list)

    @property
    def box(self) -> Box:
        """The periodic box, as a trajectory has it."""
        return space_of(self.params).box

    @property
    def step(self) -> int:
        """All the steps taken, with the warm-up."""
        return self._stepper.step

    @property
    def flock(self) -> LaneFlock:
        """The lanes of a compiled model."""
        return self._stepper.flock

    @property
    def changing_numbers(self) -> int | None:
        """How many numbers of its traits a step changes for each particle, or None if the stepper cannot tell."""
        return getattr(self._stepper, "changing_numbers", None)

    def by_particle(self, rows: Any) -> Floats:
        """Return rows of the flock, such as `memory`, as (n, rows) with the particles in their first order."""
        return self._stepper.by_particle(rows)

    def is_unstable(self) -> bool:
        """Return whether the state has ever held NaN or infinity, or the model finds that it has broken down."""
        return not self._stepper.is_finite or (self.model.unstable is not None and self.model.unstable(self))

    def failure_cause(self) -> str:
        """Say why the run is unstable, as exactly as is known."""
        cause = None
        if hasattr(self._stepper, "failure_cause"):  # only some steppers can tell
            cause = self._stepper.failure_cause()
        return cause or unstable_advice(self.model)

    def warm_up(self, steps: int) -> None:
        """Take steps that frames do not count."""
        self.advance(steps)
        self._uncounted += steps

    def advance(
        self,
        steps: int,
        frames: int = 1,
        every: int = 1,
        ramp: RampValues | None = None,
        *,
        sweep: RampValues | None = None,
    ) -> Trajectory:
        """Take some steps, and return the last frames.

        Parameters
        ----------
        steps : int
        frames : int, default 1
            The most frames to return. They are counted back from the last step. If there is room for one more, the
            first is the state before these steps.
        every : int, default 1
            The steps between frames.
        ramp : RampValues, optional
            A parameter's values during these steps, whose number must divide `steps`. The last value stays.
        sweep : RampValues, optional
            The released name of `ramp`.

        Returns
        -------
        Trajectory
        """
        ramp = ramp or sweep
        spaced = min(frames, steps // every + 1)
        extra = int(frames > spaced and steps % every > 0)
        positions, velocities = np.empty((2, extra + spaced, self.params.n, self.params.dimensions))
        first, last = self.step, self.step + steps
        self._stepper.begin_recording(extra + spaced)
        if extra:
            self._stepper.follow(self.params, Schedule(first, first, 1, 1, positions[:1], velocities[:1]), None, first)
        hold = steps // len(ramp.values) if ramp else 1
        schedule = Schedule(first, last, hold, every, positions[extra:], velocities[extra:], first_frame=extra)
        longest_move = self._follow(schedule, ramp)
        numbers = np.maximum(last - every * np.arange(len(positions))[::-1], first)
        if ramp:
            self.params = self.params.model_copy(update={ramp.parameter: float(ramp.values[-1])})
            sides = ramped_sides(self.params, *ramp)
            if len(sides):  # a trajectory has one box, so earlier frames are stretched to the last
                sides = sides[np.maximum(numbers - first - 1, 0) // hold]
                positions *= (sides[-1] / sides)[:, None]
        return self._trajectory(positions, velocities, numbers, every, longest_move)

    def _follow(self, schedule: Schedule, ramp: RampValues | None) -> float | None:
        """Return the longest move of the last step, where the frames alone cannot tell how far anyone goes."""
        if schedule.every == 1 or self.box is None or schedule.last_step == schedule.first_step:
            self._stepper.follow(self.params, schedule, ramp, schedule.last_step)
            return None
        self._stepper.follow(self.params, schedule, ramp, schedule.last_step - 1)
        before = self._stepper.positions()
        self._stepper.follow(self.params, schedule, ramp, schedule.last_step)
        return float(np.linalg.norm(nearest_image(schedule.positions[-1] - before, self.box), axis=1).max())

    def _trajectory(
        self, positions: Floats, velocities: Floats, numbers: np.ndarray, every: int, longest_move: float | None
    ) -> Trajectory:
        space = space_of(self.params, self.model.obstacles)
        history, unrecorded = self._stepper.end_recording()
        traits = deepcopy(dict(self._stepper.traits))
        scenery: dict[str, Any] = {"roles": traits.get("role")}
        if self.model.scenery:
            scenery.update(self.model.scenery(self.params))
        given: dict[str, Any] = {
            "positions": positions,
            "headings": None if self.model.inertial else velocities,
            "velocities": velocities if self.model.inertial else None,
            "box": space.box,
            "walls": space.walls,
            "obstacles": space.obstacles,
            "interval": every * getattr(self.params, "time_step", 1.0),
            "steps": numbers - self._uncounted,
            "traits": traits,
        }
        is_finite = self._stepper.is_finite
        is_plain = is_finite and all(each is None for each in scenery.values())
        if is_plain and "heading" not in traits and (self.model.inertial or are_unit(velocities[-1])):
            run = unchecked_trajectory(**given, roles=None, _history=history)
        else:
            run = Trajectory(**given | scenery, history=history)
        changed = self.params.changed()
        internal_state = self._stepper.internal_state()
        checkpoint = Checkpoint(self.model.name, changed, self.key, self.step, internal_state, is_finite, self._seeding)
        if longest_move is not None:
            longest_move *= every
        record_origin(run, checkpoint, longest_move, unrecorded)
        return run


# The released names.
Sequel = Checkpoint
Sweep = RampValues
