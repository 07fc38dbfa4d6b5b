"""From the jobs' parts to a study's rows, a batch at a time, in an order that does not depend on the packing.

Rows go by replicate, then point, then stretch.
"""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from flocksweep.errors import InputError
from flocksweep.study.blocks import Block, finished_blocks, gaps
from flocksweep.study.study import Study
from flocksweep.tables.storage import read_table

_BATCH_ROWS = 65_536


def locate(study: Study, row: int) -> tuple[int, int, int]:
    """The replicate, point and stretch of a row."""
    run, stretch = divmod(row, len(study.stretches))
    return (*divmod(run, study.point_count), stretch)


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


def _read_part(folder: Path, block: Block, stretches: int) -> pa.Table:
    path = folder / f"{block.name}.parquet"
    part = read_table(path)
    if len(part) != len(block.replicates) * len(block.points) * stretches:
        raise InputError(f"{path} does not hold the runs that its name says; delete it and run the workflow again")
    return part.replace_schema_metadata(None)


def _sorted_rows(folder: Path, blocks: list[Block], replicates: range, stretches: int) -> Iterator[pa.Table]:
    """These replicates of these blocks, a batch at a time, so that large parts are not held twice."""
    rows = pa.concat_tables([_read_part(folder, block, stretches) for block in blocks], promote_options="permissive")
    replicate, point, stretch = (rows[name].to_numpy() for name in ("replicate", "point", "stretch"))
    order = np.lexsort((stretch, point, replicate))
    order = order[(replicate[order] >= replicates.start) & (replicate[order] < replicates.stop)]
    for start in range(0, len(order), _BATCH_ROWS):
        yield rows.take(order[start : start + _BATCH_ROWS])


def _in_order(folder: Path, study: Study) -> Iterator[pa.Table]:
    blocks = finished_blocks(folder, study.replicates, study.point_count)
    for gap in gaps(blocks, study.replicates, study.point_count):
        raise InputError(f"{folder} lacks {gap.name}; run the workflow again to make it")
    edges = {min(edge, study.replicates) for block in blocks for edge in (block.replicates[0], block.replicates.stop)}
    starts, stops = np.array([(block.replicates.start, block.replicates.stop) for block in blocks]).T
    for first, stop in pairwise(sorted(edges)):
        holding = [blocks[index] for index in np.flatnonzero((starts <= first) & (first < stops))]
        yield from _sorted_rows(folder, holding, range(first, stop), len(study.stretches))


def batches(folder: Path, study: Study) -> Iterator[pa.Table]:
    held: list[pa.Table] = []
    count = 0
    for rows in _in_order(folder, study):
        held.append(rows)
        count += len(rows)
        while count >= _BATCH_ROWS:
            together = pa.concat_tables(held, promote_options="permissive")
            yield together[:_BATCH_ROWS].combine_chunks()
            held, count = [together[_BATCH_ROWS:]], count - _BATCH_ROWS
    if count:
        yield pa.concat_tables(held, promote_options="permissive").combine_chunks()
