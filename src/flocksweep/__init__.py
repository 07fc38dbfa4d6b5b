"""Parameter studies of collective motion, with the patterns named automatically."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from flocksweep.errors import InputError
    from flocksweep.patterns import classify
    from flocksweep.simulation import simulate
    from flocksweep.tracks import classify_tracks, read_tracks
    from flocksweep.trajectory import Trajectory
    from flocksweep.walls import Circle, Rectangle

__all__ = ["Circle", "InputError", "Rectangle", "Trajectory", "classify", "classify_tracks", "read_tracks", "simulate"]

# Imported on first use, so that planning a study does not wait for numba or pandas.
_HOMES = {
    "Circle": "walls",
    "InputError": "errors",
    "Rectangle": "walls",
    "Trajectory": "trajectory",
    "classify": "patterns",
    "classify_tracks": "tracks",
    "read_tracks": "tracks",
    "simulate": "simulation",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
