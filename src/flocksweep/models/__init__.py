"""The models. Each module here defines one as `MODEL`, and is found by its name. `custom/` runs a user's own."""

import importlib
import os
import pkgutil
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from types import ModuleType

from flocksweep.engine.model import Model
from flocksweep.models.custom.files import CustomCode, LoadedFile, load_file
from flocksweep.support.errors import InputError, did_you_mean
from flocksweep.support.schema import as_name

_REGISTERED: dict[str, tuple[Model, list[LoadedFile]]] = {}


def register(model: Model, files: Iterable[LoadedFile] = ()) -> str:
    """Give a name by which a study can refer, within this process, to a model that was made in Python."""
    name = f"<{model.name} at {id(model):#x}>"
    _REGISTERED[name] = model, list(files)
    return name


@cache
def _modules_here() -> tuple[str, ...]:
    return tuple(module.name for module in pkgutil.iter_modules(__path__))


def model_names() -> list[str]:
    """List the shipped models.

    Returns
    -------
    list of str

    Examples
    --------
    >>> "vicsek" in model_names()
    True
    """
    return [name for name in _modules_here() if not name.startswith("_") and name != "custom"]


def _with_model(loaded: LoadedFile) -> ModuleType:
    if not isinstance(getattr(loaded.module, "MODEL", None), Model):
        raise InputError(f"{loaded.path} must define MODEL, as in MODEL = flocksweep.step_model(step, {{'n': 100}})")
    return loaded.module


def module_of(name: str) -> ModuleType:
    """Give a shipped model's module, or that of a user's `.py` file as it is now."""
    if name.endswith(".py"):
        return _with_model(load_file(Path(name)))
    if as_name(name) not in model_names():
        suggestion = did_you_mean(as_name(name), model_names())
        raise InputError(f"unknown model '{name}'; {suggestion} (for a file of your own, write {name}.py)")
    return importlib.import_module(f"{__name__}.{as_name(name)}")


def model_module(name: str) -> str:
    """Give the name of the module that defines a model.

    Parameters
    ----------
    name : str
        A shipped model's name, or the path of a `.py` file.

    Returns
    -------
    str
    """
    return module_of(name).__name__


def find_model(model: str | os.PathLike[str] | Model, code: CustomCode | None = None) -> Model:
    """Give the model that a name or a file stands for.

    Parameters
    ----------
    model : str, path or Model
        A shipped model's name, the path of a `.py` file, or a model itself.
    code : CustomCode, optional
        Files that are loaded already. Without it, a file is taken as it is now.

    Returns
    -------
    Model

    Examples
    --------
    >>> find_model("vicsek").name
    'vicsek'
    """
    if isinstance(model, Model):
        return model
    if not isinstance(model, str | os.PathLike):
        raise InputError(f"a model is a name, a .py file, or made by step_model or pair_model, not {model!r}")
    name = os.fspath(model)
    if name in _REGISTERED:
        return _REGISTERED[name][0]
    return (_with_model(code[name]) if code and name.endswith(".py") else module_of(name)).MODEL


def is_shipped(model: Model) -> bool:
    """Tell whether this is one of flocksweep's own models, unchanged."""
    return model.name in model_names() and find_model(model.name) is model


def custom_code(model: str | os.PathLike[str] | Model, more_files: Iterable[Path] = ()) -> CustomCode:
    """Load the user's code behind a model, and these files of measures or starts."""
    files = [load_file(file) for file in more_files]
    if isinstance(model, Model):
        return CustomCode(files, None if is_shipped(model) else model)
    name = os.fspath(model) if isinstance(model, os.PathLike) else str(model)
    if name in _REGISTERED:
        registered, its_files = _REGISTERED[name]
        return CustomCode([*its_files, *files], None if is_shipped(registered) else registered)
    return CustomCode([load_file(Path(name)), *files] if name.endswith(".py") else files)
