"""How much of a run the report plays."""

from flocksweep.plotting.clipping import first_particles, last_frames, watchable_stride
from flocksweep.trajectory import Trajectory

_FRAMES, _PARTICLES = 60, 300
_CHASE_FRAMES = 600  # a chase is shown from start to end, and has few particles


def excerpt(window: Trajectory) -> tuple[Trajectory, int]:
    """The frames to play, and how many of the window's frames lie between two of them."""
    window = first_particles(window, _PARTICLES)
    affordable = _FRAMES * _PARTICLES // window.positions.shape[1]
    frames = min(max(affordable, _FRAMES), _CHASE_FRAMES) if window.is_a_chase else _FRAMES
    stride = watchable_stride(window, frames)
    return last_frames(window, frames, stride), stride
