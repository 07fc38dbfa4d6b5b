"""A mistake in a user's code, told in a few lines that name their file and line."""

import linecache
import re
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from numba.core.errors import NumbaError

from flocksweep.engine.parameters import Parameters
from flocksweep.models.custom.reads import is_library
from flocksweep.support.errors import InputError, did_you_mean

_COLOURS = re.compile(r"\x1b\[[\d;]*m")
_PLACED = re.compile(r"(?P<file>.+?), line (?P<rest>\d+: .*?)(\n    [^\n]*)?", re.DOTALL)


class Mistake(InputError):
    """An error in a user's code. Its message says where."""


def mistake_at(file: str, line: int, cause: str) -> Mistake:
    """Make the error for a known line, which it quotes."""
    linecache.checkcache(file)
    source = linecache.getline(file, line).strip()
    quoted = f"\n    {source}" if source else ""
    return Mistake(f"{file}, line {line}: {cause}{quoted}")


def mistake_in(function: Callable[..., Any], cause: str, at_first_line: bool = False) -> Mistake:
    """Make the error for a fault in what a function gives. It is placed at the function's last line."""
    code = getattr(getattr(function, "py_func", function), "__code__", None)
    if code is None or is_library(code.co_filename):
        return Mistake(cause)
    last_line = max(line or 0 for _, _, line in code.co_lines())
    return mistake_at(code.co_filename, code.co_firstlineno if at_first_line else last_line, cause)


def mistake_here(cause: str) -> Mistake:
    """Make the error for the line of the user's that is running now."""
    for frame, line in traceback.walk_stack(sys._getframe()):
        if not is_library(frame.f_code.co_filename):
            return mistake_at(frame.f_code.co_filename, line, cause)
    return Mistake(cause)


def as_note(error: BaseException) -> str:
    """Tell an error in one line for a table: the file's name without its folder, the line, and the cause."""
    if not isinstance(error, InputError):
        frame = traceback.extract_tb(error.__traceback__)[-1]
        error = Mistake(f"{frame.filename}, line {frame.lineno}: {_cause(error)}")
    placed = _PLACED.fullmatch(str(error))
    text = f"{Path(placed['file']).name}, line {placed['rest']}" if placed else str(error)
    return " ".join(text.split())


def _cause(error: BaseException) -> str:
    """The error in words, with advice for the usual slips."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, AttributeError) and isinstance(error.obj, Parameters):
        suggestion = error.obj.suggestion_for(str(error.name))
        return f"there is no parameter '{error.name}'; {suggestion} (or add it to the defaults)"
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
    places = [(file, int(line)) for file, line in re.findall(r'File "(.+?)", line (\d+)', text) if not is_library(file)]
    if not places:
        return None
    lines = [line.strip() for line in text.splitlines() if line.strip() and not line.startswith("Failed in")]
    cause = " ".join(lines[:2]) if lines[0].endswith(":") else lines[0]
    return mistake_at(*places[0], f"numba cannot compile this: {cause[:300]}")


def _from_missing_field(error: KeyError) -> Mistake | None:
    """For `p.nosie` numba raises a bare KeyError. Only its own frames know which line it was reading."""
    variables = [frame.f_locals for frame, _ in traceback.walk_tb(error.__traceback__)]
    places = [each["constraint"].loc for each in variables if hasattr(each.get("constraint"), "loc")]
    if not places or not (fields := getattr(variables[-1].get("self"), "fields", None)):
        return None
    cause = f"there is no {error}; {did_you_mean(error.args[0], fields)}"
    return mistake_at(places[-1].filename, places[-1].line, cause)


def explained(error: BaseException, function: Callable[..., Any] | None = None) -> BaseException:
    """Give the error as a `Mistake`, if it arose in the user's code or from what their `function` gave."""
    if isinstance(error, Mistake | MemoryError):
        return error
    if isinstance(error, SyntaxError) and error.filename and error.lineno:
        return mistake_at(error.filename, error.lineno, f"{type(error).__name__}: {error.msg}")
    if isinstance(error, NumbaError) and (mistake := _from_numba(error)):
        return mistake
    if isinstance(error, KeyError) and (mistake := _from_missing_field(error)):
        return mistake
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if not is_library(frame.filename)]
    if frames:
        return mistake_at(frames[-1].filename, frames[-1].lineno or 0, _cause(error))
    return mistake_in(function, _cause(error)) if function else error


@contextmanager
def explaining(function: Callable[..., Any] | None = None) -> Iterator[None]:
    """Run a user's code within this, so that its errors become `Mistake`s."""
    try:
        yield
    except (Exception, SystemExit) as error:
        mistake = explained(error, function)
        if mistake is error:
            raise
        raise mistake from error
