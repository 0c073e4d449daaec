"""The check that every solution of a problem in formulas gets before it is returned.

A value that a constant control beats is wrong, and so is one that its own policy does not attain.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from .. import scales
from .._support import checks
from .._support.arrays import Array
from .._support.tables import plus_minus, readable
from ..problem import Problem
from ..results import Yardstick
from . import extent, tuning
from .rollouts import Rollouts
from .tables import Group, Tables

NEGLIGIBLE = 1e-9  # of what a typical control costs


class Verified(NamedTuple):
    cost: Yardstick
    tables: Tables
    warnings: tuple[str, ...]


class Trial(NamedTuple):
    """A simulated cost."""

    name: str
    mean: float
    error: float

    def __str__(self) -> str:
        return f"{self.name} costs {plus_minus(self.mean, self.error)} in a simulation"


def verified(
    problem: Problem, solve: Callable[[int], tuple[Yardstick, Tables]], learns: bool = True
) -> Verified:
    """The solution at the first refinement that passes, or else at the last that is affordable."""
    cost, tables = solve(1)
    if not tuning.resolution(problem).may_be_steep:
        return Verified(cost, tables, ())

    refinement = 1
    while True:
        own, *constants = trials(problem, [Group(slice(None), tables)], learns)
        against = below(problem, cost, [own, *constants]) or above(problem, cost, [own])
        is_accepted = against is None and cost.error <= tuning.TOLERANCE * abs(cost.value)
        refinement *= 2
        work = tables.values.size * (2 * refinement) ** tables.axes
        if is_accepted or refinement > tuning.MOST_REFINEMENT or work > tuning.MOST_VALUES:
            break
        try:
            cost, tables = solve(refinement)
        except checks.TooLargeError:
            break
    cost, alerts = with_warning(problem, cost, against)
    return Verified(cost, tables, extent.of(problem, learns).warnings + alerts)


def trials(problem: Problem, groups: list[Group], learns: bool = True) -> list[Trial]:
    """Of the tables' policy, and then of each constant control. One that cannot be run has a NaN mean."""
    constants = np.linspace(*extent.of(problem, learns).scales.controls, tuning.CONSTANT_CONTROLS)
    names = ["its own policy", *(f"the constant control u = {readable(u, 3)}" for u in constants)]
    found = []
    for name, costs in zip(names, _costs(problem, groups, constants, learns), strict=True):
        error = stdtrit(len(costs) - 1, tuning.CONFIDENCE) * costs.std(ddof=1) / np.sqrt(len(costs))
        found.append(Trial(name, float(costs.mean()), float(error)))
    return found


def _costs(problem: Problem, groups: list[Group], constants: Array, learns: bool) -> list[Array]:
    """Axes that learn nothing from each other share a table, and a sample of them shows how far off it is."""
    if problem.N <= tuning.SAMPLED_AXES or (learns and problem.prior.variance > 0):
        return Rollouts(problem, groups, constants, learns).costs()

    def tabulated(starts: ArrayLike) -> float:
        [group] = groups
        return float(group.tables.value(0, [np.asarray(starts)], np.zeros(1), np.zeros(1)).sum())

    starts = np.quantile(problem.x0, np.linspace(0, 1, tuning.SAMPLED_AXES), method="nearest")
    sampled = Rollouts(problem.replace(x0=starts), groups, constants, learns).costs()
    misses = [costs - tabulated(starts) for costs in sampled]
    return [tabulated(problem.x0) + problem.N / len(starts) * miss for miss in misses]


def below(problem: Problem, cost: Yardstick, tried: list[Trial]) -> Trial | None:
    """The cheapest trial that is surely below the cost, if any is."""
    least = cost.value - _allowance(problem, cost)
    cheaper = [trial for trial in tried if trial.mean + trial.error < least]
    return min(cheaper, key=lambda trial: trial.mean, default=None)


def above(problem: Problem, cost: Yardstick, tried: list[Trial]) -> Trial | None:
    """The first that is surely above it."""
    most = cost.value + _allowance(problem, cost)
    return next((trial for trial in tried if trial.mean - trial.error > most), None)


def with_warning(
    problem: Problem, cost: Yardstick, against: Trial | None
) -> tuple[Yardstick, tuple[str, ...]]:
    """With an error that reaches the trial that is against it, and a warning."""
    if against is None:
        return cost, ()
    warning = (
        f"The solution of {problem} fails its own check: its value is {cost}, but {against}. "
        "The grid may be too coarse for a steep cost or a small noise. Soften any very large penalty, "
        "narrow U, or use fewer steps, and judge the policy with dualpkg.simulate."
    )
    return Yardstick(cost.value, abs(against.mean - cost.value) + against.error), (warning,)


def _allowance(problem: Problem, cost: Yardstick) -> float:
    sizes = scales.of(problem)
    rounding = NEGLIGIBLE * sizes.curvature * sizes.typical_control**2
    return cost.error + tuning.TOLERANCE * abs(cost.value) + rounding
