"""The method "priced": each axis looks up its control in a table that came with the lower bound."""

from .._support import checks
from .._support.arrays import Array
from ..policy import Batch, Policy
from ..problem import Problem
from . import lookup
from .bound import solve_priced


class PricedPolicy(Policy):
    """Each axis looks up its control in the table of the lower bound's subproblem."""

    name = "priced"

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        solved = solve_priced(problem)
        self.groups = solved.groups
        if solved.better:
            checks.warn(f'A simpler rule does better than "priced" on {problem}: {solved.better}.')

    def decide(self, batch: Batch) -> Array:
        return lookup.controls(self.groups, batch.k, batch.x, batch.S, batch.I)
