"""The natural sizes of a problem. A method that measures by them works in any units."""

import math

import numpy as np

from . import equations
from ._support.checks import LARGEST_STATE, Interval
from .problem import Problem

RESPONSES_A_HORIZON = 3  # even a feeble control is taken to act this often
REACH = 4.2  # standard deviations of the uncontrolled noise that the state may stray
OVERSHOOT = 0.15  # how far a wrong push may carry the state, as a share of its journey
HEADROOM = 1.2  # on the control that a known gain would call for


def typical_gain(problem: Problem) -> float:
    """The prior's root mean square, or 1 if the gain is certainly 0."""
    return math.sqrt(problem.prior.probabilities @ problem.prior.values**2) or 1.0


def response_time(problem: Problem) -> float:
    """How long the best control takes to undo a disturbance, if the horizon allows."""
    rate = typical_gain(problem) * math.sqrt(problem.q / problem.r)
    rate = max(rate, RESPONSES_A_HORIZON / problem.T)
    return max(problem.dt, 1 / rate)


def typical_control(problem: Problem) -> float:
    """The size of control that holds the noise in check."""
    return problem.sigma / (typical_gain(problem) * math.sqrt(response_time(problem)))


def state_range(problem: Problem) -> Interval:
    """Where a sensible policy can take the state: towards 0, or along with an unopposed drift."""
    extreme_gains = problem.prior.values[[0, -1], None]
    gentlest_control = np.clip([0.0], problem.low, problem.high)
    hardest_controls = np.clip([problem.low, problem.high], -LARGEST_STATE, LARGEST_STATE)
    coasting = equations.mean_move(extreme_gains, gentlest_control, problem.T, problem.drift)
    racing = equations.mean_move(extreme_gains, hardest_controls, problem.T, problem.drift)

    # As far as it coasts from the start or from 0, but no further than the control could take it.
    lowest, highest = min(problem.x0), max(problem.x0)
    low = max(min(lowest, 0) + min(0, coasting.min()), lowest + min(0, racing.min()))
    high = min(max(highest, 0) + max(0, coasting.max()), highest + max(0, racing.max()))
    margin = REACH * problem.sigma * math.sqrt(problem.T) + OVERSHOOT * (high - low)
    return Interval(low - margin, high + margin)


def largest_control(problem: Problem) -> float:
    """No optimal control is larger: even a free, known gain would not call for it."""
    farthest = max(abs(end) for end in state_range(problem))
    return HEADROOM * math.sqrt(problem.q / problem.r) * farthest
