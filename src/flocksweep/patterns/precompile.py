"""Compile the kernels of the classifier and the measures before they are needed."""

import numpy as np

from flocksweep.measures import centre
from flocksweep.patterns.classifier import classify
from flocksweep.trajectory import Trajectory


def precompile() -> None:
    """Compile every kernel, or load it from the cache, by classifying a small mill, scatter and closed file."""
    centre(Trajectory(np.zeros((1, 1, 2))))
    angles = np.linspace(0, 6, 12) + 0.2 * np.arange(60)[:, None]
    classify(Trajectory(np.stack([np.cos(angles), np.sin(angles)], axis=-1)))
    random = np.random.default_rng(0)
    walks = 10 * random.random((30, 2)) + 0.3 * random.normal(size=(60, 30, 2)).cumsum(axis=0)
    classify(Trajectory(walks % 10, box=10))
    file = np.linspace(0, 10, 30)[:, None] + 0.2 * np.arange(60)[:, None, None]
    classify(Trajectory(file * [1, 0] % 10, box=10))
