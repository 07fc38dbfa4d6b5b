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
Key = tuple[str | int, ...]  # the path to a value in a config, such as ("studies", "scan", "steps")


class SettingError(InputError):
    """An error at one key of a config. Each enclosing level catches it and puts its own key in front.

    Parameters
    ----------
    key : sequence of str or int
        The path to the faulty value. It may be empty.
    cause : str
        What is wrong with the value.

    Examples
    --------
    >>> from flocksweep.support.schema import SettingError
    >>> print(SettingError(["ramp", "step"], "must not be zero"))
    ramp.step: must not be zero
    """

    def __init__(self, key: Sequence[str | int], cause: str) -> None:
        self.key = tuple(key)
        self.cause = cause
        super().__init__(f"{'.'.join(map(str, key))}: {cause}" if key else cause)

    def __reduce__(self) -> tuple[type, tuple[Key, str]]:
        return SettingError, (self.key, self.cause)


def as_name(text: str) -> str:
    """Return a name in lower case, with underscores for spaces and hyphens.

    Parameters
    ----------
    text : str
        The name as it was typed.

    Returns
    -------
    str

    Examples
    --------
    >>> from flocksweep.support.schema import as_name
    >>> as_name("Local Attraction")
    'local_attraction'
    """
    return re.sub(r"[\s-]+", "_", text.strip().lower())


def as_number(value: Any) -> Any:
    """Return the number that a value spells, as an int if it is whole.

    Parameters
    ----------
    value : object
        A number, or text such as "1e-3" or "10_000".

    Returns
    -------
    int, float or object
        The number. A value that spells no number is returned unchanged.

    Raises
    ------
    ValueError
        If the value is a boolean, is not finite, or has a decimal comma.

    Examples
    --------
    >>> from flocksweep.support.schema import as_number
    >>> as_number("1e3"), as_number("0.5"), as_number("ring")
    (1000, 0.5, 'ring')
    """
    if isinstance(value, bool):
        raise ValueError(f"needs a number, not {str(value).lower()}")
    if isinstance(value, str):
        text = value.strip().replace("−", "-")
        if _WITH_COMMA.fullmatch(text):
            raise ValueError(f"'{text}' has a comma; write decimals with a point (0.5), thousands without a mark")
        if _NOT_FINITE.fullmatch(text):
            value = math.nan
        elif _NUMBER.fullmatch(text):
            is_integer = text.lstrip("+-").isdigit() and len(text) < 100  # int() refuses thousands of digits
            value = int(text) if is_integer else float(text)
    if not isinstance(value, Real):
        return value
    number: Any = value
    if not abs(number) < 1e300:
        raise ValueError("needs a finite number, not NaN or infinity")
    whole = isinstance(number, Integral) or (abs(number) < 2**63 and number == int(number))
    return int(number) if whole else float(number)


def _kinds(annotation: Any) -> set[Any]:
    """Return the types that an annotation allows."""
    if get_origin(annotation) in (None, Literal, list, dict, tuple):
        return {get_origin(annotation) or annotation}
    members = [part for part in get_args(annotation) if isinstance(part, type) or get_origin(part)]
    return set().union(*(_kinds(member) for member in members))


class Settings(BaseModel):
    """The base class for a mapping in a config. It is a frozen pydantic model, which `checked` builds.

    Numbers may be given as text. An unknown key is refused, with a suggestion.

    Examples
    --------
    >>> from flocksweep.support.schema import Settings
    >>> class Options(Settings):
    ...     steps: int = 100
    >>> Options(steps="1e3")
    Options(steps=1000)
    """

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True, serialize_by_alias=True
    )

    @classmethod
    @cache
    def _kinds_of(cls, name: str) -> set[Any]:
        return _kinds(cls.model_fields[name].annotation)

    @classmethod
    def known_keys(cls) -> list[str]:
        """Return the keys that the mapping may have."""
        return [field.alias or name for name, field in cls.model_fields.items()]

    @classmethod
    def suggestion_for(cls, key: str) -> str:
        """Return what to suggest for an unknown key."""
        return did_you_mean(key, cls.known_keys())

    @model_validator(mode="before")
    @classmethod
    def _no_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, dict):
            known = cls.known_keys()
            for key in given:
                if key not in known:
                    raise SettingError([key], f"unknown key; {cls.suggestion_for(str(key))}")
        return given

    @field_validator("*", mode="before")
    @classmethod
    def _convert_spelling(cls, value: Any, info: ValidationInfo) -> Any:
        """Convert a value as it was typed to the type that its field takes."""
        kinds = cls._kinds_of(str(info.field_name))
        takes_number = int in kinds or float in kinds
        takes_text = str in kinds
        if isinstance(value, str) and type(None) in kinds and not takes_text and as_name(value) in ("none", "null"):
            return None
        if takes_number and not (bool in kinds and isinstance(value, bool)):
            value = as_number(value)
        elif takes_text and type(value) in (int, float):
            return str(value)
        if Literal in kinds and isinstance(value, str):
            return as_name(value)
        return value


Checked = TypeVar("Checked", bound=Settings)


def checked(kind: type[Checked], given: Any, within: Key = ()) -> Checked:
    """Build settings from what a user gave.

    Parameters
    ----------
    kind : type
        A subclass of `Settings`.
    given : dict
        The keys and their values.
    within : tuple, optional
        The keys that enclose the mapping, to be named in an error.

    Returns
    -------
    Settings
        An instance of `kind`.

    Raises
    ------
    SettingError
        If a key or a value is wrong. It names the first such key.

    Examples
    --------
    >>> from flocksweep.support.schema import Settings, checked
    >>> class Options(Settings):
    ...     steps: int = 100
    >>> checked(Options, {"steps": "10_000"}).steps
    10000
    """
    try:
        return kind.model_validate(given)
    except ValidationError as error:
        fault = error.errors()[0]
    key = (*within, *fault["loc"])
    cause = fault.get("ctx", {}).get("error")  # what one of our validators raised
    if isinstance(cause, SettingError):
        raise SettingError((*key, *cause.key), cause.cause)
    raise SettingError(key, str(cause) if cause else _in_plain_words(fault))


def _in_plain_words(fault: Any) -> str:
    """Reword one of pydantic's errors."""
    given = "nothing" if fault["input"] is None else repr(fault["input"])[:60]
    if fault["type"] == "missing":
        return "is required"
    if fault["type"] == "too_short":
        return "is empty; give at least one entry"
    if fault["type"] in ("model_type", "dict_type"):
        return f"needs `key: value` pairs, not {given}"
    if fault["type"].startswith(("int_", "float_")):
        suggestion = "; to try several values, put it under `grid`" if isinstance(fault["input"], list | dict) else ""
        wanted = "a whole number" if fault["type"].startswith("int_") else "a number"
        return f"needs {wanted}, not {given}{suggestion}"
    words = f"{fault['msg'].replace('Input should', 'must', 1)}, not {given}"
    if fault["type"] == "literal_error":
        choices = re.findall(r"'(\w+)'", fault["ctx"]["expected"])
        close = difflib.get_close_matches(str(fault["input"]), choices, n=1)
        if close:
            words += f"; did you mean '{close[0]}'?"
    return words
