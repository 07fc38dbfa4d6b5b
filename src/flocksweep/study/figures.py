"""What a config may say about a figure: its style and its panels. `flocksweep.plotting` draws them.

matplotlib is imported only to check a style that a config gives.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, Self, get_args

from pydantic import Field, SerializerFunctionWrapHandler, field_validator, model_serializer, model_validator

from flocksweep.study.formulas import Formula, names_in
from flocksweep.study.panel_keys import why_ignored
from flocksweep.study.particle_style import Diameter, ParticleStyle
from flocksweep.support.errors import did_you_mean
from flocksweep.support.schema import Key, SettingError, Settings, as_name, as_number, checked
from flocksweep.support.text import read_text

Format = Literal["png", "pdf", "svg"]
FORMATS: tuple[Format, ...] = get_args(Format)
DEFAULT_FORMATS: tuple[Format, ...] = ("png", "pdf")
_UNITS_PER_INCH = {"in": 1, "cm": 2.54, "mm": 25.4, "pt": 72}
_SMALLEST_INCHES = 0.5
_LARGEST_INCHES = 60
_BEFORE_COMMENT = re.compile(r'(?:[^#"]|"[^"]*")*')


def _as_list(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) else [given]


def _inches(given: Any) -> float:
    with_unit = re.fullmatch(rf"(.+?)\s*({'|'.join(_UNITS_PER_INCH)})", str(given).strip())
    number, unit = with_unit.groups() if with_unit else (given, "in")
    number = as_number(number)
    if not isinstance(number, int | float):
        raise ValueError(f"needs a width, or [width, height], in inches or as in 85mm, not {given!r}")
    inches = number / _UNITS_PER_INCH[unit]
    if not _SMALLEST_INCHES <= inches <= _LARGEST_INCHES:
        limits = f"between {_SMALLEST_INCHES} and {_LARGEST_INCHES} inches"
        raise ValueError(f"{number:g} {unit} is not {limits}; a unit goes as in 85mm")
    return inches


def _read_style(file: Path) -> dict[str, str]:
    """Read a style file. Its settings become part of the config, so that editing it redraws the figures."""
    settings: dict[str, str] = {}
    for number, line in enumerate(read_text(file).splitlines(), 1):
        key, colon, value = (part.strip() for part in _BEFORE_COMMENT.findall(line)[0].partition(":"))
        if not key:
            continue
        if not colon:
            raise ValueError(f"{file}, line {number}: needs `key: value`, not '{key}'")
        settings[key] = re.sub(r'^"([^"]*)"$', r"\1", value)
    return settings


def _checked_style(given: Any) -> str | dict[str, Any]:
    import matplotlib.style

    prefix = ""  # of a message
    names = ["default", *matplotlib.style.available]
    if isinstance(given, str | Path):
        if given in names:
            return str(given)
        if not (Path(given).suffix == ".mplstyle" or Path(given).is_file()):
            raise ValueError(f"there is no style or file '{given}'; {did_you_mean(str(given), names)}")
        prefix = f"{given}: "
        given = _read_style(Path(given))
    if not isinstance(given, dict):
        raise ValueError(f"needs a style's name, a .mplstyle file, or rcParams as in {{font.size: 8}}, not {given!r}")
    validators = matplotlib.RcParams.validate
    for key, value in given.items():
        if key not in validators:
            raise ValueError(f"{prefix}matplotlib has no setting '{key}'; {did_you_mean(str(key), validators)}")
        try:
            validators[key](value)
        except (TypeError, ValueError, RuntimeError) as error:
            raise ValueError(f"{prefix}{key}: {error}") from None
    return {key: value for key, value in given.items() if key != "backend"}


def find_style_files(values: dict[str, Any], folder: Path) -> None:
    """In a config's unchecked values, replace the names of style files in `folder` with their full paths."""

    def full_path(style: Any) -> Any:
        with suppress(TypeError, OSError):  # it may be rcParams, or a name that no file can have
            file = folder / Path(style).expanduser()
            if file.suffix == ".mplstyle" or file.is_file():
                return str(file)
        return style

    figures = [values.get("figure_defaults")]
    if isinstance(values.get("figures"), dict):
        figures += values["figures"].values()
    for figure in figures:
        if isinstance(figure, dict) and figure.get("style"):
            figure["style"] = [full_path(style) for style in _as_list(figure["style"])]


class FigureStyle(Settings):
    """A figure's size, file formats and matplotlib style."""

    size: list[float] | None = None  # in inches: the width, and perhaps the height
    formats: list[Format] | None = None
    style: list[str | dict[str, Any]] = []  # names of matplotlib's styles, and rcParams; later ones win

    @field_validator("size", mode="before")
    @classmethod
    def _in_inches(cls, given: Any) -> Any:
        if len(_as_list(given)) not in (1, 2):
            raise ValueError("needs a width, or [width, height]")
        return None if given is None else [_inches(length) for length in _as_list(given)]

    @field_validator("formats", mode="before")
    @classmethod
    def _format_names(cls, given: Any) -> Any:
        return None if given is None else [as_name(str(name)).lstrip(".") for name in _as_list(given)]

    @field_validator("style", mode="before")
    @classmethod
    def _known_styles(cls, given: Any) -> Any:
        return [_checked_style(style) for style in _as_list(given or [])]

    @property
    def extensions(self) -> tuple[Format, ...]:
        """The extensions of the figure's files. There is always a PNG, for the report."""
        wanted = DEFAULT_FORMATS if self.formats is None else ("png", *self.formats)
        return tuple(name for name in FORMATS if name in wanted)

    def with_defaults(self, defaults: "FigureStyle") -> Self:
        """Return a copy that takes from `defaults` whatever this figure does not set."""
        formats = defaults.formats if self.formats is None else self.formats
        merged = {"size": self.size or defaults.size, "formats": formats, "style": defaults.style + self.style}
        return self.model_copy(update=merged)


Kind = Literal[
    "collapse", "crossing", "curve", "density", "loop", "map", "mean_curve", "phases", "rates", "scatter",
    "sensitivity", "snapshot", "survival", "timeline", "vision",
]  # fmt: skip
_REQUIRED_KEYS = {
    "curve": ["x"],
    "density": ["x"],
    "map": ["x", "y", "value"],
    "mean_curve": ["measure"],
    "phases": ["x"],
    "rates": ["x"],
    "scatter": ["x"],
}
_TABLE_OF_KIND = {
    "survival": "outcomes",
    "sensitivity": "sensitivity",
    "crossing": "finite_size",
    "collapse": "finite_size",
}
_OF_ONE_STUDY = ("snapshot", "vision", "loop", "timeline", "crossing", "collapse", "mean_curve")
_POOLED_MEASURES = ("alignment", "susceptibility", "binder_cumulant")


class Panel(Settings):
    """One panel of a figure. docs/figures.md explains the keys."""

    kind: Kind
    study: list[str] = Field(min_length=1)  # several are stacked, with the columns `study` and `ramp_rate`
    table: Literal["runs", "hysteresis", "lifetimes", "transitions"] = "runs"
    where: Formula | None = None
    by: list[str] = []  # one panel for each value of these columns
    title: str | None = None
    x: Formula | None = None
    y: Formula = "alignment"
    measure: str | None = None  # mean_curve: a measure that is a curve
    value: Formula | None = None  # what a map's colour shows
    hue: Formula | None = None  # one line for each value; snapshot: what colours the particles
    weight: Formula | None = None  # curve: of each row in the mean
    band: Literal["interval", "standard_error", "none"] = "interval"  # what is drawn about each mean
    legend: Literal["inside", "beside"] = "inside"  # curve, survival: where the hues are named
    x_label: str | None = None
    y_label: str | None = None
    value_label: str | None = None  # of the colour bar, or of the hues
    log: Literal["x", "y", "xy", "neither"] | None = None  # by default, the axes that are refined or sampled by ratio
    bins: int | None = Field(None, ge=1, le=1000)  # pool x into this many equal ranges
    runs: bool = False  # mark where the runs were, and how many
    limits: tuple[float, float] | None = None  # of y, or of a map's colours
    lines: dict[str, Formula] = {}  # named curves y(x) drawn on top
    branches: bool = False  # density: mark the commonest pattern of each cell
    variants: bool = False  # tell each pattern's variants apart
    published: bool = False  # curve, rates: add the values that the study's claims list along x
    stage: int | None = Field(None, ge=1, le=5)  # snapshot: this stage of a cycle, from a timeline study
    moment: float = Field(1, ge=0, le=1)  # snapshot: how far through the window
    trails: int = Field(0, ge=0)  # snapshot: frames of path behind each particle
    view: Literal["group", "all"] | None = None  # snapshot: close up, or the whole space; by default its shape decides
    diameter: Diameter | None = None  # snapshot: draw discs to scale
    cyclic: bool | None = None  # snapshot: whether the hue is an angle
    caption: bool = True  # snapshot: name the run below it

    @model_validator(mode="before")
    @classmethod
    def _cumulants_cross(cls, given: Any) -> Any:
        if isinstance(given, dict) and as_name(str(given.get("kind"))) == "crossing":
            return {"y": "binder_cumulant"} | given
        return given

    @field_validator("study", "by", mode="before")
    @classmethod
    def _one_or_several(cls, given: Any) -> Any:
        return [given] if isinstance(given, str) else given

    @model_validator(mode="after")
    def _check_keys_of_kind(self) -> Self:
        for name in _REQUIRED_KEYS.get(self.kind, []):
            if getattr(self, name) is None:
                raise SettingError([name], f"is required in a panel of kind {self.kind}")
        for name, value in self:
            cause = why_ignored(name, dict(self)) if name in self.model_fields_set else ""
            if cause and not _asks_for_nothing(name, value):
                raise SettingError([name], cause)
        if self.source == "finite_size" and self.y not in _POOLED_MEASURES:
            raise SettingError(["y"], f"a panel of kind {self.kind} shows one of {', '.join(_POOLED_MEASURES)}")
        if self.kind in _OF_ONE_STUDY and len(self.study) > 1:
            raise SettingError(["study"], f"a panel of kind {self.kind} shows one study")
        within_x = names_in(self.x) if self.x and not self.x.isidentifier() else set()
        for name, formula in self.lines.items():
            if names_in(formula) & within_x and "x" not in names_in(formula):
                raise SettingError(["lines", name], f"the axis is a formula, so write x for {self.x}")
        return self

    @model_serializer(mode="wrap")
    def _without_ignored_keys(self, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Leave out the defaults of other kinds, which would be refused when a job reads the panel back."""
        return {name: value for name, value in serialize(self).items() if not why_ignored(name, dict(self))}

    @property
    def source(self) -> str:
        """The name of the table that the panel reads."""
        return _TABLE_OF_KIND.get(self.kind, self.table)

    @property
    def facet_columns(self) -> tuple[str, ...]:
        """The columns by which the panel is split into several."""
        columns = list(self.by)
        if self.kind == "snapshot" and self.variants:
            columns.append("variant")
        if self.kind == "sensitivity":
            columns.append("measure")
        return tuple(dict.fromkeys(columns))

    @property
    def quantity(self) -> str | None:
        """The formula whose values the panel summarises, if it has one."""
        if self.kind in ("curve", "density", "loop"):
            return self.y
        return {"map": self.value, "phases": self.value, "scatter": self.value or self.y}.get(self.kind)

    def particle_style(self, of_study: ParticleStyle | None) -> ParticleStyle:
        """Return how a snapshot draws its particles: as its study does, except where its own keys say otherwise."""
        return (of_study or ParticleStyle()).overridden(self.hue, self.diameter, self.cyclic)

    def formulas(self) -> Iterator[tuple[Key, str]]:
        """Yield each formula of the panel, with its key."""
        for name in ("where", "x", "y", "value", "hue", "weight"):
            if name == "y" and self.kind == "sensitivity":
                continue  # its table has no column for the default, `alignment`
            if name == "hue" and self.kind == "snapshot":
                continue  # it names a trait of the particles, not a column
            if getattr(self, name):
                yield (name,), getattr(self, name)
        if self.variants:
            yield ("variants",), "variant"
        for name in self.by:
            yield ("by",), name
        for name, formula in self.lines.items():
            yield ("lines", name), formula


def _asks_for_nothing(key: str, value: Any) -> bool:
    """Return whether a key only turns off what is off anyway, as `runs: false` does. Any panel may have such a key."""
    if key == "table":
        return value == "runs"
    return key in Panel.model_fields and not value and value == Panel.model_fields[key].default


def _with_shared_keys(panels: list[dict[str, Any]], shared: dict[str, Any], replace: bool) -> list[dict[str, Any]]:
    """Give each shared key to the panels on which it has an effect, and refuse one that has none on any panel.

    A panel that has the key already keeps its own value, unless `replace` is true.
    """
    merged = [panel | shared if replace else shared | panel for panel in panels]
    for key, value in shared.items():
        causes = [why_ignored(key, panel) for panel in merged]
        if causes and all(causes) and not _asks_for_nothing(key, value):
            raise SettingError(["each", key], causes[0])
    is_snapshot = [as_name(str(panel.get("kind"))) == "snapshot" for panel in merged]
    completed = []
    for own, panel, shows_particles in zip(panels, merged, is_snapshot, strict=True):
        keys = [key for key in shared if not why_ignored(key, panel)]
        if shows_particles and not all(is_snapshot) and "hue" in keys:
            others = (other for other, is_one in zip(merged, is_snapshot, strict=True) if not is_one)
            if any(not why_ignored("hue", other) for other in others):
                keys.remove("hue")  # it names a column for the other panels, and so no trait
        completed.append(own | {key: panel[key] for key in keys})
    return completed


class FigureSpec(FigureStyle):
    """One entry of a config's `figures`."""

    title: str = ""
    caption: str = ""
    columns: int | None = Field(None, ge=1, le=12)
    panels: list[Panel] = Field([], min_length=1)  # without any, it adjusts a figure of the same name
    each: dict[str, Any] = {}  # keys for the panels of the figure that this one adjusts

    @model_validator(mode="before")
    @classmethod
    def _apply_each(cls, given: Any) -> Any:
        """Give the keys under `each` to every panel that does not set them itself."""
        if not (isinstance(given, dict) and isinstance(given.get("each", {}), dict)):
            return given
        rest = dict(given)
        each = rest.pop("each", {})
        if isinstance(rest.get("caption"), bool):  # this one is the snapshots' key
            each = each | {"caption": rest.pop("caption")}
        if "panels" not in rest and "kind" not in each:
            return rest | {"each": each}
        panels = rest.get("panels", [{}])
        if isinstance(panels, list) and all(isinstance(panel, dict) for panel in panels):
            rest["panels"] = _with_shared_keys(panels, each, replace=False)
        return rest

    def adjusted(self, custom: "FigureSpec | None") -> "FigureSpec":
        """Return this figure with the keys that a config sets under its name. Given panels, it is replaced."""
        if custom is None:
            return self
        if custom.panels:
            return custom
        changes = {key: getattr(custom, key) for key in custom.model_fields_set - {"each"}}
        if not self.panels:  # there is nothing to give the keys to yet
            changes["each"] = self.each | custom.each
        elif custom.each:
            panels = [panel.model_dump(exclude_unset=True) for panel in self.panels]
            panels = _with_shared_keys(panels, custom.each, replace=True)
            changes["panels"] = [checked(Panel, panel, within=("each",)) for panel in panels]
        return self.model_copy(update=changes)

    @property
    def studies(self) -> list[str]:
        """The names of the studies that the figure shows."""
        return list(dict.fromkeys(name for panel in self.panels for name in panel.study))
