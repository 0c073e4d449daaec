"""Grids that size themselves from the problem.

`fineness` scales the number of belief nodes, which decide the error. States and actions are
interpolated to a higher order, and follow its square root.
"""

import math

import numpy as np

from .checks import Array
from .lattice import Beliefs, Line, score_spread
from .problem import Problem

REACH = 4.2  # standard deviations of the uncontrolled noise that the line covers
CERTAIN = 14.0  # log-odds beyond which doubt no longer matters


def stretched(low: float, high: float, scale: float, count: int) -> Array:
    """Nodes that are evenly spaced within `scale` of 0 and geometric beyond. 0 is one, if in range."""
    if low == high:
        return np.array([low])
    start, end = math.asinh(low / scale), math.asinh(high / scale)
    if low < 0 < high:
        step = (end - start) / (count - 1)
        below, above = (np.linspace(0, side, max(1, round(abs(side) / step)) + 1) for side in (start, end))
        places = np.concatenate([below[:0:-1], above])
    else:
        places = np.linspace(start, end, count)
    return np.clip(scale * np.sinh(places), low, high)


def typical_gain(problem: Problem) -> float:
    return math.sqrt(problem.prior.probabilities @ problem.prior.values**2) or 1.0


def response_time(problem: Problem) -> float:
    """How long the best control takes to undo a disturbance, if the horizon allows."""
    rate = typical_gain(problem) * math.sqrt(problem.q / problem.r)
    return max(problem.dt, 1 / max(rate, 3 / problem.T))


def typical_control(problem: Problem) -> float:
    """The size of control that holds the noise in check."""
    return problem.sigma / (typical_gain(problem) * math.sqrt(response_time(problem)))


def state_range(problem: Problem) -> tuple[float, float]:
    """Where a sensible policy can take the state: towards 0, or along with an unopposed drift."""
    gains = problem.prior.values[[0, -1]]
    rest = problem.drift + gains * min(max(0.0, problem.low), problem.high)
    speeds = problem.drift + np.outer(gains, np.clip([problem.low, problem.high], -1e100, 1e100))
    lowest, highest, T = min(problem.x0), max(problem.x0), problem.T
    low = max(min(lowest, 0) + T * min(0, rest.min()), lowest + T * min(0, speeds.min()))
    high = min(max(highest, 0) + T * max(0, rest.max()), highest + T * max(0, speeds.max()))
    margin = REACH * problem.sigma * math.sqrt(T) + 0.15 * (high - low)
    return low - margin, high + margin


def is_even(problem: Problem) -> bool:
    return problem.drift == 0 and problem.low == -problem.high


def line(problem: Problem, fineness: float, most: int) -> Line:
    low, high = state_range(problem)
    folded = is_even(problem) and low < 0 < high
    low, high = (0.0, max(high, -low)) if folded else (low, high)
    wanted = (high - low) / (0.4 * problem.sigma * math.sqrt(response_time(problem)))
    count = math.ceil(math.sqrt(fineness) * min(max(wanted, 16), most)) + 1
    return Line(low, (high - low) / (count - 1), count, folded)


def largest_control(problem: Problem) -> float:
    """No optimal control is larger: even a free, known gain would not call for it."""
    far = max(map(abs, state_range(problem)))
    return 1.2 * math.sqrt(problem.q / problem.r) * far


def actions(problem: Problem, fineness: float) -> Array:
    largest, scale = largest_control(problem), typical_control(problem)
    low, high = np.clip([-largest, largest], problem.low, problem.high)
    span = math.asinh(high / scale) - math.asinh(low / scale)
    return stretched(low, high, scale, math.ceil(math.sqrt(fineness) * min(4 + 2.5 * span, 40)))


def beliefs(problem: Problem, fineness: float) -> Beliefs:
    prior = problem.prior
    if len(prior.values) == 1:
        return Beliefs(prior, (np.zeros(1),), np.zeros(1), np.zeros(1))
    if len(prior.values) == 2:
        log_odds = stretched(-CERTAIN, CERTAIN, 0.8, 2 * math.ceil(20 * fineness) + 1)
        S = (log_odds - prior.log_odds(0.0, 0.0)) / np.ptp(prior.values)
        mirrored = prior.values.sum() == 0 and problem.low == -problem.high
        return Beliefs(prior, (log_odds,), S, np.zeros_like(S), mirrored)
    mean, variance = prior.mean, prior.variance
    # A heavy tail makes the first scraps of information count, so the levels start finer.
    most = problem.N * problem.T * (abs(actions(problem, 1)).max() / problem.sigma) ** 2
    top = math.log1p(min(max(variance * most, 1), 2000) * prior.tail_variance / variance)
    learned = np.linspace(0, top, math.ceil(fineness * (5 + 0.8 * top)))
    farthest = abs(prior.values - mean)[prior.probabilities > 1e-5].max() / math.sqrt(variance)
    edge = max(4.0, farthest + 1)
    scores = stretched(-edge, edge, 1.2, 2 * math.ceil(16 * fineness) + 1)
    I = np.repeat(np.expm1(learned) / prior.tail_variance, len(scores))
    S = mean * I + np.tile(scores, len(learned)) * score_spread(prior, I)
    return Beliefs(prior, (learned, scores), S, I)
