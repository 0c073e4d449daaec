"""SymPy expressions as scalar code, for the generated equations and for a user's model alike."""

import functools

import sympy as sp
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.pycode import PythonCodePrinter

EXACT_INTEGERS = 2**53  # Numba's integers have 64 bits, so a larger one is written as a float
LARGEST_PRODUCT = 64  # a whole power up to this is compiled as multiplications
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


class FloatPrinter(ScalarPrinter):
    """For expressions that a user wrote, which may nest anything in anything.

    Every value is a float, since compiled integers overflow and take 2**-1 to be 0. Every function and every
    argument is sealed in brackets, since SymPy prints some functions with bare operators, as in a % b.
    """

    def __init__(self) -> None:
        super().__init__({"strict": True, "user_functions": {"Power": "power"}})

    def _print(self, expression: sp.Basic, **options: object) -> str:
        if isinstance(expression, sp.Piecewise):
            return f"({self._print_Piecewise(expression)})"
        if not isinstance(expression, sp.Function):
            return super()._print(expression, **options)
        sealed = [
            each if each.is_Integer else sp.Symbol(f"({self._print(each)})", real=True)
            for each in expression.args
        ]
        return f"({super()._print(expression.func(*sealed), **options)})"

    def _print_Integer(self, expression: sp.Integer) -> str:
        return repr(float(expression))

    _print_Zero = _print_One = _print_NegativeOne = _print_Integer

    def _print_Float(self, expression: sp.Float) -> str:
        return repr(float(expression))

    def _print_Pow(self, expression: sp.Pow, rational: bool = False) -> str:
        base, exponent = expression.args
        if not (exponent.is_Integer and abs(exponent) <= LARGEST_PRODUCT):
            return super()._print_Pow(expression)
        product = f"{self.parenthesize(base, PRECEDENCE['Pow'])}**{abs(exponent)}"
        return product if exponent > 0 else f"(1.0/{product})"

    def _print_Max(self, expression: sp.Max) -> str:
        return self._paired("numpy.maximum", expression.args)

    def _print_Min(self, expression: sp.Min) -> str:
        return self._paired("numpy.minimum", expression.args)

    def _paired(self, function: str, arguments: tuple[sp.Expr, ...]) -> str:
        """Unlike Python's max and min, these pass on a NaN."""
        return functools.reduce(
            lambda left, right: f"{function}({left}, {right})", map(self._print, arguments)
        )

    def _print_floor(self, expression: sp.floor) -> str:
        return f"numpy.floor({self._print(expression.args[0])})"

    def _print_ceiling(self, expression: sp.ceiling) -> str:
        return f"numpy.ceil({self._print(expression.args[0])})"

    def _print_Piecewise(self, expression: sp.Piecewise) -> str:
        text = "math.nan"  # where no case applies
        for value, condition in reversed(expression.args):
            case = f"({self._print(value)})"
            text = case if condition is sp.true else f"{case} if ({self._print(condition)}) else {text}"
        return text
