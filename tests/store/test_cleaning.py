import shutil

import pytest
from typer.testing import CliRunner

from flocksweep import InputError
from flocksweep.cli import app
from flocksweep.cli.clean import clean

STUDY = {"model": "vicsek", "params": {"n": 8}, "steps": 20, "replicates": 3, "figures": []}


def cleaned(*arguments, answer=""):
    return CliRunner().invoke(app, ["clean", *map(str, arguments)], input=answer).output


def test_it_shows_and_asks_and_takes_only_what_is_unused(folder):
    folder.run({"scan": STUDY | {"steps": 10}})
    folder.run({"scan": STUDY}, replicates_per_job=1)
    folder.run({"scan": STUDY}, replicates=1)
    everything = set(folder.results.rglob("*"))
    for arguments, answer in ([], "n\n"), ([], ""), (["-n"], "y\n"):
        assert "Deleting these 3 unused runs" in cleaned(folder.results, *arguments, answer=answer)
        assert set(folder.results.rglob("*")) == everything
    assert "Freed" in cleaned(folder.results, answer="y\n")
    assert len(list(folder.results.glob("scan/parts/*"))) == 1
    assert "Nothing to free" in cleaned(folder.path / "my.yaml")
    assert folder.run({"scan": STUDY}) == 0

    cleaned(folder.results, "--all", "--yes")
    assert len(folder.table("scan")) == folder.run({"scan": STUDY}) == 3


def test_runs_stay_that_another_study_or_the_named_config_uses(folder):
    folder.run({"scan": STUDY})
    folder.run({"scan": STUDY | {"steps": 10}, "borrower": STUDY})
    assert "Nothing to free" in cleaned(folder.results)
    folder.run({"scan": STUDY | {"steps": 11}})
    folder.plan({"scan": STUDY | {"steps": 10}})
    assert "Nothing to free" in cleaned(folder.path / "my.yaml")
    assert "3 unused runs" in cleaned(folder.results)


def test_a_folder_without_results_is_refused(tmp_path):
    with pytest.raises(InputError, match="is not a results folder"):
        clean(str(tmp_path))


def test_a_study_with_no_full_run_on_record_keeps_all_its_runs(folder):
    folder.run({"scan": STUDY}, replicates_per_job=1)
    shutil.rmtree(folder.results / ".workflow" / "selections")
    assert "Nothing to free" in cleaned(folder.results)
    folder.run({"scan": STUDY}, replicates=1)  # a quick look uses one part of the three
    assert "Nothing to free" in cleaned(folder.results)
