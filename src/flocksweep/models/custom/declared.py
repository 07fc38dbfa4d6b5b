"""What a user declares beside a step: parameters, a start, traits and measures, each made safe to call."""

import inspect
import keyword
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from numbers import Integral, Real
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, create_model
from pydantic.fields import FieldInfo

from flocksweep.engine.boundaries import checked_start, scattered
from flocksweep.engine.parameters import MOST_PARTICLES, Parameters, WallShape, parameter, walls
from flocksweep.engine.run import Run
from flocksweep.models.custom.mistakes import explaining, mistake_in
from flocksweep.support.errors import InputError, did_you_mean
from flocksweep.support.schema import checked
from flocksweep.trajectory import Floats, Trajectory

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
_TEXTBOOK = dict.fromkeys(("N", "n_particles", "num_particles"), "n") | dict.fromkeys(("L", "box_size"), "box")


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


def _field(name: str, given: Any) -> tuple[Any, Any]:
    if not (isinstance(name, str) and name.isidentifier()) or keyword.iskeyword(name) or name.startswith("_"):
        raise InputError(f"{name!r} cannot name a parameter, since `p.{name}` is not Python; rename it")
    if hasattr(Parameters, name):
        raise InputError(f"the name '{name}' is taken; rename that parameter")
    said: dict[str, Any] = {"default": given}
    if isinstance(given, FieldInfo):
        extra: Any = given.json_schema_extra or {}
        said = {"default": given.default_factory or given.default, "meaning": given.description, **extra}
        said |= {key: getattr(bound, key) for bound in given.metadata for key in bound.__slots__}
    if name == "walls":
        return WallShape, walls(said["default"])
    kind, usual = _KNOWN.get(name) or (_type_of(name, said["default"]), {})
    said = (
        usual
        | {key: value for key, value in said.items() if value != "" if key != "default"}
        | {
            "default": said["default"].tolist()
            if isinstance(said["default"], np.ndarray | np.generic)
            else said["default"]
        }
    )
    said["at_start"] = name == "start_side" or said.get("at_start", False)
    if words := said.get("choices"):
        kind = Annotated[str, AfterValidator(partial(_among, words))]
    elif kind is int and name not in _KNOWN:
        kind = Annotated[int, BeforeValidator(partial(_whole, said["default"]))]
    return kind, parameter(**said)


def parameters_from(defaults: Any) -> type[Parameters]:
    if not isinstance(defaults, Mapping):
        raise InputError(f"the parameters must be a dict of defaults, as in {{'n': 100}}, not {defaults!r}")
    for name in defaults.keys() & _TEXTBOOK.keys():
        if _TEXTBOOK[name] not in defaults:
            raise InputError(f"the engine reads `{_TEXTBOOK[name]}`, not `{name}`; rename it, or list both")
    implied = {name: usual["default"] for name, (_, usual) in _KNOWN.items() if "default" in usual} | {"walls": None}
    # The model's own come first, but for those that a default of its own may be a function of.
    given = {name: implied[name] for name in ("n", "dimensions")} | dict(defaults)
    fields = {name: _field(name, each) for name, each in (given | implied | given).items()}
    kind = create_model("Parameters", __base__=Parameters, **fields)  # type: ignore[call-overload]
    # Checked as if typed, and then taken in that form, so that 10 is 10.0 and a default out of bounds is refused.
    plain = {name: field.default for name, field in kind.model_fields.items() if not field.default_factory}
    values = checked(kind, plain)
    for name in plain:
        kind.model_fields[name].default = getattr(values, name)
    kind.model_rebuild(force=True)
    return kind


def takes(function: Any, name: str, *arguments: str) -> Callable[..., Any]:
    if not callable(function):
        raise InputError(f"{name} must be a function of ({', '.join(arguments)}), not {function!r}")
    try:
        inspect.signature(function).bind(*arguments)
    except TypeError:
        raise mistake_in(function, f"{name} must take ({', '.join(arguments)})", at_first_line=True) from None
    except ValueError:  # built in, with no signature to read
        pass
    return function


def usual_start(p: Any, rng: np.random.Generator) -> tuple[Floats, Floats]:
    positions, headings = scattered(p if p.start_side or p.box else p.model_copy(update={"start_side": 5.0}), rng)
    return positions, getattr(p, "speed", 1.0) * headings


def own_start(function: Any) -> Callable[[Any, np.random.Generator], tuple[Floats, Floats]]:
    takes(function, "start", "p", "rng")

    def start(p: Any, rng: np.random.Generator) -> tuple[Floats, Floats]:
        with explaining(function):
            return checked_start(function(p, rng), p, inertial=True)

    return start


def own_traits(function: Any) -> Callable[[Any, np.random.Generator], dict[str, np.ndarray]]:
    takes(function, "traits", "p", "rng")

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


def own_measure(name: str, function: Any) -> Callable[[Run, Trajectory], float]:
    takes(function, f"the measure {name}", "run", "p")

    def measure(run: Run, window: Trajectory) -> float:
        with explaining(function):
            value = np.asarray(function(window, run.params))
            if value.size != 1 or value.dtype.kind not in "biuf":
                given = f"an array of the shape {value.shape}; take its mean" if value.ndim else repr(value.item())
                raise InputError(f"the measure {name} must return one number, not {given}")
        return float(value.item())

    return measure
