"""How a model declares its parameters."""

import unicodedata
from collections.abc import Sequence
from functools import cache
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


WallShape: TypeAlias = Literal["round", "square"] | None


def walls(default: str | None = None) -> Any:
    """Declare the parameter `walls`."""
    return parameter(default, "", "makes the box a reflecting arena of that width")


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

    The engine reads `n` and `dimensions`, and where a model has them `box`, `walls`, `start_side` and `time_step`.
    """

    @model_validator(mode="after")
    def _walls_have_a_width(self) -> Self:
        values = vars(self)
        if values.get("walls") and values.get("box") is None and values["walls"] in choices(WallShape):
            raise SettingError(["walls"], "need a width; set `box` too")
        return self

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


def with_walls(kind: type[Parameters]) -> type[Parameters]:
    """Add the parameter `walls` to those of any model with a box, since the engine applies walls."""
    if "box" not in kind.model_fields or "walls" in kind.model_fields:
        return kind
    return create_model(kind.__name__, __base__=kind, walls=(WallShape, walls()))
