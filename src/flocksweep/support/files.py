"""Writing files so that no reader ever meets half of one."""

import errno
import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from uuid import uuid4

from flocksweep.errors import InputError

_NO_ROOM = errno.ENOSPC, errno.EDQUOT, errno.EFBIG


def _hidden_beside(path: Path) -> Path:
    """Its name does not hold the path's, which may be as long as names can be."""
    return path.with_name(f".{uuid4().hex[:12]}.partial")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a hidden path to write to, which takes the place of `path` once it is whole."""
    partial = _hidden_beside(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        with partial.open("r+b") as written:  # Windows syncs only what is open for writing
            os.fsync(written.fileno())
        partial.replace(path)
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
        partial.replace(path)
    finally:
        shutil.rmtree(partial, ignore_errors=True)


def write_json(path: Path, value: Any) -> None:
    with replacing(path) as partial:
        partial.write_text(json.dumps(value), encoding="utf-8")
