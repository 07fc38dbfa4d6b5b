"""What `sweep` adds to its runs, and what `refine` saves."""

import time

import flocksweep as fs
from tests.benchmarks.kernels import compare, timed

EDGES = {"params": {"n": 48, "box": 20, "heading_noise": 0.2, "speed_noise": 0.5}, "steps": 1500, "window": 300}


def overhead():
    """a sweep's wall time on one core, over that of a plain loop that simulates and classifies"""
    for title, n, steps, window, replicates in (
        ("n = 100, 2,000 steps", 100, 2000, 1000, 24),
        ("n = 30, 500", 30, 500, 250, 200),
    ):

        def loop(n=n, steps=steps, window=window, replicates=replicates):
            for noise in 1, 2, 3:
                for replicate in range(replicates):
                    fs.classify(
                        fs.simulate("vicsek", {"n": n, "noise": noise}, steps, keep=window, replicate=replicate)
                    )

        def sweep(n=n, steps=steps, replicates=replicates):
            fs.sweep("vicsek", {"n": n}, grid={"noise": [1, 2, 3]}, steps=steps, replicates=replicates, cores=1)

        compare(title, *(timed(work, 3 * replicates * n * steps, time.perf_counter) for work in (sweep, loop)))


def refining():
    """the study `edges` with refine: 3, against its full grid of 65 × 65"""

    def run(step, **keys):
        grid = {"inertia": {"from": 0.2, "to": 4.2, "step": step}, "blind_angle": {"from": 0, "to": 4, "step": step}}
        results = fs.sweep("local_attraction", grid=grid, replicates=8, seed=1, **EDGES, **keys)
        return results, results.rates["count"].to_numpy().reshape(results.study.point_count, -1)

    (refined, counts), (full, true) = run(0.5, refine=3), run(0.0625)
    agrees = counts.argmax(axis=1)[refined.study.design.nearest_points().ravel()] == true.argmax(axis=1)
    print(f"  {len(refined.runs):,} of {len(full.runs):,} runs: {len(refined.runs) / len(full.runs):.1%}")
    for least in 5, 6, 7, 8:
        clear = true.max(axis=1) >= least
        print(f"  where {least} of 8 runs agree ({clear.mean():.0%} of points): alike at {agrees[clear].mean():.1%}")
