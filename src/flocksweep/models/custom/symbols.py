"""Stand-ins for a particle's values. Arithmetic on them writes the same arithmetic, on lanes, into a `Listing`.

So a pair model's functions run once as ordinary Python, with Python's own errors, and only the listing is compiled.
Plain numbers go in as numbered coefficients: other parameters need no other machine code.
"""

import math
from collections.abc import Callable
from difflib import get_close_matches
from numbers import Real
from typing import Any

import numpy as np

from flocksweep.support.errors import InputError

_ARITHMETIC = {
    "add": "{} + {}",
    "subtract": "{} - {}",
    "multiply": "{} * {}",
    "negative": "-{}",
    "positive": "{}",
    "absolute": "abs({})",
    "fabs": "abs({})",
    "square": "{0} * {0}",
    "sqrt": "sqrt({})",
    "floor": "floor({})",
    "ceil": "-floor(-{})",
    "rint": "rint({})",
    "floor_divide": "floor({} / {})",
    "remainder": "{0} - {1} * floor({0} / {1})",
    "minimum": "where({1} < {0}, {1}, {0})",
    "maximum": "where({1} > {0}, {1}, {0})",
    "sign": "where({0} > 0, zero + 1, where({0} < 0, zero - 1, {0}))",
    "hypot": "sqrt({0} * {0} + {1} * {1})",
    "radians": f"{{}} * {math.pi / 180}",
    "deg2rad": f"{{}} * {math.pi / 180}",
    "arctan2": "{precision}(atan2(double({}), double({})))",
    **{
        name: f"{{precision}}({name.replace('arc', 'a')}(double({{}})))"
        for name in ("tan", "tanh", "arcsin", "arccos", "arctan")
    },
}
# The engine's series take one number for each particle.
_SERIES = {
    "exp": "{precision}(exp(single({})))",
    "log": "where({0} > 0, {precision}(log(single({0}))), sqrt({0}) - 1 / zero)",
    "cos": f"{{precision}}(cos_sin(part_turn({{}} * {1 / math.tau}))[0])",
    "sin": f"{{precision}}(cos_sin(part_turn({{}} * {1 / math.tau}))[1])",
}
_COMPARISONS = {
    "less": "<",
    "less_equal": "<=",
    "greater": ">",
    "greater_equal": ">=",
    "equal": "==",
    "not_equal": "!=",
}
_LOGIC = {
    f"{kind}_{name}": f"{{}} {sign} {{}}"
    for kind in ("logical", "bitwise")
    for name, sign in (("and", "&"), ("or", "|"), ("xor", "^"))
} | {"invert": "~{}", "logical_not": "~{}"}
_LARGEST_MULTIPLIED_POWER = 16


class Listing:
    """The lines of one compiled function, in `single` or `double` precision. Listings may share coefficients."""

    def __init__(self, precision: str, dimensions: int, coefficients: list[float]) -> None:
        self.precision, self.dimensions, self.coefficients = precision, dimensions, coefficients
        self.lines: list[str] = []

    def write(self, code: str, is_vector: bool = False, is_condition: bool = False) -> "Symbol":
        name = f"v{len(self.lines)}"
        self.lines.append(f"{name} = {code}")
        return (Vector if is_vector else Symbol)(self, name, is_condition)

    def apply(self, template: str, *operands: "Symbol", is_condition: bool = False) -> "Symbol":
        code = template.format(*(each.name for each in operands), precision=self.precision)
        result = self.write(code, any(isinstance(each, Vector) for each in operands), is_condition)
        result.is_random = any(each.is_random for each in operands)
        return result

    def symbol(self, value: Any) -> "Symbol":
        if isinstance(value, Symbol):
            if value.listing is not self:
                raise InputError("a value was kept from another call; sense can pass values on only by returning them")
            return value
        if isinstance(value, np.ndarray | np.generic):
            return self.symbol(value.tolist())
        if isinstance(value, Real):
            if type(value) is int and value == 0:
                return Symbol(self, "zero")
            self.coefficients.append(float(value))
            return self.write(f"filled_like(zero, p.k{len(self.coefficients) - 1})")
        if not isinstance(value, list | tuple):
            raise InputError(f"expected a number or a vector, not {value!r}")
        parts = [self.number(part) for part in value]
        if len(parts) != self.dimensions or any(isinstance(part, Vector) for part in parts):
            raise InputError(f"a vector in {self.dimensions}D needs {self.dimensions} numbers, not these {len(parts)}")
        return self.write(f"vector_like(like, {', '.join(part.name for part in (*parts, parts[0])[:3])})", True)

    def number(self, value: Any) -> "Symbol":
        value = self.symbol(value)
        return self.apply("where({}, zero + 1, zero)", value) if value.is_condition else value

    def condition(self, value: Any) -> "Symbol":
        value = self.symbol(value)
        return value if value.is_condition else self.apply("{} != 0", value, is_condition=True)

    def _power(self, base: "Symbol", exponent: Any) -> "Symbol":
        size = abs(float(exponent)) if isinstance(exponent, Real) else math.inf
        if size > _LARGEST_MULTIPLIED_POWER or 2 * size % 1:
            return self.apply("{precision}(power(double({}), double({})))", base, self.number(exponent))
        whole, half = divmod(size, 1)
        product = " * ".join(["{0}"] * int(whole) + ["sqrt({0})"] * bool(half)) or "zeros_like({0}) + 1"
        return self.apply(f"1 / ({product})" if exponent < 0 else product, base)

    def ufunc(self, name: str, *operands: Any) -> "Symbol":
        if name in _LOGIC:
            return self.apply(_LOGIC[name], *map(self.condition, operands), is_condition=True)
        if name in ("power", "float_power"):
            return self._power(self.number(operands[0]), operands[1])
        numbers = [self.number(each) for each in operands]
        if (
            name in ("add", "subtract")
            and sum(isinstance(each, Vector) for each in numbers) == 1
            and any(each.is_random and not isinstance(each, Vector) for each in numbers)
        ):
            raise InputError("one random number would go to every axis; use random.direction(), or size=p.dimensions")
        if name in _COMPARISONS:
            return self.apply(f"{{}} {_COMPARISONS[name]} {{}}", *numbers, is_condition=True)
        if name == "divide":  # one division serves all the axes
            shared = isinstance(numbers[0], Vector) and not isinstance(numbers[1], Vector)
            return self.apply("{} * (1 / {})" if shared else "{} / {}", *numbers)
        if name == "matmul":
            return (numbers[0] * numbers[1]).sum()
        if name in _SERIES and isinstance(numbers[0], Vector):
            return self.symbol([self.ufunc(name, part) for part in numbers[0]])
        if not (template := _ARITHMETIC.get(name) or _SERIES.get(name)):
            raise InputError(_unsupported(name))
        return self.apply(template, *numbers)


def _unsupported(name: str) -> str:
    return f"a pair model cannot use np.{name} on a particle's value; use flocksweep.vectors, or write a step_model"


def _where(listing: Listing, condition: Any, chosen: Any, otherwise: Any) -> "Symbol":
    return listing.apply("where({}, {}, {})", listing.condition(condition), *map(listing.number, (chosen, otherwise)))


def _cross(listing: Listing, *vectors: Any) -> "Symbol":
    a, b = (list(listing.number(each)) for each in vectors)
    turns = [a[i] * b[j] - a[j] * b[i] for i, j in ((1, 2), (2, 0), (0, 1))[2 * (listing.dimensions == 2) :]]
    return turns[0] if len(turns) == 1 else listing.symbol(turns)


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "where": _where,
    "cross": _cross,
    "sum": lambda listing, value, *_, **__: value.sum(),
    "dot": lambda listing, left, right: listing.ufunc("matmul", left, right),
    "norm": lambda listing, value, axis=None, keepdims=False: np.sqrt((value * value).sum()),
    "clip": lambda listing, value, low, high: listing.ufunc("minimum", listing.ufunc("maximum", value, low), high),
    "zeros_like": lambda listing, value: listing.apply("zeros_like({})", listing.number(value)),
}


class Symbol(np.lib.mixins.NDArrayOperatorsMixin):
    """A number, or a condition, for each particle."""

    is_random = False

    def __init__(self, listing: Listing, name: str, is_condition: bool = False) -> None:
        self.listing, self.name, self.is_condition = listing, name, is_condition

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> "Symbol":
        if method != "__call__":
            raise InputError(_unsupported(f"{ufunc.__name__}.{method}"))
        return self.listing.ufunc(ufunc.__name__, *operands)  # `a += b` comes with `out`, and only rebinds a

    def __array_function__(self, function: Any, kinds: Any, arguments: Any, options: Any) -> "Symbol":
        if function.__name__ not in _FUNCTIONS:
            raise InputError(_unsupported(function.__name__))
        return _FUNCTIONS[function.__name__](self.listing, *arguments, **options)

    def sum(self, *_: Any, **__: Any) -> "Symbol":
        """Over the axes."""
        parts = self.listing.number(self)
        return self.listing.write(" + ".join(each.name for each in parts)) if isinstance(parts, Vector) else parts

    def __iter__(self) -> Any:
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

    def __repr__(self) -> str:
        return f"<a {'vector' if isinstance(self, Vector) else 'number'} for each particle>"


class Vector(Symbol):
    """A vector for each particle."""

    def __getitem__(self, axis: Any) -> Symbol:
        axis = axis[-1] if isinstance(axis, tuple) else axis
        if not (isinstance(axis, int) and -self.listing.dimensions <= axis < self.listing.dimensions):
            raise InputError(f"a vector in {self.listing.dimensions}D has no part {axis!r}")
        return self.listing.write(f"component({self.name}, {axis % self.listing.dimensions})", False, self.is_condition)

    def __iter__(self) -> Any:
        return map(self.__getitem__, range(self.listing.dimensions))


class Text:
    """A trait that is a word for each particle, held as its place among `words`. It can only be compared."""

    def __init__(self, place: Symbol, words: list[str]) -> None:
        self.place, self.words = place, words

    def __eq__(self, other: object) -> Any:
        if isinstance(other, Text):
            return self.place == other.place
        # A word that no one has may be a kind without members. One that is all but another's is a slip.
        close = get_close_matches(str(other).lower(), [word.lower() for word in self.words], 1, 0.85)
        if other not in self.words and close and not any(map(str.isdigit, str(other))):
            raise InputError(f"no particle is '{other}'; choose from {', '.join(self.words)}")
        return self.place == float(self.words.index(other) if other in self.words else -1)

    def __ne__(self, other: object) -> Any:
        return ~(self == other)
