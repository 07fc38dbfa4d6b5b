"""Name the pattern in a trajectory, or say that it changes or that the window is too short."""

import math
from dataclasses import replace
from numbers import Real

import numpy as np

from flocksweep.patterns import rules, thresholds, verdicts
from flocksweep.patterns.classification import Classification
from flocksweep.patterns.fragments import Fragments
from flocksweep.patterns.labels import in_words
from flocksweep.patterns.passers_by import classify_passers_by
from flocksweep.patterns.sample import take_sample
from flocksweep.patterns.window import Window
from flocksweep.support.errors import InputError
from flocksweep.trajectory import Trajectory


def classify(trajectory: Trajectory, radius: float | None = None) -> Classification:
    """Name the pattern that a trajectory shows, from its positions and its box or walls.

    Particles within `radius` of each other are linked into groups. Without it, the length follows from how
    far apart neighbours are. A window in which the members go round a few times is enough.
    """
    if not isinstance(trajectory, Trajectory):
        raise InputError(f"classify needs a Trajectory, not {type(trajectory).__name__}: use Trajectory(positions)")
    if radius is not None and (isinstance(radius, bool) or not isinstance(radius, Real) or not 0 < radius < math.inf):
        raise InputError(f"radius must be a positive length, or None to choose it automatically, not {radius!r}")
    if trajectory.too_sparse:
        return Classification("unsettled", too_short=True, reason="Frames are over half a box apart; lower `every`.")
    positions = trajectory.positions
    has_gaps = math.isnan(positions.min())
    if has_gaps:
        occupied = np.flatnonzero(np.isfinite(positions.sum(axis=2)).any(axis=1))
        positions = positions[occupied[0] : occupied[-1] + 1] if len(occupied) else positions[:0]
    if len(positions) < thresholds.FEWEST_FRAMES:
        return Classification(**verdicts.FEW_FRAMES._asdict())
    if has_gaps:
        fragments = Fragments(positions, trajectory.box)
        if fragments.seen.sum(axis=0).max() == 1:
            return Classification(**verdicts.GLIMPSES._asdict())
        if fragments.passage() >= thresholds.PASSING:
            return classify_passers_by(fragments)
        positions = fragments.whole_tracks()
    if positions.shape[1] < thresholds.FEWEST_MEMBERS:
        return Classification(**verdicts.FEW_PARTICLES._asdict())

    window = Window(take_sample(positions, trajectory.box, trajectory.walls), radius)
    result = window.classification()
    if change := _change(window, radius):
        reason = f"The pattern changes from {in_words(change[0])} to {in_words(change[1])}."
        return replace(result, pattern="unsettled", reason=reason, variant="", crossings=0, directedness=math.nan)
    return result


def _change(window: Window, radius: float | None) -> tuple[str, str] | None:
    """The patterns of the first and last thirds, if there are signs of a change and they bear it out."""
    positions = window.sample.positions
    third = len(positions) // 3
    if third < thresholds.FEWEST_FRAMES or window.verdict.too_short:
        return None
    if not (window.density_changes() or window.motion_changes()):
        return None
    ends = (window.sample._replace(positions=end) for end in (positions[:third], positions[-third:]))
    first, last = (Window(end, radius).verdict.pattern for end in ends)
    return (first, last) if rules.is_a_change(first, window.verdict.pattern, last, window.density_changes()) else None
