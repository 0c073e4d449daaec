"""From a user's model to the functions that the passes call."""

from typing import NamedTuple

import numba
import sympy as sp

from .._support.formulas import compiling
from .._support.formulas.compiling import CFunction
from .._support.formulas.smoothing import Smoother
from .statement import Statement
from .symbolic import conditions

WIDTH = sp.Dummy("width", positive=True)  # over which corners are rounded off


class CompiledModel(NamedTuple):
    """Each function reads a point: the states, the controls, the time, the width, and the costates."""

    rates: CFunction  # writes the dynamics, then the running cost
    slopes: CFunction  # writes the Hamiltonian's derivatives in the states, then in the controls
    final: CFunction  # writes the terminal cost, its gradient and its Hessian
    curvature: CFunction  # writes the derivatives of the dynamics, then of the slopes
    has_corners: bool


def compile_model(statement: Statement) -> CompiledModel:
    states = list(statement.dynamics)
    variables = [*states, *statement.controls]
    smoothed = Smoother(frozenset(variables), lambda margin: WIDTH).smoothed
    dynamics = {state: smoothed(rate) for state, rate in statement.dynamics.items()}
    cost = smoothed(statement.cost)
    terminal = smoothed(statement.terminal)

    derived = conditions(dynamics, cost, terminal)
    slopes = _jacobian([derived.hamiltonian], variables)
    final_costates = list(derived.transversality.values())
    point = [*variables, statement.time, WIDTH, *derived.costates.values()]
    return CompiledModel(
        rates=_compiled(point, [*dynamics.values(), cost]),
        slopes=_compiled(point, slopes),
        final=_compiled(point, [terminal, *final_costates, *_jacobian(final_costates, states)]),
        curvature=_compiled(point, _jacobian([*dynamics.values(), *slopes], variables)),
        has_corners=any(each.has(WIDTH) for each in (*dynamics.values(), cost, terminal)),
    )


def _jacobian(expressions: list[sp.Expr], variables: list[sp.Symbol]) -> list[sp.Expr]:
    """Flat, with a row for each expression."""
    return [expression.diff(variable) for expression in expressions for variable in variables]


def _compiled(inputs: list[sp.Symbol], outputs: list[sp.Expr]) -> CFunction:
    try:
        return compiling.compiled(compiling.source(inputs, outputs))
    except (NotImplementedError, numba.NumbaError) as error:
        used = sorted({str(call.func) for output in outputs for call in output.atoms(sp.Function)})
        raise ValueError(
            f"The model cannot be differentiated and compiled. It uses {', '.join(used) or 'no functions'}: "
            "keep to real arithmetic, elementary functions, Abs, Min, Max and Piecewise."
        ) from error
