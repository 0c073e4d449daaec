"""The tuning constants of the induction on grids that size themselves.

Counts are for a *fineness* of 1, and scale with it. They trade time against error, and none is trusted: the
error is measured by refining them all.
"""

import math
from typing import NamedTuple

from ..problem import Problem

# The three grids, and the error that is stated
# The change from COARSE to MIDDLE, divided by this, guards against an accidental agreement.
EARLIER_CHANGE = 3
LEAST_ERROR = 2e-4  # the relative error that is claimed however well the grids agree
TOO_COARSE = 0.01  # a relative error that earns a warning

# States
SPACING = 0.4  # in standard deviations of the noise over a response time
MOST_STATES_ON_A_PLANE = 200  # one axis and one dimension of belief
MOST_STATES_OTHERWISE = 60
FEWEST_STEPS = 20  # a shorter horizon is given no more states than this one
POINTS_A_CELL = 128  # a jump is placed to within one of these
RESOLVED_STATES = 0.6  # standard deviations of the noise: nodes this close are averaged together by it

# Actions
LEAST_ACTIONS = 4
LEAST_PRICED_ACTIONS = 9  # a nonlinear multiplier bends their cost away from a parabola
MOST_ACTIONS = 80  # caps the work when the control is all but unbounded
ACTIONS_PER_E_FOLD = 2.5  # more for each e-fold of their range
AT_KINKS = 2.5  # times as many actions, since no parabola can be drawn between them
SIMILAR_BENDS = 3.0  # bends within this factor of each other belong to one smooth curve

# Regressors, at which the innovation is tabulated for formulas
# Their spacing, in units of one that is informative in a single step. They spread out beyond that.
REGRESSOR_STEP = 0.25
GAINS_APART = 4  # standard deviations between the gains that a regressor has to tell apart
LEAST_REGRESSORS = 5
MOST_REGRESSORS = 30

# Values of the noise on each side of 0: the least, and how many more for each unit of fineness
EVEN_NOISE = 8, 10
SPARSE_NOISE = 4, 6  # for a few gains, whose belief has two dimensions
GAUSS_NOISE = 1, 3  # a Gauss rule needs far fewer

# The noise's reach, and when a move is cut into pieces
NOISE_REACH = 5.2  # standard deviations, beyond which lies 2e-7 of the noise
RESOLVED_BELIEFS = 0.5  # moves that lead to beliefs fewer nodes apart than this stay whole
WIDEST_GAP = 2.0  # times the gap on the other side. A wider one leads to a heavy tail, and stays empty

# Beliefs about two gains
ODDS_A_SIDE = 20  # nodes on each side of even odds between two gains
EVEN_ODDS = 0.8  # log-odds within which the nodes are closest
CERTAIN = 14.0  # log-odds that count as certainty

# About more gains: levels of information, each with a row of scores
LEAST_LEVELS = 5
LEVELS_PER_E_FOLD = 0.8  # more for each e-fold by which the variance shrinks
TOLD_APART = 120  # information, times the squared gap between two gains, that tells them apart
MOST_LEARNED = 2000  # information that shrinks the variance this many times leaves nothing to learn
RARE = 1e-5  # the scores reach every gain likelier than this
LEAST_SCORE_REACH = 4.0  # standard deviations, which cover the noise in the score
SCORES_A_SIDE = 16  # of the expected score
LEAST_INFORMATION = 0.3  # in units of 1 / variance. It keeps the score's spread from vanishing at I = 0
USUAL_SCORES = 1.2  # standard deviations of the score within which the nodes are closest

# About a few gains
FEW_GAINS = 4  # up to so many are measured by their odds
ODDS_LEVELS_PER_E_FOLD = 2.0  # uncertainty about a few gains ends abruptly, which takes more levels to follow
NODES_A_SIDE = 9  # of even odds, for each pair of neighbours

# About a continuous gain that may be near 0. Gains are in the prior's standard deviations
NEAR_ZERO = 0.1  # the prior reaches this close
SIGN_STEP = 0.35  # between nodes, at most
FINEST_GAIN = 2e-4  # that the levels can tell from 0
HEAVY_TAIL = 2.0  # a tail variance, in variances
UNSURE = 0.6  # posterior means, in its standard deviations, within which the nodes are closest

# How far the grids reach, for formulas
EXTENT_FINENESS = 0.6
MOST_GROWTHS = 8
GROWTH = 0.4  # of a range's width, at an end that is reached
EDGE_TOLERANCE = 1e-4  # an end that has less than this fraction of the cost at stake is far enough out
RARELY = 1e-3  # and so is a hardest control that is chosen fewer times than this in a run
EDGE_WARNING = 1e-3  # more than this at an end that cannot move is reported

# The check by simulation
CONSTANT_CONTROLS = 5  # evenly spaced over those that are of any use
CONFIDENCE = 1 - 1e-4  # of a simulated cost's error
TOLERANCE = 0.005  # of the value: a larger error, or a larger miss beyond the errors, is not accepted
MOST_REFINEMENT = 8
MOST_VALUES = 1.6e7  # in the tables of a refined solution, times its refinement: about a minute's work
RUNS = 16  # of each constant control, on a few axes
AXIS_RUNS = 128  # many axes average out their own noise, and get fewer runs
LEAST_RUNS = 6
SAMPLED_AXES = 128  # stand for any more that do not interact
POLICY_RUNS = 4  # the table policy has so many times more


class Resolution(NamedTuple):
    """What a kind of system asks of the grids."""

    may_be_steep: bool  # so that the grids' reach must be measured, and the solution checked by simulation
    least_states: int  # so that a short line still has room for its interpolation
    most_twin_states: int  # on each of two axes
    state_steps: tuple[int, int, int]  # the most states times steps, by the belief's dimensions
    more_actions: tuple[int, int]  # on one axis, and on two
    gentlest_probe: float  # in typical controls, that a lone axis's actions tell apart
    end_gap: float  # of the usual gap between actions. No fourth action can confirm a parabola at an end
    widest_ridge: float  # in the value, at a gain of 0, that the belief's grid is bent to follow
    memory: float  # the factor on an induction's working memory


CLOSED_FORM = Resolution(
    may_be_steep=False,
    least_states=16,
    most_twin_states=60,
    state_steps=(0, 0, 0),
    more_actions=(0, 0),
    gentlest_probe=0.3,
    end_gap=0.0,
    widest_ridge=math.inf,
    memory=1.0,
)

# Formulas can have detail of their own in the state and in the control, so they get more nodes of each.
FORMULAS = Resolution(
    may_be_steep=True,
    least_states=40,
    most_twin_states=48,
    state_steps=(160_000, 16_000, 3_000),
    more_actions=(12, 2),
    gentlest_probe=1.0,
    end_gap=0.125,
    widest_ridge=0.15,
    memory=1.5,
)


def resolution(problem: Problem) -> Resolution:
    return CLOSED_FORM if problem.system.closed_form else FORMULAS
