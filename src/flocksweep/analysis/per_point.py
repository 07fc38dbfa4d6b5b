"""How often each pattern appears."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flocksweep.analysis.intervals import wilson
from flocksweep.patterns.labels import PATTERNS
from flocksweep.study.formulas import evaluate, names_in
from flocksweep.study.runs import KeyColumns
from flocksweep.study.study import Study
from flocksweep.trajectory import Floats


def pattern_numbers(rows: pa.Table) -> np.ndarray:
    return pc.index_in(rows["pattern"], pa.array(PATTERNS)).to_numpy().astype(np.int8)


class RateCounter:
    """Counts patterns by point and segment, a batch of rows at a time. Unstable runs count for nothing."""

    def __init__(self, study: Study) -> None:
        self.counts = np.zeros((study.point_count, len(study.segments), len(PATTERNS)), np.int64)

    def add(self, rows: pa.Table) -> None:
        rows = rows.filter(pc.invert(rows["unstable"]))
        np.add.at(self.counts, (rows["point"].to_numpy(), rows["stretch"].to_numpy(), pattern_numbers(rows)), 1)

    def table(self, keys: KeyColumns) -> pa.Table:
        point, segment, pattern = np.indices(self.counts.shape, np.int32).reshape(3, -1)
        count, runs = self.counts.ravel(), self.counts.sum(axis=2)[point, segment]
        low, high = wilson(count, runs)
        rates = {"count": count, "rate": count / np.where(runs > 0, runs, np.nan), "low": low, "high": high}
        named = keys.of_points(point) | keys.of_segments(segment) | {"pattern": pa.array(PATTERNS).take(pattern)}
        return pa.table(named | rates)


class PointMeans:
    """Unstable runs, and values that are NaN, count for nothing."""

    def __init__(self, study: Study, formulas: Sequence[str]) -> None:
        self._study, self._formulas = study, formulas
        self._names = set().union(*map(names_in, formulas))
        self._totals = np.zeros((3, study.point_count, len(study.segments), len(formulas)))  # of powers 0, 1 and 2

    def _column(self, name: str, rows: pa.Table) -> np.ndarray:
        study = self._study
        if name in rows.column_names:
            return rows[name].to_numpy()
        if name in study.segment_keys:
            return np.array([segment.keys[name] for segment in study.segments])[rows["stretch"].to_numpy()]
        points, which = np.unique(rows["point"].to_numpy(), return_inverse=True)
        values = [(study.params | dict(study.parameters_at(at)) | study.keys_at(at)).get(name) for at in points]
        return np.array([np.nan if value is None else value for value in values])[which]

    def add(self, rows: pa.Table) -> None:
        columns = {name: self._column(name, rows) for name in self._names}
        cells, stable = (rows["point"].to_numpy(), rows["stretch"].to_numpy()), ~rows["unstable"].to_numpy()
        for index, formula in enumerate(self._formulas):
            values = np.broadcast_to(evaluate(formula, columns), len(rows)).astype(float)
            known = stable & np.isfinite(values)
            for power, total in enumerate(self._totals[..., index]):
                np.add.at(total, (cells[0][known], cells[1][known]), values[known] ** power)

    def means(self) -> Floats:
        """Of the shape (points, segments, formulas)."""
        count, total, _ = self._totals
        return total / np.where(count > 0, count, np.nan)

    def squared_errors(self) -> Floats:
        """The variance that chance alone gives each mean; NaN with one run."""
        count, total, squares = self._totals
        return np.maximum(squares - total * self.means(), 0) / np.where(count > 1, count * (count - 1), np.nan)
