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
from . import belief_grids
from .grids import Beliefs, Line, stretched

# States
SPACING = 0.4  # in standard deviations of the noise over a response time
LEAST_STATES = 16  # so that a short line still has room for its interpolation
MOST_STATES_ON_A_PLANE = 200  # one axis and one dimension of belief
MOST_STATES_OTHERWISE = 60

# Formulas can have detail of their own in the state and in the control, so they get more nodes of each.
LEAST_FORMULA_STATES = 40
STATE_STEPS = {0: 160_000, 1: 16_000, 2: 3_000}  # the most states times steps, by dimensions of belief
MOST_TWIN_STATES = 48  # on each of two axes
MORE_ACTIONS = {1: 12, 2: 2}  # by the number of axes
CORNERED = 2.5  # times as many actions, since no parabola can be drawn between them
END_GAP = 0.125  # of the usual. No fourth action can confirm a parabola there, so it is kept narrow
LEVER_STEP = 0.25  # between levers, in the lever that teaches much in one step. They spread out beyond that
GAINS_APART = 4  # standard deviations between the gains that a lever has to tell apart
LEAST_LEVERS = 5
MOST_LEVERS = 30

# Actions
LEAST_ACTIONS = 4
LEAST_PAID_ACTIONS = 9  # a tariff bends their cost away from a parabola
MOST_ACTIONS = 80  # caps the work when the control is all but unbounded
GENTLE_PROBE = 0.3  # of a typical control. A lone axis can afford actions that tell such probes apart
ACTIONS_A_FOLD = 2.5  # more for each e-fold of their range


class NoiseCount(NamedTuple):
    """Values of the noise on each side of 0."""

    least: int
    a_fineness: int  # more for each unit of fineness


EVEN_NOISE = NoiseCount(least=8, a_fineness=10)
SPARSE_NOISE = NoiseCount(least=4, a_fineness=6)  # for a few gains, whose belief has two dimensions
GAUSS_NOISE = NoiseCount(least=1, a_fineness=3)  # a Gauss rule needs far fewer


class Grids(NamedTuple):
    line: Line
    actions: Array
    beliefs: Beliefs
    scales: Scales
    fineness: float


def grids(
    problem: Problem, scales: Scales, fineness: float, axes: int, buys: bool, refinement: int = 1
) -> Grids:
    """For so many axes. One that `buys` information has a second choice to make, as two axes have.

    `refinement` multiplies the number of actions, and the most states that are allowed.
    """
    nodes = beliefs(problem, scales, fineness)
    least, most = _state_counts(problem, axes, len(nodes.grids) if len(nodes.S) > 1 else 0)
    return Grids(
        line=_line(problem, scales, fineness, least, refinement * most),
        actions=_actions(problem, scales, fineness * refinement**2, axes, buys),
        beliefs=nodes,
        scales=scales,
        fineness=fineness,
    )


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
    most = MOST_STATES_ON_A_PLANE if axes == 1 and dimensions <= 1 else MOST_STATES_OTHERWISE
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


def _actions(problem: Problem, scales: Scales, fineness: float, axes: int, buys: bool) -> Array:
    low, high = scales.controls
    typical = scales.typical_control
    if axes == 1 and not buys and isinstance(problem.system, LinearQuadratic):
        typical *= GENTLE_PROBE
    folds = math.asinh(high / typical) - math.asinh(low / typical)
    wanted = min(LEAST_ACTIONS + ACTIONS_A_FOLD * folds, MOST_ACTIONS)
    if buys:
        wanted = max(wanted, LEAST_PAID_ACTIONS)
    if isinstance(problem.system, LinearQuadratic):
        return stretched(low, high, typical, math.ceil(math.sqrt(fineness) * wanted))
    is_smooth = problem.system.is_smooth_in("u")
    wanted = (wanted + MORE_ACTIONS[axes]) * (1 if is_smooth else CORNERED ** (1 / axes))
    actions = stretched(low, high, typical, math.ceil(math.sqrt(fineness) * wanted))
    if is_smooth and low < high:
        ends, neighbours = actions[[0, -1]], actions[[1, -2]]
        actions = np.union1d(actions, ends + END_GAP * (neighbours - ends))
    return actions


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
            return belief_grids.in_log_odds(problem.prior, fineness, _is_mirrored(problem))
        case _:
            return belief_grids.in_levels(problem, scales.largest_lever, fineness)


def noise_points(beliefs: Beliefs, fineness: float) -> int:
    gains = len(beliefs.prior.values)
    count = EVEN_NOISE if gains <= 2 else SPARSE_NOISE if gains <= belief_grids.FEW_GAINS else GAUSS_NOISE
    return 2 * math.ceil(count.least + count.a_fineness * fineness)
