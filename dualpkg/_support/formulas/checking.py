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


class Witness:
    """What SymPy makes of some outputs at a point. Code that gives NaN passes, since that is loud enough."""

    def __init__(self, outputs: Sequence[sp.Expr], point: Mapping[sp.Symbol, float]) -> None:
        self._outputs = outputs
        self._point = point
        self._exactly = Evaluation(point)

    def require_values(self, computed: Array) -> None:
        for output, value in zip(self._outputs, computed.tolist(), strict=True):
            expected = float(self._exactly(output))
            error = abs(value - expected)
            if error > AGREEMENT * abs(value) + checks.SMALLEST and error > self._rounding(output):
                raise _mistranslated(checks.quoted(output), value, expected)

    def require_slopes(self, weights: Array, computed: Mapping[sp.Symbol, float]) -> None:
        """Those of the weighted sum, in the direction in which every variable grows alike."""
        here = self._exactly
        there = Evaluation(
            {**self._point, **{variable: here(variable) * (1 + NUDGE) for variable in computed}}
        )
        weighted = list(zip(weights.tolist(), self._outputs, strict=True))
        expected = float(sum(weight * (there(output) - here(output)) for weight, output in weighted) / NUDGE)
        parts = [slope * self._point[variable] for variable, slope in computed.items()]
        size = sum(map(abs, parts)) + sum(abs(weight * float(here(output))) for weight, output in weighted)
        error = abs(sum(parts) - expected)
        is_off = error > AGREEMENT * size + checks.SMALLEST
        if is_off and error > sum(abs(weight) * self._rounding(output) for weight, output in weighted):
            raise _mistranslated(f"the slope of {checks.quoted(self._outputs)}", sum(parts), expected)

    def _rounding(self, output: sp.Expr) -> float:
        return abs(float(self._exactly(output)) - float(Evaluation(self._point, FEW_DIGITS)(output)))


def _mistranslated(what: str, computed: float, expected: float) -> ValueError:
    return ValueError(
        f"The compiled code for {what} gives {computed:.8g} where SymPy gives {expected:.8g}, so it "
        "cannot be trusted. Write the expression another way, and please report this."
    )
