"""One study: a model, the points at which to run it, and the course of each run."""

import math
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from flocksweep.engine.model import Model
from flocksweep.models import find_model
from flocksweep.schema import SettingError, Settings, as_name, checked
from flocksweep.study import limits
from flocksweep.study.axes import axis_values, canonical
from flocksweep.study.course import Ramp, Stretch, timeline_stretches

FigureChoice = Literal["measures", "distribution", "phases", "loop", "timeline", "survival", "snapshots", "movies"]
LABEL = "label"  # the key that names a point in a list of points
_USUAL_STEPS = 10_000


class Study(Settings):
    about: str = ""
    model: str
    params: dict[str, Any] = {}
    grid: dict[str, list[Any]] = {}
    points: list[dict[str, Any]] | None = Field(None, min_length=1)
    ramp: Ramp | None = None
    warmup: int = Field(0, ge=0, le=limits.MOST_STEPS)
    steps: int | None = Field(None, ge=1, le=limits.MOST_STEPS)
    timeline: int | None = Field(None, ge=1)
    window: int | None = Field(None, ge=1)
    every: int = Field(1, ge=1)
    replicates: int = Field(10, ge=1)
    threads: int = Field(1, ge=1, le=1024)
    switch_level: float = Field(0.5, gt=0, lt=1)
    figures: list[FigureChoice] | None = None

    @field_validator("model")
    @classmethod
    def _known_model(cls, name: str) -> str:
        found = find_model(name)
        return name if name.endswith(".py") else found.name

    @field_validator("params", mode="before")
    @classmethod
    def _canonical_params(cls, params: Any) -> Any:
        if not isinstance(params, dict):
            return {} if params is None else params
        return {name: canonical(value, (name,)) for name, value in params.items()}

    @field_validator("grid", mode="before")
    @classmethod
    def _expanded_axes(cls, grid: Any) -> Any:
        if not isinstance(grid, dict):
            return {} if grid is None else grid
        return {name: axis_values(name, given) for name, given in grid.items()}

    @field_validator("points")
    @classmethod
    def _canonical_points(cls, points: list[dict[str, Any]] | None) -> Any:
        return points and [
            {name: str(value) if name == LABEL else canonical(value, (index, name)) for name, value in point.items()}
            for index, point in enumerate(points)
        ]

    @field_validator("figures", mode="before")
    @classmethod
    def _figure_names(cls, chosen: Any) -> Any:
        chosen = [chosen] if isinstance(chosen, str) else chosen
        return [as_name(str(name)) for name in chosen] if isinstance(chosen, list) else chosen

    @model_validator(mode="after")
    def _names_are_the_model_s(self) -> Self:
        kind = self.dynamics.parameters
        places: list[tuple[tuple[str | int, ...], str]] = [(("params", name), name) for name in self.params]
        places += [(("grid", name), name) for name in self.grid]
        for index, point in enumerate(self.points or []):
            places += [(("points", index, name), name) for name in point if name != LABEL]
        places += [(("ramp", "param"), self.ramp.param)] if self.ramp else []
        for key, name in places:
            if name not in kind.model_fields:
                raise SettingError(key, f"{self.dynamics.name} has no parameter '{name}'; {kind.mend(name)}")
            if key[0] == "points" and name in self.grid:
                raise SettingError(key, "is both in the grid and in the points; keep it in one")
        return self

    @model_validator(mode="after")
    def _has_one_course(self) -> Self:
        if self.ramp:
            name = self.ramp.param
            if name in self.axes:
                varied = "grid" if name in self.grid else "points"
                raise SettingError(["ramp", "param"], f"'{name}' is both in the {varied} and the ramp; keep it in one")
            if not self.dynamics.parameters.can_ramp(name):
                raise SettingError(["ramp", "param"], f"'{name}' cannot change during a run; put it in the grid")
            if self.timeline:
                raise SettingError(["timeline"], "a ramp has its rows over time already; keep one of the two")
            return self
        for name in ("window", "timeline"):
            if (getattr(self, name) or 0) > self.plain_steps:
                cause = f"{getattr(self, name):,} is above the {self.plain_steps:,} steps; lower it, or raise `steps`"
                raise SettingError([name], cause)
        if self.timeline and self.plain_steps // self.timeline > limits.MOST_STRETCHES:
            raise SettingError(["timeline"], f"makes over {limits.MOST_STRETCHES:,} rows a run; raise it")
        return self

    @cached_property
    def dynamics(self) -> Model:
        return find_model(self.model)

    @property
    def own_files(self) -> list[Path]:
        """The user's Python files that bear on the rows."""
        return [Path(self.model)] if self.model.endswith(".py") else []

    # Points

    @cached_property
    def axes(self) -> list[str]:
        """The columns that tell points apart, in the model's order, so that the config's order does not matter."""
        varied = set(self.grid).union(*self.points or [])
        return [name for name in (LABEL, *self.dynamics.parameters.model_fields) if name in varied]

    @property
    def _shape(self) -> tuple[int, ...]:
        return len(self.points or [{}]), *(len(self.grid[name]) for name in self.axes if name in self.grid)

    @property
    def point_count(self) -> int:
        return math.prod(self._shape)

    def given_at(self, point: int) -> dict[str, Any]:
        """What the config says of one point, beyond `params`."""
        listed, *along = np.unravel_index(point, self._shape)
        names = [name for name in self.axes if name in self.grid]
        return (self.points or [{}])[listed] | {name: self.grid[name][i] for name, i in zip(names, along, strict=True)}

    def parameters_at(self, point: int, ramp_at: float | None = None) -> Any:
        """All the parameters of one point. A ramped one is at its start, or at `ramp_at`."""
        given = self.params | self.given_at(point)
        given.pop(LABEL, None)
        if self.ramp:
            given[self.ramp.param] = self.ramp.start if ramp_at is None else ramp_at
        return checked(self.dynamics.parameters, given)

    def keys_at(self, point: int) -> dict[str, Any]:
        values = self.parameters_at(point).model_dump() | {LABEL: self.given_at(point).get(LABEL, "")}
        return {name: values[name] for name in self.axes}

    @cached_property
    def fixed_parameters(self) -> dict[str, Any]:
        """The parameters that are not varied, with their defaults filled in."""
        first, last = (self.parameters_at(point).model_dump() for point in (0, self.point_count - 1))
        varied = {*self.axes, self.ramp and self.ramp.param}
        return {name: value for name, value in first.items() if name not in varied and value == last[name]}

    # The course of a run

    @property
    def is_filmed(self) -> bool:
        return self.figures is None or "movies" in self.figures

    @property
    def plain_steps(self) -> int:
        return self.steps or _USUAL_STEPS

    @cached_property
    def stretches(self) -> list[Stretch]:
        if self.ramp:
            return self.ramp.stretches()
        if self.timeline:
            return timeline_stretches(self.plain_steps, self.timeline)
        return [Stretch(self.plain_steps, {})]

    @property
    def stretch_keys(self) -> list[str]:
        return list(self.stretches[0].keys)

    @cached_property
    def total_steps(self) -> int:
        return self.warmup + sum(stretch.steps for stretch in self.stretches)

    def frames_in(self, stretch: Stretch) -> int:
        """How many of a stretch's last frames are measured and classified."""
        whole = self.ramp or self.timeline or self.dynamics.outcomes
        usual = stretch.steps if whole else min(max(stretch.steps // 2, 200), 1000)
        return max(min(self.window or usual, stretch.steps) // self.every, 1)

    @cached_property
    def most_frames(self) -> int:
        return max(self.frames_in(stretch) for stretch in self.stretches)

    def definition(self) -> dict[str, Any]:
        """Everything that bears on a row's values."""
        return self.model_dump(mode="json", exclude={"about", "replicates", "threads", "switch_level", "figures"})
