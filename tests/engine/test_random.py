"""Each statistical test has a fixed key, and rejects at one in ten thousand."""

from itertools import permutations

import numba
import numpy as np
import pytest
from scipy import stats

from flocksweep.engine.flock import new_flock
from flocksweep.engine.lanes import WIDTH, load, store
from flocksweep.engine.random import direction_like, normals, shuffle, uniforms
from tests.reference import random_numbers

LEVEL = 1e-4
N = 4_000_000


def flock_of(n, key, step=0):
    flock = new_flock(np.zeros((n, 3)), np.zeros((n, 3)), None, key=key, memory_rows=0, most_cells=1)
    flock.info["step"] = step
    return flock


@numba.njit
def fill(flock, draw, rows):
    for first in range(0, flock.info.n, WIDTH):
        a, b, c, d = uniforms(flock, load(flock.ids, first), draw)
        x, y = normals(a, b)
        for row, values in enumerate((a, b, c, d, x, y)):
            store(rows[row], first, values, WIDTH)
        store(flock.velocity, first, direction_like(load(flock.velocity, first), c, d), WIDTH)


def drawn(n, key=1, step=0, draw=0):
    """Four rows of uniforms, two of normals and three of directions."""
    flock, rows = flock_of(n, key, step), np.empty((6, n), np.float32)
    fill(flock, draw, rows)
    return np.vstack([rows, np.array(flock.velocity)[:, :n]])


@pytest.fixture(scope="module")
def sample():
    return drawn(N)


@pytest.mark.parametrize(
    ("counters", "key", "words"),
    [
        ((0, 0, 0, 0), 0, (0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8)),
        ((2**32 - 1,) * 4, 2**64 - 1, (0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD)),
    ],
)
def test_the_twin_gives_philox_s_known_answers(counters, key, words):
    assert tuple(random_numbers.philox(counters, key)) == words


@pytest.mark.parametrize(("key", "step", "draw"), [(0, 0, 0), (2**63 - 1, 2**32 + 5, 1), (12345678901234, 77, 3)])
def test_the_engine_draws_what_the_twin_draws(key, step, draw):
    np.testing.assert_array_equal(drawn(64, key, step, draw)[:4].T, random_numbers.uniforms(key, step, 64)[draw])


def test_uniforms_are_uniform(sample):
    assert 0 < sample[:4].min() <= sample[:4].max() <= 1
    for row in sample[:4]:
        assert stats.chisquare(np.histogram(row, 1000, (0, 1))[0]).pvalue > LEVEL


def test_normals_are_normal_far_into_the_tails(sample):
    values = sample[4:6].ravel()
    edges = np.concatenate([[-np.inf], np.linspace(-4.5, 4.5, 91), [np.inf]])
    expected = np.diff(stats.norm.cdf(edges)) * len(values)
    assert stats.chisquare(np.histogram(values, edges)[0], expected).pvalue > LEVEL
    for beyond in (3, 4, 4.5):
        assert stats.binomtest(int((abs(values) > beyond).sum()), len(values), 2 * stats.norm.sf(beyond)).pvalue > LEVEL


def test_directions_are_isotropic_unit_vectors(sample):
    np.testing.assert_allclose(np.linalg.norm(sample[6:], axis=0), 1, atol=1e-6)
    for axis in sample[6:]:  # on a sphere, each coordinate is uniform
        assert stats.chisquare(np.histogram(axis, 200, (-1, 1))[0]).pvalue > LEVEL


def assert_independent(first, second):
    assert stats.chisquare(np.histogram2d(first, second, 30, [(0, 1)] * 2)[0].ravel()).pvalue > LEVEL


@pytest.mark.parametrize("change", [{"key": 2}, {"step": 1}, {"draw": 1}, {"step": 2**32}])
def test_neighbouring_streams_are_independent(change):
    assert_independent(drawn(400_000)[0], drawn(400_000, **change)[0])


def test_draws_are_independent_within_and_between_particles(sample):
    part = sample[:, :400_000]
    assert_independent(part[0], part[1])
    assert_independent(part[2], part[3])
    assert_independent(*stats.norm.cdf(part[4:6]))
    for lag in (1, WIDTH):
        assert_independent(part[0, lag:], part[0, :-lag])


def test_every_update_order_is_equally_likely():
    @numba.njit
    def orders(flock, found):
        for step in range(len(found)):
            flock.info.step = step
            shuffle(flock)
            for turn in range(4):
                found[step, turn] = flock.order[turn]

    found = np.empty((48_000, 4), int)
    orders(flock_of(4, key=3), found)
    kinds, counts = np.unique(found, axis=0, return_counts=True)
    assert list(map(tuple, kinds)) == list(permutations(range(4)))
    assert stats.chisquare(counts).pvalue > LEVEL
