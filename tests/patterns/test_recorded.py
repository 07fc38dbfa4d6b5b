"""What real recordings bring: broken tracks, passers-by, few animals, walls and wells."""

import numpy as np
import pandas as pd
import pytest

from flocksweep import Circle, Rectangle, Trajectory, classify
from tests.patterns import shapes
from tests.patterns.shapes import named

pytestmark = pytest.mark.filterwarnings("error")
TANKS = {False: Rectangle((-10, -10), (10, 10)), True: Circle((0, 0), 10)}


def label(result):
    return result.pattern, result.variant, result.n_groups, result.crossings


@pytest.mark.parametrize("name", shapes.KNOWN)
@pytest.mark.parametrize(("gap", "reuse"), [(0, False), (1, True)], ids=["a column for each id", "columns reused"])
def test_broken_tracks_have_the_label_of_whole_ones(name, gap, reuse):
    positions, box, *_ = shapes.KNOWN[name]
    positions = positions[:, ::2]
    assert label(named(shapes.broken(positions, 25, gap, reuse), box)) == label(named(positions, box))


def test_a_few_whole_tracks_do_not_speak_for_the_broken_ones():
    mill = shapes.mill(n=12)
    mill = mill[:, np.argsort(np.arctan2(*mill[0].T))]  # the first three are neighbours, and so aligned
    assert named(np.concatenate([mill[:, :3], shapes.broken(mill[:, 3:])], axis=1)).pattern == "mill"


def test_animals_that_are_seen_in_every_other_frame():
    positions = shapes.mill()
    positions[1::2] = np.nan
    assert named(positions).pattern == "mill"


@pytest.mark.parametrize("frames", [60, 500])
@pytest.mark.parametrize(
    ("courses", "expected"),
    [([0], ("aligned_group", "")), ([0, np.pi], ("aligned_group", "lanes")), (range(20), ("no_group", ""))],
)
def test_passers_by(courses, expected, frames):
    assert label(named(shapes.passing(courses)[100 : 100 + frames]))[:2] == expected


def test_two_streams_that_go_different_ways_are_split():
    streams = shapes.passing([0]), shapes.passing([2.1], seed=1) + 20
    assert label(named(np.concatenate(streams, axis=1)[100:]))[:2] == ("aligned_group", "split")


@pytest.mark.parametrize(("swimmers", "resting"), [(1, 11), (2, 18), (5, 7), (10, 60)])
@pytest.mark.parametrize("frames", [100, 600])
@pytest.mark.parametrize("jitter", [0, 0.05])
def test_a_few_that_swim_among_many_that_rest_are_no_group(swimmers, resting, frames, jitter):
    rng = np.random.default_rng(0)
    n = swimmers + resting
    angles = 0.04 * np.arange(frames)[:, None]
    positions = rng.uniform(0, 300, (n, 2)) + jitter * rng.normal(size=(frames, n, 2))
    positions[:, :swimmers] += 40 * np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    result = named(positions)
    assert result.pattern == "no_group"
    assert "rest" in result.reason


@pytest.mark.parametrize("n", [3, 4, 6, 12])
def test_a_few_independent_walkers_are_seldom_given_a_pattern(n):
    runs = [Trajectory(shapes.in_a_tank(n, 200, round_wall=True, seed=seed), walls=TANKS[True]) for seed in range(20)]
    runs += [shapes.boxed(shapes.gas(n, seed=seed)) for seed in range(20)]
    patterns = [classify(run).pattern for run in runs]
    assert patterns.count("no_group") >= 32
    assert patterns.count("no_group") + patterns.count("unsettled") >= 38


@pytest.mark.parametrize("n", [3, 4, 8])
def test_a_few_that_keep_together_through_turns_are_aligned(n):
    angles = 0.03 * np.arange(600)[:, None]
    path = 7 * np.stack([np.cos(angles), np.sin(2 * angles) / 2], axis=-1)
    shoal = path + shapes.cloud(n, 2) + 0.15 * shapes.swarm(n, 600)
    assert classify(Trajectory(shoal, walls=TANKS[False])).pattern == "aligned_group"


def test_passers_by_who_come_one_at_a_time_are_too_few():
    assert "too few" in named(shapes.passing([0])[:, ::20]).reason


@pytest.mark.parametrize(("n", "dimensions"), [(8, 2), (10, 3), (40, 2), (200, 3)])
@pytest.mark.parametrize("frames", [slice(60), slice(None), slice(None, None, 5)])
@pytest.mark.parametrize("swelling", [0, 0.3])
def test_a_swarm_of_any_size_at_any_window_and_frame_rate(n, dimensions, frames, swelling):
    positions = shapes.in_a_well(n, 300, dimensions) * (1 + swelling * np.sin(np.arange(300) / 15))[:, None, None]
    assert named(positions[frames]).pattern == "swarm"


def test_a_soft_edged_swarm_that_is_seen_briefly():
    briefly = named(shapes.finer(shapes.in_a_well(200, 8), jitter=0))
    assert briefly.laps < 0.2
    assert briefly.pattern == "swarm"
    glimpses = [named(shapes.finer(shapes.in_a_well(40, 2, seed=seed), factor=30, jitter=0)) for seed in range(20)]
    assert any(each.too_short for each in glimpses)
    assert sum(each.pattern == "no_group" for each in glimpses) <= 2  # by chance, one may seem to spread


@pytest.mark.parametrize("n", [6, 12, 24])
@pytest.mark.parametrize("frames", [200, 1000])
def test_animals_in_separate_wells_are_no_group(n, frames):
    wells = 22 * np.array([divmod(well, 4) for well in range(n)])
    result = named(shapes.in_a_tank(n, frames, round_wall=True) + wells)
    assert result.pattern == "no_group"
    assert "never meet" in result.reason


def test_a_lattice_that_vibrates_as_one_is_a_group():
    lattice = np.array([divmod(place, 4) for place in range(16)]) - 1.5
    swelling = 1 + 0.05 * np.sin(np.arange(200) / 5)[:, None, None]
    assert named(lattice * swelling + 0.01 * shapes.in_a_well(16, 200)).pattern == "swarm"


@pytest.mark.parametrize("n", [8, 30, 100])
@pytest.mark.parametrize("round_wall", TANKS)
def test_those_who_fill_a_tank_are_no_group_and_without_walls_the_doubt_is_told(n, round_wall):
    positions = shapes.in_a_tank(n, round_wall=round_wall)
    walled, unwalled = classify(Trajectory(positions, walls=TANKS[round_wall])), named(positions)
    assert (walled.pattern, walled.reason) == ("no_group", "The particles merely fill the arena.")
    assert unwalled.pattern == "swarm"
    assert "walls" in unwalled.reason


@pytest.mark.parametrize("walls", TANKS.values())
@pytest.mark.parametrize(
    ("positions", "pattern"),
    [
        (shapes.in_a_well(), "swarm"),
        (shapes.mill(radius=2, backwards=0.5), "mill"),
        (shapes.mill(radius=9), "mill"),
        (shapes.mill(radius=9, backwards=0.5), "no_group"),
    ],
    ids=["swarm", "small double mill", "one way along the wall", "either way along the wall"],
)
def test_groups_within_walls(walls, positions, pattern):
    result = classify(Trajectory(positions, walls=walls))
    assert result.pattern == pattern
    assert "walls" not in result.reason


def test_a_swarm_with_a_soft_edge_does_not_depend_on_walls():
    assert "walls" not in named(shapes.in_a_well()).reason


@pytest.mark.parametrize("window", [100, 200, 887])
@pytest.mark.parametrize("every", [1, 3])
def test_whirligig_beetles_are_a_swarm(outside_data, window, every):
    beetles = np.load(outside_data / "recordings/whirligigs_199.npy")
    starts = range(0, len(beetles) - window + 1, window)
    assert {named(beetles[start : start + window : every]).pattern for start in starts} == {"swarm"}


def columns(table, frame, animal, coordinates):
    return np.stack([table.pivot_table(axis, frame, animal).to_numpy() for axis in coordinates], axis=-1)


def test_two_trackers_give_the_same_termites_the_same_labels(outside_data):
    whole = columns(pd.read_csv(outside_data / "recordings/termites_tracktor.csv"), "frame", "id", ["pos_x", "pos_y"])
    broken = columns(pd.read_csv(outside_data / "recordings/termites_trackr.csv"), "frame", "track", ["x", "y"])
    for window in slice(None), slice(900), slice(900, 1800), slice(1800, None):
        assert label(named(broken[window])) == label(named(whole[window]))


def test_a_one_way_corridor_is_an_aligned_group(outside_data):
    people = pd.read_csv(outside_data / "recordings/corridor.txt", sep=r"\s+", comment="#", names=[*"ifxyz"])
    assert label(named(columns(people, "f", "i", "xy")))[:2] == ("aligned_group", "")


def test_a_school_that_follows_a_wall_is_not_a_mill(outside_data):
    assert label(named(np.load(outside_data / "trajectorytools_100fish.npy")))[:2] == ("aligned_group", "")
