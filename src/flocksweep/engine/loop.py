"""The compiled loop over steps, which every model shares."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np

from flocksweep.engine.flock import Flock
from flocksweep.engine.model import Rule
from flocksweep.engine.space import resize
from flocksweep.fingerprint import digest
from flocksweep.jit import inline, kernel
from flocksweep.trajectory import Floats


class Course(NamedTuple):
    """A stretch of steps: what changes during it, and what is recorded."""

    first_step: int
    last_step: int
    ramp: Floats  # the values taken in turn; empty without a ramp
    hold: int  # steps for each value
    target: Floats  # a view of the ramped parameter within the record
    resizes: bool  # whether that parameter is the box
    every: int  # frames are this many steps apart, and the last is at `last_step`
    positions: Floats
    velocities: Floats


@inline
def _follow_ramp(flock: Flock, course: Course) -> None:
    if len(course.ramp):
        course.target[0] = course.ramp[(flock.info.step - course.first_step) // course.hold]
        if course.resizes:
            resize(flock, course.target[0])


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


# Templates: `_compiled` gives each rule its own copy, in which these two names are the rule's functions. Passed as
# arguments instead, they would keep numba from caching the loop.
prepare: Any = None
move: Any = None


def _advance(flock: Flock, p: Any, course: Course, steps: int) -> None:
    _record(flock, course)
    for _ in range(steps):
        _follow_ramp(flock, course)
        move(flock, p, range(prepare(flock, p)))
        flock.info.step += 1
        _record(flock, course)


def _open_step(flock: Flock, p: Any, course: Course) -> int:
    _record(flock, course)
    if flock.info.step == course.last_step:
        return 0
    _follow_ramp(flock, course)
    return prepare(flock, p)


def _move_tiles(flock: Flock, p: Any, first: int, last: int) -> None:
    move(flock, p, range(first, last))


@cache
def _compiled(template: Any, rule: Rule, space: str) -> Callable[..., Any]:
    functions = {"prepare": rule.prepare, "move": rule.move or _move_no_one}
    copy = FunctionType(template.__code__, globals() | functions, template.__name__)
    names = [f"{function.__module__}.{function.__name__}" for function in functions.values()]
    copy.__qualname__ = f"{template.__name__}_{digest(names, space)}"
    return kernel(copy, also_depends_on=(rule.prepare.__module__,), _nrt=False)


def run_course(rule: Rule, flock: Flock, p: Any, course: Course, threads: int) -> None:
    space = f"{len(flock.site)} {flock.site[0].dtype}"
    if threads > 1 and rule.move:
        open_step, move_tiles = _compiled(_open_step, rule, space), _compiled(_move_tiles, rule, space)
        with ThreadPoolExecutor(threads - 1) as pool:
            while tiles := open_step(flock, p, course):
                mine, *theirs = pairwise(tiles * share // threads for share in range(threads + 1))
                pending = [pool.submit(move_tiles, flock, p, *share) for share in theirs]
                move_tiles(flock, p, *mine)
                for share in pending:
                    share.result()
                flock.info["step"] += 1
        return
    advance = _compiled(_advance, rule, space)
    between_interrupts = max(1, 10**7 // int(flock.info["n"]))  # compiled code cannot hear Ctrl-C
    for step in range(course.first_step, course.last_step + 1, between_interrupts):
        advance(flock, p, course, min(between_interrupts, course.last_step - step))
