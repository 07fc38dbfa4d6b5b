"""Making one row of a finished study again, from nothing but its tables, and comparing the two."""

import math
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flocksweep.analysis.naming import Naming
from flocksweep.measures.curve import Curve
from flocksweep.models.custom.unsaved import measure_not_saved
from flocksweep.run.replicates import Row, begin, describe, windows
from flocksweep.run.saving import saved_study_folder, stored_study
from flocksweep.store.clips import read_particle_style
from flocksweep.store.code_version import CodeVersion
from flocksweep.store.parquet import read_metadata, reading
from flocksweep.study.categories import SHIPPED_PATTERN
from flocksweep.study.columns import SEGMENT, curve_columns, curve_names, key_columns, pattern_columns, table_names
from flocksweep.study.limits import too_much_to_record
from flocksweep.study.runs import locate
from flocksweep.study.study import Study
from flocksweep.support.errors import InputError, did_you_mean
from flocksweep.trajectory import Trajectory

# Some columns are computed in single precision, and another NumPy may round their sums otherwise.
_RELATIVE_TOLERANCE, _ABSOLUTE_TOLERANCE = 1e-5, 1e-6
_WORDS = ("note", "reason")  # these columns may be worded otherwise by another release


class Replay(NamedTuple):
    """A row made again."""

    keys: dict[str, Any]
    values: Row
    differences: dict[str, tuple[Any, Any]]  # the stored and the replayed value, by column
    trajectory: Trajectory
    is_only_relabelled: bool  # only the columns of the table `patterns` differ

    @property
    def labeller(self) -> str:
        """What has changed, if the row is only relabelled."""
        is_only_renamed = SHIPPED_PATTERN in self.values and self.differences.keys() == {"pattern"}
        return "function that names the patterns" if is_only_renamed else "classifier"


def _same(stored: Any, replayed: Any, is_custom: bool) -> bool:
    if not (isinstance(stored, float) and isinstance(replayed, float)):
        return bool(stored == replayed)
    if math.isnan(stored) and math.isnan(replayed):
        return True
    # A user's measure may have any scale, so no difference is small in itself.
    floor = 1e-12 if is_custom else _ABSOLUTE_TOLERANCE
    return math.isclose(stored, replayed, rel_tol=_RELATIVE_TOLERANCE, abs_tol=floor)


def _curve_difference(stored: Curve, replayed: Curve, is_custom: bool) -> tuple[str, str] | None:
    """The first place at which two curves differ, as the stored and the replayed one have it."""
    if len(stored.x) != len(replayed.x):
        return f"{len(stored.x):,} points", f"{len(replayed.x):,} points"
    for old, new in zip(np.transpose(stored).tolist(), np.transpose(replayed).tolist(), strict=True):
        if not (_same(old[0], new[0], is_custom) and _same(old[1], new[1], is_custom)):
            return f"{old[1]:g} at x={old[0]:g}", f"{new[1]:g} at x={new[0]:g}"
    return None


def stored_curves(study: Study, row: Row, pieces: Iterable[pa.Table]) -> dict[str, Curve]:
    """Find the curves that belong to a row of the table `alignment`, in the pieces of the table `curves`."""
    found = []
    for points in pieces:
        for key in key_columns(study):
            values = points[key]
            points = points.filter(values.is_null() if row[key] is None else pc.equal(values, row[key]))
        found.append(points)
    curves = {}
    for name in curve_names(study):
        parts = [points.filter(pc.equal(points["measure"], name)) for points in found if len(points)]
        if any(len(part) for part in parts):
            points = pa.concat_tables(parts)
            curves[name] = Curve(points["x"].to_numpy(), points["y"].to_numpy())
    return curves


def _without_unsaved_measures(study: Study) -> Study:
    measures = study.dynamics.own_measures
    saved = {name: measure for name, measure in measures.items() if measure is not measure_not_saved}
    if len(saved) == len(measures):
        return study
    study = study.changing(custom_curves=[name for name in study.custom_curves or [] if name in saved])
    vars(study)["dynamics"] = replace(study.dynamics, own_measures=saved)
    return study


def _with_custom_pattern(study: Study, values: Row, place: Row, stored: Row) -> Row:
    """Name a replayed row as the tables do. If the function that named it is gone, its stored name stands."""
    if study.patterns is None:
        return values
    if isinstance(study.patterns, str) and study.pattern_function is None:
        name = stored["pattern"]
    else:
        row = values | place | {"cycles": stored.get("cycles")}  # only a whole run has cycles
        name = Naming(study.changing(pattern_names=None)).named(pa.Table.from_pylist([row]))["pattern"][0].as_py()
    return values | {"pattern": name, SHIPPED_PATTERN: values["pattern"]}


def replay_row(study: Study, seed: int, row: int, stored: Row, whole: bool = False) -> Replay:
    """Make a row again and compare it with the `stored` one.

    The trajectory is the row's window, or with `whole` every step of its run, bin or timeline entry.
    """
    replicate, point, segment = locate(study, row)
    recorded = study = _without_unsaved_measures(study)
    if whole:
        recorded = study.changing(window=max(each.steps for each in study.segments))
        if excess := too_much_to_record(recorded.most_frames, study.dynamics, study.parameters_at(point)):
            raise InputError(f"whole: {excess}")
    run = begin(recorded, seed, point, replicate)
    trajectory = next(windows(recorded, run, [segment]))
    window = trajectory[-study.frames_in(study.segments[segment]) :] if whole else trajectory
    place = {"replicate": replicate, "point": point, SEGMENT: segment}
    values = _with_custom_pattern(study, describe(study, run, window), place, stored)
    keys = study.keys_at(point) | {"replicate": replicate} | study.segments[segment].keys

    differences = {}
    for name, value in (values | keys).items():
        # Runs that were kept from older code may lack a column.
        is_compared = stored.get(name) is not None and name not in _WORDS
        if is_compared and not _same(stored[name], value, name in study.dynamics.own_measures):
            differences[name] = stored[name], value
    for name in curve_names(study):
        if name not in stored:
            continue
        replayed = Curve(*(values[column] for column in curve_columns(name)))
        # A sample of whole numbers can draw a point twice, and then the table has its curve twice.
        copies = len(stored[name].x) // max(len(replayed.x), 1) if study.sample else 1
        replayed = Curve(*np.tile(replayed, max(copies, 1)))
        difference = _curve_difference(stored[name], replayed, name in study.dynamics.own_measures)
        if difference:
            differences[name] = difference
    is_only_relabelled = bool(differences) and differences.keys() <= set(pattern_columns(study))
    return Replay(keys, values, differences, trajectory, is_only_relabelled)


def stored_metadata(folder: Path) -> dict[str, Any]:
    """Read what a study's tables say of it, or raise if this is no study's folder."""
    if (folder / "alignment.parquet").is_file():
        about = read_metadata(folder / "alignment.parquet")
        return about | {"study": about["study"] | {"particle_style": read_particle_style(folder)}}
    found = [*folder.glob("*/alignment.parquet"), *folder.parent.glob("*/alignment.parquet")]
    advice = did_you_mean(folder, sorted(str(file.parent) for file in found)) if found else "run the workflow first"
    raise InputError(f"{folder} is not the folder of a finished study; {advice}")


def _read_row(table: Path, row: int) -> Row:
    with reading(table) as stored:
        for group in range(stored.num_row_groups):
            count = stored.metadata.row_group(group).num_rows
            if row < count:
                return stored.read_row_group(group).slice(row, 1).to_pylist()[0]
            row -= count
    raise InputError(f"{table} has too few rows; delete it and run the workflow again")


class StoredStudy:
    """A study's folder, from which single rows are read. It suits tables too large to load."""

    def __init__(self, folder: Path) -> None:
        folder = saved_study_folder(folder) or folder
        about = stored_metadata(folder)
        self.folder, self.name, self.seed = folder, about["name"], about["seed"]
        self.study = stored_study(about, str(folder))
        self._code_names = list(about.get("code", {}))

    def replay(self, row: int, whole: bool = False) -> Replay:
        """Make this row again. Another label is excused only if other code than the present made the row."""
        locate(self.study, row)
        stored: Row = {}
        for table in ("alignment", "patterns"):
            if table in table_names(self.study):
                stored |= _read_row(self.folder / f"{table}.parquet", row)
        if "curves" in table_names(self.study):
            with reading(self.folder / "curves.parquet") as curves:
                pieces = (curves.read_row_group(group) for group in range(curves.num_row_groups))
                stored |= stored_curves(self.study, stored, pieces)
        replay = replay_row(self.study, self.seed, row, stored, whole)
        may_be_edited = isinstance(self.study.patterns, str) and replay.differences.keys() == {"pattern"}
        if replay.is_only_relabelled and not may_be_edited:
            made_by = stored.get("code", self._code_names[0] if self._code_names else None)
            return replay._replace(is_only_relabelled=made_by != CodeVersion.of(self.study, self.folder.parent).id)
        return replay
