"""The lower bound: the market's equilibrium on a rough grid, and its markets cleared again on finer ones."""

from typing import NamedTuple

import numpy as np

from .._support import workers
from .._support.arrays import Array
from ..problem import Problem
from ..results import Yardstick
from ..system import Formulas
from . import extent, verification
from .crowd import Crowd
from .induction import Step
from .lookup import Group
from .market import Market
from .matching import matched
from .optimal import solve_exactly
from .solver import COARSE, FINE, MIDDLE, refined
from .store import kept

FINENESSES_IN_LEVELS = 0.62, 0.85, 1.15  # a belief with two dimensions is slow to solve
MOST_PASSES = 12  # backward and forward, on the rough grid
SETTLED = 3e-4  # a pass that changes the bound by less than this share is the last
SEARCH_ERROR = 1e-3  # the least relative error: each grid's search for prices stops at a different point
STAGES = 4  # on the progress bar: one each for the rough and the middle grid, and the rest for the fine one


class Priced(NamedTuple):
    cost: Yardstick  # the bound, before its error is taken off
    groups: list[Group]
    values: Array | None  # (steps + 1, groups, beliefs, states) on the middle grid, if anything is traded
    warnings: tuple[str, ...] = ()
    better: verification.Trial | None = None  # a constant control that beats the groups' policy


def trades_information(problem: Problem) -> bool:
    return problem.N > 1 and len(problem.prior.values) > 1


def finenesses(problem: Problem) -> tuple[float, float, float]:
    """Of the rough grid, the middle one and the fine one."""
    return FINENESSES_IN_LEVELS if len(problem.prior.values) > 2 else (COARSE, MIDDLE, FINE)


def solve_priced(problem: Problem) -> Priced:
    if trades_information(problem):
        return _solve_market(problem)
    best = solve_exactly(problem, 1)
    return Priced(best.cost, [Group(slice(None), best.tables)], values=None)


@kept
def _solve_market(problem: Problem) -> Priced:
    fine, middle, rough = (Market(problem, each) for each in reversed(finenesses(problem)))
    with workers.progress_bar(STAGES, "lower bound") as bar:
        on_rough, crowd = equilibrium(rough)
        bar.update(1)
        values = [settled.trades.values for settled in middle.settle(crowd)][::-1]
        bar.update(1)
        steps: list[list[Step]] = []
        for settled in fine.settle(crowd):
            steps.append(matched(fine, settled))
            bar.update(workers.JUST_UNDER * (STAGES - 2) / problem.K)

    on_middle, on_fine = middle.total(values[0]), fine.total(settled.trades.values)
    tables = [fine.tables(its) for its in zip(*steps, strict=True)]
    cost = refined(problem, on_rough, on_middle, on_fine, extent.of(problem).lost)
    solved = Priced(
        cost=Yardstick(cost.value, max(cost.error, SEARCH_ERROR * abs(cost.value))),
        groups=list(map(Group, fine.groups, tables)),
        values=np.array([*values, middle.at_the_end()]),
    )
    return _checked(problem, solved) if isinstance(problem.system, Formulas) else solved


def _checked(problem: Problem, solved: Priced) -> Priced:
    """No policy need attain a bound, but none may beat it."""
    own, *constants = verification.trials(problem, solved.groups)
    against = verification.below(problem, solved.cost, [own, *constants])
    cost, doubts = verification.doubted(problem, solved.cost, against)
    better = verification.below(problem, Yardstick(own.mean, own.error), constants)
    return solved._replace(cost=cost, warnings=extent.of(problem).warnings + doubts, better=better)


def equilibrium(market: Market) -> tuple[float, Crowd]:
    """The highest bound that is met, and the crowd whose markets were cleared for it."""
    crowd = best_crowd = market.at_rest()
    best = last = -np.inf
    for passes in range(1, MOST_PASSES + 1):
        steps = list(market.settle(crowd))[::-1]
        value = market.total(steps[0].trades.values)
        crowd = crowd._replace(quotes=np.array([step.quotes for step in steps]))
        if value > best:
            best, best_crowd = value, crowd
        if abs(value - last) <= SETTLED * abs(value):
            break
        last = value

        # At a clearing price an axis is often torn between two choices. An average over passes has both.
        newest_share = 2 / (passes + 1)
        crowd = crowd._replace(masses=crowd.masses + newest_share * (market.follow(steps) - crowd.masses))
    return best, best_crowd
