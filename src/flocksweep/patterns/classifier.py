"""Name the pattern in a trajectory, or say that it changes or that the window is too short."""

import math
from dataclasses import replace
from numbers import Real

from flocksweep.errors import InputError
from flocksweep.labels import in_words
from flocksweep.patterns import rules, thresholds
from flocksweep.patterns.classification import Classification
from flocksweep.patterns.tracks import usable_tracks
from flocksweep.patterns.window import Window
from flocksweep.trajectory import Trajectory


def classify(trajectory: Trajectory, radius: float | None = None) -> Classification:
    """Name the pattern that a trajectory shows, from its positions alone.

    Particles within `radius` of each other are linked into groups. Without it, the length follows from how
    far apart neighbours are. A window in which the members go round a few times is enough.
    """
    if not isinstance(trajectory, Trajectory):
        raise InputError(f"classify needs a Trajectory, not {type(trajectory).__name__}: use Trajectory(positions)")
    if radius is not None and (isinstance(radius, bool) or not isinstance(radius, Real) or not 0 < radius < math.inf):
        raise InputError(f"radius must be a positive length, or None to choose it automatically, not {radius!r}")
    tracks = usable_tracks(trajectory)
    frames, n, _ = tracks.positions.shape
    if frames < thresholds.FEWEST_FRAMES:
        return Classification(**rules.FEW_FRAMES._asdict())
    if n < thresholds.FEWEST_MEMBERS:
        few = trajectory.positions.shape[1] < thresholds.FEWEST_MEMBERS
        return Classification(**(rules.FEW_PARTICLES if few else rules.FEW_TRACKS)._asdict())

    window = Window(tracks, radius)
    result = window.classification()
    if change := _change(window, radius):
        reason = f"The pattern changes from {in_words(change[0])} to {in_words(change[1])}."
        return replace(result, pattern="unsettled", reason=reason, crossings=0, directedness=math.nan)
    return result


def _change(window: Window, radius: float | None) -> tuple[str, str] | None:
    """The patterns of the first and last thirds, if there are signs of a change and they bear it out."""
    positions = window.tracks.positions
    third = len(positions) // 3
    if third < thresholds.FEWEST_FRAMES or window.verdict.too_short:
        return None
    if not (window.density_changes() or window.motion_changes()):
        return None
    ends = (window.tracks._replace(positions=end) for end in (positions[:third], positions[-third:]))
    first, last = (Window(end, radius).verdict.pattern for end in ends)
    return (first, last) if rules.is_a_change(first, window.verdict.pattern, last, window.density_changes()) else None
