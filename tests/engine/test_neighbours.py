"""Cell lists against all pairs, and threads against one."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flocksweep import simulate
from flocksweep.trajectory import nearest_image
from tests.models.twins import assert_follows_twin

BOXED = [("vicsek", {}), ("local_attraction", {"blind_angle": 2}), ("local_attraction", {"update": "sequential"})]
LARGE = [
    ("vicsek", {"n": 3000, "box": 27}),
    ("vicsek", {"n": 3000, "box": 9, "dimensions": 3, "noise_form": "vector"}),
    ("local_attraction", {"n": 2000, "box": 150, "heading_noise": 0.2, "alignment_weight": 0.1}),
    ("local_attraction", {"n": 2000, "dimensions": 3, "start_side": 40, "centre_pull": 0.1, "speed_noise": 0.5}),
    ("local_attraction", {"n": 1000, "box": None, "start_side": 300, "radius": 9}),
    ("couzin", {"n": 1500, "start_side": 120}),
    ("potential", {"n": 1500, "start_side": 40, "cutoff": 6}),
]


def assert_cells_match_all_pairs(model, params, **options):
    """One step. Sums in another order round differently, which shows where they nearly cancel."""
    cells, pairs = (simulate(model, params, 1, cell_list=choice, **options) for choice in (True, False))
    np.testing.assert_allclose(cells.headings, pairs.headings, atol=1e-3)
    np.testing.assert_allclose(nearest_image(cells.positions - pairs.positions, cells.box), 0, atol=1e-3)


@pytest.mark.parametrize(("model", "params"), LARGE)
def test_large_systems(model, params):
    assert_cells_match_all_pairs(model, params)


@given(st.sampled_from(BOXED), st.sampled_from([2, 3]), st.integers(1, 600), st.floats(0.7, 40), st.integers(0, 99))
def test_any_number_of_cells(case, dimensions, n, cells, seed):
    model, params = case
    assert_cells_match_all_pairs(
        model, params | {"dimensions": dimensions, "n": n, "box": cells, "radius": 1}, seed=seed
    )


@pytest.mark.parametrize(("model", "params"), [*BOXED[:2]])
@pytest.mark.parametrize("radius", [5, 7, 20, 10 / 3, 2.5])
def test_radii_near_the_box_s_size_follow_the_twin(model, params, radius):
    assert_follows_twin(model, params | {"n": 250, "box": 10, "radius": radius}, seed=1, steps=1)


@pytest.mark.parametrize(("model", "params"), BOXED)
@pytest.mark.parametrize("corner", [0.0, -1e-17, 99.6])
def test_everyone_in_one_cell_or_across_a_corner(model, params, corner):
    random = np.random.default_rng(0)
    positions, headings = corner + 0.8 * random.random((300, 2)), random.normal(size=(300, 2))
    positions[0] = corner
    params = params | {"n": 300, "box": 100, "radius": 1}
    assert_cells_match_all_pairs(model, params, start=(positions, headings))
    run = simulate(model, params, 5, start=(positions, headings))
    assert 0 <= run.positions.min() <= run.positions.max() < 100


def test_a_step_to_just_below_zero_stays_in_the_box():
    run = simulate("vicsek", {"n": 1, "speed": 1e-17, "noise": 0}, 3, start=([[0, 1]], [[-1, 0]]), cell_list=True)
    assert 0 <= run.positions.min() <= run.positions.max() < run.box


@pytest.mark.parametrize(("model", "params"), LARGE)
def test_the_number_of_threads_changes_nothing(model, params):
    one, two, five = (simulate(model, params, 12, every=4, threads=threads).positions for threads in (1, 2, 5))
    np.testing.assert_array_equal(one, two)
    np.testing.assert_array_equal(one, five)


def test_a_million_particles():
    run = simulate("vicsek", {"n": 1_000_000, "box": 500, "noise": 0}, 1)
    sample = np.arange(0, 1_000_000, 100_000)
    for particle in sample:
        near = np.linalg.norm(nearest_image(run.positions[0] - run.positions[0, particle], 500), axis=1) < 1
        summed = run.headings[0, near].sum(axis=0)
        assert run.headings[1, particle] == pytest.approx(summed / np.linalg.norm(summed), abs=1e-4)
