"""A trajectory that remembers how its file numbered the frames and named the animals, and what had to be assumed."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flocksweep.trajectory import Box, Floats, Trajectory, record_origin
from flocksweep.trajectory.walls import Walls

SECONDS_IN = {"ns": 1e-9, "us": 1e-6, "ms": 0.001, "s": 1, "min": 60, "h": 3600, "d": 86_400}
_ASSUMPTIONS: ContextVar[list[str] | None] = ContextVar("assumptions", default=None)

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
        """Return how many intervals after the first frame each of these frames lies."""
        return index.astype(np.float64) if self.ticks is None else self.ticks[index]

    def frame(self, index: Integers) -> Integers:
        """Return the file's own numbers for these frames."""
        return self.first_frame + np.rint(self.frame_step * self.elapsed(index)).astype(np.int64)

    def time(self, index: Integers) -> Floats:
        """Return the times of these frames, in the clock's unit."""
        return self.first_time + self.interval * self.elapsed(index)

    def at_rate(self, fps: float) -> "Clock":
        """Return a clock for the same frames, timed in seconds from frame 0."""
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
class Saved:
    """What only a file from `Trajectory.save` holds."""

    keywords: dict[str, Any]  # of `Trajectory`: steps, velocities, roles, obstacles, traits and history
    changed_traits: list[str]  # those that are known only in the last frame


@dataclass(frozen=True)
class Tracks:
    """What a file holds: arrays of shape (frames, columns, axes), with NaN in the gaps.

    Each id has its own column, unless `stays` says otherwise. `box_shifts` is what must be added to the positions to
    undo a periodic box's wrapping, if the file says so.
    """

    positions: Floats
    ids: tuple[str, ...]
    clock: Clock
    headings: Floats | None = None
    stays: Stays | None = None
    box: Box = None
    walls: Walls | None = None
    box_shifts: Floats | None = None
    ids_follow_animals: bool = True
    ids_are_reused: bool = False
    saved: Saved | None = None


class Recording(Trajectory):
    """Recorded tracks, as `read_tracks` returns them: a `Trajectory` with what the file says about it.

    Attributes
    ----------
    ids : tuple of str
        The animals' names in the file. Column j of `positions` is `ids[j]`, unless `stays` is set.
    assumptions : tuple of str
        What had to be assumed about columns, clocks and identities to read the file.
    clock : Clock
        The file's own number and time for each frame.
    stays : Stays or None
        Set if a great many short-lived ids take turns in the columns. Then `ids[j]` is in `stays.column[j]`, from
        frame `stays.first[j]` to frame `stays.last[j]`.
    """

    def __init__(self, tracks: Tracks, assumptions: Iterable[str] = ()) -> None:
        clock = tracks.clock
        rest = tracks.saved.keywords if tracks.saved else {"steps": clock.frame(np.arange(len(tracks.positions)))}
        super().__init__(
            tracks.positions, tracks.headings, tracks.box, interval=clock.interval, walls=tracks.walls, **rest
        )
        if tracks.saved:
            longest_move = None
            if rest["velocities"] is not None:  # they are saved as NaN when the frames are too far apart to show them
                fastest = np.fmax.reduce(np.abs(rest["velocities"]), axis=None)
                longest_move = np.inf if np.isnan(fastest) else fastest * self.interval
            record_origin(self, None, longest_move, tracks.saved.changed_traits)
        self.ids = tracks.ids
        self.assumptions = tuple(assumptions)
        self.clock = clock
        self.stays = tracks.stays
        self.ids_follow_animals = tracks.ids_follow_animals
        self.ids_are_reused = tracks.ids_are_reused

    def _file_details(self) -> dict[str, Any]:
        details = super()._file_details()
        if self.stays is None and len(self.ids) == self.positions.shape[1]:
            details["ids"] = np.array(self.ids)
        return details | {
            "times": self.clock.time(np.arange(len(self))),
            "time_unit": self.clock.unit,
            "ids_follow_animals": self.ids_follow_animals,
            "ids_are_reused": self.ids_are_reused or self.stays is not None,
        }


def in_same_space(
    like: Trajectory, positions: Floats, headings: Floats | None = None, velocities: Floats | None = None
) -> Trajectory:
    """Return a trajectory of other positions, with the box, walls and interval of `like`."""
    return Trajectory(positions, headings, like.box, velocities=velocities, interval=like.interval, walls=like.walls)


def clock_of(trajectory: Trajectory) -> Clock:
    """Return a recording's clock, or for any other trajectory a clock that starts at zero."""
    if isinstance(trajectory, Recording):
        return trajectory.clock
    return Clock(interval=trajectory.interval, unit="frames" if trajectory.interval == 1 else "")


def assume(assumption: str) -> None:
    """Record something that the file leaves open, in words that can follow "assumed:"."""
    assumptions = _ASSUMPTIONS.get()
    if assumptions is not None and assumption not in assumptions:
        assumptions.append(assumption)


@contextmanager
def collected_assumptions() -> Iterator[list[str]]:
    """Give a list that receives whatever is passed to `assume` within this block."""
    assumptions: list[str] = []
    token = _ASSUMPTIONS.set(assumptions)
    try:
        yield assumptions
    finally:
        _ASSUMPTIONS.reset(token)


class _Collector(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        """Keep the message, unless it is already there."""
        message = record.getMessage()
        if message not in self.messages:
            self.messages.append(message)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Give a list that receives the package's warnings within this block, in place of showing them."""
    logger = logging.getLogger("flocksweep")
    collector = _Collector()
    handlers, propagate = logger.handlers, logger.propagate
    logger.handlers = [collector]
    logger.propagate = False
    try:
        yield collector.messages
    finally:
        logger.handlers = handlers
        logger.propagate = propagate
