"""Modules that have moved since a release, and still import under their old names."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_NEW_NAMES = {
    "caches": "support.files",
    "clipping": "plotting.framing",
    "config.loading": "study.loading",
    "engine.course": "engine.loop",
    "engine.pairs": "engine.neighbours",
    "engine.pinning": "engine.lanes",
    "engine.stepper": "engine.loop",
    "engine.vision": "engine.functions",
    "errors": "support.errors",
    "files": "support.files",
    "fingerprint": "support.hashing",
    "folders": "support.files",
    "jit": "support.jit",
    "labels": "patterns.labels",
    "own.forms": "models.custom.forms",
    "own.plain": "models.custom.step_models",
    "patterns.classification": "patterns.labels",
    "replaying": "run.replay",
    "replicates": "run.replicates",
    "results": "run.results",
    "schema": "support.schema",
    "shipped": "support.shipped",
    "simulation": "run.simulation",
    "study.blocks": "store.batches",
    "study.plan": "workflow.plan",
    "study.versions": "workflow.versions",
    "sweeping": "run.sweep",
    "terminal.display": "workflow.display",
    "text": "support.text",
    "walls": "trajectory.walls",
}
MOVED = {f"flocksweep.{old}": f"flocksweep.{new}" for old, new in _NEW_NAMES.items()}
# These packages are gone. Each imports as an empty one, so that the old names within it can be found.
_REMOVED_PACKAGES = {"flocksweep.config", "flocksweep.own", "flocksweep.terminal"}


class OldNames:
    """A finder and loader for `sys.meta_path`, which gives the new module for an old name."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        """Claim an old name, and leave any other to Python."""
        if name not in MOVED and name not in _REMOVED_PACKAGES:
            return None
        return ModuleSpec(name, self, is_package=name in _REMOVED_PACKAGES)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Let Python make an empty module."""

    def exec_module(self, module: ModuleType) -> None:
        """Put the new module in the empty one's place."""
        if module.__name__ in MOVED:
            sys.modules[module.__name__] = import_module(MOVED[module.__name__])
