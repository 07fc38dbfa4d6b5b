"""Where every particle was, frame by frame. Simulations make a `Trajectory`; measures and the classifier read one."""

from flocksweep.trajectory.geometry import (
    Box,
    Floats,
    are_unit,
    box_of,
    into_box,
    nearest_image,
    periods_of,
    shortest_period,
    tree_of,
    unit,
)
from flocksweep.trajectory.trajectory import (
    Trajectory,
    checkpoint_of,
    frames_too_far_apart,
    has_given_headings,
    is_a_chase,
    record_origin,
    sides_of,
    unchecked_trajectory,
    why_no_moves,
)

__all__ = [
    "Box",
    "Floats",
    "Trajectory",
    "are_unit",
    "box_of",
    "checkpoint_of",
    "frames_too_far_apart",
    "has_given_headings",
    "into_box",
    "is_a_chase",
    "nearest_image",
    "periods_of",
    "record_origin",
    "shortest_period",
    "sides_of",
    "tree_of",
    "unchecked_trajectory",
    "unit",
    "why_no_moves",
]
