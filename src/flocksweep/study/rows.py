"""The jobs' rows as formulas and a user's function see them: by the names of the tables' columns and the parameters."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from flocksweep.study.categories import SHIPPED_PATTERN
from flocksweep.study.columns import SEGMENT, SETTLING, names_for_patterns, settling_columns
from flocksweep.study.study import Study
from flocksweep.support.errors import InputError, did_you_mean


class RowColumns:
    """Gives a column or a parameter for each of a batch of rows, as an array. What the rows lack is NaN."""

    def __init__(self, study: Study, rows: pa.Table) -> None:
        self._study, self._rows = study, rows
        self._arrays: dict[str, np.ndarray] = {}

    @cached_property
    def names(self) -> list[str]:
        """The names that a study's key `patterns` may use."""
        return sorted(names_for_patterns(self._study))

    @cached_property
    def _points(self) -> tuple[list[dict[str, Any]], np.ndarray]:
        """The parameters at each point that has rows here, and each row's place among those points."""
        study = self._study
        points, place_of_row = np.unique(self._rows["point"].to_numpy(), return_inverse=True)
        return [study.params | dict(study.parameters_at(at)) | study.keys_at(at) for at in points], place_of_row

    def _array(self, name: str) -> np.ndarray:
        study, rows = self._study, self._rows
        stored = SETTLING + name if name in settling_columns(study) else name
        if stored in rows.column_names:
            column = rows[stored]
            if column.null_count and column.type in (pa.bool_(), pa.null()):  # NumPy has no missing boolean
                column = column.cast(pa.float64())
            return column.to_numpy()
        if name in study.segment_keys:
            return np.array([segment.keys[name] for segment in study.segments])[rows[SEGMENT].to_numpy()]
        points, place_of_row = self._points
        values = [point.get(name) for point in points]
        if any(isinstance(value, str) for value in values):  # beside text, NumPy would write a NaN as text too
            return np.array(values, object)[place_of_row]
        return np.array([np.nan if value is None else value for value in values])[place_of_row]

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self._arrays:
            self._arrays[name] = self._array(name)
        return self._arrays[name]

    def arrays(self, names: Iterable[str]) -> dict[str, np.ndarray]:
        """Return these columns by name, as a formula takes them."""
        return {name: self[name] for name in names}


class UnknownColumnError(InputError, KeyError, AttributeError):
    """A user's function asked a row for what it does not have."""

    def __str__(self) -> str:
        return str(self.args[0])


class Row(Mapping[str, Any]):
    """One row, as a function of the key `patterns` gets it. Both `row.alignment` and `row["alignment"]` work."""

    def __init__(self, columns: RowColumns, index: int) -> None:
        self._columns, self._index = columns, index

    def __getitem__(self, name: str) -> Any:
        if name not in self._columns.names:
            if name == "pattern":
                advice = f"the classifier's name is {SHIPPED_PATTERN}"
            elif name in ("positions", "velocities", "headings"):
                advice = "to get the trajectory, let the function take (run, p)"
            else:
                advice = did_you_mean(name, self._columns.names)
            raise UnknownColumnError(f"a row has no column or parameter '{name}'; {advice}")
        value = self._columns[name][self._index]
        return value.item() if isinstance(value, np.generic) else value

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return self[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns.names)

    def __len__(self) -> int:
        return len(self._columns.names)

    def __repr__(self) -> str:
        return f"Row({dict(self)})"
