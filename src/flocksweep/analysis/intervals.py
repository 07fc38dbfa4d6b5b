"""95% intervals."""

import warnings
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from flocksweep.trajectory import Floats

Z = NormalDist().inv_cdf(0.975)
RESAMPLES = 1000


def wilson(successes: ArrayLike, trials: ArrayLike) -> tuple[Floats, Floats]:
    """Wilson's interval for a rate; 0 to 1 without trials."""
    hits, n = np.asarray(successes, float), np.asarray(trials, float)
    centre = (hits + Z**2 / 2) / (n + Z**2)
    half = Z * np.sqrt(hits * (n - hits) / np.maximum(n, 1) + Z**2 / 4) / (n + Z**2)
    return np.where(hits > 0, centre - half, 0.0), np.where(hits < n, centre + half, 1.0)


def mean_interval(mean: ArrayLike, deviation: ArrayLike, count: ArrayLike) -> tuple[Floats, Floats]:
    """Student's interval for a mean; NaN for a single value."""
    from scipy.special import stdtrit  # slow to import, and aggregation does without

    count = np.asarray(count, float)
    half = stdtrit(count - 1, 0.975) * np.asarray(deviation, float) / np.sqrt(np.maximum(count, 1))
    return np.asarray(mean) - half, np.asarray(mean) + half


def resamples(replicates: int) -> np.ndarray:
    """Rows of replicate numbers drawn with replacement: the same every time, so that tables repeat."""
    count = max(min(RESAMPLES, 20_000_000 // replicates), 100)
    return np.random.default_rng(0).integers(replicates, size=(count, replicates), dtype=np.int32)


def percentile_interval(values: ArrayLike) -> tuple[float, float]:
    """The middle 95% of a statistic's resampled values, where it exists."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        low, high = np.nanpercentile(np.asarray(values, float), [2.5, 97.5])
    return float(low), float(high)
