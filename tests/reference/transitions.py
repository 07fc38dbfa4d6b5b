"""Transitions with exact answers: the 2D Ising model as a custom model, and made-up runs that scale exactly."""

import math

import numba
import numpy as np

import flocksweep as fs
from flocksweep.analysis.scaling import QUANTITIES, finite_size_scaling, pooled_curve

# Onsager's values.
ISING = {"critical_value": 2 / math.log(1 + math.sqrt(2)), "gamma_over_nu": 7 / 4, "beta_over_nu": 1 / 8}


@numba.njit
def _flip_clusters(spins, temperature, seed):
    """Ten moves of Wolff's algorithm on a periodic square lattice."""
    np.random.seed(seed)  # noqa: NPY002  (numba's own generator)
    side = round(math.sqrt(len(spins)))
    joins = 1 - math.exp(-2 / temperature)
    stack = np.empty(len(spins), np.int64)
    for _ in range(10):
        stack[0] = np.random.randint(len(spins))  # noqa: NPY002
        old = spins[stack[0]]
        spins[stack[0]] = -old
        waiting = 1
        while waiting:
            waiting -= 1
            row, column = divmod(stack[waiting], side)
            for down, right in ((0, 1), (0, -1), (1, 0), (-1, 0)):
                other = (row + down) % side * side + (column + right) % side
                if spins[other] == old and np.random.random() < joins:  # noqa: NPY002
                    spins[other] = -old
                    stack[waiting] = other
                    waiting += 1


def _sites(n):
    return np.column_stack(np.divmod(np.arange(n), math.isqrt(n))).astype(float)


def _step(flock, p, rng):
    _flip_clusters(flock.velocities[:, 0], p.temperature, rng.integers(2**31))
    flock.positions = _sites(p.n) + 0.1 * flock.velocities


def _all_up(p, rng):
    return _sites(p.n), np.tile([1.0, 0.0], (p.n, 1))


# A spin is a heading along x, so the alignment is the size of the magnetisation.
ISING_MODEL = fs.step_model(_step, {"n": 64, "temperature": 2.0}, start=_all_up, name="ising")

MADE_UP = {"critical_value": 3.03, "gamma_over_nu": 1.4, "beta_over_nu": 0.3}


def continuous(size, control, shape, rng):
    """Draw alignments that scale exactly, with ν = 1: a mean that fades, plus noise in the plane."""
    length = math.sqrt(size)
    mean = 1.5 * math.sqrt(np.logaddexp(0, 1 - (control - MADE_UP["critical_value"]) * length))
    noise = rng.normal(size=(2, *shape))
    return 0.1 * length ** -MADE_UP["beta_over_nu"] * np.hypot(mean + noise[0], noise[1])


def discontinuous(size, control, shape, rng):
    """Draw alignments from two coexisting phases, whose weights change over a range of 1 / size."""
    is_ordered = rng.logistic(size=shape) > (control - MADE_UP["critical_value"]) * size / 20
    noise = rng.normal(size=(2, *shape)) / math.sqrt(2 * size)
    return np.hypot(0.6 * is_ordered + noise[0], noise[1])


def scaling_of(draw, rng, runs=8, frames=200, sizes=(64, 256, 1024), values=None):
    """Analyse made-up runs of so many independent frames."""
    values = np.linspace(2.8, 3.3, 11) if values is None else values
    curves = []
    for size in sizes:
        alignments = [draw(size, value, (runs, frames), rng) for value in values]
        moments = [np.column_stack([(each**power).mean(axis=1) for power in (1, 2, 4)]) for each in alignments]
        curves.append(pooled_curve(size, values, moments, rng))
    return finite_size_scaling(curves, dimensions=2)


def coverage(studies, **keys):
    """Return the share of made-up studies that give exponents, and how often each interval then holds the truth."""
    rng = np.random.default_rng(0)
    found = [scaling_of(continuous, rng, **keys) for _ in range(studies)]
    found = [each for each in found if not math.isnan(each.beta_over_nu.value)]
    holds = [[getattr(each, q).low <= MADE_UP[q] <= getattr(each, q).high for q in QUANTITIES] for each in found]
    return len(found) / studies, np.mean(holds, axis=0)
