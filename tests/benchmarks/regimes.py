"""What `discover` costs, and what it finds. It was developed on seeds 1 to 3, and these sections use seed 4."""

import tempfile
import time
import warnings

import numpy as np
import pandas as pd
import pyarrow as pa
import yaml

import flocksweep as fs
from flocksweep.analysis.regimes import Regimes, RegimeTables
from flocksweep.patterns.description_names import DESCRIPTORS
from flocksweep.study.runs import Runs
from flocksweep.study.study import Study
from flocksweep.support import shipped
from tests.benchmarks.aggregation import measure
from tests.benchmarks.kernels import SOLID, THESIS, compare, timed
from tests.benchmarks.sweeps import EDGES

SEED = 4
SHARES = (0.4, 0.25, 0.15, 0.1, 0.05, 0.03, 0.015, 0.005)  # of the made-up states
EDGES_GRID = {"inertia": {"from": 0.2, "to": 4.2, "step": 0.5}, "blind_angle": {"from": 0, "to": 4, "step": 0.5}}
STATES = {
    "closed files": "pattern == 'long_line' and variant != ''",
    "winding files": "pattern == 'long_line' and variant == ''",
    "mills": "pattern == 'mill'",
    "small swarms": "pattern == 'swarm' and inertia < 1.5",
    "eights": "pattern == 'figure_of_eight'",
    "chains": "pattern == 'rotating_chain'",
}
FLAT, VICSEK = EDGES["params"], {"n": 100, "box": 5}
ONE_STATE = {
    "mills": ("local_attraction", FLAT, {"inertia": [2, 2.5, 3], "blind_angle": [0, 1]}),
    "small swarms": ("local_attraction", FLAT | {"inertia": 0.2}, {"blind_angle": [0, 0.5]}),
    "winding files": ("local_attraction", FLAT | {"blind_angle": 3.5}, {"inertia": [3, 3.4]}),
    "clouds": ("local_attraction", FLAT | {"inertia": 4.2}, {"blind_angle": [1, 1.5]}),
    "swarms in 3D": ("local_attraction", SOLID | {"n": 120, "inertia": 1.5, "blind_angle": 0}, {}),
    "ordered Vicsek": ("vicsek", VICSEK, {"noise": [0.2, 0.5, 1]}),
    "noisy Vicsek": ("vicsek", VICSEK | {"noise": 2.5}, {}),
    "disordered Vicsek": ("vicsek", VICSEK, {"noise": [5.5, 6]}),
    "Couzin's torus": ("couzin", {"n": 50}, {}),
}


def group_made_up_rows(count=100_000):
    random = np.random.default_rng(SEED)
    states = random.choice(len(SHARES), count, p=SHARES)
    centres = 0.7 * random.random((len(SHARES), len(DESCRIPTORS)))
    values = centres[states] + 0.05 * random.normal(size=(count, len(DESCRIPTORS)))
    rows = pa.table(dict(zip(DESCRIPTORS, values.T, strict=True)) | {"unstable": np.zeros(count, bool)})
    tables = RegimeTables(Study(model="vicsek", discover=True))
    tables.add(rows, {"replicate": np.arange(count)})
    regimes = dict(tables.tables())["descriptors"]["regime"].to_pylist()
    assert regimes == np.take(list("ABCDEFGH"), states).tolist(), "the made-up states were not found"


def cost():
    """describing a window over classifying it; and both tables of 100,000 made-up runs of eight states"""
    edges = [FLAT | {"inertia": d, "blind_angle": b} for d in (0.2, 1.2, 2.2, 3.2, 4.2) for b in range(5)]
    cases = {
        "edges": ("local_attraction", edges, 1500, 300),
        "figure 3.4": ("local_attraction", [THESIS | {"inertia": d / 2} for d in range(9)], 3000, 1000),
        "figure 5.5": ("local_attraction", [SOLID | {"inertia": d / 2, "n": 120} for d in range(9)], 3000, 1000),
        "Vicsek, n = 1,000": ("vicsek", [{"n": 1000, "box": 16, "noise": noise} for noise in (1, 3, 5)], 500, 300),
        "one plain mill": ("couzin", [{"n": 50}], 1000, 300),
    }
    for title, (model, points, steps, window) in cases.items():
        runs = [fs.simulate(model, params, steps, keep=window, seed=SEED) for params in points]
        works = [lambda work=work, runs=runs: list(map(work, runs)) for work in (fs.describe, fs.classify)]
        compare(title, *(timed(work, len(runs), time.process_time) for work in works))
    with tempfile.TemporaryDirectory() as folder:
        script = (
            f"import sys; sys.path.insert(0, {str(shipped.ROOT)!r}); import {__name__} as it; it.group_made_up_rows()"
        )
        measure("100,000 runs", "-c", script, folder=folder)


def _sweep(model, **keys):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "sweep: the runs still drift")
        return fs.sweep(model, **keys | {"discover": True, "seed": SEED, "progress": False})


def _score(runs, labels, weight):
    """Of each state's runs, the share in regimes where it has the majority; and its share of those regimes."""
    scores = {}
    of_regime = weight.groupby(labels).transform("sum")
    for state, condition in STATES.items():
        is_of_state = runs.eval(condition)
        in_its_regimes = (weight * is_of_state).groupby(labels).transform("sum") > of_regime / 2
        both = weight[is_of_state & in_its_regimes].sum()
        shares = (both / weight[each].sum() for each in (is_of_state, in_its_regimes))
        scores[f"{state} ({is_of_state.sum():,})"] = "{:.0%} ({:.0%})".format(*shares) if both else "none"
    return scores


def edges():
    """the study `edges`: each state's share that is in regimes of its own, and how pure those are"""
    for refine in (None, 3):
        results = _sweep("local_attraction", grid=EDGES_GRID, replicates=8, refine=refine, **EDGES)
        runs = results.runs
        eight = Regimes(list(DESCRIPTORS), runs[list(DESCRIPTORS)].to_numpy(), 8).labels
        groupings = {f"true ({len(results.regimes)})": runs["regime"], "8": eight}
        countings = {"by runs": pd.Series(1.0, runs.index)}
        if refine:
            nodes = np.bincount(results.study.design.nearest_points().ravel())
            _, points = Runs.of(results.study).between(0, len(runs))
            countings["by area"] = pd.Series(nodes[points], runs.index)
        scores = {
            f"{grouping}, {counting}": _score(runs, labels, weight)
            for counting, weight in countings.items()
            for grouping, labels in groupings.items()
        }
        print(f"  refine: {refine}, {len(runs):,} runs\n{pd.DataFrame(scores).to_string()}", flush=True)
        print(pd.crosstab(runs["pattern"] + " " + runs["variant"], runs["regime"]).to_string())
    return results


def _share_cut(runs, size):
    """Of 20 small studies that are drawn from these runs, the share that is cut into several regimes."""
    random = np.random.default_rng(SEED)
    values = runs[list(DESCRIPTORS)].to_numpy()
    return np.mean([Regimes(list(DESCRIPTORS), random.permutation(values)[:size], None).count > 1 for _ in range(20)])


def known_states():
    """`discover: true` on the five states of the swarmalators, and on studies of one state"""
    examples = shipped.ROOT / "workflow" / "examples"
    study = yaml.safe_load((examples / "swarmalators.yaml").read_text())["studies"]["five_states"]
    results = _sweep(**study | {"model": examples / study["model"]})
    print(pd.crosstab(results.runs["label"], results.runs["regime"]).to_string())
    for title, (model, params, grid) in ONE_STATE.items():
        one = _sweep(model, params=params, grid=grid, steps=1500, window=300, replicates=12)
        patterns = one.runs["pattern"].value_counts().to_dict()
        print(f"  {title}: regimes of {one.regimes['runs'].tolist()} runs; the classifier says {patterns}", flush=True)
        print("    cut with only", ", ".join(f"{size} runs: {_share_cut(one.runs, size):.0%}" for size in (2, 4, 8)))
    return results
