"""A budget of runs and its phase map, on made-up runs whose true rates are known."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import scipy
from matplotlib.patches import PathPatch

from flocksweep import InputError
from flocksweep.analysis import weighting
from flocksweep.analysis.claims import judge
from flocksweep.analysis.findings import about_phase_map
from flocksweep.analysis.per_point import RateCounter
from flocksweep.analysis.phase_map import confidence_of_lead
from flocksweep.analysis.rounds import next_round
from flocksweep.plotting.style import KIND_COLOURS
from flocksweep.run.plots import StudyInMemory
from flocksweep.run.results import Results
from flocksweep.study.claims import Claim
from flocksweep.study.runs import KeyColumns, Runs
from tests.analysis.test_rounds import PLANE, study_of

LINE = {"inertia": [0, 2, 4]}
CUBE = dict.fromkeys(("inertia", "blind_angle", "attraction"), (0, 2, 4))


def made_up(row_at, budget, times=3, seed=0, grid=PLANE, replicates=8, **keys):
    """Results in which `row_at(chance, **axes)` stands in for a run. `chance` is that run's own uniform number."""
    grid = {name: list(axis) if isinstance(axis, tuple) else axis for name, axis in grid.items()}
    study = study_of(grid=grid, refine={"times": times, "budget": budget}, replicates=replicates, **keys)
    chances = np.random.default_rng(seed).random((study.design.most_points, replicates))
    while not (study.visits and study.visits.settled):
        nodes = study.design.point_nodes()
        rows = pa.Table.from_pylist(
            [
                {"replicate": replicate, "point": point, "stretch": 0, "unstable": False, "pattern": "swarm"}
                | {"alignment": chances[nodes[point], replicate], "variant": ""}
                | row_at(chances[nodes[point], replicate], **study.given_at(point))
                for replicate, point in Runs.of(study)
            ]
        )
        study = study.with_runs(next_round(study, [rows]))
    keys, counter = KeyColumns(study), RateCounter(study)
    counter.add(rows)
    runs = pa.table(keys.of_rows(rows) | {name: rows[name] for name in ("alignment", "unstable", "pattern", "variant")})
    return Results("s", study, 0, {"alignment": runs, "patterns": runs, "rates": counter.table(keys)})


def rate_of_mills(inertia, blind_angle=0, attraction=0, **_):
    """A round region of mills, with a gradual edge."""
    return scipy.special.expit((2.7 - np.sqrt(inertia**2 + blind_angle**2 + attraction**2)) / 0.15)


def round_region(chance, **point):
    return {"pattern": "mill" if chance < rate_of_mills(**point) else "swarm"}


def true_rates(results):
    return rate_of_mills(**{name: results.phase_map[name] for name in results.study.axes})


@pytest.fixture(scope="module")
def plane():
    return made_up(round_region, 400)


@pytest.mark.parametrize(("grid", "times", "budget"), [(LINE, 5, 100), (PLANE, 3, 400), (CUBE, 3, 800)])
def test_the_map_is_right_where_it_is_sure_and_the_runs_go_to_the_boundary(grid, times, budget):
    results = made_up(round_region, budget, times, grid=grid)
    found, true = results.phase_map, true_rates(results)
    assert len(results.runs) == found["runs"].sum() == budget
    assert len(found) == (2**times * (len(results.study.grid["inertia"]) - 1) + 1) ** len(grid)
    is_right = (found["pattern"] == "mill") == (true > 0.5)
    is_sure = found["confidence"] >= 0.9
    assert is_sure.mean() > 0.8
    assert is_right[is_sure].mean() > 0.99
    assert is_right[~is_sure].mean() < 0.95
    assert np.abs(found["rate_mill"] - true).mean() < 0.05
    np.testing.assert_allclose(found.filter(like="rate_").sum(axis=1), 1)
    is_mixed = true.between(0.1, 0.9)
    assert found["runs"][is_mixed].mean() > 2 * found["runs"][~is_mixed].mean()


def test_confidence_is_low_where_two_patterns_are_equally_common():
    """Each would look sure by chance one time in ten. It is more often, since a place that looks sure gets few runs."""
    maps = [
        made_up(lambda chance, **_: {"pattern": "mill" if chance < 0.5 else "swarm"}, 600, seed=seed).phase_map
        for seed in range(8)
    ]
    looks_sure = np.mean([found["confidence"] >= 0.9 for found in maps])
    print(f"{looks_sure:.0%} of the map looks sure")
    assert 0.15 < looks_sure < 0.35


def test_confidence_is_the_beta_posterior_of_the_lead():
    confidence = confidence_of_lead(np.array([[0.1, 0.6, 0.3], [0.5, 0, 0.5]]), np.array([10, 8]))
    np.testing.assert_allclose(confidence, [scipy.stats.beta(6.5, 3.5).sf(0.5), 0.5])


def test_a_thin_phase_between_two_others_stays_on_the_map():
    def banded(chance, inertia, blind_angle):
        across = inertia + blind_angle - 3.3
        return {"pattern": "figure_of_eight" if 0 < across < 0.25 else "mill" if across < 0 else "swarm"}

    found = made_up(banded, 400).phase_map
    in_band = (found["inertia"] + found["blind_angle"]).between(3.3, 3.55)
    assert (found["pattern"][in_band] == "figure_of_eight").mean() > 0.9


def test_a_larger_budget_keeps_every_run(plane):
    for smaller in (25, 26, 399):
        assert (made_up(round_region, smaller).phase_map["runs"] <= plane.phase_map["runs"]).all()


def test_a_budget_stops_at_the_full_grid_and_says_so():
    results = made_up(round_region, 1000, times=2, grid=LINE, replicates=3)
    assert results.phase_map["runs"].tolist() == [3] * 9
    counts = results.rates["count"].to_numpy().reshape(9, 1, -1)
    line = about_phase_map(counts, results.study)
    assert line.startswith("the map, estimated from 27 runs: mill 67%, swarm 33%;")
    assert "raise `times` or `replicates`" in line


def test_facets_share_the_budget_but_not_their_runs():
    def by_facet(chance, update, **point):
        return round_region(chance, **point) if update == "sequential" else {"pattern": "no_group"}

    points = [{"label": "slow", "speed": 0.1}, {"label": "fast", "speed": 1}]
    grid = LINE | {"update": ["sequential", "simultaneous"]}
    results = made_up(by_facet, 200, 4, grid=grid, points=points, derived={"radius": "1 + inertia * speed"})
    found = results.phase_map
    assert len(found) == 2 * 2 * 33
    assert found["rate_no_group"].tolist() == (found["update"] == "simultaneous").tolist()
    np.testing.assert_allclose(found["radius"], 1 + found["inertia"] * found["speed"])
    assert found.groupby("label")["speed"].agg(set).to_dict() == {"slow": {0.1}, "fast": {1}}
    runs = found.groupby("update")["runs"].sum()
    assert runs.sum() == 200
    assert runs["sequential"] > runs["simultaneous"]
    axes = results.study.axes
    pd.testing.assert_series_equal(found.set_index(axes)["runs"].loc[lambda n: n > 0].sort_index(),
                                   results.runs.groupby(axes).size().rename("runs"))  # fmt: skip


def test_no_pattern_is_given_where_the_runs_fail():
    results = made_up(lambda chance, inertia, **_: {"unstable": inertia > 2.6}, 300)
    found = results.phase_map
    beyond = found[found["inertia"] >= 3]
    assert beyond["pattern"].isna().all()
    assert beyond["rate_swarm"].isna().all()
    assert (beyond["confidence"] == 0).all()
    assert (found["pattern"][found["inertia"] <= 2.25] == "swarm").all()
    cells = results.plot("phases", x="inertia", y="blind_angle").axes[0].collections[0].get_array()
    assert (cells.mask.T.ravel() == found["pattern"].isna()).all()


def test_the_budget_is_not_spent_when_every_run_fails():
    results = made_up(lambda chance, **_: {"unstable": True}, 1000)
    assert len(results.runs) == 25
    assert results.phase_map["pattern"].isna().all()


def test_without_a_budget_a_node_has_the_rates_of_the_nearest_point():
    results = made_up(round_region, None, grid=LINE)
    found = results.phase_map.set_index("inertia")
    rates = results.rates.query("pattern == 'mill'").set_index("inertia")["rate"]
    assert len(rates) < len(found) == 17
    pd.testing.assert_series_equal(found["rate_mill"][rates.index], rates, check_names=False)
    assert found.loc[0.25, ["pattern", "runs"]].tolist() == ["mill", 0]
    assert found.loc[0.25, "confidence"] == pytest.approx(scipy.stats.beta(8.5, 0.5).sf(0.5))


def test_a_figure_shows_the_phase_map_and_hatches_where_it_is_unsure(plane):
    figure = plane.plot("phases", x="inertia", y="blind_angle", runs=True)
    (cells, dots), found = figure.axes[0].collections, plane.phase_map
    assert np.array(list(KIND_COLOURS))[cells.get_array().T.ravel().astype(int)].tolist() == found["pattern"].tolist()
    (hatching,) = [each for each in figure.axes[0].get_children() if isinstance(each, PathPatch)]
    is_hatched = hatching.get_path().contains_points(found[["inertia", "blind_angle"]])
    assert is_hatched.tolist() == (found["confidence"] < 0.9).tolist()
    assert dots.get_offsets().tolist() == found.query("runs > 0")[["inertia", "blind_angle"]].to_numpy().tolist()
    assert figure.legends[0].get_title().get_text().startswith("Estimated")
    rates = plane.plot("map", x="inertia", y="blind_angle", value="pattern == 'mill'").axes[0].collections[0]
    np.testing.assert_allclose(rates.get_array().T.ravel(), found["rate_mill"], atol=1e-12)


def test_a_figure_of_a_large_grid_shows_fewer_cells_but_all_the_runs(plane, monkeypatch):
    monkeypatch.setattr(weighting, "_MOST_POOLED_COPIES", 10_000)
    cells = plane.plot("phases", x="inertia", y="blind_angle").axes[0].collections[0]
    assert cells.get_array().shape == (17, 17)
    rows = StudyInMemory("s", plane.study, 0, plane._tables, []).rows(["alignment"], keep_failed=True)
    pooled = weighting.weighted_rows(rows, plane.study, PLANE, phase_map=weighting.phase_map_of(rows, plane.study))
    assert weighting.was_run_here(pooled).sum() == 400
    monkeypatch.setattr(weighting, "_MOST_POOLED_COPIES", 500)
    cells = plane.plot("phases", x="inertia", y="blind_angle", where="blind_angle == 0.125").axes[0].collections[0]
    assert cells.get_array().shape == (1, 17)


def judged(results, **claim):
    rows = StudyInMemory("s", results.study, 0, results._tables, []).rows(["alignment"])
    about = {"source": "", "figure": "", "says": "", "study": "s", "at_least": 0}
    return judge(Claim(**about | claim), rows, results.study)


def test_claims_rest_on_the_real_runs_and_their_intervals_cover():
    covered = []
    for seed in range(20):
        results = made_up(round_region, 200, seed=seed)
        for claim, truth in ({"pattern": "mill"}, true_rates(results).mean()), ({"of": "alignment"}, 0.5):
            row = judged(results, **claim)
            assert (row["verdict"], row["replicates"]) == ("reproduced", 200)
            assert row["high"] - row["low"] < 0.25
            covered.append(row["low"] <= truth <= row["high"])
    assert np.mean(covered) >= 0.9


def test_a_claim_at_one_point_gets_no_verdict_from_its_neighbours(plane):
    row = judged(plane, pattern="mill", where="inertia == 0 and blind_angle == 0")
    assert (row["verdict"], row["reason"]) == ("too few replicates", "an interval needs 5 runs")
    assert row["replicates"] == plane.phase_map["runs"][0]


def test_a_quick_look_cuts_the_budget():
    for replicates in 1, 8:
        quick = study_of(refine={"times": 3, "budget": 2000}, replicates=replicates).capped(4)
        assert (quick.refine.times, quick.most_runs, quick.replicates) == (3, 100, min(replicates, 4))


@pytest.mark.parametrize(
    ("refine", "keys", "cause"),
    [
        ({"budget": 24}, {}, "refine.budget: 24 is below the 25 runs of the first round"),
        ({"budget": 0}, {}, "refine.budget: must be"),
        ({"budget": 10**6}, {}, "refine.budget: must be"),
        ({"jumps": "alignment"}, {}, "refine.jumps: cannot go with `budget`"),
        ({"patterns": False}, {}, "refine.patterns: cannot go with `budget`"),
        ({}, {"precision": 0.1}, "refine.budget: cannot go with `precision`"),
        ({}, {"timeline": 100}, "a timeline gives several"),
        ({}, {"ramp": {"param": "attraction", "from": 0, "to": 1, "step": 0.5}}, "a ramp gives several"),
        ({}, {"model": "chase_escape", "grid": {"arena_radius": [200, 300]}}, "refine.budget: works on patterns"),
        ({}, {"grid": {"confidence": [1, 2]}, "derived": {"radius": "confidence"}}, "a column 'confidence'"),
    ],
)
def test_what_cannot_go_with_a_budget_is_refused(refine, keys, cause):
    with pytest.raises(InputError, match=cause):
        study_of(refine={"times": 2, "budget": 100} | refine, **keys)
