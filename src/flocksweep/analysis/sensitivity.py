"""Sobol' indices: the share of a measure's variance that each sampled parameter accounts for.

The points come in blocks of `count` draws: the sample A, the sample B, and for each parameter the sample AB, which is
A with that parameter's values taken from B. Arrays in this module have the shape (blocks, draws).

The mean at a point holds some chance, since it comes from a few random runs. That chance is estimated from the
replicates, and subtracted from the variance and from the indices.
"""

import warnings
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from flocksweep.analysis.intervals import TAIL
from flocksweep.analysis.per_point import PointMeans
from flocksweep.study.columns import measure_columns
from flocksweep.study.study import Study
from flocksweep.trajectory import Floats

_RESAMPLES = 400
_MOST_CHANCE = 0.9  # of the variance; above this, too little is left to share among the parameters
_NEGLIGIBLE_CHANCE = 0.01


class _Draws(NamedTuple):
    """One quantity at the points of a sample."""

    means: Floats
    squared_errors: Floats  # the variance that chance gives each mean; all NaN with one replicate
    run_ids: np.ndarray  # equal for points with the same parameters, which have the very same runs
    distinct_share: float  # of the pairs of points in A and B, those that have different runs

    def resampled(self, picks: np.ndarray) -> "_Draws":
        """Return these draws, each with all its blocks."""
        return _Draws(self.means[:, picks], self.squared_errors[:, picks], self.run_ids[:, picks], self.distinct_share)


def quantities(study: Study) -> dict[str, str]:
    """Return the formula of each quantity that gets indices: the measures, and each pattern's rate.

    A rate goes by its pattern's name, or by its formula if a measure has that name too.
    """
    formulas = {name: name for name in measure_columns(study)}
    for name in study.pattern_list:
        rate = f"pattern == '{name}'"
        formulas[rate if name in formulas else name] = rate
    return formulas


def _run_ids(study: Study) -> np.ndarray:
    """Number the points so that those with the same parameters share a number, as whole numbers often make them."""
    parameters = [repr(study.parameters_at(point).changed()) for point in range(study.point_count)]
    return np.unique(parameters, return_inverse=True)[1]


def _draws(means: Floats, variances: Floats, counts: Floats, run_ids: np.ndarray) -> _Draws:
    # A point with one stable run has no variance of its own, so it takes the average of the others.
    variances = np.where(counts == 1, np.nanmean(variances), variances)
    repeats = np.unique(run_ids[:2], return_counts=True)[1]
    size = repeats.sum()
    distinct_share = 1 - (repeats * (repeats - 1)).sum() / (size * (size - 1))
    return _Draws(means, variances / counts, run_ids, distinct_share)


def _relative_error(draws: _Draws) -> float:
    """Return the average squared error of a mean, over the variance between points. It is NaN with one replicate."""
    return float(np.nanmean(draws.squared_errors) / draws.means[:2].var())


def _chance(draws: _Draws) -> float:
    """Return the share of the variance between points that is only chance."""
    return _relative_error(draws) * draws.distinct_share


def _chance_in_indices(draws: _Draws) -> Floats:
    """Return what chance adds to the first-order and the total indices, in units of the average squared error.

    If all points differ, it adds 0 to each first-order index and 1 to each total. But two points with the same runs
    have the same error. It then cancels in the total, which squares A - AB, and stays in the first-order index, which
    multiplies B by AB - A.
    """
    ids_a, ids_b, ids_ab = draws.run_ids[0], draws.run_ids[1], draws.run_ids[2:]
    errors_a, errors_b, errors_ab = draws.squared_errors[0], draws.squared_errors[1], draws.squared_errors[2:]
    shared_with_b = (ids_ab == ids_b).astype(float) - (ids_a == ids_b)
    first = (errors_b * shared_with_b).sum(axis=1) / errors_b.sum()
    pair_errors = errors_a + errors_ab
    total = 1 - np.nan_to_num((pair_errors * (ids_ab == ids_a)).sum(axis=1) / pair_errors.sum(axis=1))
    return np.array([np.nan_to_num(first), total])


def _indices(draws: _Draws) -> Floats:
    """Return the first-order and the total indices, with the shape (2, parameters)."""
    from scipy.stats import sobol_indices  # slow to import

    blocks, count = draws.means.shape
    if blocks == 3:  # a single parameter accounts for all that is not chance
        return np.full((2, 1), 0.0 if _chance(draws) > _MOST_CHANCE else 1.0)
    centred = draws.means - draws.means[:2].mean()
    found = sobol_indices(func={"f_A": centred[:1], "f_B": centred[1:2], "f_AB": centred[2:, None]}, n=count)
    with_chance = np.reshape([found.first_order, found.total_order], (2, -1))
    chance = min(np.nan_to_num(_chance(draws)), _MOST_CHANCE)
    excess = chance / draws.distinct_share * _chance_in_indices(draws)
    return np.clip((with_chance - excess) / (1 - chance), 0, 1)


def _why_no_indices(draws: _Draws) -> str:
    if np.isnan(draws.means).any():
        return "some points have no value"
    if np.ptp(draws.means[:2]) <= 1e-12 * np.abs(draws.means).max():
        return "it does not vary"
    if _chance(draws) > _MOST_CHANCE:
        return "it varies by chance alone; add replicates"
    return ""


def _caveat(draws: _Draws) -> str:
    ids = draws.run_ids
    if np.isnan(draws.squared_errors).all():
        if ((ids[2:] == ids[1]) & (ids[0] != ids[1])).any():
            return "with one replicate, any chance counts in both indices"
        return "with one replicate, any chance counts in the total"
    # Resampling the draws cannot show the error of a mean that every resample contains.
    if len(np.unique(ids[:2])) < ids.shape[1] and _chance(draws) > _NEGLIGIBLE_CHANCE:
        return "the sample repeats a few points, so the intervals are too narrow; add replicates"
    return ""


def _rows(parameters: list[str], draws: _Draws) -> list[dict[str, Any]]:
    """Return one quantity's row for each parameter."""
    note = _why_no_indices(draws)
    if note:
        value = low = high = np.full((2, len(parameters)), np.nan)
    else:
        count = draws.means.shape[1]
        resamples = np.random.default_rng(0).integers(count, size=(_RESAMPLES, count))
        value = _indices(draws)
        low, high = np.quantile([_indices(draws.resampled(picks)) for picks in resamples], [TAIL, 1 - TAIL], axis=0)
        note = _caveat(draws)
    rows = []
    for index, parameter in enumerate(parameters):
        row: dict[str, Any] = {"parameter": parameter}
        for order, name in enumerate(("first", "total")):
            row |= {name: value[order, index], f"{name}_low": low[order, index], f"{name}_high": high[order, index]}
        rows.append(row | {"chance": min(_chance(draws), 1.0), "note": note})
    return rows


def sensitivity_table(study: Study, gathered: PointMeans) -> pa.Table:
    """Return the rows of sensitivity.parquet, from the means of the study's `quantities`.

    Each combination of the study's `points` and `grid` has its own indices. A pattern that never occurs has no rows.
    """
    assert study.sample
    parameters = sorted(study.sample.ranges)
    names = list(quantities(study))
    measures = measure_columns(study)
    run_ids = _run_ids(study).reshape(-1, len(parameters) + 2, study.sample.count)
    shape = *run_ids.shape, len(names)
    means = gathered.means().reshape(shape)
    variances = gathered.variances().reshape(shape)
    counts = gathered.counts.reshape(shape)
    facet_columns = study.varied - set(parameters)
    rows = []
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # from resamples without any variance
        for facet in range(len(run_ids)):
            keys = {
                name: value for name, value in study.keys_at(facet * study.sample.size).items() if name in facet_columns
            }
            for index, name in enumerate(names):
                at = np.s_[facet, :, :, index]
                if name not in measures and not np.nansum(means[at]):
                    continue
                draws = _draws(means[at], variances[at], counts[at], run_ids[facet])
                rows += [keys | {"measure": name} | row for row in _rows(parameters, draws)]
    return pa.Table.from_pylist(rows)
