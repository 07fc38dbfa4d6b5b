"""One study: a model, the points at which to run it, and the schedule of each run."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

from pydantic import model_validator

from flocksweep.engine.model import Model
from flocksweep.engine.run import Start
from flocksweep.measures import CURVES, MEASURES
from flocksweep.models import custom_code, find_model
from flocksweep.models.custom.declared import custom_measure, custom_start
from flocksweep.models.custom.files import CustomCode, load_file, split_reference
from flocksweep.patterns.description_names import FEWEST_FRAMES
from flocksweep.study import limits
from flocksweep.study.categories import REGIME, SHIPPED, SHIPPED_PATTERN, Categories, regime_categories
from flocksweep.study.custom_patterns import PatternFunction, custom_categories, find_function
from flocksweep.study.design import ChosenRuns, Design
from flocksweep.study.formulas import in_order, names_in, unknown_name, with_derived
from flocksweep.study.keys import LABEL, FigureChoice, StudyKeys
from flocksweep.study.schedule import Segment, timeline_segments
from flocksweep.support.errors import InputError, did_you_mean
from flocksweep.support.schema import Key, SettingError, checked

__all__ = ["LABEL", "FigureChoice", "Study"]

_USUAL_STEPS = 10_000


@contextmanager
def _at_key(*key: str | int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise SettingError(key, str(error)) from None


class Study(StudyKeys):
    """A study's keys, checked against each other, and what follows from them."""

    def _named_parameters(self) -> list[tuple[Key, str]]:
        """Each name that the study gives a value to, with the key under which it stands."""
        named: list[tuple[Key, str]] = [(("params", name), name) for name in self.params]
        named += [(("grid", name), name) for name in self.grid]
        for index, point in enumerate(self.points or []):
            named += [(("points", index, name), name) for name in point if name != LABEL]
        if self.ramp:
            named.append((("ramp", "param"), self.ramp.param))
        if self.sample:
            named += [(("sample", "ranges", name), name) for name in self.sample.ranges]
        return named + [(("derived", name), name) for name in self.derived]

    @model_validator(mode="after")
    def _check_parameter_names(self) -> Self:
        kind, named = self.dynamics.parameters, self._named_parameters()
        for name, formula in self.derived.items():
            if complaint := unknown_name(formula, [*kind.model_fields, *(name for _, name in named)]):
                raise SettingError(["derived", name], complaint)
            if name in self.varied:
                raise SettingError(["derived", name], "is both varied and derived; keep it in one")
            if self.ramp and self.ramp.param in {name, *names_in(formula)}:
                raise SettingError(["derived", name], f"cannot follow the ramp of {self.ramp.param} within a run")
        in_order(self.derived)
        in_formulas, listed = self._names_in_formulas, set(self.grid).union(*self.points or [])
        for key, name in named:
            if name not in kind.model_fields and name not in in_formulas:
                raise SettingError(key, f"{self.dynamics.name} has no parameter '{name}'; {kind.suggestion_for(name)}")
            if key[0] == "points" and name in self.grid:
                raise SettingError(key, "is both in the grid and in the points; keep it in one")
            if key[0] == "sample" and name in listed:
                raise SettingError(key, "is both sampled and in the grid or the points; keep it in one")
        return self

    @model_validator(mode="after")
    def _check_schedule(self) -> Self:
        if self.ramp:
            name = self.ramp.param
            if name in self.axes:
                varied = "grid" if name in self.grid else "points or the sample"
                raise SettingError(["ramp", "param"], f"'{name}' is both in the {varied} and the ramp; keep it in one")
            if not self.dynamics.parameters.can_ramp(name):
                why = "it is no continuous number, or acts only at the start"
                cause = f"'{name}' cannot change during a run; put it in the grid ({why})"
                raise SettingError(["ramp", "param"], cause)
            if self.timeline:
                raise SettingError(["timeline"], "a ramp has its rows over time already; keep one of the two")
            return self
        for name, steps in (("window", self.window), ("timeline", self.timeline)):
            if steps and steps > self.plain_steps:
                cause = f"{steps:,} is above the {self.plain_steps:,} steps; lower it, or raise `steps`"
                raise SettingError([name], cause)
        if self.timeline and self.plain_steps // self.timeline > limits.MOST_SEGMENTS:
            raise SettingError(["timeline"], f"makes over {limits.MOST_SEGMENTS:,} rows a run; raise it")
        return self

    @model_validator(mode="after")
    def _check_discover(self) -> Self:
        if self.discover and self.most_frames < FEWEST_FRAMES:
            cause = f"needs at least {FEWEST_FRAMES} frames in the window, not {self.most_frames}"
            raise SettingError(["discover"], f"{cause}; raise `window` or `steps`, or lower `every`")
        return self

    # The model, and the user's code

    @cached_property
    def custom_code(self) -> CustomCode:
        """The user's code, as it was when the study was read. Later edits do not reach this study."""
        files = []
        for index, text in enumerate(self.measures):
            with _at_key("measures", index):
                if reference := split_reference(text):
                    files.append(load_file(reference[0]).path)
        if reference := split_reference(self.start or ""):
            files.append(reference[0])
        if self.pattern_function and self.pattern_function.sees_trajectory:
            files += self.pattern_function.code.files
        return custom_code(self.model, files)

    @cached_property
    def dynamics(self) -> Model:
        """The model, with the study's measures beside its own."""
        model = find_model(self.model, self.custom_code)
        if not self.measures:
            return model
        shipped, custom = list(model.measures), dict(model.own_measures)
        for index, text in enumerate(self.measures):
            with _at_key("measures", index):
                if reference := split_reference(text):
                    file, name = reference
                    if name in shipped or name in custom:
                        raise InputError(f"there is a measure {name} already; rename the function")
                    custom[name] = custom_measure(name, self.custom_code[file].function(name))
                elif text not in (*MEASURES, *CURVES, *custom):
                    suggestion = did_you_mean(text, [*MEASURES, *CURVES, *custom])
                    advice = f"{suggestion} (or a function, as in mine.py:accuracy)"
                    raise InputError(f"there is no measure '{text}'; {advice}")
                elif text not in ("alignment", *shipped, *custom):
                    shipped.append(text)
        return replace(model, measures=tuple(shipped), own_measures=custom)

    @cached_property
    def starting(self) -> Start:
        """The key `start`, in the form that the engine takes."""
        if reference := split_reference(self.start or ""):
            return custom_start(self.custom_code[reference[0]].function(reference[1]))
        return self.start

    def reloaded(self) -> "Study":
        """Give the study with its files loaded once more, if that can give other runs, or else the study itself."""
        code = self.custom_code.second_copy()
        if code is None:
            return self
        copy = Study.model_construct(**self._keys())
        vars(copy)["custom_code"] = code
        return copy

    # The names of runs

    @cached_property
    def categories(self) -> dict[str, Categories]:
        """The columns that hold a name for each run, with those names. A model with outcomes has no patterns."""
        regimes = {REGIME: regime_categories(self.discover)} if self.discover else {}
        if self.dynamics.outcomes:
            return regimes
        if self.patterns is None:
            return {"pattern": SHIPPED} | regimes
        return {"pattern": custom_categories(self.patterns, self.pattern_names), SHIPPED_PATTERN: SHIPPED} | regimes

    @cached_property
    def pattern_function(self) -> PatternFunction | None:
        """The function that the key `patterns` names, as it was when the study was read, unless it is gone."""
        with _at_key("patterns"):
            return find_function(self.patterns) if isinstance(self.patterns, str) else None

    @property
    def awaits_pattern_names(self) -> bool:
        """Whether only its runs can tell which patterns it has."""
        return isinstance(self.patterns, str) and self.pattern_names is None

    @property
    def shipped_pattern_column(self) -> str:
        """The column of its tables that holds the classifier's names."""
        return "pattern" if self.patterns is None else SHIPPED_PATTERN

    @property
    def pattern_list(self) -> tuple[str, ...]:
        """The names that the column `pattern` can hold, in the order of the tables."""
        return self.categories["pattern"].names if "pattern" in self.categories else ()

    # Points

    @property
    def varied(self) -> set[str]:
        """The names in the grid, the points and the sample."""
        return set(self.grid).union(*self.points or [], self.sample.ranges if self.sample else ())

    @cached_property
    def axes(self) -> list[str]:
        """The columns that tell points apart, in the model's order, so that the config's order does not matter."""
        names = self.varied | set(self.derived)
        return [
            name
            for name in dict.fromkeys((LABEL, *self.dynamics.parameters.model_fields, *sorted(names)))
            if name in names
        ]

    @cached_property
    def design(self) -> Design:
        """The points, in the order of the tables."""
        whole = {name for name, field in self.dynamics.parameters.model_fields.items() if field.annotation is int}
        return Design(self.points, self.grid, self.sample, self.refine, self.visits, self.axes, whole)

    @property
    def point_count(self) -> int:
        """The number of points."""
        return self.design.count

    def given_at(self, point: int) -> dict[str, Any]:
        """What the config says of one point, beyond `params`."""
        return self.design.given(self.design.coordinates(point))

    @property
    def _names_in_formulas(self) -> set[str]:
        return {name for formula in self.derived.values() for name in names_in(formula)}

    def _values_at(self, point: int) -> dict[str, Any]:
        given = self.params | self.given_at(point)
        if not self.derived:
            return given
        for name in (self._names_in_formulas & self.varied) - set(given):
            if name not in self.dynamics.parameters.model_fields:
                raise SettingError([name], "is missing from a point; give it in each, or under `params` too")
        return with_derived(given, self.derived, self.dynamics.parameters)

    def parameters_at(self, point: int, ramp_at: float | None = None) -> Any:
        """All the parameters of one point. A ramped one is at its start, or at `ramp_at`."""
        kind = self.dynamics.parameters
        fields = kind.model_fields
        given = {name: value for name, value in self._values_at(point).items() if name in fields}
        if self.ramp:
            given[self.ramp.param] = self.ramp.start if ramp_at is None else ramp_at
        return checked(kind, given)

    def keys_at(self, point: int) -> dict[str, Any]:
        """Give the value of each axis at one point."""
        values = {LABEL: ""} | self._values_at(point) | self.parameters_at(point).model_dump()
        return {name: values[name] for name in self.axes}

    def point_in_words(self, point: int) -> str:
        """Name a point for a message, as in `noise=2, n=100`. It is empty if nothing is varied."""
        values = self.keys_at(point).items()
        return ", ".join(
            f"{name}={value:g}" if isinstance(value, float) else f"{name}={value}" for name, value in values
        )

    @cached_property
    def fixed_parameters(self) -> dict[str, Any]:
        """The parameters that are not varied, with their defaults filled in."""
        first, last = (self.parameters_at(point).model_dump() for point in (0, self.point_count - 1))
        varied = {*self.axes, self.ramp and self.ramp.param}
        for_formulas = {name: value for name, value in self.params.items() if name not in first}
        return {
            name: value
            for name, value in (first | for_formulas).items()
            if name not in varied and value == last.get(name, value)
        }

    # Rounds

    @property
    def has_rounds(self) -> bool:
        """Whether its runs depend on what earlier ones show."""
        return bool(self.refine or self.precision)

    @property
    def ceiling(self) -> int:
        """The most replicates that a point can come to have. By default, enough for the precision of any rate."""
        if not self.precision:
            return self.replicates
        return self.most_replicates or max(math.ceil(1 / self.precision**2) + 10, self.replicates)

    @property
    def budget(self) -> int | None:
        """The most runs that `refine` may make, if it has a budget."""
        return self.refine.budget if self.refine else None

    @property
    def first_replicates(self) -> int:
        """The runs at each point in the first round. With a budget, `replicates` is only the most that a point gets."""
        return 1 if self.budget else self.replicates

    @property
    def most_runs(self) -> int:
        """The most runs that the study can come to have."""
        on_the_finest_grid = self.design.most_points * self.ceiling
        return min(self.budget, on_the_finest_grid) if self.budget else on_the_finest_grid

    def _keys(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in Study.model_fields}

    def changing(self, **keys: Any) -> "Study":
        """Copy the study with some keys changed, and not checked again. It keeps the same version of its code."""
        copy = Study.model_construct(**self._keys() | keys)
        if not keys.keys() & {"model", "measures", "start", "patterns"}:
            vars(copy).update(
                custom_code=self.custom_code, dynamics=self.dynamics, pattern_function=self.pattern_function
            )
        return copy

    def with_runs(self, visits: ChosenRuns | None) -> "Study":
        """Copy the study, with the points and replicates that its rounds have chosen."""
        return self.changing(visits=visits)

    def capped(self, replicates: int | None) -> "Study":
        """Copy the study with at most so many replicates, for a quick look.

        That also refines only once. A budget is cut to the runs that the given grid would have with those replicates.
        """
        if replicates is not None and self.refine and self.refine.budget:
            budget = min(self.refine.budget, replicates * self.point_count)
            within_budget = self.refine.model_copy(update={"budget": budget})
            return self.changing(replicates=min(replicates, self.replicates), refine=within_budget)
        if replicates is None or replicates >= self.ceiling:
            return self
        refine = self.refine and self.refine.model_copy(update={"times": min(self.refine.times, 1)})
        if replicates > self.replicates:
            return self.changing(most_replicates=replicates)
        return self.changing(replicates=replicates, refine=refine, precision=None, most_replicates=None)

    # The schedule of a run

    @property
    def is_filmed(self) -> bool:
        """Whether the workflow makes movies of it."""
        return self.figures is None or "movies" in self.figures

    @property
    def plain_steps(self) -> int:
        """The steps of a run without a ramp, after the warm-up."""
        return self.steps or _USUAL_STEPS

    @cached_property
    def segments(self) -> list[Segment]:
        """The parts of a run, each of which becomes a row."""
        if self.ramp:
            return self.ramp.segments()
        if self.timeline:
            return timeline_segments(self.plain_steps, self.timeline)
        return [Segment(self.plain_steps, {})]

    @property
    def segment_keys(self) -> list[str]:
        """The columns that tell a run's rows apart."""
        return list(self.segments[0].keys)

    @cached_property
    def total_steps(self) -> int:
        """The steps of one run, with the warm-up."""
        return self.warmup + sum(segment.steps for segment in self.segments)

    def frames_in(self, segment: Segment, every: int | None = None) -> int:
        """How many of a segment's last frames are measured and classified."""
        is_measured_whole = self.ramp or self.timeline or self.dynamics.outcomes
        usual = segment.steps if is_measured_whole else min(max(segment.steps // 2, 200), 1000)
        return max(min(self.window or usual, segment.steps) // (every or self.every), 1)

    @cached_property
    def most_frames(self) -> int:
        """The frames of the longest window."""
        return max(self.frames_in(segment) for segment in self.segments)
