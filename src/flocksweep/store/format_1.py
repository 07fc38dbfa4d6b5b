"""The runs that release 0.1.0 stored. It had a folder of parts for each version of a study, and no index.

Each part holds its whole study instead, whose points its name counts.
"""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pyarrow as pa

from flocksweep.store.address import point_keys, schedule_key
from flocksweep.store.batches import Batch
from flocksweep.store.blocks import Block, part_files
from flocksweep.store.layout import Layout
from flocksweep.store.parquet import read_metadata, read_provenance, read_table, write_table
from flocksweep.store.run_index import Part
from flocksweep.study.study import Study
from flocksweep.support.errors import InputError
from flocksweep.support.hashing import digest
from flocksweep.support.schema import checked

FOLDERS = "[0-9a-f]" * 16


def is_format_1(folder: Path) -> bool:
    return folder.match(FOLDERS)


def _batch(folder: Path, files: Iterable[Path], study: Study, seed: int) -> Batch | None:
    for file in files:
        try:
            about = read_metadata(file)
            if about["seed"] != seed or Path(about["study"]["model"]).name != Path(study.model).name:
                return None
            old = checked(Study, about["study"] | {"model": study.model})
            if schedule_key(old, seed) != schedule_key(study, seed):
                return None
            points, release = list(range(old.point_count)), about.get("first_release", about["package_version"])
            own = [about["study"]["model"]] * study.model.endswith(".py")
            return Batch(folder, study.dynamics.name, own, point_keys(old), points, None, release, planned=0)
        except InputError:  # a damaged file, or parameters that the model no longer takes
            continue
    return None


def read_format_1(folder: Path, study: Study, seed: int) -> Batch | None:
    """The batch, if its runs have this study's course."""
    return _batch(folder, part_files(folder), study, seed)


def _tables(layout: Layout, name: str, study: Study) -> list[Path]:
    return [layout.table(name, table) for table in ("alignment", "outcomes" if study.dynamics.outcomes else "patterns")]


def part_in_tables(layout: Layout, name: str, study: Study, seed: int) -> Part | None:
    """That release advised deleting the parts, so tables may be all that is left. This part is yet to be restored."""
    tables = _tables(layout, name, study)
    try:
        about = [read_metadata(table) for table in tables]
    except InputError:
        return None
    if any(each["format_version"] > 1 for each in about):
        return None
    batch = _batch(layout.batch(name, digest(about[0]["study"], seed)), tables, study, seed)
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
    columns |= _outcome_lists(rows, more) if study.dynamics.outcomes else {}
    _, point, segment = np.indices((*map(len, part.block), len(study.segments))).reshape(3, -1)
    about = read_provenance(alignment) | {"first_release": part.batch.package_version}
    write_table(part.file, pa.table(columns | {"point": point, "stretch": segment}), about)
