"""How much work the solver does. Each figure trades time against accuracy."""

TOLERANCE = 0.001  # of the optimum: with an error this small, a quick solve is enough
QUICK_EFFORT = 0.04  # of the work below, which is tried first
MIDDLE_EFFORT = 0.25  # and next,
LOOSE = 0.005  # if the tolerance is at least this
WIDE = 0.01  # a larger error gets a warning

# Sizes at a fineness of 1. The solver takes the finest that fits in the work allowed.
STATE_NODES = 72
ACTION_LEVELS = 45
SURVEY_NODES = 40
HYPOTHESES = 32  # for one unknown
HYPOTHESES_FACTOR = 12  # for each further one
COARSEST = 0.04
COARSER = 0.72, 0.55  # the grids whose answers give the error, against the one that is used

LATTICE_WORK = 5e7  # entries of the matrix that moves beliefs on a lattice
POINT_WORK = 4e9  # outcomes, times belief points, times hypotheses, times backups
TABLE_WORK = 2e8  # probabilities that are worked out to fill the tables
LOOKAHEAD_WORK = 3e8  # products of a belief's entry with an action value, at the leaves of the search
KEPT_VALUES = 8e7  # in a policy's vectors
SIMULATION_WORK = 1.2e6  # steps of all the runs that judge a policy, if it needs no particles
CHUNK = 2**21  # entries of an array that is worked on at once

LARGEST_GROUP = 5  # a lattice on more hypotheses than this is too coarse to act on
RESOLUTION = 40  # the lattice for which the grid is sized has beliefs that are multiples of 1/40,
LATTICE_POINTS = 500  # or as fine as this many points allow
BELIEF_POINTS = 48  # for which the grid is sized
MOST_BELIEF_POINTS = 512

PILOT_RUNS = 1000
PARTICLES = 512  # in a simulation
CONTROLLER_PARTICLES = 8192
