"""From measures to names."""

import math
from collections.abc import Callable
from typing import NamedTuple

from flocksweep.patterns import thresholds as limit
from flocksweep.patterns.crowd import Crowd
from flocksweep.patterns.shape import Shape

CIRCUITS = {"mill", "figure_of_eight", "rotating_chain"}
LINES = {"short_line", "long_line"}


class Verdict(NamedTuple):
    pattern: str
    reason: str
    too_short: bool = False


FEW_FRAMES = Verdict("unsettled", f"The window is too short: it needs {limit.FEWEST_FRAMES} frames.", too_short=True)
FEW_TRACKS = Verdict("unsettled", "The tracks are too short: too few last for half the window.", too_short=True)
PART_OF_A_LAP = Verdict("unsettled", "The window is too short: the members cover only part of a lap.", too_short=True)
FEW_PARTICLES = Verdict("no_group", "There are too few particles to form a group.")
SCATTERED = Verdict("no_group", "The particles are scattered, or in scraps that form and break.")
DISPERSING = Verdict("no_group", "The particles move apart.")
WANDERING = Verdict("no_group", "The particles wander in a cloud with no edge, and are not seen to turn back.")
STATIC = Verdict("swarm", "The members stay together and hardly move.")
SWARM = Verdict("swarm", "The members stay together with no common direction or circuit.")
TRAVELLING = Verdict("aligned_group", "The members travel together.")
FLOCKING = Verdict("aligned_group", "Neighbours travel together, though they form no lasting compact group.")
MILL = Verdict("mill", "The members circle a common centre.")
EIGHT = Verdict("figure_of_eight", "The members turn one way at one end of a circuit and the other way at the other.")
CHAIN = Verdict("rotating_chain", "The members go round a long closed circuit that stays in place.")
BENT_CHAIN = Verdict("rotating_chain", "The members follow each other round a bent circuit that stays in place.")
SHORT_LINE = Verdict("short_line", "The members dart back and forth in a dense streak.")
LONG_LINE = Verdict("long_line", "The members follow each other in an open file.")
MIXED = Verdict("unsettled", "The groups show different patterns.")
PASSING_CIRCUIT = Verdict("unsettled", "The members go round a circuit for only part of the window.")


def name_group(shape: Shape, dimensions: int, room: float, crowd: Callable[[], Crowd]) -> Verdict | None:
    """The pattern of one group, or None if it has none of its own.

    `room` is the side of the group's fair share of the box. The crowd is measured only if a rule needs it.
    """
    circles = _circles(shape, dimensions, crowd)
    if circles and shape.laps >= limit.MILL_LAPS:
        return MILL
    if shape.expanse > limit.FILLS_BOX * room:
        return None
    if shape.outflow > limit.DISPERSES:
        return DISPERSING
    if room == math.inf and _wanders(shape, dimensions):
        return WANDERING
    if shape.laps < (limit.CREEPING_LAPS if shape.travel >= limit.PLAINLY else limit.STATIC_LAPS):
        return STATIC
    if shape.travel >= limit.TRAVELS:
        return TRAVELLING if dimensions == 2 else _name_traveller_in_3d(shape, crowd())
    if circles or (shape.laps < limit.CIRCUIT_LAPS and shape.elongation >= limit.ELONGATED and _steady(shape)):
        return PART_OF_A_LAP
    verdict = _name_in_2d(shape) if dimensions == 2 else _name_in_3d(shape, crowd)
    return None if verdict is SWARM and shape.expanse > limit.COMPACT * room else verdict


def name_clumps(shape: Shape, dimensions: int, room: float, crowd: Callable[[], Crowd]) -> Verdict | None:
    """The circuit that several groups form together, if they plainly do. Thin files in 3D are lines, not clumps."""
    if not (is_plainly_a_circuit(shape) and _steady(shape)):
        return None
    if dimensions == 3 and crowd().single_file >= limit.THIN_FILE:
        return None
    verdict = name_group(shape, dimensions, room, crowd)
    return verdict if verdict and verdict.pattern in CIRCUITS else None


def name_crowd(crowd: Crowd, dimensions: int, passing_circuit: bool) -> Verdict:
    """The pattern of a population that is not mostly in groups with one pattern."""
    ordered = crowd.local_order >= (limit.LOCAL_ORDER_2D if dimensions == 2 else limit.LOCAL_ORDER_3D)
    if ordered and dimensions == 3 and crowd.single_file >= limit.SINGLE_FILE:
        return LONG_LINE
    if ordered or crowd.common_direction >= limit.COMMON_DIRECTION:
        return FLOCKING
    if passing_circuit:
        return PASSING_CIRCUIT
    return LONG_LINE if dimensions == 3 and crowd.single_file >= limit.TWO_WAY_FILE else SCATTERED


def is_plainly_a_circuit(shape: Shape) -> bool:
    goes_round = shape.turning > limit.PLAINLY or (shape.weaving > limit.PLAINLY and _steady(shape))
    return goes_round and shape.travel < limit.CIRCUIT_TRAVEL and shape.laps >= limit.CIRCUIT_LAPS


def differ(first: Shape, last: Shape) -> bool:
    """Whether two stretches of a group hint at a change: they differ, and one of them is a circuit or a swarm."""
    changes = first.travel - last.travel, first.circling - last.circling, first.turning - last.turning
    settled = (shape.pulsing < limit.COHESIVE and shape.travel < limit.CIRCUIT_TRAVEL for shape in (first, last))
    return max(map(abs, changes)) > limit.CHANGE and any(settled)


def is_a_change(first: str, whole: str, last: str, density_changes: bool) -> bool:
    """Whether the names of the first and last thirds overrule that of the whole window."""
    if first == last or "unsettled" in (first, last):
        return False
    if {first, last} & CIRCUITS:
        return True
    # Lines and travelling groups bunch up and come apart all the time.
    return not {first, whole, last} & LINES and (density_changes or "no_group" not in (first, last))


def _steady(shape: Shape) -> bool:
    return shape.pulsing < limit.STEADY


def _wanders(shape: Shape, dimensions: int) -> bool:
    """Free walkers leave as a shell, all outflow, and end as a Gaussian cloud, all halo. A swarm has an edge."""
    edgeless = shape.halo / limit.GAUSSIAN_HALO[dimensions] + shape.outflow >= limit.EDGELESS
    spreads = shape.laps < limit.CIRCUIT_LAPS and shape.outflow * shape.laps * math.tau >= limit.SPREADS
    loose = shape.roaming >= limit.ROAMS and shape.travel < limit.CIRCUIT_TRAVEL and shape.elongation < limit.ELONGATED
    return edgeless and loose and (shape.laps < limit.UNCROSSED_LAPS or spreads)


def _circles(shape: Shape, dimensions: int, crowd: Callable[[], Crowd]) -> bool:
    if shape.circling >= limit.CIRCLES_EXACTLY:
        return shape.travel < limit.TRAVELS
    if shape.travel >= limit.CIRCUIT_TRAVEL or shape.elongation >= limit.ELONGATED:
        return False
    if shape.circling >= limit.CIRCLES_CLEARLY:
        return True
    # What is left is a thick or coarsely stepped mill. A thin file that circles this poorly is bent.
    enough = limit.CIRCLES_COARSELY if shape.turning >= limit.PLAINLY else limit.CIRCLES_LOOSELY
    if shape.circling < enough or shape.depth > limit.FLAT or not _steady(shape):
        return False
    return dimensions == 2 or crowd().single_file < limit.THIN_FILE


def _is_eight(shape: Shape) -> bool:
    return _steady(shape) and shape.weaving >= limit.GOES_ROUND and shape.turning < limit.CHANCE


def _is_chain(shape: Shape) -> bool:
    long_and_steady = shape.elongation >= limit.ELONGATED and _steady(shape)
    return long_and_steady and shape.travel < limit.CIRCUIT_TRAVEL and shape.turning >= limit.GOES_ROUND


def _name_compact_group(shape: Shape) -> Verdict | None:
    """A group with no circuit. Jitter or jostling can hide its travel stride by stride, but not a straight course."""
    lasting = shape.laps >= limit.LASTING_LAPS and shape.elongation < limit.ELONGATED
    if shape.pulsing >= limit.COHESIVE and not lasting:
        return None
    straight = shape.drift >= max(limit.CREEPS, limit.STRAIGHT * shape.travel) and shape.turning < limit.CHANCE
    mostly_aligned = shape.travel >= limit.CIRCUIT_TRAVEL and shape.drift >= limit.DARTS
    return TRAVELLING if straight or mostly_aligned else SWARM


def _name_in_2d(shape: Shape) -> Verdict | None:
    if _is_eight(shape):
        return EIGHT
    if _is_chain(shape):
        return CHAIN
    return _name_compact_group(shape)


def _name_traveller_in_3d(shape: Shape, crowd: Crowd) -> Verdict | None:
    if shape.elongation >= limit.ELONGATED and max(shape.drift, shape.circling) < limit.DARTS:
        return SHORT_LINE
    if crowd.local_order < limit.LOCAL_ORDER_3D:  # one of many scraps that pass through each other
        return None
    return LONG_LINE if crowd.single_file >= limit.SINGLE_FILE else TRAVELLING


def _name_in_3d(shape: Shape, crowd: Callable[[], Crowd]) -> Verdict | None:
    if _is_chain(shape):
        return CHAIN
    single_file, in_place = crowd().single_file, shape.travel < limit.IN_PLACE
    if _is_eight(shape) and (single_file >= limit.SINGLE_FILE or shape.drift >= limit.DARTS):
        return EIGHT if shape.drift >= limit.DRIFTS else CHAIN
    streak = shape.elongation >= (limit.STREAK if in_place else limit.RESTLESS_STREAK)
    if streak and shape.circling < limit.DARTS and single_file < limit.THIN_FILE:
        return SHORT_LINE
    if single_file < limit.SINGLE_FILE:
        # A knot whose members weave, but in no lanes that one could see, is a swarm even though it creeps along.
        if in_place and shape.weaving >= limit.CHANCE and shape.elongation >= limit.ELONGATED:
            return SWARM
        return _name_compact_group(shape) if shape.halo < limit.HALO else None
    long_or_thin = shape.elongation >= limit.ELONGATED or single_file >= limit.THIN_FILE
    return BENT_CHAIN if long_or_thin and in_place and shape.pulsing < limit.RIGID else None
