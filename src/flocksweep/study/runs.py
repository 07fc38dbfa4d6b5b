"""Numbering a study's runs and rows, and finding a row from its keys.

In the tables, runs are ordered by replicate and then by point. Each run has one row for each of its segments.
"""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from flocksweep.study.axes import canonical
from flocksweep.study.columns import SEGMENT, key_columns
from flocksweep.study.study import LABEL, Study
from flocksweep.support.errors import InputError, did_you_mean, listed
from flocksweep.support.schema import as_name

Integers = NDArray[np.integer]


class Runs:
    """The runs of a study. Iterating gives the replicate and the point of each run, in the order of the tables.

    Attributes
    ----------
    replicates
        The number of replicates at each point. They are numbered from 0.
    count
        The number of runs.
    most
        The largest number of replicates at any point.
    """

    def __init__(self, replicates: Integers) -> None:
        self.replicates = replicates
        self.count = int(replicates.sum())
        self.most = int(replicates.max())

    @classmethod
    def of(cls, study: Study) -> "Runs":
        """Return the runs of a study."""
        if study.visits:
            return cls(np.array(study.visits.replicates))
        return cls(np.full(study.point_count, study.first_replicates))

    def _tiers(self) -> Iterator[tuple[range, Integers]]:
        """Yield each range of replicates that the same points have, with those points."""
        for start, stop in pairwise(np.union1d([0], self.replicates).tolist()):
            yield range(start, stop), np.flatnonzero(self.replicates >= stop)

    def between(self, start: int, stop: int) -> tuple[Integers, Integers]:
        """Return the replicates and the points of the runs numbered from `start` up to, but not including, `stop`."""
        replicate_parts = []
        point_parts = []
        runs_before = 0
        for replicates, points in self._tiers():
            size = len(replicates) * len(points)
            numbers_in_tier = np.arange(max(start - runs_before, 0), min(stop - runs_before, size))
            replicate_index, point_index = np.divmod(numbers_in_tier, len(points))
            replicate_parts.append(replicates.start + replicate_index)
            point_parts.append(points[point_index])
            runs_before += size
        return np.concatenate(replicate_parts), np.concatenate(point_parts)

    def __iter__(self) -> Iterator[tuple[int, int]]:
        replicates, points = self.between(0, self.count)
        return zip(replicates.tolist(), points.tolist(), strict=True)

    def number_of(self, replicate: int, point: int) -> int:
        """Return the number of a run, counted in the order of the tables."""
        in_earlier_replicates = np.minimum(self.replicates, replicate).sum()
        at_earlier_points = (self.replicates[:point] > replicate).sum()
        return int(in_earlier_replicates + at_earlier_points)


def locate(study: Study, row: int) -> tuple[int, int, int]:
    """Return the replicate, the point and the segment of a row."""
    runs = Runs.of(study)
    run, segment = divmod(row, len(study.segments))
    if not 0 <= run < runs.count:
        raise InputError(f"there is no row {row}; the study has rows 0 to {runs.count * len(study.segments) - 1}")
    replicate, point = runs.between(run, run + 1)
    return replicate.item(), point.item(), segment


def _columns(rows: list[dict[str, Any]]) -> dict[str, pa.Array]:
    return {name: pa.array([row[name] for row in rows]) for name in rows[0]}


class KeyColumns:
    """Turns the numbers of points and segments into the key columns that users read, such as `noise` and `step`."""

    def __init__(self, study: Study) -> None:
        self._points = _columns([study.keys_at(point) for point in range(study.point_count)])
        self._segments = _columns([segment.keys for segment in study.segments])

    def of_points(self, points: Any) -> dict[str, pa.Array]:
        """Return the key columns for an array of point numbers."""
        return {name: values.take(points) for name, values in self._points.items()}

    def of_segments(self, segments: Any) -> dict[str, pa.Array]:
        """Return the key columns for an array of segment numbers."""
        return {name: values.take(segments) for name, values in self._segments.items()}

    def of_rows(self, rows: pa.Table) -> dict[str, pa.Array]:
        """Return all the key columns for rows as `run_replicate` gives them."""
        return self.of_points(rows["point"]) | {"replicate": rows["replicate"]} | self.of_segments(rows[SEGMENT])


_PRINTED_PRECISION = 1e-5  # a value may be typed to six digits, as tables and figures print it


def _listed(values: list[Any]) -> str:
    return listed(["null" if value is None else str(value) for value in values])


def _value_meant(key: str, text: str, values: list[Any]) -> Any:
    """Return the one among a key's values that the typed text means."""
    typed = text if key == LABEL or text in values else canonical(text, (key,))
    if typed in values:
        return typed
    numbers = [value for value in values if isinstance(value, int | float)]
    if numbers and isinstance(typed, int | float):
        nearest = min(numbers, key=lambda value: abs(value - typed))
        if isinstance(nearest, float) and math.isclose(nearest, typed, rel_tol=_PRINTED_PRECISION):
            return nearest
        raise InputError(f"no row has {key}={text}; the nearest is {nearest}, of {_listed(values)}")
    raise InputError(f"no row has {key}={text}; choose from {_listed(values)}")


def _only_match(choices: list[dict[str, Any]], given: Mapping[str, str]) -> int:
    """Return the index of the choice that has the given keys. A key may be left out if the others decide."""
    left = list(range(len(choices)))

    def values_left(key: str) -> list[Any]:
        return list(dict.fromkeys(choices[index][key] for index in left))

    for key in choices[0]:
        if key not in given:
            continue
        value = _value_meant(key, given[key], values_left(key))
        left = [index for index in left if choices[index][key] == value]
    # A sample of whole numbers can draw a point twice, and then both are the same runs.
    needed = [f"{key}= ({_listed(values_left(key))})" for key in choices[0] if len(values_left(key)) > 1]
    if needed:
        raise InputError(f"several rows match; add {' and '.join(needed)}")
    return left[0]


def _replicate(count: int, text: str | None) -> int:
    if text is None and count > 1:
        raise InputError(f"several rows match; add replicate= (0 to {count - 1})")
    number = canonical("0" if text is None else text, ("replicate",))
    if not (isinstance(number, int) and 0 <= number < count):
        raise InputError(f"no row has replicate={text}; choose from 0 to {count - 1}")
    return number


def find_row(study: Study, pairs: Mapping[str, str]) -> int:
    """Return the number of the row that has these keys, as in `{"noise": "0.5", "replicate": "3"}`."""
    given = {as_name(key): text for key, text in pairs.items()}
    columns = key_columns(study)
    unknown = given.keys() - set(columns)
    if unknown:
        key = min(unknown)
        raise InputError(f"'{key}' does not tell this study's rows apart; {did_you_mean(key, columns)}")
    point = _only_match([study.keys_at(point) for point in range(study.point_count)], given)
    segment = _only_match([segment.keys for segment in study.segments], given)
    runs = Runs.of(study)
    replicate = _replicate(int(runs.replicates[point]), given.get("replicate"))
    return runs.number_of(replicate, point) * len(study.segments) + segment
