"""Writing files so that no reader ever meets half of one, and finding folders that can be written."""

import errno
import json
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any
from uuid import uuid4

from flocksweep.support.errors import InputError

_NO_ROOM = errno.ENOSPC, errno.EDQUOT, errno.EFBIG
_WAITS_FOR_A_READER = (0.05, 0.1, 0.2, 0.4, 0.8)  # seconds


def _hidden_beside(path: Path) -> Path:
    """The name does not include the path's own, which may be as long as names can be."""
    return path.with_name(f".{uuid4().hex[:12]}.partial")


def _move_into_place(partial: Path, path: Path) -> None:
    """Windows refuses while any program has either file open. A virus scanner soon lets go, but Excel does not."""
    if sys.platform != "win32":
        partial.replace(path)
        return
    for seconds in _WAITS_FOR_A_READER:
        with suppress(PermissionError):
            partial.replace(path)
            return
        time.sleep(seconds)
    raise InputError(f"cannot replace {path}, since it is read-only or another program has it open; close it there")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a hidden path to write to, which takes the place of `path` once it is whole."""
    partial = _hidden_beside(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        with partial.open("r+b") as written:  # Windows syncs only what is open for writing
            os.fsync(written.fileno())
        _move_into_place(partial, path)
    except OSError as error:
        if error.errno in _NO_ROOM:
            raise InputError(f"cannot write {path}, since the disk is full; free some space and run again") from None
        raise
    finally:
        with suppress(OSError):
            partial.unlink()


@contextmanager
def replacing_folder(path: Path) -> Iterator[Path]:
    """Yield a hidden folder to fill, which takes the place of `path` once it is whole."""
    partial = _hidden_beside(path)
    partial.mkdir(parents=True)
    try:
        yield partial
        shutil.rmtree(path, ignore_errors=True)
        _move_into_place(partial, path)
    finally:
        shutil.rmtree(partial, ignore_errors=True)


def write_json(path: Path, value: Any) -> None:
    """Write a value as JSON, whole or not at all."""
    with replacing(path) as partial:
        partial.write_text(json.dumps(value), encoding="utf-8")


def why_unwritable(folder: Path) -> str | None:
    """Say why a folder could not be made or written, or give None if it could. Nothing is made."""
    nearest = next(filter(os.path.exists, (folder, *folder.absolute().parents)))
    if not nearest.is_dir():
        return f"{nearest} is a file"
    return None if os.access(nearest, os.W_OK | os.X_OK) else f"{nearest} is read-only"


@cache
def cache_home() -> Path:
    """Give the user's cache folder, or a private temporary one if that cannot be written."""
    usual = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache").expanduser()
    with suppress(OSError):
        if not why_unwritable(usual):
            usual.mkdir(parents=True, exist_ok=True)
            return usual
    if not hasattr(os, "getuid"):  # Windows, where each user has a temporary folder of their own
        return Path(tempfile.gettempdir())
    spare = Path(tempfile.gettempdir()) / f"flocksweep-{os.getuid()}"
    spare.mkdir(mode=0o700, exist_ok=True)
    # Compiled code is loaded from here, so a folder that somebody else made will not do.
    return spare if spare.lstat().st_uid == os.getuid() else Path(tempfile.mkdtemp(prefix="flocksweep-"))
