"""The checked config, as jobs read it."""

import json
from collections.abc import Iterable
from pathlib import Path

from flocksweep.store.layout import Layout
from flocksweep.store.parquet import read_metadata
from flocksweep.study.config import Config
from flocksweep.study.design import ChosenRuns
from flocksweep.study.study import Study


def read_study(config_file: Path, name: str) -> tuple[Study, int, Layout]:
    """Read one study, with the seed and the layout. The other studies' models are not loaded."""
    config = json.loads(config_file.read_bytes())
    return Study.model_validate(config["studies"][name]), config["seed"], Layout(config["results"])


def read_config(config_file: Path) -> Config:
    """Read the whole config."""
    return Config.model_validate_json(config_file.read_bytes())


def as_finished(study: Study, layout: Layout, name: str) -> Study:
    """Give the study with what its tables record: the runs that its rounds came to, and its function's names."""
    if not (study.has_rounds or study.awaits_pattern_names):
        return study
    stored = read_metadata(layout.table(name, "alignment"))["study"]
    if study.awaits_pattern_names:
        study = study.changing(pattern_names=stored["pattern_names"])
    return study.with_runs(ChosenRuns.model_validate(stored["visits"])) if study.has_rounds else study


def with_finished(config: Config, names: Iterable[str]) -> Config:
    """Give the config with each of these studies `as_finished`."""
    finished = {name: as_finished(config.studies[name], Layout(config.results), name) for name in names}
    return config.model_copy(update={"studies": config.studies | finished})


def precompile() -> None:
    """Build the checks of a config, which are otherwise built when the first is read."""
    for kind in Study, Config:
        kind.model_rebuild()
