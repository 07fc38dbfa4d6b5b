"""The parts that a plan chose for a study's tables, and reading their rows in the tables' order."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from flocksweep.models.custom.reads import merge_reads
from flocksweep.store.batches import Batch, Block, Part, PartRecord
from flocksweep.store.code_version import point_keys, short_name
from flocksweep.store.layout import Layout
from flocksweep.store.old_formats import read_any_batch
from flocksweep.store.parquet import read_table
from flocksweep.store.run_index import RunIndex
from flocksweep.study.columns import curve_points
from flocksweep.study.design import ChosenRuns
from flocksweep.study.runs import Integers, Runs
from flocksweep.study.study import Study
from flocksweep.support.errors import InputError, listed

QUICK_LOOK = "quick-"  # begins the name of a selection with capped replicates
_ROWS_AT_ONCE = 65_536
_CURVE_POINTS_AT_ONCE = 1_000_000


class Selection(NamedTuple):
    """The parts that a study's tables are made from."""

    parts: dict[str, str]  # by preference, each path within the results folder with the name of the code that made it
    code: dict[str, dict[str, Any]]  # what the tables' metadata says of each name
    visits: dict[str, Any] | None = None  # the chosen runs of a study in rounds
    left_out: dict[str, list[int]] = {}  # the places in a part of the failed runs that a later part has again

    @classmethod
    def read(cls, file: Path) -> "Selection":
        """Read the file that the plan wrote."""
        try:
            return cls(*json.loads(file.read_bytes()))
        except (OSError, ValueError, TypeError):
            raise InputError(f"{file} is missing or damaged; run the workflow again") from None

    def of(self, study: Study) -> Study:
        """Give the study with the points and replicates that these parts hold."""
        return study.with_runs(ChosenRuns.model_validate(self.visits)) if self.visits else study

    @property
    def keeps_old_runs(self) -> bool:
        """Whether any part is of older code."""
        return any(about["kept"] for about in self.code.values())

    def files_read(self, layout: Layout) -> dict[str, str]:
        """Give the hash of each file that the user's code read, or raise if the runs read two versions of one."""
        found: dict[str, str] = {}
        for path, code in self.parts.items():
            if self.code[code]["kept"]:
                continue
            if changed := merge_reads(found, PartRecord.read(layout.root / path).files_read):
                names = listed([short_name(file) for file in changed])
                raise InputError(f"{names} changed while the workflow ran; run it again")
        return found


def _run_index(selection: Selection, layout: Layout, study: Study, seed: int, runs: Runs) -> RunIndex:
    index = RunIndex(point_keys(study), runs)
    batches: dict[Path, Batch | None] = {}
    for path in selection.parts:
        file = layout.root / path
        if file.parent not in batches:
            batches[file.parent] = read_any_batch(file.parent, study, seed)
        batch = batches[file.parent]
        if batch is None or not index.offer(Part(batch, Block.named(file.stem)), selection.left_out.get(path, ())):
            raise InputError(f"{file} no longer holds the runs that were planned; run the workflow again")
    if index.missing:
        raise InputError("the model's parameters have changed since the plan was made; run the workflow again")
    return index


def _read_part(part: Part, segments: int) -> pa.Table:
    rows = read_table(part.file)
    if len(rows) != part.block.runs * segments:
        raise InputError(f"{part.file} does not hold the runs that its name says; delete it and run the workflow again")
    return rows.replace_schema_metadata(None).drop_columns(["point"])


def _rows_of(runs: Integers, segments: int) -> Integers:
    return (runs[:, None].astype(np.int64) * segments + np.arange(segments)).ravel()


def stored_rows(selection: Selection, layout: Layout, study: Study, seed: int, runs: Runs) -> Iterator[pa.Table]:
    """Yield the rows of whole runs in the tables' order, some thousands at a time.

    Each part is read once, and held until its last run has been yielded.
    """
    index, segments = _run_index(selection, layout, study, seed, runs), len(study.segments)
    rows_at_once = min(_ROWS_AT_ONCE, _CURVE_POINTS_AT_ONCE // max(curve_points(study), 1))
    at_once = max(rows_at_once // segments, 1)
    starts = range(0, runs.count, at_once)
    last_needed = np.zeros(len(index.parts), int)
    for start in starts:
        part_numbers, _ = index.find(*runs.between(start, start + at_once))
        last_needed[part_numbers] = start
    held: dict[int, pa.Table] = {}
    code_names = pa.array(selection.parts.values())
    for start in starts:
        replicates, points = runs.between(start, start + at_once)
        part_numbers, places = index.find(replicates, points)
        by_part = np.argsort(part_numbers, kind="stable")
        numbers, firsts = np.unique(part_numbers[by_part], return_index=True)
        pieces = []
        for number, its_places in zip(numbers.tolist(), np.split(places[by_part], firsts[1:]), strict=True):
            if number not in held:
                held[number] = _read_part(index.parts[number], segments)
            pieces.append(held[number].take(_rows_of(its_places, segments)))
            if last_needed[number] == start:
                del held[number]
        rows = pa.concat_tables(pieces, promote_options="permissive").take(_rows_of(np.argsort(by_part), segments))
        rows = rows.append_column("point", pa.array(points.repeat(segments)))
        if selection.keeps_old_runs:
            rows = rows.append_column("code", code_names.take(part_numbers.repeat(segments)))
        yield rows
