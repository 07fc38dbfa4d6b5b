"""The job that makes a block of runs, and writes its part."""

from itertools import product
from pathlib import Path
from time import monotonic

from flocksweep.models.custom.pair_models import sharing_traces
from flocksweep.run.replicates import Row, rows_as_table, run_replicate
from flocksweep.store.batches import Batch, Block, PartRecord, read_batch
from flocksweep.store.code_version import package_code, package_digest, short_name, source_code
from flocksweep.store.parquet import provenance, write_table
from flocksweep.study.columns import RAISED
from flocksweep.study.design import ChosenRuns
from flocksweep.study.study import Study
from flocksweep.support.errors import InputError, listed
from flocksweep.support.jit import noting_compilation
from flocksweep.support.job_log import COMPILING, RAN, RUNNING, tell
from flocksweep.workflow.jobs.reading import read_study

_SECONDS_BETWEEN_LINES = 0.5


def _check_code(study: Study, batch: Batch, results: Path) -> None:
    """Code that was edited since the plan must not store its runs under the old code's name."""
    assert batch.code
    planned = dict(batch.code.code)
    for of_measure in batch.code.measures.values():
        planned |= of_measure
    present = {} if package_digest(study) == batch.package_digest else package_code(study)
    for loaded in study.custom_code.files.values():
        present |= source_code(loaded, results)
    changed = [short_name(file) for file, hashed in present.items() if planned.get(file, hashed) != hashed]
    if changed:
        raise InputError(f"{listed(changed)} changed while the workflow ran; run it again")


def main(config_file: Path, name: str, part: str) -> None:
    """Make the runs that the part's name and its batch's index say."""
    study, seed, layout = read_study(config_file, name)
    about = provenance(name, study, seed)
    batch, block = read_batch(Path(part).parent), Block.named(Path(part).stem)
    _check_code(study, batch, layout.root)
    points = batch.points[block.span]
    if batch.places:
        study = study.with_runs(ChosenRuns(points=[list(place) for place in batch.places], replicates=[]))
        points = list(block.points)
    rows: list[Row] = []
    next_line_at = 0.0
    with noting_compilation(lambda: tell(COMPILING)), sharing_traces():
        for done, (replicate, point) in enumerate(product(block.replicates, points)):
            if monotonic() > next_line_at:
                tell(f"{RAN}{done} of {block.runs}{RUNNING}{study.point_in_words(point)} replicate={replicate}")
                next_line_at = monotonic() + _SECONDS_BETWEEN_LINES
            rows += run_replicate(study, seed, point, replicate)
    if study.custom_code:
        segments = len(study.segments)
        raised = [row[RAISED] for row in rows[segments - 1 :: segments]]
        about |= PartRecord.of(study, points, raised, layout.root, {})._asdict()
    write_table(Path(part), rows_as_table(rows), about)
