"""The stored form of every table: Parquet with checksums, written whole or not at all, and saying where it is from."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from flocksweep.errors import InputError
from flocksweep.files import replacing
from flocksweep.study.study import Study

FORMAT_VERSION = 1
_KEY = b"flocksweep"


def provenance(name: str, study: Study, seed: int) -> dict[str, Any]:
    resolved = study.model_dump(mode="json", exclude={"about", "threads", "figures"})
    return {"name": name, "study": resolved, "parameters": study.fixed_parameters, "seed": seed}


@contextmanager
def writing(path: Path, schema: pa.Schema, about: dict[str, Any]) -> Iterator[pq.ParquetWriter]:
    stamped = {"format_version": FORMAT_VERSION, "package_version": version("flocksweep"), **about}
    schema = schema.with_metadata({_KEY: json.dumps(stamped, sort_keys=True)})
    with (
        replacing(path) as partial,
        partial.open("wb") as file,
        pq.ParquetWriter(file, schema, compression="zstd", write_page_checksum=True) as writer,
    ):
        yield writer


def write_table(path: Path, table: pa.Table, about: dict[str, Any]) -> None:
    with writing(path, table.schema, about) as writer:
        writer.write_table(table)


@contextmanager
def reading(path: Path) -> Iterator[pq.ParquetFile]:
    try:
        with path.open("rb") as file:
            stored = pq.ParquetFile(file, page_checksum_verification=True)
            found = json.loads((stored.schema_arrow.metadata or {})[_KEY])["format_version"]
            if found > FORMAT_VERSION:
                raise InputError(f"{path} has format {found}, from a later flocksweep; upgrade to read it")
            yield stored
    except FileNotFoundError:
        raise InputError(f"{path} is missing; run the workflow to make it") from None
    except (OSError, KeyError, pa.ArrowException) as error:
        raise InputError(f"{path} is damaged ({error}); delete it and run the workflow again") from None


def read_table(path: Path, columns: Sequence[str] | None = None) -> pa.Table:
    with reading(path) as stored:
        return stored.read(columns, use_threads=False)


def read_provenance(path: Path) -> dict[str, Any]:
    with reading(path) as stored:
        return json.loads(stored.schema_arrow.metadata[_KEY])
