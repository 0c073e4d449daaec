"""A lower bound in any dimension, from a price on the information that the axes give each other.

Each axis is solved alone. It may buy an effort w, which teaches it as much as other axes with
sum lever^2 = w would, and it is paid for its own. Under any real policy the payments cancel, so
whatever the prices, the one-axis optima add up to a lower bound. trading.py has their form.

The best prices clear the market at every step and belief. That depends on where the axes are, which depends
on the prices. So a backward pass clears each market for a crowd of axes, and a forward pass moves the crowd.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._support import checks
from .._support.arrays import FLOAT_BYTES, Array
from ..problem import Problem
from ..scales import Scales
from . import belief_grids, extent, shape, sizing
from .clearing import MOST_ROUNDS, Limits, Trades, trade
from .crowd import Crowd
from .grids import stretched
from .induction import Backup
from .solver import Solver
from .stencil import spread
from .trading import KNOTS, Floor

LEAST_EFFORTS = 4  # on offer
EFFORTS_A_FOLD = 0.7  # more for each e-fold of their range

TOLERANCE = 2e-4  # of the bound: what all the markets together may leave ungained
RAREST = 10  # the market of a rare belief may leave up to so many times its share
LEAST_PRICE = 1e-5  # of what an axis's own effort costs

TABLES_A_STEP = 5  # for each group, at the peak: the crowd, the values and the controls

MOST_GROUPS = 3
CLOSE = 0.2  # starts within this many standard deviations of the noise over a response time


class Settled(NamedTuple):
    """One step's markets. The floor holds only until the next step is settled."""

    k: int
    floor: Floor
    quotes: Array  # (beliefs, entries)
    trades: Trades


class Market(Solver):
    """The one-axis subproblems of the lower bound, on a grid of some `fineness` (1 is usual)."""

    efforts: Array  # (efforts,) on offer
    groups: list[Array]  # the indices of each group's axes
    sizes: Array  # (groups,) how many those are
    starts: Array  # (groups, beliefs, states) weights that add up a group's values at its starts

    def __init__(self, problem: Problem, fineness: float) -> None:
        self.scales = scales = extent.of(problem).scales
        self.typical_effort = _typical_effort(problem, scales)
        self.efforts = _efforts(problem, scales, fineness)
        super().__init__(problem, scales, fineness, axes=1, efforts=self.efforts)
        self.groups = groups_of(problem, scales)
        nodes = FLOAT_BYTES * len(self.groups) * self.beliefs.solved * self.line.count
        tables = TABLES_A_STEP * problem.K + len(self.actions) * len(self.efforts)
        checks.fits(nodes * tables, f"The lower bound of {problem}", 'Use fewer steps or the method "sweep"')
        self.sizes = np.array([len(group) for group in self.groups], dtype=float)
        starts = [np.take(problem.x0, group) for group in self.groups]
        self.starts = np.stack([self.mass(x0).reshape(-1, self.line.count) for x0 in starts])

    def value(self, theta: Array) -> float:
        """The bound under prices of a fixed shape, with no allowance for the grid's error.

        They fall as doubt and time run out, and are multiplied by exp(theta). That is flat, with a value for
        each of `TIME_KNOTS` and each of `DOUBT_KNOTS`.
        """
        crowd = self.at_rest()
        prices = shape.prices(self.problem, self.scales, self.beliefs, theta, len(self.groups))
        crowd.quotes[..., KNOTS:] = prices
        *_, first = self.settle(crowd, rounds=0)
        return self.total(first.trades.values)

    def total(self, first_values: Array) -> float:
        """The bound, from the subproblems' values on the first step."""
        return float((self.starts * first_values).sum())

    def place(self, efforts: Array) -> Array:
        """The efforts on offer are evenly spaced in this."""
        return np.arcsinh(efforts / self.typical_effort)

    def at_the_end(self) -> Array:
        """The subproblems' values after the last step."""
        return np.broadcast_to(self.axes[-1].state_costs(self.problem.K), self.starts.shape)

    def at_rest(self) -> Crowd:
        """A crowd that stays at its starts, and has paid nothing."""
        masses = np.tile(self.starts / self.sizes[:, None, None], (self.problem.K, 1, 1, 1))
        flat_and_free = np.append(np.ones(KNOTS), np.zeros(len(self.groups)))
        quotes = np.tile(flat_and_free, (self.problem.K, self.beliefs.solved, 1))
        return Crowd(self.beliefs, self.line, masses, quotes)

    def backup(self) -> Backup:
        return Backup(self.axes, self.beliefs, self.states, self.search)

    def settle(self, crowd: Crowd, rounds: int = MOST_ROUNDS) -> Iterator[Settled]:
        """The backward pass. Each market has so many rounds to move the crowd's quote towards clearing."""
        problem = self.problem
        _, own = self.axes
        crowd = crowd.on(self.beliefs, self.line)
        backup = self.backup()
        least_price = LEAST_PRICE * problem.dt * self.scales.effort_price
        groups, beliefs, states = self.starts.shape
        outlooks = np.empty((groups, beliefs, len(self.actions), len(self.efforts), states))
        values = self.at_the_end()
        quotes = crowd.quotes[-1]
        for k in reversed(range(problem.K)):
            for group in range(groups):
                backup.outlook(k, values[group], out=outlooks[group])
            floor = self._floor(k, outlooks, crowd)
            # A market with no price yet starts from the next step's.
            is_new = rounds and not crowd.quotes[k, :, KNOTS:].any()
            quotes = np.array(quotes if is_new else crowd.quotes[k], order="C")
            tolerances = TOLERANCE / problem.K * np.clip(crowd.rarity(k), 1, RAREST)
            trades = trade(floor, quotes, Limits(rounds, least_price, tolerances))
            values = trades.values
            values += own.state_costs(k)
            yield Settled(k, floor, quotes, trades)

    def follow(self, steps: list[Settled]) -> Array:
        """The forward pass, through the steps in their order: a crowd's masses if the axes trade so."""
        masses = self.at_rest().masses
        for k, _, _, trades in steps[:-1]:
            choices = np.array([trades.effort_choices, trades.own_choices], dtype=np.intp)
            for group, mass in enumerate(masses[k]):
                masses[k + 1, group] = self._advance(k, mass, *choices[:, group])
        return masses

    def _floor(self, k: int, outlooks: Array, crowd: Crowd) -> Floor:
        _, own = self.axes
        made = own.efforts(k)
        is_everywhere_alike = (made == made[:, :1]).all()
        totals = (made[:, :1] if is_everywhere_alike else made)[:, None] + self.efforts[:, None]
        knot_gap = float(self.place(self.efforts[-1])) / (KNOTS - 1) or 1.0
        return Floor(
            outlooks=outlooks,
            crowds=crowd.given_beliefs(k),
            sizes=self.sizes,
            efforts=self.efforts,
            effort_places=self.place(self.efforts),
            actions=self.actions,
            made=made * np.ones(self.line.count),
            places=self.place(totals) / knot_gap,
            typical_effort=self.typical_effort,
            knot_gap=knot_gap,
            search=self.search,
        )

    def _advance(self, k: int, mass: Array, effort_choices: Array, own_choices: Array) -> Array:
        """Where a subproblem's probability (belief, state) is a step later."""
        heard, own = self.axes
        skipped = self.beliefs.skipped
        efforts = np.arange(len(self.efforts))[:, None]
        by_effort = mass[:, None] * (effort_choices[:, None] == efforts)

        # First the axis's own move. The mass keeps the effort that it bought as a middle index.
        moved = np.zeros((len(self.beliefs.S), len(efforts), self.line.count))
        own.carry(k, own_choices[:, None].repeat(len(efforts), axis=1), by_effort, moved)

        # Then what that effort teaches, which moves nothing.
        informed = np.zeros_like(moved)
        spread(heard.stencil, np.full(moved.shape, efforts), moved, np.arange(self.line.count), informed)

        mass = informed.sum(axis=1)
        mass[::-1][:skipped] += mass[:skipped].copy()  # mirror images join the solved half
        return mass[skipped:]


def groups_of(problem: Problem, scales: Scales) -> list[Array]:
    """The indices of the axes in each group. Those that start close share a price and a subproblem."""
    starts = np.abs(problem.x0) if sizing.is_even(problem) else np.array(problem.x0)
    most, close = MOST_GROUPS, CLOSE * problem.sigma * math.sqrt(scales.response_time)
    if len(problem.prior.values) > 2:  # each group is slow to solve, and only a far start needs its own
        most, close = MOST_GROUPS - 1, problem.sigma * math.sqrt(problem.T)
    width = max(np.ptp(starts) / most, close)
    labels = np.minimum((starts - starts.min()) // width, most - 1)
    return [np.flatnonzero(labels == label) for label in np.unique(labels)]


def _typical_effort(problem: Problem, scales: Scales) -> float:
    """The efforts on offer are evenly spaced up to this, and spread out beyond."""
    telling = problem.sigma**2 / (problem.dt * sizing.gain_spread(problem.prior) ** 2)
    return min(scales.typical_lever**2, telling)


def _efforts(problem: Problem, scales: Scales, fineness: float) -> Array:
    """What an axis may buy: from nothing to all that the others can make, or to enough."""
    all_others = (problem.N - 1) * scales.largest_lever**2
    unit = problem.sigma**2 / problem.dt  # the effort that brings one unit of information
    enough = belief_grids.enough(problem, scales.largest_lever, fineness)
    most = min(all_others, enough * unit)
    typical = _typical_effort(problem, scales)
    wanted = LEAST_EFFORTS + EFFORTS_A_FOLD * math.asinh(most / typical)
    return stretched(0.0, most, typical, math.ceil(1 + fineness * wanted))
