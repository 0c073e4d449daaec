"""A lower bound in any dimension, from a price on the information that the axes give each other.

Each axis is solved alone. It may buy an effort w, which teaches it as much as other axes with
sum lever^2 = w would, and it is paid for its own. Under any real policy the payments cancel, so
whatever the prices, the one-axis optima add up to a lower bound.
"""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from .._support import cores
from .._support.arrays import Array
from ..problem import Problem
from ..scales import Scales
from . import extent, sizing
from .grids import CUBIC, lagrange
from .induction import Step
from .minimise import Minimum, minimise
from .solver import Solver
from .stencil import spread

# Where a price is free to be tuned. Between these it is interpolated.
TIME_KNOTS = np.array([0.0, 0.03, 0.1, 0.3, 1.0])  # shares of the horizon
DOUBT_KNOTS = np.array([0.0, 0.15, 0.6, 2.0])  # -log of the belief's spread over its widest, so 0 is most
LEAST_DOUBT = 1e-9  # keeps that log finite

ENOUGH = 2000  # information in one step, in units of the gain's range, that leaves nothing to learn
LEAST_EFFORTS = 2  # on offer
MORE_EFFORTS = 6  # for each unit of fineness

MOST_GROUPS = 3  # or 1 for more than two gains, since a belief with two dimensions is slow to solve
CLOSE = 0.2  # starts within this many standard deviations of the noise over a response time


class Market(Solver):
    """The one-axis subproblems of the lower bound, on a grid of some `fineness` (1 is usual).

    Their prices are a fixed shape times exp(theta), with a theta for each group of axes, each of
    `TIME_KNOTS` and each of `DOUBT_KNOTS`.
    """

    efforts: Array  # (efforts,) on offer
    groups: list[Array]  # the indices of each group's axes
    sizes: Array  # (groups, 1, 1) how many those are
    masses: list[Array]  # for each group: its starts, as weights (beliefs, states)
    base: Array  # (steps, beliefs) the fixed shape
    in_time: Array  # (steps, time knots) interpolates theta
    in_doubt: Array  # (beliefs, doubt knots) likewise

    def __init__(self, problem: Problem, fineness: float) -> None:
        scales = extent.of(problem).scales
        self.efforts = _efforts(problem, scales, fineness)
        super().__init__(problem, scales, fineness, axes=1, efforts=self.efforts)
        self.groups = groups_of(problem, scales)
        self.sizes = np.array([len(group) for group in self.groups])[:, None, None]
        starts = [np.take(problem.x0, group) for group in self.groups]
        self.masses = [self.mass(x0).reshape(-1, self.line.count) for x0 in starts]

        # The fixed shape falls as doubt and time run out.
        _, variances = problem.prior.moments(self.beliefs.S, self.beliefs.I)
        spreads = np.sqrt(variances[self.beliefs.skipped :])
        doubt = np.maximum(spreads / spreads.max(), LEAST_DOUBT)
        elapsed = np.arange(problem.K) / problem.K
        to_come = (1 - elapsed) * problem.discount ** (elapsed * problem.T)
        self.base = np.outer(to_come, doubt) * scales.effort_price / (2 * problem.N)
        self.in_time = _hats(TIME_KNOTS, elapsed)
        self.in_doubt = _hats(DOUBT_KNOTS, -np.log(doubt))

    def prices(self, theta: Array) -> Array:
        """What each group pays for a unit of effort, with shape (group, step, belief)."""
        at_knots = theta.reshape(-1, len(TIME_KNOTS), len(DOUBT_KNOTS))
        return self.base * np.exp(self.in_time @ at_knots @ self.in_doubt.T)

    def subproblem(self, prices: Array, group: int) -> Iterator[Step]:
        """Backward induction for one axis of a group. Its controls are the effort bought, then its own."""
        pays = prices[group]
        earns = (self.sizes * prices).sum(axis=0) - pays

        return self.steps(lambda k: [pays[k], -earns[k]])

    def value(self, theta: Array) -> float:
        """The bound under the prices of a flat `theta`, with no allowance for the grid's error."""
        prices = self.prices(theta)

        def value_of(group: int) -> float:
            [first_step] = deque(self.subproblem(prices, group), maxlen=1)
            return (self.masses[group] * first_step.values).sum()

        return sum(cores.each(value_of, range(len(self.groups))))

    def value_and_slope(self, theta: Array) -> tuple[float, Array]:
        """The bound, and its gradient: in the price, that is demand for effort less its supply."""
        prices = self.prices(theta)
        bought = np.zeros_like(prices)
        made = np.zeros_like(prices)

        def trade(group: int) -> float:
            steps = list(self.subproblem(prices, group))[::-1]
            mass = self.masses[group]
            for step in steps:
                effort, u = step.controls
                bought[group, step.k] = (mass * effort).sum(axis=1)
                lever = self.problem.system.rate(self.line.nodes, u, step.k * self.problem.dt).lever
                made[group, step.k] = (mass * lever**2).sum(axis=1)
                mass = self._advance(mass, step)
            return (self.masses[group] * steps[0].values).sum()

        value = sum(cores.each(trade, range(len(self.groups))))
        excess_demand = bought - self.sizes * made.sum(axis=0) + made  # no axis supplies itself
        in_log_price = self.problem.dt * prices * excess_demand
        return value, (self.in_time.T @ in_log_price @ self.in_doubt).ravel()

    def look_ahead(self, step: Step) -> Step:
        """Choose the step's controls again without payments, as if every other axis did the same.

        Where the price is just right, an axis is indifferent between no probe and the hardest one,
        so the subproblem's own control can be far from the one that clears the market.
        """
        _, own = self.axes

        # For each action and state: the others' matching effort, as a mix of the efforts on offer.
        places = np.arange(len(self.efforts))
        matched = np.interp((self.problem.N - 1) * own.efforts(step.k), self.efforts, places)
        between = lagrange(places, matched, CUBIC)
        mix = np.zeros((*matched.shape, len(self.efforts)))
        np.put_along_axis(mix, between.nodes, between.shares, axis=-1)

        # Indices: belief, action, effort, state.
        outlook = np.ascontiguousarray(np.einsum("bawx,axw->bax", step.outlook(), mix))
        best = Minimum.blank(len(outlook), self.line.count)
        minimise(outlook, np.zeros(outlook.shape[:2]), self.actions, self.between_actions, out=best)
        effort, _ = step.controls
        return step._replace(
            controls=[effort, own.controls(step.k, best.controls, np.arange(self.line.count))]
        )

    def _advance(self, mass: Array, step: Step) -> Array:
        """Where the subproblem's probability (belief, state) is a step later."""
        heard, own = self.axes
        effort_choices, own_choices = step.choices
        skipped = self.beliefs.skipped
        efforts = np.arange(len(self.efforts))[:, None]
        by_effort = mass[:, None] * (effort_choices[:, None] == efforts)

        # First the axis's own move. The mass keeps the effort that it bought as a middle index.
        moved = np.zeros((len(self.beliefs.S), len(efforts), self.line.count))
        own.carry(step.k, own_choices[:, None].repeat(len(efforts), axis=1), by_effort, moved)

        # Then what that effort teaches, which moves nothing.
        informed = np.zeros_like(moved)
        spread(heard.stencil, np.full(moved.shape, efforts), moved, np.arange(self.line.count), informed)

        mass = informed.sum(axis=1)
        mass[::-1][:skipped] += mass[:skipped].copy()  # mirror images join the solved half
        return mass[skipped:]


def groups_of(problem: Problem, scales: Scales) -> list[Array]:
    """The indices of the axes in each group. Those that start close share a price and a subproblem."""
    most = MOST_GROUPS if len(problem.prior.values) == 2 else 1
    starts = np.abs(problem.x0) if sizing.is_even(problem) else np.array(problem.x0)
    close = CLOSE * problem.sigma * math.sqrt(scales.response_time)
    width = max(np.ptp(starts) / most, close)
    labels = np.minimum((starts - starts.min()) // width, most - 1)
    return [np.flatnonzero(labels == label) for label in np.unique(labels)]


def _efforts(problem: Problem, scales: Scales, fineness: float) -> Array:
    """What an axis may buy: from nothing to all that the others can make, or to enough."""
    all_others = (problem.N - 1) * scales.largest_lever**2
    telling = problem.sigma**2 / (problem.dt * np.ptp(problem.prior.values) ** 2)  # one unit of information
    most = min(all_others, ENOUGH * telling)
    typical = min(scales.typical_lever**2, telling)
    return sizing.stretched(0.0, most, typical, math.ceil(LEAST_EFFORTS + MORE_EFFORTS * fineness))


def _hats(knots: Array, places: Array) -> Array:
    """The matrix (places, knots) that interpolates linearly."""
    return np.column_stack([np.interp(places, knots, unit) for unit in np.eye(len(knots))])
