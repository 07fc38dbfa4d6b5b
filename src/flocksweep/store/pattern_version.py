"""The version of a user's function that names runs from their rows. Editing it redoes tables, but no run."""

import json
from pathlib import Path
from typing import Any

from flocksweep.models.custom.reads import changed_since
from flocksweep.store.code_version import file_code
from flocksweep.store.layout import Layout
from flocksweep.store.parquet import relative_path
from flocksweep.study.study import Study
from flocksweep.support.files import write_json


def function_code(study: Study, results: Path) -> list[dict[str, str]]:
    """Hash the function's file, what that imports, and the globals that it uses."""
    found = study.pattern_function
    return [file_code(loaded, results) for loaded in found.code.files.values()] if found else []


def files_read_by_function(study: Study, results: Path) -> dict[str, str]:
    """Hash each file that the function has read so far, by its path from the results folder."""
    found = study.pattern_function
    read = found.code.files_read() if found else {}
    return {relative_path(Path(file), results): hashed for file, hashed in read.items()}


def data_version(layout: Layout, name: str) -> int:
    """Count how often the files that a study's function read have changed.

    Which files it reads is known only afterwards, so their hashes cannot be in the version of the job that reads them.
    """
    try:
        record: dict[str, Any] = json.loads(layout.pattern_reads(name).read_bytes())
        has_changed = changed_since(record["files_read"], layout.root)
        return int(record["version"] + 1 if has_changed else record["version"])
    except (OSError, ValueError, KeyError, TypeError):
        return 0


def record_reads(layout: Layout, name: str, study: Study) -> None:
    """Note which files the function read to make a study's tables."""
    if study.pattern_function:
        record = {"version": data_version(layout, name), "files_read": files_read_by_function(study, layout.root)}
        write_json(layout.pattern_reads(name), record)
