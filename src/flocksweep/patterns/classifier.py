"""Name the pattern in a trajectory: find the groups, name each, and let the majority decide."""

import math
from collections import Counter
from dataclasses import replace
from numbers import Real

from flocksweep.errors import InputError
from flocksweep.labels import in_words
from flocksweep.patterns import rules, thresholds
from flocksweep.patterns.classification import EVIDENCE, Classification
from flocksweep.patterns.crowd import Crowd, measure_crowd
from flocksweep.patterns.groups import find_groups, linking_length, neighbourhoods
from flocksweep.patterns.shape import Group
from flocksweep.patterns.tracks import Tracks, usable_tracks
from flocksweep.trajectory import Trajectory

CIRCUITS = {"mill", "figure_of_eight", "rotating_chain"}
LINES = {"short_line", "long_line"}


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

    window = _Window(tracks, radius)
    result = window.classification()
    if window.seems_to_change() and frames // 3 >= thresholds.FEWEST_FRAMES and not result.too_short:
        ends = tracks.positions[: frames // 3], tracks.positions[-(frames // 3) :]
        first, last = (_Window(tracks._replace(positions=end), radius).classification().pattern for end in ends)
        if _is_a_change(first, result.pattern, last):
            reason = f"The pattern changes from {in_words(first)} to {in_words(last)}."
            return replace(result, pattern="unsettled", reason=reason, crossings=0, directedness=math.nan)
    return result


def _is_a_change(first: str, whole: str, last: str) -> bool:
    """Lines bunch up and come apart all the time, so for them only a circuit at one end counts as a change."""
    if first == last or "unsettled" in (first, last):
        return False
    return bool({first, last} & CIRCUITS) or not {first, whole, last} & LINES


class _Window:
    """The groups in some frames, and what they add up to."""

    def __init__(self, tracks: Tracks, radius: float | None) -> None:
        self.tracks = tracks
        _, self.n, self.dimensions = tracks.positions.shape
        self.neighbourhoods = neighbourhoods(tracks)
        self.link = linking_length(tracks, radius, max(self.neighbourhoods))
        self.groups = [Group(tracks, members) for members in find_groups(tracks, self.link)]
        self._crowd: Crowd | None = None

    def crowd(self) -> Crowd:
        if self._crowd is None:
            self._crowd = measure_crowd(self.tracks, max(self.neighbourhoods))
        return self._crowd

    def seems_to_change(self) -> bool:
        if max(self.neighbourhoods) > thresholds.SIZE_CHANGE * min(self.neighbourhoods):
            return True
        return bool(self.groups) and self.groups[0].seems_to_change()

    def classification(self) -> Classification:
        verdict, showing = self._vote()
        largest = next(iter(showing or self.groups), None)
        measures = {
            "linking_length": self.link,
            "grouped_share": sum(group.size for group in self.groups) / self.n,
            **(largest.shape._asdict() if largest else {}),
            **(self._crowd._asdict() if self._crowd else {}),
        }
        return Classification(
            n_groups=0 if verdict.pattern == "no_group" else max(len(self.groups), 1),
            crossings=_crossings(verdict.pattern, showing, self.dimensions),
            directedness=_directedness(verdict.pattern, showing),
            **verdict._asdict(),
            **{name: measures[name] for name in EVIDENCE if name in measures},
        )

    def _vote(self) -> tuple[rules.Verdict, list[Group]]:
        """The verdict, and the groups that show it."""
        box = self.tracks.box
        verdicts = [(rules.name_group(group.shape, self.dimensions, box, self.crowd), group) for group in self.groups]
        named = [(verdict, group) for verdict, group in verdicts if verdict]
        votes: Counter[str] = Counter()
        for verdict, group in named:
            votes[verdict.pattern] += group.size
        for verdict, _ in named:
            if votes[verdict.pattern] >= thresholds.MAJORITY * self.n:
                return verdict, [group for other, group in named if other.pattern == verdict.pattern]
        verdict = rules.name_crowd(self.crowd(), self.dimensions)
        in_circuits = sum(votes[pattern] for pattern in CIRCUITS)
        if in_circuits >= (1 - thresholds.MAJORITY) * self.n and votes.total() >= thresholds.MAJORITY * self.n:
            return rules.MIXED, []
        return verdict, []


def _crossings(pattern: str, groups: list[Group], dimensions: int) -> int:
    if pattern != "rotating_chain":
        return int(pattern == "figure_of_eight")
    if groups[0].shape.elongation < thresholds.ELONGATED:  # a circuit that is bent out of any plane has no lanes
        return 0
    crossings = groups[0].crossings()
    # A plane circuit that turns once round crosses itself an even number of times.
    return crossings - crossings % 2 if dimensions == 2 else crossings


def _directedness(pattern: str, groups: list[Group]) -> float:
    """How far the members of each circuit agree on the way round, averaged over all members."""
    if pattern not in CIRCUITS:
        return math.nan

    def agreement(group: Group) -> float:
        shape = group.shape
        if pattern == "mill":
            return shape.circling_agreement
        return shape.turning_agreement if shape.turning > shape.weaving else shape.weaving_agreement

    return sum(group.size * agreement(group) for group in groups) / sum(group.size for group in groups)
