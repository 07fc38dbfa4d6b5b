"""How the points of a study with `critical_point` divide into curves, and the checks that they do."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

from flocksweep.study.keys import LABEL
from flocksweep.study.study import Study
from flocksweep.support.errors import did_you_mean
from flocksweep.support.schema import SettingError

FEWEST_SIZES = 2
FEWEST_VALUES = 3  # of the control parameter, at each size
_LENGTHS = ("box", "box_y", "box_z", "start_side")


class Facet(NamedTuple):
    """The points that share one critical point."""

    keys: dict[str, Any]  # the value of each of the study's `facet_axes`
    points: dict[float, dict[float, int]]  # the number of each point, by size and then by control, both rising

    @property
    def name(self) -> str:
        """The facet as a message names it, such as `speed=0.5`. It is empty if the study has only one."""
        return ", ".join(f"{name}={value}" for name, value in self.keys.items())


def facet_axes(study: Study) -> list[str]:
    """Return the axes whose values each get a critical point of their own.

    An axis that follows from the others, as a box may follow from the size, is not one of them.
    """
    assert study.critical_point
    points = [study.keys_at(point) for point in range(study.point_count)]

    def combinations(names: list[str]) -> int:
        return len({tuple(str(keys.get(name)) for name in names) for keys in points})

    chosen = [study.critical_point.control, study.critical_point.size]
    for name in sorted(study.axes, key=lambda name: (name in study.derived, combinations([name]), name == LABEL)):
        if combinations([*chosen, name]) > combinations(chosen):
            chosen.append(name)
    return [name for name in study.axes if name in chosen[2:]]


def facets(study: Study) -> list[Facet]:
    """Divide the study's points into facets, and each facet into one curve for each size."""
    assert study.critical_point
    control, size = study.critical_point.control, study.critical_point.size
    names = facet_axes(study)
    found: dict[str, Facet] = {}
    for point in range(study.point_count):
        keys = study.keys_at(point)
        shared = {name: keys[name] for name in names}
        facet = found.setdefault(repr(shared), Facet(shared, defaultdict(dict)))
        facet.points[keys[size]][keys[control]] = point
    return [
        Facet(facet.keys, {size: dict(sorted(curve.items())) for size, curve in sorted(facet.points.items())})
        for facet in found.values()
    ]


def _check_axis(study: Study, key: str, name: str) -> None:
    if name not in study.axes:
        advice = did_you_mean(name, study.axes) if study.axes else "give it several values under `grid`"
        raise SettingError(["critical_point", key], f"the study does not vary '{name}'; {advice}")
    for point in range(study.point_count):
        value = study.keys_at(point)[name]
        if type(value) not in (int, float):
            raise SettingError(["critical_point", key], f"{name} must be a number at every point, not {value!r}")
        if key == "size" and value <= 0:
            raise SettingError(["critical_point", key], f"{name} must be above 0, not {value:g}")


def _check_facet(study: Study, facet: Facet, control: str, size: str) -> None:
    where = f" at {facet.name}" if facet.keys else ""
    if len(facet.points) < FEWEST_SIZES:
        cause = f"{size} has only one value{where}; curves need {FEWEST_SIZES} sizes to cross, and 3 or more are better"
        raise SettingError(["critical_point", "size"], cause)
    for value, curve in facet.points.items():
        if len(curve) < FEWEST_VALUES:
            cause = f"a curve needs {FEWEST_VALUES} values of {control}, and {size}={value:g} has {len(curve)}{where}"
            raise SettingError(["critical_point", "control"], cause)
    if max(min(curve) for curve in facet.points.values()) >= min(max(curve) for curve in facet.points.values()):
        raise SettingError(["critical_point", "control"], f"the sizes share no range of {control}{where}")

    parameters = [
        (value, study.parameters_at(point)) for value, curve in facet.points.items() for point in curve.values()
    ]
    if len({each.dimensions for _, each in parameters}) > 1:
        raise SettingError(["critical_point"], f"the sizes differ in their dimensions{where}")
    per_size = [each.n / value for value, each in parameters]
    n_varies = len({each.n for _, each in parameters}) > 1
    if size in _LENGTHS or (n_varies and not math.isclose(min(per_size), max(per_size), rel_tol=0.05)):
        cause = f"must count the particles, as n does, and {size} does not; the length is size ** (1 / dimensions)"
        raise SettingError(["critical_point", "size"], cause)


def check_critical_point(study: Study) -> None:
    """Raise a `SettingError` unless the study's points can give what its key `critical_point` asks for."""
    if not study.critical_point:
        return
    obstacles = {
        "ramp": "needs runs that have settled, which those of a ramp have not; put the control parameter in the grid",
        "timeline": "needs one row for each run; remove `timeline`, and set `window`",
        "sample": "needs curves along the control parameter, which a sample does not have; use `grid` or `points`",
        "refine": "cannot go with `refine`; list more values near the transition in the grid",
    }
    for key, cause in obstacles.items():
        if getattr(study, key):
            raise SettingError(["critical_point"], cause)
    if study.dynamics.outcomes:
        raise SettingError(["critical_point"], f"needs a steady state, and a run of {study.dynamics.name} has an end")
    control, size = study.critical_point.control, study.critical_point.size
    if control == size:
        raise SettingError(["critical_point"], f"control and size are both '{size}'; name two parameters")
    _check_axis(study, "control", control)
    _check_axis(study, "size", size)
    for facet in facets(study):
        _check_facet(study, facet, control, size)
