"""The figures that a study gets without asking, chosen from its axes."""

import math
from itertools import combinations, pairwise
from typing import Any

from flocksweep.patterns.labels import PATTERNS, in_words
from flocksweep.study.columns import measure_columns
from flocksweep.study.figures import FigureSpec
from flocksweep.study.study import LABEL, FigureChoice, Study
from flocksweep.support.schema import checked

_MOST_HUES = 6
_LONGEST_LIST = 12  # of points that need not lie on a grid or a line to be drawn along an axis
_BINS = 8
Panels = list[dict[str, Any]]
Figures = dict[FigureChoice, tuple[str, Panels]]


def _scattered_list(study: Study) -> list[str]:
    """The keys with numbers in a long list of points, if those neither make a grid nor rise and fall together."""
    points = study.points or []
    if len(points) <= _LONGEST_LIST or LABEL in study.axes:
        return []
    columns = {name: [point.get(name) for point in points] for name in study.axes}
    numbers = {name: each for name, each in columns.items() if {*map(type, each)} <= {int, float} and len({*each}) > 1}
    if math.prod(len(set(each)) for each in numbers.values()) <= 2 * len(points):
        return []
    ordered = zip(*sorted(zip(*numbers.values(), strict=True)), strict=True)
    turns = any(len({a < b for a, b in pairwise(each) if a != b}) > 1 for each in ordered)
    return list(numbers) if turns else []


def scattered_axes(study: Study) -> list[str]:
    return [*(study.sample.ranges if study.sample else ()), *_scattered_list(study)]


def plotted_axes(study: Study) -> list[str]:
    """The columns that vary but are not scattered: the refined ones first, and then the longest.

    A list of points is one axis: its label, or its most varied key.
    """
    lengths = {name: len(study.grid[name]) for name in study.axes if name in study.grid}
    if study.points and len(study.points) > 1:
        scattered = _scattered_list(study)
        listed = (name for name in study.axes if name not in {*study.grid, *scattered})
        distinct = {name: len({point.get(name) for point in study.points}) for name in listed}
        for name in sorted(distinct, key=lambda name: (name != LABEL, -distinct[name])):
            lengths[name] = distinct[name]
            kept = [name for name in lengths if name not in study.grid]
            if len({tuple(point.get(name) for name in kept) for point in study.points}) == len(study.points):
                break
    varied = (name for name in lengths if lengths[name] > 1)
    return sorted(varied, key=lambda name: (name not in study.design.refined_axes, -lengths[name]))


def _along(study: Study) -> tuple[str, list[str]]:
    """What goes along x, and the other columns that vary."""
    axes = plotted_axes(study)
    if study.ramp:
        return study.ramp.param, [*axes, "leg"]
    if study.timeline:
        return "step", axes
    return (axes[0], axes[1:]) if axes else ("study", [])


def _measures(study: Study) -> Panels:
    x, others = _along(study)
    if study.ramp:
        return [{"kind": "loop", "y": name, "by": others[:-1]} for name in measure_columns(study)]
    if others and (
        others[0] in study.design.refined_axes or len(study.grid.get(others[0], study.points or [])) > _MOST_HUES
    ):
        return [{"kind": "map", "x": x, "y": others[0], "value": y, "by": others[1:]} for y in measure_columns(study)]
    lines = {"hue": others[0], "by": others[1:]} if others else {}
    return [{"kind": "curve", "x": x, "y": name, **lines} for name in measure_columns(study)]


def _phases(study: Study) -> Panels:
    x, others = _along(study)
    if study.ramp or study.timeline or not others:
        marked = study.has_rounds and not (study.ramp or study.timeline)
        return [{"kind": "rates", "x": x, "by": others, "variants": True, "runs": marked}]
    plane = {"x": x, "y": others[0], "by": others[1:]}
    each: Panels = [{"kind": "phases", "title": "commonest pattern", "variants": True}]
    each += [each[0] | {"title": "where the runs were", "runs": True}] * study.has_rounds
    each += [
        {"kind": "map", "value": f"pattern == '{name}'", "title": in_words(name), "value_label": "appearance rate"}
        for name in PATTERNS
    ]
    return [panel | plane for panel in each]


def _of_a_grid(study: Study) -> Figures:
    x, others = _along(study)
    axes = plotted_axes(study)
    found: Figures = {
        "measures": ("Each measure: its mean over the replicates, and the spread or interval.", _measures(study))
    }
    if study.ramp:
        caption = "Alignment on the way up and down: the median, and the middle 50% and 90% of the replicates."
        found["loop"] = caption, [{"kind": "loop", "by": axes}]
    if study.dynamics.outcomes:
        caption = "The share of escapers still free (Kaplan–Meier, with 95% bands). Survivors are censored."
        found["survival"] = caption, [{"kind": "survival", "hue": axes[0] if axes else None, "by": axes[1:]}]
        moments = [{"kind": "snapshot", "moment": moment, "trails": 100, "view": "all"} for moment in (0.3, 0.6, 1)]
        return found | {"snapshots": ("Three moments of one run.", moments)}
    caption = "The share of the replicates whose alignment falls in each bin of 0.025."
    found["distribution"] = caption, [{"kind": "density", "x": x, "by": others}]
    found["phases"] = "How often each pattern appears, with 95% Wilson intervals where it does.", _phases(study)
    view = "all" if study.fixed_parameters.get("walls") or "walls" in study.varied else "group"
    snapshots = [{"kind": "snapshot", "by": ["pattern"], "variants": True, "view": view}]
    found["snapshots"] = "One real run for each pattern and variant that occurred.", snapshots
    if study.timeline:
        found["timeline"] = (
            "The pattern of each replicate over time.",
            [{"kind": "timeline", "by": axes, "variants": True}],
        )
    return found


def _of_scattered_points(study: Study, axes: list[str]) -> Figures:
    by = plotted_axes(study)
    along: Panels = [{"x": x, "bins": _BINS, "by": by} for x in axes]
    measures = [{"kind": "scatter", "y": y} | each for y in measure_columns(study) for each in along]
    found: Figures = {"measures": ("Each measure at each point, and its mean over the other parameters.", measures)}
    if study.sample and study.sample.sensitivity:
        caption = "Sobol' indices of each measure and each pattern's rate, with 95% intervals."
        facets = [name for name in study.axes if name in study.varied - set(study.sample.ranges)]
        found["sensitivity"] = caption, [{"kind": "sensitivity", "by": facets}]
    if study.dynamics.outcomes:
        return found
    caption = "The share of the runs whose alignment falls in each bin of 0.025, over all the other parameters."
    found["distribution"] = caption, [{"kind": "density"} | each for each in along]
    dots = {"kind": "scatter", "value": "pattern", "by": by}
    phases = [dots | {"x": x, "y": y} for x, y in combinations(axes, 2) if len(axes) <= _MOST_HUES]
    caption = "The commonest pattern at each point, and each pattern's rate over all the other parameters."
    return found | {"phases": (caption, phases + [{"kind": "rates"} | each for each in along])}


def _at_first_values(study: Study, panel: dict[str, Any]) -> dict[str, Any]:
    """A refined axis that tells lines or facets apart keeps to a few of the values that the config gave it."""
    conditions = []
    for name in (panel.get("hue"), *panel.get("by", ())):
        if name in study.design.refined_axes:
            values = sorted(study.grid[name])
            conditions.append(f"{name} in {values[:: math.ceil(len(values) / _MOST_HUES)]}")
    return panel | {"where": " and ".join(conditions) or None}


def _candidates(study: Study) -> Figures:
    axes = scattered_axes(study)
    return _of_a_grid(study) | (_of_scattered_points(study, axes) if axes else {})


def possible_choices(study: Study) -> list[FigureChoice]:
    return [*_candidates(study), "movies"]


def default_figures(name: str, study: Study) -> dict[str, FigureSpec]:
    figures, scattered = {}, len(scattered_axes(study))
    for choice, (caption, panels) in _candidates(study).items():
        if study.figures is None or choice in study.figures:
            spec = {"title": f"{name}: {choice}", "caption": caption, "each": {"study": name}}
            columns = scattered if choice == "measures" and 1 < scattered <= _MOST_HUES else None  # a row a measure
            panels = [_at_first_values(study, panel) for panel in panels]
            figures[f"{name}_{choice}"] = checked(FigureSpec, spec | {"columns": columns, "panels": panels})
    return figures
