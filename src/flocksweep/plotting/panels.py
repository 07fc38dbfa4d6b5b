"""What the function that draws a panel is given, and the labels, marks and legends that all kinds of panel share."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter

from flocksweep.analysis.examples import column
from flocksweep.analysis.weighting import run_numbers, was_run_here, weights
from flocksweep.plotting.appearance import HueScale
from flocksweep.plotting.labels import axis_label, custom_or_default
from flocksweep.plotting.style import line_width, marker_size, text_colour
from flocksweep.store.study_data import StudyData
from flocksweep.study.categories import SHIPPED, Categories
from flocksweep.study.claims import Claim
from flocksweep.study.columns import descriptor_columns, measure_columns, pattern_columns, regime_columns
from flocksweep.study.figures import Panel
from flocksweep.study.formulas import evaluate, names_in
from flocksweep.study.study import Study

ORDER_PARAMETERS = ("alignment", "rotation")  # which lie between 0 and 1
_FAILURE_COLOUR = "#c00000"


def depends_on_results(study: Study, formulas: Iterable[str | None]) -> bool:
    """Return whether any of these formulas names a measure or a classifier's column, which a failed run lacks."""
    results = {*measure_columns(study), *pattern_columns(study), *descriptor_columns(study), *study.categories}
    results.update(regime_columns(study))
    return any(names_in(formula) & results for formula in formulas if formula)


def _values(rows: pd.DataFrame, formula: str | None) -> pd.Series:
    return column(rows, formula or "''")


@dataclass
class PanelData:
    """The description and the rows of one panel. The function that draws it adds to its legends and notes."""

    spec: Panel
    source: StudyData  # the first, if the panel stacks several studies
    rows: pd.DataFrame  # of this facet, without failed runs
    failed_rows: pd.DataFrame = field(default_factory=pd.DataFrame)
    facet: dict[str, Any] = field(default_factory=dict)  # the value of each column in `spec.by`
    claims: Sequence[Claim] = ()
    categories: Mapping[str, Categories] = field(default_factory=dict)  # of all the panel's studies, by column
    panel_legend: list[tuple[str, Artist]] = field(default_factory=list)  # shown in this panel
    figure_legend: dict[str, Artist] = field(default_factory=dict)  # shown once, under the whole figure
    colour_bar: HueScale | None = None  # of a snapshot; neighbours with the same scale share one
    notes: list[str] = field(default_factory=list)  # what is missing and why, shown under the whole figure

    @property
    def study(self) -> Study:
        """The study's definition."""
        return self.source.study

    def values(self, formula: str | None) -> pd.Series:
        """Return a formula's value in each row. Without a formula, each value is an empty text."""
        return _values(self.rows, formula)

    def x_values(self) -> pd.Series:
        """Return each row's x, or the middle of its bin if the panel has `bins`."""
        x = self.values(self.spec.x)
        bins = self.spec.bins
        if not bins or not pd.api.types.is_numeric_dtype(x) or x.nunique() <= bins:
            return x
        edges_and_middles = self.spaced_along_x(x.min(), x.max(), 2 * bins + 1)
        middles = edges_and_middles[1::2]
        inner_edges = edges_and_middles[2:-1:2]
        return pd.Series(middles[np.searchsorted(inner_edges, x)], x.index, name=x.name).where(x.notna())

    def means(self, formula: str | None, groups: list[pd.Series]) -> pd.Series:
        """Return a formula's weighted mean in each group of rows. NaN is left out."""
        values = self.values(formula).astype(float)
        weight = weights(self.rows)
        terms = pd.DataFrame({"value": values * weight, "weight": weight * values.notna()})
        sums = terms.groupby(groups, dropna=False).sum()
        return sums["value"] / sums["weight"]

    def categories_of(self, formula: str | None) -> Categories:
        """Return the categories of a column of names. Any other formula may give patterns, and so has theirs."""
        return self.categories.get(formula or "pattern") or self.categories.get("pattern", SHIPPED)

    def variants(self) -> pd.Series | None:
        """Return each row's variant, or None unless the panel tells variants apart and the results have them."""
        if self.spec.variants and "variant" in self.rows:
            return self.rows["variant"].fillna("")
        return None

    def failed_places(self, **formulas: str | None) -> pd.DataFrame:
        """Return the combinations of these formulas' values at which every run failed, with a column for each."""
        if self.failed_rows.empty or self.spec.bins or depends_on_results(self.study, formulas.values()):
            return pd.DataFrame(columns=list(formulas))

        def places(rows: pd.DataFrame) -> pd.DataFrame:
            return pd.DataFrame({name: _values(rows, formula) for name, formula in formulas.items()}).drop_duplicates()

        finished = places(self.rows)
        return pd.concat([finished, places(self.failed_rows)]).drop_duplicates().iloc[len(finished) :]

    def is_log(self, axis: str) -> bool:
        """Return whether the axis "x" or "y" is logarithmic: as the panel says, or else as its values were spaced."""
        if self.spec.log:
            return axis in self.spec.log
        name = getattr(self.spec, axis)
        sample = self.study.sample
        if sample and name in sample.ranges:
            return sample.ranges[name].log
        refined = self.study.design.refined_axes
        return name in refined and refined[name].is_log

    def spaced_along_x(self, low: float, high: float, count: int) -> np.ndarray:
        """Return values that look evenly spaced on the x axis."""
        return np.geomspace(low, high, count) if self.is_log("x") else np.linspace(low, high, count)

    def label(self, formula: str | None) -> str:
        """Return the default axis label for a formula."""
        return axis_label(self.study, formula or "")

    def formula_lines(self, x: np.ndarray) -> dict[str, np.ndarray]:
        """Evaluate the panel's `lines` at these x. Any other name has its value in the panel's first row."""
        first_row = {name: self.rows[name].iloc[0] for name in self.rows}
        names = first_row | {str(self.spec.x): x, "x": x}
        return {name: np.broadcast_to(evaluate(formula, names), x.shape) for name, formula in self.spec.lines.items()}

    def published_series(self) -> list[Claim]:
        """Return the claims that list values along this panel's x, if the panel asks for them."""
        if not self.spec.published:
            return []
        return [claim for claim in self.claims if claim.series and claim.along == self.spec.x]


def _use_plain_log_ticks(axis: Axis) -> None:
    """Over about two decades, 0.2 0.5 1 2 5 read better than powers of ten, whose labels would collide."""
    low, high = axis.get_data_interval()
    if 0.01 <= low < high <= min(150 * low, 1000):
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


def label_and_scale(ax: Axes, data: PanelData, x_label: str, y_label: str) -> None:
    """Label the axes, unless the panel gives its own labels, and set their scales. Call this after drawing."""
    ax.set_xlabel(custom_or_default(data.spec.x_label, x_label))
    ax.set_ylabel(custom_or_default(data.spec.y_label, y_label))
    if data.is_log("x"):
        ax.set_xscale("log")
        _use_plain_log_ticks(ax.xaxis)
    if data.is_log("y"):
        ax.set_yscale("log")
        _use_plain_log_ticks(ax.yaxis)


def _dot_size(runs: Any, study: Study) -> Any:
    return marker_size(0.4 if study.budget else 0.27) * np.cbrt(runs)  # most points of a budget have only one run


def mark_runs(ax: Axes, data: PanelData, x: pd.Series, y: pd.Series | None = None) -> None:
    """If the panel has `runs`, put a dot wherever runs were made, larger for more. Without `y`, on the top edge."""
    if not data.spec.runs:
        return
    runs = pd.DataFrame({"x": x, "y": 1 if y is None else y, "run": run_numbers(data.rows)})
    dots = runs[was_run_here(data.rows)].groupby(["x", "y"], as_index=False)["run"].nunique()
    sizes = _dot_size(dots["run"].to_numpy(), data.study)
    style: dict[str, Any] = {"color": text_colour(), "edgecolors": "white", "linewidths": sizes / 6, "zorder": 4}
    if y is None:
        style |= {"transform": ax.get_xaxis_transform(), "clip_on": False}
    ax.scatter(dots["x"], dots["y"], sizes**2, **style)

    counts = set(dots["run"])
    if len(counts) > 2:  # too many to list, so powers of ten stand for them
        counts = {10 ** round(np.log10(count)) for count in counts}
    for count in sorted(counts):
        size = _dot_size(count, data.study)
        dot = Line2D([], [], color=text_colour(), marker="o", markersize=size, markeredgewidth=0, ls="")
        data.figure_legend["1 run" if count == 1 else f"{count:,} runs"] = dot


def mark_failures(ax: Axes, data: PanelData, x: pd.Series, y: pd.Series | None = None) -> None:
    """Put a cross at each of these places, where every run failed. Without `y`, on the bottom edge."""
    if x.empty:
        return
    style: dict[str, Any] = {"color": _FAILURE_COLOUR, "markersize": marker_size(1.3), "mew": line_width(0.7)}
    if y is None:
        (crosses,) = ax.plot(x, np.zeros(len(x)), "x", transform=ax.get_xaxis_transform(), clip_on=False, **style)
    else:
        (crosses,) = ax.plot(x, y, "x", **style)
    crosses.set_zorder(4)
    has_several_lines = y is None and (data.spec.hue or data.spec.kind == "loop")
    data.figure_legend["every run of a line failed here" if has_several_lines else "every run failed here"] = crosses


def add_legend(owner: Axes | Figure, entries: Sequence[tuple[str, Artist]], **options: Any) -> None:
    """Add a legend. Its labels are filled in afterwards, because matplotlib drops one that begins with `_`."""
    legend = owner.legend([handle for _, handle in entries], [""] * len(entries), **options)
    for text, (label, _) in zip(legend.get_texts(), entries, strict=True):
        text.set_text(label)


def show_message(ax: Axes, text: str) -> None:
    """Fill a panel that has nothing to show with the reason."""
    ax.text(0.5, 0.5, text, ha="center", va="center", alpha=0.7, transform=ax.transAxes)
    ax.set(xticks=[], yticks=[])
    ax.spines[:].set(visible=True, color="#bbbbbb")
