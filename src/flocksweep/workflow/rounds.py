"""How far the rounds of a study with `refine` or `precision` have come. Each leaves a file that says what is next."""

from pathlib import Path

from pydantic import ValidationError

from flocksweep.store.address import Maker
from flocksweep.store.layout import Layout
from flocksweep.store.parquet import as_seen_from
from flocksweep.study.config import Config
from flocksweep.study.design import ChosenRuns
from flocksweep.support.hashing import digest
from flocksweep.workflow.versions import job_code


class Rounds:
    """The files are only a record of what the stored runs imply, so losing them costs no run."""

    def __init__(self, config: Config, name: str) -> None:
        self._layout, self._name, self.study = Layout(config.results), name, config.studies[name]
        stored = as_seen_from(self.study, self._layout.root)
        self.version = digest(config.seed, stored, Maker.of(self.study).id, config.keep_old_runs, job_code("round"))
        self.done = 0
        while not self.are_over and self.read_next():
            pass

    @property
    def are_over(self) -> bool:
        return bool(self.study.visits and self.study.visits.settled)

    def file(self, number: int) -> Path:
        return self._layout.round(self._name, self.version, number)

    def read_next(self) -> bool:
        try:
            visits = ChosenRuns.model_validate_json(self.file(self.done + 1).read_bytes())
        except FileNotFoundError:
            return False
        except ValidationError:
            self.file(self.done + 1).unlink()  # it is damaged, and its job makes it again
            return False
        self.study, self.done = self.study.with_runs(visits), self.done + 1
        return True
