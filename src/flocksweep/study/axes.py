"""The values along one axis of a grid: a list, or a range that includes its end."""

from decimal import Decimal
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from flocksweep.study.limits import MOST_AXIS_VALUES
from flocksweep.support.schema import Key, SettingError, Settings, as_name, as_number, checked


def exact(number: float) -> Decimal:
    """Return the number as the decimal that was typed, so that 0.2 + 0.1 is 0.3."""
    return Decimal(repr(number))


def count_steps(start: float, end: float, step: float, most: int) -> int:
    """Return how many values a range has. Raise a `SettingError` if it has none, or more than `most`."""
    if step == 0:
        raise SettingError(["step"], "must not be zero")
    if (end - start) * step < 0:
        raise SettingError(["step"], f"{step:g} leads from {start:g} away from {end:g}; write {-step:g}")
    count = int((exact(end) - exact(start)) / exact(step) + Decimal("1e-9")) + 1
    if count > most:
        raise SettingError(["step"], f"{step:g} makes {Decimal(count):.3g} values; the limit is {most:,}")
    return count


class Range(Settings):
    """An axis given as `{from, to, step}`, or as `{from, to, count}` with `log: true` for equal ratios."""

    start: float = Field(alias="from")
    to: float
    step: float | None = None
    count: int | None = Field(None, ge=1, le=MOST_AXIS_VALUES)
    log: bool = False

    @model_validator(mode="after")
    def _check_spacing(self) -> Self:
        if (self.step is None) == (self.count is None):
            raise SettingError([], "a range needs either `step` or `count`")
        if self.log and (self.count is None or min(self.start, self.to) <= 0):
            raise SettingError(["log"], "needs `count` in place of `step`, and both ends above zero")
        return self

    def values(self) -> list[float]:
        """Return the values of the range, without rounding error."""
        if self.step is not None:
            count = count_steps(self.start, self.to, self.step, MOST_AXIS_VALUES)
            return [float(exact(self.start) + index * exact(self.step)) for index in range(count)]
        if self.log:
            values = np.geomspace(self.start, self.to, self.count or 1)
        else:
            values = np.linspace(self.start, self.to, self.count or 1)
            inner = values[1:-1]
            inner[np.abs(inner) < 1e-12 * abs(self.to - self.start)] = 0  # rounding to 12 digits would leave 1e-17
        return [float(f"{value:.12g}") for value in values]


def canonical(value: Any, key: Key, is_text: bool = False) -> Any:
    """Return the one spelling of a parameter's value, so that `1`, `1.0` and `"1e0"` make the same study.

    `key` is named in an error. The value of a parameter that `is_text` stays as it was typed.
    """
    if isinstance(value, bool) or (is_text and isinstance(value, str)):
        return value
    try:
        value = as_number(value)
    except ValueError as error:
        raise SettingError(key, str(error)) from None
    if not isinstance(value, str):
        return value
    name = as_name(value)
    return None if name in ("none", "null") else name


def axis_values(name: str, given: Any, is_text: bool = False) -> list[Any]:
    """Return the checked values of an axis that is given as a range, a list or a single value."""
    if isinstance(given, dict):
        try:
            given = checked(Range, given).values()
        except SettingError as error:
            raise SettingError((name, *error.key), error.cause) from None
    elif given is not None and not isinstance(given, list):
        given = [given]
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
