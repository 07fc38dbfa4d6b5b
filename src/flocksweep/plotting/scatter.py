"""Panels for points that lie on no grid: a dot for each, and the sensitivity indices of a sample."""

import numpy as np
import pandas as pd
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from flocksweep.plotting.colouring import colour_bar, commonest, mean_colours, name_colours
from flocksweep.plotting.curves import binned_means, limit_y
from flocksweep.plotting.style import line_colours, line_width, text_colour
from flocksweep.plotting.view import View, say
from flocksweep.plotting.wording import axis_label

_MOST_VECTOR_DOTS = 3000
_INDICES = {"first": "alone (first order)", "total": "with its interactions (total)"}


def scatter(axes: Axes, view: View) -> None:
    panel, point = view.panel, view.rows.groupby(["study", *view.study.axes], dropna=False).ngroup()
    x, y = (view.means(formula, [point]) for formula in (panel.x, panel.y))
    area = rcParams["lines.markersize"] ** 2 * np.clip(20 / np.sqrt(len(x)), 0.1, 2.5)
    dots = {"s": area, "linewidths": 0, "rasterized": len(x) > _MOST_VECTOR_DOTS}
    if not panel.value:
        axes.scatter(x, y, color=line_colours()[0], alpha=0.5, **dots)
        limit_y(axes, view)
    elif pd.api.types.is_numeric_dtype(view.values(panel.value)):
        colour_bar(axes, view, axes.scatter(x, y, c=view.means(panel.value, [point]), **dots | mean_colours(view)))
    else:
        names = commonest(view, [point])
        axes.scatter(x, y, c=names.map(name_colours(view, names)).tolist(), **dots)
    if panel.bins:
        binned_means(axes, view)
    view.frame(axes, view.label(panel.x), view.label(panel.y))


def sensitivity(axes: Axes, view: View) -> None:
    import seaborn as sns  # slow to import

    rows = view.rows.dropna(subset="first")
    if rows.empty:
        return say(axes, str(view.rows["note"].iloc[0]).replace("; ", ";\n"))
    view.notes += [note.capitalize() for note in rows["note"].unique() if note]
    if rows["parameter"].duplicated().any():
        return say(axes, "several indices for a parameter;\ntell them apart with `by`")
    names, colours = [axis_label(view.study, name) for name in rows["parameter"]], line_colours()
    palette = {index: colours[place % len(colours)] for place, index in enumerate(_INDICES)}
    bars = rows.assign(name=names).melt("name", list(_INDICES), "index", "share")
    sns.barplot(bars, x="share", y="name", hue="index", palette=palette, saturation=1, legend=False, ax=axes)
    for (index, words), drawn in zip(_INDICES.items(), axes.containers, strict=True):
        middles = [bar.get_center()[1] for bar in drawn]
        axes.hlines(
            middles, rows[f"{index}_low"], rows[f"{index}_high"], color=text_colour(), linewidth=line_width(0.7)
        )
        view.legend[words] = Patch(color=palette[index])
    axes.set_xlim(view.panel.limits or (0, 1))
    return view.frame(axes, "share of the variance", "")
