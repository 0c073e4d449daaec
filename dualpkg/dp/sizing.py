"""Grids that size themselves from the problem.

`fineness` scales the number of belief nodes, which decide the error. States and actions are
interpolated to a higher order, and follow its square root. The counts below are for a fineness of 1.
They trade time against error, and none is trusted: the error is measured by refining them all.
"""

import math
from typing import NamedTuple

import numpy as np

from .. import equations
from .._support.arrays import Array
from ..belief import Prior
from ..problem import Problem
from ..scales import Scales
from ..system import Formulas, LinearQuadratic
from .grids import USUAL_SCORES, Beliefs, Line, Standard

# States
SPACING = 0.4  # in standard deviations of the noise over a response time
LEAST_STATES = 16  # so that a short line still has room for its interpolation
MOST_STATES_ON_A_PLANE = 200  # one axis and one dimension of belief
MOST_STATES_OTHERWISE = 60

# Formulas can have detail of their own in the state and in the control, so they get more nodes of each.
LEAST_FORMULA_STATES = 40
STATE_STEPS = {1: 16_000, 2: 3_000}  # the most states times steps on one axis, by dimensions of belief
MOST_TWIN_STATES = 48  # on each of two axes
MORE_ACTIONS = {1: 12, 2: 2}  # by the number of axes
CORNERED = 2.5  # times as many actions, since no parabola can be drawn between them
LEVER_STEP = 0.25  # between levers, in the lever that teaches much in one step. They spread out beyond that
GAINS_APART = 4  # standard deviations between the gains that a lever has to tell apart
LEAST_LEVERS = 5
MOST_LEVERS = 30

# Actions
LEAST_ACTIONS = 4
MOST_ACTIONS = 80  # caps the work when the control is all but unbounded
GENTLE_PROBE = 0.3  # of a typical control. A lone axis can afford actions that tell such probes apart
ACTIONS_A_FOLD = 2.5  # more for each e-fold of their range

# Beliefs about two gains
CERTAIN = 14.0  # log-odds beyond which doubt no longer matters
EVEN_ODDS = 0.8  # log-odds within which the nodes are closest
ODDS_A_SIDE = 20  # nodes on each side of even odds

# Beliefs about more gains: levels of information, each with a row of standard scores
MOST_LEARNED = 2000  # information that shrinks the variance this many times leaves nothing to learn
LEAST_LEVELS = 5
LEVELS_A_FOLD = 0.8  # more for each e-fold of that shrinking
RARE = 1e-5  # the scores reach every gain likelier than this
LEAST_SCORE_REACH = 4.0  # standard deviations, which cover the noise in the score
SCORES_A_SIDE = 16  # nodes on each side of the expected score

# A cheap control, with a gain that may be near 0. Gains are in the prior's standard deviations.
USELESS = 3.0  # a gain is useless if the largest lever moves the state less than this many times the noise
CHEAP = 0.6  # the control is cheap if even a gain this weak is of use
NEAR_ZERO = 0.1  # the gain may be near 0 if the prior reaches this close
FINEST_GAIN = 2e-4  # that the levels can tell from 0
SIGN_STEP = 0.35  # between the places of the scores


class NoiseCount(NamedTuple):
    """Values of the noise on each side of 0."""

    least: int
    a_fineness: int  # more for each unit of fineness


EVEN_NOISE = NoiseCount(least=8, a_fineness=10)
GAUSS_NOISE = NoiseCount(least=1, a_fineness=3)  # a Gauss rule needs far fewer


class Grids(NamedTuple):
    line: Line
    actions: Array
    beliefs: Beliefs
    scales: Scales
    fineness: float


def grids(problem: Problem, scales: Scales, fineness: float, axes: int, buys: bool) -> Grids:
    """For so many axes. One that `buys` information has a second choice to make, as two axes have."""
    nodes = beliefs(problem, scales, fineness)
    least, most = _state_counts(problem, axes, dimensions=len(nodes.grids))
    return Grids(
        line=_line(problem, scales, fineness, least, most),
        actions=_actions(problem, scales, fineness, axes, is_alone=axes == 1 and not buys),
        beliefs=nodes,
        scales=scales,
        fineness=fineness,
    )


def stretched(low: float, high: float, scale: float, count: int) -> Array:
    """Nodes that are evenly spaced within `scale` of 0 and geometric beyond. 0 is one, if in range."""
    if low == high:
        return np.array([low])
    start = math.asinh(low / scale)
    end = math.asinh(high / scale)
    if low < 0 < high:
        step = (end - start) / (count - 1)
        below = np.linspace(0, start, max(1, round(-start / step)) + 1)
        above = np.linspace(0, end, max(1, round(end / step)) + 1)
        places = np.concatenate([below[:0:-1], above])
    else:
        places = np.linspace(start, end, count)
    return np.clip(scale * np.sinh(places), low, high)


def is_even(problem: Problem) -> bool:
    """Whether reflecting the state and the control together is known to change nothing."""
    if not isinstance(problem.system, LinearQuadratic):
        return False
    stays_at_rest = not _moves(problem, problem.prior.values, u=0.0).any()
    return stays_at_rest and problem.low == -problem.high


def _is_mirrored(problem: Problem) -> bool:
    """Whether swapping the two gains and reversing the control is known to change nothing."""
    if not isinstance(problem.system, LinearQuadratic):
        return False
    gains = problem.prior.values
    moves_alike = np.array_equal(_moves(problem, gains, u=1.0), _moves(problem, gains[::-1], u=-1.0))
    return gains.sum() == 0 and moves_alike and problem.low == -problem.high


def _moves(problem: Problem, gains: Array, u: float) -> Array:
    base, lever = problem.system.rate(np.zeros(1), np.array(u), t=0.0)
    return equations.mean_move(gains, lever, problem.dt, base)


def _state_counts(problem: Problem, axes: int, dimensions: int) -> tuple[int, int]:
    """The least and the most, for a belief with so many dimensions."""
    most = MOST_STATES_ON_A_PLANE if axes == dimensions == 1 else MOST_STATES_OTHERWISE
    if isinstance(problem.system, LinearQuadratic):
        return LEAST_STATES, most
    if axes > 1:
        return LEAST_FORMULA_STATES, MOST_TWIN_STATES
    return LEAST_FORMULA_STATES, max(most, STATE_STEPS[dimensions] // max(problem.K, 20))


def _line(problem: Problem, scales: Scales, fineness: float, least: int, most: int) -> Line:
    low, high = scales.states
    folded = is_even(problem) and low < 0 < high
    if folded:
        low, high = 0.0, max(high, -low)
    spacing = SPACING * problem.sigma * math.sqrt(scales.response_time)
    wanted = min(max((high - low) / spacing, least), most)
    intervals = math.ceil(math.sqrt(fineness) * wanted)
    spacing = (high - low) / intervals
    if isinstance(problem.system, Formulas):  # the first start gets a node, which no corner can then blur
        low += (problem.x0[0] - low) % spacing
        intervals -= 1
    return Line(low, spacing, intervals + 1, folded)


def _actions(problem: Problem, scales: Scales, fineness: float, axes: int, is_alone: bool) -> Array:
    low, high = scales.controls
    typical = scales.typical_control
    if is_alone and isinstance(problem.system, LinearQuadratic):
        typical *= GENTLE_PROBE
    folds = math.asinh(high / typical) - math.asinh(low / typical)
    wanted = min(LEAST_ACTIONS + ACTIONS_A_FOLD * folds, MOST_ACTIONS)
    if isinstance(problem.system, Formulas):
        wanted += MORE_ACTIONS[axes]
        wanted *= 1 if problem.system.is_smooth_in("u") else CORNERED ** (1 / axes)
    return stretched(low, high, typical, math.ceil(math.sqrt(fineness) * wanted))


def levers(problem: Problem, low: float, high: float, fineness: float) -> Array:
    """Those at which the surprise is tabulated. A known gain has the same surprise under any."""
    prior = problem.prior
    if len(prior.values) == 1:
        return np.zeros(1)
    telling = problem.sigma / (gain_spread(prior) * math.sqrt(problem.dt))
    folds = math.asinh(high / telling) - math.asinh(low / telling)
    wanted = min(LEAST_LEVERS + folds / LEVER_STEP, MOST_LEVERS)
    return np.unique(stretched(low, high, telling, math.ceil(math.sqrt(fineness) * wanted)))


def gain_spread(prior: Prior) -> float:
    """The gap between the gains that have to be told apart."""
    gap = float(np.ptp(prior.values))
    return min(gap, GAINS_APART * math.sqrt(prior.tail_variance)) if len(prior.values) > 2 else gap


def beliefs(problem: Problem, scales: Scales, fineness: float) -> Beliefs:
    match len(problem.prior.values):
        case 1:
            return Beliefs(problem.prior, grids=(np.zeros(1),), S=np.zeros(1), I=np.zeros(1))
        case 2:
            return _in_log_odds(problem, fineness)
        case _:
            return _in_information_and_score(problem, scales.largest_lever, fineness)


def noise_points(beliefs: Beliefs, fineness: float) -> int:
    count = GAUSS_NOISE if beliefs.standard else EVEN_NOISE
    return 2 * math.ceil(count.least + count.a_fineness * fineness)


def _in_log_odds(problem: Problem, fineness: float) -> Beliefs:
    prior = problem.prior
    log_odds = stretched(-CERTAIN, CERTAIN, EVEN_ODDS, 2 * math.ceil(ODDS_A_SIDE * fineness) + 1)
    S = (log_odds - prior.log_odds(0.0, 0.0)) / np.ptp(prior.values)
    return Beliefs(prior, (log_odds,), S, np.zeros_like(S), _is_mirrored(problem))


def _in_information_and_score(problem: Problem, largest_lever: float, fineness: float) -> Beliefs:
    prior = problem.prior
    deviation = math.sqrt(prior.variance)
    plausible = prior.values[prior.probabilities > RARE]
    useless = USELESS * problem.sigma / (largest_lever * math.sqrt(problem.T) or 1.0) / deviation
    may_be_weak = prior.is_continuous and abs(prior.values).min() < NEAR_ZERO * deviation
    standard = Standard(prior, by_sign=may_be_weak and useless < CHEAP)

    most_learned = MOST_LEARNED
    if standard.by_sign:
        most_learned = max(most_learned, max(useless / 2, FINEST_GAIN / fineness**2) ** -2)
    most_information = problem.N * problem.T * (largest_lever / problem.sigma) ** 2
    shrinking = min(max(prior.variance * most_information, 1), most_learned)
    # A heavy tail makes the first scraps of information count, so the levels start finer.
    folds = math.log1p(shrinking * prior.tail_variance / prior.variance)
    learned = np.linspace(0, folds, math.ceil(fineness * (LEAST_LEVELS + LEVELS_A_FOLD * folds)))
    I = np.expm1(learned) / prior.tail_variance

    if standard.by_sign:
        scores = plausible[[0, -1]] * I[-1] + LEAST_SCORE_REACH * math.sqrt(I[-1]) * np.array([-1, 1])
        first, last = standard.place(scores, I[-1]) * fineness / SIGN_STEP
        places = np.arange(math.floor(first), math.ceil(last) + 1) * SIGN_STEP / fineness
    else:
        reach = max(LEAST_SCORE_REACH, abs(plausible - prior.mean).max() / deviation + 1)
        last = math.asinh(reach / USUAL_SCORES)
        places = np.linspace(-last, last, 2 * math.ceil(SCORES_A_SIDE * fineness) + 1)

    I = np.repeat(I, len(places))
    S = standard.score(np.tile(places, len(learned)), I)
    return Beliefs(prior, (learned, places), S, I, standard=standard)
