"""Loading a user's Python file, afresh whenever anything that it has imported or read has changed."""

import importlib
import importlib.util
import inspect
import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import cached_property
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numba

from flocksweep.engine.model import Model
from flocksweep.models.custom.mistakes import explaining
from flocksweep.models.custom.reads import Reads, is_library, recording, source_of, unobserved
from flocksweep.models.custom.used_values import UsedValues
from flocksweep.support.errors import InputError, did_you_mean
from flocksweep.support.files import cache_home
from flocksweep.support.hashing import digest
from flocksweep.support.jit import SOURCE_DIGEST

# Libraries such as h5py and pyarrow open these in compiled code, which Python cannot observe.
_UNOBSERVED_FORMATS = re.compile(r"[^\"'\n]+\.(?:arrow|feather|h5|hdf5?|jpe?g|nc|parquet|png|tiff?)\b")
_NEVER_RELOADED = ("__main__", "__mp_main__", "flocksweep")


# Importing


@contextmanager
def _numba_cache_in(folder: str | Path) -> Iterator[None]:
    before = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        yield
    finally:
        numba.config.CACHE_DIR = before


class _Loader(SourceFileLoader):
    """Runs a user's module from its source, and with no cache that could hold an older version."""

    def get_code(self, fullname: str) -> CodeType:
        # A .pyc file misses an edit of the same length within the same second.
        return compile(source_of(Path(self.path)), self.path, "exec", dont_inherit=True)

    def exec_module(self, module: ModuleType) -> None:
        # numba's cache misses a change in any other file than the function's own.
        with tempfile.TemporaryDirectory(prefix="flocksweep-") as empty, _numba_cache_in(empty):
            super().exec_module(module)


def _hides_a_library(name: str) -> bool:
    if name in sys.stdlib_module_names or name == "flocksweep":
        return True
    libraries = [entry for entry in sys.path if entry.endswith("-packages")]
    return PathFinder.find_spec(name, libraries) is not None


class _Finder:
    """While a user's code runs, finds the modules beside it first, and notes each module of the user's."""

    def __init__(self) -> None:
        self.running: list[LoadedFile] = []

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        """Give the spec of a user's module, or None to leave the import to Python."""
        if not self.running or name.partition(".")[0] == "flocksweep":
            return None
        spec = self._beside_the_files(name) if path is None else None
        if spec is None or spec.origin is None:  # a folder without __init__.py gives way to a module elsewhere
            spec = self._as_python_would(name, path, target) or spec
        places = [spec.origin] if spec and spec.has_location else getattr(spec, "submodule_search_locations", None)
        if spec is None or not places or all(is_library(str(place)) for place in places):
            return spec
        _NAMES_IMPORTED.add(name)
        for loaded in self.running:
            loaded.module_names.add(name)
            if spec.origin:
                loaded.reads.note_read(Path(spec.origin).absolute())
        if type(spec.loader) is SourceFileLoader:
            spec.loader = _Loader(name, str(spec.origin))
        return spec

    def _beside_the_files(self, name: str) -> ModuleSpec | None:
        for loaded in reversed(self.running):
            if name == loaded.name:
                return importlib.util.spec_from_file_location(name, loaded.path)
        folders = [str(loaded.path.parent) for loaded in reversed(self.running)]
        spec = PathFinder.find_spec(name, folders)
        if spec is None or _hides_a_library(name):
            return None
        if spec.origin is None:  # a plain list, or Python would look for the folder on sys.path again
            places = list(spec.submodule_search_locations or ())
            spec = ModuleSpec(name, None, is_package=True)
            spec.submodule_search_locations = places
        return spec

    def _as_python_would(self, name: str, path: Any, target: Any) -> ModuleSpec | None:
        for finder in sys.meta_path:
            if finder is not self and hasattr(finder, "find_spec") and (spec := finder.find_spec(name, path, target)):
                return spec
        return None


_FINDER = _Finder()
_LOADED: dict[Path, "LoadedFile"] = {}
_NAMES_IMPORTED: set[str] = set()  # by any version of any user's file


def users_modules() -> dict[str, ModuleType]:
    """Give the imported modules that are no library's, but no package with compiled parts: it loads only once."""
    found, left_out = {}, {*_NEVER_RELOADED, *sys.stdlib_module_names}  # Python's own may lie in a zip file
    for name, module in list(sys.modules.items()):
        members = getattr(module, "__dict__", {})
        file = members.get("__file__")
        if not isinstance(file, str) and "__path__" in members and name.isidentifier():
            file = next(iter(members["__path__"]), None)  # a folder without __init__.py
        if isinstance(file, str) and os.path.isabs(file) and not is_library(file):  # noqa: PTH117
            found[name] = module
            if file.endswith(tuple(EXTENSION_SUFFIXES)):
                left_out.add(name.partition(".")[0])
    return {name: module for name, module in found.items() if name.partition(".")[0] not in left_out}


@contextmanager
def _running(files: Sequence["LoadedFile"], *more: Reads) -> Iterator[None]:
    """Run code of these files. Each has its own modules, so two models can have different helpers of one name."""
    if _FINDER not in sys.meta_path:
        sys.meta_path.insert(0, _FINDER)
    ours = {name: module for loaded in files for name, module in loaded.modules.items()}
    in_use = {name for loaded in _FINDER.running for name in loaded.module_names}
    for name in _NAMES_IMPORTED - in_use - ours.keys():
        sys.modules.pop(name, None)
    sys.modules.update(ours)
    _FINDER.running += files
    try:
        with recording(*(loaded.reads for loaded in files), *more):
            yield
    finally:
        for loaded in files:
            _FINDER.running.remove(loaded)
            loaded.modules |= {name: sys.modules[name] for name in loaded.module_names if name in sys.modules}


class LoadedFile:
    """A user's file as it was when it was loaded, with all that it has imported and read since."""

    def __init__(self, path: Path) -> None:
        self.path, self.reads = path, Reads()
        is_free = path.stem.isidentifier() and not _hides_a_library(path.stem) and path.stem not in _NEVER_RELOADED
        self.name = path.stem if is_free else f"own_{digest(path.stem)}"
        self.module_names: set[str] = set()
        self.modules: dict[str, ModuleType] = {}
        self.module = self._import()
        # What it imports or reads later depends on the run, and is stored with the run.
        self.sources = {file: hashes.meaning for file, hashes in self.reads.files.items() if file.suffix == ".py"}
        self._values = self._hash_values()
        self._keep_compiled_code()

    def _import(self) -> ModuleType:
        """A module that is imported already would be neither observed nor up to date, so it is set aside."""
        set_aside = users_modules()
        for name in set_aside:
            del sys.modules[name]
        importlib.invalidate_caches()
        try:
            with _running([self]), explaining():
                return importlib.import_module(self.name)
        finally:
            for name, module in set_aside.items():
                sys.modules.setdefault(name, module)

    def _hash_values(self) -> dict[str, str]:
        members = vars(self.module).items()
        roots = {name: member for name, member in members if name == "MODEL" or self._is_defined_here(member)}
        named = {f"{name} in {self.path.name}": member for name, member in roots.items()}
        return UsedValues(named, same_process=False).hashes

    def _is_defined_here(self, member: Any) -> bool:
        return callable(member) and getattr(member, "__module__", None) == self.name

    def _keep_compiled_code(self) -> None:
        """Let numba keep the user's compiled functions, under the name of all that they can depend on."""
        version = digest([hashes.exact for hashes in self.reads.files.values()], self._values)
        root = Path(os.environ.get("NUMBA_CACHE_DIR") or cache_home() / "flocksweep")
        for module in self.modules.values():
            setattr(module, SOURCE_DIGEST, version)
            for member in list(vars(module).values()):
                if numba.extending.is_jitted(member) and self._asks_for_cache(member):
                    with _numba_cache_in(root / "custom" / version):
                        member.enable_caching()

    def _asks_for_cache(self, compiled: Any) -> bool:
        return compiled.py_func.__module__ in self.modules and compiled.stats.cache_path is not None

    @cached_property
    def second_copy(self) -> "LoadedFile":
        """The same file loaded once more, which shows what differs from one load to the next."""
        return LoadedFile(self.path)

    @property
    def unrepeatable_values(self) -> list[str]:
        """The globals that are different each time that the file is loaded, such as unseeded random numbers."""
        return [name for name, value in self._values.items() if self.second_copy._values.get(name) != value]

    @property
    def values(self) -> dict[str, str]:
        """A hash of each global that its functions use, wherever the value came from."""
        return {name: value for name, value in self._values.items() if name not in self.unrepeatable_values}

    def function(self, name: str) -> Callable[..., Any]:
        """Give the function of this name."""
        function = getattr(self.module, name, None)
        if not callable(function):
            defined = [key for key, member in vars(self.module).items() if self._is_defined_here(member)]
            raise InputError(f"{self.path} has no function '{name}'; {did_you_mean(name, defined)}")
        return function


def load_file(file: Path) -> LoadedFile:
    """Load a user's file, unless it is loaded already and nothing that it has read has changed."""
    if not file.is_file():
        nearby = sorted(str(other) for other in file.parent.glob("*.py"))
        suggestion = f"; {did_you_mean(file, nearby)}" if nearby else ""
        raise InputError(f"there is no file {file}{suggestion}")
    file = file.resolve()
    if file not in _LOADED or _LOADED[file].reads.changed():
        _LOADED[file] = LoadedFile(file)
    for outer in _FINDER.running:  # one user's file loads another
        outer.reads.files |= _LOADED[file].reads.files
    return _LOADED[file]


def load_function(file: Path, name: str) -> Callable[..., Any]:
    """Give a function of a user's file, as the file is now."""
    return load_file(file).function(name)


class CustomCode:
    """The user's code behind one study, in one version: its loaded files, and whatever its runs have read.

    It is false if the study has none. `model` is given for a model that was made in Python, as in a notebook.
    """

    def __init__(self, files: Iterable[LoadedFile] = (), model: Model | None = None) -> None:
        self.files = {loaded.path: loaded for loaded in files}
        self._model, self._reads = model, Reads()
        self.has_repeated: set[str] = set()  # the grounds for doubt on which a whole run has been seen to repeat

    def __bool__(self) -> bool:
        return bool(self.files or self._model)

    def __deepcopy__(self, memo: dict[int, Any]) -> "CustomCode":
        return self  # modules cannot be copied, and a copy of a study should have the same code

    def __getitem__(self, file: str | Path) -> LoadedFile:
        return self.files[Path(file).resolve()]

    def running(self) -> AbstractContextManager[None]:
        """Give a context in which to call the user's functions, so that their imports work and are observed."""
        return _running(list(self.files.values()), self._reads) if self else nullcontext()

    def second_copy(self) -> "CustomCode | None":
        """Give the same files loaded once more, if that gives their globals other values."""
        if not any(loaded.unrepeatable_values for loaded in self.files.values()):
            return None
        return CustomCode([loaded.second_copy for loaded in self.files.values()], self._model)

    @cached_property
    def source_lines(self) -> list[tuple[str, int, str]]:
        """The file, number and text of each line of the code, without its comment."""
        blocks = []
        with unobserved():
            for loaded in self.files.values():
                blocks += [(str(file), 1, source_of(file).splitlines()) for file in loaded.sources if file.is_file()]
            for function in UsedValues({"model": self._model}, same_process=False).functions:
                with suppress(OSError):  # its source is lost
                    lines, first = inspect.getsourcelines(function)
                    blocks.append((function.__code__.co_filename, first, lines))
        return [
            (file, number, text.partition("#")[0])
            for file, first, lines in blocks
            for number, text in enumerate(lines, first)
        ]

    def note_named_files(self, parameter_values: Iterable[Any]) -> None:
        """Count the data files that the source or a parameter names, in formats whose reading cannot be observed."""
        texts = [value for value in parameter_values if isinstance(value, str)]
        texts += [text for _, _, text in self.source_lines]
        names = {name for text in texts for name in _UNOBSERVED_FORMATS.findall(text)}
        for loaded in self.files.values():
            for name in names:
                for file in (loaded.path.parent / name, Path(name).absolute()):
                    is_there = os.path.isfile(file)  # noqa: PTH113  (a text may be too long to be a path)
                    if is_there and file.stat().st_mtime < loaded.reads.began:  # a later one is an output
                        loaded.reads.note_read(file)

    def files_read(self) -> dict[str, str]:
        """Give the hash of each file that the code has imported or read so far, by its absolute path."""
        records = [self._reads, *(loaded.reads for loaded in self.files.values())]
        return {str(file): hashes.meaning for record in records for file, hashes in record.files.items()}


# References to files, in a study's keys


def split_reference(text: str) -> tuple[Path, str] | None:
    """Split `mine.py:accuracy` into a file and a name. Give None if the text is nothing of the kind."""
    if text.endswith(".py"):
        raise InputError(f"name a function in the file, as in {Path(text).name}:my_function")
    file, _, name = text.rpartition(":")
    if not file.strip().endswith(".py"):
        return None
    return Path(file.strip()), name.strip()


def with_paths(study: Any, change: Callable[[Path], Path | str]) -> Any:
    """Copy a study's keys, with `change` applied to the path of each file that they name."""

    def changed(value: Any) -> Any:
        if isinstance(value, list):
            return [changed(item) for item in value]
        match = re.fullmatch(r"(.+\.py)(\s*:[^:]*)?", value.strip()) if isinstance(value, str) else None
        if match is None:
            return value
        function = (match[2] or "").replace(" ", "")
        return f"{change(Path(match[1]))}{function}"

    if not isinstance(study, dict):
        return study
    keys = [key for key in ("model", "measures", "start") if key in study]
    if isinstance(study.get("patterns"), str):  # otherwise they are formulas
        keys.append("patterns")
    return study | {key: changed(study[key]) for key in keys}
