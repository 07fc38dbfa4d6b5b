"""Panels of lines: a measure along an axis, appearance rates, hysteresis loops and survival."""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from flocksweep.analysis.intervals import mean_interval, wilson
from flocksweep.analysis.survival import kaplan_meier
from flocksweep.figures.style import LINE_COLOURS, MARKERS, PATTERN_COLOURS, PATTERN_MARKERS
from flocksweep.figures.view import View, own_or
from flocksweep.figures.wording import value_text
from flocksweep.labels import PATTERNS, in_words

_MOST_MARKERS = 45
_MOST_BARS = 10  # points along a panel of rates; more get bands
_UNIT_LIMITS = (-0.03, 1.03)
_UP = {"arrowstyle": "<-", "shrinkA": 0, "shrinkB": 0}
_BESIDE: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "handlelength": 1.4, "borderaxespad": 0.2}
_DASHES = ("--", ":", "-.")


def _is_categorical(values: pd.Series) -> bool:
    return not pd.api.types.is_numeric_dtype(values) or bool(values.isna().any())


def _positions(axes: Axes, values: pd.Series) -> pd.Series:
    """Numbers stand at their values, and anything else at labelled ticks."""
    if not _is_categorical(values):
        if pd.api.types.is_integer_dtype(values):
            axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        return values
    codes, names = pd.factorize(values, use_na_sentinel=False)
    texts = [value_text(name) for name in names]
    slant: dict[str, Any] = {"rotation": 30, "ha": "right", "rotation_mode": "anchor"}
    axes.set_xticks(range(len(names)), texts, **(slant if sum(map(len, texts)) > 30 else {}))
    axes.set_xlim(-0.5, len(names) - 0.5)
    return pd.Series(codes, values.index)


def _summary(x: pd.Series, y: pd.Series) -> pd.DataFrame:
    """The mean at each x, with its 95% interval."""
    groups = y.astype(float).groupby(x)
    mean, count = groups.mean(), groups.count()
    low, high = wilson(groups.sum(), count) if y.dtype == bool else mean_interval(mean, groups.std(), count)
    return pd.DataFrame({"mean": mean, "low": low, "high": high})


def _weighted_summary(x: pd.Series, y: pd.Series, weight: pd.Series) -> pd.DataFrame:
    """The weighted mean at each x. It is a ratio of two sums, so its 95% interval is the delta method's."""
    share = weight / weight.where(y.notna()).groupby(x).transform("mean")
    mean = (share * y).groupby(x).mean()
    residuals = (share * (y - x.map(mean))).groupby(x)
    low, high = mean_interval(mean, residuals.std(), residuals.count())
    return pd.DataFrame({"mean": mean, "low": low, "high": high})


def _hide_intervals_of_zero(rates: pd.DataFrame, bars: bool) -> None:
    """Those of several lines would pile up into one dark strip."""
    rates.loc[rates["mean"].rolling(1 if bars else 3, center=True, min_periods=1).max() == 0, "high"] = 0


def _draw_summary(axes: Axes, summary: pd.DataFrame, joined: bool, bars: bool, shift: float, **look: Any) -> Line2D:
    x, unbounded = summary.index.to_numpy() + shift, np.isinf(summary["mean"].to_numpy())
    for at, low in zip(x[unbounded], summary["low"][unbounded], strict=True):  # an arrow up from a lower bound
        axes.plot(at, low, "_", color=look["color"], markersize=7)
        axes.annotate("", (at, low), (0, 14), textcoords="offset points", arrowprops=_UP | {"color": look["color"]})
    summary = summary.mask(np.isinf(summary))
    mean = summary["mean"]
    if bars or len(x) == 1:
        axes.vlines(x, summary["low"], summary["high"], color=look["color"], linewidth=0.8)
    else:
        axes.fill_between(x, summary["low"], summary["high"], color=look["color"], alpha=0.2, linewidth=0)
    sparse: dict[str, Any] = {"marker": ""} if len(x) > _MOST_MARKERS else {}
    return axes.plot(x, mean, linestyle="-" if joined else "", **look | sparse)[0]


def _hues(view: View) -> list[tuple[pd.Index, dict[str, Any]]]:
    """The rows and the look of each line."""
    hue = view.values(view.panel.hue)
    groups = hue.groupby(hue, sort=not _is_categorical(hue), dropna=False)
    lines: list[tuple[pd.Index, dict[str, Any]]] = []
    for (value, part), colour, marker in zip(groups, cycle(LINE_COLOURS), cycle(MARKERS)):
        look: dict[str, Any] = {
            "color": PATTERN_COLOURS.get(value, colour),
            "marker": PATTERN_MARKERS.get(value, marker),
        }
        lines.append((part.index, look | {"label": value_text(value) if view.panel.hue else None}))
    return lines


def _own_legend(axes: Axes, view: View) -> None:
    if axes.get_legend_handles_labels()[0]:
        place = _BESIDE if view.panel.legend == "beside" else {}
        axes.legend(title=own_or(view.panel.value_label, view.label(view.panel.hue)) or None, **place)


def _hollow(axes: Axes, x: Any, y: Any, **look: Any) -> Line2D:
    return axes.plot(list(x), list(y), linestyle="", markerfacecolor="white", markersize=5.5, zorder=3, **look)[0]


def curve(axes: Axes, view: View) -> None:
    panel, along, y = view.panel, view.values(view.panel.x), view.values(view.panel.y)
    x, hues, joined = _positions(axes, along), _hues(view), not _is_categorical(along)
    for place, (rows, look) in enumerate(hues):
        if panel.weight:
            summary = _weighted_summary(x[rows], y[rows], view.values(panel.weight)[rows])
        else:
            summary = _summary(x[rows], y[rows])
        if y.dtype == bool and len(hues) > 3:
            _hide_intervals_of_zero(summary, not joined)
        if f"{panel.y}_low" in view.rows:  # an estimate that brings its own interval
            for end in ("low", "high"):
                summary[end] = view.rows[f"{panel.y}_{end}"][rows].groupby(x[rows]).mean()
        shift = 0 if joined else 0.6 * ((place + 0.5) / len(hues) - 0.5)
        _draw_summary(axes, summary, joined, not joined, shift, **look)
    if joined:
        fine = (np.geomspace if "x" in (panel.log or "") else np.linspace)(x.min(), x.max(), 200)
        for (name, line), dashes in zip(view.named_lines(fine).items(), cycle(_DASHES)):
            axes.plot(fine, line, dashes, color="#444444", linewidth=1, label=own_or(name, ""))
    for claim in view.published():
        if claim.quantity == panel.y and claim.series:
            _hollow(axes, claim.series, claim.series.values(), color="black", marker="o", label=claim.source)
    view.frame(axes, view.label(panel.x), view.label(panel.y))
    fraction = (y.dtype == bool or panel.y in ("alignment", "rotation")) and "y" not in (panel.log or "")
    axes.set_ylim(panel.limits or (_UNIT_LIMITS if fraction else None))
    _own_legend(axes, view)


def rates(axes: Axes, view: View) -> None:
    along, patterns = view.values(view.panel.x), view.rows["pattern"]
    x, theirs = _positions(axes, along), {claim.pattern: claim for claim in view.published()}
    shown, places = [name for name in PATTERNS if name in theirs or (patterns == name).any()], np.unique(x)
    bars = len(places) <= _MOST_BARS or _is_categorical(along)
    room = 0.4 * min(np.diff(places), default=1) * bars  # side by side, so that no bar hides another
    for place, pattern in enumerate(shown):
        look: dict[str, Any] = {"color": PATTERN_COLOURS[pattern], "marker": PATTERN_MARKERS[pattern]}
        summary, shift = _summary(x, patterns == pattern), room * ((place + 0.5) / len(shown) - 0.5)
        _hide_intervals_of_zero(summary, bars)
        view.legend[in_words(pattern)] = _draw_summary(axes, summary, not _is_categorical(along), bars, shift, **look)
        if claim := theirs.get(pattern):
            listed = {at + shift: rate for at, rate in (claim.series or {}).items() if x.min() <= at <= x.max()}
            _hollow(axes, listed, listed.values(), **look)
            view.legend[f"hollow: {claim.source}"] = _hollow(axes, [], [], color="black", marker="o")
    view.frame(axes, view.label(view.panel.x), "appearance rate")
    axes.set_ylim(view.panel.limits or _UNIT_LIMITS)


def _arrows(axes: Axes, line: pd.Series, leg: str, colour: str) -> None:
    """Arrowheads along a leg, in its direction of travel."""
    points = line.reset_index().to_numpy()[:: 1 if leg == "up" else -1]
    for start in {int(share * (len(points) - 1)) for share in (0.12, 0.37, 0.62, 0.87) if len(points) > 1}:
        head = {"arrowstyle": "-|>", "color": colour, "mutation_scale": 14, "shrinkA": 0, "shrinkB": 0}
        axes.annotate("", tuple(points[start : start + 2].mean(axis=0)), tuple(points[start]), arrowprops=head)


def loop(axes: Axes, view: View) -> None:
    assert view.study.ramp
    x, y = view.rows[view.study.ramp.param], view.values(view.panel.y).astype(float)
    for (leg, dashes), colour in zip((("up", "-"), ("down", "--")), LINE_COLOURS, strict=False):
        on_leg = view.rows["leg"] == leg
        spread = y[on_leg].groupby(x[on_leg]).quantile([0.05, 0.25, 0.5, 0.75, 0.95]).unstack()
        if spread.empty:
            continue
        for low, high in ((0.05, 0.95), (0.25, 0.75)):
            axes.fill_between(spread.index, spread[low], spread[high], color=colour, alpha=0.16, linewidth=0)
        view.legend[f"going {leg}: median, middle 50% and 90%"] = axes.plot(spread[0.5], dashes, color=colour)[0]
        _arrows(axes, spread[0.5].dropna(), leg, colour)
    view.frame(axes, view.label(view.study.ramp.param), view.label(view.panel.y))
    axes.set_ylim(view.panel.limits or (_UNIT_LIMITS if view.panel.y in ("alignment", "rotation") else None))


def survival(axes: Axes, view: View) -> None:
    for rows, look in _hues(view):
        outcomes = view.rows.loc[rows]
        times, free, low, high = kaplan_meier(outcomes["time"], outcomes["caught"])
        axes.fill_between(times, low, high, step="post", color=look["color"], alpha=0.15, linewidth=0)
        axes.step(times, free, where="post", markevery=0.25, **look)
        censored = np.isin(times, outcomes["time"][~outcomes["caught"]])
        if censored.any():
            axes.plot(times[censored], free[censored], "|", color=look["color"], markersize=9)
            view.legend["censored: still free at the limit"] = Line2D([], [], color="k", marker="|", ms=9, ls="")
    view.frame(axes, "time (s)", "share still free")
    axes.set_ylim(view.panel.limits or _UNIT_LIMITS)
    _own_legend(axes, view)
