"""Placing a camera on a trajectory: centred across periodic edges, following the group, face-on in 3D."""

from typing import NamedTuple

import numpy as np

from flocksweep.measures import mean_over_particles
from flocksweep.trajectory import Floats, Trajectory, nearest_image
from flocksweep.trajectory.walls import Rectangle

_STRAYS = 2  # per cent of the particles on each side may fall outside a close-up


class Scene(NamedTuple):
    positions: Floats  # (frames, particles, axes), about the camera; in 3D the third axis is the depth
    axes: Floats  # `heading @ axes` is a heading as the camera sees it
    camera: Floats  # (frames, axes): how far it has travelled
    half_width: float


def _present(points: Floats) -> Floats:
    """As one list, without those who are missing."""
    points = points.reshape(-1, points.shape[-1])
    return points[np.isfinite(points).all(axis=1)] if np.isnan(points.sum()) else points


def _middle(positions: Floats, box: float | None) -> Floats:
    """The middle of one frame. In a box it is opposite the widest gap, so that no group is cut by an edge."""
    if not len(positions := _present(positions)):
        return np.zeros(positions.shape[1])
    if box is None:
        return np.median(positions, axis=0)
    ordered = np.sort(positions, axis=0)
    gaps = np.diff(ordered, axis=0, append=ordered[:1] + box)
    widest = gaps.argmax(axis=0), np.arange(positions.shape[1])
    return ordered[widest] + gaps[widest] / 2 + box / 2


def _bounds(points: Floats, strays: float) -> Floats:
    """The percentiles `strays` from either end. Sorting rows is several times as fast as `np.percentile`."""
    if not len(points := _present(points)):
        return np.zeros((2, points.shape[1]))
    ranks = np.array([strays, 100 - strays]) / 100 * (len(points) - 1)
    rows = np.sort(np.ascontiguousarray(points.T))
    below, above = rows[:, np.floor(ranks).astype(int)], rows[:, np.ceil(ranks).astype(int)]
    return (below + ranks % 1 * (above - below)).T


def _principal_axes(points: Floats) -> Floats:
    low, high = _bounds(points, _STRAYS)
    core = np.clip(_present(points), low, high)
    core -= core.sum(axis=0) / max(len(core), 1)
    return np.linalg.eigh(core.T @ core)[1][:, ::-1]


def stage(run: Trajectory, whole: bool = False, follow: bool = True) -> Scene:
    """Frame the group, or with `whole` everything: the box, the arena, or all particles in all frames."""
    still, axes = np.zeros((len(run), run.positions.shape[2])), np.eye(run.positions.shape[2])
    if run.walls and (whole or run.positions.shape[2] == 3):
        turning_cube = isinstance(run.walls, Rectangle) and run.positions.shape[2] == 3
        half = float(np.subtract(run.walls.high, run.walls.centre).max()) * (1.45 if turning_cube else 1.1)
        return Scene(run.positions - run.walls.centre, axes, still, half)
    if whole and run.box:
        centred = nearest_image(run.positions - _middle(run.positions[-1], run.box), run.box)
        return Scene(centred, axes, still, run.box / 2)
    moves = nearest_image(np.diff(run.positions, axis=0, prepend=run.positions[:1]), run.box)
    drift = np.nan_to_num(mean_over_particles(moves)).cumsum(axis=0)
    camera = drift - drift[-1] if follow and not whole and not run.is_a_chase else still
    positions = nearest_image(run.positions - camera[:, None] - _middle(run.positions[-1], run.box), run.box)
    if positions.shape[2] == 3:
        axes = _principal_axes(positions.reshape(-1, 3) if whole else positions[-1])
        positions, camera = positions @ axes, camera @ axes
    everyone = whole or run.is_a_chase
    low, high = _bounds(positions if everyone or follow else positions[-1], 0 if everyone else _STRAYS)
    margin = 0.8 if positions.shape[2] == 3 and not follow else 0.66  # room for the side view
    half = max(margin * float((high - low).max()), 1e-6)
    if run.box and half > 0.45 * run.box:
        return Scene(positions, axes, camera, run.box / 2)
    return Scene(positions - (low + high) / 2, axes, camera, half)
