import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.spatial.distance import pdist

from flocksweep import measures, simulate
from flocksweep.engine.run import RampValues, Run
from flocksweep.models.potential import MODEL, Potential
from flocksweep.run.simulation import UnstableRunWarning
from tests.models.twins import assert_follows_twin

CONSERVATIVE = {"friction": 0, "alignment_strength": 0}
FORCE_PARAMETERS = ["repulsion_strength", "repulsion_decay", "attraction_strength", "attraction_decay", "body_length"]


def finished(params, time, seed=1, **options):
    run = Run(MODEL, Potential(**params), seed, **options)
    run.advance(round(time / run.params.time_step))
    return run


def energies(run):
    """Kinetic and total energy in each frame, at the default forces."""
    kinetic = (run.velocities**2).sum(axis=(1, 2)) / 2
    potential = [(4 * np.exp(-0.5 * r) - 4 * np.exp(-0.25 * r)).sum() for r in map(pdist, run.positions)]
    return kinetic, kinetic + potential


@st.composite
def any_parameters(draw):
    def one_of(*values):
        return draw(st.sampled_from(values))

    return {
        "dimensions": one_of(2, 3),
        "n": draw(st.integers(1, 20)),
        "start_side": one_of(1, 10, 30),
        "start_speed": one_of(0, 1, 3),
        "repulsion_strength": one_of(0, 2, 5),
        "repulsion_decay": one_of(0.5, 2),
        "body_length": one_of(0, 1),
        "attraction_strength": one_of(0, 1),
        "attraction_decay": one_of(0.1, 0.25),
        "alignment_strength": one_of(0, 0.2, 3),
        "alignment_exponent": one_of(0, 0.5, 1, 2),
        "friction": one_of(0, 0.01, 1),
        "cutoff": one_of(None, 3, 8),
        "time_step": one_of(0.05, 0.2),
    }


@given(any_parameters(), st.integers(0, 2**62), st.booleans())
def test_follows_its_twin(params, seed, cell_list):
    assert_follows_twin("potential", params, seed, tolerance=1e-4, cell_list=cell_list)


@pytest.mark.parametrize("body_length", [0, 0.7])
def test_a_pair_rests_at_the_comfortable_distance(body_length):
    comfortable = math.log(2 / 1) / (0.5 - 0.25) - body_length

    def distances(apart):
        start = [(0, 0, 0), (apart, 0, 0)], np.zeros((2, 3))
        run = simulate("potential", {"n": 2, "body_length": body_length}, 100, start=start)
        return run.positions[:, 1, 0] - run.positions[:, 0, 0]

    assert distances(comfortable) == pytest.approx(comfortable, abs=1e-4)
    assert distances(comfortable + 1)[20] < comfortable + 1
    assert distances(comfortable - 1)[20] > comfortable - 1


@pytest.mark.parametrize("params", [{}, {"alignment_strength": 3}, {"cutoff": 4, "alignment_exponent": 0.5}])
def test_momentum_is_conserved_without_friction(params):
    mean_velocity = simulate("potential", params | {"friction": 0}, 2000, every=100).velocities.mean(axis=1)
    assert np.abs(mean_velocity - mean_velocity[0]).max() < 1e-5


def test_energy_is_conserved_without_friction_or_alignment():
    kinetic, total = energies(simulate("potential", CONSERVATIVE, 20_000, every=100))
    assert np.abs(total - total[0]).max() < 0.03 * kinetic.mean()


def test_the_error_in_energy_is_of_second_order():
    def error(time_step):
        run = Run(MODEL, Potential(**CONSERVATIVE, time_step=time_step), 1).advance(round(1 / time_step), frames=999)
        return np.ptp(energies(run)[1])

    assert error(0.05) / error(0.025) == pytest.approx(4, rel=0.1)


def test_friction_alone_is_exact():
    run = simulate("potential", {"n": 1, "friction": 0.3, "start_speed": 2}, 100)
    assert measures.mean_speed(run) == pytest.approx(2 / (1 + 0.3 * 2 * 0.05 * np.arange(101)))


def test_converges_to_the_equation_of_motion():
    """The alignment force is taken here as the rate of change of F Σ r / (r + C)^a, which is how it is derived."""
    params = {"n": 6, "start_side": 5, "body_length": 0.5, "alignment_exponent": 0.8, "friction": 0.1}
    start = Run(MODEL, Potential(**params), 1).start

    def summed(positions, weight):
        offsets = positions - positions[:, None]
        return (weight(np.linalg.norm(offsets, axis=2, keepdims=True) + np.eye(6)[..., None]) * offsets).sum(axis=1)

    def drift(positions):
        return summed(positions, lambda r: 0.2 / (r + 0.5) ** 0.8)

    def rates(_, state):
        positions, momenta = state.reshape(2, 6, 3)
        velocities = momenta + drift(positions)
        cohesion = summed(positions, lambda r: (np.exp(-0.25 * (r + 0.5)) - 2 * np.exp(-0.5 * (r + 0.5))) / r)
        return np.ravel([velocities, cohesion - 0.1 * np.linalg.norm(velocities, axis=1, keepdims=True) * velocities])

    exact = solve_ivp(rates, (0, 4), np.ravel([start[0], start[1] - drift(start[0])]), rtol=1e-9, atol=1e-9).y[:18, -1]

    def error(time_step):
        run = finished(params | {"time_step": time_step}, 4, start=start)
        return np.abs(run.by_particle(run.flock.position).ravel() - exact).max()

    assert error(0.005) < error(0.05) / 8 < 0.05 / 8


@pytest.mark.parametrize("params", [{}, {"alignment_strength": 0}, {"attraction_strength": 0.5}])
def test_results_hold_when_the_step_is_halved(params):
    def results(time_step):
        window = finished(params | {"time_step": time_step}, 500).advance(round(50 / time_step), frames=9999)
        return measures.measure(window, ["expanse", "neighbour_distance"])

    assert results(0.025) == pytest.approx(results(0.05), rel=0.05)


def test_stiff_alignment_does_not_explode():
    run = finished({"alignment_strength": 5}, 100)
    assert not run.is_unstable()
    assert measures.expanse(run.advance(0))[0] < 5


def test_an_unstable_run_warns_with_advice():
    with pytest.warns(UnstableRunWarning, match="lower time_step"):
        simulate("potential", {"time_step": 1}, 1000, keep=1)


@pytest.mark.parametrize(
    "params",
    [
        {"time_step": 1},
        {"time_step": 1, "alignment_strength": 0},
        {"time_step": 1, **CONSERVATIVE},
        {"time_step": 0.25, **CONSERVATIVE},
        {"time_step": 1000},
        {"time_step": 1e12, "start_speed": 0, "repulsion_strength": 1e12, "friction": 0},
    ],
)
@pytest.mark.parametrize("seed", range(3))
def test_too_long_a_step_is_flagged(params, seed):
    run = Run(MODEL, Potential(**params), seed)
    run.advance(4000)
    assert run.is_unstable()


def test_an_implosion_that_flings_particles_out_is_flagged():
    runs = [finished({"repulsion_decay": 1, "start_side": 5}, 60, seed) for seed in range(20)]
    scattered = [run for run in runs if measures.expanse(run.advance(0))[0] > 3]
    assert scattered
    assert all(run.is_unstable() for run in scattered)


@settings(max_examples=40)
@given(
    st.fixed_dictionaries(
        {
            "n": st.sampled_from([1, 2, 9, 50]),
            "start_speed": st.sampled_from([0, 1]),
            "attraction_strength": st.sampled_from([0, 0.25, 1]),
            "attraction_decay": st.sampled_from([0.25, 0.4, 0.5]),
            "alignment_strength": st.sampled_from([0, 0.2, 1]),
            "friction": st.sampled_from([0, 1e-4, 0.01, 1]),
            "cutoff": st.sampled_from([None, 10]),
        }
    ),
    st.sampled_from([0, 0.05, 0.1, 5, 300]),
)
def test_the_default_step_raises_no_false_alarm(params, time):
    assert not finished(params, time).is_unstable()


@pytest.mark.parametrize("name", FORCE_PARAMETERS)
def test_the_work_of_a_ramp_is_not_taken_for_heat(name):
    run = Run(MODEL, Potential(**CONSERVATIVE), 1)
    rise = getattr(run.params, name) + np.linspace(0, 0.1, 20)
    for leg in (rise, rise[::-1]):
        run.advance(1000, ramp=RampValues(name, leg))
        assert not run.is_unstable()


def test_heat_is_noticed_under_a_ramp():
    run = Run(MODEL, Potential(**CONSERVATIVE, time_step=0.25), 1)
    run.advance(4000, ramp=RampValues("repulsion_strength", np.linspace(2, 2.1, 20)))
    assert run.is_unstable()
