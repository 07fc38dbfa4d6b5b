"""`Results.plot` and `Trajectory.plot`: the workflow's drawing from memory, on a new figure or on the caller's axes."""

import tempfile

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure

import flocksweep as fs
from flocksweep.run import clips
from tests.plotting.drawing import draw, run_in_this_process

STUDY = {"model": "vicsek", "params": {"n": 12}, "grid": {"noise": [0, 3, 6], "speed": [0.1, 0.2]}, "steps": 30}


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    figures = {name: {"title": ""} for name in ("s_measures", "s_snapshots")}
    return run_in_this_process(tmp_path_factory.mktemp("python"), {"s": STUDY | {"replicates": 3}}, figures=figures)


@pytest.fixture
def results(plan):
    yield fs.load(plan.layout.root / "s")
    plt.close("all")


def coordinates(figure):
    lines = [line.get_xydata() for ax in figure.axes for line in ax.lines]
    return np.concatenate(lines + [dots.get_offsets() for ax in figure.axes for dots in ax.collections])


@pytest.mark.parametrize("kind", ["measures", "snapshots"])
def test_python_draws_what_the_workflow_does_and_needs_no_folder(plan, results, monkeypatch, tmp_path, kind):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    np.testing.assert_array_equal(coordinates(results.plot(kind)), coordinates(draw(plan.config, f"s_{kind}")))


@pytest.mark.parametrize(
    "keys",
    [
        {"kind": "curve", "x": "noise"},
        {"kind": "rates", "x": "noise"},
        {"kind": "density", "x": "noise"},
        {"kind": "map", "x": "noise", "y": "speed", "value": "alignment"},
        {"kind": "phases", "x": "noise", "y": "speed"},
        {"kind": "scatter", "x": "noise", "value": "pattern"},
        {"kind": "snapshot"},
    ],
    ids=lambda keys: keys["kind"],
)
def test_one_panel_goes_on_the_given_axes_and_nowhere_else(results, keys):
    figure = Figure()
    other, ax = figure.subplots(1, 2)
    assert results.plot(**keys, ax=ax) is figure
    assert ax.has_data()
    assert not (other.has_data() or figure.legends or figure.texts or plt.get_fignums())


def test_given_axes_get_the_title_legend_and_notes_and_keep_what_they_had(results):
    ax = Figure().add_subplot()
    (mine,) = ax.plot([0, 6], [1, 0], label="mine")
    results.plot("curve", x="noise", hue="speed", runs=True, title="Order", ax=ax)
    assert ax.lines[0] is mine
    means = results.runs.query("speed == 0.1").groupby("noise")["alignment"].mean()
    np.testing.assert_allclose(ax.lines[1].get_ydata(), means)
    assert ax.get_title("left") == "Order"
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["0.1", "0.2", "6 runs"]
    assert "fewer than 5 runs" in ax.texts[-1].get_text()


def test_a_distribution_keeps_its_cells_on_axes_that_are_logarithmic_already(results):
    ax = Figure().add_subplot(xscale="log")
    results.plot("density", x="speed", ax=ax)
    np.testing.assert_allclose(ax.collections[0].get_coordinates()[0, :, 0], [0.05, 0.15, 0.25])
    np.testing.assert_allclose(ax.collections[0].get_array().sum(axis=0), 1)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"kind": "snapshot", "by": "noise"}, "ax holds one panel, but this figure has 3"),
        ({"kind": "measures"}, "ax holds one panel"),
        ({"kind": "curve", "x": "noise", "size": 3}, "size: with ax"),
        ({"kind": "loop"}, "kind: needs a study with a ramp"),
    ],
)
def test_what_does_not_fit_the_axes_is_refused_before_anything_is_replayed_or_drawn(results, monkeypatch, keys, words):
    monkeypatch.delattr(clips, "begin")
    ax = Figure().add_subplot()
    with pytest.raises(fs.InputError, match=words):
        results.plot(**keys, ax=ax)
    assert not ax.has_data()


def test_a_run_is_drawn_on_one_given_axes_and_several_are_refused(results):
    run = results.replay(0)
    figure = Figure()
    both = figure.subplots(2)
    assert run.plot(ax=both[1]) is figure
    assert [ax.has_data() for ax in both] == [False, True]
    for plot in (run.plot, results.plot):
        with pytest.raises(fs.InputError, match="ax must be one matplotlib Axes"):
            plot(ax=both)


def test_a_user_s_title_replaces_the_step_of_a_run_in_their_axes():
    _, ax = plt.subplots()
    fs.simulate("vicsek", {"n": 10}, 5).plot(ax=ax)
    ax.set_title("mine")
    assert [ax.get_title(place) for place in ("left", "center")] == ["", "mine"]


@pytest.mark.filterwarnings("ignore:sweep")
def test_the_rates_at_two_values_are_drawn_close_to_those_values():
    patterns = {"calm": "noise < 2", "wild": "else"}
    results = fs.sweep("vicsek", {"n": 10}, grid={"noise": [1, 3]}, steps=30, replicates=2, patterns=patterns, cores=1)
    first, second = (line.get_xdata() for line in results.plot("phases").axes[0].lines)
    assert 0 < second[0] - first[0] < 0.1
    assert (first + second) / 2 == pytest.approx([1, 3])
