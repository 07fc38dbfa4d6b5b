"""A diagram of what one particle sees, drawn from a study's blind angle."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Arc, Circle, Ellipse, Patch, Wedge

from flocksweep.plotting.style import LINE_COLOURS, line_width, marker_size
from flocksweep.plotting.view import View
from flocksweep.plotting.wording import symbol

_SEEN, _BLIND, _EDGE = "#d6e8f5", "#d0d0d0", "#555555"
_OTHERS = ((0.55, 0.3), (0.8, -0.45), (0.7, 1.75), (0.72, -1.7), (0.8, 2.75), (1.2, 0.55), (1.18, -2.5))  # polar
_FORESHORTENING = 0.22


def _depth_cues(axes: Axes, half_angle: float) -> None:
    """The equator of the sphere, and the rim of the cone."""
    axes.add_patch(Ellipse((0, 0), 2, 2 * _FORESHORTENING, fill=False, ec=_EDGE, lw=line_width(0.4), ls=":"))
    rim = 2 * math.sin(half_angle)
    axes.add_patch(
        Ellipse((-math.cos(half_angle), 0), rim * _FORESHORTENING, rim, fc="#b8b8b8", ec=_EDGE, lw=line_width(0.6))
    )


def vision(axes: Axes, view: View) -> None:
    fixed = view.study.fixed_parameters
    half, solid = fixed["blind_angle"] / 2, fixed["dimensions"] == 3
    behind = 180 - math.degrees(half), 180 + math.degrees(half)
    axes.add_patch(Circle((0, 0), 1, fc=_SEEN, ec=_EDGE))
    axes.add_patch(Wedge((0, 0), 1, *behind, fc=_BLIND, ec=_EDGE))
    if solid:
        _depth_cues(axes, half)
    axes.add_patch(Arc((0, 0), 0.3, 0.3, theta1=behind[0], theta2=behind[1]))
    axes.text(-0.24, 0, symbol(view.study, "blind_angle"), ha="center", va="center", fontsize="x-large")
    axes.annotate(
        "", (0.42, 0), (0, 0), arrowprops={"arrowstyle": "-|>", "color": LINE_COLOURS[1], "lw": line_width(1.4)}
    )
    axes.text(0.45, 0, "heading", color=LINE_COLOURS[1], va="center")
    axes.annotate("", (0.5, 0.866), (0, 0), arrowprops={"arrowstyle": "->", "color": _EDGE, "shrinkB": 0})
    axes.text(0.2, 0.52, "$R$", fontsize="x-large", ha="center")
    axes.plot(0, 0, "o", color="black", markersize=marker_size(2.3))
    for distance, angle in _OTHERS:
        seen = distance < 1 and abs(angle) < math.pi - half
        axes.plot(
            distance * np.cos(angle),
            distance * np.sin(angle),
            "o",
            ms=marker_size(1.7),
            mec="k",
            mfc="k" if seen else "w",
        )
    axes.set(xlim=(-1.25, 1.25), ylim=(-1.1, 1.1), aspect="equal")
    axes.set_axis_off()
    view.legend |= {
        "field of view": Patch(fc=_SEEN, ec=_EDGE),
        "blind cone" if solid else "blind wedge": Patch(fc=_BLIND, ec=_EDGE),
        "neighbour": Line2D([], [], marker="o", ls="", color="k"),
        "not seen": Line2D([], [], marker="o", ls="", mec="k", mfc="w"),
    }
