"""Panels of coloured cells: distributions, maps of a measure or of the commonest pattern, and timelines."""

import ast
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, ListedColormap, Normalize, PowerNorm
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.ticker import EngFormatter

from flocksweep.figures.style import KIND_COLOURS, LINE_COLOURS, PATTERN_COLOURS, PATTERN_MARKERS
from flocksweep.figures.view import View, own_or
from flocksweep.figures.wording import value_text
from flocksweep.labels import KINDS, PATTERNS, in_words

_BINS = 40
_MOST_VECTOR_CELLS = 5000
_BRANCH_SHARE = 0.05  # a pattern rarer than this at a point is not marked there
_RATE_COLOURS = sns.blend_palette(["white", *sns.color_palette("rocket_r", 8)], as_cmap=True)


def _edges(axis: Any, values: pd.Index, log: bool) -> np.ndarray:
    """Cell borders halfway between numbers, or equal cells with labelled ticks for anything else."""
    if len(values) == 1 or values.hasnans or not pd.api.types.is_numeric_dtype(values):
        axis.set_ticks(range(len(values)), [value_text(value, values.name) for value in values])
        return np.arange(len(values) + 1) - 0.5
    centres = np.log(values.to_numpy(float)) if log else values.to_numpy(float)
    padded = np.concatenate([[2 * centres[0] - centres[1]], centres, [2 * centres[-1] - centres[-2]]])
    if len(values) <= 7 and not log:
        axis.set_ticks(values, [f"{value:.3g}" for value in values])
    return (np.exp if log else np.asarray)((padded[1:] + padded[:-1]) / 2)


def _cells(axes: Axes, view: View, table: pd.DataFrame, **colours: Any) -> ScalarMappable:
    """Draw a table whose columns go along x, and whose index along y."""
    log = view.panel.log or ""
    x, y = _edges(axes.xaxis, table.columns, "x" in log), _edges(axes.yaxis, table.index, "y" in log)
    axes.set(xlim=x[[0, -1]], ylim=y[[0, -1]])
    axes.spines[:].set_visible(True)
    # In a PDF, each rasterised artist holds a bitmap of the whole figure. Edges hide the seams between vector cells.
    look = {"rasterized": True} if table.size > _MOST_VECTOR_CELLS else {"edgecolors": "face", "linewidth": 0.1}
    return axes.pcolormesh(x, y, table.to_numpy(float), **look | colours)


def _colour_bar(axes: Axes, cells: ScalarMappable, label: str, ticks: list[float] | None = None) -> None:
    bar: Any = axes.figure.colorbar(cells, ax=axes, label=label, ticks=ticks, pad=0.02, aspect=25)
    bar.solids.set(rasterized=False, edgecolor="face")


def _draw_lines(axes: Axes, view: View) -> None:
    along = np.linspace(*axes.get_xlim(), 200)
    for (name, line), dashes in zip(view.named_lines(along).items(), cycle(("-", "--", ":"))):
        outline = [withStroke(linewidth=2.6, foreground="black")]
        view.legend[name] = axes.plot(along, line, dashes, color="white", linewidth=1.3, path_effects=outline)[0]


def _mark_branches(axes: Axes, view: View, x: pd.Series, y: pd.Series) -> None:
    """A marker at the median of each pattern's runs. Chains are told apart by their crossings."""
    patterns = view.rows["pattern"]
    crossed = (patterns == "rotating_chain") & (view.rows["crossings"] > 0)
    branches = y.groupby([patterns, crossed, x]).agg(["median", "size"])
    for pattern, has_crossings in sorted(
        set(branches.index.droplevel(2)), key=lambda key: (PATTERNS.index(key[0]), key[1])
    ):
        branch = branches.loc[pattern, has_crossings]
        branch = branch[branch["size"] >= _BRANCH_SHARE * x.value_counts()[branch.index]]
        if len(branch):
            name = in_words(pattern) + (", crossed" if has_crossings else "")
            marker, colour = "X" if has_crossings else PATTERN_MARKERS[pattern], PATTERN_COLOURS[pattern]
            view.legend[name] = axes.plot(branch["median"], marker, mfc=colour, ms=5, mec="black", mew=0.4)[0]


def density(axes: Axes, view: View) -> None:
    panel, x, y = view.panel, view.values(view.panel.x), view.values(view.panel.y).astype(float)
    low, high = panel.limits or ((0, 1) if panel.y in ("alignment", "rotation") else (y.min(), y.max() + 1e-9))
    bins = np.clip((y - low) / (high - low) * _BINS // 1, 0, _BINS - 1)
    counts = y.groupby([bins, x], dropna=False).size().unstack(fill_value=0).reindex(range(_BINS), fill_value=0)
    shares = (counts / counts.sum()).set_axis(low + (np.arange(_BINS) + 0.5) * (high - low) / _BINS)
    # A square-root scale, so that a branch with a few runs in a hundred shows.
    cells = _cells(axes, view, shares, cmap="Greys" if panel.branches else _RATE_COLOURS, norm=PowerNorm(0.5, 0, 1))
    _colour_bar(axes, cells, own_or(panel.value_label, "appearance rate"), [0, 0.05, 0.2, 0.4, 0.7, 1])
    if panel.branches:
        _mark_branches(axes, view, x, y)
    view.frame(axes, view.label(panel.x), view.label(panel.y))


def _plane(view: View) -> list[pd.Series]:
    return [view.values(formula) for formula in (view.panel.y, view.panel.x)]


def measure_map(axes: Axes, view: View) -> None:
    panel, values = view.panel, view.values(view.panel.value)
    rate = values.dtype == bool
    limits = panel.limits or ((0, 1) if rate or panel.value in ("alignment", "rotation") else (None, None))
    colours: Colormap = _RATE_COLOURS if rate else sns.color_palette("viridis", as_cmap=True)
    means = values.astype(float).groupby(_plane(view), dropna=False).mean().unstack()
    cells = _cells(axes, view, means, cmap=colours.with_extremes(bad="#dddddd"), norm=Normalize(*limits))
    _colour_bar(axes, cells, own_or(panel.value_label, view.label(panel.value)))
    _draw_lines(axes, view)
    view.frame(axes, view.label(panel.x), view.label(panel.y))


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


def _named_cells(axes: Axes, view: View, names: pd.DataFrame) -> None:
    shown = set(filter(pd.notna, names.to_numpy().ravel()))
    colours = _colours_by_name(view.panel.value or "pattern", shown)
    numbers = names.map(lambda name: list(colours).index(name) if name in colours else np.nan)
    _cells(axes, view, numbers, cmap=ListedColormap(list(colours.values())), vmin=-0.5, vmax=len(colours) - 0.5)
    for name in filter(shown.__contains__, colours):
        view.legend[in_words(name) if name in KIND_COLOURS else value_text(name)] = Patch(color=colours[name])


def _commonest(view: View, cells: list[pd.Series]) -> pd.DataFrame:
    """The commonest name in each cell, and then its commonest variant, so that variants do not split the vote."""
    names = view.values(view.panel.value or "pattern")
    counts = names.groupby([*cells, names], dropna=False).size().unstack(fill_value=0)
    commonest = counts.idxmax(axis=1)
    if view.panel.variants and "variant" in view.rows:  # older results have none
        variants = view.rows["variant"].fillna("")
        counts = names.groupby([*cells, names, variants], dropna=False).size().unstack(fill_value=0)
        winners = counts.idxmax(axis=1).unstack().reindex(commonest.index).to_dict("records")
        commonest[:] = [KINDS.get((name, each[name]), name) for name, each in zip(commonest, winners, strict=True)]
    return commonest.unstack()


def phases(axes: Axes, view: View) -> None:
    _named_cells(axes, view, _commonest(view, _plane(view)))
    _draw_lines(axes, view)
    view.frame(axes, view.label(view.panel.x), view.label(view.panel.y))


def timeline(axes: Axes, view: View) -> None:
    along = view.study.ramp.param if view.study.ramp else "step"
    _named_cells(axes, view, _commonest(view, [view.rows["replicate"], view.rows[along]]))
    axes.yaxis.get_major_locator().set_params(**({"integer": True} if view.rows["replicate"].nunique() > 7 else {}))
    if along == "step":
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    view.frame(axes, view.label(along), "replicate")
