"""The jobs that a config needs, given what is stored. The Snakemake rules ask this for every path and number."""

from functools import cache, cached_property
from pathlib import Path

from flocksweep.errors import InputError
from flocksweep.files import replacing, write_json
from flocksweep.fingerprint import digest
from flocksweep.folders import why_unwritable
from flocksweep.planning.costs import RunCosts, minutes_to_ask, run_costs
from flocksweep.planning.leftovers import Leftovers
from flocksweep.planning.packing import by_count, by_time
from flocksweep.planning.versions import task_versions
from flocksweep.store.address import point_key
from flocksweep.store.blocks import Block
from flocksweep.store.format_1 import is_format_1, restore
from flocksweep.store.selection import QUICK_LOOK
from flocksweep.store.survey import Survey
from flocksweep.study.config import Config
from flocksweep.study.layout import Layout, table_names
from flocksweep.study.limits import MOST_JOBS
from flocksweep.study.runs import Runs
from flocksweep.study.study import Study

_SHORTEST_JOB = 6.0  # seconds, against about one to start it
_LONGEST_LOCAL_JOB = 60.0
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
        self._keys_and_costs = cache(lambda name: _keys_and_costs(config.studies[name]))
        self._batch_costs = cache(lambda name: self._study_costs(name).at(self.surveys[name].batch.points))

    def check_folder(self) -> None:
        if obstacle := why_unwritable(self.layout.root):
            raise InputError(f"results: cannot write to {self.layout.root}, since {obstacle}; choose another folder")

    # Dividing the work

    @cached_property
    def surveys(self) -> dict[str, Survey]:
        """Runs that two studies share fall to the smaller, so that it never waits for the larger."""
        config, found = self.config, dict[str, Survey]()
        for name in sorted(config.studies, key=lambda name: Runs.of(config.studies[name]).count):
            found[name] = Survey(config, name, self._keys_and_costs(name)[0], found.values())
        return {name: found[name] for name in config.studies}

    def divide(self, cores: int = 1, on_cluster: bool = False) -> None:
        """Pack the runs that are not stored into jobs."""
        gaps = {name: survey.gaps for name, survey in self.surveys.items()}
        total = sum(self.seconds(name, gap) for name in gaps for gap in gaps[name])
        job_seconds, cores = self._job_seconds(total, cores, on_cluster), 1 if on_cluster else cores
        for name, its_gaps in gaps.items():
            self.waiting[name] = [block for gap in its_gaps for block in self._pack(name, gap, job_seconds, cores)]
        jobs = {survey.batch: self.waiting[name] for name, survey in self.surveys.items()}
        self.selections = {name: survey.select(jobs) for name, survey in self.surveys.items()}
        self.versions = task_versions(self.config, self.selections)
        self.leftovers = Leftovers(self.config)

    def _job_seconds(self, total: float, cores: int, on_cluster: bool) -> float:
        if self.config.job_minutes:
            return max(60 * self.config.job_minutes, total / MOST_JOBS)
        local = min(max(total / (_JOBS_A_CORE * cores), _SHORTEST_JOB), _LONGEST_LOCAL_JOB)
        return max(_CLUSTER_JOB if on_cluster else local, total / _MOST_AUTOMATIC_JOBS)

    def _pack(self, name: str, gap: Block, job_seconds: float, cores: int) -> list[Block]:
        count = self.config.replicates_per_job
        if count == "auto":
            return by_time(gap, self._batch_costs(name).seconds, job_seconds, cores)
        if len(gap.replicates) > MOST_JOBS * count:
            raise InputError(f"replicates_per_job: {count} gives {name} over {MOST_JOBS:,} jobs; raise it, or use auto")
        return by_count(gap, count)

    # Estimates

    def _study_costs(self, name: str) -> RunCosts:
        return self._keys_and_costs(name)[1]

    def seconds(self, name: str, block: Block) -> float:
        return float(self._batch_costs(name).seconds[block.span].sum()) * len(block.replicates)

    def minutes(self, name: str, block: str | None = None) -> int:
        """Without a block, for the clips."""
        if block:
            return minutes_to_ask(self.seconds(name, Block.named(block)))
        return minutes_to_ask(self._study_costs(name).replay_seconds(self.surveys[name].runs))

    def memory_mb(self, name: str, block: str | None = None) -> int:
        stretches = len(self.config.studies[name].stretches)
        if block:
            return self._batch_costs(name).memory_mb(Block.named(block).runs * stretches, Block.named(block).span)
        return self._study_costs(name).memory_mb(250_000 + self.surveys[name].runs.count * stretches // 4)

    # Paths

    def parts(self, name: str) -> list[Path]:
        """Those that the study's tables wait for, finished or not. One of format 1 may be yet to be restored."""
        files = map(self.layout.root.joinpath, self.selections[name].parts)
        return [file for file in files if not is_format_1(file.parent)]

    def new_parts(self, name: str) -> list[Path]:
        return [block.file_in(self.surveys[name].batch.folder) for block in self.waiting[name]]

    def selection_file(self, name: str) -> Path:
        version = digest(list(self.selections[name].parts), self.selections[name].code)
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

    def claim_inputs(self) -> list[Path]:
        return self.tables(*sorted({claim.study for claim in self.config.claims}))

    def report_inputs(self) -> list[Path]:
        figures = [Path(f"{self.layout.figure(name)}.png") for name in self.config.figures]
        clips = [self.layout.table(name, "clips") for name in self.config.studies]
        return self.tables(*self.config.studies) + figures + clips + [self.layout.claims] * bool(self.config.claims)

    def targets(self) -> list[Path]:
        """Every file is asked for by name, so that a deleted one is made again."""
        studies = self.config.studies
        filmed = [name for name, study in studies.items() if study.is_filmed]
        return [
            *(part for name in studies for part in self.new_parts(name)),
            *self.report_inputs(),
            *[self.layout.claims] * self.leftovers.leave_claims_to_list,
            *(Path(f"{self.layout.figure(name)}.pdf") for name in self.config.figures),
            *map(self.layout.movies, filmed),
            self.layout.report,
            self.layout.kept_report(self.config.title),
        ]

    # Before the first job

    def write_orders(self) -> None:
        """What the jobs read. They get the config as it was checked, so that editing it during a run is safe."""
        with replacing(self.config_file) as partial:
            partial.write_text(self.config.model_dump_json(), encoding="utf-8")
        for name, survey in self.surveys.items():
            write_json(self.selection_file(name), self.selections[name])
            if survey.gaps:
                survey.batch.write_index()
            for part in survey.to_restore:
                restore(part, self.layout, self.config.studies[name])
        # No rule can make these: Snakemake leaves an input missing as long as what was made from it is there.
        for stamp in map(self.stamp, self.versions):
            if not stamp.exists():
                with replacing(stamp) as partial:
                    partial.touch()

    def tidy(self) -> None:
        """Old stamps go, so that a return to an earlier version counts as a change too."""
        latest = list(map(self.stamp, self.versions))
        if not self.config.replicates:  # a quick look leaves the full study's parts in use
            latest += map(self.selection_file, self.config.studies)
        for file in latest:
            for old in set(file.parent.iterdir()) - {file}:
                old.unlink(missing_ok=True)
        self.leftovers.remove()
