"""The panel for a measure that is a curve: its mean over the runs, with an interval, as one line for each hue."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc
from matplotlib.axes import Axes

from flocksweep.analysis.intervals import Means
from flocksweep.measures.registry import CURVES, SERIES
from flocksweep.plotting.curves import band_ends, draw_formula_lines, draw_means, hues_of
from flocksweep.plotting.panels import PanelData, label_and_scale, show_message
from flocksweep.plotting.style import marker_size
from flocksweep.study.columns import key_columns

_MOST_LINES = 8  # as many as there are colours
_INTERPOLATED = "Runs whose x differ are interpolated, over the range that they share"


class _Axes(NamedTuple):
    x_label: str
    y_label: str
    log: str = "neither"
    lines: dict[str, str] = {}  # what to compare the curve with


_AXES = {
    "pair_correlation": _Axes("distance $r$", "pair correlation $g(r)$", lines={"ideal gas": "1"}),
    "velocity_correlation": _Axes("distance $r$", "velocity correlation $C(r)$", lines={"independent": "0"}),
    "mean_squared_displacement": _Axes("time lag", "mean squared displacement", "xy"),
    "density_profile": _Axes("position", "number density"),
    "number_fluctuations": _Axes(
        r"mean number $\langle N \rangle$", r"standard deviation $\Delta N$", "xy", {"ideal gas": "sqrt(x)"}
    ),
    "cluster_sizes": _Axes("cluster size $s$", "share of the clusters $P(s)$", "xy"),
}


def _default_axes(data: PanelData, name: str) -> _Axes:
    if name not in CURVES or name in data.study.dynamics.own_measures:
        return _Axes("x", data.label(name))
    if name.endswith(SERIES):
        return _Axes("step", data.label(name.removesuffix(SERIES)))
    if name == "density_profile":
        return _AXES[name]._replace(x_label=_profile_coordinate(data))
    return _AXES[name]


def _profile_coordinate(data: PanelData) -> str:
    """What `density_profile` has along x, if all the study's runs are in one kind of space."""
    study = data.study
    parameters = study.parameters_at(0)
    if "walls" in study.varied or study.dynamics.scenery:
        return "position"
    if parameters.walls == "round" or not getattr(parameters, "box", None):
        return "distance from the centre"
    return "position between the walls" if parameters.walls else "position in the box"


def _read_points(data: PanelData, rows: pd.DataFrame) -> pd.DataFrame:
    """The `x` and `y` of these rows' curves, with the `row` of each. The table is read in pieces."""
    keys = key_columns(data.study)
    wanted = rows[keys].assign(**{"row number": rows.index}).drop_duplicates(keys)
    pieces = [pd.DataFrame({"row": np.empty(0, int), "x": np.empty(0), "y": np.empty(0)})]
    for batch in data.source.batches("curves", [*keys, "measure", "x", "y"]):
        points = batch.filter(pc.equal(batch["measure"], data.spec.measure)).drop_columns("measure")
        found = points.to_pandas(use_threads=False).merge(wanted, on=keys)
        pieces.append(found[["row number", "x", "y"]].rename(columns={"row number": "row"}))
    return pd.concat(pieces, ignore_index=True)


def _on_common_x(points: pd.DataFrame) -> pd.DataFrame:
    """Interpolate each row's curve to the x of the longest, within the range that all the curves cover."""
    curves = {row: curve.sort_values("x") for row, curve in points.groupby("row")}
    x = max(curves.values(), key=len)["x"].to_numpy()
    low = max(curve["x"].iloc[0] for curve in curves.values())
    high = min(curve["x"].iloc[-1] for curve in curves.values())
    x = x[(x >= low) & (x <= high)]
    parts = [
        pd.DataFrame({"row": row, "x": x, "y": np.interp(x, each["x"], each["y"])}) for row, each in curves.items()
    ]
    return pd.concat(parts, ignore_index=True)


def _pooled_sizes(sizes: pd.Series) -> pd.Series:
    """Pool the single sizes from 11 to 100 in ten bins. One by one, most would be too rare to draw."""
    bins = np.ceil(10 * np.log10(sizes).round(9)).where(sizes.between(11, 100))
    return sizes.groupby(bins).transform("mean").fillna(sizes)


def _summarise(data: PanelData, points: pd.DataFrame) -> pd.DataFrame:
    """Return the `mean` of one line and its band from `low` to `high`, indexed by x. One run's rows count as one."""
    segments = len(data.study.segments)
    if points["x"].nunique() > points["x"].groupby(points["row"] // segments).nunique().max():
        points = _on_common_x(points)
        data.notes.append(_INTERPOLATED)
    if points.empty:
        return pd.DataFrame({"mean": [], "low": [], "high": []}, np.empty(0))
    groups, x = pd.factorize(points["x"], sort=True)
    means = Means(points["y"], groups, points["row"] // segments)
    low, high = band_ends(data, means)
    return pd.DataFrame({"mean": means.mean, "low": low, "high": high}, x)


def _with_few_hues(data: PanelData) -> pd.DataFrame:
    """The panel's rows, or those of evenly spaced hues if there are too many to tell apart."""
    values = data.values(data.spec.hue)
    distinct = values.drop_duplicates().sort_values()
    if len(distinct) <= _MOST_LINES:
        return data.rows
    shown = f"{_MOST_LINES} of {len(distinct):,} values of {data.spec.hue} are shown"
    data.notes.append(f"{shown}; choose others with the key 'where'")
    return data.rows[values.isin(distinct.iloc[np.linspace(0, len(distinct) - 1, _MOST_LINES).round().astype(int)])]


def draw_mean_curve(ax: Axes, data: PanelData) -> None:
    """Draw the mean of a curve over the panel's runs, with its interval, as one line for each hue."""
    name = str(data.spec.measure)
    axes = _default_axes(data, name)
    spec = data.spec.model_copy(update={"log": data.spec.log or axes.log, "lines": data.spec.lines or axes.lines})
    data.spec = spec
    data.rows = _with_few_hues(data)
    points = _read_points(data, data.rows)
    if points["y"].isna().all():
        show_message(ax, f"no value of\n{data.label(name)}")
        return
    if points["row"].nunique() < len(data.rows.drop_duplicates(key_columns(data.study))):
        data.notes.append("Runs without this curve are left out; the column 'note' says why")
    if axes is _AXES["cluster_sizes"]:
        points["x"] = _pooled_sizes(points["x"])
    if data.is_log("x"):
        points = points[points["x"] > 0]

    for hue in hues_of(data):
        summary = _summarise(data, points[points["row"].isin(hue.rows)])
        if data.is_log("y"):  # zeros leave a gap, and a band that reaches zero is left out
            summary = summary.where(summary > 0)
        line = draw_means(ax, summary, bands=True, markersize=marker_size(0.7), **hue.style)
        if spec.hue and hue.label:
            data.panel_legend.append((hue.label, line))
    draw_formula_lines(ax, data, points["x"])
    label_and_scale(ax, data, axes.x_label, axes.y_label)
    if spec.limits:
        ax.set_ylim(spec.limits)
