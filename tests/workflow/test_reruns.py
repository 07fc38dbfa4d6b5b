"""Nothing lost, nothing stale."""

import contextlib
import os
import signal
import subprocess
import time

import pandas as pd
import psutil
import pyarrow.parquet as pq


def test_rows_do_not_depend_on_cores_packing_order_name_or_other_values(project):
    project.write({"first": project.study(grid={"inertia": [0.5, 2], "speed": [0.3, 0.5]})})
    project.tabulate("first", cores=1)
    other = project.study(grid={"speed": [0.5, 0.4, 0.3], "inertia": [2, 1, 0.5]})
    other["params"] = dict(reversed(other["params"].items())) | {"radius": 4.0}
    project.write({"second": other}, replicates_per_job=1)
    project.tabulate("second")
    assert project.jobs["simulate"] == 4
    for name in ("alignment", "patterns"):
        first, keys = project.table("first", name), ["inertia", "speed", "replicate"]
        pd.testing.assert_frame_equal(first, first[keys].merge(project.table("second", name))[first.columns])


def test_splitting_along_the_grid_gives_the_same_table(project):
    project.write({"whole": project.study(replicates=2)})
    project.tabulate("whole")
    project.write({"split": project.study(replicates=2)}, job_minutes=1e-9)
    project.tabulate("split")
    assert project.jobs["simulate"] == 4
    pd.testing.assert_frame_equal(project.table("whole"), project.table("split"))


def test_more_and_fewer_replicates_and_a_quick_look(project):
    project.write({"scan": project.study(replicates=3)})
    project.tabulate("scan")
    three, first_parts = project.table("scan"), project.parts("scan")
    project.write({"scan": project.study(replicates=5)})
    project.tabulate("scan")
    five, parts = project.table("scan"), project.parts("scan")
    assert first_parts.items() < parts.items()
    assert sum(pq.read_metadata(part).num_rows for part in parts) == len(five) == 10
    pd.testing.assert_frame_equal(five[:6], three)

    project.run("results/scan/alignment.parquet", "--config", "replicates=2")
    pd.testing.assert_frame_equal(project.table("scan"), five[:4])
    project.forget()
    project.tabulate("scan")
    pd.testing.assert_frame_equal(project.table("scan"), five)
    assert project.parts("scan") == parts


def test_a_changed_study_is_rerun_alone_and_leaves_no_stale_row(project):
    studies = {"kept": project.study(), "changed": project.study()}
    project.write(studies)
    project.tabulate(*studies)
    before, kept = project.table("changed"), project.parts("kept")
    project.forget()
    project.write(studies | {"changed": project.study(grid={"inertia": [2]}, steps=160)})
    project.tabulate(*studies)
    assert (project.jobs["simulate"], project.jobs["aggregate"], project.parts("kept")) == (1, 1, kept)
    assert set(project.table("changed")["inertia"]) == {2}

    project.forget()
    project.write(studies)
    project.tabulate(*studies)
    assert project.jobs["simulate"] == 0
    pd.testing.assert_frame_equal(project.table("changed"), before)


def test_changed_code_reruns_only_what_imports_it(project):
    package = project.use_own_copy_of_the_code()
    vicsek = project.study(model="vicsek", params={"n": 20}, grid={}, figures=["measures"])
    project.write({"attraction": project.study(), "vicsek": vicsek})
    project.run()
    project.forget()

    def planned_after_editing(file):
        original = (package / file).read_text()
        (package / file).write_text(original + "\nEDITED = True\n")
        output = project.run("--dry-run")
        (package / file).write_text(original)
        return output

    planned_after_editing("figures/curves.py")
    assert (project.jobs["figure"], project.jobs["simulate"], project.jobs["clips"]) == (1, 0, 0)
    assert "simulate vicsek" in planned_after_editing("models/vicsek.py")
    assert (project.jobs["simulate"], project.jobs["aggregate"]) == (1, 1)
    for shared in ("engine/space.py", "patterns/thresholds.py"):
        planned_after_editing(shared)
        assert project.jobs["simulate"] == 2


def test_a_second_config_leaves_the_first_one_s_results_alone(project):
    def run(name):
        claim = {"source": name, "figure": "1", "says": "so", "study": name, "of": "alignment", "at_most": 1}
        project.write({name: project.study()}, f"{name}.yaml", claims=[claim])
        project.run(config=f"{name}.yaml")
        return {file: file.read_bytes() for file in project.results.glob("first/**/*.parquet")}

    assert run("first") == run("second") != {}
    assert sorted(pq.read_table(project.results / "claims.parquet")["source"].to_pylist()) == ["first", "second"]
    assert len(list(project.results.glob("reports/*.html"))) == 2


def test_damaged_parts_are_rebuilt_or_named(project):
    project.write({"scan": project.study(replicates=3)}, replicates_per_job=1)
    project.tabulate("scan")
    whole = project.table("scan")
    truncated, deleted, garbled = project.parts("scan")
    truncated.write_bytes(truncated.read_bytes()[:500])
    deleted.unlink()
    assert f"{truncated.name} is truncated" in project.run()
    assert project.jobs["simulate"] == 2
    pd.testing.assert_frame_equal(project.table("scan"), whole)

    data = bytearray(garbled.read_bytes())
    data[30:400] = bytes(370)
    garbled.write_bytes(data)
    assert f"{garbled.name} is damaged" in project.tabulate("scan", fails=True)


def test_after_kill_9_the_run_is_finished_without_redoing_a_job(project):
    project.write({"unbroken": project.study(replicates=6)})
    project.tabulate("unbroken")
    project.write({"scan": project.study(replicates=6)}, replicates_per_job=1)
    with (project.folder / "output").open("w") as output:
        running = subprocess.Popen(project.command(), stdout=output, stderr=output)
    deadline = time.monotonic() + 300
    while (project.folder / "output").read_text().count("(Rule: simulate)") < 2 and time.monotonic() < deadline:
        time.sleep(0.05)
    for process in [psutil.Process(running.pid), *psutil.Process(running.pid).children(recursive=True)]:
        with contextlib.suppress(ProcessLookupError):
            os.kill(process.pid, signal.SIGKILL)
    running.wait()
    finished = project.parts("scan")
    assert 2 <= len(finished) < 6

    project.run("--unlock")
    project.run("--rerun-incomplete")
    assert len(finished.items() & project.parts("scan").items()) >= 2
    for name in ("alignment", "patterns", "rates"):
        pd.testing.assert_frame_equal(project.table("scan", name), project.table("unbroken", name))


def test_jobs_that_start_together_on_an_empty_numba_cache(project, tmp_path):
    project.environment["NUMBA_CACHE_DIR"] = str(tmp_path / "cache")
    study = project.study(model="vicsek", params={"n": 20}, grid={}, replicates=2)
    project.write({"scan": study}, replicates_per_job=1)
    project.tabulate("scan")
    assert len(project.table("scan")) == 2
    assert list((tmp_path / "cache").rglob("*.nbc"))
