"""Stream a study's parts into its tables."""

import sys
from contextlib import ExitStack
from pathlib import Path

import pyarrow as pa

from flocksweep.analysis.tabulation import Tabulation
from flocksweep.jobs import read_study
from flocksweep.store.selection import Selection, stored_rows
from flocksweep.study.runs import Runs
from flocksweep.tables.storage import provenance, writing


def main(config_file: Path, name: str, selection_file: str) -> None:
    study, seed, layout = read_study(config_file, name)
    selection = Selection.read(Path(selection_file))
    study = selection.of(study)
    runs = Runs.of(study)
    about = provenance(name, study, seed) | {"code": selection.code, "mixed_code": len(selection.code) > 1}
    tabulation = Tabulation(study, runs)
    with ExitStack() as files:  # no table is in place before all are whole
        writers = {}
        for kind, table in tabulation.tables(stored_rows(selection, layout, study, seed, runs)):
            if kind not in writers:
                writers[kind] = files.enter_context(writing(layout.table(name, kind), table.schema, about))
            alike = pa.concat_tables([writers[kind].schema.empty_table(), table], promote_options="permissive")
            writers[kind].write_table(alike.select(writers[kind].schema.names).cast(writers[kind].schema))
    if tabulation.unstable_runs:
        share = f"{tabulation.unstable_runs:,} of {runs.count:,} runs"
        print(f"Warning: {name}: {share} went unstable and are left out; lower time_step", file=sys.stderr)
    if short := tabulation.imprecise_points():
        share = f"{short:,} of {study.point_count:,} points"
        print(f"Warning: {name}: {share} are not within ±{study.precision:g}; raise most_replicates", file=sys.stderr)
