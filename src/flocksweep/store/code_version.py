"""What decides a run: its schedule, all its parameters, its replicate, and the code and data that make it."""

import hashlib
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from flocksweep.engine.parameters import Parameters
from flocksweep.models import find_model, model_names
from flocksweep.models.custom.files import LoadedFile, split_reference, with_paths
from flocksweep.store.parquet import relative_path
from flocksweep.study.study import Study
from flocksweep.support.hashing import (
    PACKAGE,
    digest,
    imported_modules,
    package_files,
    package_source,
    package_source_digest,
)

Code = dict[str, str]  # a hash for each file, and for each value that a user's functions use
_VALUE = " :: "  # stands between a file's name and a value's

# Any other key of a study counts in its schedule, so a new key is safe until it is listed here.
_NO_BEARING = {
    "about",
    "replicates",
    "threads",
    "switch_level",
    "figures",
    "particle_style",
    "refine",
    "precision",
    "most_replicates",
    "critical_point",
    "custom_curves",
    "discover",
    "patterns",  # a function that sees the trajectory counts in the code version, as a measure does
    "pattern_names",
}
_COUNTED_OTHERWISE = {"model", "measures", "params", "grid", "points", "sample", "visits", "derived", "steps", "window"}
# A user's code reaches these through `flocksweep.NAME`, without an import that names them.
_OPEN_TO_USERS = ("models.custom.forms", "vectors", "measures", "tracks", "run.simulation")


def schedule_key(study: Study, seed: int) -> str:
    """Hash what a study's runs share. Keys at their defaults are left out, so that a new key changes no hash."""
    given = study.model_dump(mode="json", exclude=_NO_BEARING | _COUNTED_OTHERWISE, exclude_defaults=True)
    given = with_paths(given, lambda file: "")  # the file of a user's start counts in the code version
    lengths = [(segment.steps, study.frames_in(segment)) for segment in study.segments]
    ramp = b"".join(segment.ramp_values.tobytes() for segment in study.segments if segment.ramp_values is not None)
    return digest(seed, study.dynamics.stream or study.dynamics.name, given, lengths, hashlib.sha256(ramp).hexdigest())


def resolved(parameters: Parameters) -> dict[str, Any]:
    """Give the value of every parameter, defaults included, as JSON holds it."""
    return parameters.model_dump(mode="json")


def point_key(parameters: Parameters) -> str:
    """Hash all the parameters of a point. It does not matter how they were written or labelled."""
    return digest(resolved(parameters))


def point_keys(study: Study) -> list[str]:
    """Give the key of each of the study's points."""
    return [point_key(study.parameters_at(point)) for point in range(study.point_count)]


def _package_files_of(study: Study) -> list[Path]:
    """The files of flocksweep that can bear on the study's rows."""
    modules = ["flocksweep.run.replicates"]
    if study.model in model_names():
        modules.append(f"flocksweep.models.{study.model}")
    if study.custom_code:
        modules += [f"flocksweep.{name}" for name in _OPEN_TO_USERS]
        source = "\n".join(text for _, _, text in study.custom_code.source_lines)
        modules += [name for name in imported_modules(source) if name.startswith("flocksweep.models")]
        # A shipped model can be run by its name too.
        modules += [f"flocksweep.models.{name}" for name in model_names() if re.search(f"[\"']{name}[\"']", source)]
    return package_files(modules)


def package_digest(study: Study) -> str:
    """Hash those files letter by letter, which is much quicker than `CodeVersion.of`."""
    return digest([package_source(file) for file in _package_files_of(study)])


def package_code(study: Study) -> Code:
    """Hash each file of flocksweep that can bear on the study's rows."""
    files = _package_files_of(study)
    return {file.relative_to(PACKAGE.parent).as_posix(): package_source_digest(file) for file in files}


def source_code(loaded: LoadedFile, results: Path) -> Code:
    """Hash a user's file and those that it imports. Paths lead from the results folder, so a project can move."""
    return {relative_path(file, results): hashed for file, hashed in loaded.sources.items()}


def file_code(loaded: LoadedFile, results: Path) -> Code:
    """Hash a user's file, those that it imports, and each global that its functions use."""
    file = relative_path(loaded.path, results)
    return source_code(loaded, results) | {f"{file}{_VALUE}{name}": hashed for name, hashed in loaded.values.items()}


def short_name(label: str) -> str:
    """Name a file for a message: a user's by its name alone."""
    return label if label.startswith(f"{PACKAGE.name}/") else Path(label).name


def _is_file(label: str) -> bool:
    return label.endswith(".py") and _VALUE not in label


def _differing(old: Mapping[str, str], new: Mapping[str, str]) -> list[str]:
    return sorted(label for label in old.keys() | new.keys() if old.get(label) != new.get(label))


class CodeVersion(NamedTuple):
    """The code that makes a run's rows. The code of each measure that a study adds stands apart, by its column.

    Data files, and modules that are imported only during a run, are not here. Each part records those for itself.
    """

    code: Code
    measures: dict[str, Code]

    @classmethod
    def of(cls, study: Study, results: Path) -> "CodeVersion":
        """Give the version that the study has now."""
        files, code = study.custom_code, package_code(study)
        if study.model.endswith(".py"):
            code |= file_code(files[study.model], results) | {"model": relative_path(Path(study.model), results)}
        if start := split_reference(study.start or ""):
            code |= file_code(files[start[0]], results) | {"start": relative_path(start[0], results)}
        its_own = find_model(study.model, files).measures
        measures: dict[str, Code] = {name: {} for name in study.dynamics.measures if name not in its_own}
        for text in study.measures:
            if reference := split_reference(text):
                file, name = reference
                measures[name] = file_code(files[file], results) | {"measure": relative_path(file, results)}
        naming = study.pattern_function
        if naming and naming.sees_trajectory:
            measures["pattern"] = {"patterns": str(study.patterns).rpartition(":")[2]}
            for loaded in naming.code.files.values():
                measures["pattern"] |= file_code(loaded, results)
        if study.discover:  # so runs that were described serve any number of regimes, and a study without the key
            measures["the descriptors"] = {}
        return cls(code, measures)

    @property
    def id(self) -> str:
        """A short name for this version."""
        return self.id_for(self.measures)

    def id_for(self, columns: Iterable[str]) -> str:
        """Give the id as if only these measures were added. Runs with more measures than a study wants will do."""
        return digest(self.code, {column: self.measures[column] for column in columns if column in self.measures})

    def has_the_files_of(self, other: "CodeVersion") -> bool:
        """Tell whether the two have the same source, perhaps under other names or in another folder."""
        ours, theirs = (
            sorted(hashed for label, hashed in version.code.items() if _is_file(label)) for version in (self, other)
        )
        return ours == theirs

    def _labels_changed_since(self, old: "CodeVersion") -> list[str]:
        labels = _differing(old.code, self.code)
        for column in sorted(self.measures.keys() & old.measures.keys()):
            labels += _differing(old.measures[column], self.measures[column])
        return labels

    def changes_since(self, old: "CodeVersion", changed_data: Iterable[str] = ()) -> list[str]:
        """Name what has changed: the files, or if no file has, the values. Empty if at most the measures differ."""
        labels = self._labels_changed_since(old)
        files = [label for label in labels if _is_file(label)]
        names = [short_name(label) for label in (*files, *changed_data)]
        names = names or [f"the value of {label.partition(_VALUE)[2] or label}" for label in labels]
        return list(dict.fromkeys(names))
