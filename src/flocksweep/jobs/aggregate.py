"""Stream a study's parts into its tables."""

import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flocksweep.analysis.lifetimes import lifetime_tables
from flocksweep.analysis.loops import loop_with_intervals
from flocksweep.analysis.rates import RateCounter, pattern_numbers
from flocksweep.jobs import read_study
from flocksweep.study.columns import measure_columns, pattern_columns
from flocksweep.study.layout import table_names
from flocksweep.study.study import Study
from flocksweep.tables.gather import Keys, batches
from flocksweep.tables.storage import provenance, write_table, writing


def _outcomes(rows: pa.Table, keys: Keys) -> pa.Table:
    """One row for each entry of the runs' lists of outcomes."""
    lists = {name.removeprefix("outcome."): rows[name] for name in rows.column_names if name.startswith("outcome.")}
    owners = rows.select(["replicate", "point", "stretch"]).take(pc.list_parent_indices(next(iter(lists.values()))))
    return pa.table(keys.of_rows(owners) | {name: pc.list_flatten(values) for name, values in lists.items()})


def _tables_of(rows: pa.Table, study: Study, keys: Keys) -> dict[str, pa.Table]:
    named = keys.of_rows(rows)
    tables = {"alignment": pa.table(named | {name: rows[name] for name in (*measure_columns(study), "unstable")})}
    if study.dynamics.outcomes:
        return tables | {"outcomes": _outcomes(rows, keys)}
    return tables | {"patterns": pa.table(named | {name: rows[name] for name in pattern_columns(study)})}


def _by_run(study: Study, columns: list[np.ndarray]) -> np.ndarray:
    """One column of all the batches, as (replicates, points, stretches)."""
    return np.concatenate(columns).reshape(study.replicates, study.point_count, -1)


def _loops(study: Study, keys: Keys, alignment: list[np.ndarray]) -> pa.Table:
    curves = _by_run(study, alignment)
    loops = pa.Table.from_pylist([loop_with_intervals(study, curves[:, point]) for point in range(study.point_count)])
    return pa.table(keys.of_points(np.arange(study.point_count)) | loops.to_pydict())


def main(config_file: Path, name: str, parts: str) -> None:
    study, seed, layout = read_study(config_file, name)
    about, keys, rates = provenance(name, study, seed), Keys(study), RateCounter(study)
    alignment, labels, unstable = [], [], 0
    with ExitStack() as files:
        writers = {}
        for rows in batches(Path(parts), study):
            for kind, table in _tables_of(rows, study, keys).items():
                if kind not in writers:
                    writers[kind] = files.enter_context(writing(layout.table(name, kind), table.schema, about))
                writers[kind].write_table(table)
            if "patterns" in writers:
                rates.add(rows)
            if "lifetimes" in table_names(study):
                labels.append(pattern_numbers(rows))
            if study.ramp:
                alignment.append(rows["alignment"].to_numpy())
            unstable += (rows["unstable"].to_numpy() & (rows["stretch"].to_numpy() == len(study.stretches) - 1)).sum()
    if "patterns" in writers:
        write_table(layout.table(name, "rates"), rates.table(keys), about)
    if study.ramp:
        write_table(layout.table(name, "hysteresis"), _loops(study, keys, alignment), about)
    if labels:
        for kind, table in lifetime_tables(study, keys, _by_run(study, labels)).items():
            write_table(layout.table(name, kind), table, about)
    if unstable:
        runs = f"{unstable:,} of {study.replicates * study.point_count:,} runs"
        print(f"Warning: {name}: {runs} went unstable and are left out; lower time_step", file=sys.stderr)
