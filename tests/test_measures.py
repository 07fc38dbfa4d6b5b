import numpy as np
import pytest

from flocksweep import Trajectory
from flocksweep.measures import MEASURES, measure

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
