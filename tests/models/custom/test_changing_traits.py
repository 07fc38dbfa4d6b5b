"""Traits that change, and their history."""

import numpy as np
import pytest

import flocksweep as fs
from flocksweep import vectors as v
from flocksweep.engine.loop import ModelWarning
from flocksweep.engine.run import RampValues, Run
from flocksweep.models import register
from flocksweep.study import limits
from flocksweep.study.costs import run_costs
from flocksweep.study.study import Study
from flocksweep.trajectory import nearest_image, unit


def sense(me, other, p):
    return v.sin(other.phase - me.phase), other.heading - me.heading, other.is_ill & (other.phase > me.phase)


def steer(me, sensed, p, random):
    pull, turn, ill_ahead = sensed
    return p.speed * me.heading + p.noise * random.direction(), {
        "phase": me.phase + p.gain * pull + me.rate,
        "heading": v.unit(me.heading + 0.1 * turn),
        "is_ill": me.is_ill | (ill_ahead > 1),
        "age": me.age + 1,
        "clock": me.clock + 0.5,  # begins as a whole number
    }


def traits(p, rng):
    return {
        "phase": p.first_phase + 6 * rng.random(p.n),
        "heading": unit(rng.normal(size=(p.n, 2))),
        "is_ill": rng.random(p.n) < 0.3,
        "age": 0,
        "clock": 0,
        "rate": rng.random(p.n),
    }


DEFAULTS = {"n": 400, "box": 20.0, "box_y": 8.0, "radius": 1.0, "speed": 0.2, "noise": 0.1, "gain": 0.1}
PAIRED = fs.pair_model(sense, steer, DEFAULTS | {"first_phase": 0.0}, traits=traits)


@pytest.mark.parametrize("first_phase", [0, 1e7])
def test_traits_change_for_everyone_at_once_as_in_numpy(first_phase):
    run = fs.simulate(PAIRED, {"first_phase": first_phase}, 4)
    assert {name: values.dtype.kind for name, values in run.history.items()} == {
        "phase": "f", "heading": "f", "is_ill": "b", "age": "i", "clock": "f", "rate": "f"
    }  # fmt: skip
    assert run.history["age"][:, 0].tolist() == (2 * run.history["clock"][:, 0]).tolist() == [0, 1, 2, 3, 4]
    np.testing.assert_allclose(run.headings, run.history["heading"])
    for step in range(4):
        now, then = run[: step + 1].traits, run[: step + 2].traits
        near = np.linalg.norm(nearest_image(run.positions[step] - run.positions[step][:, None], run.box), axis=2) < 1
        lead = now["phase"] - now["phase"][:, None]
        pull = (near * np.sin(lead)).sum(axis=1)
        np.testing.assert_allclose(then["phase"] - now["phase"], 0.1 * pull + now["rate"], atol=1e-5)
        turn = near @ now["heading"] - near.sum(axis=1, keepdims=True) * now["heading"]
        np.testing.assert_allclose(then["heading"], unit(now["heading"] + 0.1 * turn), atol=1e-5)
        catches_it = (near & now["is_ill"] & (lead > 0)).sum(axis=1) > 1
        np.testing.assert_array_equal(then["is_ill"], now["is_ill"] | catches_it)


def step(flock, p, rng):
    flock.positions += 0.1 * flock.velocities
    flock.traits["phase"] = flock.traits["phase"] + rng.random(p.n)
    flock.traits["heading"][:] = rng.normal(size=(p.n, 2))
    flock.traits["clock"] = flock.traits["clock"] + 0.5 * (flock.step > 15)


STEPPED = fs.step_model(step, DEFAULTS | {"first_phase": 0.0}, traits=traits)


@pytest.mark.parametrize("model", [PAIRED, STEPPED])
def test_history_follows_keep_and_every_and_a_run_is_carried_on(model):
    whole = fs.simulate(model, {}, 23)
    begun = fs.simulate(model, {}, 9, keep=2, threads=3)
    parts = [
        begun,
        fs.simulate(model, steps=14, start=begun),
        *(fs.simulate(model, {}, 23, every=5, keep=k) for k in (3, 9)),
    ]
    assert parts[-1].steps.tolist() == [0, 3, 8, 13, 18, 23]
    for part in parts:
        np.testing.assert_array_equal(part.positions, whole.positions[part.steps])
        np.testing.assert_allclose(part.headings, unit(whole.history["heading"][part.steps]))
        for name, values in whole.history.items():
            np.testing.assert_array_equal(part.history[name], values[part.steps])
            np.testing.assert_array_equal(part.traits[name], values[part.steps[-1]])
    assert whole.history["clock"][-1, 0] == (11.5 if model is PAIRED else 3.5)
    assert whole.history["rate"].strides[0] == 0  # a constant trait takes no memory


def test_a_step_model_records_a_trait_that_it_makes_but_no_table_of_pairs():
    def step(flock, p, rng):
        flock.traits["made"] = np.full(p.n, float(flock.step))
        flock.traits["pairs"] = rng.random((p.n, p.n))

    run = fs.simulate(fs.step_model(step, {}), {}, 2)
    np.testing.assert_array_equal(run.history["made"][:, 0], [np.nan, 0, 1])
    assert "pairs" not in run.history


def grows(me, sensed, p, random):
    if p.gain == 1:
        return 0 * me.velocity
    return 0 * me.velocity, {"size": p.gain * me.size, "seen": sensed}


GROWING = fs.pair_model(
    lambda me, other, p: v.sqrt(other.size),
    grows,
    {"n": 3, "gain": 2.0, "size": 1.0, "lost": False},
    traits=lambda p, rng: {"size": [p.size, p.size, np.inf if p.lost else p.size], "seen": np.nan},
)


def test_a_trait_may_change_in_only_a_part_of_a_ramp():
    run = Run(GROWING, GROWING.parameters(gain=1), key=0)
    frames = run.advance(6, frames=7, ramp=RampValues("gain", np.array([1.0, 3.0, 1.0])))
    assert frames.history["size"][:, 0].tolist() == [1, 1, 1, 3, 9, 9, 9]
    assert run.advance(1).traits["size"][0] == 9


@pytest.mark.filterwarnings("ignore:.*single precision")
@pytest.mark.parametrize("lost", [False, True])
def test_only_a_trait_that_began_finite_can_fail(lost):
    run = Run(GROWING, GROWING.parameters(gain=1e200, lost=lost), key=0)
    run.advance(3)
    assert run.is_unstable() != lost
    assert ("the trait 'size' became NaN or infinite in step 2" in run.failure_cause()) != lost


def test_a_trait_that_outgrows_single_precision_is_warned_of():
    run = Run(GROWING, GROWING.parameters(gain=1e10), key=0)
    run.advance(3)
    with pytest.warns(ModelWarning, match=r"line \d+: the trait 'size' has reached 1e\+50"):
        run.advance(2)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (lambda me: {"phas": 1}, "did you mean 'phase'"),
        (lambda me: {"phase": me.velocity}, "'phase' is a number, but"),
        (lambda me: {"goal": 0}, "'goal' is a vector, but"),
        (lambda me: {"role": "b"}, "is a word"),
    ],
)
def test_a_change_that_does_not_fit_its_trait_is_refused(changes, message):
    given = {"phase": 0.0, "goal": np.zeros((100, 2)), "role": "a"}
    model = fs.pair_model(
        lambda me, o, p: 1, lambda me, s, p, r: (me.velocity, changes(me)), {}, traits=lambda p, r: given
    )
    with pytest.raises(fs.InputError, match=rf"line \d+: .*{message}"):
        fs.simulate(model, {}, 1)


def test_history_counts_in_the_limit_and_in_a_job_s_memory():
    frames = limits.MOST_RECORDED // 400 // 2
    with pytest.raises(fs.InputError, match="with 6 numbers of traits"):
        fs.simulate(PAIRED, {}, frames)
    fixed = fs.pair_model(sense, lambda me, s, p, r: me.velocity, DEFAULTS | {"first_phase": 0.0}, traits=traits)
    assert limits.too_much_to_record(frames, fixed, fixed.parameters()) is None
    without, with_history = (
        run_costs(Study(model=register(each), steps=1000, window=1000)) for each in (fixed, PAIRED)
    )
    assert with_history.bytes_held[0] - without.bytes_held[0] >= 1000 * 400 * 6 * 8
