"""Rounds on made-up runs, whose true map is known."""

import math

import numpy as np
import pyarrow as pa
import pytest

from flocksweep import InputError
from flocksweep.analysis.intervals import wilson
from flocksweep.analysis.rounds import margin, next_replicates, next_round
from flocksweep.study.checks import check_study
from flocksweep.study.runs import Runs
from flocksweep.study.study import Study
from flocksweep.support.schema import checked

PLANE = {"inertia": {"from": 0, "to": 4, "step": 1}, "blind_angle": {"from": 0, "to": 4, "step": 1}}


def study_of(**keys):
    study = checked(Study, {"model": "local_attraction", "grid": PLANE, "replicates": 2} | keys)
    check_study(study)
    return study


def settled(study, row_at):
    """`row_at(replicate=, **axes)` stands in for a run."""
    while not (study.visits and study.visits.settled):
        rows = [
            {"replicate": int(replicate), "point": int(point), "stretch": 0, "unstable": False, "pattern": "swarm"}
            | row_at(replicate=replicate, **study.given_at(point))
            for replicate, point in Runs.of(study)
        ]
        study = study.with_runs(next_round(study, [pa.Table.from_pylist(rows)]))
    return study


def finger(inertia, blind_angle, **_):
    """A band that meets the coarse grid at one point, and then passes between all the others."""
    return {"pattern": "mill" if abs(blind_angle - 2 - 0.5 * math.tanh(2 * inertia)) < 0.2 else "swarm"}


def test_a_boundary_is_followed_into_cells_whose_corners_agree():
    study = settled(study_of(refine=3), finger)
    found = np.array([finger(**study.given_at(point))["pattern"] for point in range(study.point_count)])
    finest = study.design.finest_grid
    true = [[finger(x, y)["pattern"] for y in finest["blind_angle"]] for x in finest["inertia"]]
    assert (found[study.design.nearest_points()[0]] == true).all()
    assert study.point_count < 0.4 * 33**2


def test_more_halvings_keep_every_point_and_precision_moves_none():
    def noisy(replicate, **point):
        flips = np.random.default_rng([replicate, *(int(64 * value) for value in point.values())]).random() < 0.1
        return {"pattern": "no_group"} if flips else finger(**point)

    coarse, fine, precise = (settled(study_of(**keys), noisy) for keys in ({"refine": 1}, {"refine": 2}, PRECISE))
    assert set(coarse.design) < set(fine.design)
    assert list(coarse.design) == list(precise.design)
    assert len(set(precise.visits.replicates)) > 3


PRECISE = {"refine": 1, "precision": 0.2}


def test_a_jump_is_found_along_log_and_whole_axes_within_each_facet():
    grid = {
        "n": [10, 13, 40],
        "radius": {"from": 1, "to": 16, "count": 2, "log": True},
        "update": ["sequential", "simultaneous"],
    }
    study = settled(
        study_of(grid=grid, refine={"times": 2, "jumps": "alignment"}),
        lambda n, radius, update, **_: {"alignment": float(n * radius > 45 and update == "sequential")},
    )
    assert study.design.finest_grid["n"] == [10, 11, 12, 13, 20, 26, 33, 40]
    assert study.design.finest_grid["radius"] == [1, 2, 4, 8, 16]
    updates = [study.given_at(point)["update"] for point in range(study.point_count)]
    assert updates.count("simultaneous") == 6 < updates.count("sequential")


def coverage(rate, precision, trials=4000):
    """Of the last interval, under the rule by which replicates are added."""
    hits = (np.random.default_rng(0).random((trials, 500)) < rate).cumsum(axis=1)
    replicates, before = np.full(trials, 8), 0
    while (replicates != before).any():
        seen = hits[np.arange(trials), replicates - 1]
        counts = np.stack([seen, replicates - seen], axis=1)[:, None]
        before, replicates = replicates, next_replicates(counts, replicates, precision, 500)
    assert (margin(seen / replicates, replicates) <= precision + 1e-9).all()
    low, high = wilson(seen, replicates)
    return np.mean((low <= rate) & (rate <= high))


@pytest.mark.parametrize("precision", [0.1, 0.05])
def test_intervals_still_cover_when_replicates_are_added_until_they_are_narrow(precision):
    covered = [coverage(rate, precision) for rate in (0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5)]
    print(f"±{precision}: mean {np.mean(covered):.3f}, least {min(covered):.3f}")
    assert 0.94 < np.mean(covered) < 0.97
    assert min(covered) > 0.92


def test_a_quick_look_stays_quick():
    quick = study_of(refine=4, precision=0.05, replicates=8).capped(4)
    assert (quick.refine.times, quick.ceiling) == (1, 4)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"refine": 2, "grid": {"update": ["sequential", "simultaneous"]}}, "refine: needs a grid"),
        ({"refine": 2, "grid": PLANE | {"speed": [1, 2], "radius": [1, 2]}}, "at most three axes"),
        ({"refine": {"times": 2, "axes": "speed"}}, "'speed' is no axis"),
        ({"refine": {"times": 2, "jumps": "alinement"}}, "did you mean 'alignment'"),
        ({"refine": 15}, "the limit is"),
        ({"precision": 10}, "precision: must be less"),
        ({"most_replicates": 50}, "which is not set"),
        ({"precision": 0.1, "model": "chase_escape", "grid": {}}, "works on patterns"),
        (
            {"sample": {"count": 100, "ranges": {"speed": [0, 1]}, "sensitivity": True}},
            "power of two from 8, such as 128",
        ),
        ({"sample": {"count": 8, "ranges": {"inertia": [0, 1]}}}, "both sampled and in the grid"),
        ({"sample": {"count": 8, "ranges": {"speed": [-1, 1]}}}, "sample.ranges.speed: must be greater"),
        ({"sample": {"count": 8, "ranges": {"speed": [0, 1, 2]}}}, "its two ends"),
    ],
)
def test_a_design_that_cannot_be_run_is_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        study_of(**keys)


@pytest.mark.parametrize(("mills", "elsewhere", "is_split"), [(10, 1, True), (9, 1, False), (10, 2, False)])
def test_a_cell_is_split_where_a_pattern_comes_and_goes_though_it_is_never_the_commonest(mills, elsewhere, is_split):
    """Of 40 runs, it needs a quarter at one end and under 5% at the other."""
    study = settled(
        study_of(grid={"inertia": [0, 1]}, refine=1, replicates=40),
        lambda replicate, inertia: {"pattern": "mill" if replicate < (mills if inertia else elsewhere) else "swarm"},
    )
    assert study.point_count == (3 if is_split else 2)
