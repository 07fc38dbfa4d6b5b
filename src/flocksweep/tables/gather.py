"""Which run a row is, and the columns that say so. Rows go by replicate, then point, then stretch."""

from typing import Any

import pyarrow as pa

from flocksweep.errors import InputError
from flocksweep.study.runs import Runs
from flocksweep.study.study import Study


def locate(study: Study, row: int) -> tuple[int, int, int]:
    """The replicate, point and stretch of a row."""
    runs, (run, stretch) = Runs.of(study), divmod(row, len(study.stretches))
    if not 0 <= run < runs.count:
        raise InputError(f"there is no row {row}; the study has rows 0 to {runs.count * len(study.stretches) - 1}")
    replicate, point = runs.between(run, run + 1)
    return replicate.item(), point.item(), stretch


def _columns(rows: list[dict[str, Any]]) -> dict[str, pa.Array]:
    return {name: pa.array([row[name] for row in rows]) for name in rows[0]}


class Keys:
    """Turns the numbers of points and stretches into the columns that users read."""

    def __init__(self, study: Study) -> None:
        self._points = _columns([study.keys_at(point) for point in range(study.point_count)])
        self._stretches = _columns([stretch.keys for stretch in study.stretches])

    def of_points(self, points: Any) -> dict[str, pa.Array]:
        return {name: values.take(points) for name, values in self._points.items()}

    def of_stretches(self, stretches: Any) -> dict[str, pa.Array]:
        return {name: values.take(stretches) for name, values in self._stretches.items()}

    def of_rows(self, rows: pa.Table) -> dict[str, pa.Array]:
        return self.of_points(rows["point"]) | {"replicate": rows["replicate"]} | self.of_stretches(rows["stretch"])
