"""Runs that other code made. `format_1/results` was written by release 0.1.0, with `flocksweep run old.yaml`."""

import os
import shutil
import time
from pathlib import Path

import pandas as pd
import pytest
import typer
import yaml

from flocksweep import InputError
from flocksweep.cli.replay import replay
from flocksweep.run.replay import StoredStudy
from flocksweep.store.clips import read_clips
from flocksweep.store.parquet import read_metadata, read_table, write_table
from flocksweep.workflow.jobs import claims, clips, simulate
from flocksweep.workflow.jobs.report import build_report

FORMAT_1 = Path(__file__).with_name("format_1")
OLD = yaml.safe_load((FORMAT_1 / "old.yaml").read_text())
MODEL = """
from dataclasses import replace
from flocksweep.models.vicsek import MODEL as VICSEK

MODEL = replace(VICSEK, name="mine", own_measures={%s})
"""
MORE = """
def line(p, rng):
    return rng.random((p.n, 2)), rng.random((p.n, 2))

def size(run, p):
    return p.n
"""


@pytest.fixture
def old(folder):
    shutil.copytree(FORMAT_1, folder.path, dirs_exist_ok=True)
    return folder


def own(folder, measures, file="mine.py", **changes):
    (folder.path / file).write_text(MODEL % measures)
    return {"scan": {"model": file, "params": {"n": 8}, "steps": 20, "replicates": 2, "figures": [], **changes}}


def test_every_file_of_format_1_opens(old):
    for file in old.results.rglob("*.parquet"):
        assert read_metadata(file)["format_version"] == 1
        assert len(list(read_clips(file)) if file.stem == "clips" else read_table(file))


@pytest.mark.parametrize("name", OLD["studies"])
def test_format_1_replays_after_it_has_moved(old, name):
    again = StoredStudy(old.results / name).replay(0)
    assert again.is_only_relabelled or not again.differences


def test_an_old_label_is_shown_but_only_another_run_fails_a_replay(old, capsys):
    old.run(OLD["studies"], keep_old_runs=True)

    def replay_with(table, column, value):
        file = old.results / "scan" / f"{table}.parquet"
        rows = read_table(file)
        write_table(file, rows.drop_columns(column).append_column(column, [[value] * len(rows)]), read_metadata(file))
        replay(file.parent, row=0)

    replay_with("patterns", "n_groups", 99)
    assert "n_groups: stored 99" in (said := capsys.readouterr().out)
    assert "variant" not in said
    with pytest.raises(typer.Exit):
        replay_with("alignment", "alignment", 2.0)


def test_measures_and_starts_count_by_their_code_and_move_with_the_folder(folder):
    (folder.path / "more.py").write_text(MORE)
    study = own(folder, "")["scan"] | {"start": "more.py:line"}
    both = {"scan": study | {"measures": ["more.py:size", "expanse"]}}
    assert folder.run({"scan": study}) == folder.run(both) == 2
    assert "to measure expanse, size" in folder.said
    assert folder.run({"other": study | {"measures": ["expanse", "binder_cumulant"]}}) == 0

    folder.__init__(folder.path.rename(folder.path.with_name("moved")))
    assert folder.run(both) == 0
    assert StoredStudy(folder.results / "scan").replay(0).differences == {}
    (folder.path / "more.py").write_text(MORE.replace("return p.n", "return -p.n"))
    assert (folder.run({"scan": study}), folder.run(both)) == (0, 2)
    (folder.path / "more.py").write_text(MORE.replace("rng.random", "rng.standard_normal"))
    assert folder.run({"scan": study}) == 2
    assert "more.py (line)" in folder.said


def test_a_change_in_a_model_s_helper_is_seen(folder):
    studies = own(folder, "'value': lambda run, window: VALUE**0.5")
    (folder.path / "mine.py").write_text("from helper import VALUE" + (folder.path / "mine.py").read_text())
    for text, runs, value in ("VALUE = 1", 2, 1), ("VALUE = 1  # why\nOTHER = 2", 0, 1), ("VALUE = 4", 2, 2):
        (folder.path / "helper.py").write_text(text)
        assert (folder.run(studies), folder.table("scan")["value"][0]) == (runs, value)


def test_format_1_is_made_again_unless_it_is_kept(old):
    assert old.run(OLD["studies"]) == 6
    assert "6 stored runs of scan, own, hunt will be simulated again" in old.said
    assert "keep_old_runs: true" in old.said
    assert "replaced" not in old.said


@pytest.mark.parametrize("has_parts", [True, False])
def test_format_1_is_adopted_whole(old, has_parts):
    for parts in [] if has_parts else old.results.glob("*/parts"):
        shutil.rmtree(parts)
    for _ in range(2):
        assert old.run(OLD["studies"], keep_old_runs=True) == 0
        for table in (
            "scan/alignment",
            "scan/patterns",
            "scan/rates",
            "own/alignment",
            "own/patterns",
            "hunt/outcomes",
        ):
            before = pd.read_parquet(FORMAT_1 / "results" / f"{table}.parquet")
            pd.testing.assert_frame_equal(old.table(*table.split("/"))[before.columns], before, check_exact=True)
    assert old.table("scan", "patterns")["variant"].isna().all()


def test_a_study_that_mixes_code_says_so_everywhere(old):
    studies = {"scan": OLD["studies"]["scan"] | {"grid": {"noise": [3, 1]}}}
    assert old.run(studies, keep_old_runs=True, claims=OLD["claims"]) == 2
    about, rows = read_metadata(old.results / "scan" / "rates.parquet"), old.table("scan", "patterns")
    assert about["mixed_code"]
    assert [about["code"][code]["kept"] for code in rows["code"]] == [True, False] * 2
    assert rows["variant"].isna().tolist() == [True, False] * 2
    clips.main(old.last.config_file, "scan")
    claims.main(old.last.config_file)
    assert b"This study mixes runs that different code made" in build_report(old.last.config)

    assert old.run(studies) == 2
    assert "code" not in old.table("scan")
    assert not read_metadata(old.results / "scan" / "alignment.parquet")["mixed_code"]


def test_changed_code_is_named_and_its_runs_can_be_kept_without_the_new_column(folder):
    folder.run(own(folder, ""))
    assert folder.run(own(folder, "", "renamed.py")) == 0
    changed = own(folder, "'one': lambda run, window: 1.0", "changed.py", replicates=3)
    assert folder.run(changed, keep_old_runs=True) == 1
    assert "keep_old_runs keeps 2 stored runs of scan, although their code has changed in changed.py" in folder.said
    assert folder.table("scan")["one"].isna().tolist() == [True, True, False]
    assert folder.run(changed) == 2
    assert folder.table("scan")["one"].tolist() == [1, 1, 1]


def test_another_study_s_model_of_the_same_name_is_never_kept(folder):
    folder.run(own(folder, ""))
    other = own(folder, "'one': lambda run, window: 1.0", "other.py")
    assert folder.run({"other": other["scan"]}, keep_old_runs=True) == 2


def test_code_that_is_edited_during_a_run_stores_nothing(folder):
    plan = folder.plan(own(folder, ""))
    plan.divide()
    plan.write_orders()
    own(folder, "'one': lambda run, window: 1.0")
    os.utime(folder.path / "mine.py", (time.time() + 1,) * 2)
    with pytest.raises(InputError, match=r"mine.py \(top level\) changed while the workflow ran"):
        simulate.main(plan.config_file, "scan", str(plan.new_parts("scan")[0]))


def test_no_stored_file_names_the_project_s_folder(folder):
    folder.run(own(folder, ""))
    for file in folder.results.glob("scan/**/*.*"):
        assert str(folder.path).encode() not in file.read_bytes()
