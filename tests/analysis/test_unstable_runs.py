"""Unstable and failed runs count in no statistic. The rows are made up, and go through the tables as real ones do."""

import math

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from flocksweep.analysis import sensitivity
from flocksweep.analysis.claims import TOO_FEW, judge
from flocksweep.analysis.lifetimes import kaplan_meier
from flocksweep.analysis.rounds import next_round
from flocksweep.analysis.tabulation import Tabulation
from flocksweep.run.results import Results
from flocksweep.store.layout import Layout
from flocksweep.store.parquet import write_table
from flocksweep.store.study_data import StudyOnDisk
from flocksweep.study.claims import Claim
from flocksweep.study.columns import measure_columns
from flocksweep.study.runs import Runs
from flocksweep.study.study import Study

GRID = {"grid": {"noise": [0, 1, 2, 3]}}
DESIGNS = {
    "grid": GRID,
    "ramp": {"ramp": {"param": "noise", "from": 0, "to": 3, "step": 0.5}},
    "timeline": {"params": {"noise": 1}, "steps": 100, "timeline": 10},
    "sample": {"sample": {"count": 16, "ranges": {"noise": [0, 3], "speed": [0, 1]}, "sensitivity": True}},
}
CLAIMS = [
    {"of": "alignment"},
    {"of": "alignment > 0.5"},
    {"pattern": "mill"},
    {"pattern": "mill", "statistic": "lead"},
    {"pattern": "mill", "statistic": "last", "along": "noise"},
    {"of": "alignment", "statistic": "trend", "along": "noise"},
    {"of": "alignment", "where": "noise == 0", "minus": "noise == 3"},
]


@pytest.fixture(autouse=True)
def _few_resamples(monkeypatch):
    monkeypatch.setattr(sensitivity, "_RESAMPLES", 10)


def rows_of(study, fails=lambda **_: False):
    """Alignment falls with noise and with time, and a run is a mill while it is aligned."""
    rows = []
    for replicate, point in Runs.of(study):
        for number, segment in enumerate(study.segments):
            keys = study.params | study.given_at(point) | segment.keys
            luck = np.random.default_rng([replicate, point, number]).normal(0, 0.05)
            alignment = 1 - keys["noise"] / 3 - keys.get("step", 0) / 300 + luck
            row = {"unstable": False, "pattern": "mill" if alignment > 0.5 else "swarm"}
            if fails(replicate=replicate, **keys):
                alignment, row = math.nan, {"unstable": True, "pattern": "unsettled"}
            row |= dict.fromkeys(measure_columns(study), alignment)
            rows.append({"replicate": replicate, "point": point, "stretch": number, "note": ""} | row)
    return [pa.Table.from_pylist(rows)]


def tables_of(study, fails=lambda **_: False):
    return dict(Tabulation(study, Runs.of(study)).tables(rows_of(study, fails)))


def statistics(study, fails=lambda **_: False):
    tables = tables_of(study, fails)
    return {name: table.to_pandas() for name, table in tables.items() if name not in ("alignment", "patterns")}


def verdicts(folder, study, fails=lambda **_: False):
    for name, table in tables_of(study, fails).items():
        write_table(Layout(folder).table("s", name), table, {})
    rows = StudyOnDisk(Layout(folder), "s", study).rows(["alignment", "noise"])
    about = {"source": "", "figure": "", "says": "", "study": "s", "at_least": 0, "needs": 5}
    return pd.DataFrame(judge(Claim(**about, **claim), rows, study) for claim in CLAIMS)


def the_last_four(replicate, **_):
    return replicate >= 8


def every_run(**_):
    return True


@pytest.mark.parametrize("design", DESIGNS)
def test_tables_are_as_if_the_failed_runs_had_not_been_made(design):
    expected = statistics(Study(model="vicsek", replicates=8, **DESIGNS[design]))
    found = statistics(Study(model="vicsek", replicates=12, **DESIGNS[design]), the_last_four)
    assert found.keys() == expected.keys()
    for name, table in expected.items():
        assert len(table)
        pd.testing.assert_frame_equal(found[name], table, obj=name)


def test_claims_are_as_if_the_failed_runs_had_not_been_made(tmp_path):
    expected = verdicts(tmp_path, Study(model="vicsek", replicates=8, **GRID))
    assert expected[["ours", "low", "high"]].notna().all(axis=None)
    found = verdicts(tmp_path, Study(model="vicsek", replicates=12, **GRID), the_last_four)
    pd.testing.assert_frame_equal(found, expected)


def test_a_figure_leaves_out_failed_runs():
    study = Study(model="vicsek", replicates=12, **GRID)
    figure = Results("s", study, 0, tables_of(study, the_last_four)).plot("curve", x="noise", y="pattern == 'mill'")
    assert figure.axes[0].lines[0].get_ydata().tolist() == [1, 1, 0, 0]


def test_a_run_that_fails_midway_adds_no_time_to_a_lifetime():
    expected = statistics(Study(model="vicsek", **DESIGNS["timeline"] | {"steps": 70}))
    found = statistics(Study(model="vicsek", **DESIGNS["timeline"]), lambda step, **_: step > 70)
    for name in "lifetimes", "transitions":
        pd.testing.assert_frame_equal(found[name], expected[name])


@pytest.mark.parametrize("design", DESIGNS)
def test_a_study_in_which_every_run_failed_has_no_statistic(design, tmp_path):
    study = Study(model="vicsek", **DESIGNS[design])
    found = statistics(study, every_run)
    assert found.pop("rates")["rate"].isna().all()
    for table in found.values():
        assert table.select_dtypes("number").isna().all(axis=None)
    if design == "ramp":
        assert found["hysteresis"]["reason"][0].count("every run is unstable") == 3
    judged = verdicts(tmp_path, study, every_run)
    assert judged["ours"].isna().all()
    assert set(zip(judged["verdict"], judged["reason"], strict=True)) == {(TOO_FEW, "no stable run matches")}


def test_a_point_at_which_every_run_failed_is_passed_over_by_claims(tmp_path):
    judged = verdicts(tmp_path, Study(model="vicsek", **GRID), lambda noise, **_: noise == 3)
    assert judged["ours"].tolist() == pytest.approx([2 / 3, 2 / 3, 2 / 3, 1 / 3, 1, -1, np.nan], abs=0.03, nan_ok=True)


def test_a_point_at_which_every_run_failed_leaves_no_sensitivity_index():
    found = statistics(Study(model="vicsek", **DESIGNS["sample"]), lambda noise, **_: noise > 2.8)["sensitivity"]
    assert found[["first", "total"]].isna().all(axis=None)
    assert set(found["note"]) == {"some points have no value"}


@pytest.mark.parametrize(("first_failure", "points"), [(3, [0, 1, 1.5, 2, 3]), (2, [0, 1, 2, 3]), (0, [0, 1, 2, 3])])
def test_rounds_neither_refine_towards_failed_points_nor_add_replicates_there(first_failure, points):
    refine = {"times": 1, "jumps": {"pattern == 'mill'": 0.5}}
    study = Study(model="vicsek", refine=refine, precision=0.2, replicates=4, **GRID)
    for _ in range(10):
        study = study.with_runs(next_round(study, rows_of(study, lambda noise, **_: noise >= first_failure)))
    assert study.visits.settled
    assert [noise for _, noise in study.design] == points
    assert [count == 4 for count in study.visits.replicates] == [noise >= first_failure for noise in points]


def test_a_survival_curve_leaves_out_times_that_are_nan():
    np.testing.assert_array_equal(kaplan_meier([2, np.nan, 5], [1, 0, 1]), kaplan_meier([2, 5], [1, 1]))
    np.testing.assert_array_equal(np.ravel(kaplan_meier([np.nan], [0])), [0, np.nan, 0, 1])
