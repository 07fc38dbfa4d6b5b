"""The errors and warnings that users are meant to see."""

import math
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches


class InputError(ValueError):
    """Something a user supplied is wrong. The message says where and why; it is shown without a traceback."""


class TooLittleWarning(RuntimeWarning):
    """A statistic has too little behind it, and is NaN. The message says why."""


_REASONS: ContextVar[list[str] | None] = ContextVar("reasons", default=None)


def too_little(reason: str) -> float:
    if (gathered := _REASONS.get()) is None:
        warnings.warn(reason, TooLittleWarning, stacklevel=3)
    else:
        gathered.append(reason)
    return math.nan


@contextmanager
def gathering_reasons() -> Iterator[list[str]]:
    """Within this, and on this thread, the reasons go into a list in place of warnings."""
    token = _REASONS.set(reasons := list[str]())
    try:
        yield reasons
    finally:
        _REASONS.reset(token)


def did_you_mean(word: object, known: Iterable[str]) -> str:
    """Suggest the known word nearest to a misspelt one, or else list them all."""
    known = list(known)
    if close := get_close_matches(str(word).lower(), known, n=1):
        return f"did you mean '{close[0]}'?"
    return f"choose from {', '.join(known) or '(none)'}"


def listed(words: Sequence[str], most: int = 8) -> str:
    """All the words, or the first few, the last, and their number."""
    if len(words) <= most:
        return ", ".join(words)
    return f"{', '.join(words[: most // 2])}, ..., {words[-1]} ({len(words):,} in all)"
