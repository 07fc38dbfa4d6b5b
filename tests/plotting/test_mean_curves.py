"""The figures of measures that are curves, from Python and from the workflow's jobs."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

import flocksweep as fs
from flocksweep.study.loading import load_config

pytestmark = pytest.mark.filterwarnings("ignore:sweep")


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def sweep(measures, **keys):
    keys = {"params": {"n": 30}, "grid": {"noise": [1, 4]}, "steps": 20, "replicates": 5} | keys
    return fs.sweep("vicsek", measures=measures, progress=False, cores=1, **keys)


def texts(figure):
    return " ".join(" ".join(text.get_text().split()) for text in figure.findobj(plt.Text))


def test_a_line_is_the_mean_of_its_runs_and_its_band_follows_the_key():
    results = sweep(["pair_correlation"])
    (ax,) = results.plot("pair_correlation", band="standard_error").axes
    by_x = results.curves.query("noise == 4").groupby("x")["y"]
    assert ax.lines[1].get_xydata() == pytest.approx(by_x.mean().reset_index().to_numpy())
    assert ax.collections[1].get_paths()[0].vertices[:, 1].max() == pytest.approx((by_x.mean() + by_x.sem()).max())
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["1", "4", "ideal gas"]


def test_where_picks_runs_by_their_results():
    results = sweep(["alignment_series"])
    best = results.runs.nlargest(2, "alignment")
    (ax,) = results.plot("mean_curve", measure="alignment_series", where=f"alignment > {best.alignment.mean()}").axes
    assert ax.lines[0].get_ydata().mean() == pytest.approx(best["alignment"].max())


def test_curves_with_other_x_are_interpolated_where_all_have_values():
    def line(run, p):
        x = run.positions[0, 0, 0] / 10 + np.arange(5)
        return x, 2 * x

    results = sweep([line], grid={})
    figure = results.plot("line")
    x, y = figure.axes[0].lines[0].get_data()
    assert y == pytest.approx(2 * x)
    assert x.min() >= results.curves.groupby("replicate")["x"].min().max()
    assert "interpolated" in texts(figure)


def test_a_series_runs_through_a_timeline_and_other_curves_get_a_line_for_some_of_its_rows():
    results = sweep(["alignment_series", "density_profile"], timeline=2, grid={}, replicates=2)
    assert results.plot("alignment_series").axes[0].lines[0].get_xdata().tolist() == list(range(1, 21))
    figure = results.plot("density_profile")
    assert len(figure.axes[0].lines) == 8
    assert "8 of 10 values of step" in texts(figure)


def test_a_curve_that_no_run_has_says_so():
    results = sweep(["mean_squared_displacement"], window=1, replicates=1)
    assert "no value of mean squared displacement" in texts(results.plot("mean_squared_displacement"))
    with pytest.raises(fs.InputError, match="the curve pair_correlation among its measures"):
        results.plot("mean_curve", measure="pair_correlation")


def test_a_config_finds_which_custom_measures_are_curves(tmp_path):
    (tmp_path / "mine.py").write_text("def distribution(run, p): return [0], [1]\ndef number(run, p): return 1")
    studies = "studies: {s: {model: vicsek, steps: 20, measures: [mine.py:distribution, mine.py:number]}}\n"

    def load(panel):
        (tmp_path / "c.yaml").write_text(f"{studies}figures: {{f: {{panels: [{{study: s, {panel}}}]}}}}")
        return load_config([tmp_path / "c.yaml"])

    config = load("kind: mean_curve, measure: distribution")
    assert config.studies["s"].custom_curves == ["distribution"]
    assert config.figures["s_distribution_curve"].panels[0].measure == "distribution"
    assert config.figures["s_distribution"].panels[0].kind == "density"
    with pytest.raises(fs.InputError, match="the curve number among"):
        load("kind: mean_curve, measure: number")
    with pytest.raises(fs.InputError, match="distribution"):
        load("kind: curve, x: n, y: distribution")


def test_a_refined_study_shows_the_values_that_every_panel_has():
    grid = {"noise": [0, 3, 6], "speed": [0.1, 0.3]}
    results = sweep(["alignment_series"], grid=grid, refine={"times": 1, "jumps": {"alignment": 1e-6}}, replicates=2)
    assert results.runs["noise"].nunique() == 5
    assert [len(ax.lines) for ax in results.plot("alignment_series").axes] == [3, 3]
