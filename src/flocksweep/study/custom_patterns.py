"""The key `patterns`: a user's names for runs, as ordered formulas or as a function.

`flocksweep.analysis.naming` applies them. docs/your-own-patterns.md explains them.
"""

import inspect
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from flocksweep.models.custom.files import CustomCode, load_file, split_reference
from flocksweep.study.categories import Categories
from flocksweep.study.formulas import names_in
from flocksweep.support.errors import InputError, listed
from flocksweep.support.schema import SettingError
from flocksweep.support.text import marks_as_letters, words_in

# Formulas are held as pairs of a name and a formula, since a mapping would lose its order wherever keys are sorted.
Formulas = list[tuple[str, str]]
ELSE = "else"
UNNAMED = "unnamed"  # the pattern of a run that gets none of the user's names
MOST_NAMES = 40

_MOST_LETTERS = 50
_FORMS = "needs names with formulas, as in {ordered: alignment > 0.5, gas: else}, or a function, as in mine.py:name"
_REGISTERED: dict[str, Callable[..., Any]] = {}


# Names


def check_name(name: Any) -> None:
    """Raise a `SettingError` unless this can name a pattern, which also names the pattern's movie."""
    if not isinstance(name, str):
        raise SettingError([], f"a pattern's name must be text, such as 'ordered', not {name!r:.60}")
    if not re.fullmatch(r"\w[\w.-]*( [\w.-]+)*", marks_as_letters(name)):
        suggestion = "_".join(words_in(name)).strip("_") or "ordered"
        advice = f"use letters, digits, single spaces, _ and -, as in '{suggestion}'"
        raise SettingError([], f"{name!r} cannot name a pattern, since it also names a movie's file; {advice}")
    if len(name) > _MOST_LETTERS:
        raise SettingError([], f"'{name}' is too long for a pattern's name; use at most {_MOST_LETTERS} letters")


def given_name(result: Any) -> str:
    """Return the pattern for what a user's function returned: a usable name, or None for no name."""
    if result is None:
        return UNNAMED
    check_name(result)
    return str(result)


def check_names(names: Sequence[Any]) -> None:
    """Raise a `SettingError` unless these can be the names of one study's patterns."""
    if len(names) > MOST_NAMES:
        raise SettingError([], f"there may be at most {MOST_NAMES} patterns, but there are {listed(names)}")
    seen: dict[str, str] = {}
    for name in names:
        check_name(name)
        folded = unicodedata.normalize("NFC", name.lower().replace(" ", "_"))
        if folded in seen:
            raise SettingError([], f"'{seen[folded]}' and '{name}' are too alike to tell apart in files and legends")
        seen[folded] = name


def custom_categories(patterns: Formulas | str, function_names: Iterable[str] | None) -> Categories:
    """Give the categories of the keys `patterns` and `pattern_names`."""
    if isinstance(patterns, str):
        names = list(function_names or [])
    else:
        names = [name for name, _ in patterns]
        if patterns[-1][1] != ELSE:
            names.append(UNNAMED)
    return Categories(tuple(dict.fromkeys(names)), undecided=UNNAMED if UNNAMED in names else None)


def patterns_in_words(patterns: Formulas | str) -> str:
    """Say how runs are named, as in `the first formula that holds (ordered: alignment > 0.5; gas: else)`."""
    if not isinstance(patterns, str):
        return f"the first formula that holds ({'; '.join(f'{name}: {formula}' for name, formula in patterns)})"
    in_file = split_reference(patterns)
    return f"the function {in_file[1]} in {in_file[0].name}" if in_file else "a function in Python"


# The key as it is typed


def _pairs(given: Any) -> list[tuple[Any, Any]]:
    """A list may hold pairs, as a stored study's does, or mappings."""
    pairs: list[tuple[Any, Any]] = []
    for entry in given if isinstance(given, list | tuple) else [given]:
        if isinstance(entry, Mapping):
            pairs += entry.items()
        elif isinstance(entry, list | tuple) and len(entry) == 2:
            pairs.append((entry[0], entry[1]))
        else:
            raise SettingError([], _FORMS)
    if not pairs:
        raise SettingError([], _FORMS)
    return pairs


def _formula(name: str, given: Any) -> str:
    if not isinstance(given, str):
        raise SettingError([name], "needs a formula as text, such as 'alignment > 0.5', or else the word else")
    if given.strip().lower() == ELSE:
        return ELSE
    try:
        names_in(given)
    except ValueError as error:
        raise SettingError([name], str(error)) from None
    return given


def read_patterns(given: Any) -> Formulas | str | None:
    """Check the form of the key `patterns`, and give it as it is stored. No file is loaded."""
    if given is None:
        return None
    if isinstance(given, str):
        if not (given.startswith("<") or split_reference(given)):
            raise SettingError([], _FORMS)
        return given
    pairs = _pairs(given)
    for name, formula in pairs:
        if name == ELSE:
            raise SettingError([name], f"the name comes first, so write `{formula}: else`")
    check_names([name for name, _ in pairs])
    formulas = [(name, _formula(name, formula)) for name, formula in pairs]
    for name, formula in formulas[:-1]:
        if formula == ELSE:
            raise SettingError([name], "`else` takes every run that is left, so it must come last")
    return formulas


def with_whole_patterns(config: Mapping[str, Any]) -> dict[str, Any]:
    """Put the formulas of an unchecked config in lists, so that merging configs replaces them whole, in their order."""
    if not isinstance(config.get("studies"), Mapping):
        return dict(config)
    studies = dict(config["studies"])
    for name, keys in studies.items():
        if isinstance(keys, Mapping) and isinstance(keys.get("patterns"), Mapping):
            studies[name] = {**keys, "patterns": list(keys["patterns"].items())}
    return {**config, "studies": studies}


# A function


class PatternFunction(NamedTuple):
    """A user's function that names a run."""

    function: Callable[..., Any]
    sees_trajectory: bool  # it takes (run, p), and is called as runs are made; otherwise it takes (row)
    code: CustomCode  # its file, if it has one


def register_function(function: Callable[..., Any]) -> str:
    """Give a name by which a study can refer, within this process, to a function that was made in Python."""
    name = f"<{getattr(function, '__name__', 'function').strip('<>')} at {id(function):#x}>"
    _REGISTERED[name] = function
    return name


def _sees_trajectory(function: Callable[..., Any]) -> bool:
    with suppress(ValueError):  # a built-in function has no signature to read
        signature = inspect.signature(function)
        with suppress(TypeError):
            signature.bind("row")
            return False
        with suppress(TypeError):
            if next(iter(signature.bind("run", "p").arguments)) != "row":
                return True
    raise InputError("the function must take (row), which holds a run's measures and parameters, or else (run, p)")


def find_function(reference: str) -> PatternFunction | None:
    """Load the function that the key `patterns` names. Give None if it is gone, since finished results need none."""
    if reference in _REGISTERED:
        return PatternFunction(_REGISTERED[reference], _sees_trajectory(_REGISTERED[reference]), CustomCode())
    in_file = split_reference(reference)
    if in_file is None or not in_file[0].is_file():
        return None
    loaded = load_file(in_file[0])
    function = getattr(loaded.module, in_file[1], None)
    return PatternFunction(function, _sees_trajectory(function), CustomCode([loaded])) if callable(function) else None


def missing_function(reference: str) -> InputError:
    """Give the error that says why `find_function` found none."""
    in_file = split_reference(reference)
    if in_file:
        try:
            load_file(in_file[0]).function(in_file[1])
        except InputError as error:
            return error
    return InputError(f"{reference} was a function in Python; put it in a file, and name it as in mine.py:name")
