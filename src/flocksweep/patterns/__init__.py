"""Name the pattern in a trajectory from its geometry alone. docs/patterns.md describes the method.

Start reading at `classifier.classify`. The modules, in the order in which a trajectory passes through them:

- `space` holds the side and the period of each axis.
- `fragments` joins tracks that have gaps.
- `sample` picks at most 256 particles, and lays them out for the kernels.
- `population` measures how far apart neighbours are, and how ordered their headings are.
- `clustering` finds the groups.
- `groups` measures each group, with the kernels of `shape`.
- `structure` has the measures that need no centre: closed files, lanes, bands and a cluster amid a gas.
- `rules` compares the measures with the `thresholds`, and picks one of the `verdicts`.
- `labels` holds the names of the patterns, and the `Classification` that is returned.

`cycles` looks for a cycle in the labels of consecutive windows, and `precompile` loads the kernels ahead of time.
`description` describes a trajectory by numbers and gives it no name. `description_names` lists those numbers.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from flocksweep.patterns.labels import Classification

if TYPE_CHECKING:
    from flocksweep.patterns.classifier import classify

__all__ = ["Classification", "classify"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that reading labels does not wait for numba.
    if name == "classify":
        return import_module(f"{__name__}.classifier").classify
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
