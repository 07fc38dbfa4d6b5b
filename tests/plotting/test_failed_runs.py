"""Figures, clips, movies and the report of studies in which some runs failed, or all."""

import html

import numpy as np
import pyarrow as pa
import pytest

import flocksweep as fs
from flocksweep.plotting.report.text import caveats
from flocksweep.run import clips as replaying
from flocksweep.store.clips import read_clips
from flocksweep.store.parquet import read_metadata, read_table, writing
from flocksweep.store.study_data import studies_on_disk
from flocksweep.study.columns import measure_columns
from flocksweep.workflow.jobs import clips, movies
from flocksweep.workflow.jobs.report import build_report
from tests.plotting.drawing import draw, run_in_this_process

CAUSE = "ZeroDivisionError in <mine.py>, line 7"
SMALL = {"model": "vicsek", "params": {"n": 8}, "steps": 20, "replicates": 2}
PLANE = SMALL | {"grid": {"noise": [0, 1, 2, 3], "speed": [0.1, 0.2]}}
TIMELINE = SMALL | {"grid": {"noise": [0, 1, 2]}, "timeline": 5}
RAMP = SMALL | {"steps": None, "ramp": {"param": "noise", "from": 0, "to": 2, "step": 1, "hold": 10}}
CHASE = {"model": "chase_escape", "grid": {"chasers": [1, 2]}, "steps": 200, "every": 10, "replicates": 3}


def fail(plan, where, cause=CAUSE):
    """Rewrite these rows as those of failed runs, in row groups of three. Return their numbers."""
    file = plan.layout.table("s", "alignment")
    about = read_metadata(file)
    rows = read_table(file).to_pandas()
    failed = rows.eval(where)
    rows.loc[failed, measure_columns(plan.config.studies["s"])] = np.nan
    rows.loc[failed, ["unstable", "note"]] = True, cause
    tables = {file: pa.Table.from_pandas(rows)}
    if plan.layout.table("s", "patterns").exists():
        patterns = read_table(plan.layout.table("s", "patterns")).to_pandas()
        patterns.loc[failed, ["pattern", "variant"]] = "mill", ""  # which none of these short runs really is
        tables[plan.layout.table("s", "patterns")] = pa.Table.from_pandas(patterns)
    for path, table in tables.items():
        with writing(path, table.schema, about) as writer:
            writer.write_table(table, row_group_size=3)
    return set(rows.index[failed])


def planned(folder, study, **panels):
    figures = {name: {"panels": [{"study": "s"} | panel]} for name, panel in panels.items()}
    return run_in_this_process(folder, {"s": study}, figures=figures)


def crosses(ax):
    return [point for line in ax.lines if line.get_marker() == "x" for point in line.get_xydata().tolist()]


@pytest.fixture(scope="module")
def plane(tmp_path_factory):
    """Every run fails at noise 1, and at (2, 0.2). One of two fails at (3, 0.1)."""
    plan = planned(
        tmp_path_factory.mktemp("failed"),
        PLANE,
        curve={"kind": "curve", "x": "noise", "hue": "speed"},
        rates={"kind": "rates", "x": "noise"},
        density={"kind": "density", "x": "noise"},
        map={"kind": "map", "x": "noise", "y": "speed", "value": "alignment"},
        phases={"kind": "phases", "x": "noise", "y": "speed"},
        facets={"kind": "curve", "x": "speed", "by": "noise"},
        by_pattern={"kind": "curve", "x": "noise", "by": "pattern"},
    )
    plan.failed = fail(plan, "noise == 1 or (noise == 2 and speed == 0.2)")
    plan.failed |= fail(plan, "noise == 3 and speed == 0.1 and replicate == 0", "the run went unstable")
    return plan


def test_no_line_crosses_a_point_where_every_run_failed(plane):
    figure = draw(plane.config, "curve")
    ax = figure.axes[0]
    pieces = [line for line in ax.lines if line.get_marker() != "x"]
    assert [line.get_xdata().tolist() for line in pieces] == [[0], [2, 3], [0], [3]]
    runs = fs.load(plane.layout.root / "s").runs
    assert pieces[1].get_ydata()[1] == runs.query("noise == 3 and speed == 0.1 and replicate == 1")["alignment"].item()
    assert {x for x, _ in crosses(ax)} == {1, 2}
    assert "Failed runs are left out" in figure.legends[0].get_title().get_text()


@pytest.mark.parametrize("name", ["map", "phases"])
def test_a_cell_where_every_run_failed_is_empty_and_crossed(plane, name):
    ax = draw(plane.config, name).axes[0]
    assert np.ma.getmaskarray(ax.collections[0].get_array()).astype(int).tolist() == [[0, 1, 0, 0], [0, 1, 1, 0]]
    assert sorted(crosses(ax)) == [[1, 0.1], [1, 0.2], [2, 0.2]]


def test_failed_runs_are_in_no_rate_or_distribution(plane):
    figure = draw(plane.config, "rates")
    assert "mill" not in [text.get_text() for text in figure.legends[0].get_texts()]
    assert crosses(figure.axes[0]) == [[1, 0]]
    shares = draw(plane.config, "density").axes[0].collections[0].get_array()
    np.testing.assert_allclose(shares.sum(axis=0), [1, 0, 1, 1])


def test_a_facet_of_failed_runs_says_so_but_they_make_no_pattern(plane):
    messages = [[text.get_text() for text in ax.texts] for ax in draw(plane.config, "facets").axes]
    assert messages == [[], ["every run failed"], [], []]
    assert not any("mill" in ax.get_title("left") for ax in draw(plane.config, "by_pattern").axes)


def test_no_failed_row_is_replayed(plane, monkeypatch):
    begun = set()
    begin = replaying.begin

    def recording(study, seed, point, replicate):
        begun.add(replicate * study.point_count + point)
        return begin(study, seed, point, replicate)

    monkeypatch.setattr(replaying, "begin", recording)
    clips.main(plane.config_file, "s")
    assert begun
    assert not begun & plane.failed


def test_the_report_says_how_many_runs_failed_where_and_why(plane):
    total, first, second, about_drift, about_the_window = caveats(studies_on_disk(plane.config)["s"])
    assert about_drift.startswith("The runs still drift")  # as they have only 20 steps
    assert about_the_window.startswith("The window of 20 steps is too short")
    assert total.startswith("7 of 16 runs failed")
    assert first.startswith("6 failed at 3 of 8 points: (")
    assert first.count("noise = 1") == 2
    assert first.endswith(f"Cause: {CAUSE}")
    assert second.startswith("1 failed at 1 of 8 points: (")
    assert all(words in second for words in ("noise = 3", "speed = 0.1", "Cause: the run went unstable"))


def test_a_run_that_fails_midway_counts_once_and_keeps_its_earlier_rows(tmp_path):
    plan = planned(tmp_path, TIMELINE, time={"kind": "timeline", "where": "noise == 1"})
    fail(plan, "noise == 1 and replicate == 1 and step > 5")
    assert caveats(studies_on_disk(plan.config)["s"])[0].startswith("1 of 6 runs failed")
    assert crosses(draw(plan.config, "time").axes[0]) == [[10, 1], [15, 1], [20, 1]]


def test_the_outcomes_of_a_failed_chase_are_left_out(tmp_path):
    plan = planned(tmp_path, CHASE)
    fail(plan, "chasers == 2 and replicate > 0")
    outcomes = studies_on_disk(plan.config)["s"].rows(table="outcomes")
    assert set(zip(outcomes["chasers"], outcomes["replicate"], strict=True)) == {(1, 0), (1, 1), (1, 2), (2, 0)}


@pytest.mark.parametrize("study", [PLANE, TIMELINE, RAMP, CHASE], ids=["plane", "timeline", "ramp", "chase"])
def test_a_study_in_which_every_run_failed_gets_its_figures_and_report(tmp_path, study):
    plan = planned(tmp_path, study)
    fail(plan, "replicate >= 0")
    clips.main(plan.config_file, "s")
    movies.main(plan.config_file, "s")
    assert not list(read_clips(plan.layout.table("s", "clips")))
    assert not list(plan.layout.movies("s").iterdir())
    for name in plan.config.figures:
        assert {text.get_text() for ax in draw(plan.config, name).axes for text in ax.texts} == {"every run failed"}
    page = build_report(plan.config.model_copy(update={"figures": {}})).decode()
    assert f"Cause: {html.escape(CAUSE)}" in page
