"""The figures that a study gets without asking, chosen from its axes."""

from typing import Any

from flocksweep.labels import PATTERNS, in_words
from flocksweep.schema import checked
from flocksweep.study.columns import measure_columns
from flocksweep.study.panels import FigureSpec
from flocksweep.study.study import LABEL, FigureChoice, Study

_MOST_HUES = 6
Panels = list[dict[str, Any]]


def plotted_axes(study: Study) -> list[str]:
    """The columns that vary, longest first. A list of points is one axis: its label, or its most varied key."""
    lengths = {name: len(study.grid[name]) for name in study.axes if name in study.grid}
    if study.points and len(study.points) > 1:
        distinct = {name: len({point.get(name) for point in study.points}) for name in study.axes}
        for name in sorted(distinct, key=lambda name: (name != LABEL, -distinct[name])):
            lengths[name] = distinct[name]
            kept = [name for name in lengths if name not in study.grid]
            if len({tuple(point.get(name) for name in kept) for point in study.points}) == len(study.points):
                break
    return sorted((name for name in lengths if lengths[name] > 1), key=lambda name: -lengths[name])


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
    if others and len(study.grid.get(others[0], study.points or [])) > _MOST_HUES:
        return [{"kind": "map", "x": x, "y": others[0], "value": y, "by": others[1:]} for y in measure_columns(study)]
    lines = {"hue": others[0], "by": others[1:]} if others else {}
    return [{"kind": "curve", "x": x, "y": name, **lines} for name in measure_columns(study)]


def _phases(study: Study) -> Panels:
    x, others = _along(study)
    if study.ramp or study.timeline or not others:
        return [{"kind": "rates", "x": x, "by": others}]
    plane = {"x": x, "y": others[0], "by": others[1:]}
    each: Panels = [
        {"kind": "map", "value": f"pattern == '{name}'", "title": in_words(name), "value_label": "appearance rate"}
        for name in PATTERNS
    ]
    each.insert(0, {"kind": "phases", "title": "commonest pattern", "variants": True})
    return [panel | plane for panel in each]


def _candidates(study: Study) -> dict[FigureChoice, tuple[str, Panels]]:
    x, others = _along(study)
    axes = plotted_axes(study)
    found: dict[FigureChoice, tuple[str, Panels]] = {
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
    found["snapshots"] = "One real run for each pattern that occurred.", [{"kind": "snapshot", "by": "pattern"}]
    if study.timeline:
        found["timeline"] = (
            "The pattern of each replicate over time.",
            [{"kind": "timeline", "by": axes, "variants": True}],
        )
    return found


def possible_choices(study: Study) -> list[FigureChoice]:
    return [*_candidates(study), "movies"]


def usual_figures(name: str, study: Study) -> dict[str, FigureSpec]:
    return {
        f"{name}_{choice}": checked(
            FigureSpec, {"title": f"{name}: {choice}", "caption": caption, "each": {"study": name}, "panels": panels}
        )
        for choice, (caption, panels) in _candidates(study).items()
        if study.figures is None or choice in study.figures
    }
