"""The rules that turn measures into names. Each `name_` function returns the first verdict that fits.

No name is a default: each needs evidence, and what fits none is `verdicts.UNKNOWN`. A rule for a group returns None
if the group shows no pattern of its own. The population's order is costly to measure, so a rule asks for it only after
its cheaper conditions have passed.
"""

import math

from flocksweep.patterns import thresholds, verdicts
from flocksweep.patterns.groups import Group
from flocksweep.patterns.population import Order, Population
from flocksweep.patterns.shape import Shape, count_crossings, ring_width
from flocksweep.patterns.structure import (
    Traffic,
    closing_direction,
    fills_narrow_space,
    measure_bands,
    measure_separation,
)
from flocksweep.patterns.verdicts import Verdict

CIRCUITS = {"mill", "figure_of_eight", "rotating_chain"}
LINES = {"short_line", "long_line"}
# In open space, particles that are no group at all can earn these verdicts.
_NEED_COHESION = {verdicts.SWARM, verdicts.STATIC, verdicts.PART_OF_A_LAP, verdicts.CHAIN, verdicts.EIGHT}


# One group


def name_group(group: Group) -> Verdict | None:
    """Name the pattern of one group."""
    shape = group.shape
    is_sparse = shape.expanse > group.widest
    if not is_sparse and shape.laps >= thresholds.STILL_LAPS and group.mostly_rests:
        return verdicts.RESTING
    circles = _circles(group)
    # A round wall sends independent walkers round it too, but not many of them all the same way.
    go_one_way = shape.circling_agreement >= thresholds.ONE_WAY and group.size >= thresholds.FEWEST_IN_FILE
    led_by_wall = is_sparse and group.sample.space.is_arena and not go_one_way
    if circles and shape.laps >= thresholds.MILL_LAPS and not led_by_wall:
        return verdicts.MILL
    if is_sparse:
        return None
    verdict = _name_dense_group(group, circles)
    # Only a circuit shows that a group which reaches round the box has a true centre.
    if verdict and verdict.pattern not in CIRCUITS and group.spans_box:
        return None
    return verdict


def _name_dense_group(group: Group, circles: bool) -> Verdict | None:
    shape = group.shape
    if disperses(shape):
        return verdicts.DISPERSING
    if shape.travel >= thresholds.TRAVELS and shape.laps >= thresholds.TRAVEL_LAPS:
        if group.may_agree_by_chance:
            return _name_chance_agreement(group)
        return _name_travelling_group_in_2d(group) if group.dimensions == 2 else _name_travelling_group_in_3d(group)
    verdict = _name_slow_group(group, circles)
    if verdict in _NEED_COHESION and not circles and not group.sample.space.is_periodic:
        return _name_if_not_cohesive(group) or verdict
    return verdict


def _name_chance_agreement(group: Group) -> Verdict:
    """Name a few that head one way, as they might by chance. In open space, nothing shows whether they are close."""
    return verdicts.TOO_FEW_TO_TELL if group.sample.space.is_open else verdicts.BY_CHANCE


def _name_travelling_group_in_2d(group: Group) -> Verdict:
    """Tell a long file from a flock. A streak is as thin as a file, but is short beside its box or arena."""
    shape, space = group.shape, group.sample.space
    is_short = not space.is_open and shape.expanse < thresholds.SMALL_IN_BOX * min(space.sides)
    is_thin = shape.is_elongated and not is_short and _in_files(group.population, thresholds.THIN_FILE_2D)
    return verdicts.LONG_LINE if is_thin or _is_straight_file(group) else verdicts.TRAVELLING


def _is_straight_file(group: Group) -> bool:
    return group.shape.elongation >= thresholds.LONG_FILE and _in_files(group.population, thresholds.THICK_FILE_2D)


def _in_files(population: Population, least_single_file: float) -> bool:
    """Whether neighbours lie ahead of and behind each other, and neither chance nor a narrow space explains it."""
    return (
        population.size >= thresholds.FEWEST_IN_FILE
        and population.order().single_file >= least_single_file
        and not fills_narrow_space(population.sample)
    )


def _name_travelling_group_in_3d(group: Group) -> Verdict | None:
    shape = group.shape
    order = group.population.order()
    if shape.is_elongated and max(shape.drift, shape.circling) < thresholds.BACK_AND_FORTH:
        return verdicts.SHORT_LINE
    if order.local_order < thresholds.LOCAL_ORDER_3D:  # one of many small groups that pass through each other
        return None
    return verdicts.LONG_LINE if _in_files(group.population, thresholds.SINGLE_FILE) else verdicts.TRAVELLING


def _name_slow_group(group: Group, circles: bool) -> Verdict | None:
    """Name a group whose centre moves much less than its members do."""
    shape = group.shape
    if shape.laps < thresholds.STATIC_LAPS:
        return verdicts.STATIC
    if circles or _could_be_part_of_a_long_lap(group):
        return verdicts.PART_OF_A_LAP
    if _is_chain(shape):
        return verdicts.CHAIN
    if group.dimensions == 3:
        return _name_slow_group_in_3d(group)
    if _is_eight(group):
        return verdicts.EIGHT
    verdict = _name_group_without_circuit(group)
    if verdict is verdicts.TRAVELLING:
        return _name_travelling_group_in_2d(group)
    if verdict is verdicts.SWARM and (_in_files(group.population, thresholds.FILE_2D) or _is_straight_file(group)):
        return None
    return verdict


def _name_slow_group_in_3d(group: Group) -> Verdict | None:
    shape = group.shape
    single_file = group.population.order().single_file
    in_place = shape.travel < thresholds.IN_PLACE
    if _is_eight(group) and (single_file >= thresholds.SINGLE_FILE or shape.drift >= thresholds.BACK_AND_FORTH):
        return verdicts.EIGHT if shape.drift >= thresholds.EIGHT_DRIFT else verdicts.CHAIN

    is_streak = shape.elongation >= (thresholds.STREAK if in_place else thresholds.MOVING_STREAK)
    if is_streak and shape.circling < thresholds.BACK_AND_FORTH and single_file < thresholds.THIN_FILE:
        return verdicts.SHORT_LINE

    if single_file >= thresholds.SINGLE_FILE:
        long_or_thin = shape.is_elongated or single_file >= thresholds.THIN_FILE
        return verdicts.BENT_CHAIN if long_or_thin and in_place and shape.pulsing < thresholds.RIGID else None

    # A long knot whose members weave along no visible path is a swarm, even though it drifts slowly.
    if in_place and shape.weaving >= thresholds.CHANCE and shape.is_elongated:
        return verdicts.SWARM
    verdict = _name_group_without_circuit(group)
    if verdict is verdicts.SWARM and single_file >= thresholds.SHORT_FILES:
        return None
    return verdict


def _name_group_without_circuit(group: Group) -> Verdict | None:
    """Tell a swarm from a slowly travelling group. Jitter lowers the group's `travel`, but its `drift` still shows."""
    shape = group.shape
    moves_an_expanse = shape.drift * shape.laps * math.tau >= 1
    least_drift = max(thresholds.SLOW_DRIFT, thresholds.CLEARLY * shape.travel)
    goes_straight = shape.drift >= least_drift and shape.turning < thresholds.CHANCE
    if goes_straight and moves_an_expanse and not group.may_agree_by_chance:
        return verdicts.TRAVELLING
    swarm = verdicts.SWARM if shape.circling < thresholds.CIRCLES_CLEARLY else None
    if shape.travel < thresholds.CIRCUIT_TRAVEL:
        return swarm
    if group.may_agree_by_chance:
        return swarm if shape.travel < thresholds.COMMON_DIRECTION else _name_chance_agreement(group)
    # A small group of a large population has had no test against chance yet.
    beyond_chance = group.population.is_few or shape.travel**2 * group.size >= thresholds.COUPLED
    if shape.drift >= thresholds.BACK_AND_FORTH and (moves_an_expanse or beyond_chance):
        return verdicts.TRAVELLING
    if not beyond_chance:
        return swarm
    # The members share a direction, so they are no swarm, but the group wanders and gets nowhere.
    return verdicts.TRAVELLING if shape.is_steady and shape.travel >= thresholds.COMMON_DIRECTION else None


def _name_if_not_cohesive(group: Group) -> Verdict | None:
    """Name an apparent group whose members are not held together, or never meet. None if it is a real group."""
    shape, cohesion = group.shape, group.cohesion
    move_independently = 1 / thresholds.COUPLED < cohesion.coupling < thresholds.COUPLED
    if not move_independently or cohesion.only_jitters:
        return None

    escape, error = cohesion.escape
    margin = thresholds.STANDARD_ERRORS * error
    roams = shape.roaming >= thresholds.ROAMS and shape.elongation < thresholds.ELONGATED  # free walkers spread evenly
    if roams and escape >= max(1 - error, margin):
        return verdicts.DISPERSING

    has_turned = shape.roaming < thresholds.STRAIGHT_ROAMING
    if has_turned and cohesion.radial_coupling < thresholds.COUPLED and cohesion.mixing < thresholds.MIXES:
        return verdicts.NEVER_MEET

    # While the moves are too small to tell, a sharp edge is the only sign that the members are held.
    could_be_free = roams and escape + margin >= 1 and shape.laps < thresholds.CIRCUIT_LAPS
    if could_be_free and cohesion.kurtosis >= thresholds.SOFT_EDGE:
        return verdicts.WANDERING if has_turned else verdicts.NOT_SEEN_TO_TURN
    return None


def _circles(group: Group) -> bool:
    """Whether the members go round the centre as in a mill."""
    shape = group.shape
    # A mill looks long if its members bunch, but then its long axis turns as fast as they do.
    if shape.is_elongated and shape.spin < thresholds.SPINS:
        return False
    most_travel = thresholds.TRAVELS if shape.circling >= thresholds.CLEARLY else thresholds.CIRCUIT_TRAVEL
    if shape.travel >= most_travel:
        return False
    if shape.circling >= thresholds.CIRCLES_CLEARLY:
        return True
    # What is left may be a thick mill, or one with few frames a lap. A thin file that circles this poorly is bent.
    least_circling = thresholds.CIRCLES_COARSELY if shape.turning >= thresholds.CLEARLY else thresholds.CIRCLES_LOOSELY
    if shape.circling < least_circling or shape.depth > thresholds.FLAT or not shape.is_steady:
        return False
    return group.dimensions == 2 or group.population.order().single_file < thresholds.THIN_FILE


def _could_be_part_of_a_long_lap(group: Group) -> bool:
    shape = group.shape
    return (
        shape.laps < thresholds.CIRCUIT_LAPS
        and shape.is_elongated
        and shape.is_steady
        and max(shape.turning, shape.weaving) >= thresholds.GOES_ROUND
        and group.cohesion.kurtosis < thresholds.SOFT_EDGE
    )


def _is_chain(shape: Shape) -> bool:
    return (
        shape.laps >= thresholds.CIRCUIT_LAPS
        and shape.is_elongated
        and shape.is_steady
        and shape.travel < thresholds.CIRCUIT_TRAVEL
        and shape.turning >= thresholds.GOES_ROUND
    )


def _is_eight(group: Group) -> bool:
    shape = group.shape
    weaves = shape.weaving >= thresholds.GOES_ROUND and shape.turning < thresholds.CHANCE
    if not (weaves and shape.is_steady and shape.laps >= thresholds.CIRCUIT_LAPS):
        return False
    # The members of a round blob may weave too, but along no common path.
    least_single_file = thresholds.THICK_FILE_2D if group.dimensions == 2 else thresholds.SINGLE_FILE
    return shape.is_elongated or _in_files(group.population, least_single_file)


def disperses(shape: Shape) -> bool:
    """Whether the group grows so fast that its members are moving apart."""
    return shape.outflow > thresholds.DISPERSES


def is_clear_circuit(shape: Shape) -> bool:
    """Whether the members clearly go round a closed circuit, of any kind."""
    goes_round = shape.turning > thresholds.CLEARLY or (shape.weaving > thresholds.CLEARLY and shape.is_steady)
    return goes_round and shape.travel < thresholds.CIRCUIT_TRAVEL and shape.laps >= thresholds.CIRCUIT_LAPS


# Several groups, or none


def could_be_clumps(groups: list[Group]) -> bool:
    """Whether the groups could be clumps on one circuit. These form at low noise, and each gets nowhere."""
    return len(groups) > 1 and groups[0].shape.drift < thresholds.TRAVELS


def name_clumps(merged: Group) -> Verdict | None:
    """Name the circuit that several groups form when they are taken as one, if they clearly form one."""
    if not (is_clear_circuit(merged.shape) and merged.shape.is_steady):
        return None
    if merged.dimensions == 3 and merged.population.order().single_file >= thresholds.THIN_FILE:
        return None  # thin files in 3D are lines, not clumps
    verdict = name_group(merged)
    return verdict if verdict and verdict.pattern in CIRCUITS else None


def are_fragments(groups: list[Group]) -> bool:
    """Whether the population is in many small groups. The count is the inverse of the sum of their squared shares."""
    return 1 / sum((group.size / group.population.size) ** 2 for group in groups) > thresholds.MANY_GROUPS


def name_population(population: Population, groups: list[Group], has_brief_circuit: bool) -> Verdict:
    """Name a population that is not mostly in groups with one pattern."""
    order = population.order()
    is_3d = population.dimensions == 3
    majority = thresholds.MAJORITY * population.size
    compact_groups = [group for group in groups if group.is_compact]
    is_grouped = sum(group.size for group in compact_groups) >= majority
    is_ordered = _is_locally_ordered(order, population.dimensions)
    has_direction = order.common_direction >= thresholds.COMMON_DIRECTION

    if not is_grouped and _is_in_lanes(population):
        return verdicts.LANES
    follow = is_ordered or (order.common_direction >= thresholds.NO_DIRECTION and _is_locally_ordered(order, 2))
    if is_3d and follow and _in_files(population, thresholds.SINGLE_FILE):
        return verdicts.LONG_LINE
    if not is_3d and (_in_long_files(population) or _is_mostly_a_straight_file(groups)):
        if sum(group.size for group in compact_groups if _is_knot(group.shape)) >= majority:
            return verdicts.BRIEF_CIRCUIT if has_brief_circuit else verdicts.UNKNOWN
        if not population.sample.space.is_arena or is_ordered:  # a wall lines up independent walkers too
            return verdicts.LONG_LINE
    if is_ordered or has_direction:
        return verdicts.BY_CHANCE if population.may_agree_by_chance else verdicts.FLOCKING
    if has_brief_circuit:
        return verdicts.BRIEF_CIRCUIT
    if is_3d and _in_files(population, thresholds.TWO_WAY_FILE):
        return verdicts.LONG_LINE

    # In 3D, a pull to the centre keeps scraps of files in one cloud.
    in_scraps = is_3d and order.single_file >= thresholds.SHORT_FILES
    if (in_scraps or not is_grouped) and _has_no_direction(population):
        return verdicts.SCATTERED
    if not is_grouped and order.common_direction >= thresholds.NO_DIRECTION:
        return verdicts.DRIFTING
    return verdicts.UNKNOWN


def _in_long_files(population: Population) -> bool:
    """Whether a 2D population is in files, and not merely in short streaks that each go one way."""
    if not _is_locally_ordered(population.order(), 2):
        return _in_files(population, thresholds.FILE_2D)
    space = population.sample.space
    total_length = 2 * population.neighbourhood / thresholds.NEIGHBOURHOOD_SHARE  # it reaches both ways along a file
    if total_length >= min(space.sides):
        return _in_files(population, thresholds.FILE_2D)
    is_short = not space.is_open and total_length < min(space.sides) / 2
    return not is_short and _in_files(population, thresholds.THIN_FILE_2D)


def _is_mostly_a_straight_file(groups: list[Group]) -> bool:
    return any(
        group.size >= thresholds.MAJORITY * group.population.size and _is_straight_file(group) for group in groups
    )


def _is_knot(shape: Shape) -> bool:
    """Whether a group of files gets nowhere or keeps turning back, as an open file does not."""
    turns_back = max(shape.turning, shape.weaving) >= thresholds.GOES_ROUND and shape.travel < thresholds.CIRCUIT_TRAVEL
    return turns_back or shape.drift < thresholds.SLOW_DRIFT


def _is_in_lanes(population: Population) -> bool:
    if population.size < thresholds.FEWEST_IN_LANES or not _has_lanes(population.traffic):
        return False
    return not _in_files(population, thresholds.THIN_FILE_2D)  # two thin files do not fill the space


def _has_lanes(traffic: Traffic) -> bool:
    return (
        traffic.nematic_order >= thresholds.ONE_AXIS
        and traffic.directedness(traffic.axis) < thresholds.ONE_WAY
        and traffic.lane_order() >= thresholds.LANES
    )


def _has_no_direction(population: Population) -> bool:
    """Whether the headings share neither a direction nor an axis, beyond what chance gives so few."""
    common_direction = population.order().common_direction
    if population.is_few:
        return common_direction < thresholds.NO_DIRECTION or population.may_agree_by_chance
    return common_direction < thresholds.NO_DIRECTION and population.traffic.nematic_order < thresholds.ONE_AXIS


def name_by_density(verdict: Verdict, population: Population, compact_groups: list[Group]) -> Verdict | None:
    """Name bands, or a cluster amid a gas. Either overrules the `verdict`, which took no account of the density."""
    sample = population.sample
    if verdict.pattern in CIRCUITS | LINES or verdict is verdicts.LANES or sample.space.is_open or population.is_few:
        return None
    grouped = sum(group.size for group in compact_groups)
    has_gas = population.size - grouped >= max(thresholds.GAS * population.size, thresholds.FEWEST_IN_GAS)
    if has_gas and verdict in (verdicts.SWARM, verdicts.STATIC) and len(compact_groups) == 1:
        return verdicts.SEPARATED

    fills_grid = sample.everyone.shape[1] >= thresholds.PER_CELL * thresholds.FEWEST_CELLS
    if fills_grid:
        separation = measure_separation(sample)
        if separation.contrast >= thresholds.CLUSTER_CONTRAST and separation.pace <= thresholds.JAMMED:
            # A jam in a one-way flow is neither a cluster amid a gas nor a band that travels.
            return verdicts.SEPARATED if separation.gas_direction < thresholds.NO_DIRECTION else None

    could_be_bands = sample.space.is_periodic and (fills_grid or grouped < thresholds.MAJORITY * population.size)
    if could_be_bands and population.order().common_direction >= thresholds.NO_DIRECTION:
        bands = measure_bands(sample, population.traffic.axis)
        if bands.along >= thresholds.BAND_CONTRAST and bands.across <= min(thresholds.EVEN_ACROSS, bands.along / 2):
            return verdicts.BANDS
    return None


def name_passers_by(order: Order, traffic: Traffic, dimensions: int) -> Verdict:
    """Name the pattern of particles that enter the scene and leave it."""
    if traffic.mean_count >= thresholds.FEWEST_PASSING_IN_LANES and _has_lanes(traffic):
        return verdicts.LANES
    if order.common_direction >= thresholds.COMMON_DIRECTION and order.local_order >= thresholds.LOCAL_ORDER_2D:
        return verdicts.STREAM
    if _is_locally_ordered(order, dimensions):
        return verdicts.SPLIT
    return verdicts.PASSING_APART if order.common_direction < thresholds.COMMON_DIRECTION else verdicts.UNKNOWN


def _is_locally_ordered(order: Order, dimensions: int) -> bool:
    return order.local_order >= (thresholds.LOCAL_ORDER_2D if dimensions == 2 else thresholds.LOCAL_ORDER_3D)


# The details of a pattern that has been named


def name_mill_variant(mill: Group, directedness: float) -> Verdict:
    """Name the variant of a mill."""
    shape = mill.shape
    population = mill.population
    if population.neighbourhood < thresholds.CLUMPED * shape.expanse:
        return verdicts.CLUMPS
    # Many small clumps hold less than a neighbourhood each.
    if population.nearest_distance() < thresholds.POINT_LIKE * math.tau * shape.expanse / mill.size:
        return verdicts.CLUMPS
    # A cheap test first. Uneven spacing moves the centre off the ring's, which adds less to `halo` than to `travel`.
    could_be_ring = shape.halo - shape.travel < thresholds.THIN_RING
    if could_be_ring and ring_width(mill.subwindows[-1]) < thresholds.THIN_RING:
        return verdicts.RING
    return verdicts.MILL if directedness >= thresholds.ONE_WAY else verdicts.DOUBLE_MILL


def name_flock(verdict: Verdict, population: Population, largest: Group | None) -> Verdict:
    """Say so if an aligned group's common direction shows only over a stride, and hardly from frame to frame."""
    if verdict is verdicts.TRAVELLING and largest and largest.stride == 1:  # `travel` is from frame to frame already
        return verdict if largest.shape.travel >= thresholds.COMMON_DIRECTION else verdicts.DRIFTING
    return verdicts.DRIFTING if population.direction_between_frames() < thresholds.COMMON_DIRECTION else verdict


def name_line_variant(population: Population) -> tuple[Verdict, float]:
    """Name the variant of a long line, and give its directedness: NaN unless the file closes through the box."""
    direction = closing_direction(population.sample) if population.sample.space.is_periodic else None
    if direction is None:
        return verdicts.LONG_LINE, math.nan
    directedness = population.traffic.directedness(direction)
    return (verdicts.CLOSED_FILE if directedness >= thresholds.ONE_WAY else verdicts.TWO_WAY_FILE), directedness


def crossings(pattern: str, circuit: Group) -> int:
    """Count how often a circuit crosses itself."""
    if pattern == "figure_of_eight":
        return 1
    if pattern == "mill" or not circuit.shape.is_elongated:  # a chain that is not long is bent out of any plane
        return 0
    count = count_crossings(circuit.subwindows)
    # A plane circuit that turns once round crosses itself an even number of times.
    return count - count % 2 if circuit.dimensions == 2 else count


def directedness(pattern: str, circuits: list[Group]) -> float:
    """Measure how well the members of each circuit agree on the way round, as a mean over all members."""
    weighted = sum(circuit.size * _agreement(pattern, circuit.shape) for circuit in circuits)
    return weighted / sum(circuit.size for circuit in circuits)


def _agreement(pattern: str, shape: Shape) -> float:
    if pattern == "mill":
        return shape.circling_agreement
    return shape.turning_agreement if shape.turning > shape.weaving else shape.weaving_agreement


def depends_on_walls(group: Group, pattern: str, directedness: float) -> bool:
    """Whether independent walkers would look like this group if there were walls that the user has not given."""
    if not group.sample.space.is_open:
        return False
    if pattern == "swarm":
        return group.cohesion.kurtosis < thresholds.SOFT_EDGE
    return pattern == "mill" and directedness < thresholds.ONE_WAY


# Change within the window


def density_changes(population: Population) -> bool:
    """Whether neighbours are much further apart at one end of the window than at the other."""
    radii = population.neighbourhoods
    return max(radii) > thresholds.DENSITY_CHANGE * min(radii)


def motion_changes(shapes: list[Shape]) -> bool:
    """Whether a group's first and last subwindows differ, and it is a circuit or a swarm in at least one of them."""
    if len(shapes) < 2:
        return False
    first, last = shapes[0], shapes[-1]
    change = max(
        abs(first.travel - last.travel), abs(first.circling - last.circling), abs(first.turning - last.turning)
    )
    if change <= thresholds.MOTION_CHANGE:
        return False
    return any(shape.is_steady and shape.travel < thresholds.CIRCUIT_TRAVEL for shape in (first, last))


def is_a_change(first: str, whole: str, last: str, density_changes: bool) -> bool:
    """Whether the patterns of the first and last thirds overrule the pattern of the whole window."""
    if first == last or "unsettled" in (first, last):
        return False
    if {first, last} & CIRCUITS:
        return True
    # Lines and travelling groups bunch up and come apart all the time.
    if {first, whole, last} & LINES:
        return False
    return density_changes or "no_group" not in (first, last)
