"""Stand-ins for a particle's values, on which NumPy's arithmetic is written down instead of done.

A pair model's functions run once as ordinary Python, with Python's own errors, and leave a `Listing` of operations.
Each stand-in means what NumPy's value for one particle or one pair would: a `Number` is a scalar, and a `Vector` is an
array of two or three. Whatever cannot be given that meaning is refused.

Plain numbers go into the listing as numbered coefficients, so that other parameters need no other machine code.
"""

import math
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from enum import IntEnum
from numbers import Integral, Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from flocksweep.support.errors import InputError, did_you_mean


class Kind(IntEnum):
    """The kinds of NumPy's types. Where two meet, the result has the higher."""

    BOOL = 0
    INTEGER = 1
    FLOAT = 2


class Operation(NamedTuple):
    """One entry of a listing. Most are named after the NumPy function that they stand for."""

    name: str
    operands: tuple[int, ...]  # the indices of earlier entries
    is_vector: bool
    detail: Any = None  # which coefficient, axis, input or random draw


class Line(NamedTuple):
    """A line of the user's code."""

    file: str
    number: int

    def __str__(self) -> str:
        return f"{self.file}, line {self.number}"


COMPARISONS = ("less", "less_equal", "greater", "greater_equal", "equal", "not_equal")
# NumPy's functions that are one operation, each with the lowest kind that its result has.
_ARITHMETIC = {
    **dict.fromkeys(("add", "multiply", "minimum", "maximum", "absolute", "positive", "floor", "ceil"), Kind.BOOL),
    **dict.fromkeys(("subtract", "negative", "sign", "square", "floor_divide", "remainder"), Kind.INTEGER),
    **dict.fromkeys(("divide", "fabs", "sqrt", "rint", "radians", "deg2rad", "exp", "log"), Kind.FLOAT),
    **dict.fromkeys(("cos", "sin", "tan", "tanh", "arccos", "arcsin", "arctan", "arctan2"), Kind.FLOAT),
}
_SERIES = ("exp", "log", "cos", "sin")  # the engine's series take one axis at a time
_BITWISE_ON_CONDITIONS = {
    "bitwise_and": "logical_and",
    "bitwise_or": "logical_or",
    "bitwise_xor": "logical_xor",
    "invert": "logical_not",
}
_LARGEST_MULTIPLIED_POWER = 16
_OUR_FOLDERS = (f"{Path(__file__).parents[2]}{os.sep}", f"{Path(np.__file__).parent}{os.sep}")


def _users_line() -> Line:
    """The innermost line of the call stack that is neither this package's nor NumPy's."""
    frame = sys._getframe(1)
    while frame.f_code.co_filename.startswith(_OUR_FOLDERS) and frame.f_back:
        frame = frame.f_back
    return Line(frame.f_code.co_filename, frame.f_lineno)


def _unsupported(what: str) -> InputError:
    return InputError(
        f"a pair model cannot use {what} on a particle's value; use flocksweep.vectors, or write a step_model"
    )


class Listing:
    """The operations of one function, with the line that asked for each. Listings may share their coefficients.

    Use it in a `with` block, which on leaving restores the plain arrays that the function changed in place.
    """

    def __init__(self, dimensions: int, coefficients: list[float]) -> None:
        self.dimensions = dimensions
        self.coefficients = coefficients
        self.operations: list[Operation] = []
        self.lines: list[Line] = []
        self.warnings: list[str] = []
        self._overwritten: list[tuple[np.ndarray, np.ndarray, Line]] = []  # each array, its old values, and where

    def __enter__(self) -> None:
        pass

    def __exit__(self, *error: object) -> None:
        for array, values, _ in reversed(self._overwritten):
            array[...] = values

    def warn(self, text: str) -> None:
        """Note a doubt about the user's present line."""
        self.warnings.append(f"{_users_line()}: {text}")

    def write(
        self,
        name: str,
        *operands: "Symbol",
        kind: Kind = Kind.FLOAT,
        is_vector: bool | None = None,
        is_mask: bool = False,
        detail: Any = None,
    ) -> "Symbol":
        """Add an operation, and return its result. Unless `is_vector` is given, it acts on each axis alike."""
        is_random = False
        if is_vector is None:
            is_vector = False
            for operand in operands:
                is_vector |= isinstance(operand, Vector)
                is_random |= operand.is_random
        self.operations.append(Operation(name, tuple([each.index for each in operands]), is_vector, detail))
        self.lines.append(_users_line())
        return (Vector if is_vector else Number)(self, len(self.operations) - 1, kind, is_mask, is_random)

    def symbol(self, value: Any) -> "Symbol":
        """Return any value as a symbol: a plain number, a list or array of two or three, or a symbol itself."""
        if isinstance(value, Symbol):
            if value.listing is not self:
                raise InputError("a value was kept from another call; sense can pass values on only by returning them")
            if value.replaced_at:
                self.warn(
                    f"this uses a number's old value, since the operator on line {value.replaced_at.number} made a "
                    "new number and changed no other name for it; write `a = a + b` there to make that plain"
                )
            return value
        if isinstance(value, np.ndarray | np.generic):
            return self.symbol(value.tolist())
        if isinstance(value, float | int | Real):
            return self._plain_number(value)
        if not isinstance(value, list | tuple):
            raise InputError(f"expected a number or a vector, not {value!r}")
        parts = [self.number(part) for part in value]
        if len(parts) != self.dimensions or any(isinstance(part, Vector) for part in parts):
            raise InputError(f"a vector in {self.dimensions}D needs {self.dimensions} numbers, not these {len(parts)}")
        return self.write("vector", *parts, kind=max(part.kind for part in parts), is_vector=True)

    def number(self, value: Any) -> "Symbol":
        """Return any value as a symbol to calculate with. A condition becomes 1 or 0."""
        value = self.symbol(value)
        return self.write("from_mask", value, kind=Kind.BOOL) if value.is_mask else value

    def condition(self, value: Any) -> "Symbol":
        """Return any value as a symbol to choose by. A number is true unless it is zero."""
        value = self.symbol(value)
        return value if value.is_mask else self.write("not_equal", value, self.symbol(0), kind=Kind.BOOL, is_mask=True)

    def ufunc(self, name: str, *operands: Any) -> "Symbol":
        """Write down a call of the NumPy ufunc of this name."""
        if name in ("power", "float_power"):
            return self._power(operands[0], operands[1], as_float=name == "float_power")
        symbols = [self.symbol(each) for each in operands]
        kind = max(each.kind for each in symbols)
        if name == "add" and kind == Kind.BOOL:
            self.warn("as in NumPy, + between two conditions means `or`; write a | b, or 1 * a + b to count them")
            name = "logical_or"
        if name in _BITWISE_ON_CONDITIONS and kind != Kind.BOOL:
            return self._bitwise(name, symbols, kind)
        name = _BITWISE_ON_CONDITIONS.get(name, name)
        if name in _BITWISE_ON_CONDITIONS.values():
            return self.write(name, *[self.condition(each) for each in symbols], kind=Kind.BOOL, is_mask=True)
        numbers = [self.number(each) for each in symbols]
        if name in COMPARISONS:
            return self.write(name, *numbers, kind=Kind.BOOL, is_mask=True)
        if name == "matmul":
            if not all(isinstance(each, Vector) for each in numbers):
                raise InputError("@ needs two vectors; to scale by a number, use *")
            return _dot(self, *numbers)
        if name == "hypot":
            return self.write("sqrt", self.write("add", *[self.write("square", each) for each in numbers]))
        if name not in _ARITHMETIC:
            raise _unsupported(f"np.{name}")
        return self._arithmetic(name, numbers, max(kind, _ARITHMETIC[name]))

    def overwrite(self, target: Any, result: "Symbol") -> "Symbol":
        """Put a result in the `out` of a ufunc, which is also how `+=` and its like change an array."""
        is_vector = isinstance(target, Vector) or (isinstance(target, np.ndarray) and target.size > 1)
        if is_vector and not isinstance(result, Vector):
            result = self.symbol([result] * self.dimensions)
        if isinstance(target, Symbol):
            if isinstance(result, Vector) and not is_vector:
                raise InputError("a vector does not fit in `out`, which is one number")
            if target.kind > result.kind:
                result = self.write("positive", self.number(result), kind=target.kind)
            vars(target).update(vars(result))
            return target
        if target.dtype == object:
            for place, part in zip(np.ndindex(target.shape), result if is_vector else [result], strict=True):
                target[place] = part
        elif target.dtype.kind == "f" and target.flags.writeable:
            # A plain array cannot hold the result. It holds NaN for now, which shows up any other name for it.
            self._overwritten.append((target, target.copy(), _users_line()))
            target[...] = np.nan
        return result

    def _plain_number(self, value: Any) -> "Symbol":
        if type(value) is int and value == 0:
            return self.write("zero", kind=Kind.INTEGER)
        if math.isnan(value):
            if self._overwritten:
                raise InputError(
                    f"this uses a plain array that line {self._overwritten[-1][2].number} changed in place, which a "
                    "pair model cannot follow; write `a = a + b` there, and return the new value"
                )
            return self.write("nan")
        kind = Kind.FLOAT
        if not isinstance(value, float) and isinstance(value, Integral):
            kind = Kind.BOOL if isinstance(value, bool) else Kind.INTEGER
        self.coefficients.append(float(value))
        return self.write("coefficient", kind=kind, detail=len(self.coefficients) - 1)

    def _arithmetic(self, name: str, numbers: Sequence["Symbol"], kind: Kind) -> "Symbol":
        scalars = [each for each in numbers if not isinstance(each, Vector)]
        if name in ("add", "subtract") and len(scalars) == 1 and scalars[0].is_random:
            raise InputError("one random number would go to every axis; use random.direction(), or size=p.dimensions")
        if name == "divide" and isinstance(numbers[0], Vector) and scalars:  # one division serves all the axes
            return self.write("multiply", numbers[0], self.write("reciprocal", numbers[1]))
        if name in _SERIES and not scalars:
            return self.symbol([self.write(name, part) for part in numbers[0]])
        result = self.write(name, *numbers, kind=kind)
        if name in ("floor_divide", "remainder") and kind == Kind.INTEGER:  # NumPy's whole numbers have no NaN
            return _where(self, numbers[1], result, 0)
        return result

    def _bitwise(self, name: str, symbols: Sequence["Symbol"], kind: Kind) -> "Symbol":
        """On whole numbers, such as `~True`, which in Python is -2."""
        if kind == Kind.FLOAT:
            raise InputError(
                "& | ^ and ~ take conditions, not numbers; put brackets round each, as in (a < b) & (c > 0)"
            )
        return self.write(name, *[self.number(each) for each in symbols], kind=Kind.INTEGER)

    def _power(self, base: Any, exponent: Any, as_float: bool) -> "Symbol":
        """Small whole and half powers are multiplied out, which is many times faster than the system's `pow`."""
        base = self.number(base)
        size = abs(float(exponent)) if isinstance(exponent, Real) else math.inf
        if size > _LARGEST_MULTIPLIED_POWER or 2 * size % 1:
            exponent = self.number(exponent)
            kind = Kind.FLOAT if as_float else max(base.kind, exponent.kind, Kind.INTEGER)
            return self.write("power", base, exponent, kind=kind)
        factors = [base] * int(size)
        if size % 1:
            factors.append(self.write("sqrt", base))
        product = factors[0] if factors else self.write("ones_like", base)
        for factor in factors[1:]:
            product = self.write("multiply", product, factor)
        if exponent < 0:
            return self.write("reciprocal", product)
        stays_whole = isinstance(exponent, Integral) and not as_float
        return self.write("positive", product, kind=max(base.kind, Kind.INTEGER if stays_whole else Kind.FLOAT))


# NumPy's functions that are not ufuncs. Each takes only the arguments whose meaning it keeps.


def _refuse_options(function: str, options: dict[str, Any]) -> None:
    for name, value in options.items():
        is_default = value is None or (name == "dtype" and np.dtype(value) == float)
        if not is_default:
            raise _unsupported(f"{function} with {name}=")


def _check_axis(function: str, axis: Any) -> None:
    """A vector's one axis is 0 for one particle, and 1 in an array of particles."""
    if axis not in (None, -1, 0, 1, (-1,), (0,), (1,)):
        raise InputError(f"{function} in a pair model goes over the parts of one vector, so it has no axis {axis}")


def _where(listing: Listing, condition: Any, chosen: Any, otherwise: Any) -> "Symbol":
    choices = listing.number(chosen), listing.number(otherwise)
    return listing.write("where", listing.condition(condition), *choices, kind=max(each.kind for each in choices))


def _sum(
    listing: Listing,
    a: Any,
    axis: Any = None,
    dtype: Any = None,
    out: Any = None,
    keepdims: bool = False,
    **options: Any,
) -> "Symbol":
    _check_axis("sum", axis)
    _refuse_options("sum", {"dtype": dtype, "out": out, **options})
    value = listing.number(a)
    kind = Kind.FLOAT if dtype else max(value.kind, Kind.INTEGER)
    if not isinstance(value, Vector):
        return listing.write("positive", value, kind=kind)
    total, *others = value
    for part in others:
        total = listing.write("add", total, part, kind=kind)
    return total


def _dot(listing: Listing, a: Any, b: Any, out: Any = None) -> "Symbol":
    _refuse_options("np.dot", {"out": out})
    a, b = listing.number(a), listing.number(b)
    if not (isinstance(a, Vector) and isinstance(b, Vector)):
        return a * b
    total = (a * b).sum()
    return listing.condition(total) if a.kind == b.kind == Kind.BOOL else total


def _cross(listing: Listing, a: Any, b: Any, axis: Any = None, **options: Any) -> "Symbol":
    _check_axis("np.cross", axis)
    _refuse_options("np.cross", options)
    a, b = list(listing.number(a)), list(listing.number(b))
    if listing.dimensions == 2:
        return a[0] * b[1] - a[1] * b[0]
    return listing.symbol([a[i] * b[j] - a[j] * b[i] for i, j in ((1, 2), (2, 0), (0, 1))])


def _norm(listing: Listing, x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> "Symbol":
    _check_axis("np.linalg.norm", axis)
    x = listing.number(x)
    if ord is None or ord == 2:
        return listing.ufunc("sqrt", (x * x).sum())
    if not (isinstance(ord, Real) and isinstance(x, Vector)) or ord in (0, -math.inf):
        raise _unsupported(f"np.linalg.norm with ord={ord!r}")
    sizes = listing.ufunc("fabs", x)
    if ord != math.inf:
        return (sizes**ord).sum() ** (1 / ord)
    largest, *others = sizes
    for size in others:
        largest = listing.ufunc("maximum", largest, size)
    return largest


def _clip(listing: Listing, a: Any, a_min: Any = None, a_max: Any = None, out: Any = None, **options: Any) -> "Symbol":
    low, high = options.pop("min", a_min), options.pop("max", a_max)
    _refuse_options("np.clip", options)
    value = listing.ufunc("positive", a) if low is None else listing.ufunc("maximum", a, low)
    if high is not None:
        value = listing.ufunc("minimum", value, high)
    return value if out is None else listing.overwrite(out, value)


def _zeros_like(listing: Listing, a: Any, dtype: Any = None, **options: Any) -> "Symbol":
    _refuse_options("np.zeros_like", {"dtype": dtype, **options})
    value = listing.number(a)
    return listing.write("zeros_like", value, kind=Kind.FLOAT if dtype else value.kind)


_FUNCTIONS: dict[Any, Callable[..., "Symbol"]] = {
    np.where: _where,
    np.sum: _sum,
    np.dot: _dot,
    np.cross: _cross,
    np.linalg.cross: _cross,
    np.linalg.norm: _norm,
    np.clip: _clip,
    np.zeros_like: _zeros_like,
}


class Symbol(np.lib.mixins.NDArrayOperatorsMixin):
    """The result of entry `index` of a listing.

    A condition is held either as a mask, which lanes choose by, or as the number 1 or 0.
    """

    replaced_at: Line | None = None  # where `+=` or its like gave this number's name to another

    def __init__(self, listing: Listing, index: int, kind: Kind, is_mask: bool, is_random: bool) -> None:
        self.listing = listing
        self.index = index
        self.kind = kind
        self.is_mask = is_mask
        self.is_random = is_random

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *operands: Any, out: Any = None, where: Any = True, **options: Any
    ) -> "Symbol":
        name = ufunc.__name__
        if method != "__call__":
            raise _unsupported(f"np.{name}.{method}")
        if vars(np).get(name) is not ufunc:
            raise _unsupported(name)
        _refuse_options(f"np.{name}", options)
        if options.get("dtype"):
            operands = tuple(self.listing.write("positive", self.listing.number(each)) for each in operands)
        result = self.listing.ufunc(name, *operands)
        if where is not True:
            if out is None:
                raise InputError(f"np.{name} with where= needs out=, or its other values are undefined")
            result = _where(self.listing, where, result, out[0])
        return result if out is None else self.listing.overwrite(out[0], result)

    def __array_function__(self, function: Any, kinds: Any, arguments: Any, options: Any) -> "Symbol":
        if function not in _FUNCTIONS:
            raise _unsupported(f"np.{function.__name__}")
        return _FUNCTIONS[function](self.listing, *arguments, **options)

    def sum(self, *arguments: Any, **options: Any) -> "Symbol":
        """Return the sum of a vector's parts."""
        return _sum(self.listing, self, *arguments, **options)

    def copy(self) -> "Symbol":
        """Return the same value, which later changes in place leave alone."""
        return type(self)(self.listing, self.index, self.kind, self.is_mask, self.is_random)

    def __iter__(self) -> Iterator["Symbol"]:
        raise InputError("this is one number for each particle, and has no parts")

    def __bool__(self) -> bool:
        raise InputError(
            "a pair model cannot ask whether a particle's value is true. In place of `if`, `min` and `max`, use "
            "where(condition, a, b), minimum and maximum from flocksweep.vectors; join comparisons as (a < b) & (b < c)"
        )

    def __float__(self) -> float:
        raise InputError("a particle's value is no plain number; in place of `math`, use flocksweep.vectors")

    def __index__(self) -> int:
        raise InputError("a particle's value cannot be an index; use where(condition, a, b), or make it a trait")


def _replacing(ufunc: np.ufunc) -> Any:
    def operator(self: Symbol, other: Any) -> Symbol:
        result = ufunc(self, other)
        self.replaced_at = _users_line()
        return result

    return operator


class Number(Symbol):
    """A number, or a condition, for each particle. As with NumPy's scalars, `+=` makes a new one."""

    __iadd__ = _replacing(np.add)
    __isub__ = _replacing(np.subtract)
    __imul__ = _replacing(np.multiply)
    __itruediv__ = _replacing(np.divide)
    __ifloordiv__ = _replacing(np.floor_divide)
    __imod__ = _replacing(np.remainder)
    __ipow__ = _replacing(np.power)
    __iand__ = _replacing(np.bitwise_and)
    __ior__ = _replacing(np.bitwise_or)
    __ixor__ = _replacing(np.bitwise_xor)

    def __repr__(self) -> str:
        return "<a number for each particle>"


class Vector(Symbol):
    """A vector for each particle. As with NumPy's arrays, `+=` changes it under all its names."""

    def __getitem__(self, key: Any) -> Symbol:
        dimensions = self.listing.dimensions
        axis = key
        if isinstance(key, tuple) and key and all(each is ... or each == slice(None) for each in key[:-1]):
            axis = key[-1]  # as in v[:, 0], for an array of particles
        if isinstance(axis, bool) or not isinstance(axis, int | np.integer) or not -dimensions <= axis < dimensions:
            raise InputError(f"a vector in {dimensions}D has no part {key!r}")
        return self.listing.write(
            "component", self, kind=self.kind, is_vector=False, is_mask=self.is_mask, detail=int(axis % dimensions)
        )

    def __iter__(self) -> Iterator[Symbol]:
        return (self[axis] for axis in range(self.listing.dimensions))

    def __len__(self) -> int:
        return self.listing.dimensions

    def __matmul__(self, other: Any) -> Symbol:
        return self.listing.ufunc("matmul", self, other)

    __imatmul__ = __matmul__  # the result is a number, which cannot go in place

    def __repr__(self) -> str:
        return "<a vector for each particle>"


class Text:
    """A trait that is a word for each particle, held as the word's index in `words`. It can only be compared."""

    __array_ufunc__ = None  # NumPy's values then leave `==` to this class

    def __init__(self, name: str, index: Symbol, words: Sequence[str]) -> None:
        self.name = name
        self.index = index
        self.words = words

    def __eq__(self, other: object) -> Any:
        if isinstance(other, Text):
            return self.index == other.index
        if not isinstance(other, str):
            raise InputError(f"the trait '{self.name}' is a word, and cannot be compared with {other!r}")
        if other in self.words:
            return self.index == float(self.words.index(other))
        # This may be a slip, or a kind that has no members at this point of a study.
        self.index.listing.warn(
            f"no particle's {self.name} is '{other}' in this run; if that is a slip, {did_you_mean(other, self.words)}"
        )
        return self.index == -1.0

    def __ne__(self, other: object) -> Any:
        return ~(self == other)

    def __bool__(self) -> bool:
        raise InputError(f"the trait '{self.name}' is a word for each particle; compare it with == inside where(...)")
