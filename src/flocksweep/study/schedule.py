"""The schedule of one run: a list of segments, each of which becomes a row of the tables."""

import math
from typing import Any, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from flocksweep.study.axes import count_steps, exact
from flocksweep.study.limits import MOST_RAMP_VALUES, MOST_SEGMENTS, MOST_STEPS
from flocksweep.support.schema import SettingError, Settings
from flocksweep.trajectory import Floats


class Segment(NamedTuple):
    """A part of a run that gets its own row: a bin of a ramp, a window of a timeline, or the whole run."""

    steps: int
    keys: dict[str, Any]  # the columns that tell it from the run's other segments
    ramp_values: Floats | None = None


class Ramp(Settings):
    """The key `ramp` of a study: a parameter that goes from one end to the other and back, within each run."""

    param: str
    start: float = Field(alias="from")
    to: float
    step: float
    hold: int = Field(1, ge=1, le=MOST_STEPS)
    bin: float | None = Field(None, gt=0)

    @model_validator(mode="after")
    def _check_steps(self) -> Self:
        count = count_steps(self.start, self.to, self.step, MOST_RAMP_VALUES)
        if count < 2:
            raise SettingError(["to"], f"must be at least one step from {self.start:g}")
        if self.bin is not None and self.bin < abs(self.step):
            raise SettingError(["bin"], f"{self.bin:g} is finer than the step, {abs(self.step):g}")
        rows_per_leg = count if self.bin is None else abs(self.to - self.start) / self.bin
        if rows_per_leg > MOST_SEGMENTS:
            raise SettingError(["bin"], f"the ramp has over {MOST_SEGMENTS:,} rows a leg; give a wider bin")
        return self

    @property
    def end(self) -> float:
        """The value at which the ramp turns back: its last whole step that does not pass `to`."""
        count = count_steps(self.start, self.to, self.step, MOST_RAMP_VALUES)
        return float(exact(self.start) + (count - 1) * exact(self.step))

    def _bins(self) -> list[tuple[float, Floats]]:
        """Return each bin's centre and values, on the way out. The far end belongs to the last bin."""
        count = count_steps(self.start, self.to, self.step, MOST_RAMP_VALUES)
        start, step = exact(self.start), exact(self.step)
        if self.bin is None:
            centres = [float(start + index * step) for index in range(count)]
            return [(centre, np.array([centre])) for centre in centres]
        values = np.linspace(self.start, self.end, count)
        width = exact(self.bin).copy_sign(step)
        end = start + (count - 1) * step
        edges = [start + index * width for index in range(math.ceil((end - start) / width))]
        first_indices = [math.ceil((edge - start) / step) for edge in edges]
        centres = [float((edge + next_edge) / 2) for edge, next_edge in zip(edges, [*edges[1:], end], strict=True)]
        return list(zip(centres, np.split(values, first_indices[1:]), strict=True))

    def segments(self) -> list[Segment]:
        """Return a segment for each bin, on the way out and then on the way back."""
        out = self._bins()
        back = [(centre, values[::-1]) for centre, values in reversed(out)]
        legs = ("up", "down") if self.step > 0 else ("down", "up")
        return [
            Segment(len(values) * self.hold, {"leg": leg, self.param: centre}, values)
            for leg, bins in zip(legs, (out, back), strict=True)
            for centre, values in bins
        ]


def timeline_segments(steps: int, length: int) -> list[Segment]:
    """Split a run into segments of `length` steps, each named by its last step. The last takes any remainder."""
    ends = [*range(length, steps - length + 1, length), steps]
    return [Segment(end - start, {"step": end}) for start, end in zip([0, *ends], ends, strict=False)]
