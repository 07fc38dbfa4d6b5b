"""Stream a study's parts into its tables."""

from contextlib import ExitStack
from pathlib import Path

import pyarrow as pa

from flocksweep.analysis.tabulation import Tabulation
from flocksweep.store.parquet import provenance, writing
from flocksweep.store.selection import Selection, stored_rows
from flocksweep.study.runs import Runs
from flocksweep.support.job_log import FOUND, WARNING, tell
from flocksweep.workflow.jobs.reading import read_study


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
    tell(f"{FOUND}{name}: {tabulation.finding}")
    for warning in tabulation.warnings():
        tell(f"{WARNING}{name}: {warning}")
