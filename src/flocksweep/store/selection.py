"""The parts that a plan chose for a study's tables, and reading their rows in the tables' order."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from flocksweep.store.address import point_keys
from flocksweep.store.batches import Batch, read_batch
from flocksweep.store.blocks import Block
from flocksweep.store.format_1 import is_format_1, read_format_1
from flocksweep.store.layout import Layout
from flocksweep.store.parquet import read_table
from flocksweep.store.run_index import Part, RunIndex
from flocksweep.study.design import ChosenRuns
from flocksweep.study.runs import Integers, Runs
from flocksweep.study.study import Study
from flocksweep.support.errors import InputError

QUICK_LOOK = "quick-"  # begins the name of a selection with capped replicates
_ROWS_AT_ONCE = 65_536


class Selection(NamedTuple):
    parts: dict[str, str]  # by preference, each path within the results folder with the id of the code that made it
    code: dict[str, dict[str, Any]]  # what the tables' metadata says of each id
    visits: dict[str, Any] | None = None  # of a study in rounds

    @classmethod
    def read(cls, file: Path) -> "Selection":
        try:
            return cls(*json.loads(file.read_bytes()))
        except (OSError, ValueError, TypeError):
            raise InputError(f"{file} is missing or damaged; run the workflow again") from None

    def of(self, study: Study) -> Study:
        """The study with the points and replicates that these parts hold."""
        return study.with_runs(ChosenRuns.model_validate(self.visits)) if self.visits else study

    @property
    def keeps_old_runs(self) -> bool:
        return any(about["kept"] for about in self.code.values())


def _run_index(selection: Selection, layout: Layout, study: Study, seed: int, runs: Runs) -> RunIndex:
    run_index, batches = RunIndex(point_keys(study), runs), dict[Path, Batch | None]()
    for file in map(layout.root.joinpath, selection.parts):
        if (folder := file.parent) not in batches:
            batches[folder] = read_format_1(folder, study, seed) if is_format_1(folder) else read_batch(folder)
        if not ((batch := batches[folder]) and run_index.offer(Part(batch, Block.named(file.stem)))):
            raise InputError(f"{file} no longer holds the runs that were planned; run the workflow again")
    if run_index.missing:
        raise InputError("the model's parameters have changed since the plan was made; run the workflow again")
    return run_index


def _read_part(part: Part, segments: int) -> pa.Table:
    rows = read_table(part.file)
    if len(rows) != part.block.runs * segments:
        raise InputError(f"{part.file} does not hold the runs that its name says; delete it and run the workflow again")
    return rows.replace_schema_metadata(None).drop_columns(["point"])


def _rows_of(runs: Integers, segments: int) -> Integers:
    return (runs[:, None].astype(np.int64) * segments + np.arange(segments)).ravel()


def stored_rows(selection: Selection, layout: Layout, study: Study, seed: int, runs: Runs) -> Iterator[pa.Table]:
    """Whole runs, some thousands of rows at a time. Each part is read once, and held until its last run is passed."""
    run_index, segments = _run_index(selection, layout, study, seed, runs), len(study.segments)
    at_once = max(_ROWS_AT_ONCE // segments, 1)
    starts, last_needed = range(0, runs.count, at_once), np.zeros(len(run_index.parts), int)
    for start in starts:
        last_needed[run_index.find(*runs.between(start, start + at_once))[0]] = start
    held, codes = {}, pa.array(selection.parts.values())
    for start in starts:
        replicates, points = runs.between(start, start + at_once)
        holders, places = run_index.find(replicates, points)
        by_part = np.argsort(holders, kind="stable")
        numbers, firsts = np.unique(holders[by_part], return_index=True)
        pieces = []
        for number, its_places in zip(numbers.tolist(), np.split(places[by_part], firsts[1:]), strict=True):
            if number not in held:
                held[number] = _read_part(run_index.parts[number], segments)
            part = held.pop(number) if last_needed[number] == start else held[number]
            pieces.append(part.take(_rows_of(its_places, segments)))
        rows = pa.concat_tables(pieces, promote_options="permissive").take(_rows_of(np.argsort(by_part), segments))
        rows = rows.append_column("point", pa.array(points.repeat(segments)))
        yield rows.append_column("code", codes.take(holders.repeat(segments))) if selection.keeps_old_runs else rows
