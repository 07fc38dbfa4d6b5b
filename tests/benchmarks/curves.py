"""What curves cost, and how well and how cheaply drift is found."""

import tracemalloc
import warnings
from time import process_time

import numpy as np
import pyarrow as pa

import flocksweep as fs
from flocksweep.analysis.settling import Settling
from flocksweep.measures.settling import settling
from flocksweep.run.replicates import begin, run_replicate, windows
from flocksweep.study.columns import is_plain
from flocksweep.study.loading import load_config
from flocksweep.study.study import Study
from flocksweep.support import shipped

SIZES = 1000, 4000, 16_000, 64_000
THESIS = {"n": 100, "box": 40, "radius": 4, "heading_noise": 0.2, "speed_noise": 0.5, "blind_angle": 2}
PULLED = {"dimensions": 3, "n": 120, "centre_pull": 0.16, "heading_noise": 0.2, "speed_noise": 0.5, "blind_angle": 2.5}
SMALL_BOX = {"n": 48, "box": 20, "heading_noise": 0.2, "speed_noise": 0.5, "blind_angle": 2}
# The model, its parameters, the warm-up and the window. The limits of the test were chosen with other seeds.
SETTLED = {
    "Vicsek, ordered": ("vicsek", {"n": 100, "box": 5, "noise": 1.5}, 2000, 1000),
    "Vicsek, near the transition": ("vicsek", {"n": 100, "box": 5, "noise": 3.6}, 1000, 1000),
    "Vicsek, dilute, short window": ("vicsek", {"n": 100, "box": 12, "speed": 0.3, "noise": 2}, 2000, 200),
    "Vicsek, disordered": ("vicsek", {"n": 100, "box": 5, "noise": 6}, 500, 500),
    "mills": ("local_attraction", SMALL_BOX | {"inertia": 1.3}, 5000, 1000),
    "mills and chains": ("local_attraction", SMALL_BOX | {"inertia": 2.2}, 5000, 1000),
    "mills in 3D": ("local_attraction", PULLED | {"inertia": 2.5}, 2000, 500),
    "chains": ("local_attraction", THESIS | {"inertia": 2.8}, 5000, 1000),
    "flocks that split and meet": ("local_attraction", THESIS | {"inertia": 0.3}, 5000, 1000),
}
DRIFTING = {
    "Vicsek, the start is in the window": ("vicsek", {"n": 200, "box": 7, "noise": 1.5}, 0, 1000),
    "Vicsek, noisy, ordering": ("vicsek", {"n": 400, "box": 10, "noise": 2.5}, 0, 300),
    "Vicsek, the end of ordering": ("vicsek", {"n": 400, "box": 10, "noise": 1}, 100, 300),
    "Vicsek, dilute, slowly ordering": ("vicsek", {"n": 300, "box": 20, "noise": 0.5}, 200, 200),
    "Vicsek in 3D, ordering": ("vicsek", {"n": 250, "box": 5, "dimensions": 3, "noise": 1}, 0, 200),
    "groups that gather": ("local_attraction", THESIS | {"inertia": 1.5}, 0, 500),
}


def _gas(n, space):
    """20 frames of a gas of density 1. In a clump, all are within reach of each other."""
    random, side = np.random.default_rng(0), n**0.5
    spread = 3 if space == "one clump in a box" else side
    positions = spread * random.random((n, 2)) + 0.01 * random.normal(size=(20, n, 2)).cumsum(axis=0)
    return fs.Trajectory(positions, box=None if space == "open space" else side)


def cost_against_n():
    """CPU microseconds a particle for each curve, of 20 frames in 2D; a constant is linear in n"""
    names = [name for name in fs.measures.CURVES if not name.endswith("_series")] + ["alignment_series"]
    for name in names:
        fs.measures.CURVES[name](_gas(100, "open space"))  # compiles and imports
    for space in ("a box", "open space", "one clump in a box"):
        print(f"  {space:28}", *(f"{n:8,}" for n in SIZES), " exponent")
        for name in names:
            seconds = []
            for run in (_gas(n, space) for n in SIZES):
                began = process_time()
                fs.measures.CURVES[name](run, 1)
                seconds.append(process_time() - began)
            exponent = np.polyfit(np.log(SIZES), np.log(seconds), 1)[0]
            print(f"    {name:26}", *(f"{each:8.1f}" for each in 1e6 * np.divide(seconds, SIZES)), f"{exponent:9.2f}")
    run = fs.Trajectory(np.random.default_rng(0).random((1000, 1000, 2)), box=30)
    tracemalloc.start()
    for name in names:
        fs.measures.CURVES[name](run)
    print(f"  memory for all: {tracemalloc.get_traced_memory()[1] / run.positions.size:.0f} bytes a coordinate")
    tracemalloc.stop()


def _share_said_to_drift(runs, replicates):
    """Each few runs stand for one point of a study."""
    points = Settling(Study(model="vicsek", grid={"n": list(range(1, len(runs) // replicates + 1))}))
    points.add(pa.Table.from_pandas(runs), runs["replicate"].to_numpy() // replicates)
    return points.drifting().mean()


def detection():
    """share of the points that are said to drift, from 600 runs of each case, with 1, 3, 5 and 10 replicates a point"""
    for title, cases in (("settled", SETTLED), ("drifting", DRIFTING)):
        table = []
        for name, (model, params, warmup, steps) in cases.items():
            with warnings.catch_warnings(action="ignore"):
                schedule = {"warmup": warmup, "steps": steps, "window": steps}
                runs = fs.sweep(model, params, **schedule, replicates=600, seed=9, cores=1, progress=False).runs
            table.append([_share_said_to_drift(runs, replicates) for replicates in (1, 3, 5, 10)])
            patterns = ", ".join(runs["pattern"].value_counts().index[:2])
            print(f"  {name:36}", *(f"{share:7.1%}" for share in table[-1]), f"  {patterns}", flush=True)
        print(f"  {'all ' + title:36}", *(f"{share:7.1%}" for share in np.mean(table, axis=0)))


def cost_in_the_thesis():
    """CPU time of the settling columns, as a share of the thesis's runs; from up to 20 runs of each study"""
    config = load_config([shipped.studies()["thesis"]])
    whole = added = 0.0
    for study in config.studies.values():
        run_replicate(study, config.seed, 0, 0)  # compiles
        points = np.linspace(0, study.point_count - 1, 20 if is_plain(study) else 4).round().astype(int).tolist()
        scale = study.point_count * study.replicates / len(points)
        for replicate, point in enumerate(points):
            began = process_time()
            run_replicate(study, config.seed, point, replicate)
            whole += scale * (process_time() - began)
            if is_plain(study):
                window = next(windows(study, begin(study, config.seed, point, replicate)))
                began = process_time()
                settling(window, fs.measures.alignment(window))
                added += scale * (process_time() - began)
    print(f"  {added:.1f} s of {whole:.0f} s, which is {added / whole:.1%}")
