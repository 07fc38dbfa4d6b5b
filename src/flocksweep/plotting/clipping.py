"""Cutting a window down to what is worth watching."""

import math

import numpy as np

from flocksweep.measures import expanse
from flocksweep.trajectory import Trajectory, nearest_image

MOVIE_FRAMES = 120
_PACE = 0.1  # of the group's size, from one shown frame to the next


def while_anyone_moves(window: Trajectory) -> Trajectory:
    """Without the still frames that follow the end of a chase."""
    frames = len(window)
    while frames > 1 and np.array_equal(window.positions[frames - 1], window.positions[frames - 2]):
        frames -= 1
    return window[:frames] if 1 < frames < len(window) else window


def watchable_stride(window: Trajectory, frames: int) -> int:
    """How many frames to step at a time, for a film of `frames`: slow motion is sped up, and a chase shown whole."""
    if window.is_a_chase:
        return math.ceil(len(window) / frames)
    if len(window) < 2 * frames:
        return 1
    moves = np.linalg.norm(nearest_image(window.positions[-1] - window.positions[-2], window.box), axis=1)
    move = np.nansum(moves) / max(np.isfinite(moves).sum(), 1)
    size = min(expanse(Trajectory(window.positions[-1:], box=window.box))[0], (window.box or math.inf) / 16)
    return max(int(min(_PACE * size / move if move else 1, len(window) / frames)), 1)


def last_frames(window: Trajectory, frames: int, stride: int) -> Trajectory:
    count = min(frames, (len(window) - 1) // stride + 1)
    return window if count == len(window) else window[len(window) - 1 - (count - 1) * stride :: stride]


def first_particles(window: Trajectory, most: int) -> Trajectory:
    """An even sample, since a model may list its particles by kind or by place. A chase keeps everyone."""
    n = window.positions.shape[1]
    if window.is_a_chase or n <= most:
        return window
    roles = np.array(window.roles or [], str)
    one_of_each = np.unique(roles, return_index=True)[1][: most // 2]  # or a lone predator would be left out
    kept = np.union1d(one_of_each, np.arange(0, n, math.ceil(n / (most - len(one_of_each)))))
    return Trajectory(
        window.positions[:, kept],
        window.headings[:, kept] if window.has_own_headings else None,
        window.box,
        roles=window.roles and roles[kept].tolist(),
        walls=window.walls,
        steps=window.steps,
    )
