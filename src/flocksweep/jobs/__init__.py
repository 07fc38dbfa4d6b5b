"""What the workflow's rules run: `python -m flocksweep.jobs JOB CONFIG [ARGUMENT ...]`, one module a job."""

import json
from pathlib import Path

from flocksweep.study.layout import Layout
from flocksweep.study.study import Study


def read_study(config_file: Path, name: str) -> tuple[Study, int, Layout]:
    """One study, the seed and the layout. Jobs that need no more stay independent of the figures' code."""
    config = json.loads(config_file.read_bytes())
    return Study.model_validate(config["studies"][name]), config["seed"], Layout(config["results"])
