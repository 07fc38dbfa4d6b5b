"""Taking a pair model's steps in compiled lanes."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import groupby
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from flocksweep.engine.boundaries import Obstacles, Space, space_of
from flocksweep.engine.flock import Indices
from flocksweep.engine.history import RecordedTraits
from flocksweep.engine.loop import LaneState, LaneStepper, RampTable, RampValues, Schedule, State
from flocksweep.engine.obstacles import out_of_obstacles, shape_table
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


def _as_trait(numbers: Floats, kind: Kind, shape: tuple[int, ...]) -> np.ndarray:
    """Rows of the memory, as (rows, frames, n), in the shape (frames, *shape) and the type of their trait."""
    values = np.moveaxis(numbers, 0, -1).reshape(-1, *shape)
    if kind == Kind.FLOAT or not (np.abs(values) < 2.0**63).all():
        return values
    return values.astype(bool if kind == Kind.BOOL else np.int64)


class _Traced(NamedTuple):
    """What the user's functions and the parameters give, for one set of parameters."""

    trace: Trace
    space: Space
    radius: float
    time_step: float

    @property
    def width(self) -> float:
        """The longest side of the box or walls, or 0 in open space."""
        return max(self.space.sides, default=0.0)


class _Setting(NamedTuple):
    """What the compiled rule needs for one set of parameters."""

    traced: _Traced
    record: list[float]  # the values of `tracing.record_type`
    trusted: list[TrustedSizes] | None  # None if the rule needs no guard

    @property
    def rule_key(self) -> tuple[Program, bool]:
        """The arguments of `rule_from`."""
        return self.traced.trace.program, self.trusted is not None

    @property
    def part_key(self) -> Any:
        """What stays the same during one call of the compiled loop. It can move walls, but no obstacles."""
        return self.rule_key, self.traced.space if self.traced.space.obstacles else None


class PairStepper(LaneStepper):
    """The `Stepper` of a pair model, whose traits lie in the flock's memory."""

    def __init__(
        self,
        sense: Callable[..., Any],
        steer: Callable[..., Any],
        obstacles: Obstacles | None,
        params: Any,
        state: State,
        threads: int,
        cell_list: bool | None,
    ) -> None:
        self._sense = sense
        self._steer = steer
        self._obstacles = obstacles
        self._first_params = params
        self._layout, memory = _laid_out(state.traits, params)
        before = LaneState(*(state.internal_state or (np.arange(params.n), memory)))
        before = before._replace(memory=memory[:, before.ids])  # the user may have edited the trajectory's traits
        super().__init__(None, _radius, memory, params, state._replace(internal_state=before), threads, cell_list)
        if problem := super()._precision_problem(params):
            raise InputError(problem)
        # A trait that is not finite at the start means it, as an infinite mass does. In any other, that is a failure.
        self._finite_at_first = [name for name, trait in self._layout.items() if np.isfinite(memory[trait.rows]).all()]
        first = self._traced(params)
        self._space = first.space
        self.flock = self.flock._replace(watched_rows=self._rows_of([]), shapes=shape_table(first.space))
        self.begin_recording(0)
        self._probes = Probes(self.flock, self._start_spread)
        self._probed_sizes: dict[str, int] = {}
        self._trusted: dict[Any, list[TrustedSizes] | None] = {}
        self._along_ramp: dict[tuple[str, float], _Setting] = {}
        self._first_setting = self._latest_setting = self._setting(first)
        speed = np.abs(state.velocities).max()
        line = _line_that_reads_velocity(first.trace)
        if line and speed and not 1e6 * SMALLEST_SINGLE < speed < 1e-6 * LARGEST_SINGLE:
            raise InputError(f"{line}: sense cannot hold speeds of {speed:.3g}; choose units in which they are near 1")

    @property
    def changing_numbers(self) -> int:
        """How many numbers `steer` changes for each particle, beside its velocity."""
        return len(self._rows_of(self._first_setting.traced.trace.changed_kinds))

    def failure_cause(self) -> str | None:
        """Name the trait or the line of the user's code that gave NaN or infinity, if one did."""
        traced, step = self._latest_setting.traced, self.flock.info["failed_step"]
        if self.flock.info["ended"] and (cause := cause_of_nan(traced.trace, self.flock, traced.radius)):
            return f"{cause} in step {step}"
        for name, trait in self._layout.items():
            if np.isfinite(self.flock.memory[trait.rows, : self.flock.info["n"]]).all():
                continue
            if name in self._finite_at_first:
                return f"the trait '{name}' became NaN or infinite in step {step}"
            if self.flock.info["ended"]:
                return f"the trait '{name}' holds NaN or infinity; use a finite number, or a second trait as a flag"
        if not self.flock.info["ended"] and len(self.flock.watched_rows):
            return f"a trait was NaN or infinite in step {step}"
        return None

    # Traits that change

    def _rows_of(self, names: Iterable[str]) -> Indices:
        return np.array([row for name in names for row in self._layout[name].rows], np.int32)

    def begin_recording(self, frames: int) -> None:
        """Begin a trajectory of so many frames."""
        self._recorded_names: list[str] = []
        self._recorded = np.empty((0, frames, self._first_params.n))

    def _record_too(self, names: Iterable[str]) -> None:
        """Make room for traits that are about to change. In the frames so far, they had their present values."""
        new_names = [name for name in names if name not in self._recorded_names]
        if not new_names:
            return
        _, frames, n = self._recorded.shape
        rows = self._rows_of(new_names)
        present = np.empty((len(rows), 1, n))
        present[:, 0, self.flock.ids[:n]] = self.flock.memory[rows, :n]
        self._recorded = np.concatenate([self._recorded, np.broadcast_to(present, (len(rows), frames, n))])
        self._recorded_names += new_names
        watched = self._rows_of(name for name in self._recorded_names if name in self._finite_at_first)
        self.flock = self.flock._replace(watched_rows=watched)
        if not len(self.flock.seen_memory):
            self.flock = self.flock._replace(seen_memory=np.zeros(self.flock.memory.shape))

    def end_recording(self) -> RecordedTraits:
        """Hand over the traits that `steer` has changed during the trajectory."""
        history, first_row = {}, 0
        for name in self._recorded_names:
            rows, kind, _ = self._layout[name]
            history[name] = _as_trait(self._recorded[first_row:][: len(rows)], kind, np.shape(self.traits[name]))
            first_row += len(rows)
        self.traits = {**self.traits, **{name: values[-1].copy() for name, values in history.items()}}
        self.begin_recording(0)
        return RecordedTraits(history)

    def _lose_frames(self, schedule: Schedule, count: int) -> None:
        super()._lose_frames(schedule, count)
        self._recorded[:, schedule.first_frame :][:, : len(schedule.positions)][:, -count:] = np.nan

    # The rule for each set of parameters

    def _traced(self, params: Any) -> _Traced:
        space = space_of(params, self._obstacles)
        while True:
            traced = trace(self._sense, self._steer, params, self._layout, space)
            if not self._widen(traced.changed_kinds):
                return _Traced(traced, space, _radius(params) or math.inf, getattr(params, "time_step", 1.0))

    def _widen(self, kinds: Mapping[str, Kind]) -> bool:
        """Let a trait of whole numbers that is given fractions hold floats. Return whether any had to."""
        wider = {name: kind for name, kind in kinds.items() if kind > self._layout[name].kind}
        self._layout |= {name: self._layout[name]._replace(kind=kind) for name, kind in wider.items()}
        return bool(wider)

    def _setting(self, traced: _Traced) -> _Setting:
        for text in traced.trace.warnings:
            self._warn(text)
        record = [traced.radius, traced.time_step, *traced.trace.coefficients]
        # Values that agree to two digits share their checks, or a fine ramp would spend most of its time on them.
        key = (traced.trace.program, *[f"{value:.1e}" for value in (traced.width, *record)])
        if key not in self._trusted:
            self._trusted[key] = self._check(traced.trace, traced.width, traced.radius)
        for sizes in self._trusted[key] or ():
            record += sizes
        return _Setting(traced, record, self._trusted[key])

    def _check(self, traced: Trace, box: float, radius: float) -> list[TrustedSizes] | None:
        """Warn of a cut-off that has no effect, and return the sizes that a guard may trust, if one is needed."""
        leaves_some_out = radius < (box * math.sqrt(self._first_params.dimensions) or math.inf)
        if leaves_some_out and (line := self._probes.cut_off_beyond(traced, radius)):
            self._warn(f"{line}: this cut-off lies beyond `radius`, and no neighbour is sensed there; raise `radius`")
        if self._senses_large_integers(traced.program):
            return [TrustedSizes(least=math.inf)] * len(traced.program.sensed)
        return self._probes.trusted_sizes(traced, radius, box)

    def _senses_large_integers(self, program: Program) -> bool:
        sensed = {each.detail[1] for each in program.sense if each.name in ("trait", "changing_trait")}
        rows = [trait.rows for trait in self._layout.values() if trait.kind == Kind.INTEGER and trait.rows in sensed]
        return any(np.abs(self.flock.memory[each]).max() > _LARGEST_EXACT_SINGLE for each in rows)

    def _settings_along(self, ramp: RampValues) -> list[_Setting]:
        shared = _SHARED_TRACES[-1] if _SHARED_TRACES else {}
        subject = (self._sense, self._steer, self._obstacles, self._first_params, ramp.parameter, *self._layout.items())
        traces = shared.setdefault(subject, {})
        first = self._first_setting.traced.trace
        values = np.asarray(ramp.values).tolist()
        for value in values:
            if (ramp.parameter, value) in self._along_ramp:
                continue
            if value not in traces:
                traced = self._traced(self._first_params.model_copy(update={ramp.parameter: value}))
                if traced.trace.program == first.program:  # keep one copy
                    _, coefficients, _, _, warnings, kinds = traced.trace
                    same = first._replace(coefficients=coefficients, warnings=warnings, changed_kinds=kinds)
                    traced = traced._replace(trace=same)
                traces[value] = traced
            self._widen(traces[value].trace.changed_kinds)  # another run may have made the trace
            self._along_ramp[ramp.parameter, value] = self._setting(traces[value])
        return [self._along_ramp[ramp.parameter, value] for value in values]

    # Taking steps

    def _change_obstacles(self, space: Space) -> None:
        """Move aside whoever the obstacles will cover, once the compiled loop has stretched the box to these sides."""
        if space == self._space or not (space.obstacles or self._space.obstacles):
            return
        self._space = space
        self.flock = self.flock._replace(shapes=shape_table(space))
        stretch = np.divide(space.sides, self.flock.info["sides"][: space.dimensions]) if space.sides else 1.0
        covered = stretch * np.column_stack(self.flock.position)[: self.flock.info["n"]]
        free = out_of_obstacles(covered, space)
        moved = np.flatnonzero((free != covered).any(axis=1))
        for row, values in zip(self.flock.position, (free / stretch)[moved].T, strict=True):
            row[moved] = values

    def _take_steps(self, params: Any, schedule: Schedule, ramp: RampValues | None, until: int) -> None:
        sides = np.empty((0, 1))
        if ramp:
            settings = self._settings_along(ramp)
            sides = self._sides_along(params, ramp)
            hold = max(schedule.hold, 1)
        else:
            settings = [self._first_setting if params is self._first_params else self._setting(self._traced(params))]
            hold = max(until - schedule.first_step, 1)
        first_row = 0
        # An `if` on a ramped parameter may give parts of the schedule different rules.
        for _, group in groupby(settings, lambda each: each.part_key):
            part = list(group)
            rows = slice(first_row, first_row + len(part))
            first_row = rows.stop
            last = min(schedule.first_step + rows.stop * hold, until)
            if self.step <= last and not self.flock.info["ended"]:
                records = np.array([each.record for each in part])
                first = schedule.first_step + rows.start * hold
                table = RampTable(first, records if ramp else records[:0], records[0].copy(), sides[rows])
                self._take_part(part[0], schedule, table, last)
        self._latest_setting = settings[max(self.step - 1 - schedule.first_step, 0) // hold]

    def _take_part(self, setting: _Setting, schedule: Schedule, table: RampTable, until: int) -> None:
        if self.step < until:
            self._change_obstacles(setting.traced.space)
        self._record_too(setting.traced.trace.changed_kinds)
        schedule = schedule._replace(recorded_rows=self._rows_of(self._recorded_names), memory=self._recorded)
        record = table.target.view(record_type(*setting.rule_key))
        self._run_rule(rule_from(*setting.rule_key), record, schedule, table, until)

    # The probes had the state of the start, which may since have left the range of single precision

    def _precision_problem(self, params: Any) -> str | None:
        return super()._precision_problem(params) or self._speed_problem() or self._trait_problem()

    def _trusted_now(self) -> list[TrustedSizes] | None:
        traced = self._latest_setting.traced
        return Probes(self.flock, self._start_spread).trusted_sizes(traced.trace, traced.radius, traced.width)

    def _speed_problem(self) -> str | None:
        setting = self._latest_setting
        line = _line_that_reads_velocity(setting.traced.trace)
        if line is None:
            return None
        speeds = np.abs(self.flock.velocity)[:, : self.flock.info["n"]].max(axis=0)
        slowest = speeds[speeds > 0].min(initial=1)
        if slowest > 1e-15 or (setting.trusted is not None and slowest > SMALLEST_SINGLE) or not self._trusted_now():
            return None
        return f"{line}: speeds have fallen to {slowest:.3g}, which is too small for the single precision of sense"

    def _trait_problem(self) -> str | None:
        """Probe again whenever a trait that `sense` reads has changed its order of size."""
        setting = self._latest_setting
        traced = setting.traced.trace
        operations = zip(traced.program.sense, traced.sense_lines, strict=True)
        lines = {each.detail[1]: line for each, line in operations if each.name == "changing_trait"}
        for name, (rows, _, _) in self._layout.items():
            if rows not in lines:
                continue
            values = np.abs(self.flock.memory[rows, : self.flock.info["n"]])
            size = values[np.isfinite(values)].max(initial=0)
            order = math.frexp(size)[1] // 3
            if order == self._probed_sizes.get(name):
                continue
            self._probed_sizes[name] = order
            if _trusts_too_much(setting.trusted, self._trusted_now()):
                return (
                    f"{lines[rows]}: the trait '{name}' has reached {size:.3g}, and the single precision of sense no "
                    "longer suffices for it; keep it near 1, as by taking an angle modulo 2π"
                )
        return None


def _trusts_too_much(used: list[TrustedSizes] | None, needed: list[TrustedSizes] | None) -> bool:
    """Whether a guard, or the lack of one, lets through far more sums than it should."""
    if used is None or needed is None:
        return needed is not None
    return any(wanted.least > 1e3 * had.least for had, wanted in zip(used, needed, strict=True))
