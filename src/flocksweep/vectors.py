"""Mathematics for a model of one's own, on a pair model's values and on NumPy arrays alike.

In an array the vectors lie along the last axis. `dot` and `norm` keep that axis, at length one, so that
`offset / norm(offset)` means the same in both.
"""

from typing import Any

import numpy as np
from numpy import arccos, arctan2, cos, exp, log, maximum, minimum, sin, sqrt, tanh, where

from flocksweep.models.custom.symbols import Symbol

__all__ = ["arccos", "arctan2", "cos", "exp", "log", "maximum", "minimum", "sin", "sqrt", "tanh", "where"]
__all__ += ["cross", "dot", "norm", "turn_towards", "unit", "vector"]


def _as_vector(given: Any) -> Any:
    """A list or an array of a pair model's numbers becomes its vector."""
    if isinstance(given, list | tuple) or (isinstance(given, np.ndarray) and given.dtype == object):
        symbol = next((part for part in given if isinstance(part, Symbol)), None)
        return np.asarray(given, float) if symbol is None else symbol.listing.symbol(given)
    return given


def vector(*parts: Any) -> Any:
    """The vector with these two or three numbers along its axes."""
    if any(isinstance(part, Symbol) for part in parts):
        return _as_vector(parts)
    stacked = np.stack(np.broadcast_arrays(*parts), axis=-1).astype(float)
    return stacked[..., 0, :] if stacked.ndim > 2 and stacked.shape[-2] == 1 else stacked


def dot(left: Any, right: Any) -> Any:
    products = _as_vector(left) * _as_vector(right)
    if isinstance(products, Symbol):
        return products.sum()
    sums = np.einsum("...k->...", products)  # many times faster than `sum` along so short an axis
    return sums[..., None] if sums.ndim else sums


def cross(left: Any, right: Any) -> Any:
    """In 2D it is a number, positive if `right` lies anticlockwise of `left`."""
    left, right = _as_vector(left), _as_vector(right)
    if isinstance(left, Symbol) or isinstance(right, Symbol) or left.shape[-1] == 3:
        return np.cross(left, right)
    return dot(left, right[..., ::-1] * [1, -1])


def norm(given: Any) -> Any:
    """The length."""
    return sqrt(dot(given, given))


def unit(given: Any) -> Any:
    """The same direction at length one. Zero stays zero."""
    length = norm(given := _as_vector(given))
    return given / where(length > 0, length, 1)


def turn_towards(heading: Any, wanted: Any, angle: Any) -> Any:
    """The unit heading after a turn towards `wanted` by at most this angle, in radians.

    If `wanted` is zero, or lies exactly behind, there is no side to turn to and the heading stays.
    """
    heading, wanted, angle = unit(heading), unit(wanted), minimum(angle, np.pi)
    ahead = dot(heading, wanted)
    side = wanted - ahead * heading
    turned = where(norm(side) > 1e-9, cos(angle) * heading + sin(angle) * unit(side), heading)
    return unit(where((ahead >= cos(angle)) & (norm(wanted) > 0), wanted, turned))
