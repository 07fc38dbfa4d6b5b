"""Name the pattern in one run of frames: find the groups, name each, and let the majority decide."""

import math
from collections import Counter

import numpy as np

from flocksweep.patterns import rules, thresholds
from flocksweep.patterns.classification import EVIDENCE, Classification
from flocksweep.patterns.crowd import Crowd, measure_crowd
from flocksweep.patterns.groups import find_groups, linking_length, neighbourhoods
from flocksweep.patterns.shape import Group, Stretch
from flocksweep.patterns.tracks import Tracks


class Window:
    """The groups in some frames, and what they add up to. Nothing is measured until a rule asks for it."""

    def __init__(self, tracks: Tracks, radius: float | None) -> None:
        self.tracks = tracks
        _, self.n, self.dimensions = tracks.positions.shape
        self.neighbourhoods = neighbourhoods(tracks)
        self.link = linking_length(tracks, radius, max(self.neighbourhoods))
        self.groups = [Group(tracks, members) for members in find_groups(tracks, self.link)]
        self.majority = thresholds.MAJORITY * self.n
        self._crowd: Crowd | None = None
        self.verdict = self._decide()

    def crowd(self) -> Crowd:
        if self._crowd is None:
            self._crowd = measure_crowd(self.tracks, max(self.neighbourhoods))
        return self._crowd

    def _decide(self) -> rules.Verdict:
        votes, winner = self._vote()
        if winner and (winner.pattern in rules.CIRCUITS or not self._could_be_clumps()):
            return winner
        in_circuits = sum(votes[pattern] for pattern in rules.CIRCUITS)
        if not winner and votes.total() >= self.majority and in_circuits >= self.n - self.majority:
            return rules.MIXED
        everyone = None if in_circuits else self._everyone()
        if everyone and (circuit := rules.name_clumps(everyone.shape, self.dimensions, everyone.room, self.crowd)):
            self.groups = [everyone]
            return circuit
        if winner:
            return winner
        if everyone and everyone.shape.outflow > thresholds.DISPERSES:
            return rules.DISPERSING
        passing_circuit = any(rules.is_plainly_a_circuit(stretch.shape) for stretch in self._main_stretches())
        return rules.name_crowd(self.crowd(), self.dimensions, passing_circuit)

    def _vote(self) -> tuple[Counter[str], rules.Verdict | None]:
        """Count members by their group's pattern, largest group first, until one pattern has the majority."""
        votes: Counter[str] = Counter()
        for group in self.groups:
            if verdict := self._name(group):
                votes[verdict.pattern] += group.size
                if votes[verdict.pattern] >= self.majority:
                    return votes, verdict
        return votes, None

    def _could_be_clumps(self) -> bool:
        """With little noise, a circuit's members gather in clumps, and each looks like a group that gets nowhere."""
        return len(self.groups) > 1 and self.groups[0].shape.drift < thresholds.CLUMP_DRIFT

    def _everyone(self) -> Group | None:
        """All groups taken as one, unless that is nothing new or fills the box."""
        grouped = sum(group.size for group in self.groups) >= self.majority
        if grouped and len(self.groups) == 1:
            return None
        members = np.concatenate([group.members for group in self.groups]) if grouped else np.arange(self.n)
        everyone = Group(self.tracks, members)
        return everyone if everyone.is_dense else None

    def density_changes(self) -> bool:
        return max(self.neighbourhoods) > thresholds.DENSITY_CHANGE * min(self.neighbourhoods)

    def motion_changes(self) -> bool:
        stretches = self._main_stretches()
        return len(stretches) > 1 and rules.differ(stretches[0].shape, stretches[-1].shape)

    def classification(self) -> Classification:
        pattern = self.verdict.pattern
        circuits = self._showing(pattern) if pattern in rules.CIRCUITS else []
        largest = next(iter(circuits or self.groups), None)
        dense = sum(group.is_dense for group in self.groups)
        measures = {
            "linking_length": self.link,
            "grouped_share": sum(group.size for group in self.groups) / self.n,
            **(largest.shape._asdict() if largest else {}),
            **(self._crowd._asdict() if self._crowd else {}),
        }
        return Classification(
            n_groups=0 if pattern == "no_group" else max(dense, len(circuits), 1),
            crossings=_crossings(pattern, circuits[0], self.dimensions) if circuits else 0,
            directedness=_directedness(pattern, circuits) if circuits else math.nan,
            **self.verdict._asdict(),
            **{name: measures[name] for name in EVIDENCE if name in measures},
        )

    def _name(self, group: Group) -> rules.Verdict | None:
        return rules.name_group(group.shape, self.dimensions, group.room, self.crowd)

    def _showing(self, pattern: str) -> list[Group]:
        return [group for group in self.groups if (verdict := self._name(group)) and verdict.pattern == pattern]

    def _main_stretches(self) -> list[Stretch]:
        """The stretches of the group that holds the majority, if one does."""
        return self.groups[0].stretches if self.groups and self.groups[0].size >= self.majority else []


def _crossings(pattern: str, group: Group, dimensions: int) -> int:
    if pattern != "rotating_chain":
        return int(pattern == "figure_of_eight")
    if group.shape.elongation < thresholds.ELONGATED:  # a circuit that is bent out of any plane has no lanes
        return 0
    crossings = group.crossings()
    # A plane circuit that turns once round crosses itself an even number of times.
    return crossings - crossings % 2 if dimensions == 2 else crossings


def _directedness(pattern: str, groups: list[Group]) -> float:
    """How far the members of each circuit agree on the way round, averaged over all members."""

    def agreement(group: Group) -> float:
        shape = group.shape
        if pattern == "mill":
            return shape.circling_agreement
        return shape.turning_agreement if shape.turning > shape.weaving else shape.weaving_agreement

    return sum(group.size * agreement(group) for group in groups) / sum(group.size for group in groups)
