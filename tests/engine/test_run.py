import numpy as np
import pytest

import flocksweep as fs
from flocksweep.engine.run import RampValues, Run
from flocksweep.models import find_model


def blink(flock, p, rng):
    flock.positions += flock.velocities
    flock.traits["lit"] ^= p.blinks
    if p.blinks:
        flock.traits.setdefault("past", []).append(flock.step)


def lamps(p, rng):
    return {"lit": np.zeros(p.n, bool), "size": rng.random(p.n), "kind": rng.choice(["a", "b"], p.n)}


BLINKING = fs.step_model(blink, {"n": 4, "blinks": True}, traits=lamps)


def test_a_changed_trait_is_not_passed_off_as_that_of_an_earlier_frame():
    name = "past"  # a list, which has no history
    run = fs.simulate(BLINKING, {}, 20)
    for earlier in run[:12], run[:12][-3:], run[5:][:3], run[::-1], run.part(slice(4), slice(2)):
        assert earlier.traits["lit"].tolist() == [earlier.steps[-1] % 2 == 1] * earlier.positions.shape[1]
        for look_up in earlier.traits.__getitem__, earlier.traits.get:
            with pytest.raises(fs.InputError, match=f"'{name}' changed during the run"):
                look_up(name)
    with pytest.raises(fs.InputError, match=r"traits that changed \(past\)"):
        fs.simulate(BLINKING, {}, 1, start=run[:12])
    np.testing.assert_array_equal(run[:12].traits["size"], run.traits["size"])
    np.testing.assert_array_equal(run[-5:].traits[name], run.traits[name])


def test_a_run_whose_traits_never_change_goes_on_from_any_frame():
    run = fs.simulate(BLINKING, {"blinks": False}, 20)
    rest = fs.simulate(BLINKING, {"blinks": False}, 10, start=run[:11])
    np.testing.assert_array_equal(rest.positions, run.positions[10:])
    np.testing.assert_array_equal(rest.traits["size"], run.traits["size"])


def test_a_ramp_may_still_be_passed_as_sweep():
    model = find_model("vicsek")
    run = Run(model, model.parameters(), key=1)
    run.advance(2, sweep=RampValues("noise", np.array([1.0, 2.0])))
    assert run.params.noise == 2
