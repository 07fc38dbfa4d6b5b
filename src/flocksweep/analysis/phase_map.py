"""Estimating each pattern's rate at every node of a refined study's finest grid, from the runs near that node.

With a `budget`, the estimate is a kernel average over the nearest runs. Without one, each point has enough replicates
of its own, and a node takes the rates of the nearest point. docs/phase-maps.md gives the method.

Nodes are numbered as `Design.finest_shape` lists them, and distances are counted in steps of the finest grid.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from flocksweep.study.design import ChosenRuns
from flocksweep.study.runs import Integers, Runs
from flocksweep.study.study import Study
from flocksweep.support.errors import InputError
from flocksweep.trajectory import Floats

SURE = 0.9  # maps mark the cells whose confidence is lower
UNKNOWN = -1  # in place of a pattern's number, where the runs failed

# A node pools this many times √N of its facet's N runs. More would smooth away a thin phase, and fewer leave speckles.
_POOLED_RUNS = 1.3
_MOST_POOLED_RUNS = 150
_LEAST_REACH = 1.5  # steps beyond the nearest point, so that this point always has some weight
_FACETS_APART = 1e8  # steps; further than any two nodes of one facet
_PRIOR_RUNS = 0.5  # of each pattern: Jeffreys's prior
_NODES_AT_ONCE = 10_000


def confidence_of_lead(rates: Floats, runs: Floats) -> Floats:
    """Return the probability that the pattern with the highest rate is truly commoner than the second.

    The patterns are along the last axis of `rates`, and `runs` is the effective number of runs behind them.
    """
    unseen = np.zeros((*rates.shape[:-1], 1))  # the rival, if there is only one pattern
    ordered = np.sort(np.concatenate([unseen, rates], axis=-1))
    first = ordered[..., -1] * runs + _PRIOR_RUNS
    second = ordered[..., -2] * runs + _PRIOR_RUNS
    return scipy.special.betainc(second, first, 0.5)


class Estimates(NamedTuple):
    """What the runs say about some nodes. Where the runs failed, the rates and the confidence are 0."""

    rates: Floats  # of shape (nodes, segments, patterns)
    confidence: Floats  # of shape (nodes, segments)
    sparseness: Floats  # about each node, how many nodes there are for each run

    @property
    def patterns(self) -> Integers:
        """The number of the commonest pattern, or `UNKNOWN`, with the shape (nodes, segments)."""
        return np.where(self.rates.any(axis=2), self.rates.argmax(axis=2), UNKNOWN)


class PhaseMap:
    """Estimates the rates at any nodes, from the pattern counts of the stable runs: (points, segments, patterns)."""

    def __init__(self, study: Study, counts: np.ndarray) -> None:
        self._study = study
        self._counts = counts
        self._runs = Runs.of(study).replicates
        design = study.design
        self._is_refined = np.array([False, *(name in design.refined_axes for name in design.finest_grid)])
        self.point_nodes = design.point_nodes()
        places = self._places(self.point_nodes)
        self._tree = scipy.spatial.KDTree(places)

        _, facets = np.unique(places[:, ~self._is_refined], axis=0, return_inverse=True)
        facets = facets.ravel()
        runs_of_facet = np.bincount(facets, self._runs)[facets]
        pooled = np.minimum(np.ceil(_POOLED_RUNS * np.sqrt(runs_of_facet)), runs_of_facet)
        self._pooled_runs = np.minimum(pooled, _MOST_POOLED_RUNS)  # by a node that is nearest to this point
        self.neighbour_count = min(int(self._pooled_runs.max()) + 1, len(places)) if study.budget else 1
        # Runs crowd at the boundaries. Each is weighted by the space about it, or a boundary's mixture would spread.
        self._sparseness = np.concatenate([self._kernel(nodes)[2] for nodes in _in_chunks(self.point_nodes)])

    def _places(self, nodes: Integers) -> Floats:
        indices = np.column_stack(np.unravel_index(nodes, self._study.design.finest_shape)).astype(float)
        indices[:, ~self._is_refined] *= _FACETS_APART
        return indices

    def _kernel(self, nodes: Integers) -> tuple[Integers, Floats, Floats]:
        """Return the points nearest to each node, their triweight kernel, and the sparseness of the runs there."""
        distances, points = self._tree.query(self._places(nodes), range(1, self.neighbour_count + 1))
        is_in_facet = distances < _FACETS_APART / 2
        runs = self._runs[points]
        last_needed = (runs.cumsum(axis=1) < self._pooled_runs[points[:, :1]]).sum(axis=1, keepdims=True)
        reach = np.take_along_axis(distances, np.minimum(last_needed, self.neighbour_count - 1), axis=1)
        reach = np.maximum(reach, distances[:, :1] + _LEAST_REACH)
        nearness = np.maximum(1 - (distances / reach) ** 2, 0) * is_in_facet
        kernel = nearness * nearness * nearness
        volume = reach[:, 0] ** self._is_refined.sum()
        return points, kernel, volume / np.maximum((kernel * runs).sum(axis=1), 1)

    def _weights(self, nodes: Integers) -> tuple[Integers, Floats, Floats]:
        points, kernel, sparseness = self._kernel(nodes)
        weights = kernel * self._sparseness[points]
        weights = _divided(weights, (weights * self._runs[points]).sum(axis=1, keepdims=True))
        # Where runs fail, the patterns of the region next to it must not fill in the gap.
        stable_runs = self._counts[:, 0].sum(axis=1)[points]
        has_failed = (stable_runs[:, 0] == 0) & ((weights * stable_runs).sum(axis=1) < 0.5)
        weights[has_failed[:, None] & (stable_runs > 0)] = 0
        return points, weights, sparseness

    def weights(self, nodes: Integers) -> tuple[Integers, Floats]:
        """Return the points near each node, and the weight there of each of a point's runs: both (nodes, points)."""
        return self._weights(nodes)[:2]

    def _estimate(self, nodes: Integers) -> Estimates:
        points, weights, sparseness = self._weights(nodes)
        starts = np.arange(len(nodes) + 1) * self.neighbour_count
        matrix = scipy.sparse.csr_array((weights.ravel(), points.ravel(), starts), (len(nodes), len(self._counts)))
        votes = (matrix @ self._counts.reshape(len(self._counts), -1)).reshape(len(nodes), *self._counts.shape[1:])
        totals = votes.sum(axis=2)
        rates = _divided(votes, totals[:, :, None])
        effective_runs = _divided(totals**2, matrix.power(2) @ self._counts.sum(axis=2))  # Kish's
        return Estimates(rates, np.where(totals > 0, confidence_of_lead(rates, effective_runs), 0), sparseness)

    def at(self, nodes: Integers) -> Estimates:
        """Return the estimates at these nodes."""
        parts = [self._estimate(chunk) for chunk in _in_chunks(nodes)]
        return Estimates(*(np.concatenate(field) for field in zip(*parts, strict=True)))


def _in_chunks(nodes: Integers) -> list[Integers]:
    return np.array_split(nodes, max(math.ceil(len(nodes) / _NODES_AT_ONCE), 1))


def _divided(values: Floats, totals: Floats) -> Floats:
    """Divide, with 0 where the total is 0."""
    return values / np.where(totals > 0, totals, 1)


def some_nodes(study: Study, most: int, random: np.random.Generator) -> Integers:
    """Return all the nodes of the finest grid, or a random sample if there are more than `most`."""
    count = study.design.most_points
    return np.arange(count) if count <= most else np.sort(random.choice(count, most, replace=False))


def _axis_columns(study: Study) -> pd.DataFrame:
    """Return the study's axes at every node."""
    design = study.design
    nodes = np.arange(design.most_points)
    indices = dict(zip(design.finest_grid, np.unravel_index(nodes, design.finest_shape)[1:], strict=True))
    if not study.derived:  # only the refined axes differ within a facet, so its first node gives all the others
        within_facet = [name in design.refined_axes for name in design.finest_grid]
        firsts = np.arange(len(nodes)).reshape(design.finest_shape)
        firsts = firsts[:, *(slice(1) if is_refined else slice(None) for is_refined in within_facet)]
        nodes = np.broadcast_to(firsts, design.finest_shape).ravel()
    distinct, positions = np.unique(nodes, return_inverse=True)
    at_nodes = study.with_runs(ChosenRuns.model_construct(points=design.coordinates_of_nodes(distinct), replicates=[]))
    columns = pd.DataFrame([at_nodes.keys_at(node) for node in range(len(distinct))]).take(positions)
    for name, axis in design.refined_axes.items():
        values = np.array(axis.values)
        columns[name] = values.astype(np.result_type(values, columns[name].to_numpy()))[indices[name]]
    return columns.reset_index(drop=True)


def phase_map_table(study: Study, counts: np.ndarray) -> pd.DataFrame:
    """Return `Results.phase_map`: a row for each node of the finest grid, and for each segment there."""
    phase_map = PhaseMap(study, counts)
    nodes = np.arange(study.design.most_points)
    estimates = phase_map.at(nodes)
    node, segment = np.divmod(np.arange(estimates.confidence.size), len(study.segments))
    patterns = estimates.patterns.ravel()
    runs = np.zeros(estimates.confidence.shape, int)
    runs[phase_map.point_nodes] = counts.sum(axis=2)
    found = {
        "pattern": np.array([*study.pattern_list, None], object)[patterns],
        "confidence": estimates.confidence.ravel(),
        "runs": runs.ravel(),
    }
    for number, name in enumerate(study.pattern_list):
        found[f"rate_{name}"] = np.where(patterns == UNKNOWN, np.nan, estimates.rates[:, :, number].ravel())
    for name in found.keys() & {*study.axes, *study.segment_keys}:
        raise InputError(f"phase_map has a column '{name}' of its own; rename that parameter")
    segments = pd.DataFrame([each.keys for each in study.segments])
    keys = [_axis_columns(study).take(node), segments.take(segment)]
    return pd.concat([*(part.reset_index(drop=True) for part in keys), pd.DataFrame(found)], axis=1)
