"""Observing which files a user's code reads.

Python tells an audit hook of every file that it opens. While `recording` is on, each file outside the installed
libraries is noted with a hash of its contents, so that a later change of it can be seen.
"""

import glob
import hashlib
import importlib.util
import os
import site
import sys
import sysconfig
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from types import FrameType
from typing import Any, NamedTuple

from flocksweep.support.errors import InputError
from flocksweep.support.files import cache_home
from flocksweep.support.hashing import PACKAGE, digest, source_digest
from flocksweep.support.text import read_bytes, read_text

MISSING = "missing"  # in place of the hash of a file that could not be read
CHANGING = "changing"  # in place of the hash of a file that was read in two versions
_LISTING = "listing "  # begins the hash of the names that match a pattern
_POSIX_FOLDERS = ("/dev", "/etc", "/proc", "/sys", "/usr/lib", "/usr/share", "/System/Library", "/Library/Fonts")
_CACHE_ENDINGS = (".nbc", ".nbi")  # numba's
_SHOWS_SOURCE = ("linecache", "tokenize")  # these modules read source only to quote it in messages
_LISTS_FOLDERS = ("glob", "os", "pathlib")
_CLOCK_GRAIN = 2.0  # seconds; an edit this soon after another may leave a file's times unchanged


def source_of(file: Path) -> str:
    """Decode a Python file as Python would, or else as any other text, since some editors save UTF-16."""
    data = read_bytes(file)
    if b"\0" not in data:
        with suppress(SyntaxError, UnicodeDecodeError):
            return importlib.util.decode_source(data)
    return read_text(file)


def _system_folders() -> list[str | Path]:
    if sys.platform == "win32":  # where /dev would mean C:\dev, a usual place for one's own projects
        return [os.environ.get("SYSTEMROOT", "C:/Windows"), Path(sys.base_prefix, "DLLs")]
    return list(_POSIX_FOLDERS)


@cache
def _library_folders() -> tuple[str, ...]:
    folders: list[str | Path] = [PACKAGE, *_system_folders(), site.getusersitepackages()]
    folders += [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += [cache_home() / name for name in ("flocksweep", "fontconfig", "matplotlib")]
    folders += [Path(sys.prefix, "share"), Path(sys.base_prefix, "share")]
    forms = {form(folder) for folder in folders for form in (os.path.abspath, os.path.realpath)}
    return tuple(f"{os.path.normcase(folder)}{os.sep}" for folder in forms)


def is_library(file: str | Path) -> bool:
    """Tell whether a file belongs to Python, the system, flocksweep or an installed library, and not to the user."""
    name = os.path.normcase(file)
    if name.startswith((*_library_folders(), "<frozen")) or name.endswith(".pyx"):
        return True
    return f"{os.sep}site-packages{os.sep}" in name or f"{os.sep}dist-packages{os.sep}" in name


# Hashes of files


class Hashes(NamedTuple):
    """Two hashes of a file. They differ only for Python source, whose `meaning` leaves out comments and layout."""

    exact: str
    meaning: str


_KNOWN: dict[Path, tuple[tuple[int, ...], Hashes]] = {}
_hook_state = threading.local()


@contextmanager
def unobserved() -> Iterator[None]:
    """Within this, what this thread opens is flocksweep's own business and is not noted."""
    before = getattr(_hook_state, "is_paused", False)
    _hook_state.is_paused = True
    try:
        yield
    finally:
        _hook_state.is_paused = before


def file_hashes(file: Path) -> Hashes:
    """Hash a file as it is now. A file whose size and times show no change is not read again."""
    try:
        status = file.stat()
        stamp = status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
        if file in _KNOWN and _KNOWN[file][0] == stamp:
            return _KNOWN[file][1]
        is_settled = time.time() - max(status.st_mtime, status.st_ctime) > _CLOCK_GRAIN
        with unobserved():
            with file.open("rb") as contents:
                exact = meaning = hashlib.file_digest(contents, "sha256").hexdigest()[:16]
            if file.suffix == ".py":
                with suppress(InputError):
                    meaning = source_digest(source_of(file))
    except OSError:
        return Hashes(MISSING, MISSING)
    if is_settled:
        _KNOWN[file] = stamp, Hashes(exact, meaning)
    return Hashes(exact, meaning)


def _listing_hashes(pattern: Path) -> Hashes:
    with unobserved():
        matches = glob.glob(str(pattern), recursive=True)  # noqa: PTH207
    names = sorted(Path(match).name for match in matches if "__pycache__" not in match)
    return Hashes(_LISTING + digest(names), _LISTING + digest(names))


def _is_listing(recorded: str) -> bool:
    """Tell whether this hash is of the names in a folder, and not of a file."""
    return recorded.startswith(_LISTING)


def _present_hashes(path: Path, recorded: str) -> Hashes:
    """Hash, as it is now, the file or the listing that the `recorded` hash was taken of."""
    return _listing_hashes(path) if _is_listing(recorded) else file_hashes(path)


def changed_since(files_read: Mapping[str, str], folder: Path | None = None) -> list[str]:
    """List the files whose meaning is no longer what was read. Their paths lead from `folder`."""
    start = folder.resolve() if folder else Path()
    paths = {name: Path(os.path.normpath(start / name)) for name in files_read}
    return [name for name, old in files_read.items() if _present_hashes(paths[name], old).meaning != old]


def merge_reads(known: dict[str, str], more: Mapping[str, str]) -> list[str]:
    """Add `more` hashes to the `known` ones, and return the files that were read in two versions."""
    conflicts = []
    for name, version in more.items():
        earlier = known.setdefault(name, version)
        # Listings are let off, since a folder may fill with logs and results while runs are made.
        if version == CHANGING or (earlier != version and not _is_listing(version)):
            conflicts.append(name)
    return conflicts


# Recording


class Reads:
    """The files that some code has read, each with its hashes at that time. Files that it wrote are no inputs."""

    def __init__(self) -> None:
        self.files: dict[Path, Hashes] = {}
        self.began = time.time()
        self.starts_programs = False
        self._written: set[Path] = set()

    def note_read(self, file: Path) -> None:
        """Note that the code is about to read this file."""
        if file in self._written or (file.exists() and not file.is_file()):
            return
        if self.starts_programs and file.exists() and file.stat().st_mtime > self.began:
            return  # probably the output of a program that the code started
        hashes = file_hashes(file)
        if self.files.setdefault(file, hashes).meaning != hashes.meaning:
            self.files[file] = Hashes(CHANGING, CHANGING)

    def note_listing(self, pattern: Path) -> None:
        """Note that the code is about to list the files that match this pattern."""
        if pattern not in self.files:
            self.files[pattern] = _listing_hashes(pattern)

    def note_written(self, file: Path) -> None:
        """Note that the code writes this file."""
        self._written.add(file)
        self.files.pop(file, None)

    def changed(self) -> list[Path]:
        """List the files that are no longer, letter by letter, what was read."""
        return [path for path, old in self.files.items() if _present_hashes(path, old.exact).exact != old.exact]


_RECORDING: list[Reads] = []


@cache
def _install_hook() -> None:
    """A hook cannot be removed, so it is installed only once a user's code is run."""
    sys.addaudithook(_on_event)


@contextmanager
def recording(*records: Reads) -> Iterator[None]:
    """Within this, every file that is read is noted in each of these records."""
    _install_hook()
    _RECORDING.extend(records)
    try:
        yield
    finally:
        for record in records:
            _RECORDING.remove(record)


def _user_path(given: Any) -> Path | None:
    """The absolute path, if this names a file of the user's. Links are kept, so that a redirected one is seen."""
    if not isinstance(given, str | bytes | os.PathLike):
        return None
    path = Path(os.fsdecode(given)).absolute()
    if ".." in path.parts:
        path = path.resolve()
    if path.parent.name == "__pycache__":
        # Python reads a module's cached bytecode in place of its source. Anything else here is a cache too.
        return _user_path(importlib.util.source_from_cache(path)) if path.suffix == ".pyc" else None
    if is_library(path) or path.suffix in _CACHE_ENDINGS:
        return None
    return path


def _package_of(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__")).partition(".")[0]


def _is_listed_by_user(frame: FrameType | None, through: tuple[str, ...]) -> bool:
    """Python and libraries list folders for their own ends, as when they look for modules. That does not count."""
    while frame and _package_of(frame) in through:
        if frame.f_code.co_name.startswith(("_select", "select_", "_iterate_dir")):
            return False  # a step of `Path.glob`, whose pattern is noted already
        frame = frame.f_back
    return frame is not None and not is_library(frame.f_code.co_filename)


def _on_open(record: Reads, arguments: tuple[Any, ...], caller: FrameType) -> None:
    path, flags = _user_path(arguments[0]), arguments[2]
    if path is None or _package_of(caller) in _SHOWS_SOURCE:
        return
    if flags & (os.O_WRONLY | os.O_CREAT):
        record.note_written(path)
    else:
        record.note_read(path)


def _on_rename(record: Reads, arguments: tuple[Any, ...], caller: FrameType) -> None:
    if _package_of(caller) not in ("importlib", "_frozen_importlib_external") and (path := _user_path(arguments[1])):
        record.note_written(path)


def _on_load(record: Reads, arguments: tuple[Any, ...], caller: FrameType) -> None:
    if (path := _user_path(arguments[0])) and path.is_file():
        record.note_read(path)


def _on_program(record: Reads, arguments: tuple[Any, ...], caller: FrameType) -> None:
    """The files on a program's command line count as read."""
    command = arguments[1] if len(arguments) > 1 else arguments[0]
    for part in command if isinstance(command, list | tuple) else [command]:
        text = os.fsdecode(part)  # on Windows the whole command, with double quotes round a path that has spaces
        for word in {text, *text.split(), *text.split('"')[1::2]} - {sys.executable}:
            record.starts_programs = True
            _on_load(record, (word,), caller)


def _on_listdir(record: Reads, arguments: tuple[Any, ...], caller: FrameType) -> None:
    if (folder := _user_path(arguments[0] or ".")) and _is_listed_by_user(caller, ("os", "pathlib")):
        record.note_listing(Path(glob.escape(str(folder)), "*"))


def _on_glob(record: Reads, arguments: tuple[Any, ...], caller: FrameType) -> None:
    """The arguments are the pattern, whether it is recursive, and the folder to start from."""
    if (pattern := _user_path(Path(arguments[2] or ".", arguments[0]))) and _is_listed_by_user(caller, _LISTS_FOLDERS):
        record.note_listing(pattern)


def _on_path_glob(record: Reads, arguments: tuple[Any, ...], caller: FrameType) -> None:
    _on_glob(record, (arguments[1], True, glob.escape(str(arguments[0]))), caller)


def _on_path_rglob(record: Reads, arguments: tuple[Any, ...], caller: FrameType) -> None:
    _on_path_glob(record, (arguments[0], f"**/{arguments[1]}"), caller)


_HANDLERS = {
    "open": _on_open,
    "os.rename": _on_rename,
    "ctypes.dlopen": _on_load,
    "sqlite3.connect": _on_load,
    "subprocess.Popen": _on_program,
    "os.system": _on_program,
    "os.listdir": _on_listdir,
    "os.scandir": _on_listdir,
    "glob.glob/2": _on_glob,
    "pathlib.Path.glob": _on_path_glob,
    "pathlib.Path.rglob": _on_path_rglob,
}


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if not _RECORDING or event not in _HANDLERS or getattr(_hook_state, "is_paused", False):
        return
    caller = sys._getframe(1)
    # An error here would be raised in the user's code, which is about to meet the bad path by itself.
    with unobserved(), suppress(OSError, ValueError, TypeError):
        for record in set(_RECORDING):
            _HANDLERS[event](record, arguments, caller)
