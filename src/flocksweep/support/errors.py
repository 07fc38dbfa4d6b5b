"""The errors and warnings that users are meant to see."""

import math
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches


class InputError(ValueError):
    """Something that a user gave is wrong: an argument, a config, a model or a file.

    The message says where and why. The command line shows it without a traceback. It is a `ValueError`.

    Examples
    --------
    >>> import flocksweep as fs
    >>> try:
    ...     fs.simulate("vicsek", {"nois": 0.5})
    ... except fs.InputError as error:
    ...     print(error)
    vicsek.nois: unknown key; did you mean 'noise'?
    """


class TooLittleWarning(RuntimeWarning):
    """A measure is NaN, because the run has too few frames or particles for it. The message says what is missing."""


_REASONS: ContextVar[list[str] | None] = ContextVar("reasons", default=None)


def too_little(reason: str) -> float:
    """Warn that a measure cannot be computed for this reason, and return NaN."""
    gathered = _REASONS.get()
    if gathered is None:
        warnings.warn(reason, TooLittleWarning, stacklevel=3)
    else:
        gathered.append(reason)
    return math.nan


@contextmanager
def gathering_reasons() -> Iterator[list[str]]:
    """Collect the reasons given to `too_little` on this thread in a list, instead of warning."""
    reasons: list[str] = []
    token = _REASONS.set(reasons)
    try:
        yield reasons
    finally:
        _REASONS.reset(token)


def did_you_mean(word: object, known: Iterable[str]) -> str:
    """Suggest the known word that is nearest to a misspelt one, or else list all the known words.

    Parameters
    ----------
    word : object
        What the user typed.
    known : iterable of str
        The words that would have been accepted.

    Returns
    -------
    str
        The end of an error message.

    Examples
    --------
    >>> from flocksweep.support.errors import did_you_mean
    >>> did_you_mean("nois", ["noise", "speed"])
    "did you mean 'noise'?"
    >>> did_you_mean("box", ["noise", "speed"])
    'choose from noise, speed'
    """
    known = list(known)
    close = get_close_matches(str(word).lower(), known, n=1)
    if close:
        return f"did you mean '{close[0]}'?"
    return f"choose from {', '.join(known) or '(none)'}"


def listed(words: Sequence[str], most: int = 8) -> str:
    """Join words with commas. Of more than `most` words, give the first few, the last, and their number."""
    if len(words) <= most:
        return ", ".join(words)
    return f"{', '.join(words[: most // 2])}, ..., {words[-1]} ({len(words):,} in all)"
