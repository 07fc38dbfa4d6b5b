"""Short hashes of data and of source code, and the files of this package that a module imports."""

import ast
import hashlib
import json
import re
import sys
import warnings
from collections.abc import Iterable
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(
    r"^(?P<indent>[ \t]*)(?:from|import) (?P<module>flocksweep[\w.]*)(?: import (?P<names>\([^)]*\)|.*))?", re.MULTILINE
)


def digest(*values: object) -> str:
    """Hash JSON-like values. The order of keys does not matter."""
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:16]


def bytes_digest(data: bytes) -> str:
    """Hash bytes."""
    return hashlib.sha256(data).hexdigest()[:16]


def _is_docstring(statement: object) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)


def source_digest(source: str) -> str:
    """Hash Python source without its comments, docstrings and formatting."""
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return bytes_digest(source.encode(errors="replace"))
    if "__doc__" not in source:  # code that reads its own docstrings depends on them
        for node in ast.walk(tree):
            if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef | ast.AsyncFunctionDef):
                node.body = [statement for statement in node.body if not _is_docstring(statement)]
    return bytes_digest(ast.unparse(tree).encode(errors="replace"))


def imported_modules(source: str, nested: bool = True) -> list[str]:
    """List the names of flocksweep that this source imports. With `nested`, those imported in functions count too."""
    found = []
    for match in _IMPORT.finditer(source):
        if nested or not match["indent"]:
            found.append(match["module"])
            found += [f"{match['module']}.{name}" for name in re.findall(r"\w+", match["names"] or "")]
    return found


@cache
def _package_file(module: str) -> Path | None:
    if not module.startswith("flocksweep."):
        return None
    stem = PACKAGE.joinpath(*module.split(".")[1:])
    for file in (stem.with_suffix(".py"), stem / "__init__.py"):
        if file.is_file():
            return file
    return None


@cache
def package_source(file: Path) -> str:
    """Give the text of a file of this package, as it was when this process first read it."""
    return file.read_text(encoding="utf-8")


@cache
def package_source_digest(file: Path) -> str:
    """Give `source_digest` of a file of this package."""
    return source_digest(package_source(file))


def package_files(modules: Iterable[str], nested: bool = True) -> list[Path]:
    """List the files of these modules, and of every flocksweep module that they import. Nothing is imported."""
    found: set[Path] = set()
    waiting = list(modules)
    while waiting:
        module = waiting.pop()
        file = _package_file(module)
        if file is None or file in found:
            continue
        found.add(file)
        # A trajectory draws itself by an import inside a method, and drawing changes no number.
        follows_nested = nested and not module.startswith("flocksweep.trajectory")
        waiting += imported_modules(package_source(file), follows_nested)
    return sorted(found)


@cache
def code_digest(*modules: str) -> str:
    """Hash, letter by letter, the source that a kernel in these modules can be compiled from."""
    sources, ours = [], list(modules)
    for module in modules:
        file = getattr(sys.modules.get(module), "__file__", None)
        if module.partition(".")[0] != "flocksweep" and file and Path(file).is_file():
            sources.append(Path(file).read_text(encoding="utf-8", errors="replace"))
            ours += imported_modules(sources[-1], nested=False)
    # Compiled code cannot see what a function imports.
    sources += [package_source(file) for file in package_files(ours, nested=False)]
    return digest(sources)
