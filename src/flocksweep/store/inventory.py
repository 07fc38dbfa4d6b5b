"""What a results folder holds of one study, and what is left to run."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

from flocksweep.store import format_1
from flocksweep.store.address import Maker, schedule_key
from flocksweep.store.batches import Batch, named_files, read_batch, unused_folder, unused_prefix
from flocksweep.store.blocks import Block, is_truncated, part_files
from flocksweep.store.layout import Layout
from flocksweep.store.run_index import Part, RunIndex
from flocksweep.store.selection import Selection
from flocksweep.study.config import Config
from flocksweep.study.runs import Runs
from flocksweep.study.study import Study
from flocksweep.support.errors import InputError


class Inventory:
    """The runs of any study will do. `earlier` studies are about to run theirs, which are not ordered twice.

    What is left makes a new `batch`, whose `gaps` are still to be divided into jobs.
    """

    batch: Batch
    gaps: list[Block]

    def __init__(
        self, config: Config, name: str, keys: list[str], earlier: Iterable["Inventory"], prefix: str | None = None
    ) -> None:
        layout, study, seed = Layout(config.results), config.studies[name], config.seed
        self._layout, self._name, self.study = layout, name, study
        self._model, self._files = study.dynamics.name, named_files(study, layout)
        self.runs, self.course, self.maker = Runs.of(study), schedule_key(study, seed), Maker.of(study)
        # The names of later rounds' batches must be foreseen, so they all begin alike.
        self.prefix = prefix or (unused_prefix(layout, self.course) if study.has_rounds else f"{self.course}-")
        self.code_id = self.maker.id
        self.run_index = RunIndex(keys, self.runs)
        self._supplied: dict[Part, int] = {}
        self.damage: list[str] = []

        batches = list(self._stored_batches(study, seed))
        current = list(filter(self.is_current, batches))
        others = sorted(filter(self._is_an_earlier_version, batches), key=lambda batch: -batch.planned)
        old = [batch for batch in others if self.changes_since(batch)]
        truncated = self._take(current + old * config.keep_old_runs)
        only_in_tables = format_1.part_in_tables(layout, name, study, seed) if self.run_index.missing else None
        in_tables = [only_in_tables] if only_in_tables else []
        self.to_restore = self._offer(in_tables * config.keep_old_runs)
        self.finished = list(self.run_index.parts)
        self.kept = self._runs_by_batch(part for part in self.finished if part.batch not in current)

        self._lenders = [other for other in earlier if other.course == self.course and self.is_current(other.batch)]
        for other in self._lenders:
            self._offer(Part(other.batch, gap) for gap in other.gaps)
        self.batch, self.gaps = self._order(keys)

        # These are offered only to say why runs are made again.
        self.damage += [f"{part.file} is truncated, and its runs are made again" for part in self._offer(truncated)]
        before = len(self.run_index.parts)
        self._take(others)
        self._offer(in_tables)
        self.passed_over = self._runs_by_batch(self.run_index.parts[before:])

    def _stored_batches(self, study: Study, seed: int) -> Iterator[Batch]:
        """The study's own first, and the oldest first, so that new batches do not change the choice."""
        found = [format_1.read_format_1(folder, study, seed) for folder in self._layout.batches(format_1.FOLDERS)]
        for folder in filter(part_files, self._layout.batches(f"{self.course}-*")):
            try:
                found.append(read_batch(folder))
            except InputError as error:
                self.damage.append(f"{error}, so the parts beside it are not used")
        yield from sorted(filter(None, found), key=lambda batch: (batch.study != self._name, batch.planned))

    def is_current(self, batch: Batch) -> bool:
        return batch.maker is not None and batch.maker.id_for(self.maker.measures) == self.code_id

    def _is_an_earlier_version(self, batch: Batch) -> bool:
        """Another study's model may have the same name and be another model altogether."""
        is_ours = batch.model == self._model and (batch.study == self._name or batch.files == self._files)
        return is_ours and not self.is_current(batch)

    def changes_since(self, batch: Batch) -> list[str]:
        """Empty if it only lacks measures."""
        return self.maker.differences_from(batch.maker) if batch.maker else ["format 1 did not record its code"]

    def _offer(self, parts: Iterable[Part]) -> list[Part]:
        """Return those that were taken."""
        taken = {part: count for part in parts if (count := self.run_index.offer(part))}
        self._supplied |= taken
        return list(taken)

    def _take(self, batches: list[Batch]) -> list[Part]:
        """Offer their whole parts, and return the truncated ones."""
        truncated = []
        for batch in batches:
            for file in part_files(batch.folder) if self.run_index.missing else []:
                part = Part(batch, Block.named(file.stem))
                if is_truncated(file):
                    truncated.append(part)
                else:
                    self._offer([part])
        return truncated

    def _runs_by_batch(self, parts: Iterable[Part]) -> Counter[Batch]:
        runs = Counter[Batch]()
        for part in parts:
            runs[part.batch] += self._supplied[part]
        return runs

    def _order(self, keys: list[str]) -> tuple[Batch, list[Block]]:
        points: list[int] = []
        spans: dict[bytes, range] = {}
        gaps = []
        for replicates, lacking in self.run_index.gaps():
            if lacking.tobytes() not in spans:
                spans[lacking.tobytes()] = range(len(points), len(points) + len(lacking))
                points += lacking.tolist()
            gaps.append(Block(replicates, spans[lacking.tobytes()]))
        its_keys = [keys[point] for point in points]
        folder = unused_folder(self._layout, self._name, self.prefix, self.code_id, its_keys, points)
        places = list(map(self.study.design.coordinates, points)) if self.study.visits else None
        return Batch(folder, self._model, self._files, its_keys, points, self.maker, places=places), gaps

    def select(self, jobs: dict[Batch, list[Block]]) -> Selection:
        """The parts that the tables will be made from, once the gaps are divided into these jobs."""
        self.run_index.withdraw(len(self.finished))
        for batch in (*(other.batch for other in self._lenders), self.batch):
            self._offer(Part(batch, block) for block in jobs[batch])
        ids, code = {}, dict[str, dict[str, Any]]()
        for batch, runs in self._runs_by_batch(self.run_index.parts).items():
            ids[batch] = batch.maker.id_for(self.maker.measures) if batch.maker else f"format-1-{batch.folder.name}"
            about: dict[str, Any] = {"runs": 0, "kept": batch in self.kept}
            if batch in self.kept:
                about |= {"package_version": batch.package_version, "changed_since": self.changes_since(batch)}
            code.setdefault(ids[batch], about)["runs"] += runs
        root = self._layout.root
        parts = {part.file.relative_to(root).as_posix(): ids[part.batch] for part in self.run_index.parts}
        return Selection(parts, code, self.study.visits.model_dump() if self.study.visits else None)
