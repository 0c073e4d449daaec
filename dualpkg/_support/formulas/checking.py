"""SymPy's own value of an expression, and the check of compiled code against it."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import sympy as sp

from .. import checks
from ..arrays import Array

POINTS = 3
SPREAD = 0.5  # of those points, as a share of each input
DIGITS = 40
FEW_DIGITS = 8  # what is lost with so few shows how far rounding can move a value
NUDGE = sp.Rational(1, 10**20)  # for a slope
AGREEMENT = 1e-7


class Evaluation:
    """Expressions at one point, with no printer involved. A value that is not real is NaN."""

    def __init__(self, point: Mapping[sp.Symbol, float | sp.Expr], digits: int = DIGITS) -> None:
        self._digits = digits
        self._known: dict[sp.Basic, sp.Basic] = {key: sp.Float(value, digits) for key, value in point.items()}

    def __call__(self, expression: sp.Basic) -> sp.Basic:
        if expression not in self._known:
            try:
                self._known[expression] = self._work_out(expression)
            except (TypeError, ValueError, ZeroDivisionError):  # as from comparing NaN
                self._known[expression] = sp.nan
        return self._known[expression]

    def case(self, piecewise: sp.Piecewise) -> sp.Expr:
        """The one that applies, or NaN."""
        return next((value for value, condition in piecewise.args if self(condition) is sp.true), sp.nan)

    def _work_out(self, expression: sp.Basic) -> sp.Basic:
        if isinstance(expression, sp.Piecewise):
            return self(self.case(expression))
        parts = [self(argument) for argument in expression.args]
        if expression.is_Add:
            value = sum(parts)
        elif expression.is_Mul:
            value = math.prod(parts)
        else:
            value = expression.func(*parts) if parts else expression
        if not isinstance(value, sp.Expr) or value.is_Symbol or value.is_Integer:
            return value
        value = value if value.is_Float else value.evalf(self._digits)
        # Overflow as floats do: mpmath would spend minutes on exp(exp(1e9)).
        return value if math.isfinite(value) else sp.sympify(float(value))


def points_near(centre: Array) -> Array:
    return centre * (1 + SPREAD * np.random.default_rng(0).uniform(-1, 1, (POINTS, len(centre))))


def require_values(outputs: Sequence[sp.Expr], point: Mapping[sp.Symbol, float], computed: Array) -> None:
    exactly, roughly = Evaluation(point), Evaluation(point, FEW_DIGITS)
    for output, value in zip(outputs, computed, strict=True):
        error = abs(value - float(exactly(output)))
        # NaN passes: code that gives it is refused wherever it is used.
        if error > AGREEMENT * abs(value) + checks.SMALLEST and error > _lost(output, exactly, roughly):
            raise _mistranslated(checks.quoted(output), value, exactly(output))


def require_slopes(
    outputs: Sequence[sp.Expr],
    weights: Array,
    point: Mapping[sp.Symbol, float],
    computed: Mapping[sp.Symbol, float],
) -> None:
    """Check the slopes of the weighted outputs, in the direction in which every variable grows alike."""
    moved = {variable: sp.Float(point[variable], DIGITS) * (1 + NUDGE) for variable in computed}
    here, there, roughly = Evaluation(point), Evaluation({**point, **moved}), Evaluation(point, FEW_DIGITS)
    weighted = list(zip(weights.tolist(), outputs, strict=True))
    expected = float(sum(weight * (there(output) - here(output)) for weight, output in weighted) / NUDGE)
    parts = [slope * point[variable] for variable, slope in computed.items()]
    size = sum(map(abs, parts)) + sum(abs(weight * float(here(output))) for weight, output in weighted)
    error = abs(sum(parts) - expected)
    is_off = error > AGREEMENT * size + checks.SMALLEST
    if is_off and error > sum(abs(weight) * _lost(output, here, roughly) for weight, output in weighted):
        raise _mistranslated(f"the slope of {checks.quoted(outputs)}", sum(parts), expected)


def _lost(output: sp.Expr, exactly: Evaluation, roughly: Evaluation) -> float:
    return abs(float(exactly(output)) - float(roughly(output)))


def _mistranslated(what: str, computed: float, expected: float) -> ValueError:
    return ValueError(
        f"The compiled code for {what} gives {computed:.8g} where SymPy gives {float(expected):.8g}, so it "
        "cannot be trusted. Write the expression another way, and please report this."
    )
