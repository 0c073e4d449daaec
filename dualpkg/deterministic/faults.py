"""What to tell a user whose path has left the model's domain: which expression, and when."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import sympy as sp

from .._support import checks
from .._support.arrays import Array
from .._support.formulas.checking import Evaluation
from .search.watch import NO_POLE
from .stating.poles import Pole
from .stating.statement import Statement, Variable


class Fault(NamedTuple):
    message: str
    is_a_gap: bool  # a pole or a missing case, and not an edge such as that of a square root


def explain(
    statement: Statement, poles: list[Pole], tables: Mapping[Variable, sp.Expr], fault: Array
) -> Fault | None:
    """`fault` is as a `Watch` recorded it."""
    *variables, time, divisor = fault.tolist()
    if math.isnan(divisor):
        return None
    if len(variables) > len(statement.variables):
        time *= variables.pop(len(statement.dynamics))  # by the free T
    point = dict(zip(statement.variables, variables, strict=True))

    def place(part: sp.Expr) -> str:
        values = ", ".join(
            f"{variable} = {value:.4g}" for variable, value in point.items() if part.has(variable)
        )
        return f"at t = {round(time, 8):.4g}" + (f", where {values}" if values else "")

    if divisor != NO_POLE:
        zero, part, owner = poles[int(divisor)]
        crossing = f"it crosses {checks.quoted(zero)} = 0 at t = {round(time, 8):.4g}"
        return Fault(f"{crossing}, a pole of {checks.quoted(part)} in {owner}", is_a_gap=True)

    at_the_time = Evaluation({statement.twins[statement.time]: time})
    value_of = Evaluation(
        point | {statement.time: time} | {name: at_the_time(tables[name]) for name in tables}
    )
    for owner, expression in statement.expressions.items():
        part = _innermost_failure(expression, value_of)
        if isinstance(part, sp.Piecewise):
            return Fault(f"no case of {checks.quoted(part)} in {owner} applies {place(part)}", is_a_gap=True)
        if part is not None:
            return Fault(f"{checks.quoted(part)} in {owner} is not finite {place(part)}", is_a_gap=False)
    return Fault(f"the model is not finite {place(sp.Tuple(*point))}", is_a_gap=False)


def _innermost_failure(expression: sp.Basic, value_of: Evaluation) -> sp.Basic | None:
    value = value_of(expression)
    if not isinstance(value, sp.Expr) or value.is_finite:
        return None
    parts = expression.args
    if isinstance(expression, sp.Piecewise):
        case = value_of.case(expression)
        parts = () if case is sp.nan else (case,)
    failures = (_innermost_failure(part, value_of) for part in parts)
    return next((failure for failure in failures if failure is not None), expression)
