"""Cutting a window down to what is worth watching."""

import math

import numpy as np

from flocksweep.measures import expanse
from flocksweep.trajectory import Trajectory, nearest_image

_PACE = 0.1  # of the group's size, from one shown frame to the next


def while_anyone_moves(window: Trajectory) -> Trajectory:
    """Without the still frames that follow the end of a chase."""
    moved = np.flatnonzero((window.positions[1:] != window.positions[:-1]).any(axis=(1, 2)))
    return window[: moved[-1] + 2] if len(moved) else window


def watchable_stride(window: Trajectory, frames: int) -> int:
    """How many frames to step at a time, for a film of `frames`: slow motion is sped up, and a chase shown whole."""
    if window.is_a_chase or len(window) < 2:
        return math.ceil(len(window) / frames)
    move = np.linalg.norm(nearest_image(window.positions[-1] - window.positions[-2], window.box), axis=1).mean()
    size = min(expanse(window[-1:])[0], (window.box or math.inf) / 16)
    return max(int(min(_PACE * size / move if move else 1, len(window) / frames)), 1)


def last_frames(window: Trajectory, frames: int, stride: int) -> Trajectory:
    count = min(frames, (len(window) - 1) // stride + 1)
    return window[len(window) - 1 - (count - 1) * stride :: stride]


def first_particles(window: Trajectory, most: int) -> Trajectory:
    """An even sample, since a model may list its particles by kind or by place. A chase keeps everyone."""
    n = window.positions.shape[1]
    return window if window.is_a_chase or n <= most else window.part(particles=slice(None, None, math.ceil(n / most)))
