"""Modules of the first release that have moved, and still import under their old names."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    f"flocksweep.{old}": f"flocksweep.{new}"
    for old, new in {
        **{name: f"support.{name}" for name in ("files", "fingerprint", "folders", "schema", "shipped", "text")},
        **{name: f"running.{name}" for name in ("replaying", "replicates")},
        **{
            f"study.{name}": f"config.{name}"
            for name in ("claims", "config", "loading", "panels", "usual_figures", "yaml_file")
        },
        **{f"study.{name}": f"planning.{name}" for name in ("costs", "plan", "versions")},
        "caches": "support.folders",
        "clipping": "figures.clipping",
        "labels": "patterns.labels",
        "study.blocks": "store.blocks",
    }.items()
}


class OldNames:
    """A finder and loader for `sys.meta_path`."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])
