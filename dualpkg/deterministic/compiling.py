"""From a user's model to machine code. Kernels take it as pointers, so they compile once for all models."""

import math
from typing import Any, NamedTuple

import numba
import numpy
import sympy as sp

from .._support.printing import ScalarPrinter
from .smoothing import Smoother
from .statement import Statement
from .symbolic import conditions

WIDTH = sp.Dummy("width", positive=True)  # over which corners are rounded off

CFunction = Any  # Numba's `cfunc`, of two pointers to floats: a point to read, and room to write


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
    smoothed = Smoother(frozenset(variables), WIDTH).smoothed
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
    """A C function that reads the inputs from one array and writes the outputs to another."""
    places = {symbol: sp.Symbol(f"given[{i}]", real=True) for i, symbol in enumerate(inputs)}
    printer = ScalarPrinter({"strict": True})
    vector = numba.types.CPointer(numba.float64)
    namespace: dict[str, Any] = {"math": math, "numpy": numpy}
    try:
        lines = ["def function(given, out):"]
        for i, output in enumerate(outputs):
            lines.append(f"    out[{i}] = {printer.doprint(output.xreplace(places))}")
        exec("\n".join(lines), namespace)
        return numba.cfunc(numba.void(vector, vector), error_model="numpy")(namespace["function"])
    except (NotImplementedError, numba.NumbaError) as error:
        used = sorted({str(call.func) for output in outputs for call in output.atoms(sp.Function)})
        raise ValueError(
            f"The model cannot be differentiated and compiled. It uses {', '.join(used) or 'no functions'}: "
            "keep to real arithmetic, elementary functions, Abs, Min, Max and Piecewise."
        ) from error
