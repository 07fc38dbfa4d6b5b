"""Choosing the runs of a study's next round: more replicates for `precision`, more points for `refine`, or single runs.

Pattern counts have the shape (points, segments, patterns), and hold stable runs only.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from flocksweep.analysis.intervals import wilson
from flocksweep.analysis.naming import Naming
from flocksweep.analysis.per_point import PointMeans, RateCounter
from flocksweep.analysis.phase_map import Estimates, PhaseMap, some_nodes
from flocksweep.study.design import NOT_RUN, ChosenRuns, Coordinates, Design, RefinedAxis, Step
from flocksweep.study.limits import MOST_POINTS
from flocksweep.study.runs import Runs
from flocksweep.study.study import Study
from flocksweep.support.errors import InputError
from flocksweep.trajectory import Floats

_FASTEST_GROWTH = 3  # of the replicates from one round to the next, since a few runs tell the rates only roughly
_ROUNDING_ERROR = 1e-12

_DEFAULT_JUMP = 0.2  # of a formula's range over the coarse grid
_COMMON_RATE = 0.25
_RARE_RATE = 0.05
_FEWEST_COMMON_RUNS = 5  # five runs with a pattern against none is the least that Fisher's test tells apart at 5%

_GROWTH = 0.5  # of the runs in each round of a budget; slower growth places them little better, and takes more rounds
_SMALLEST_ROUND = 20
_FEWEST_CANDIDATES = 5000  # nodes among which a round chooses, if the finest grid has so many
_CANDIDATES_A_RUN = 10
_LEAST_DOUBT = 0.01  # so that some runs search the inside of a phase for islands
_SMALLEST_SHARE = 0.005  # of the map; a pattern that is rarer still draws no more runs


# More replicates


def margin(rates: Floats, runs: np.ndarray) -> Floats:
    """Return how far each rate's interval reaches from the rate, on its longer side."""
    low, high = wilson(np.multiply(rates, runs), runs)
    return np.maximum(high - rates, rates - low)


def lacks_precision(counts: np.ndarray, precision: float) -> np.ndarray:
    """Return for each point whether the margin of any of its rates is above `precision`."""
    runs = counts.sum(axis=2, keepdims=True)
    return margin(counts / np.maximum(runs, 1), runs).max(axis=(1, 2)) > precision + _ROUNDING_ERROR


def next_replicates(counts: np.ndarray, replicates: np.ndarray, precision: float, most: int) -> np.ndarray:
    """Return how many replicates each point needs to reach `precision`, if its rates stay as they are.

    A point gets no more replicates if it has a segment without a stable run.
    """
    runs = counts.sum(axis=2, keepdims=True)
    needs_more = lacks_precision(counts, precision) & runs.all(axis=(1, 2)) & (replicates < most)
    rates = counts / np.maximum(runs, 1)
    stable_share = runs / replicates[:, None, None]

    # Bisect for the fewest replicates that suffice.
    too_few = replicates
    enough = np.where(needs_more, np.minimum(_FASTEST_GROWTH * replicates, most), replicates)
    while (enough - too_few > 1).any():
        undecided = enough - too_few > 1
        middle = (too_few + enough) // 2
        suffices = (margin(rates, stable_share * middle[:, None, None]) <= precision).all(axis=(1, 2))
        too_few = np.where(undecided & ~suffices, middle, too_few)
        enough = np.where(undecided & suffices, middle, enough)

    # Add at least a tenth, or the last few rounds would each add only a run or two.
    wanted = np.maximum(enough, replicates * 11 // 10)
    return np.where(needs_more, np.minimum(wanted, most), replicates)


# More points


class _SplitRule(NamedTuple):
    """Decides whether a cell of the grid is split, from what the runs at its points show."""

    counts: np.ndarray | None  # None if patterns split no cell
    means: Floats  # of shape (points, segments, formulas)
    jumps: Floats  # for each formula, the difference between means that splits a cell

    def splits(self, points: np.ndarray, is_corner: np.ndarray) -> bool:
        """Return whether these points differ. A point without a stable run differs from none.

        Adding points never turns true into false, so the order in which cells are split does not matter.
        """
        if self.counts is not None and _patterns_differ(self.counts[points], is_corner):
            return True
        means = self.means[points]
        return bool((np.fmax.reduce(means) - np.fmin.reduce(means) > self.jumps).any())


def _patterns_differ(counts: np.ndarray, is_corner: np.ndarray) -> bool:
    # Away from the corners, half the count of the commonest pattern counts as a tie. Otherwise chance alone would keep
    # splitting cells.
    tie = counts.max(axis=2, keepdims=True) * np.where(is_corner, 1, 0.5)[:, None, None]
    commonest_everywhere = (counts >= tie).all(axis=0)
    if not commonest_everywhere.any(axis=1).all():
        return True
    runs = counts.sum(axis=2, keepdims=True)
    common_somewhere = (counts >= np.maximum(_COMMON_RATE * runs, _FEWEST_COMMON_RUNS)).any(axis=0)
    rare_somewhere = (counts < _RARE_RATE * runs).any(axis=0)
    comes_and_goes = common_somewhere & rare_somewhere
    return bool(comes_and_goes.any())


def _split_rule(study: Study, counts: np.ndarray, means: Floats) -> _SplitRule:
    assert study.refine
    coarse_grid = set(study.with_runs(None).design)
    coarse_means = means[[coordinates in coarse_grid for coordinates in study.design]]
    spread = np.fmax.reduce(coarse_means, axis=(0, 1)) - np.fmin.reduce(coarse_means, axis=(0, 1))
    given_jumps = np.array(list(study.refine.jumps.values()), float)
    jumps = np.where(np.isnan(given_jumps), _DEFAULT_JUMP * spread, given_jumps)
    uses_patterns = study.refine.patterns and not study.dynamics.outcomes
    return _SplitRule(counts if uses_patterns else None, means, jumps)


def _missing_nodes(grid: np.ndarray, axes: Sequence[RefinedAxis], rule: _SplitRule) -> Iterator[tuple[int, ...]]:
    """Split the cells of one facet's grid as far as the runs allow, and yield the corners that have not been run.

    A cell is judged on all its points, including those that a split neighbour put on its edges. In that way a boundary
    is followed into cells whose corners agree.
    """
    cells: list[tuple[Step, ...]] = list(product(*(axis.coarse_steps for axis in axes)))
    while cells:
        cell = cells.pop()
        missing = [corner for corner in product(*cell) if grid[corner] == NOT_RUN]
        if missing:
            yield from missing
            continue
        corners = [grid[corner] for corner in product(*cell)]
        parts = list(product(*(axis.halves(step) for axis, step in zip(axes, cell, strict=True))))
        nodes = grid[tuple(slice(low, high + 1) for low, high in cell)]
        points = nodes[nodes != NOT_RUN]
        if len(parts) > 1 and rule.splits(points, np.isin(points, corners)):
            cells += parts


def _new_points(design: Design, rule: _SplitRule) -> set[Coordinates]:
    axes = list(design.refined_axes.values())
    return {
        design.coordinates_of_node(facet, node)
        for facet, grid in design.facet_grids()
        for node in _missing_nodes(grid, axes, rule)
    }


# Single runs, within a budget


def _priorities(estimates: Estimates) -> Floats:
    """Return how much each node wants a run: more if its pattern is in doubt, runs are sparse, or a phase is small."""
    rates = estimates.rates[:, 0]
    is_known = rates.any(axis=1)
    doubt = np.where(is_known, 1 - estimates.confidence[:, 0], 0) + _LEAST_DOUBT
    rarity = (rates / np.sqrt(rates.mean(axis=0) + _SMALLEST_SHARE)).sum(axis=1)
    return doubt * estimates.sparseness * np.where(is_known, rarity, 1)


def _nodes_to_run(study: Study, counts: np.ndarray, runs_at_node: np.ndarray) -> np.ndarray:
    """Return the node of each run of a whole round, the most wanted first.

    Nothing here depends on the budget, which only cuts the list short. So a larger budget makes the same runs first.
    """
    runs_so_far = int(runs_at_node.sum())
    size = max(int(_GROWTH * runs_so_far), _SMALLEST_ROUND)
    random = np.random.default_rng(runs_so_far)
    nodes = some_nodes(study, max(_CANDIDATES_A_RUN * size, _FEWEST_CANDIDATES), random)
    priorities = _priorities(PhaseMap(study, counts).at(nodes))

    # Each node asks for runs at even intervals, from a random start, and more often the higher its priority is.
    turns = np.arange(min(study.replicates, 8 * math.ceil(size / len(nodes))))
    times = (random.random((len(nodes), 1)) + turns) / priorities[:, None]
    has_room = runs_at_node[nodes, None] + turns < study.replicates
    asking = np.broadcast_to(nodes[:, None], times.shape)[has_room]
    return asking[np.argsort(times[has_room], kind="stable")[:size]]


def _next_round_of_budget(study: Study, counts: np.ndarray) -> ChosenRuns:
    runs = Runs.of(study)
    runs_at_node = np.zeros(study.design.most_points, int)
    runs_at_node[study.design.point_nodes()] = runs.replicates
    is_hopeless = runs.count >= _SMALLEST_ROUND and not counts.any()
    settled = is_hopeless or runs.count >= study.most_runs
    if not settled:
        np.add.at(runs_at_node, _nodes_to_run(study, counts, runs_at_node)[: study.most_runs - runs.count], 1)
    nodes = np.flatnonzero(runs_at_node)
    points = study.design.coordinates_of_nodes(nodes)
    return ChosenRuns(points=points, replicates=runs_at_node[nodes].tolist(), settled=settled)


# All of these


def next_round(study: Study, batches: Iterable[pa.Table]) -> ChosenRuns:
    """Return all the runs that the study should have after its next round.

    `batches` hold the rows of all its runs so far, as `run_replicate` gives them. The study must come from
    `with_pattern_names`, if a function names its patterns.
    """
    # Only a point's first replicates decide where to refine, so that `precision` moves no point.
    all_rates = RateCounter(study)
    first_rates = RateCounter(study)
    first_means = PointMeans(study, list(study.refine.jumps) if study.refine else [])
    naming = Naming(study)
    for batch in batches:
        rows = naming.named(batch)
        first_rows = rows.filter(rows["replicate"].to_numpy() < study.replicates)
        first_means.add(first_rows)
        if not study.dynamics.outcomes:
            all_rates.add(rows)
            first_rates.add(first_rows)
    if study.budget:
        return _next_round_of_budget(study, all_rates.counts)

    replicates = replicates_so_far = Runs.of(study).replicates
    if study.precision:
        replicates = next_replicates(all_rates.counts, replicates_so_far, study.precision, study.ceiling)
    added = set()
    if study.refine:
        added = _new_points(study.design, _split_rule(study, first_rates.counts, first_means.means()))
    if study.point_count + len(added) > MOST_POINTS:
        raise InputError(f"refine: the grid has grown past {MOST_POINTS:,} points; lower it. The runs stay stored")

    settled = not added and bool((replicates == replicates_so_far).all())
    points = list(study.design)
    counts = replicates.tolist()
    if added:
        count_at = dict(zip(points, counts, strict=True))
        points = study.design.in_order({*points, *added})
        counts = [count_at.get(coordinates, study.replicates) for coordinates in points]
    return ChosenRuns(points=[list(coordinates) for coordinates in points], replicates=counts, settled=settled)
