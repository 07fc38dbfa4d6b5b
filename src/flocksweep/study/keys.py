"""The keys of a study, each checked by itself and brought to one spelling."""

from typing import Any, Literal

from pydantic import Field, ValidationInfo, field_validator, model_validator

from flocksweep.models import find_model
from flocksweep.models.custom.declared import custom_start
from flocksweep.models.custom.files import load_function, split_reference
from flocksweep.study import limits
from flocksweep.study.axes import axis_values, canonical
from flocksweep.study.categories import REGIME_NAMES
from flocksweep.study.custom_patterns import Formulas, check_names, read_patterns
from flocksweep.study.design import ChosenRuns, Refine, Sample
from flocksweep.study.formulas import Formula
from flocksweep.study.particle_style import ParticleStyle
from flocksweep.study.schedule import Ramp
from flocksweep.study.tracker import Tracker
from flocksweep.support.errors import did_you_mean
from flocksweep.support.schema import Settings, as_name, as_number

FigureChoice = Literal[
    "measures", "distribution", "phases", "loop", "timeline", "survival", "sensitivity", "critical_point", "curves",
    "regimes", "snapshots", "movies",
]  # fmt: skip
LABEL = "label"  # the key that names a point in a list of points


def _is_text(name: str, info: ValidationInfo) -> bool:
    """Return whether this is a parameter of free text, which is kept as it was typed."""
    field = find_model(info.data["model"]).parameters.model_fields.get(name) if "model" in info.data else None
    return field is not None and field.annotation is str


class CriticalPoint(Settings):
    """The key `critical_point` of a study. docs/critical-point.md explains it."""

    control: str  # the parameter that drives the transition
    size: str = "n"  # the parameter that counts the particles


class StudyKeys(Settings):
    """The keys of a study as a config gives them. docs/studies.md explains them, and `Study` adds their meaning."""

    about: str = ""
    model: str
    params: dict[str, Any] = {}
    grid: dict[str, list[Any]] = {}
    points: list[dict[str, Any]] | None = Field(None, min_length=1)
    sample: Sample | None = None
    derived: dict[str, Formula] = {}
    ramp: Ramp | None = None
    start: str | None = None
    measures: list[str] = []
    custom_curves: list[str] | None = None  # the custom measures that return curves; `check_study` finds them
    patterns: Formulas | str | None = None
    pattern_names: list[str] | None = Field(None, min_length=1)  # of a function; if not set, the runs tell them
    warmup: int = Field(0, ge=0, le=limits.MOST_STEPS)
    steps: int | None = Field(None, ge=1, le=limits.MOST_STEPS)
    timeline: int | None = Field(None, ge=1)
    window: int | None = Field(None, ge=1)
    every: int = Field(1, ge=1)
    replicates: int = Field(10, ge=1)
    refine: Refine | None = None
    precision: float | None = Field(None, ge=0.001, lt=0.5)
    most_replicates: int | None = Field(None, ge=1)
    visits: ChosenRuns | None = None
    tracker: Tracker | None = None
    threads: int = Field(1, ge=1, le=1024)
    switch_level: float = Field(0.5, gt=0, lt=1)
    critical_point: CriticalPoint | None = None
    discover: bool | int | None = None  # the number of regimes, or True to choose it
    figures: list[FigureChoice] | None = None
    particle_style: ParticleStyle | None = None

    @classmethod
    def suggestion_for(cls, key: str) -> str:
        """Return what to suggest for an unknown key. It is never `visits` or `tracker`, which users do not set."""
        return did_you_mean(key, [name for name in cls.known_keys() if name not in ("visits", "tracker")])

    @model_validator(mode="before")
    @classmethod
    def _note_log_axes(cls, given: Any) -> Any:
        """Tell `refine` which axes are log ranges, since that may not show once a range is a list of values."""
        if not (isinstance(given, dict) and isinstance(given.get("grid"), dict) and "refine" in given):
            return given
        if given["refine"] in (None, False, 0, "0"):
            return given | {"refine": None}
        logs = [name for name, axis in given["grid"].items() if isinstance(axis, dict) and axis.get("log")]
        refine = given["refine"] if isinstance(given["refine"], dict) else {"times": given["refine"]}
        return given | {"refine": {"log": logs} | refine}

    @field_validator("model")
    @classmethod
    def _known_model(cls, name: str) -> str:
        found = find_model(name)
        is_custom = name.startswith("<") or name.endswith(".py")  # a model that was given as an object is named <...>
        return name if is_custom else found.name

    @field_validator("params", mode="before")
    @classmethod
    def _canonical_params(cls, params: Any, info: ValidationInfo) -> Any:
        if not isinstance(params, dict):
            return {} if params is None else params
        return {name: canonical(value, (name,), _is_text(name, info)) for name, value in params.items()}

    @field_validator("grid", mode="before")
    @classmethod
    def _expanded_axes(cls, grid: Any, info: ValidationInfo) -> Any:
        if not isinstance(grid, dict):
            return {} if grid is None else grid
        return {name: axis_values(name, given, _is_text(name, info)) for name, given in grid.items()}

    @field_validator("points")
    @classmethod
    def _canonical_points(cls, points: list[dict[str, Any]] | None, info: ValidationInfo) -> Any:
        if not points:
            return points
        return [
            {
                name: str(value) if name == LABEL else canonical(value, (index, name), _is_text(name, info))
                for name, value in point.items()
            }
            for index, point in enumerate(points)
        ]

    @field_validator("start")
    @classmethod
    def _known_start(cls, start: str | None) -> str | None:
        if start is None or as_name(start) == "random":
            return None
        reference = split_reference(start)
        if reference:
            custom_start(load_function(*reference))  # raises an error if it cannot be a start
            return start
        if as_name(start) != "ordered":
            raise ValueError(f"must be random, ordered, or a function as in mine.py:ring, not '{start}'")
        return "ordered"

    @field_validator("measures", mode="before")
    @classmethod
    def _measure_names(cls, given: Any) -> Any:
        if given is None:
            return []
        if isinstance(given, str):
            given = [given]
        if not isinstance(given, list):
            return given
        if any(isinstance(name, dict) for name in given):
            raise ValueError("write a function of your own without a space, as in mine.py:accuracy")
        names = [name if split_reference(name) else as_name(name) for name in map(str, given)]
        return list(dict.fromkeys(names))

    @field_validator("patterns", mode="before")
    @classmethod
    def _ordered_patterns(cls, given: Any) -> Any:
        return read_patterns(given)

    @field_validator("pattern_names")
    @classmethod
    def _usable_pattern_names(cls, names: list[str] | None) -> list[str] | None:
        check_names(names or [])
        return names

    @field_validator("discover", mode="before")
    @classmethod
    def _number_of_regimes(cls, given: Any) -> Any:
        word = str(given).strip().lower()
        if word in ("true", "false", "none", "null"):
            return True if word == "true" else None
        count = as_number(given)
        if count not in range(1, len(REGIME_NAMES) + 1):
            raise ValueError(f"must be a number of regimes from 1 to {len(REGIME_NAMES)}, or true, not {given!r}")
        return int(count)

    @field_validator("figures", mode="before")
    @classmethod
    def _figure_names(cls, chosen: Any) -> Any:
        chosen = [chosen] if isinstance(chosen, str) else chosen
        return [as_name(str(name)) for name in chosen] if isinstance(chosen, list) else chosen
