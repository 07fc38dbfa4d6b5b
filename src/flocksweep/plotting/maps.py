"""Panels in which colour shows a value: distributions, maps, phase diagrams, timelines and scatter plots."""

import ast
from collections.abc import Iterable
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib import colormaps, rcParams
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.collections import QuadMesh
from matplotlib.colors import Colormap, ListedColormap, Normalize, PowerNorm
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.ticker import EngFormatter, MaxNLocator

from flocksweep.analysis.phase_map import SURE
from flocksweep.analysis.weighting import confidence_in_cells, is_pooled, quantiles, weights
from flocksweep.patterns.labels import in_words
from flocksweep.plotting.categories import category_colours, category_markers, spare_colours
from flocksweep.plotting.curves import draw_binned_means, limit_y
from flocksweep.plotting.labels import custom_or_default, value_text
from flocksweep.plotting.panels import ORDER_PARAMETERS, PanelData, label_and_scale, mark_failures, mark_runs
from flocksweep.plotting.style import LINE_COLOURS, line_colours, line_width, marker_size
from flocksweep.study.categories import SHIPPED, Categories

_RATE_COLOURS = sns.blend_palette(["white", *sns.color_palette("rocket_r", 8)], as_cmap=True)
_DENSITY_BINS = 40
_RAREST_BRANCH = 0.05  # a pattern with a smaller share of the runs at some x is not marked there
_MOST_LABELLED_CELLS = 7  # along an axis of numbers; more get ordinary ticks
# Beyond these, a panel's cells or dots are a bitmap within a PDF or an SVG.
_MOST_VECTOR_CELLS = 20  # for each square inch of the figure
_MOST_VECTOR_DOTS = 3000
_UNSURE_STYLE: dict[str, Any] = {"hatch": "/" * 9, "edgecolor": "#ffffffb0", "linewidth": 0}


# Colours


def _colour_scale(data: PanelData) -> tuple[Colormap, Normalize]:
    """Return the colour map and its range for the means of the panel's `value`."""
    is_rate = data.values(data.spec.value).dtype == bool
    if data.spec.limits:
        norm = Normalize(*data.spec.limits)
    elif is_rate or data.spec.value in ORDER_PARAMETERS:
        norm = Normalize(0, 1)
    else:
        norm = Normalize()
    colours = _RATE_COLOURS if is_rate else colormaps[rcParams["image.cmap"]]
    return colours.with_extremes(bad="#dddddd"), norm


def _add_colour_bar(ax: Axes, data: PanelData, scale: ScalarMappable, label: str, ticks: Any = None) -> None:
    label = custom_or_default(data.spec.value_label, label)
    bar: Any = ax.figure.colorbar(scale, ax=ax, label=label, ticks=ticks, pad=0.02, aspect=25)
    bar.solids.set(rasterized=False, edgecolor="face")


def _possible_names(node: ast.expr) -> list[str]:
    """Return the names that a formula can give, such as `a` and `b` for `where(label == 'c', 'a', 'b')`."""
    match node:
        case ast.Constant(value=str(name)):
            return [name]
        case ast.Call(func=ast.Name(id="where"), args=[_, *choices]):
            return [name for choice in choices for name in _possible_names(choice)]
    return []


def _colours_by_name(formula: str, shown: set[Any], categories: Categories = SHIPPED) -> dict[Any, str]:
    """Patterns keep their colours. Other names take theirs by their order in the formula, alike in every facet."""
    possible = _possible_names(ast.parse(f"({formula}\n)", mode="eval").body)
    names = dict.fromkeys([*possible, *sorted(shown, key=str)])
    colours = category_colours(categories)
    unused_colours = [colours[name] for name in categories.names if name not in names]
    if categories != SHIPPED:  # a user's few names leave too few colours unused
        unused_colours = spare_colours(colours.values())
    other_names = [name for name in names if name not in colours]
    return colours | dict(zip(other_names, cycle(unused_colours or LINE_COLOURS)))


def _name_colours(data: PanelData, names: Iterable[Any]) -> dict[Any, str]:
    """Return the colour of every name, and put those that are shown into the legend."""
    shown = {name for name in set(names) if pd.notna(name)}
    categories = data.categories_of(data.spec.value)
    colours = _colours_by_name(data.spec.value or "pattern", shown, categories)
    kinds = set(categories.kinds.values())
    for name, colour in colours.items():
        if name in shown:
            data.figure_legend[in_words(name) if name in kinds else value_text(name)] = Patch(color=colour)
    return colours


def _commonest_names(data: PanelData, groups: list[pd.Series]) -> pd.Series:
    """Return the commonest name in each group, and then its commonest variant, so that variants split no vote."""
    names = data.values(data.spec.value or "pattern")
    weight = weights(data.rows)
    votes = weight.groupby([*groups, names], dropna=False).sum().unstack(fill_value=0).round(12)
    # `idxmax` takes the first of equals, so a tie goes to the name that is commoner in the whole panel.
    commonest_first = np.argsort(-votes.sum().to_numpy(), kind="stable")
    winners = votes.iloc[:, commonest_first].idxmax(axis=1)
    variants = data.variants()
    if variants is None:
        return winners
    variant_votes = weight.groupby([*groups, names, variants], dropna=False).sum().unstack(fill_value=0)
    variant_by_name = variant_votes.idxmax(axis=1).unstack().reindex(winners.index).to_dict("records")
    labels = data.categories_of(data.spec.value).kinds
    kinds = [labels.get((name, variant[name]), name) for name, variant in zip(winners, variant_by_name, strict=True)]
    return pd.Series(kinds, winners.index)


# Cells


def _is_numeric(cells: pd.Index) -> bool:
    return len(cells) > 1 and not cells.hasnans and pd.api.types.is_numeric_dtype(cells)


def _positions(cells: pd.Index, values: pd.Series) -> pd.Series:
    """Return where these values stand along an axis of cells."""
    return values if _is_numeric(cells) else pd.Series(cells.get_indexer(values), values.index)


def _cell_edges(axis: Axis, cells: pd.Index, log: bool) -> np.ndarray:
    """Set the ticks, and return edges halfway between numbers, or those of equal cells for anything else."""
    if not _is_numeric(cells):
        axis.set_ticks(range(len(cells)), [value_text(value, cells.name) for value in cells])
        return np.arange(len(cells) + 1) - 0.5
    if len(cells) <= _MOST_LABELLED_CELLS and not log:
        axis.set_ticks(cells, [f"{value:.3g}" for value in cells])
    centres = np.log(cells.to_numpy(float)) if log else cells.to_numpy(float)
    extended = np.pad(centres, 1, mode="reflect", reflect_type="odd")  # by one more cell at each end
    edges = (extended[1:] + extended[:-1]) / 2
    return np.exp(edges) if log else edges


def _lay_out_cells(ax: Axes, data: PanelData, columns: pd.Index, rows: pd.Index) -> tuple[Any, Any, dict[str, Any]]:
    """Fit the axes to a grid of cells. Return the edges along x and along y, and keywords for the mesh."""
    x = _cell_edges(ax.xaxis, columns, data.is_log("x"))
    y = _cell_edges(ax.yaxis, rows, data.is_log("y"))
    ax.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))
    ax.spines[:].set_visible(True)
    ax.grid(False)
    # In a PDF, each rasterised artist costs a bitmap of the whole figure, so a few cells are better as vectors.
    square_inches = np.prod(ax.figure.bbox.size) / ax.figure.dpi**2
    if len(columns) * len(rows) > _MOST_VECTOR_CELLS * square_inches:
        return x, y, {"rasterized": True}
    return x, y, {"edgecolors": "face", "linewidth": 0.1}  # edges hide the seams between cells


def _including(cells: pd.Index, failed: pd.Series) -> pd.Index:
    """Add the values at which every run failed, or the neighbouring cells would spread over their places."""
    return cells if failed.empty else cells.union(failed.unique()).rename(cells.name)


def _as_cells(values: pd.Series, failed: pd.DataFrame) -> pd.DataFrame:
    table = values.unstack()
    return table.reindex(index=_including(table.index, failed["y"]), columns=_including(table.columns, failed["x"]))


def _hatch_unsure_cells(ax: Axes, data: PanelData, mesh: QuadMesh, confidence: pd.DataFrame) -> None:
    corners = np.asarray(mesh.get_coordinates())
    rectangles = []
    for row, is_unsure in enumerate(confidence.to_numpy() < SURE):
        # One rectangle for each unbroken stretch of a row.
        for start, stop in np.flatnonzero(np.diff(is_unsure, prepend=False, append=False)).reshape(-1, 2):
            rectangles.append(corners[[row, row, row + 1, row + 1], [start, stop, stop, start]])
    if rectangles:
        outline = Path.make_compound_path_from_polys(np.array(rectangles))
        ax.add_artist(PathPatch(outline, facecolor="none", **_UNSURE_STYLE))
        data.figure_legend[f"confidence below {SURE:.0%}"] = Patch(facecolor="#777777", **_UNSURE_STYLE)


def _draw_cells(ax: Axes, data: PanelData, values: pd.Series, failed: pd.DataFrame, **colours: Any) -> QuadMesh:
    """Draw values that are indexed by y and x, and mark the runs and the `failed` cells."""
    table = _as_cells(values, failed)
    x, y, options = _lay_out_cells(ax, data, table.columns, table.index)
    mesh = ax.pcolormesh(x, y, table.to_numpy(float), **options, **colours)
    if data.spec.runs and data.spec.kind != "timeline":
        mark_runs(
            ax, data, _positions(table.columns, data.x_values()), _positions(table.index, data.values(data.spec.y))
        )
    if not failed.empty:
        mark_failures(ax, data, _positions(table.columns, failed["x"]), _positions(table.index, failed["y"]))
    return mesh


def _draw_named_cells(ax: Axes, data: PanelData, x: pd.Series, y: pd.Series, failed: pd.DataFrame) -> None:
    """Colour each cell by the commonest name among its rows. If that is an estimate, show where it is unsure."""
    names = _commonest_names(data, [y, x])
    colours = _name_colours(data, names)
    numbers = names.map({name: number for number, name in enumerate(colours)})
    mesh = _draw_cells(
        ax, data, numbers, failed, cmap=ListedColormap(list(colours.values())), vmin=-0.5, vmax=len(colours) - 0.5
    )
    if is_pooled(data.rows):
        confidence = confidence_in_cells(data.rows, data.values(data.spec.value or "pattern"), [y, x])
        _hatch_unsure_cells(ax, data, mesh, _as_cells(confidence, failed))


def _finish_map(ax: Axes, data: PanelData) -> None:
    """Draw the panel's `lines` in white with a black outline, which shows on any colour, and label the axes."""
    outline = [withStroke(linewidth=line_width(1.9), foreground="black")]
    x = data.spaced_along_x(*ax.get_xlim(), 200)
    for (name, y), dashes in zip(data.formula_lines(x).items(), cycle(("-", "--", ":"))):
        data.figure_legend[name] = ax.plot(x, y, dashes, color="white", path_effects=outline)[0]
    label_and_scale(ax, data, data.label(data.spec.x), data.label(data.spec.y))


# Kinds of panel


def draw_map(ax: Axes, data: PanelData) -> None:
    """Colour each cell of the plane by the mean of `value`."""
    spec = data.spec
    means = data.means(spec.value, [data.values(spec.y), data.x_values()])
    colours, norm = _colour_scale(data)
    mesh = _draw_cells(ax, data, means, data.failed_places(x=spec.x, y=spec.y), cmap=colours, norm=norm)
    _add_colour_bar(ax, data, mesh, data.label(spec.value))
    _finish_map(ax, data)


def draw_phases(ax: Axes, data: PanelData) -> None:
    """Colour each cell of the plane by its commonest pattern, or by the commonest name that `value` gives."""
    spec = data.spec
    _draw_named_cells(ax, data, data.x_values(), data.values(spec.y), data.failed_places(x=spec.x, y=spec.y))
    _finish_map(ax, data)


def draw_timeline(ax: Axes, data: PanelData) -> None:
    """Draw each replicate's pattern over time, or along a ramp."""
    time = data.study.ramp.param if data.study.ramp else "step"
    failed = data.failed_places(x=time, y="replicate")
    _draw_named_cells(ax, data, data.rows[time], data.rows["replicate"], failed)
    locator = ax.yaxis.get_major_locator()
    if isinstance(locator, MaxNLocator):  # there are too many replicates for a tick each
        locator.set_params(integer=True)
    if time == "step":
        ax.xaxis.set_major_formatter(EngFormatter(sep=""))
    label_and_scale(ax, data, data.label(time), "replicate")


def _mark_branches(ax: Axes, data: PanelData, x: pd.Series, y: pd.Series) -> None:
    """Put a marker at the median of each pattern's runs. Chains that cross themselves get a marker of their own."""
    patterns = data.rows["pattern"]
    categories = data.categories_of("pattern")
    colours = category_colours(categories)
    shapes = category_markers(categories)
    crossed = (patterns == "rotating_chain") & (data.rows["crossings"] > 0)
    weight = weights(data.rows)
    weight_at_x = weight.groupby(x).sum()
    branches = y.groupby([patterns, crossed]).groups
    for pattern, is_crossed in sorted(branches, key=lambda branch: categories.names.index(branch[0])):
        rows = branches[pattern, is_crossed]
        share = weight[rows].groupby(x[rows]).sum() / weight_at_x
        medians = quantiles(y[rows], weight[rows], x[rows], [0.5])[0.5]
        medians = medians[share[medians.index] >= _RAREST_BRANCH]
        if medians.empty:
            continue
        name = f"{in_words(pattern)}, crossed" if is_crossed else in_words(pattern)
        marker = "X" if is_crossed else shapes[pattern]
        colour = colours[pattern]
        (markers,) = ax.plot(medians, marker, mfc=colour, ms=marker_size(1.4), mec="black", mew=line_width(0.3))
        data.figure_legend[name] = markers


def draw_density(ax: Axes, data: PanelData) -> None:
    """Draw the distribution of y at each x, as the share of the runs in each bin."""
    spec = data.spec
    x = data.x_values()
    y = data.values(spec.y).astype(float)
    if spec.limits:
        low, high = spec.limits
    elif spec.y in ORDER_PARAMETERS:
        low, high = 0, 1
    else:
        low, high = y.min(), y.max() + 1e-9
    centres = low + (np.arange(_DENSITY_BINS) + 0.5) * (high - low) / _DENSITY_BINS
    failed = data.failed_places(x=spec.x)["x"]
    columns = _including(x.groupby(x, dropna=False).size().index, failed)
    x = _positions(columns, x)

    # The rows are counted here, because seaborn would take 200 MB more for each million of them.
    bins = np.floor((y - low) / (high - low) * _DENSITY_BINS).clip(0, _DENSITY_BINS - 1)
    counts = weights(data.rows).groupby([x.rename("x"), bins.rename("bin")]).sum()
    shares = (counts / counts.groupby("x").transform("sum")).reset_index(name="share")
    shares["y"] = centres[shares["bin"].astype(int)]
    x_edges, y_edges, options = _lay_out_cells(ax, data, columns, pd.Index(centres))
    # seaborn takes the edges on the scale of each axis, which on a user's axes may be logarithmic already.
    edges = ax.xaxis.get_transform().transform(x_edges), ax.yaxis.get_transform().transform(y_edges)
    # A square-root scale, so that a branch with a few runs in a hundred shows.
    scale = {
        "cmap": "Greys" if spec.branches else _RATE_COLOURS,
        "norm": PowerNorm(0.5, 0, 1),
        "vmin": None,
        "vmax": None,
    }
    sns.histplot(shares, x="x", y="y", weights="share", bins=edges, thresh=None, ax=ax, **scale, **options)
    _add_colour_bar(ax, data, ax.collections[-1], "appearance rate", ticks=[0, 0.05, 0.2, 0.4, 0.7, 1])

    if spec.branches:
        _mark_branches(ax, data, x, y)
    mark_runs(ax, data, x)
    if not failed.empty:
        mark_failures(ax, data, _positions(columns, failed))
    label_and_scale(ax, data, data.label(spec.x), data.label(spec.y))


def draw_scatter(ax: Axes, data: PanelData) -> None:
    """Draw a dot for each point of the study, at its means of x and y, and coloured by `value` if there is one."""
    spec = data.spec
    point = [data.rows.groupby(["study", *data.study.axes], dropna=False).ngroup()]
    dots = pd.DataFrame({"x": data.means(spec.x, point), "y": data.means(spec.y, point)})
    area = marker_size(1) ** 2 * np.clip(20 / np.sqrt(len(dots)), 0.1, 2.5)
    style = {"s": area, "linewidth": 0, "rasterized": len(dots) > _MOST_VECTOR_DOTS, "legend": False, "ax": ax}
    if not spec.value:
        sns.scatterplot(dots, x="x", y="y", color=line_colours()[0], alpha=0.5, **style)
        limit_y(ax, data)
    elif pd.api.types.is_numeric_dtype(data.values(spec.value)):
        means = data.means(spec.value, point)
        colours, norm = _colour_scale(data)
        norm.autoscale_None(np.ma.masked_invalid(means))
        sns.scatterplot(dots, x="x", y="y", hue=means, palette=colours, hue_norm=norm, **style)
        _add_colour_bar(ax, data, ScalarMappable(norm, colours), data.label(spec.value))
    else:
        names = _commonest_names(data, point)
        sns.scatterplot(dots, x="x", y="y", hue=names, palette=_name_colours(data, names), **style)
        if spec.limits:
            ax.set_ylim(spec.limits)
    if spec.bins:
        draw_binned_means(ax, data)
    failed = data.failed_places(x=spec.x, y=spec.y)
    mark_failures(ax, data, failed["x"], failed["y"])
    label_and_scale(ax, data, data.label(spec.x), data.label(spec.y))
