"""Compare a kernel with its slow twin in `tests.reference`."""

from importlib import import_module

import numpy as np

from flocksweep.engine.run import Run
from flocksweep.models import find_model
from flocksweep.trajectory import nearest_image
from tests.reference.random_numbers import uniforms


def assert_follows_twin(model, params, seed, steps=3, tolerance=1e-3, **options):
    """Each of the kernel's steps must be the twin's step from the same state; chaos would part them otherwise."""
    found, twin = find_model(model), import_module(f"tests.reference.{model}")
    parameters = found.parameters(**params)
    trajectory = Run(found, parameters, seed, **options).advance(steps, frames=steps + 1)
    velocities = trajectory.velocities if found.inertial else trajectory.headings
    for step in range(steps):
        state = trajectory.positions[step].copy(), velocities[step].copy()
        positions, expected = twin.step(parameters, *state, uniforms(seed, step, parameters.n))
        np.testing.assert_allclose(velocities[step + 1], expected, atol=tolerance)
        apart = nearest_image(trajectory.positions[step + 1] - positions, trajectory.box)
        np.testing.assert_allclose(apart, 0, atol=tolerance)
