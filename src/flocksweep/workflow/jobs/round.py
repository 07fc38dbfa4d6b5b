"""Decide from a study's runs so far which it wants next."""

from pathlib import Path

from flocksweep.analysis.rounds import next_round
from flocksweep.store.selection import Selection, stored_rows
from flocksweep.study.runs import Runs
from flocksweep.support.files import write_json
from flocksweep.workflow.jobs.reading import read_study


def main(config_file: Path, name: str, selection_file: str, output: str) -> None:
    study, seed, layout = read_study(config_file, name)
    selection = Selection.read(Path(selection_file))
    study = selection.of(study)
    visits = next_round(study, stored_rows(selection, layout, study, seed, Runs.of(study)))
    write_json(Path(output), visits.model_dump())
