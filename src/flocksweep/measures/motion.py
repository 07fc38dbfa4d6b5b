"""Measures of how fast, how far and how straight the particles move."""

import numpy as np

from flocksweep.measures.averaging import lengths, mean_over_particles
from flocksweep.support.errors import too_little
from flocksweep.trajectory import Floats, Trajectory, why_no_moves


def mean_speed(run: Trajectory) -> Floats:
    """Measure the mean length of the particles' velocities in each frame.

    Parameters
    ----------
    run : Trajectory

    Returns
    -------
    ndarray of shape (frames,)
        In units of length for each unit of time. `run.interval` is the time between frames.

    Examples
    --------
    >>> import flocksweep as fs
    >>> fs.measures.mean_speed(fs.Trajectory([[[0, 0]], [[3, 4]]], interval=0.5))
    array([10., 10.])
    """
    return mean_over_particles(lengths(run.velocities)[..., None])[:, 0]


def gross_distance(run: Trajectory) -> float:
    """Measure the mean length of a particle's path.

    Parameters
    ----------
    run : Trajectory

    Returns
    -------
    float
        The mean over the particles that are seen in every frame. NaN if there is only one frame, or if a particle
        may cross half the periodic box between two frames.

    Examples
    --------
    >>> import flocksweep as fs
    >>> fs.measures.gross_distance(fs.Trajectory([[[0, 0]], [[3, 0]], [[3, 4]]]))
    7.0
    """
    reason = why_no_moves(run)
    if reason:
        return too_little(reason)
    return float(np.nanmean(lengths(run.moves).sum(axis=0)))


def straightness(run: Trajectory) -> float:
    """Measure a particle's net displacement divided by the length of its path, as a mean over the particles.

    Parameters
    ----------
    run : Trajectory

    Returns
    -------
    float
        1 for straight paths, and 0 for closed paths or if no particle moves. NaN where `gross_distance` is.

    Examples
    --------
    >>> import flocksweep as fs
    >>> fs.measures.straightness(fs.Trajectory([[[0, 0]], [[3, 0]], [[2, 0]]]))
    0.5
    """
    reason = why_no_moves(run)
    if reason:
        return too_little(reason)
    return _net_over_gross(run.moves)


def centre_straightness(run: Trajectory) -> float:
    """Measure the net displacement of the centre of mass divided by the length of its path.

    Parameters
    ----------
    run : Trajectory

    Returns
    -------
    float
        1 if the centre moves in a straight line, and 0 if it returns to its start or never moves. NaN where
        `gross_distance` is.

    Examples
    --------
    Two particles zigzag about a centre that goes straight:

    >>> import flocksweep as fs
    >>> run = fs.Trajectory([[[0, 1], [0, -1]], [[1, 2], [1, -2]], [[2, 1], [2, -1]]])
    >>> fs.measures.centre_straightness(run)
    1.0
    """
    reason = why_no_moves(run)
    if reason:
        return too_little(reason)
    return _net_over_gross(mean_over_particles(run.moves)[:, None])


def _net_over_gross(moves: Floats) -> float:
    gross = lengths(moves).sum(axis=0)
    net = lengths(moves.sum(axis=0))
    moved = gross > 0
    return float(np.mean(net[moved] / gross[moved])) if moved.any() else 0.0
