"""Taking a pair model's steps in compiled lanes."""

import math
from collections.abc import Callable, Mapping
from functools import lru_cache
from itertools import groupby
from typing import Any

import numpy as np

from flocksweep.engine.loop import LaneStepper, RampTable, RampValues, Schedule, State
from flocksweep.models.custom.tracing import Trait, rule_from, trace
from flocksweep.support.errors import InputError
from flocksweep.trajectory import Floats

_TAKEN = ("position", "velocity", "offset", "distance")


def _laid_out(traits: Mapping[str, Any], params: Any) -> tuple[dict[str, Trait], Floats]:
    """Where each trait goes in the memory, and the memory."""
    arrays = {name: np.asarray(values) for name, values in traits.items()}
    arrays = {name: array.astype(str) if array.dtype == object else array for name, array in arrays.items()}
    words = sorted({word for array in arrays.values() if array.dtype.kind == "U" for word in np.unique(array).tolist()})
    layout: dict[str, Trait] = {}
    rows: list[Any] = []
    for name, array in arrays.items():
        if name in _TAKEN:
            raise InputError(f"every particle has a {name} already; rename that trait")
        if array.dtype.kind not in "biufU" or array.shape[1:] not in ((), (1,), (params.dimensions,)):
            raise InputError(f"in a pair model, trait '{name}' must be one number, word or vector for each particle")
        is_text = array.dtype.kind == "U"
        columns = (np.searchsorted(words, array) if is_text else array).reshape(params.n, -1).T
        layout[name] = Trait(range(len(rows), len(rows) + len(columns)), words if is_text else None)
        rows += list(columns)
    return layout, np.array(rows, np.float64).reshape(len(rows), params.n)


@lru_cache(maxsize=16)
def _shelf(*subject: Any) -> dict[float, tuple[str, list[float]]]:
    """The traces along a ramp, which all its replicates share."""
    return {}


class PairStepper(LaneStepper):
    def __init__(
        self,
        sense: Callable[..., Any],
        steer: Callable[..., Any],
        params: Any,
        state: State,
        threads: int,
        cell_list: bool | None,
    ) -> None:
        self._functions, self._first = (sense, steer), params
        self._layout, memory = _laid_out(state.traits, params)
        ids = state.internal_state[0] if state.internal_state else np.arange(params.n)
        super().__init__(None, memory, params, state._replace(internal_state=(ids, memory[:, ids])), threads, cell_list)
        self._as_begun = self._traced(params)

    def _traced(self, params: Any) -> tuple[str, list[float]]:
        """The source of the rule, and its record of parameters."""
        source, coefficients = trace(*self._functions, params, self._layout)
        known = params.box or 0.0, getattr(params, "radius", None) or math.inf, getattr(params, "time_step", 1.0)
        return source, [*known, *coefficients]

    def _along(self, ramp: RampValues) -> list[tuple[str, list[float]]]:
        source, record = self._as_begun
        shelf = _shelf(self._functions, self._first, ramp.parameter, source, tuple(record))
        for value in set(values := np.asarray(ramp.values).tolist()) - shelf.keys():
            its_source, its_record = self._traced(self._first.model_copy(update={ramp.parameter: value}))
            shelf[value] = source if its_source == source else its_source, its_record  # one copy of the text
        return [shelf[value] for value in values]

    def follow(self, params: Any, schedule: Schedule, ramp: RampValues | None, until: int) -> None:
        """An `if` on a ramped parameter may give parts of the schedule different rules."""
        traces = self._along(ramp) if ramp else [self._as_begun if params is self._first else self._traced(params)]
        first = schedule.first_step
        for source, alike in groupby(traces, lambda each: each[0]):
            values = np.array([record for _, record in alike])
            names = ["box", "radius", "time_step", *(f"k{index}" for index in range(values.shape[1] - 3))]
            target, last = values[0].copy(), first + len(values) * schedule.hold if ramp else until
            table = RampTable(first, values if ramp else values[:0], target, bool(ramp and ramp.parameter == "box"))
            if self.step <= min(last, until):
                self.take(rule_from(source), target.view([(n, "f8") for n in names]), schedule, table, min(last, until))
            first = last
