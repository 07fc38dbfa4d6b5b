"""A trajectory that remembers how its file numbered the frames and named the animals."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from flocksweep.trajectory import Floats, Trajectory
from flocksweep.trajectory.walls import Walls

SECONDS_IN = {"ms": 0.001, "s": 1, "min": 60, "h": 3600, "d": 86_400}

Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Clock:
    """The file's own number and time for each frame. `unit` is empty where the file names none.

    Frames are evenly spaced, unless `ticks` says how many intervals after the first each one is.
    """

    first_frame: int = 0
    frame_step: int = 1
    first_time: float = 0.0
    interval: float = 1.0
    unit: str = "frames"
    ticks: Floats | None = field(default=None, repr=False, compare=False)

    def elapsed(self, index: Integers) -> Floats:
        return index.astype(np.float64) if self.ticks is None else self.ticks[index]

    def frame(self, index: Integers) -> Integers:
        return self.first_frame + np.rint(self.frame_step * self.elapsed(index)).astype(np.int64)

    def time(self, index: Integers) -> Floats:
        return self.first_time + self.interval * self.elapsed(index)

    def at_rate(self, fps: float) -> "Clock":
        """The same frames, timed in seconds from frame 0."""
        return replace(self, first_time=self.first_frame / fps, interval=self.frame_step / fps, unit="s")


@dataclass(frozen=True)
class Bounds:
    """A simulation's box as its file states it. An axis' `kinds` is 'pp' if periodic, and 'ff' if fixed."""

    low: tuple[float, ...]
    high: tuple[float, ...]
    kinds: tuple[str, ...]
    steady: bool = True


@dataclass(frozen=True)
class Stays:
    """For each id that is ever seen: its first and last frame, and its column.

    Where ids take turns in a column, at least `rest` empty frames lie between them.
    """

    first: Integers
    last: Integers
    column: Integers
    rest: int | None = None


@dataclass(frozen=True)
class Tracks:
    """What a file holds: arrays of shape (frames, columns, axes), with NaN in the gaps.

    Each id has its own column, unless `stays` says otherwise.
    """

    positions: Floats
    ids: tuple[str, ...]
    clock: Clock
    headings: Floats | None = None
    stays: Stays | None = None
    box: float | None = None
    walls: Walls | None = None
    ids_follow_animals: bool = True


class Recording(Trajectory):
    """Recorded tracks: a trajectory with the animals' `ids` and the file's `clock`.

    Column j is `ids[j]`, unless a great many short-lived ids take turns: then `ids[j]` is in `stays.column[j]`.
    """

    def __init__(self, tracks: Tracks) -> None:
        clock = tracks.clock
        steps = clock.frame(np.arange(len(tracks.positions)))
        super().__init__(
            tracks.positions, tracks.headings, tracks.box, interval=clock.interval, walls=tracks.walls, steps=steps
        )
        self.ids, self.clock, self.stays = tracks.ids, clock, tracks.stays
        self.ids_follow_animals = tracks.ids_follow_animals


def in_same_space(
    like: Trajectory, positions: Floats, headings: Floats | None = None, velocities: Floats | None = None
) -> Trajectory:
    """Other positions, with the same box or walls and the same time between frames."""
    return Trajectory(positions, headings, like.box, velocities=velocities, interval=like.interval, walls=like.walls)


def clock_of(trajectory: Trajectory) -> Clock:
    """A recording's clock; any other trajectory starts at zero."""
    if isinstance(trajectory, Recording):
        return trajectory.clock
    return Clock(interval=trajectory.interval, unit="frames" if trajectory.interval == 1 else "")


class _Collector(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self.messages:
            self.messages.append(message)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """The package's warnings go to this list instead of being shown."""
    logger, collector = logging.getLogger("flocksweep"), _Collector()
    before = logger.handlers, logger.propagate
    logger.handlers, logger.propagate = [collector], False
    try:
        yield collector.messages
    finally:
        logger.handlers, logger.propagate = before
