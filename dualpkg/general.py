"""`pontryagin`: the paper's Appendix A, for any model stated in SymPy."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from . import checks, shooting
from .checks import Array
from .symbolic import Conditions, compiled, conditions, smoothed
from .tables import Table

WIDTH = sp.Dummy("width", positive=True)


@dataclass(frozen=True, repr=False, eq=False)
class Solution(Conditions):
    """`solution[symbol]` is a state, a control or a costate at the times `t`.

    A control is constant from each time to the next, and its last value is repeated at T. The derived
    equations are `hamiltonian`, `costates`, `adjoints` and `transversality`.
    """

    t: Array
    paths: dict[Any, Array]
    cost: float
    converged: bool
    iterations: int
    residual: float

    def __getitem__(self, symbol: Any) -> Array:
        for known, path in self.paths.items():
            if str(known) == str(symbol):
                return path
        raise KeyError(f"{symbol} is not in the solution, which has {', '.join(map(str, self.paths))}")

    def table(self) -> Table:
        """One row for each time."""
        names, rows = ["t", *map(str, self.paths)], np.transpose([self.t, *self.paths.values()]).tolist()
        return Table(dict(zip(names, row, strict=True)) for row in rows)

    def __repr__(self) -> str:
        status = "converged" if self.converged else "NOT converged"
        return f"<solution: cost {self.cost:.7g}, {status} in {self.iterations} passes>"


def pontryagin(
    dynamics: Mapping[Any, Any],
    cost: Any,
    controls: Mapping[Any, tuple[float | None, float | None]],
    initial: Mapping[Any, float],
    T: float,
    steps: int = 1000,
    terminal: Any = 0,
    *,
    time: Any = None,
    guess: Mapping[Any, Any] | None = None,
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
    T, steps = checks.positive("T", T), checks.whole("steps", steps)
    tolerance, max_passes = checks.positive("tolerance", tolerance), checks.whole("max_passes", max_passes)
    real, expressions = _parse(dynamics, cost, terminal, controls, time)
    n, m = len(dynamics), len(controls)
    if not isinstance(initial, Mapping) or set(initial) != set(dynamics):
        raise checks.refuse("initial", initial, f"a value for each of the states {list(dynamics)}")
    x0 = [checks.number(f"initial[{state}]", initial[state]) for state in dynamics]
    checks.fits(8.0 * steps * 12 * (n + m + 2) ** 2, f"A sweep of {steps} steps", "Use fewer steps")
    allowed = "(low, high) with low <= high, or None for no bound"
    bounds = np.array([checks.interval(f"controls[{u}]", controls[u], allowed) for u in controls]).T.copy()

    symbols, (*rates, running, final) = list(real.values()), expressions
    shown = conditions(dict(zip(symbols, rates, strict=False)), running, final)
    *rates, running, final = (smoothed(e, set(symbols[: n + m]), WIDTH) for e in expressions)
    corners = any(e.has(WIDTH) for e in (*rates, running, final))
    derived = conditions(dict(zip(symbols, rates, strict=False)), running, final)
    slopes, ends = [derived.hamiltonian.diff(v) for v in symbols[: n + m]], [*derived.transversality.values()]
    at_end = [final, *ends, *(end.diff(x) for end in ends for x in symbols[:n])]
    curvature = [e.diff(v) for e in (*rates, *slopes) for v in symbols[: n + m]]
    point = [*symbols, WIDTH, *derived.costates.values()]
    functions = [compiled(point, outputs) for outputs in ([*rates, running], slopes, at_end, curvature)]

    first, stop = _first_guess(controls, bounds, guess, steps), (tolerance, max_passes)
    with np.errstate(all="ignore"):
        value, residual, used, table = shooting.solve(functions, x0, first, bounds, T, corners, stop)
    converged = checks.converged(residual, tolerance, used, "Try another guess")

    names = [*dynamics, *controls, *shown.costates.values()]
    paths = dict(zip(names, table.T, strict=True))
    back = {twin: symbol for symbol, twin in real.items()}

    def as_given(equations: dict[Any, Any]) -> dict[Any, Any]:
        return {key.xreplace(back): value.xreplace(back) for key, value in equations.items()}

    derivation = shown.hamiltonian.xreplace(back), as_given(shown.costates), as_given(shown.adjoints)
    t = np.linspace(0, T, steps + 1)
    return Solution(*derivation, as_given(shown.transversality), t, paths, value, converged, used, residual)


def _parse(dynamics: Any, cost: Any, terminal: Any, controls: Any, time: Any) -> tuple[dict, list]:
    """A real twin of each state, control and the time; and the rates, cost and terminal cost in them."""
    for name, given in ("dynamics", dynamics), ("controls", controls):
        if not (isinstance(given, Mapping) and given and all(isinstance(key, sp.Symbol) for key in given)):
            raise checks.refuse(name, given, "a mapping, not empty, whose keys are SymPy symbols")
    named = {**{f"dynamics[{x}]": rate for x, rate in dynamics.items()}, "cost": cost, "terminal": terminal}
    for name, given in named.items():
        if not isinstance(given, sp.Expr):
            named[name] = sp.S(checks.number(name, given, "a SymPy expression or a number"))
    used = set().union(*(expression.free_symbols for expression in named.values()))
    if time is None:
        time = next((s for s in used - {*dynamics, *controls} if s.name == "t"), sp.Dummy("t"))
    declared = [*dynamics, *controls, time]
    if not isinstance(time, sp.Symbol) or len(set(map(str, declared))) < len(declared):
        raise checks.refuse("the states, controls and time", declared, "symbols with different names")
    for name, expression in named.items():
        if unknown := (expression.free_symbols | expression.atoms(AppliedUndef)) - set(declared):
            raise ValueError(
                f"{name} uses {', '.join(sorted(map(str, unknown)))}, which is not a state, a control or the "
                "time. Declare it, or substitute a number for it."
            )
    if named["terminal"].has(*controls):
        raise checks.refuse("terminal", terminal, "a function of the states and the time alone")
    real = {symbol: sp.Dummy(symbol.name, real=True) for symbol in declared}
    return real, [expression.xreplace(real) for expression in named.values()]


def _first_guess(controls: Any, bounds: Array, guess: Any, steps: int) -> Array:
    """A little way inside the bounds and off 0, since either can be a stationary point."""
    inset = 0.1 * np.minimum(bounds[1] - bounds[0], 1)
    u = np.tile(np.clip(inset / 10, bounds[0] + inset, bounds[1] - inset), (steps, 1))
    try:
        for control, values in (guess or {}).items():
            u[:, list(controls).index(control)] = values[:steps] if np.size(values) == steps + 1 else values
    except (AttributeError, TypeError, ValueError):
        u[:] = np.nan
    if not np.isfinite(u).all():
        raise checks.refuse("guess", guess, f"a mapping of controls to a number or to {steps} values")
    return np.clip(u, *bounds)
