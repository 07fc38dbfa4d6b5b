"""How many replicates a point needs, for each of its rates to be known well enough."""

import numpy as np

from flocksweep.analysis.intervals import wilson
from flocksweep.trajectory import Floats

_FASTEST_GROWTH = 3  # from one round to the next, since a few runs tell the rates only roughly
_ROUNDING = 1e-12


def margin(rates: Floats, runs: np.ndarray) -> Floats:
    """How far a rate's interval reaches from it, on its longer side."""
    low, high = wilson(np.multiply(rates, runs), runs)
    return np.maximum(high - rates, rates - low)


def falls_short(counts: np.ndarray, precision: float) -> np.ndarray:
    """From counts of (points, segments, patterns), whether each point has a rate that is not yet so precise."""
    runs = counts.sum(axis=2, keepdims=True)
    return margin(counts / np.maximum(runs, 1), runs).max(axis=(1, 2)) > precision + _ROUNDING


def next_replicates(counts: np.ndarray, replicates: np.ndarray, precision: float, most: int) -> np.ndarray:
    """As many as would suffice if the rates stayed as they are. A point without a stable run is given up."""
    runs = counts.sum(axis=2, keepdims=True)
    open_points = falls_short(counts, precision) & runs.all(axis=(1, 2)) & (replicates < most)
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
