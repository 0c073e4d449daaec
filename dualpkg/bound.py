"""A lower bound in any dimension, from a price on the information that the axes give each other.

Each axis is solved alone. It may buy an effort w, which teaches it as much as other axes with
sum u^2 = w would, and it is paid for its own u^2. Under any real policy the payments cancel, so
whatever the prices, the one-axis optima add up to a lower bound. The prices are tuned to raise it.
"""

import contextlib
import functools
import itertools
import math
from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.optimize import minimize

from . import grids, methods, workers
from .checks import Array
from .induction import Step, minimise, spread
from .lattice import lagrange
from .optimal import FINENESSES, Solver, Tables, Yardstick, refined, solve_exactly
from .policy import Batch, Policy
from .problem import Problem

TIME_KNOTS = np.array([0.0, 0.03, 0.1, 0.3, 1.0])  # shares of the horizon
DOUBT_KNOTS = np.array([0.0, 0.15, 0.6, 2.0])  # minus the log of the belief's spread, against its widest
TUNING_FINENESS, TUNING_ROUNDS = 0.6, 20
RIDGE = 1e-3  # holds back the prices of beliefs too rare to matter
ENOUGH = 2000  # information in one step, in units of the gain's range, that leaves nothing to learn


def groups_of(problem: Problem) -> list[Array]:
    """The indices of the axes in each group. Those that start close share a price and a subproblem."""
    most = 3 if len(problem.prior.values) == 2 else 1  # a belief with two dimensions is slow to solve
    starts = np.abs(problem.x0) if grids.is_even(problem) else np.array(problem.x0)
    width = max(np.ptp(starts) / most, 0.2 * problem.sigma * math.sqrt(grids.response_time(problem)))
    labels = np.minimum((starts - starts.min()) // width, most - 1)
    return [np.flatnonzero(labels == label) for label in np.unique(labels)]


class Market(Solver):
    """The one-axis subproblems, under prices exp(theta) on a grid of times and degrees of doubt."""

    def __init__(self, problem: Problem, fineness: float) -> None:
        others = (problem.N - 1) * abs(grids.actions(problem, 1)).max() ** 2
        unit = problem.sigma**2 / (problem.dt * np.ptp(problem.prior.values) ** 2)
        top, scale = min(others, ENOUGH * unit), min(grids.typical_control(problem) ** 2, unit)
        efforts = grids.stretched(0.0, top, scale, math.ceil(2 + 6 * fineness))
        super().__init__(problem, fineness, 1, efforts)
        self.groups = groups_of(problem)
        self.sizes = np.array([len(group) for group in self.groups])[:, None, None]
        starts = [np.take(problem.x0, group) for group in self.groups]
        self.masses = [self.mass(x0).reshape(-1, self.line.count) for x0 in starts]

        spreads = np.sqrt(problem.prior.moments(self.beliefs.S, self.beliefs.I)[1][self.beliefs.skipped :])
        doubt = np.maximum(spreads / spreads.max(), 1e-9)
        elapsed = np.arange(problem.K) / problem.K
        self.base = np.outer(1 - elapsed, doubt) * problem.r / (2 * problem.N)
        self.in_time, self.in_doubt = _hats(TIME_KNOTS, elapsed), _hats(DOUBT_KNOTS, -np.log(doubt))

    def prices(self, theta: Array) -> Array:
        """What each group pays for a unit of effort, with shape (group, step, belief)."""
        shaped = theta.reshape(-1, len(TIME_KNOTS), len(DOUBT_KNOTS))
        return self.base * np.exp(self.in_time @ shaped @ self.in_doubt.T)

    def subproblem(self, prices: Array, group: int) -> Iterator[Step]:
        pays, earns = prices[group], (self.sizes * prices).sum(axis=0) - prices[group]
        dt, efforts, squares = self.problem.dt, self.axes[0].actions, self.actions**2
        return self.steps(
            lambda k: [dt * np.outer(pays[k], efforts), dt * np.outer(self.problem.r - earns[k], squares)]
        )

    def look_ahead(self, step: Step) -> Step:
        """Choose the step's controls again without payments, as if every other axis did the same.

        Where the price is just right, an axis is indifferent between no probe and the hardest one,
        so the subproblem's own control can be far from the one that clears the market.
        """
        efforts, squares = self.axes[0].actions, self.actions**2
        places = np.arange(len(efforts))
        nodes, shares = lagrange(places, np.interp((self.problem.N - 1) * squares, efforts, places), 4)
        mix = np.zeros((len(squares), len(efforts)))
        np.put_along_axis(mix, nodes, shares, axis=1)
        outlook = np.einsum("baxw,aw->bax", step.outlook[:, :, :, 0], mix)
        costs = np.tile(self.problem.dt * self.problem.r * squares, (len(outlook), 1))
        best = minimise(outlook[:, None], costs, self.actions, True)[1][:, 0]
        return step._replace(controls=[step.controls[0], best])

    def value(self, theta: Array) -> float:
        firsts = (deque(self.subproblem(self.prices(theta), g), maxlen=1)[0] for g in range(len(self.groups)))
        return sum((mass * step.values).sum() for mass, step in zip(self.masses, firsts, strict=True))

    def value_and_slope(self, theta: Array) -> tuple[float, Array]:
        """The bound, and its gradient: in the price, that is demand for effort less its supply."""
        prices, value = self.prices(theta), 0.0
        bought, made = np.zeros_like(prices), np.zeros_like(prices)
        for group, mass in enumerate(self.masses):
            steps = list(self.subproblem(prices, group))[::-1]
            value += (mass * steps[0].values).sum()
            for step in steps:
                bought[group, step.k] = (mass * step.controls[0]).sum(axis=1)
                made[group, step.k] = (mass * step.controls[1] ** 2).sum(axis=1)
                mass = self._advance(mass, step)
        excess = self.problem.dt * prices * (bought - self.sizes * made.sum(axis=0) + made)
        return value, (self.in_time.T @ excess @ self.in_doubt).ravel()

    def _advance(self, mass: Array, step: Step) -> Array:
        """Where the subproblem's probability is a step later: its own move, then what it bought."""
        (heard, own), count, skipped = self.axes, len(self.beliefs.S), self.beliefs.skipped
        efforts, beliefs = np.arange(len(heard.actions)), np.arange(count)[:, None, None]
        split = mass[..., None] * (step.choices[0][..., None] == efforts)
        moved, informed = np.zeros((2, count, *split.shape[1:]))
        rows = beliefs[skipped:] * len(own.actions) + step.choices[1][..., None] + 0 * efforts
        spread(own.stencil, rows, split, self.line.padded(own.stencil.pad), moved)
        rows = np.broadcast_to(beliefs * len(efforts) + efforts, moved.shape).copy()
        spread(heard.stencil, rows, moved, np.arange(self.line.count), informed)
        mass = informed.sum(axis=2)
        mass[::-1][:skipped] += mass[:skipped].copy()
        return mass[skipped:]


def _hats(knots: Array, places: Array) -> Array:
    return np.column_stack([np.interp(places, knots, unit) for unit in np.eye(len(knots))])


def ascend(market: Market, tick: workers.Tick) -> list[Array]:
    """Prices that raise the bound on this market's grid, each better than the one before."""
    start = np.zeros((len(market.groups), len(TIME_KNOTS), len(DOUBT_KNOTS)))
    records, tries = [(market.value_and_slope(start)[0], start.ravel())], itertools.count()
    scale = 0.01 * abs(records[0][0]) or 1.0

    def loss(theta: Array) -> tuple[float, Array]:
        if next(tries) == TUNING_ROUNDS:
            raise StopIteration
        value, slope = market.value_and_slope(theta)
        penalty = RIDGE * scale * theta
        value -= float(penalty @ theta) / 2
        if value > records[-1][0]:
            records.append((value, theta.copy()))
        tick(1)
        return -value / scale, (penalty - slope) / scale

    # The gradient is approximate, so a failed line search starts again from the best point so far.
    with contextlib.suppress(StopIteration):
        for _ in range(3):
            options, box = {"maxls": 4, "ftol": 1e-7}, [(-6, 6)] * start.size
            minimize(loss, records[-1][1], jac=True, method="L-BFGS-B", bounds=box, options=options)
    return [theta for _, theta in records]


@functools.lru_cache(maxsize=4)
def solve_priced(problem: Problem) -> tuple[Yardstick, list[tuple[Any, Tables]]]:
    """The bound before its error is taken off, and for each group its axes and its tables."""
    if problem.N == 1 or len(problem.prior.values) == 1:  # with no information to trade, it is the optimum
        best, tables = solve_exactly(problem, 1)
        return best, [(slice(None), tables)]
    fine, middle, coarse = (Market(problem, fineness) for fineness in FINENESSES[::-1])
    with workers.progress_bar(TUNING_ROUNDS + 10, "lower bound") as bar:
        # An ascent can exploit its own grid's error, so a finer grid judges a few points along it.
        # Free information is a candidate too, which keeps the bound above the known-gain one.
        path = ascend(Market(problem, TUNING_FINENESS), bar.update)
        stops = sorted({len(path) // 3, 2 * len(path) // 3, len(path) - 1})
        candidates = [path[0] - 50, *(path[i] for i in stops)]
        judged, theta = max(((middle.value(theta), theta) for theta in candidates), key=lambda pair: pair[0])
        value, solved, share = 0.0, [], 9.99 / (problem.K * len(fine.groups))
        for group, members in enumerate(fine.groups):
            steps = map(fine.look_ahead, fine.subproblem(fine.prices(theta), group))
            tables = fine.tables(steps, lambda _: bar.update(share))
            value += fine.masses[group].ravel() @ tables.values[0].ravel()
            solved.append((members, tables))
    return refined(problem, [coarse.value(theta), judged, value]), solved


def lower_bound(problem: Problem) -> Yardstick:
    """A value that no policy's expected cost is below, on any number of axes.

    The estimated numerical `error` has already been taken off `value`.
    """
    methods.require(problem, "priced")
    bound = solve_priced(problem)[0]
    return Yardstick(max(0.0, bound.value - bound.error), bound.error)


class PricedPolicy(Policy):
    """Each axis looks up its control in the table of the lower bound's subproblem."""

    name = "priced"

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.groups = solve_priced(problem)[1]

    def decide(self, batch: Batch) -> Array:
        u = np.empty_like(batch.x)
        for members, tables in self.groups:
            u[:, members] = tables.control(batch.k, [batch.x[:, members]], batch.S[:, None], batch.I[:, None])
        return u
