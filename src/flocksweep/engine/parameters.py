"""How a model declares its parameters."""

import unicodedata
from collections.abc import Sequence
from functools import cache
from inspect import getattr_static
from typing import Any, Literal, Self, TypeAlias, get_args, get_origin

import numpy as np
from pydantic import Field, create_model, model_validator

from flocksweep.support.schema import SettingError, Settings

MOST_PARTICLES = 20_000_000
_LARGEST = 1e12  # squares of anything larger could overflow single precision


def parameter(
    default: Any,
    symbol: str = "",
    meaning: str = "",
    *,
    at_start: bool = False,
    choices: Sequence[str] = (),
    **bounds: Any,
) -> Any:
    """Declare a model's parameter, with a symbol, a meaning and bounds beside its default.

    Parameters
    ----------
    default : number, str, bool, list of numbers, or function
        The default, whose type is the parameter's: write `1.0` unless it is a count. A function is given a dict of
        the parameters that are declared before this one, and returns the default.
    symbol : str, optional
        The symbol that figures show, such as "η".
    meaning : str, optional
        A few words that `flocksweep models` and the report show.
    at_start : bool, default False
        Whether it acts only at the start of a run. Such a parameter cannot be ramped.
    choices : sequence of str, optional
        The words that a text parameter may be.
    **bounds : float
        `gt` (greater than), `ge` (at least), `lt` (less than) and `le` (at most). A parameter with any bound is at
        most 1e12, unless `le` says otherwise.

    Returns
    -------
    pydantic.fields.FieldInfo
        The declaration, to stand in place of a default in the parameters of `step_model` or `pair_model`.

    Examples
    --------
    >>> import flocksweep as fs
    >>> def step(flock, p, rng):
    ...     flock.positions += p.noise * rng.normal(size=flock.positions.shape)
    >>> model = fs.step_model(step, {"noise": fs.parameter(0.5, "η", "size of a random step", ge=0)})
    >>> model.parameters().noise
    0.5
    >>> try:
    ...     fs.simulate(model, {"noise": -1})
    ... except fs.InputError as error:
    ...     print(str(error).partition("noise: ")[2])
    must be greater than or equal to 0, not -1
    """
    given_default = {"default_factory": default} if callable(default) else {"default": default}
    if bounds:
        bounds.setdefault("le", _LARGEST)
    return Field(
        **given_default,
        description=meaning,
        json_schema_extra={"symbol": symbol, "at_start": at_start, "choices": list(choices)},
        **bounds,
    )


def dimensions(default: int) -> Any:
    """Declare the parameter `dimensions`, which is 2 or 3."""
    return parameter(default, "", "2 or 3", ge=2, le=3)


def particles(default: int, symbol: str = "N", meaning: str = "number of particles") -> Any:
    """Declare the parameter `n`, or another number of particles."""
    return parameter(default, symbol, meaning, ge=1, le=MOST_PARTICLES)


WallShape: TypeAlias = Literal["round", "square", "channel"] | None


def walls(default: str | None = None) -> Any:
    """Declare the parameter `walls`."""
    return parameter(default, "", "makes the box a reflecting arena, or a channel along x")


OTHER_SIDES = ("box_y", "box_z")


def other_side(name: str, default: Any = None) -> Any:
    """Declare the parameter `box_y` or `box_z`."""
    return parameter(default, f"L_{name[-1]}", f"side of the box along {name[-1]}; null is the same as box", gt=0)


class _OtherSide:
    """Makes `params.box_y` read as `params.box` unless it was given.

    The stored value stays None, so that the side follows a ramp of `box`, and counts in no seed.
    """

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, params: Any, kind: type | None = None) -> float | None:
        if params is None:  # or pydantic would take this for the default of a subclass
            raise AttributeError(self._name)
        return vars(params)[self._name] or params.box

    def __set__(self, params: Any, value: float | None) -> None:
        raise AttributeError(f"{self._name} cannot be set")


def choices(annotation: Any) -> tuple[str, ...]:
    """Return the words of a `Literal` annotation, or none for any other."""
    kinds = [kind for kind in (annotation, *get_args(annotation)) if get_origin(kind) is Literal]
    return get_args(kinds[0]) if kinds else ()


def _spellings(symbol: str) -> set[str]:
    """`η` may be typed `eta`, and `r_o` as `ro`."""
    spelt = ""
    for letter in symbol:
        is_greek = "α" <= letter <= "ω"
        spelt += unicodedata.name(letter).split()[-1].lower() if is_greek else letter
    return {symbol, spelt, spelt.replace("_", "")} - {""}


class Parameters(Settings):
    """The base class of a model's parameters, whose fields are declared with `parameter`.

    The engine reads `n` and `dimensions`, and where a model has them `box`, `box_y`, `box_z`, `walls`, `start_side` and
    `time_step`.
    """

    @model_validator(mode="before")
    @classmethod
    def _box_is_one_number(cls, given: Any) -> Any:
        box = given.get("box") if isinstance(given, dict) else None
        if isinstance(box, list | tuple | np.ndarray) and np.shape(np.array(box, object)) and cls.other_sides():
            raise SettingError(["box"], advice_on_sides(box))
        return given

    @model_validator(mode="after")
    def _space_is_whole(self) -> Self:
        values = vars(self)
        if values.get("walls") and values.get("box") is None and values["walls"] in choices(WallShape):
            raise SettingError(["walls"], "need a width; set `box` too")
        for name in self.other_sides():
            if values[name] is None:
                continue
            is_a_default = self._defaults()[name] is not None  # of the model, which may also serve other spaces
            is_unused = name == "box_z" and values.get("dimensions") != 3
            if values["box"] is None and not is_a_default:
                raise SettingError([name], "needs the side along x; set `box` too")
            if is_unused and not is_a_default:
                raise SettingError([name], "has no meaning in 2D; set `dimensions: 3`, or leave it out")
            if values.get("walls") == "round" and values[name] != values["box"] and not is_unused:
                raise SettingError([name], "must equal `box` within round walls; for a rectangle use `walls: square`")
        return self

    @classmethod
    @cache
    def other_sides(cls) -> tuple[str, ...]:
        """Return those of `box_y` and `box_z` that are sides of the box. A model may use the names for itself."""
        return tuple(name for name in OTHER_SIDES if isinstance(getattr_static(cls, name, None), _OtherSide))

    @classmethod
    def _extra(cls, name: str, key: str) -> Any:
        extra = cls.model_fields[name].json_schema_extra
        return extra.get(key) if isinstance(extra, dict) else None

    @classmethod
    def symbol(cls, name: str) -> str:
        """Return a parameter's symbol, or an empty text if it has none."""
        return cls._extra(name, "symbol") or ""

    @classmethod
    def choices_of(cls, name: str) -> Sequence[str]:
        """Return the words that a parameter may be, or none if it is not such a choice."""
        return choices(cls.model_fields[name].annotation) or cls._extra(name, "choices") or ()

    @classmethod
    def can_ramp(cls, name: str) -> bool:
        """Return whether a parameter is a real number that acts throughout a run."""
        annotation = cls.model_fields[name].annotation
        return float in (annotation, *get_args(annotation)) and not cls._extra(name, "at_start")

    @classmethod
    def suggestion_for(cls, key: str) -> str:
        """Suggest what was meant by a key that is no parameter's name."""
        if key.lower() in ("seed", "seeds", "replicate", "replicates", "run", "trial"):
            return "for repeated runs set the study's `replicates`; each gets its own random numbers"
        spellings = [(name, spelling) for name in cls.model_fields for spelling in _spellings(cls.symbol(name))]
        matches = [name for name, spelling in spellings if spelling == key]
        matches += [name for name, spelling in spellings if spelling.lower() == key.lower()]
        if matches:
            return f"did you mean '{matches[0]}'? ({cls.symbol(matches[0])} is its symbol)"
        return super().suggestion_for(key)

    @classmethod
    @cache
    def _defaults(cls) -> dict[str, Any]:
        """Each parameter's default, or the function of the other values that gives it."""
        defaults: dict[str, Any] = {}
        for name, field in cls.model_fields.items():
            if field.default_factory_takes_validated_data:
                defaults[name] = field.default_factory
            else:
                defaults[name] = field.get_default(call_default_factory=True)
        return defaults

    def changed(self) -> dict[str, Any]:
        """Return the values that are not the defaults, by name."""
        values = vars(self)
        changed = {}
        for name, default in self._defaults().items():
            if callable(default):
                default = default(values)
            if values[name] != default:
                changed[name] = values[name]
        return changed

    @classmethod
    @cache
    def _record_layout(cls) -> tuple[list[tuple[str, str | None]], np.dtype[np.void]]:
        """Each field's parameter and, for a flag, its word; and the type of the record."""
        fields = [
            (name, word) for name, field in cls.model_fields.items() for word in choices(field.annotation) or [None]
        ]
        return fields, np.dtype([(name if word is None else f"{name}_is_{word}", "f8") for name, word in fields])

    def as_record(self) -> np.ndarray:
        """The values for compiled code, as an array of one record of doubles.

        None becomes NaN, and a choice such as `update` becomes flags such as `update_is_sequential`.
        """
        fields, kind = self._record_layout()
        values = vars(self)
        numbers = [values[name] if word is None else values[name] == word for name, word in fields]
        return np.array(numbers, float).view(kind)


def advice_on_sides(box: Any) -> str:
    """Say what to write in place of a list of sides."""
    sides = list(box) if len(box) in (2, 3) else [128, 32]
    example = ", ".join(f"{name}: {side}" for name, side in zip(("box", *OTHER_SIDES), sides, strict=False))
    return f"needs one number; for a rectangle write `{example}`, and to try several values put it under `grid`"


def read_as_sides(kind: type[Parameters], names: Sequence[str]) -> type[Parameters]:
    """Make these fields of a new class, of `OTHER_SIDES`, the sides of the box."""
    for name in names:
        setattr(kind, name, _OtherSide(name))
    return kind


def with_space(kind: type[Parameters]) -> type[Parameters]:
    """Add `walls`, `box_y` and `box_z` to the parameters of any model with a box, since the engine applies them."""
    sides = [name for name in OTHER_SIDES if name not in kind.model_fields]
    fields: dict[str, Any] = {name: (float | None, other_side(name)) for name in sides}
    if "walls" not in kind.model_fields:
        fields = {"walls": (WallShape, walls())} | fields
    if "box" not in kind.model_fields or not fields:
        return kind
    return read_as_sides(create_model(kind.__name__, __base__=kind, **fields), sides)
