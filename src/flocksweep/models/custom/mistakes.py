"""A mistake in a user's code, told in a few lines that name their file and line."""

import linecache
import os
import re
import sysconfig
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from numba.core.errors import NumbaError

from flocksweep.engine.parameters import Parameters
from flocksweep.support.errors import InputError, did_you_mean

_LIBRARIES = Path(__file__).parents[2], *map(sysconfig.get_path, ("stdlib", "purelib", "platlib"))
_NOT_THEIRS = tuple(f"{folder}{os.sep}" for folder in _LIBRARIES)
_COLOURS = re.compile(r"\x1b\[[\d;]*m")


class Mistake(InputError):
    """Its message says where in the user's code it is."""


def _is_theirs(file: str) -> bool:
    return not file.startswith((*_NOT_THEIRS, "<frozen")) and not file.endswith(".pyx")


def _told(file: str, line: int, cause: str) -> Mistake:
    linecache.checkcache(file)
    source = linecache.getline(file, line).strip()
    return Mistake(f"{file}, line {line}: {cause}" + f"\n    {source}" * bool(source))


def mistake_in(function: Callable[..., Any], cause: str, at_first_line: bool = False) -> Mistake:
    """A fault in what a function gives is placed at its last line."""
    code = getattr(getattr(function, "py_func", function), "__code__", None)
    if code is None or not _is_theirs(code.co_filename):
        return Mistake(cause)
    last = max(line or 0 for _, _, line in code.co_lines())
    return _told(code.co_filename, code.co_firstlineno if at_first_line else last, cause)


def first_line_with(pattern: str, files: Iterable[Path], cause: str) -> Mistake:
    """A fault that no error has placed, at the first line that looks like its cause."""
    for file in map(str, files):
        linecache.checkcache(file)
        for number, line in enumerate(linecache.getlines(file), 1):
            if re.search(pattern, line.partition("#")[0]):
                return _told(file, number, cause)
    return Mistake(cause)


def _cause(error: BaseException) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, AttributeError) and isinstance(error.obj, Parameters):
        return f"there is no parameter '{error.name}'; {error.obj.suggestion_for(str(error.name))} (or add it to the defaults)"
    words = f"{type(error).__name__}: {str(error).strip()[:400]}"
    if isinstance(error, AttributeError) and error.name and error.obj is not None:
        suggestion = did_you_mean(error.name, [name for name in dir(error.obj) if not name.startswith("_")])
        return f"{words}; {suggestion}" if len(suggestion) < 150 else words
    if isinstance(error, NameError):
        return f"{words}; check its spelling, or import it"
    if "broadcast" in words:
        return f"{words}; look for an axis too many or too few. A number for each particle meets vectors as x[:, None]"
    if "only integers, slices" in words:
        return "IndexError: this cannot be an index; in a pair model choose by where(condition, a, b), or make a trait"
    if "truth value of an array" in words:
        return f"{words.partition('.')[0]}; in place of `if`, use np.where(condition, a, b)"
    return words


def _from_numba(error: NumbaError) -> Mistake | None:
    """numba's report runs to hundreds of lines. The first cause and the first place in the user's code suffice."""
    text = _COLOURS.sub("", str(error))
    places = [(file, int(line)) for file, line in re.findall(r'File "(.+?)", line (\d+)', text) if _is_theirs(file)]
    lines = [line.strip() for line in text.splitlines() if line.strip() and not line.startswith("Failed in")]
    cause = " ".join(lines[: 2 if lines[0].endswith(":") else 1])
    return _told(*places[0], f"numba cannot compile this: {cause[:300]}") if places else None


def _from_missing_field(error: KeyError) -> Mistake | None:
    """For `p.nosie` numba raises a bare KeyError. Only its own frames know which line it was reading."""
    variables = [frame.f_locals for frame, _ in traceback.walk_tb(error.__traceback__)]
    places = [each["constraint"].loc for each in variables if hasattr(each.get("constraint"), "loc")]
    fields = getattr(variables[-1].get("self"), "fields", None)
    if not (places and fields):
        return None
    return _told(places[-1].filename, places[-1].line, f"there is no {error}; {did_you_mean(error.args[0], fields)}")


def explained(error: BaseException, function: Callable[..., Any] | None = None) -> BaseException:
    """The error as a `Mistake`, if it arose in the user's code or from what their `function` gave."""
    if isinstance(error, Mistake):
        return error
    if isinstance(error, SyntaxError) and error.filename and error.lineno:
        return _told(error.filename, error.lineno, f"{type(error).__name__}: {error.msg}")
    if isinstance(error, NumbaError) and (told := _from_numba(error)):
        return told
    if isinstance(error, KeyError) and (told := _from_missing_field(error)):
        return told
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if _is_theirs(frame.filename)]
    if frames:
        return _told(frames[-1].filename, frames[-1].lineno or 0, _cause(error))
    return mistake_in(function, _cause(error)) if function else error


@contextmanager
def explaining(function: Callable[..., Any] | None = None) -> Iterator[None]:
    """Run a user's code."""
    try:
        yield
    except (Exception, SystemExit) as error:
        if (told := explained(error, function)) is error:
            raise
        raise told from error
