"""Name the pattern in one run of frames: find the groups, name each, and let the majority decide."""

import math
from collections import Counter

import numpy as np

from flocksweep.patterns import rules, thresholds, verdicts
from flocksweep.patterns.circuits import count_crossings
from flocksweep.patterns.classification import EVIDENCE, Classification
from flocksweep.patterns.crowd import Crowd, measure_crowd
from flocksweep.patterns.groups import find_groups, linking_length, neighbourhood
from flocksweep.patterns.neighbours import snapshots
from flocksweep.patterns.outline import Shape
from flocksweep.patterns.rows import spread_out
from flocksweep.patterns.sample import Sample
from flocksweep.patterns.shape import Group
from flocksweep.trajectory import nearest_image, unit


class Window:
    """The groups in some frames, and what they add up to. Nothing is measured until a rule asks for it."""

    def __init__(self, sample: Sample, radius: float | None) -> None:
        self.sample = sample
        frames, self.n, self.dimensions = sample.positions.shape
        points = snapshots(sample.positions, spread_out(thresholds.SNAPSHOTS, frames - 1))
        self.neighbourhoods = [neighbourhood(sample, points, shot) for shot in (1, thresholds.SNAPSHOTS - 2)]
        self.link = linking_length(sample, radius, max(self.neighbourhoods))
        self.groups = [Group(sample, members) for members in find_groups(sample, points, self.link)]
        self.majority = thresholds.MAJORITY * self.n
        self._crowd: Crowd | None = None
        self._names: dict[Group, verdicts.Verdict | None] = {}
        self.verdict = self._decide()

    def crowd(self) -> Crowd:
        if self._crowd is None:
            self._crowd = measure_crowd(self.sample, max(self.neighbourhoods))
        return self._crowd

    def _decide(self) -> verdicts.Verdict:
        votes, winner = self._vote()
        if winner and (winner.pattern in rules.CIRCUITS or not self._could_be_clumps()):
            return winner
        in_circuits = sum(votes[pattern] for pattern in rules.CIRCUITS)
        if not winner and votes.total() >= self.majority and in_circuits >= self.n - self.majority:
            return verdicts.MIXED
        everyone = None if in_circuits else self._everyone()
        if everyone and (circuit := rules.name_clumps(everyone, self.crowd)):
            self.groups = [everyone]
            return circuit
        if winner:
            return winner
        if everyone and everyone.shape.outflow > thresholds.DISPERSES:
            return verdicts.DISPERSING
        passing_circuit = any(rules.is_plainly_a_circuit(shape) for shape in self._main_stretches())
        verdict = rules.name_crowd(self.crowd(), self.dimensions, passing_circuit)
        disordered = verdict in (verdicts.SCATTERED, verdicts.PASSING_CIRCUIT)
        if disordered and self.sample.is_walled and not any(group.is_dense for group in self.groups):
            return verdicts.FILLING
        if verdict is verdicts.SCATTERED and votes.total() - votes["no_group"] >= self.majority:
            return verdicts.MIXED
        return verdict

    def _vote(self) -> tuple[Counter[str], verdicts.Verdict | None]:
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
        return len(self.groups) > 1 and self.groups[0].shape.drift < thresholds.TRAVELS

    def _everyone(self) -> Group | None:
        """All groups taken as one, unless that is nothing new or fills the box."""
        grouped = sum(group.size for group in self.groups) >= self.majority
        if grouped and len(self.groups) == 1:
            return None
        members = np.concatenate([group.members for group in self.groups]) if grouped else np.arange(self.n)
        everyone = Group(self.sample, members)
        return everyone if everyone.is_dense else None

    def density_changes(self) -> bool:
        return max(self.neighbourhoods) > thresholds.DENSITY_CHANGE * min(self.neighbourhoods)

    def motion_changes(self) -> bool:
        stretches = self._main_stretches()
        return len(stretches) > 1 and rules.differ(stretches[0], stretches[-1])

    def classification(self) -> Classification:
        pattern = self.verdict.pattern
        circuits = self._showing(pattern) if pattern in rules.CIRCUITS else []
        largest = next(iter(circuits or self.groups), None)
        dense = sum(group.is_dense for group in self.groups)
        directedness = _directedness(pattern, circuits) if circuits else math.nan
        verdict = self.verdict
        if pattern == "mill":
            verdict = rules.name_mill(circuits[0], directedness, max(self.neighbourhoods))
        elif pattern == "aligned_group" and self._has_split():
            verdict = verdicts.SPLIT
        if largest and rules.hangs_on_walls(largest, pattern, directedness):
            verdict = verdict._replace(reason=verdict.reason + verdicts.IF_WALLED)
        measures = {
            "linking_length": self.link,
            "grouped_share": sum(group.size for group in self.groups) / self.n,
            **(largest.shape._asdict() if largest else {}),
            **(self._crowd._asdict() if self._crowd else {}),
        }
        return Classification(
            n_groups=0 if pattern == "no_group" else max(dense, len(circuits), 1),
            crossings=_crossings(pattern, circuits[0], self.dimensions) if circuits else 0,
            directedness=directedness,
            **verdict._asdict(),
            **{name: measures[name] for name in EVIDENCE if name in measures},
        )

    def _has_split(self) -> bool:
        """Whether the groups head different ways at the end; without lasting groups, whether the flocks do."""
        if sum(group.size for group in self.groups) < self.majority:
            return self.crowd().common_direction < thresholds.COMMON_DIRECTION
        if len(self.groups) == 1:
            return False
        positions, sizes = self.sample.positions, [group.size for group in self.groups]
        moves = nearest_image(positions[-1] - positions[-1 - self.groups[0].stride], self.sample.box or None)
        courses = unit(np.array([moves[group.members].sum(axis=0) for group in self.groups]))
        return math.hypot(*np.dot(sizes, courses)) < thresholds.PLAINLY * sum(sizes)

    def _name(self, group: Group) -> verdicts.Verdict | None:
        if group not in self._names:
            self._names[group] = rules.name_group(group, self.crowd)
        return self._names[group]

    def _showing(self, pattern: str) -> list[Group]:
        return [group for group in self.groups if (verdict := self._name(group)) and verdict.pattern == pattern]

    def _main_stretches(self) -> list[Shape]:
        """The stretches of the group that holds the majority, if one does."""
        has_majority = self.groups and self.groups[0].size >= self.majority
        return [stretch.shape for stretch in self.groups[0].stretches] if has_majority else []


def _crossings(pattern: str, group: Group, dimensions: int) -> int:
    if pattern != "rotating_chain":
        return int(pattern == "figure_of_eight")
    if group.shape.elongation < thresholds.ELONGATED:  # a circuit that is bent out of any plane has no lanes
        return 0
    crossings = count_crossings(group.stretches)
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
