"""Boxes whose sides differ, and channels."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import flocksweep as fs
from flocksweep.engine.loop import ModelWarning
from flocksweep.engine.run import RampValues, Run
from flocksweep.models import find_model
from flocksweep.trajectory import nearest_image, periods_of

# The velocity is the sum of the offsets to the neighbours.
OFFSETS = fs.pair_model(
    lambda me, other, p: other.offset, lambda me, sensed, p, random: sensed, {"radius": 1.0, "time_step": 1e-12}
)
SIDES = st.floats(0.3, 3) | st.floats(3, 60)


@pytest.mark.parametrize(("dimensions", "walls"), [(2, None), (3, None), (2, "channel"), (3, "channel"), (2, "square")])
@given(sides=st.tuples(SIDES, SIDES, SIDES), n=st.integers(1, 300))
def test_cell_lists_find_every_neighbour_at_its_nearest_image(dimensions, walls, sides, n):
    params = dict(zip(("box", "box_y", "box_z"), sides[:dimensions], strict=False))
    run = fs.simulate(OFFSETS, {"n": n, "dimensions": dimensions, "walls": walls, **params}, 1, cell_list=True)
    periodic_axes = {None: dimensions, "channel": 1, "square": 0}[walls]
    periods = np.where(np.arange(dimensions) < periodic_axes, sides[:dimensions], 0)
    np.testing.assert_array_equal(periods_of(run.box, dimensions), periods)
    offsets = nearest_image(run.positions[0] - run.positions[0][:, None], periods)
    distances = np.linalg.norm(offsets, axis=2, keepdims=True)
    is_plain = (abs(distances - 1) > 1e-5).all(axis=(1, 2))
    np.testing.assert_allclose(
        run.velocities[1, is_plain], (offsets * (distances < 1)).sum(axis=1)[is_plain], atol=1e-3
    )


@pytest.mark.parametrize(("box", "box_y"), [(10, 1e9), (1e9, 10)])
def test_offsets_keep_their_precision_in_a_very_long_box(box, box_y):
    start = [[0.1, 0.2], [-0.2, -0.3]], np.zeros((2, 2))
    run = fs.simulate(OFFSETS, {"n": 2, "box": box, "box_y": box_y}, 1, start=start)
    assert run.velocities[1, 0] == pytest.approx([-0.3, -0.5], abs=3e-6)


@pytest.mark.parametrize("walls", [None, "channel"])
@pytest.mark.parametrize("model", ["vicsek", "local_attraction", "couzin", "potential"])
def test_a_shipped_model_takes_the_same_step_across_an_edge_as_in_open_space(model, walls):
    random = np.random.default_rng(0)
    corner = np.array([-1.0, 3.0 if walls else -1.0])
    start = corner + 2 * random.random((12, 2)), random.normal(size=(12, 2))
    found, params = find_model(model), {"n": 12, "dimensions": 2}
    wide = Run(found, found.parameters(**params, box=100 if model == "vicsek" else None), key=1, start=start).advance(2)
    long = Run(found, found.parameters(**params, box=31, box_y=13, walls=walls), key=1, start=start).advance(2)
    assert long.box == (31, 0 if walls else 13)
    assert 0 <= long.positions.min() <= (long.positions / (31, 13)).max() < 1
    expected = nearest_image(wide.positions, wide.box)
    np.testing.assert_allclose(nearest_image(long.positions - expected, long.box), 0, atol=1e-4)


def test_threads_and_carrying_on_change_nothing_in_a_channel():
    params = {"n": 900, "box": 60, "box_y": 7, "walls": "channel", "speed": 0.5}
    whole = fs.simulate("vicsek", params, 30)
    rest = fs.simulate("vicsek", steps=19, start=fs.simulate("vicsek", params, 11, threads=3), threads=2)
    np.testing.assert_array_equal(rest.positions, whole.positions[11:])
    assert whole.walls == fs.Rectangle((0, 0), (60, 7))
    assert whole.walls.contains(whole.positions).all()


def test_walkers_that_turn_after_they_move_fill_a_channel_evenly():
    params = {"n": 2000, "box": 500, "box_y": 3, "walls": "channel", "speed": 0.5, "noise": 2 * np.pi}
    counts, _ = np.histogram(fs.simulate("vicsek", params, 300).positions[..., 1], 12, (0, 3))
    np.testing.assert_allclose(counts / counts.mean(), 1, atol=0.03)


def stand_still(flock, p, rng):
    pass


@pytest.mark.parametrize("model", [find_model("vicsek"), fs.step_model(stand_still, {"speed": 1.0})])
@pytest.mark.parametrize(
    ("ramped", "box_y", "last"),
    [("box", None, 10), ("box", 5, (10, 5)), ("box_y", None, (5, 10)), ("box_y", 3, (5, 10))],
)
def test_a_ramp_stretches_only_the_sides_that_follow_it(model, ramped, box_y, last):
    run = Run(model, model.parameters(box=5, box_y=box_y, speed=0), key=1)
    frames = run.advance(10, frames=10, ramp=RampValues(ramped, np.linspace(5, 10, 10)))
    assert frames.box == last
    for positions in frames.positions:
        np.testing.assert_allclose(positions, run.start[0] / (5, box_y or 5) * last)


def test_the_other_sides_are_the_box_unless_given():
    params = find_model("vicsek").parameters(box=7, dimensions=3, box_z=2)
    assert (params.box_y, params.box_z, "box_y" in params.changed()) == (7, 2, False)
    results = fs.sweep("vicsek", grid={"box": [4, 5]}, derived={"n": "box * box_y"}, steps=20, replicates=1)
    assert results.alignment["n"].tolist() == [16, 25]


@pytest.mark.parametrize("model", ["local_attraction", "couzin"])
def test_the_start_fills_a_box_that_is_longer_along_y(model):
    positions = fs.simulate(model, {"n": 500, "dimensions": 2, "box": 20, "box_y": 90}, 0).positions[0]
    np.testing.assert_allclose(positions.mean(axis=0), (10, 45), rtol=0.1)


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"box": [128, 32]}, "box: 128, box_y: 32"),
        ({"box": None, "box_y": 3}, "set `box` too"),
        ({"box_z": 3}, "no meaning in 2D"),
        ({"box_y": 3, "walls": "round"}, "round walls"),
        ({"box_y": -1}, "greater than 0"),
    ],
)
def test_sides_that_make_no_space_are_refused(params, message):
    with pytest.raises(fs.InputError, match=message):
        fs.simulate("local_attraction", params, 1)


def wrap_by_hand(flock, p, rng):
    flock.positions[:, 1] %= p.box_y


def test_a_model_whose_step_reads_its_own_box_y_keeps_it():
    with pytest.warns(ModelWarning, match="no side of the box"):
        by_hand = fs.step_model(wrap_by_hand, {"box": 12.0, "box_y": 3.0})
    assert fs.simulate(by_hand, {"box_y": 4}, 1).box == 12
    assert fs.simulate(fs.step_model(wrap_by_hand, {"box_y": 3.0}), {"box_y": 4}, 1).box is None
    assert fs.simulate(fs.step_model(stand_still, {"box": 12.0, "box_y": 3.0}), {}, 1).box == (12, 3)
