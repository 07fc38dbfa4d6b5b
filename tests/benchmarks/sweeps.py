"""What `sweep` adds to its runs, and what `refine` and its `budget` save."""

import os
import time
import warnings
from typing import NamedTuple

import numpy as np

import flocksweep as fs
from flocksweep.analysis.phase_map import SURE, PhaseMap
from flocksweep.study.design import ChosenRuns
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


class Map(NamedTuple):
    model: str
    keys: dict
    axes: dict  # the start, the end and the coarse step of each
    thin_phase: list

    def grid(self, times=0):
        return {
            name: {"from": low, "to": high, "step": step / 2**times} for name, (low, high, step) in self.axes.items()
        }

    def sweep(self, seed, replicates=8, **keys):
        with warnings.catch_warnings(action="ignore"):  # that short runs still drift
            return fs.sweep(self.model, **self.keys, **keys, replicates=replicates, seed=seed, progress=False)

    def within(self, budget, seed, **keys):
        return self.sweep(seed, grid=self.grid(), refine={"times": 3, "budget": budget}, **keys)


MAPS = {
    "edges": Map(
        "local_attraction",
        EDGES,
        {"inertia": (0.2, 4.2, 0.5), "blind_angle": (0, 4, 0.5)},
        ["figure_of_eight", "rotating_chain"],
    ),
    "zones": Map(
        "couzin",
        {"params": {"n": 40}, "steps": 1000, "window": 300},
        {"orientation_width": (0, 4, 0.5), "attraction_width": (0, 16, 4)},
        ["swarm"],
    ),
}
# The method was tuned on `edges` with seed 0. The references have seeds of their own, so they share no run with a map.
SEEDS, FULL_GRID_SEED, LARGE_SEED = (11, 12, 13), 21, 22
SHARES = 0.01, 0.02, 0.03, 2000 / 33800  # of the full grid's runs


def _counts(results):
    return results.rates["count"].to_numpy().reshape(results.study.point_count, -1)


def _at_nodes(case, study, nodes, seed, replicates):
    """The pattern counts of so many runs at each of these nodes."""
    points = [study.design.given(coordinates) for coordinates in study.design.coordinates_of_nodes(nodes)]
    return _counts(case.sweep(seed, replicates, points=points))


def _at_random(case, study, budgets, seed):
    """For each budget, the map from single runs at random nodes, with the same estimator."""
    every_node = np.arange(study.design.most_points)
    nodes = np.random.default_rng(seed).permutation(every_node)[: max(budgets)]
    counts = _at_nodes(case, study, nodes, seed, 1)
    for budget in budgets:
        chosen = ChosenRuns(points=study.design.coordinates_of_nodes(nodes[:budget]), replicates=[1] * budget)
        yield PhaseMap(study.with_runs(chosen), counts[:budget, None]).at(every_node).patterns[:, 0]


def _percent(shares):
    return f"{np.mean(shares):.1%} ({min(shares):.1%} to {max(shares):.1%})"


def _against_the_full_grid(case):
    full = case.sweep(FULL_GRID_SEED, grid=case.grid(3))
    names, true = np.array(full.study.pattern_list), _counts(full)
    commonest, is_clear = names[true.argmax(axis=1)], true.max(axis=1) >= 7
    # A tie is shared among its patterns, so that their order does not decide the area.
    ties = true == true.max(axis=1, keepdims=True)
    thin = ties[:, np.isin(names, case.thin_phase)].sum(axis=1) / ties.sum(axis=1)
    print(f"  {len(full.runs):,} runs; 7 of 8 agree at {is_clear.mean():.0%} of the points")
    print(f"  {' or '.join(case.thin_phase)} is the commonest at {thin.sum():.0f} points")

    def report(title, runs, maps):
        agreement = [(np.asarray(found) == commonest)[is_clear].mean() for found in maps]
        bands = [np.isin(found, case.thin_phase) for found in maps]
        print(
            f"  {title:<9} {runs:>6,} runs, {runs / len(full.runs):5.1%}: agrees at {_percent(agreement)}; thin phase "
            f"{_percent([band.sum() / thin.sum() for band in bands])} as large, "
            f"covers {np.mean([thin[band].sum() / thin.sum() for band in bands]):.0%}"
        )

    budgets = [round(share * len(full.runs)) for share in SHARES]
    maps = {}
    for budget in budgets:
        made = [case.within(budget, seed) for seed in SEEDS]
        maps[f"budget {budget:,}"] = [results.phase_map for results in made]
        report("budget", budget, [results.phase_map["pattern"] for results in made])
    study = made[0].study
    for budget, *found in zip(budgets, *(_at_random(case, study, budgets, seed) for seed in SEEDS), strict=True):
        report("random", budget, [names[numbers] for numbers in found])
    for times in 0, 1, 2, 3:
        refined = case.sweep(SEEDS[0], grid=case.grid(), refine={"times": times})
        counts = _counts(refined)
        chosen = ChosenRuns(points=refined.study.visits.points, replicates=[])
        nearest = study.with_runs(chosen).design.nearest_points().ravel()
        report(f"refine {times}", len(refined.runs), [names[counts.argmax(axis=1)[nearest]]])
    maps["refine 3"] = [refined.phase_map]

    nodes = np.random.default_rng(LARGE_SEED).choice(len(true), 250, replace=False)
    large = names[_at_nodes(case, study, nodes, LARGE_SEED, 64).argmax(axis=1)]
    print("  by confidence: the share of 250 random points, and how many have the commonest pattern of 64 runs")
    for title, tables in maps.items():
        confidence = np.concatenate([table["confidence"].to_numpy()[nodes] for table in tables])
        agrees = np.concatenate([table["pattern"].to_numpy()[nodes] == large for table in tables])
        parts = []
        for low, high in (0, 0.7), (0.7, SURE), (SURE, 0.99), (SURE, 1):
            within = (confidence >= low) & (confidence <= high)
            parts.append(f"{low} to {high}: {within.mean():.0%}, {agrees[within].sum()}/{within.sum()}")
        print(f"  {title:<13} {'; '.join(parts)}")


def budget():
    """maps from a budget, from random points and from plain refine, against their full grids"""
    for name, case in MAPS.items():
        print(f" {name}")
        _against_the_full_grid(case)


def choosing():
    """the CPU time of choosing a budget's runs, over that of making them"""
    for (name, case), runs in zip(MAPS.items(), (2000, 1015), strict=True):
        case.within(100, seed=0)  # compiles and imports
        before = os.times()
        case.within(runs, SEEDS[0], cores=2)
        own_user, own_system, workers_user, workers_system, _ = np.subtract(os.times(), before)
        # The workers make the runs. All else counts as choosing them, even handing them out and making the tables.
        chose, made = own_user + own_system, workers_user + workers_system
        print(f"  {name}, {runs:,} runs: {chose:.2f} s over {made:.1f} s, {chose / made:.1%}")
