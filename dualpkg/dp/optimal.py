"""The optimum on one or two axes, by backward induction on three grids, and the method "optimal".

The finest grid gives the value, and the changes between the three give its error. Chapter: optimum.md.
"""

import functools

import numpy as np

from .._support import cores, workers
from .._support.arrays import Array
from ..policy import Batch, Policy
from ..priors.gauss import gauss_rule
from ..priors.histogram import middles, quantiles
from ..problem import Problem
from ..results import Yardstick
from . import extent, tables
from .solver import COARSE, FINE, MIDDLE, Solver, refined
from .store import kept
from .tables import Group, Tables
from .verification import Verified, verified

KNOWN_GAINS = 8, 5  # of each sign, that stand for a prior with more, and fewer whose answer gives the error
FINE_SCORES = np.linspace(-5.5, 5.5, 4001)  # normal scores of the cells that those are drawn from


def doubling(problem: Problem, axes: int) -> int:
    """A grid with only two dimensions can afford twice the fineness."""
    return 2 if axes == 1 and len(problem.prior.values) <= 2 else 1


@kept
def solve_exactly(problem: Problem, axes: int) -> Verified:
    """On a grid with so many axes. One serves for any number if the gain is known, since values add up."""
    return verified(problem, functools.partial(_on_three_grids, problem, axes))


def _on_three_grids(problem: Problem, axes: int, refinement: int) -> tuple[Yardstick, Tables]:
    starts = np.reshape(problem.x0, (axes, -1))
    reach = extent.of(problem)

    def solver_at(fineness: float) -> Solver:
        return Solver(problem, reach.scales, doubling(problem, axes) * fineness, axes, refinement=refinement)

    finest = solver_at(FINE)
    with workers.progress_bar(problem.K, "optimum") as bar:

        def solved(fineness: float) -> tuple[float, Tables]:
            is_finest = fineness == FINE
            solver = finest if is_finest else solver_at(fineness)
            tables = solver.tables(solver.steps(), lambda steps: bar.update(steps * is_finest))
            return (solver.mass(*starts) * tables.values[0].ravel()).sum(), tables

        (fine, tables), (middle, _), (coarse, _) = cores.each(solved, [FINE, MIDDLE, COARSE])
    return refined(problem, coarse, middle, fine, reach.lost), tables


def with_perfect_information(problem: Problem) -> Yardstick:
    """The optimum if the gain is told at the start. Its error includes that of the average over the prior."""
    gains, weights = problem.prior.values, problem.prior.probabilities
    if histogram := problem.prior.histogram:
        edges = np.union1d(quantiles(histogram, FINE_SCORES), [0])
        gains, weights = middles(edges), histogram.masses(edges)

    def summed(sign: int, most: int) -> Array:
        """Over the gains of one sign."""
        side = ((gains >= 0) == (sign > 0)) & (weights > 0)
        points, shares = gains[side], weights[side]
        if len(points) > most:
            # The cost peaks sharply at a gain of 0, where a rule for the gain's root crowds its points.
            roots, scaled = gauss_rule(np.sqrt(abs(points)), shares / shares.sum(), most)
            points, shares = sign * roots**2, scaled * shares.sum()
        known = [solve_exactly(problem.replace(gain=float(gain)), 1).cost for gain in points]
        return shares @ np.reshape([(cost.value, cost.error) for cost in known], (-1, 2))

    fine, rough = (summed(-1, most) + summed(1, most) for most in KNOWN_GAINS)
    value, error = fine
    return Yardstick(float(value), float(error + abs(value - rough[0])))


class OptimalPolicy(Policy):
    """The optimal control, read from `tables`."""

    name = "optimal"

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.tables = solve_exactly(problem, problem.N).tables

    def decide(self, batch: Batch) -> Array:
        return tables.controls([Group(slice(None), self.tables)], batch.k, batch.x, batch.S, batch.I)
