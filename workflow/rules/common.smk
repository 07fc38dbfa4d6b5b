"""The plan, and what all rules share."""

import os
import re
import shlex
import sys

from flocksweep.errors import InputError
from flocksweep.shipped import studies
from flocksweep.study.blocks import BLOCK_PATTERN
from flocksweep.study.config import NAME
from flocksweep.study.layout import table_names
from flocksweep.study.loading import load_config
from flocksweep.study.plan import Plan


def make_plan():
    """The config files are read afresh: Snakemake would merge them into the thesis's, and misread `1e-3`."""
    overrides = dict(workflow.config_settings.config)
    files = workflow.config_settings.configfiles or [os.environ.get("FLOCKSWEEP_CONFIG") or studies()["thesis"]]
    plan = Plan(load_config(files, overrides), workflow.resource_settings.cores or 1, workflow.non_local_exec)
    if workflow.is_main_process:
        plan.divide()
        print(plan.summary(), file=sys.stderr)
    return plan


try:
    PLAN = make_plan()
except InputError as error:
    raise WorkflowError(str(error)) from None
LAYOUT, STUDIES = PLAN.layout, PLAN.config.studies
JOB = f"{shlex.quote(sys.executable)} -m flocksweep.jobs"
CONFIG = str(PLAN.config_file)


def paths(files):
    return [str(file) for file in files]


def stamp(task):
    """An input that is new whenever the task's config or code is. `task` may hold wildcards."""
    return lambda wildcards: str(PLAN.stamp(task.format(**wildcards)))


wildcard_constraints:
    study=NAME,
    figure=NAME,
    version="[0-9a-f]{16}",
    block=BLOCK_PATTERN.replace("(", "").replace(")", ""),


onstart:
    PLAN.write_config()


rule stamp:
    """Replace a task's stamp. The old one goes, so that a return to it counts as a change too."""
    localrule: True
    output:
        str(LAYOUT.stamp("{task}", "{version}")),
    message:
        "stamp {wildcards.task}"
    shell:
        'rm -f "$(dirname {output:q})"/* && touch {output:q}'
