import pickle
import pydoc

import numpy as np
import pytest

from flocksweep import Circle, InputError, Trajectory, simulate

POSITIONS = np.random.default_rng(0).random((5, 4, 2))
ATTRIBUTES = {"positions", "box", "walls", "interval", "steps", "roles", "traits"}
MEMBERS = {"arena", "moves", "velocities", "headings", "part", "plot", "animate"}


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"interval": 0}, "positive time"),
        ({"roles": ["one"]}, "each of the 4 particles"),
        ({"steps": [1] * 5}, "each different"),
        ({"headings": "north"}, "real numbers"),
        ({"walls": Circle([0, 0, 0], 1)}, "in 3D"),
        ({"walls": Circle([0, 0], 1), "box": 2}, "either box or walls"),
    ],
)
def test_bad_arguments_are_refused(given, cause):
    with pytest.raises(InputError, match=cause):
        Trajectory(POSITIONS, **given)


def test_completion_and_help_show_only_what_a_user_needs():
    simulated = simulate("vicsek", {"n": 4}, 5)
    for run in Trajectory(POSITIONS), simulated, simulated[::2]:
        assert {name for name in dir(run) if not name.startswith("_")} == ATTRIBUTES | MEMBERS
    assert "checkpoint" not in pydoc.render_doc(Trajectory)


def test_members_of_earlier_releases_can_still_be_read():
    chase = Trajectory(POSITIONS, POSITIONS, roles=["chaser", "escaper"] * 2, arena=2)
    assert (chase.has_own_headings, chase.is_a_chase, chase.too_sparse, chase.sequel) == (True, True, False, None)
    sparse = simulate("vicsek", {"n": 4, "speed": 1}, 6)[::3]
    assert (sparse.too_sparse, sparse.longest_move) == (True, pytest.approx(3))
    assert "half a box" in sparse.why_no_moves()
    with pytest.raises(AttributeError, match="no attribute 'position'"):
        _ = chase.position


def test_a_pickled_run_can_be_continued():
    first = pickle.loads(pickle.dumps(simulate("vicsek", {"n": 4}, 5, seed=3)))
    whole = simulate("vicsek", {"n": 4}, 10, seed=3)
    np.testing.assert_array_equal(simulate("vicsek", steps=5, start=first).positions[-1], whole.positions[-1])
