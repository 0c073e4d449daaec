"""Grids that size themselves from the problem.

`fineness` scales the number of belief nodes, which decide the error. States and actions are
interpolated to a higher order, and follow its square root. The counts below are for a fineness of 1.
They trade time against error, and none is trusted: the error is measured by refining them all.
"""

import math
from typing import NamedTuple

import numpy as np

from .. import equations, scales
from .._support.arrays import Array
from ..problem import Problem
from .grids import Beliefs, Line, score_spread

# States
SPACING = 0.4  # in standard deviations of the noise over a response time
LEAST_STATES = 16  # so that a short line still has room for its interpolation

# Actions
LEAST_ACTIONS = 4
MOST_ACTIONS = 40  # caps the work when the control is all but unbounded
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
USUAL_SCORES = 1.2  # within which the nodes are closest
SCORES_A_SIDE = 16  # nodes on each side of the expected score


class NoiseCount(NamedTuple):
    """Values of the noise on each side of 0."""

    least: int
    a_fineness: int  # more for each unit of fineness


EVEN_NOISE = NoiseCount(least=8, a_fineness=10)
GAUSS_NOISE = NoiseCount(least=1, a_fineness=3)  # a Gauss rule needs far fewer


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
    """Whether reflecting the state and the control together changes nothing."""
    stays_at_rest = not _moves(problem, problem.prior.values, u=0.0).any()
    return stays_at_rest and problem.low == -problem.high


def _is_mirrored(problem: Problem) -> bool:
    """Whether swapping the two gains and reversing the control changes nothing."""
    gains = problem.prior.values
    moves_alike = np.array_equal(_moves(problem, gains, u=1.0), _moves(problem, gains[::-1], u=-1.0))
    return gains.sum() == 0 and moves_alike and problem.low == -problem.high


def _moves(problem: Problem, gains: Array, u: float) -> Array:
    return equations.mean_move(gains, np.array(u), problem.dt, problem.drift)


def line(problem: Problem, fineness: float, most: int) -> Line:
    low, high = scales.state_range(problem)
    folded = is_even(problem) and low < 0 < high
    if folded:
        low, high = 0.0, max(high, -low)
    spacing = SPACING * problem.sigma * math.sqrt(scales.response_time(problem))
    wanted = min(max((high - low) / spacing, LEAST_STATES), most)
    intervals = math.ceil(math.sqrt(fineness) * wanted)
    return Line(low, (high - low) / intervals, intervals + 1, folded)


def actions(problem: Problem, fineness: float) -> Array:
    largest = scales.largest_control(problem)
    typical = scales.typical_control(problem)
    low, high = np.clip([-largest, largest], problem.low, problem.high)
    folds = math.asinh(high / typical) - math.asinh(low / typical)
    wanted = min(LEAST_ACTIONS + ACTIONS_A_FOLD * folds, MOST_ACTIONS)
    return stretched(low, high, typical, math.ceil(math.sqrt(fineness) * wanted))


def largest_action(problem: Problem) -> float:
    return abs(actions(problem, fineness=1)).max()


def beliefs(problem: Problem, fineness: float) -> Beliefs:
    match len(problem.prior.values):
        case 1:
            return Beliefs(problem.prior, grids=(np.zeros(1),), S=np.zeros(1), I=np.zeros(1))
        case 2:
            return _in_log_odds(problem, fineness)
        case _:
            return _in_information_and_score(problem, fineness)


def noise_points(beliefs: Beliefs, fineness: float) -> int:
    count = EVEN_NOISE if len(beliefs.grids) == 1 else GAUSS_NOISE
    return 2 * math.ceil(count.least + count.a_fineness * fineness)


def _in_log_odds(problem: Problem, fineness: float) -> Beliefs:
    prior = problem.prior
    log_odds = stretched(-CERTAIN, CERTAIN, EVEN_ODDS, 2 * math.ceil(ODDS_A_SIDE * fineness) + 1)
    S = (log_odds - prior.log_odds(0.0, 0.0)) / np.ptp(prior.values)
    return Beliefs(prior, (log_odds,), S, np.zeros_like(S), _is_mirrored(problem))


def _in_information_and_score(problem: Problem, fineness: float) -> Beliefs:
    prior = problem.prior
    most_information = problem.N * problem.T * (largest_action(problem) / problem.sigma) ** 2
    shrinking = min(max(prior.variance * most_information, 1), MOST_LEARNED)
    # A heavy tail makes the first scraps of information count, so the levels start finer.
    folds = math.log1p(shrinking * prior.tail_variance / prior.variance)
    learned = np.linspace(0, folds, math.ceil(fineness * (LEAST_LEVELS + LEVELS_A_FOLD * folds)))

    plausible = prior.values[prior.probabilities > RARE]
    farthest = abs(plausible - prior.mean).max() / math.sqrt(prior.variance)
    reach = max(LEAST_SCORE_REACH, farthest + 1)
    scores = stretched(-reach, reach, USUAL_SCORES, 2 * math.ceil(SCORES_A_SIDE * fineness) + 1)

    I = np.repeat(np.expm1(learned) / prior.tail_variance, len(scores))
    S = prior.mean * I + np.tile(scores, len(learned)) * score_spread(prior, I)
    return Beliefs(prior, (learned, scores), S, I)
