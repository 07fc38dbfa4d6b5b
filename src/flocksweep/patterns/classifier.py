"""The classifier's main line: prepare the tracks, find the groups, let them vote, and report the evidence."""

import math
from collections import Counter
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from flocksweep.patterns import rules, thresholds, verdicts
from flocksweep.patterns.clustering import find_groups, linking_length
from flocksweep.patterns.fragments import Fragments
from flocksweep.patterns.groups import Group
from flocksweep.patterns.labels import EVIDENCE, Classification, in_words
from flocksweep.patterns.population import Population, order_of_passers_by
from flocksweep.patterns.sample import Sample, take_sample
from flocksweep.patterns.shape import Shape
from flocksweep.patterns.space import space_of
from flocksweep.patterns.verdicts import Verdict
from flocksweep.support.errors import InputError
from flocksweep.trajectory import Floats, Trajectory, frames_too_far_apart, unit


def classify(trajectory: Trajectory, radius: float | None = None) -> Classification:
    """Name the pattern that a trajectory shows.

    The classifier uses only the positions, and the box or walls. It needs at least 25 frames, and a window in which
    the members go round their circuit a few times is enough. Tracks may have gaps. docs/patterns.md lists the rules.

    Parameters
    ----------
    trajectory : Trajectory
        A simulated run or a recording. Slice it to classify one window, as in ``run[-200:]``.
    radius : float, optional
        Particles within this distance of each other are linked into groups. By default, the distance follows from
        how far apart neighbours are.

    Returns
    -------
    Classification
        The `pattern`, its `variant`, a `reason` in words, and the `evidence`. The pattern is "unsettled" if it
        changes within the trajectory, if the groups differ, or if the trajectory is too short. It is also
        "unsettled", with the variant "unknown", if there is evidence for no other name.

    Raises
    ------
    InputError
        If `trajectory` is not a `Trajectory`, or `radius` is not a positive length.

    Examples
    --------
    Twenty particles move side by side along x:

    >>> import numpy as np
    >>> import flocksweep as fs
    >>> start = np.random.default_rng(0).random((20, 2))
    >>> run = fs.Trajectory(start + np.arange(100)[:, None, None] * [0.1, 0])
    >>> result = fs.classify(run)
    >>> result.pattern, result.reason
    ('aligned_group', 'The members travel together.')
    >>> fs.classify(run[:10]).too_short
    True
    """
    _check_arguments(trajectory, radius)
    if frames_too_far_apart(trajectory):
        return _without_evidence(verdicts.SPARSE_FRAMES)

    space = space_of(trajectory)
    positions = trajectory.positions
    has_gaps = math.isnan(positions.min())
    if has_gaps:
        positions = _without_empty_ends(positions)
    if len(positions) < thresholds.FEWEST_FRAMES:
        return _without_evidence(verdicts.FEW_FRAMES)

    if has_gaps:
        fragments = Fragments(positions, space)
        if fragments.seen.sum(axis=0).max() == 1:
            return _without_evidence(verdicts.SEEN_ONCE)
        if fragments.passing_share() >= thresholds.PASSING:
            return _classify_passers_by(fragments)
        positions = fragments.whole_tracks()
    if positions.shape[1] < thresholds.FEWEST_MEMBERS:
        return _without_evidence(verdicts.FEW_PARTICLES)

    window = Window(take_sample(positions, space), radius)
    result = window.classification()
    change = _find_change(window, radius)
    if change is None:
        return result
    reason = f"The pattern changes from {in_words(change[0])} to {in_words(change[1])}."
    return replace(result, pattern="unsettled", reason=reason, variant="", crossings=0, directedness=math.nan)


def _check_arguments(trajectory: Trajectory, radius: float | None) -> None:
    if not isinstance(trajectory, Trajectory):
        raise InputError(f"classify needs a Trajectory, not {type(trajectory).__name__}: use Trajectory(positions)")
    if radius is None:
        return
    if isinstance(radius, bool) or not isinstance(radius, Real) or not 0 < radius < math.inf:
        raise InputError(f"radius must be a positive length, or None to choose it automatically, not {radius!r}")


def _without_evidence(verdict: Verdict) -> Classification:
    return Classification(**verdict._asdict())


def _without_empty_ends(positions: Floats) -> Floats:
    """Drop the frames at the start and the end in which nobody is seen."""
    occupied = np.flatnonzero(np.isfinite(positions.sum(axis=2)).any(axis=1))
    return positions[occupied[0] : occupied[-1] + 1] if len(occupied) else positions[:0]


def _classify_passers_by(fragments: Fragments) -> Classification:
    """Classify particles that enter the scene and leave it. No group lasts, so only their headings count."""
    measures = order_of_passers_by(fragments)
    if measures is None:
        return _without_evidence(verdicts.FEW_PARTICLES)
    order, traffic = measures
    verdict = rules.name_passers_by(order, traffic, dimensions=fragments.positions.shape[2])
    n_groups = 0 if verdict.pattern == "no_group" else 1
    return Classification(n_groups=n_groups, **verdict._asdict(), **order._asdict())


def _find_change(window: "Window", radius: float | None) -> tuple[str, str] | None:
    """Return the patterns of the first and last thirds if the pattern changes within the window, and else None."""
    third = len(window.sample.positions) // 3
    if third < thresholds.FEWEST_FRAMES or window.verdict.too_short:
        return None
    # Naming the two thirds triples the cost, so it waits for a cheap sign of change.
    density_changes = rules.density_changes(window.population)
    if not (density_changes or rules.motion_changes(window.majority_shapes())):
        return None
    first = Window(window.sample.part(slice(third)), radius).verdict.pattern
    last = Window(window.sample.part(slice(-third, None)), radius).verdict.pattern
    return (first, last) if rules.is_a_change(first, window.verdict.pattern, last, density_changes) else None


class Window:
    """Consecutive frames, with their `groups` (largest first) and the `verdict` that the groups lead to.

    Groups and the population are measured only when a rule asks for a measure.
    """

    def __init__(self, sample: Sample, radius: float | None) -> None:
        self.sample = sample
        self.population = Population(sample)
        self.linking_length = linking_length(self.population, radius)
        self.groups = [Group(self.population, members) for members in find_groups(self.population, self.linking_length)]
        self._majority = thresholds.MAJORITY * self.population.size
        self._group_verdicts: dict[Group, Verdict | None] = {}
        self._compact_groups = [group for group in self.groups if group.is_compact]
        verdict = self._decide()
        self.verdict = rules.name_by_density(verdict, self.population, self._compact_groups) or verdict

    # Choosing the pattern

    def _decide(self) -> Verdict:
        """Choose the pattern. If the groups prove to be clumps on one circuit, they are merged into one group."""
        votes, winner = self._vote()
        if winner and winner.pattern not in rules.CIRCUITS and self._flies_apart():
            return verdicts.FLYING_APART
        if winner and (winner.pattern in rules.CIRCUITS or not rules.could_be_clumps(self.groups)):
            return winner

        in_circuits = sum(votes[pattern] for pattern in rules.CIRCUITS)
        minority = self.population.size - self._majority
        if not winner and votes.total() >= self._majority and in_circuits >= minority:
            return verdicts.MIXED

        merged = None if in_circuits else self._merged_group()
        circuit = rules.name_clumps(merged) if merged else None
        if merged and circuit:
            self.groups = [merged]
            return circuit
        if winner:
            return winner
        if merged and rules.disperses(merged.shape):
            return verdicts.DISPERSING
        return self._decide_without_majority(votes)

    def _flies_apart(self) -> bool:
        if not (self.sample.space.is_open and rules.are_fragments(self.groups)):
            return False
        merged = self._merged_group()
        return merged is not None and rules.disperses(merged.shape)

    def _vote(self) -> tuple[Counter[str], Verdict | None]:
        """Count members by their group's pattern, largest group first, until one pattern has the majority."""
        votes: Counter[str] = Counter()
        for group in self.groups:
            verdict = self._verdict_of(group)
            if verdict is None:
                continue
            votes[verdict.pattern] += group.size
            if votes[verdict.pattern] >= self._majority:
                return votes, verdict
        return votes, None

    def _verdict_of(self, group: Group) -> Verdict | None:
        if group not in self._group_verdicts:
            self._group_verdicts[group] = rules.name_group(group)
        return self._group_verdicts[group]

    def _merged_group(self) -> Group | None:
        """Take all groups as one, or all particles if few are in groups. None if that is no new, dense group."""
        if self._grouped_count() < self._majority:
            members = np.arange(self.population.size)
        elif len(self.groups) > 1:
            members = np.concatenate([group.members for group in self.groups])
        else:
            return None
        merged = Group(self.population, members)
        return merged if merged.is_dense else None

    def _decide_without_majority(self, votes: Counter[str]) -> Verdict:
        """Choose the pattern from the order among neighbours, since no pattern of the groups has the majority."""
        has_brief_circuit = any(rules.is_clear_circuit(shape) for shape in self.majority_shapes())
        verdict = rules.name_population(self.population, self.groups, has_brief_circuit)
        is_disordered = verdict in (verdicts.SCATTERED, verdicts.BRIEF_CIRCUIT)
        if is_disordered and self.sample.space.is_arena and not any(group.is_dense for group in self.groups):
            return verdicts.FILLS_ARENA
        if verdict in (verdicts.SCATTERED, verdicts.UNKNOWN) and votes.total() - votes["no_group"] >= self._majority:
            return verdicts.MIXED
        return verdict

    def majority_shapes(self) -> list[Shape]:
        """Return the shape in each subwindow of the group that holds the majority, or nothing if no group does."""
        if self.groups and self.groups[0].size >= self._majority:
            return [subwindow.shape for subwindow in self.groups[0].subwindows]
        return []

    def _grouped_count(self) -> int:
        return sum(group.size for group in self.groups)

    # Reporting it

    def classification(self) -> Classification:
        """Add the variant, the counts and the evidence to the verdict."""
        pattern = self.verdict.pattern
        circuits = self._groups_showing(pattern) if pattern in rules.CIRCUITS else []
        directedness = rules.directedness(pattern, circuits) if circuits else math.nan
        largest = next(iter(circuits or self.groups), None)

        verdict = self.verdict
        if pattern == "mill":
            verdict = rules.name_mill_variant(circuits[0], directedness)
        elif pattern == "long_line":
            verdict, directedness = rules.name_line_variant(self.population)
        elif verdict in (verdicts.TRAVELLING, verdicts.FLOCKING):
            verdict = verdicts.SPLIT if self._is_split() else rules.name_flock(verdict, self.population, largest)
        if largest and rules.depends_on_walls(largest, pattern, directedness):
            verdict = verdict._replace(reason=verdict.reason + verdicts.WALLS_CAVEAT)

        dense_groups = sum(group.is_dense for group in self.groups)
        return Classification(
            n_groups=0 if pattern == "no_group" else max(dense_groups, len(circuits), 1),
            crossings=rules.crossings(pattern, circuits[0]) if circuits else 0,
            directedness=directedness,
            **verdict._asdict(),
            **self._evidence(largest),
        )

    def _groups_showing(self, pattern: str) -> list[Group]:
        showing = []
        for group in self.groups:
            verdict = self._verdict_of(group)
            if verdict and verdict.pattern == pattern:
                showing.append(group)
        return showing

    def _is_split(self) -> bool:
        """Whether the groups head different ways at the end. Without lasting groups, the population's order decides."""
        groups = self._compact_groups
        sizes = [group.size for group in groups]
        if sum(sizes) < self._majority:
            return self.population.order().common_direction < thresholds.NO_DIRECTION
        if len(sizes) == 1:
            return False
        positions = self.sample.positions
        moves = self.sample.space.nearest_image(positions[-1] - positions[-1 - groups[0].stride])
        directions = unit(np.array([moves[group.members].sum(axis=0) for group in groups]))
        return math.hypot(*np.dot(sizes, directions)) < thresholds.CLEARLY * sum(sizes)

    def _evidence(self, largest: Group | None) -> dict[str, Any]:
        measures = {
            "linking_length": self.linking_length,
            "grouped_share": self._grouped_count() / self.population.size,
        }
        if largest:
            measures |= largest.shape._asdict()
        if self.population.measured_order:
            measures |= self.population.measured_order._asdict()
        return {name: measures[name] for name in EVIDENCE if name in measures}
