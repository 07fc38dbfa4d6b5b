"""Sending a study to a spawned process, which starts with none of this process's code or data.

A user's file is loaded there afresh, as in the workflow's jobs. Whatever was made in Python is pickled as it is now.
"""

import marshal
import pickle
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, lru_cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import cloudpickle  # type: ignore[import-untyped]
import numpy as np

from flocksweep.engine.loop import ModelWarning
from flocksweep.models import custom_code, find_model, register
from flocksweep.models.custom.files import load_file, users_modules
from flocksweep.study.custom_patterns import register_function
from flocksweep.study.study import Study

_CACHED_FUNCTION = type(cache(len))


def _with_cache(function: Any, settings: dict[str, Any]) -> Any:
    return lru_cache(**settings)(function)


def _is_view(value: Any) -> bool:
    if type(value) is not np.ndarray or type(value.base) is not np.ndarray:
        return False
    return value.base.flags.forc and value.size > 0 and not value.dtype.hasobject


class _Pickler(cloudpickle.Pickler):
    """Keeps what cloudpickle would lose or refuse."""

    def reducer_override(self, value: Any) -> Any:
        by_value = cloudpickle.list_registry_pickle_by_value
        if isinstance(value, CodeType):  # with its file, which a failed run's note names
            return marshal.loads, (marshal.dumps(value),)
        if _is_view(value):  # it must still share its memory, as with X = WORK[:, 0]
            offset = value.ctypes.data - value.base.ctypes.data
            return np.ndarray, (value.shape, value.dtype, value.base, offset, value.strides)
        if isinstance(value, _CACHED_FUNCTION) and value.__module__ in ("__main__", *by_value()):
            return _with_cache, (value.__wrapped__, value.cache_parameters())
        if isinstance(value, ModuleType) and value.__name__ in by_value():
            # The members come after the module itself, since modules may import each other.
            members = {name: member for name, member in vars(value).items() if not name.startswith("__")}
            return ModuleType, (value.__name__,), members
        return super().reducer_override(value)


@contextmanager
def _users_modules_by_value() -> Iterator[None]:
    """Importing a user's module again would miss a global that was set since, and would see a later edit."""
    already = cloudpickle.list_registry_pickle_by_value()
    modules = [module for name, module in users_modules().items() if name == module.__name__ and name not in already]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _is_registered(reference: object) -> bool:
    """Whether a key names something that was made in Python, and so has that name in this process only."""
    return isinstance(reference, str) and reference.startswith("<")


def write_study(study: Study, seed: int, file: Path) -> None:
    """Write all that another process needs to make the study's runs."""
    sent: dict[str, Any] = {
        "keys": {name: getattr(study, name) for name in Study.model_fields},
        "seed": seed,
        "source_lines": study.custom_code.source_lines,  # a notebook's cells are in no file
        # These two decide whether an overflow is silent, a warning or a failed run.
        "numpy_errors": np.geterr(),
        "warning_filters": [
            each for each in warnings.filters if each[2] is ModelWarning or each[2].__module__ == "builtins"
        ],
    }
    if _is_registered(study.model):
        sent["model"] = find_model(study.model), list(custom_code(study.model).files)
    if _is_registered(study.patterns):
        naming = study.pattern_function
        sent["patterns"] = naming.function if naming and naming.sees_trajectory else None
    with _users_modules_by_value(), file.open("wb") as opened:
        _Pickler(opened).dump(sent)


def read_study(file: Path) -> tuple[Study, int]:
    """Give the study and the seed that `write_study` wrote, and take on the writer's handling of warnings."""
    sent = pickle.loads(file.read_bytes())
    keys = sent["keys"]
    if "model" in sent:
        model, files = sent["model"]
        keys["model"] = register(model, map(load_file, files))
    if sent.get("patterns"):
        keys["patterns"] = register_function(sent["patterns"])
    study = Study.model_construct(**keys)
    study.custom_code.source_lines = sent["source_lines"]
    np.seterr(**sent["numpy_errors"])
    warnings.resetwarnings()
    warnings.filters.extend(sent["warning_filters"])  # type: ignore[attr-defined]
    return study, sent["seed"]
