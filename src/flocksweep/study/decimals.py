"""Removing rounding error from the numbers that a user gives to a study, so that 0.1 + 0.2 is 0.3.

A run's random stream depends on every digit of its parameters. Without this, `np.arange(0.1, 0.35, 0.1)` would give
other runs than the same values typed out. Only what is plainly a short decimal is changed, so pi and 1/3 stay.

This is no part of `Study`'s validation, because a stored study must keep the very numbers that it was run with.
"""

import math
from collections import Counter
from itertools import pairwise
from typing import Any

import numpy as np

from flocksweep.study.axes import exact
from flocksweep.support.schema import as_number

_SHORT_DIGITS = 8  # a short decimal has at most this many significant digits
_TYPED_DIGITS = 12  # a number with at most this many is never changed


def _digit_count(number: float) -> int:
    return len(exact(number).normalize().as_tuple().digits)


def _is_single_precision(number: float) -> bool:
    return abs(number) < 1e38 and float(np.float32(number)) == number


def _rounded_alone(number: float) -> float:
    """Return the short decimal that a number stands for, or else the number itself."""
    digits = _digit_count(number)
    if digits <= _TYPED_DIGITS:
        return number
    # A fraction such as 3 / 2**20 also fits in single precision, but has a small numerator.
    if _is_single_precision(number) and abs(number.as_integer_ratio()[0]) > 2**16:
        printed = float(str(np.float32(number)))
        short = float(f"{number:.4g}")
        if math.isclose(number, short, rel_tol=4e-7):
            return short
        return printed if _digit_count(printed) <= 6 else number
    # Rounding error nearly always needs 16 or 17 digits to write down, which 0.999999999999999 does not.
    short = float(f"{number:.{_SHORT_DIGITS}g}")
    return short if digits >= 16 and math.isclose(number, short, rel_tol=1e-13) else number


def _rounded_as_range(numbers: list[float]) -> list[float] | None:
    """Return the evenly spaced short decimals that these numbers stand for, if there are any.

    The error of `np.arange` grows along the range, and is not small beside a value that should be zero. So it is
    measured against the largest value.
    """
    if len(numbers) < 3:
        return None
    largest = max(abs(number) for number in numbers)
    precision = np.float32 if all(_is_single_precision(number) for number in numbers) else np.float64
    tolerance = len(numbers) * largest * float(np.finfo(precision).eps)
    for digits in range(1, _SHORT_DIGITS + 1):
        decimals = digits - 1 - math.floor(math.log10(largest))
        allowed = min(tolerance, 0.05 * 10.0**-decimals)  # well below the last digit, so that little passes by chance
        if all(abs(round(number, decimals) - number) <= allowed for number in numbers):
            rounded = [round(number, decimals) for number in numbers]
            steps = {exact(after) - exact(before) for before, after in pairwise(rounded)}
            if len(steps) == 1 and 0 not in steps:
                return rounded
    return None


def _as_float(value: Any) -> float | None:
    """Return a value as a float. Anything else gives None, and is left for the study's validation."""
    try:
        number = as_number(value)
    except ValueError:
        return None
    return float(number) if isinstance(number, int | float) else None


def _rounded(values: list[Any]) -> list[Any]:
    """Round the values that one parameter takes. Numbers that differ stay different."""
    numbers = [_as_float(value) for value in values]
    distinct = sorted({number for number in numbers if number is not None})
    long = {number for number in distinct if _digit_count(number) > _TYPED_DIGITS and not number.is_integer()}
    if not long:
        return values
    rounded = _rounded_as_range(distinct) or [_rounded_alone(number) for number in distinct]
    uses = Counter(rounded)
    changes = {old: new for old, new in zip(distinct, rounded, strict=True) if old in long and uses[new] == 1}
    return [
        value if number is None or changes.get(number, number) == number else changes[number]
        for value, number in zip(values, numbers, strict=True)
    ]


def _rounded_entry(given: Any) -> Any:
    """Round a single value, the values of a list together, or each entry of a mapping by itself."""
    if isinstance(given, dict):
        return {name: _rounded_entry(value) for name, value in given.items()}
    if isinstance(given, list):
        return _rounded(given)
    return _rounded([given])[0]


def _rounded_points(points: Any) -> Any:
    if not (isinstance(points, list) and all(isinstance(point, dict) for point in points)):
        return points
    points = [dict(point) for point in points]
    for name in set().union(*points):
        having = [point for point in points if name in point]
        for point, value in zip(having, _rounded([point[name] for point in having]), strict=True):
            point[name] = value
    return points


def without_rounding_error(keys: Any) -> Any:
    """Return the unchecked keys of a study, with rounding error removed from `params`, `grid`, `points` and `ramp`.

    Examples
    --------
    >>> from flocksweep.study.decimals import without_rounding_error
    >>> without_rounding_error({"grid": {"noise": [0.1 + 0.2, 1 / 3]}})
    {'grid': {'noise': [0.3, 0.3333333333333333]}}
    """
    if not isinstance(keys, dict):
        return keys
    rounded = {name: _rounded_entry(keys[name]) for name in ("params", "grid", "ramp") if name in keys}
    if "points" in keys:
        rounded["points"] = _rounded_points(keys["points"])
    return keys | rounded
