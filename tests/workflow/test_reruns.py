"""Nothing lost, nothing stale."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import psutil
import pyarrow.parquet as pq
import yaml

from flocksweep import load
from flocksweep.run.replay import StoredStudy
from flocksweep.support import shipped
from tests.cli.program import output_of

FORMAT_1 = Path(__file__).parents[1] / "store" / "format_1"
CALLER = """
configfile: "caller.yaml"

module flocks:
    snakefile: {snakefile!r}
    config: config["flocks"]

use rule * from flocks as flocks_*
"""


def test_rows_do_not_depend_on_cores_packing_order_name_or_other_values(project):
    project.write({"first": project.study(grid={"inertia": [0.5, 2], "speed": [0.3, 0.5]})})
    project.tabulate("first", cores=1)
    first = {name: project.table("first", name) for name in ("alignment", "patterns")}
    shutil.rmtree(project.results)
    other = project.study(grid={"speed": [0.5, 0.4, 0.3], "inertia": [2, 1, 0.5]})
    other["params"] = dict(reversed(other["params"].items())) | {"radius": 4.0}
    project.write({"second": other}, replicates_per_job=1)
    project.tabulate("second")
    assert project.jobs["simulate"] == 4
    for name, rows in first.items():
        keys = rows[["inertia", "speed", "replicate"]]
        pd.testing.assert_frame_equal(rows, keys.merge(project.table("second", name))[rows.columns])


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
    studies = {"kept": project.study(steps=140), "changed": project.study()}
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

    def planned_after(edits):
        originals = {package / file: (package / file).read_text() for file in edits}
        for (file, text), edit in zip(originals.items(), edits.values(), strict=True):
            file.write_text(text.replace(*edit))
            assert file.read_text() != text
        output = project.run("--dry-run")
        for file, text in originals.items():
            file.write_text(text)
        return output

    docstring, body = ('"""', '"""Edited. ', 1), ("\n    return ", "\n    print()\n    return ")
    assert "Nothing to be done" in planned_after({"engine/space.py": docstring, "models/couzin.py": body})
    planned_after({"plotting/curves.py": body, "plotting/style.py": body, "store/parquet.py": body})
    assert (project.jobs["figure"], project.jobs["simulate"]) == (1, 0)
    output = planned_after({"models/vicsek.py": ("1e-6", "1e-5")})
    assert (
        "4 stored runs of vicsek will be simulated again: their code has changed in flocksweep/models/vicsek" in output
    )
    assert (project.jobs["simulate"], project.jobs["aggregate"]) == (1, 1)
    method = ("        first, last = self.step", "        print()\n        first, last = self.step")
    for shared in ({"engine/space.py": body}, {"patterns/classifier.py": body}, {"engine/run.py": method}):
        planned_after(shared)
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
    (project.results / "scan" / "alignment.parquet").unlink()
    assert f"{garbled.name} is damaged" in project.tabulate("scan", fails=True)
    assert not (project.results / "scan" / "patterns.parquet").exists()


def test_another_config_replaces_a_study_and_the_folder_can_move(project):
    ramp = {"param": "attraction", "from": 0, "to": 2, "step": 1, "hold": 20}
    project.write({"scan": project.study(grid={}, ramp=ramp, steps=None, figures=["loop"])}, "a.yaml")
    project.run(config="a.yaml")
    parts = project.parts("scan")
    shutil.copy(FORMAT_1 / "calm.py", project.folder)
    project.write({"scan": project.study(model="calm.py", params={"n": 12}, grid={})}, "b.yaml")
    output = project.run(config="b.yaml")
    assert "will be replaced" in output.partition("Job stats")[0]
    assert not [*project.results.glob("figures/*"), *project.results.glob("scan/hysteresis*")]
    assert parts.items() < project.parts("scan").items()

    project.folder = project.folder.rename(project.folder.with_name("moved"))
    assert "Nothing to be done" in project.run(config="b.yaml")
    assert StoredStudy(project.folder / "results" / "scan").replay(1).differences == {}


def test_as_a_module_with_the_caller_s_config_and_names_in_any_script(project):
    names = ["झुंड", "Stro\u0308mbom"]
    shutil.copy(FORMAT_1 / "calm.py", project.folder)
    study = project.study(model="calm.py", params={"n": 12}, grid={})
    (project.folder / "caller.yaml").write_text(
        yaml.safe_dump({"other": 1, "flocks": {"studies": dict.fromkeys(names, study)}})
    )
    (project.folder / "Snakefile").write_text(CALLER.format(snakefile=str(shipped.SNAKEFILE)))
    output_of(sys.executable, "-m", "snakemake", "flocks_all", "--cores", 2, cwd=project.folder)
    assert [len(project.table(name)) for name in names] == [4, 4]
    assert (project.results / "reports" / "flocks.html").exists()


def test_after_kill_9_the_run_is_finished_without_redoing_a_job(project):
    project.write({"unbroken": project.study(replicates=12)})
    project.tabulate("unbroken")
    shutil.rmtree(project.results / "unbroken" / "parts")
    project.write({"scan": project.study(replicates=12)}, replicates_per_job=1)
    with (project.folder / "output").open("w") as output:
        running = subprocess.Popen(project.command(), stdout=output, stderr=output)
    deadline = time.monotonic() + 300
    while len(project.parts("scan")) < 2 and time.monotonic() < deadline:
        time.sleep(0.002)
    for process in [psutil.Process(running.pid), *psutil.Process(running.pid).children(recursive=True)]:
        with contextlib.suppress(ProcessLookupError):
            os.kill(process.pid, signal.SIGKILL)
    running.wait()
    finished = project.parts("scan")
    assert 2 <= len(finished) < 12

    project.run("--unlock")
    project.run()
    assert finished.items() <= project.parts("scan").items()
    for name in ("alignment", "patterns", "rates"):
        pd.testing.assert_frame_equal(project.table("scan", name), project.table("unbroken", name))


def test_jobs_that_start_together_on_an_empty_numba_cache(project, tmp_path):
    project.environment["NUMBA_CACHE_DIR"] = str(tmp_path / "cache")
    study = project.study(model="vicsek", params={"n": 20}, grid={}, replicates=2)
    project.write({"scan": study}, replicates_per_job=1)
    project.tabulate("scan")
    assert len(project.table("scan")) == 2
    assert list((tmp_path / "cache").rglob("*.nbc"))


def test_a_changed_study_in_rounds_replaces_its_tables(project):
    for steps in 20, 30:
        project.write({"edge": project.study(steps=steps, window=10, replicates=1, refine=1)})
        project.tabulate("edge")
        assert load(project.results / "edge").study.steps == steps
    assert "Nothing to be done" in project.tabulate("edge")
    (project.results / "edge" / "alignment.parquet").unlink()
    project.tabulate("edge")
    assert (project.jobs["aggregate"], project.jobs["simulate"]) == (1, 0)
