"""The compiled loop over steps, which every compiled model shares."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache, partial
from itertools import pairwise
from threading import Thread
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np

from flocksweep.engine.course import Course
from flocksweep.engine.flock import Flock
from flocksweep.engine.pinning import pin
from flocksweep.engine.space import resize
from flocksweep.support.jit import inline, kernel_around
from flocksweep.trajectory import Floats

_BRIEF = 5e7  # steps × pairs that take well under a second in any model


class Rule(NamedTuple):
    """One step, as compiled functions of the flock and the record of parameters `p`.

    `prepare(flock, p)` runs alone and returns a number of tiles. `move(flock, p, tiles)` then updates a range of
    them, perhaps on several threads. A step that cannot be split does everything in `prepare`, and returns 0.
    """

    prepare: Callable[..., int]
    move: Callable[..., None] | None = None


class Schedule(NamedTuple):
    """What a sweep changes in the record of parameters."""

    first_step: int
    values: Floats  # a row for each value of the sweep; none without one
    target: Floats  # a view of the record's fields that a row goes to
    resizes: bool  # whether the first of them is the box


@inline
def _follow_schedule(flock: Flock, course: Course, schedule: Schedule) -> None:
    if len(schedule.values):
        row = (flock.info.step - schedule.first_step) // course.hold
        for field in range(len(schedule.target)):
            schedule.target[field] = schedule.values[row, field]
        if schedule.resizes:
            resize(flock, schedule.target[0])


@inline
def _record(flock: Flock, course: Course) -> None:
    frames_left, between = divmod(course.last_step - flock.info.step, course.every)
    if between == 0 and frames_left < len(course.positions):
        frame = len(course.positions) - 1 - frames_left
        positions, velocities = course.positions[frame], course.velocities[frame]
        for place in range(flock.info.n):
            particle = np.uint32(flock.ids[place])
            for axis in range(len(flock.position)):
                positions[particle, axis] = flock.position[axis][place]
                velocities[particle, axis] = flock.velocity[axis][place]


@inline
def _move_no_one(flock: Flock, p: Any, tiles: range) -> None:
    pass


# Templates: `_compiled` gives each rule its own copy, in which these names are the rule's functions and the walls'.
# Passed as arguments instead, they would keep numba from caching the loop.
prepare: Any = None
move: Any = None
reflect: Any = None


def _advance(state: Flock, p: Any, course: Course, schedule: Schedule, until: int, shared: bool) -> int:
    """Return -1 at the end. If the moves are `shared` between threads, stop before each, with the number of tiles."""
    flock = pin(state)
    while True:
        reflect(flock.position, flock.velocity, flock.info.n, flock.info.width)
        _record(flock, course)
        if flock.info.step == until or flock.info.interrupted:
            return -1
        _follow_schedule(flock, course, schedule)
        tiles = prepare(flock, p)
        if shared:
            return tiles
        move(flock, p, range(tiles))
        flock.info.step += 1


def _move_tiles(state: Flock, p: Any, first: int, last: int) -> None:
    move(pin(state), p, range(first, last))


@cache
def _compiled(template: Any, rule: Rule, walls: Any, *kinds: Any) -> Callable[..., Any]:
    functions = {"prepare": rule.prepare, "move": rule.move or _move_no_one, "reflect": walls}
    copy = FunctionType(template.__code__, globals() | functions, template.__name__)
    return kernel_around(copy, functions.values(), str(kinds), _nrt=False)


def _on_threads(open_step: Callable[[], int], move_tiles: Callable[..., None], flock: Flock, threads: int) -> None:
    with ThreadPoolExecutor(threads - 1) as pool:
        while (tiles := open_step()) >= 0:
            mine, *theirs = pairwise(tiles * share // threads for share in range(threads + 1))
            pending = [pool.submit(move_tiles, *share) for share in theirs]
            move_tiles(*mine)
            for share in pending:
                share.result()
            flock.info["step"] += 1


def _hearing_interrupts(work: Callable[[], None], flock: Flock) -> None:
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


def run_course(
    rule: Rule, walls: Any, flock: Flock, p: Any, course: Course, schedule: Schedule, until: int, threads: int
) -> None:
    """`walls` is one of `boundaries.REFLECTIONS`."""
    kinds, shared = (len(flock.site), flock.site[0].dtype, p.dtype), threads > 1 and rule.move is not None
    work = partial(_compiled(_advance, rule, walls, *kinds), flock, p, course, schedule, until, shared)
    if shared:
        move_tiles = partial(_compiled(_move_tiles, rule, walls, *kinds), flock, p)
        work = partial(_on_threads, work, move_tiles, flock, threads)
    if (until - int(flock.info["step"])) * (int(flock.info["n"]) + 10) ** 2 < _BRIEF:
        work()
    else:
        _hearing_interrupts(work, flock)
