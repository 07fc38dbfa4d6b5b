"""What decides a run: its course, its point, its replicate, and the code that makes it."""

import hashlib
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from flocksweep.engine.parameters import Parameters
from flocksweep.models import find_model
from flocksweep.models.custom.files import split_reference, with_paths
from flocksweep.store.reach import Code, Reach, code_id, differences
from flocksweep.study.study import Study
from flocksweep.support.hashing import digest

# Any other key of a study counts in its course, so a new one is safe until it is listed here.
_NO_BEARING = {"about", "replicates", "threads", "switch_level", "figures", "refine", "precision", "most_replicates"}
_COUNTED_OTHERWISE = {"model", "measures", "params", "grid", "points", "sample", "visits", "derived", "steps", "window"}
# What these do shows in the resolved parameters, in an error, or in where compiled code is kept.
_NO_ROW_CODE = [
    f"flocksweep.{name}"
    for name in (
        *("support.schema", "support.errors", "models.custom.mistakes", "support.files", "support.hashing.code_digest"),
        *("support.jit._processor", "support.jit._origins", "support.jit._all_that_a_model_can_import"),
    )
]


def schedule_key(study: Study, seed: int) -> str:
    """What a study's runs share. Keys at their defaults are left out, so that a new key changes no address."""
    given = study.model_dump(mode="json", exclude=_NO_BEARING | _COUNTED_OTHERWISE, exclude_defaults=True)
    given = with_paths(given, lambda file: "")  # of a user's start, the name counts here and the code in the maker
    lengths = [(segment.steps, study.frames_in(segment)) for segment in study.segments]
    ramp = b"".join(segment.ramp_values.tobytes() for segment in study.segments if segment.ramp_values is not None)
    return digest(seed, study.dynamics.stream or study.dynamics.name, given, lengths, hashlib.sha256(ramp).hexdigest())


def point_key(parameters: Parameters) -> str:
    """Points with the same parameters have the same key, however they were written and labelled."""
    return digest(parameters.changed())


def point_keys(study: Study) -> list[str]:
    return [point_key(study.parameters_at(point)) for point in range(study.point_count)]


class Maker(NamedTuple):
    """The code that makes a run's rows. That of the measures which a study adds stands apart, by column."""

    code: Code
    measures: dict[str, Code]

    @classmethod
    def of(cls, study: Study) -> "Maker":
        ignored = _NO_ROW_CODE + ["flocksweep.patterns"] * bool(study.dynamics.outcomes)
        files, model = study.own_files, find_model(study.model)
        run = Reach(files, ignored).follow("flocksweep.run.replicates.run_replicate")
        if study.model.endswith(".py"):
            run.follow("MODEL", Path(study.model))
        else:
            run.follow(f"flocksweep.models.{study.model}.MODEL")
        if start := split_reference(study.start or ""):
            run.follow("flocksweep.models.custom.declared.own_start").follow(start[1], start[0])
        measures = {name: Reach() for name in study.dynamics.measures if name not in model.measures}
        for file, name in filter(None, map(split_reference, study.measures)):
            measures[name] = Reach(files, ignored).follow(name, file)
            measures[name].follow("flocksweep.models.custom.declared.own_measure").follow(
                "flocksweep.trajectory.Trajectory"
            )
        for file in files:
            if not any(reach.has_entered(file) for reach in (run, *measures.values())):
                run.follow("*", file)  # imported in a way that cannot be read off the source
        return cls(run.code(), {column: reach.code() for column, reach in measures.items()})

    @property
    def id(self) -> str:
        return self.id_for(self.measures)

    def id_for(self, columns: Iterable[str]) -> str:
        """Runs with more measures than a study wants are as good as its own."""
        measures = {column: code_id(self.measures[column]) for column in columns if column in self.measures}
        return digest(code_id(self.code), measures)

    def differences_from(self, old: "Maker") -> list[str]:
        """Empty if the two differ at most in which measures they have."""
        shared = sorted(self.measures.keys() & old.measures.keys())
        pairs = [(old.code, self.code), *((old.measures[column], self.measures[column]) for column in shared)]
        found = (each for pair in pairs if code_id(pair[0]) != code_id(pair[1]) for each in differences(*pair))
        return list(dict.fromkeys(found))
