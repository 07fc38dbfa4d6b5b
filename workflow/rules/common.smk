# The plan, and what all rules share.

import gc
import html
import os
import re
import shlex
import sys
import tempfile
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from flocksweep.workflow.jobs.server import JobServer

# First of all, so that it imports while this process does.
SERVER = JobServer() if workflow.is_main_process and not workflow.output_settings.dryrun else None
gc.freeze()  # importing and planning make many objects and no garbage
gc.set_threshold(200_000)

from flocksweep.support.errors import InputError
from flocksweep.support.hashing import digest
from flocksweep.support.jit import noting_compilation
from flocksweep.workflow.plan import Plan
from flocksweep.workflow.summary import expected_time, findings, summary
from flocksweep.support.shipped import studies
from flocksweep.store.batches import BATCH_PATTERN
from flocksweep.store.blocks import BLOCK_PATTERN
from flocksweep.study.config import Config
from flocksweep.study.columns import table_names
from flocksweep.study.loading import load_config, load_module_config
from flocksweep.workflow.display import Work
from flocksweep.support.progress import COMPILING_NOTICE
from flocksweep.support.text import read_bytes

MODULE = workflow.modifier.namespace  # the name under which another workflow uses this one, if any does
# The Snakefile is read again within each cluster job. This names the checked config, which later edits cannot reach.
CHECKED_CONFIG = "FLOCKSWEEP_CHECKED_CONFIG" + (f"_{digest(MODULE)}" if MODULE else "")


@contextmanager
def without_traceback():
    try:
        yield
    except InputError as error:
        sys.exit(f"flocksweep: {error}")


def read_config():
    """The config files are read afresh: Snakemake would merge them into the thesis's, and misread `1e-3`."""
    if not workflow.is_main_process and os.path.exists(checked := os.environ.get(CHECKED_CONFIG, "")):
        return Config.model_validate_json(read_bytes(checked))
    if MODULE and workflow.modifier.skip_configfile:  # the caller gave one
        return load_module_config(config, MODULE)
    files = list(filter(None, [os.environ.get("FLOCKSWEEP_CONFIG"), *workflow.config_settings.configfiles]))
    return load_config(files or [studies()["thesis"]], dict(workflow.config_settings.config))


def one_of(names):
    return "|".join(map(re.escape, names)) or "(?!)"


say_compiling = cache(lambda: logger.info(COMPILING_NOTICE, extra={"flocksweep": "plan"}))
with without_traceback(), noting_compilation(say_compiling):  # a user's model is tried first
    PLAN = Plan(read_config())
    LAYOUT, STUDIES = PLAN.layout, PLAN.config.studies
    if workflow.is_main_process:
        PLAN.check_folder()
        os.environ[CHECKED_CONFIG] = str(PLAN.config_file)
        # No rule matches a finished part, so Snakemake will never redo or delete one.
        BATCH_PATTERN = PLAN.new_batches()


envvars:
    CHECKED_CONFIG,


wildcard_constraints:
    study=one_of(STUDIES),
    batch=BATCH_PATTERN,
    block=BLOCK_PATTERN,


def will_run():
    return workflow.executor_plugin is not None and not workflow.dryrun


def cores_and_whether_on_cluster():
    cores, jobs = workflow.resource_settings.cores or 1, workflow.resource_settings.nodes
    if not workflow.dryrun:
        return cores, workflow.non_local_exec
    # A dry run hides its executor, but turns to threads for a remote one. Without --cores, it has one and not --jobs.
    on_cluster = bool(jobs) and workflow.execution_settings.use_threads and os.name == "posix"
    return (jobs if jobs and cores == 1 else cores), on_cluster


@cache
def plan():
    """The plan with its jobs. Rules ask for it in functions, since Snakemake names its executor after reading them."""
    with without_traceback():
        cores, on_cluster = cores_and_whether_on_cluster()
        PLAN.divide(cores, on_cluster)
        logger.info(summary(PLAN), extra={"flocksweep": "plan"})
        if SERVER:  # a cluster's jobs must run where they are sent
            SERVER.stop() if on_cluster else SERVER.offer()
        if will_run():
            PLAN.write_orders()
            if MODULE:  # which has no onstart of its own
                PLAN.tidy()
    return PLAN


def expect(outputs):
    """Tell the logger of the work behind these, and return its rough seconds."""
    every = plan().work_by_output()
    work = {file: Work(*every[file]) for file in map(str, outputs) if file in every}
    cores, on_cluster = cores_and_whether_on_cluster()
    cores = min(len(work), workflow.resource_settings.nodes or 1) if on_cluster else cores
    logger.info("", extra={"expect": work, "in_rounds": any(map(plan().open_rounds, STUDIES)), "cores": cores or 1})
    return sum(each.seconds for each in work.values())


if not MODULE:

    onstart:
        plan().tidy()
        seconds = expect(file for due in workflow.dag.needrun_jobs() for file in due.output)
        cores, on_cluster = cores_and_whether_on_cluster()
        if not on_cluster:  # to limit its rate, Snakemake starts one more timer for every job that ends
            workflow.scheduler.job_rate_limiter = None
        if not (on_cluster or any(map(plan().open_rounds, STUDIES))):
            logger.info(expected_time(seconds, cores), extra={"flocksweep": "plan"})

    onsuccess:
        logger.info(findings(plan(), " ".join(map(os.path.relpath, log))), extra={"flocksweep": "end"})

    onerror:
        words = (
            f"The workflow stopped. Finished runs are kept. The full log is {' '.join(map(os.path.relpath, log))}"
        )
        logger.info(words, extra={"flocksweep": "end"})


def paths(files):
    return [str(file) for file in files]


def finished_runs(wildcards):
    """What a study's tables wait for. Asking for a round that is not over makes Snakemake run it, and ask again."""
    while rounds := plan().open_rounds(wildcards.study):
        checkpoints.round.get(study=wildcards.study, version=rounds.version, number=rounds.done + 1)
        with without_traceback():
            plan().next_round(wildcards.study)
        expect(plan().new_parts(wildcards.study))
    return paths(plan().table_inputs(wildcards.study))


@cache
def scratch():
    return tempfile.TemporaryDirectory(prefix="flocksweep-")


def stamp(task):
    """An input that is new whenever the task's config or code is. `task` may hold wildcards."""

    def path(wildcards):
        file = plan().stamp(task.format(**wildcards))
        if not file.exists():  # nothing will run, so nothing is written among the results
            file = Path(scratch().name, file.name)
            file.touch()
        return str(file)

    return path if workflow.is_main_process else []  # a cluster job runs regardless


def request(estimate):
    """A resource that grows with each attempt. Within a cluster job it is granted already, and any number does."""

    def amount(wildcards, attempt):
        return attempt * estimate(plan(), wildcards.study, wildcards.get("block"))

    return amount if workflow.is_main_process else 1


def job(name, arguments=lambda wildcards, output: wildcards):
    """A job's command. Snakemake does not rerun a job for a change in a parameter that takes `output`."""
    program = [sys.executable, "-P", "-m", "flocksweep.workflow.jobs", name, os.environ[CHECKED_CONFIG]]
    return lambda wildcards, output: shlex.join(map(str, [*program, *arguments(wildcards, output)]))


def own_environment(wildcards):
    """Jobs need the very flocksweep that planned them, so with --sdm conda they get Snakemake's own environment."""
    return sys.prefix if Path(sys.prefix, "conda-meta").is_dir() else None


def as_html(text):
    """A user's text on one line, so that a caption takes it for neither reStructuredText nor HTML."""
    return html.escape(" ".join(text.split()))
