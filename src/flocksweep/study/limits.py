"""Limits well above real use, so that a typing mistake is refused before it fills the memory."""

from typing import Any

from flocksweep.engine.model import Model
from flocksweep.models.custom.trial import recorded_numbers

MOST_AXIS_VALUES = 100_000
MOST_POINTS = 100_000
MOST_FINEST_POINTS = 5_000_000  # of the grid that `refine` chooses from
MOST_RUNS = 20_000_000
MOST_ROWS = 200_000_000
MOST_JOBS = 50_000
MOST_STEPS = 10**11
MOST_RAMP_VALUES = 10_000_000
MOST_SEGMENTS = 100_000  # bins of a ramp, or windows of a timeline
MOST_RECORDED = 200_000_000  # frames × particles held at once: 6.4 GB in 2D
_TRAITS_MAY_MATTER = MOST_RECORDED // 100  # below this, counting them is not worth the start of a run


def too_much_to_record(frames: int, model: Model, params: Any) -> str | None:
    """Return an error message if so many frames of a run are above the limit, and otherwise None.

    A position counts with its velocity. Traits that change count as the share of that which they take.
    """
    recorded = frames * params.n
    numbers = recorded_numbers(model, params) if _TRAITS_MAY_MATTER < recorded <= MOST_RECORDED else 0
    if recorded * (1 + numbers / (2 * params.dimensions)) <= MOST_RECORDED:
        return None
    what = f"{frames:,} frames of {params.n:,} particles"
    if numbers:
        what += f", with {numbers} numbers of traits for each,"
    return f"{what} is above the limit of {MOST_RECORDED:,} recorded positions"
