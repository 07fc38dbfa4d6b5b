"""The slower checks of a study, made once before any job: every point, the limits, and a user's own code."""

import math
import warnings
from contextlib import suppress
from time import perf_counter

import numpy as np

from flocksweep.engine.loop import ModelWarning
from flocksweep.models.custom.mistakes import Mistake
from flocksweep.models.custom.trial import Trial, not_repeating, warn_of_doubt
from flocksweep.study import limits
from flocksweep.study.columns import check_columns, names_for_formulas, regime_columns
from flocksweep.study.finite_size import check_critical_point
from flocksweep.study.formulas import unknown_name
from flocksweep.study.particle_checks import check_particle_style
from flocksweep.study.pattern_checks import check_patterns
from flocksweep.study.study import Study
from flocksweep.support.errors import InputError, did_you_mean
from flocksweep.support.schema import SettingError

_MOST_TRIED = 12  # points
_FEWEST_KEYS = 3  # of random streams, tried before a study of few points is refused
_SECONDS_TO_SEARCH = 3  # for a point that works


def _check_size(study: Study) -> None:
    runs = study.point_count * study.first_replicates
    for key, count, what, most in (
        ("sample" if study.sample else "grid", study.point_count, "points", limits.MOST_POINTS),
        ("replicates", runs, "runs", limits.MOST_RUNS),
        ("replicates", runs * len(study.segments), "rows", limits.MOST_ROWS),
        ("ramp" if study.ramp else "steps", study.total_steps, "steps a run", limits.MOST_STEPS),
    ):
        if count > most:
            raise SettingError([key], f"makes {count:,} {what}; the limit is {most:,}")


def _check_point(study: Study, point: int) -> None:
    try:
        parameters = study.parameters_at(point)
        if study.ramp:
            study.parameters_at(point, ramp_at=study.ramp.end)
    except SettingError as error:
        name = error.key[0] if error.key else ""
        if name in study.derived:
            raise SettingError(("derived", *error.key), error.cause) from None
        if study.sample and name in study.sample.ranges:
            raise SettingError(("sample", "ranges", *error.key), error.cause) from None
        if name in study.axes and name in study.given_at(point):
            raise SettingError(("grid" if name in study.grid else "points", *error.key), error.cause) from None
        if study.ramp and name == study.ramp.param:
            raise SettingError(["ramp"], f"{name} {error.cause}") from None
        raise SettingError(("params", *error.key), error.cause) from None
    if excess := limits.too_much_to_record(study.most_frames, study.dynamics, parameters):
        raise SettingError(["window"], f"{excess}; shorten the window, or record only each so many steps with `every`")


def _check_budget(study: Study, budget: int) -> None:
    key = ["refine", "budget"]
    if study.dynamics.outcomes:
        cause = f"works on patterns, which {study.dynamics.name} does not have"
        raise SettingError(key, f"{cause}; remove it, and name a measure in `jumps`")
    if study.precision:
        cause = "cannot go with `precision`, which adds runs without regard to a budget"
        raise SettingError(key, f"{cause}; keep `budget` for a map, or `precision` for the rates at each point")
    if study.segment_keys:
        cause = f"needs one pattern for each run, but a {'ramp' if study.ramp else 'timeline'} gives several"
        raise SettingError(key, f"{cause}; remove one of the two")
    if budget < study.point_count:
        cause = f"{budget:,} is below the {study.point_count:,} runs of the first round, one at each point of the grid"
        raise SettingError(key, f"{cause}; raise it, or give a coarser grid and raise `times`")
    for name in {"confidence", "runs"}.intersection(study.axes):
        raise SettingError(key, f"phase_map has a column '{name}' of its own; rename that parameter")


def _check_design(study: Study) -> None:
    if study.visits:
        raise SettingError(["visits"], "is what the rounds of a study find, and cannot be set")
    if study.budget and not study.sample:
        _check_budget(study, study.budget)
    if study.most_replicates and not study.precision:
        raise SettingError(["most_replicates"], "limits `precision`, which is not set")
    if study.ceiling < study.replicates:
        raise SettingError(["most_replicates"], f"{study.ceiling} is below the {study.replicates} replicates")
    if study.dynamics.outcomes:
        cause = f"works on patterns, which {study.dynamics.name} does not have"
        if study.precision:
            raise SettingError(["precision"], f"{cause}; set `replicates`")
        if study.refine and not study.refine.jumps:
            raise SettingError(["refine"], f"{cause}; name a measure in `jumps`")
    if study.refine:
        if study.sample:
            raise SettingError(["refine"], "halves a grid, and cannot go with `sample`")
        _ = study.design.refined_axes  # raises if they cannot be refined
        for formula in study.refine.jumps:
            if complaint := unknown_name(formula, names_for_formulas(study) - set(regime_columns(study))):
                raise SettingError(["refine", "jumps"], complaint)
    if study.sample:
        if study.sample.sensitivity and len(study.segments) > 1:
            raise SettingError(["sample", "sensitivity"], "needs one row for each run, so no ramp or timeline")
        for name, span in study.sample.ranges.items():
            field = study.dynamics.parameters.model_fields.get(name)
            if field and field.annotation in (str, bool):
                raise SettingError(["sample", "ranges", name], "is no number; put it in the grid")
            if field and field.annotation is int and math.floor(span.to) < span.start:
                raise SettingError(["sample", "ranges", name], "holds no whole number")


def _points_to_try(study: Study) -> list[int]:
    """The first, the last, and the first with each value of the axes that take few values."""
    firsts: dict[str, dict[str, int]] = {}
    for point in range(study.point_count):
        for name, value in study.given_at(point).items():
            firsts.setdefault(name, {}).setdefault(str(value), point)
    others = [point for values in sorted(firsts.values(), key=len) if len(values) <= 4 for point in values.values()]
    return list(dict.fromkeys([0, study.point_count - 1, *others]))[:_MOST_TRIED]


def _working_trial(study: Study, point: int, key: int) -> Trial:
    """Raise a `Mistake` if the model or its measures fail at this point."""
    trial = Trial(study.dynamics, study.parameters_at(point), study.starting, key)
    if trial.gave_nan:
        raise Mistake(
            f"{trial.run.failure_cause()}. The model {study.dynamics.name} gives NaN or infinity in its first steps; "
            "look for a division by zero, as by the count of a particle that has no neighbours, or lower the time "
            "step. To take particles out, use flock.remove"
        )
    if study.ramp:
        Trial(study.dynamics, study.parameters_at(point, study.ramp.end), study.starting, key)
    trial.try_measures(study.total_steps, study.most_frames, study.every)
    return trial


def _working_trials(study: Study) -> list[Trial]:
    """A run that fails costs only itself. So a mistake is raised only if no point can be found that works."""
    trials, mistakes = [], []
    for point in _points_to_try(study):
        try:
            trials.append(_working_trial(study, point, key=0))
        except Mistake as mistake:
            mistakes.append(mistake)
    # Other points may work, or the same ones with other random numbers.
    give_up_at = perf_counter() + _SECONDS_TO_SEARCH
    points = np.random.default_rng(0).permutation(max(study.point_count, _FEWEST_KEYS)) % study.point_count
    for key, point in enumerate(points.tolist(), 1):
        if trials or perf_counter() > give_up_at:
            break
        with suppress(Mistake):
            trials.append(_working_trial(study, point, key))
    if not trials:
        raise mistakes[0]
    return trials


def _try_custom_code(study: Study) -> set[str]:
    """Raise a `Mistake` if the code has one, and otherwise name the custom measures that return curves."""
    code, reloaded = study.custom_code, study.reloaded()
    with code.running():
        trials = _working_trials(study)
        curves = {name for trial in trials for name in trial.curves(study.most_frames)}
        repeats = all(trial.repeats_with(study.dynamics, study.starting) for trial in trials)
    if repeats and reloaded is not study:
        with reloaded.custom_code.running():
            repeats = trials[0].repeats_with(reloaded.dynamics, reloaded.starting)
    if not repeats:
        raise not_repeating(study.dynamics, code)
    if all(trial.doubt() for trial in trials):
        warn_of_doubt(trials[0], code)
    for message in dict.fromkeys(message for trial in trials for message in trial.warnings):
        warnings.warn(message, ModelWarning, stacklevel=4)
    return curves


def _check_particle_style(study: Study) -> None:
    try:
        if study.particle_style:
            check_particle_style(study, study.particle_style)
    except SettingError as error:
        raise SettingError(["particle_style", *error.key], error.cause) from None


def check_new_points(study: Study) -> None:
    """Check the points that a round of `refine` has added."""
    for point in range(study.point_count if study.refine else 0):
        try:
            _check_point(study, point)
        except SettingError as error:
            given = ", ".join(f"{name}={value}" for name, value in study.given_at(point).items())
            raise InputError(f"refine came to {given}, which cannot be run: {error}") from None


def check_study(study: Study) -> Study:
    """Raise a `SettingError` for whatever would make the whole study fail. Return it with its `custom_curves`."""
    custom = study.dynamics.own_measures
    for name in study.custom_curves or []:
        if name not in custom:
            raise SettingError(["custom_curves"], f"there is no custom measure '{name}'; {did_you_mean(name, custom)}")
    _check_size(study)
    check_columns(study)
    _check_design(study)
    measured = max(study.frames_in(segment, every=1) for segment in study.segments)
    if study.every > measured:
        raise SettingError(["every"], f"{study.every:,} is above the window of {measured:,} steps; lower it")
    for point in range(study.point_count):
        _check_point(study, point)
    seen = set()
    for index in range(len(study.points or [])):
        keys = tuple(study.keys_at(index * study.point_count // len(study.points or [])).items())
        if keys in seen:
            raise SettingError(["points", index], "repeats an earlier point")
        seen.add(keys)
    check_critical_point(study)
    check_patterns(study)
    if not study.custom_code:
        _check_particle_style(study)
        return study
    try:
        curves = _try_custom_code(study).union(study.custom_curves or [])
    except Mistake as error:
        raise SettingError([], str(error)) from error
    study = study.changing(custom_curves=[name for name in custom if name in curves])
    check_columns(study)
    _check_particle_style(study)
    return study
