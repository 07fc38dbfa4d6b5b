"""A figure from its description: one panel for each facet, lettered, with one legend."""

import math
import textwrap
from collections.abc import Callable, Iterator
from functools import cache, partial
from string import ascii_lowercase

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from flocksweep.analysis.selection import facets, formulas_for_picking, mark_runs
from flocksweep.figures import curves, maps
from flocksweep.figures.snapshots import snapshot
from flocksweep.figures.style import plain, plain_unless_mathematics
from flocksweep.figures.view import View, add_legend, say
from flocksweep.figures.vision import vision
from flocksweep.figures.wording import settings_text
from flocksweep.labels import PATTERNS, in_words
from flocksweep.study.config import Config
from flocksweep.study.expressions import names_in
from flocksweep.study.layout import Layout
from flocksweep.study.panels import FigureSpec, Panel
from flocksweep.tables.frames import load_rows

_DRAWERS = {
    "curve": curves.curve,
    "density": maps.density,
    "loop": curves.loop,
    "map": maps.measure_map,
    "phases": maps.phases,
    "rates": curves.rates,
    "snapshot": snapshot,
    "survival": curves.survival,
    "timeline": maps.timeline,
    "vision": vision,
}
_MOST_PANELS = 48
_NO_VALUE = "Runs without a value are left out: the measure does not apply, or frames are too few or too far apart"


def _columns(config: Config, panel: Panel) -> frozenset[str]:
    formulas = [formula for _, formula in panel.formulas()] + ["crossings"] * panel.branches
    formulas += formulas_for_picking(config.studies[panel.study[0]]) * (panel.kind == "snapshot")
    return frozenset().union(*map(names_in, formulas))


def _rows(config: Config, studies: tuple[str, ...], table: str, columns: frozenset[str]) -> pd.DataFrame:
    parts = [load_rows(Layout(config.results), name, config.studies[name], columns, table) for name in studies]
    rows = pd.concat(parts, ignore_index=len(parts) > 1)
    rows.attrs["unstable"] = sum(part.attrs["unstable"] for part in parts)
    if table == "runs":
        mark_runs(rows, config.studies[studies[0]])
    return rows


def _views(config: Config, spec: FigureSpec, notes: dict[str, list[str]]) -> Iterator[View]:
    load = cache(partial(_rows, config))  # panels share their rows
    for panel in spec.panels:
        study, table = config.studies[panel.study[0]], "outcomes" if panel.kind == "survival" else panel.table
        if panel.kind == "vision":
            rows = pd.DataFrame({"study": panel.study})
        else:
            rows = load(tuple(panel.study), table, _columns(config, panel))
        if rows.attrs.get("unstable"):
            notes["Unstable runs are left out; lower time_step"] = []
        absent = [
            name for name in PATTERNS if panel.value == f"pattern == '{name}'" and not (rows["pattern"] == name).any()
        ]
        if absent and len(spec.panels) > len(PATTERNS):
            notes.setdefault("Never seen: ", []).append(in_words(absent[0]))
            continue
        claims = [claim for claim in config.claims if claim.study in panel.study]
        for facet, part in facets(rows, panel):
            yield View(panel, study, part, facet, Layout(config.results), claims)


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


def _title(view: View, place: int, count: int, inches: float) -> str:
    letter = f"({ascii_lowercase[place]}) " if 1 < count <= len(ascii_lowercase) else ""
    own = plain_unless_mathematics(view.panel.title or "")
    facet = settings_text(view.study, view.facet, brief=len(view.facet) > 2 or bool(own) or inches < 3.5)
    title = letter + ", ".join(filter(None, (own, facet)))
    return title if "$" in title else textwrap.fill(title, int(inches * 13))


def _shared_legend(figure: Figure, views: list[View], notes: dict[str, list[str]]) -> None:
    entries = {name: handle for view in views for name, handle in view.legend.items()}
    order = {in_words(name): place for place, name in enumerate(PATTERNS)}
    names = sorted(entries, key=lambda name: order.get(name.split(",")[0], len(order)))
    notes = notes | {note: [] for view in views for note in view.notes}
    note = ". ".join(start + ", ".join(items) for start, items in notes.items())
    note = textwrap.fill(note, int(figure.get_figwidth() * 15))
    if names:
        fitting = max(int(figure.get_figwidth() * 15 / (max(map(len, names)) + 7)), 1)
        columns = math.ceil(len(names) / math.ceil(len(names) / fitting))
        labelled = [(plain_unless_mathematics(name), entries[name]) for name in names]
        add_legend(figure, labelled, loc="outside lower center", ncols=columns, title=note or None)
    elif note:
        figure.supxlabel(note, fontsize=8)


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
    quantity = {"curve": panel.y, "density": panel.y, "loop": panel.y, "map": panel.value}.get(panel.kind)
    if quantity:
        missing = view.values(quantity).isna()
        view.notes += [_NO_VALUE] if panel.table == "runs" and missing.any() else _reasons(view, quantity)
        if missing.all():
            return say(axes, f"no value of\n{view.label(quantity)}")
    return _DRAWERS[panel.kind](axes, view)


def draw(config: Config, name: str, new_figure: Callable[..., Figure] = Figure) -> Figure:
    spec, notes = config.figures[name], dict[str, list[str]]()
    views = list(_views(config, spec, notes))
    if len(views) > _MOST_PANELS:
        notes[f"The first {_MOST_PANELS} of {len(views)} panels; the tables hold the rest"] = []
        views = views[:_MOST_PANELS]
    rows, columns, size = _grid(spec, views)
    figure = new_figure(figsize=size)
    for place, view in enumerate(views):
        axes = figure.add_subplot(rows, columns, place + 1)
        _draw_panel(axes, view)
        axes.set_title(_title(view, place, len(views), size[0] / columns))
    if spec.title:
        figure.suptitle(textwrap.fill(plain(spec.title), int(size[0] * 11)))
    _shared_legend(figure, views, notes)
    return figure
