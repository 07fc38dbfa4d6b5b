import numpy as np
import pytest
from scipy.signal import lfilter

from flocksweep import Trajectory, measures
from flocksweep.tracks.jitter import heading_span, over_span
from tests.tracks.groups import jittered, mill, school

ERRORS = {
    "white": lambda positions: jittered(positions, 1.0),
    "lingering": lambda positions: positions + lfilter([1], [1, -0.7], jittered(0 * positions, 0.7), axis=0),
    "whole pixels": np.round,
    "doubled frames": lambda positions: positions[np.arange(len(positions)) // 2 * 2],
}


def steadied(trajectory):
    return over_span(trajectory, heading_span(trajectory))


@pytest.mark.parametrize("error", ERRORS)
@pytest.mark.parametrize(
    ("positions", "measure"), [(school(step=0.3), measures.alignment), (mill(step=0.003), measures.rotation)]
)
def test_order_is_recovered_from_under_tracking_errors(error, positions, measure):
    tracked = Trajectory(ERRORS[error](positions))
    assert measure(tracked).mean() < 0.6
    assert measure(steadied(tracked)).mean() > 0.98


def test_gaps_and_a_periodic_box():
    positions = jittered(school(step=0.3), 1.0) % 550
    positions[np.random.default_rng(0).random(positions.shape[:2]) < 0.2] = np.nan
    assert measures.alignment(steadied(Trajectory(positions, box=550))).mean() > 0.98


@pytest.mark.parametrize("positions", [school(), mill(), mill(step=1.0), mill(frames=2), np.ones((9, 3, 2))])
def test_clean_tracks_are_left_alone(positions):
    assert heading_span(Trajectory(positions)) == 1


def test_random_turning_is_not_taken_for_jitter():
    angles = np.random.default_rng(0).uniform(-2, 2, (500, 40))
    walk = school(500, step=0) + np.stack([np.cos(angles), np.sin(angles)], axis=2).cumsum(axis=0)
    assert heading_span(Trajectory(walk)) == 1


def test_jitter_alone_is_given_no_order(caplog):
    assert measures.alignment(steadied(Trajectory(jittered(school(step=0), 1.0)))).mean() < 0.2
    assert "jitter" in caplog.text
