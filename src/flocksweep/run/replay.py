"""Running one row of a finished study again, from nothing but its tables."""

import math
from pathlib import Path
from typing import Any, NamedTuple

from flocksweep.run.replicates import begin, run_replicate, windows
from flocksweep.store.address import Maker
from flocksweep.store.parquet import read_metadata, reading
from flocksweep.study.columns import pattern_columns, table_names
from flocksweep.study.limits import too_much_to_record
from flocksweep.study.runs import locate
from flocksweep.study.study import Study
from flocksweep.support.errors import InputError, did_you_mean
from flocksweep.support.schema import checked
from flocksweep.trajectory import Trajectory


class Replay(NamedTuple):
    keys: dict[str, Any]
    values: dict[str, Any]
    differences: dict[str, tuple[Any, Any]]  # stored and replayed, by column
    trajectory: Trajectory
    is_only_relabelled: bool  # other code made the row, and only the classifier's columns differ


def _read_row(table: Path, row: int) -> dict[str, Any]:
    with reading(table) as stored:
        for group in range(stored.num_row_groups):
            if row < (count := stored.metadata.row_group(group).num_rows):
                return stored.read_row_group(group).slice(row, 1).to_pylist()[0]
            row -= count
    raise InputError(f"{table} has too few rows; delete it and run the workflow again")


def _same(stored: Any, replayed: Any) -> bool:
    if isinstance(stored, float) and isinstance(replayed, float):  # sums may round otherwise in another NumPy
        return math.isclose(stored, replayed, abs_tol=1e-12) or (math.isnan(stored) and math.isnan(replayed))
    return stored == replayed


def _not_a_study(folder: Path) -> InputError:
    found = [*folder.glob("*/alignment.parquet"), *folder.parent.glob("*/alignment.parquet")]
    suggestion = did_you_mean(folder, sorted(str(file.parent) for file in found)) if found else "run the workflow first"
    return InputError(f"{folder} is not the folder of a finished study; {suggestion}")


def stored_metadata(folder: Path) -> dict[str, Any]:
    if not (folder / "alignment.parquet").is_file():
        raise _not_a_study(folder)
    return read_metadata(folder / "alignment.parquet")


def window_of(study: Study, seed: int, row: int, whole: bool = False) -> Trajectory:
    """The row's window, or with `whole` every step of its run, bin or timeline entry."""
    replicate, point, segment = locate(study, row)
    if whole:
        study = study.changing(window=max(segment.steps for segment in study.segments))
        if excess := too_much_to_record(study.most_frames, study.parameters_at(point).n):
            raise InputError(f"whole: {excess}")
    return next(windows(study, begin(study, seed, point, replicate), [segment]))


class StoredStudy:
    def __init__(self, folder: Path) -> None:
        about = stored_metadata(folder)
        self.folder, self.name, self.seed = folder, about["name"], about["seed"]
        self._code = about.get("code", {})
        self.study = checked(Study, about["study"], (str(folder),))

    def _stored(self, row: int) -> dict[str, Any]:
        tables = [table for table in table_names(self.study) if table in ("alignment", "patterns")]
        parts = [_read_row(self.folder / f"{table}.parquet", row) for table in tables]
        return {name: value for part in parts for name, value in part.items()}

    def replay(self, row: int, whole: bool = False) -> Replay:
        study, window, stored = self.study, window_of(self.study, self.seed, row, whole), self._stored(row)
        replicate, point, segment = locate(study, row)
        values = run_replicate(study, self.seed, point, replicate)[segment]
        keys = study.keys_at(point) | {"replicate": replicate} | study.segments[segment].keys
        pairs = {name: (stored[name], values[name]) for name in stored if name in values and name not in keys}
        pairs = {name: pair for name, pair in pairs.items() if pair[0] is not None}  # kept runs may lack a column
        differences = {name: pair for name, pair in pairs.items() if not _same(*pair)}
        relabelled = bool(differences) and differences.keys() <= set(pattern_columns(study)) and self._is_old(stored)
        return Replay(keys, values, differences, window, relabelled)

    def _is_old(self, stored: dict[str, Any]) -> bool:
        """Whether other code than the present made this row. Format 1 names none."""
        return stored.get("code", next(iter(self._code), None)) != Maker.of(self.study).id
