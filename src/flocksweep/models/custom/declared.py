"""What a user declares beside a step: parameters, a start, traits and measures, each made safe to call."""

import inspect
import keyword
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from numbers import Integral, Real
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, create_model
from pydantic.fields import FieldInfo

from flocksweep.engine.boundaries import Obstacles
from flocksweep.engine.loop import ModelWarning
from flocksweep.engine.parameters import (
    MOST_PARTICLES,
    OTHER_SIDES,
    Parameters,
    WallShape,
    other_side,
    parameter,
    read_as_sides,
    walls,
)
from flocksweep.engine.run import Run
from flocksweep.engine.starts import checked_start, scattered
from flocksweep.measures.curve import Curve
from flocksweep.models.custom.mistakes import explaining, mistake_in
from flocksweep.models.custom.used_values import attributes_read
from flocksweep.support.errors import InputError, did_you_mean
from flocksweep.support.schema import checked
from flocksweep.trajectory import Floats, Trajectory
from flocksweep.trajectory.walls import Walls, checked_obstacles

# The names that the engine reads: each one's type, and what holds unless the model says otherwise.
_KNOWN: dict[str, tuple[Any, dict[str, Any]]] = {
    "n": (int, {"default": 100, "symbol": "N", "meaning": "number of particles", "ge": 1, "le": MOST_PARTICLES}),
    "dimensions": (int, {"default": 2, "meaning": "2 or 3", "ge": 2, "le": 3}),
    "box": (float | None, {"default": None, "symbol": "L", "meaning": "side of the box; null is open space", "gt": 0}),
    "start_side": (float | None, {"default": None, "meaning": "side of the start: the box, or else 5", "gt": 0}),
    "speed": (float, {"ge": 0}),
    "radius": (float | None, {"gt": 0}),
    "time_step": (float, {"symbol": "Δt", "gt": 0}),
}
# What other programs call them. The engine would pass over these names in silence.
_SIZE_NAMES = dict.fromkeys(("N", "n_particles", "num_particles"), "n") | dict.fromkeys(("L", "box_size"), "box")
TIME_STEP_NAMES = dict.fromkeys(("dt", "delta_t", "timestep", "Δt"), "time_step")


def refuse_other_names(defaults: Any, meant_by_name: Mapping[str, str]) -> None:
    """Refuse a parameter that seems meant for the engine, unless the name that the engine reads is listed too."""
    for name, meant in meant_by_name.items():
        if isinstance(defaults, Mapping) and name in defaults and meant not in defaults:
            raise InputError(f"the engine reads `{meant}`, not `{name}`; rename it, or list both")


def _type_of(name: str, default: Any) -> Any:
    if default is None or callable(default):
        return float | None
    for kind, python in ((bool | np.bool_, bool), (Integral, int), (Real, float), (str, str)):
        if isinstance(default, kind):
            return python
    if isinstance(default, list | tuple | np.ndarray) and all(isinstance(each, Real) for each in default):
        return tuple[(float,) * len(default)]  # type: ignore[misc]
    raise InputError(f"parameter '{name}' must be a number, text, True or False, or a list of numbers, not {default!r}")


def _among(words: Sequence[str], given: str) -> str:
    if given not in words:
        raise ValueError(f"cannot be '{given}'; {did_you_mean(given, words)}")
    return given


def _whole(default: int, given: Any) -> Any:
    if isinstance(given, float) and not given.is_integer():
        raise ValueError(
            f"needs a whole number, as its default is one; to allow {given}, write {default}.0 in the model"
        )
    return given


def _declaration(given: Any) -> dict[str, Any]:
    """The keywords of `parameter` that a plain default, or a call of `parameter`, stands for."""
    if not isinstance(given, FieldInfo):
        return {"default": given}
    extra: Any = given.json_schema_extra or {}
    bounds = {key: getattr(bound, key) for bound in given.metadata for key in bound.__slots__}
    declared = {key: value for key, value in {"meaning": given.description, **extra, **bounds}.items() if value != ""}
    return declared | {"default": given.default_factory or given.default}


def _field(name: str, given: Any, is_side: bool) -> tuple[Any, Any]:
    """The type and the pydantic field of one parameter."""
    if not (isinstance(name, str) and name.isidentifier()) or keyword.iskeyword(name) or name.startswith("_"):
        raise InputError(f"{name!r} cannot name a parameter, since `p.{name}` is not Python; rename it")
    if hasattr(Parameters, name):
        raise InputError(f"the name '{name}' is taken; rename that parameter")
    declared = _declaration(given)
    default = declared["default"]
    if name == "walls":
        return WallShape, walls(default)
    if is_side:
        return float | None, parameter(**_declaration(other_side(name)) | declared)
    kind, implied = _KNOWN.get(name) or (_type_of(name, default), {})
    declared = implied | declared
    if isinstance(default, np.ndarray | np.generic):
        declared["default"] = default.tolist()
    if name == "start_side":
        declared["at_start"] = True
    if words := declared.get("choices"):
        kind = Annotated[str, AfterValidator(partial(_among, words))]
    elif kind is int and name not in _KNOWN:
        kind = Annotated[int, BeforeValidator(partial(_whole, declared["default"]))]
    return kind, parameter(**declared)


def _listed_sides(defaults: Mapping[str, Any], rules: Sequence[Any], has_obstacles: bool) -> list[str]:
    """Those of `box_y` and `box_z` among the defaults that are meant as sides of the box.

    The first releases had no such sides. A model whose rules read one may make its rectangle by hand, and must keep
    its runs, unless it has what those releases lacked.
    """
    listed = {name: _declaration(given)["default"] for name, given in defaults.items()}
    names = [name for name in OTHER_SIDES if name in listed]
    names = [name for name in names if _type_of(name, listed[name]) in (int, float, float | None)]
    if not names or has_obstacles or listed.get("walls") == "channel":
        return names
    read = attributes_read(rules)
    for name in names:
        if name in read and listed.get("box") is not None:
            warnings.warn(
                f"this model lists `{name}` and its step reads it, so it is the model's own, and no side of the box. "
                f"To make it one, take it out of the defaults, and set it in `params`; p.{name} can still be read",
                ModelWarning,
                stacklevel=5,
            )
    return [name for name in names if name not in read]


def parameters_from(defaults: Any, rules: Sequence[Any] = (), has_obstacles: bool = False) -> type[Parameters]:
    """Make a model's class of parameters from a dict of defaults, adding those that every model has.

    `rules` are the user's functions that make a step.
    """
    if not isinstance(defaults, Mapping):
        raise InputError(f"the parameters must be a dict of defaults, as in {{'n': 100}}, not {defaults!r}")
    refuse_other_names(defaults, _SIZE_NAMES)
    # A default may be a function of the parameters before it, so these two come first.
    given = {name: _KNOWN[name][1]["default"] for name in ("n", "dimensions")} | dict(defaults)
    for name in ("box", "start_side", "walls"):
        given.setdefault(name, None)
    sides = _listed_sides(defaults, rules, has_obstacles) + [name for name in OTHER_SIDES if name not in defaults]
    for name in sides:
        given.setdefault(name, None)
    fields = {name: _field(name, default, name in sides) for name, default in given.items()}
    kind = create_model("Parameters", __base__=Parameters, **fields)  # type: ignore[call-overload]
    read_as_sides(kind, sides)
    # The defaults are checked as if a user had typed them, so that 10 becomes 10.0 and one out of bounds is refused.
    plain = {name: field.default for name, field in kind.model_fields.items() if not field.default_factory}
    values = checked(kind, plain)
    for name in plain:
        kind.model_fields[name].default = vars(values)[name]
    kind.model_rebuild(force=True)
    return kind


def check_signature(function: Any, name: str, *arguments: str) -> Callable[..., Any]:
    """Refuse what is not a function of these arguments."""
    if not callable(function):
        raise InputError(f"{name} must be a function of ({', '.join(arguments)}), not {function!r}")
    try:
        inspect.signature(function).bind(*arguments)
    except TypeError:
        raise mistake_in(function, f"{name} must take ({', '.join(arguments)})", at_first_line=True) from None
    except ValueError:  # built in, with no signature to read
        pass
    return function


def default_start(p: Any, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Scatter the particles at random, each with a random heading and the parameter `speed`."""
    if not (p.start_side or p.box):
        p = p.model_copy(update={"start_side": 5.0})
    positions, headings = scattered(p, rng)
    return positions, getattr(p, "speed", 1.0) * headings


def custom_start(function: Any) -> Callable[[Any, np.random.Generator], tuple[Floats, Floats]]:
    """Wrap a user's start, so that what it gives is checked and its errors name their line."""
    check_signature(function, "start", "p", "rng")

    def start(p: Any, rng: np.random.Generator) -> tuple[Floats, Floats]:
        with explaining(function):
            return checked_start(function(p, rng), p, inertial=True)

    return start


def custom_traits(function: Any) -> Callable[[Any, np.random.Generator], dict[str, np.ndarray]]:
    """Wrap a user's traits, so that what they give is checked and their errors name their line."""
    check_signature(function, "traits", "p", "rng")

    def traits(p: Any, rng: np.random.Generator) -> dict[str, np.ndarray]:
        with explaining(function):
            given = function(p, rng)
            if not isinstance(given, Mapping):
                raise InputError("traits must return a dict of arrays, as in {'size': rng.random(p.n)}")
            arrays = {name: np.array(each) if np.ndim(each) else np.full(p.n, each) for name, each in given.items()}
            for name, array in arrays.items():
                if len(array) != p.n:
                    suggestion = f"make other state within the step, by flock.traits.setdefault('{name}', ...)"
                    raise InputError(
                        f"trait '{name}' needs a value for each of {p.n} particles, not {array.shape}; {suggestion}"
                    )
        # An array of text would cut a longer word short.
        return {name: array.astype(object) if array.dtype.kind == "U" else array for name, array in arrays.items()}

    return traits


def custom_obstacles(function: Any) -> Obstacles:
    """Wrap a user's obstacles, so that what they give is checked and their errors name their line."""
    check_signature(function, "obstacles", "p")

    def obstacles(p: Any) -> tuple[Walls, ...]:
        with explaining(function):
            return checked_obstacles(function(p), p.dimensions)

    return obstacles


def _checked_curve(name: str, x: Any, y: Any) -> Curve:
    x, y = np.asarray(x), np.asarray(y)
    if x.ndim != 1 or x.shape != y.shape:
        raise InputError(
            f"the measure {name} must return one number, or a curve (x, y) of two flat arrays of one length, "
            f"not a pair of the shapes {x.shape} and {y.shape}"
        )
    if x.dtype.kind not in "biuf" or y.dtype.kind not in "biuf" or not np.isfinite(x).all():
        raise InputError(f"the curve {name} must have real numbers for x and y, and its x must be finite")
    return Curve(x.astype(float), y.astype(float))


def custom_measure(name: str, function: Any) -> Callable[[Run, Trajectory], Any]:
    """Wrap a user's measure, so that what it gives is checked and its errors name their line."""
    check_signature(function, f"the measure {name}", "run", "p")

    def measure(run: Run, window: Trajectory) -> float | Curve:
        with explaining(function):
            result = function(window, run.params)
            if isinstance(result, tuple | list) and len(result) == 2:
                return _checked_curve(name, *result)
            value = np.asarray(result)
            if value.size != 1 or value.dtype.kind not in "biuf":
                given = f"an array of the shape {value.shape}; take its mean" if value.ndim else repr(value.item())
                raise InputError(f"the measure {name} must return one number, not {given}")
        return float(value.item())

    return measure
