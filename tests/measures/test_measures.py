import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components
from scipy.stats import circmean

from flocksweep import Trajectory
from flocksweep.measures import MEASURES, centre, expanse, from_centre, measure, rotation
from flocksweep.trajectory import nearest_image, unit

RADIUS, TURN, COUNT = 3.0, 2 * np.pi / 200, 40


def ring(centre=(0, 0), box=None, frames=201):
    """Particles that go once round a circle."""
    angles = 2 * np.pi * np.arange(COUNT) / COUNT + TURN * np.arange(frames)[:, None]
    positions = RADIUS * np.stack([np.cos(angles), np.sin(angles)], axis=-1) + centre
    headings = np.stack([-np.sin(angles), np.cos(angles)], axis=-1)
    return Trajectory(positions % box if box else positions, headings, box)


@pytest.mark.parametrize("run", [ring(), ring((0.3, 19.9), box=20)], ids=["open", "on a corner"])
def test_a_ring_s_measures(run):
    chord = 2 * RADIUS * np.sin(TURN / 2)
    expected = {
        "alignment": 0,
        "rotation": 1,
        "expanse": RADIUS,
        "area": (2 * RADIUS) ** 2,
        "neighbour_distance": 2 * RADIUS * np.sin(np.pi / COUNT),
        "mean_speed": chord,
        "gross_distance": 200 * chord,
        "straightness": 0,
    }
    assert measure(run, expected) == pytest.approx(expected, rel=1e-6, abs=1e-9)


def test_a_flock_in_straight_flight():
    start = np.random.default_rng(0).random((20, 3))
    run = Trajectory(start + np.arange(50)[:, None, None] * [1, 2, 2], interval=0.5)
    expected = {"alignment": 1, "straightness": 1, "centre_straightness": 1, "mean_speed": 6}
    expected |= {"susceptibility": 0, "binder_cumulant": 2 / 3}
    assert measure(run, expected) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(("dimensions", "cumulant"), [(2, 1 / 3), (3, 4 / 9)])
def test_random_headings_have_the_gaussian_binder_cumulant(dimensions, cumulant):
    steps = np.random.default_rng(0).normal(size=(20_000, 200, dimensions))
    assert MEASURES["binder_cumulant"](Trajectory(steps.cumsum(axis=0))) == pytest.approx(cumulant, abs=0.02)


def test_missing_particles_are_passed_over():
    run = ring()
    run.positions[:, ::2], run.headings[:, ::2] = np.nan, np.nan
    expected = {"alignment": 0, "rotation": 1, "expanse": RADIUS}
    assert measure(run, expected) == pytest.approx(expected, abs=1e-9)


def frame_of(positions, headings, box=None):
    return Trajectory(np.array([positions], float), np.array([headings], float), box)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_nematic_order_ignores_the_way_along_the_line(dimensions):
    random = np.random.default_rng(0).normal(size=(20_000, dimensions))
    both_ways = np.sign(random[:, :1]) * random[0]
    assert MEASURES["nematic_order"](frame_of(random, both_ways)) == pytest.approx(1)
    assert MEASURES["nematic_order"](frame_of(random, random)) < 0.02


@pytest.mark.parametrize("box", [None, 12.0])
def test_clusters_are_those_of_all_the_pairs(box):
    random = np.random.default_rng(3)
    knots = np.repeat([[3, 3], [3.7, 3], [9, 9]], 30, axis=0) + 0.01 * random.normal(size=(90, 2))
    positions = np.r_[12 * random.random((150, 2)), knots]
    linked = np.linalg.norm(nearest_image(positions - positions[:, None], box), axis=2) < 0.8
    count, cluster = connected_components(linked)
    found = measure(frame_of(positions, positions, box), ["n_clusters", "largest_cluster"], radius=0.8)
    assert found == {"n_clusters": count, "largest_cluster": np.bincount(cluster).max() / 240}


def test_without_a_radius_clusters_follow_the_spacing():
    positions = np.random.default_rng(0).random((100, 2)) + np.repeat([[0, 0], [5, 0]], [75, 25], axis=0)
    assert measure(frame_of(positions, positions), ["largest_cluster"]) == {"largest_cluster": 0.75}


def test_a_wave_of_headings_is_correlated_to_the_first_zero_of_bessel_s_function():
    positions = 20 * np.random.default_rng(0).random((10, 600, 2))
    wave = np.stack([np.ones((10, 600)), 0.1 * np.cos(np.pi / 5 * positions[..., 0])], axis=-1)
    assert MEASURES["correlation_length"](Trajectory(positions, wave, 20)) == pytest.approx(2.405 * 5 / np.pi, rel=0.03)


@pytest.mark.parametrize("name", ["susceptibility", "binder_cumulant", "mean_speed", "straightness", "gross_distance"])
def test_one_frame_is_too_few(name):
    with pytest.warns(RuntimeWarning, match="one frame"):
        assert np.isnan(MEASURES[name](ring()[-1:]))


def test_headings_may_have_any_length():
    run = ring()
    assert measure(Trajectory(run.positions, 30 * run.headings), ["rotation"]) == pytest.approx({"rotation": 1})


@pytest.mark.parametrize("box", [None, 9.0, 40.0])
@pytest.mark.parametrize("dimensions", [2, 3])
def test_the_sums_about_the_centre_are_those_of_plain_numpy(dimensions, box):
    random = np.random.default_rng(0)
    positions, headings = 2 * random.normal(size=(4, 30, dimensions)), unit(random.normal(size=(4, 30, dimensions)))
    positions = positions % box if box else positions
    positions[1, :7, -1] = positions[3] = headings[2, 5:9] = np.nan
    run = Trajectory(positions, headings, box)
    for frame in range(3):
        present = np.isfinite(positions[frame]).all(axis=1)
        points, facing = positions[frame, present], headings[frame, present]
        rough = circmean(points, box, axis=0) if box else 0
        middle = rough + nearest_image(points - rough, box).mean(axis=0)
        outward = nearest_image(points - middle, box)
        spins = np.cross(*(np.pad(each, ((0, 0), (0, 3 - dimensions))) for each in (unit(outward), facing)))
        spins = spins[np.isfinite(facing).all(axis=1)]
        np.testing.assert_allclose(from_centre(run)[frame, present], outward, atol=1e-12)
        assert expanse(run)[frame] == pytest.approx(np.linalg.norm(outward, axis=1).mean())
        assert rotation(run)[frame] == pytest.approx(np.linalg.norm(spins.mean(axis=0)))
    assert np.isnan([expanse(run)[3], rotation(run)[3], *centre(run)[3]]).all()
