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
    """A parameter, with the source's symbol and pydantic's bounds (`gt`, `ge`, `le`).

    The default may be a function of the parameters above it. One that acts only `at_start` cannot be ramped.
    `choices` are the words that a plain model's text parameter may be.
    """
    how = {"default_factory": default} if callable(default) else {"default": default}
    bounds = {"le": _LARGEST, **bounds} if bounds else {}
    return Field(
        **how,
        description=meaning,
        json_schema_extra={"symbol": symbol, "at_start": at_start, "choices": list(choices)},
        **bounds,
    )


def dimensions(default: int) -> Any:
    return parameter(default, "", "2 or 3", ge=2, le=3)


def particles(default: int, symbol: str = "N", meaning: str = "number of particles") -> Any:
    return parameter(default, symbol, meaning, ge=1, le=MOST_PARTICLES)


WallShape: TypeAlias = Literal["round", "square"] | None


def walls(default: str | None = None) -> Any:
    return parameter(default, "", "makes the box a reflecting arena of that width")


def choices(annotation: Any) -> tuple[str, ...]:
    """The words that a parameter may be, if it is such a choice."""
    kinds = [kind for kind in (annotation, *get_args(annotation)) if get_origin(kind) is Literal]
    return get_args(kinds[0]) if kinds else ()


def _spellings(symbol: str) -> set[str]:
    """`η` may be typed `eta`, and `r_o` as `ro`."""
    spelt = "".join(
        unicodedata.name(letter).split()[-1].lower() if "α" <= letter <= "ω" else letter for letter in symbol
    )
    return {symbol, spelt, spelt.replace("_", "")} - {""}


class Parameters(Settings):
    """The engine reads `n`, `dimensions`, and where a model has them `box`, `walls`, `start_side`, `time_step`."""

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
        return cls._extra(name, "symbol") or ""

    @classmethod
    def choices_of(cls, name: str) -> Sequence[str]:
        """Those that a parameter may be, if it is a choice."""
        return choices(cls.model_fields[name].annotation) or cls._extra(name, "choices") or ()

    @classmethod
    def can_ramp(cls, name: str) -> bool:
        annotation = cls.model_fields[name].annotation
        return float in (annotation, *get_args(annotation)) and not cls._extra(name, "at_start")

    @classmethod
    def suggestion_for(cls, key: str) -> str:
        if key.lower() in ("seed", "seeds", "replicate", "replicates", "run", "trial"):
            return "for repeated runs set the study's `replicates`; each gets its own random numbers"
        for fold in (str, str.lower):
            for name in cls.model_fields:
                if fold(key) in map(fold, _spellings(cls.symbol(name))):
                    return f"did you mean '{name}'? ({cls.symbol(name)} is its symbol)"
        return super().suggestion_for(key)

    @classmethod
    @cache
    def _defaults(cls) -> list[tuple[str, Any, bool]]:
        """Each name, its default or the function of the other values that gives it, and whether it is that."""
        return [
            (name, field.default_factory, True)
            if field.default_factory_takes_validated_data
            else (name, field.get_default(call_default_factory=True), False)
            for name, field in cls.model_fields.items()
        ]

    def changed(self) -> dict[str, Any]:
        """The values that are not the defaults."""
        values = vars(self)
        return {
            name: values[name]
            for name, usual, follows in self._defaults()
            if values[name] != (usual(values) if follows else usual)
        }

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
        (fields, kind), values = self._record_layout(), vars(self)
        numbers = [values[name] if word is None else values[name] == word for name, word in fields]
        return np.array(numbers, float).view(kind)


def with_walls(kind: type[Parameters]) -> type[Parameters]:
    """Any model with a box can have walls, since the engine applies them."""
    if "box" not in kind.model_fields or "walls" in kind.model_fields:
        return kind
    return create_model(kind.__name__, __base__=kind, walls=(WallShape, walls()))
