"""The models. Each file here defines one as `MODEL`, and is found by its name when first asked for."""

import importlib
import importlib.util
import pkgutil
import sys
from functools import cache
from pathlib import Path

from flocksweep.engine.model import Model
from flocksweep.errors import InputError, did_you_mean
from flocksweep.fingerprint import digest
from flocksweep.schema import as_name


def model_names() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_")]


@cache
def model_module(name: str) -> str:
    """Import a shipped model, or a user's own from a `.py` file, and return its module's name."""
    if not name.endswith(".py"):
        if as_name(name) not in model_names():
            raise InputError(f"unknown model '{name}'; {did_you_mean(as_name(name), model_names())}")
        return importlib.import_module(f"{__name__}.{as_name(name)}").__name__
    file = Path(name)
    spec = importlib.util.spec_from_file_location(f"own_model_{digest(str(file.resolve()))}", file)
    if not (file.is_file() and spec and spec.loader):
        raise InputError(f"there is no model file {file}")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    if not isinstance(getattr(module, "MODEL", None), Model):
        raise InputError(f"{file} must define MODEL = Model(...)")
    return spec.name


def find_model(name: str) -> Model:
    return sys.modules[model_module(name)].MODEL
