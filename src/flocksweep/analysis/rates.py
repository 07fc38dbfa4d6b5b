"""How often each pattern appears."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flocksweep.analysis.intervals import wilson
from flocksweep.patterns.labels import PATTERNS
from flocksweep.study.rows import Keys
from flocksweep.study.study import Study


def pattern_numbers(rows: pa.Table) -> np.ndarray:
    return pc.index_in(rows["pattern"], pa.array(PATTERNS)).to_numpy().astype(np.int8)


class RateCounter:
    """Counts patterns by point and segment, a batch of rows at a time. Unstable runs count for nothing."""

    def __init__(self, study: Study) -> None:
        self.counts = np.zeros((study.point_count, len(study.segments), len(PATTERNS)), np.int64)

    def add(self, rows: pa.Table) -> None:
        rows = rows.filter(pc.invert(rows["unstable"]))
        np.add.at(self.counts, (rows["point"].to_numpy(), rows["stretch"].to_numpy(), pattern_numbers(rows)), 1)

    def table(self, keys: Keys) -> pa.Table:
        point, segment, pattern = np.indices(self.counts.shape, np.int32).reshape(3, -1)
        count, runs = self.counts.ravel(), self.counts.sum(axis=2)[point, segment]
        low, high = wilson(count, runs)
        rates = {"count": count, "rate": count / np.where(runs > 0, runs, np.nan), "low": low, "high": high}
        named = keys.of_points(point) | keys.of_segments(segment) | {"pattern": pa.array(PATTERNS).take(pattern)}
        return pa.table(named | rates)
