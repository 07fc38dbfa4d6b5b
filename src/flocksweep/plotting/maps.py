"""Panels of coloured cells: distributions, maps of a measure or of the commonest pattern, and timelines."""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, PowerNorm
from matplotlib.patheffects import withStroke
from matplotlib.ticker import EngFormatter

from flocksweep.analysis.weighting import quantiles, weights
from flocksweep.patterns.labels import PATTERNS, in_words
from flocksweep.plotting.colouring import RATE_COLOURS, colour_bar, commonest, mean_colours, name_colours
from flocksweep.plotting.style import PATTERN_COLOURS, PATTERN_MARKERS, line_width, marker_size
from flocksweep.plotting.view import View
from flocksweep.plotting.wording import value_text

_BINS = 40
_MOST_VECTOR_CELLS = 20  # in a panel, for each square inch of the figure
_BRANCH_SHARE = 0.05  # a pattern rarer than this at a point is not marked there


def _is_numbered(values: pd.Index) -> bool:
    return len(values) > 1 and not values.hasnans and pd.api.types.is_numeric_dtype(values)


def _edges(axis: Any, values: pd.Index, log: bool) -> np.ndarray:
    """Cell borders halfway between numbers, or equal cells with labelled ticks for anything else."""
    if not _is_numbered(values):
        axis.set_ticks(range(len(values)), [value_text(value, values.name) for value in values])
        return np.arange(len(values) + 1) - 0.5
    centres = np.log(values.to_numpy(float)) if log else values.to_numpy(float)
    padded = np.concatenate([[2 * centres[0] - centres[1]], centres, [2 * centres[-1] - centres[-2]]])
    if len(values) <= 7 and not log:
        axis.set_ticks(values, [f"{value:.3g}" for value in values])
    return (np.exp if log else np.asarray)((padded[1:] + padded[:-1]) / 2)


def _cells(axes: Axes, view: View, table: pd.DataFrame, **colours: Any) -> ScalarMappable:
    """Draw a table whose columns go along x, and whose index along y."""
    x, y = _edges(axes.xaxis, table.columns, view.is_log("x")), _edges(axes.yaxis, table.index, view.is_log("y"))
    axes.set(xlim=x[[0, -1]], ylim=y[[0, -1]])
    axes.spines[:].set_visible(True)
    axes.grid(False)
    # In a PDF, each rasterised artist costs a bitmap of the whole figure. Edges hide the seams between vector cells.
    many = table.size > _MOST_VECTOR_CELLS * np.prod(axes.figure.bbox.size) / axes.figure.dpi**2
    look = {"rasterized": True} if many else {"edgecolors": "face", "linewidth": 0.1}
    return axes.pcolormesh(x, y, table.to_numpy(float), **look | colours)


def _among(cells: pd.Index, values: pd.Series) -> pd.Series:
    """Where these values stand along an axis of cells."""
    return values if _is_numbered(cells) else pd.Series(cells.get_indexer(values), values.index)


def _draw_lines(axes: Axes, view: View) -> None:
    along = (np.geomspace if view.is_log("x") else np.linspace)(*axes.get_xlim(), 200)
    for (name, line), dashes in zip(view.named_lines(along).items(), cycle(("-", "--", ":"))):
        outline = [withStroke(linewidth=line_width(1.9), foreground="black")]
        view.legend[name] = axes.plot(along, line, dashes, color="white", path_effects=outline)[0]


def _mark_branches(axes: Axes, view: View, x: pd.Series, y: pd.Series) -> None:
    """A marker at the median of each pattern's runs. Chains are told apart by their crossings."""
    patterns = view.rows["pattern"]
    crossed = (patterns == "rotating_chain") & (view.rows["crossings"] > 0)
    weight = weights(view.rows)
    at_each_x = weight.groupby(x).sum()
    branches = {key: part.index for key, part in y.groupby([patterns, crossed])}
    for (pattern, has_crossings), rows in sorted(branches.items(), key=lambda each: PATTERNS.index(each[0][0])):
        share = weight[rows].groupby(x[rows]).sum() / at_each_x
        medians = quantiles(y[rows], weight[rows], x[rows], [0.5])[0.5]
        if len(medians := medians[share[medians.index] >= _BRANCH_SHARE]):
            name = in_words(pattern) + (", crossed" if has_crossings else "")
            marker, colour = "X" if has_crossings else PATTERN_MARKERS[pattern], PATTERN_COLOURS[pattern]
            look: dict[str, Any] = {"mfc": colour, "ms": marker_size(1.4), "mec": "black", "mew": line_width(0.3)}
            view.legend[name] = axes.plot(medians, marker, **look)[0]


def density(axes: Axes, view: View) -> None:
    panel, x, y = view.panel, view.along(), view.values(view.panel.y).astype(float)
    low, high = panel.limits or ((0, 1) if panel.y in ("alignment", "rotation") else (y.min(), y.max() + 1e-9))
    bins = np.clip((y - low) / (high - low) * _BINS // 1, 0, _BINS - 1)
    counts = weights(view.rows).groupby([bins, x], dropna=False).sum()
    counts = counts.unstack(fill_value=0).reindex(range(_BINS), fill_value=0)
    shares = (counts / counts.sum()).set_axis(low + (np.arange(_BINS) + 0.5) * (high - low) / _BINS)
    # A square-root scale, so that a branch with a few runs in a hundred shows.
    cells = _cells(axes, view, shares, cmap="Greys" if panel.branches else RATE_COLOURS, norm=PowerNorm(0.5, 0, 1))
    colour_bar(axes, view, cells, "appearance rate", [0, 0.05, 0.2, 0.4, 0.7, 1])
    if panel.branches:
        _mark_branches(axes, view, x, y)
    view.mark_runs(axes, _among(shares.columns, x))
    view.frame(axes, view.label(panel.x), view.label(panel.y))


def _plane(view: View) -> list[pd.Series]:
    return [view.values(view.panel.y), view.along()]


def _finish_plane(axes: Axes, view: View, table: pd.DataFrame) -> None:
    y, x = _plane(view)
    view.mark_runs(axes, _among(table.columns, x), _among(table.index, y))
    _draw_lines(axes, view)
    view.frame(axes, view.label(view.panel.x), view.label(view.panel.y))


def measure_map(axes: Axes, view: View) -> None:
    means = view.means(view.panel.value, _plane(view)).unstack()
    colour_bar(axes, view, _cells(axes, view, means, **mean_colours(view)))
    _finish_plane(axes, view, means)


def _named_cells(axes: Axes, view: View, cells: list[pd.Series]) -> pd.DataFrame:
    names = commonest(view, cells)
    colours = name_colours(view, names)
    numbers = names.map({name: number for number, name in enumerate(colours)}).unstack()
    _cells(axes, view, numbers, cmap=ListedColormap(list(colours.values())), vmin=-0.5, vmax=len(colours) - 0.5)
    return numbers


def phases(axes: Axes, view: View) -> None:
    _finish_plane(axes, view, _named_cells(axes, view, _plane(view)))


def timeline(axes: Axes, view: View) -> None:
    along = view.study.ramp.param if view.study.ramp else "step"
    _named_cells(axes, view, [view.rows["replicate"], view.rows[along]])
    axes.yaxis.get_major_locator().set_params(**({"integer": True} if view.rows["replicate"].nunique() > 7 else {}))
    if along == "step":
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    view.frame(axes, view.label(along), "replicate")
