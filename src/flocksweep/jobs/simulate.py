"""Run a block of replicates, and write its part."""

from itertools import product
from pathlib import Path

import pyarrow as pa

from flocksweep.jobs import read_study
from flocksweep.replicates import run_replicate
from flocksweep.study.blocks import Block
from flocksweep.tables.storage import provenance, write_table


def main(config_file: Path, name: str, part: str) -> None:
    study, seed, _ = read_study(config_file, name)
    runs = product(*Block.named(Path(part).stem))
    rows = [row for replicate, point in runs for row in run_replicate(study, seed, point, replicate)]
    write_table(Path(part), pa.Table.from_pylist(rows), provenance(name, study, seed))
