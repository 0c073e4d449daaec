"""Corners and jumps rounded off, so that a model has the derivatives that the sweep needs."""

import functools
from dataclasses import dataclass

import sympy as sp


@dataclass(frozen=True)
class Smoother:
    """Rounds off, over `width`, every corner and jump that depends on the `variables`."""

    variables: frozenset[sp.Symbol]
    width: sp.Symbol

    def smoothed(self, expression: sp.Expr) -> sp.Expr:
        if not expression.args or not self._varies(expression):
            return expression
        if isinstance(expression, sp.sign | sp.Heaviside):
            expression = expression.rewrite(sp.Piecewise)
        if isinstance(expression, sp.Piecewise):
            return self._cases(expression)
        parts = [self.smoothed(argument) for argument in expression.args]
        if isinstance(expression, sp.Abs):
            return self._size(*parts)
        if isinstance(expression, sp.Max | sp.Min):
            side = 1 if isinstance(expression, sp.Max) else -1
            return functools.reduce(lambda a, b: (a + b + side * self._size(a - b)) / 2, parts)
        return expression.func(*parts)

    def _varies(self, expression: sp.Basic) -> bool:
        return bool(expression.free_symbols & self.variables)

    def _size(self, argument: sp.Expr) -> sp.Expr:
        return sp.sqrt(argument**2 + self.width**2)

    def _cases(self, piecewise: sp.Piecewise) -> sp.Expr:
        otherwise = sp.nan
        for value, condition in reversed(piecewise.args):
            value = self.smoothed(value)
            otherwise = value if condition is sp.true else self._blend(condition, value, otherwise)
        return otherwise

    def _blend(self, condition: sp.Basic, inside: sp.Expr, outside: sp.Expr) -> sp.Expr:
        """`inside` where the condition clearly holds, `outside` where it clearly fails, a cubic between."""
        if not self._varies(condition) or isinstance(condition, sp.Eq | sp.Ne):
            return sp.Piecewise((inside, condition), (outside, True))
        if isinstance(condition, sp.And | sp.Or):
            first, *rest = condition.args
            by_the_rest = self._blend(condition.func(*rest), inside, outside)
            if isinstance(condition, sp.And):
                return self._blend(first, by_the_rest, outside)
            return self._blend(first, inside, by_the_rest)
        if not isinstance(condition, sp.Rel):
            return self._blend(sp.to_nnf(condition), inside, outside)

        margin = self.smoothed(condition.gts - condition.lts)
        share = (2 + 3 * margin / self.width - (margin / self.width) ** 3) / 4
        return sp.Piecewise(
            (inside, margin >= self.width),
            (outside, margin <= -self.width),
            (share * inside + (1 - share) * outside, True),
            evaluate=False,
        )
