"""Checking the key `patterns` before any run, and the names of patterns in other formulas."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pyarrow as pa

from flocksweep.engine.run import Run
from flocksweep.models.custom.mistakes import Mistake, explained, explaining
from flocksweep.models.custom.trial import Trial
from flocksweep.patterns import Classification
from flocksweep.study.categories import SHIPPED_PATTERN, Categories
from flocksweep.study.columns import SEGMENT, SETTLING, measure_columns, names_for_patterns
from flocksweep.study.custom_patterns import ELSE, given_name, missing_function
from flocksweep.study.formulas import compared_texts, evaluate, names_in, unknown_name
from flocksweep.study.rows import Row, RowColumns, UnknownColumnError
from flocksweep.study.study import Study
from flocksweep.support.errors import did_you_mean
from flocksweep.support.schema import SettingError
from flocksweep.trajectory import Trajectory


def unknown_category(column: str, name: str, categories: Mapping[str, Categories]) -> str | None:
    """Return an error message if this column cannot hold this name, and otherwise None."""
    known = categories.get("pattern" if column == "next_pattern" else column)
    if known is None or not known.names or name in known.names:
        return None
    advice = did_you_mean(name, known.names)
    if SHIPPED_PATTERN in categories and name in categories[SHIPPED_PATTERN].names:
        advice += f", or write {SHIPPED_PATTERN} == '{name}' for the classifier's name"
    return f"the study has no {column} '{name}'; {advice}"


def unknown_category_in(formula: str, categories: Mapping[str, Categories]) -> str | None:
    """Return an error message if a formula compares a column with a name that it cannot hold, and otherwise None."""
    if SHIPPED_PATTERN not in categories:  # without the key `patterns`, such a formula is allowed, and is never true
        return None
    complaints = (unknown_category(column, name, categories) for column, name in compared_texts(formula))
    return next((complaint for complaint in complaints if complaint), None)


def _made_up_row(study: Study) -> RowColumns:
    """A row with a value of the right type in each column."""
    row: dict[str, Any] = asdict(Classification("swarm")) | dict.fromkeys(measure_columns(study), 0.5)
    row[SHIPPED_PATTERN] = row.pop("pattern")
    row |= {"point": 0, "replicate": 0, SEGMENT: 0, f"{SETTLING}stationary": True}
    return RowColumns(study, pa.Table.from_pylist([row]))


def _formula_complaint(study: Study, formula: str) -> str | None:
    if "pattern" in names_in(formula):
        return f"`pattern` is what these formulas decide; the classifier's name is {SHIPPED_PATTERN}"
    complaint = unknown_name(formula, names_for_patterns(study)) or unknown_category_in(formula, study.categories)
    if complaint:
        return complaint
    try:
        value = evaluate(formula, _made_up_row(study).arrays(names_in(formula)))
    except (TypeError, ValueError):
        return f"'{formula}' cannot be worked out; look for text where a number belongs"
    if np.asarray(value).dtype != bool:
        return f"'{formula}' is not a condition; compare it with something, as in alignment > 0.5"
    return None


def _try_on_trajectories(study: Study, function: Callable[..., Any]) -> None:
    """Try the function as a measure is tried. It may fail at some points, which costs only their runs."""

    def as_measure(run: Run, window: Trajectory) -> float:
        with explaining(function):
            given_name(function(window, run.params))
        return 0.0

    model = replace(study.dynamics, own_measures={"pattern": as_measure})
    mistakes = []
    for point in dict.fromkeys([0, study.point_count // 2, study.point_count - 1]):
        with study.custom_code.running():
            try:
                trial = Trial(model, study.parameters_at(point), study.starting, 0)
            except Mistake:  # of the model, whose own trial reports it
                return
            try:
                trial.try_measures(study.total_steps, study.most_frames, study.every)
                return
            except Mistake as mistake:
                mistakes.append(mistake)
    raise SettingError(["patterns"], str(mistakes[0]))


def _check_function(study: Study, reference: str) -> None:
    found = study.pattern_function
    if found is None:
        raise SettingError(["patterns"], str(missing_function(reference)))
    if found.sees_trajectory:
        _try_on_trajectories(study, found.function)
        return
    try:
        with found.code.running():
            found.function(Row(_made_up_row(study), 0))
    except (UnknownColumnError, NameError) as error:
        raise SettingError(["patterns"], str(explained(error, found.function))) from None
    except Exception:  # the made-up values may be at fault, so only real rows can tell
        return


def check_patterns(study: Study) -> None:
    """Raise a `SettingError` if the keys `patterns` and `pattern_names` cannot name the study's runs."""
    if study.pattern_names is not None and not isinstance(study.patterns, str):
        raise SettingError(["pattern_names"], "lists the names that a function gives, but `patterns` is no function")
    if study.patterns is None:
        return
    if study.dynamics.outcomes:
        advice = "to count runs by a condition, draw it, as in a panel with `y: alignment > 0.5`"
        raise SettingError(["patterns"], f"{study.dynamics.name} has outcomes, and so has no patterns; {advice}")
    for formula in study.refine.jumps if study.refine else ():
        if complaint := unknown_category_in(formula, study.categories):
            raise SettingError(["refine", "jumps"], complaint)
    if isinstance(study.patterns, str):
        _check_function(study, study.patterns)
        return
    for name, formula in study.patterns:
        complaint = None if formula == ELSE else _formula_complaint(study, formula)
        if complaint:
            raise SettingError(["patterns", name], complaint)
