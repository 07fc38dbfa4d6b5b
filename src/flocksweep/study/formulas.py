"""Small formulas over a table's columns, such as `inertia / attraction > 2 and pattern == 'mill'`.

A formula is parsed and its syntax tree is interpreted here. It is never run as Python code.
"""

import ast
import math
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import lru_cache, reduce
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator

from flocksweep.engine.parameters import Parameters
from flocksweep.support.errors import did_you_mean
from flocksweep.support.schema import SettingError

_CONSTANTS = {"pi": math.pi, "true": True, "false": False}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("abs", "cos", "exp", "isnan", "log", "round", "sin", "sqrt", "where")},
    "min": np.minimum,
    "max": np.maximum,
}


def _equal(left: Any, right: Any) -> Any:
    """Compare as `==` does, but allow for rounding error in numbers."""
    if all(np.asarray(side).dtype.kind in "fiu" for side in (left, right)):
        return np.isclose(left, right, rtol=1e-9, atol=0)
    return left == right


_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: np.divide,
    ast.Pow: np.float_power,
    ast.USub: operator.neg,
    ast.Not: np.logical_not,
    ast.And: np.logical_and,
    ast.Or: np.logical_or,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: _equal,
    ast.NotEq: lambda left, right: np.logical_not(_equal(left, right)),
    ast.In: lambda left, options: reduce(np.logical_or, (_equal(left, option) for option in options), False),
}
_NODES = (ast.BinOp, ast.UnaryOp, ast.BoolOp, ast.Compare, ast.Call, ast.Name, ast.Constant, ast.List, ast.Load)


@lru_cache(maxsize=1024)
def _parsed(text: str) -> ast.expr:
    try:
        tree = ast.parse(" ".join(text.split()), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise ValueError(f"'{text}' is not a formula; write, for example, inertia == 2 and pattern == 'mill'") from None
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and getattr(node.func, "id", None) not in _FUNCTIONS:
            raise ValueError(f"'{text}' calls an unknown function; choose from {', '.join(_FUNCTIONS)}")
        if not isinstance(node, (*_NODES, *_OPERATORS)):
            raise ValueError(f"'{text}' may hold only names, numbers, 'text', + - * / **, comparisons, and, or, not")
    return tree


def _well_formed(text: str) -> str:
    _parsed(text)
    return text


Formula = Annotated[str, BeforeValidator(str), AfterValidator(_well_formed)]


def names_in(text: str) -> set[str]:
    """Return the names of the columns and parameters that a formula uses."""
    return {node.id for node in ast.walk(_parsed(text)) if isinstance(node, ast.Name)} - {*_FUNCTIONS, *_CONSTANTS}


def unknown_name(text: str, known: Iterable[str]) -> str | None:
    """Return an error message if the formula uses a name that is not known, and otherwise None."""
    unknown = names_in(text) - set(known)
    if not unknown:
        return None
    name = min(unknown)
    return f"there is no column or parameter '{name}'; {did_you_mean(name, sorted(known))}"


def evaluate(text: str, columns: Mapping[str, Any]) -> Any:
    """Return the value of a formula, given a value or an array for each name in it."""

    def value(node: Any) -> Any:
        match node:
            case ast.Constant():
                return node.value
            case ast.Name():
                return _CONSTANTS[node.id] if node.id in _CONSTANTS else np.asarray(columns[node.id])
            case ast.List():
                return [value(item) for item in node.elts]
            case ast.Call(func=ast.Name(id=name)):
                return _FUNCTIONS[name](*map(value, node.args))
            case ast.UnaryOp():
                return _OPERATORS[type(node.op)](value(node.operand))
            case ast.BinOp():
                return _OPERATORS[type(node.op)](value(node.left), value(node.right))
            case ast.BoolOp():
                return reduce(_OPERATORS[type(node.op)], map(value, node.values))
        # What is left is a comparison, which may be a chain such as 1 < x < 2.
        sides = [value(side) for side in (node.left, *node.comparators)]
        tests = (_OPERATORS[type(op)](sides[index], sides[index + 1]) for index, op in enumerate(node.ops))
        return reduce(np.logical_and, tests)

    with np.errstate(all="ignore"):
        return value(_parsed(text))


def _true_and_false(node: ast.expr, columns: Mapping[str, Any]) -> tuple[Any, Any]:
    """Where a condition is true, and where it is false. A comparison with NaN is neither."""
    match node:
        case ast.UnaryOp(op=ast.Not()):
            is_true, is_false = _true_and_false(node.operand, columns)
            return is_false, is_true
        case ast.BoolOp():
            trues, falses = zip(*(_true_and_false(part, columns) for part in node.values), strict=True)
            if isinstance(node.op, ast.And):
                return reduce(np.logical_and, trues), reduce(np.logical_or, falses)
            return reduce(np.logical_or, trues), reduce(np.logical_and, falses)
    is_known = np.array(True)
    for side in (node.left, *node.comparators) if isinstance(node, ast.Compare) else (node,):
        if not isinstance(side, ast.List):
            values = np.asarray(evaluate(ast.unparse(side), columns))
            if values.dtype.kind == "f":
                is_known = is_known & ~np.isnan(values)
    holds = np.asarray(evaluate(ast.unparse(node), columns)).astype(bool)
    return holds & is_known, ~holds & is_known


def truth(text: str, columns: Mapping[str, Any]) -> tuple[Any, Any]:
    """Return where a condition holds, and where a NaN leaves it undecided.

    If x is NaN, then `x > 1` and `not x > 1` are both undecided, but `x > 1 or true` holds.
    """
    is_true, is_false = _true_and_false(_parsed(text), columns)
    return is_true, ~(is_true | is_false)


def compared_texts(text: str) -> Iterator[tuple[str, str]]:
    """Yield each name that a formula compares with a text, and that text, as from `pattern in ['mill', 'swarm']`."""
    for node in ast.walk(_parsed(text)):
        if not isinstance(node, ast.Compare):
            continue
        for left, right in pairwise([node.left, *node.comparators]):
            name, other = (left, right) if isinstance(left, ast.Name) else (right, left)
            for option in other.elts if isinstance(other, ast.List) else [other]:
                if isinstance(name, ast.Name) and isinstance(option, ast.Constant) and isinstance(option.value, str):
                    yield name.id, option.value


def in_order(formulas: Mapping[str, str]) -> list[str]:
    """Return the names of derived parameters, each after those that its formula uses."""
    needs = {name: sorted(names_in(formulas[name]) & set(formulas)) for name in sorted(formulas)}
    try:
        return list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        cycle = error.args[1]
        raise SettingError(["derived", cycle[0]], f"is defined by itself: {' from '.join(cycle[::-1])}") from None


def with_derived(given: dict[str, Any], formulas: Mapping[str, str], kind: type[Parameters]) -> dict[str, Any]:
    """Return the given values together with the derived ones.

    A formula may use the given values, the defaults of the model's parameters `kind`, and the other formulas.
    """
    given = dict(given)
    for name in in_order(formulas):
        try:
            value = np.asarray(evaluate(formulas[name], _with_defaults(given, kind))).item()
        except (TypeError, ValueError):
            raise SettingError([name], f"'{formulas[name]}' needs a number for each name in it") from None
        if isinstance(value, float):
            if not math.isfinite(value):
                at = ", ".join(f"{key} = {given[key]}" for key in sorted(names_in(formulas[name]) & set(given)))
                raise SettingError([name], f"'{formulas[name]}' is {value} at {at}")
            value = float(f"{value:.15g}")  # so that 0.1 * 3 is 0.3, and 4 * sqrt(50) ** 2 a whole number
            if name in kind.model_fields and kind.model_fields[name].annotation is int and not value.is_integer():
                raise SettingError([name], f"needs a whole number, not {value:g}; write round({formulas[name]})")
        given[name] = value
    return given


def _with_defaults(given: dict[str, Any], kind: type[Parameters]) -> dict[str, Any]:
    values = dict(given)
    for name, field in kind.model_fields.items():
        if name not in values:
            values[name] = field.get_default(call_default_factory=True, validated_data=values)
    return values | {name: values[name] or values["box"] for name in kind.other_sides()}
