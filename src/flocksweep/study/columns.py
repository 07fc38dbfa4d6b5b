"""Which columns a study's tables have."""

from dataclasses import fields

from flocksweep.patterns import Classification
from flocksweep.study.study import Study

_SUMMARY_COLUMNS = {
    "hysteresis": {f"{name}{end}" for name in ("switch_up", "switch_down", "area") for end in ("", "_low", "_high")},
    "lifetimes": {"pattern", "steps_seen", "endings", "lifetime", "lifetime_low", "lifetime_high"},
    "transitions": {"pattern", "next_pattern", "count"},
}


def key_columns(study: Study) -> list[str]:
    return [*study.axes, "replicate", *study.stretch_keys]


def measure_columns(study: Study) -> list[str]:
    model = study.dynamics
    return ["alignment", *model.measures, *model.own_measures]


def pattern_columns(study: Study) -> list[str]:
    if study.dynamics.outcomes:
        return []
    return [field.name for field in fields(Classification)] + (["cycles"] if can_cycle(study) else [])


def can_cycle(study: Study) -> bool:
    return bool(study.timeline) and "expanse" in study.dynamics.measures


def names_for_formulas(study: Study, table: str = "runs") -> set[str]:
    common = {*study.axes, *study.dynamics.parameters.model_fields, "study", "ramp_rate"}
    if table != "runs":
        return common | _SUMMARY_COLUMNS[table]
    return common | {*key_columns(study), *measure_columns(study), *pattern_columns(study)}
