"""Matching a particle style with a study's model: which names are traits, and which are parameters."""

from typing import Any

from flocksweep.models.custom.mistakes import Mistake
from flocksweep.models.custom.trial import Trial
from flocksweep.study.figures import Panel
from flocksweep.study.particle_style import ParticleStyle
from flocksweep.study.runs import locate
from flocksweep.study.study import Study
from flocksweep.support.errors import InputError
from flocksweep.support.schema import SettingError
from flocksweep.trajectory import Trajectory
from flocksweep.trajectory.drawn_traits import HEADING, check_hue, diameter_values, drawable_traits


def _values_at(study: Study, point: int) -> dict[str, Any]:
    """The model's parameters, and the names that the study has only for its formulas."""
    return study.params | study.keys_at(point) | study.parameters_at(point).model_dump()


def _length(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or value <= 0:
        raise InputError(f"diameter: the parameter {name} must be a positive length in every run, not {value!r}")
    return float(value)


def diameter_in_row(study: Study, row: int, run: Trajectory, diameter: float | str | None) -> float | str | None:
    """Replace a parameter's name with its value in this row. A trait of the same name comes first."""
    if not isinstance(diameter, str) or diameter in drawable_traits(run):
        return diameter
    _, point, segment = locate(study, row)
    values = _values_at(study, point) | study.segments[segment].keys
    return _length(diameter, values[diameter]) if diameter in values else diameter


def _first_steps(study: Study) -> Trajectory | None:
    """The start of a run, which shows the model's traits. It is None if the model fails at the first point."""
    try:
        with study.custom_code.running():
            return Trial(study.dynamics, study.parameters_at(0), study.starting, steps=1).frames[0]
    except Mistake:
        return None


def check_particle_style(study: Study, style: ParticleStyle) -> None:
    """Raise a `SettingError` if the style names what the model does not have, so that this is known before any job."""
    suits_any_model = style.hue in (None, HEADING) and style.cyclic is None and not isinstance(style.diameter, str)
    if suits_any_model:  # which spares compiling it
        return
    run = _first_steps(study)
    if run is None:
        return
    try:
        check_hue(run, style.hue, style.cyclic)
        if not isinstance(style.diameter, str):
            return
        parameters = _values_at(study, 0)
        if style.diameter in drawable_traits(run) or style.diameter not in parameters:
            diameter_values(run, style.diameter, [name for name in parameters if type(parameters[name]) is float])
        elif not (study.ramp and study.ramp.param == style.diameter):
            for point in range(study.point_count):
                _length(style.diameter, _values_at(study, point)[style.diameter])
    except InputError as error:
        key, _, cause = str(error).partition(": ")
        raise SettingError([key], cause) from None


def check_snapshot(study: Study, panel: Panel) -> None:
    """Raise a `SettingError` if a snapshot's own keys name what the model does not have."""
    if panel.kind == "snapshot" and (panel.hue, panel.diameter, panel.cyclic) != (None, None, None):
        check_particle_style(study, panel.particle_style(study.particle_style))
