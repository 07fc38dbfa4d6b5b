"""One panel as its drawer sees it."""

from collections.abc import Sequence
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

from flocksweep.analysis.selection import column
from flocksweep.analysis.weighting import run_numbers, was_run_here, weights
from flocksweep.plotting.style import literal_with_maths, marker_size, text_colour
from flocksweep.plotting.wording import axis_label
from flocksweep.store.layout import Layout
from flocksweep.study.claims import Claim
from flocksweep.study.figures import Panel
from flocksweep.study.formulas import evaluate
from flocksweep.study.study import Study


def own_or(own: str | None, usual: str) -> str:
    """A label from the config, if it gives one."""
    return usual if own is None else literal_with_maths(own)


def _plain_log_ticks(axis: Axis) -> None:
    """Over two decades or so, 0.2 0.5 1 2 5 read better than powers of ten, whose labels would collide."""
    low, high = axis.get_data_interval()
    if 0.01 <= low < high <= min(150 * low, 1000):
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


def _dot_size(runs: Any) -> Any:
    return marker_size(0.27) * np.cbrt(runs)


@dataclass
class View:
    panel: Panel
    study: Study  # the first, if the panel stacks several
    rows: pd.DataFrame  # of this facet
    facet: dict[str, Any]
    layout: Layout
    claims: list[Claim]
    legend: dict[str, Artist] = field(default_factory=dict)  # entries for the legend under the whole figure
    notes: list[str] = field(default_factory=list)  # what is missing and why, for under the whole figure

    def values(self, formula: str | None) -> pd.Series:
        return column(self.rows, formula or "''")

    def means(self, formula: str | None, groups: list[pd.Series]) -> pd.Series:
        values, weight = self.values(formula).astype(float), weights(self.rows)
        sums = pd.DataFrame({"of": values * weight, "weight": weight * values.notna()}).groupby(groups, dropna=False)
        return sums["of"].sum() / sums["weight"].sum()

    def variants(self) -> pd.Series | None:
        """Each row's, if the panel tells them apart. Older results have none."""
        return self.rows["variant"].fillna("") if self.panel.variants and "variant" in self.rows else None

    def is_log(self, axis: str) -> bool:
        if self.panel.log:
            return axis in self.panel.log
        name, sample = getattr(self.panel, axis), self.study.sample
        if sample and name in sample.ranges:
            return sample.ranges[name].log
        return name in self.study.design.refined_axes and self.study.design.refined_axes[name].is_log

    def along(self) -> pd.Series:
        """Each row's x, or with `bins` the middle of its bin."""
        x, bins = self.values(self.panel.x), self.panel.bins
        if not bins or not pd.api.types.is_numeric_dtype(x) or x.nunique() <= bins:
            return x
        marks = (np.geomspace if self.is_log("x") else np.linspace)(x.min(), x.max(), 2 * bins + 1)
        return pd.Series(marks[1::2][np.searchsorted(marks[2:-1:2], x)], x.index, name=x.name).where(x.notna())

    def mark_runs(self, axes: Axes, x: pd.Series, y: pd.Series | None = None) -> None:
        """If the panel asks: a dot wherever runs were made, larger for more. Without `y`, along the top edge."""
        if not self.panel.runs:
            return
        runs = pd.DataFrame({"x": x, "y": 1 if y is None else y, "run": run_numbers(self.rows)})[
            was_run_here(self.rows)
        ]
        counts = runs.groupby(["x", "y"])["run"].nunique()
        place: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "clip_on": False} if y is None else {}
        sizes = _dot_size(counts.to_numpy())
        across, up = (counts.index.get_level_values(name) for name in "xy")
        axes.scatter(
            across, up, sizes**2, color=text_colour(), edgecolors="white", linewidths=sizes / 6, zorder=4, **place
        )
        for count in sorted({*counts} if counts.nunique() < 3 else {10 ** round(np.log10(each)) for each in counts}):
            dot = Line2D(
                [], [], color=text_colour(), marker="o", markersize=_dot_size(count), markeredgewidth=0, linestyle=""
            )
            self.legend[f"{count:,} run{'s' * (count > 1)}"] = dot

    def label(self, formula: str | None) -> str:
        return axis_label(self.study, formula or "")

    def frame(self, axes: Axes, x: str, y: str) -> None:
        """Label and scale the axes. What the panel says comes before these labels."""
        panel = self.panel
        axes.set_xlabel(own_or(panel.x_label, x))
        axes.set_ylabel(own_or(panel.y_label, y))
        for name in filter(self.is_log, "xy"):
            axes.set(**{f"{name}scale": "log"})
            _plain_log_ticks(getattr(axes, f"{name}axis"))

    def named_lines(self, along: Any) -> dict[str, Any]:
        """The panel's `lines` at these values of x, with every other name as in the facet's first row."""
        fixed = {name: self.rows[name].iloc[0] for name in self.rows}
        names = fixed | {str(self.panel.x): along, "x": along}
        return {name: evaluate(formula, names) + 0 * along for name, formula in self.panel.lines.items()}

    def published(self) -> list[Claim]:
        """The claims that list values along this panel's x."""
        return [claim for claim in self.claims if self.panel.published and claim.series and claim.along == self.panel.x]


def add_legend(owner: Axes | Figure, entries: Sequence[tuple[str, Artist]], **look: Any) -> None:
    """The labels are filled in afterwards, since matplotlib would drop one that begins with an underscore."""
    legend = owner.legend([handle for _, handle in entries], [""] * len(entries), **look)
    for text, (label, _) in zip(legend.get_texts(), entries, strict=True):
        text.set_text(label)


def say(axes: Axes, text: str) -> None:
    """Fill a panel that has nothing to show with the reason."""
    axes.text(0.5, 0.5, text, ha="center", va="center", alpha=0.7, transform=axes.transAxes)
    axes.set(xticks=[], yticks=[])
    axes.spines[:].set(visible=True, color="#bbbbbb")
