"""Checking what users type: lenient about spelling, strict about meaning."""

import difflib
import math
import re
from collections.abc import Sequence
from functools import cache
from numbers import Integral, Real
from typing import Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError, ValidationInfo, field_validator, model_validator

from flocksweep.support.errors import InputError, did_you_mean

_NUMBER = re.compile(r"[-+]?(\d+(_\d+)*\.?\d*|\.\d+)([eE][-+]?\d+)?")
_NOT_FINITE = re.compile(r"[-+]?\.?(nan|inf|infinity)", re.IGNORECASE)
_WITH_COMMA = re.compile(r"[-+]?\d+(,\d+)+(\.\d+)?")
Key = tuple[str | int, ...]


class SettingError(InputError):
    """A fault at a key, to which each enclosing level adds its own."""

    def __init__(self, key: Sequence[str | int], cause: str) -> None:
        self.key, self.cause = tuple(key), cause
        super().__init__(f"{'.'.join(map(str, key))}: {cause}" if key else cause)

    def __reduce__(self) -> tuple[type, tuple[Key, str]]:
        return SettingError, (self.key, self.cause)


def as_name(text: str) -> str:
    """`Local Attraction` and `local-attraction` are `local_attraction`."""
    return re.sub(r"[\s-]+", "_", text.strip().lower())


def as_number(value: Any) -> Any:
    """The number that a value spells, as an int if it is whole. Anything else comes back unchanged."""
    if isinstance(value, bool):
        raise ValueError(f"needs a number, not {str(value).lower()}")
    if isinstance(value, str):
        text = value.strip().replace("−", "-")
        if _WITH_COMMA.fullmatch(text):
            raise ValueError(f"'{text}' has a comma; write decimals with a point (0.5), thousands without a mark")
        if _NOT_FINITE.fullmatch(text):
            value = math.nan
        elif _NUMBER.fullmatch(text):
            value = int(text) if text.lstrip("+-").isdigit() and len(text) < 100 else float(text)
    if not isinstance(value, Real):
        return value
    number: Any = value
    if not abs(number) < 1e300:
        raise ValueError("needs a finite number, not NaN or infinity")
    whole = isinstance(number, Integral) or (abs(number) < 2**63 and number == int(number))
    return int(number) if whole else float(number)


def _kinds(annotation: Any) -> set[Any]:
    """The types in a union."""
    if get_origin(annotation) in (None, Literal, list, dict, tuple):
        return {get_origin(annotation) or annotation}
    return set().union(*(_kinds(part) for part in get_args(annotation) if isinstance(part, type) or get_origin(part)))


class Settings(BaseModel):
    """A mapping from a config file. Unknown keys are refused, with the likeliest mend."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True, serialize_by_alias=True
    )

    @classmethod
    @cache
    def _kinds_of(cls, name: str) -> set[Any]:
        return _kinds(cls.model_fields[name].annotation)

    @classmethod
    def known_keys(cls) -> list[str]:
        return [field.alias or name for name, field in cls.model_fields.items()]

    @classmethod
    def suggestion_for(cls, key: str) -> str:
        """What to suggest for an unknown key."""
        return did_you_mean(key, cls.known_keys())

    @model_validator(mode="before")
    @classmethod
    def _no_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, dict):
            for key in given.keys() - set(cls.known_keys()):
                raise SettingError([key], f"unknown key; {cls.suggestion_for(str(key))}")
        return given

    @field_validator("*", mode="before")
    @classmethod
    def _as_typed(cls, value: Any, info: ValidationInfo) -> Any:
        kinds = cls._kinds_of(str(info.field_name))
        if isinstance(value, str) and type(None) in kinds and str not in kinds and as_name(value) in ("none", "null"):
            return None
        if kinds & {int, float}:
            value = as_number(value)
        if str in kinds and not kinds & {int, float} and type(value) in (int, float):
            return str(value)
        return as_name(value) if Literal in kinds and isinstance(value, str) else value


Checked = TypeVar("Checked", bound=Settings)


def checked(kind: type[Checked], given: Any, within: Key = ()) -> Checked:
    """Build settings, or raise a `SettingError` that names the first faulty key."""
    try:
        return kind.model_validate(given)
    except ValidationError as error:
        fault = error.errors()[0]
    key, cause = (*within, *fault["loc"]), fault.get("ctx", {}).get("error")
    if isinstance(cause, SettingError):
        raise SettingError((*key, *cause.key), cause.cause)
    raise SettingError(key, str(cause) if cause else _in_plain_words(fault))


def _in_plain_words(fault: Any) -> str:
    given = "nothing" if fault["input"] is None else repr(fault["input"])[:60]
    if fault["type"] == "missing":
        return "is required"
    if fault["type"] == "too_short":
        return "is empty; give at least one entry"
    if fault["type"] in ("model_type", "dict_type"):
        return f"needs `key: value` pairs, not {given}"
    if fault["type"].startswith(("int_", "float_")):
        suggestion = "; to try several values, put it under `grid`" if isinstance(fault["input"], list | dict) else ""
        return f"needs a {'whole ' if fault['type'].startswith('int') else ''}number, not {given}{suggestion}"
    words = f"{fault['msg'].replace('Input should', 'must', 1)}, not {given}"
    if fault["type"] == "literal_error":
        close = difflib.get_close_matches(str(fault["input"]), re.findall(r"'(\w+)'", fault["ctx"]["expected"]), n=1)
        words += f"; did you mean '{close[0]}'?" if close else ""
    return words
