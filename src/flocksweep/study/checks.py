"""The slower checks of a study, made once before any job: every point, the limits, and a user's own code."""

import math

from flocksweep.models.custom.mistakes import Mistake
from flocksweep.models.custom.trial import refuse_nan, try_measures, try_out
from flocksweep.study import limits
from flocksweep.study.columns import check_columns, names_for_formulas
from flocksweep.study.formulas import unknown_name
from flocksweep.study.study import Study
from flocksweep.support.schema import SettingError

_MOST_TRIED = 12  # points


def _check_size(study: Study) -> None:
    runs = study.point_count * study.replicates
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
    if excess := limits.too_much_to_record(study.most_frames, parameters.n):
        raise SettingError(["window"], f"{excess}; shorten the window, or record only each so many steps with `every`")


def _check_design(study: Study) -> None:
    if study.visits:
        raise SettingError(["visits"], "is what the rounds of a study find, and cannot be set")
    if study.most_replicates and not study.precision:
        raise SettingError(["most_replicates"], "limits `precision`, which is not set")
    if study.ceiling < study.replicates:
        raise SettingError(["most_replicates"], f"{study.ceiling} is below the {study.replicates} replicates")
    if study.dynamics.outcomes and (study.precision or (study.refine and not study.refine.jumps)):
        key, suggestion = (
            ("precision", "set `replicates`") if study.precision else ("refine", "name a measure in `jumps`")
        )
        raise SettingError([key], f"works on patterns, which {study.dynamics.name} does not have; {suggestion}")
    if study.refine:
        if study.sample:
            raise SettingError(["refine"], "halves a grid, and cannot go with `sample`")
        assert study.design.refined_axes
        for formula in study.refine.jumps:
            if complaint := unknown_name(formula, names_for_formulas(study)):
                raise SettingError(["refine", "jumps"], complaint)
    if study.sample:
        if study.sample.sensitivity and len(study.segments) > 1:
            raise SettingError(["sample", "sensitivity"], "needs one row for each run, so no ramp or timeline")
        for name, span in study.sample.ranges.items():
            if (field := study.dynamics.parameters.model_fields.get(name)) and field.annotation in (str, bool):
                raise SettingError(["sample", "ranges", name], "is no number; put it in the grid")
            if field and field.annotation is int and math.floor(span.to) < span.start:
                raise SettingError(["sample", "ranges", name], "holds no whole number")


def _points_to_try(study: Study) -> list[int]:
    """The first, the last, and the first with each value of the axes that take few."""
    firsts: dict[str, dict[str, int]] = {}
    for point in range(study.point_count):
        for name, value in study.given_at(point).items():
            firsts.setdefault(name, {}).setdefault(str(value), point)
    others = [point for values in sorted(firsts.values(), key=len) if len(values) <= 4 for point in values.values()]
    return list(dict.fromkeys([0, study.point_count - 1, *others]))[:_MOST_TRIED]


def _try_own_code(study: Study) -> None:
    model, points, files = study.dynamics, _points_to_try(study), study.own_files
    try:
        tried = [try_out(model, study.parameters_at(point), study.starting, files) for point in points]
        refuse_nan(model, (run for run, _ in tried))
        for run, last in tried:
            try_measures(run, last, study.most_frames)
        if study.ramp:
            try_out(model, study.parameters_at(0, study.ramp.end), study.starting, files)
    except Mistake as error:
        raise SettingError([], str(error)) from error


def check_study(study: Study) -> None:
    _check_size(study)
    check_columns(study)
    _check_design(study)
    measured = max(study.frames_in(segment, every=1) for segment in study.segments)
    if study.every > measured:
        raise SettingError(["every"], f"{study.every:,} is above the window of {measured:,} steps; lower it")
    for point in range(study.point_count):
        _check_point(study, point)
    listed = len(study.points or [])
    firsts = [tuple(study.keys_at(index * study.point_count // listed).items()) for index in range(listed)]
    if len(set(firsts)) < listed:
        twice = next(index for index, keys in enumerate(firsts) if keys in firsts[:index])
        raise SettingError(["points", twice], "repeats an earlier point")
    if study.has_own_code:
        _try_own_code(study)
