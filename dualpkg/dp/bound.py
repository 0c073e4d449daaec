"""The lower bound: the market's prices found on a rough grid, and then settled again on finer ones."""

from typing import NamedTuple

import numpy as np

from .._support import workers
from .._support.arrays import Array
from ..problem import Problem
from ..results import Yardstick
from . import extent
from .crowd import Crowd
from .grids import CUBIC, lagrange
from .induction import Step
from .lookup import Tables
from .market import Market, Settled
from .minimise import Minimum, minimise
from .optimal import solve_exactly
from .solver import COARSE, FINE, MIDDLE, refined
from .store import kept

MOST_PASSES = 12  # backward and forward, on the rough grid
SETTLED = 3e-4  # a pass that changes the bound by less than this share is the last


class Group(NamedTuple):
    """Axes that share a subproblem."""

    members: Array | slice
    tables: Tables


class Priced(NamedTuple):
    cost: Yardstick  # the bound, before its error is taken off
    groups: list[Group]
    values: Array | None = None


def solve_priced(problem: Problem) -> Priced:
    if problem.N == 1 or len(problem.prior.values) == 1:  # with no information to trade, it is the optimum
        best = solve_exactly(problem, 1)
        return Priced(best.cost, [Group(slice(None), best.tables)])
    return _solve_market(problem)


@kept
def _solve_market(problem: Problem) -> Priced:
    fine, middle, rough = (Market(problem, fineness) for fineness in (FINE, MIDDLE, COARSE))
    on_rough, crowd = equilibrium(rough)
    steps = list(middle.settle(crowd.on(middle.beliefs, middle.line)))[::-1]
    on_middle = middle.total(steps[0])
    by_group: list[list[Step]] = [[] for _ in fine.groups]
    for settled in fine.settle(crowd.on(fine.beliefs, fine.line)):
        for group, its in enumerate(by_group):
            its.append(_matched(fine, settled, group))
    groups = [Group(members, fine.tables(iter(its), lambda done: None)) for members, its in zip(fine.groups, by_group)]
    print('   ', len(fine.groups), fine.starts.shape, len(fine.actions), len(fine.efforts), round(on_rough, 3), round(on_middle, 3), round(fine.total(settled), 3))
    return Priced(refined(problem, on_rough, on_middle, fine.total(settled), extent.of(problem).lost), groups, np.array([*(s.trades.values for s in steps), np.broadcast_to(middle.axes[1].state_costs(problem.K), middle.starts.shape)]))


def equilibrium(market: Market) -> tuple[float, Crowd]:
    """The highest bound that is met, and the crowd whose markets were cleared for it."""
    crowd = market.at_rest()
    best, last = (-np.inf, crowd), -np.inf
    for passes in range(MOST_PASSES):
        steps = list(market.settle(crowd))[::-1]
        value = market.total(steps[0])
        if value > best[0]:
            best = value, crowd._replace(prices=np.array([step.prices for step in steps]))
        if abs(value - last) <= SETTLED * abs(value):
            break
        last = value
        # An axis at a clearing price is often torn between two choices. An average over the passes has both.
        moved = market.follow(steps)
        crowd = moved._replace(masses=crowd.masses + (moved.masses - crowd.masses) * 2 / (passes + 2))
    print('    passes', passes + 1, end='')
    return best


def _matched(market: Market, settled: Settled, group: int) -> Step:
    floor = settled.floor
    _, own = market.axes
    places = np.arange(len(market.efforts))
    matched = np.interp((market.problem.N - 1) * floor.made, market.efforts, places)
    between = lagrange(places, matched, CUBIC)
    mix = np.zeros((*matched.shape, len(market.efforts)))
    np.put_along_axis(mix, between.nodes, between.shares, axis=-1)
    outlook = np.einsum("bawx,awx->bax", floor.outlooks[group], np.ascontiguousarray(mix.swapaxes(1, 2)))
    best = Minimum.blank(len(outlook), market.line.count)
    minimise(outlook, np.zeros(outlook.shape[:2]), market.actions, market.between_actions, out=best)
    controls = own.controls(settled.k, best.controls, np.arange(market.line.count))
    return Step(settled.k, settled.trades.values[group], [controls, controls], [])
