"""Taking a pair model's steps in compiled lanes."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from itertools import groupby
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from flocksweep.engine.loop import LaneState, LaneStepper, RampTable, RampValues, Schedule, State
from flocksweep.models.custom.probing import LARGEST_SINGLE, SMALLEST_SINGLE, Probes, TrustedSizes, cause_of_nan
from flocksweep.models.custom.symbols import Kind, Line
from flocksweep.models.custom.tracing import Program, Trace, Trait, record_type, rule_from, trace
from flocksweep.support.errors import InputError
from flocksweep.trajectory import Floats

_BUILT_IN = ("position", "velocity", "offset", "distance")
_KINDS = {"b": Kind.BOOL, "i": Kind.INTEGER, "u": Kind.INTEGER, "f": Kind.FLOAT, "U": Kind.INTEGER}
_LARGEST_EXACT_SINGLE = 2**24  # above it, neighbouring whole numbers are the same single
_SHARED_TRACES: list[dict[Any, Any]] = []  # one for each open `sharing_traces`, which worker threads see too


@contextmanager
def sharing_traces() -> Iterator[None]:
    """Within this, the runs of a ramp share the trace of each value, so the user's code and data must not change.

    No trace outlives the block, since a function may read any global variable, and a user may edit that.
    """
    _SHARED_TRACES.append({})
    try:
        yield
    finally:
        _SHARED_TRACES.pop()


def _as_numbers_or_words(values: Any) -> np.ndarray:
    array = np.asarray(values)
    if array.dtype != object:
        return array
    are_numbers = all(isinstance(each, Real | np.bool_) for each in array.flat)
    return np.array(array.tolist()) if are_numbers else array.astype(str)


def _laid_out(traits: Mapping[str, Any], params: Any) -> tuple[dict[str, Trait], Floats]:
    """Where each trait goes in the flock's memory, and that memory."""
    arrays = {name: _as_numbers_or_words(values) for name, values in traits.items()}
    texts = [array for array in arrays.values() if array.dtype.kind == "U"]
    words = tuple(sorted({word for array in texts for word in np.unique(array).tolist()}))
    layout: dict[str, Trait] = {}
    rows: list[Any] = []
    for name, array in arrays.items():
        if name in _BUILT_IN:
            raise InputError(f"every particle has a {name} already; rename that trait")
        if array.dtype.kind not in _KINDS or array.shape[1:] not in ((), (1,), (params.dimensions,)):
            raise InputError(f"in a pair model, trait '{name}' must be one number, word or vector for each particle")
        is_text = array.dtype.kind == "U"
        numbers = np.searchsorted(words, array) if is_text else array
        columns = numbers.reshape(params.n, -1).T
        its_rows = range(len(rows), len(rows) + len(columns))
        layout[name] = Trait(its_rows, _KINDS[array.dtype.kind], words if is_text else None)
        rows += list(columns)
    return layout, np.array(rows, np.float64).reshape(len(rows), params.n)


def _radius(params: Any) -> float | None:
    return getattr(params, "radius", None)


def _line_that_reads_velocity(traced: Trace) -> Line | None:
    for operation, line in zip(traced.program.sense, traced.sense_lines, strict=True):
        if operation.name == "input" and operation.detail[1] == "velocity":
            return line
    return None


class _Setting(NamedTuple):
    """What the compiled rule needs for one set of parameters."""

    trace: Trace
    record: list[float]  # the values of `tracing.record_type`
    is_guarded: bool


class PairStepper(LaneStepper):
    """The `Stepper` of a pair model, whose traits lie in the flock's memory."""

    def __init__(
        self,
        sense: Callable[..., Any],
        steer: Callable[..., Any],
        params: Any,
        state: State,
        threads: int,
        cell_list: bool | None,
    ) -> None:
        self._sense = sense
        self._steer = steer
        self._first_params = params
        self._layout, memory = _laid_out(state.traits, params)
        before = LaneState(*(state.internal_state or (np.arange(params.n), memory)))
        before = before._replace(memory=memory[:, before.ids])  # the user may have edited the trajectory's traits
        super().__init__(None, _radius, memory, params, state._replace(internal_state=before), threads, cell_list)
        if problem := super()._precision_problem(params):
            raise InputError(problem)
        self._probes = Probes(self.flock, self._start_spread)
        self._trusted: dict[Any, list[TrustedSizes] | None] = {}
        self._along_ramp: dict[tuple[str, float], _Setting] = {}
        self._first_setting = self._latest_setting = self._setting(*self._traced(params))
        speed = np.abs(state.velocities).max()
        line = _line_that_reads_velocity(self._first_setting.trace)
        if line and speed and not 1e6 * SMALLEST_SINGLE < speed < 1e-6 * LARGEST_SINGLE:
            raise InputError(f"{line}: sense cannot hold speeds of {speed:.3g}; choose units in which they are near 1")

    def failure_cause(self) -> str | None:
        """Name the trait or the line of the user's code that gave NaN or infinity, if one did."""
        if self.flock.info["ended"]:
            setting = self._latest_setting
            if cause := cause_of_nan(setting.trace, self.flock, radius=setting.record[1]):
                return f"{cause} in step {self.flock.info['failed_step']}"
        for name, trait in self._layout.items():
            if not np.isfinite(self.flock.memory[trait.rows]).all():
                return f"the trait '{name}' holds NaN or infinity; use a finite number, or a second trait as a flag"
        return None

    def _traced(self, params: Any) -> tuple[Trace, tuple[float, float, float]]:
        """The trace, and the box, radius and time step."""
        traced = trace(self._sense, self._steer, params, self._layout)
        return traced, (params.box or 0.0, _radius(params) or math.inf, getattr(params, "time_step", 1.0))

    def _setting(self, traced: Trace, engine_values: tuple[float, float, float]) -> _Setting:
        for text in traced.warnings:
            self._warn(text)
        record = [*engine_values, *traced.coefficients]
        # Values that agree to two digits share their checks, or a fine ramp would spend most of its time on them.
        key = (traced.program, *[f"{value:.1e}" for value in record])
        if key not in self._trusted:
            self._trusted[key] = self._check(traced, box=engine_values[0], radius=engine_values[1])
        trusted = self._trusted[key]
        for sizes in trusted or ():
            record += sizes
        return _Setting(traced, record, trusted is not None)

    def _check(self, traced: Trace, box: float, radius: float) -> list[TrustedSizes] | None:
        """Warn of a cut-off that has no effect, and return the sizes that a guard may trust, if one is needed."""
        leaves_some_out = radius < (box * math.sqrt(self._first_params.dimensions) or math.inf)
        if leaves_some_out and (line := self._probes.cut_off_beyond(traced, radius)):
            self._warn(f"{line}: this cut-off lies beyond `radius`, and no neighbour is sensed there; raise `radius`")
        if self._senses_large_integers(traced.program):
            return [TrustedSizes(least=math.inf)] * len(traced.program.sensed)
        return self._probes.trusted_sizes(traced, radius, box)

    def _senses_large_integers(self, program: Program) -> bool:
        sensed = {operation.detail[1] for operation in program.sense if operation.name == "trait"}
        rows = [trait.rows for trait in self._layout.values() if trait.kind == Kind.INTEGER and trait.rows in sensed]
        return any(np.abs(self.flock.memory[each]).max() > _LARGEST_EXACT_SINGLE for each in rows)

    def _settings_along(self, ramp: RampValues) -> list[_Setting]:
        shared = _SHARED_TRACES[-1] if _SHARED_TRACES else {}
        subject = (self._sense, self._steer, self._first_params, ramp.parameter, *self._layout.items())
        traces = shared.setdefault(subject, {})
        first_program = self._first_setting.trace.program
        values = np.asarray(ramp.values).tolist()
        for value in values:
            if (ramp.parameter, value) in self._along_ramp:
                continue
            if value not in traces:
                traced, engine_values = self._traced(self._first_params.model_copy(update={ramp.parameter: value}))
                if traced.program == first_program:  # keep one copy
                    traced = self._first_setting.trace._replace(
                        coefficients=traced.coefficients, warnings=traced.warnings
                    )
                traces[value] = traced, engine_values
            self._along_ramp[ramp.parameter, value] = self._setting(*traces[value])
        return [self._along_ramp[ramp.parameter, value] for value in values]

    def _take_steps(self, params: Any, schedule: Schedule, ramp: RampValues | None, until: int) -> None:
        if ramp:
            settings = self._settings_along(ramp)
            hold = max(schedule.hold, 1)
        else:
            setting = self._first_setting if params is self._first_params else self._setting(*self._traced(params))
            settings = [setting]
            hold = max(until - schedule.first_step, 1)
        first = schedule.first_step
        # An `if` on a ramped parameter may give parts of the schedule different rules.
        for rule_key, group in groupby(settings, lambda each: (each.trace.program, each.is_guarded)):
            records = np.array([each.record for each in group])
            last = first + len(records) * hold
            if self.step <= min(last, until) and not self.flock.info["ended"]:
                record = records[0].copy()
                resizes = ramp is not None and ramp.parameter == "box"
                table = RampTable(first, records if ramp else records[:0], record, resizes)
                self._run_rule(
                    rule_from(*rule_key), record.view(record_type(*rule_key)), schedule, table, min(last, until)
                )
            first = last
        self._latest_setting = settings[max(self.step - 1 - schedule.first_step, 0) // hold]

    def _precision_problem(self, params: Any) -> str | None:
        return super()._precision_problem(params) or self._speed_problem()

    def _speed_problem(self) -> str | None:
        """The probes had the speeds of the start. Friction, for example, may since have taken them out of range."""
        setting = self._latest_setting
        line = _line_that_reads_velocity(setting.trace)
        if line is None:
            return None
        speeds = np.abs(self.flock.velocity)[:, : self.flock.info["n"]].max(axis=0)
        slowest = speeds[speeds > 0].min(initial=1)
        if slowest > 1e-15 or (setting.is_guarded and slowest > SMALLEST_SINGLE):
            return None
        box, radius = setting.record[:2]
        if Probes(self.flock, self._start_spread).trusted_sizes(setting.trace, radius, box) is None:
            return None
        return f"{line}: speeds have fallen to {slowest:.3g}, which is too small for the single precision of sense"
