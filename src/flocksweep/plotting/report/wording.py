"""Studies and their values in plain text."""

import math
from typing import Any, NamedTuple

from flocksweep.analysis.intervals import FEWEST_FOR_A_MEAN, FEWEST_FOR_A_MEDIAN
from flocksweep.patterns.labels import in_words
from flocksweep.study.runs import Runs
from flocksweep.study.study import LABEL, Study
from flocksweep.support.errors import listed


class Setting(NamedTuple):
    name: str
    symbol: str
    value: str
    meaning: str
    origin: str  # `varied`, `set` or `default`


def exact_text(value: Any) -> str:
    """As a config or a command would give it."""
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return value if isinstance(value, str) else str(value).lower()


def value_text(value: Any) -> str:
    if isinstance(value, float) and not value.is_integer():
        return f"{value:g}"
    return f"{value:,.0f}" if type(value) in (int, float) and math.isfinite(value) else exact_text(value)


def plain_symbol(study: Study, name: str) -> str:
    """A parameter's symbol, if it has one that needs no subscript."""
    kind = study.dynamics.parameters
    return kind.symbol(name) if name in kind.model_fields and "_" not in kind.symbol(name) else ""


def parameter_title(study: Study, name: str) -> str:
    symbol = plain_symbol(study, name)
    return f"{in_words(name)} {symbol}" if symbol.lower() not in ("", name) else in_words(name)


def _values_text(values: list[Any]) -> str:
    return listed(list(map(value_text, values)))


def _varied(study: Study, name: str) -> str:
    if study.ramp and name == study.ramp.param:
        ramp = study.ramp
        pace = "a step" if ramp.hold == 1 else f"every {ramp.hold:,} steps"
        bins = f", in bins of {ramp.bin:g}" if ramp.bin else ""
        return f"{ramp.start:g} to {ramp.end:g} and back, by {abs(ramp.step):g} {pace}{bins}"
    if name in study.derived:
        return f"= {study.derived[name]}"
    if study.sample and (span := study.sample.ranges.get(name)):
        return f"{span.start:g} to {span.to:g}, sampled{' on a log scale' * span.log}"
    if name in study.grid:
        halved = study.design.refined_axes.get(name)
        return _values_text(study.grid[name]) + (f", refined on a grid of {len(halved.values):,}" if halved else "")
    if name in study.axes:
        given = (point.get(name, study.params.get(name, "default")) for point in study.points or [])
        return _values_text(list(dict.fromkeys(given)))
    return "follows another"


def settings(study: Study) -> list[Setting]:
    """Every parameter, of the model or for a formula: those varied, those set, then those left at their defaults."""
    kind, fixed = study.dynamics.parameters, study.fixed_parameters
    varied = {*study.axes, *study.segment_keys} - {LABEL}
    meanings = {name: field.description or "" for name, field in kind.model_fields.items()}
    for_formulas = {name: "for a formula" for name in (*study.axes, *fixed) if name not in (*meanings, LABEL)}
    found = [
        Setting(
            name,
            kind.symbol(name) if name in meanings else "",
            value_text(fixed[name]) if name in fixed else _varied(study, name),
            meaning,
            "varied" if name in varied else "set" if name in study.params else "default",
        )
        for name, meaning in (meanings | for_formulas).items()
    ]
    return sorted(found, key=lambda setting: ("varied", "set", "default").index(setting.origin))


def course(study: Study) -> dict[str, str]:
    """The size of a study, and what is measured."""
    runs = Runs.of(study)
    least = int(runs.replicates.min())
    design = {
        "model": in_words(study.dynamics.name),
        "points": f"{study.point_count:,}" + (f" of {study.design.most_points:,}" if study.refine else ""),
        "replicates": f"{least:,}" + f" to {runs.most:,}" * (runs.most > least),
        "precision sought": f"±{study.precision:g}" if study.precision else "",
    }
    sizes = {
        "runs": runs.count,
        "steps a run": study.total_steps,
        "of them warm-up": study.warmup,
        "rows a run": len(study.segments) if study.segment_keys else 0,
        "steps measured a row" if study.segment_keys else "steps measured": study.most_frames * study.every,
        "steps a frame": study.every if study.every > 1 else 0,
    }
    facts = {name: text for name, text in design.items() if text}
    facts |= {name: f"{size:,}" for name, size in sizes.items() if size}
    fewest = {"means": FEWEST_FOR_A_MEAN} | ({"switch points": FEWEST_FOR_A_MEDIAN} if study.ramp else {})
    lacking = [f"of {what} need {needed} replicates" for what, needed in fewest.items() if least < needed]
    return facts | ({"too few for intervals": f"those {', '.join(lacking)}"} if lacking else {})
