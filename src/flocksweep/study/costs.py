"""Rough estimates of a job's time and memory. They size jobs and cluster requests, and change no result."""

import numpy as np

from flocksweep.study.study import Study
from flocksweep.trajectory import Floats

_SECONDS_A_ROW = 1e-3  # to measure and classify
_SECONDS_A_POSITION = 15e-9  # to record and read
_BASE_MB = 700  # Python, numba while it compiles, and on a cluster the Snakemake around the job
_BYTES_A_PARTICLE = 400
_BYTES_A_COORDINATE = 48  # of the window, with the measures' working copies
_BYTES_A_ROW = 2000  # while a job holds it as Python objects


def run_seconds(study: Study) -> Floats:
    """The CPU time of one run at each point."""
    frames = sum(study.frames_in(stretch) for stretch in study.stretches)
    every_point = (study.parameters_at(point) for point in range(study.point_count))
    steps = [study.dynamics.cost(at) * study.total_steps + at.n * frames * _SECONDS_A_POSITION for at in every_point]
    return np.array(steps) + len(study.stretches) * _SECONDS_A_ROW


def memory_mb(study: Study, points: range, rows: int) -> int:
    """What a job needs that runs these points one after another, and keeps this many rows."""
    window = study.most_frames * _BYTES_A_COORDINATE
    largest = max(at.n * (_BYTES_A_PARTICLE + window * at.dimensions) for at in map(study.parameters_at, points))
    return _BASE_MB + int((largest + rows * _BYTES_A_ROW) / 1e6)
