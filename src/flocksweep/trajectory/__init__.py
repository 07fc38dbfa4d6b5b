"""Where every particle was, frame by frame. Simulations make a `Trajectory`; measures and the classifier read one."""

from flocksweep.trajectory.geometry import Floats, are_unit, nearest_image, tree_of, unit
from flocksweep.trajectory.trajectory import (
    Trajectory,
    checkpoint_of,
    frames_too_far_apart,
    has_given_headings,
    is_a_chase,
    record_origin,
    unchecked_trajectory,
    why_no_moves,
)

__all__ = [
    "Floats",
    "Trajectory",
    "are_unit",
    "checkpoint_of",
    "frames_too_far_apart",
    "has_given_headings",
    "is_a_chase",
    "nearest_image",
    "record_origin",
    "tree_of",
    "unchecked_trajectory",
    "unit",
    "why_no_moves",
]
