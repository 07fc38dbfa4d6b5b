"""The key `patterns` on made-up rows, whose right names are known."""

import math

import numpy as np
import pyarrow as pa
import pytest

from flocksweep.analysis.naming import with_pattern_names
from flocksweep.analysis.rounds import next_round
from flocksweep.analysis.sensitivity import quantities
from flocksweep.analysis.tabulation import Tabulation
from flocksweep.study.checks import check_study
from flocksweep.study.columns import measure_columns
from flocksweep.study.custom_patterns import register_function
from flocksweep.study.formulas import truth
from flocksweep.study.runs import Runs
from flocksweep.study.study import Study
from flocksweep.support.errors import InputError
from flocksweep.support.schema import checked

NAMES = {"strong": "alignment > 0.8", "ordered": "alignment > 0.3", "gas": "else"}  # not in alphabetical order


def study_with(patterns, **keys):
    patterns = register_function(patterns) if callable(patterns) else patterns
    usual = {"model": "vicsek", "grid": {"noise": [0, 1, 2, 4]}, "replicates": 1, "patterns": patterns}
    return check_study(checked(Study, usual | keys))


def rows_of(study, alignment=lambda noise, **_: 1 - noise / 4):
    """The classifier calls every run a mill. An alignment of None stands for a failed run."""
    rows = []
    for replicate, point in Runs.of(study):
        for number, segment in enumerate(study.segments):
            value = alignment(**study.given_at(point), **segment.keys)
            row = {"replicate": replicate, "point": point, "stretch": number, "note": "", "pattern": "mill"}
            measures = dict.fromkeys(measure_columns(study), math.nan if value is None else float(value))
            rows.append(row | measures | {"unstable": value is None})
    return [pa.Table.from_pylist(rows)]


def tabulated(study, **options):
    rows = rows_of(study, **options)
    study = with_pattern_names(study, rows)
    tabulation = Tabulation(study, Runs.of(study))
    return {name: table.to_pandas() for name, table in tabulation.tables(rows)}, tabulation


def test_the_first_formula_that_holds_gives_the_name():
    tables, tabulation = tabulated(study_with(NAMES))
    assert tables["patterns"]["pattern"].tolist() == ["strong", "ordered", "ordered", "gas"]
    assert tables["patterns"]["shipped_pattern"].tolist() == ["mill"] * 4
    assert tables["rates"].query("noise == 1")[["pattern", "rate"]].values.tolist() == [
        ["strong", 0],
        ["ordered", 1],
        ["gas", 0],
    ]
    assert tabulation.finding == "the commonest at 4 points: ordered 2, strong 1, gas 1"
    assert list(tabulation.warnings()) == []


def test_formulas_see_parameters_and_the_shipped_pattern():
    study = study_with(
        {"calm mill": "shipped_pattern == 'mill' and noise < speed", "rest": "else"}, params={"speed": 2}
    )
    assert tabulated(study)[0]["patterns"]["pattern"].tolist() == ["calm mill", "calm mill", "rest", "rest"]


def test_a_study_without_the_key_has_no_new_column():
    patterns = tabulated(study_with(None))[0]["patterns"]
    assert "shipped_pattern" not in patterns
    assert set(patterns["pattern"]) == {"mill"}


def test_a_run_that_no_formula_fits_is_unnamed_and_has_a_rate():
    tables, tabulation = tabulated(study_with({"ordered": "alignment > 0.3"}))
    assert tables["rates"].query("noise == 4").set_index("pattern")["rate"].to_dict() == {"ordered": 0, "unnamed": 1}
    assert "1 of 4 runs are unnamed" in " ".join(tabulation.warnings())


@pytest.mark.parametrize("patterns", [NAMES, lambda row: "gas" if row.alignment >= 0 else 1 / 0])
def test_a_failed_run_gets_none_of_the_names_and_counts_nowhere(patterns):
    tables, tabulation = tabulated(study_with(patterns), alignment=lambda noise: None if noise == 4 else 0.1)
    assert tables["patterns"]["pattern"].tolist() == ["gas", "gas", "gas", "unnamed"]
    assert tables["rates"].groupby("noise")["count"].sum().tolist() == [1, 1, 1, 0]
    assert "unnamed" not in " ".join(tabulation.warnings())


@pytest.mark.parametrize(
    ("formula", "holds", "is_undecided"),
    [
        ("x > 1", False, True),
        ("not x > 1", False, True),
        ("x != 1", False, True),
        ("x in [1, 2]", False, True),
        ("y / y > 0", False, True),
        ("x > 1 or y == 0", True, False),
        ("x > 1 and y == 0", False, True),
        ("x > 1 and not isnan(x)", False, False),
        ("not (x > 1 and y > 1)", True, False),
        ("isnan(x)", True, False),
    ],
)
def test_a_comparison_with_nan_is_neither_true_nor_false(formula, holds, is_undecided):
    found = truth(formula, {"x": np.array([math.nan]), "y": np.zeros(1)})
    assert [each.item() for each in found] == [holds, is_undecided]


def test_runs_that_a_nan_sends_on_are_counted():
    study = study_with({"first": "noise == 0", "low": "not alignment > 0.5", "rest": "else"})
    tables, tabulation = tabulated(study, alignment=lambda noise: math.nan if noise < 2 else 0)
    assert tables["patterns"]["pattern"].tolist() == ["first", "rest", "low", "low"]
    assert "in 1 of 4 runs, 'not alignment > 0.5' meets a NaN" in " ".join(tabulation.warnings())


@pytest.mark.parametrize("patterns", [{"a": "alignment > 0.6", "b": "else"}, lambda row: "ab"[row.alignment <= 0.6]])
def test_refine_closes_in_on_the_boundary_between_the_names(patterns):
    study = study_with(patterns, grid={"noise": [0, 4]}, refine=3)
    while not (study.visits and study.visits.settled):
        rows = rows_of(study)
        study = study.with_runs(next_round(with_pattern_names(study, rows), rows))
    assert [study.given_at(point)["noise"] for point in range(study.point_count)] == [0, 1, 1.5, 2, 4]


def test_precision_adds_replicates_where_the_names_are_mixed():
    study = study_with({"a": "noise == 0 or replicate < 10", "b": "else"}, grid={"noise": [0, 1]}, replicates=20)
    at_one_name, at_two = next_round(study.changing(precision=0.17), rows_of(study)).replicates
    assert at_one_name == 20 < at_two


@pytest.mark.parametrize(("last", "lifetimes"), [({"b": "else"}, {"a": 40, "b": math.inf}), ({}, {"a": math.inf})])
def test_every_name_but_unnamed_has_a_lifetime(last, lifetimes):
    study = study_with({"a": "alignment > 0.5"} | last, grid={}, steps=100, timeline=10)
    tables, _ = tabulated(study, alignment=lambda step: step <= 40)
    assert tables["lifetimes"].set_index("pattern")["lifetime"].to_dict() == lifetimes
    assert tables["transitions"].values.tolist() == ([["a", "b", 1]] if last else [])


def test_a_pattern_does_not_take_the_sensitivity_of_a_measure_of_its_name():
    found = quantities(study_with({"alignment": "alignment > 0.5", "gas": "else"}))
    assert found["alignment"] == "alignment"
    assert list(found.values())[-2:] == ["pattern == 'alignment'", "pattern == 'gas'"]


def test_a_function_s_names_are_those_that_it_gave_unless_they_are_listed():
    def name(row):
        return {0: "z", 1: row["shipped_pattern"], 2: "a"}.get(row.noise)

    assert tabulated(study_with(name))[0]["rates"]["pattern"][:4].tolist() == ["a", "mill", "z", "unnamed"]
    listed = ["z", "never", "mill", "unnamed", "a"]
    assert tabulated(study_with(name, pattern_names=listed))[0]["rates"]["pattern"][:5].tolist() == listed
    with pytest.raises(InputError, match="gave 'a', which pattern_names does not list"):
        tabulated(study_with(name, pattern_names=listed[:4]))


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda row: f"{1 / (row.noise - 2):.0f}x".strip("-"), r"at noise=2, replicate 0: .*line \d+: ZeroDivision"),
        (lambda row: row.alignment > 0.5, "must be text, such as 'ordered', not True"),
        (lambda row: "../up", "cannot name a pattern"),
        (lambda row: "Gas" if row.noise else "gas", "too alike"),
    ],
)
def test_a_function_s_mistakes_are_named(function, message):
    with pytest.raises(InputError, match=message):
        tabulated(study_with(function))


@pytest.mark.parametrize(
    ("patterns", "keys", "message"),
    [
        ({"a": "alignmnt > 0.5"}, {}, "patterns.a: .*did you mean 'alignment'"),
        ({"a": "pattern == 'mill'"}, {}, "the classifier's name is shipped_pattern"),
        ({"a": "shipped_pattern in ['swarm', 'mil']"}, {}, "did you mean 'mill'"),
        ({"a": "alignment"}, {}, "is not a condition"),
        ({"a": "shipped_pattern > 2"}, {}, "cannot be worked out"),
        ({"a": "alignment >"}, {}, "is not a formula"),
        ({"a": "else", "b": "noise > 1"}, {}, "must come last"),
        ({"else": "gas"}, {}, "write `gas: else`"),
        ({"a/b": "else"}, {}, "as in 'a_b'"),
        ({"a b": "noise > 1", "A_b": "else"}, {}, "too alike"),
        ({}, {}, "needs names with formulas"),
        ("alignment > 0.5", {}, "needs names with formulas"),
        ("lost.py:name", {}, "there is no file"),
        (NAMES, {"pattern_names": ["a"]}, "`patterns` is no function"),
        (NAMES, {"refine": {"times": 1, "jumps": {"pattern == 'gaz'": 0.5}}}, "did you mean 'gas'"),
        (NAMES, {"model": "chase_escape", "grid": {}}, "has outcomes"),
        (lambda row: row.alignmnt, {}, "line .*did you mean 'alignment'"),
        (lambda run: run.positions, {}, r"let the function take \(run, p\)"),
        (lambda run, p: run.alignment, {"steps": 10}, "line .*has no attribute 'alignment'"),
        (lambda run, p: len(run), {"steps": 10}, "must be text"),
        (lambda row, p: "a", {}, r"must take \(row\)"),
    ],
)
def test_mistakes_are_found_before_any_run(patterns, keys, message):
    with pytest.raises(InputError, match=message):
        study_with(patterns, **keys)
