"""Print what classifying costs beside simulating: `python -m tests.patterns.timing`."""

import time

import numpy as np

from flocksweep import Trajectory, classify, simulate
from tests.patterns import shapes
from tests.patterns.pictures import BLIND, CENTRE


def milliseconds(function, *arguments, **options):
    """The least CPU time of three calls."""
    times = []
    for _ in range(3):
        start = time.process_time()
        function(*arguments, **options)
        times.append(time.process_time() - start)
    return 1000 * min(times)


if __name__ == "__main__":
    for name, params in ("2D, n 100", BLIND), ("3D, n 120", CENTRE):
        scan = [params | {"inertia": inertia / 10} for inertia in range(1, 41)]
        runs = [simulate("local_attraction", point, 5000, keep=1000) for point in scan]
        step = np.mean([milliseconds(simulate, "local_attraction", point, 5000, keep=1) for point in scan[::8]]) / 5000
        for frames in 200, 1000:
            costs = [milliseconds(classify, run[-frames:]) for run in runs]
            mean, most = np.mean(costs), max(costs)
            print(f"{name}, {frames} frames: mean {mean:.2f} ms, most {most:.2f} ms; simulating {frames * step:.2f} ms")
    million = Trajectory(np.tile(shapes.mill(n=1000, frames=30), (1, 1000, 1)))
    print(f"2D, n 1,000,000, 30 frames: {milliseconds(classify, million):.0f} ms")
