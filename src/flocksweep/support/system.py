"""What differs between operating systems: how a command is quoted, and how output is encoded."""

import codecs
import io
import re
import shlex
import sys
from collections.abc import Iterable

_PLAIN_ON_WINDOWS = re.compile(r"[\w.:=+\\/-]+")


def quoted(word: object) -> str:
    """Quote one word of a command for this system's shell, if it needs that. cmd.exe knows only double quotes."""
    text = str(word)
    if sys.platform != "win32":
        return shlex.quote(text)
    if _PLAIN_ON_WINDOWS.fullmatch(text):
        return text
    # subprocess.list2cmdline would leave & and ^ unquoted. Backslashes are special only before a double quote.
    escaped = re.sub(r'(\\*)("|\Z)', lambda match: 2 * match[1] + ('\\"' if match[2] else ""), text)
    return f'"{escaped}"'


def command_line(words: Iterable[object]) -> str:
    """Join the words of a command for this system's shell."""
    return " ".join(map(quoted, words))


def write_any_character(*streams: object) -> None:
    """Make these streams, or else the standard output and errors, able to take any character, such as η.

    On Windows a file or a pipe gets a legacy code page, so it is changed to UTF-8. A terminal keeps its own encoding.
    """
    for stream in streams or (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and codecs.lookup(stream.encoding).name != "utf-8":
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
