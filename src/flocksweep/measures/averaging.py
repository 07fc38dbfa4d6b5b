"""What the measures share: the lengths of vectors, the mean over particles, and a sample of the frames."""

import math

import numpy as np

from flocksweep.trajectory import Floats, Trajectory, unchecked_trajectory

_ONES = np.ones(3)


def lengths(vectors: Floats) -> Floats:
    """Return the length of each vector along the last axis."""
    return np.sqrt(np.square(vectors) @ _ONES[: vectors.shape[-1]])  # several times as fast as np.linalg.norm


def mean_over_particles(values: Floats) -> Floats:
    """Average over the particles in each frame, and skip those that have a NaN.

    Parameters
    ----------
    values : ndarray of shape (frames, particles, k)
        Any vector for each particle, such as ``run.velocities``.

    Returns
    -------
    ndarray of shape (frames, k)
        NaN in a frame that has no particle.

    Examples
    --------
    >>> import numpy as np
    >>> import flocksweep as fs
    >>> fs.measures.mean_over_particles(np.array([[[0, 0], [2, 4], [np.nan, 1]]]))
    array([[1., 2.]])
    """
    mean = np.full(values.shape[1], 1 / values.shape[1]) @ values  # many times as fast as `mean(axis=1)`
    if not math.isnan(mean.sum()):
        return mean
    present = ~np.isnan(values).any(axis=2, keepdims=True)
    counts = present.sum(axis=1)
    return np.where(present, values, 0).sum(axis=1) / np.where(counts > 0, counts, np.nan)


def sampled_frames(run: Trajectory) -> slice:
    """Choose about 10 to 50 evenly spaced frames, the last among them.

    Some measures would cost more than the simulation if they were taken in every frame.
    """
    stride = max(min(len(run) // 10, 20), len(run) // 50, 1)
    return slice((len(run) - 1) % stride, None, stride)


def sample_frames(run: Trajectory) -> Trajectory:
    """Take the `sampled_frames`, with their positions and headings only."""
    frames = sampled_frames(run)
    positions = np.ascontiguousarray(run.positions[frames])
    return unchecked_trajectory(positions, run.headings[frames], velocities=None, box=run.box)
