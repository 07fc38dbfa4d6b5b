"""One small config, run to the end from another folder."""

import json
import re

import imageio_ffmpeg
import numpy as np
import pyarrow.parquet as pq
import pytest

from flocksweep import classify, measures, simulate
from flocksweep.patterns.labels import PATTERNS

CLAIM = {"source": "me", "figure": "1", "says": "Alignment is a fraction", "study": "scan", "of": "alignment"}


@pytest.fixture(scope="module")
def done(shared_project):
    study = shared_project.study
    ramp = {"param": "attraction", "from": 0, "to": 4, "step": 0.02, "bin": 1}
    studies = {
        "scan": study(grid={"n": [10, 20], "inertia": [0.5, 2]}, replicates=10, figures=["phases", "movies"]),
        "loop": study(grid={}, ramp=ramp, steps=None, figures=["loop"]),
    }
    panels = [{"kind": "snapshot", "study": "scan", "title": r"$5_a^{ \bad $", "where": "pattern == 'long_line'"}]
    figures = {"mine": {"title": "$x_1$ <b> & 100%", "panels": panels}}
    shared_project.write(studies, figures=figures, claims=[CLAIM | {"at_most": 1}, CLAIM | {"at_least": 2}])
    shared_project.output = shared_project.run()
    return shared_project


def test_only_these_studies_run_and_their_size_is_shown_first(done):
    assert {file.parent.name for file in done.results.glob("*/alignment.parquet")} == {"scan", "loop"}
    assert re.search(r"scan +4 +10 +40 ", done.output).start() < done.output.index("Open results")


def test_a_row_is_the_run_that_python_gives(done):
    row = done.table("scan").join(done.table("scan", "patterns")["pattern"]).query("n == 10 and inertia == 2").iloc[3]
    params = done.study()["params"] | {"n": 10, "inertia": 2}
    run = simulate("local_attraction", params, 150, seed=7, replicate=3, keep=60)
    assert (row["alignment"], row["pattern"]) == (measures.alignment(run).mean(), classify(run).pattern)


def test_tables_have_their_rows_and_types(done):
    scan, loop, rates = done.table("scan"), done.table("loop"), done.table("scan", "rates")
    assert (len(scan), scan["alignment"].nunique(), scan["n"].dtype, scan["inertia"].dtype) == (40, 40, int, float)
    assert loop.groupby(["leg", "attraction"]).size().to_dict() == {
        (leg, centre): 4 for leg in ("up", "down") for centre in (0.5, 1.5, 2.5, 3.5)
    }
    counted = done.table("scan", "patterns").groupby(["n", "inertia", "pattern"]).size()
    assert rates.set_index(["n", "inertia", "pattern"]).query("count > 0")["count"].to_dict() == counted.to_dict()
    assert len(rates) == 4 * len(PATTERNS)
    means = loop.groupby(["leg", "attraction"])["alignment"].mean()
    assert abs(done.table("loop", "hysteresis")["area"][0]) == pytest.approx(
        abs(np.trapezoid(means["down"] - means["up"]))
    )


def test_every_table_says_where_it_is_from(done):
    for file in done.results.glob("scan/**/*.parquet"):
        about = json.loads(pq.read_metadata(file).metadata[b"flocksweep"])
        assert (about["format_version"], about["seed"], about["parameters"]["radius"]) == (3, 7, 4)
        assert about["study"]["grid"] == {"n": [10, 20], "inertia": [0.5, 2]}


def test_figures_movies_claims_and_report_are_made(done):
    drawn = {file.name for file in (done.results / "figures").iterdir()}
    assert drawn == {f"{name}.{kind}" for name in ("scan_phases", "loop_loop", "mine") for kind in ("png", "pdf")}
    movies = list((done.results / "movies" / "scan").glob("*.mp4"))
    assert {movie.stem for movie in movies} == set(done.table("scan", "patterns")["pattern"])
    assert imageio_ffmpeg.count_frames_and_secs(movies[0])[0] > 1
    assert pq.read_table(done.results / "claims.parquet")["verdict"].to_pylist() == ["reproduced", "differs"]
    assert "Alignment is a fraction" in (done.results / "report.html").read_text()


def test_a_second_run_does_nothing_even_without_snakemake_s_memory(done):
    assert "Nothing to be done" in done.run()
    done.forget()
    assert "Nothing to be done" in done.run(cores=1)


def test_no_option_of_snakemake_s_touches_a_finished_run(done):
    done.run("--forceall", "--dry-run")
    assert (done.jobs["simulate"], done.jobs["aggregate"]) == (0, 1)


def test_snakemake_finds_no_lint(project):
    project.write({"scan": project.study()})
    assert "good condition" in project.run("--lint", "text")


def test_a_fault_stops_the_workflow_before_any_job(project):
    project.write({"good": project.study(), "bad": project.study(params={"inertai": 2})})
    assert "studies.bad.params.inertai" in project.run(fails=True)
    assert not project.results.exists()


def test_unstable_runs_are_named_and_left_out(project):
    grid = {"time_step": [0.05, 2]}
    project.write({"hot": project.study(model="potential", params={}, grid=grid, replicates=2)})
    said = r"hot: 2 of 4 runs went unstable and are left out, at time_step=2 \(replicates 0, 1\): .*lower time_step"
    assert re.search(said, project.tabulate("hot"))
    rows = project.table("hot")
    assert rows["unstable"].tolist() == rows["alignment"].isna().tolist() == [False, True] * 2
    assert project.table("hot", "rates").groupby("time_step")["count"].sum().to_dict() == {0.05: 2, 2: 0}
