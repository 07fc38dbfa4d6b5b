"""One panel as its drawer sees it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from flocksweep.analysis.selection import column
from flocksweep.figures.style import plain_unless_mathematics
from flocksweep.figures.wording import axis_label
from flocksweep.study.claims import Claim
from flocksweep.study.expressions import evaluate
from flocksweep.study.layout import Layout
from flocksweep.study.panels import Panel
from flocksweep.study.study import Study


def own_or(own: str | None, usual: str) -> str:
    """A label from the config, if it gives one."""
    return usual if own is None else plain_unless_mathematics(own)


def _plain_log_ticks(axis: Axis) -> None:
    """Over two decades or so, 0.2 0.5 1 2 5 read better than powers of ten, whose labels would collide."""
    low, high = axis.get_data_interval()
    if 0.05 <= low < high <= min(150 * low, 1000):
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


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

    def label(self, formula: str | None) -> str:
        return axis_label(self.study, formula or "")

    def frame(self, axes: Axes, x: str, y: str) -> None:
        """Label and scale the axes. What the panel says comes before these labels."""
        panel = self.panel
        axes.set_xlabel(own_or(panel.x_label, x))
        axes.set_ylabel(own_or(panel.y_label, y))
        for name in panel.log or "":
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
    axes.text(0.5, 0.5, text, ha="center", va="center", color="#555555", transform=axes.transAxes)
    axes.set(xticks=[], yticks=[])
    axes.spines[:].set(visible=True, color="#bbbbbb")
