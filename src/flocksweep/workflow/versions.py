"""A hash for each task after the simulations, of all that bears on its output: its part of the config, and its code.

Snakemake does not see imported modules, and forgets parameters with `.snakemake/`. So these hashes go into paths.
"""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from flocksweep.store.layout import Layout
from flocksweep.store.parquet import as_seen_from
from flocksweep.store.reach import Reach, code_id
from flocksweep.study.config import Config
from flocksweep.study.study import Study
from flocksweep.support.hashing import digest

_NOT_IN_THE_REPORT = {"replicates_per_job", "job_minutes", "keep_old_runs", "studies"}


@cache
def job_code(job: str) -> str:
    return code_id(Reach().follow(f"flocksweep.workflow.jobs.{job}.main").code())


def _report_files() -> dict[str, str]:
    """The page's templates, scripts and style, which no import leads to."""
    folder = Path(__file__).parents[1] / "plotting" / "report"
    files = (file for kind in ("html", "js", "css") for file in folder.glob(f"*/[!.]*.{kind}"))
    return {file.name: file.read_text(encoding="utf-8") for file in files}


def _wording(study: Study) -> list[Any]:
    """What figures call the parameters, which is no part of the code of a row."""
    kind = study.dynamics.parameters
    return [(kind.symbol(name), field.description) for name, field in kind.model_fields.items()]


def task_versions(config: Config, rows: Mapping[str, Any]) -> dict[str, str]:
    """Keyed `job` or `job/name`. `rows` says for each study which code made its rows."""
    versions, root = {}, Layout(config.results).root
    wording = {name: _wording(study) for name, study in config.studies.items()}
    for name, study in config.studies.items():
        stored = as_seen_from(study, root)
        panels = [panel.model_dump() for panel in config.snapshot_panels(name)]
        versions[f"aggregate/{name}"] = digest(config.seed, stored, rows[name], job_code("aggregate"))
        versions[f"clips/{name}"] = digest(panels, study.is_filmed, job_code("clips"))
        if study.is_filmed:
            versions[f"movies/{name}"] = digest(wording[name], job_code("movies"))
    for name, figure in config.figures.items():
        shows_claims = any(panel.published for panel in figure.panels)
        claims = [claim.model_dump() for claim in config.claims if shows_claims and claim.study in figure.studies]
        words = [wording[study] for study in figure.studies]
        versions[f"figure/{name}"] = digest(figure.model_dump(), claims, words, job_code("figure"))
    tables = [versions[f"aggregate/{name}"] for name in config.studies]
    versions["claims"] = digest([claim.model_dump() for claim in config.claims], tables, job_code("claims"))
    described = config.model_dump(mode="json", exclude=_NOT_IN_THE_REPORT)
    abouts = [(name, study.about) for name, study in config.studies.items()]
    versions["report"] = digest(described, abouts, wording, job_code("report"), _report_files())
    return versions
