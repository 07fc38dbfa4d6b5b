"""The models. Each file here defines one as `MODEL`, and is found by its name when first asked for."""

import importlib
import os
import pkgutil
from functools import cache
from pathlib import Path
from types import ModuleType

from flocksweep.engine.model import Model
from flocksweep.models.custom.files import load_module
from flocksweep.support.errors import InputError, did_you_mean
from flocksweep.support.schema import as_name

_HELD: dict[str, Model] = {}


def held_name(model: Model) -> str:
    """A name by which a study can refer, within this process, to a model that has no file."""
    _HELD[name := f"<{model.name} at {id(model):#x}>"] = model
    return name


@cache
def _files_here() -> tuple[str, ...]:
    return tuple(module.name for module in pkgutil.iter_modules(__path__))


def model_names() -> list[str]:
    return [name for name in _files_here() if not name.startswith("_") and name != "custom"]


def module_of(name: str) -> ModuleType:
    """A shipped model's module, or that of a user's `.py` file as it is now."""
    if name.endswith(".py"):
        module = load_module(Path(name))
        if not isinstance(getattr(module, "MODEL", None), Model):
            raise InputError(f"{name} must define MODEL, as in MODEL = flocksweep.step_model(step, {{'n': 100}})")
        return module
    if as_name(name) not in model_names():
        suggestion = did_you_mean(as_name(name), model_names())
        raise InputError(f"unknown model '{name}'; {suggestion} (for a file of your own, write {name}.py)")
    return importlib.import_module(f"{__name__}.{as_name(name)}")


def model_module(name: str) -> str:
    return module_of(name).__name__


def find_model(model: str | os.PathLike[str] | Model) -> Model:
    if isinstance(model, Model):
        return model
    if not isinstance(model, str | os.PathLike):
        raise InputError(f"a model is a name, a .py file, or made by step_model or pair_model, not {model!r}")
    return _HELD.get(name := os.fspath(model)) or module_of(name).MODEL


def is_shipped(model: Model) -> bool:
    return model.name in model_names() and find_model(model.name) is model
