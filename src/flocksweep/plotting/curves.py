"""Panels of estimates with their intervals: curves, appearance rates, hysteresis loops, survival and sensitivity.

seaborn draws the lines and bars. The means and intervals are ours, because rows have weights and are not independent.
"""

from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from flocksweep.analysis.intervals import FEWEST_FOR_A_MEAN, Interval, Means, wilson
from flocksweep.analysis.lifetimes import kaplan_meier
from flocksweep.analysis.weighting import independent_runs, quantiles, run_numbers, was_run_here, weights
from flocksweep.patterns.labels import in_words
from flocksweep.plotting.categories import category_colours, category_markers
from flocksweep.plotting.labels import value_text
from flocksweep.plotting.panels import (
    ORDER_PARAMETERS,
    PanelData,
    label_and_scale,
    mark_failures,
    mark_runs,
    show_message,
)
from flocksweep.plotting.style import (
    MARKERS,
    line_colours,
    line_width,
    literal_with_maths,
    marker_size,
    text_colour,
)
from flocksweep.support.errors import InputError

_MOST_MARKERS = 45  # on one line; a longer line has none
_MOST_BARS = 10  # along a panel of rates; more points get bands
_UNIT_LIMITS = (-0.03, 1.03)
_WIDEST_SPREAD = 0.04  # of the range of x, over which the bars at one x stand side by side
_TOO_FEW_RUNS = f"No band or bar is drawn from fewer than {FEWEST_FOR_A_MEAN} runs"
_SENSITIVITY_INDICES = {"first": "alone (first order)", "total": "with its interactions (total)"}


def _is_categorical(values: pd.Series) -> bool:
    return not pd.api.types.is_numeric_dtype(values) or bool(values.isna().any())


def _x_positions(ax: Axes, values: pd.Series, failed: pd.Series) -> tuple[pd.Series, pd.Series, bool]:
    """Set the ticks, and return the positions of the rows' x and of the failed x, and whether x is categorical.

    Numbers stand at their values. Anything else stands at labelled ticks, in the order of the rows.
    """
    everything = values if failed.empty else pd.concat([values, failed]).sort_index()
    if not _is_categorical(everything):
        if pd.api.types.is_integer_dtype(values):
            ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        return values, failed, False
    codes, categories = pd.factorize(everything, use_na_sentinel=False)
    labels = [value_text(category, values.name) for category in categories]
    if sum(len(label) for label in labels) > 30:
        ax.set_xticks(range(len(labels)), labels, rotation=30, ha="right", rotation_mode="anchor")
    else:
        ax.set_xticks(range(len(labels)), labels)
    ax.set_xlim(-0.5, len(labels) - 0.5)
    positions = pd.Series(codes, everything.index)
    return positions.loc[values.index], positions.loc[failed.index], True


def _stored_intervals(data: PanelData, name: str, groups: np.ndarray, weight: pd.Series) -> np.ndarray:
    """Return the mean of the rows' own interval ends in each group, for tables whose rows are estimates already."""
    ends = data.rows.reindex(columns=[f"{name}_low", f"{name}_high"])
    sums = ends.mul(weight, axis=0).groupby(groups).sum()
    total_weights = ends.notna().mul(weight, axis=0).groupby(groups).sum()
    return (sums / total_weights).to_numpy().T


def band_ends(data: PanelData, means: Means, is_rate: bool = False) -> Interval:
    """Return the ends of what the panel's `band` asks for, and note what a reader must know of it."""
    if data.spec.band == "none":
        return means.mean * np.nan, means.mean * np.nan
    if data.spec.band == "standard_error":
        error = means.standard_error()
        data.notes.append("Bands and bars are one standard error on each side of the mean")
        if (means.count == 1).any():
            data.notes.append("A single run has no standard error")
        return means.mean - error, means.mean + error
    low, high = wilson(means.mean * means.trials, means.trials) if is_rate else means.interval()
    if (np.isnan(low) & (means.count > 0)).any():
        data.notes.append(_TOO_FEW_RUNS)
    return low, high


def _summarise(data: PanelData, x: pd.Series, y: pd.Series, lines: list[pd.Index]) -> list[pd.DataFrame]:
    """Return a table for each line's rows, indexed by x, with the `mean` and its band from `low` to `high`."""
    x_codes, distinct_x = pd.factorize(x, sort=True)
    line_numbers = pd.Series(0, x.index)
    for number, rows in enumerate(lines):
        line_numbers[rows] = number
    # A group holds the rows of one line at one x.
    groups, group_keys = pd.factorize(line_numbers * len(distinct_x) + x_codes, sort=True)
    line_of_group, x_of_group = np.divmod(group_keys.to_numpy(), len(distinct_x))

    weight = weights(data.rows)
    if data.spec.weight:
        weight = weight * data.values(data.spec.weight)
    units = independent_runs(data.rows)
    if data.study.sample and pd.Series(units).groupby(groups).nunique().max() == 1:  # no sampled points are pooled
        units = run_numbers(data.rows)
    means = Means(y, groups, units, weight)
    if data.spec.table == "runs":
        low, high = band_ends(data, means, is_rate=y.dtype == bool)
    else:
        low, high = _stored_intervals(data, str(y.name), groups, weight)
    plain_mean = y.astype(float).groupby(groups).mean().to_numpy()
    mean = np.where(np.isinf(plain_mean), plain_mean, means.mean)  # an infinite lifetime stays infinite
    summary = pd.DataFrame({"mean": mean, "low": low, "high": high}, distinct_x[x_of_group])

    # In a refined study, an x that was not run repeats its neighbour's rows, which would draw steps. So only the ends
    # of a line and the x that were run are kept.
    is_first = np.diff(line_of_group, prepend=-1) > 0
    is_last = np.diff(line_of_group, append=len(lines)) > 0
    shown = is_first | is_last | (np.bincount(groups, was_run_here(data.rows)) > 0)
    return [summary[shown & (line_of_group == number)].copy() for number in range(len(lines))]


def _with_gaps(summary: pd.DataFrame, failed_x: pd.Series) -> pd.DataFrame:
    """Add a row of NaN at each x where every run failed, so that no line or band is drawn across it."""
    return summary if failed_x.empty else summary.reindex(summary.index.union(failed_x.unique()))


def _hide_intervals_of_zero(rates: pd.DataFrame, bands: bool) -> None:
    """Hide the intervals where a rate is zero, because those of several lines would pile up into one dark strip."""
    window = 3 if bands else 1  # a band reaches the points on either side
    rates.loc[rates["mean"].rolling(window, center=True, min_periods=1).max() == 0, "high"] = 0


def _draw_line(ax: Axes, y: pd.Series, **style: Any) -> Line2D:
    """Draw values against their index, with a break at each NaN, and return a handle for the legend."""
    style = {"linestyle": "-", "markeredgecolor": "auto", "markeredgewidth": rcParams["lines.markeredgewidth"]} | style
    # seaborn would join the points on either side of a NaN, so each unbroken piece is a unit of its own.
    points = pd.DataFrame({"x": y.index, "y": y.to_numpy(), "piece": y.isna().cumsum().to_numpy()})
    if y.notna().any():
        sns.lineplot(points, x="x", y="y", units="piece", estimator=None, sort=False, legend=False, ax=ax, **style)
    return Line2D([], [], **style)


def _draw_bars(ax: Axes, summary: pd.DataFrame, colour: str) -> None:
    ax.vlines(summary.index, summary["low"], summary["high"], color=colour, linewidth=line_width(0.6))


def _draw_band(ax: Axes, summary: pd.DataFrame, colour: str) -> None:
    ax.fill_between(summary.index, summary["low"], summary["high"], color=colour, alpha=0.2, linewidth=0)
    # An interval without a neighbour makes a band of no width, so it gets a bar.
    known = summary["high"].notna()
    isolated = known & (known.rolling(3, center=True, min_periods=1).sum() == 1)
    if isolated.any():
        _draw_bars(ax, summary[isolated], colour)


def draw_means(ax: Axes, summary: pd.DataFrame, bands: bool, shift: float = 0, **style: Any) -> Line2D:
    """Draw a line of means with bands or bars, shifted along x, and return a handle for the legend."""
    colour = style["color"]
    summary = summary.set_axis(summary.index + shift)
    for x, low in summary["low"][np.isinf(summary["mean"])].items():  # an arrow up from the lower bound
        ax.plot(x, low, "_", color=colour, markersize=marker_size(2))
        arrow = {"arrowstyle": "<-", "shrinkA": 0, "shrinkB": 0, "color": colour}
        ax.annotate("", (x, low), (0, 14), textcoords="offset points", arrowprops=arrow)
    summary = summary.mask(np.isinf(summary))
    if bands:
        _draw_band(ax, summary, colour)
    else:
        _draw_bars(ax, summary, colour)
    if len(summary) > _MOST_MARKERS:
        style["marker"] = ""
    return _draw_line(ax, summary["mean"], **style)


def _side_by_side(count: int, width: float) -> np.ndarray:
    """Return shifts along x that spread this many lines over a width, so that their bars do not hide each other."""
    return width * ((np.arange(count) + 0.5) / count - 0.5)


class _Hue(NamedTuple):
    """One line of a panel."""

    value: Any
    rows: pd.Index
    label: str
    style: dict[str, Any]


def hues_of(data: PanelData) -> list[_Hue]:
    """Return the rows, the label and the style of each of a panel's lines."""
    values = data.values(data.spec.hue)
    groups = values.groupby(values, sort=not _is_categorical(values), dropna=False)
    categories = data.categories_of(data.spec.hue)
    colours = category_colours(categories)
    markers = category_markers(categories)
    hues = []
    for (value, part), colour, marker in zip(groups, cycle(line_colours()), cycle(MARKERS)):
        style = {"color": colours.get(value, colour), "marker": markers.get(value, marker)}
        hues.append(_Hue(value, part.index, value_text(value, values.name), style))
    return hues


def _draw_hollow_markers(ax: Axes, points: dict[Any, float], **style: Any) -> Line2D:
    style |= {"linestyle": "", "markerfacecolor": "white", "markersize": marker_size(1.6), "zorder": 3}
    return ax.plot(list(points), list(points.values()), **style)[0]


def limit_y(ax: Axes, data: PanelData) -> None:
    """Set the y limits that the panel gives, or else 0 to 1 for a rate or an order parameter."""
    is_fraction = data.values(data.spec.y).dtype == bool or data.spec.y in ORDER_PARAMETERS
    if data.spec.limits:
        ax.set_ylim(data.spec.limits)
    elif is_fraction and not data.is_log("y"):
        ax.set_ylim(_UNIT_LIMITS)


def draw_binned_means(ax: Axes, data: PanelData) -> None:
    """Draw the mean of y in each bin of x, over a scatter plot."""
    (summary,) = _summarise(data, data.x_values(), data.values(data.spec.y), [data.rows.index])
    label = "mean, with its 95% interval" if data.spec.band == "interval" else "mean"
    data.figure_legend[label] = draw_means(ax, summary, bands=True, color=text_colour())


def draw_formula_lines(ax: Axes, data: PanelData, x: pd.Series) -> None:
    """Draw the panel's `lines` over the range of these x."""
    fine_x = data.spaced_along_x(x.min(), x.max(), 200)
    for (name, values), dashes in zip(data.formula_lines(fine_x).items(), cycle(("--", ":", "-."))):
        (line,) = ax.plot(fine_x, values, dashes, color=text_colour(), alpha=0.75, linewidth=line_width(0.7))
        data.panel_legend.append((literal_with_maths(name), line))


def draw_curve(ax: Axes, data: PanelData) -> None:
    """Draw the mean of y along x with its interval, as one line for each hue."""
    spec = data.spec
    y = data.values(spec.y)
    failed = data.failed_places(x=spec.x, hue=spec.hue)
    x, failed_x, is_categorical = _x_positions(ax, data.x_values(), failed["x"])
    if is_categorical and (spec.lines or spec.bins):
        raise InputError(f"{'lines' if spec.lines else 'bins'}: has no effect, since {spec.x} is not always a number")
    bands = not is_categorical
    hues = hues_of(data)
    summaries = _summarise(data, x, y, [hue.rows for hue in hues])
    shifts = _side_by_side(len(hues), 0.6 if is_categorical else 0)
    for hue, summary, shift in zip(hues, summaries, shifts, strict=True):
        if y.dtype == bool and spec.hue:
            _hide_intervals_of_zero(summary, bands)
        summary = _with_gaps(summary, failed_x[failed["hue"].isin([hue.value])])
        line = draw_means(ax, summary, bands, shift, linestyle="" if is_categorical else "-", **hue.style)
        if spec.hue and hue.label:
            data.panel_legend.append((hue.label, line))
    if not is_categorical:
        draw_formula_lines(ax, data, x)
    for claim in data.published_series():
        if claim.quantity == spec.y and claim.series:
            markers = _draw_hollow_markers(ax, claim.series, color=text_colour(), marker="o")
            data.panel_legend.append((literal_with_maths(claim.source), markers))
    mark_runs(ax, data, x)
    mark_failures(ax, data, failed_x)
    label_and_scale(ax, data, data.label(spec.x), data.label(spec.y))
    limit_y(ax, data)


def _lines_of_pattern(data: PanelData, pattern: str) -> dict[str, pd.Series]:
    """Return which rows each of a pattern's lines counts, by name: the whole pattern, and then each of its variants."""
    is_pattern = data.values("pattern") == pattern
    variants = data.variants()
    lines = {pattern: is_pattern}
    if variants is None:
        return lines
    categories = data.categories_of("pattern")
    for variant in categories.variants.get(pattern, ()):
        is_variant = is_pattern & (variants == variant)
        if not is_variant.any():
            continue
        if is_variant.equals(is_pattern):  # the only variant needs no second line
            return {categories.kinds[pattern, variant]: is_variant}
        lines[categories.kinds[pattern, variant]] = is_variant
    return lines


def draw_rates(ax: Axes, data: PanelData) -> None:
    """Draw each pattern's appearance rate along x, with its Wilson interval."""
    x, failed_x, is_categorical = _x_positions(ax, data.x_values(), data.failed_places(x=data.spec.x)["x"])
    published = {claim.pattern: claim for claim in data.published_series()}
    categories = data.categories_of("pattern")
    colours = category_colours(categories)
    markers = category_markers(categories)
    shown = {*published, *data.rows["pattern"].unique()}
    lines = [
        (pattern, name, counted)
        for pattern in categories.names
        if pattern in shown
        for name, counted in _lines_of_pattern(data, pattern).items()
    ]
    distinct_x = np.unique(x)
    if len(distinct_x) <= _MOST_BARS:
        bands = False
        gaps = np.diff(distinct_x)
        spread = 0.4 * min(gaps, default=1)
        if len(gaps) and not is_categorical:  # a wider shift would look like another value of x
            spread = min(spread, _WIDEST_SPREAD * gaps.sum())
    else:
        bands = not is_categorical
        spread = 0.6 if is_categorical else 0

    for (pattern, name, counted), shift in zip(lines, _side_by_side(len(lines), spread), strict=True):
        (summary,) = _summarise(data, x, counted, [x.index])
        _hide_intervals_of_zero(summary, bands)
        marks: dict[str, Any] = {"color": colours[name], "marker": markers[pattern]}
        style = marks.copy()
        if name != pattern:  # a variant
            style |= {"linestyle": "--", "markersize": marker_size(0.6)}
        if is_categorical:
            style["linestyle"] = ""
        data.figure_legend[in_words(name)] = draw_means(ax, _with_gaps(summary, failed_x), bands, shift, **style)
        claim = published.pop(pattern, None)
        if claim and claim.series:
            within = {at + shift: rate for at, rate in claim.series.items() if x.min() <= at <= x.max()}
            _draw_hollow_markers(ax, within, **marks)
            handle = _draw_hollow_markers(ax, {}, color=text_colour(), marker="o")
            data.figure_legend[f"hollow: {claim.source}"] = handle
    mark_runs(ax, data, x)
    mark_failures(ax, data, failed_x)
    label_and_scale(ax, data, data.label(data.spec.x), "appearance rate")
    ax.set_ylim(data.spec.limits or _UNIT_LIMITS)


def _draw_arrowheads(ax: Axes, line: pd.Series, leg: str, colour: str) -> None:
    """Show a leg's direction of travel."""
    if len(line) < 2:
        return
    points = np.column_stack([line.index, line])
    if leg == "down":
        points = points[::-1]
    head = {"arrowstyle": "-|>", "color": colour, "mutation_scale": marker_size(4), "shrinkA": 0, "shrinkB": 0}
    for start in {int(share * (len(points) - 1)) for share in (0.12, 0.37, 0.62, 0.87)}:
        halfway = points[start : start + 2].mean(axis=0)
        ax.annotate("", tuple(halfway), tuple(points[start]), arrowprops=head)


def draw_loop(ax: Axes, data: PanelData) -> None:
    """Draw the median of y on each leg of a ramp, with the middle 50% and 90% of the runs."""
    assert data.study.ramp
    ramped = data.study.ramp.param
    for (leg, dashes), colour in zip((("up", "-"), ("down", "--")), cycle(line_colours())):
        on_leg = data.rows["leg"] == leg
        x = data.rows[ramped][on_leg]
        y = data.values(data.spec.y)[on_leg].astype(float)
        if y.count() == 0:
            continue
        spread = quantiles(y, weights(data.rows)[on_leg], x, [0.05, 0.25, 0.5, 0.75, 0.95])
        enough = y.groupby(x).count()[spread.index] >= FEWEST_FOR_A_MEAN
        for low, high in ((0.05, 0.95), (0.25, 0.75)):
            ax.fill_between(spread.index, spread[low], spread[high], enough, color=colour, alpha=0.16, linewidth=0)
        if not enough.all():
            data.notes.append(_TOO_FEW_RUNS)
        shown = "median, middle 50% and 90%" if enough.any() else "median"
        data.figure_legend[f"going {leg}: {shown}"] = _draw_line(ax, spread[0.5], color=colour, linestyle=dashes)
        _draw_arrowheads(ax, spread[0.5].dropna(), leg, colour)
    mark_failures(ax, data, data.failed_places(x=ramped, leg="leg")["x"])
    label_and_scale(ax, data, data.label(ramped), data.label(data.spec.y))
    limit_y(ax, data)


def draw_survival(ax: Axes, data: PanelData) -> None:
    """Draw the share of escapers that are still free over time, as one Kaplan–Meier curve for each hue."""
    for hue in hues_of(data):
        outcomes = data.rows.loc[hue.rows]
        colour = hue.style["color"]
        times, free, low, high = kaplan_meier(outcomes["time"], outcomes["caught"], weights(outcomes))
        ax.fill_between(times, low, high, step="post", color=colour, alpha=0.15, linewidth=0)
        line = _draw_line(ax, pd.Series(free, times), drawstyle="steps-post", markevery=0.25, **hue.style)
        if data.spec.hue and hue.label:
            data.panel_legend.append((hue.label, line))
        censored = np.isin(times, outcomes["time"][~outcomes["caught"]])
        if censored.any():
            tick: dict[str, Any] = {"marker": "|", "markersize": marker_size(2.6), "linestyle": ""}
            ax.plot(times[censored], free[censored], color=colour, **tick)
            data.figure_legend["censored: still free at the limit"] = Line2D([], [], color=text_colour(), **tick)
    label_and_scale(ax, data, "time (s)", "share still free")
    ax.set_ylim(data.spec.limits or _UNIT_LIMITS)


def draw_sensitivity(ax: Axes, data: PanelData) -> None:
    """Draw each parameter's first-order and total Sobol' index as bars, with their intervals."""
    rows = data.rows.dropna(subset="first")
    if rows.empty:
        show_message(ax, str(data.rows["note"].iloc[0]).replace("; ", ";\n"))
        return
    data.notes += [note.capitalize() for note in rows["note"].unique() if note]
    if rows["parameter"].duplicated().any():
        show_message(ax, "several indices for a parameter;\ntell them apart with `by`")
        return
    palette = dict(zip(_SENSITIVITY_INDICES, cycle(line_colours())))
    labelled = rows.assign(name=[data.label(name) for name in rows["parameter"]])
    bars = labelled.melt("name", list(_SENSITIVITY_INDICES), var_name="index", value_name="share")
    sns.barplot(bars, x="share", y="name", hue="index", palette=palette, saturation=1, legend=False, ax=ax)
    drawn = ax.containers[-len(palette) :]  # a user's axes may hold earlier bars
    for (index, label), container in zip(_SENSITIVITY_INDICES.items(), drawn, strict=True):
        middles = [bar.get_center()[1] for bar in container]
        ax.hlines(middles, rows[f"{index}_low"], rows[f"{index}_high"], color=text_colour(), linewidth=line_width(0.7))
        data.figure_legend[label] = Patch(color=palette[index])
    ax.set_xlim(data.spec.limits or (0, 1))
    label_and_scale(ax, data, "share of the variance", "")
