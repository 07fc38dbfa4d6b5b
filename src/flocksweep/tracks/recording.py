"""A trajectory that remembers how its file numbered the frames and named the animals."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from flocksweep.trajectory import Floats, Trajectory

Integers = NDArray[np.int64]


@dataclass(frozen=True)
class Clock:
    """The file's own number and time for evenly spaced frames. `unit` is empty where the file names none."""

    first_frame: int = 0
    frame_step: int = 1
    first_time: float = 0.0
    interval: float = 1.0
    unit: str = "frames"

    def frame(self, index: Integers) -> Integers:
        return self.first_frame + self.frame_step * index

    def time(self, index: Integers) -> Floats:
        return self.first_time + self.interval * index.astype(np.float64)

    def at_rate(self, fps: float) -> "Clock":
        """The same frames, timed in seconds from frame 0."""
        return Clock(self.first_frame, self.frame_step, self.first_frame / fps, self.frame_step / fps, "s")


@dataclass(frozen=True)
class Tracks:
    """What a file holds: arrays of shape (frames, animals, axes), with NaN in the gaps."""

    positions: Floats
    ids: tuple[str, ...]
    clock: Clock
    headings: Floats | None = None


class Recording(Trajectory):
    """Recorded tracks: a trajectory with the animals' `ids` and the file's `clock`."""

    def __init__(self, tracks: Tracks, box: float | None = None) -> None:
        super().__init__(tracks.positions, tracks.headings, box, interval=tracks.clock.interval)
        self.ids, self.clock = tracks.ids, tracks.clock


def clock_of(trajectory: Trajectory) -> Clock:
    """A recording's clock; any other trajectory starts at zero."""
    if isinstance(trajectory, Recording):
        return trajectory.clock
    return Clock(interval=trajectory.interval, unit="frames" if trajectory.interval == 1 else "")
