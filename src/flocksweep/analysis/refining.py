"""Which points to add to a grid, so that its steps are finest where neighbours differ."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from flocksweep.study.points import HalvedAxis, Interval, Place, Points
from flocksweep.trajectory import Floats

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


def _wanted(sheet: np.ndarray, axes: Sequence[HalvedAxis], findings: Findings) -> Iterator[tuple[int, ...]]:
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


def new_places(points: Points, findings: Findings) -> set[Place]:
    axes = list(points.halved.values())
    return {points.place_on(fixed, node) for fixed, sheet in points.sheets() for node in _wanted(sheet, axes, findings)}
