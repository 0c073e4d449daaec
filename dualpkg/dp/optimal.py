"""The optimum of the K-step problem on one or two axes, and the method "optimal" that attains it."""

from typing import NamedTuple

import numpy as np

from .._support import cores, workers
from .._support.arrays import Array
from ..policy import Batch, Policy
from ..problem import Problem
from ..results import Yardstick
from . import extent
from .lookup import Tables
from .solver import COARSE, FINE, MIDDLE, Solver, refined
from .store import kept


class Optimum(NamedTuple):
    cost: Yardstick
    tables: Tables


def doubling(problem: Problem, axes: int) -> int:
    """A grid with only two dimensions can afford twice the fineness."""
    return 2 if axes == 1 and len(problem.prior.values) <= 2 else 1


@kept
def solve_exactly(problem: Problem, axes: int) -> Optimum:
    """On a grid with so many axes. One serves for any number if the gain is known, since values add up."""
    extra = doubling(problem, axes)
    starts = np.reshape(problem.x0, (axes, -1))
    scales, lost = extent.of(problem)
    finest = Solver(problem, scales, extra * FINE, axes)
    with workers.progress_bar(problem.K, "optimum") as bar:

        def solved(fineness: float) -> tuple[float, Tables]:
            is_finest = fineness == FINE
            solver = finest if is_finest else Solver(problem, scales, extra * fineness, axes)
            tables = solver.tables(solver.steps(), lambda steps: bar.update(steps * is_finest))
            return (solver.mass(*starts) * tables.values[0].ravel()).sum(), tables

        (fine, tables), (middle, _), (coarse, _) = cores.each(solved, [FINE, MIDDLE, COARSE])
    return Optimum(refined(problem, coarse, middle, fine, lost), tables)


class OptimalPolicy(Policy):
    """The optimal control, read from `tables`."""

    name = "optimal"

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.tables = solve_exactly(problem, problem.N).tables

    def decide(self, batch: Batch) -> Array:
        x = list(batch.x.T)
        controls = [self.tables.control(batch.k, x, batch.S, batch.I, axis) for axis in range(len(x))]
        return np.column_stack(controls)
