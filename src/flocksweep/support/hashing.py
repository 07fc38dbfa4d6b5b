"""Short hashes of data, and of source code letter by letter."""

import hashlib
import json
import re
import sys
from functools import cache
from pathlib import Path

# At the top level only: compiled code cannot see what a function imports.
_IMPORT = re.compile(rb"^(?:from|import) (flocksweep[\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE)


def digest(*values: object) -> str:
    """A hash of JSON-like values that ignores the order of keys."""
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:16]


def _source_file(module: str) -> Path | None:
    if not module.startswith("flocksweep."):
        file = None if module == "flocksweep" else getattr(sys.modules.get(module), "__file__", None)
        return Path(file) if file and Path(file).is_file() else None
    stem = Path(__file__).parents[1].joinpath(*module.split(".")[1:])
    return next((file for file in (stem.with_suffix(".py"), stem / "__init__.py") if file.is_file()), None)


@cache
def _hash_and_imports(module: str) -> tuple[str, list[str]] | None:
    if (file := _source_file(module)) is None:
        return None
    source = file.read_bytes().replace(b"\r\n", b"\n")
    imports = []
    for parent, names in _IMPORT.findall(source):
        imports += [parent.decode(), *(f"{parent.decode()}.{name}" for name in re.findall(r"\w+", names.decode()))]
    return hashlib.sha256(source).hexdigest(), imports


@cache
def code_digest(*modules: str) -> str:
    """A hash of these modules and of every flocksweep module that they import, found without importing any."""
    hashes: dict[str, str] = {}
    waiting = list(modules)
    while waiting:
        module = waiting.pop()
        if module not in hashes and (found := _hash_and_imports(module)):
            hashes[module] = found[0]
            waiting += found[1]
    return digest(hashes)
