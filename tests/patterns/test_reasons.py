"""A reason never contradicts the measures of its own row, over wide random samples of the models.

The bounds here say what a reader would take each sentence to mean. They are looser than the classifier's thresholds,
and use `alignment`, which the classifier never sees. Set FLOCKSWEEP_REASON_RUNS to try more runs of each model.
"""

import math
import os
from types import SimpleNamespace

import numpy as np
import pytest

from flocksweep import classify, measures, simulate
from flocksweep.patterns import verdicts
from flocksweep.support.shipped import EXAMPLES

RUNS = int(os.environ.get("FLOCKSWEEP_REASON_RUNS", "20"))

# A tuple is a range, and a list holds choices.
LOCAL = {"inertia": (0.1, 4.5), "blind_angle": (0, 4.5), "heading_noise": (0, 0.4), "speed_noise": (0, 0.8)}
SAMPLES = {
    "local attraction": ("local_attraction", 1500, LOCAL | {"n": [12, 48, 80], "box": [10, 20, 40, None]}),
    "long files": ("local_attraction", 1500, LOCAL | {"n": [48], "box": [20], "blind_angle": (2.5, 4.5)}),
    "local attraction in 3D": (
        "local_attraction",
        1500,
        LOCAL | {"dimensions": [3], "n": [30, 60], "centre_pull": [0, 0.16]},
    ),
    "vicsek": (
        "vicsek",
        800,
        {"dimensions": [2, 3], "n": [10, 40, 150], "box": (3, 15), "noise": (0, 6), "speed": (0.03, 0.5)},
    ),
    "couzin": (
        "couzin",
        1500,
        {"dimensions": [2, 3], "n": [10, 40], "orientation_radius": (1, 10), "attraction_radius": (10, 20)},
    ),
    "potential": (
        "potential",
        2000,
        {"n": [10, 30], "alignment_strength": [0, 0.05, 0.2], "attraction_strength": (0.25, 1.5), "friction": (0, 0.1)},
    ),
    "morse": (EXAMPLES / "morse.py", 3000, {"n": [20, 40], "repulsion": (0.1, 2), "repulsion_range": (0.1, 2)}),
    "informed": (EXAMPLES / "informed.py", 800, {"n": [10, 40], "informed": (0, 0.5), "goal_weight": (0, 1)}),
    "nearest": (EXAMPLES / "nearest.py", 250, {"n": [15, 40], "box": (4, 12), "k": [1, 2, 7], "noise": (0, 6)}),
    "active discs": (
        EXAMPLES / "active_discs.py",
        2500,
        {"n": [200], "box": (14, 22), "rotational_diffusion": [0.005, 0.1, 2], "time_step": [0.02]},
    ),
    "counterflow": (EXAMPLES / "counterflow.py", 3000, {"n": [20, 60], "box": [15], "noise": (0.1, 1.5)}),
    "swarmalators": (EXAMPLES / "swarmalators.py", 800, {"n": [30], "J": (-1, 1), "K": (-1, 1)}),
}


def no_direction(row):
    """A few particles have some alignment by chance."""
    return row.alignment < 0.5 + 0.5 / math.sqrt(row.n)


def in_file(row):
    return row.single_file > 1.15 / row.dimensions


def circles(row):
    return row.circling > 0.4 and row.travel < 0.75


MEANINGS = {
    verdicts.SWARM: lambda row: no_direction(row) and row.elongation < 10 and row.outflow < 0.5 and row.circling < 0.85,
    verdicts.STATIC: lambda row: row.laps < 0.1 and row.grouped_share > 0.5,
    verdicts.SEPARATED: no_direction,
    verdicts.SCATTERED: lambda row: no_direction(row) and row.local_order < 0.65 and row.single_file < 0.8,
    verdicts.DISPERSING: lambda row: row.growth > 1,
    verdicts.FLYING_APART: lambda row: row.growth > 1,
    verdicts.WANDERING: no_direction,
    verdicts.NEVER_MEET: no_direction,
    verdicts.RESTING: lambda row: row.median_speed < row.mean_speed / 2,
    verdicts.BY_CHANCE: lambda row: row.n < 20 and row.alignment < 0.95,
    verdicts.TRAVELLING: lambda row: row.alignment > 0.4,
    verdicts.FLOCKING: lambda row: row.alignment > 0.4,
    verdicts.DRIFTING: lambda row: row.alignment < 0.85 and row.net_direction > 0.2,
    verdicts.SPLIT: lambda row: row.alignment < 0.97,
    verdicts.BANDS: lambda row: row.common_direction > 0.4,
    verdicts.LANES: lambda row: row.alignment < 0.9,
    verdicts.MILL: lambda row: circles(row) and row.directedness > 0.7,
    verdicts.DOUBLE_MILL: lambda row: circles(row) and row.directedness < 0.9,
    verdicts.RING: circles,
    verdicts.CLUMPS: circles,
    verdicts.EIGHT: lambda row: row.weaving > row.turning and (row.elongation > 1.5 or in_file(row)),
    verdicts.CHAIN: lambda row: row.elongation > 1.5 and row.drift < 0.5 and no_direction(row),
    verdicts.BENT_CHAIN: lambda row: in_file(row) and no_direction(row),
    verdicts.SHORT_LINE: lambda row: row.elongation > 1.5 and row.circling < 0.5,
    verdicts.LONG_LINE: in_file,
    verdicts.CLOSED_FILE: lambda row: in_file(row) and row.alignment > 0.4,
    verdicts.TWO_WAY_FILE: lambda row: in_file(row) and row.alignment < 0.9,
}


def draw(values, rng):
    return values[rng.integers(len(values))] if isinstance(values, list) else round(rng.uniform(*values), 2)


def row_of(run, result):
    _, n, dimensions = run.positions.shape
    expanse = measures.expanse(run)
    speeds = np.linalg.norm(run.moves, axis=2).mean(axis=0)
    parts = np.array([part.sum(axis=0) for part in np.array_split(run.moves, 16)])
    return SimpleNamespace(
        n=n,
        dimensions=dimensions,
        alignment=measures.alignment(run).mean(),
        growth=expanse[-1] / expanse[0],
        median_speed=np.median(speeds),
        mean_speed=speeds.mean(),
        net_direction=np.linalg.norm(parts.sum(axis=1), axis=1).sum() / np.linalg.norm(parts, axis=2).sum(),
        **vars(result),
    )


@pytest.mark.parametrize("name", SAMPLES)
def test_no_reason_contradicts_its_row(name):
    model, steps, ranges = SAMPLES[name]
    meanings = {verdict.reason: meaning for verdict, meaning in MEANINGS.items()}
    rng = np.random.default_rng(0)
    contradictions, named = [], 0
    for seed in range(RUNS):
        params = {key: draw(values, rng) for key, values in ranges.items()}
        run = simulate(model, params, steps, seed=seed, keep=200)
        result = classify(run)
        if result.pattern == "unsettled":  # it claims nothing
            continue
        named += 1
        row = row_of(run, result)
        if not meanings[result.reason.removesuffix(verdicts.WALLS_CAVEAT)](row):
            contradictions.append(f"seed {seed}, {params}: {row}")
    assert not contradictions, "\n".join(contradictions)
    assert named >= RUNS / 3
