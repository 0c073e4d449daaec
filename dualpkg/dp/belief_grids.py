"""The nodes that stand for the beliefs. The counts are for a fineness of 1, as in sizing.py."""

import math

import numpy as np

from .._support.arrays import Array
from ..belief import Prior
from ..problem import Problem
from ..system import LinearQuadratic
from .grids import Beliefs, stretched
from .measures import CERTAIN, EVEN_ODDS, USUAL_SCORES, ByDeviation, ByOdds, BySign, Measure

ODDS_A_SIDE = 20  # nodes on each side of even odds between two gains

# More gains: levels of information, each with a row of scores
LEAST_LEVELS = 5
LEVELS_A_FOLD = 0.8  # more for each e-fold by which the variance shrinks
TOLD_APART = 120  # information, times the squared gap between two gains, that leaves no doubt between them
MOST_LEARNED = 2000  # information that shrinks the variance this many times leaves nothing to learn

FEW_GAINS = 4  # up to so many are measured by their odds
ODDS_LEVELS_A_FOLD = 2.0  # doubt between a few gains ends abruptly, which takes more levels to follow
PLACES_A_SIDE = 9  # of even odds, for each pair of neighbours
RARE = 1e-5  # the scores reach every gain likelier than this
LEAST_SCORE_REACH = 4.0  # standard deviations, which cover the noise in the score
SCORES_A_SIDE = 16  # of the expected score

# A continuous gain that may be near 0. Gains are in the prior's standard deviations.
NEAR_ZERO = 0.1  # the prior reaches this close
SIGN_STEP = 0.35  # between places, at most
FINEST_GAIN = 2e-4  # that the levels can tell from 0
NARROW_RIDGE = 0.15  # formulas and heavy tails need detail elsewhere too, so their ridge must be this narrow
HEAVY = 2.0  # a tail variance, in variances


def in_log_odds(prior: Prior, fineness: float, mirrored: bool) -> Beliefs:
    log_odds = stretched(-CERTAIN, CERTAIN, EVEN_ODDS, 2 * math.ceil(ODDS_A_SIDE * fineness) + 1)
    S = (log_odds - prior.log_odds(0.0, 0.0)) / np.ptp(prior.values)
    return Beliefs(prior, (log_odds,), S, np.zeros_like(S), mirrored)


def in_levels(problem: Problem, largest_lever: float, fineness: float) -> Beliefs:
    prior = problem.prior
    attainable = problem.N * problem.T * (largest_lever / problem.sigma) ** 2
    most = min(max(attainable, 1 / prior.variance), enough(problem, largest_lever, fineness))
    # A heavy tail makes the first scraps of information count, so the levels start finer.
    folds = math.log1p(most * prior.tail_variance)
    measure = _measure(problem, largest_lever)
    a_fold = ODDS_LEVELS_A_FOLD if isinstance(measure, ByOdds) else LEVELS_A_FOLD
    learned = np.linspace(0, folds, math.ceil(fineness * (LEAST_LEVELS + a_fold * folds)))

    levels = np.expm1(learned) / prior.tail_variance
    places = _places(measure, prior, levels, fineness)
    I = np.repeat(levels, len(places))
    S = measure.score(np.tile(places, len(learned)), I)
    return Beliefs(prior, (learned, places), S, I, measure=measure)


def enough(problem: Problem, largest_lever: float, fineness: float) -> float:
    """The information that leaves nothing of any use to learn."""
    prior = problem.prior
    if len(prior.values) <= FEW_GAINS:
        return min(TOLD_APART / np.diff(prior.values).min() ** 2, FINEST_GAIN**-2 / prior.variance)
    shrinking: float = MOST_LEARNED
    if isinstance(_measure(problem, largest_lever), BySign):
        finest = max(_ridge_width(problem, largest_lever), FINEST_GAIN / fineness**2)
        shrinking = max(shrinking, finest**-2)
    return shrinking / prior.variance


def _measure(problem: Problem, largest_lever: float) -> Measure:
    prior = problem.prior
    if len(prior.values) <= FEW_GAINS:
        return ByOdds(prior)
    nearest_zero = np.clip(0, prior.values[0], prior.values[-1])  # in a gap, it parts the two signs
    may_be_weak = prior.is_continuous and abs(nearest_zero) < NEAR_ZERO * math.sqrt(prior.variance)
    is_plain = isinstance(problem.system, LinearQuadratic) and prior.tail_variance < HEAVY * prior.variance
    has_ridge = may_be_weak and (is_plain or _ridge_width(problem, largest_lever) < NARROW_RIDGE)
    return BySign(prior) if has_ridge else ByDeviation(prior)


def _ridge_width(problem: Problem, largest_lever: float) -> float:
    """The gain, in standard deviations, at which the largest lever does no more than the noise."""
    push = largest_lever * math.sqrt(problem.T * problem.prior.variance)
    return problem.sigma / push if push else math.inf


def _places(measure: Measure, prior: Prior, levels: Array, fineness: float) -> Array:
    """They span the scores that can come on any of the `levels` of information."""
    if isinstance(measure, ByOdds):
        pairs = len(prior.values) - 1
        last = pairs * math.asinh(CERTAIN / EVEN_ODDS)
        return np.linspace(-last, last, 2 * pairs * math.ceil(PLACES_A_SIDE * fineness) + 1)

    extremes = prior.values[prior.probabilities > RARE][[0, -1]]
    if isinstance(measure, BySign):
        I = levels[:, None]
        noise = LEAST_SCORE_REACH * np.sqrt(I + 1 / prior.variance) * [-1, 1]
        reached = measure.place(extremes * I + noise, I)
        first, last = reached.min(), reached.max()
        step = min(SIGN_STEP, (last - first) / (2 * SCORES_A_SIDE)) / fineness
        return step * np.arange(math.floor(first / step), math.ceil(last / step) + 1)

    farthest = abs(extremes - prior.mean).max() / math.sqrt(prior.variance)
    last = math.asinh(max(LEAST_SCORE_REACH, farthest + 1) / USUAL_SCORES)
    return np.linspace(-last, last, 2 * math.ceil(SCORES_A_SIDE * fineness) + 1)
