"""Hashing the live values that a user's functions use: globals, closures, defaults, and the functions that they call.

A model in a notebook has no file to hash. A model in a file may take values from where no file shows them, such as an
environment variable or a library that reads data without Python.
"""

import hashlib
import inspect
import os
import pickle
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path, PurePath
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from flocksweep.engine.model import Model
from flocksweep.engine.parameters import Parameters
from flocksweep.models.custom.reads import is_library
from flocksweep.support.hashing import digest

_LOOK_UP_ANY_NAME = {"eval", "exec", "globals"}
_DEEPEST = 60  # levels of objects within objects


def _code_objects(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _code_objects(constant)


def _is_users(definition: type | ModuleType) -> bool:
    try:
        return not is_library(inspect.getfile(definition))
    except (TypeError, OSError):  # built in, or defined in a notebook
        return getattr(definition, "__module__", None) == "__main__"


def _public(namespace: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in namespace.items() if not str(name).startswith("__")}


class UsedValues:
    """The hashes of all that some roots, such as a model, can reach.

    With `same_process`, the hashes are only compared within this process. They then cover the functions' code and
    libraries' objects too. Otherwise they cover data alone, and are the same in any process and folder.
    """

    def __init__(self, roots: Mapping[str, Any], same_process: bool) -> None:
        self.hashes: dict[str, str] = {}  # of each root, and of each global by its file and name
        self.functions: list[FunctionType] = []  # the user's
        self._same_process = same_process
        self._seen: dict[int, tuple[Any, str]] = {}  # holding the value keeps its id from being used again
        self._waiting = list(roots.items())
        self._named: set[tuple[int, str]] = set()
        while self._waiting:
            label, value = self._waiting.pop(0)
            self.hashes[label] = digest(self.hashes.get(label), self._hash(value, 0))

    def _hash(self, value: Any, depth: int) -> str:
        if value is None or isinstance(value, bool | int | float | complex | bytes | range | np.generic):
            return repr(value)
        if isinstance(value, str | PurePath):
            moves_with_project = not self._same_process and os.path.isabs(value)  # noqa: PTH117
            return "path" if moves_with_project else repr(value)
        if depth > _DEEPEST:
            return "deep"
        if id(value) not in self._seen:
            self._seen[id(value)] = value, "cycle"
            parts = [self._hash(part, depth + 1) for part in self._parts_or_identity(value)]
            if isinstance(value, set | frozenset):
                parts.sort()
            self._seen[id(value)] = value, digest(type(value).__name__, parts)
        return self._seen[id(value)][1]

    def _parts_or_identity(self, value: Any) -> list[Any]:
        try:
            return self._parts(value)
        except Exception:  # an object that cannot be looked into, such as an open file or a lock
            return [id(value)] if self._same_process else []

    def _parts(self, value: Any) -> list[Any]:
        """What decides this value."""
        if isinstance(value, np.memmap):  # it may not fit in memory, and its file is observed
            return [value.filename]
        if isinstance(value, np.ndarray):
            contents = value.tolist() if value.dtype.hasobject else hashlib.sha256(value.tobytes()).hexdigest()
            return [str(value.dtype), value.shape, contents]
        if isinstance(value, dict):
            return list(value.items())
        if isinstance(value, list | tuple | set | frozenset | deque):
            return list(value)
        if isinstance(value, FunctionType):
            return self._parts_of_function(value)
        if isinstance(value, MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, partial):
            return [value.func, value.args, value.keywords]
        if isinstance(value, property):
            return [value.fget]
        if isinstance(value, ModuleType):
            return [_public(vars(value))] if _is_users(value) else [value.__name__]
        if isinstance(value, type):
            return self._parts_of_class(value)
        if isinstance(value, Model):
            return [part for name, part in vars(value).items() if name != "cost"]
        return self._parts_of_object(value)

    def _parts_of_function(self, function: FunctionType) -> list[Any]:
        parts: list[Any] = [function.__defaults__, function.__kwdefaults__]
        for cell in function.__closure__ or ():
            try:
                parts.append(cell.cell_contents)
            except ValueError:  # a variable that is not set yet
                parts.append(None)
        if is_library(function.__code__.co_filename):
            return [*parts, function.__qualname__] if self._same_process else parts
        self.functions.append(function)
        codes = list(_code_objects(function.__code__))
        self._follow_globals(function, {name for code in codes for name in code.co_names})
        if self._same_process:
            for code in codes:
                constants = [constant for constant in code.co_consts if not isinstance(constant, CodeType)]
                parts += [code.co_code, code.co_names, constants]
        return [*parts, _public(vars(function))]

    def _follow_globals(self, function: FunctionType, names: set[str]) -> None:
        namespace = function.__globals__
        if names & _LOOK_UP_ANY_NAME:
            names = set(namespace)
        file = Path(namespace.get("__file__") or "notebook").name
        for name in sorted(names & namespace.keys()):
            if not name.startswith("__") and (id(namespace), name) not in self._named:
                self._named.add((id(namespace), name))
                self._waiting.append((f"{name} in {file}", namespace[name]))

    def _parts_of_class(self, kind: type) -> list[Any]:
        if issubclass(kind, Parameters):
            fields = kind.model_fields.items()
            return [(name, field.default_factory or field.default) for name, field in fields]
        if not _is_users(kind):
            return [kind.__name__]
        members = {name: member for name, member in vars(kind).items() if name != "__doc__"}
        return [members, kind.__bases__, type.__subclasses__(kind)]

    def _parts_of_object(self, value: Any) -> list[Any]:
        if isinstance(value, np.random.Generator):
            return [value.bit_generator.state]
        if isinstance(value, SimpleNamespace) or _is_users(type(value)):
            slots = [getattr(value, name, None) for name in getattr(value, "__slots__", ())]
            return [type(value), getattr(value, "__dict__", None), slots]
        for name in ("py_func", "__wrapped__", "pyfunc", "func"):  # compiled, cached or otherwise wrapped
            if isinstance(inner := getattr(value, name, None), FunctionType):
                return [inner]
        if type(value).__module__.startswith("pandas") and hasattr(value, "to_numpy"):
            return [value.to_numpy(), list(getattr(value, "columns", ()))]
        if self._same_process:
            return [hashlib.sha256(pickle.dumps(value)).hexdigest()]
        return [part for part in getattr(value, "__dict__", {}).values() if isinstance(part, np.ndarray)]


def attributes_read(functions: Iterable[Any]) -> set[str]:
    """Return the names of attributes and globals in a user's functions, and in those that they call."""
    reached = UsedValues({"functions": list(functions)}, same_process=False).functions
    return {name for function in reached for code in _code_objects(function.__code__) for name in code.co_names}
