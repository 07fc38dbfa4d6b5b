import numpy as np
import pytest

import flocksweep as fs
from flocksweep.engine.boundaries import confine
from flocksweep.engine.run import RampValues, Run
from flocksweep.models import find_model


def coast(flock, p, rng):
    flock.positions += flock.velocities


@pytest.mark.parametrize(
    ("is_round", "before", "after"),
    [
        (False, [[10.5, -1], [2, -3]], [[9.5, 1], [-2, 3]]),
        (False, [[21, -11], [2, -3]], [[1, 9], [2, -3]]),  # across the whole arena
        (False, [[10.5, 4], [-2, 1]], [[9.5, 4], [-2, 1]]),  # it has turned back already
        (True, [[5 + 3.6, 5 + 4.8], [3, 4]], [[5 + 2.4, 5 + 3.2], [-3, -4]]),
        (True, [[11, 7], [1, 2]], [[9, 7], [-1, 2]]),
        (True, [[11, 5], [-1, 2]], [[9, 5], [-1, 2]]),
    ],
)
def test_a_wall_is_a_mirror(is_round, before, after):
    position, velocity = np.array(before, float)[:, None]
    confine(position, velocity, np.ones(1, bool), np.full(2, 10.0), np.zeros(2), is_round)
    np.testing.assert_allclose([position[0], velocity[0]], after)


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("walls", ["round", "square"])
def test_free_particles_fill_the_arena_evenly(walls, dimensions):
    model = fs.step_model(coast, {"n": 5000, "box": 8, "speed": 0.1, "walls": walls, "dimensions": dimensions})
    run = fs.simulate(model, {}, 300, every=100)
    assert run.box is None
    assert run.walls.contains(run.positions).all()
    np.testing.assert_allclose(np.linalg.norm(run.velocities, axis=2), 0.1)
    inner = run.walls.contains(4 + (run.positions - 4) * 2 ** (1 / dimensions))
    np.testing.assert_allclose(inner.mean(axis=1), 0.5, atol=0.025)


def test_no_one_is_seen_through_a_shipped_model_s_wall():
    start = [[0.1, 2], [4.9, 2]], [[0, 1], [0, -1]]
    run = fs.simulate("vicsek", {"n": 2, "noise": 0, "radius": 0.5, "walls": "square"}, 400, start=start)
    assert run.walls == fs.Rectangle([0, 0], [5, 5])
    np.testing.assert_allclose(run.positions[..., 0], np.tile([0.1, 4.9], (401, 1)), atol=1e-9)
    assert run.positions[-1, 0, 1] == pytest.approx(2 + 12 - 10)


def test_a_ramp_moves_the_walls():
    model = find_model("vicsek")
    run = Run(model, model.parameters(walls="square", speed=0), key=1)
    frames = run.advance(10, ramp=RampValues("box", np.linspace(5, 2.5, 10)))
    assert frames.walls.high == (2.5, 2.5)
    np.testing.assert_allclose(frames.positions[-1], run.start[0] / 2)


def test_walls_need_a_box():
    with pytest.raises(fs.InputError, match="walls: need a width"):
        fs.simulate("local_attraction", {"box": None, "walls": "round"})
