"""Finding the runs that earlier releases stored, so that `keep_old_runs` can adopt them.

Format 1 has a folder of parts for each version of a study, and no index. Format 2 has batches, but its keys leave out
the parameters that were at their defaults. In both, each part's metadata holds its whole study and the values of the
fixed parameters, from which the keys are worked out again.
"""

from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from flocksweep.store.batches import NO_POINT, Batch, Block, Part, part_files, read_batch
from flocksweep.store.code_version import point_key, point_keys, resolved, schedule_key
from flocksweep.store.layout import Layout
from flocksweep.store.parquet import read_metadata, read_provenance, read_table, write_table
from flocksweep.study.columns import SEGMENT
from flocksweep.study.design import ChosenRuns
from flocksweep.study.study import Study
from flocksweep.support.errors import InputError
from flocksweep.support.hashing import digest
from flocksweep.support.schema import checked

_FORMAT_1_FOLDERS = "[0-9a-f]" * 16
_MOST_CHANGED_DEFAULTS = 3


def is_format_1(folder: Path) -> bool:
    """Tell by its name whether a folder of parts is of format 1."""
    return folder.match(_FORMAT_1_FOLDERS)


def _study_as_run(about: dict[str, Any], study: Study) -> Study:
    """The stored study with the present model, and with the stored value wherever a default has changed since."""
    keys = about["study"] | {"model": study.model, "measures": [], "start": study.start}
    old = checked(Study, keys)
    present = resolved(old.parameters_at(0))
    changed = {
        name: value
        for name, value in about["parameters"].items()
        if name in present and name not in old.derived and present[name] != value
    }
    return old.changing(params=old.params | changed)


def _format_1_batch(folder: Path, files: Iterable[Path], study: Study, seed: int) -> Batch | None:
    """The batch, if its runs have this study's model and schedule."""
    for file in files:
        try:
            about = read_metadata(file)
            if about["seed"] != seed or Path(about["study"]["model"]).name != Path(study.model).name:
                return None
            old = _study_as_run(about, study)
            if study.start or schedule_key(old, seed) != schedule_key(study, seed):  # that release had no starts
                return None
            keys = point_keys(old)
        except InputError:  # a damaged file, or parameters that the model no longer takes
            continue
        release = about.get("first_release", about["package_version"])
        files_named = [about["study"]["model"]] if study.model.endswith(".py") else []
        points = list(range(len(keys)))
        return Batch(folder, study.dynamics.name, files_named, keys, points, None, release, 0, format_version=1)
    return None


def format_1_batches(layout: Layout, study: Study, seed: int) -> list[Batch]:
    """Find the folders of format 1 whose runs have this study's model and schedule."""
    batches = [_format_1_batch(folder, part_files(folder), study, seed) for folder in layout.batches(_FORMAT_1_FOLDERS)]
    return [batch for batch in batches if batch]


def _key_of_format_2_point(old: Study, point: int, old_key: str) -> str:
    """The present key, if the old one confirms the values. It does not if the model's parameters were reordered."""
    try:
        parameters = old.parameters_at(point)
    except (InputError, IndexError):
        return NO_POINT
    values, not_default = vars(parameters), set(parameters.changed())
    for count in range(_MOST_CHANGED_DEFAULTS + 1):
        for changed_defaults in combinations(sorted(parameters.model_fields_set), count):
            if digest({name: values[name] for name in not_default ^ set(changed_defaults)}) == old_key:
                return point_key(parameters)
    return NO_POINT


def _keys_of_format_2(batch: Batch, study: Study) -> list[str]:
    for file in part_files(batch.folder):
        try:
            old, points = _study_as_run(read_metadata(file), study), batch.points
        except InputError:  # a damaged file, or parameters that the model no longer takes
            continue
        if batch.places:
            old = old.with_runs(ChosenRuns(points=[list(place) for place in batch.places], replicates=[]))
            points = list(range(len(batch.places)))
        return [_key_of_format_2_point(old, point, key) for point, key in zip(points, batch.keys, strict=True)]
    return [NO_POINT] * len(batch.keys)


def with_present_keys(batch: Batch, study: Study) -> Batch:
    """Give the batch the keys that its points have in the study's present model, and return it."""
    if batch.format_version == 2:
        batch.keys = _keys_of_format_2(batch, study)
    elif batch.code:
        batch.match_keys_to(study.dynamics.parameters)
    return batch


def read_any_batch(folder: Path, study: Study, seed: int) -> Batch | None:
    """Read a batch of any format, with the keys that its points have now."""
    if is_format_1(folder):
        return _format_1_batch(folder, part_files(folder), study, seed)
    return with_present_keys(read_batch(folder), study)


def _tables(layout: Layout, name: str, study: Study) -> list[Path]:
    second = "outcomes" if study.dynamics.outcomes else "patterns"
    return [layout.table(name, "alignment"), layout.table(name, second)]


def part_in_tables(layout: Layout, name: str, study: Study, seed: int) -> Part | None:
    """Find the runs in a study's tables of format 1, as a part that is yet to be restored.

    That release advised deleting the parts, so the tables may be all that is left.
    """
    tables = _tables(layout, name, study)
    try:
        about = [read_metadata(table) for table in tables]
    except InputError:
        return None
    if any(each["format_version"] > 1 for each in about):
        return None
    batch = _format_1_batch(layout.batch(name, digest(about[0]["study"], seed)), tables, study, seed)
    replicates = range(about[0]["study"]["replicates"])
    return Part(batch, Block(replicates, range(len(batch.points)))) if batch else None


def _outcome_lists(rows: pa.Table, outcomes: pa.Table) -> dict[str, pa.Array]:
    keys = [name for name in outcomes.column_names if name in rows.column_names]
    entries = defaultdict(list)
    for entry in outcomes.to_pylist():
        entries[tuple(entry[key] for key in keys)].append(entry)
    by_row = [entries[tuple(row.values())] for row in rows.select(keys).to_pylist()]
    names = (name for name in outcomes.column_names if name not in keys)
    return {f"outcome.{name}": pa.array([[entry[name] for entry in its] for its in by_row]) for name in names}


def restore(part: Part, layout: Layout, study: Study) -> None:
    """Write the part that `part_in_tables` found, before those tables are replaced."""
    alignment, second = _tables(layout, part.batch.study, study)
    rows, more = read_table(alignment), read_table(second)
    if len(rows) != part.block.runs * len(study.segments):
        raise InputError(f"{alignment} does not hold the runs of its study; delete it and run the workflow again")
    keys = set(rows.column_names[: rows.column_names.index("alignment")]) - {"replicate"}
    tables = [rows] if study.dynamics.outcomes else [rows, more]
    columns = {name: table[name] for table in tables for name in table.column_names if name not in keys}
    if study.dynamics.outcomes:
        columns |= _outcome_lists(rows, more)
    _, point, segment = np.indices((len(part.block.replicates), len(part.block.points), len(study.segments))).reshape(
        3, -1
    )
    about = read_provenance(alignment) | {"first_release": part.batch.package_version}
    write_table(part.file, pa.table(columns | {"point": point, SEGMENT: segment}), about)
