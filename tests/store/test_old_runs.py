"""Runs that other code made.

`format_1/results` was written by b7dd1f1 and `format_2/results` by b0c3cd8, each with `flocksweep run old.yaml`.
"""

import os
import shutil
from pathlib import Path

import pandas as pd
import pytest
import typer
import yaml

from flocksweep import InputError, load
from flocksweep.cli.replay import replay
from flocksweep.run.replay import StoredStudy
from flocksweep.store.clips import read_clips
from flocksweep.store.parquet import read_metadata, read_table, write_table
from flocksweep.workflow.jobs import claims, clips, simulate
from flocksweep.workflow.jobs.report import build_report

FORMAT_1 = Path(__file__).with_name("format_1")
OLD = yaml.safe_load((FORMAT_1 / "old.yaml").read_text())
FORMAT_2 = Path(__file__).with_name("format_2")
STUDIES_2 = yaml.safe_load((FORMAT_2 / "old.yaml").read_text())["studies"]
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
    assert folder.run(both) == 2
    assert "has changed in more.py" in folder.said
    assert folder.table("scan")["size"].tolist() == [-8, -8]


def test_a_change_in_a_model_s_helper_is_seen(folder):
    studies = own(folder, "'value': lambda run, window: VALUE**0.5")
    (folder.path / "mine.py").write_text("from helper import VALUE" + (folder.path / "mine.py").read_text())
    for text, runs, value in ("VALUE = 1", 2, 1), ("VALUE = 1  # why\n\n", 0, 1), ("VALUE = 4", 2, 2):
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
    assert folder.run(own(folder, "", "renamed.py"), keep_old_runs=True) == 0
    changed = own(folder, "'one': lambda run, window: 1.0", "changed.py", replicates=3)
    assert folder.run(changed, keep_old_runs=True) == 1
    assert (
        "keep_old_runs keeps 2 stored runs of scan, although their code has changed in changed.py, mine.py"
        in folder.said
    )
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
    plan.write_job_inputs()
    own(folder, "'one': lambda run, window: 1.0")
    os.utime(folder.path / "mine.py", (0, 0))  # as after `mv` or `cp -p` of an older draft
    with pytest.raises(InputError, match=r"mine.py changed while the workflow ran"):
        simulate.main(plan.config_file, "scan", str(plan.new_parts("scan")[0]))


def test_no_stored_file_names_the_project_s_folder(folder):
    folder.run(own(folder, ""))
    for file in folder.results.glob("scan/**/*.*"):
        assert str(folder.path).encode() not in file.read_bytes()


@pytest.fixture
def old_2(folder):
    shutil.copytree(FORMAT_2, folder.path, dirs_exist_ok=True)
    return folder


@pytest.mark.parametrize("name", STUDIES_2)
def test_format_2_opens_whole_and_replays(old_2, name):
    for file in (old_2.results / name).rglob("*.parquet"):
        assert read_metadata(file)["format_version"] == 2
        assert len(list(read_clips(file)) if file.stem == "clips" else read_table(file))
    results = load(old_2.results / name)
    pd.testing.assert_frame_equal(results.alignment, old_2.table(name))
    for row in range(len(results.runs)):
        again = StoredStudy(old_2.results / name).replay(row)
        assert again.is_only_relabelled or not again.differences


def test_format_2_is_adopted_whole_or_else_made_again(old_2):
    for _ in range(2):
        assert old_2.run(STUDIES_2, keep_old_runs=True) == 0
        for name in STUDIES_2:
            for table in ("alignment", "outcomes") if name == "hunt" else ("alignment", "patterns", "rates"):
                before = pd.read_parquet(FORMAT_2 / "results" / name / f"{table}.parquet")
                pd.testing.assert_frame_equal(old_2.table(name, table)[before.columns], before, check_exact=True)
    assert old_2.run(STUDIES_2) == 12
    assert "in format 2" in old_2.said


def edit(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))


@pytest.mark.parametrize("is_format_2", [True, False])
@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"speed": 0.1', '"speed": 0.5'),
        ('"speed": 0.1', '"speed": 0.1, "unheard_of": 3'),
        ('"n": 6, "box": 5.0, "speed": 0.1', '"speed": 0.5, "box": 5.0, "n": 7'),
    ],
)
def test_kept_runs_stay_at_their_points_when_the_defaults_change(old_2, is_format_2, old, new):
    studies = {"own": STUDIES_2["own"]}
    if not is_format_2:
        shutil.rmtree(old_2.results)
        old_2.run(studies)
    edit(old_2.path / "drift.py", old, new)
    assert old_2.run(studies, keep_old_runs=True) == 0
    rows = old_2.table("own")
    assert rows["pace"].tolist() == pytest.approx(rows["speed"].tolist())


@pytest.mark.parametrize("is_format_2", [True, False])
def test_a_run_at_an_old_default_is_not_kept_for_the_new_one(old_2, is_format_2):
    studies = {"own": STUDIES_2["own"]}
    if not is_format_2:
        shutil.rmtree(old_2.results)
        old_2.run(studies)
    edit(old_2.path / "drift.py", '"box": 5.0', '"box": 6.0')
    assert old_2.run(studies, keep_old_runs=True) == 4
    assert old_2.run({"own": studies["own"] | {"params": {"box": 5}}}, keep_old_runs=True) == 0


def test_a_replay_in_python_is_checked_against_its_row(old_2):
    edit(old_2.path / "drift.py", '"box": 5.0', '"box": 6.0')
    results = load(old_2.results / "own")
    assert results.study.fixed_parameters["box"] == 5
    with pytest.raises(InputError, match=r"the replay differs from row 0: .*expanse was"):
        results.replay(0)
    with pytest.warns(RuntimeWarning, match="differs from row 0"):
        assert results.replay(0, must_match=False).box == 6


def test_a_difference_in_the_last_digits_of_single_precision_is_none(old_2):
    file = old_2.results / "own" / "alignment.parquet"
    rows = read_table(file)
    for factor, differing in (1 + 2e-7, set()), (1 + 1e-3, {"expanse"}):
        changed = rows.drop_columns("expanse").append_column("expanse", [rows["expanse"].to_numpy() * factor])
        write_table(file, changed, read_metadata(file))
        assert StoredStudy(file.parent).replay(0).differences.keys() & set(rows.column_names) == differing
