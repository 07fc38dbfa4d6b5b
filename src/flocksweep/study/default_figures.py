"""The figures that a study gets by default, chosen from its axes. Panels are written as in a config."""

import math
from itertools import combinations, pairwise
from typing import Any, get_args

from flocksweep.measures.registry import SERIES
from flocksweep.patterns.labels import in_words
from flocksweep.study.categories import REGIME, REGIME_EXAMPLE
from flocksweep.study.columns import curve_names, measure_columns
from flocksweep.study.figures import FigureSpec
from flocksweep.study.finite_size import facet_axes
from flocksweep.study.study import LABEL, FigureChoice, Study
from flocksweep.support.schema import checked

Panels = list[dict[str, Any]]
Figures = dict[FigureChoice, tuple[str, Panels]]  # each figure's caption and panels

_MOST_HUES = 6
_LONGEST_PLAIN_LIST = 12  # a longer list of points is drawn along an axis only if it forms a grid or a line
_BINS = 8


def _is_monotonic(values: tuple[float, ...]) -> bool:
    return all(a <= b for a, b in pairwise(values)) or all(a >= b for a, b in pairwise(values))


def _scattered_in_list(study: Study) -> list[str]:
    """Return the numeric keys of a long list of points, unless the points form a grid or a line."""
    points = study.points or []
    if len(points) <= _LONGEST_PLAIN_LIST or LABEL in study.axes:
        return []
    numeric = {}
    for name in study.axes:
        values: list[Any] = [point.get(name) for point in points]
        if all(type(value) in (int, float) for value in values) and len(set(values)) > 1:
            numeric[name] = values
    full_grid_size = math.prod(len(set(values)) for values in numeric.values())
    if full_grid_size <= 2 * len(points):
        return []
    sorted_points = sorted(zip(*numeric.values(), strict=True))
    forms_a_line = all(_is_monotonic(values) for values in zip(*sorted_points, strict=True))
    return [] if forms_a_line else list(numeric)


def scattered_axes(study: Study) -> list[str]:
    """Return the parameters whose values are scattered: those of a sample, and those of a long, irregular list."""
    sampled = list(study.sample.ranges) if study.sample else []
    return sampled + _scattered_in_list(study)


def _axes_of_list(study: Study) -> dict[str, int]:
    """Return enough keys to tell the listed points apart, each with its number of values.

    The label is tried first, and then the keys with the most values.
    """
    points = study.points or []
    if len(points) < 2:
        return {}
    others = {*study.grid, *_scattered_in_list(study)}
    lengths = {name: len({point.get(name) for point in points}) for name in study.axes if name not in others}
    chosen = {}
    for name in sorted(lengths, key=lambda name: (name != LABEL, -lengths[name])):
        chosen[name] = lengths[name]
        if len({tuple(point.get(key) for key in chosen) for point in points}) == len(points):
            break
    return chosen


def plotted_axes(study: Study) -> list[str]:
    """Return the columns that vary but are not scattered: the refined ones first, and then the longest."""
    lengths = {name: len(study.grid[name]) for name in study.axes if name in study.grid} | _axes_of_list(study)
    varied = [name for name, length in lengths.items() if length > 1]
    return sorted(varied, key=lambda name: (name not in study.design.refined_axes, -lengths[name]))


def _x_and_others(study: Study) -> tuple[str, list[str]]:
    """Return the column that goes along x, and the other columns that vary."""
    axes = plotted_axes(study)
    if study.ramp:
        return study.ramp.param, [*axes, "leg"]
    if study.timeline:
        return "step", axes
    if axes:
        return axes[0], axes[1:]
    return "study", []


def _measure_panels(study: Study) -> Panels:
    x, others = _x_and_others(study)
    measures = measure_columns(study)
    if study.ramp:
        return [{"kind": "loop", "y": name, "by": plotted_axes(study)} for name in measures]
    if not others:
        return [{"kind": "curve", "x": x, "y": name} for name in measures]
    second, *rest = others
    if second in study.design.refined_axes or len(study.grid.get(second, study.points or [])) > _MOST_HUES:
        return [{"kind": "map", "x": x, "y": second, "value": name, "by": rest} for name in measures]
    return [{"kind": "curve", "x": x, "y": name, "hue": second, "by": rest} for name in measures]


def _phase_panels(study: Study) -> Panels:
    x, others = _x_and_others(study)
    over_time = study.ramp or study.timeline
    if over_time or not others:
        return [{"kind": "rates", "x": x, "by": others, "variants": True, "runs": study.has_rounds and not over_time}]
    panels: Panels = [{"kind": "phases", "title": "commonest pattern", "variants": True}]
    if study.has_rounds:
        panels.append({"kind": "phases", "title": "where the runs were", "variants": True, "runs": True})
    panels.append({"kind": "map", "value": "pattern"})
    return [panel | {"x": x, "y": others[0], "by": others[1:]} for panel in panels]


def _figures_of_grid(study: Study) -> Figures:
    x, others = _x_and_others(study)
    axes = plotted_axes(study)
    caption = "Each measure: its mean over the replicates, and the spread or interval."
    figures: Figures = {"measures": (caption, _measure_panels(study))}
    if study.ramp:
        caption = "Alignment on the way up and down: the median, and the middle 50% and 90% of the replicates."
        figures["loop"] = caption, [{"kind": "loop", "by": axes}]
    if study.dynamics.outcomes:
        caption = "The share of escapers still free (Kaplan–Meier, with 95% bands). Survivors are censored."
        figures["survival"] = caption, [{"kind": "survival", "hue": axes[0] if axes else None, "by": axes[1:]}]
        moments = [{"kind": "snapshot", "moment": moment, "trails": 100, "view": "all"} for moment in (0.3, 0.6, 1)]
        figures["snapshots"] = "Three moments of one run.", moments
        return figures
    caption = "The share of the replicates whose alignment falls in each bin of 0.025."
    figures["distribution"] = caption, [{"kind": "density", "x": x, "by": others}]
    caption = "How often each pattern appears, with 95% Wilson intervals where it does."
    if study.budget:
        caption = "How often each pattern appears, estimated from the runs near each point."
    figures["phases"] = caption, _phase_panels(study)
    view = "all" if study.fixed_parameters.get("walls") or "walls" in study.varied else None
    has_variants = bool(study.categories["pattern"].variants)
    caption = f"One real run for each {'pattern and variant' if has_variants else 'pattern'} that occurred."
    figures["snapshots"] = caption, [{"kind": "snapshot", "by": ["pattern"], "variants": has_variants, "view": view}]
    if study.timeline:
        caption = "The pattern of each replicate over time."
        figures["timeline"] = caption, [{"kind": "timeline", "by": axes, "variants": True}]
    return figures


def _figures_of_scattered_points(study: Study, axes: list[str]) -> Figures:
    by = plotted_axes(study)
    binned: Panels = [{"x": x, "bins": _BINS, "by": by} for x in axes]
    measures = [{"kind": "scatter", "y": name} | panel for name in measure_columns(study) for panel in binned]
    figures: Figures = {"measures": ("Each measure at each point, and its mean over the other parameters.", measures)}
    if study.sample and study.sample.sensitivity:
        caption = "Sobol' indices of each measure and each pattern's rate, with 95% intervals."
        facets = [name for name in study.axes if name in study.varied and name not in study.sample.ranges]
        figures["sensitivity"] = caption, [{"kind": "sensitivity", "by": facets}]
    if study.dynamics.outcomes:
        return figures
    caption = "The share of the runs whose alignment falls in each bin of 0.025, over all the other parameters."
    figures["distribution"] = caption, [{"kind": "density"} | panel for panel in binned]
    pairs = list(combinations(axes, 2)) if len(axes) <= _MOST_HUES else []
    planes: Panels = [{"kind": "scatter", "value": "pattern", "by": by, "x": x, "y": y} for x, y in pairs]
    caption = "The commonest pattern at each point, and each pattern's rate over all the other parameters."
    figures["phases"] = caption, planes + [{"kind": "rates"} | panel for panel in binned]
    return figures


def _limited_to_coarse_values(study: Study, panel: dict[str, Any]) -> dict[str, Any]:
    """Where a refined axis gives a panel's lines or facets, keep only a few of the values that the config gave it."""
    conditions = []
    for name in (panel.get("hue"), *panel.get("by", ())):
        if name in study.design.refined_axes:
            values = sorted(study.grid[name])
            stride = math.ceil(len(values) / _MOST_HUES)
            conditions.append(f"{name} in {values[::stride]}")
    return panel | {"where": " and ".join(conditions) or panel.get("where")}


def _figure_of_critical_point(study: Study) -> tuple[str, Panels]:
    caption = (
        "Finite-size scaling, with moments pooled over the replicates. The Binder cumulants cross at the critical "
        "value. Where the scaling holds, all sizes collapse onto one curve. L is the size to the power 1/dimensions."
    )
    panels: Panels = [
        {"kind": "crossing", "title": "crossing"},
        {"kind": "crossing", "title": "susceptibility", "y": "susceptibility"},
        {"kind": "collapse", "title": "collapse of the alignment"},
        {"kind": "collapse", "title": "collapse of the susceptibility", "y": "susceptibility"},
    ]
    by = facet_axes(study)
    return caption, [panel | {"by": by} for panel in panels]


def _curve_panel(study: Study, measure: str) -> dict[str, Any]:
    """One line for each value of the first axis. A series runs through all the rows of a ramp or a timeline."""
    axes = plotted_axes(study)
    if study.segment_keys and not measure.endswith(SERIES):
        hue, by = _x_and_others(study)
    else:
        hue, *by = [*scattered_axes(study)[:1], *axes] or [""]
    panel = _limited_to_coarse_values(study, {"kind": "mean_curve", "measure": measure, "hue": hue or None, "by": by})
    conditions = [panel["where"]] if panel["where"] else []
    for name in by:
        values = [] if name in study.design.refined_axes else study.grid.get(name, [])
        if len(values) > _MOST_HUES and all(type(value) in (int, float) for value in values):
            conditions.append(f"{name} in {values[:: math.ceil(len(values) / _MOST_HUES)]}")
    return panel | {"where": " and ".join(conditions) or None}


def _figures_of_curves(name: str, study: Study) -> dict[str, FigureSpec]:
    """A figure for each curve, under its name. If that is the name of another figure, `_curve` is added."""
    figures = {}
    for measure in curve_names(study):
        spec = {
            "title": f"{name}: {in_words(measure)}",
            "caption": "The mean curve over the replicates, with its 95% interval at each x.",
            "panels": [{"study": name} | _curve_panel(study, measure)],
        }
        ending = f"{measure}_curve" if measure in get_args(FigureChoice) else measure
        figures[f"{name}_{ending}"] = checked(FigureSpec, spec)
    return figures


def _regime_maps(study: Study) -> Panels:
    """Show where each regime lies. With only one axis, each run has a cell or a dot of its own."""
    scattered = scattered_axes(study)[:_MOST_HUES]
    if scattered:
        planes = list(combinations(scattered, 2)) or [(scattered[0], "alignment")]
        return [{"kind": "scatter", "x": x, "y": y, "by": plotted_axes(study)} for x, y in planes]
    x, others = _x_and_others(study)
    if study.segment_keys:
        return [{"kind": "timeline", "by": others}]
    y, *by = others or ["replicate"]
    return [{"kind": "phases", "x": x, "y": y, "by": by}]


def _figure_of_regimes(study: Study) -> tuple[str, Panels]:
    caption = (
        "Regimes that were found from how the runs look and move, without their parameters: the commonest at each "
        "point, and three runs of each. The first is the most typical, and half the runs are more typical "
        "than the third."
    )
    gallery = {"kind": "snapshot", "where": f"{REGIME_EXAMPLE} > 0", "by": [REGIME, REGIME_EXAMPLE], "trails": 20}
    return caption, [*(panel | {"value": REGIME} for panel in _regime_maps(study)), gallery]


def _all_figures(study: Study) -> Figures:
    figures: Figures = {"critical_point": _figure_of_critical_point(study)} if study.critical_point else {}
    figures |= _figures_of_grid(study)
    scattered = scattered_axes(study)
    if scattered:
        figures |= _figures_of_scattered_points(study, scattered)
    if study.discover:
        figures["regimes"] = _figure_of_regimes(study)
    return figures


def possible_choices(study: Study) -> list[FigureChoice]:
    """Return the names that this study may list under its key `figures`."""
    choices: list[FigureChoice] = [*_all_figures(study), "movies"]
    if curve_names(study):
        choices.append("curves")
    return choices


def default_figures(name: str, study: Study) -> dict[str, FigureSpec]:
    """Return the default figures that the study `name` asks for, under names such as `NAME_phases`."""
    figures = {}
    scattered_count = len(scattered_axes(study))
    for choice, (caption, panels) in _all_figures(study).items():
        if study.figures is not None and choice not in study.figures:
            continue
        one_row_per_measure = choice == "measures" and 1 < scattered_count <= _MOST_HUES
        spec = {
            "title": f"{name}: {choice}",
            "caption": caption,
            "each": {"study": name},
            "columns": scattered_count if one_row_per_measure else None,
            "panels": [_limited_to_coarse_values(study, panel) for panel in panels],
        }
        figures[f"{name}_{choice}"] = checked(FigureSpec, spec)
    if study.figures is None or "curves" in study.figures:
        figures |= _figures_of_curves(name, study)
    return figures
