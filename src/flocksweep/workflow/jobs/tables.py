"""The jobs that read stored runs: they make a study's tables, and choose its next round."""

from contextlib import ExitStack
from pathlib import Path

import pyarrow as pa

from flocksweep.analysis.naming import with_pattern_names
from flocksweep.analysis.rounds import next_round
from flocksweep.analysis.tabulation import Tabulation
from flocksweep.store.parquet import provenance, writing
from flocksweep.store.pattern_version import files_read_by_function, record_reads
from flocksweep.store.selection import Selection, stored_rows
from flocksweep.study.checks import check_new_points
from flocksweep.study.runs import Runs
from flocksweep.support.errors import InputError
from flocksweep.support.files import write_json
from flocksweep.support.job_log import ERROR, FOUND, WARNING, tell
from flocksweep.workflow.jobs.reading import read_study


def _in_schema(table: pa.Table, schema: pa.Schema) -> pa.Table:
    """With empty columns for those that it lacks, as rows of older code or of failed runs may."""
    widened = pa.concat_tables([schema.empty_table(), table], promote_options="permissive")
    return widened.select(schema.names).cast(schema)


def aggregate(config_file: Path, name: str, selection_file: str) -> None:
    """Stream a study's parts into its tables."""
    study, seed, layout = read_study(config_file, name)
    selection = Selection.read(Path(selection_file))
    if study.custom_code:
        selection.files_read(layout)  # raises if the runs read two versions of a file
    study = selection.of(study)
    runs = Runs.of(study)
    study = with_pattern_names(study, stored_rows(selection, layout, study, seed, runs))
    about = provenance(name, study, seed) | {"code": selection.code, "mixed_code": len(selection.code) > 1}
    tabulation = Tabulation(study, runs)
    with ExitStack() as files:  # no table is in place before all are whole
        writers = {}
        for kind, table in tabulation.tables(stored_rows(selection, layout, study, seed, runs)):
            if kind not in writers:
                writers[kind] = files.enter_context(writing(layout.table(name, kind), table.schema, about))
            writers[kind].write_table(_in_schema(table, writers[kind].schema))
    record_reads(layout, name, study)
    if not study.tracker:  # a fit's own job tells what it found
        tell(f"{FOUND}{name}: {tabulation.finding}")
    for warning in tabulation.warnings():
        tell(f"{WARNING}{name}: {warning}")
    for error in tabulation.errors():
        tell(f"{ERROR}{name}: {error}")


def choose_round(config_file: Path, name: str, selection_file: str, output: str) -> None:
    """Decide from a study's runs so far which runs it wants next."""
    study, seed, layout = read_study(config_file, name)
    selection = Selection.read(Path(selection_file))
    files_read = selection.files_read(layout) if study.custom_code else {}
    study = selection.of(study)
    runs = Runs.of(study)
    study = with_pattern_names(study, stored_rows(selection, layout, study, seed, runs))
    chosen = next_round(study, stored_rows(selection, layout, study, seed, runs))
    files_read |= files_read_by_function(study, layout.root)
    try:
        check_new_points(study.with_runs(chosen))
    except InputError as error:
        raise InputError(f"{error}. The runs so far stay stored") from None
    write_json(Path(output), {"chosen": chosen.model_dump(), "files_read": files_read})
