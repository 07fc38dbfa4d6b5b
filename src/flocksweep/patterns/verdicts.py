"""The verdicts that the rules choose from. Several verdicts may share a pattern, each with its own reason."""

from typing import NamedTuple

from flocksweep.patterns.thresholds import FEWEST_FRAMES


class Verdict(NamedTuple):
    """The fields of a `Classification` that a rule decides."""

    pattern: str
    reason: str
    too_short: bool = False
    variant: str = ""


SPARSE_FRAMES = Verdict("unsettled", "Frames are over half a box apart; lower `every`.", too_short=True)
FEW_FRAMES = Verdict("unsettled", f"The window is too short: it needs {FEWEST_FRAMES} frames.", too_short=True)
SEEN_ONCE = Verdict("unsettled", "The tracks are too short: nobody is seen twice.", too_short=True)
PART_OF_A_LAP = Verdict("unsettled", "The window is too short: the members cover only part of a lap.", too_short=True)
NOT_SEEN_TO_TURN = Verdict("unsettled", "The window is too short to see whether the members turn back.", too_short=True)
MIXED = Verdict("unsettled", "The groups show different patterns.")
BRIEF_CIRCUIT = Verdict("unsettled", "The members go round a circuit for only part of the window.")
UNKNOWN = Verdict("unsettled", "The motion is like none of the named patterns.", variant="unknown")
TOO_FEW_TO_TELL = Verdict(
    "unsettled", "The members share a direction, but so few may do so by chance.", variant="unknown"
)

FEW_PARTICLES = Verdict("no_group", "There are too few particles to form a group.")
SCATTERED = Verdict("no_group", "The particles are scattered, or in scraps that form and break.")
FILLS_ARENA = Verdict("no_group", "The particles merely fill the arena.")
DISPERSING = Verdict("no_group", "The particles move apart.")
FLYING_APART = Verdict("no_group", "The particles have broken into small fragments, which fly apart.")
RESTING = Verdict("no_group", "Most of the particles rest, while a few move among them.")
BY_CHANCE = Verdict("no_group", "The particles form no group, and so few often head the same way by chance.")
WANDERING = Verdict("no_group", "The particles wander in a cloud with no edge, and are not seen to turn back.")
NEVER_MEET = Verdict("no_group", "The particles never meet: each keeps to a place of its own.")
PASSING_APART = Verdict("no_group", "The particles pass through the scene, each on its own course.")

STATIC = Verdict("swarm", "The members stay together and hardly move.")
SWARM = Verdict("swarm", "The members stay together with no common direction or circuit.")
SEPARATED = Verdict("swarm", "A dense cluster lies amid a gas, with no common direction.", variant="separated")

TRAVELLING = Verdict("aligned_group", "The members travel together.")
FLOCKING = Verdict("aligned_group", "Neighbours travel together, though they form no lasting compact group.")
DRIFTING = Verdict("aligned_group", "The particles drift in a common direction over time, with much disorder.")
STREAM = Verdict("aligned_group", "The members pass through the scene in one direction.")
SPLIT = Verdict("aligned_group", "There are several aligned groups, which go different ways.", variant="split")
BANDS = Verdict("aligned_group", "The particles travel in dense bands that lie across their way.", variant="bands")
LANES = Verdict("aligned_group", "The particles travel both ways, in separate lanes.", variant="lanes")

MILL = Verdict("mill", "The members circle a common centre.", variant="single")
DOUBLE_MILL = Verdict("mill", "The members circle a common centre, both ways round.", variant="double")
RING = Verdict("mill", "The members circle a common centre on a thin ring.", variant="ring")
CLUMPS = Verdict("mill", "The members circle a common centre in tight clumps.", variant="clumps")

EIGHT = Verdict("figure_of_eight", "The members turn one way at one end of a circuit and the other way at the other.")
CHAIN = Verdict("rotating_chain", "The members go round a long closed circuit that stays in place.")
BENT_CHAIN = Verdict("rotating_chain", "The members follow each other round a bent circuit that stays in place.")
SHORT_LINE = Verdict("short_line", "The members dart back and forth in a dense streak.")
LONG_LINE = Verdict("long_line", "The members follow each other in an open file.")
CLOSED_FILE = Verdict("long_line", "The members go one way along a file that closes through the box.", variant="closed")
TWO_WAY_FILE = Verdict(
    "long_line", "The members go both ways along a file that closes through the box.", variant="two_way"
)

# Added to the reason if walls that the user has not given could explain the pattern.
WALLS_CAVEAT = " If it is walls that hold them there, they may be no group: give the walls."
