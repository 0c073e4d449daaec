"""From a user's model to the functions that the passes call."""

from collections.abc import Mapping
from typing import NamedTuple

import numba
import numpy as np
import sympy as sp

from .._support.arrays import Array
from .._support.checks import Interval
from .._support.formulas import checking, compiling
from .._support.formulas.compiling import CFunction
from .._support.formulas.tape import Tape
from .domain import Pole, possible_poles
from .statement import Statement, Variable
from .translation import Translator


class Functions(NamedTuple):
    """Both read a point, which holds the states, the controls and the time.

    `values` writes each state's rate, the cost, each constraint's expression, each corner's margin and each
    divisor. `slopes` takes a weight for each of the first three kinds, and writes the gradient of their sum.
    With the costates, 1 and the multipliers for weights, that sum is the Hamiltonian.
    """

    values: CFunction
    slopes: CFunction


class CompiledModel(NamedTuple):
    running: Functions  # which has 0 for the final conditions
    closing: Functions  # which has 0 for the rates, and the terminal cost
    data: Array  # the corners' widths, and then the model's numbers
    margins: slice  # among the values
    poles: list[Pole]  # whose divisors follow the margins
    tables: dict[Variable, sp.Expr]  # each of the data, in the twin of the time


def compile_model(
    statement: Statement, data: Mapping[Variable, object], T: Interval, steps: int, typical: Array
) -> CompiledModel:
    """The code is checked against SymPy near the `typical` point."""
    translator = Translator(statement, data, T, steps)
    rates = [translator.pace * translator(rate) for rate in statement.dynamics.values()]
    rates += [sp.S.Zero] * (T.width > 0)
    constrained = [translator(each.expression) for each in statement.constraints]
    limited = [
        sp.S.Zero if each.is_final else g for each, g in zip(statement.constraints, constrained, strict=True)
    ]
    running = [*rates, translator.pace * translator(statement.cost), *limited]
    closing = [*[sp.S.Zero] * len(rates), translator(statement.terminal), *constrained]

    margins = translator.margins()
    poles = possible_poles(statement)
    divisors = [translator.unrounded(pole.divisor) for pole in poles]
    inputs, widths = translator.inputs, list(translator.widths.values())
    tape = Tape(inputs, len(inputs) - 1, widths)
    try:
        functions = [
            Functions(
                compiling.compiled(tape.values(weighted + others)), compiling.compiled(tape.slopes(weighted))
            )
            for weighted, others in ((running, margins + divisors), (closing, []))
        ]
    except (NotImplementedError, TypeError, numba.NumbaError) as error:
        raise _uncompilable(statement) from error

    numbers = np.array(tape.data)
    numbers[: len(widths)] = 1.0
    for pair, outputs in zip(functions, (running, closing), strict=True):
        _check(pair, outputs, len(margins + divisors), inputs, widths, numbers, typical)
    places = slice(len(running), len(running) + len(margins))
    return CompiledModel(*functions, numbers, places, poles, translator.tables)


def _check(
    functions: Functions,
    outputs: list[sp.Expr],
    others: int,
    inputs: list[sp.Symbol],
    widths: list[sp.Symbol],
    data: Array,
    typical: Array,
) -> None:
    weights = np.linspace(1, 2, len(outputs))
    for place in checking.points_near(typical):
        point = dict(zip(inputs, place, strict=True)) | dict.fromkeys(widths, 1.0)
        values = compiling.call(functions.values, place, data, length=len(outputs) + others)[: len(outputs)]
        slopes = compiling.call(functions.slopes, place, data, weights, length=len(inputs) - 1)
        checking.require_values(outputs, point, values)
        checking.require_slopes(outputs, weights, point, dict(zip(inputs[:-1], slopes, strict=True)))


def _uncompilable(statement: Statement) -> ValueError:
    calls = sp.Tuple(*statement.expressions.values()).atoms(sp.Function, sp.Integral, sp.Sum)
    used = sorted({str(call.func.__name__) for call in calls - {*statement.variables, *statement.data}})
    return ValueError(
        f"The model cannot be differentiated and compiled. It uses {', '.join(used) or 'no functions'}: keep to "
        "real arithmetic, elementary functions, Abs, Min, Max and Piecewise. With a fixed T, the time alone may "
        "also go into floor, ceiling, frac and Mod."
    )
