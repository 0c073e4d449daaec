"""The method "priced": each axis looks up its control in a table that came with the lower bound."""

import numpy as np

from .._support.arrays import Array
from ..policy import Batch, Policy
from ..problem import Problem
from .bound import solve_priced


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
