import math
import warnings

import numpy as np
import pytest

import flocksweep as fs
from flocksweep.engine.loop import ModelWarning
from flocksweep.models import find_model, module_of
from flocksweep.study.loading import load_config
from flocksweep.support.shipped import EXAMPLES


def test_with_everyone_nearest_alignment_is_that_of_the_noise_alone():
    run = fs.simulate(EXAMPLES / "nearest.py", {"n": 150, "k": 149, "noise": 3}, 120, keep=100)
    assert fs.measures.alignment(run).mean() == pytest.approx(math.sin(1.5) / 1.5, abs=0.015)


def test_a_free_morse_particle_reaches_its_speed():
    run = fs.simulate(EXAMPLES / "morse.py", {"n": 1}, 2000, keep=1)
    assert np.linalg.norm(run.velocities) == pytest.approx(math.sqrt(1.5 / 0.5))


def test_a_larger_group_needs_a_smaller_share_informed():
    file = str(EXAMPLES / "informed.py")

    def accuracy(**params):
        runs = (fs.simulate(file, params, 2500, keep=250, seed=seed) for seed in range(5))
        return np.mean([module_of(file).accuracy(run, find_model(file).parameters(**params)) for run in runs])

    assert accuracy(n=10, informed=0.5) > 0.95
    assert accuracy(n=200, informed=0.05) > 0.95
    assert accuracy(n=10, informed=0.1) < 0.9


def test_a_free_active_disc_spreads_as_theory_says():
    speed, turning = 2.0, 0.5
    params = {"n": 4000, "box": 200, "stiffness": 0, "speed": speed, "rotational_diffusion": turning}
    run = fs.simulate(EXAMPLES / "active_discs.py", params, 1000, every=100)
    turns = turning * run.steps[1:] * 0.01
    squares = np.square(run.unwrapped[1:] - run.positions[0]).sum(axis=2).mean(axis=1)
    np.testing.assert_allclose(squares, 2 * (speed / turning) ** 2 * (turns - 1 + np.exp(-turns)), rtol=0.04)


def test_active_discs_separate_only_if_they_keep_their_headings():
    persistent, wobbly = (
        fs.simulate(EXAMPLES / "active_discs.py", {"rotational_diffusion": rate}, 14_000, keep=1) for rate in (0.005, 2)
    )
    assert fs.measures.largest_cluster(persistent, radius=1)[0] > 0.75
    # At this density touching discs form large clusters anyway, so it is the uneven density that shows separation.
    separated, even = (np.histogram2d(*run.positions[0].T, 8)[0].std() for run in (persistent, wobbly))
    assert separated > 2 * even


@pytest.mark.parametrize(
    ("j", "k", "phase_wave", "synchrony", "speed"),
    [
        (0.1, 1, 0.01, 1, 0),
        (0.1, -1, 0.02, 0, 0),
        (1, 0, 0.98, None, 0),
        (1, -0.1, 0.99, 0, 0.01),
        (1, -0.75, 0.79, 0.03, 0.14),
    ],
)
def test_swarmalators_show_their_five_states(j, k, phase_wave, synchrony, speed):
    module = module_of(str(EXAMPLES / "swarmalators.py"))
    runs = [fs.simulate(module.MODEL, {"J": j, "K": k}, 2000, seed=seed) for seed in range(5)]
    assert np.median([module.phase_wave(run[-200:], None) for run in runs]) == pytest.approx(phase_wave, abs=0.1)
    assert np.median([fs.measures.mean_speed(run[-200:]) for run in runs]) == pytest.approx(speed, rel=0.25, abs=0.01)
    for run in runs:
        expected = module.synchrony(run[:1], None) if synchrony is None else synchrony  # None: as at the start
        assert module.synchrony(run[-200:], None) == pytest.approx(expected, abs=0.04)


def test_counterflow_forms_lanes_within_its_corridor():
    module = module_of(str(EXAMPLES / "counterflow.py"))
    runs = [fs.simulate(module.MODEL, {}, 30_000, every=1000, seed=seed) for seed in range(3)]
    assert np.mean([module.lane_order(run[:1], None) for run in runs]) < 0.25
    assert np.mean([module.lane_order(run, None) for run in runs]) > 0.8
    assert all(run.walls.contains(run.positions).all() for run in runs)


@pytest.mark.parametrize("name", ["active_discs", "swarmalators", "counterflow", "animals"])
def test_an_example_s_study_loads_without_a_warning(name):
    with warnings.catch_warnings(action="error", category=ModelWarning):
        (study,) = load_config([EXAMPLES / f"{name}.yaml"]).studies.values()
    assert study.dynamics.name == name


def test_lone_animals_vary_their_speed_and_turn_as_their_parameters_say():
    alone = {"box": 1000, "start_side": 25, "attraction": 0, "alignment_weight": 0, "repulsion": 0}
    run = fs.simulate(EXAMPLES / "animals.py", alone | {"speed_memory": 4, "turn_memory": 8}, 600, keep=500)
    haste = np.log(np.linalg.norm(run.velocities, axis=2) / 0.1)
    turns = np.diff(np.unwrap(np.arctan2(run.velocities[..., 1], run.velocities[..., 0]), axis=0), axis=0)
    for values, spread, memory in (haste, 0.4, 4), (turns, 0.05, 8):
        assert np.sqrt(np.mean(values**2)) == pytest.approx(spread, rel=0.06)
        assert np.mean(values[memory:] * values[:-memory]) / np.mean(values**2) == pytest.approx(1 / math.e, abs=0.05)


def test_animals_keep_away_from_each_other_and_from_the_wall():
    def distances(**params):
        run = fs.simulate(EXAMPLES / "animals.py", params, 1000, keep=50, every=10)
        return fs.measures.neighbour_distance(run).mean(), 12.5 - np.linalg.norm(run.positions - 12.5, axis=2).max()

    apart, off_the_wall = distances(wall_avoidance=1)
    assert distances(wall_avoidance=1, repulsion=0)[0] < 0.7 * apart
    assert distances(wall_avoidance=0)[1] < 0.05 < 0.3 < off_the_wall
