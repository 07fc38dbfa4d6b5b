"""From measures to names."""

from collections.abc import Callable
from typing import NamedTuple

from flocksweep.patterns import thresholds as limit
from flocksweep.patterns.crowd import Crowd
from flocksweep.patterns.shape import Shape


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
SHAPELESS = Verdict("unsettled", "The particles stay together, but fit no pattern.")


def name_group(shape: Shape, dimensions: int, box: float, crowd: Callable[[], Crowd]) -> Verdict | None:
    """The pattern of one group, or None if it has none of its own. The crowd is measured only if it is needed."""
    if _is_mill(shape) and shape.laps >= limit.MILL_LAPS:
        return MILL
    if box and shape.expanse > limit.FILLS_BOX * box:
        return None
    if shape.laps < limit.STATIC_LAPS:
        return DISPERSING if shape.outflow > limit.DISPERSES else STATIC
    if shape.travel >= limit.TRAVELS:
        return TRAVELLING if dimensions == 2 else _name_traveller_in_3d(shape, crowd)
    if shape.outflow > limit.DISPERSES:
        return DISPERSING
    if shape.laps < limit.CIRCUIT_LAPS and (shape.elongation >= limit.ELONGATED or _is_mill(shape)):
        return PART_OF_A_LAP
    return _name_in_2d(shape) if dimensions == 2 else _name_in_3d(shape, crowd)


def name_crowd(crowd: Crowd, dimensions: int) -> Verdict:
    """The pattern of a population that is not mostly in groups with one pattern."""
    if dimensions == 3 and crowd.local_order >= limit.LOCAL_ORDER and crowd.single_file >= limit.SINGLE_FILE:
        return LONG_LINE
    if crowd.local_order >= limit.LOCAL_ORDER or crowd.common_direction >= limit.COMMON_DIRECTION:
        return FLOCKING
    return SCATTERED


def _is_mill(shape: Shape) -> bool:
    if shape.travel >= limit.TRAVELS:
        return False
    if shape.elongation >= limit.ELONGATED:
        return shape.circling >= limit.CIRCLES_EXACTLY
    if shape.depth > limit.FLAT:
        return shape.circling >= limit.CIRCLES_CLEARLY
    return shape.circling >= limit.CIRCLES and shape.turning >= limit.TURNS


def _is_eight(shape: Shape) -> bool:
    return shape.pulsing < limit.STEADY and shape.weaving >= limit.WEAVES and shape.turning < limit.TURNS


def _is_chain(shape: Shape) -> bool:
    steady = shape.pulsing < limit.STEADY
    return steady and shape.elongation >= limit.ELONGATED and shape.turning >= limit.TURNS


def _drifts_straight(shape: Shape) -> bool:
    return shape.drift >= max(limit.DRIFTS, limit.STRAIGHT * shape.travel)


def _name_in_2d(shape: Shape) -> Verdict | None:
    if _is_eight(shape):
        return EIGHT
    if _is_chain(shape):
        return CHAIN
    if _drifts_straight(shape):
        return TRAVELLING
    return SWARM if shape.pulsing < limit.STEADY or shape.elongation < limit.ELONGATED else None


def _name_traveller_in_3d(shape: Shape, crowd: Callable[[], Crowd]) -> Verdict:
    if shape.elongation >= limit.ELONGATED and max(shape.drift, shape.circling) < limit.DARTS:
        return SHORT_LINE
    return LONG_LINE if crowd().single_file >= limit.SINGLE_FILE else TRAVELLING


def _name_in_3d(shape: Shape, crowd: Callable[[], Crowd]) -> Verdict | None:
    if _is_chain(shape):
        return CHAIN
    if _is_eight(shape) and crowd().single_file >= limit.SINGLE_FILE:
        return EIGHT if shape.drift >= limit.DRIFTS else CHAIN
    if crowd().single_file >= limit.THIN_FILE:
        return BENT_CHAIN if shape.pulsing < limit.STEADY and shape.travel < limit.RESTLESS else None
    streak = shape.elongation >= (limit.ELONGATED if shape.travel >= limit.RESTLESS else limit.STREAK)
    if streak and shape.circling < limit.DARTS:
        return SHORT_LINE
    return SWARM if crowd().single_file < limit.SINGLE_FILE else None
