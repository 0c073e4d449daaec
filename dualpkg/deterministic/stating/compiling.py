"""From a user's model to the functions that the passes call."""

from collections.abc import Mapping
from typing import NamedTuple

import numba
import numpy as np
import sympy as sp

from ..._support.arrays import Array
from ..._support.checks import Interval
from ..._support.formulas import checking, compiling
from ..._support.formulas.compiling import CFunction
from ..._support.formulas.tape import Tape
from .poles import Pole, possible_poles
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
    corners: int
    poles: list[Pole]
    tables: dict[Variable, sp.Expr]  # each of the data, in the twin of the time


class Outputs(NamedTuple):
    weighted: list[sp.Expr]
    watched: list[sp.Expr]


def compile_model(
    statement: Statement, data: Mapping[Variable, object], T: Interval, steps: int, typical: Array
) -> CompiledModel:
    """The code is checked against SymPy near the `typical` point."""
    translator = Translator(statement, data, T, steps)
    running, closing = _weighted_outputs(statement, translator)
    margins = translator.margins()
    poles = possible_poles(statement)
    divisors = [translator.unrounded(pole.divisor) for pole in poles]
    outputs = Outputs(running, margins + divisors), Outputs(closing, [])

    widths = list(translator.widths.values())
    tape = Tape(translator.inputs, len(translator.inputs) - 1, widths)
    try:
        functions = [_compiled(tape, each) for each in outputs]
    except (NotImplementedError, TypeError, numba.NumbaError) as error:
        raise _uncompilable(statement) from error

    numbers = np.array(tape.data)
    numbers[: len(widths)] = 1.0
    for place in checking.points_near(typical):
        point = dict(zip(translator.inputs, place.tolist(), strict=True))
        for pair, each in zip(functions, outputs, strict=True):
            _check(pair, each, point, dict.fromkeys(widths, 1.0), numbers)
    return CompiledModel(functions[0], functions[1], numbers, len(margins), poles, translator.tables)


def _weighted_outputs(statement: Statement, translator: Translator) -> tuple[list[sp.Expr], list[sp.Expr]]:
    """Of the running functions, and of the closing ones."""
    zero = sp.S.Zero
    rates = [translator.pace * translator(rate) for rate in statement.dynamics.values()]
    if translator.is_free:
        rates.append(zero)
    constrained = {each: translator.constrained(each) for each in statement.constraints}
    limited = [zero if each.is_final else expression for each, expression in constrained.items()]
    running = [*rates, translator.pace * translator(statement.cost), *limited]
    closing = [*[zero] * len(rates), translator(statement.terminal), *constrained.values()]
    return running, closing


def _compiled(tape: Tape, outputs: Outputs) -> Functions:
    values = tape.values(outputs.weighted + outputs.watched)
    return Functions(compiling.compiled(values), compiling.compiled(tape.slopes(outputs.weighted)))


def _check(
    functions: Functions,
    outputs: Outputs,
    point: dict[sp.Symbol, float],
    widths: dict[sp.Symbol, float],
    data: Array,
) -> None:
    *variables, _ = point
    place = np.array(list(point.values()))
    count = len(outputs.weighted)
    weights = np.linspace(1, 2, count)
    values = compiling.call(functions.values, place, data, length=count + len(outputs.watched))
    slopes = compiling.call(functions.slopes, place, data, weights, length=len(variables))
    witness = checking.Witness(outputs.weighted, point | widths)
    witness.require_values(values[:count])
    witness.require_slopes(weights, dict(zip(variables, slopes.tolist(), strict=True)))


def _uncompilable(statement: Statement) -> ValueError:
    calls = sp.Tuple(*statement.expressions.values()).atoms(sp.Function, sp.Integral, sp.Sum)
    used = sorted({str(call.func.__name__) for call in calls - {*statement.variables, *statement.data}})
    return ValueError(
        f"The model cannot be differentiated and compiled. It uses {', '.join(used) or 'no functions'}: "
        "keep to real arithmetic, elementary functions, Abs, Min, Max and Piecewise. With a fixed T, the "
        "time alone may also go into floor, ceiling, frac and Mod."
    )
