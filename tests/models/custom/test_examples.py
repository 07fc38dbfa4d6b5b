import math

import numpy as np
import pytest

import flocksweep as fs
from flocksweep.models import find_model, module_of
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
