"""A study's figure from its description: choose each panel's rows, lay the panels out, and add one legend."""

import math
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from string import ascii_lowercase
from typing import Any, NamedTuple

import pandas as pd
from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from flocksweep.analysis.examples import columns_for_examples, matching, split
from flocksweep.analysis.weighting import RUN, is_pooled, phase_map_of, weighted_rows
from flocksweep.patterns.labels import in_words
from flocksweep.plotting import critical_point, curves, maps, mean_curves, pictures
from flocksweep.plotting.appearance import draw_colour_bar
from flocksweep.plotting.gallery import Gallery, is_in_gallery
from flocksweep.plotting.labels import custom_or_default, settings_text, wrap_at_commas
from flocksweep.plotting.panels import PanelData, add_legend, depends_on_results, show_message
from flocksweep.plotting.style import DEFAULT_FONT_SIZE, font_size, letters_that_fit, literal_with_maths, styled
from flocksweep.plotting.trajectories import picture_size
from flocksweep.store.study_data import StudyData, without_failed
from flocksweep.study.categories import REGIME, REGIME_EXAMPLE, Categories, combined
from flocksweep.study.claims import Claim
from flocksweep.study.figures import FigureSpec, Panel
from flocksweep.study.formulas import names_in
from flocksweep.study.study import Study
from flocksweep.support.errors import InputError

# The function that draws each kind of panel. The kinds are listed in `flocksweep.study.figures.Kind`.
DRAW_PANEL: dict[str, Callable[[Axes, PanelData], None]] = {
    "collapse": critical_point.draw_collapse,
    "crossing": critical_point.draw_crossing,
    "curve": curves.draw_curve,
    "density": maps.draw_density,
    "loop": curves.draw_loop,
    "map": maps.draw_map,
    "mean_curve": mean_curves.draw_mean_curve,
    "phases": maps.draw_phases,
    "rates": curves.draw_rates,
    "scatter": maps.draw_scatter,
    "sensitivity": curves.draw_sensitivity,
    "snapshot": pictures.draw_snapshot,
    "survival": curves.draw_survival,
    "timeline": maps.draw_timeline,
    "vision": pictures.draw_vision,
}
_MOST_PANELS = 48
_LONG_PICTURE = 2  # snapshots that are this many times as wide as high stand under each other
_BESIDE = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "handlelength": 1.4, "borderaxespad": 0.2}
_FAILED_RUNS = "Failed runs are left out; each has its cause in the column 'note'"
_ESTIMATED = "Estimated from the runs near each point"
# With a budget, these pool neighbouring runs. A `density` does not, since that would widen the distribution.
_POOLING_KINDS = ("map", "phases", "rates")
_NO_VALUE = "Runs without a value are left out: the measure does not apply, or frames are too few or too far apart"


# The rows of each panel


class _Selection(NamedTuple):
    """All that decides a panel's rows. Panels with equal selections share their rows, which saves memory."""

    studies: tuple[str, ...]
    table: str
    where: str | None
    by: tuple[str, ...]
    is_weighted: bool
    pools_neighbours: bool  # in a study with a budget
    grouping: tuple[str, ...]  # the formulas that rows are grouped by, for `weighted_rows`
    quantities: tuple[str, ...]  # the summarised formulas that name a parameter, for `weighted_rows`

    @classmethod
    def of(cls, panel: Panel, study: Study) -> "_Selection":
        """Return the selection that a panel makes."""
        if panel.kind in ("map", "phases"):
            axes = [panel.x, panel.y]
        elif panel.kind == "scatter":
            axes = []
        else:
            axes = [panel.x, panel.hue]
        grouping = tuple(formula for formula in (*axes, *panel.by) if formula)
        parameters = {*study.axes, *study.dynamics.parameters.model_fields}
        quantities = tuple(each for each in (panel.quantity, panel.weight) if each and names_in(each) & parameters)
        # These take no means of rows, or look up each run's curve.
        is_weighted = panel.kind not in ("snapshot", "timeline", "crossing", "collapse", "mean_curve")
        pools = panel.kind in _POOLING_KINDS and "replicate" not in grouping
        by = panel.facet_columns
        return cls(tuple(panel.study), panel.source, panel.where, by, is_weighted, pools, grouping, quantities)


class _Facet(NamedTuple):
    rows: pd.DataFrame
    failed_rows: pd.DataFrame
    values: dict[str, Any]


def _needed_formulas(panel: Panel, study: Study) -> list[str]:
    formulas = [formula for _, formula in panel.formulas()]
    if panel.branches:
        formulas.append("crossings")
    if panel.kind == "snapshot":
        formulas += columns_for_examples(study)
    return formulas


def _stack(parts: list[pd.DataFrame]) -> pd.DataFrame:
    """Join the rows of several studies, and renumber their runs so that no two studies share a number."""
    if len(parts) == 1:
        return parts[0]
    if RUN in parts[0]:
        parts = [part.assign(**{RUN: part[RUN] * len(parts) + number}) for number, part in enumerate(parts)]
    return pd.concat(parts, ignore_index=True)


class _FigureRows:
    """The rows of one figure. Each table is loaded once, with only the columns that the figure's panels need."""

    def __init__(self, spec: FigureSpec, studies: Mapping[str, StudyData]) -> None:
        self._spec = spec
        self._studies = studies
        self._tables: dict[tuple[str, str], pd.DataFrame] = {}
        self._facets: dict[_Selection, list[_Facet]] = {}

    def _table(self, name: str, table: str) -> pd.DataFrame:
        if (name, table) not in self._tables:
            data = self._studies[name]
            panels = [panel for panel in self._spec.panels if name in panel.study and panel.source == table]
            formulas = [formula for panel in panels for formula in _needed_formulas(panel, data.study)]
            self._tables[name, table] = data.rows(formulas, table, keep_failed=True)
        return self._tables[name, table]

    def has_failed_runs(self) -> bool:
        """Return whether any table that was loaded has rows of failed runs."""
        return any(rows["unstable"].any() for rows in self._tables.values())

    def categories(self, studies: Iterable[str]) -> dict[str, Categories]:
        """Return the categories of these studies together, by column."""
        return combined(self._studies[name].study.categories for name in studies)

    def _occurs(self, panel: Panel, column: str, name: str) -> bool:
        tables = [self._table(study, panel.source) for study in panel.study]
        return any(((rows[column] == name) & ~rows["unstable"]).any() for rows in tables)

    def absent_name(self, panel: Panel, panel_count: int) -> str | None:
        """Return the name whose rate a panel maps, if no run has it and the figure has a panel for each name."""
        for column, categories in self.categories(panel.study).items():
            for name in categories.names:
                if panel.value == f"{column} == '{name}'" and panel_count > len(categories.names):
                    return None if self._occurs(panel, column, name) else name
        return None

    def for_each_name(self, panel: Panel) -> list[Panel]:
        """Turn a map of a column of names into a map of each name's rate. Any other panel stays as it is."""
        categories = self.categories(panel.study)
        if panel.kind != "map" or panel.value not in categories:
            return [panel]
        label = "appearance rate" if panel.value_label is None else panel.value_label
        panels = []
        for name in categories[panel.value].names:
            title = in_words(name) if panel.title is None else panel.title
            keys = {"value": f"{panel.value} == '{name}'", "title": title, "value_label": label}
            panels.append(panel.model_copy(update=keys))
        return panels

    def facets(self, panel: Panel) -> list[_Facet]:
        """Return a panel's rows for each value of its `by`."""
        selection = _Selection.of(panel, self._studies[panel.study[0]].study)
        if selection not in self._facets:
            self._facets[selection] = self._select(selection)
        return self._facets[selection]

    def _select(self, selection: _Selection) -> list[_Facet]:
        tables = {name: self._table(name, selection.table) for name in selection.studies}
        if all(rows["unstable"].all() for rows in tables.values()):
            rows = tables[selection.studies[0]]
            return [_Facet(rows.iloc[:0], rows, {})]
        parts = []
        for name, rows in tables.items():
            study = self._studies[name].study
            phase_map = phase_map_of(rows, study) if study.budget and selection.pools_neighbours else None
            if depends_on_results(study, [selection.where, *selection.by]):
                rows = without_failed(rows)  # a failed run has no results, and so belongs to no facet
            if selection.is_weighted:
                formulas = selection.grouping, selection.quantities, selection.where
                parts.append(weighted_rows(rows, study, *formulas, phase_map))
            else:
                parts.append(matching(rows, selection.where))
        facets = split(_stack(parts), selection.by, self.categories(selection.studies))
        return [_Facet(without_failed(rows), rows[rows["unstable"]], values) for values, rows in facets]


def _collect_panels(
    spec: FigureSpec, studies: Mapping[str, StudyData], claims: Sequence[Claim]
) -> tuple[list[PanelData], list[str]]:
    """Return a panel for each facet of each of the figure's panels, and notes on what is left out."""
    rows = _FigureRows(spec, studies)
    wanted = [each for panel in spec.panels for each in rows.for_each_name(panel)]
    panels = []
    never_seen = []
    for panel in wanted:
        source = studies[panel.study[0]]
        if panel.kind == "vision":  # which needs no runs
            panels.append(PanelData(panel, source, pd.DataFrame({"study": panel.study})))
            continue
        # The first panel always stays, so that there is a figure.
        absent = rows.absent_name(panel, len(wanted)) if panels else None
        if absent:
            never_seen.append(in_words(absent))
            continue
        its_claims = [claim for claim in claims if claim.study in panel.study]
        categories = rows.categories(panel.study)
        for facet in rows.facets(panel):
            panels.append(PanelData(panel, source, facet.rows, facet.failed_rows, facet.values, its_claims, categories))
    notes = [_FAILED_RUNS] if rows.has_failed_runs() else []
    if never_seen:
        notes.append(f"Never seen: {', '.join(never_seen)}")
    return panels, notes


# One panel


def _hysteresis_notes(data: PanelData, quantity: str) -> list[str]:
    """Return the reasons that the table `hysteresis` gives about the estimates that a panel shows."""
    if "reason" not in data.rows:  # format 1
        return []
    reasons = sorted({reason for text in data.rows["reason"] for reason in str(text).split("; ")})
    relevant = [reason for reason in reasons if reason.split(":")[0] in names_in(quantity)]
    return [in_words(reason).capitalize().replace(":", ", at some points:") for reason in relevant]


def _draw_panel(ax: Axes, data: PanelData) -> None:
    """Draw a panel, or say in it why there is nothing to draw."""
    spec = data.spec
    if data.rows.empty and not data.failed_rows.empty:
        show_message(ax, "every run failed")
        return
    if data.rows.empty and spec.kind != "snapshot":
        show_message(ax, "no runs to show")
        return
    if spec.quantity:
        missing = data.values(spec.quantity).isna()
        if spec.table == "hysteresis":
            data.notes += _hysteresis_notes(data, spec.quantity)
        elif spec.table == "runs" and missing.any():
            data.notes.append(_NO_VALUE)
        if missing.all():
            show_message(ax, f"no value of\n{data.label(spec.quantity)}")
            return
    if is_pooled(data.rows):
        data.notes.append(_ESTIMATED)
    DRAW_PANEL[spec.kind](ax, data)


def _add_panel_legend(ax: Axes, data: PanelData, entries: Sequence[tuple[str, Artist]], **options: Any) -> None:
    if not entries:
        return
    if data.spec.legend == "beside":
        options |= _BESIDE
    title = custom_or_default(data.spec.value_label, data.label(data.spec.hue)) if data.panel_legend else ""
    add_legend(ax, entries, title=title or None, **options)


def _panel_title(data: PanelData, inches: float, prefix: str = "") -> str:
    custom = literal_with_maths(data.spec.title or "")
    brief = len(data.facet) > 2 or bool(custom) or inches < 3.5
    parts = [text for text in (custom, settings_text(data.study, data.facet, brief)) if text]
    return wrap_at_commas(prefix + ", ".join(parts), letters_that_fit(inches, "axes.titlesize"))


# The whole figure


def _grid(spec: FigureSpec, panels: list[PanelData]) -> tuple[int, int, tuple[float, float]]:
    """Return the number of rows and of columns, and the default size in inches."""
    count = len(panels)
    only_snapshots = all(data.spec.kind == "snapshot" for data in panels)
    shapes = [pictures.snapshot_shape(data) for data in panels if only_snapshots]
    aspect = min((shape.aspect for shape in shapes if shape), default=1)  # the tallest picture sets a row's height
    if spec.columns:
        columns = min(spec.columns, count)
    elif aspect >= _LONG_PICTURE:
        columns = 1 if count <= 6 else 2
    elif count in (1, 2, 4):
        columns = min(count, 2)
    else:
        columns = 3 if count <= 15 else 4
    rows = math.ceil(count / columns)
    if only_snapshots:
        side = 2.4 if columns > 1 else 3.6
        width, height = picture_size(aspect, side)
        colour_bar = 0.7 if any(shape and shape.has_colour_bar for shape in shapes) else 0
        if not all(shape.is_plain for shape in shapes if shape):
            height += 0.25  # for the scale bar
        # However narrow a picture is, its caption needs some width.
        return rows, columns, (columns * max(width, 2.4) + colour_bar, rows * (height + 0.55) + 0.3)
    panel_sizes = {1: (6.4, 4.0 if count == 1 else 2.9), 2: (3.8, 2.9)}  # by the number of columns
    width, height = panel_sizes.get(columns, (3.1, 2.5))
    return rows, columns, (columns * width, rows * height + 0.6)


def _figure_size(spec: FigureSpec, default: tuple[float, float]) -> tuple[float, float]:
    """Return the size that the figure or its style asks for, or else the default with room for a larger font."""
    width, height = default
    if spec.size and len(spec.size) == 2:
        return spec.size[0], spec.size[1]
    if spec.size:
        return spec.size[0], spec.size[0] * height / width
    if any(isinstance(style, dict) and "figure.figsize" in style for style in spec.style):
        return tuple(rcParams["figure.figsize"])
    scale = max(font_size("axes.labelsize") / DEFAULT_FONT_SIZE, 1)
    return scale * width, scale * height


def _figure_legend_entries(panels: Sequence[PanelData]) -> list[tuple[str, Artist]]:
    """Return each label once: the patterns in their usual order, and then the rest."""
    handles = {label: handle for data in panels for label, handle in data.figure_legend.items()}
    categories = combined(data.categories for data in panels).values()
    names = dict.fromkeys(in_words(name) for each in categories for name in each.names)
    order = {name: place for place, name in enumerate(names)}
    labels = sorted(handles, key=lambda label: order.get(label.split(",")[0], len(order)))
    return [(literal_with_maths(label), handles[label]) for label in labels]


def _notes_text(notes: list[str], panels: Iterable[PanelData], inches: float) -> str:
    distinct = dict.fromkeys([*notes, *(note for data in panels for note in data.notes)])
    return textwrap.fill(". ".join(distinct), letters_that_fit(inches, "legend.title_fontsize"))


def _add_figure_legend(figure: Figure, panels: list[PanelData], notes: list[str]) -> None:
    """Put one legend and the notes under all the panels."""
    entries = _figure_legend_entries(panels)
    text = _notes_text(notes, panels, figure.get_figwidth())
    if entries:
        entry_width = max(len(label) for label, _ in entries) + 7  # in letters, with the handle
        most_columns = max(letters_that_fit(figure.get_figwidth(), "legend.fontsize") // entry_width, 1)
        rows = math.ceil(len(entries) / most_columns)
        add_legend(
            figure, entries, loc="outside lower center", ncols=math.ceil(len(entries) / rows), title=text or None
        )
    elif text:
        figure.supxlabel(text, fontsize=font_size("legend.title_fontsize"))


def _add_colour_bars(axes: Sequence[Axes], panels: Sequence[PanelData], columns: int) -> None:
    """Draw each colour bar once, beside the last of the first snapshots in a row that share it."""
    drawn = set()
    for index, (ax, data) in enumerate(zip(axes, panels, strict=True)):
        ends_its_row = (index + 1) % columns == 0 or index + 1 == len(panels)
        is_shared_with_the_next = not ends_its_row and panels[index + 1].colour_bar == data.colour_bar
        if data.colour_bar and data.colour_bar not in drawn and not is_shared_with_the_next:
            draw_colour_bar(ax, data.colour_bar)
            drawn.add(data.colour_bar)


def draw_figure(
    spec: FigureSpec,
    studies: Mapping[str, StudyData],
    claims: Sequence[Claim] = (),
    new_figure: Callable[..., Figure] = Figure,
) -> Figure:
    """Draw a figure from the data of its studies, with one lettered panel for each facet.

    `claims` supply the published values that a panel may ask for. `new_figure` is called with `figsize`.
    """
    panels, notes = _collect_panels(spec, studies, claims)
    # A user's own `where` lets in the runs that are no examples.
    panels = [data for data in panels if not is_in_gallery(data) or data.facet[REGIME_EXAMPLE]] or panels
    gallery = Gallery(panels, _MOST_PANELS) if any(is_in_gallery(data) for data in panels) else None
    titled = gallery.maps if gallery else panels[:_MOST_PANELS]
    examples = gallery.examples if gallery else []
    if len(titled) + len(examples) < len(panels):
        notes.append(f"The first {_MOST_PANELS} of {len(panels) - len(examples)} panels; the tables hold the rest")
    is_lettered = 1 < len(titled) <= len(ascii_lowercase)
    rows, columns, default_size = gallery.grid if gallery else _grid(spec, titled)
    with styled(*spec.style):
        width, height = _figure_size(spec, default_size)
        figure = new_figure(figsize=(width, height))
        if gallery:
            axes, example_axes = gallery.add_axes(figure)
            for ax, data in zip(example_axes, examples, strict=True):
                _draw_panel(ax, data)
            _add_colour_bars(example_axes, examples, gallery.examples_in_a_row)
        else:
            axes = [figure.add_subplot(rows, columns, index + 1) for index in range(len(titled))]
        for index, (ax, data) in enumerate(zip(axes, titled, strict=True)):
            # matplotlib makes ticks late, perhaps after the style has ended.
            ax.xaxis.set_tick_params(labelsize=font_size("xtick.labelsize"))
            ax.yaxis.set_tick_params(labelsize=font_size("ytick.labelsize"))
            _draw_panel(ax, data)
            _add_panel_legend(ax, data, data.panel_legend)
            letter = f"({ascii_lowercase[index]}) " if is_lettered else ""
            ax.set_title(_panel_title(data, width / columns, letter))
        _add_colour_bars(axes, titled, columns)
        if spec.title:
            title = literal_with_maths(spec.title)
            wrap = wrap_at_commas if "$" in title else textwrap.fill  # a break would spoil mathematics
            figure.suptitle(wrap(title, letters_that_fit(width, "figure.titlesize")))
        entries = _figure_legend_entries(titled)
        if gallery and entries:  # under the gallery, it would be far from its maps
            add_legend(axes[columns - 1], entries, title=REGIME, ncols=math.ceil(len(entries) / 12), **_BESIDE)
            for data in titled:
                data.figure_legend.clear()
        _add_figure_legend(figure, [*titled, *examples], notes)
    return figure


def draw_on_axes(ax: Axes, spec: FigureSpec, studies: Mapping[str, StudyData]) -> Figure:
    """Draw a figure of one panel on a user's axes, with its legend and notes, and return the figure of those axes."""
    if spec.size:
        raise InputError("size: with ax, the size is that of your own figure; give one of the two")
    if spec.columns and len(spec.panels) == 1:
        raise InputError("columns: has no effect with ax, which holds one panel")
    panels, notes = _collect_panels(spec, studies, ())
    if len(panels) > 1:
        raise InputError(
            f"ax holds one panel, but this figure has {len(panels)}; leave out ax, or ask for one panel with no `by`, "
            'as in plot("curve", x="noise", y="alignment", ax=ax)'
        )
    (data,) = panels
    inches = ax.bbox.width / ax.figure.dpi
    with styled(*spec.style):
        _draw_panel(ax, data)
        _add_colour_bars([ax], panels, columns=1)
        # The legend may lie over coloured cells, so it has a background.
        _add_panel_legend(ax, data, [*data.panel_legend, *_figure_legend_entries(panels)], frameon=True)
        titles = [text for text in (literal_with_maths(spec.title), _panel_title(data, inches)) if text]
        if titles:
            ax.set_title("\n".join(titles))
        text = _notes_text(notes, panels, inches)
        if text:
            under_the_label: dict[str, Any] = {"xy": (0.5, 0), "xycoords": ax.xaxis.label, "ha": "center", "va": "top"}
            size = font_size("legend.title_fontsize")
            ax.annotate(text, xytext=(0, -4), textcoords="offset points", size=size, **under_the_label)
    return ax.figure  # type: ignore[return-value]
