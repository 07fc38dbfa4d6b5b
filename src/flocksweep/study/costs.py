"""Rough estimates of a job's time and memory. They size jobs and cluster requests, and change no result."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from flocksweep.models.custom.trial import recorded_numbers
from flocksweep.study.columns import curve_names, curve_points
from flocksweep.study.runs import Runs
from flocksweep.study.study import Study
from flocksweep.trajectory import Floats

_SECONDS_A_ROW = 1e-3  # to measure and classify
_SECONDS_A_POSITION = 15e-9  # to record and read
_SECONDS_TO_SUMMARISE = 3e-3  # a run of a fit
_BYTES_OF_SUMMARIES = 30_000
_BASE_MB = 1200  # numba while it compiles, and the two Snakemakes around a Slurm job: about 850 together
_BYTES_A_PARTICLE = 400
_BYTES_A_COORDINATE = 48  # of the window, with the measures' working copies
_BYTES_A_TRAIT_NUMBER = 32  # in the window's history, with a measure's own copy and its working copies
_BYTES_A_ROW = 2000  # while a job holds it as Python objects
_SECONDS_A_CURVE, _CURVE_SECONDS_A_PARTICLE = 5e-3, 5e-5
_CURVE_BYTES_A_COORDINATE = 32  # for the paths and the velocities
_BYTES_A_CURVE_POINT = 48  # x and y: in a job's rows, in its table, and while that is written
MOST_SHORT_CLIPS = 700  # of a study, for the report
_PICTURED_RUNS = 50  # at a guess, for snapshots and movies


class RunCosts(NamedTuple):
    """The time and the memory of one run at each point."""

    seconds: Floats
    bytes_held: Floats
    curve_bytes: int = 0  # of one row's curves and summaries

    def at(self, points: list[int]) -> "RunCosts":
        """Give the costs of these points alone."""
        return RunCosts(self.seconds[points], self.bytes_held[points], self.curve_bytes)

    def memory_mb(self, rows: int, points: slice = slice(None), with_curves: bool = True) -> int:
        """What a job needs that runs these points one after another, and keeps this many rows."""
        a_row = _BYTES_A_ROW + (self.curve_bytes if with_curves else 0)
        return _BASE_MB + int((self.bytes_held[points].max() + rows * a_row) / 1e6)

    def replay_seconds(self, runs: Runs) -> float:
        """The most that replaying a study's examples should take."""
        whole, longest = float(self.seconds @ runs.replicates), self.seconds.max()
        return min(whole, min(whole / 4, MOST_SHORT_CLIPS * longest) + _PICTURED_RUNS * longest)


def run_costs(study: Study, parameters: Sequence[Any] = ()) -> RunCosts:
    """Estimate one run at each point. Pass the `parameters` of every point if they are at hand, to save time."""
    frames = sum(study.frames_in(segment) for segment in study.segments)
    every_point = parameters or map(study.parameters_at, range(study.point_count))
    with study.custom_code.running():  # a step model is timed
        sizes = [
            (study.dynamics.cost(at), at.n, at.dimensions, recorded_numbers(study.dynamics, at)) for at in every_point
        ]
    a_step, n, dimensions, trait_numbers = np.array(sizes).T
    curves = len(curve_names(study))
    a_row = _SECONDS_A_ROW + curves * (_SECONDS_A_CURVE + n * _CURVE_SECONDS_A_PARTICLE)
    if study.tracker:
        a_row += _SECONDS_TO_SUMMARISE
    a_coordinate = _BYTES_A_COORDINATE + (_CURVE_BYTES_A_COORDINATE if curves else 0)
    return RunCosts(
        a_step * study.total_steps + n * frames * _SECONDS_A_POSITION + len(study.segments) * a_row,
        n
        * (_BYTES_A_PARTICLE + study.most_frames * (dimensions * a_coordinate + trait_numbers * _BYTES_A_TRAIT_NUMBER)),
        curve_points(study) * _BYTES_A_CURVE_POINT + (_BYTES_OF_SUMMARIES if study.tracker else 0),
    )


def minutes_to_ask(seconds: float) -> int:
    """Give the time to ask of a cluster: three times the estimate, and time to start."""
    return math.ceil(3 * seconds / 60) + 5
