"""Parameter studies of collective motion, with the patterns named automatically."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from flocksweep.support.moved import OldNames

if TYPE_CHECKING:
    from flocksweep import measures, vectors
    from flocksweep.engine.parameters import parameter
    from flocksweep.errors import InputError
    from flocksweep.own.forms import pair_model, step_model
    from flocksweep.own.plain import Flock
    from flocksweep.patterns import classify
    from flocksweep.results import Results, load
    from flocksweep.simulation import simulate
    from flocksweep.sweeping import sweep
    from flocksweep.tracks import classify_tracks, read_tracks
    from flocksweep.trajectory import Trajectory
    from flocksweep.walls import Circle, Rectangle

__all__ = [
    "Circle",
    "Flock",
    "InputError",
    "Rectangle",
    "Results",
    "Trajectory",
    "classify",
    "classify_tracks",
    "load",
    "measures",
    "pair_model",
    "parameter",
    "read_tracks",
    "simulate",
    "step_model",
    "sweep",
    "vectors",
]

# Imported on first use, so that planning a study does not wait for numba or pandas.
_HOMES = {
    "Circle": "walls",
    "Flock": "own.plain",
    "InputError": "errors",
    "Rectangle": "walls",
    "Results": "results",
    "Trajectory": "trajectory",
    "classify": "patterns",
    "classify_tracks": "tracks",
    "load": "results",
    "pair_model": "own.forms",
    "parameter": "engine.parameters",
    "read_tracks": "tracks",
    "simulate": "simulation",
    "step_model": "own.forms",
    "sweep": "sweeping",
}

sys.meta_path.append(OldNames())


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name in ("measures", "vectors"):
        return import_module(f"{__name__}.{name}")
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
