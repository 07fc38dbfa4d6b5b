"""95% intervals. docs/claims.md gives their methods and their measured coverage."""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import scipy  # its parts load when they are first used, which most figures never do
from numpy.typing import ArrayLike

from flocksweep.trajectory import Floats

TAIL = 0.025
Z = NormalDist().inv_cdf(1 - TAIL)
FEWEST_FOR_A_MEAN = 5
FEWEST_FOR_A_MEDIAN = 6  # the lowest and highest of five enclose the median only 15 times in 16

Interval = tuple[Floats, Floats]


class Estimate(NamedTuple):
    value: float = math.nan
    low: float = math.nan
    high: float = math.nan
    reason: str = ""  # why one of them is NaN, or is not what it seems


def wilson(successes: ArrayLike, trials: ArrayLike) -> Interval:
    """Wilson's interval for a rate; 0 to 1 without trials."""
    hits, n = np.asarray(successes, float), np.asarray(trials, float)
    centre = (hits + Z**2 / 2) / (n + Z**2)
    half = Z * np.sqrt(hits * (n - hits) / np.maximum(n, 1) + Z**2 / 4) / (n + Z**2)
    return np.where(hits > 0, centre - half, 0.0), np.where(hits < n, centre + half, 1.0)


def clopper_pearson(successes: ArrayLike, trials: ArrayLike, tail: ArrayLike = TAIL) -> Interval:
    """The exact interval for a rate. It is wider than Wilson's, which covers as little as 84% next to 0 and 1."""
    hits, misses = np.asarray(successes, float), np.subtract(trials, successes)
    low, high = scipy.special.betaincinv(hits, misses + 1, tail), 1 - scipy.special.betaincinv(misses, hits + 1, tail)
    return np.where(hits > 0, low, 0.0), np.where(misses > 0, high, 1.0)


def mean_interval(mean: ArrayLike, deviation: ArrayLike, count: ArrayLike, tail: ArrayLike = TAIL) -> Interval:
    """Student's interval for a mean; NaN for a single value."""
    count = np.asarray(count, float)
    half = -scipy.special.stdtrit(count - 1, tail) * np.asarray(deviation, float) / np.sqrt(np.maximum(count, 1))
    return np.asarray(mean) - half, np.asarray(mean) + half


def _room_for_skew(skew: Floats, count: Floats, tail: ArrayLike) -> Floats:
    """How many standard errors to add above Student's interval: the first term of Cornish and Fisher's expansion.

    Few values show much less skew than their population has, and least when their mean is furthest off. So it is
    taken as twice what they show, plus its standard error.
    """
    supposed = np.maximum(2 * skew + np.sqrt(6 / count), 0)
    return supposed * (2 * scipy.special.stdtrit(count - 1, tail) ** 2 + 1) / (6 * np.sqrt(count))


class Means:
    """The weighted mean of the values in each group, which are numbered from 0. NaN is left out.

    Only values of different `units`, such as runs, count as independent.
    """

    def __init__(self, values: ArrayLike, groups: ArrayLike, units: ArrayLike, weights: ArrayLike = 1) -> None:
        self._is_rate = np.asarray(values).dtype == bool
        values, groups, units, weights = np.broadcast_arrays(np.asarray(values, float), groups, units, weights)
        size, stride, known = groups.max(initial=0) + 1, units.max(initial=0) + 1, np.isfinite(values + weights)
        values, weights = values[known], weights[known].astype(float)
        self._range = values.min(initial=np.inf), values.max(initial=-np.inf)
        cells, cell = np.unique(groups[known].astype(np.int64) * stride + units[known], return_inverse=True)
        group, sums, masses = cells // stride, np.bincount(cell, values * weights), np.bincount(cell, weights)

        def total(of: np.ndarray) -> np.ndarray:
            return np.bincount(group, of, size)

        with np.errstate(all="ignore"):
            self.count = n = total(np.ones(len(cells)))
            self.mean = total(sums) / total(masses)
            residuals = (sums - self.mean[group] * masses) * (n / total(masses))[group]  # the delta method's
            self._deviation = np.sqrt(total(residuals**2) / (n - 1))
            skew = total(residuals**3) / self._deviation**3 * n / ((n - 1) * (n - 2))
            self._skew = np.where(np.isfinite(skew), skew, 0)
            self.trials = total(masses) ** 2 / total(masses**2)  # as many units as would weigh alike
            # Fewer, if the heavy units are those in doubt (Korn and Graubard's effective size).
            by_spread = self.mean * (1 - self.mean) * n**2 / total(residuals**2)
            self.trials = np.where((by_spread > 0) & (by_spread < 0.999 * self.trials), by_spread, self.trials)

    def interval(self, tail: ArrayLike = TAIL) -> Interval:
        """Exact for rates. For numbers it is Student's with room for skew, or NaN with too few units.

        It ends at the least and greatest value in any group, so it keeps to the quantity's range, whatever that is.
        """
        if self._is_rate:
            return clopper_pearson(self.mean * self.trials, self.trials, tail)
        n = np.where(self.count >= FEWEST_FOR_A_MEAN, self.count, np.nan)
        low, high = mean_interval(self.mean, self._deviation, n, tail)
        below, above = (_room_for_skew(side * self._skew, n, tail) * self._deviation / np.sqrt(n) for side in (-1, 1))
        return np.clip(low - below, *self._range), np.clip(high + above, *self._range)

    def estimate(self) -> Estimate:
        """Of the only group."""
        low, high = self.interval()
        return Estimate(self.mean.item(), low.item(), high.item())


def median_band(curves: Floats) -> Interval:
    """The exact interval of each column's median, from order statistics. NaN in a column with too few numbers."""
    ordered, counts, columns = np.sort(curves, axis=0), np.isfinite(curves).sum(axis=0), np.arange(curves.shape[1])
    sizes, size = np.unique(counts, return_inverse=True)
    ranks = np.array([(scipy.special.bdtr(np.arange(n // 2), n, 0.5) <= TAIL).sum() for n in sizes.tolist()])[size]
    low, high = (np.where(ranks > 0, ordered[at, columns], np.nan) for at in (ranks - 1, counts - np.maximum(ranks, 1)))
    return low, high
