"""The key `patterns` on real runs: what a change redoes, and where the names appear."""

import matplotlib.pyplot as plt
import pandas as pd
import pytest
import yaml

import flocksweep as fs
from flocksweep.run import pool
from flocksweep.run.replay import StoredStudy
from flocksweep.study.loading import load_config
from flocksweep.workflow.jobs import claims, figure
from flocksweep.workflow.plan import Plan
from tests.workflow.in_process import tabulate

pytestmark = pytest.mark.filterwarnings("ignore:sweep")

STUDY = {"model": "vicsek", "params": {"n": 20, "box": 2}, "grid": {"noise": [0.1, 6]}, "steps": 40, "replicates": 2}
NAMES = {"well ordered": "alignment > 0.6", "any": "alignment > 0", "gas": "else"}
CLAIM = {"source": "us", "figure": "1", "says": "it occurs", "study": "s", "at_least": 0.1}
QUIET = {"cores": 1, "progress": False}


def planned(folder, patterns, keys=None, **settings):
    study = STUDY | {"patterns": patterns} | (keys or {})
    config = {"results": str(folder / "results"), "studies": {"s": study}, **settings}
    (folder / "my.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
    return Plan(load_config([folder / "my.yaml"]))


def run(folder, patterns, **keys):
    """Return the number of new runs, the version of the tables, and the names of the first replicate."""
    plan = planned(folder, patterns, keys)
    return tabulate(plan), plan.versions["aggregate/s"], fs.load(folder / "results/s").runs["pattern"][:2].tolist()


def test_the_whole_workflow_uses_the_names(project):
    study = STUDY | {"patterns": NAMES, "figures": ["phases", "snapshots", "movies"]}
    project.write({"s": study}, claims=[CLAIM | {"pattern": "well ordered"}])
    assert "s: the commonest at 2 points: well ordered 1, any 1" in project.run()
    assert {file.name for file in project.results.glob("movies/s/*.mp4")} == {"well ordered.mp4", "any.mp4"}
    assert project.table("s", "claims")["ours"].tolist() == [0.5]
    assert "well ordered: alignment &gt; 0.6" in (project.results / "report.html").read_text()

    project.write({"s": study | {"patterns": {"any": "alignment > 0", "well ordered": "alignment > 0.6"}}})
    project.run("--dry-run")
    assert set(project.jobs) - {"total"} == {"aggregate", "clips", "figure", "movies", "html_report", "all"}


def test_adding_or_reordering_formulas_simulates_nothing_and_the_order_is_stored(tmp_path):
    assert run(tmp_path, None)[0] == 4
    runs, version, names = run(tmp_path, NAMES)
    assert (runs, names) == (0, ["well ordered", "any"])
    assert fs.load(tmp_path / "results/s").study.patterns == list(NAMES.items())
    assert StoredStudy(tmp_path / "results/s").replay(0).differences == {}
    runs, reordered_version, names = run(tmp_path, {"any": NAMES["any"]} | NAMES)
    assert (runs, names) == (0, ["any", "any"])
    assert reordered_version != version


def test_a_later_config_replaces_the_formulas_whole(tmp_path):
    planned(tmp_path, NAMES)
    later = {"any": "noise > 1", "well ordered": "else"}
    config = load_config([tmp_path / "my.yaml"], {"studies": {"s": {"patterns": later}}})
    assert config.studies["s"].patterns == list(later.items())


@pytest.mark.parametrize("keys", [{}, {"precision": 0.49, "most_replicates": 2}])
def test_a_function_of_the_row_and_its_data_redo_the_tables_once_and_no_run(tmp_path, keys):
    word = tmp_path / "word.txt"
    (tmp_path / "names.py").write_text(
        "from pathlib import Path\n"
        f"def name(row):\n    return Path({str(word)!r}).read_text() if row.noise > 1 else 'calm'\n"
    )
    word.write_text("wild")
    _, first, names = run(tmp_path, "names.py:name", **keys)
    assert run(tmp_path, "names.py:name", **keys) == (0, first, ["calm", "wild"])
    word.write_text("rough")
    runs, second, names = run(tmp_path, "names.py:name", **keys)
    assert (runs, names) == (0, ["calm", "rough"])
    assert run(tmp_path, "names.py:name", **keys) == (0, second, names)

    (tmp_path / "names.py").write_text("def name(row):\n    return 'all'\n")
    with pytest.warns(UserWarning, match="function that names the patterns has changed since: pattern was calm"):
        fs.load(tmp_path / "results/s").replay(0)
    runs, third, names = run(tmp_path, "names.py:name", **keys)
    assert (runs, names) == (0, ["all", "all"])
    assert len({first, second, third}) == 3

    (tmp_path / "names.py").unlink()
    assert len(fs.load(tmp_path / "results/s").replay(0))


def test_a_function_of_the_trajectory_repeats_the_runs_when_it_changes(tmp_path):
    source = "def name(run, p):\n    return f'{len(run)} frames' if p.noise < 1 else 'wild'\n"
    run(tmp_path, NAMES)
    (tmp_path / "names.py").write_text(source + "def other(run, p):\n    return 'other'\n")
    assert run(tmp_path, "names.py:name")[::2] == (4, ["40 frames", "wild"])
    assert run(tmp_path, "names.py:name")[0] == 0
    assert run(tmp_path, "names.py:other")[::2] == (4, ["other", "other"])
    (tmp_path / "names.py").write_text(source.replace("wild", "rough"))
    assert run(tmp_path, "names.py:name")[::2] == (4, ["40 frames", "rough"])
    assert run(tmp_path, NAMES)[::2] == (0, ["well ordered", "any"])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"claims": [CLAIM | {"pattern": "gaz"}]}, r"line \d+: claims.0.pattern: .*did you mean 'gas'"),
        ({"claims": [CLAIM | {"of": "pattern == 'mill'"}]}, "write shipped_pattern == 'mill'"),
        ({"figures": {"s_measures": {"each": {"where": "'gaz' != pattern"}}}}, "where: .*did you mean 'gas'"),
    ],
)
def test_a_claim_or_figure_may_name_only_the_study_s_patterns(tmp_path, settings, message):
    with pytest.raises(fs.InputError, match=message):
        planned(tmp_path, NAMES, **settings)


def test_a_name_that_a_function_never_gave_is_refused_after_the_runs(tmp_path):
    (tmp_path / "names.py").write_text("def name(row):\n    return 'gas'\n")
    figures = {"s_measures": {"each": {"where": "pattern == 'gaz'"}}}
    plan = planned(tmp_path, "names.py:name", claims=[CLAIM | {"pattern": "gaz"}], figures=figures)
    tabulate(plan)
    with pytest.raises(fs.InputError, match=r"did you mean 'gas'.*pattern_names"):
        claims.main(plan.config_file)
    with pytest.raises(fs.InputError, match=r"did you mean 'gas'.*pattern_names"):
        figure.main(plan.config_file, "s_measures")


def test_a_sweep_has_the_workflow_s_rows_and_saves_them_for_other_formulas(tmp_path):
    run(tmp_path, NAMES)
    swept = fs.sweep(**STUDY, patterns=NAMES, **QUIET)
    pd.testing.assert_frame_equal(swept.patterns, fs.load(tmp_path / "results/s").patterns)
    swept.save(tmp_path / "saved")
    config = tmp_path / "saved/study.yaml"
    config.write_text(config.read_text().replace("alignment > 0.6", "alignment > 2"))
    assert tabulate(Plan(load_config([config]))) == 0
    assert set(fs.load(tmp_path / "saved").runs["pattern"]) == {"any"}


def test_a_map_has_the_names_in_their_order_and_a_rate_for_each_that_occurs():
    keys = STUDY | {"grid": {"noise": [0.1, 6], "speed": [0.1, 0.2]}, "pattern_names": ["so_calm", "never", "rough"]}
    drawn = fs.sweep(**keys, patterns=lambda row: "so_calm" if row.noise < 1 else "rough", **QUIET).plot("phases")
    (legend,) = drawn.legends
    assert [text.get_text() for text in legend.get_texts()] == ["so calm", "rough"]
    assert len({patch.get_facecolor() for patch in legend.get_patches()}) == 2
    assert legend.get_title().get_text() == "Never seen: never"
    titles = [ax.get_title("left") for ax in drawn.axes if ax.get_title("left")]
    assert titles == ["(a) commonest pattern", "(b) so calm", "(c) rough"]
    plt.close(drawn)


def test_a_mistake_in_a_function_costs_a_sweep_no_run(monkeypatch):
    with pytest.raises(fs.InputError, match="must be text"):
        fs.sweep(**STUDY, patterns=lambda row: 1, **QUIET)
    monkeypatch.setattr(pool, "run_replicate", None)
    assert set(fs.sweep(**STUDY, patterns=lambda row: "one", **QUIET).runs["pattern"]) == {"one"}
