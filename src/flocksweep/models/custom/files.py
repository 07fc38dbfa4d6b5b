"""Importing a user's file with the helpers beside it, afresh whenever any of them has changed."""

import ast
import hashlib
import importlib
import importlib.util
import re
import sys
from collections.abc import Callable, Iterator
from functools import lru_cache
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from flocksweep.models.custom.mistakes import explaining
from flocksweep.support.errors import InputError, did_you_mean
from flocksweep.support.hashing import digest
from flocksweep.support.jit import SOURCE_DIGEST
from flocksweep.support.text import read_bytes, read_text


def source_of(file: Path) -> str:
    """As Python reads it, or else as any other text, since some editors save UTF-16 or a code page."""
    try:
        if b"\0" not in (data := read_bytes(file)):
            return importlib.util.decode_source(data)
    except (SyntaxError, UnicodeDecodeError):
        pass
    return read_text(file)


@lru_cache(maxsize=256)
def _imported(source: str, file: Path, package: str) -> list[str]:
    """Every module that the source may import, and the packages above each."""
    names = []
    with explaining():
        nodes = list(ast.walk(ast.parse(source, file)))
    for node in nodes:
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            above = package.rsplit(".", node.level - 1)[0] if node.level else ""
            names += [".".join(filter(None, (above, node.module, alias.name))) for alias in node.names]
    return sorted({name.rsplit(".", up)[0] for name in names for up in range(name.count(".") + 1)})


def _is_free(name: str, folder: Path) -> bool:
    """Whether a user's file may be imported under this name, without hiding a library."""
    if not name.isidentifier() or name in sys.stdlib_module_names or name == "flocksweep":
        return False
    libraries = [entry for entry in sys.path if entry.endswith("-packages") and Path(entry) != folder]
    return PathFinder.find_spec(name, libraries) is None


def _modules_from(file: Path) -> dict[str, Path]:
    """The file and its helpers by their modules' names, the file first. A package without a file is its folder."""
    found = {file.stem if _is_free(file.stem, file.parent) else f"own_{digest(file.stem)}": file}
    waiting = list(found)
    for name in waiting:
        package = name if found[name].name == "__init__.py" and name != waiting[0] else name.rpartition(".")[0]
        for imported in _imported(source_of(found[name]), found[name], package):
            if imported in found or not _is_free(imported.partition(".")[0], file.parent):
                continue
            stem = file.parent.joinpath(*imported.split("."))
            for place in (stem / "__init__.py", stem.with_suffix(".py"), stem):
                if place.is_dir() if place == stem else place.is_file():
                    found[imported] = place
                    waiting += [imported] * place.is_file()
                    break
    return found


def files_behind(file: Path) -> list[Path]:
    """The file, and the helpers beside it that it imports, directly or not."""
    return [place for place in _modules_from(file).values() if place.is_file()]


class _Loader(SourceFileLoader):
    """It reads no .pyc, which misses an edit of the same length within the same second."""

    version = ""

    def get_code(self, fullname: str) -> CodeType:
        return compile(source_of(Path(self.path)), self.path, "exec", dont_inherit=True)

    def exec_module(self, module: ModuleType) -> None:
        setattr(module, SOURCE_DIGEST, self.version)
        super().exec_module(module)


class _Finder:
    """Finds the modules of the files loaded last, also for an import within a function."""

    def __init__(self) -> None:
        self.places: dict[str, tuple[Path, str]] = {}

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name not in self.places:
            return None
        place, version = self.places[name]
        if place.is_dir():
            spec = ModuleSpec(name, None, is_package=True)
            spec.submodule_search_locations = [str(place)]
            return spec
        loader = _Loader(name, str(place))
        loader.version = version
        return importlib.util.spec_from_file_location(name, place, loader=loader) if place.is_file() else None


_FINDER = _Finder()
_LOADED: dict[Path, tuple[str, ModuleType]] = {}


def _contents(modules: dict[str, Path]) -> Iterator[tuple[str, str]]:
    return ((name, hashlib.sha256(read_bytes(place)).hexdigest()) for name, place in modules.items() if place.is_file())


def load_module(file: Path) -> ModuleType:
    if not file.is_file():
        nearby = sorted(str(other) for other in file.parent.glob("*.py"))
        raise InputError(f"there is no file {file}" + f"; {did_you_mean(file, nearby)}" * bool(nearby))
    file = file.resolve()
    modules = _modules_from(file)
    version = digest(list(_contents(modules)))
    if _FINDER not in sys.meta_path:
        sys.meta_path.insert(0, _FINDER)
    for name, place in modules.items():
        if _FINDER.places.get(name) != (place, version):  # another folder's, or as it was before an edit
            _FINDER.places[name] = place, version
            sys.modules.pop(name, None)
    if file not in _LOADED or _LOADED[file][0] != version:
        with explaining():
            _LOADED[file] = version, importlib.import_module(next(iter(modules)))
    return _LOADED[file][1]


def split_reference(text: str) -> tuple[Path, str] | None:
    """`mine.py:accuracy` as a file and a name, or None if the text is nothing of the kind."""
    file, _, name = text.rpartition(":")
    if text.endswith(".py"):
        raise InputError(f"name a function in the file, as in {Path(text).name}:my_function")
    return (Path(file.strip()), name.strip()) if file.strip().endswith(".py") else None


def with_paths(study: Any, change: Callable[[Path], Path | str]) -> Any:
    """A study's keys, with the path of each file that they name changed."""

    def changed(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(changed, value))
        match = re.fullmatch(r"(.+\.py)(\s*:[^:]*)?", value.strip()) if isinstance(value, str) else None
        return f"{change(Path(match[1]))}{(match[2] or '').replace(' ', '')}" if match else value

    if not isinstance(study, dict):
        return study
    return study | {key: changed(study[key]) for key in ("model", "measures", "start") if key in study}


def load_function(file: Path, name: str) -> Callable[..., Any]:
    module = load_module(file)
    if not callable(function := getattr(module, name, None)):
        defined = [key for key, each in vars(module).items() if getattr(each, "__module__", "") == module.__name__]
        raise InputError(f"{file} has no function '{name}'; {did_you_mean(name, defined)}")
    return function
