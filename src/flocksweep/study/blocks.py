"""Dividing a study's runs into blocks, each of which is one job and one file.

A block is a range of replicates across a range of points. Finished blocks are kept whatever their size, and only
the gaps are divided, so more replicates, other cores or another machine cost no finished run.
"""

import math
import os
import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from flocksweep.trajectory import Floats

BLOCK_PATTERN = r"replicates_(\d+)-(\d+)_points_(\d+)-(\d+)"
_PARQUET_END = b"PAR1"


class Block(NamedTuple):
    replicates: range
    points: range

    @property
    def name(self) -> str:
        return f"replicates_{self.replicates[0]}-{self.replicates[-1]}_points_{self.points[0]}-{self.points[-1]}"

    @classmethod
    def named(cls, name: str) -> "Block":
        first, last, first_point, last_point = map(int, re.findall(r"\d+", name))
        return cls(range(first, last + 1), range(first_point, last_point + 1))

    @property
    def cells(self) -> tuple[slice, slice]:
        return slice(self.replicates.start, self.replicates.stop), slice(self.points.start, self.points.stop)


def part_files(folder: Path) -> list[Path]:
    return sorted(file for file in folder.glob("*.parquet") if re.fullmatch(BLOCK_PATTERN, file.stem))


def is_truncated(file: Path) -> bool:
    with file.open("rb") as part:
        part.seek(max(part.seek(0, os.SEEK_END) - len(_PARQUET_END), 0))
        return part.read() != _PARQUET_END


def finished_blocks(folder: Path, replicates: int, points: int) -> list[Block]:
    """The blocks on disk that hold wanted runs, none of them twice."""
    covered, kept = np.zeros((replicates, points), bool), []
    blocks = (Block.named(file.stem) for file in part_files(folder))
    for block in sorted(blocks, key=lambda block: (block.replicates.start, block.points.start, -len(block.replicates))):
        if covered[block.cells].size and not covered[block.cells].any():
            covered[block.cells] = True
            kept.append(block)
    return kept


def gaps(finished: list[Block], replicates: int, points: int) -> Iterator[Block]:
    """What the finished blocks leave to do."""
    missing = np.ones((replicates, points), bool)
    for block in finished:
        missing[block.cells] = False
    changes = np.flatnonzero((missing[1:] != missing[:-1]).any(axis=1)) + 1
    for first, stop in pairwise([0, *changes.tolist(), replicates]):
        edges = np.flatnonzero(np.diff(missing[first], prepend=False, append=False)).tolist()
        for start, end in zip(edges[::2], edges[1::2], strict=True):
            yield Block(range(first, stop), range(start, end))


def _even_shares(whole: range, shares: int) -> list[range]:
    return [whole[len(whole) * share // shares : len(whole) * (share + 1) // shares] for share in range(shares)]


def by_count(gap: Block, replicates_per_job: int) -> list[Block]:
    starts = range(0, len(gap.replicates), replicates_per_job)
    return [Block(gap.replicates[start : start + replicates_per_job], gap.points) for start in starts]


def by_time(gap: Block, run_seconds: Floats, job_seconds: float, cores: int) -> list[Block]:
    """Pack cheap replicates together, and split a costly one along the points."""
    elapsed = np.cumsum(run_seconds[gap.cells[1]])
    jobs = max(int(elapsed[-1] * len(gap.replicates) / job_seconds), 1)
    jobs -= jobs % cores if jobs > cores else 0  # so that the cores finish together
    if jobs <= len(gap.replicates):
        return [Block(share, gap.points) for share in _even_shares(gap.replicates, jobs)]
    pieces = round(jobs / len(gap.replicates))
    cuts = np.searchsorted(elapsed - run_seconds[gap.cells[1]] / 2, elapsed[-1] * np.arange(1, pieces) / pieces)
    spans = [gap.points[start:stop] for start, stop in pairwise(sorted({0, *cuts.tolist(), len(gap.points)}))]
    return [Block(range(replicate, replicate + 1), span) for replicate in gap.replicates for span in spans]


def duration(seconds: float) -> str:
    """A rough time in words."""
    for unit, length in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{math.ceil(seconds)} s"
