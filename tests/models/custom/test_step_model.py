import numpy as np
import pytest

import flocksweep as fs
from flocksweep.engine.run import RampValues, Run
from flocksweep.trajectory import nearest_image


def looked_at(positions, look, **params):
    """What `look(flock)` gives for particles in these places."""
    found = []
    model = fs.step_model(lambda flock, p, rng: found.append(look(flock)), {"n": len(positions), **params})
    fs.simulate(model, {"dimensions": positions.shape[1]}, 1, start=(positions, 0 * positions))
    return found[-1]


@pytest.mark.parametrize("box", [None, 3.0])
@pytest.mark.parametrize("dimensions", [2, 3])
def test_the_searches_agree_with_looking_at_every_pair(box, dimensions):
    positions = 3 * np.random.default_rng(1).random((60, dimensions))
    offsets = nearest_image(positions - positions[:, None], box)
    distances = np.linalg.norm(offsets, axis=2) + np.diag(np.full(60, np.inf))
    nearest, (i, j, offset) = looked_at(positions, lambda flock: (flock.nearest(5), flock.pairs(1.7)), box=box)
    np.testing.assert_array_equal(nearest, distances.argsort(axis=1)[:, :5])
    np.testing.assert_array_equal([i, j], np.nonzero(distances < 1.7))
    np.testing.assert_allclose(offset, offsets[i, j])


def test_the_radius_is_strict_and_no_one_is_their_own_neighbour():
    positions = np.array([[0.0, 0]] * 4 + [[1, 0]])
    nearest, (i, j, _) = looked_at(positions, lambda flock: (flock.nearest(1), flock.pairs(1)))
    assert (nearest[:, 0] != np.arange(5)).all()
    assert len(i) == 12
    assert (i != j).all()


def drift(flock, p, rng):
    flock.traits["clock"] += 1
    flock.traits.setdefault("past", []).append(flock.step)
    flock.velocities = flock.velocities + p.noise * rng.normal(size=flock.velocities.shape)
    flock.positions += flock.velocities


DRIFT = fs.step_model(drift, {"n": 9, "box": 2, "noise": 0.1}, traits=lambda p, rng: {"clock": rng.random(p.n)})


def test_a_run_repeats_under_its_seed_and_stays_in_its_box():
    first, again, other = (fs.simulate(DRIFT, {}, 40, seed=seed) for seed in (1, 1, 2))
    np.testing.assert_array_equal(first.positions, again.positions)
    assert not np.allclose(first.positions, other.positions)
    assert 0 <= first.positions.min() < first.positions.max() < 2
    assert first.traits["past"] == list(range(40))


def test_a_run_is_carried_on_with_its_traits_and_its_random_numbers():
    whole, begun = (fs.simulate(DRIFT, {"walls": "round"}, steps, seed=4) for steps in (30, 12))
    for _ in range(2):  # the start is not used up
        rest = fs.simulate(DRIFT, steps=18, start=begun[-3:])
        np.testing.assert_array_equal(rest.positions, whole.positions[12:])
        np.testing.assert_array_equal(rest.traits["clock"], whole.traits["clock"])


def test_a_ramp_reaches_the_step():
    seen = []
    model = fs.step_model(lambda flock, p, rng: seen.append(p.box), {"n": 3, "box": 1})
    run = Run(model, model.parameters(), key=0)
    frames = run.advance(4, ramp=RampValues("box", np.array([2.0, 4.0])))
    assert seen == [2, 2, 4, 4]
    np.testing.assert_allclose(frames.positions[-1], 4 * run.start[0])


def test_a_parameter_s_type_is_its_default_s():
    given = {"k": 7, "mode": "Fast", "on": True, "goal": [1, 0], "gain": fs.parameter(0.5, "g", "gain", ge=0)}
    model = fs.step_model(lambda flock, p, rng: None, given)
    values = model.parameters(k=3.0, gain="1e-3", box=4)
    assert (values.k, values.mode, values.on, values.goal, values.gain) == (3, "Fast", True, (1.0, 0.0), 0.001)
    assert model.parameters(goal=[1, 0], n=100).changed() == {}
    for wrong, message in ({"k": 0.5}, "k: needs a whole"), ({"gain": -1}, "gain: must be"), ({"g": 1}, "mean 'gain'"):
        with pytest.raises(fs.InputError, match=message):
            fs.simulate(model, wrong, 1)


def test_a_run_that_blows_up_is_called_unstable():
    def step(flock, p, rng):
        flock.nearest(1)
        flock.positions *= 1e30

    with pytest.warns(RuntimeWarning) as caught:
        fs.simulate(fs.step_model(step, {"n": 5}), {}, 50)
    assert "unstable" in str(caught[-1].message)


def hunt(flock, p, rng):
    flock.remove([flock.step] if 0 < flock.step < 5 else [])
    flock.traits["nearest"], flock.traits["met"] = flock.nearest(2), set(flock.pairs(9)[1].tolist())
    flock.positions += 0.1 * flock.velocities


def test_removed_particles_count_for_nothing():
    model = fs.step_model(hunt, {"n": 6, "box": 4, "walls": "square"})
    run = fs.simulate(model, steps=2, start=fs.simulate(model, {}, 4, start="ordered"))
    assert np.isnan(run.positions[-1, :, 0]).tolist() == [False, True, True, True, True, False]
    assert run.traits["met"] == {0, 5}
    assert run.traits["nearest"][[0, 1, 5]].tolist() == [[5, 0], [1, 1], [0, 5]]
    assert fs.measures.nematic_order(run) == pytest.approx(1)
