"""The optimum of the K-step problem on one or two axes, and the method "optimal" that attains it."""

import functools
from typing import NamedTuple

import numpy as np

from .._support import workers
from .._support.arrays import Array
from ..policy import Batch, Policy
from ..problem import Problem
from ..results import Yardstick
from .lookup import Tables
from .solver import COARSE, FINE, MIDDLE, Solver, refined

PROBLEMS_KEPT = 4  # so that a yardstick, its policy and its control variate share one solve


class Optimum(NamedTuple):
    cost: Yardstick
    tables: Tables


@functools.lru_cache(maxsize=PROBLEMS_KEPT)
def solve_exactly(problem: Problem, axes: int) -> Optimum:
    """On a grid with so many axes. One serves for any number if the gain is known, since values add up."""
    is_plane = axes == 1 and len(problem.prior.values) <= 2
    doubling = 2 if is_plane else 1  # a grid with so few dimensions can afford it
    fine, middle, coarse = (Solver(problem, doubling * each, axes) for each in (FINE, MIDDLE, COARSE))
    solvers = coarse, middle, fine
    starts = np.reshape(problem.x0, (axes, -1))
    values = []
    with workers.progress_bar(len(solvers) * problem.K, "optimum") as bar:
        for solver in solvers:
            tables = solver.tables(solver.steps(), bar.update)
            values.append(solver.mass(*starts) @ tables.values[0].ravel())
    return Optimum(refined(problem, *values), tables)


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
