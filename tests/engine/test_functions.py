import numba
import numpy as np
import pytest

from flocksweep.engine.functions import cos_sin, exp, log
from flocksweep.engine.lanes import WIDTH, lane_numbers, load, single, store, total


@numba.njit
def all_of(x, results):
    for first in range(0, len(x), WIDTH):
        lanes = load(x, first)
        cos, sin = cos_sin(lanes)
        store(results[0], first, log(abs(lanes)), WIDTH)
        store(results[1], first, exp(lanes), WIDTH)
        store(results[2], first, cos, WIDTH)
        store(results[3], first, sin, WIDTH)


@pytest.fixture(scope="module")
def computed():
    x = np.concatenate([np.linspace(-50, 50, 80_000), np.geomspace(2.0**-32, 1, 8000)]).astype(np.float32)
    results = np.empty((4, len(x)), np.float32)
    all_of(x, results)
    return x.astype(float), *results


def test_log_and_exp_are_good_to_single_precision(computed):
    x, logs, exps, _, _ = computed
    np.testing.assert_allclose(logs, np.log(abs(x)), rtol=4e-7)
    assert np.all(abs(exps / np.exp(x) - 1) < 4e-7 + 1e-7 * abs(x))


def test_cos_and_sin_are_good_to_single_precision(computed):
    x, _, _, cos, sin = computed
    np.testing.assert_allclose(cos, np.cos(2 * np.pi * x), atol=1e-6)
    np.testing.assert_allclose(sin, np.sin(2 * np.pi * x), atol=1e-6)


def test_a_partial_store_leaves_the_rest_alone():
    @numba.njit
    def write_three(row):
        store(row, 1, total(single(lane_numbers())), 3)

    row = np.zeros(10, np.float32)
    write_three(row)
    assert row.tolist() == [0, 28, 28, 28, 0, 0, 0, 0, 0, 0]
