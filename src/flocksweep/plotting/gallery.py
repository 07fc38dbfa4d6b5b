"""The layout of the figure `regimes`: its maps on top, and under them a heading and a few snapshots for each regime."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from flocksweep.plotting.categories import category_colours
from flocksweep.plotting.panels import PanelData
from flocksweep.plotting.style import font_size, letters_that_fit, literal
from flocksweep.study.categories import REGIME, REGIME_EXAMPLE

_EXAMPLES = 3
_MOST_MAP_COLUMNS = 3
# In inches.
_PICTURE_WIDTH, _PICTURE_HEIGHT, _HEADING_HEIGHT = 1.9, 2.15, 0.8
_MAP_WIDTH, _MAP_HEIGHT = 6.4, 3.6


def is_in_gallery(data: PanelData) -> bool:
    """Tell whether a panel is the snapshot of one example of one regime."""
    return data.spec.kind == "snapshot" and list(data.facet) == [REGIME, REGIME_EXAMPLE]


def _draw_heading(ax: Axes, regime: dict[str, Any], colour: str, inches: float) -> None:
    """Write a regime's name, its size and what sets it apart, beside a bar of its colour."""
    ax.set_axis_off()
    ax.add_patch(Rectangle((0, 0), 0.018, 1, color=colour, transform=ax.transAxes))
    runs = "1 run" if regime["runs"] == 1 else f"{regime['runs']:,} runs"
    title = ax.text(0.03, 1, f"{regime[REGIME]}: {runs} ({regime['share']:.1%})", weight="bold", va="top")
    sentence = textwrap.fill(regime["description"], letters_that_fit(inches, "legend.fontsize"))
    below: dict[str, Any] = {"xy": (0, 0), "xycoords": title, "xytext": (0, -2), "textcoords": "offset points"}
    text = ax.annotate(literal(sentence), va="top", size=font_size("legend.fontsize"), **below)
    text.set_in_layout(False)  # or a long line would shrink the snapshots


class Gallery:
    """Where the panels of a figure with a gallery stand. `maps` are the panels that are not `examples`."""

    def __init__(self, panels: Sequence[PanelData], most_maps: int) -> None:
        self.maps = [data for data in panels if not is_in_gallery(data)][:most_maps]
        self.examples = [data for data in panels if is_in_gallery(data)]
        self.examples.sort(key=lambda data: tuple(data.facet.values()))
        self._regimes = list(dict.fromkeys(data.facet[REGIME] for data in self.examples))
        self._columns = min(len(self._regimes), 2)
        self._rows = math.ceil(len(self._regimes) / self._columns)
        self._map_columns = min(max(len(self.maps), 1), _MOST_MAP_COLUMNS)
        self._map_rows = math.ceil(len(self.maps) / self._map_columns)

    @property
    def _heights(self) -> tuple[float, float]:
        return self._map_rows * _MAP_HEIGHT, self._rows * (_HEADING_HEIGHT + _PICTURE_HEIGHT)

    @property
    def _width(self) -> float:
        return max(self.examples_in_a_row * _PICTURE_WIDTH, self._map_columns * _MAP_WIDTH / 2)

    @property
    def examples_in_a_row(self) -> int:
        """The number of snapshots side by side."""
        return self._columns * _EXAMPLES

    @property
    def grid(self) -> tuple[int, int, tuple[float, float]]:
        """The number of rows and of columns of the maps, and the figure's default size in inches."""
        return self._map_rows, self._map_columns, (self._width, sum(self._heights))

    def add_axes(self, figure: Figure) -> tuple[list[Axes], list[Axes]]:
        """Draw the headings, and return the axes for the `maps` and those for the `examples`."""
        if not self.maps:
            return [], self._add_examples(figure, figure.add_gridspec(1, 1)[0])
        halves = figure.add_gridspec(2, 1, height_ratios=self._heights)
        top, bottom = halves[0], halves[1]
        # Empty columns on both sides keep a single map from being stretched over the whole width.
        margin = max(self._width / _MAP_WIDTH - self._map_columns, 0) / 2 + 1e-6
        grid = top.subgridspec(
            self._map_rows, self._map_columns + 2, width_ratios=[margin, *[1] * self._map_columns, margin]
        )
        places = (divmod(index, self._map_columns) for index in range(len(self.maps)))
        return [figure.add_subplot(grid[row, column + 1]) for row, column in places], self._add_examples(figure, bottom)

    def _add_examples(self, figure: Figure, area: Any) -> list[Axes]:
        first = self.examples[0]
        about = {row[REGIME]: row for row in first.source.table("regimes").to_pylist()}
        colours = category_colours(first.categories[REGIME])
        heights = [_HEADING_HEIGHT, 0.75 * _PICTURE_HEIGHT] * self._rows  # the rest is for the captions
        grid = area.subgridspec(2 * self._rows, self.examples_in_a_row, height_ratios=heights)
        axes = []
        for index, regime in enumerate(self._regimes):
            row, left = 2 * (index // self._columns), _EXAMPLES * (index % self._columns)
            heading = figure.add_subplot(grid[row, left : left + _EXAMPLES])
            _draw_heading(heading, about[regime], colours[regime], figure.get_figwidth() / self._columns)
            count = sum(data.facet[REGIME] == regime for data in self.examples)
            axes += [figure.add_subplot(grid[row + 1, left + place]) for place in range(count)]
        return axes
