"""The keys that choose a study's runs otherwise than by a full grid."""

from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from flocksweep.study.formulas import Formula
from flocksweep.study.limits import MOST_POINTS
from flocksweep.support.schema import SettingError, Settings


class Refine(Settings):
    """`refine: 3` is short for `refine: {times: 3}`."""

    times: int = Field(ge=0, le=20)
    axes: list[str] | None = Field(None, min_length=1, max_length=3)  # by default, the numeric ones
    patterns: bool = True  # whether a change of pattern splits a cell
    jumps: dict[Formula, float | None] = {}  # the difference in each mean that splits a cell
    log: list[str] = []  # axes halved by ratio, filled in from the grid's ranges

    @model_validator(mode="before")
    @classmethod
    def _only_times(cls, given: Any) -> Any:
        return given if isinstance(given, dict | cls) else {"times": given}

    @field_validator("axes", mode="before")
    @classmethod
    def _one_or_several(cls, given: Any) -> Any:
        return [given] if isinstance(given, str) else given

    @field_validator("jumps", mode="before")
    @classmethod
    def _without_sizes(cls, given: Any) -> Any:
        given = [given] if isinstance(given, str) else given
        return dict.fromkeys(map(str, given)) if isinstance(given, list) else given

    @model_validator(mode="after")
    def _splits_on_something(self) -> Self:
        for formula, size in self.jumps.items():
            if size is not None and size <= 0:
                raise SettingError(["jumps", formula], "must be above zero")
        if not (self.patterns or self.jumps):
            raise SettingError(["jumps"], "is required where patterns split nothing, as in {alignment: 0.2}")
        return self


class Span(Settings):
    """`[low, high]`, or `{from, to, log}`."""

    start: float = Field(alias="from")
    to: float
    log: bool = False

    @model_validator(mode="before")
    @classmethod
    def _from_two_ends(cls, given: Any) -> Any:
        if isinstance(given, dict | cls):
            return given
        if not (isinstance(given, list | tuple) and len(given) == 2):
            raise ValueError("needs its two ends, as in [0, 4] or {from: 0.01, to: 1, log: true}")
        return {"from": given[0], "to": given[1]}

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if self.start >= self.to:
            raise SettingError([], f"must go up, not from {self.start:g} to {self.to:g}")
        if self.log and self.start <= 0:
            raise SettingError(["log"], "needs both ends above zero")
        return self


class Sample(Settings):
    count: int = Field(ge=2, le=MOST_POINTS)
    ranges: dict[str, Span] = Field(min_length=1, max_length=100)
    sensitivity: bool = False
    seed: int = Field(0, ge=0)  # of the scrambling

    @model_validator(mode="after")
    def _is_balanced(self) -> Self:
        if self.sensitivity and (self.count < 8 or self.count.bit_count() > 1):
            nearest = max(2 ** (self.count - 1).bit_length(), 8)
            raise SettingError(["count"], f"sensitivity needs a power of two from 8, such as {nearest}")
        return self

    @property
    def size(self) -> int:
        """Sensitivity takes two samples, and for each range the first with that range's values from the second."""
        return self.count * (len(self.ranges) + 2 if self.sensitivity else 1)


class Visits(Settings):
    """Where the rounds of `refine` and `precision` have put a study's runs. Nobody types this."""

    points: list[list[Any]]  # each is its place among the study's `points`, and then its value on each spanned axis
    replicates: list[int]
    settled: bool = False  # whether another round would add nothing
