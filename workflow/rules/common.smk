# What all rules share. The logic is in flocksweep.workflow.rules.

from flocksweep.workflow.jobs import collect_garbage_rarely
from flocksweep.workflow.server import JobServer

# First of all, so that the server imports while this process does.
SERVER = JobServer(is_wanted=workflow.is_main_process and not workflow.output_settings.dryrun)
collect_garbage_rarely()

from flocksweep.store.batches import BLOCK_PATTERN
from flocksweep.workflow.plan import Plan
from flocksweep.workflow.rules import Rules, as_html, conda_environment, one_of, paths

RULES = Rules(workflow, config, checkpoints, logger, SERVER)
PLAN, LAYOUT, STUDIES = RULES.plan, RULES.layout, RULES.config.studies


envvars:
    RULES.config_variable,


wildcard_constraints:
    study=one_of(STUDIES),
    batch=RULES.batch_pattern,
    block=BLOCK_PATTERN,


if not RULES.module:

    onstart:
        RULES.on_start()

    onsuccess:
        RULES.on_success(log)

    onerror:
        RULES.on_error(log)
