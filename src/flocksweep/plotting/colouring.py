"""What a colour stands for, in a map's cells or a scatter plot's dots: a mean, or the commonest name."""

import ast
from collections.abc import Iterable
from itertools import cycle
from typing import Any

import pandas as pd
from matplotlib import colormaps, rcParams
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.patches import Patch

from flocksweep.analysis.weighting import weights
from flocksweep.patterns.labels import KINDS, in_words
from flocksweep.plotting.style import KIND_COLOURS, LINE_COLOURS, PATTERN_COLOURS
from flocksweep.plotting.view import View, own_or
from flocksweep.plotting.wording import value_text

# White, and then seaborn's `rocket_r`, which is not worth the second that seaborn takes to import.
RATE_COLOURS = LinearSegmentedColormap.from_list(
    "rates", ["white", "#f6c19f", "#f5946b", "#f06043", "#dd2c45", "#b41658", "#841e5a", "#541e4e", "#2a1636"]
)


def mean_colours(view: View) -> dict[str, Any]:
    """The colour map and scale for means of the panel's `value`."""
    panel, rate = view.panel, view.values(view.panel.value).dtype == bool
    limits = panel.limits or ((0, 1) if rate or panel.value in ("alignment", "rotation") else (None, None))
    colours = RATE_COLOURS if rate else colormaps[rcParams["image.cmap"]]
    return {"cmap": colours.with_extremes(bad="#dddddd"), "norm": Normalize(*limits)}


def colour_bar(
    axes: Axes, view: View, coloured: ScalarMappable, label: str | None = None, ticks: list[float] | None = None
) -> None:
    label = own_or(view.panel.value_label, label or view.label(view.panel.value))
    bar: Any = axes.figure.colorbar(coloured, ax=axes, label=label, ticks=ticks, pad=0.02, aspect=25)
    bar.solids.set(rasterized=False, edgecolor="face")


def _results(node: ast.expr) -> list[str]:
    """The names that a formula chooses between, without those that it only compares."""
    match node:
        case ast.Constant(value=str(name)):
            return [name]
        case ast.Call(func=ast.Name(id="where"), args=[_, *choices]):
            return [name for choice in choices for name in _results(choice)]
    return []


def _colours_by_name(formula: str, shown: set[Any]) -> dict[Any, str]:
    """A pattern has its own colour. Other names take theirs from their order in the formula, alike in every facet."""
    names = dict.fromkeys([*_results(ast.parse(f"({formula}\n)", mode="eval").body), *sorted(shown, key=str)])
    free = [colour for pattern, colour in PATTERN_COLOURS.items() if pattern not in names]
    return KIND_COLOURS | dict(zip((name for name in names if name not in KIND_COLOURS), cycle(free or LINE_COLOURS)))


def name_colours(view: View, names: Iterable[Any]) -> dict[Any, str]:
    """The colour of every name. Those that are shown go into the legend."""
    shown = set(filter(pd.notna, set(names)))
    colours = _colours_by_name(view.panel.value or "pattern", shown)
    for name in filter(shown.__contains__, colours):
        view.legend[in_words(name) if name in KIND_COLOURS else value_text(name)] = Patch(color=colours[name])
    return colours


def commonest(view: View, cells: list[pd.Series]) -> pd.Series:
    """The commonest name in each cell, and then its commonest variant, so that variants do not split the vote."""
    names, weight = view.values(view.panel.value or "pattern"), weights(view.rows)
    votes = weight.groupby([*cells, names], dropna=False).sum().unstack(fill_value=0).round(12)
    winners = votes.iloc[:, (-votes.sum().to_numpy()).argsort(kind="stable")].idxmax(axis=1)  # a tie goes to the usual
    if (variants := view.variants()) is not None:
        counts = weight.groupby([*cells, names, variants], dropna=False).sum().unstack(fill_value=0)
        best = counts.idxmax(axis=1).unstack().reindex(winners.index).to_dict("records")
        winners[:] = [KINDS.get((name, each[name]), name) for name, each in zip(winners, best, strict=True)]
    return winners
