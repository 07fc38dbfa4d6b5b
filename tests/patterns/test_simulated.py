"""Set-ups that have one outcome whatever the seed. The contact sheet covers those that have several."""

import numpy as np
import pytest

from flocksweep import Trajectory, classify, simulate
from flocksweep.patterns.labels import PATTERNS, VARIANTS
from flocksweep.support.shipped import EXAMPLES
from tests.patterns import sheet
from tests.patterns.pictures import BLIND, CENTRE, FILES, MODELS, MORSE, ORIGIN, QUIET

SET_UPS = [
    ("local_attraction", QUIET | {"attraction": 3}, "swarm"),
    ("local_attraction", QUIET | {"attraction": 3, "update": "simultaneous"}, "swarm"),
    ("local_attraction", QUIET | {"inertia": 2}, "mill"),
    ("local_attraction", QUIET | {"inertia": 5, "speed": 2}, "aligned_group"),
    ("local_attraction", BLIND | {"inertia": 0.2}, "aligned_group"),
    ("local_attraction", BLIND | {"inertia": 5}, "no_group"),
    ("local_attraction", ORIGIN | {"inertia": 2}, "mill"),
    ("local_attraction", CENTRE | {"inertia": 0.2}, "short_line"),
    ("local_attraction", CENTRE | {"inertia": 2}, "mill"),
    ("vicsek", {"noise": 1}, "aligned_group"),
    ("vicsek", {"noise": 6}, "no_group"),
    ("vicsek", {"n": 1000, "box": 15, "noise": 6}, "no_group"),
    ("couzin", {"orientation_radius": 1}, "swarm"),
    ("couzin", {"orientation_radius": 8}, "aligned_group"),
    ("potential", {"alignment_strength": 0}, "swarm"),
    ("potential", {"attraction_strength": 0.1}, "no_group"),
]


@pytest.mark.parametrize(("model", "params", "pattern"), SET_UPS)
def test_set_ups_with_one_outcome(model, params, pattern):
    run = simulate(model, params, steps=4000, seed=1, keep=400)
    assert classify(run).pattern == classify(run, radius=4).pattern == pattern


@pytest.mark.parametrize(
    ("repulsion", "reach", "label"),
    [
        (0.5, 0.1, ("mill", "single")),
        (0.9, 0.5, ("mill", "double")),
        (0.5, 0.5, ("mill", "ring")),
        (0.5, 0.9, ("mill", "clumps")),
        (0.1, 2, ("mill", "clumps")),
        (0.9, 0.9, ("no_group", "")),
        (2, 0.5, ("no_group", "")),
        (2, 0.9, ("no_group", "")),
    ],
)
def test_the_morse_swarm_shows_its_known_phases(repulsion, reach, label):
    params = {"repulsion": repulsion, "repulsion_range": reach}
    result = classify(simulate(MORSE, params, 12_000, keep=300, every=10))
    assert (result.pattern, result.variant) == label


@pytest.mark.parametrize(("inertia", "variants"), [(1.2, {"closed", "two_way"}), (2.5, {""})])
def test_a_wide_blind_angle_makes_long_files(inertia, variants):
    runs = [simulate("local_attraction", FILES | {"inertia": inertia}, 1500, seed=seed, keep=300) for seed in range(12)]
    results = [classify(run) for run in runs]
    assert sum(each.pattern == "long_line" and each.variant in variants for each in results) >= 6
    # Whatever is no line is a short streak.
    assert all(each.travel > 0.9 and each.elongation < 15 for each in results if each.pattern != "long_line")


@pytest.mark.parametrize("attraction", [4, 5, 6])
def test_short_thin_streaks_are_aligned_groups(attraction):
    params = BLIND | {"attraction": attraction, "speed_noise": 0.2}
    runs = [simulate("local_attraction", params, 2000, seed=seed, keep=200) for seed in range(8)]
    travelling = [result for result in map(classify, runs) if result.travel > 0.7]  # a few runs are mills
    assert len(travelling) >= 4
    assert {result.pattern for result in travelling} == {"aligned_group"}


def test_discs_that_jam_are_separated_and_those_that_turn_quickly_are_not():
    runs = [
        simulate(MODELS / "pushing_discs.py", {"n": 300, "box": 20, "turning": turning}, 2500, keep=100, every=5)
        for turning in (0.005, 2)
    ]
    assert [(each.pattern, each.variant) for each in map(classify, runs)] == [("swarm", "separated"), ("no_group", "")]


def test_lanes_form_in_a_channel():
    result = classify(simulate(EXAMPLES / "counterflow.py", {"n": 50, "box": 15}, 10_000, keep=200, every=10))
    assert (result.pattern, result.variant) == ("aligned_group", "lanes")


def test_vicsek_bands_form_in_a_long_box():
    params = {"n": 4096, "box": 128, "box_y": 32, "speed": 0.5, "noise": 2}
    results = [classify(simulate("vicsek", params, 2500, seed=seed, keep=200, start="ordered")) for seed in range(4)]
    assert {result.pattern for result in results} == {"aligned_group"}
    assert sum(result.variant == "bands" for result in results) >= 2  # a flock may turn, and go along the short side


def test_the_contact_sheet_is_labelled_and_can_be_replayed():
    rows = sheet.read_labels()
    assert len({row["seed"] for row in rows}) == len(rows) >= 150
    assert {row["label"] for row in rows} <= set(PATTERNS)
    for row in rows:
        assert set(row["variant"].split("|")) <= {"", *VARIANTS.get(row["label"], ())}
    assert len(sheet.replay(rows[0])) == int(rows[0]["frames"])


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize(("steps", "frames"), [(1000, 200), (2000, 1000), (5000, 1000), (20_000, 200)])
def test_a_scatter_in_open_space_is_no_swarm(dimensions, steps, frames):
    params = BLIND | {"dimensions": dimensions, "box": None, "inertia": 5}
    assert classify(simulate("local_attraction", params, steps, keep=frames)).pattern == "no_group"


def test_a_still_cloud_is_a_swarm_despite_jitter():
    random = np.random.default_rng(0)
    positions = random.normal(size=(100, 2)) + 0.01 * random.normal(size=(200, 100, 2))
    assert classify(Trajectory(positions)).pattern == "swarm"
