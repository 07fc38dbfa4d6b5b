"""Panels of finite-size scaling: the curves of all sizes with their crossing, and their collapse onto one curve."""

from dataclasses import replace
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from flocksweep.analysis.critical_point import estimates_in_words
from flocksweep.plotting.labels import symbol, value_text
from flocksweep.plotting.panels import PanelData, label_and_scale, show_message
from flocksweep.plotting.style import MARKERS, font_size, line_colours, line_width, literal, text_colour

_SCALED_LABELS = {
    "alignment": r"$\alpha\,L^{\beta/\nu}$",
    "susceptibility": r"$\chi\,L^{-\gamma/\nu}$",
    "binder_cumulant": "Binder cumulant $U$",
}
_EXPONENT_NAMES = {"gamma_over_nu": "γ/ν", "beta_over_nu": "β/ν"}
_SEVERAL_FACETS = "several critical points;\ntell them apart with `by`"
_VALUES_IN_INSET = 5


def _control(data: PanelData) -> str:
    assert data.study.critical_point
    return data.study.critical_point.control


def _estimates(data: PanelData) -> pd.DataFrame:
    """Return the rows of the table `critical_point` that belong to this panel's rows."""
    table = data.source.table("critical_point").to_pandas(use_threads=False)
    facet_columns = list(table.columns[: table.columns.get_loc("quantity")])
    return table.merge(data.rows[facet_columns].drop_duplicates()) if facet_columns else table


def _add_notes(data: PanelData, estimates: pd.DataFrame) -> None:
    """Put the estimates and the table's note under the figure."""
    texts = estimates_in_words(estimates.to_dict("records"), _control(data).replace("_", " "), _EXPONENT_NAMES)
    facet = ", ".join(f"{name} = {value_text(value)}" for name, value in data.facet.items())
    for text in (", ".join(texts), literal(estimates["note"].iloc[0])):
        if text:
            data.notes.append(f"At {facet}: {text}" if facet else text[0].upper() + text[1:])
    data.notes.append("Bars, bands and ranges are 95% intervals")


def _draw_sizes(ax: Axes, data: PanelData, x: pd.Series, factor: pd.Series | float, joined: bool) -> None:
    """Draw each size's values of y times `factor`, with a bar for each interval."""
    assert data.study.critical_point
    size, y = data.study.critical_point.size, data.spec.y
    points = data.rows[[y, f"{y}_low", f"{y}_high"]].mul(factor, axis=0).assign(x=x)
    # A size has the same colour in every panel, whichever sizes the panel shows.
    all_sizes = np.unique(data.source.table("finite_size", [size])[size])
    marks = dict(zip(all_sizes, zip(cycle(line_colours()), cycle(MARKERS), strict=False), strict=False))
    for value, rows in points.groupby(data.rows[size]):
        colour, marker = marks[value]
        style: dict[str, Any] = {"color": colour, "marker": marker, "linestyle": "-" if joined else ""}
        ax.vlines(rows["x"], rows[f"{y}_low"], rows[f"{y}_high"], color=colour, linewidth=line_width(0.6))
        sns.lineplot(rows, x="x", y=y, estimator=None, legend=False, ax=ax, markeredgewidth=0, **style)
        label = f"{symbol(data.study, size) or literal(size)} = {value:,.10g}"
        data.figure_legend[label] = Line2D([], [], color=colour, marker=marker, linestyle="")


def _mark_critical_value(ax: Axes, critical: pd.Series) -> Line2D:
    ax.axvspan(critical["low"], critical["high"], color=text_colour(), alpha=0.12, linewidth=0)
    return ax.axvline(critical["estimate"], color=text_colour(), linestyle="--", linewidth=line_width(0.6))


def _magnify_crossing(ax: Axes, data: PanelData, critical: pd.Series) -> None:
    """Add an inset under the ordered end of the curves, if the crossing is too small a part of the panel to be seen."""
    x, cumulant = data.rows[_control(data)], data.rows["binder_cumulant"]
    distance = (x - critical["estimate"]).abs()
    near = distance <= distance.drop_duplicates().nsmallest(_VALUES_IN_INSET).max()
    if np.ptp(cumulant[near]) > 0.2 * np.ptp(cumulant):
        return
    order_is_left = cumulant[x == x.min()].mean() > cumulant[x == x.max()].mean()
    inset = ax.inset_axes((0.14 if order_is_left else 0.56, 0.11, 0.42, 0.45))
    _draw_sizes(inset, replace(data, rows=data.rows[near]), x[near], 1, joined=True)
    _mark_critical_value(inset, critical)
    inset.set(xlabel="", ylabel="")
    inset.tick_params(labelsize=0.8 * font_size("xtick.labelsize"), pad=1)
    inset.locator_params(nbins=3)
    inset.spines[:].set_visible(True)


def _finish(ax: Axes, data: PanelData, x_label: str, y_label: str) -> None:
    label_and_scale(ax, data, x_label, y_label)
    if data.spec.limits:
        ax.set_ylim(data.spec.limits)


def draw_crossing(ax: Axes, data: PanelData) -> None:
    """Draw a pooled measure along the control parameter for each size, and mark the critical value."""
    estimates = _estimates(data)
    if estimates["quantity"].duplicated().any():
        show_message(ax, _SEVERAL_FACETS)
        return
    _add_notes(data, estimates)
    _draw_sizes(ax, data, data.rows[_control(data)], 1, joined=True)
    critical = estimates.set_index("quantity").loc["critical_value"]
    if pd.notna(critical["estimate"]):
        data.figure_legend["critical value"] = _mark_critical_value(ax, critical)
        if data.spec.y == "binder_cumulant" and not data.spec.limits:
            _magnify_crossing(ax, data, critical)
    _finish(ax, data, data.label(_control(data)), data.label(data.spec.y))


def draw_collapse(ax: Axes, data: PanelData) -> None:
    """Draw a pooled measure of each size, with both axes scaled by the estimated powers of the length."""
    estimates = _estimates(data)
    if estimates["quantity"].duplicated().any():
        show_message(ax, _SEVERAL_FACETS)
        return
    _add_notes(data, estimates)
    rows, y = data.rows, data.spec.y
    if estimates["estimate"].isna().any():
        show_message(ax, "no exponents, so no collapse")
        return
    if rows["scaled_control"].isna().all():
        show_message(ax, "no collapse: the curves of larger\nsystems are no steeper at the crossing")
        return
    exponents = estimates.set_index("quantity")["estimate"]
    powers = {"alignment": exponents["beta_over_nu"], "susceptibility": -exponents["gamma_over_nu"]}
    factor = rows["length"] ** powers.get(y, 0)
    _draw_sizes(ax, data, rows["scaled_control"], factor, joined=False)
    name = symbol(data.study, _control(data))
    distance = rf"({name} − {name}$_\mathrm{{c}}$)" if name else f"({data.label(_control(data))} − critical value)"
    _finish(ax, data, rf"{distance} $L^{{1/\nu}}$, with $1/\nu$ ≈ {rows['one_over_nu'].iloc[0]:.2g}", _SCALED_LABELS[y])
