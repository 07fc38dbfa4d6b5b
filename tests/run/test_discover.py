"""The key `discover` on real runs, from Python and through the workflow's jobs."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import yaml

import flocksweep as fs
from flocksweep.patterns import description
from flocksweep.patterns.description_names import DESCRIPTORS
from flocksweep.store import selection
from flocksweep.store.study_data import studies_on_disk
from flocksweep.study.loading import load_config
from flocksweep.workflow.plan import Plan
from tests.workflow.in_process import tabulate

pytestmark = pytest.mark.filterwarnings("ignore:sweep")

STUDY = {"model": "vicsek", "params": {"n": 20, "box": 2}, "grid": {"noise": [0.1, 6]}, "steps": 60, "replicates": 4}


def sweep(**keys):
    return fs.sweep(**STUDY | {"discover": True, "cores": 1, "progress": False} | keys)


def run(folder, discover, **settings):
    """Return the number of new runs, and the config."""
    config = {"results": str(folder / "results"), "studies": {"s": STUDY | {"discover": discover}}, **settings}
    (folder / "my.yaml").write_text(yaml.safe_dump(config))
    plan = Plan(load_config([folder / "my.yaml"]))
    return tabulate(plan), plan.config


@pytest.fixture(scope="module")
def results():
    return sweep()


def test_order_and_disorder_come_apart_and_each_half_is_one_regime(results):
    runs, regimes = results.runs, results.regimes
    assert runs.groupby("noise")["regime"].agg(set).map(len).tolist() == [1, 1]
    assert regimes[["regime", "runs", "share", "distinct"]].values.tolist() == [
        ["A", 4, 0.5, True],
        ["B", 4, 0.5, True],
    ]
    assert runs.loc[regimes["typical_row"], ["regime", "regime_example"]].values.tolist() == [["A", 1], ["B", 1]]
    assert regimes["polar_near"].tolist() == pytest.approx(runs.groupby("regime")["polar_near"].mean().tolist())
    assert fs.describe(results.replay(3)) == runs.loc[3, list(DESCRIPTORS)].to_dict()
    assert len(sweep(grid={"noise": [0.1]}, replicates=12).regimes) == 1
    assert len(sweep(discover=1).regimes) == 1  # though 1 == True


def test_the_workflow_agrees_however_it_packs_and_another_number_simulates_nothing(results, tmp_path, monkeypatch):
    monkeypatch.setattr(selection, "_ROWS_AT_ONCE", 3)
    assert run(tmp_path, False)[0] == 8
    runs, config = run(tmp_path, True, replicates_per_job=1)
    assert runs == 8  # the stored runs were not described
    stored = fs.load(tmp_path / "results/s")
    pd.testing.assert_frame_equal(stored.descriptors, results.descriptors)
    pd.testing.assert_frame_equal(stored.regimes, results.regimes)
    batches = list(studies_on_disk(config)["s"].run_batches(["regime"]))
    assert pd.concat(batches)["regime"].tolist() == results.runs["regime"].tolist()
    for count in (3, 1):
        assert run(tmp_path, count)[0] == 0
        assert len(fs.load(tmp_path / "results/s").regimes) == count
    assert run(tmp_path, None)[0] == 0
    assert not (tmp_path / "results/s/regimes.parquet").exists()


def test_a_study_without_the_key_describes_nothing(monkeypatch):
    monkeypatch.setattr(description, "describe", None)
    plain = sweep(discover=False)
    assert not plain.runs["unstable"].any()
    with pytest.raises(fs.InputError, match="need the key discover"):
        _ = plain.regimes


def test_a_custom_measure_joins_and_failed_runs_stay_out():
    def step(flock, p, rng):
        flock.velocities = rng.normal(size=flock.positions.shape) * (np.nan if p.state == 2 else 1)
        flock.positions += flock.velocities

    model = fs.step_model(step, {"n": 20, "box": 20.0, "state": 0.0}, measures={"hidden": lambda run, p: p.state})
    found = sweep(model=model, params={}, grid={"state": [0, 1, 2]})
    by_state = found.runs.groupby("state")["regime"]
    assert by_state.nunique().tolist() == [1, 1, 0]
    assert sorted(found.regimes["hidden"]) == [0, 1]
    assert found.regimes["share"].tolist() == [0.5, 0.5]


def test_a_shipped_measure_that_echoes_a_parameter_stays_out():
    found = sweep(model="local_attraction", params={"n": 20}, grid={}, replicates=1, measures={"one": lambda run, p: 1})
    assert "share_seen" in found.runs
    assert list(found.regimes)[-2:] == [list(DESCRIPTORS)[-1], "one"]


def test_runs_that_cannot_be_described_are_unknown():
    with pytest.warns(RuntimeWarning, match="4 rows could not be described"):
        found = sweep(params={"box": 2}, grid={"n": [2, 20]})
    assert found.runs.groupby("n")["regime"].agg(set).tolist() == [{"unknown"}, {"A"}]
    assert found.regimes["runs"].tolist() == [4]


def test_formulas_can_use_the_descriptors():
    named = sweep(patterns={"together": "polar_near > 0.5", "apart": "else"})
    assert named.runs["pattern"][:2].tolist() == ["together", "apart"]
    (line,) = named.plot("curve", x="noise", y="polar_near", band="none").axes[0].lines
    assert line.get_ydata() == pytest.approx(named.runs.groupby("noise")["polar_near"].mean().to_numpy())
    plt.close("all")


def test_the_figure_has_a_map_and_each_regimes_sentence_and_runs(results):
    figure = results.plot("regimes")
    texts = [" ".join(text.get_text().split()) for ax in figure.axes for text in ax.texts]
    assert {*results.regimes["description"], "A: 4 runs (50.0%)", "B: 4 runs (50.0%)"} <= set(texts)
    assert [text.get_text() for text in figure.axes[0].get_legend().get_texts()] == ["A", "B"]
    examples = results.runs.query("regime_example > 0").sort_values(["regime", "regime_example"])
    captions = [ax.get_xlabel() for ax in figure.axes if "replicate " in ax.get_xlabel()]
    assert [int(caption.split("replicate ")[1][0]) for caption in captions] == examples["replicate"].tolist()
    plt.close("all")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"discover": 0}, "discover: must be a number of regimes from 1 to 20, or true, not 0"),
        ({"discover": 2.5}, "from 1 to 20"),
        ({"discover": "many"}, "from 1 to 20"),
        ({"discover": [2]}, "from 1 to 20"),
        ({"window": 5}, "discover: needs at least 8 frames"),
        ({"measures": {"regime": lambda run, p: 0}}, "adds a column 'regime'"),
        ({"refine": {"times": 1, "jumps": {"regime_example": 1}}}, "regime_example"),
        ({"patterns": {"first": "regime == 'A'", "other": "else"}}, "regime"),
    ],
)
def test_mistakes_are_refused(keys, message):
    with pytest.raises(fs.InputError, match=message):
        sweep(**keys)
