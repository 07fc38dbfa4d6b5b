"""Which columns a study's tables have."""

from dataclasses import fields

from flocksweep.measures.registry import CURVES, SERIES
from flocksweep.measures.settling import UNKNOWN
from flocksweep.patterns import Classification
from flocksweep.patterns.description_names import DESCRIPTORS
from flocksweep.patterns.summary_names import SUMMARIES
from flocksweep.study.categories import REGIME, REGIME_EXAMPLE, SHIPPED_PATTERN
from flocksweep.study.study import LABEL, Study
from flocksweep.support.schema import SettingError

TABLES = (
    "alignment",
    "patterns",
    "rates",
    "outcomes",
    "hysteresis",
    "lifetimes",
    "transitions",
    "sensitivity",
    "critical_point",
    "finite_size",
    "curves",
    "descriptors",
    "regimes",
    "summaries",
)
# Columns that only the jobs' own rows have: the number of a row's segment, and whether the model raised an error.
SEGMENT = "stretch"  # its stored name since format 1
RAISED = "run.raised"
# Every such row has these means too, so that adding `critical_point` to a study repeats no run.
MOMENTS = ("run.alignment_squared", "run.alignment_to_the_fourth")
# In the jobs' rows, this begins the names of the `settling_columns`, since a user's measure may have such a name.
SETTLING = "settling."
# In the jobs' rows, what a function of the key `patterns` gave for the trajectory. There `pattern` is the classifier's.
NAME_FROM_TRAJECTORY = "run.pattern"
# In the rows of a fit's study, this begins the names of the summaries, and of the jitter that the run was seen with.
SUMMARY = "summary."
JITTER = "tracker.jitter"
_SUMMARY_COLUMNS = {
    "hysteresis": {f"{name}{end}" for name in ("switch_up", "switch_down", "area") for end in ("", "_low", "_high")}
    | {"reason"},
    "finite_size": {"length", "runs", "one_over_nu", "scaled_control", "scaled_alignment", "scaled_susceptibility"}
    | {f"{name}{end}" for name in ("alignment", "susceptibility", "binder_cumulant") for end in ("", "_low", "_high")},
    "lifetimes": {"pattern", "steps_seen", "endings", "lifetime", "lifetime_low", "lifetime_high"},
    "sensitivity": {"measure", "parameter", "chance"}
    | {f"{name}{end}" for name in ("first", "total") for end in ("", "_low", "_high")},
    "transitions": {"pattern", "next_pattern", "count"},
}
_OTHER_COLUMNS = {"replicate", "point", SEGMENT, "unstable", "note", "code", "study", "ramp_rate"}
_CURVE_COLUMNS = {"measure", "x", "y"}
_USUAL_CURVE_LENGTH = 100
_COLUMNS_OF_REGIMES = {"runs", "share", "description", "distinct", "typical_row"}
_RATE_COLUMNS = {"count", "rate", "low", "high"}


def key_columns(study: Study) -> list[str]:
    """List the columns that say which run and segment a row is."""
    return [*study.axes, "replicate", *study.segment_keys]


def measure_columns(study: Study) -> list[str]:
    """List the columns of the measures that are numbers."""
    model, curves = study.dynamics, curve_names(study)
    return ["alignment", *(name for name in (*model.measures, *model.own_measures) if name not in curves)]


def descriptor_columns(study: Study) -> list[str]:
    """List the numbers that describe each run for `discover`."""
    return list(DESCRIPTORS) if study.discover else []


def summary_columns(study: Study) -> list[str]:
    """List the numbers by which a fit compares each run with its recording, after the run's jitter."""
    return [JITTER, *(SUMMARY + name for name in SUMMARIES)] if study.tracker else []


def regime_columns(study: Study) -> list[str]:
    """List the columns that `discover` adds once all runs are made."""
    return [REGIME, REGIME_EXAMPLE] if study.discover else []


def curve_names(study: Study) -> list[str]:
    """List the measures that are curves."""
    return [name for name in study.dynamics.measures if name in CURVES] + (study.custom_curves or [])


def curve_columns(name: str) -> tuple[str, str]:
    """Name the two columns of the jobs' rows that hold a curve's x and y, as a list in each row."""
    return f"curve.{name}.x", f"curve.{name}.y"


def curve_points(study: Study) -> int:
    """Estimate how many points the curves of one row have together. A custom curve may have one for each frame."""
    longest = max(study.most_frames, _USUAL_CURVE_LENGTH)
    is_short = [name in study.dynamics.measures and not name.endswith(SERIES) for name in curve_names(study)]
    return sum(_USUAL_CURVE_LENGTH if short else longest for short in is_short)


def is_plain(study: Study) -> bool:
    """Tell whether each run has one row, which is meant to describe a steady state."""
    return not (study.ramp or study.timeline or study.tracker)


def settling_columns(study: Study) -> list[str]:
    """List the columns that say whether a run has settled. A user's parameter or measure of such a name prevails."""
    if not is_plain(study):
        return []
    model = study.dynamics
    taken = {*study.axes, *study.params, *model.parameters.model_fields, *model.own_measures}
    return [name for name in UNKNOWN if name not in taken]


def pattern_columns(study: Study) -> list[str]:
    """List the columns that the classifier gives, with the user's pattern if the study has the key `patterns`."""
    if study.dynamics.outcomes or study.tracker:
        return []
    names = [field.name for field in fields(Classification)]
    if study.patterns is not None:
        names.insert(names.index("pattern") + 1, SHIPPED_PATTERN)
    if can_cycle(study):
        names.append("cycles")
    return names


def can_cycle(study: Study) -> bool:
    """Tell whether the study has what is needed to count a run's cycles of patterns."""
    return bool(study.timeline) and "expanse" in study.dynamics.measures


def names_for_formulas(study: Study, table: str = "runs") -> set[str]:
    """Give the names that a formula on this table may use."""
    common = {*study.axes, *study.dynamics.parameters.model_fields, *study.params, "study", "ramp_rate"}
    if table != "runs":
        return common | _SUMMARY_COLUMNS[table]
    common |= {*descriptor_columns(study), *regime_columns(study)}
    return common | {*key_columns(study), *measure_columns(study), *settling_columns(study), *pattern_columns(study)}


def names_for_patterns(study: Study) -> set[str]:
    """Give the names that the formulas or the function of the key `patterns` may use."""
    return names_for_formulas(study) - {"pattern", "study", "ramp_rate", *regime_columns(study)}


def check_columns(study: Study) -> None:
    """A user's parameter or measure may not take the name of another column."""
    measures, varied = measure_columns(study), [*study.axes, *study.segment_keys]
    taken = {*_OTHER_COLUMNS, *pattern_columns(study)}
    if study.discover:
        added = {*descriptor_columns(study), *regime_columns(study)}
        clashes = added & {*measures, *varied, *study.params, *study.dynamics.parameters.model_fields}
        clashes |= _COLUMNS_OF_REGIMES & set(measures)
        if clashes:
            raise SettingError(["discover"], f"adds a column '{min(clashes)}'; rename your parameter or measure")
    for name in measures:
        if name in {*taken, *varied, LABEL} or measures.count(name) > 1:
            raise SettingError([], f"'{name}' names both a measure and another column or parameter; rename one")
    taken |= _RATE_COLUMNS
    if study.ramp:
        taken |= _SUMMARY_COLUMNS["hysteresis"]
    if study.timeline:
        taken |= _SUMMARY_COLUMNS["lifetimes"]
    if study.critical_point:
        taken |= {"quantity", "estimate", *_SUMMARY_COLUMNS["finite_size"]}
    if curve_names(study):
        taken |= _CURVE_COLUMNS
    for name in varied:
        if name in taken or varied.count(name) > 1:
            raise SettingError([], f"the tables have a column '{name}' of their own; rename that parameter")


def table_names(study: Study) -> list[str]:
    """List the tables that the study has."""
    if study.tracker:
        return ["alignment", "summaries"]
    names = ["alignment", "outcomes"] if study.dynamics.outcomes else ["alignment", "patterns", "rates"]
    if study.timeline and not study.dynamics.outcomes:
        names += ["lifetimes", "transitions"]
    if study.ramp:
        names.append("hysteresis")
    if study.sample and study.sample.sensitivity:
        names.append("sensitivity")
    if study.critical_point:
        names += ["critical_point", "finite_size"]
    if curve_names(study):
        names.append("curves")
    if study.discover:
        names += ["descriptors", "regimes"]
    return names
