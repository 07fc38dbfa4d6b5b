"""What a results folder holds of one study, and what is left to run."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from flocksweep.engine.parameters import Parameters
from flocksweep.models.custom.reads import changed_since
from flocksweep.store import old_formats
from flocksweep.store.batches import (
    Batch,
    Block,
    Part,
    PartRecord,
    is_truncated,
    named_files,
    part_files,
    read_batch,
    unused_folder,
    unused_prefix,
)
from flocksweep.store.code_version import CodeVersion, package_digest, point_key, schedule_key
from flocksweep.store.layout import Layout
from flocksweep.store.run_index import RunIndex
from flocksweep.store.selection import Selection
from flocksweep.study.config import Config
from flocksweep.study.runs import Runs
from flocksweep.support.errors import InputError
from flocksweep.support.hashing import digest


class Origin(NamedTuple):
    """What made a part, compared with the study's present code and data."""

    name: str  # as the column `code` gives it
    package_version: str = ""
    format_version: int = 0  # of a format that is too old to compare
    changes: tuple[str, ...] = ()
    missing_measures: tuple[str, ...] = ()

    @property
    def is_old(self) -> bool:
        """Whether other code or data made the part."""
        return bool(self.changes or self.format_version)


class _Stored(NamedTuple):
    part: Part
    origin: Origin
    to_retry: Sequence[int] = ()  # the places of its runs in which the model raised an error


class Inventory:
    """Finds a study's runs among the stored runs of any study, and orders those that are missing.

    The missing runs make a new `batch`, whose `gaps` are still to be divided into jobs. The `earlier` inventories are
    of studies that are about to make their own runs, which are not ordered twice. A run in which the model raised an
    error is ordered again if it was planned before the time `retry_before`, since the cause may have gone.
    """

    batch: Batch
    gaps: list[Block]

    def __init__(
        self,
        config: Config,
        name: str,
        parameters: Sequence[Parameters],
        earlier: Iterable["Inventory"],
        retry_before: float,
        prefix: str | None = None,
    ) -> None:
        self._layout, self._name, self._seed = Layout(config.results), name, config.seed
        self.study = study = config.studies[name]
        self._files, self._retry_before = named_files(study, self._layout), retry_before
        self.runs, self.schedule = Runs.of(study), schedule_key(study, config.seed)
        self.code = CodeVersion.of(study, self._layout.root)
        self._present = Origin(self.code.id)
        # The names of later rounds' batches must be foreseen, so they all begin alike.
        if prefix is None and study.has_rounds:
            prefix = unused_prefix(self._layout, self.schedule)
        self.prefix = prefix or f"{self.schedule}-"
        self.damage: list[str] = []
        self._truncated: list[_Stored] = []
        self._taken: dict[Part, tuple[_Stored, int]] = {}  # with the number of runs that each supplies

        keys = [point_key(point) for point in parameters]
        self._index = RunIndex(keys, self.runs)
        unused, with_errors = self._take_stored_runs(config.keep_old_runs)
        self.finished = list(self._index.parts)
        self.kept = Counter[Origin]()
        for stored, runs in self._taken.values():
            if stored.origin.is_old:
                self.kept[stored.origin] += runs

        self._lenders = [
            other for other in earlier if other.schedule == self.schedule and self._is_current(other.batch)
        ]
        for other in self._lenders:
            self._offer(_Stored(Part(other.batch, gap), self._present) for gap in other.gaps)
        self.batch, self.gaps = self._order(keys, parameters)

        # The rest are offered only to say why runs are made again.
        for stored, _ in self._offer(self._truncated):
            self.damage.append(f"{stored.part.file} is truncated, and its runs are made again")
        self.parts_with_errors = sorted(f"{each.part.batch.folder.name}/{each.part.block.name}" for each in with_errors)
        self.retried = sum(self._index.offer(stored.part) for stored in with_errors)
        self.passed_over = Counter[Origin]()
        for stored, runs in self._offer(unused):
            self.passed_over[stored.origin] += runs

    def _take_stored_runs(self, keeps_old_runs: bool) -> tuple[list[_Stored], list[_Stored]]:
        """Fill the run index. Return the parts of other code that were not taken, and the parts with errors."""
        batches = self._stored_batches()
        current, other_data = [], []
        for stored in self._parts_of(batch for batch in batches if self._is_current(batch)):
            if stored.origin.is_old:
                other_data.append(stored)
            else:
                current.append(stored)
                self._offer([stored])
        others = self._other_versions(batches, other_data) if self._index.missing else []
        keepable = [stored for stored in others if stored.origin.is_old and keeps_old_runs]
        unused = [stored for stored in others if not (stored.origin.is_old and keeps_old_runs)]
        self.to_restore = [stored.part for stored, _ in self._offer(keepable) if not stored.part.file.exists()]
        return unused, [stored for stored in current + keepable if stored.to_retry]

    def _stored_batches(self) -> list[Batch]:
        """The study's own come first, and the oldest first, so that new batches do not change the choice."""
        found = []
        for folder in self._layout.batches(f"{self.schedule}-*"):
            if part_files(folder):
                try:
                    found.append(read_batch(folder))
                except InputError as error:
                    self.damage.append(f"{error}, so the parts beside it are not used")
        return sorted(found, key=lambda batch: (batch.study != self._name, batch.planned))

    def _other_versions(self, batches: list[Batch], other_data: list[_Stored]) -> list[_Stored]:
        """The parts that other code or data made for this model, the latest first."""
        batches = [batch for batch in batches if not self._is_current(batch)]
        batches += old_formats.format_1_batches(self._layout, self.study, self._seed)
        ours = [old_formats.with_present_keys(batch, self.study) for batch in batches if self._is_of_this_model(batch)]
        found = sorted([*other_data, *self._parts_of(ours)], key=lambda stored: -stored.part.batch.planned)
        if in_tables := old_formats.part_in_tables(self._layout, self._name, self.study, self._seed):
            found.append(_Stored(in_tables, self._origin(in_tables.batch, PartRecord({}, []))))
        return found

    def _is_current(self, batch: Batch) -> bool:
        return batch.code is not None and batch.code.id_for(self.code.measures) == self._present.name

    def _is_of_this_model(self, batch: Batch) -> bool:
        """Another study's model may have the same name and be another model altogether."""
        if batch.model == self.study.dynamics.name:
            return batch.study == self._name or batch.files == self._files
        return batch.study == self._name and batch.code is not None and self.code.has_the_files_of(batch.code)

    def _origin(self, batch: Batch, record: PartRecord) -> Origin:
        if batch.code is None:
            name = f"format-{batch.format_version}-{batch.folder.name}"
            return Origin(name, batch.package_version, batch.format_version)
        changed_data = changed_since(record.files_read, self._layout.root)
        if not changed_data and self._is_current(batch):
            return self._present
        name = batch.code.id_for(self.code.measures)
        if changed_data:
            name = digest(name, [record.files_read[file] for file in changed_data])
        changes = self.code.changes_since(batch.code, changed_data)
        missing = sorted(self.code.measures.keys() - batch.code.measures.keys())
        return Origin(name, batch.package_version, changes=tuple(changes), missing_measures=tuple(missing))

    def _parts_of(self, batches: Iterable[Batch]) -> Iterator[_Stored]:
        """Their whole parts, for as long as runs are missing."""
        for batch in batches:
            if not self._index.missing:
                return
            for file in part_files(batch.folder):
                part, record = Part(batch, Block.named(file.stem)), PartRecord({}, [])
                if is_truncated(file):
                    self._truncated.append(_Stored(part, self._present))
                    continue
                if self.study.custom_code and batch.code:
                    record = PartRecord.read(file)
                to_retry = record.raised if batch.planned < self._retry_before else ()
                yield _Stored(part, self._origin(batch, record), to_retry)

    def _offer(self, candidates: Iterable[_Stored]) -> list[tuple[_Stored, int]]:
        """Return those that were taken, each with the number of runs that it supplies."""
        taken = []
        for stored in candidates:
            if runs := self._index.offer(stored.part, stored.to_retry):
                taken.append((stored, runs))
                self._taken[stored.part] = stored, runs
        return taken

    def _order(self, keys: list[str], parameters: Sequence[Parameters]) -> tuple[Batch, list[Block]]:
        """A new batch for the missing runs, and those runs as blocks of it."""
        points: list[int] = []
        spans: dict[bytes, range] = {}
        gaps = []
        for replicates, lacking in self._index.gaps():
            if lacking.tobytes() not in spans:
                spans[lacking.tobytes()] = range(len(points), len(points) + len(lacking))
                points += lacking.tolist()
            gaps.append(Block(replicates, spans[lacking.tobytes()]))
        its_keys = [keys[point] for point in points]
        folder = unused_folder(self._layout, self._name, self.prefix, self._present.name, its_keys, points)
        batch = Batch(folder, self.study.dynamics.name, self._files, its_keys, points, self.code)
        batch.package_digest = package_digest(self.study)
        batch.record_parameters([parameters[point] for point in points])
        if self.study.visits:
            batch.places = [self.study.design.coordinates(point) for point in points]
        return batch, gaps

    def select(self, jobs: dict[Batch, list[Block]]) -> Selection:
        """Give the parts that the tables will be made from, once the gaps are divided into these jobs."""
        self._index.withdraw(len(self.finished))
        for batch in (*(other.batch for other in self._lenders), self.batch):
            self._offer(_Stored(Part(batch, block), self._present) for block in jobs[batch])
        parts, code, left_out = {}, dict[str, dict[str, Any]](), {}
        for part in self._index.parts:
            (_, origin, to_retry), runs = self._taken[part]
            path = part.file.relative_to(self._layout.root).as_posix()
            parts[path] = origin.name
            if to_retry:
                left_out[path] = list(to_retry)
            about = code.setdefault(origin.name, {"runs": 0, "kept": origin.is_old})
            about["runs"] += runs
            if part.batch.code and part.batch.versions not in about.setdefault("versions", []):
                about["versions"].append(part.batch.versions)
            if origin.is_old:
                changes = list(origin.changes) or [f"format {origin.format_version} did not record its code as now"]
                about |= {"package_version": origin.package_version, "changed_since": changes}
        return Selection(parts, code, self.study.visits.model_dump() if self.study.visits else None, left_out)
