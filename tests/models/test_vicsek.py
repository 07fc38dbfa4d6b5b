import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from flocksweep import measures, simulate
from tests.models.twins import assert_follows_twin

MODEL = "vicsek"


def one_step(params, positions, headings):
    start = np.array(positions, float), np.array(headings, float)
    return simulate(MODEL, {"n": len(positions), "dimensions": len(positions[0])} | params, 1, start=start)


def kicked_from_the_x_axis(dimensions, **params):
    """The headings of 20,000 aligned particles after one step's noise."""
    positions = np.random.default_rng(1).random((20_000, dimensions)) * 100
    return one_step({"box": 100} | params, positions, np.tile(np.eye(dimensions)[0], (20_000, 1))).headings[1]


def is_uniform(values, low, high):
    return stats.kstest(values, stats.uniform(low, high - low).cdf).pvalue > 0.001


def steady_alignment(params, steps, replicates):
    runs = (simulate(MODEL, params, steps, replicate=each, keep=steps // 2) for each in range(replicates))
    return np.array([measures.alignment(run).mean() for run in runs])


@given(
    params=st.fixed_dictionaries(
        {
            "dimensions": st.sampled_from([2, 3]),
            "n": st.integers(1, 40),
            "box": st.sampled_from([1.5, 3.1, 10]),
            "radius": st.sampled_from([0.3, 1, 5]),
            "speed": st.sampled_from([0, 0.03, 2]),
            "noise": st.sampled_from([0, 0.5, 4, 7]),
            "noise_form": st.sampled_from(["angular", "vector"]),
        }
    ),
    seed=st.integers(0, 2**62),
    cell_list=st.booleans(),
)
def test_follows_its_twin(params, seed, cell_list):
    assert_follows_twin(MODEL, params, seed, cell_list=cell_list)


def test_the_mean_includes_oneself_and_reaches_across_the_edge():
    run = one_step({"noise": 0}, [[0.1, 1], [4.9, 1], [2.5, 1]], [[1, 0], [0, 1], [-1, 0]])
    np.testing.assert_allclose(run.headings[1], [[0.5**0.5] * 2, [0.5**0.5] * 2, [-1, 0]], atol=1e-6)


def test_particles_move_along_their_old_heading():
    run = one_step({"noise": 0, "speed": 0.25}, [[1, 1], [1.5, 1]], [[1, 0], [0, 1]])
    np.testing.assert_allclose(run.positions[1], [[1.25, 1], [1.5, 1.25]])


def test_cancelling_headings_are_kept():
    run = one_step({"noise": 0}, [[1, 1], [1.5, 1]], [[1, 0], [-1, 0]])
    np.testing.assert_allclose(run.headings[1], [[1, 0], [-1, 0]], atol=1e-6)


@pytest.mark.parametrize("noise", [0.5, 4])
def test_the_turn_is_uniform_in_2d(noise):
    x, y = kicked_from_the_x_axis(2, noise=noise).T
    assert is_uniform(np.arctan2(y, x), -noise / 2, noise / 2)


@pytest.mark.parametrize(("noise", "lowest"), [(0.5, np.cos(0.25)), (4, np.cos(2)), (9, -1)])
def test_the_turn_is_uniform_in_the_cone_in_3d(noise, lowest):
    x, y, z = kicked_from_the_x_axis(3, noise=noise).T
    assert is_uniform(x, lowest, 1)  # equal heights of a sphere have equal areas
    assert is_uniform(np.arctan2(z, y), -np.pi, np.pi)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_noise_vector_turns_by_at_most_its_arcsine(dimensions):
    along = kicked_from_the_x_axis(dimensions, noise=0.6, noise_form="vector")[:, 0]
    assert along.min() == pytest.approx(0.8, abs=1e-4)


@pytest.mark.parametrize("noise", [1, 3, 5])
@pytest.mark.parametrize(
    ("dimensions", "limit"),
    [(2, lambda noise: np.sin(noise / 2) / (noise / 2)), (3, lambda noise: np.cos(noise / 4) ** 2)],
)
def test_with_everyone_in_range_alignment_is_the_mean_cosine_of_the_turn(dimensions, limit, noise):
    params = {"dimensions": dimensions, "n": 2000, "box": 1, "noise": noise}
    assert steady_alignment(params, 60, 1)[0] == pytest.approx(limit(noise), abs=0.01)


@pytest.mark.parametrize(("noise", "expected"), [(1, 0.95), (2, 0.82), (3, 0.62), (4, 0.35), (5, 0.13)])
def test_agrees_with_a_separate_implementation(noise, expected):
    assert steady_alignment({"n": 100, "box": 5, "noise": noise}, 4000, 4).mean() == pytest.approx(expected, abs=0.02)


def pyvicsek_alignment(params, steps, seed):
    vicsek = pytest.importorskip("vicsek")
    particles = vicsek.initialize_random_particles(params["n"], params["box"], 0.03, params["dimensions"], seed=seed)
    theirs = vicsek.Vicsek(params["box"], particles, 1.0, 0.03, params["noise"], seed=seed + 1000)
    history = []
    for _ in range(steps):
        theirs.step()
        history.append(theirs.order_parameter())
    return np.mean(history[steps // 2 :])


@pytest.mark.parametrize("noise", [0.5, 1.2])
@pytest.mark.parametrize(("dimensions", "box"), [(2, 4), (3, 3)])
def test_the_vector_form_agrees_with_pyvicsek(dimensions, box, noise):
    params = {"dimensions": dimensions, "n": 64, "box": box, "noise": noise, "noise_form": "vector"}
    theirs = np.array([pyvicsek_alignment(params, 400, seed) for seed in range(8)])
    ours = steady_alignment(params, 400, 40)
    error = np.hypot(stats.sem(ours), stats.sem(theirs))
    assert error < 0.015, "too noisy a comparison to tell anything"
    assert abs(ours.mean() - theirs.mean()) < 3.5 * error


def test_a_long_box_has_dense_bands_across_the_direction_of_travel():
    params = {"n": 4096, "box": 128, "box_y": 32, "speed": 0.5, "noise": 2}
    run = simulate("vicsek", params, 2500, keep=200, start="ordered")
    assert np.linalg.norm(run.headings.mean(axis=1), axis=1).mean() == pytest.approx(0.62, abs=0.05)
    along, across = (np.histogram(run.positions[-1, :, axis], 32, (0, run.box[axis]))[0] / 128 for axis in (0, 1))
    is_dense = along > 1.5
    assert 1 <= np.count_nonzero(is_dense & ~np.roll(is_dense, 1)) <= 4
    assert along.std() > 2 * across.std()
