"""The jobs that a config needs, given what is stored. The Snakemake rules ask this for every path and number."""

import re
import time
from collections.abc import Collection, Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from flocksweep.store.batches import Batch, Block
from flocksweep.store.clips import write_particle_style
from flocksweep.store.inventory import Inventory
from flocksweep.store.layout import Layout
from flocksweep.store.old_formats import is_format_1, restore
from flocksweep.store.selection import QUICK_LOOK, Selection
from flocksweep.study.columns import table_names
from flocksweep.study.config import Config
from flocksweep.study.costs import RunCosts, minutes_to_ask, run_costs
from flocksweep.study.figures import DEFAULT_FORMATS
from flocksweep.study.fits import FIT_TABLES
from flocksweep.study.limits import MOST_JOBS
from flocksweep.study.runs import Runs
from flocksweep.study.study import Study
from flocksweep.support.errors import InputError
from flocksweep.support.files import replacing, why_unwritable, write_json
from flocksweep.support.hashing import digest
from flocksweep.workflow import packing
from flocksweep.workflow.stale_outputs import StaleOutputs
from flocksweep.workflow.versions import Rounds, job_code, task_versions

_SECONDS_A_PICTURE = 1.0
_SECONDS_A_REGRESSION = 2.0  # of a fit with 2,048 runs
_ROWS_FOR_CLIPS = 250_000  # the memory that replaying needs beside its study's table, counted in rows


class Plan:
    """The jobs that a config needs, with their files and estimates.

    Creating a plan does not read the results folder. `divide` reads it, and only the last methods here write to it.
    """

    def __init__(self, config: Config) -> None:
        self.config, self.layout = config, Layout(config.results)
        self.config_file = self.layout.config(digest(config.model_dump(mode="json")))
        self.waiting: dict[str, list[Block]] = {}  # each study's jobs
        self.selections: dict[str, Selection] = {}
        self.round_inputs: dict[tuple[str, int], list[Path]] = {}
        self.began = time.time()
        self._jobs: dict[Batch, list[Block]] = {}  # of every round so far
        self._study_costs: dict[str, RunCosts] = {}
        self._batch_costs: dict[str, RunCosts] = {}

    def check_folder(self) -> None:
        """Refuse a results folder that cannot be written."""
        if obstacle := why_unwritable(self.layout.root):
            raise InputError(f"results: cannot write to {self.layout.root}, since {obstacle}; choose another folder")

    # Dividing the work

    @cached_property
    def rounds(self) -> dict[str, Rounds]:
        """How far each study with rounds has come."""
        return {name: Rounds(self.config, name) for name, study in self.config.studies.items() if study.has_rounds}

    @cached_property
    def inventories(self) -> dict[str, Inventory]:
        """What is stored of each study. The smaller of two studies makes the runs that they share."""
        studies = self.config.studies | {name: rounds.study for name, rounds in self.rounds.items()}
        found: dict[str, Inventory] = {}
        for name in sorted(studies, key=lambda name: Runs.of(studies[name]).count):
            found[name] = self._inventory(name, studies[name], found.values())
        return {name: found[name] for name in studies}

    def _inventory(self, name: str, study: Study, earlier: Iterable[Inventory], prefix: str | None = None) -> Inventory:
        # Resolving the parameters is most of the time that a wide study takes to plan, so it is done once.
        parameters = [study.parameters_at(point) for point in range(study.point_count)]
        config = self.config.model_copy(update={"studies": {name: study}})
        inventory = Inventory(config, name, parameters, earlier, self.began, prefix)
        self._study_costs[name] = run_costs(study, parameters)
        self._batch_costs[name] = self._study_costs[name].at(inventory.batch.points)
        return inventory

    def divide(self, cores: int = 1, on_cluster: bool = False) -> None:
        """Pack the runs that are not stored into jobs."""
        self._machine = cores, on_cluster
        self._divide(self.config.studies)
        self.versions = task_versions(self.config, {name: self._rows_version(name) for name in self.config.studies})
        for name, fit in self.config.fits.items():
            keys = fit.model_dump(mode="json", include={"unknown", "recording_id"})  # its tables stand for the rest
            self.versions[f"fit/{name}"] = digest(keys, job_code("fit"))
        self.stale_outputs = StaleOutputs(self.config)

    def _rows_version(self, name: str) -> Any:
        """What a study's rows are made from. Two parts of one custom code may differ by their data, or by an error."""
        selection = self.selections[name]
        if name in self.rounds:
            return [self.rounds[name].version, self.inventories[name].parts_with_errors]
        return [selection.code, sorted(selection.parts)] if self.config.studies[name].custom_code else selection.code

    def _divide(self, names: Collection[str]) -> None:
        cores, on_cluster = self._machine
        total = sum(self.seconds(name, gap) for name in names for gap in self.inventories[name].gaps)
        job_seconds = packing.job_seconds(self.config, total, cores, on_cluster)
        for name in names:
            inventory, self.waiting[name] = self.inventories[name], []
            for gap in inventory.gaps:
                self.waiting[name] += self._pack(name, gap, job_seconds, 1 if on_cluster else cores)
            self._jobs[inventory.batch] = self.waiting[name]
        for name in names:
            self.selections[name] = self.inventories[name].select(self._jobs)
            if rounds := self.open_rounds(name):
                self.round_inputs[name, rounds.done + 1] = self._unfinished_parts(name)

    def open_rounds(self, name: str) -> Rounds | None:
        """Give a study's rounds, if it has any that are not over."""
        rounds = self.rounds.get(name)
        return rounds if rounds and not rounds.are_over else None

    def next_round(self, name: str) -> None:
        """Once the job that ends a round has run: plan the next, and write what its jobs read."""
        rounds, before = self.rounds[name], self.inventories[name]
        if not rounds.read_next():
            raise InputError(f"{rounds.file(rounds.done + 1)} is missing or damaged; run the workflow again")
        others = [inventory for inventory in self.inventories.values() if inventory is not before]
        self.inventories[name] = self._inventory(name, rounds.study, others, before.prefix)
        self._divide([name])
        self._write_inputs_of(name)

    def _pack(self, name: str, gap: Block, job_seconds: float, cores: int) -> list[Block]:
        count = self.config.replicates_per_job
        if count == "auto":
            return packing.by_time(gap, self._batch_costs[name].seconds, job_seconds, cores)
        if len(gap.replicates) > MOST_JOBS * count:
            raise InputError(f"replicates_per_job: {count} gives {name} over {MOST_JOBS:,} jobs; raise it, or use auto")
        return packing.by_count(gap, count)

    # Estimates

    def seconds(self, name: str, block: Block) -> float:
        """Estimate the time of a block of the study's new batch."""
        return float(self._batch_costs[name].seconds[block.span].sum()) * len(block.replicates)

    def minutes(self, name: str, block: str | None = None) -> int:
        """Give the time to ask of a cluster for a block, or without one for the study's clips."""
        runs = self.inventories[name].runs
        if block:
            return minutes_to_ask(self.seconds(name, Block.named(block)))
        return minutes_to_ask(self._study_costs[name].replay_seconds(runs))

    def memory_mb(self, name: str, block: str | None = None) -> int:
        """Give the memory to ask of a cluster for a block, or without one for the study's clips."""
        segments = len(self.inventories[name].study.segments)
        if block:
            return self._batch_costs[name].memory_mb(Block.named(block).runs * segments, Block.named(block).span)
        rows = _ROWS_FOR_CLIPS + self.inventories[name].runs.count * segments // 4
        return self._study_costs[name].memory_mb(rows, with_curves=False)

    def fit_memory_mb(self, name: str, _: None = None) -> int:
        """Give the memory to ask of a cluster for a fit's regression, which holds a few matrices of runs by runs."""
        runs = self.inventories[name].runs.count
        return self._study_costs[name].memory_mb(runs) + 5 * 8 * runs**2 // 10**6

    def fit_minutes(self, name: str, _: None = None) -> int:
        """Give the time to ask of a cluster for a fit's regression."""
        return minutes_to_ask(_SECONDS_A_REGRESSION * (self.inventories[name].runs.count / 2048) ** 3)

    def work_by_output(self) -> dict[str, tuple[int, float]]:
        """The runs and the rough seconds of each job that may come, by one of its outputs."""
        work = {self.layout.report: (0, _SECONDS_A_PICTURE * 3)}
        work |= {Path(f"{self.layout.figure(name)}.png"): (0, _SECONDS_A_PICTURE) for name in self.config.figures}
        for name, inventory in self.inventories.items():
            for part, block in zip(self.new_parts(name), self.waiting[name], strict=True):
                work[part] = block.runs, self.seconds(name, block)
            work[self.layout.table(name, "clips")] = 0, self._study_costs[name].replay_seconds(inventory.runs) / 2
            work[self.layout.movies(name)] = 0, _SECONDS_A_PICTURE * 3
        work |= {self.layout.fit(name): (0, _SECONDS_A_PICTURE * 5) for name in self.config.fits}
        return {str(file): each for file, each in work.items()}

    def most_to_come(self, name: str) -> tuple[int, float]:
        """The most runs and seconds that a study's rounds can still take."""
        inventory = self.inventories[name]
        runs = inventory.study.most_runs - inventory.runs.count
        runs += sum(block.runs for block in self.waiting[name])
        return runs, runs * float(self._study_costs[name].seconds.max())

    # Paths

    def new_batches(self) -> str:
        """A regular expression for the names of the batches that are still to be run, and of no finished one."""
        names = [inventory.batch.folder.name for inventory in self.inventories.values() if inventory.gaps]
        coming = [f"{self.inventories[name].prefix}[0-9a-f]+" for name in self.rounds if self.open_rounds(name)]
        return "|".join(names + coming) or "(?!)"

    def parts(self, name: str) -> list[Path]:
        """List the parts that the study's tables wait for. Parts of format 1 are left out: they may not exist yet."""
        files = map(self.layout.root.joinpath, self.selections[name].parts)
        return [file for file in files if not is_format_1(file.parent)]

    def _unfinished_parts(self, name: str) -> list[Path]:
        finished = {part.file for part in self.inventories[name].finished}
        return [file for file in self.parts(name) if file not in finished]

    def table_inputs(self, name: str) -> list[Path]:
        """List what the study's tables wait for. Its last round stands for the parts that the round read."""
        if rounds := self.rounds.get(name):
            return [rounds.file(rounds.done), *self._unfinished_parts(name)]
        return self.parts(name)

    def new_parts(self, name: str) -> list[Path]:
        """List the parts that the study's own jobs will write."""
        return [block.file_in(self.inventories[name].batch.folder) for block in self.waiting[name]]

    def selection_file(self, name: str) -> Path:
        """Give the file that tells the study's later jobs which parts to read."""
        selection = self.selections[name]
        version = digest(list(selection.parts), selection.code, selection.visits, selection.left_out)
        return self.layout.selection(name, QUICK_LOOK + version if self.config.replicates else version)

    def tables(self, *names: str) -> list[Path]:
        """List the tables of these studies."""
        return [self.layout.table(name, table) for name in names for table in table_names(self.config.studies[name])]

    def stamp(self, task: str) -> Path:
        """Give the empty file that is named by the task's present version."""
        return self.layout.stamp(task, self.versions[task])

    def figure_inputs(self, name: str) -> list[Path]:
        """List the tables and clips that a figure shows."""
        panels = self.config.figures[name].panels
        measured = {study for panel in panels if panel.kind != "vision" for study in panel.study}
        pictured = {panel.study[0] for panel in panels if panel.kind == "snapshot"}
        return self.tables(*sorted(measured)) + [self.layout.table(study, "clips") for study in sorted(pictured)]

    def figure_rules(self) -> Iterator[tuple[str, tuple[str, ...], str]]:
        """Yield a rule for each set of file formats: its name, the formats, and a pattern of its figures' names."""
        figures = self.config.figures
        for endings in sorted({spec.extensions for spec in figures.values()}):
            names = [re.escape(name) for name, spec in figures.items() if spec.extensions == endings]
            yield "figure" if endings == DEFAULT_FORMATS else "_".join(["figure", *endings]), endings, "|".join(names)

    def fit_outputs(self, name: str) -> list[Path]:
        """List a fit's verdict, its figure and its tables."""
        verdict = self.layout.fit(name)
        tables = [f"{table}.csv" for table in FIT_TABLES]
        return [verdict, *map(verdict.with_name, ["fit.png", "fit.pdf", *tables])]

    def claim_inputs(self) -> list[Path]:
        """List the tables that the claims are judged on."""
        return self.tables(*sorted({claim.study for claim in self.config.claims}))

    def report_inputs(self) -> list[Path]:
        """List all that the report shows."""
        inputs = self.tables(*self.config.studies)
        inputs += [Path(f"{self.layout.figure(name)}.png") for name in self.config.figures]
        inputs += [self.layout.table(name, "clips") for name in self.config.studies if name not in self.config.fits]
        inputs += [file for name in self.config.fits for file in self.fit_outputs(name)]
        if self.config.claims:
            inputs.append(self.layout.claims)
        return inputs

    def targets(self) -> list[Path]:
        """List every file of a whole run. Each is asked for by name, so that a deleted one is made again."""
        studies = self.config.studies
        targets = [part for name in studies if name not in self.rounds for part in self.new_parts(name)]
        targets += self.report_inputs()
        if self.stale_outputs.leave_claims_to_list:
            targets.append(self.layout.claims)
        for name, spec in self.config.figures.items():
            targets += [Path(f"{self.layout.figure(name)}.{ending}") for ending in spec.extensions[1:]]
        targets += [self.layout.movies(name) for name, study in studies.items() if study.is_filmed]
        return [*targets, self.layout.report, self.layout.kept_report(self.config.title)]

    # Before the first job

    def write_job_inputs(self) -> None:
        """Write what the jobs read. They get the config as it was checked, so it is safe to edit during a run."""
        with replacing(self.config_file) as partial:
            partial.write_text(self.config.model_dump_json(), encoding="utf-8")
        for name, study in self.config.studies.items():
            self._write_inputs_of(name)
            style = study.particle_style.model_dump(exclude_none=True) if study.particle_style else None
            write_particle_style(self.layout.root / name, style)
        # No rule can make these: Snakemake leaves an input missing as long as what was made from it is there.
        for stamp in map(self.stamp, self.versions):
            if not stamp.exists():
                with replacing(stamp) as partial:
                    partial.touch()

    def _write_inputs_of(self, name: str) -> None:
        inventory = self.inventories[name]
        write_json(self.selection_file(name), self.selections[name])
        if inventory.gaps:
            inventory.batch.write_index()
        for part in inventory.to_restore:
            restore(part, self.layout, inventory.study)

    def remove_stale_outputs(self) -> None:
        """Remove stale outputs, and old stamps, so that a return to an earlier version counts as a change too."""
        latest = list(map(self.stamp, self.versions))
        if not self.config.replicates:  # a quick look leaves the full study's parts in use
            latest += map(self.selection_file, self.config.studies)
        for file in latest:
            for old in set(file.parent.iterdir()) - {file}:
                old.unlink(missing_ok=True)
        self.stale_outputs.remove()
