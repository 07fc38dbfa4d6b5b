"""Panels of lines: a measure along an axis, appearance rates, hysteresis loops and survival."""

import re
from collections.abc import Callable
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from flocksweep.analysis.intervals import FEWEST_FOR_A_MEAN, Means, wilson
from flocksweep.analysis.lifetimes import kaplan_meier
from flocksweep.analysis.weighting import independent_runs, quantiles, run_numbers, was_run_here, weights
from flocksweep.patterns.labels import KINDS, PATTERNS, VARIANTS, in_words
from flocksweep.plotting.style import (
    KIND_COLOURS,
    MARKERS,
    PATTERN_COLOURS,
    PATTERN_MARKERS,
    line_colours,
    line_width,
    marker_size,
    text_colour,
)
from flocksweep.plotting.view import View, add_legend, own_or
from flocksweep.plotting.wording import value_text

_MOST_MARKERS = 45
_MOST_BARS = 10  # points along a panel of rates; more get bands
_UNIT_LIMITS = (-0.03, 1.03)
_UP = {"arrowstyle": "<-", "shrinkA": 0, "shrinkB": 0}
_BESIDE: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "handlelength": 1.4, "borderaxespad": 0.2}
_DASHES = ("--", ":", "-.")
_UNLABELLED = re.compile(r"_child\d+")  # what matplotlib calls a line without a label
_TOO_FEW = f"No band or bar is drawn from fewer than {FEWEST_FOR_A_MEAN} runs"


def _is_categorical(values: pd.Series) -> bool:
    return not pd.api.types.is_numeric_dtype(values) or bool(values.isna().any())


def _positions(axes: Axes, values: pd.Series) -> pd.Series:
    """Numbers stand at their values, and anything else at labelled ticks."""
    if not _is_categorical(values):
        if pd.api.types.is_integer_dtype(values):
            axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        return values
    codes, names = pd.factorize(values, use_na_sentinel=False)
    texts = [value_text(name, values.name) for name in names]
    slant: dict[str, Any] = {"rotation": 30, "ha": "right", "rotation_mode": "anchor"}
    axes.set_xticks(range(len(names)), texts, **(slant if sum(map(len, texts)) > 30 else {}))
    axes.set_xlim(-0.5, len(names) - 0.5)
    return pd.Series(codes, values.index)


def _summaries(view: View, x: pd.Series, y: pd.Series, lines: list[pd.Index]) -> list[pd.DataFrame]:
    """For the rows of each line, the mean at each x with its 95% interval."""
    places, along = pd.factorize(x, sort=True)
    line = pd.Series(0, x.index)
    for number, rows in enumerate(lines):
        line[rows] = number
    groups, cells = pd.factorize(line * len(along) + places, sort=True)
    weight = weights(view.rows) * (view.values(view.panel.weight) if view.panel.weight else 1)
    units = independent_runs(view.rows)
    if view.study.sample and pd.Series(units).groupby(groups).nunique().max() == 1:  # no sampled points are pooled
        units = run_numbers(view.rows)
    means = Means(y, groups, units, weight)
    low, high = wilson(means.mean * means.trials, means.trials) if y.dtype == bool else means.interval()
    if view.panel.table != "runs":  # rows that are estimates bring their own intervals, or have none
        own = view.rows.reindex(columns=[f"{y.name}_low", f"{y.name}_high"])
        known = own.notna().mul(weight, axis=0).groupby(groups).sum()
        low, high = (own.mul(weight, axis=0).groupby(groups).sum() / known).to_numpy().T
    elif (np.isnan(low) & (means.count > 0)).any():
        view.notes.append(_TOO_FEW)
    mean = y.astype(float).groupby(groups).mean().where(np.isinf, means.mean)  # an infinite lifetime stays so
    summary = pd.DataFrame({"mean": mean.to_numpy(), "low": low, "high": high}, along[cells % len(along)])
    # A line goes straight from one x that was run to the next, where the stand-ins between would make steps.
    line_of = cells // len(along)
    ends = np.diff(line_of, prepend=-1) + np.diff(line_of, append=len(lines)) > 0
    shown = ends | (np.bincount(groups, was_run_here(view.rows)) > 0)
    return [summary[shown & (line_of == number)].copy() for number in range(len(lines))]


def _hide_intervals_of_zero(rates: pd.DataFrame, reach: int) -> None:
    """Where a rate is zero at `reach` points in a row. Those of several lines would pile up into one dark strip."""
    rates.loc[rates["mean"].rolling(reach, center=True, min_periods=1).max() == 0, "high"] = 0


def _bars(axes: Axes, summary: pd.DataFrame, colour: str) -> None:
    axes.vlines(summary.index, summary["low"], summary["high"], color=colour, linewidth=line_width(0.6))


def _band(axes: Axes, summary: pd.DataFrame, colour: str) -> None:
    """An interval without a neighbour would make a band of no width, so it gets a bar."""
    axes.fill_between(summary.index, summary["low"], summary["high"], color=colour, alpha=0.2, linewidth=0)
    known = summary["high"].notna()
    if (alone := known & (known.rolling(3, center=True, min_periods=1).sum() == 1)).any():
        _bars(axes, summary[alone], colour)


class _Manner(NamedTuple):
    """How a line of means is drawn."""

    intervals: Callable[[Axes, pd.DataFrame, str], None]
    linestyle: str
    reach: int  # how many points one interval's picture touches
    room: float  # along x, in which several lines stand side by side

    def draw(self, axes: Axes, summary: pd.DataFrame, place: float, **look: Any) -> Line2D:
        """`place` runs from -0.5 to 0.5 over the lines."""
        summary = summary.set_axis(summary.index + self.room * place)
        for at, low in summary["low"][np.isinf(summary["mean"])].items():  # an arrow up from a lower bound
            axes.plot(at, low, "_", color=look["color"], markersize=marker_size(2))
            arrow = _UP | {"color": look["color"]}
            axes.annotate("", (at, low), (0, 14), textcoords="offset points", arrowprops=arrow)
        summary = summary.mask(np.isinf(summary))
        self.intervals(axes, summary, look["color"])
        sparse: dict[str, Any] = {"marker": ""} if len(summary) > _MOST_MARKERS else {}
        look.setdefault("linestyle", self.linestyle)
        return axes.plot(summary["mean"], **look | sparse)[0]


_BANDS = _Manner(_band, "-", reach=3, room=0)
_CATEGORIES = _Manner(_bars, "", reach=1, room=0.6)


def _side_by_side(count: int) -> np.ndarray:
    return (np.arange(count) + 0.5) / count - 0.5


def _hues(view: View) -> list[tuple[pd.Index, dict[str, Any]]]:
    """The rows and the look of each line."""
    hue = view.values(view.panel.hue)
    groups = hue.groupby(hue, sort=not _is_categorical(hue), dropna=False)
    lines: list[tuple[pd.Index, dict[str, Any]]] = []
    for (value, part), colour, marker in zip(groups, cycle(line_colours()), cycle(MARKERS)):
        look: dict[str, Any] = {
            "color": PATTERN_COLOURS.get(value, colour),
            "marker": PATTERN_MARKERS.get(value, marker),
        }
        lines.append((part.index, look | {"label": value_text(value, hue.name) if view.panel.hue else ""}))
    return lines


def _own_legend(axes: Axes, view: View) -> None:
    labelled = ((str(line.get_label()), line) for line in axes.lines)
    if entries := [(label, line) for label, line in labelled if not _UNLABELLED.fullmatch(label)]:
        place = _BESIDE if view.panel.legend == "beside" else {}
        add_legend(axes, entries, title=own_or(view.panel.value_label, view.label(view.panel.hue)) or None, **place)


def _hollow(axes: Axes, x: Any, y: Any, **look: Any) -> Line2D:
    return axes.plot(
        list(x), list(y), linestyle="", markerfacecolor="white", markersize=marker_size(1.6), zorder=3, **look
    )[0]


def limit_y(axes: Axes, view: View) -> None:
    panel = view.panel
    fraction = view.values(panel.y).dtype == bool or panel.y in ("alignment", "rotation")
    if limits := panel.limits or (fraction and not view.is_log("y") and _UNIT_LIMITS):
        axes.set_ylim(limits)


def binned_means(axes: Axes, view: View) -> None:
    (summary,) = _summaries(view, view.along(), view.values(view.panel.y), [view.rows.index])
    view.legend["mean, with its 95% interval"] = _BANDS.draw(axes, summary, 0, color=text_colour())


def curve(axes: Axes, view: View) -> None:
    panel, along, y = view.panel, view.along(), view.values(view.panel.y)
    x, hues, joined = _positions(axes, along), _hues(view), not _is_categorical(along)
    manner, summaries = _BANDS if joined else _CATEGORIES, _summaries(view, x, y, [rows for rows, _ in hues])
    for (_, look), summary, place in zip(hues, summaries, _side_by_side(len(hues)), strict=True):
        if y.dtype == bool and panel.hue:
            _hide_intervals_of_zero(summary, manner.reach)
        manner.draw(axes, summary, place, **look)
    if joined:
        fine = (np.geomspace if view.is_log("x") else np.linspace)(x.min(), x.max(), 200)
        for (name, line), dashes in zip(view.named_lines(fine).items(), cycle(_DASHES)):
            axes.plot(
                fine, line, dashes, color=text_colour(), alpha=0.75, linewidth=line_width(0.7), label=own_or(name, "")
            )
    for claim in view.published():
        if claim.quantity == panel.y and claim.series:
            _hollow(axes, claim.series, claim.series.values(), color=text_colour(), marker="o", label=claim.source)
    view.mark_runs(axes, x)
    view.frame(axes, view.label(panel.x), view.label(panel.y))
    limit_y(axes, view)
    _own_legend(axes, view)


def _kinds(view: View, pattern: str) -> dict[str, pd.Series]:
    """Which rows each of a pattern's lines counts: all of it, and then its variants, unless it has only one."""
    rows, variants = view.values("pattern") == pattern, view.variants()
    if variants is None:
        return {pattern: rows}
    each = {KINDS[pattern, name]: rows & (variants == name) for name in VARIANTS.get(pattern, ())}
    each = {kind: its for kind, its in each.items() if its.any()}
    return each if any(map(rows.equals, each.values())) else {pattern: rows} | each


def rates(axes: Axes, view: View) -> None:
    along, occurring = view.along(), set(view.rows["pattern"].unique())
    x, theirs = _positions(axes, along), {claim.pattern: claim for claim in view.published()}
    shown, places = [name for name in PATTERNS if name in {*theirs, *occurring}], np.unique(x)
    lines = [(pattern, *kind) for pattern in shown for kind in _kinds(view, pattern).items()]
    manner = _CATEGORIES if _is_categorical(along) else _BANDS
    if len(places) <= _MOST_BARS:  # side by side, so that no bar hides another
        manner = manner._replace(intervals=_bars, reach=1, room=0.4 * min(np.diff(places), default=1))
    for (pattern, kind, counted), place in zip(lines, _side_by_side(len(lines)), strict=True):
        look: dict[str, Any] = {"color": KIND_COLOURS[kind], "marker": PATTERN_MARKERS[pattern]}
        (summary,), shift = _summaries(view, x, counted, [x.index]), manner.room * place
        _hide_intervals_of_zero(summary, manner.reach)
        part = {"linestyle": manner.linestyle and "--", "markersize": marker_size(0.6)} if kind != pattern else {}
        view.legend[in_words(kind)] = manner.draw(axes, summary, place, **look | part)
        if claim := theirs.pop(pattern, None):
            listed = {at + shift: rate for at, rate in (claim.series or {}).items() if x.min() <= at <= x.max()}
            _hollow(axes, listed, listed.values(), **look)
            view.legend[f"hollow: {claim.source}"] = _hollow(axes, [], [], color=text_colour(), marker="o")
    view.mark_runs(axes, x)
    view.frame(axes, view.label(view.panel.x), "appearance rate")
    axes.set_ylim(view.panel.limits or _UNIT_LIMITS)


def _arrows(axes: Axes, line: pd.Series, leg: str, colour: str) -> None:
    """Arrowheads along a leg, in its direction of travel."""
    points = line.reset_index().to_numpy()[:: 1 if leg == "up" else -1]
    for start in {int(share * (len(points) - 1)) for share in (0.12, 0.37, 0.62, 0.87) if len(points) > 1}:
        head = {"arrowstyle": "-|>", "color": colour, "mutation_scale": marker_size(4), "shrinkA": 0, "shrinkB": 0}
        axes.annotate("", tuple(points[start : start + 2].mean(axis=0)), tuple(points[start]), arrowprops=head)


def loop(axes: Axes, view: View) -> None:
    assert view.study.ramp
    x, y = view.rows[view.study.ramp.param], view.values(view.panel.y).astype(float)
    for (leg, dashes), colour in zip((("up", "-"), ("down", "--")), cycle(line_colours()), strict=False):
        on_leg = view.rows["leg"] == leg
        if not y[on_leg].count():
            continue
        spread = quantiles(y[on_leg], weights(view.rows)[on_leg], x[on_leg], [0.05, 0.25, 0.5, 0.75, 0.95])
        enough = y[on_leg].groupby(x[on_leg]).count()[spread.index] >= FEWEST_FOR_A_MEAN
        for low, high in ((0.05, 0.95), (0.25, 0.75)):
            axes.fill_between(spread.index, spread[low], spread[high], enough, color=colour, alpha=0.16, linewidth=0)
        view.notes += [] if enough.all() else [_TOO_FEW]
        shows = "median, middle 50% and 90%" if enough.any() else "median"
        view.legend[f"going {leg}: {shows}"] = axes.plot(spread[0.5], dashes, color=colour)[0]
        _arrows(axes, spread[0.5].dropna(), leg, colour)
    view.frame(axes, view.label(view.study.ramp.param), view.label(view.panel.y))
    limit_y(axes, view)


def survival(axes: Axes, view: View) -> None:
    for rows, look in _hues(view):
        outcomes = view.rows.loc[rows]
        times, free, low, high = kaplan_meier(outcomes["time"], outcomes["caught"], weights(outcomes))
        axes.fill_between(times, low, high, step="post", color=look["color"], alpha=0.15, linewidth=0)
        axes.step(times, free, where="post", markevery=0.25, **look)
        censored = np.isin(times, outcomes["time"][~outcomes["caught"]])
        if censored.any():
            size = marker_size(2.6)
            axes.plot(times[censored], free[censored], "|", color=look["color"], markersize=size)
            view.legend["censored: still free at the limit"] = Line2D(
                [], [], color=text_colour(), marker="|", ms=size, ls=""
            )
    view.frame(axes, "time (s)", "share still free")
    axes.set_ylim(view.panel.limits or _UNIT_LIMITS)
    _own_legend(axes, view)
