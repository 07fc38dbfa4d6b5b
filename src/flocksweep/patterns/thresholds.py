"""Every threshold of the classifier. None has a unit. docs/patterns.md defines the measures that they apply to."""

# The sample
FEWEST_FRAMES = 25
MOST_PARTICLES = 256  # a larger population is sampled
FEW = 20  # a population smaller than this must show that its order is more than chance
BEYOND_CHANCE = 4.0  # standard errors by which the mean cosine between the headings of a few must exceed zero
PARALLEL = 0.95  # a mean cosine that counts even among three
FEWEST_IN_FILE = 6  # fewer often lie in a row, or go the same way round a wall, by chance

# Tracks with gaps
LEAST_SEEN = 0.5  # a joined track is kept if it has this share of the sightings of a typical track
GAP_SPEED = 3.0  # the highest speed across a gap, as a multiple of the 99th percentile of all speeds
SAME_COLUMN_COST = 1 / 3  # factor on the cost of linking two fragments that are in the same column
COASTING = 10  # frames of a gap for which an animal is expected to keep its velocity
PASSING = 0.5  # share of all paths that leads through the scene, from which the animals are passers-by

# Finding groups
NEIGHBOURHOOD_SHARE = 0.06  # a particle's neighbourhood holds this share of the population
LINK_NEIGHBOURHOODS = 4.0  # the automatic linking length, in radii of a neighbourhood
SNAPSHOTS = 8  # frames in which clusters are found
TOGETHER = 0.75  # share of the snapshots in which two members of a group are in the same cluster
SAME_CENTRE = 0.5  # two tracks go round the same centre if their centres are within this many track radii
FEWEST_MEMBERS = 3
SMALLEST_GROUP = 0.05  # share of the population
COMPARABLE_GROUP = 0.25  # a smaller group still counts if it has this share of the largest group's members
STRAY = 3.5  # expanses from the centre, beyond which a member is left out of the measures
SPARSE = 0.25  # expanse over the available side, above which a group is not dense; an even scatter has 0.38 to 0.48
MAJORITY = 0.55  # share of the population whose groups must show the pattern
SPANS = 0.4  # concentration, below which a group spans the box; a straight file over 70% of the box has 0.37
SMALL_IN_BOX = 0.1  # expanse over a side of the box, below which a group is too short to span it or to be a long file
RESTS = 0.2  # a member rests if it moves less than this share of the members' mean move
MANY_GROUPS = 4.5  # more groups than this, if they fly apart, are only fragments

# Strides and subwindows
STRIDE = 0.35  # expanses that a member moves between two measured frames
JITTERY = 1.5  # jitter dominates if two frames take a particle less than this many times as far as one frame
JITTERS_PER_STRIDE = 4.0
FEWEST_STRIDES = 16  # in the window
SHORTEST_SUBWINDOW = 22  # strides: about a lap of a long circuit
LONGEST_SUBWINDOW = 36
MOST_SUBWINDOWS = 8

# How far the members must move in the window, in laps of a circle whose radius is the group's expanse
STILL_LAPS = 0.001  # for it to matter that some rest while others move
TRAVEL_LAPS = 0.01  # for a group to be travelling
STATIC_LAPS = 0.08  # for a group not to be static
MILL_LAPS = 0.5  # for a mill
CIRCUIT_LAPS = 1.0  # for a chain or a figure of eight

# A group's motion and shape
TRAVELS = 0.7  # least travel of a group that is named an aligned group or a line; circuits use it too
EIGHT_DRIFT = 0.12  # least drift of a figure of eight in 3D
SLOW_DRIFT = 0.2  # least drift of a travelling group whose travel is hidden by jitter
BACK_AND_FORTH = 0.3  # drift or circling, below which a group gets nowhere and does not go round
CIRCUIT_TRAVEL = 0.5  # most travel of a closed circuit
IN_PLACE = 0.33  # most travel of a group that stays in place
STREAK = 3.8  # least elongation of a short line that stays in place
MOVING_STREAK = 2.5  # least elongation of any other short line
CIRCLES_COARSELY = 0.45  # least circling of a flat mill whose members clearly turn, in a few frames a lap
CIRCLES_LOOSELY = 0.65  # least circling of any other flat mill
CIRCLES_CLEARLY = 0.82  # least circling of a mill of any depth
ELONGATED = 1.8  # least elongation of a long group
SPINS = 0.75  # least spin of a long mill; a chain has up to 0.45, and a mill whose members bunch has 1
FLAT = 0.45  # most depth of a flat group
CHANCE = 0.55  # turning or weaving below this may be chance
GOES_ROUND = 0.75  # least turning of a chain, and least weaving of a figure of eight
CLEARLY = 0.9  # a value near 1: of circling, turning, weaving, drift over travel, or the groups' mean direction
RIGID = 0.05  # most pulsing of a bent chain
STEADY = 0.08  # most pulsing of other circuits
DISPERSES = 0.4  # outflow, above which the members move apart

# Cohesion, in open space
STANDARD_ERRORS = 2.0  # the margin on escape, and on the agreement of a few that have gone far together
ROAMS = 0.12  # least roaming of free walkers; vibration and jitter give 0.06
STRAIGHT_ROAMING = 0.7  # roaming, above which the members have hardly changed direction
MIXES = 0.05  # least mixing of members that meet
COUPLED = 6.0  # factor by which coupling or radial coupling must differ from chance
SOFT_EDGE = 0.82  # least kurtosis of a cloud with no sharp edge; an even scatter within walls has 0.67 to 0.76

# Variants
ONE_WAY = 0.8  # least directedness of a one-way circuit: no more than one in ten goes the other way
THIN_RING = 0.04  # most spread about the best circle, over its radius
CLUMPED = 0.09  # neighbourhood over expanse, below which a mill is in clumps; an even ring has 0.19
# The nearest distance over the spacing on an even ring, below which a mill is in clumps too. A random ring has 0.35.
POINT_LIKE = 0.1
CLOSING_GAP = 0.25  # the widest gap in a closed file, as a share of the box
ONE_AXIS = 0.5  # least nematic order of traffic along one axis
LANE_ASPECT = 20  # in finding the nearest particle in another's path, distance across counts this many times as much
LANES = 0.35  # least lane order of lanes; two flows that are mixed have up to 0.2
BAND_CELLS = 24  # along each axis of a square or cubic box
ACROSS_TRAVEL = 0.7  # least cosine between the direction of travel and the normal of bands
BAND_CONTRAST = 0.5  # least contrast of the density along the travel of bands
EVEN_ACROSS = 0.7  # most contrast across that travel, which must also be under half the contrast along it
CLUSTER_CONTRAST = 0.2  # least contrast of the density where a cluster lies amid a gas
PER_CELL = 12  # particles in a cell of the grid on which a cluster is told from its gas
FEWEST_CELLS = 12
JAMMED = 0.5  # most pace of a cluster amid a gas
FEWEST_IN_GAS = 5
FEWEST_IN_LANES = 12
FEWEST_PASSING_IN_LANES = 8  # at once; passers-by are many more in all
GAS = 0.1  # least share of the population that is outside a compact swarm amid a gas

# Counting crossings
STRAND_SLICES = 9
STRAND_REACH = 1.5  # the slices cover this many expanses on each side of the centre
STRANDS_APART = 0.02  # expanses between the two strands, below which they only touch

# The population's order
ORDER_SHARE = 0.12  # each particle is compared with this share of the population
ORDER_STRIDE = 1.5  # a heading is taken over a move of this many neighbourhood radii
ORDER_SNAPSHOTS = 5  # for each 250 frames, up to 1,000 frames
COMMON_DIRECTION = 0.6
NO_DIRECTION = 0.45  # most common direction of a scatter or a gas
LOCAL_ORDER_2D = 0.53
LOCAL_ORDER_3D = 0.63
SHORT_FILES = 0.43  # least single file of a cloud of short files; chance gives a third in 3D
SINGLE_FILE = 0.5
THIN_FILE = 0.7
TWO_WAY_FILE = 0.78  # a file this thin is a line even if neighbours pass each other
FILE_2D = 0.7  # least single file of files in 2D, where chance gives a half
LONG_FILE = 18.0  # least elongation of a straight file in 2D, whatever its size; a travelling streak has 5 to 15
THICK_FILE_2D = 0.6  # least single file of such a file or of a round eight, which tells it from a front or a blob
THIN_FILE_2D = 0.85  # least single file of a file in 2D that goes one way and is shorter than the box

# Signs of change, which make the classifier compare the first third of the window with the last
MOTION_CHANGE = 0.3  # difference in travel, circling or turning
DENSITY_CHANGE = 2.5  # factor in the radius of a neighbourhood

# Cycles
CYCLE_WIDENING = 1.7  # expanse of the wide torus over that of the compact group
