import dataclasses
import math
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

from flocksweep import InputError, Trajectory, classify
from flocksweep.patterns.labels import PATTERNS
from tests.patterns import shapes
from tests.patterns.shapes import named

pytestmark = pytest.mark.filterwarnings("error")
each_shape = pytest.mark.parametrize("name", shapes.KNOWN)


def summary(result):
    return result.pattern, result.n_groups, result.crossings


def test_the_shapes_cover_every_pattern():
    assert {known[2] for known in shapes.KNOWN.values()} == set(PATTERNS) - {"unsettled"}


@each_shape
@pytest.mark.parametrize("radius", [None, 4])
def test_constructed_shapes(name, radius):
    positions, box, *truth = shapes.KNOWN[name]
    result = named(positions, box, radius)
    assert summary(result) == tuple(truth)
    assert not result.too_short
    assert math.isnan(result.directedness) == (result.pattern not in ("mill", "figure_of_eight", "rotating_chain"))


@each_shape
@pytest.mark.parametrize("scale", [1e-6, 1e5])
def test_moving_turning_mirroring_scaling_and_reordering_change_nothing(name, scale):
    positions, box, *_ = shapes.KNOWN[name]
    rng = np.random.default_rng(1)
    _, n, dimensions = positions.shape
    # A box has only its own symmetries.
    turn = np.eye(dimensions)[::-1] if box else np.linalg.qr(rng.normal(size=(dimensions, dimensions)))[0]
    moved = (positions[:, rng.permutation(n)] @ turn + rng.uniform(0, 1000, dimensions)) * scale
    before, after = named(positions, box), named(moved, box and box * scale)
    assert summary(after) == summary(before)
    expected = before.evidence | {"linking_length": before.linking_length * scale}
    assert after.evidence == pytest.approx(expected, rel=1e-3, abs=1e-3 * min(scale, 1) + 0.01, nan_ok=True)


@each_shape
def test_strays_change_nothing(name):
    positions, box, *truth = shapes.KNOWN[name]
    strays = shapes.gas(n=5, dimensions=positions.shape[2], seed=3) - 20
    assert summary(named(np.concatenate([positions, strays], axis=1), box)) == tuple(truth)


@each_shape
def test_a_faster_camera_with_jitter_changes_nothing(name):
    positions, box, *truth = shapes.KNOWN[name]
    assert summary(named(shapes.finer(positions, jitter=1.5 * shapes.STEP / 20), box)) == tuple(truth)


@each_shape
def test_gaps_change_nothing(name):
    positions, box, *truth = shapes.KNOWN[name]
    positions = positions % box if box else positions.copy()
    positions[np.random.default_rng(2).random(positions.shape[:2]) < 0.06] = np.nan
    positions[:3] = positions[:, 5] = positions[50:70, 8] = np.nan
    positions[90, 9, 0] = np.inf
    given = positions.copy()
    assert summary(classify(Trajectory(positions, box=box))) == tuple(truth)
    np.testing.assert_array_equal(positions, given)


@pytest.mark.parametrize("n", [20, 50, 400, 3000])
@pytest.mark.parametrize(
    ("make", "pattern"),
    [
        (shapes.mill, "mill"),
        (shapes.eight, "figure_of_eight"),
        (shapes.plain_chain, "rotating_chain"),
        (shapes.swarm, "swarm"),
        (shapes.flock, "aligned_group"),
        (shapes.gas, "no_group"),
    ],
)
def test_any_number_of_particles(make, pattern, n):
    assert named(make(n=n), 40).pattern == pattern


def test_a_large_population_is_sampled_whatever_its_order_and_never_copied():
    positions = shapes.mill(n=40_000, frames=50, backwards=0.25)
    first = named(positions)
    shuffled = Trajectory(positions[:, np.random.default_rng(0).permutation(40_000)])
    tracemalloc.start()
    second = classify(shuffled)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert first.pattern == "mill"
    assert first.directedness == pytest.approx(0.5, abs=0.15)
    assert second.evidence == pytest.approx(first.evidence, nan_ok=True)
    assert peak < positions.nbytes / 5


@pytest.mark.parametrize("make", [shapes.mill, shapes.plain_chain, shapes.eight])
@pytest.mark.parametrize(("backwards", "directedness"), [(0, 1), (0.2, 0.6), (0.5, 0), (1, 1)])
def test_directedness_counts_who_goes_which_way(make, backwards, directedness):
    assert named(make(backwards=backwards)).directedness == pytest.approx(directedness, abs=0.03)


def test_mills_that_turn_opposite_ways_are_each_directed():
    assert named(*shapes.KNOWN["three mills"][:2]).directedness == pytest.approx(1)


def test_a_ring_of_a_few_clumps_is_one_mill():
    angles = 0.3 * np.arange(200)[:, None] + np.repeat([0, 2, 4.2], 30)
    assert summary(named(2 * np.stack([np.cos(angles), np.sin(angles)], axis=-1))) == ("mill", 1, 0)


def test_an_eight_of_a_few_clumps_is_one_eight():
    angles = 0.2 * np.arange(200)[:, None] + np.repeat(np.arange(5) * 2 * np.pi / 5, 20)
    positions = np.stack([4 * np.cos(angles), np.sin(2 * angles) + 0.2 * np.arange(200)[:, None]], axis=-1)
    assert summary(named(positions + 0.02 * shapes.cloud(100, 2))) == ("figure_of_eight", 1, 1)


def test_mills_nearer_than_the_radius_are_still_told_apart():
    mills = shapes.side_by_side(shapes.mill(1, n=50), shapes.mill(1, n=50), gap=4)
    assert summary(named(mills, radius=4)) == ("mill", 2, 0)


def test_many_small_mills():
    mills = [shapes.mill(1, n=8, seed=k) + 8 * np.array(divmod(k, 5)) for k in range(25)]
    assert summary(named(np.concatenate(mills, axis=1), 40)) == ("mill", 25, 0)


def test_the_radius_decides_what_is_linked():
    flocks = shapes.side_by_side(shapes.flock(n=50), shapes.flock(n=50))
    assert [named(flocks, radius=radius).n_groups for radius in (4, 20)] == [2, 1]


def test_the_majority_names_a_mixture_and_an_even_one_is_unsettled():
    def mixture(in_mill):
        return named(shapes.side_by_side(shapes.mill(n=in_mill), shapes.plain_chain(n=100 - in_mill), gap=20)).pattern

    assert [mixture(in_mill) for in_mill in (25, 50, 75)] == ["rotating_chain", "unsettled", "mill"]


@pytest.mark.parametrize("frames", [100, 500])
@pytest.mark.parametrize(
    ("first", "last", "words"),
    [
        (shapes.mill, shapes.flock, "mill to aligned group"),
        (shapes.eight, shapes.mill, "figure of eight to mill"),
        (shapes.gas, shapes.mill, "no group to mill"),
        (shapes.swarm, shapes.flock, "swarm to aligned group"),
        (shapes.mill, shapes.swarm, "mill to swarm"),
    ],
)
def test_a_change_within_the_window_is_unsettled(first, last, words, frames):
    result = named(np.concatenate([first(frames=frames), last(frames=frames)]), 40)
    assert (result.pattern, result.too_short) == ("unsettled", False)
    assert words in result.reason


@pytest.mark.parametrize(
    "positions",
    [
        shapes.mill()[:1],
        shapes.mill()[:10],
        shapes.finer(shapes.mill()[:7], jitter=0),
        shapes.finer(shapes.eight()[:12], jitter=0),
        np.full((200, 10, 2), np.nan),
        np.where(np.eye(100, dtype=bool)[..., None], shapes.mill()[:100], np.nan),
    ],
    ids=["one frame", "ten frames", "part of a mill's lap", "part of an eight's lap", "nobody", "glimpses"],
)
def test_too_short_a_window_is_said_to_be_so(positions):
    result = named(positions)
    assert (result.pattern, result.too_short) == ("unsettled", True)
    assert "too short" in result.reason


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("box", [None, 40])
def test_degenerate_trajectories(dimensions, box):
    still = np.zeros((200, 30, dimensions))
    marching = still + shapes.along_x(np.arange(200.0), dimensions)
    assert named(marching[:, :1], box).pattern == "no_group"
    assert named(still, box).pattern == "swarm"
    assert named(still + shapes.cloud(30, dimensions), box).pattern == "swarm"
    assert named(marching, box).pattern == "aligned_group"
    assert named(marching[:, :3] + shapes.cloud(3, dimensions), box).pattern == "aligned_group"


@pytest.mark.parametrize("radius", [0, -1, math.nan, math.inf, "4", True, [4]])
def test_a_bad_radius_is_refused(radius):
    with pytest.raises(InputError, match="radius must be a positive length"):
        named(shapes.mill()[:1], radius=radius)


def test_a_bare_array_is_refused_with_advice():
    with pytest.raises(InputError, match=r"Trajectory\(positions\)"):
        classify(shapes.mill())


def test_given_headings_are_ignored():
    positions = shapes.eight()
    assert classify(Trajectory(positions, headings=np.ones_like(positions))).pattern == "figure_of_eight"


@each_shape
def test_every_field_has_its_declared_plain_type(name):
    result = named(*shapes.KNOWN[name][:2])
    assert all(type(getattr(result, field.name)) is field.type for field in dataclasses.fields(result))


def test_reading_results_does_not_import_numba():
    code = "import sys, flocksweep.patterns.cycles; print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
