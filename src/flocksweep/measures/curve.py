"""What a measure returns if it is a curve, and the bins that such measures share."""

from numbers import Integral, Real
from typing import NamedTuple

import numpy as np

from flocksweep.support.errors import InputError, too_little
from flocksweep.trajectory import Floats


class Curve(NamedTuple):
    """The values `y` of a measure at the places `x`. Both are empty if the run has too little for the measure."""

    x: Floats
    y: Floats


EMPTY_CURVE = Curve(np.empty(0), np.empty(0))


def no_curve(reason: str) -> Curve:
    """Warn that a curve cannot be computed for this reason, and return an empty one."""
    too_little(reason)
    return EMPTY_CURVE


def bin_edges(r_max: float, bins: int) -> Floats:
    """Return the edges of equal bins from 0 to `r_max`. Both arguments may come from a user."""
    if not (isinstance(r_max, Real) and 0 < r_max < np.inf):
        raise InputError(f"r_max must be a positive length, not {r_max!r}")
    if not (isinstance(bins, Integral) and bins > 0):
        raise InputError(f"bins must be a whole number from 1, not {bins!r}")
    return np.linspace(0, r_max, bins + 1)


def middles(edges: Floats) -> Floats:
    """Return the middle of each bin."""
    return (edges[:-1] + edges[1:]) / 2
