"""Limits well above real use, so that a typing mistake is refused before it fills the memory."""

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


def too_much_to_record(frames: int, n: int) -> str | None:
    """Return an error message if so many frames of `n` particles are above the limit, and otherwise None."""
    if frames * n <= MOST_RECORDED:
        return None
    return f"{frames:,} frames of {n:,} particles is above the limit of {MOST_RECORDED:,} recorded positions"
