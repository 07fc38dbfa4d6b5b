"""Dividing the runs that are missing into blocks, each of which is one job."""

from itertools import pairwise

import numpy as np

from flocksweep.store.blocks import Block
from flocksweep.trajectory import Floats


def _even_shares(whole: range, shares: int) -> list[range]:
    return [whole[len(whole) * share // shares : len(whole) * (share + 1) // shares] for share in range(shares)]


def by_count(gap: Block, replicates_per_job: int) -> list[Block]:
    starts = range(0, len(gap.replicates), replicates_per_job)
    return [Block(gap.replicates[start : start + replicates_per_job], gap.points) for start in starts]


def by_time(gap: Block, run_seconds: Floats, job_seconds: float, cores: int) -> list[Block]:
    """Pack cheap replicates together, and split a costly one along the points."""
    elapsed = np.cumsum(run_seconds[gap.span])
    jobs = max(int(elapsed[-1] * len(gap.replicates) / job_seconds), 1)
    jobs -= jobs % cores if jobs > cores else 0  # so that the cores finish together
    if jobs <= len(gap.replicates):
        return [Block(share, gap.points) for share in _even_shares(gap.replicates, jobs)]
    pieces = round(jobs / len(gap.replicates))
    cuts = np.searchsorted(elapsed - run_seconds[gap.span] / 2, elapsed[-1] * np.arange(1, pieces) / pieces)
    spans = [gap.points[start:stop] for start, stop in pairwise(sorted({0, *cuts.tolist(), len(gap.points)}))]
    return [Block(range(replicate, replicate + 1), span) for replicate in gap.replicates for span in spans]
