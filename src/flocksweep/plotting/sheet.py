"""A figure from its description: one panel for each facet, lettered, with one legend."""

import math
import textwrap
from collections.abc import Callable, Iterator
from functools import cache
from string import ascii_lowercase
from typing import Any, NamedTuple

import pandas as pd
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from flocksweep.analysis.selection import columns_for_examples, matching, split
from flocksweep.analysis.weighting import RUN, weighted_rows
from flocksweep.patterns.labels import PATTERNS, in_words
from flocksweep.plotting import curves, maps, scatter
from flocksweep.plotting.snapshots import snapshot
from flocksweep.plotting.style import DEFAULT_FONT_SIZE, font_size, literal, literal_with_maths, styled
from flocksweep.plotting.view import View, add_legend, say
from flocksweep.plotting.vision import vision
from flocksweep.plotting.wording import in_lines, settings_text
from flocksweep.store.frames import load_rows
from flocksweep.store.layout import Layout
from flocksweep.study.config import Config
from flocksweep.study.figures import FigureSpec, Panel
from flocksweep.study.formulas import names_in

_DRAWERS = {
    "curve": curves.curve,
    "density": maps.density,
    "loop": curves.loop,
    "map": maps.measure_map,
    "phases": maps.phases,
    "rates": curves.rates,
    "scatter": scatter.scatter,
    "sensitivity": scatter.sensitivity,
    "snapshot": snapshot,
    "survival": curves.survival,
    "timeline": maps.timeline,
    "vision": vision,
}
_MOST_PANELS = 48
_NO_VALUE = "Runs without a value are left out: the measure does not apply, or frames are too few or too far apart"
_NOT_POOLED = ("snapshot", "timeline")  # these show runs one by one


def _formulas(config: Config, panel: Panel) -> list[str]:
    formulas = [formula for _, formula in panel.formulas()] + ["crossings"] * panel.branches
    return formulas + columns_for_examples(config.studies[panel.study[0]]) * (panel.kind == "snapshot")


def _stacked(parts: list[pd.DataFrame]) -> pd.DataFrame:
    if len(parts) == 1:
        return parts[0]
    for number, part in enumerate(parts):
        parts[number] = part.assign(**{RUN: part[RUN] * len(parts) + number}) if RUN in part else part
    return pd.concat(parts, ignore_index=True)


class _Choice(NamedTuple):
    """All that decides a panel's rows. Panels that agree in it share them, which keeps a large figure in memory."""

    studies: tuple[str, ...]
    table: str
    where: str | None
    by: tuple[str, ...]
    placing: tuple[str, ...] | None  # as `weighted_rows` takes them, or None for the rows as they are stored
    quantities: tuple[str, ...]

    @classmethod
    def of(cls, panel: Panel, axes: set[str]) -> "_Choice":
        own = {"map": [panel.x, panel.y], "phases": [panel.x, panel.y], "scatter": []}
        placing = *own.get(panel.kind, [panel.x, panel.hue]), *panel.by
        quantities = tuple(each for each in (panel.quantity, panel.weight) if each and names_in(each) & axes)
        pooled = None if panel.kind in _NOT_POOLED else tuple(filter(None, placing))
        return cls(tuple(panel.study), panel.source, panel.where, panel.facet_columns, pooled, quantities)


def _views(config: Config, spec: FigureSpec, notes: dict[str, list[str]]) -> Iterator[View]:
    layout = Layout(config.results)

    @cache
    def stored(study: str, table: str) -> pd.DataFrame:
        panels = (panel for panel in spec.panels if study in panel.study and panel.source == table)
        formulas = [formula for panel in panels for formula in _formulas(config, panel)]
        rows = load_rows(layout, study, config.studies[study], formulas, table)
        if rows.attrs["unstable"]:
            notes["Unstable runs are left out; lower time_step"] = []
        return rows

    @cache
    def facets(choice: _Choice) -> list[tuple[dict[str, Any], pd.DataFrame]]:
        parts = [
            matching(stored(name, choice.table), choice.where)
            if choice.placing is None
            else weighted_rows(
                stored(name, choice.table), config.studies[name], choice.placing, choice.quantities, choice.where
            )
            for name in choice.studies
        ]
        return split(_stacked(parts), choice.by)

    for panel in spec.panels:
        study = config.studies[panel.study[0]]
        if panel.kind == "vision":
            yield View(panel, study, pd.DataFrame({"study": panel.study}), {}, layout, [])
            continue
        mapped = [
            name for name in PATTERNS if panel.value == f"pattern == '{name}'" and len(spec.panels) > len(PATTERNS)
        ]
        if mapped and not any((stored(name, panel.source)["pattern"] == mapped[0]).any() for name in panel.study):
            notes.setdefault("Never seen: ", []).append(in_words(mapped[0]))
            continue
        claims = [claim for claim in config.claims if claim.study in panel.study]
        for facet, part in facets(_Choice.of(panel, {*study.axes, *study.dynamics.parameters.model_fields})):
            yield View(panel, study, part, facet, layout, claims)


def _grid(spec: FigureSpec, views: list[View]) -> tuple[int, int, tuple[float, float]]:
    """Rows, columns, and the size in inches."""
    count, pictures = len(views), all(view.panel.kind == "snapshot" for view in views)
    usual = count if count <= 2 + pictures else 2 if count == 4 else 3 if count <= 15 else 4
    columns = min(spec.columns or usual, count)
    rows = math.ceil(count / columns)
    if pictures:
        width = 2.4 if columns > 1 else 3.6
        return rows, columns, (columns * width, rows * (width + 0.55) + 0.3)
    width, height = {1: (6.4, 4.0 if rows == 1 else 2.9), 2: (3.8, 2.9)}.get(columns, (3.1, 2.5))
    return rows, columns, (columns * width, rows * height + 0.6)


def _size(spec: FigureSpec, usual: tuple[float, float]) -> tuple[float, float]:
    """As asked for, or by the user's own style. Otherwise the usual one, with room for a larger font."""
    if spec.size:
        return spec.size[0], spec.size[1] if len(spec.size) > 1 else spec.size[0] * usual[1] / usual[0]
    if any(isinstance(style, dict) and "figure.figsize" in style for style in spec.style):
        return tuple(rcParams["figure.figsize"])
    scale = max(font_size("axes.labelsize") / DEFAULT_FONT_SIZE, 1)
    return scale * usual[0], scale * usual[1]


def _letters(inches: float, font: str) -> float:
    """About how many fit in this width, at one of the style's font sizes."""
    return inches * 117 / font_size(font)


def _line_length(inches: float, font: str) -> int:
    return max(int(_letters(inches, font)), 8)


def _wrapped(text: str, inches: float, font: str) -> str:
    return textwrap.fill(text, _line_length(inches, font))


def _title(view: View, place: int, count: int, inches: float) -> str:
    letter = f"({ascii_lowercase[place]}) " if 1 < count <= len(ascii_lowercase) else ""
    own = literal_with_maths(view.panel.title or "")
    facet = settings_text(view.study, view.facet, brief=len(view.facet) > 2 or bool(own) or inches < 3.5)
    title = letter + ", ".join(filter(None, (own, facet)))
    return in_lines(title, _line_length(inches, "axes.titlesize"))


def _shared_legend(figure: Figure, views: list[View], notes: dict[str, list[str]]) -> None:
    entries = {name: handle for view in views for name, handle in view.legend.items()}
    order = {in_words(name): place for place, name in enumerate(PATTERNS)}
    names = sorted(entries, key=lambda name: order.get(name.split(",")[0], len(order)))
    notes = notes | {note: [] for view in views for note in view.notes}
    note = ". ".join(start + ", ".join(items) for start, items in notes.items())
    note = _wrapped(note, figure.get_figwidth(), "legend.title_fontsize")
    if names:
        fitting = max(int(_letters(figure.get_figwidth(), "legend.fontsize") / (max(map(len, names)) + 7)), 1)
        columns = math.ceil(len(names) / math.ceil(len(names) / fitting))
        labelled = [(literal_with_maths(name), entries[name]) for name in names]
        add_legend(figure, labelled, loc="outside lower center", ncols=columns, title=note or None)
    elif note:
        figure.supxlabel(note, fontsize=font_size("legend.title_fontsize"))


def _reasons(view: View, quantity: str) -> list[str]:
    """What hysteresis.parquet says of the estimates that a panel shows."""
    stored = view.rows.get("reason", []) if view.panel.table == "hysteresis" else []
    reasons = sorted({reason for row in stored for reason in str(row).split("; ")})
    return [
        in_words(reason).capitalize().replace(":", ", at some points:")
        for reason in reasons
        if reason.split(":")[0] in names_in(quantity)
    ]


def _draw_panel(axes: Axes, view: View) -> None:
    """Its drawer's picture, or why there is none."""
    panel = view.panel
    if view.rows.empty and panel.kind != "snapshot":
        return say(axes, "no runs to show")
    if quantity := panel.quantity:
        missing = view.values(quantity).isna()
        view.notes += [_NO_VALUE] if panel.table == "runs" and missing.any() else _reasons(view, quantity)
        if missing.all():
            return say(axes, f"no value of\n{view.label(quantity)}")
    return _DRAWERS[panel.kind](axes, view)


def _draw(config: Config, spec: FigureSpec, new_figure: Callable[..., Figure]) -> Figure:
    notes: dict[str, list[str]] = {}
    views = list(_views(config, spec, notes))
    if len(views) > _MOST_PANELS:
        notes[f"The first {_MOST_PANELS} of {len(views)} panels; the tables hold the rest"] = []
        views = views[:_MOST_PANELS]
    rows, columns, size = _grid(spec, views)
    size = _size(spec, size)
    figure = new_figure(figsize=size)
    for place, view in enumerate(views):
        axes = figure.add_subplot(rows, columns, place + 1)
        # Ticks are made late, perhaps when the style has ended.
        axes.xaxis.set_tick_params(labelsize=font_size("xtick.labelsize"))
        axes.yaxis.set_tick_params(labelsize=font_size("ytick.labelsize"))
        _draw_panel(axes, view)
        axes.set_title(_title(view, place, len(views), size[0] / columns))
    if spec.title:
        figure.suptitle(_wrapped(literal(spec.title), size[0], "figure.titlesize"))
    _shared_legend(figure, views, notes)
    return figure


def draw(config: Config, name: str, new_figure: Callable[..., Figure] = Figure) -> Figure:
    with styled(*config.figures[name].style):
        return _draw(config, config.figures[name], new_figure)
