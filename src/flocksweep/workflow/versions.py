"""A version for each task after the simulations: a hash of its part of the config, and of its code.

Snakemake does not see imported modules, and forgets parameters when `.snakemake/` goes. So the versions go into paths.
"""

import json
from collections.abc import Mapping
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any

from flocksweep.models.custom.reads import changed_since
from flocksweep.store.code_version import CodeVersion
from flocksweep.store.layout import Layout
from flocksweep.store.parquet import as_seen_from
from flocksweep.store.pattern_version import data_version, function_code
from flocksweep.study.config import Config
from flocksweep.study.design import ChosenRuns
from flocksweep.study.study import Study
from flocksweep.support.hashing import digest, package_files, package_source_digest
from flocksweep.workflow.jobs import module_of_job

_NOT_IN_THE_REPORT = {"replicates_per_job", "job_minutes", "keep_old_runs", "studies"}
_NOT_IN_THE_CLIPS = {"hue", "diameter", "cyclic", "view"}  # a snapshot's keys that only say how a clip is drawn


@cache
def job_code(job: str) -> str:
    """Hash the files of flocksweep that a job imports."""
    return digest([package_source_digest(file) for file in package_files([module_of_job(job)])])


def _report_files() -> dict[str, str]:
    """The page's templates, scripts and style, which no import leads to."""
    folder = Path(__file__).parents[1] / "plotting" / "report"
    files = (file for kind in ("html", "js", "css") for file in folder.glob(f"*/[!.]*.{kind}"))
    return {file.name: file.read_text(encoding="utf-8") for file in files}


def _wording(study: Study) -> list[Any]:
    """What figures call the parameters."""
    kind = study.dynamics.parameters
    return [(kind.symbol(name), field.description) for name, field in kind.model_fields.items()]


def task_versions(config: Config, rows: Mapping[str, Any]) -> dict[str, str]:
    """Give each task's version, under `job` or `job/name`. `rows` says for each study what its rows are made from."""
    versions, root = {}, Layout(config.results).root
    wording = {name: _wording(study) for name, study in config.studies.items()}
    styles = {name: study.model_dump(include={"particle_style"}) for name, study in config.studies.items()}
    for name, study in config.studies.items():
        stored = as_seen_from(study, root)
        panels = [panel.model_dump(exclude=_NOT_IN_THE_CLIPS) for panel in config.snapshot_panels(name)]
        naming = function_code(study, root), data_version(Layout(config.results), name)
        versions[f"aggregate/{name}"] = digest(config.seed, stored, rows[name], naming, job_code("aggregate"))
        versions[f"clips/{name}"] = digest(panels, study.is_filmed, job_code("clips"))
        if study.is_filmed:
            versions[f"movies/{name}"] = digest(wording[name], styles[name], job_code("movies"))
    for name, figure in config.figures.items():
        shows_claims = any(panel.published for panel in figure.panels)
        claims = [claim.model_dump() for claim in config.claims if shows_claims and claim.study in figure.studies]
        words = [wording[study] for study in figure.studies]
        drawn = [styles[panel.study[0]] for panel in figure.panels if panel.kind == "snapshot"]
        versions[f"figure/{name}"] = digest(figure.model_dump(), claims, words, drawn, job_code("figure"))
    tables = [versions[f"aggregate/{name}"] for name in config.studies]
    versions["claims"] = digest([claim.model_dump() for claim in config.claims], tables, job_code("claims"))
    described = config.model_dump(mode="json", exclude=_NOT_IN_THE_REPORT)
    abouts = [(name, study.about) for name, study in config.studies.items()]
    versions["report"] = digest(described, abouts, wording, styles, job_code("report"), _report_files())
    return versions


class Rounds:
    """How far the rounds of a study with `refine` or `precision` have come.

    Each round leaves a file that says which runs come next. The files only record what the stored runs imply, so
    losing them costs no run.
    """

    def __init__(self, config: Config, name: str) -> None:
        self._layout, self._name = Layout(config.results), name
        study, root = config.studies[name], self._layout.root
        stored = as_seen_from(study, root)
        code = CodeVersion.of(study, root).id, function_code(study, root)
        # Which data the runs read is known only afterwards. So versions are tried until one has not been outdated.
        for attempt in count():
            self.version = digest(name, config.seed, stored, code, config.keep_old_runs, job_code("round"), attempt)
            self.study, self.done, self._files_read = study, 0, dict[str, str]()
            while not self.are_over and self.read_next():
                pass
            if not changed_since(self._files_read, root):
                break

    @property
    def are_over(self) -> bool:
        """Whether another round would add nothing."""
        return bool(self.study.visits and self.study.visits.settled)

    def file(self, number: int) -> Path:
        """Give the file that this round writes."""
        return self._layout.round(self._name, self.version, number)

    def read_next(self) -> bool:
        """Go on to the next round, if its file is there. Return whether it was."""
        file = self.file(self.done + 1)
        try:
            record = json.loads(file.read_bytes())
            chosen, self._files_read = ChosenRuns.model_validate(record["chosen"]), record["files_read"]
        except FileNotFoundError:
            return False
        except (ValueError, KeyError, TypeError):
            file.unlink()  # it is damaged, and its job makes it again
            return False
        self.study = self.study.with_runs(chosen)
        self.done += 1
        return True
