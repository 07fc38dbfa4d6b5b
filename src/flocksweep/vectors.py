"""Mathematics for a custom model, on a pair model's values and on NumPy arrays alike.

In an array the vectors lie along the last axis. `dot` and `norm` keep that axis, at length one, so that
`offset / norm(offset)` means the same for one vector, for an array of vectors, and in a pair model.

`arccos`, `arctan2`, `cos`, `exp`, `log`, `maximum`, `minimum`, `sin`, `sqrt`, `tanh` and `where` are NumPy's own.

Examples
--------
>>> import numpy as np
>>> from flocksweep.vectors import norm, unit, where
>>> offsets = np.array([[3.0, 4.0], [0.0, 0.5]])
>>> where(norm(offsets) < 1, unit(offsets), 0)
array([[0., 0.],
       [0., 1.]])
"""

from typing import Any

import numpy as np
from numpy import arccos, arctan2, cos, exp, log, maximum, minimum, sin, sqrt, tanh, where

from flocksweep.models.custom.symbols import Kind, Symbol

__all__ = ["arccos", "arctan2", "cos", "exp", "log", "maximum", "minimum", "sin", "sqrt", "tanh", "where"]
__all__ += ["cross", "dot", "norm", "turn_towards", "unit", "vector"]


def _as_vector(given: Any) -> Any:
    """A list of plain numbers becomes an array of doubles, and a list of a pair model's numbers becomes its vector."""
    is_list = isinstance(given, list | tuple) or (isinstance(given, np.ndarray) and given.dtype == object)
    if not is_list:
        return given
    symbols = [part for part in given if isinstance(part, Symbol)]
    if not symbols:
        return np.asarray(given, float)
    result = symbols[0].listing.symbol(given)
    result.kind = Kind.FLOAT
    return result


def vector(*parts: Any) -> Any:
    """Make a vector from its parts.

    Parameters
    ----------
    *parts : number or array
        One for each axis, so two or three. Arrays may have the shape (n,) or (n, 1).

    Returns
    -------
    vector
        From arrays, it has the shape (n, dimensions).

    Examples
    --------
    >>> import numpy as np
    >>> from flocksweep.vectors import vector
    >>> vector(np.array([1, 2]), 0)
    array([[1., 0.],
           [2., 0.]])
    """
    if any(isinstance(part, Symbol) for part in parts):
        return _as_vector(parts)
    stacked = np.stack(np.broadcast_arrays(*parts), axis=-1).astype(float)
    return stacked[..., 0, :] if stacked.ndim > 2 and stacked.shape[-2] == 1 else stacked


def dot(left: Any, right: Any) -> Any:
    """Compute the scalar product of two vectors.

    Parameters
    ----------
    left, right : vector, or array of shape (n, dimensions)

    Returns
    -------
    number, or array of shape (n, 1)

    Examples
    --------
    >>> from flocksweep.vectors import dot
    >>> dot([[1, 2], [3, 4]], [1, 1])
    array([[3.],
           [7.]])
    """
    products = _as_vector(left) * _as_vector(right)
    if isinstance(products, Symbol):
        return products.sum()
    if products.dtype == bool:  # a pair model counts them, where `einsum` would join them by `or`
        products = products.astype(int)
    sums = np.einsum("...k->...", products)  # many times faster than `sum` along so short an axis
    return sums[..., None] if sums.ndim else sums


def cross(left: Any, right: Any) -> Any:
    """Compute the cross product of two vectors.

    Parameters
    ----------
    left, right : vector, or array of shape (n, dimensions)

    Returns
    -------
    vector or number
        In 3D it is a vector. In 2D it is a number, which is positive if `right` lies anticlockwise of `left`.

    Examples
    --------
    >>> from flocksweep.vectors import cross
    >>> float(cross([1, 0], [0, 2]))
    2.0
    >>> cross([1, 0, 0], [0, 2, 0])
    array([0., 0., 2.])
    """
    left, right = _as_vector(left), _as_vector(right)
    if isinstance(left, Symbol) or isinstance(right, Symbol) or left.shape[-1] == 3:
        return np.cross(left, right)
    return dot(left, right[..., ::-1] * [1, -1])


def norm(given: Any) -> Any:
    """Compute the length of a vector.

    Parameters
    ----------
    given : vector, or array of shape (n, dimensions)

    Returns
    -------
    number, or array of shape (n, 1)

    Examples
    --------
    >>> from flocksweep.vectors import norm
    >>> float(norm([3, 4]))
    5.0
    """
    return sqrt(dot(given, given))


def unit(given: Any) -> Any:
    """Scale a vector to length one. A vector of length zero stays zero.

    Parameters
    ----------
    given : vector, or array of shape (n, dimensions)

    Returns
    -------
    vector, or array of shape (n, dimensions)

    Examples
    --------
    >>> from flocksweep.vectors import unit
    >>> unit([[3, 4], [0, 0]])
    array([[0.6, 0.8],
           [0. , 0. ]])
    """
    given = _as_vector(given)
    length = norm(given)
    return given / where(length > 0, length, 1)


def turn_towards(heading: Any, wanted: Any, angle: Any) -> Any:
    """Turn a heading towards a wanted direction, by at most an angle.

    If `wanted` is zero, or lies exactly behind, there is no side to turn to and the heading stays.

    Parameters
    ----------
    heading, wanted : vector, or array of shape (n, dimensions)
        Their lengths do not matter.
    angle : number, or array of shape (n, 1)
        The sharpest turn, in radians.

    Returns
    -------
    vector, or array of shape (n, dimensions)
        The new heading, of length one.

    Examples
    --------
    >>> import numpy as np
    >>> from flocksweep.vectors import turn_towards
    >>> turn_towards([1, 0], [0, 5], np.radians(30)).round(3)
    array([0.866, 0.5  ])
    """
    heading, wanted = unit(heading), unit(wanted)
    angle = minimum(angle, np.pi)
    ahead = dot(heading, wanted)
    side = wanted - ahead * heading
    turned = where(norm(side) > 1e-9, cos(angle) * heading + sin(angle) * unit(side), heading)
    return unit(where((ahead >= cos(angle)) & (norm(wanted) > 0), wanted, turned))
