"""How well `fit` does, and what it costs. It was developed on seeds 0 to 5, and these sections use seed 6.

The recordings of one case share the runs of one fit, by `Fit.apply`. Each has its own parameters, noise and gaps.
"""

import os
import time
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import flocksweep as fs
from flocksweep.patterns.summaries import summarise
from flocksweep.run.replicates import begin, windows
from flocksweep.support.shipped import EXAMPLES

SEED, RECORDINGS, FRAMES = 6, 200, 240
DATA = Path(__file__).parents[3] / "shared" / "data"
ANIMALS = str(EXAMPLES / "animals.py")
THREE = {"inertia": (0.2, 4), "blind_angle": (0, 4), "heading_noise": (0.02, 0.6)}
# The families have the same box, speed and reach, so that none is told from the others by those alone.
COUZIN = {"dimensions": 2, "box": 40, "speed": 5, "repulsion_radius": 0.3, "attraction_radius": 4}
SET_UPS = {
    "local_attraction": ("local_attraction", {"n": 50, "radius": 4}, THREE),
    "vicsek": ("vicsek", {"n": 50, "box": 40, "radius": 4, "speed": 0.5}, {"noise": (0.1, 4)}),
    "couzin": (
        "couzin",
        {"n": 50, **COUZIN},
        {"orientation_radius": (0.3, 3.5), "turning_rate": (1, 6), "heading_noise": (0.02, 0.4)},
    ),
    "ten": ("local_attraction", {"n": 10, "radius": 4}, THREE),
    "3D": ("local_attraction", {"n": 50, "radius": 4, "dimensions": 3}, THREE),
    "own": (ANIMALS, {"n": 30}, {"alignment_weight": (0, 0.2), "attraction": (0, 0.1), "turn_noise": (0.02, 0.15)}),
}
FAMILIES = ("local_attraction", "vicsek", "couzin")


def recordings(set_up, age=500, every=1, start=None, jitter=0.0, missing=0.0, frames=FRAMES, count=RECORDINGS, **more):
    """Yield true values from all over the ranges, each with its recording. `jitter` is the most, in steps of 0.5."""
    model, params, unknown = SET_UPS[set_up]
    random = np.random.default_rng([SEED, *repr((set_up, age, every, start, jitter, frames, more)).encode()])
    for _ in range(count):
        truth = {name: random.uniform(*ends) for name, ends in unknown.items()}
        steps, seed = age + (frames - 1) * every, int(random.integers(10**9))
        run = fs.simulate(model, params | truth | more, steps, seed=seed, keep=frames, every=every, start=start)
        positions = run.positions + random.uniform(0, 0.5 * jitter) * random.normal(size=run.positions.shape)
        positions[random.random(positions.shape[:2]) < missing] = np.nan
        yield truth, fs.Trajectory(positions, box=run.box, walls=run.walls)


@cache
def trained(set_up, every=1, missing=0.0):
    model, params, unknown = SET_UPS[set_up]
    _, tracks = next(recordings(set_up, every=every, missing=missing))
    return fs.fit(tracks, model, params, unknown, steps_per_frame=every, seed=SEED, cores=1, progress=False)


def score(case, set_up, **options):
    """All recordings count, also those that are refused."""
    shared = trained(set_up, options.get("every", 1), options.get("missing", 0.0))
    unknown = SET_UPS[set_up][2]
    spreads = np.ptp(list(unknown.values()), axis=1) / np.sqrt(12)
    errors, covered, refused = [], [], []
    for truth, tracks in recordings(set_up, **options):
        fit = shared.apply(tracks)
        found, true = fit.parameters.loc[list(unknown)], pd.Series(truth)
        errors.append((found["estimate"] - true) / spreads)
        covered.append((found["low"] <= true) & (true <= found["high"]))
        refused.append(not fit.plausible)
    error = " ".join(f"{each:.3f}" for each in np.sqrt(np.mean(np.square(errors), axis=0)))
    coverage = " ".join(f"{each:6.1%}" for each in np.mean(covered, axis=0))
    print(f"{case:<32} error {error}   covered {coverage}   refused {np.mean(refused):5.1%}", flush=True)


def families():
    shared = {name: trained(name) for name in FAMILIES}
    for true in FAMILIES:
        refused, first, none = [], [], []
        for _, tracks in recordings(true, age=501):
            fits = {name: fit.apply(tracks) for name, fit in shared.items()}
            refused.append([not fit.plausible for fit in fits.values()])
            first.append(fs.compare(fits.values())["model"].iloc[0] == true)
            others = fs.compare(fit for name, fit in fits.items() if name != true)
            none.append(others["note"].str.startswith("none of the models fits").all())
        shares = ", ".join(f"{name} {share:.1%}" for name, share in zip(shared, np.mean(refused, axis=0), strict=True))
        print(f"made by {true}: refused by {shares}; compare puts it first {np.mean(first):.1%}, ", end="")
        print(f"and without it says that none fits {np.mean(none):.1%}", flush=True)


def made_up_recordings():
    """Errors over the standard deviation of the range, the coverage of the 95% intervals, and refusals."""
    # A few large errors make much of the mean square, so the two cases with aims for the error get more recordings.
    score("clean", "local_attraction", count=1000)
    score("jitter to 30%, 10% missing", "local_attraction", jitter=0.3, missing=0.1, count=1000)
    score("began ordered", "local_attraction", age=0, start="ordered")
    families()
    score("every third frame", "local_attraction", every=3)
    score("ten animals", "ten")
    score("3D", "3D")
    score("own model, round walls", "own")
    score("after 5,000 steps", "local_attraction", age=5000)
    score("1,000 frames, in 4 windows", "local_attraction", frames=1000)
    score("wrong: alignment of 0.3 added", "local_attraction", alignment_weight=0.3)


def _seconds():
    """The CPU time of this process and of its finished workers."""
    return sum(os.times()[:4])


def cost():
    """CPU seconds of a fit, against those of its runs and their summaries alone."""
    model, params, unknown = SET_UPS["local_attraction"]
    short, long = (next(recordings("local_attraction", frames=frames))[1] for frames in (FRAMES, 100 * FRAMES))
    fs.fit(short, model, params, unknown, runs=64, cores=1, progress=False)  # to compile and import
    for tracks in short, long:
        began = _seconds()
        fit = fs.fit(tracks, model, params, unknown, seed=SEED, cores=1, progress=False)
        whole, study = _seconds() - began, fit.results.study
        simulating = summarising = 0.0
        for point in range(0, study.point_count, 4):
            began = time.process_time()
            window = next(windows(study, begin(study, SEED, point, 0)))
            simulated = time.process_time()
            summarise(window, study.tracker.reach)
            simulating += 4 * (simulated - began)
            summarising += 4 * (time.process_time() - simulated)
        parts = f"simulations {simulating:.1f} s, summaries {summarising:.1f} s (from every fourth run)"
        print(f"{len(tracks):>6,} frames: fit {whole:.1f} s; {parts}; ratio {whole / (simulating + summarising):.2f}")


def _log(low, high):
    return {"from": low, "to": high, "log": True}


def _models_for(step, spacing, has_walls):
    """The same ranges serve both species, as multiples of the median move and the median distance to the nearest."""
    speed = {"speed": (0.5 * step, 2 * step)}
    reach = _log(2 * spacing, 20 * spacing)
    attraction = {"inertia": _log(1, 100), "alignment_weight": (0, 5), "heading_noise": _log(0.05, 5)}
    attraction |= {"speed_noise": (0, 1), "blind_angle": (0, 4), "radius": reach}
    zones = {"repulsion_radius": (0.3 * spacing, 2 * spacing), "orientation_width": (0, 5 * spacing)}
    zones |= {"attraction_width": reach, "turning_rate": _log(0.02, 1), "heading_noise": _log(0.02, 1)}
    animals = {"speed": (0.5 * step, 5 * step), "speed_noise": (0.2, 1), "speed_memory": _log(1, 40)}
    animals |= {"slowing": _log(0.001, 1), "turn_noise": _log(0.01, 0.4), "turn_memory": _log(0.3, 20)}
    animals |= {
        "spacing": (0.3 * spacing, 2 * spacing),
        "repulsion": _log(0.02, 2),
        "sight": _log(spacing, 8 * spacing),
    }
    animals |= {"attraction": _log(0.003, 0.3), "alignment_weight": _log(0.003, 0.3)}
    if has_walls:
        animals |= {"wall_avoidance": _log(0.01, 0.5), "wall_range": (spacing, 5 * spacing)}
    return [
        ("local_attraction", {}, speed | attraction, 512),
        ("couzin", {"time_step": 1}, speed | zones, 512),
        (ANIMALS, {}, animals, 2048),
    ]


def narrowed(unknown, parameters):
    """Each range cut down to its 95% interval."""
    ends = {name: parameters.loc[name, ["low", "high"]].tolist() for name in unknown}
    return {name: _log(*ends[name]) if isinstance(unknown[name], dict) else ends[name] for name in unknown}


def real_recordings():
    """Yield each with its name, its median move and its median distance to the nearest neighbour."""
    yield "fish", fs.read_tracks(DATA / "trajectorytools_100fish.npy", walls=fs.Circle((1830, 1780), 1620)), 10, 95
    yield "whirligigs", fs.read_tracks(DATA / "recordings" / "whirligigs_199.npy"), 50, 185


def fit_and_tell(name, tracks, step, model, params, unknown, runs, folder):
    options = {"jitter": (0, 0.4 * step), "start": "recording", "warmup": 300, "seed": SEED, "progress": False}
    fit = fs.fit(tracks, model, params, unknown, runs=runs, cores=1, **options)
    beyond = fit.summaries["excess"].ne(0)
    print(f"\n{name}: {fit}\n{beyond.sum()} of {len(beyond)} summaries are beyond all runs", flush=True)
    if folder:
        fit.save(Path(folder, f"{name}_{fit.model}"))
    return fit


def real_animals(folder=None):
    """Three models, fitted to the 100 fish and to the whirligigs. It needs the outside data."""
    if not DATA.is_dir():
        print("skipped: the outside data is not in ../shared/data")
        return
    for name, tracks, step, spacing in real_recordings():
        for model, params, unknown, runs in _models_for(step, spacing, bool(tracks.walls)):
            fit = fit_and_tell(name, tracks, step, model, params, unknown, runs, folder)
            if fit.plausible:  # runs that lie closer together make a sharper check
                ranges = narrowed(unknown, fit.parameters)
                fit_and_tell(f"{name}_narrowed", tracks, step, model, params, ranges, runs, folder)
