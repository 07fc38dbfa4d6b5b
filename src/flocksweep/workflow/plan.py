"""The jobs that a config needs, given what is stored. The Snakemake rules ask this for every path and number."""

import re
from collections.abc import Collection, Iterable, Iterator
from functools import cached_property
from pathlib import Path

from flocksweep.store.address import point_key
from flocksweep.store.batches import Batch
from flocksweep.store.blocks import Block
from flocksweep.store.format_1 import is_format_1, restore
from flocksweep.store.inventory import Inventory
from flocksweep.store.layout import Layout
from flocksweep.store.selection import QUICK_LOOK, Selection
from flocksweep.study.columns import table_names
from flocksweep.study.config import Config
from flocksweep.study.costs import RunCosts, minutes_to_ask, run_costs
from flocksweep.study.figures import DEFAULT_FORMATS
from flocksweep.study.limits import MOST_JOBS
from flocksweep.study.runs import Runs
from flocksweep.study.study import Study
from flocksweep.support.errors import InputError
from flocksweep.support.files import replacing, why_unwritable, write_json
from flocksweep.support.hashing import digest
from flocksweep.workflow.packing import by_count, by_time
from flocksweep.workflow.rounds import Rounds
from flocksweep.workflow.stale_outputs import StaleOutputs
from flocksweep.workflow.versions import task_versions

_SHORTEST_JOB = 6.0  # seconds, against about one to start it
_LONGEST_LOCAL_JOB = 60.0
_SECONDS_A_PICTURE = 1.0
_JOBS_A_CORE = 8
_CLUSTER_JOB = 300.0
_MOST_AUTOMATIC_JOBS = 2000  # Snakemake's scheduling slows beyond


def _keys_and_costs(study: Study) -> tuple[list[str], RunCosts]:
    """Together, since resolving the parameters is most of the time that a wide study takes to plan."""
    parameters = list(map(study.parameters_at, range(study.point_count)))
    return list(map(point_key, parameters)), run_costs(study, parameters)


class Plan:
    """Making one reads nothing from the results folder, and dividing the work writes nothing to it."""

    def __init__(self, config: Config) -> None:
        self.config, self.layout = config, Layout(config.results)
        self.config_file = self.layout.config(digest(config.model_dump(mode="json")))
        self.waiting: dict[str, list[Block]] = {}
        self.selections: dict[str, Selection] = {}
        self.round_inputs: dict[tuple[str, int], list[Path]] = {}
        self._jobs: dict[Batch, list[Block]] = {}  # of every round so far
        self._study_costs: dict[str, RunCosts] = {}
        self._batch_costs: dict[str, RunCosts] = {}

    def check_folder(self) -> None:
        if obstacle := why_unwritable(self.layout.root):
            raise InputError(f"results: cannot write to {self.layout.root}, since {obstacle}; choose another folder")

    # Dividing the work

    @cached_property
    def rounds(self) -> dict[str, Rounds]:
        return {name: Rounds(self.config, name) for name, study in self.config.studies.items() if study.has_rounds}

    @cached_property
    def inventories(self) -> dict[str, Inventory]:
        """Runs that two studies share fall to the smaller, so that it never waits for the larger."""
        studies = self.config.studies | {name: rounds.study for name, rounds in self.rounds.items()}
        found: dict[str, Inventory] = {}
        for name in sorted(studies, key=lambda name: Runs.of(studies[name]).count):
            found[name] = self._inventory(name, studies[name], found.values())
        return {name: found[name] for name in studies}

    def _inventory(self, name: str, study: Study, earlier: Iterable[Inventory], prefix: str | None = None) -> Inventory:
        keys, self._study_costs[name] = _keys_and_costs(study)
        inventory = Inventory(self.config.model_copy(update={"studies": {name: study}}), name, keys, earlier, prefix)
        self._batch_costs[name] = self._study_costs[name].at(inventory.batch.points)
        return inventory

    def divide(self, cores: int = 1, on_cluster: bool = False) -> None:
        """Pack the runs that are not stored into jobs."""
        self._machine = cores, on_cluster
        self._divide(self.config.studies)
        codes = {name: selection.code for name, selection in self.selections.items()}
        self.versions = task_versions(self.config, codes | {name: each.version for name, each in self.rounds.items()})
        self.stale_outputs = StaleOutputs(self.config)

    def _divide(self, names: Collection[str]) -> None:
        cores, on_cluster = self._machine
        total = sum(self.seconds(name, gap) for name in names for gap in self.inventories[name].gaps)
        job_seconds, cores = self._job_seconds(total, cores, on_cluster), 1 if on_cluster else cores
        for name in names:
            blocks = [
                block for gap in self.inventories[name].gaps for block in self._pack(name, gap, job_seconds, cores)
            ]
            self.waiting[name] = self._jobs[self.inventories[name].batch] = blocks
        for name in names:
            self.selections[name] = self.inventories[name].select(self._jobs)
            if rounds := self.open_rounds(name):
                self.round_inputs[name, rounds.done + 1] = self._unfinished_parts(name)

    def open_rounds(self, name: str) -> Rounds | None:
        return self.rounds[name] if name in self.rounds and not self.rounds[name].are_over else None

    def next_round(self, name: str) -> None:
        """Once the job that ends a round has run: plan the next, and write what its jobs read."""
        rounds, before = self.rounds[name], self.inventories[name]
        if not rounds.read_next():
            raise InputError(f"{rounds.file(rounds.done + 1)} is missing or damaged; run the workflow again")
        others = [inventory for inventory in self.inventories.values() if inventory is not before]
        self.inventories[name] = self._inventory(name, rounds.study, others, before.prefix)
        self._divide([name])
        self._write_orders_of(name)

    def _job_seconds(self, total: float, cores: int, on_cluster: bool) -> float:
        if self.config.job_minutes:
            return max(60 * self.config.job_minutes, total / MOST_JOBS)
        local = min(max(total / (_JOBS_A_CORE * cores), _SHORTEST_JOB), _LONGEST_LOCAL_JOB)
        return max(_CLUSTER_JOB if on_cluster else local, total / _MOST_AUTOMATIC_JOBS)

    def _pack(self, name: str, gap: Block, job_seconds: float, cores: int) -> list[Block]:
        count = self.config.replicates_per_job
        if count == "auto":
            return by_time(gap, self._batch_costs[name].seconds, job_seconds, cores)
        if len(gap.replicates) > MOST_JOBS * count:
            raise InputError(f"replicates_per_job: {count} gives {name} over {MOST_JOBS:,} jobs; raise it, or use auto")
        return by_count(gap, count)

    # Estimates

    def seconds(self, name: str, block: Block) -> float:
        return float(self._batch_costs[name].seconds[block.span].sum()) * len(block.replicates)

    def minutes(self, name: str, block: str | None = None) -> int:
        """Without a block, for the clips."""
        runs = self.inventories[name].runs
        if block:
            return minutes_to_ask(self.seconds(name, Block.named(block)))
        return minutes_to_ask(self._study_costs[name].replay_seconds(runs))

    def memory_mb(self, name: str, block: str | None = None) -> int:
        segments = len(self.inventories[name].study.segments)
        if block:
            return self._batch_costs[name].memory_mb(Block.named(block).runs * segments, Block.named(block).span)
        return self._study_costs[name].memory_mb(250_000 + self.inventories[name].runs.count * segments // 4)

    def work_by_output(self) -> dict[str, tuple[int, float]]:
        """The runs and the rough seconds of each job that may come, by one of its outputs."""
        work = {self.layout.report: (0, _SECONDS_A_PICTURE * 3)}
        work |= {Path(f"{self.layout.figure(name)}.png"): (0, _SECONDS_A_PICTURE) for name in self.config.figures}
        for name, inventory in self.inventories.items():
            for part, block in zip(self.new_parts(name), self.waiting[name], strict=True):
                work[part] = block.runs, self.seconds(name, block)
            work[self.layout.table(name, "clips")] = 0, self._study_costs[name].replay_seconds(inventory.runs) / 2
            work[self.layout.movies(name)] = 0, _SECONDS_A_PICTURE * 3
        return {str(file): each for file, each in work.items()}

    def most_to_come(self, name: str) -> tuple[int, float]:
        """The runs and the seconds that a study's rounds can still take, should every step be halved everywhere."""
        inventory = self.inventories[name]
        runs = inventory.study.design.most_points * inventory.study.ceiling - inventory.runs.count
        runs += sum(block.runs for block in self.waiting[name])
        return runs, runs * float(self._study_costs[name].seconds.max())

    # Paths

    def new_batches(self) -> str:
        """A regular expression for the names of the batches that are still to be run, and of no finished one."""
        names = [inventory.batch.folder.name for inventory in self.inventories.values() if inventory.gaps]
        coming = [f"{self.inventories[name].prefix}[0-9a-f]+" for name in self.rounds if self.open_rounds(name)]
        return "|".join(names + coming) or "(?!)"

    def parts(self, name: str) -> list[Path]:
        """Those that the study's tables wait for, finished or not. One of format 1 may be yet to be restored."""
        files = map(self.layout.root.joinpath, self.selections[name].parts)
        return [file for file in files if not is_format_1(file.parent)]

    def _unfinished_parts(self, name: str) -> list[Path]:
        finished = {part.file for part in self.inventories[name].finished}
        return [file for file in self.parts(name) if file not in finished]

    def table_inputs(self, name: str) -> list[Path]:
        """The last round of a study stands for the parts that it read."""
        if rounds := self.rounds.get(name):
            return [rounds.file(rounds.done), *self._unfinished_parts(name)]
        return self.parts(name)

    def new_parts(self, name: str) -> list[Path]:
        return [block.file_in(self.inventories[name].batch.folder) for block in self.waiting[name]]

    def selection_file(self, name: str) -> Path:
        version = digest(list(self.selections[name].parts), *self.selections[name][1:])
        return self.layout.selection(name, QUICK_LOOK * bool(self.config.replicates) + version)

    def tables(self, *names: str) -> list[Path]:
        return [self.layout.table(name, table) for name in names for table in table_names(self.config.studies[name])]

    def stamp(self, task: str) -> Path:
        return self.layout.stamp(task, self.versions[task])

    def figure_inputs(self, name: str) -> list[Path]:
        panels = self.config.figures[name].panels
        measured = {study for panel in panels if panel.kind != "vision" for study in panel.study}
        pictured = {panel.study[0] for panel in panels if panel.kind == "snapshot"}
        return self.tables(*sorted(measured)) + [self.layout.table(study, "clips") for study in sorted(pictured)]

    def figure_rules(self) -> Iterator[tuple[str, tuple[str, ...], str]]:
        """A rule's outputs are fixed, so each set of formats has one: its name, those, and a pattern of its figures."""
        figures = self.config.figures
        for endings in sorted({spec.extensions for spec in figures.values()}):
            names = [re.escape(name) for name, spec in figures.items() if spec.extensions == endings]
            yield "figure" if endings == DEFAULT_FORMATS else "_".join(["figure", *endings]), endings, "|".join(names)

    def claim_inputs(self) -> list[Path]:
        return self.tables(*sorted({claim.study for claim in self.config.claims}))

    def report_inputs(self) -> list[Path]:
        figures = [Path(f"{self.layout.figure(name)}.png") for name in self.config.figures]
        clips = [self.layout.table(name, "clips") for name in self.config.studies]
        return self.tables(*self.config.studies) + figures + clips + [self.layout.claims] * bool(self.config.claims)

    def targets(self) -> list[Path]:
        """Every file is asked for by name, so that a deleted one is made again."""
        studies, figures = self.config.studies, self.config.figures
        filmed = [name for name, study in studies.items() if study.is_filmed]
        return [
            *(part for name in studies if name not in self.rounds for part in self.new_parts(name)),
            *self.report_inputs(),
            *[self.layout.claims] * self.stale_outputs.leave_claims_to_list,
            *(
                Path(f"{self.layout.figure(name)}.{end}")
                for name, spec in figures.items()
                for end in spec.extensions[1:]
            ),
            *map(self.layout.movies, filmed),
            self.layout.report,
            self.layout.kept_report(self.config.title),
        ]

    # Before the first job

    def write_orders(self) -> None:
        """What the jobs read. They get the config as it was checked, so that editing it during a run is safe."""
        with replacing(self.config_file) as partial:
            partial.write_text(self.config.model_dump_json(), encoding="utf-8")
        for name in self.inventories:
            self._write_orders_of(name)
        # No rule can make these: Snakemake leaves an input missing as long as what was made from it is there.
        for stamp in map(self.stamp, self.versions):
            if not stamp.exists():
                with replacing(stamp) as partial:
                    partial.touch()

    def _write_orders_of(self, name: str) -> None:
        inventory = self.inventories[name]
        write_json(self.selection_file(name), self.selections[name])
        if inventory.gaps:
            inventory.batch.write_index()
        for part in inventory.to_restore:
            restore(part, self.layout, inventory.study)

    def tidy(self) -> None:
        """Old stamps go, so that a return to an earlier version counts as a change too."""
        latest = list(map(self.stamp, self.versions))
        if not self.config.replicates:  # a quick look leaves the full study's parts in use
            latest += map(self.selection_file, self.config.studies)
        for file in latest:
            for old in set(file.parent.iterdir()) - {file}:
                old.unlink(missing_ok=True)
        self.stale_outputs.remove()
