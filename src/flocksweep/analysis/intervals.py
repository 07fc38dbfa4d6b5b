"""95% intervals of rates, means and medians. docs/intervals.md gives their methods and their measured coverage."""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import scipy  # its parts load when they are first used, which most figures never do
from numpy.typing import ArrayLike

from flocksweep.trajectory import Floats

TAIL = 0.025  # the probability beyond each end of an interval
Z = NormalDist().inv_cdf(1 - TAIL)
FEWEST_FOR_A_MEAN = 5
FEWEST_FOR_A_MEDIAN = 6  # the lowest and highest of five values enclose the median only 15 times in 16

Interval = tuple[Floats, Floats]


class Estimate(NamedTuple):
    """A value with its 95% interval. `reason` says why a number is NaN, or gives a caveat."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan
    reason: str = ""


def wilson(successes: ArrayLike, trials: ArrayLike) -> Interval:
    """Return Wilson's interval for a rate. Without trials it is 0 to 1."""
    hits = np.asarray(successes, float)
    n = np.asarray(trials, float)
    centre = (hits + Z**2 / 2) / (n + Z**2)
    half_width = Z * np.sqrt(hits * (n - hits) / np.maximum(n, 1) + Z**2 / 4) / (n + Z**2)
    return np.where(hits > 0, centre - half_width, 0.0), np.where(hits < n, centre + half_width, 1.0)


def clopper_pearson(successes: ArrayLike, trials: ArrayLike, tail: ArrayLike = TAIL) -> Interval:
    """Return the exact interval for a rate. It is wider than Wilson's, which covers as little as 84% near 0 and 1."""
    hits = np.asarray(successes, float)
    misses = np.subtract(trials, successes)
    low = scipy.special.betaincinv(hits, misses + 1, tail)
    high = 1 - scipy.special.betaincinv(misses, hits + 1, tail)
    return np.where(hits > 0, low, 0.0), np.where(misses > 0, high, 1.0)


def mean_interval(mean: ArrayLike, deviation: ArrayLike, count: ArrayLike, tail: ArrayLike = TAIL) -> Interval:
    """Return Student's interval for a mean, given the sample's standard deviation. It is NaN for a single value."""
    count = np.asarray(count, float)
    half_width = -scipy.special.stdtrit(count - 1, tail) * np.asarray(deviation, float) / np.sqrt(np.maximum(count, 1))
    return np.asarray(mean) - half_width, np.asarray(mean) + half_width


def _skew_correction(skew: Floats, count: Floats, tail: ArrayLike) -> Floats:
    """Return how many standard errors to add above Student's interval: the first Cornish–Fisher term.

    A small sample shows much less skew than its population has, above all when its mean is far off. So the population's
    skew is taken to be twice the sample's, plus its standard error.
    """
    assumed_skew = np.maximum(2 * skew + np.sqrt(6 / count), 0)
    return assumed_skew * (2 * scipy.special.stdtrit(count - 1, tail) ** 2 + 1) / (6 * np.sqrt(count))


class Means:
    """The weighted mean of the values in each group, with its interval. Values that are NaN are left out.

    Parameters
    ----------
    values
        Numbers, or booleans whose mean is a rate.
    groups
        The group of each value, numbered from 0.
    units
        The independent unit of each value, such as its run, numbered from 0. Values of one unit count as one.
    weights
        The weight of each value.

    Attributes
    ----------
    mean, count, trials
        For each group: the mean, the number of units, and the effective number of units behind a rate.
    """

    def __init__(self, values: ArrayLike, groups: ArrayLike, units: ArrayLike, weights: ArrayLike = 1) -> None:
        self._is_rate = np.asarray(values).dtype == bool
        values, groups, units, weights = np.broadcast_arrays(np.asarray(values, float), groups, units, weights)
        group_count = groups.max(initial=0) + 1
        unit_count = units.max(initial=0) + 1
        known = np.isfinite(values + weights)
        values = values[known]
        weights = weights[known].astype(float)
        self._range = values.min(initial=np.inf), values.max(initial=-np.inf)

        # A cluster is the values that one unit has in one group.
        clusters, cluster = np.unique(groups[known].astype(np.int64) * unit_count + units[known], return_inverse=True)
        group = clusters // unit_count
        cluster_sums = np.bincount(cluster, values * weights)
        cluster_weights = np.bincount(cluster, weights)

        def sum_by_group(per_cluster: np.ndarray) -> np.ndarray:
            return np.bincount(group, per_cluster, group_count)

        with np.errstate(all="ignore"):
            self.count = n = sum_by_group(np.ones(len(clusters)))
            group_weights = sum_by_group(cluster_weights)
            self.mean = np.clip(sum_by_group(cluster_sums) / group_weights, *self._range)  # against rounding error
            # The mean is a ratio of sums, so its error comes from the delta method.
            residuals = (cluster_sums - self.mean[group] * cluster_weights) * (n / group_weights)[group]
            sum_of_squares = sum_by_group(residuals**2)
            self._deviation = np.sqrt(sum_of_squares / (n - 1))
            skew = sum_by_group(residuals**3) / self._deviation**3 * n / ((n - 1) * (n - 2))
            self._skew = np.where(np.isfinite(skew), skew, 0)
            kish_size = group_weights**2 / sum_by_group(cluster_weights**2)
            # Korn and Graubard's size is the smaller one if the heavily weighted units are those that vary.
            korn_size = self.mean * (1 - self.mean) * n**2 / sum_of_squares
            self.trials = np.where((korn_size > 0) & (korn_size < 0.999 * kish_size), korn_size, kish_size)

    def interval(self, tail: ArrayLike = TAIL) -> Interval:
        """Return each group's interval: exact for a rate, and otherwise Student's with a correction for skew.

        The interval of a number is NaN with too few units. It is cut off at the least and greatest value of all the
        groups, so that it cannot leave the quantity's range.
        """
        if self._is_rate:
            return clopper_pearson(self.mean * self.trials, self.trials, tail)
        n = np.where(self.count >= FEWEST_FOR_A_MEAN, self.count, np.nan)
        low, high = mean_interval(self.mean, self._deviation, n, tail)
        below = _skew_correction(-self._skew, n, tail) * self._deviation / np.sqrt(n)
        above = _skew_correction(self._skew, n, tail) * self._deviation / np.sqrt(n)
        return np.clip(low - below, *self._range), np.clip(high + above, *self._range)

    def standard_error(self) -> Floats:
        """Return the standard error of each group's mean. It is NaN with a single unit."""
        return np.where(self.count > 1, self._deviation, np.nan) / np.sqrt(np.maximum(self.count, 1))

    def estimate(self) -> Estimate:
        """Return the mean with its interval, when there is only one group."""
        low, high = self.interval()
        return Estimate(self.mean.item(), low.item(), high.item())


def median_band(curves: Floats) -> Interval:
    """Return the exact interval of each column's median, from order statistics. It is NaN with too few numbers."""
    ordered = np.sort(curves, axis=0)  # NaN comes last
    counts = np.isfinite(curves).sum(axis=0)
    distinct_counts, count_of_column = np.unique(counts, return_inverse=True)
    ranks = np.array([(scipy.special.bdtr(np.arange(n // 2), n, 0.5) <= TAIL).sum() for n in distinct_counts.tolist()])
    rank = ranks[count_of_column]  # the interval goes from the value of this rank to that of the same rank from the top
    columns = np.arange(curves.shape[1])
    low = ordered[rank - 1, columns]
    high = ordered[counts - np.maximum(rank, 1), columns]
    return np.where(rank > 0, low, np.nan), np.where(rank > 0, high, np.nan)
