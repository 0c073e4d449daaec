"""SymPy expressions as scalar code, for the generated equations and for a user's model alike."""

import sympy as sp
from sympy.printing.pycode import PythonCodePrinter

EXACT_INTEGERS = 2**53  # Numba's integers have 64 bits, so a larger one is written as a float
FROM_NUMPY = ("math.sqrt", "math.exp", "math.pi", "math.copysign")


class ScalarPrinter(PythonCodePrinter):
    """Code that Numba compiles well: `a if c else b` for cases, and NumPy's functions."""

    def _module_format(self, name: str, register: bool = True) -> str:
        return name.replace("math.", "numpy.") if name in FROM_NUMPY else name

    def _print_Integer(self, expression: sp.Integer) -> str:
        fits = abs(expression.p) < EXACT_INTEGERS
        return str(expression.p if fits else float(expression))

    def _print_Rational(self, expression: sp.Rational) -> str:
        fits = max(abs(expression.p), expression.q) < EXACT_INTEGERS
        return super()._print_Rational(expression) if fits else str(float(expression))

    def _print_sign(self, expression: sp.sign) -> str:
        return f"numpy.sign({self._print(expression.args[0])})"

    def _print_Max(self, expression: sp.Max) -> str:
        return f"max({', '.join(map(self._print, expression.args))})"

    def _print_Min(self, expression: sp.Min) -> str:
        return f"min({', '.join(map(self._print, expression.args))})"

    def _print_Heaviside(self, expression: sp.Heaviside) -> str:
        return self._print(expression.rewrite(sp.Piecewise))
