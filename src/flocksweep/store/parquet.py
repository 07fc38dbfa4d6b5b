"""The stored form of every table: Parquet with checksums, written whole or not at all, and saying where it is from."""

import json
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path, PureWindowsPath
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from flocksweep.models.custom.files import with_paths
from flocksweep.study.study import Study
from flocksweep.support.errors import InputError
from flocksweep.support.files import replacing

FORMAT_VERSION = 3
_KEY = b"flocksweep"
_AS_IT_IS: dict[str, Any] = {"compression": "none", "use_dictionary": False, "write_statistics": False}
_OF_THE_FILE = ("format_version", "package_version", "code", "mixed_code")


def as_stored(study: Study) -> dict[str, Any]:
    """Give the keys of a study that bear on its tables."""
    return study.model_dump(mode="json", exclude={"about", "threads", "figures", "particle_style"})


def as_seen_from(study: Study, folder: Path) -> dict[str, Any]:
    """Give the stored keys with paths that lead from `folder`, which stay the same when the project moves."""
    return with_paths(as_stored(study), lambda file: relative_path(file, folder))


def provenance(name: str, study: Study, seed: int) -> dict[str, Any]:
    """Give the metadata that says which study a table is of."""
    return {"name": name, "study": as_stored(study), "parameters": study.fixed_parameters, "seed": seed}


def _about_with_paths(about: dict[str, Any], change: Callable[[Path], str]) -> dict[str, Any]:
    if "studies" in about:
        return about | {"studies": {name: _about_with_paths(each, change) for name, each in about["studies"].items()}}
    if "study" in about:
        return about | {"study": with_paths(about["study"], change)}
    return about


def relative_path(file: Path, folder: Path) -> str:
    """Give the path from a folder to a file. On Windows a file on another drive keeps its absolute path."""
    start = folder.resolve()
    return Path(os.path.relpath(file, start) if file.drive == start.drive else file).as_posix()


def _found(file: Path, folder: Path) -> str:
    """Format 1 stored whole paths, and results can be moved alone, so the path's end is also looked for nearby."""
    stated = (folder / file).resolve()
    parts = PureWindowsPath(file).parts  # which takes either slash
    ends = [Path(*parts[start:]) for start in range(1, len(parts))]
    nearby = (above / end for end in ends for above in (*folder.resolve().parents[:3], Path.cwd()))
    for candidate in (stated, *nearby):
        if candidate.is_file():
            return str(candidate.resolve())
    return str(stated)


@contextmanager
def writing(
    path: Path, schema: pa.Schema, about: dict[str, Any], is_compressed: bool = False
) -> Iterator[pq.ParquetWriter]:
    """Write a table piece by piece, with `about` as its metadata. It takes its place only once it is whole.

    If the data `is_compressed` already, Parquet stores it as it is.
    """
    options = _AS_IT_IS if is_compressed else {"compression": "zstd"}
    about = _about_with_paths(about, lambda file: relative_path(file, path.parent))
    stamped = about | {"format_version": FORMAT_VERSION, "package_version": version("flocksweep")}
    schema = schema.with_metadata({_KEY: json.dumps(stamped, sort_keys=True)})
    with (
        replacing(path) as partial,
        partial.open("wb") as file,
        pq.ParquetWriter(file, schema, write_page_checksum=True, **options) as writer,
    ):
        yield writer


def write_table(path: Path, table: pa.Table, about: dict[str, Any]) -> None:
    """Write a table, with `about` as its metadata."""
    with writing(path, table.schema, about) as writer:
        writer.write_table(table)


def check_format(path: Path, found: int) -> None:
    """Refuse a file that a later release wrote."""
    if found > FORMAT_VERSION:
        raise InputError(f"{path} has format {found}, from a later flocksweep; upgrade to read it")


def _damaged(path: Path, error: Exception) -> InputError:
    cause = " ".join("".join(each if each.isprintable() else " " for each in str(error)[:120]).split())
    return InputError(f"{path} is damaged ({cause}); delete it and run the workflow again")


def _opened(path: Path, file: Any) -> pq.ParquetFile:
    try:
        stored = pq.ParquetFile(file, pre_buffer=False, page_checksum_verification=True)
        found = int(json.loads((stored.schema_arrow.metadata or {})[_KEY])["format_version"])
    except (ValueError, TypeError) as error:  # the footer has no checksum
        raise _damaged(path, error) from None
    check_format(path, found)
    return stored


@contextmanager
def reading(path: Path) -> Iterator[pq.ParquetFile]:
    """Open a table. A missing or damaged file gives an `InputError`."""
    try:
        with path.open("rb") as file:
            yield _opened(path, file)
    except FileNotFoundError:
        raise InputError(f"{path} is missing; run the workflow to make it") from None
    except (OSError, KeyError, UnicodeError, pa.ArrowException) as error:
        raise _damaged(path, error) from None


def read_table(path: Path, columns: Sequence[str] | None = None) -> pa.Table:
    """Read a table, or some of its columns."""
    with reading(path) as stored:
        return stored.read(columns, use_threads=False)


def read_raw_metadata(path: Path) -> dict[str, Any]:
    """Read a table's metadata as it is stored."""
    with reading(path) as stored:
        return json.loads(stored.schema_arrow.metadata[_KEY])


def read_metadata(path: Path) -> dict[str, Any]:
    """Read a table's metadata, of any format, with absolute paths to the user's files."""
    return _about_with_paths(read_raw_metadata(path), lambda file: _found(file, path.parent))


def read_provenance(path: Path) -> dict[str, Any]:
    """Read which study a table is of, whenever and by whatever code it was written."""
    return {key: value for key, value in read_metadata(path).items() if key not in _OF_THE_FILE}
