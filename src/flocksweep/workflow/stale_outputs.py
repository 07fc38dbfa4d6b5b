"""What an earlier config left in the results folder, which this one replaces or makes untrue. Never a stored run."""

import json
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from flocksweep.models.custom.files import with_paths
from flocksweep.store.layout import Layout
from flocksweep.store.parquet import as_stored, read_metadata
from flocksweep.study.columns import TABLES, table_names
from flocksweep.study.config import Config
from flocksweep.study.figures import FigureStyle
from flocksweep.support.errors import InputError, listed
from flocksweep.support.hashing import digest


def _is_within(key: str, old: Any, new: Any) -> bool:
    """Whether the study with the new value of this key still has all the rows of the study with the old one."""
    if key in ("visits", "pattern_names", "critical_point"):
        return True
    if key in ("refine", "precision", "most_replicates"):
        return old is None or new is not None
    if key == "replicates":
        return old <= new
    if key == "grid":
        return old.keys() == new.keys() and all(_is_within("points", old[axis], new[axis]) for axis in old)
    if key in ("points", "measures") and old and new:
        return set(map(digest, old)) <= set(map(digest, new))
    return old == new


class StaleOutputs:
    """Finds the tables, movies and figures that this config would leave out of date."""

    def __init__(self, config: Config) -> None:
        self._config, self._layout = config, Layout(config.results)
        replaced_keys = {name: self._replaced_keys(name) for name in config.studies}
        self.replaced = {name: keys for name, keys in replaced_keys.items() if keys}
        self.files = [*self._of_studies(), *self._figures()]
        all_claims = set(self._layout.root.glob("*/claims.parquet"))
        lost_claims = all_claims.intersection(self.files)
        # The list of all claims must then be made again, from those of other configs.
        self.leave_claims_to_list = bool(lost_claims and all_claims - lost_claims)
        if lost_claims and not config.claims and not self.leave_claims_to_list and self._layout.claims.exists():
            self.files.append(self._layout.claims)

    def _differing_keys(self, name: str, seed: int, study: dict[str, Any]) -> list[str]:
        """The keys in which an earlier study of this name differs from ours, other than by being a part of it."""
        ours = as_stored(self._config.studies[name])
        old, new = (with_paths(each, lambda file: file.name) for each in (study, ours))
        keys = [key for key in new if key in old and not _is_within(key, old[key], new[key])]
        return keys if seed == self._config.seed else ["seed", *keys]

    def _replaced_keys(self, name: str) -> list[str]:
        try:
            about = read_metadata(self._layout.table(name, "alignment"))
            return self._differing_keys(name, about["seed"], about["study"])
        except (InputError, KeyError):  # there are no tables to speak of
            return []

    def _of_studies(self) -> Iterator[Path]:
        judged = {claim.study for claim in self._config.claims}
        for name, study in self._config.studies.items():
            tables = [table for table in TABLES if table not in table_names(study)]
            if name in self.replaced and name not in judged:
                tables.append("claims")
            files = [self._layout.table(name, table) for table in tables]
            if name not in self._config.fits:
                files.append(self._layout.fit(name).parent)
            if not study.is_filmed:
                files.append(self._layout.movies(name))
            yield from (file for file in files if file.exists())

    def _earlier_configs(self) -> Iterator[dict[str, Any]]:
        """The latest first."""
        for file in sorted(self._layout.configs.glob("*.json"), key=lambda file: -file.stat().st_mtime):
            with suppress(OSError, ValueError):
                yield json.loads(file.read_bytes())

    def _outdates(self, earlier: dict[str, Any], figure: str) -> bool:
        """Another config's figure stands for as long as its studies do."""
        shown = {study for panel in earlier["figures"][figure]["panels"] for study in panel["study"]}
        return any(
            earlier["title"] == self._config.title
            or self._differing_keys(name, earlier["seed"], earlier["studies"][name])
            for name in shown & self._config.studies.keys()
        )

    def _figures(self) -> Iterator[Path]:
        """Only those that a config drew, so that a user's own files are left alone."""
        figures = self._config.figures
        wanted = {f"{name}.{ending}" for name, spec in figures.items() for ending in spec.extensions}
        others = {file for file in self._layout.figures.glob("*.*") if file.name not in wanted}
        for earlier in self._earlier_configs() if others else []:
            styles = {name: FigureStyle(formats=spec.get("formats")) for name, spec in earlier["figures"].items()}
            its = {file for file in others if file.stem in styles and file.suffix[1:] in styles[file.stem].extensions}
            yield from (file for file in sorted(its) if file.stem in figures or self._outdates(earlier, file.stem))
            others -= its

    def notices(self) -> Iterator[str]:
        """Yield what the plan says of them."""
        for name, keys in self.replaced.items():
            yield (
                f"the tables in {self._layout.root / name} are of a config that differs in {', '.join(keys)}, "
                "and will be replaced. Their runs stay stored"
            )
        if names := [str(file.relative_to(self._layout.root)) for file in self.files]:
            yield f"these are out of date or no longer asked for, and will be removed: {listed(names)}"

    def remove(self) -> None:
        """Delete them."""
        for file in self.files:
            if file.is_dir():
                shutil.rmtree(file)
            else:
                file.unlink(missing_ok=True)
