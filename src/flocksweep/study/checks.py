"""The slower checks of a study, made once before any job: every point, and the limits."""

from flocksweep.schema import SettingError
from flocksweep.study import limits
from flocksweep.study.study import Study


def _check_size(study: Study) -> None:
    runs = study.point_count * study.replicates
    for key, count, what, most in (
        ("grid", study.point_count, "points", limits.MOST_POINTS),
        ("replicates", runs, "runs", limits.MOST_RUNS),
        ("replicates", runs * len(study.stretches), "rows", limits.MOST_ROWS),
        ("ramp" if study.ramp else "steps", study.total_steps, "steps a run", limits.MOST_STEPS),
    ):
        if count > most:
            raise SettingError([key], f"makes {count:,} {what}; the limit is {most:,}")


def _check_point(study: Study, point: int) -> None:
    try:
        parameters = study.parameters_at(point)
        if study.ramp:
            study.parameters_at(point, ramp_at=study.ramp.to)
    except SettingError as error:
        name = error.key[0] if error.key else ""
        if name in study.axes and name in study.given_at(point):
            raise SettingError(("grid" if name in study.grid else "points", *error.key), error.cause) from None
        if study.ramp and name == study.ramp.param:
            raise SettingError(["ramp"], f"{name} {error.cause}") from None
        raise SettingError(("params", *error.key), error.cause) from None
    if excess := limits.too_much_to_record(study.most_frames, parameters.n):
        raise SettingError(["window"], f"{excess}; shorten the window, or record only each so many steps with `every`")


def check_study(study: Study) -> None:
    _check_size(study)
    for point in range(study.point_count):
        _check_point(study, point)
    listed = len(study.points or [])
    firsts = [tuple(study.keys_at(index * study.point_count // listed).items()) for index in range(listed)]
    if len(set(firsts)) < listed:
        twice = next(index for index, keys in enumerate(firsts) if keys in firsts[:index])
        raise SettingError(["points", twice], "repeats an earlier point")
