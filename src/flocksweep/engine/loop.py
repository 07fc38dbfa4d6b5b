"""What a run asks of whatever takes its steps, be that compiled lanes or a user's Python."""

import pickle
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache, partial
from itertools import pairwise
from threading import Thread
from types import FunctionType
from typing import Any, NamedTuple, Protocol

import numpy as np

from flocksweep.engine.boundaries import REFLECTIONS, space_of
from flocksweep.engine.flock import LaneFlock, new_flock
from flocksweep.engine.lanes import pin
from flocksweep.engine.neighbours import most_cells
from flocksweep.engine.space import resize
from flocksweep.support.jit import inline, kernel_around
from flocksweep.trajectory import Floats


class RampValues(NamedTuple):
    """A parameter that takes each of these values in turn, for equal shares of a stretch's steps."""

    parameter: str
    values: Floats


class Schedule(NamedTuple):
    """A stretch of steps, and the frames to record in it."""

    first_step: int
    last_step: int
    hold: int  # steps for each value of a ramp
    every: int  # frames are this many steps apart, and the last is at `last_step`
    positions: Floats
    velocities: Floats


class State(NamedTuple):
    """Where a run begins."""

    positions: Floats
    velocities: Floats
    traits: Mapping[str, Any]
    key: int  # of the random stream
    step: int = 0
    internal_state: Any = None  # from `Stepper.internal_state`, to carry on exactly


class TraitChanges:
    """Notes the `names` of the traits that differ between the recorded frames of one trajectory."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        """Begin a new trajectory."""
        self.names: set[str] = set()
        self._first: dict[str, Any] | None = None

    def note(self, traits: Mapping[str, Any]) -> None:
        """Compare the traits of a frame with those of the first frame."""
        contents = {name: _contents(value) for name, value in traits.items() if name not in self.names}
        if self._first is None:
            self._first = contents
        elif contents != self._first:
            self.names |= {name for name, _ in contents.items() ^ self._first.items()}
            self._first = {name: each for name, each in self._first.items() if name not in self.names}


def _contents(value: Any) -> Any:
    """Something hashable that differs once the value has been edited."""
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return value.shape, value.tobytes()
    try:
        return pickle.dumps(value)
    except Exception:  # a lambda, for example, which cannot be edited either
        return id(value)


class Stepper(Protocol):
    trait_changes: TraitChanges

    @property
    def step(self) -> int:
        """The steps taken."""

    @property
    def traits(self) -> Mapping[str, Any]: ...

    @property
    def is_finite(self) -> bool: ...

    def positions(self) -> Floats: ...

    def internal_state(self) -> Any:
        """A copy of whatever a frame does not show."""

    def follow(self, params: Any, schedule: Schedule, ramp: RampValues | None, until: int) -> None:
        """Go on along the schedule, up to this step."""


_BRIEF = 5e7  # steps × pairs that take well under a second in any model


class Rule(NamedTuple):
    """One step, as compiled functions of the flock and the record of parameters `p`.

    `prepare(flock, p)` runs alone and returns a number of tiles. `move(flock, p, tiles)` then updates a range of
    them, perhaps on several threads. A step that cannot be split does everything in `prepare`, and returns 0.
    """

    prepare: Callable[..., int]
    move: Callable[..., None] | None = None


class RampTable(NamedTuple):
    """What a ramp changes in the record of parameters."""

    first_step: int
    values: Floats  # a row for each value of the ramp; none without one
    target: Floats  # a view of the record's fields that a row goes to
    resizes: bool  # whether the first of them is the box


@inline
def _follow_ramp(flock: LaneFlock, schedule: Schedule, table: RampTable) -> None:
    if len(table.values):
        row = (flock.info.step - table.first_step) // schedule.hold
        for field in range(len(table.target)):
            table.target[field] = table.values[row, field]
        if table.resizes:
            resize(flock, table.target[0])


@inline
def _record(flock: LaneFlock, schedule: Schedule) -> None:
    frames_left, between = divmod(schedule.last_step - flock.info.step, schedule.every)
    if between == 0 and frames_left < len(schedule.positions):
        frame = len(schedule.positions) - 1 - frames_left
        positions, velocities = schedule.positions[frame], schedule.velocities[frame]
        for place in range(flock.info.n):
            particle = np.uint32(flock.ids[place])
            for axis in range(len(flock.position)):
                positions[particle, axis] = flock.position[axis][place]
                velocities[particle, axis] = flock.velocity[axis][place]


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
        reflect(flock.position, flock.velocity, flock.info.n, flock.info.width)
        _record(flock, schedule)
        if flock.info.step == until or flock.info.interrupted:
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
    functions = {"prepare": rule.prepare, "move": rule.move or _move_no_one, "reflect": walls}
    copy = FunctionType(template.__code__, globals() | functions, template.__name__)
    return kernel_around(copy, functions.values(), str(kinds), _nrt=False)


def _on_threads(open_step: Callable[[], int], move_tiles: Callable[..., None], flock: LaneFlock, threads: int) -> None:
    with ThreadPoolExecutor(threads - 1) as pool:
        while (tiles := open_step()) >= 0:
            mine, *theirs = pairwise(tiles * share // threads for share in range(threads + 1))
            pending = [pool.submit(move_tiles, *share) for share in theirs]
            move_tiles(*mine)
            for share in pending:
                share.result()
            flock.info["step"] += 1


def _hearing_interrupts(work: Callable[[], None], flock: LaneFlock) -> None:
    """Compiled code cannot hear Ctrl-C, so it works on another thread while this one listens."""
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
    """`walls` is one of `boundaries.REFLECTIONS`."""
    kinds, shared = (len(flock.site), flock.site[0].dtype, p.dtype), threads > 1 and rule.move is not None
    work = partial(_compiled(_advance, rule, walls, *kinds), flock, p, schedule, table, until, shared)
    if shared:
        move_tiles = partial(_compiled(_move_tiles, rule, walls, *kinds), flock, p)
        work = partial(_on_threads, work, move_tiles, flock, threads)
    if (until - int(flock.info["step"])) * (int(flock.info["n"]) + 10) ** 2 < _BRIEF:
        work()
    else:
        _hearing_interrupts(work, flock)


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
        self.trait_changes = TraitChanges()
        self._rule, self._threads, self._reflect = rule, threads, REFLECTIONS[type(walls)]
        # Sums follow the order of the places, so a run that is carried on keeps it.
        ids, memory = state.internal_state or (np.arange(params.n), memory)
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

    def internal_state(self) -> Any:
        n = self.flock.info["n"]
        return self.flock.ids[:n].copy(), self.flock.memory[:, :n].copy()

    def follow(self, params: Any, schedule: Schedule, ramp: RampValues | None, until: int) -> None:
        assert self._rule, "a model needs a rule or a stepper"
        record = params.as_record()
        if ramp:
            values = np.array(ramp.values, np.float64).reshape(-1, 1)
            table = RampTable(schedule.first_step, values, record[ramp.parameter], ramp.parameter == "box")
        else:
            table = RampTable(schedule.first_step, np.empty((0, 1)), np.zeros(1), False)
        self.take(self._rule(params), record, schedule, table, until)

    def take(self, rule: Rule, record: np.ndarray, schedule: Schedule, table: RampTable, until: int) -> None:
        run_schedule(rule, self._reflect, self.flock, record[0], schedule, table, until, self._threads)


# The released names.
Course = Schedule
Sweep = RampValues
run_course = run_schedule
