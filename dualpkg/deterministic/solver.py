"""`pontryagin`: the paper's Appendix A, for any model stated in SymPy."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from .._support import checks
from .._support.arrays import FLOAT_BYTES, Array
from .._support.tables import Table
from . import shooting
from .compiling import compile_model
from .statement import Controls, Expression, Statement, read_bounds, read_guess, read_initial, read_model
from .symbolic import Conditions, conditions

MATRICES_A_STEP = 12  # about how many squares of a point's size the feedback holds at once


@dataclass(frozen=True, repr=False, eq=False)
class Solution(Conditions):
    """`solution[symbol]` is a state, a control or a costate at the times `t`.

    A control is constant from each time to the next, and its last value is repeated at T. The derived
    equations are `hamiltonian`, `costates`, `adjoints` and `transversality`.
    """

    t: Array
    paths: dict[sp.Symbol, Array]
    cost: float
    converged: bool
    iterations: int
    residual: float

    def __getitem__(self, symbol: sp.Symbol | str) -> Array:
        for known, path in self.paths.items():
            if str(known) == str(symbol):
                return path
        raise KeyError(f"{symbol} is not in the solution, which has {', '.join(map(str, self.paths))}")

    def table(self) -> Table:
        """One row for each time."""
        names = ["t", *map(str, self.paths)]
        rows = np.column_stack([self.t, *self.paths.values()]).tolist()
        return Table(dict(zip(names, row, strict=True)) for row in rows)

    def __repr__(self) -> str:
        status = "converged" if self.converged else "NOT converged"
        return f"<solution: cost {self.cost:.7g}, {status} in {self.iterations} passes>"


def pontryagin(
    dynamics: Mapping[sp.Symbol, Expression],
    cost: Expression,
    controls: Controls,
    initial: Mapping[sp.Symbol, float],
    T: float,
    steps: int = 1000,
    terminal: Expression = 0,
    *,
    time: sp.Symbol | None = None,
    guess: Mapping[sp.Symbol, ArrayLike] | None = None,
    tolerance: float = 1e-5,
    max_passes: int = 20_000,
) -> Solution:
    """Minimise the integral of `cost` over [0, T], plus `terminal` at T. The minimum is a local one.

    Parameters
    ----------
    dynamics, initial
        Each state's rate of change, and its value at time 0.
    controls
        Each control's (low, high), with None for no bound.
    steps
        The controls are constant on this many equal steps, each one Runge-Kutta step.
    time
        The symbol for time. The default is an otherwise undeclared symbol named t.
    guess
        Controls to start from: a number or `steps` values for each.
    tolerance
        The sweep has converged when its next step promises to save under tolerance^2 of the cost.
    """
    T = checks.positive("T", T)
    steps = checks.whole("steps", steps)
    tolerance = checks.positive("tolerance", tolerance)
    max_passes = checks.whole("max_passes", max_passes)
    statement = read_model(dynamics, cost, terminal, controls, time)
    x0 = read_initial(initial, list(dynamics))
    _require_room(statement, steps)
    low, high = read_bounds(controls)
    first_controls = read_guess(guess, list(controls), low, high, steps)

    task = shooting.Task(compile_model(statement), x0, low, high, first_controls, T)
    with np.errstate(all="ignore"):  # a trial step may overflow, and is then refused
        found = shooting.solve(task, tolerance, max_passes)

    derived = _conditions_as_given(statement)
    symbols = [*dynamics, *controls, *derived.costates.values()]
    columns = np.hstack([found.states, found.controls, found.costates]).T
    descent = found.descent
    return Solution(
        **vars(derived),
        t=np.linspace(0, T, steps + 1),
        paths=dict(zip(symbols, columns, strict=True)),
        cost=descent.cost,
        converged=checks.converged(descent.residual, tolerance, descent.passes, "Try another guess"),
        iterations=descent.passes,
        residual=descent.residual,
    )


def _require_room(statement: Statement, steps: int) -> None:
    side = len(statement.dynamics) + len(statement.controls) + 2  # with the time and the width
    size = FLOAT_BYTES * steps * MATRICES_A_STEP * side**2
    checks.fits(size, f"A sweep of {steps} steps", "Use fewer steps")


def _conditions_as_given(statement: Statement) -> Conditions:
    """Those of the model with its corners, in the user's own symbols."""
    derived = conditions(statement.dynamics, statement.cost, statement.terminal)
    originals = statement.originals
    return Conditions(
        hamiltonian=derived.hamiltonian.xreplace(originals),
        costates={originals[state]: costate for state, costate in derived.costates.items()},
        adjoints={costate: rate.xreplace(originals) for costate, rate in derived.adjoints.items()},
        transversality={costate: end.xreplace(originals) for costate, end in derived.transversality.items()},
    )
