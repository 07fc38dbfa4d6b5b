"""Parameters that are formulas of others."""

import math
from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from flocksweep.engine.parameters import Parameters
from flocksweep.study.expressions import evaluate, names_in
from flocksweep.support.schema import SettingError


def in_order(formulas: Mapping[str, str]) -> list[str]:
    """The derived names, each after those that it needs."""
    needs = {name: sorted(names_in(formulas[name]) & set(formulas)) for name in sorted(formulas)}
    try:
        return list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        circle = error.args[1]
        raise SettingError(["derived", circle[0]], f"is defined by itself: {' from '.join(circle[::-1])}") from None


def with_derived(given: dict[str, Any], formulas: Mapping[str, str], kind: type[Parameters]) -> dict[str, Any]:
    """A formula may use what is given, the model's defaults, and the other formulas."""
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
    return values
