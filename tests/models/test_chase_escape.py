import math
from functools import cache

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flocksweep import InputError, measures, simulate
from flocksweep.engine.run import Run
from flocksweep.models.chase_escape import MODEL, ChaseEscape, agents, steering
from flocksweep.models.chase_escape.step import relaxed
from tests.models.twins import assert_follows_twin
from tests.reference import chase_escape as twin
from tests.reference.random_numbers import uniforms

ROOT_HALF = math.sqrt(0.5)
CRAMPED = {"chasers": 4, "escapers": 3, "arena_radius": 40, "zigzag_distance": 10, "sensing_range": 30}


@cache
def callable_from_python(term):
    return numba.njit(lambda *arguments: term(*arguments))


def value_of(term, *arguments):
    return callable_from_python(term)(*arguments)


def record(**params):
    return ChaseEscape(**params).as_record()[0]


def as_pairs(vectors):
    return np.array([[complex(vector).real, complex(vector).imag] for vector in vectors])


def hunt(chasers, escapers, velocities=None, key=1, **params):
    """A run from these positions, which are complex numbers like the velocities."""
    positions = as_pairs([*chasers, *escapers])
    start = positions, as_pairs(velocities or [0] * len(positions))
    return Run(MODEL, ChaseEscape(chasers=len(chasers), escapers=len(escapers), **params), key, start=start)


def in_hunt(term, run, *arguments):
    return value_of(term, run.flock, run.params.as_record()[0], *arguments)


def measured(run):
    return {name: own(run, None) for name, own in MODEL.own_measures.items()}


# Each term, against an answer worked by hand


@pytest.mark.parametrize(("radius", "strength"), [(100, 0), (150, 0), (150 + 5 / 3, 0.25), (152.5, 0.5), (170, 1)])
def test_wall(radius, strength):
    assert value_of(steering.wall_term, record(), radius * 1j, 2 + 1j, 6.0) == pytest.approx(-strength * (2 + 7j))


@numba.njit
def collision_of_the_first_chaser(flock, p):
    return steering.collision_term(flock, p, 0, agents.chasers(p), p.chaser_speed)


def test_collision_weighs_overlaps_within_a_kind():
    run = hunt([0, 0.7, -0.6j, -1.5], [0.1j])  # overlaps of 0.3 and 0.4
    assert collision_of_the_first_chaser(run.flock, record(chasers=4)) == pytest.approx(6 * (-0.6 + 0.8j))


@pytest.mark.parametrize(
    ("prey_velocity", "speed", "horizon", "aim"),
    [
        (3j, 5, 3, 8 + 6j),  # they meet after 2 s, on a 6-8-10 triangle
        (3j, 5, 1, 8 + 3j),
        (3j, 5, 0, 8),
        (8 + 0j, 6, 3, 32),  # out of reach
        (8j, 6, 3, 8 + 24j),
        (-6 + 0j, 2, 3, 2),  # the earlier of two meetings
        (-4 + 0j, 4, 3, 4),  # equal speeds
        (3j, 0, 3, 8 + 9j),  # a chaser at rest
    ],
)
def test_prediction(prey_velocity, speed, horizon, aim):
    found = value_of(steering.predicted, record(prediction_time=horizon), 8 + 0j, prey_velocity, float(speed))
    assert found == pytest.approx(aim)


def test_chase_friction_falls_with_the_squared_distance():
    found = value_of(steering.chase_term, record(prediction_time=0), 2 + 0j, 5j, 2j)  # 1 + 3j / 2²
    assert found == pytest.approx(6 * (0.8 + 0.6j))


def test_chase_aims_at_the_predicted_point():
    assert value_of(steering.chase_term, record(chase_friction=0), 8 + 0j, 3j, 5 + 0j) == pytest.approx(4.8 + 3.6j)


def test_repulsion_acts_only_within_its_range():
    run = hunt([0, 7, -6j, -11], [50], repulsion_range=10)  # pushes of 3 and 4
    assert in_hunt(steering.repulsion_term, run, 0) == pytest.approx(3 * (-0.6 + 0.8j))


def test_repulsion_matches_velocities():
    run = hunt([0, 2], [50], [-2j, 4j, 0], repulsion_range=6, pack_friction=2)  # -4 + 2 · 6j / 2²
    assert in_hunt(steering.repulsion_term, run, 0) == pytest.approx(3 * (-0.8 + 0.6j))


def test_a_chaser_sums_its_terms_and_picks_the_nearest_free_prey():
    run = hunt([0, 10], [30j, -20j, -40])
    assert in_hunt(steering.chaser_preference, run, 0) == pytest.approx(6 * (-3 - 6j) / math.sqrt(45))
    run.flock.memory[agents.CAUGHT, 2:4] = 1
    assert in_hunt(steering.chaser_preference, run, 0) == pytest.approx(-6)
    assert in_hunt(steering.chaser_preference, run, 1) == pytest.approx(-3)  # opposed terms leave less than top speed


def test_escape_weighs_near_chasers_most_and_ignores_the_unsensed():
    run = hunt([30, 40j, -121], [0])  # -1/30 - 1j/40
    assert in_hunt(steering.escape_term, run, 3) == pytest.approx(8 * (-0.8 - 0.6j))


def test_escape_matches_velocities():
    run = hunt([4], [0], [1j, -0.5j], escape_friction=2)  # (-4 + 2 · 1.5j) / 4²
    assert in_hunt(steering.escape_term, run, 1) == pytest.approx(8 * (-0.8 + 0.6j))


@pytest.mark.parametrize(("distance", "panic"), [(0, 1), (60, 0.64872127 / 1.71828183), (120, 0), (500, 0)])
def test_panic(distance, panic):
    assert value_of(steering.panic, record(), float(distance)) == pytest.approx(panic)


@pytest.mark.parametrize(("radius", "danger", "speed"), [(0, 25, 8), (0, 25.5, 0), (109, 5, 8), (111, 5, 0)])
def test_a_zigzag_needs_panic_and_room(radius, danger, speed):
    """Panic is 0.7 at a distance of 120 (1 - ln(1 + 0.7 (e - 1))) = 25.2."""
    assert abs(in_hunt(steering.zigzag_term, hunt([-50], [radius]), 1, float(danger))) == pytest.approx(speed)


def test_a_leg_keeps_its_random_direction_for_its_random_time():
    run = hunt([-50], [0], key=7, time_step=0.5)
    turn, share = uniforms(7, 0, 2)[0][1, :2]
    steps = math.ceil((5 + share * 13.75) / 0.5)  # from 40 / 8 to 150 / 8 seconds
    terms = [in_hunt(steering.zigzag_term, run, 1, danger) for danger in [5.0] + [100.0] * steps]
    assert terms == pytest.approx([8 * np.exp(2j * np.pi * turn)] * steps + [0])


def test_the_wall_cuts_a_leg_short():
    run = hunt([-50], [0])
    assert in_hunt(steering.zigzag_term, run, 1, 5.0) != 0
    run.flock.position[0][1] = 111
    assert in_hunt(steering.zigzag_term, run, 1, 5.0) == 0


@pytest.mark.parametrize(("radius", "closeness"), [(0, 0), (100, 0), (120, 0.5), (140 - 40 / 3, 0.75), (145, 1)])
def test_closeness_to_the_wall(radius, closeness):
    assert value_of(steering.wall_closeness, record(), radius * 1j) == pytest.approx(closeness)


def test_the_projection_removes_a_share_of_the_radial_part():
    assert value_of(steering.along_wall, 140j, 3 + 4j, 0.75) == pytest.approx(3 + 1j)


@pytest.mark.parametrize(
    ("chasers", "slip"),
    [
        ([124 + 13.1j, 124 - 13.1j], -8),  # 16 / 8 < (13.1 - 1) / 6
        ([124 + 12.9j, 124 - 12.9j], 0),
        ([140 + 30j, 110, 0], 8 * ROOT_HALF * (-1 + 1j)),  # 21.2 / 8 < (21.2 - 1) / 6
        ([130, 135 + 40j], 0),  # it would pass the nearer, but not the farther
        ([145 + 20j, 145 - 20j], 0),  # the gap leads out
        ([100 + 120j, 100 - 120j], 0),  # unsensed
        ([124 + 20j], 0),
    ],
)
def test_slip(chasers, slip):
    assert in_hunt(steering.slip_term, hunt(chasers, [140]), 140 + 0j, 0) == pytest.approx(slip)


@pytest.mark.parametrize(
    ("chasers", "escaper", "preferred"),
    [
        ([-50], 0, 8),
        ([-130], 0, 0),  # nothing to flee from
        ([135 - 5j], 145, 8j),  # slides along the wall at top speed
        ([149 - 4j], 145, 8j),  # and does not leave it, but for a slip
        ([130 + 20j, 130 - 20j], 145, -8),
        ([155 - 10j], 155, 8 * ROOT_HALF * (-1 + 1j)),  # the wall's push outlives the projection
    ],
)
def test_an_escaper_sums_its_terms(chasers, escaper, preferred):
    assert in_hunt(steering.escaper_preference, hunt(chasers, [escaper]), len(chasers)) == pytest.approx(preferred)


def test_velocity_relaxes_within_the_top_acceleration():
    assert value_of(relaxed, record(), 2 + 0j, 2 + 1j) == pytest.approx(2 + 0.09516258j)  # 1 - exp(-0.05 / 0.5)
    assert value_of(relaxed, record(), 8 + 0j, -8 + 0j) == pytest.approx(7.7)
    assert value_of(relaxed, record(time_step=100), 2 + 0j, 1j) == pytest.approx(1j)


@pytest.mark.parametrize(
    ("offset", "velocity", "time"), [(10 + 3j, -2, 3), (10 + 6j, -2, math.inf), (10, 2, math.inf), (4, 2, 0)]
)
def test_time_to_come_within_five(offset, velocity, time):
    assert value_of(agents.time_to_reach, complex(offset), complex(velocity), 5.0, 0.0) == pytest.approx(time)


# Whole runs


def any_parameters():
    choices = {
        "chasers": [1, 2, 5],
        "escapers": [1, 4],
        "chaser_speed": [6, 11],
        "escaper_speed": [3, 8],
        "acceleration": [6, 50],
        "relaxation_time": [0.1, 0.5],
        "arena_radius": [15, 40, 150],
        "wall_width": [1, 5],
        "capture_distance": [1, 4],
        "prediction_time": [0, 3],
        "chaser_repulsion": [0, 0.5, 1.5],
        "repulsion_range": [15, 300],
        "sensing_range": [12, 120],
        "panic_threshold": [0, 0.7, 1],
        "zigzag_distance": [4, 40],
        "chase_friction": [0, 5],
        "pack_friction": [0, 50],
        "escape_friction": [0, 1],
        "time_step": [0.05, 0.3],
    }
    return st.fixed_dictionaries({name: st.sampled_from(values) for name, values in choices.items()})


@given(params=any_parameters(), seed=st.integers(0, 2**62))
def test_the_first_step_follows_the_twin_without_memory(params, seed):
    assert_follows_twin("chase_escape", params, seed, steps=1, tolerance=1e-9)


@settings(max_examples=40)
@given(params=any_parameters(), seed=st.integers(0, 2**62))
def test_a_whole_hunt_follows_the_twin(params, seed):
    run, memory = Run(MODEL, ChaseEscape(**params), seed), twin.Memory()
    path = run.advance(60, frames=61)
    for step in range(60):
        state = path.positions[step], path.velocities[step]
        expected = twin.step(run.params, *state, uniforms(seed, step, run.params.n), memory)
        np.testing.assert_allclose((path.positions[step + 1], path.velocities[step + 1]), expected, atol=1e-6)
    ends = MODEL.outcomes(run)
    caught = {run.params.chasers + each: ends["time"][each] for each in np.flatnonzero(ends["caught"])}
    assert caught == pytest.approx(memory.caught_at)


@given(params=any_parameters(), seed=st.integers(0, 2**62))
def test_nobody_exceeds_the_top_speed_or_acceleration(params, seed):
    path = Run(MODEL, ChaseEscape(**params), seed).advance(1000, frames=1001)
    speeds = np.linalg.norm(path.velocities, axis=2)
    assert (speeds <= np.array([params[f"{role}_speed"] for role in path.roles]) + 1e-9).all()
    changes = np.linalg.norm(np.diff(path.velocities, axis=0), axis=2)[speeds[1:] > 0]  # a capture stops one dead
    assert (changes <= params["acceleration"] * params["time_step"] + 1e-9).all()


@pytest.mark.parametrize("name", ChaseEscape.model_fields)
def test_every_parameter_changes_the_trajectory(name):
    usual = ChaseEscape(**CRAMPED, repulsion_range=50)
    value = getattr(usual, name)
    changed = usual.model_copy(update={name: value + 1 if isinstance(value, int) else value * 0.8})
    spots = np.random.default_rng(1).uniform(-20, 20, (8, 2))

    def first_chaser(params):  # from one key and one start, which would otherwise differ with the parameters
        start = spots[: params.n], np.zeros((params.n, 2))
        return Run(MODEL, params, 1, start=start).advance(600, frames=601).positions[:, 0]

    assert np.abs(first_chaser(changed) - first_chaser(usual)).max() > 1e-6


@pytest.mark.parametrize(
    ("chasers", "escapers"),
    [([5], [5]), ([0, 0], [0, 0]), ([5, 5], [30, 30]), ([0], [0, 60]), ([0], [60]), ([-20, 20], [0]), ([0], [1e-160])],
    ids=["on its prey", "all at the centre", "in pairs", "on one of two", "lone", "cancelling", "all but on its prey"],
)
def test_degenerate_starts_give_no_nan(chasers, escapers):
    run = hunt(chasers, escapers)
    path = run.advance(400, frames=401)
    assert np.isfinite([path.positions, path.velocities]).all()
    assert np.isfinite([*measures.alignment(path), *measured(run).values()]).all()


def test_a_fast_pass_cannot_jump_over_the_capture_distance():
    coasting = {"time_step": 1, "acceleration": 1e-12, "chaser_speed": 100}
    hit, miss = (hunt([-50 + 1j * aside], [0], [100, 0], **coasting) for aside in (0.6, 1.01))
    hit.advance(1), miss.advance(1)
    assert MODEL.outcomes(hit)["time"] == pytest.approx([0.492])  # 0.8 short of abreast
    assert not MODEL.outcomes(miss)["caught"].any()


def test_the_caught_stay_put_and_at_the_end_so_does_everyone():
    run = hunt([0], [10, 60], escaper_speed=2)
    path = run.advance(2000, frames=2001)
    first, last = np.ceil(MODEL.outcomes(run)["time"] / 0.05).astype(int)
    assert 0 < first < last < 2000
    assert (path.positions[first:, 1] == path.positions[first, 1]).all()
    assert path.velocities[first:last, 0].any(axis=1).all()
    assert (path.positions[last:] == path.positions[last]).all()
    assert not path.velocities[last:].any()


def test_an_escaper_alive_at_the_limit_is_censored():
    run = hunt([0, -5], [0.5, 100])
    run.advance(60), run.advance(40)
    found = {name: values.tolist() for name, values in MODEL.outcomes(run).items()}
    assert found == {"escaper": [0, 1], "caught": [True, False], "censored": [False, True], "time": [0, 5]}
    assert measured(run) == pytest.approx({"capture_rate": 0.5, "duration": 5, "effectiveness": 1 / (2 * 5)})


def test_effectiveness_stops_counting_time_at_the_last_capture():
    run = hunt([-13, -50], [0], [6, 0, 0], acceleration=1e-12)
    run.advance(1000)
    assert measured(run) == pytest.approx({"capture_rate": 1, "duration": 2, "effectiveness": 1 / (2 * 2)})


def test_a_slip_carries_the_escaper_clear_of_the_wall():
    path = hunt([138 + 25j, 138 - 26j], [145]).advance(120, frames=121)
    assert np.linalg.norm(path.positions[-1, 2]) < 120


def test_the_wall_holds_everyone_for_a_whole_hunt():
    for replicate in range(10):
        path = simulate("chase_escape", {"chasers": 2}, 12_000, replicate=replicate, every=10)
        assert np.linalg.norm(path.positions, axis=2).max() < 155


def test_three_chasers_need_their_repulsion():
    """A separate implementation caught in 20 of 20 runs with it, and in 4 of 20 without."""

    def captures(repulsion):
        runs = [Run(MODEL, ChaseEscape(chaser_repulsion=repulsion), key) for key in range(100)]
        for run in runs:
            run.advance(12_000)
        return sum(measured(run)["capture_rate"] for run in runs)

    assert captures(0.5) >= 84  # the ends of Wilson's 95% intervals about those two counts
    assert 8 <= captures(0) <= 42


def test_a_trajectory_carries_roles_arena_and_time():
    path = simulate("chase_escape", {"chasers": 2, "arena_radius": 80}, 10, every=2)
    assert (path.roles, path.arena, path.box, path.interval) == (("chaser", "chaser", "escaper"), 80, None, 0.1)
    assert np.linalg.norm(path.positions[0], axis=1).max() < 80


@pytest.mark.parametrize(
    ("params", "complaint"),
    [({"chasers": 0}, "chasers"), ({"panic_threshold": 2}, "panic_threshold"), ({"C_inter": 1}, "chaser_repulsion")],
)
def test_bad_parameters_are_named(params, complaint):
    with pytest.raises(InputError, match=complaint):
        simulate("chase_escape", params, 1)
