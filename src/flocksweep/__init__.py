"""Parameter studies of collective motion, with the patterns named automatically.

- `simulate` makes one run, and `sweep` a whole study. `load` opens a study that the workflow has made.
- `step_model` and `pair_model` make a model of your own.
- `classify` names the pattern in a `Trajectory`, and `measures` gives numbers for it.
- `read_tracks` and `classify_tracks` do the same for recordings.
- `fit` finds a model's parameters from a recording, or says that the model does not fit. `compare` ranks fits.

Examples
--------
>>> import flocksweep as fs
>>> run = fs.simulate("vicsek", {"noise": 0.5}, steps=1000, keep=200)
>>> fs.classify(run).pattern
'aligned_group'
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from flocksweep.support.moved import OldNames

if TYPE_CHECKING:
    from flocksweep import measures, vectors
    from flocksweep.engine.parameters import parameter
    from flocksweep.models.custom.forms import pair_model, step_model
    from flocksweep.models.custom.step_models import Flock
    from flocksweep.patterns import classify
    from flocksweep.patterns.description import describe
    from flocksweep.run.fitting import Fit, compare, fit
    from flocksweep.run.results import Results, load
    from flocksweep.run.simulation import simulate
    from flocksweep.run.sweep import sweep
    from flocksweep.support.errors import InputError
    from flocksweep.tracks import classify_tracks, read_tracks
    from flocksweep.trajectory import Trajectory
    from flocksweep.trajectory.walls import Circle, Rectangle

__all__ = [
    "Circle",
    "Fit",
    "Flock",
    "InputError",
    "Rectangle",
    "Results",
    "Trajectory",
    "classify",
    "classify_tracks",
    "compare",
    "describe",
    "fit",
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
    "Circle": "trajectory.walls",
    "Fit": "run.fitting",
    "Flock": "models.custom.step_models",
    "InputError": "support.errors",
    "Rectangle": "trajectory.walls",
    "Results": "run.results",
    "Trajectory": "trajectory",
    "classify": "patterns",
    "classify_tracks": "tracks",
    "compare": "run.fitting",
    "describe": "patterns.description",
    "fit": "run.fitting",
    "load": "run.results",
    "pair_model": "models.custom.forms",
    "parameter": "engine.parameters",
    "read_tracks": "tracks",
    "simulate": "run.simulation",
    "step_model": "models.custom.forms",
    "sweep": "run.sweep",
}

sys.meta_path.insert(0, OldNames())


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
