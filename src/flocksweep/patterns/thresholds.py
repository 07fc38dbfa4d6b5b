"""Every threshold of the classifier. None has a unit; docs/patterns.md explains the measures that they apply to."""

# What is looked at
FEWEST_FRAMES = 25
MOST_PARTICLES = 256  # a larger population is sampled

# Broken tracks
LEAST_SEEN = 0.5  # sightings of a joined track, over those of a typical one
LEAP = 3.0  # speed across a gap, over the fastest that is usual
COASTING = 10  # frames of a gap for which an animal is expected to keep its velocity
PASSING = 0.5  # share of the path that leads through the scene

# Groups
NEIGHBOUR_SHARE = 0.06  # a particle's neighbourhood holds this share of the population
LINK_NEIGHBOURHOODS = 4.0  # the automatic linking length, in radii of a neighbourhood
SNAPSHOTS = 8  # also the most stretches
TOGETHER = 0.75  # share of the snapshots in which two members of a group are in the same piece
SAME_CENTRE = 0.5  # two tracks go round the same centre if their centres are within this many track radii
FEWEST_MEMBERS = 3
SMALLEST_GROUP = 0.05  # share of the population
COMPARABLE_GROUP = 0.25  # a smaller one still counts if it has this share of the largest one's members
STRAY = 3.5  # expanses from the centre, beyond which a member is left out of the measures
FILLS = 0.25  # expanse over the side of its share of the box or arena; an even scatter has 0.38 in 2D, 0.48 in 3D
MAJORITY = 0.55  # share of the population whose groups must show the pattern

# Following a group
STRIDE = 0.35  # expanses that a member moves between two measured frames
JITTERY = 1.5  # two frames take a particle less than this many times as far as one, if jitter dominates
JITTERS_PER_STRIDE = 4.0
FEWEST_STRIDES = 16  # in the window
SHORTEST_STRETCH = 22  # strides: about a lap of a long circuit
LONGEST_STRETCH = 36

# How far the members must move in the window, in laps of a circle whose radius is the group's expanse
CREEPING_LAPS = 0.01  # for a group that travels
STATIC_LAPS = 0.08
MILL_LAPS = 0.5
CIRCUIT_LAPS = 1.0

# A group's motion and shape
TRAVELS = 0.7  # travel
DRIFTS = 0.12  # drift of a figure of eight in 3D
CREEPS = 0.2  # drift of a group whose travel is hidden by jitter
DARTS = 0.3  # drift or circling, below which a group gets nowhere and does not go round
CIRCUIT_TRAVEL = 0.5  # travel, above which a file that goes round is not closed
IN_PLACE = 0.33  # travel
STREAK = 3.8  # elongation of a short line
RESTLESS_STREAK = 2.5  # the same, for one that is not in place
CIRCLES_COARSELY = 0.45  # circling of a flat, round mill whose members plainly turn, in a few steps a lap
CIRCLES_LOOSELY = 0.65  # circling of any flat, round mill
CIRCLES_CLEARLY = 0.82  # circling of a round mill, however deep
ELONGATED = 1.8  # elongation
SPINS = 0.75  # spin; a chain has up to 0.45, and a bunched mill 1
FLAT = 0.45  # depth
CHANCE = 0.55  # turning or weaving, below which there is none to speak of
GOES_ROUND = 0.75  # turning of a chain, weaving of an eight
PLAINLY = 0.9  # circling, turning, weaving, drift over travel, or the agreement of courses
RIGID = 0.05  # pulsing of a bent chain
STEADY = 0.08  # pulsing of other circuits
DISPERSES = 0.4  # outflow

# Staying together and mixing, without a box
STANDARD_ERRORS = 2.0  # of escape, which is 1 or more for free walkers and 0 for those who are held
ROAMS = 0.12  # roaming; vibration and jitter give 0.06
UNTURNED = 0.7  # roaming, above which the members have hardly changed course
MIXES = 0.05  # mixing
COUPLED = 6.0  # factor by which coupling or breathing departs from chance
EDGELESS = 0.82  # tails; an even scatter within walls has 0.67 to 0.76

# Variants
ONE_WAY = 0.8  # directedness: no more than one in ten goes the other way
THIN_RING = 0.04  # spread about the best circle, over its radius
CLUMPED = 0.09  # neighbourhood over expanse; an even ring has 0.19

# Crossings
LANE_SLICES = 9
LANE_REACH = 1.5  # the slices cover this many expanses either side of the centre
LANES_APART = 0.02  # expanses between two lanes, below which they only touch

# Order among neighbours
COMPANION_SHARE = 0.12  # each particle is compared with this share of the population
CROWD_STRIDE = 1.5  # neighbourhood radii that a particle moves to show its heading
CROWD_SNAPSHOTS = 5
COMMON_DIRECTION = 0.6
LOCAL_ORDER_2D = 0.53
LOCAL_ORDER_3D = 0.63
SCRAPS = 0.43  # single file of a cloud of short files; a third is what chance gives in 3D
SINGLE_FILE = 0.5
THIN_FILE = 0.7
TWO_WAY_FILE = 0.78  # a file this thin is a line even if neighbours pass each other

# Signs of change, which make the classifier compare the first third of the window with the last
CHANGE = 0.3  # in travel, circling or turning
DENSITY_CHANGE = 2.5  # factor, in the radius of a neighbourhood

# Cycles
CYCLE_WIDENING = 1.7  # expanse of the wide torus over that of the compact group
