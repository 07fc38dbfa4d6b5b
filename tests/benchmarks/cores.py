"""What a second core gains in `sweep`, where its workers are spawned, as on macOS and Windows."""

import multiprocessing
import sys
import time
import warnings

import numpy as np
import pandas as pd

import flocksweep as fs

NOISES = [1.0, 2.0, 3.0, 4.0]


def notebook_model():
    """Its step is no module's member, so it is sent by value, as one from a notebook cell is."""

    def step(flock, p, rng):
        mean = flock.velocities + flock.velocities[flock.nearest(7)].sum(axis=1)
        angle = np.arctan2(mean[:, 1], mean[:, 0]) + p.noise * rng.uniform(-0.5, 0.5, p.n)
        flock.velocities = 0.5 * np.column_stack([np.cos(angle), np.sin(angle)])
        flock.positions += flock.velocities

    return fs.step_model(step, {"n": 200, "box": 10.0, "noise": 1.0})


def timed_sweep(model, replicates, cores):
    began = time.perf_counter()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "sweep: the runs still drift")
        results = fs.sweep(
            model, grid={"noise": NOISES}, steps=1000, replicates=replicates, cores=cores, progress=False
        )
    return results.runs, time.perf_counter() - began


def spawned(seconds=60):
    """a step model's sweep of a minute on one core, over the same on two spawned processes, their start included"""
    model, before = notebook_model(), multiprocessing.get_start_method(allow_none=True)
    multiprocessing.set_start_method("spawn", force=True)
    try:
        timed_sweep(model, 1, cores=1)  # compiles
        replicates = max(round(seconds / timed_sweep(model, 1, cores=1)[1]), 1)
        (rows, one), (rows_on_two, two) = (timed_sweep(model, replicates, cores) for cores in (1, 2))
    finally:
        multiprocessing.set_start_method(before, force=True)
    pd.testing.assert_frame_equal(rows, rows_on_two, check_exact=True)
    print(f"  {len(rows):,} runs, with equal rows: {one:.1f} s on one core, {two:.1f} s on two; ratio {one / two:.2f}")


if __name__ == "__main__":  # for another length: python -m tests.benchmarks.cores SECONDS
    spawned(*map(float, sys.argv[1:]))
