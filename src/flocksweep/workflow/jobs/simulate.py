"""Run a block of replicates, and write its part."""

from itertools import product
from pathlib import Path
from time import monotonic

import pyarrow as pa

from flocksweep.run.replicates import run_replicate
from flocksweep.store.address import Maker
from flocksweep.store.batches import Batch, read_batch
from flocksweep.store.blocks import Block
from flocksweep.store.parquet import provenance, write_table
from flocksweep.study.design import ChosenRuns
from flocksweep.study.study import Study
from flocksweep.support import shipped
from flocksweep.support.errors import InputError
from flocksweep.support.jit import noting_compilation
from flocksweep.support.job_log import COMPILING, RAN, tell
from flocksweep.workflow.jobs.reading import read_study

_SECONDS_BETWEEN_NEWS = 0.5


def _check_code(study: Study, batch: Batch) -> None:
    """Code that was edited since the plan must not store its runs under the old code's name."""
    assert batch.maker
    sources = (*study.own_files, *Path(shipped.__file__).parents[1].rglob("[!.]*.py"))
    edited = any(file.stat().st_mtime > batch.planned for file in sources)
    if edited and (changes := Maker.of(study).differences_from(batch.maker)):
        raise InputError(f"{', '.join(changes)} changed while the workflow ran; run it again")


def main(config_file: Path, name: str, part: str) -> None:
    study, seed, _ = read_study(config_file, name)
    batch, block = read_batch(Path(part).parent), Block.named(Path(part).stem)
    _check_code(study, batch)
    asked, points = study, batch.points[block.span]
    if batch.places:
        asked, points = (
            study.with_runs(ChosenRuns(points=list(map(list, batch.places)), replicates=[])),
            list(block.points),
        )
    rows, told = [], 0.0
    with noting_compilation(lambda: tell(COMPILING)):
        for count, (replicate, point) in enumerate(product(block.replicates, points), 1):
            rows += run_replicate(asked, seed, point, replicate)
            if monotonic() > told + _SECONDS_BETWEEN_NEWS:
                tell(f"{RAN}{count} of {block.runs}")
                told = monotonic()
    write_table(Path(part), pa.Table.from_pylist(rows), provenance(name, study, seed))
