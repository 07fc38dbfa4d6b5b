# The plan, and what all rules share.

import os
import re
import shlex
import sys

from flocksweep.errors import InputError
from flocksweep.shipped import studies
from flocksweep.study.blocks import BLOCK_PATTERN
from flocksweep.study.config import NAME, Config
from flocksweep.study.layout import table_names
from flocksweep.study.loading import load_config
from flocksweep.study.plan import Plan
from flocksweep.text import read_bytes

# The Snakefile is read again within each cluster job. This names the checked config, which later edits cannot reach.
CHECKED_CONFIG = "FLOCKSWEEP_CHECKED_CONFIG"


def read_config():
    """The config files are read afresh: Snakemake would merge them into the thesis's, and misread `1e-3`."""
    files = list(filter(None, [os.environ.get("FLOCKSWEEP_CONFIG"), *workflow.config_settings.configfiles]))
    return load_config(files or [studies()["thesis"]], dict(workflow.config_settings.config))


def make_plan():
    if not workflow.is_main_process:
        return Plan(Config.model_validate_json(read_bytes(os.environ[CHECKED_CONFIG])))
    # Snakemake names its executor only later. A cluster shows in a limit on jobs that is above any on cores.
    cores, jobs = workflow.resource_settings.cores, workflow.resource_settings.nodes
    plan = Plan(read_config(), cores or 1, on_cluster=(jobs or 0) > (cores or 0))
    plan.check_folder()
    plan.divide()
    plan.add_stamps()
    print(plan.summary(), file=sys.stderr)
    os.environ[CHECKED_CONFIG] = str(plan.config_file)
    return plan


try:
    PLAN = make_plan()
except InputError as error:
    sys.exit(f"flocksweep: {error}")  # Snakemake would add a traceback
LAYOUT, STUDIES = PLAN.layout, PLAN.config.studies
JOB = f"{shlex.quote(sys.executable)} -P -m flocksweep.jobs"
CONFIG = os.environ[CHECKED_CONFIG]


envvars:
    CHECKED_CONFIG,


def paths(files):
    return [str(file) for file in files]


def stamp(task):
    """An input that is new whenever the task's config or code is. `task` may hold wildcards."""
    if not workflow.is_main_process:  # a cluster job runs regardless, and need not agree on the hash
        return []
    return lambda wildcards: str(PLAN.stamp(task.format(**wildcards)))


wildcard_constraints:
    study=NAME,
    figure=NAME,
    version="[0-9a-f]{16}",
    block=BLOCK_PATTERN.replace("(", "").replace(")", ""),


onstart:
    PLAN.write_config()
    PLAN.remove_old_stamps()
