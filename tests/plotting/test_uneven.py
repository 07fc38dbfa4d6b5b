"""Figures and claims of studies with uneven points and replicates, from made-up runs whose truth is known."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import yaml

from flocksweep.analysis.claims import judge
from flocksweep.analysis.lifetimes import kaplan_meier
from flocksweep.analysis.per_point import PointMeans
from flocksweep.analysis.sensitivity import quantities, sensitivity_table
from flocksweep.analysis.weighting import weighted_rows, weights
from flocksweep.plotting.style import KIND_COLOURS
from flocksweep.store.layout import Layout
from flocksweep.store.parquet import write_table
from flocksweep.store.study_data import studies_on_disk
from flocksweep.study.claims import Claim
from flocksweep.study.columns import measure_columns
from flocksweep.study.default_figures import scattered_axes
from flocksweep.study.design import ChosenRuns
from flocksweep.study.loading import load_config
from flocksweep.study.runs import KeyColumns, Runs
from tests.plotting.drawing import draw

PLANE = {"grid": {"noise": [0, 1, 2, 3, 4], "speed": {"from": 0.1, "to": 1.6, "count": 5, "log": True}}, "refine": 3}
EDGE = 0.7  # mills lie below this noise: at 6 of the finest grid's 33 values
ABOUT = {"source": "", "figure": "", "says": "", "study": "s", "at_least": 0, "needs": 5}


def crowded(study):
    """The first grid, and all of the finest where noise is at most 1, with more replicates beside the edge."""
    finest = study.design.finest_grid
    places = [
        [0, *map({"noise": noise, "speed": speed}.get, study.design.axis_names)]
        for noise in finest["noise"]
        for speed in finest["speed"]
        if noise <= 1 or (noise in study.grid["noise"] and speed in study.grid["speed"])
    ]
    near = [abs(study.design.given(place)["noise"] - EDGE) < 0.1 for place in places]
    return ChosenRuns(points=places, replicates=np.where(near, 21, 8).tolist())


def made_up(folder, keys, visits=None, **figures):
    """Alignment is noise / 4, and half the mills are rings."""
    study = {"model": "vicsek", "replicates": 8} | keys
    figures = {name: {"panels": [{"study": "s"} | panel]} for name, panel in figures.items()}
    (folder / "my.yaml").write_text(
        yaml.safe_dump({"results": str(folder), "studies": {"s": study}, "figures": figures})
    )
    config = load_config([folder / "my.yaml"])
    study = config.studies["s"] = config.studies["s"].with_runs(visits and visits(config.studies["s"]))
    replicate, point = Runs.of(study).between(0, Runs.of(study).count)
    rows = pd.DataFrame(KeyColumns(study).of_points(point)).assign(replicate=replicate, unstable=False)
    rows = rows.assign(**dict.fromkeys(measure_columns(study), rows["noise"] / 4))
    rows["pattern"] = np.where(rows["noise"] < EDGE, "mill", "swarm")
    rows["variant"] = np.where(rows["noise"] < EDGE, np.where(rows["noise"] < EDGE / 2, "ring", "single"), "")
    for table in ("alignment", "patterns"):
        write_table(Layout(folder).table("s", table), pa.Table.from_pandas(rows), {})
    if study.sample and study.sample.sensitivity:
        means = PointMeans(study, list(quantities(study).values()))
        means.add(pa.Table.from_pandas(rows.assign(point=point, stretch=0)))
        write_table(Layout(folder).table("s", "sensitivity"), sensitivity_table(study, means), {})
    return config


def rows_of(config, *formulas):
    return studies_on_disk(config)["s"].rows(["alignment", *formulas])


@pytest.fixture(scope="module")
def refined(tmp_path_factory):
    return made_up(
        tmp_path_factory.mktemp("refined"),
        PLANE | {"derived": {"box": "4 + noise"}},
        crowded,
        map={"kind": "phases", "x": "noise", "y": "speed", "runs": True},
        curve={"kind": "curve", "x": "speed"},
        slice={"kind": "curve", "x": "noise", "where": "speed == 0.4"},
        rates={"kind": "rates", "x": "study", "variants": True},
        density={"kind": "density", "x": "study"},
    )


def test_a_map_fills_the_finest_grid_and_shows_where_the_runs_were(refined):
    figure = draw(refined, "map")
    cells, dots = figure.axes[0].collections
    names = np.array(list(KIND_COLOURS))[cells.get_array().filled(-1).astype(int)]
    assert names.tolist() == [["mill"] * 6 + ["swarm"] * 27] * 33
    assert (figure.axes[0].get_xscale(), figure.axes[0].get_yscale()) == ("linear", "log")
    assert len(dots.get_offsets()) == refined.studies["s"].point_count
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["swarm", "mill", "8 runs", "21 runs"]


def test_pooled_figures_show_what_the_full_grid_would(refined):
    assert rows_of(refined)["alignment"].mean() < 0.2
    np.testing.assert_allclose(draw(refined, "curve").axes[0].lines[0].get_ydata(), 0.5, atol=0.015)
    x, y = draw(refined, "slice").axes[0].lines[0].get_data()
    np.testing.assert_allclose([x, 4 * y], [[*np.arange(9) / 8, 2, 3, 4]] * 2)
    swarm, mill, single, ring = (line.get_ydata()[0] for line in draw(refined, "rates").axes[0].lines)
    assert (mill, single, ring, swarm) == pytest.approx(np.array([6, 3, 3, 27]) / 33)
    assert draw(refined, "density").axes[0].collections[0].get_array()[:7].sum() == pytest.approx(6 / 33)


@pytest.mark.parametrize(
    ("claim", "truth"),
    [
        ({"pattern": "mill"}, 6 / 33),
        ({"of": "alignment"}, 0.5),
        ({"of": "alignment / noise", "where": "noise > 1.2"}, 0.25),
        ({"pattern": "mill", "where": "box <= 6"}, 6 / 17),
        ({"pattern": "mill", "statistic": "lead"}, -21 / 33),
        ({"pattern": "swarm", "statistic": "first", "along": "noise"}, 0.75),
        ({"of": "alignment", "statistic": "trend", "along": "noise"}, 1),
        ({"of": "alignment", "where": "true", "minus": "noise <= 1"}, 0.375),
        ({"of": "alignment", "where": "noise == 2.25"}, np.nan),
    ],
)
def test_claims_find_what_the_full_grid_would(refined, claim, truth):
    judged = judge(Claim(**ABOUT | claim), rows_of(refined), refined.studies["s"])
    assert judged["ours"] == pytest.approx(truth, abs=0.015, nan_ok=True)
    assert judged["replicates"] == (0 if np.isnan(truth) else 8)


def test_a_boundary_between_points_that_were_run_is_as_uncertain_as_their_gap(refined):
    claim = Claim(**ABOUT, of="alignment > 0.6", statistic="first", along="noise")
    judged = judge(claim, rows_of(refined), refined.studies["s"])
    assert (judged["low"], judged["high"]) == (2.125, 3)


@pytest.mark.parametrize("of", ["alignment", "alignment > 1"])
def test_intervals_of_weighted_claims_hold_the_truth(refined, of):
    """The doubt lies in the few, heavy points, which is the hard case."""
    rows, random, held = weighted_rows(rows_of(refined), refined.studies["s"]), np.random.default_rng(0), []
    heavy = rows["noise"].to_numpy() > 1
    truth = np.average(heavy, weights=weights(rows)) * (1 if of == "alignment" else np.exp(-1))
    for _ in range(200):
        judged = judge(Claim(**ABOUT, of=of), rows.assign(alignment=heavy * random.exponential(size=len(rows))))
        held.append(judged["low"] <= truth <= judged["high"])
    assert np.mean(held) >= 0.92


def test_replicates_do_not_make_a_sample_s_mean_surer_than_its_points(tmp_path):
    config = made_up(tmp_path, {"sample": {"count": 11, "ranges": {"noise": [0, 4]}}, "replicates": 50})
    judged = judge(Claim(**ABOUT, of="alignment"), rows_of(config), config.studies["s"])
    assert judged["low"] < min(judged["ours"], 0.5) - 0.05 < max(judged["ours"], 0.5) + 0.05 < judged["high"]
    assert judged["replicates"] == 11


def test_survival_counts_by_weight():
    assert kaplan_meier([1, 1, 1, 2], [True] * 4, [1, 1, 1, 9])[1] == pytest.approx([1, 0.75, 0])


def test_refined_axes_are_the_plane_and_never_dozens_of_facets(tmp_path, refined):
    assert len(draw(refined, "s_distribution").axes) == 2 * 5
    grid = {"n": list(range(10, 90, 10)), **PLANE["grid"]}
    config = made_up(tmp_path, {"grid": grid, "refine": {"times": 2, "axes": ["noise", "speed"]}})
    for name in ("s_phases", "s_measures"):
        assert all(({each.x, each.y}, each.by) == ({"noise", "speed"}, ["n"]) for each in config.figures[name].panels)


@pytest.mark.parametrize("refine", [0, 1])
def test_an_interrupted_sweep_draws(tmp_path, refine):
    def some(study):
        return ChosenRuns(points=list(map(list, study.design))[:7], replicates=[2] * 3 + [1] * 4)

    config = made_up(
        tmp_path, {"grid": PLANE["grid"] | {"n": [10, 20]}, "refine": refine and {"times": 1, "axes": "noise"}}, some
    )
    for name in ("s_phases", "s_distribution"):
        assert all(axes.has_data() for axes in draw(config, name).axes)


def test_a_sample_gets_scatter_plots_and_its_indices(tmp_path):
    ranges = {"noise": [0, 4], "speed": {"from": 0.1, "to": 1, "log": True}}
    config = made_up(tmp_path, {"sample": {"count": 32, "ranges": ranges, "sensitivity": True}, "replicates": 2})
    plane = draw(config, "s_phases").axes[0]
    assert (len(plane.collections[0].get_offsets()), plane.get_yscale()) == (128, "log")
    x, y = draw(config, "s_measures").axes[0].collections[0].get_offsets().T
    np.testing.assert_allclose(x, 4 * y)
    indices = draw(config, "s_sensitivity").axes[0]
    assert [label.get_text().split()[0] for label in indices.get_yticklabels()] == ["noise", "speed"]
    assert [bar.get_width() for bars in indices.containers for bar in bars] == pytest.approx([1, 0, 1, 0], abs=0.15)


@pytest.mark.parametrize(
    ("speed", "axes"),
    [(lambda i: 1 + i * 7 % 40, ["speed", "noise"]), (lambda i: 50 - i, []), (lambda i: 1, [])],
    ids=["scattered", "a path", "one axis"],
)
def test_a_long_list_is_scattered_unless_it_follows_a_line(tmp_path, speed, axes):
    config = made_up(tmp_path, {"points": [{"noise": i / 10, "speed": speed(i)} for i in range(40)], "replicates": 1})
    assert set(scattered_axes(config.studies["s"])) == set(axes)
    assert config.figures["s_measures"].panels[0].kind == ("scatter" if axes else "curve")
