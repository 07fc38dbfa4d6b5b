"""A hash for each task of all that bears on its output: its part of the config, and the code it imports.

Snakemake does not see imported modules, and forgets parameters with `.snakemake/`. So these hashes go into paths.
"""

from pathlib import Path

from flocksweep.fingerprint import code_digest, digest
from flocksweep.models import model_module
from flocksweep.study.config import Config


def _job_code(job: str) -> str:
    return code_digest(f"flocksweep.jobs.{job}")


def _report_files() -> dict[str, str]:
    """The page's templates, scripts and style, which no import leads to."""
    folder = Path(__file__).parents[1] / "report"
    files = (file for kind in ("html", "js", "css") for file in folder.glob(f"*/[!.]*.{kind}"))
    return {file.name: file.read_text(encoding="utf-8") for file in files}


def simulation_version(config: Config, name: str) -> str:
    study = config.studies[name]
    return digest(config.seed, study.definition(), code_digest(model_module(study.model)), _job_code("simulate"))


def task_versions(config: Config) -> dict[str, str]:
    """For every task after the simulations, keyed `job` or `job/name`."""
    versions = {}
    for name, study in config.studies.items():
        rows = simulation_version(config, name), study.replicates, study.switch_level
        panels = [panel.model_dump() for panel in config.snapshot_panels(name)]
        versions[f"aggregate/{name}"] = digest(rows, _job_code("aggregate"))
        versions[f"clips/{name}"] = digest(panels, _job_code("clips"))
        if study.is_filmed:
            versions[f"movies/{name}"] = _job_code("movies")
    for name, figure in config.figures.items():
        shows_claims = any(panel.published for panel in figure.panels)
        claims = [claim.model_dump() for claim in config.claims if shows_claims and claim.study in figure.studies]
        versions[f"figure/{name}"] = digest(figure.model_dump(), claims, _job_code("figure"))
    versions["claims"] = digest([claim.model_dump() for claim in config.claims], _job_code("claims"))
    described = config.model_dump(mode="json", exclude={"replicates_per_job", "job_minutes", "replicates"})
    versions["report"] = digest(described, _job_code("report"), _report_files())
    return versions
