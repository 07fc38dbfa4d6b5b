"""Figures as data: what a config may say about one. `flocksweep.figures` draws them."""

from collections.abc import Iterator
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from flocksweep.study.figure_style import FigureStyle
from flocksweep.study.formulas import Formula, names_in
from flocksweep.support.schema import Key, SettingError, Settings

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
