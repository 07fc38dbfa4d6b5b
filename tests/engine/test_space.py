"""Offsets in very wide spaces, and states that are not finite."""

import numpy as np
import pytest

import flocksweep as fs
from flocksweep import vectors as v
from flocksweep.engine.loop import ModelWarning
from flocksweep.engine.model import Model, Rule
from flocksweep.engine.parameters import Parameters, dimensions, parameter, particles
from flocksweep.engine.run import RampValues, Run
from flocksweep.models import find_model
from flocksweep.support.jit import inline

OFFSETS = fs.pair_model(
    lambda me, other, p: other.offset, lambda me, sensed, p, random: sensed, {"n": 2, "box": 10.0, "radius": 1.0}
)


@pytest.mark.parametrize("box", [10, 1e4, 1e6, 1e9, None])
@pytest.mark.parametrize(("first", "gap"), [(2, 0.9996), (2, 1.0), (2, 0.001), (-0.25, 0.7), (4e8, 0.3)])
def test_offsets_are_good_to_millionths_of_the_radius_in_any_box(box, first, gap):
    run = fs.simulate(OFFSETS, {"box": box}, 1, start=([[first, 2], [first + gap, 2]], np.zeros((2, 2))))
    assert run.velocities[1, 0] == pytest.approx([gap if gap < 1 else 0, 0], abs=3e-6)


def test_a_shipped_model_sees_its_whole_radius_in_a_huge_box():
    start = [[2, 2], [2.9996, 2]], [[1, 0], [0, 1]]
    run = fs.simulate("vicsek", {"n": 2, "box": 1e9, "noise": 0}, 1, start=start)
    np.testing.assert_allclose(run.headings[1], np.full((2, 2), 0.5**0.5), atol=1e-6)


def test_a_space_too_wide_for_its_offsets_is_refused_or_warned_of():
    with pytest.raises(fs.InputError, match=r"the box is 1e\+12 wide"):
        fs.simulate(OFFSETS, {"box": 1e12, "radius": 1e-3}, 1)
    with pytest.raises(fs.InputError, match=r"the group is 1e\+12 wide"):
        fs.simulate(OFFSETS, {"box": None, "n": 3}, 1, start=([[1e12, 0], [0, 0], [0.3, 0]], np.zeros((3, 2))))
    model = find_model("vicsek")
    with pytest.warns(ModelWarning, match=r"the box is 1e\+07 wide"):
        Run(model, model.parameters(), key=0).advance(2, ramp=RampValues("box", np.array([5, 1e7])))


def mean_heading(me, sensed, p, random):
    total, count = sensed
    mean = total / v.maximum(count, p.least_count)
    return p.growth * v.norm(me.velocity) * v.unit(mean + 0.3 * random.direction())


def heading_and_count(me, other, p):
    return other.velocity + 0 * v.sqrt(other.distance - p.core), 1


AVERAGING = fs.pair_model(
    heading_and_count,
    mean_heading,
    {"n": 60, "box": 5.0, "radius": 1.0, "speed": 0.1, "least_count": 1.0, "core": 0.0, "growth": 1.0},
)
DIVISION = f"test_space.py, line {mean_heading.__code__.co_firstlineno + 2}: a division by zero"
ROOT = f"test_space.py, line {heading_and_count.__code__.co_firstlineno + 1}: the square root"


@pytest.mark.parametrize("space", [{}, {"walls": "round"}, {"box": None}])
@pytest.mark.parametrize(("slip", "cause"), [({"least_count": 0, "radius": 0.4}, DIVISION), ({"core": 0.2}, ROOT)])
def test_nan_ends_a_run_in_any_space_and_its_line_is_named(space, slip, cause):
    run = Run(AVERAGING, AVERAGING.parameters(**space, **slip), key=1)
    frames = run.advance(30, frames=31)
    assert run.is_unstable()
    assert run.failure_cause().startswith(cause)
    assert np.isfinite(frames.positions[0]).all()
    assert np.isnan(frames.positions[1:]).all()
    assert np.isnan(run.advance(5, frames=3, every=2).positions).all()
    assert (run.step, run.is_unstable()) == (35, True)
    assert run.failure_cause().startswith(cause)


def test_speeds_that_run_away_put_no_one_in_the_corner_of_a_box():
    run = Run(AVERAGING, AVERAGING.parameters(growth=10, box=5.3, radius=1e-3), key=1, threads=2)
    positions = run.advance(40, frames=41).positions
    assert run.is_unstable()
    assert not (positions == 0).all(axis=2).any()


@pytest.mark.parametrize(("mass", "is_unstable"), [(np.inf, False), (np.nan, True)])
def test_a_constant_trait_that_is_not_finite_is_blamed_only_if_the_run_fails(mass, is_unstable):
    def steer(me, sensed, p, random):
        return me.velocity + sensed / me.mass

    model = fs.pair_model(lambda me, o, p: o.offset, steer, {"n": 2}, traits=lambda p, rng: {"mass": [1, mass]})
    run = Run(model, model.parameters(), key=0)
    run.advance(3)
    assert run.is_unstable() == is_unstable
    assert ("the trait 'mass'" in run.failure_cause()) == is_unstable


@pytest.mark.parametrize("model", ["vicsek", "chase_escape"])
def test_a_model_that_keeps_nan_is_found_out_between_its_checks(model):
    found = find_model(model)
    run = Run(found, found.parameters(**{"n": 10} if model == "vicsek" else {}), key=0)
    run.advance(1)
    run.flock.velocity[0][0] = np.nan
    assert np.isnan(run.advance(5).positions).all()
    assert run.is_unstable()


class Lapse(Parameters):
    dimensions: int = dimensions(2)
    n: int = particles(11)
    box: float = parameter(5.0, gt=0)
    place: int = parameter(0)
    in_memory: bool = parameter(False)


@inline
def lapse_for_one_step(flock, p):
    value = np.inf if flock.info.step == 3 else 1.0
    if p.in_memory:
        flock.memory[0, int(p.place)] = value
    else:
        flock.velocity[1][int(p.place)] = value
    return 0


LAPSING = Model("lapse", Lapse, lambda params: Rule(lapse_for_one_step), inertial=True, memory_rows=1)


@pytest.mark.parametrize("in_memory", [False, True])
@pytest.mark.parametrize(("place", "is_unstable"), [(0, True), (10, True), (11, False)])  # 11 is a spare place
def test_infinity_for_a_single_step_is_remembered(in_memory, place, is_unstable):
    params = LAPSING.parameters(place=place, in_memory=in_memory)
    run = Run(LAPSING, params, key=0)
    run.advance(3)
    assert not run.is_unstable()
    end = run.advance(10)
    assert run.is_unstable() == Run(LAPSING, params, key=0, start=end).is_unstable() == is_unstable
