"""Which columns a study's tables have."""

from dataclasses import fields

from flocksweep.patterns import Classification
from flocksweep.study.study import LABEL, Study
from flocksweep.support.schema import SettingError

TABLES = ("alignment", "patterns", "rates", "outcomes", "hysteresis", "lifetimes", "transitions", "sensitivity")
_SUMMARY_COLUMNS = {
    "hysteresis": {f"{name}{end}" for name in ("switch_up", "switch_down", "area") for end in ("", "_low", "_high")}
    | {"reason"},
    "lifetimes": {"pattern", "steps_seen", "endings", "lifetime", "lifetime_low", "lifetime_high"},
    "sensitivity": {"measure", "parameter", "chance"}
    | {f"{name}{end}" for name in ("first", "total") for end in ("", "_low", "_high")},
    "transitions": {"pattern", "next_pattern", "count"},
}
_OTHER_COLUMNS = {"replicate", "point", "stretch", "unstable", "note", "code", "study", "ramp_rate"}
_RATE_COLUMNS = {"count", "rate", "low", "high"}


def key_columns(study: Study) -> list[str]:
    return [*study.axes, "replicate", *study.segment_keys]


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
    common = {*study.axes, *study.dynamics.parameters.model_fields, *study.params, "study", "ramp_rate"}
    if table != "runs":
        return common | _SUMMARY_COLUMNS[table]
    return common | {*key_columns(study), *measure_columns(study), *pattern_columns(study)}


def check_columns(study: Study) -> None:
    """A user's parameter or measure may not take the name of another column."""
    measures, varied = measure_columns(study), [*study.axes, *study.segment_keys]
    taken = {*_OTHER_COLUMNS, *pattern_columns(study)}
    for name in measures:
        if name in {*taken, *varied, LABEL} or measures.count(name) > 1:
            raise SettingError([], f"'{name}' names both a measure and another column or parameter; rename one")
    taken |= _RATE_COLUMNS | (_SUMMARY_COLUMNS["hysteresis"] if study.ramp else set())
    taken |= _SUMMARY_COLUMNS["lifetimes"] if study.timeline else set()
    for name in varied:
        if name in taken or varied.count(name) > 1:
            raise SettingError([], f"the tables have a column '{name}' of their own; rename that parameter")


def table_names(study: Study) -> list[str]:
    names = ["alignment", *(["outcomes"] if study.dynamics.outcomes else ["patterns", "rates"])]
    followed = ["lifetimes", "transitions"] if study.timeline and not study.dynamics.outcomes else []
    sensitive = bool(study.sample and study.sample.sensitivity)
    return names + followed + ["hysteresis"] * bool(study.ramp) + ["sensitivity"] * sensitive
