"""One study: a model, the points at which to run it, and the course of each run."""

import math
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from pydantic import model_validator

from flocksweep.engine.model import Model
from flocksweep.engine.run import Start
from flocksweep.measures import MEASURES
from flocksweep.models import find_model, model_names
from flocksweep.models.custom.declared import own_measure, own_start
from flocksweep.models.custom.files import files_behind, load_function, split_reference
from flocksweep.study import limits
from flocksweep.study.design import ChosenRuns, Design
from flocksweep.study.formulas import in_order, names_in, unknown_name, with_derived
from flocksweep.study.keys import LABEL, FigureChoice, StudyKeys
from flocksweep.study.schedule import Segment, timeline_segments
from flocksweep.support.errors import InputError, did_you_mean
from flocksweep.support.schema import SettingError, checked

__all__ = ["LABEL", "FigureChoice", "Study"]

_USUAL_STEPS = 10_000


class Study(StudyKeys):
    @model_validator(mode="after")
    def _names_are_the_model_s(self) -> Self:
        kind = self.dynamics.parameters
        places: list[tuple[tuple[str | int, ...], str]] = [(("params", name), name) for name in self.params]
        places += [(("grid", name), name) for name in self.grid]
        for index, point in enumerate(self.points or []):
            places += [(("points", index, name), name) for name in point if name != LABEL]
        places += [(("ramp", "param"), self.ramp.param)] if self.ramp else []
        places += [(("sample", "ranges", name), name) for name in (self.sample.ranges if self.sample else ())]
        places += [(("derived", name), name) for name in self.derived]
        used = set().union(*map(names_in, self.derived.values()))
        for name, formula in self.derived.items():
            if complaint := unknown_name(formula, [*kind.model_fields, *(name for _, name in places)]):
                raise SettingError(["derived", name], complaint)
            if name in self.varied:
                raise SettingError(["derived", name], "is both varied and derived; keep it in one")
            if self.ramp and self.ramp.param in {name, *names_in(formula)}:
                raise SettingError(["derived", name], f"cannot follow the ramp of {self.ramp.param} within a run")
        in_order(self.derived)
        for key, name in places:
            if name not in kind.model_fields and name not in used:
                raise SettingError(key, f"{self.dynamics.name} has no parameter '{name}'; {kind.suggestion_for(name)}")
            if key[0] == "points" and name in self.grid:
                raise SettingError(key, "is both in the grid and in the points; keep it in one")
            if key[0] == "sample" and name in set(self.grid).union(*self.points or []):
                raise SettingError(key, "is both sampled and in the grid or the points; keep it in one")
        return self

    @model_validator(mode="after")
    def _has_one_course(self) -> Self:
        if self.ramp:
            name = self.ramp.param
            if name in self.axes:
                varied = "grid" if name in self.grid else "points or the sample"
                raise SettingError(["ramp", "param"], f"'{name}' is both in the {varied} and the ramp; keep it in one")
            if not self.dynamics.parameters.can_ramp(name):
                why = "it is no continuous number, or acts only at the start"
                raise SettingError(
                    ["ramp", "param"], f"'{name}' cannot change during a run; put it in the grid ({why})"
                )
            if self.timeline:
                raise SettingError(["timeline"], "a ramp has its rows over time already; keep one of the two")
            return self
        for name in ("window", "timeline"):
            if (getattr(self, name) or 0) > self.plain_steps:
                cause = f"{getattr(self, name):,} is above the {self.plain_steps:,} steps; lower it, or raise `steps`"
                raise SettingError([name], cause)
        if self.timeline and self.plain_steps // self.timeline > limits.MOST_SEGMENTS:
            raise SettingError(["timeline"], f"makes over {limits.MOST_SEGMENTS:,} rows a run; raise it")
        return self

    @cached_property
    def dynamics(self) -> Model:
        """The model, with the study's measures beside its own."""
        model = find_model(self.model)
        named, own = list(model.measures), dict(model.own_measures)
        for index, name in enumerate(self.measures):
            try:
                if reference := split_reference(name):
                    if reference[1] in (*named, *own):
                        raise InputError(f"there is a measure {reference[1]} already; rename the function")
                    own[reference[1]] = own_measure(reference[1], load_function(*reference))
                elif name not in (*MEASURES, *own):
                    suggestion = did_you_mean(name, [*MEASURES, *own])
                    raise InputError(
                        f"there is no measure '{name}'; {suggestion} (or a function, as in mine.py:accuracy)"
                    )
                elif name not in ("alignment", *named, *own):
                    named.append(name)
            except InputError as error:
                raise SettingError(["measures", index], str(error)) from None
        return replace(model, measures=tuple(named), own_measures=own) if self.measures else model

    @cached_property
    def starting(self) -> Start:
        reference = self.start and split_reference(self.start)
        return own_start(load_function(*reference)) if reference else self.start

    @property
    def has_own_code(self) -> bool:
        return self.model not in model_names() or bool(self.own_files)

    @property
    def own_files(self) -> list[Path]:
        """The user's Python files that bear on the rows."""
        files = [Path(self.model)] if self.model.endswith(".py") else []
        files += [found[0] for text in (*self.measures, self.start or "") if (found := split_reference(text))]
        return list(dict.fromkeys(each for file in files for each in files_behind(file)))

    # Points

    @property
    def varied(self) -> set[str]:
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
        whole = {name for name, field in self.dynamics.parameters.model_fields.items() if field.annotation is int}
        return Design(self.points, self.grid, self.sample, self.refine, self.visits, self.axes, whole)

    @property
    def point_count(self) -> int:
        return self.design.count

    def given_at(self, point: int) -> dict[str, Any]:
        """What the config says of one point, beyond `params`."""
        return self.design.given(self.design.coordinates(point))

    def _values_at(self, point: int) -> dict[str, Any]:
        given = self.params | self.given_at(point)
        if not self.derived:
            return given
        for name in set().union(*map(names_in, self.derived.values())) & self.varied - set(given):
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
        values = {LABEL: ""} | self._values_at(point) | self.parameters_at(point).model_dump()
        return {name: values[name] for name in self.axes}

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

    def changing(self, **keys: Any) -> "Study":
        """A copy, without what this one has worked out from its keys."""
        return Study.model_construct(**{name: getattr(self, name) for name in Study.model_fields} | keys)

    def with_runs(self, visits: ChosenRuns | None) -> "Study":
        return self.changing(visits=visits)

    def capped(self, replicates: int | None) -> "Study":
        """For a quick look, which also halves the steps only once."""
        if replicates is None or replicates >= self.ceiling:
            return self
        refine = self.refine and self.refine.model_copy(update={"times": min(self.refine.times, 1)})
        if replicates > self.replicates:
            return self.changing(most_replicates=replicates)
        return self.changing(replicates=replicates, refine=refine, precision=None, most_replicates=None)

    # The course of a run

    @property
    def is_filmed(self) -> bool:
        return self.figures is None or "movies" in self.figures

    @property
    def plain_steps(self) -> int:
        return self.steps or _USUAL_STEPS

    @cached_property
    def segments(self) -> list[Segment]:
        if self.ramp:
            return self.ramp.segments()
        if self.timeline:
            return timeline_segments(self.plain_steps, self.timeline)
        return [Segment(self.plain_steps, {})]

    @property
    def segment_keys(self) -> list[str]:
        return list(self.segments[0].keys)

    @cached_property
    def total_steps(self) -> int:
        return self.warmup + sum(segment.steps for segment in self.segments)

    def frames_in(self, segment: Segment, every: int | None = None) -> int:
        """How many of a segment's last frames are measured and classified."""
        whole = self.ramp or self.timeline or self.dynamics.outcomes
        usual = segment.steps if whole else min(max(segment.steps // 2, 200), 1000)
        return max(min(self.window or usual, segment.steps) // (every or self.every), 1)

    @cached_property
    def most_frames(self) -> int:
        return max(self.frames_in(segment) for segment in self.segments)
