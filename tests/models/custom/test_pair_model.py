import math
from types import SimpleNamespace

import numpy as np
import pytest

import flocksweep as fs
from flocksweep import vectors as v
from flocksweep.engine.run import RampValues, Run
from flocksweep.trajectory import nearest_image


def sense(me, other, p):
    """A little of everything that a pair model may say."""
    ahead = v.dot(v.unit(me.velocity), other.offset) > math.cos(p.view) * other.distance
    weight = v.exp(-other.distance / p.scale) * v.where(ahead & (other.size >= me.size) | (me.kind != other.kind), 2, 1)
    pull = v.log(1 + other.distance) ** 1.5 * other.offset + v.sin(other.size) * other.velocity + 0.1 * other.goal
    return 1, weight * pull, v.minimum(other.distance, 0.7) * (other.kind == "b")


def steer(me, sensed, p, random):
    count, pull, crowding = sensed
    wanted = pull / v.maximum(count, 1) + v.tanh(crowding) * me.goal - 0.01 * v.cos(me.position)
    wanted += 0.2 * v.arctan2(crowding, 2) * me.velocity * me.size**0.3 * (2 if p.gain > 1 else 1)
    return p.gain * v.turn_towards(me.velocity, wanted, 0.8)


def traits(p, rng):
    return {"size": rng.random(p.n), "goal": rng.normal(size=(p.n, p.dimensions)), "kind": rng.choice(["a", "b"], p.n)}


PARAMETERS = {"n": 43, "start_side": 6, "radius": 1.5, "view": 1.0, "scale": 2.0, "gain": 0.7, "time_step": 0.5}
EVERYTHING = fs.pair_model(sense, steer, PARAMETERS, traits=traits)


def twin(p, positions, velocities, own):
    """The same two functions, on NumPy arrays."""
    columns = {name: values.reshape(p.n, -1) for name, values in own.items()} | {"velocity": velocities}
    offset = nearest_image(positions - positions[:, None], p.box)
    near = (v.norm(offset) < (p.radius or np.inf)) & ~np.eye(p.n, dtype=bool)[..., None]
    me = SimpleNamespace(**{name: values[:, None] for name, values in columns.items()})
    parts = sense(me, SimpleNamespace(**columns, offset=offset, distance=v.norm(offset)), p)
    sensed = [np.where(near, part, 0).sum(axis=1) for part in parts]
    return steer(SimpleNamespace(**columns, position=positions), sensed, p, None)


@pytest.mark.parametrize("params", [{"box": 6}, {"box": 6, "radius": None}, {"dimensions": 3, "start_side": 4}])
@pytest.mark.parametrize("cell_list", [False, True])
def test_the_compiled_step_is_that_of_the_same_functions_on_arrays(params, cell_list):
    run, p = fs.simulate(EVERYTHING, params, 3, cell_list=cell_list), EVERYTHING.parameters(**params)
    for frame in range(3):
        expected = twin(p, run.positions[frame], run.velocities[frame], run.traits)
        np.testing.assert_allclose(run.velocities[frame + 1], expected, atol=2e-5)
        np.testing.assert_allclose(run.moves[frame], 0.5 * expected, atol=2e-5)


def test_a_ramp_sets_a_parameter_as_a_run_carried_on_does():
    run = Run(EVERYTHING, EVERYTHING.parameters(box=6), key=1)
    pieces = run.advance(0)
    for gain in (0.5, 0.9, 1.2, 1.4, 0.8):  # to and fro across the `if`
        pieces = fs.simulate(EVERYTHING, {"box": 6, "gain": gain}, 3, start=pieces)
    ramped = run.advance(15, frames=2, every=3, ramp=RampValues("gain", np.array([0.5, 0.9, 1.2, 1.4, 0.8])))
    np.testing.assert_array_equal(ramped.positions, pieces.positions[::3])


def draws(me, count, p, random):
    fresh = random.uniform() - random.uniform(-1, 3) + random.normal(1, 2)
    return v.vector(count, fresh) + p.turning * random.direction()


DRAWS = fs.pair_model(lambda me, other, p: 1, draws, {"n": 5000, "box": 100, "radius": 1e-3, "turning": 0.0})


def test_each_random_call_is_fresh():
    fresh = fs.simulate(DRAWS, {}, 20).velocities[1:, :, 1]
    assert fresh.mean() == pytest.approx(0.5, abs=0.03)
    assert fresh.var() == pytest.approx(1 / 12 + 16 / 12 + 4, rel=0.02)
    assert abs(np.corrcoef(fresh[:-1].ravel(), fresh[1:].ravel())[0, 1]) < 0.015


def test_others_in_the_same_place_count_but_oneself_and_the_spare_lanes_do_not():
    run = fs.simulate(DRAWS, {"n": 11}, 1, start=(np.zeros((11, 2)), np.ones((11, 2))))
    assert run.velocities[1, :, 0].tolist() == [10] * 11


def test_threads_change_nothing():
    one, three = (fs.simulate(DRAWS, {"radius": 2, "turning": 1}, 10, threads=count) for count in (1, 3))
    np.testing.assert_array_equal(one.positions, three.positions)
