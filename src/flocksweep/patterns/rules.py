"""From measures to names."""

import math
from collections.abc import Callable

from flocksweep.patterns import thresholds as limit
from flocksweep.patterns import verdicts
from flocksweep.patterns.circuits import ring_width
from flocksweep.patterns.crowd import Crowd
from flocksweep.patterns.outline import Shape
from flocksweep.patterns.shape import Group
from flocksweep.patterns.verdicts import Verdict

CIRCUITS = {"mill", "figure_of_eight", "rotating_chain"}
LINES = {"short_line", "long_line"}
_IN_PLACE = {verdicts.SWARM, verdicts.STATIC, verdicts.PART_OF_A_LAP, verdicts.CHAIN, verdicts.EIGHT}


def name_group(group: Group, crowd: Callable[[], Crowd]) -> Verdict | None:
    """The pattern of one group, or None if it has none of its own. The crowd is measured only if a rule needs it."""
    shape, dimensions = group.shape, group.dimensions
    circles, fills = _circles(shape, dimensions, crowd), shape.expanse > limit.FILLS * group.room
    # A round wall sends independent walkers round it too, but not all the same way.
    led_by_wall = fills and group.sample.is_walled and shape.circling_agreement < limit.ONE_WAY
    if circles and shape.laps >= limit.MILL_LAPS and not led_by_wall:
        return verdicts.MILL
    if fills:
        return None
    if shape.outflow > limit.DISPERSES:
        return verdicts.DISPERSING
    if shape.travel >= limit.TRAVELS and shape.laps >= limit.CREEPING_LAPS:
        return verdicts.TRAVELLING if dimensions == 2 else _name_traveller_in_3d(shape, crowd())
    verdict = _name_slow_group(group, circles, crowd)
    if verdict in _IN_PLACE and not circles and not group.sample.box:
        return _name_unless_held(group) or verdict
    return verdict


def name_clumps(everyone: Group, crowd: Callable[[], Crowd]) -> Verdict | None:
    """The circuit that several groups form together, if they plainly do. Thin files in 3D are lines, not clumps."""
    if not (is_plainly_a_circuit(everyone.shape) and _steady(everyone.shape)):
        return None
    if everyone.dimensions == 3 and crowd().single_file >= limit.THIN_FILE:
        return None
    verdict = name_group(everyone, crowd)
    return verdict if verdict and verdict.pattern in CIRCUITS else None


def name_mill(mill: Group, directedness: float, neighbourhood: float) -> Verdict:
    if neighbourhood < limit.CLUMPED * mill.shape.expanse:
        return verdicts.CLUMPS
    # Uneven spacing moves the centre off a ring's own, which adds less to the halo than it does to the travel.
    if mill.shape.halo - mill.shape.travel < limit.THIN_RING and ring_width(mill.stretches[-1]) < limit.THIN_RING:
        return verdicts.RING
    return verdicts.MILL if directedness >= limit.ONE_WAY else verdicts.DOUBLE_MILL


def hangs_on_walls(group: Group, pattern: str, directedness: float) -> bool:
    """Whether walls that nobody has mentioned could give independent walkers the same look."""
    if group.room < math.inf:
        return False
    if pattern == "swarm":
        return group.cohesion.tails < limit.EDGELESS
    return pattern == "mill" and directedness < limit.ONE_WAY


def name_passers_by(crowd: Crowd, dimensions: int) -> Verdict:
    if crowd.common_direction >= limit.COMMON_DIRECTION and crowd.local_order >= limit.LOCAL_ORDER_2D:
        return verdicts.STREAM
    return verdicts.SPLIT if _is_ordered(crowd, dimensions) else verdicts.PASSING_APART


def name_crowd(crowd: Crowd, dimensions: int, passing_circuit: bool) -> Verdict:
    """The pattern of a population that is not mostly in groups with one pattern."""
    ordered = _is_ordered(crowd, dimensions)
    if ordered and dimensions == 3 and crowd.single_file >= limit.SINGLE_FILE:
        return verdicts.LONG_LINE
    if ordered or crowd.common_direction >= limit.COMMON_DIRECTION:
        return verdicts.FLOCKING
    if passing_circuit:
        return verdicts.PASSING_CIRCUIT
    return verdicts.LONG_LINE if dimensions == 3 and crowd.single_file >= limit.TWO_WAY_FILE else verdicts.SCATTERED


def is_plainly_a_circuit(shape: Shape) -> bool:
    goes_round = shape.turning > limit.PLAINLY or (shape.weaving > limit.PLAINLY and _steady(shape))
    return goes_round and shape.travel < limit.CIRCUIT_TRAVEL and shape.laps >= limit.CIRCUIT_LAPS


def differ(first: Shape, last: Shape) -> bool:
    """Whether two stretches of a group hint at a change: they differ, and one of them is a circuit or a swarm."""
    changes = first.travel - last.travel, first.circling - last.circling, first.turning - last.turning
    settled = (_steady(shape) and shape.travel < limit.CIRCUIT_TRAVEL for shape in (first, last))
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


def _is_ordered(crowd: Crowd, dimensions: int) -> bool:
    return crowd.local_order >= (limit.LOCAL_ORDER_2D if dimensions == 2 else limit.LOCAL_ORDER_3D)


def _name_slow_group(group: Group, circles: bool, crowd: Callable[[], Crowd]) -> Verdict | None:
    shape = group.shape
    if shape.laps < limit.STATIC_LAPS:
        return verdicts.STATIC
    if circles:
        return verdicts.PART_OF_A_LAP
    if shape.laps < limit.CIRCUIT_LAPS:
        could_be_a_circuit = shape.elongation >= limit.ELONGATED and _steady(shape)
        if (
            could_be_a_circuit
            and max(shape.turning, shape.weaving) >= limit.GOES_ROUND
            and group.cohesion.tails < limit.EDGELESS
        ):
            return verdicts.PART_OF_A_LAP
    elif _is_chain(shape):
        return verdicts.CHAIN
    if group.dimensions == 3:
        return _name_in_3d(group, crowd())
    return verdicts.EIGHT if _is_eight(shape) else _name_compact_group(group)


def _name_unless_held(group: Group) -> Verdict | None:
    """What an apparent swarm is if nothing holds its members together, or if they never meet."""
    shape, cohesion = group.shape, group.cohesion
    if not 1 / limit.COUPLED < cohesion.coupling < limit.COUPLED or cohesion.only_jitters:
        return None
    escape, error = cohesion.escape
    doubt = limit.STANDARD_ERRORS * error
    roams = shape.roaming >= limit.ROAMS and shape.elongation < limit.ELONGATED  # free walkers make a round cloud
    if roams and escape >= max(1 - error, doubt):
        return verdicts.DISPERSING
    has_turned = shape.roaming < limit.UNTURNED
    if has_turned and cohesion.breathing < limit.COUPLED and cohesion.mixing < limit.MIXES:
        return verdicts.APART
    # While the moves are too small to tell, an edge is the only sign that the members are held.
    if roams and escape + doubt >= 1 and shape.laps < limit.CIRCUIT_LAPS and cohesion.tails >= limit.EDGELESS:
        return verdicts.WANDERING if has_turned else verdicts.UNTESTED
    return None


def _circles(shape: Shape, dimensions: int, crowd: Callable[[], Crowd]) -> bool:
    # A long outline that turns with its members is no circuit of its own: they bunch as they circle.
    if shape.elongation >= limit.ELONGATED and shape.spin < limit.SPINS:
        return False
    if shape.travel >= (limit.TRAVELS if shape.circling >= limit.PLAINLY else limit.CIRCUIT_TRAVEL):
        return False
    if shape.circling >= limit.CIRCLES_CLEARLY:
        return True
    # What is left is a thick or coarsely stepped mill. A thin file that circles this poorly is bent.
    enough = limit.CIRCLES_COARSELY if shape.turning >= limit.PLAINLY else limit.CIRCLES_LOOSELY
    if shape.circling < enough or shape.depth > limit.FLAT or not _steady(shape):
        return False
    return dimensions == 2 or crowd().single_file < limit.THIN_FILE


def _is_eight(shape: Shape) -> bool:
    return (
        _steady(shape)
        and shape.laps >= limit.CIRCUIT_LAPS
        and shape.weaving >= limit.GOES_ROUND
        and shape.turning < limit.CHANCE
    )


def _is_chain(shape: Shape) -> bool:
    long_and_steady = shape.elongation >= limit.ELONGATED and _steady(shape)
    return long_and_steady and shape.travel < limit.CIRCUIT_TRAVEL and shape.turning >= limit.GOES_ROUND


def _name_compact_group(group: Group) -> Verdict | None:
    """A group with no circuit. Jitter or jostling can hide its travel stride by stride, but not a straight course."""
    shape = group.shape
    gets_away = shape.drift * shape.laps * math.tau >= 1  # by its own expanse
    straight = shape.drift >= max(limit.CREEPS, limit.PLAINLY * shape.travel) and shape.turning < limit.CHANCE
    if straight and gets_away:
        return verdicts.TRAVELLING
    if shape.travel < limit.CIRCUIT_TRAVEL:
        return verdicts.SWARM
    concerted = shape.travel**2 * group.size >= limit.COUPLED  # a few animals often head one way by chance
    if shape.drift >= limit.DARTS and (gets_away or concerted):
        return verdicts.TRAVELLING
    return None if concerted and not _steady(shape) else verdicts.SWARM


def _name_traveller_in_3d(shape: Shape, crowd: Crowd) -> Verdict | None:
    if shape.elongation >= limit.ELONGATED and max(shape.drift, shape.circling) < limit.DARTS:
        return verdicts.SHORT_LINE
    if crowd.local_order < limit.LOCAL_ORDER_3D:  # one of many scraps that pass through each other
        return None
    return verdicts.LONG_LINE if crowd.single_file >= limit.SINGLE_FILE else verdicts.TRAVELLING


def _name_in_3d(group: Group, crowd: Crowd) -> Verdict | None:
    shape = group.shape
    single_file, in_place = crowd.single_file, shape.travel < limit.IN_PLACE
    if _is_eight(shape) and (single_file >= limit.SINGLE_FILE or shape.drift >= limit.DARTS):
        return verdicts.EIGHT if shape.drift >= limit.DRIFTS else verdicts.CHAIN
    streak = shape.elongation >= (limit.STREAK if in_place else limit.RESTLESS_STREAK)
    if streak and shape.circling < limit.DARTS and single_file < limit.THIN_FILE:
        return verdicts.SHORT_LINE
    if single_file < limit.SINGLE_FILE:
        # A knot whose members weave, but in no lanes that one could see, is a swarm even though it creeps along.
        if in_place and shape.weaving >= limit.CHANCE and shape.elongation >= limit.ELONGATED:
            return verdicts.SWARM
        verdict = _name_compact_group(group)
        return None if verdict is verdicts.SWARM and single_file >= limit.SCRAPS else verdict
    long_or_thin = shape.elongation >= limit.ELONGATED or single_file >= limit.THIN_FILE
    return verdicts.BENT_CHAIN if long_or_thin and in_place and shape.pulsing < limit.RIGID else None
