"""From the runs that a study has so far, to those that it wants next."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from flocksweep.analysis.intervals import wilson
from flocksweep.analysis.per_point import PointMeans, RateCounter
from flocksweep.study.design import ChosenRuns, Coordinates, Design, Interval, RefinedAxis
from flocksweep.study.limits import MOST_POINTS
from flocksweep.study.runs import Runs
from flocksweep.study.study import Study
from flocksweep.support.errors import InputError
from flocksweep.trajectory import Floats

_USUAL_JUMP = 0.2  # of a formula's range over the coarse grid


def _findings(study: Study, counts: np.ndarray, means: PointMeans) -> "Findings":
    assert study.refine
    values, coarse = means.means(), set(study.with_runs(None).design)
    on_coarse = values[[place in coarse for place in study.design]]
    spread = np.fmax.reduce(on_coarse, axis=(0, 1)) - np.fmin.reduce(on_coarse, axis=(0, 1))
    sizes = np.array(list(study.refine.jumps.values()), float)
    jumps = np.where(np.isnan(sizes), _USUAL_JUMP * spread, sizes)
    return Findings(counts if study.refine.patterns and not study.dynamics.outcomes else counts[..., :0], values, jumps)


def next_round(study: Study, batches: Iterable[pa.Table]) -> ChosenRuns:
    """It takes the rows of all the study's runs, as `run_replicate` gives them."""
    every, first = RateCounter(study), RateCounter(study)
    means = PointMeans(study, list(study.refine.jumps) if study.refine else [])
    for rows in batches:
        early = rows.filter(rows["replicate"].to_numpy() < study.replicates)
        means.add(early)
        if not study.dynamics.outcomes:
            every.add(rows)
            first.add(early)
    so_far = replicates = Runs.of(study).replicates
    if study.precision:
        replicates = next_replicates(every.counts, so_far, study.precision, study.ceiling)
    places = list(study.design)
    added = new_places(study.design, _findings(study, first.counts, means)) if study.refine else set()
    if len(places) + len(added) > MOST_POINTS:
        raise InputError(f"refine: the grid has grown past {MOST_POINTS:,} points; lower it. The runs stay stored")
    settled = not added and bool((replicates == so_far).all())
    counts = dict(zip(places, replicates.tolist(), strict=True))
    if added:
        places = study.design.in_order({*places, *added})
        replicates = np.array([counts.get(place, study.replicates) for place in places])
    return ChosenRuns(points=list(map(list, places)), replicates=replicates.tolist(), settled=settled)


_COMMON, _RARE = 0.25, 0.05  # a pattern's rate
_BEYOND_CHANCE = 5  # runs with a pattern against none, by Fisher's test at 5%


class Findings(NamedTuple):
    """What each point's first replicates show. Later ones are left out, so that `precision` moves no point."""

    counts: np.ndarray  # of (points, segments, patterns); there are no patterns if they split nothing
    means: Floats  # of (points, segments, formulas)
    jumps: Floats  # the difference in each formula's mean that splits a cell

    def differ(self, points: np.ndarray, are_corners: np.ndarray) -> bool:
        """Once true, it is true of any more points too. So the order in which cells are split does not matter."""
        counts, means = self.counts[points], self.means[points]
        if counts.shape[2]:
            runs = counts.sum(axis=2, keepdims=True)
            # Off the corners, a pattern with half the lead's runs is as good, or chance would be followed for ever.
            enough = counts.max(axis=2, keepdims=True) * np.where(are_corners, 1, 0.5)[:, None, None]
            commonest = (counts >= enough).all(axis=0)
            common = counts >= np.maximum(_COMMON * runs, _BEYOND_CHANCE)
            comes_and_goes = common.any(axis=0) & (counts < _RARE * runs).any(axis=0)
            if not commonest.any(axis=1).all() or comes_and_goes.any():
                return True
        return bool((np.fmax.reduce(means) - np.fmin.reduce(means) > self.jumps).any())


def _wanted(sheet: np.ndarray, axes: Sequence[RefinedAxis], findings: Findings) -> Iterator[tuple[int, ...]]:
    """A cell is judged on all its points, those that a split neighbour put on its edges included. That follows a
    boundary into cells whose corners agree."""
    cells: list[tuple[Interval, ...]] = list(product(*(axis.coarse_steps for axis in axes)))
    while cells:
        cell = cells.pop()
        if missing := [corner for corner in product(*cell) if sheet[corner] < 0]:
            yield from missing
            continue
        corners = [sheet[corner] for corner in product(*cell)]
        parts = list(product(*(axis.halves(step) for axis, step in zip(axes, cell, strict=True))))
        within = sheet[tuple(slice(low, high + 1) for low, high in cell)]
        points = within[within >= 0]
        if len(parts) > 1 and findings.differ(points, np.isin(points, corners)):
            cells += parts


def new_places(points: Design, findings: Findings) -> set[Coordinates]:
    axes = list(points.refined_axes.values())
    return {
        points.place_on(fixed, node) for fixed, sheet in points.facet_grids() for node in _wanted(sheet, axes, findings)
    }


_FASTEST_GROWTH = 3  # from one round to the next, since a few runs tell the rates only roughly
_ROUNDING = 1e-12


def margin(rates: Floats, runs: np.ndarray) -> Floats:
    """How far a rate's interval reaches from it, on its longer side."""
    low, high = wilson(np.multiply(rates, runs), runs)
    return np.maximum(high - rates, rates - low)


def lacks_precision(counts: np.ndarray, precision: float) -> np.ndarray:
    """From counts of (points, segments, patterns), whether each point has a rate that is not yet so precise."""
    runs = counts.sum(axis=2, keepdims=True)
    return margin(counts / np.maximum(runs, 1), runs).max(axis=(1, 2)) > precision + _ROUNDING


def next_replicates(counts: np.ndarray, replicates: np.ndarray, precision: float, most: int) -> np.ndarray:
    """As many as would suffice if the rates stayed as they are. A point without a stable run is given up."""
    runs = counts.sum(axis=2, keepdims=True)
    open_points = lacks_precision(counts, precision) & runs.all(axis=(1, 2)) & (replicates < most)
    rates, stable = counts / np.maximum(runs, 1), runs / replicates[:, None, None]
    too_few, enough = replicates, np.where(open_points, np.minimum(_FASTEST_GROWTH * replicates, most), replicates)
    while (undecided := enough - too_few > 1).any():
        middle = (too_few + enough) // 2
        suffices = (margin(rates, stable * middle[:, None, None]) <= precision).all(axis=(1, 2))
        too_few, enough = (
            np.where(undecided & ~suffices, middle, too_few),
            np.where(undecided & suffices, middle, enough),
        )
    # A tenth more at least, or the last few rounds would each add a run or two.
    return np.where(open_points, np.minimum(np.maximum(enough, replicates * 11 // 10), most), replicates)
