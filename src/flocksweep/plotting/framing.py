"""What a picture or a movie of a run shows: which frames and particles, and where the camera points."""

import math
from typing import NamedTuple

import numpy as np

from flocksweep.measures import expanse, mean_over_particles
from flocksweep.trajectory import Floats, Trajectory, has_given_headings, is_a_chase, nearest_image
from flocksweep.trajectory.walls import Rectangle

MOVIE_FRAMES = 120
MOST_PARTICLES = 20_000  # in a movie, or in a snapshot of a study
_MOVE_PER_FRAME = 0.1  # of the group's size: slower motion is sped up to this
_STRAY_PERCENT = 2  # of the particles, on each side, may fall outside a close-up


def while_anyone_moves(window: Trajectory) -> Trajectory:
    """Drop the still frames that follow the end of a chase."""
    frames = len(window)
    while frames > 1 and np.array_equal(window.positions[frames - 1], window.positions[frames - 2]):
        frames -= 1
    return window[:frames] if 1 < frames < len(window) else window


def watchable_stride(window: Trajectory, frames: int) -> int:
    """Return the stride for a movie of this many frames, so that slow motion is sped up and a chase is shown whole."""
    if is_a_chase(window):
        return math.ceil(len(window) / frames)
    if len(window) < 2 * frames:
        return 1
    moves = np.linalg.norm(nearest_image(window.positions[-1] - window.positions[-2], window.box), axis=1)
    mean_move = np.nansum(moves) / max(np.isfinite(moves).sum(), 1)
    if not mean_move:
        return 1
    group_size = expanse(Trajectory(window.positions[-1:], box=window.box))[0]
    if window.box:
        group_size = min(group_size, window.box / 16)
    stride = min(_MOVE_PER_FRAME * group_size / mean_move, len(window) / frames)
    return max(int(stride), 1)


def last_frames(window: Trajectory, frames: int, stride: int) -> Trajectory:
    """Return at most this many frames, `stride` apart, which end with the window's last frame."""
    count = min(frames, (len(window) - 1) // stride + 1)
    if count == len(window):
        return window
    first = len(window) - 1 - (count - 1) * stride
    return window[first::stride]


def sample_particles(window: Trajectory, most: int) -> Trajectory:
    """Keep at most this many particles, or all those of a chase.

    They are taken at even intervals, because a model may list its particles by role or by place.
    """
    n = window.positions.shape[1]
    if is_a_chase(window) or n <= most:
        return window
    roles = np.array(window.roles or [], str)
    first_of_each_role = np.unique(roles, return_index=True)[1][: most // 2]  # or a lone predator would be left out
    interval = math.ceil(n / (most - len(first_of_each_role)))
    kept = np.union1d(first_of_each_role, np.arange(0, n, interval))
    return Trajectory(
        window.positions[:, kept],
        window.headings[:, kept] if has_given_headings(window) else None,
        window.box,
        roles=roles[kept].tolist() if window.roles else None,
        walls=window.walls,
        steps=window.steps,
    )


first_particles = sample_particles  # its name in the released module `flocksweep.clipping`


class Scene(NamedTuple):
    """A run as the camera sees it."""

    positions: Floats  # (frames, particles, dimensions), relative to the camera; in 3D the third axis is the depth
    rotation: Floats  # `heading @ rotation` is a heading as the camera sees it
    camera: Floats  # (frames, dimensions): the camera's path
    half_width: float  # of the square that is shown


def _present(points: Floats) -> Floats:
    """Return the points of all frames as one list, without the missing particles."""
    points = points.reshape(-1, points.shape[-1])
    if np.isnan(points).any():
        return points[np.isfinite(points).all(axis=1)]
    return points


def _middle(positions: Floats, box: float | None) -> Floats:
    """Return the middle of one frame. In a box it is opposite the widest gap, so that no edge cuts a group."""
    positions = _present(positions)
    if len(positions) == 0:
        return np.zeros(positions.shape[1])
    if box is None:
        return np.median(positions, axis=0)
    ordered = np.sort(positions, axis=0)
    gaps = np.diff(ordered, axis=0, append=ordered[:1] + box)
    widest = gaps.argmax(axis=0), np.arange(positions.shape[1])
    return ordered[widest] + gaps[widest] / 2 + box / 2


def _bounds(points: Floats, stray_percent: float) -> Floats:
    """Return the low and the high corner of a box that leaves out this share of the points on each side."""
    points = _present(points)
    if len(points) == 0:
        return np.zeros((2, points.shape[1]))
    return np.percentile(points, [stray_percent, 100 - stray_percent], axis=0)


def _principal_axes(points: Floats) -> Floats:
    """Return the directions in which the points spread, as columns, the widest first."""
    low, high = _bounds(points, _STRAY_PERCENT)
    core = np.clip(_present(points), low, high)
    core -= core.sum(axis=0) / max(len(core), 1)
    return np.linalg.eigh(core.T @ core)[1][:, ::-1]


def _path_of_the_group(run: Trajectory) -> Floats:
    """Return the path of the group's centre across periodic edges, shifted to end at the origin."""
    moves = nearest_image(np.diff(run.positions, axis=0, prepend=run.positions[:1]), run.box)
    path = np.nan_to_num(mean_over_particles(moves)).cumsum(axis=0)
    return path - path[-1]


def limits_in_place(run: Trajectory, whole: bool) -> Floats:
    """Return the low and the high corner, in the run's own x and y, of a picture that holds everyone."""
    low, high = _bounds(run.positions, 0)
    if whole and run.box and low.min() >= 0 and (high <= run.box).all():
        return np.array([np.zeros_like(low), np.broadcast_to(run.box, len(low))])[:, :2]
    if whole and run.walls:
        low, high = np.minimum(low, run.walls.low), np.maximum(high, run.walls.high)
    margin = 0.04 * (high - low)[:2].max() or 0.5
    return np.array([low - margin, high + margin])[:, :2]


def frame_scene(run: Trajectory, whole: bool = False, follow: bool = True) -> Scene:
    """Point the camera at the group, centred across periodic edges and face-on in 3D.

    With `whole`, the scene holds the box, the arena, or all particles in all frames. With `follow`, the camera moves
    with the group, as in a movie. Without it, the camera stands still and frames the last frame, as in a snapshot.
    """
    dimensions = run.positions.shape[2]
    camera = np.zeros((len(run), dimensions))
    rotation = np.eye(dimensions)
    if run.walls and (whole or dimensions == 3):
        is_cube = isinstance(run.walls, Rectangle) and dimensions == 3  # which needs room to turn
        half_width = float(np.subtract(run.walls.high, run.walls.centre).max()) * (1.45 if is_cube else 1.1)
        return Scene(run.positions - run.walls.centre, rotation, camera, half_width)
    middle = _middle(run.positions[-1], run.box)
    if whole and run.box:
        return Scene(nearest_image(run.positions - middle, run.box), rotation, camera, run.box / 2)

    shows_everyone = whole or is_a_chase(run)
    if follow and not shows_everyone:
        camera = _path_of_the_group(run)
    positions = nearest_image(run.positions - camera[:, None] - middle, run.box)
    if dimensions == 3:
        rotation = _principal_axes(positions if whole else positions[-1])
        positions = positions @ rotation
        camera = camera @ rotation
    if shows_everyone:
        low, high = _bounds(positions, 0)
    else:
        low, high = _bounds(positions if follow else positions[-1], _STRAY_PERCENT)
    margin = 0.8 if dimensions == 3 and not follow else 0.66  # a 3D snapshot needs room for its side view
    half_width = max(margin * float((high - low).max()), 1e-6)
    if run.box and half_width > 0.45 * run.box:
        return Scene(positions, rotation, camera, run.box / 2)
    return Scene(positions - (low + high) / 2, rotation, camera, half_width)
