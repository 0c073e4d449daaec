"""From a model stated in SymPy to Pontryagin's conditions, and from expressions to machine code."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numba
import numpy
import sympy as sp
from sympy.printing.pycode import PythonCodePrinter


@dataclass(frozen=True)
class Conditions:
    """The Hamiltonian, each state's costate, and each costate's rate of change and final value."""

    hamiltonian: Any
    costates: dict[Any, Any]
    adjoints: dict[Any, Any]
    transversality: dict[Any, Any]


def conditions(dynamics: dict[Any, Any], cost: Any, terminal: Any = sp.S.Zero) -> Conditions:
    costates = {state: sp.Symbol(f"lambda_{state.name}", real=True) for state in dynamics}
    H = cost + sum(costates[state] * rate for state, rate in dynamics.items())
    adjoints = {costate: -H.diff(state) for state, costate in costates.items()}
    return Conditions(H, costates, adjoints, {lam: terminal.diff(state) for state, lam in costates.items()})


class Printer(PythonCodePrinter):
    """Scalar code that Numba compiles well: `a if c else b` for cases, and NumPy's functions."""

    def _module_format(self, name: str, register: bool = True) -> str:
        shared = ("math.sqrt", "math.exp", "math.pi", "math.copysign")
        return name.replace("math.", "numpy.") if name in shared else name

    def _print_Integer(self, expression: Any) -> str:
        return str(expression.p if abs(expression.p) < 2**53 else float(expression))  # Numba's have 64 bits

    def _print_Rational(self, expression: Any) -> str:
        fits = max(abs(expression.p), expression.q) < 2**53
        return super()._print_Rational(expression) if fits else str(float(expression))

    def _print_Max(self, expression: Any) -> str:
        return f"max({', '.join(map(self._print, expression.args))})"

    def _print_Min(self, expression: Any) -> str:
        return f"min({', '.join(map(self._print, expression.args))})"

    def _print_Heaviside(self, expression: Any) -> str:
        return self._print(expression.rewrite(sp.Piecewise))


def smoothed(expression: Any, variables: set[Any], width: Any) -> Any:
    """Round off, over `width`, every corner and jump that depends on the variables."""

    def size(argument: Any) -> Any:
        return sp.sqrt(argument**2 + width**2)

    def blend(condition: Any, inside: Any, outside: Any) -> Any:
        if not condition.free_symbols & variables or isinstance(condition, sp.Eq | sp.Ne):
            return sp.Piecewise((inside, condition), (outside, True))
        if isinstance(condition, sp.And | sp.Or):
            first, rest = condition.args[0], condition.func(*condition.args[1:])
            partial = blend(rest, inside, outside)
            return blend(first, *((partial, outside) if condition.func is sp.And else (inside, partial)))
        if not isinstance(condition, sp.Rel):
            return blend(sp.to_nnf(condition), inside, outside)
        margin = smoothed(condition.gts - condition.lts, variables, width)
        share = (2 + 3 * margin / width - (margin / width) ** 3) / 4
        clear = (inside, margin >= width), (outside, margin <= -width)
        return sp.Piecewise(*clear, (share * inside + (1 - share) * outside, True), evaluate=False)

    if not expression.args or not expression.free_symbols & variables:
        return expression
    if isinstance(expression, sp.sign | sp.Heaviside):
        expression = expression.rewrite(sp.Piecewise)
    if isinstance(expression, sp.Piecewise):
        result = sp.nan
        for value, condition in reversed(expression.args):
            value = smoothed(value, variables, width)
            result = value if condition is sp.true else blend(condition, value, result)
        return result
    parts = [smoothed(argument, variables, width) for argument in expression.args]
    if isinstance(expression, sp.Abs):
        return size(parts[0])
    if isinstance(expression, sp.Max | sp.Min):
        side = 1 if isinstance(expression, sp.Max) else -1
        return functools.reduce(lambda a, b: (a + b + side * size(a - b)) / 2, parts)
    return expression.func(*parts)


def compiled(inputs: list[Any], outputs: list[Any]) -> Any:
    """A C function that reads the inputs from one array and writes the outputs to another.

    Kernels take it as a pointer, so they are compiled once for all models.
    """
    names = {symbol: sp.Symbol(f"given[{i}]", real=True) for i, symbol in enumerate(inputs)}
    show = Printer({"strict": True}).doprint
    try:
        lines = [f"    out[{i}] = {show(sp.S(e).xreplace(names))}" for i, e in enumerate(outputs)]
        space = {"math": math, "numpy": numpy}
        exec("\n".join(["def function(given, out):", *lines]), space)
        vector = numba.types.CPointer(numba.float64)
        return numba.cfunc(numba.void(vector, vector), error_model="numpy")(space["function"])
    except (NotImplementedError, numba.NumbaError) as error:
        used = sorted({str(f.func) for e in outputs for f in sp.S(e).atoms(sp.Function)})
        raise ValueError(
            f"The model cannot be differentiated and compiled. It uses {', '.join(used) or 'no functions'}: "
            "keep to real arithmetic, elementary functions, Abs, Min, Max and Piecewise."
        ) from error
