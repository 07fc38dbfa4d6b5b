"""The values along one axis: a list, or a range that includes its end."""

from decimal import Decimal
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from flocksweep.study.limits import MOST_AXIS_VALUES
from flocksweep.support.schema import SettingError, Settings, as_name, as_number, checked


def exact(number: float) -> Decimal:
    """The number as it was typed, so that 0.2 + 0.1 is 0.3."""
    return Decimal(repr(number))


def count_steps(start: float, end: float, step: float, most: int) -> int:
    """How many values lie from `start` to `end`, or why there is no such range."""
    if step == 0:
        raise SettingError(["step"], "must not be zero")
    if (end - start) * step < 0:
        raise SettingError(["step"], f"{step:g} leads from {start:g} away from {end:g}; write {-step:g}")
    count = int((exact(end) - exact(start)) / exact(step) + Decimal("1e-9")) + 1
    if count > most:
        raise SettingError(["step"], f"{step:g} makes {Decimal(count):.3g} values; the limit is {most:,}")
    return count


class Range(Settings):
    """`{from, to, step}`, or `{from, to, count}` with `log: true` for equal ratios."""

    start: float = Field(alias="from")
    to: float
    step: float | None = None
    count: int | None = Field(None, ge=1, le=MOST_AXIS_VALUES)
    log: bool = False

    @model_validator(mode="after")
    def _has_one_spacing(self) -> Self:
        if (self.step is None) == (self.count is None):
            raise SettingError([], "a range needs either `step` or `count`")
        if self.log and (self.count is None or min(self.start, self.to) <= 0):
            raise SettingError(["log"], "needs `count` in place of `step`, and both ends above zero")
        return self

    def values(self) -> list[float]:
        if self.step is None:
            spaced = (np.geomspace if self.log else np.linspace)(self.start, self.to, self.count or 1)
            return [float(f"{value:.12g}") for value in spaced]
        count = count_steps(self.start, self.to, self.step, MOST_AXIS_VALUES)
        return [float(exact(self.start) + index * exact(self.step)) for index in range(count)]


def canonical(value: Any, key: tuple[str | int, ...], is_text: bool = False) -> Any:
    """One spelling for a parameter's value, so that `1`, `1.0` and `"1e0"` make the same study."""
    if isinstance(value, bool) or (is_text and isinstance(value, str)):
        return value
    try:
        value = as_number(value)
    except ValueError as error:
        raise SettingError(key, str(error)) from None
    if isinstance(value, str):
        return None if as_name(value) in ("none", "null") else as_name(value)
    return value


def axis_values(name: str, given: Any, is_text: bool = False) -> list[Any]:
    if isinstance(given, dict):
        try:
            given = checked(Range, given).values()
        except SettingError as error:
            raise SettingError((name, *error.key), error.cause) from None
    elif not isinstance(given, list):
        given = [] if given is None else [given]
    if not given:
        raise SettingError([name], "is empty; give a list of values, or a range {from, to, step}")
    values = [canonical(value, (name,), is_text) for value in given]
    seen = set()
    for value in values:
        if isinstance(value, list | dict):
            raise SettingError([name], f"needs plain values, not {value}")
        if value in seen:
            raise SettingError([name], f"has the value {value} twice")
        seen.add(value)
    return values
