"""Sobol' indices: the share of a measure's variance that each sampled parameter accounts for."""

import warnings
from typing import Any

import numpy as np
import pyarrow as pa

from flocksweep.analysis.intervals import TAIL
from flocksweep.analysis.per_point import PointMeans
from flocksweep.patterns.labels import PATTERNS
from flocksweep.study.columns import measure_columns
from flocksweep.study.study import Study
from flocksweep.trajectory import Floats

_RESAMPLES = 400
_MOST_CHANCE = 0.9  # of the variance; beyond it, what remains for the parameters cannot be told
_ENDS = ("", "_low", "_high")


def quantities(study: Study) -> dict[str, str]:
    """The formula of each measure, and of each pattern's rate."""
    rates = {} if study.dynamics.outcomes else {name: f"pattern == '{name}'" for name in PATTERNS}
    return {name: name for name in measure_columns(study)} | rates


def _chance(means: Floats, errors: Floats) -> float:
    return float(np.nanmean(errors) / means[:2].var()) if np.isfinite(errors).any() else np.nan


def _indices(means: Floats, errors: Floats) -> Floats:
    """First-order and total, from arrays of (samples, count). Chance adds to the variance and to every total alike."""
    from scipy.stats import sobol_indices  # slow to import

    centred = means - means[:2].mean()
    found = sobol_indices(func={"f_A": centred[:1], "f_B": centred[1:2], "f_AB": centred[2:, None]}, n=means.shape[1])
    chance = min(np.nan_to_num(_chance(means, errors)), _MOST_CHANCE)
    return np.clip(np.reshape([found.first_order, found.total_order - chance], (2, -1)) / (1 - chance), 0, 1)


def _why_not(means: Floats, errors: Floats) -> str:
    if np.isnan(means).any():
        return "some points have no value"
    if np.ptp(means[:2]) <= 1e-12 * np.abs(means).max():
        return "it does not vary"
    return "it varies by chance alone; add replicates" if _chance(means, errors) > _MOST_CHANCE else ""


def _rows(names: list[str], means: Floats, errors: Floats) -> list[dict[str, Any]]:
    found, note = np.full((3, 2, len(names)), np.nan), _why_not(means, errors)
    if not note:
        picks = np.random.default_rng(0).integers(means.shape[1], size=(_RESAMPLES, means.shape[1]))
        resampled = [_indices(means[:, picked], errors[:, picked]) for picked in picks]
        found[0], found[1:] = _indices(means, errors), np.quantile(resampled, [TAIL, 1 - TAIL], axis=0)
        note = "" if np.isfinite(errors).any() else "with one replicate, any chance counts in the total"
    return [
        {"parameter": name}
        | {
            f"{kind}{end}": found[e, k, index]
            for k, kind in enumerate(("first", "total"))
            for e, end in enumerate(_ENDS)
        }
        | {"chance": min(_chance(means, errors), 1), "note": note}
        for index, name in enumerate(names)
    ]


def sensitivity_table(study: Study, gathered: PointMeans) -> pa.Table:
    """For each point of the study's list and grid. A pattern that never occurs there has no rows."""
    assert study.sample
    names, rows = sorted(study.sample.ranges), []
    shape = -1, len(names) + 2, study.sample.count, len(quantities(study))
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # resamples without any variance
        facets = zip(gathered.means().reshape(shape), gathered.squared_errors().reshape(shape), strict=True)
        for facet, (means, errors) in enumerate(facets):
            keys = study.keys_at(facet * study.sample.size)
            keys = {name: value for name, value in keys.items() if name in study.varied - set(names)}
            for index, measure in enumerate(quantities(study)):
                if measure not in PATTERNS or np.nansum(means[..., index]):
                    found = _rows(names, means[..., index], errors[..., index])
                    rows += [keys | {"measure": measure} | row for row in found]
    return pa.Table.from_pylist(rows)
