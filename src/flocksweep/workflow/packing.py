"""Dividing the runs that are missing into blocks, each of which is one job."""

from itertools import pairwise

import numpy as np

from flocksweep.store.batches import Block
from flocksweep.study.config import Config
from flocksweep.study.limits import MOST_JOBS
from flocksweep.trajectory import Floats

_SHORTEST_JOB = 6.0  # seconds, against about one to start it
_LONGEST_LOCAL_JOB = 60.0
_CLUSTER_JOB = 300.0
_JOBS_A_CORE = 8
_MOST_AUTOMATIC_JOBS = 2000  # Snakemake's scheduling slows beyond


def job_seconds(config: Config, total: float, cores: int, on_cluster: bool) -> float:
    """Choose how long one job should take, when all the missing runs take `total` seconds."""
    if config.job_minutes:
        return max(60 * config.job_minutes, total / MOST_JOBS)
    local = min(max(total / (_JOBS_A_CORE * cores), _SHORTEST_JOB), _LONGEST_LOCAL_JOB)
    return max(_CLUSTER_JOB if on_cluster else local, total / _MOST_AUTOMATIC_JOBS)


def _even_shares(whole: range, shares: int) -> list[range]:
    return [whole[len(whole) * share // shares : len(whole) * (share + 1) // shares] for share in range(shares)]


def by_count(gap: Block, replicates_per_job: int) -> list[Block]:
    """Divide a gap into blocks of so many replicates."""
    starts = range(0, len(gap.replicates), replicates_per_job)
    return [Block(gap.replicates[start : start + replicates_per_job], gap.points) for start in starts]


def by_time(gap: Block, run_seconds: Floats, job_seconds: float, cores: int) -> list[Block]:
    """Pack cheap replicates together, and split a costly one along the points."""
    elapsed = np.cumsum(run_seconds[gap.span])
    jobs = max(int(elapsed[-1] * len(gap.replicates) / job_seconds), 1)
    if jobs > cores:
        jobs -= jobs % cores  # so that the cores finish together
    if jobs <= len(gap.replicates):
        return [Block(share, gap.points) for share in _even_shares(gap.replicates, jobs)]
    pieces = round(jobs / len(gap.replicates))
    middles = elapsed - run_seconds[gap.span] / 2
    cuts = np.searchsorted(middles, elapsed[-1] * np.arange(1, pieces) / pieces)
    spans = [gap.points[start:stop] for start, stop in pairwise(sorted({0, *cuts.tolist(), len(gap.points)}))]
    return [Block(range(replicate, replicate + 1), span) for replicate in gap.replicates for span in spans]
