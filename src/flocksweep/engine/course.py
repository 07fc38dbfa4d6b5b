"""What a run asks of whatever takes its steps, be that compiled lanes or a user's Python."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol

from flocksweep.trajectory import Floats


class Sweep(NamedTuple):
    """A parameter that takes each of these values in turn, for equal shares of a stretch's steps."""

    parameter: str
    values: Floats


class Course(NamedTuple):
    """A stretch of steps, and the frames to record in it."""

    first_step: int
    last_step: int
    hold: int  # steps for each value of a sweep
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
    hidden: Any = None  # from `Stepper.hidden`, to carry on exactly


class Stepper(Protocol):
    @property
    def step(self) -> int:
        """The steps taken."""

    @property
    def traits(self) -> Mapping[str, Any]: ...

    @property
    def is_finite(self) -> bool: ...

    def positions(self) -> Floats: ...

    def hidden(self) -> Any:
        """A copy of whatever a frame does not show."""

    def follow(self, params: Any, course: Course, sweep: Sweep | None, until: int) -> None:
        """Go on along the course, up to this step."""
