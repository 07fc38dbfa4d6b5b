"""Taking a run's steps: what a run asks of any stepper, and the compiled loop that all compiled models share."""

import math
import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache, partial
from itertools import pairwise
from threading import Thread
from types import FunctionType
from typing import Any, NamedTuple, Protocol

import numpy as np

from flocksweep.engine.boundaries import REFLECTIONS, ramped_sides, space_of
from flocksweep.engine.flock import Indices, LaneFlock, new_flock
from flocksweep.engine.history import RecordedTraits
from flocksweep.engine.lanes import WIDTH, Rows, any_lane, lane_numbers, load, pin, where, zeros_like
from flocksweep.engine.neighbours import most_cells
from flocksweep.engine.space import needs_fine_lattice, precision_problem, resize_sides, spread_of
from flocksweep.support.jit import inline, kernel_around
from flocksweep.trajectory import Floats

_BRIEF = 5e7  # steps × pairs that take well under a second in any model
_FEW = 64  # particles, for which looking for NaN is a noticeable part of a step
_CHECK_EVERY = 32  # steps, where it need not be done after each; a power of two


class ModelWarning(RuntimeWarning):
    """A model runs, but may not compute what its author means. The message says where and why."""


class RampValues(NamedTuple):
    """A parameter that takes each of these values in turn, for equal shares of a schedule's steps."""

    parameter: str
    values: Floats


class Schedule(NamedTuple):
    """The steps to take, and the arrays that receive the last frames of them."""

    first_step: int
    last_step: int
    hold: int  # steps for each value of a ramp
    every: int  # frames are this many steps apart, and the last is at `last_step`
    positions: Floats
    velocities: Floats
    first_frame: int = 0  # the index of their first frame in the trajectory
    # For compiled traits that change: their rows of the flock's memory, and those as (rows, trajectory's frames, n).
    recorded_rows: Indices = np.empty(0, np.int32)
    memory: Floats = np.empty((0, 0, 0))


class State(NamedTuple):
    """Where a run begins."""

    positions: Floats
    velocities: Floats
    traits: Mapping[str, Any]
    key: int  # of the random stream
    step: int = 0
    internal_state: Any = None  # from `Stepper.internal_state`, to carry on exactly


class Stepper(Protocol):
    """What a run asks of whatever takes its steps, be that compiled lanes or a user's Python."""

    @property
    def step(self) -> int:
        """The steps taken."""

    @property
    def traits(self) -> Mapping[str, Any]:
        """The present traits."""

    @property
    def is_finite(self) -> bool:
        """Whether the state has never held NaN or infinity."""

    def positions(self) -> Floats:
        """Return a copy of the present positions."""

    def internal_state(self) -> Any:
        """A copy of whatever a frame does not show."""

    def begin_recording(self, frames: int) -> None:
        """Begin a trajectory of so many frames."""

    def follow(self, params: Any, schedule: Schedule, ramp: RampValues | None, until: int) -> None:
        """Go on along the schedule, up to this step."""

    def end_recording(self) -> RecordedTraits:
        """Hand over the traits that changed during the trajectory."""


# The compiled loop


class Rule(NamedTuple):
    """One step, as compiled functions of the flock and the record of parameters `p`.

    `prepare(flock, p)` runs alone and returns a number of tiles. `move(flock, p, tiles)` then updates a range of
    them, perhaps on several threads. A step that cannot be split does everything in `prepare`, and returns 0.

    `keeps_nan` promises that NaN or infinity anywhere in the state either has no effect, or reaches a position and
    stays there. The engine then need not look for it after every step.
    """

    prepare: Callable[..., int]
    move: Callable[..., None] | None = None
    keeps_nan: bool = False


class RampTable(NamedTuple):
    """What a ramp changes in the record of parameters."""

    first_step: int
    values: Floats  # a row for each value of the ramp; none without one
    target: Floats  # a view of the record's fields that a row goes to
    sides: Floats  # of the box or walls for each row; none unless the ramp changes them


@inline
def _follow_ramp(flock: LaneFlock, schedule: Schedule, table: RampTable) -> None:
    if len(table.values):
        row = (flock.info.step - table.first_step) // schedule.hold
        for field in range(len(table.target)):
            table.target[field] = table.values[row, field]
        if len(table.sides):
            resize_sides(flock, table.sides[row])


@inline
def _record(flock: LaneFlock, schedule: Schedule, frame: int) -> None:
    positions = schedule.positions[frame]
    velocities = schedule.velocities[frame]
    for place in range(flock.info.n):
        particle = np.uint32(flock.ids[place])
        for axis in range(len(flock.position)):
            positions[particle, axis] = flock.position[axis][place]
            velocities[particle, axis] = flock.velocity[axis][place]
    for number in range(len(schedule.recorded_rows)):
        row = flock.memory[schedule.recorded_rows[number]]
        recorded = schedule.memory[number, schedule.first_frame + frame]
        for place in range(flock.info.n):
            recorded[np.uint32(flock.ids[place])] = row[place]


@inline
def _are_finite(rows: Rows, n: int) -> bool:
    # Zero times a value is zero, unless the value is NaN or infinite.
    zeros = zeros_like(load(rows, 0))
    whole = n - n % WIDTH
    for first in range(0, whole, WIDTH):
        zeros += 0 * load(rows, first)
    zeros += where(lane_numbers() < n - whole, 0 * load(rows, whole), 0)
    return not any_lane(~(zeros == 0))


@inline
def _note_failure(flock: LaneFlock) -> None:
    """Note the first step after which the state is not finite, and end the run once a position is not."""
    info = flock.info
    is_finite = _are_finite(flock.position + flock.velocity, info.n)
    if not is_finite:
        info.ended = not _are_finite(flock.position, info.n)
    for number in range(len(flock.watched_rows)):
        is_finite &= _are_finite(flock.memory[flock.watched_rows[number]], info.n)
    if not is_finite and info.failed_step < 0:
        info.failed_step = info.step


@inline
def _move_no_one(flock: LaneFlock, p: Any, tiles: range) -> None:
    pass


# Templates: `_compiled` gives each rule its own copy, in which these names are the rule's functions and the walls'.
# Passed as arguments instead, they would keep numba from caching the loop.
prepare: Any = None
move: Any = None
reflect: Any = None


def _advance(state: LaneFlock, p: Any, schedule: Schedule, table: RampTable, until: int, shared: bool) -> int:
    """Return -1 at the end. If the moves are `shared` between threads, stop before each, with the number of tiles."""
    flock = pin(state)
    while True:
        reflect(flock.position, flock.velocity, flock.info.n, flock.info.sides)
        steps_left = schedule.last_step - flock.info.step
        is_a_frame = steps_left <= (len(schedule.positions) - 1) * schedule.every and steps_left % schedule.every == 0
        if is_a_frame or flock.info.step == until or not flock.info.step & flock.info.unchecked_steps:
            _note_failure(flock)
        if is_a_frame:
            _record(flock, schedule, len(schedule.positions) - 1 - steps_left // schedule.every)
        if flock.info.step == until or flock.info.ended or flock.info.interrupted:
            return -1
        _follow_ramp(flock, schedule, table)
        tiles = prepare(flock, p)
        if shared:
            return tiles
        move(flock, p, range(tiles))
        flock.info.step += 1


def _move_tiles(state: LaneFlock, p: Any, first: int, last: int) -> None:
    move(pin(state), p, range(first, last))


@cache
def _compiled(template: Any, rule: Rule, walls: Any, *kinds: Any) -> Callable[..., Any]:
    """Compile a template around a rule. `kinds` are the types of its arguments, each set of which is cached apart."""
    functions = {"prepare": rule.prepare, "move": rule.move or _move_no_one, "reflect": walls}
    copy = FunctionType(template.__code__, globals() | functions, template.__name__)
    return kernel_around(copy, functions.values(), str(kinds), _nrt=False)


def _on_threads(open_step: Callable[[], int], move_tiles: Callable[..., None], flock: LaneFlock, threads: int) -> None:
    with ThreadPoolExecutor(threads - 1) as pool:
        while (tiles := open_step()) >= 0:
            shares = list(pairwise(tiles * share // threads for share in range(threads + 1)))
            pending = [pool.submit(move_tiles, *share) for share in shares[1:]]
            move_tiles(*shares[0])
            for share in pending:
                share.result()
            flock.info["step"] += 1


def _run_interruptibly(work: Callable[[], None], flock: LaneFlock) -> None:
    """Compiled code does not notice Ctrl-C, so it works on another thread while this one waits."""
    done: Future[None] = Future()

    def report() -> None:
        try:
            work()
            done.set_result(None)
        except BaseException as error:
            done.set_exception(error)

    worker = Thread(target=report, daemon=True)
    try:
        worker.start()
        while worker.is_alive():
            worker.join(0.2)  # a signal may be delivered to any thread, and then wakes no wait
    except BaseException:
        flock.info["interrupted"] = 1
        raise
    done.result()


def run_schedule(
    rule: Rule, walls: Any, flock: LaneFlock, p: Any, schedule: Schedule, table: RampTable, until: int, threads: int
) -> None:
    """Take a rule's steps up to step `until`, or until the run ends. `walls` is one of `boundaries.REFLECTIONS`."""
    kinds = (len(flock.site), flock.site[0].dtype, flock.oblong, p.dtype)
    flock.info["unchecked_steps"] = _CHECK_EVERY - 1 if rule.keeps_nan and flock.info["n"] <= _FEW else 0
    shared = threads > 1 and rule.move is not None
    work = partial(_compiled(_advance, rule, walls, *kinds), flock, p, schedule, table, until, shared)
    if shared:
        move_tiles = partial(_compiled(_move_tiles, rule, walls, *kinds), flock, p)
        work = partial(_on_threads, work, move_tiles, flock, threads)
    if (until - int(flock.info["step"])) * (int(flock.info["n"]) + 10) ** 2 < _BRIEF:
        work()
    else:
        _run_interruptibly(work, flock)


class LaneState(NamedTuple):
    """What a frame does not show of a compiled run."""

    ids: np.ndarray  # sums follow the order of the places, so a run that is carried on keeps it
    memory: Floats
    start_spread: float | None = None
    failed_step: int = -1


class LaneStepper:
    """The `Stepper` of a compiled model.

    `rule` and `reach` are the model's functions of the parameters. `memory` has a row for each number that a particle
    keeps, and is used unless the state carries a run on.
    """

    def __init__(
        self,
        rule: Callable[[Any], Rule] | None,
        reach: Callable[[Any], float | None],
        memory: Floats,
        params: Any,
        state: State,
        threads: int,
        cell_list: bool | None,
    ) -> None:
        space = space_of(params)
        self.traits = state.traits
        self._rule = rule
        self._reach = reach
        self._threads = threads
        self._reflect = REFLECTIONS[space.wall_shape]
        self._doubts: list[str] = []
        self._has_lost_precision = False
        before = LaneState(*(state.internal_state or (np.arange(params.n), memory)))
        self._start = state.positions, space.box
        self._known_spread = before.start_spread
        self.flock = new_flock(
            state.positions.take(before.ids, axis=0),
            state.velocities.take(before.ids, axis=0),
            space,
            key=state.key,
            memory_rows=len(before.memory),
            most_cells=most_cells(params.n, params.dimensions, cell_list),
            fine_lattice=needs_fine_lattice(space, self._typical_distance(params)),
        )
        self.flock.ids[: params.n] = before.ids
        self.flock.memory[:, : params.n] = before.memory
        self.flock.info["step"] = state.step
        self.flock.info["failed_step"] = before.failed_step

    @property
    def step(self) -> int:
        """The steps taken."""
        return int(self.flock.info["step"])

    @property
    def is_finite(self) -> bool:
        """Whether positions, velocities and memory have been finite after every step."""
        return bool(self.flock.info["failed_step"] < 0)

    def by_particle(self, rows: Any) -> Floats:
        """Return rows of the flock as an array of (n, rows), with the particles in their first order."""
        n = self.flock.info["n"]
        return np.array([row[:n] for row in rows]).T[np.argsort(self.flock.ids[:n])]

    def positions(self) -> Floats:
        """Return a copy of the present positions."""
        return self.by_particle(self.flock.position)

    def internal_state(self) -> LaneState:
        """Return a copy of whatever a frame does not show."""
        n = self.flock.info["n"]
        failed_step = int(self.flock.info["failed_step"])
        return LaneState(self.flock.ids[:n].copy(), self.flock.memory[:, :n].copy(), self._known_spread, failed_step)

    def begin_recording(self, frames: int) -> None:
        """Begin a trajectory. These traits never change, so there is nothing to prepare."""

    def end_recording(self) -> RecordedTraits:
        """Say that no trait has changed."""
        return RecordedTraits()

    def follow(self, params: Any, schedule: Schedule, ramp: RampValues | None, until: int) -> None:
        """Go on along the schedule, up to this step. Once a position is not finite, every frame is NaN."""
        if not self.flock.info["ended"]:
            self._take_steps(params, schedule, ramp, until)
        if self.flock.info["ended"]:
            self._lose_frames(schedule, (schedule.last_step - self.step) // schedule.every + 1)
            self.flock.info["step"] = until
        elif not self._has_lost_precision:
            if ramp:
                params = params.model_copy(update={ramp.parameter: float(ramp.values[-1])})
            if problem := self._precision_problem(params):
                self._has_lost_precision = True
                self._warn(problem)

    def _lose_frames(self, schedule: Schedule, count: int) -> None:
        schedule.positions[-count:] = schedule.velocities[-count:] = np.nan

    def _warn(self, doubt: str) -> None:
        if doubt not in self._doubts:
            self._doubts.append(doubt)
            warnings.warn(doubt, ModelWarning, stacklevel=1)

    @property
    def _start_spread(self) -> float:
        """The size of the group at the start of the run. Few models need it."""
        if self._known_spread is None:
            self._known_spread = spread_of(*self._start)
        return self._known_spread

    def _typical_distance(self, params: Any) -> float:
        """The model's reach. If it has none that is short of the box, the size of the group at the start."""
        reach = self._reach(params)
        if not reach or reach > max(space_of(params).sides, default=math.inf) / 2:
            return self._start_spread
        return reach

    def _precision_problem(self, params: Any) -> str | None:
        return precision_problem(self.flock, self._typical_distance(params))

    def _take_steps(self, params: Any, schedule: Schedule, ramp: RampValues | None, until: int) -> None:
        assert self._rule, "a model needs a rule or a stepper"
        record = params.as_record()
        if ramp:
            values = np.array(ramp.values, np.float64).reshape(-1, 1)
            table = RampTable(schedule.first_step, values, record[ramp.parameter], self._sides_along(params, ramp))
        else:
            table = RampTable(schedule.first_step, np.empty((0, 1)), np.zeros(1), np.empty((0, 1)))
        self._run_rule(self._rule(params), record, schedule, table, until)

    def _sides_along(self, params: Any, ramp: RampValues) -> Floats:
        """The sides for a `RampTable`. If they come to differ, the flock is made ready for that."""
        sides = ramped_sides(params, *ramp)
        if (sides != sides[:, :1]).any():
            self.flock = self.flock._replace(oblong=(True,))
        return sides

    def _run_rule(self, rule: Rule, record: np.ndarray, schedule: Schedule, table: RampTable, until: int) -> None:
        run_schedule(rule, self._reflect, self.flock, record[0], schedule, table, until, self._threads)


# The released names.
Course = Schedule
Sweep = RampValues
run_course = run_schedule
