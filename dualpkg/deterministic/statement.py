"""What a user gives `pontryagin`, checked and put in one form."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike
from sympy.core.function import AppliedUndef

from .._support import checks
from .._support.arrays import Array

INSET = 0.1  # the first guess keeps this share of a control's range from its bounds
OFF_ZERO = 10  # and is this many times closer to 0

Expression: TypeAlias = sp.Expr | float
Controls = Mapping[sp.Symbol, Sequence[float | None]]


@dataclass(frozen=True)
class Statement:
    """A model in real twins of the user's symbols, since SymPy takes a plain symbol to be complex."""

    dynamics: dict[sp.Symbol, sp.Expr]
    cost: sp.Expr
    terminal: sp.Expr
    controls: list[sp.Symbol]
    time: sp.Symbol
    originals: dict[sp.Symbol, sp.Symbol]  # the user's symbol for each twin


def read_model(
    dynamics: Mapping[sp.Symbol, Expression],
    cost: Expression,
    terminal: Expression,
    controls: Controls,
    time: sp.Symbol | None,
) -> Statement:
    _require_symbols("dynamics", dynamics)
    _require_symbols("controls", controls)
    rate_names = {state: f"dynamics[{state}]" for state in dynamics}
    given = {rate_names[state]: rate for state, rate in dynamics.items()}
    given |= {"cost": cost, "terminal": terminal}
    expressions = {name: _expression(name, value) for name, value in given.items()}

    if time is None:
        used = set().union(*(expression.free_symbols for expression in expressions.values()))
        undeclared = used - {*dynamics, *controls}
        time = next((symbol for symbol in undeclared if symbol.name == "t"), sp.Dummy("t"))
    declared = [*dynamics, *controls, time]
    if not isinstance(time, sp.Symbol) or len(set(map(str, declared))) < len(declared):
        raise checks.refuse("the states, controls and time", declared, "symbols with different names")
    for name, expression in expressions.items():
        _require_declared(name, expression, declared)
    if expressions["terminal"].has(*controls):
        raise checks.refuse("terminal", terminal, "a function of the states and the time alone")

    twins = {symbol: sp.Dummy(symbol.name, real=True) for symbol in declared}
    real = {name: expression.xreplace(twins) for name, expression in expressions.items()}
    return Statement(
        dynamics={twins[state]: real[name] for state, name in rate_names.items()},
        cost=real["cost"],
        terminal=real["terminal"],
        controls=[twins[control] for control in controls],
        time=twins[time],
        originals={twin: symbol for symbol, twin in twins.items()},
    )


def read_initial(initial: Mapping[sp.Symbol, float], states: list[sp.Symbol]) -> Array:
    if not isinstance(initial, Mapping) or set(initial) != set(states):
        raise checks.refuse("initial", initial, f"a value for each of the states {states}")
    return np.array([checks.number(f"initial[{state}]", initial[state]) for state in states])


def read_bounds(controls: Controls) -> tuple[Array, Array]:
    """The low and the high bound of each control."""
    allowed = "(low, high) with low <= high, or None for no bound"
    ranges = [checks.interval(f"controls[{control}]", pair, allowed) for control, pair in controls.items()]
    return np.array([each.low for each in ranges]), np.array([each.high for each in ranges])


def read_guess(
    guess: Mapping[sp.Symbol, ArrayLike] | None,
    controls: list[sp.Symbol],
    low: Array,
    high: Array,
    steps: int,
) -> Array:
    """The controls to start from, with shape (steps, controls).

    The default is a little way inside the bounds and off 0, since either can be a stationary point.
    """
    inset = INSET * np.minimum(high - low, 1)
    u = np.tile(np.clip(inset / OFF_ZERO, low + inset, high - inset), (steps, 1))
    try:
        for control, given in (guess or {}).items():
            values = np.asarray(given)
            is_from_a_solution = values.size == steps + 1  # which repeats its last control at T
            u[:, controls.index(control)] = values[:steps] if is_from_a_solution else values
    except (AttributeError, TypeError, ValueError):
        u[:] = np.nan
    if not np.isfinite(u).all():
        raise checks.refuse("guess", guess, f"a mapping of controls to a number or to {steps} values")
    return np.clip(u, low, high)


def _require_symbols(name: str, given: object) -> None:
    if not (isinstance(given, Mapping) and given and all(isinstance(key, sp.Symbol) for key in given)):
        raise checks.refuse(name, given, "a mapping, not empty, whose keys are SymPy symbols")


def _expression(name: str, given: Expression) -> sp.Expr:
    if isinstance(given, sp.Expr):
        return given
    return sp.S(checks.number(name, given, "a SymPy expression or a number"))


def _require_declared(name: str, expression: sp.Expr, declared: list[sp.Symbol]) -> None:
    unknown = (expression.free_symbols | expression.atoms(AppliedUndef)) - set(declared)
    if unknown:
        raise ValueError(
            f"{name} uses {', '.join(sorted(map(str, unknown)))}, which is not a state, a control or the "
            "time. Declare it, or substitute a number for it."
        )
