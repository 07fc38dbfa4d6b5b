"""The traits that can set a particle's colour or size in a picture: those with one number or word for each particle."""

from collections.abc import Collection, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocksweep.support.errors import InputError, did_you_mean
from flocksweep.trajectory.geometry import Floats
from flocksweep.trajectory.trajectory import Trajectory

HEADING = "heading"
_MOST_NUMERIC_LEVELS = 8


def drawable_traits(run: Trajectory) -> dict[str, NDArray[Any]]:
    """Return each such trait, of shape (frames, particles), or (1, particles) if it has no history."""
    traits = {}
    for name, values in run.traits.items():
        if name in run._history:
            frames = run._history[name]
        elif isinstance(values, np.ndarray):
            frames = values[None]
        elif isinstance(values, list | tuple) and all(isinstance(each, str | Real) for each in values):
            frames = np.array([values])
        else:
            continue
        if frames.shape[1:] != (run.positions.shape[1],):
            continue
        if frames.dtype.kind in "biufU":
            traits[name] = frames
        elif all(isinstance(each, str) for each in frames[0]):
            traits[name] = frames.astype(str)
    if run.roles:
        traits["role"] = np.array([run.roles])
    return traits


def is_known_only_at_the_end(run: Trajectory, name: str) -> bool:
    """Whether a trait changed during the run but has no history, as with one that is a word."""
    return name in run._changed_traits and name not in run._history


def set_drawable_traits(run: Trajectory, traits: Mapping[str, NDArray[Any]], only_at_the_end: Collection[str]) -> None:
    """Give a new trajectory the traits that `drawable_traits` returned for the one that it was made from."""
    run.traits = {name: values[-1] for name, values in traits.items()}
    run._history = {name: values for name, values in traits.items() if len(values) > 1}
    # A role that changes is drawn as it was at the end, also in a part that ends earlier.
    run._changed_traits = frozenset(only_at_the_end) - {"role"}


def _trait(run: Trajectory, key: str, name: str, other_choices: Collection[str]) -> NDArray[Any]:
    traits = drawable_traits(run)
    if name in traits:
        return traits[name]
    if run.traits.get(name) is not None:  # `get` raises an error of its own for a trait that a slice has lost
        raise InputError(f"{key}: the trait '{name}' is not one number or word for each particle")
    choices = [*traits, *other_choices]
    advice = did_you_mean(name, choices) if choices else "this run has none, so give a number"
    what = "trait or parameter" if key == "diameter" and other_choices else "trait"
    raise InputError(f"{key}: there is no {what} '{name}'; {advice}")


def means_the_heading(run: Trajectory, hue: str) -> bool:
    """Whether a `hue` names the direction of the headings, and not a number that a model calls "heading"."""
    return hue == HEADING and HEADING not in drawable_traits(run)


def hue_values(run: Trajectory, hue: str) -> NDArray[Any]:
    """Return what `hue` colours by, with the shape that `drawable_traits` gives. A heading is its angle from x to y."""
    if not means_the_heading(run, hue):
        return _trait(run, "hue", hue, [HEADING])
    x, y = run.headings[..., 0], run.headings[..., 1]
    return np.where((x == 0) & (y == 0), np.nan, np.arctan2(y, x))


def check_hue(run: Trajectory, hue: Any, cyclic: Any) -> None:
    """Raise an `InputError` unless the run can be coloured like this."""
    if not isinstance(cyclic, bool | None):
        raise InputError(f"cyclic: must be True or False, not {cyclic!r:.60}")
    if hue is None:
        if cyclic is not None:
            raise InputError("cyclic: has no effect without `hue`")
    elif not isinstance(hue, str):
        raise InputError(f"hue: must be 'heading' or the name of a trait, not {hue!r:.60}")
    elif means_the_heading(run, hue):
        if cyclic is False:
            raise InputError("cyclic: a heading is always an angle; leave this out")
    elif _trait(run, "hue", hue, [HEADING]).dtype.kind == "U" and cyclic:
        raise InputError(f"cyclic: the trait '{hue}' holds words, not angles")


def diameter_values(run: Trajectory, diameter: Any, parameters: Collection[str] = ()) -> Floats:
    """Return the diameters, with the shape that `drawable_traits` gives. An error suggests these `parameters` too."""
    if isinstance(diameter, str):
        values = _trait(run, "diameter", diameter, parameters)
        if values.dtype.kind not in "iuf" or (values < 0).any() or np.isinf(values).any():
            raise InputError(f"diameter: the trait '{diameter}' must hold lengths, which are finite and not negative")
        return np.nan_to_num(values.astype(float))
    if isinstance(diameter, bool) or not isinstance(diameter, Real) or not 0 < float(diameter) < np.inf:
        raise InputError(f"diameter: must be a positive length or the name of a trait, not {diameter!r:.60}")
    return np.full((1, run.positions.shape[1]), float(diameter))


class TraitRange(NamedTuple):
    """The values that a trait takes. Pictures that share a range give the same value the same colour."""

    levels: list[Any] | None  # each value, if they are words or a few whole numbers
    low: float | None = None  # None for words, and if no value is finite
    high: float | None = None
    only_at_the_end: bool = False  # see `is_known_only_at_the_end`

    @classmethod
    def of(cls, values: NDArray[Any], only_at_the_end: bool = False) -> "TraitRange":
        """Return the range of some numbers or words."""
        if values.dtype.kind == "U":
            return cls(np.unique(values).tolist(), only_at_the_end=only_at_the_end)
        finite = values[np.isfinite(values)]
        if not finite.size:
            return cls([], only_at_the_end=only_at_the_end)
        levels = None
        if (finite % 1 == 0).all():
            distinct = np.unique(finite).tolist()
            levels = distinct if len(distinct) <= _MOST_NUMERIC_LEVELS else None
        return cls(levels, float(finite.min()), float(finite.max()), only_at_the_end)

    def joined(self, other: "TraitRange") -> "TraitRange":
        """Return the range that holds the values of both."""
        ends = [end for end in (self.low, self.high, other.low, other.high) if end is not None]
        levels = None
        if self.levels is not None and other.levels is not None:
            levels = sorted({*self.levels, *other.levels}, key=lambda level: (isinstance(level, str), level))
            if ends and len(levels) > _MOST_NUMERIC_LEVELS:
                levels = None
        only_at_the_end = self.only_at_the_end or other.only_at_the_end
        return TraitRange(levels, min(ends, default=None), max(ends, default=None), only_at_the_end)
