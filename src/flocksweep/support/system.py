"""What differs between operating systems: how a command is quoted and started, and how text is encoded."""

import codecs
import io
import locale
import os
import re
import shlex
import signal
import sys
from collections.abc import Iterable, Mapping
from typing import NoReturn

from flocksweep.support.errors import InputError

_PLAIN_ON_WINDOWS = re.compile(r"[\w.:=+\\/-]+")
_RESERVED_ON_WINDOWS = re.compile(r"(aux|com[1-9]|con|lpt[1-9]|nul|prn)(\..*)?|.*\.", re.IGNORECASE)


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


def end_in(command: list[str], environment: Mapping[str, str]) -> NoReturn:
    """Run a program in place of this one, so that Ctrl-C reaches it and its exit code is ours."""
    if sys.platform != "win32":
        os.execve(command[0], command, environment)
    # On Windows execve would end at once, with exit code 0, and leave the program running.
    import subprocess

    signal.signal(signal.SIGINT, lambda *_: None)  # the console sends Ctrl-C to both processes
    sys.exit(subprocess.run(command, env=environment).returncode)


def check_file_names(names: Iterable[object]) -> None:
    """Refuse a name that a file cannot have here, or that Snakemake could not write to its lock files."""
    encoding = locale.getpreferredencoding(False)
    for name in map(str, names):
        if sys.platform == "win32" and _RESERVED_ON_WINDOWS.fullmatch(name):
            raise InputError(f"Windows lets no file be called '{name}'; rename that study or figure")
        try:
            name.encode(encoding)
        except UnicodeEncodeError:
            raise InputError(
                f"Snakemake cannot write the name {name} in this system's encoding, {encoding}; "
                "start the workflow with `flocksweep run`, or set the environment variable PYTHONUTF8 to 1"
            ) from None


def write_any_character(*streams: object) -> None:
    """Make these streams, or else the standard output and errors, able to take any character, such as η.

    On Windows a file or a pipe gets a legacy code page, so it is changed to UTF-8. A terminal keeps its own encoding.
    """
    for stream in streams or (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and codecs.lookup(stream.encoding).name != "utf-8":
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
