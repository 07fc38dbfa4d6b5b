"""Survival curves with censoring."""

import numpy as np
from numpy.typing import ArrayLike

from flocksweep.analysis.intervals import wilson
from flocksweep.trajectory import Floats


def kaplan_meier(times: ArrayLike, caught: ArrayLike, weights: ArrayLike = 1) -> tuple[Floats, Floats, Floats, Floats]:
    """Times, the share still free from each of them on, and its 95% band. Those not caught leave uncounted.

    The band is Wilson's at Peto's effective sample size, which stays wide where everyone or no one is caught.
    """
    times, caught = np.asarray(times, float), np.asarray(caught, bool)
    moments, index = np.unique(np.append(times, 0), return_inverse=True)
    weights = np.broadcast_to(weights, times.shape)
    weights = weights * weights.sum() / (weights**2).sum()  # they add up to as many as would weigh alike
    at_risk = np.bincount(index[:-1], weights, len(moments))[::-1].cumsum()[::-1]
    captures = np.bincount(index[:-1], weights * caught, len(moments))
    free = np.cumprod(1 - captures / at_risk)
    effective = at_risk / np.append(1, free[:-1])
    return moments, free, *wilson(free * effective, effective)
