"""The market's prices tuned to raise the lower bound, and the method "priced" that comes with it."""

import contextlib
import itertools
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from .._support import cores, workers
from .._support.arrays import Array
from ..policy import Batch, Policy
from ..problem import Problem
from ..results import Yardstick
from . import extent
from .lookup import Tables
from .market import DOUBT_KNOTS, TIME_KNOTS, Market
from .optimal import solve_exactly
from .solver import COARSE, FINE, MIDDLE, refined
from .store import kept

TUNING_FINENESS = 0.6  # coarser than any grid that judges the prices, since it is solved most often
TUNING_ROUNDS = 20  # evaluations of the bound
FINAL_ROUNDS = 10  # what the finer grids are worth on the progress bar
ASCENTS = 3  # the gradient is approximate, so a failed line search starts again from the best point so far
LINE_SEARCH = {"maxls": 4, "ftol": 1e-7}  # short, since each try spends a round
PERCENT = 0.01  # the ascent measures the bound in percent of its first value
RIDGE = 1e-3  # holds back the prices of beliefs too rare to matter
LARGEST_THETA = 6  # keeps a trial price within about 400 times the first one
USUAL_FALL = 0.02  # a bound that loses more than this share on a finer grid has exploited the rough one
FREE = -50  # a theta that makes information free


class Group(NamedTuple):
    """Axes that share a subproblem."""

    members: Array | slice
    tables: Tables


class Priced(NamedTuple):
    cost: Yardstick  # the bound, before its error is taken off
    groups: list[Group]


class Record(NamedTuple):
    value: float
    theta: Array


def solve_priced(problem: Problem) -> Priced:
    if problem.N == 1 or len(problem.prior.values) == 1:  # with no information to trade, it is the optimum
        best = solve_exactly(problem, 1)
        return Priced(best.cost, [Group(slice(None), best.tables)])
    return _solve_market(problem)


@kept
def _solve_market(problem: Problem) -> Priced:
    fine = Market(problem, FINE)
    with workers.progress_bar(TUNING_ROUNDS + FINAL_ROUNDS, "lower bound") as bar:
        chosen = _tuned(problem, bar.update)
        prices = fine.prices(chosen.theta)
        step_share = workers.JUST_UNDER * FINAL_ROUNDS / (problem.K * len(fine.groups))

        def solved(group: int) -> Group:
            steps = map(fine.look_ahead, fine.subproblem(prices, group))
            return Group(fine.groups[group], fine.tables(steps, lambda done: bar.update(done * step_share)))

        groups, on_coarse = cores.both(
            lambda: cores.each(solved, range(len(fine.groups))),
            lambda: Market(problem, COARSE).value(chosen.theta),
        )
    first_values = [group.tables.values[0].reshape(-1, fine.line.count) for group in groups]
    on_fine = np.multiply(fine.masses, first_values).sum()
    return Priced(refined(problem, on_coarse, chosen.value, on_fine, extent.of(problem).lost), groups)


def _tuned(problem: Problem, tick: workers.Tick) -> Record:
    """An ascent can exploit its own grid's error, so a finer grid judges the end of each third of it.

    Free information is a candidate too, which keeps the bound above the known-gain one.
    """
    rough, judge = cores.both(lambda: Market(problem, TUNING_FINENESS), lambda: Market(problem, MIDDLE))

    def judged(theta: Array) -> Record:
        return Record(judge.value(theta), theta)

    path, free = cores.both(lambda: ascend(rough, tick), lambda: judged(_flat(judge, FREE)))
    stops = [path[stop] for stop in sorted({len(path) // 3, 2 * len(path) // 3, len(path) - 1})]
    verdicts = cores.each(judged, [stop.theta for stop in stops])
    merits = [free.value, *map(_merit, stops, verdicts)]
    return [free, *verdicts][np.argmax(merits)]


def _merit(rough: Record, judged: Record) -> float:
    """The judged value, less any unusual fall from the rough one: a finer grid may take that off again."""
    fall = rough.value - judged.value
    return judged.value - max(0.0, fall - USUAL_FALL * abs(judged.value))


def _flat(market: Market, theta: float) -> Array:
    """The same theta for every group and knot."""
    return np.full(len(market.groups) * len(TIME_KNOTS) * len(DOUBT_KNOTS), theta, dtype=float)


def ascend(market: Market, tick: workers.Tick) -> list[Record]:
    """Values of theta, each with a higher bound on this grid than the one before, net of the ridge."""
    start = _flat(market, 0)
    records = [Record(market.value(start), start)]
    unit = PERCENT * abs(records[0].value) or 1.0
    rounds = itertools.count()

    def loss(theta: Array) -> tuple[float, Array]:
        if next(rounds) == TUNING_ROUNDS:
            raise StopIteration
        value, slope = market.value_and_slope(theta)
        pull = RIDGE * unit * theta
        value -= float(pull @ theta) / 2
        if value > records[-1].value:
            records.append(Record(value, theta.copy()))
        tick(1)
        return -value / unit, (pull - slope) / unit

    box = [(-LARGEST_THETA, LARGEST_THETA)] * start.size
    with contextlib.suppress(StopIteration):
        for _ in range(ASCENTS):
            minimize(loss, records[-1].theta, jac=True, method="L-BFGS-B", bounds=box, options=LINE_SEARCH)
    return records


class PricedPolicy(Policy):
    """Each axis looks up its control in the table of the lower bound's subproblem."""

    name = "priced"

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.groups = solve_priced(problem).groups

    def decide(self, batch: Batch) -> Array:
        S, I = batch.S[:, None], batch.I[:, None]
        u = np.empty_like(batch.x)
        for members, tables in self.groups:
            u[:, members] = tables.control(batch.k, [batch.x[:, members]], S, I)
        return u
