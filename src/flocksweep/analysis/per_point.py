"""Pattern counts and means at each point and segment of a study, gathered from one batch of rows at a time.

Unstable rows count in neither.
"""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flocksweep.analysis.intervals import wilson
from flocksweep.study.columns import SEGMENT
from flocksweep.study.formulas import evaluate, names_in
from flocksweep.study.rows import RowColumns
from flocksweep.study.runs import KeyColumns
from flocksweep.study.study import Study
from flocksweep.trajectory import Floats

UNSTABLE = -1  # the pattern number of an unstable row


def _stable(rows: pa.Table) -> pa.Table:
    return rows.filter(pc.invert(rows["unstable"]))


def pattern_numbers(rows: pa.Table, names: Sequence[str]) -> np.ndarray:
    """Return the index of each row's pattern in `names`, or `UNSTABLE` for an unstable row."""
    numbers = pc.index_in(rows["pattern"], pa.array(names)).to_numpy()
    return np.where(rows["unstable"].to_numpy(), UNSTABLE, numbers).astype(np.int8)


class RateCounter:
    """Counts how often each pattern appears. `counts` has the shape (points, segments, patterns)."""

    def __init__(self, study: Study) -> None:
        self._names = study.pattern_list
        self.counts = np.zeros((study.point_count, len(study.segments), len(self._names)), np.int64)

    def add(self, rows: pa.Table) -> None:
        """Count a batch of rows."""
        rows = _stable(rows)
        np.add.at(
            self.counts, (rows["point"].to_numpy(), rows[SEGMENT].to_numpy(), pattern_numbers(rows, self._names)), 1
        )

    def table(self, keys: KeyColumns) -> pa.Table:
        """Return the rows of rates.parquet."""
        point, segment, pattern = np.indices(self.counts.shape, np.int32).reshape(3, -1)
        count = self.counts.ravel()
        runs = self.counts.sum(axis=2)[point, segment]
        low, high = wilson(count, runs)
        names = keys.of_points(point) | keys.of_segments(segment) | {"pattern": pa.array(self._names).take(pattern)}
        rates = {"count": count, "rate": count / np.where(runs > 0, runs, np.nan), "low": low, "high": high}
        return pa.table(names | rates)


class PointMeans:
    """Gathers the mean of each formula, leaving out values that are NaN.

    `counts` holds the number of values behind each mean. All arrays have the shape (points, segments, formulas).
    """

    def __init__(self, study: Study, formulas: Sequence[str]) -> None:
        self._study = study
        self._formulas = formulas
        self._names = set().union(*map(names_in, formulas))
        shape = study.point_count, len(study.segments), len(formulas)
        self.counts = np.zeros(shape)
        self._sums = np.zeros(shape)
        # The variance comes from offsets to one of the values. Squares of the values themselves would cancel.
        self._origins = np.zeros(shape)
        self._offsets = np.zeros(shape)
        self._squared_offsets = np.zeros(shape)

    def add(self, rows: pa.Table) -> None:
        """Add a batch of rows."""
        if not self._formulas:
            return
        rows = _stable(rows)
        if not len(rows):
            return
        columns = RowColumns(self._study, rows).arrays(self._names)
        points = rows["point"].to_numpy()
        segments = rows[SEGMENT].to_numpy()
        for index, formula in enumerate(self._formulas):
            values = np.broadcast_to(evaluate(formula, columns), len(rows)).astype(float)
            known = np.isfinite(values)
            self._add_values((points[known], segments[known], np.full(known.sum(), index)), values[known])

    def _add_values(self, cells: tuple[np.ndarray, ...], values: Floats) -> None:
        # A cell's origin is its first value, so that the result does not depend on how the rows were batched.
        flat_cells, firsts = np.unique(np.ravel_multi_index(cells, self.counts.shape), return_index=True)
        is_new = self.counts.flat[flat_cells] == 0
        self._origins.flat[flat_cells[is_new]] = values[firsts[is_new]]
        offsets = values - self._origins[cells]
        np.add.at(self.counts, cells, 1)
        np.add.at(self._sums, cells, values)
        np.add.at(self._offsets, cells, offsets)
        np.add.at(self._squared_offsets, cells, offsets**2)

    def means(self) -> Floats:
        """Return the means, which are NaN where there is no value."""
        means = self._sums / np.where(self.counts > 0, self.counts, np.nan)
        # The mean of equal values must be that value exactly, however many there are.
        all_equal = (self.counts > 0) & (self._squared_offsets == 0)
        return np.where(all_equal, self._origins, means)

    def variances(self) -> Floats:
        """Return the sample variance between runs, which is NaN where there are fewer than two values."""
        counts = np.where(self.counts > 1, self.counts, np.nan)
        return np.maximum(self._squared_offsets - self._offsets**2 / counts, 0) / (counts - 1)
