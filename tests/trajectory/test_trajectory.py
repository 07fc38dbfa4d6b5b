import pickle
import pydoc

import numpy as np
import pytest

from flocksweep import Circle, InputError, Rectangle, Trajectory, simulate
from flocksweep.trajectory import sides_of, tree_of, unit

POSITIONS = np.random.default_rng(0).random((5, 4, 2))
ATTRIBUTES = {"positions", "box", "walls", "interval", "steps", "roles", "traits", "obstacles"}
MEMBERS = {"arena", "unwrapped", "history", "moves", "velocities", "headings", "part", "plot", "animate"}
MEMBERS |= {"to_frame", "save"}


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


def test_box_is_a_tuple_only_when_its_sides_differ():
    positions = [[[9, 3.5]], [[1, 0.5]]]
    assert Trajectory(positions, box=[10, 10]).box == 10
    assert Trajectory(positions, box=np.array([10, 4])).box == (10, 4)
    assert Trajectory(positions, box=(10, 4)).moves.tolist() == [[[2, 1]]]
    channel = Trajectory(positions, box=(10, 0), walls=Rectangle((0, 0), (10, 4)))
    assert channel.moves.tolist() == [[[2, -3]]]
    assert [part.tolist() for part in sides_of(channel)] == [[10, 4], [True, False]]
    assert tree_of(np.array([[9, -1], [11, 3.0]]), channel.box).query([9, -1], k=2)[0][1] == pytest.approx(20**0.5)
    for box in [(10, -1), (10, 4, 4), (10, "4"), (10, None), (10, [1, 2])]:
        with pytest.raises(InputError, match="box must"):
            Trajectory(positions, box=box)


def test_unwrapped_positions_are_the_walk_before_it_was_wrapped():
    walk = np.random.default_rng(0).uniform(-0.2, 0.6, (200, 5, 2)).cumsum(axis=0) + 1
    walk[50:52, 0] = np.nan
    np.testing.assert_allclose(Trajectory(walk % (7, 4), box=(7, 4)).unwrapped, walk, atol=1e-12)


def test_a_slice_has_the_traits_of_its_last_frame():
    heading = np.random.default_rng(0).normal(size=(6, 3, 2))
    run = Trajectory(np.zeros((6, 3, 2)), traits={"size": np.arange(3)}, history={"heading": heading})
    part = run.part(slice(0, 5, 2), slice(2))
    np.testing.assert_array_equal(part.traits["heading"], heading[4, :2])
    np.testing.assert_allclose(part.headings, unit(heading[0:5:2, :2]))
    assert part.history["size"].tolist() == [[0, 1]] * 3
