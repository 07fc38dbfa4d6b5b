"""The jobs that a config needs, given what is finished. The Snakemake rules ask this for every path and number."""

import math
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from flocksweep.errors import InputError
from flocksweep.files import replacing
from flocksweep.fingerprint import digest
from flocksweep.folders import why_unwritable
from flocksweep.study import costs
from flocksweep.study.blocks import Block, by_count, by_time, duration, finished_blocks, gaps, is_truncated, part_files
from flocksweep.study.config import Config
from flocksweep.study.layout import Layout, table_names
from flocksweep.study.limits import MOST_JOBS
from flocksweep.study.versions import simulation_version, task_versions

_SHORTEST_JOB = 6.0  # seconds, against about one to start it
_LONGEST_LOCAL_JOB = 60.0
_JOBS_A_CORE = 8
_CLUSTER_JOB = 300.0
_MOST_AUTOMATIC_JOBS = 2000  # Snakemake's scheduling slows beyond


class Plan:
    def __init__(self, config: Config, cores: int = 1, on_cluster: bool = False) -> None:
        self.config, self.layout = config, Layout(config.results)
        self.versions = task_versions(config)
        self.config_file = self.layout.config(digest(config.model_dump(mode="json")))
        self.notices = list(self._idle_settings())
        self._cores, self._on_cluster = cores, on_cluster
        # On first use, since a cluster job plans again, and needs only its own study's.
        self._costs = cache(lambda name: costs.run_costs(config.studies[name]))
        self._folders = {name: self.layout.parts(name, simulation_version(config, name)) for name in config.studies}
        self.finished: dict[str, list[Block]] = {name: [] for name in config.studies}
        self.waiting: dict[str, list[Block]] = {name: [] for name in config.studies}

    def _idle_settings(self) -> Iterator[str]:
        for name, study in self.config.studies.items():
            if study.ramp and study.steps:
                yield f"studies.{name}.steps has no effect: the ramp sets the length of a run"

    def check_folder(self) -> None:
        if obstacle := why_unwritable(self.layout.root):
            raise InputError(f"results: cannot write to {self.layout.root}, since {obstacle}; choose another folder")

    # Dividing the work

    def divide(self) -> None:
        """See what is on disk, and pack the rest into jobs."""
        missing = {}
        for name, study in self.config.studies.items():
            for part in filter(is_truncated, part_files(self._folders[name])):
                part.replace(part.with_suffix(".truncated"))
                self.notices.append(f"{part} is truncated, and will be made again")
            self.finished[name] = finished_blocks(self._folders[name], study.replicates, study.point_count)
            missing[name] = list(gaps(self.finished[name], study.replicates, study.point_count))
        job_seconds = self._job_seconds(sum(self.seconds(name, gap) for name in missing for gap in missing[name]))
        for name, its_gaps in missing.items():
            self.waiting[name] = [block for gap in its_gaps for block in self._pack(name, gap, job_seconds)]

    def _job_seconds(self, total: float) -> float:
        if self.config.job_minutes:
            return max(60 * self.config.job_minutes, total / MOST_JOBS)
        local = min(max(total / (_JOBS_A_CORE * self._cores), _SHORTEST_JOB), _LONGEST_LOCAL_JOB)
        return max(_CLUSTER_JOB if self._on_cluster else local, total / _MOST_AUTOMATIC_JOBS)

    def _pack(self, name: str, gap: Block, job_seconds: float) -> list[Block]:
        count = self.config.replicates_per_job
        if count == "auto":
            return by_time(gap, self._costs(name).seconds, job_seconds, 1 if self._on_cluster else self._cores)
        if len(gap.replicates) > MOST_JOBS * count:
            raise InputError(f"replicates_per_job: {count} gives {name} over {MOST_JOBS:,} jobs; raise it, or use auto")
        return by_count(gap, count)

    # Estimates

    def seconds(self, name: str, block: Block) -> float:
        return float(self._costs(name).seconds[block.cells[1]].sum()) * len(block.replicates)

    def minutes(self, name: str, block: str | None = None) -> int:
        """The time to ask a cluster for: thrice the estimate, and time to start. Without a block, for the clips."""
        replicates = self.config.studies[name].replicates
        seconds = self.seconds(name, Block.named(block)) if block else self._costs(name).replay_seconds(replicates)
        return math.ceil(3 * seconds / 60) + 5

    def memory_mb(self, name: str, block: str | None = None) -> int:
        study = self.config.studies[name]
        runs = Block.named(block) if block else Block(range(study.replicates), range(study.point_count))
        rows = len(runs.replicates) * len(runs.points) * len(study.stretches)
        return self._costs(name).memory_mb(runs.cells[1], rows if block else 250_000 + rows // 4)

    # Paths

    def parts_folder(self, name: str) -> Path:
        return self._folders[name]

    def parts(self, name: str) -> list[Path]:
        return [self._folders[name] / f"{block.name}.parquet" for block in self.finished[name] + self.waiting[name]]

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
            *(part for name in studies for part in self.parts(name)),
            *self.report_inputs(),
            *(Path(f"{self.layout.figure(name)}.pdf") for name in self.config.figures),
            *map(self.layout.movies, filmed),
            self.layout.report,
            self.layout.kept_report(self.config.title),
        ]

    # For the user, and for the jobs

    def summary(self) -> str:
        width = max(5, *map(len, self.config.studies))
        line = f"{{:<{width}}} {{:>8}} {{:>10}} {{:>11}} {{:>11}} {{:>6}} {{:>12}}".format
        lines, total = [line("study", "points", "replicates", "runs", "steps a run", "jobs", "CPU to go")], 0.0
        for name, study in self.config.studies.items():
            sizes = study.point_count, study.replicates, study.point_count * study.replicates, study.total_steps
            seconds = sum(self.seconds(name, block) for block in self.waiting[name])
            total += seconds
            to_go = duration(seconds) if seconds else "done"
            lines.append(line(name, *(f"{size:,}" for size in (*sizes, len(self.waiting[name]))), to_go))
        work = f"About {duration(total)} of simulation on one core" if total else "No run is left to simulate"
        return "\n".join([*lines, f"{work}. Results go to {self.layout.root}.", *map("Note: {}".format, self.notices)])

    def write_config(self) -> None:
        """Jobs read the config as it was checked, so that editing it during a run is safe."""
        with replacing(self.config_file) as partial:
            partial.write_text(self.config.model_dump_json(), encoding="utf-8")

    def add_stamps(self) -> None:
        """No rule can make these: Snakemake leaves an input missing as long as what was made from it is there."""
        for stamp in map(self.stamp, self.versions):
            if not stamp.exists():
                stamp.parent.mkdir(parents=True, exist_ok=True)
                stamp.touch()

    def remove_old_stamps(self) -> None:
        """So that a return to an earlier version counts as a change too."""
        for stamp in map(self.stamp, self.versions):
            for old in set(stamp.parent.iterdir()) - {stamp}:
                old.unlink()
