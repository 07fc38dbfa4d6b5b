"""Name the pattern in a trajectory from its geometry alone."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from flocksweep.patterns.classification import Classification

if TYPE_CHECKING:
    from flocksweep.patterns.classifier import classify

__all__ = ["Classification", "classify"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that reading labels does not wait for numba.
    if name == "classify":
        return import_module(f"{__name__}.classifier").classify
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
