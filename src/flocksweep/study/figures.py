"""A figure's size, formats and matplotlib style. matplotlib is loaded only to check a style that a config gives."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, Self, get_args

from pydantic import Field, field_validator, model_validator

from flocksweep.study.formulas import Formula, names_in
from flocksweep.support.errors import did_you_mean
from flocksweep.support.schema import Key, SettingError, Settings, as_name, as_number
from flocksweep.support.text import read_text

Format = Literal["png", "pdf", "svg"]
FORMATS: tuple[Format, ...] = get_args(Format)
DEFAULT_FORMATS: tuple[Format, ...] = ("png", "pdf")
_TO_AN_INCH = {"in": 1, "cm": 2.54, "mm": 25.4, "pt": 72}
_SMALLEST, _LARGEST = 0.5, 60  # inches
_BEFORE_COMMENT = re.compile(r'(?:[^#"]|"[^"]*")*')


def _listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) else [given]


def _inches(given: Any) -> float:
    with_unit = re.fullmatch(rf"(.+?)\s*({'|'.join(_TO_AN_INCH)})", str(given).strip())
    number, unit = with_unit.groups() if with_unit else (given, "in")
    if not isinstance(number := as_number(number), int | float):
        raise ValueError(f"needs a width, or [width, height], in inches or as in 85mm, not {given!r}")
    if not _SMALLEST <= (inches := number / _TO_AN_INCH[unit]) <= _LARGEST:
        raise ValueError(f"{number:g} {unit} is not between {_SMALLEST} and {_LARGEST} inches; a unit goes as in 85mm")
    return inches


def _read_style(file: Path) -> dict[str, str]:
    """Its settings become part of the config, so that a change to the file draws the figures again."""
    settings: dict[str, str] = {}
    for number, line in enumerate(read_text(file).splitlines(), 1):
        key, colon, value = (part.strip() for part in _BEFORE_COMMENT.findall(line)[0].partition(":"))
        if key and not colon:
            raise ValueError(f"{file}, line {number}: needs `key: value`, not '{key}'")
        settings |= {key: re.sub(r'^"([^"]*)"$', r"\1", value)} if key else {}
    return settings


def _checked_style(given: Any) -> str | dict[str, Any]:
    import matplotlib.style

    source, names = "", ["default", *matplotlib.style.available]
    if isinstance(given, str | Path):
        if given in names:
            return str(given)
        if not (Path(given).suffix == ".mplstyle" or Path(given).is_file()):
            raise ValueError(f"there is no style or file '{given}'; {did_you_mean(str(given), names)}")
        source, given = f"{given}: ", _read_style(Path(given))
    if not isinstance(given, dict):
        raise ValueError(f"needs a style's name, a .mplstyle file, or rcParams as in {{font.size: 8}}, not {given!r}")
    for key, value in given.items():
        if key not in (validators := matplotlib.RcParams.validate):
            raise ValueError(f"{source}matplotlib has no setting '{key}'; {did_you_mean(str(key), validators)}")
        try:
            validators[key](value)
        except (TypeError, ValueError, RuntimeError) as error:
            raise ValueError(f"{source}{key}: {error}") from None
    return {key: value for key, value in given.items() if key != "backend"}


def find_style_files(values: dict[str, Any], folder: Path) -> None:
    """Give the style files that a config's values name their whole paths: they lie beside it."""

    def found(style: Any) -> Any:
        with suppress(TypeError, OSError):
            if (file := folder / Path(style).expanduser()).suffix == ".mplstyle" or file.is_file():
                return str(file)
        return style

    figures = values.get("figures")
    for look in (values.get("figure_defaults"), *(figures.values() if isinstance(figures, dict) else ())):
        if isinstance(look, dict) and look.get("style"):
            look["style"] = list(map(found, _listed(look["style"])))


class FigureStyle(Settings):
    size: list[float] | None = None  # in inches: the width, and perhaps the height
    formats: list[Format] | None = None
    style: list[str | dict[str, Any]] = []  # names of matplotlib's styles, and rcParams; later ones win

    @field_validator("size", mode="before")
    @classmethod
    def _in_inches(cls, given: Any) -> Any:
        if len(_listed(given)) not in (1, 2):
            raise ValueError("needs a width, or [width, height]")
        return None if given is None else list(map(_inches, _listed(given)))

    @field_validator("formats", mode="before")
    @classmethod
    def _format_names(cls, given: Any) -> Any:
        return None if given is None else [as_name(str(name)).lstrip(".") for name in _listed(given)]

    @field_validator("style", mode="before")
    @classmethod
    def _known_styles(cls, given: Any) -> Any:
        return list(map(_checked_style, _listed(given or [])))

    @property
    def extensions(self) -> tuple[Format, ...]:
        """Of its files. There is always a PNG, for the report."""
        wanted = DEFAULT_FORMATS if self.formats is None else ("png", *self.formats)
        return tuple(name for name in FORMATS if name in wanted)

    def with_defaults(self, defaults: "FigureStyle") -> Self:
        formats = defaults.formats if self.formats is None else self.formats
        look = {"size": self.size or defaults.size, "formats": formats, "style": defaults.style + self.style}
        return self.model_copy(update=look)


Kind = Literal[
    "curve", "density", "loop", "map", "phases", "rates", "scatter", "sensitivity", "snapshot", "survival", "timeline",
    "vision",
]  # fmt: skip
_NEEDS = {"map": ["x", "y", "value"]} | {kind: ["x"] for kind in ("curve", "density", "phases", "rates", "scatter")}
_OWN_TABLES = {"survival": "outcomes", "sensitivity": "sensitivity"}


class Panel(Settings):
    kind: Kind
    study: list[str] = Field(min_length=1)  # several are stacked, with the columns `study` and `ramp_rate`
    table: Literal["runs", "hysteresis", "lifetimes", "transitions"] = "runs"
    where: Formula | None = None
    by: list[str] = []  # one panel for each value of these columns
    title: str | None = None
    x: Formula | None = None
    y: Formula = "alignment"
    value: Formula | None = None  # what a map's colour shows
    hue: Formula | None = None  # one line for each value
    weight: Formula | None = None  # curve: of each row in the mean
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
    view: Literal["group", "all"] = "group"  # snapshot: close up, or the whole box or arena

    @field_validator("study", "by", mode="before")
    @classmethod
    def _one_or_several(cls, given: Any) -> Any:
        return [given] if isinstance(given, str) else given

    @model_validator(mode="after")
    def _has_what_its_kind_needs(self) -> Self:
        for name in _NEEDS.get(self.kind, []):
            if getattr(self, name) is None:
                raise SettingError([name], f"is required in a panel of kind {self.kind}")
        if self.kind in ("snapshot", "vision", "loop", "timeline") and len(self.study) > 1:
            raise SettingError(["study"], f"a panel of kind {self.kind} shows one study")
        within_x = names_in(self.x) if self.x and not self.x.isidentifier() else set()
        for name, formula in self.lines.items():
            if names_in(formula) & within_x and "x" not in names_in(formula):
                raise SettingError(["lines", name], f"the axis is a formula, so write x for {self.x}")
        return self

    @property
    def source(self) -> str:
        """The table that it reads."""
        return _OWN_TABLES.get(self.kind, self.table)

    @property
    def facet_columns(self) -> tuple[str, ...]:
        extra = ["variant"] * (self.kind == "snapshot" and self.variants) + ["measure"] * (self.kind == "sensitivity")
        return tuple(dict.fromkeys([*self.by, *extra]))

    @property
    def quantity(self) -> str | None:
        """The formula whose values it summarises."""
        if self.kind in ("curve", "density", "loop"):
            return self.y
        return {"map": self.value, "phases": self.value, "scatter": self.value or self.y}.get(self.kind)

    def formulas(self) -> Iterator[tuple[Key, str]]:
        for name in ("where", "x", "y", "value", "hue", "weight"):
            if (formula := getattr(self, name)) and (name != "y" or self.kind != "sensitivity"):
                yield (name,), formula
        if self.variants:
            yield ("variants",), "variant"
        yield from ((("by",), name) for name in self.by)
        yield from ((("lines", name), formula) for name, formula in self.lines.items())


class FigureSpec(FigureStyle):
    title: str = ""
    caption: str = ""
    columns: int | None = Field(None, ge=1, le=12)
    panels: list[Panel] = Field([], min_length=1)  # without any, it adjusts a figure of the same name

    @model_validator(mode="before")
    @classmethod
    def _share_out(cls, given: Any) -> Any:
        """What `each` holds goes to every panel that does not say otherwise."""
        if not (isinstance(given, dict) and isinstance(given.get("each"), dict)):
            return given
        rest = {key: value for key, value in given.items() if key != "each"}
        panels = rest.get("panels", [{}])
        if isinstance(panels, list):
            rest["panels"] = [given["each"] | panel if isinstance(panel, dict) else panel for panel in panels]
        return rest

    @classmethod
    def known_keys(cls) -> list[str]:
        return [*super().known_keys(), "each"]

    def adjusted(self, own: "FigureSpec | None") -> "FigureSpec":
        """By what a config says under this figure's name. With panels of its own, that replaces it."""
        if own is None or own.panels:
            return own or self
        return self.model_copy(update={key: getattr(own, key) for key in own.model_fields_set})

    @property
    def studies(self) -> list[str]:
        return list(dict.fromkeys(name for panel in self.panels for name in panel.study))
