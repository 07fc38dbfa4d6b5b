"""What the Snakemake rules ask: their inputs, resources and commands, and what to say before and after the jobs."""

import html
import logging
import os
import re
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache, cached_property
from pathlib import Path, PurePath
from typing import Any

from flocksweep.store.batches import BATCH_PATTERN
from flocksweep.study.columns import table_names
from flocksweep.study.config import Config
from flocksweep.study.loading import load_config, load_module_config
from flocksweep.support import shipped
from flocksweep.support.errors import InputError
from flocksweep.support.hashing import digest
from flocksweep.support.jit import noting_compilation
from flocksweep.support.progress import COMPILING_NOTICE
from flocksweep.support.system import check_file_names, command_line, write_any_character
from flocksweep.support.text import read_bytes
from flocksweep.workflow.display import Work
from flocksweep.workflow.plan import Plan
from flocksweep.workflow.server import JobServer
from flocksweep.workflow.summary import errors_in_runs, expected_time, findings, summary

Wildcards = Any  # Snakemake's
# These tell the aggregating rules apart.
_NAMED_TABLES = {
    "critical_point", "curves", "hysteresis", "lifetimes", "outcomes", "regimes", "sensitivity", "summaries",
}  # fmt: skip


def paths(files: Iterable[PurePath | str]) -> list[str]:
    """Give paths as the text that Snakemake takes, which has forward slashes on Windows too."""
    return [file.as_posix() if isinstance(file, PurePath) else str(file) for file in files]


def one_of(names: Iterable[str]) -> str:
    """Give a regular expression for any of these names."""
    return "|".join(map(re.escape, names)) or "(?!)"


def as_html(text: str) -> str:
    """Put a user's text on one line, so that a caption takes it for neither reStructuredText nor HTML."""
    return html.escape(" ".join(text.split()))


def conda_environment(wildcards: Wildcards) -> str | None:
    """Jobs need the very flocksweep that planned them, so with --sdm conda they get Snakemake's own environment."""
    return sys.prefix if Path(sys.prefix, "conda-meta").is_dir() else None


@contextmanager
def _without_traceback() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        sys.exit(f"flocksweep: {error}")


class Rules:
    """The link between the plan and one reading of the Snakefile.

    The Snakefile is read by the main process, and again within each cluster job, which plans nothing. The arguments
    are Snakemake's globals of those names.
    """

    def __init__(self, workflow: Any, config: Any, checkpoints: Any, logger: Any, server: JobServer) -> None:
        self._workflow, self._checkpoints, self._logger, self._server = workflow, checkpoints, logger, server
        log_files = [handler.stream for handler in logger.handlers if isinstance(handler, logging.FileHandler)]
        write_any_character(sys.stdout, sys.stderr, *log_files)  # Snakemake opens its log in the system's encoding
        self.module = workflow.modifier.namespace  # the name under which another workflow uses this one, if any does
        # This environment variable names the checked copy of the config, which later edits cannot reach.
        self.config_variable = "FLOCKSWEEP_CHECKED_CONFIG" + (f"_{digest(self.module)}" if self.module else "")
        self.batch_pattern, self.round_pattern = BATCH_PATTERN, "[0-9a-f]+"
        say_compiling = cache(lambda: self._say(COMPILING_NOTICE))
        with _without_traceback(), noting_compilation(say_compiling), self._saying_warnings():
            self.plan = Plan(self._read_config(config))
            if workflow.is_main_process:
                self.plan.check_folder()
                config = self.plan.config
                check_file_names([self.plan.layout.kept_report(config.title), *config.studies, *config.figures])
                os.environ[self.config_variable] = str(self.plan.config_file)
                # No rule matches a finished part or study in rounds, so Snakemake will never redo or delete one.
                self.batch_pattern = self.plan.new_batches()
                self.round_pattern = one_of(each.version for each in self.plan.rounds.values() if not each.are_over)
        self.config, self.layout = self.plan.config, self.plan.layout

    def _say(self, text: str, stage: str = "plan") -> None:
        self._logger.info(text, extra={"flocksweep": stage})

    @contextmanager
    def _saying_warnings(self) -> Iterator[None]:
        """The trial of a user's model may warn. Python would print a line of our source with each warning."""
        with warnings.catch_warnings(record=True) as caught:
            yield
        for message in dict.fromkeys(str(warning.message) for warning in caught):
            self._say(f"Warning: {message}")

    def _read_config(self, given: Any) -> Config:
        """The config files are read afresh: Snakemake would merge them into the thesis's, and misread `1e-3`."""
        checked_copy = Path(os.environ.get(self.config_variable, ""))
        if not self._workflow.is_main_process and checked_copy.is_file():
            return Config.model_validate_json(read_bytes(checked_copy))
        if self.module and self._workflow.modifier.skip_configfile:  # the caller gave a config
            return load_module_config(given, self.module)
        settings = self._workflow.config_settings
        files = [file for file in (os.environ.get("FLOCKSWEEP_CONFIG"), *settings.configfiles) if file]
        return load_config(files or [shipped.studies()["thesis"]], dict(settings.config))

    # Planning

    def _machine(self) -> tuple[int, bool]:
        """The number of cores, and whether jobs go to a cluster."""
        workflow = self._workflow
        cores, jobs = workflow.resource_settings.cores or 1, workflow.resource_settings.nodes
        if not workflow.dryrun:
            return cores, workflow.non_local_exec
        # A dry run hides its executor, but turns to threads for a remote one. Without --cores it has one core.
        on_cluster = bool(jobs) and workflow.execution_settings.use_threads and os.name == "posix"
        if jobs and cores == 1:
            cores = jobs
        return cores, on_cluster

    @cached_property
    def divided(self) -> Plan:
        """The plan with its jobs. Rules ask for it in functions, since Snakemake names its executor only later."""
        cores, on_cluster = self._machine()
        with _without_traceback():
            self.plan.divide(cores, on_cluster)
            self._say(summary(self.plan))
            if on_cluster:  # a cluster's jobs must run where they are sent
                self._server.stop()
            else:
                self._server.offer()
            if self._workflow.executor_plugin is not None and not self._workflow.dryrun:
                self.plan.write_job_inputs()
                if self.module:  # which has no onstart of its own
                    self.plan.remove_stale_outputs()
        return self.plan

    def _has_open_rounds(self) -> bool:
        return any(self.divided.open_rounds(name) for name in self.config.studies)

    def _expect(self, outputs: Iterable[Any]) -> float:
        """Tell the progress line of the work behind these outputs, and return its rough seconds."""
        all_work = {Path(file).as_posix(): each for file, each in self.divided.work_by_output().items()}
        work = {file: Work(*all_work[file]) for file in paths(outputs) if file in all_work}
        cores, on_cluster = self._machine()
        if on_cluster:
            cores = min(len(work), self._workflow.resource_settings.nodes or 1)
        self._logger.info("", extra={"expect": work, "in_rounds": self._has_open_rounds(), "cores": cores or 1})
        return sum(each.seconds for each in work.values())

    # Before the first job, and after the last

    def on_start(self) -> None:
        """Remove stale outputs, and say how long the jobs will take."""
        self.divided.remove_stale_outputs()
        seconds = self._expect(file for job in self._workflow.dag.needrun_jobs() for file in job.output)
        cores, on_cluster = self._machine()
        if not on_cluster and not self._has_open_rounds():
            self._say(expected_time(seconds, cores))

    def _logs_in_words(self, logs: Iterable[str]) -> str:
        words = f"The full log is {' '.join(os.path.relpath(log) for log in logs)}"
        if self._server.has_died:
            words += f"\nThe job server ended early, so later jobs started more slowly. Its log is {self._server.log}"
        return words

    def on_success(self, logs: Iterable[str]) -> None:
        """Say what was found. If a model raised an error in any run, end with a non-zero exit code."""
        self._say(f"{findings(self.divided)}. {self._logs_in_words(logs)}", "end")
        if errors_in_runs(self.divided):
            sys.exit("flocksweep: some runs failed, as said above. The same command tries only those again")

    def on_error(self, logs: Iterable[str]) -> None:
        """Say that the workflow has stopped."""
        self._say(f"The workflow stopped. Finished runs are kept. {self._logs_in_words(logs)}", "end")

    # For the rules

    def aggregate_rules(self) -> Iterator[tuple[str, tuple[str, ...], str]]:
        """A rule's outputs are fixed, so each set of tables has a rule. Yield its name, tables and studies' pattern."""
        tables_of = {name: tuple(table_names(study)) for name, study in self.config.studies.items()}
        for tables in sorted(set(tables_of.values())):
            rule = "_with_".join(["aggregate", *sorted(_NAMED_TABLES.intersection(tables))])
            yield rule, tables, one_of(name for name, its in tables_of.items() if its == tables)

    def finished_runs(self, wildcards: Wildcards) -> list[str]:
        """Give what a study's tables wait for. Asking for a round that is not over makes Snakemake run it."""
        plan, name = self.divided, wildcards.study
        while rounds := plan.open_rounds(name):
            self._checkpoints.round.get(study=name, version=rounds.version, number=rounds.done + 1)
            with _without_traceback():
                plan.next_round(name)
            self._expect(plan.new_parts(name))
        return paths(plan.table_inputs(name))

    @cached_property
    def _scratch(self) -> tempfile.TemporaryDirectory[str]:
        return tempfile.TemporaryDirectory(prefix="flocksweep-")

    def stamp(self, task: str) -> Callable[[Wildcards], str] | list[str]:
        """Give an input that is new whenever the task's config or code is. `task` may hold wildcards."""

        def path(wildcards: Wildcards) -> str:
            file = self.divided.stamp(task.format(**wildcards))
            if not file.exists():  # nothing will run, so nothing is written among the results
                file = Path(self._scratch.name, file.name)
                file.touch()
            return file.as_posix()

        return path if self._workflow.is_main_process else []  # a cluster job runs regardless

    def request(self, estimate: Callable[[Plan, str, str | None], int]) -> Callable[..., int] | int:
        """Give a resource that grows with each attempt. Within a cluster job it is granted, and any number does."""

        def amount(wildcards: Wildcards, attempt: int) -> int:
            return attempt * estimate(self.divided, wildcards.study, wildcards.get("block"))

        return amount if self._workflow.is_main_process else 1

    def _arguments(self, job: str, wildcards: Wildcards, output: Any) -> list[Any]:
        if job == "simulate":
            return [wildcards.study, *output]
        if job == "aggregate":
            return [wildcards.study, self.divided.selection_file(wildcards.study)]
        if job == "round":
            return [wildcards.study, self.divided.selection_file(wildcards.study), *output]
        return list(wildcards)

    def command(self, job: str) -> Callable[..., str]:
        """Give a job's command. Snakemake does not rerun a job for a change in a parameter that takes `output`."""
        program = [sys.executable, "-P", "-m", "flocksweep.workflow.jobs", job, os.environ[self.config_variable]]
        return lambda wildcards, output: command_line(paths([*program, *self._arguments(job, wildcards, output)]))
