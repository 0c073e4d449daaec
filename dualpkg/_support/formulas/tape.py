"""A model as a list of small operations, and the code for its values and for its slopes.

Each repeated part is one operation. SymPy differentiates each kind of operation once, and the chain rule runs
down the list in reverse. So the code for all the slopes is about as long as that for the values, however many
variables there are. Numbers and tables are kept apart as data, so other numbers seldom need other code.
"""

import functools
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp
from sympy.logic.boolalg import Boolean, BooleanAtom

from ..printing import FloatPrinter
from .staircase import LookUp

LONG_SUM = 8  # terms. A longer sum is added in halves, so that its code never nests deeply
NAME = re.compile(r"\b[vw]\d+\b")  # v for a value, and w for its weight in the outputs

Term = tuple[float, str]  # a coefficient, and the code for what it multiplies


class Operation(NamedTuple):
    """A `form` with a blank for each of the named `arguments`, or else their sum with `coefficients`."""

    form: sp.Basic | None
    arguments: list[str]
    coefficients: Sequence[float] = ()


class Tape:
    """The code reads the `inputs` from an array `given`, and all else from `data`, which `settings` open.

    The slopes are in the first `variables` of the inputs.
    """

    def __init__(self, inputs: Sequence[sp.Symbol], variables: int, settings: Sequence[sp.Symbol]) -> None:
        self.data = [0.0] * len(settings)
        self._lines: dict[str, str] = {}
        self._names: dict[sp.Basic, str] = {symbol: f"data[{i}]" for i, symbol in enumerate(settings)}
        self._names |= {symbol: self._assign(f"given[{i}]") for i, symbol in enumerate(inputs)}
        self._variables = [self._names[symbol] for symbol in inputs[:variables]]
        self._varying = set(self._variables)
        self._operations: dict[str, Operation] = {}
        self._has_cases = False

    def values(self, outputs: Sequence[sp.Expr]) -> str:
        """The source of a function that writes the outputs."""
        return self._source("given, data, out", [self._name(output) for output in outputs], self._lines)

    def slopes(self, outputs: Sequence[sp.Expr]) -> str:
        """The source of one that writes the slopes of their sum, with a weight on each."""
        terms: dict[str, list[Term]] = defaultdict(list)
        for i, output in enumerate(outputs):
            terms[self._name(output)].append((1.0, f"weights[{i}]"))
        lines = dict(self._lines)
        for name, operation in reversed(self._operations.items()):
            if terms[name]:
                total = self._sum(terms[name])
                weight = total if NAME.fullmatch(total) else name.replace("v", "w")
                lines.setdefault(weight, total)
                for place, argument in enumerate(operation.arguments):
                    if argument in self._varying:
                        terms[argument].append(self._link(weight, operation, place))
        results = [self._sum(terms[variable]) for variable in self._variables]
        return self._source("given, data, weights, out", results, lines)

    def _name(self, expression: sp.Basic) -> str:
        """The code for its value. Whatever that needs is recorded first."""
        if expression not in self._names:
            self._names[expression] = self._record(expression)
        return self._names[expression]

    def _record(self, expression: sp.Basic) -> str:
        if expression.is_number:
            return self._number(float(expression))
        if isinstance(expression, BooleanAtom):
            return str(expression)
        if isinstance(expression, LookUp):
            stairs, time = expression.args
            return self._assign(f"look_up(data, {self._store(stairs.packed)}, {self._name(time)})")
        if isinstance(expression, sp.Piecewise):
            return self._record_cases(expression)
        if expression.is_Add or (expression.is_Mul and expression.args[0].is_Number):
            pairs = [term.as_coeff_Mul() for term in sp.Add.make_args(expression)]
            coefficients = [float(coefficient) for coefficient, _ in pairs]
            return self._apply(Operation(None, [self._name(rest) for _, rest in pairs], coefficients))
        if not expression.args or not all(isinstance(each, sp.Expr | Boolean) for each in expression.args):
            raise NotImplementedError(expression)

        # Whole numbers and exponents stay in the form, where they make for simpler code.
        is_fixed = [each.is_Integer for each in expression.args]
        if expression.is_Pow:
            is_fixed[1] = expression.exp.is_Number
        marked = list(zip(expression.args, is_fixed, strict=True))
        form = _form(expression.func, tuple(each if fixed else None for each, fixed in marked))
        return self._apply(Operation(form, [self._name(each) for each, fixed in marked if not fixed]))

    def _record_cases(self, piecewise: sp.Piecewise) -> str:
        self._has_cases = True
        name = self._name(sp.nan)
        for value, condition in reversed(piecewise.args):
            if condition is sp.true:
                name = self._name(value)
            else:
                name = self._apply(Operation(CHOICE, [self._name(value), self._name(condition), name]))
        return name

    def _apply(self, operation: Operation) -> str:
        form, arguments, coefficients = operation
        if form is None:
            name = self._assign(self._sum(list(zip(coefficients, arguments, strict=True))))
        else:
            name = self._assign(_code(form).format(*arguments))
        if isinstance(form, sp.Expr | None) and self._varying.intersection(arguments):
            self._varying.add(name)
            self._operations[name] = operation
        return name

    def _link(self, weight: str, operation: Operation, place: int) -> Term:
        """An operation's share in the weight of one of its arguments."""
        if operation.form is None:
            return operation.coefficients[place], weight
        slope = _slope_code(operation.form, place).format(*operation.arguments)
        if operation.form.is_Mul and not self._has_cases:
            return 1.0, f"{weight}*{slope}"
        # What has no weight, like a case that does not apply, may have a slope that is not finite.
        return 1.0, f"({weight}*{slope} if {weight} else 0.0)"

    def _sum(self, terms: list[Term]) -> str:
        if len(terms) > LONG_SUM:
            half = len(terms) // 2
            return f"({self._sum(terms[:half])})+({self._sum(terms[half:])})"
        signs = {1.0: "+", -1.0: "-"}
        parts = [(signs.get(number) or f"+{self._number(number)}*") + code for number, code in terms]
        return "".join(parts).removeprefix("+") or "0.0"

    def _number(self, value: float) -> str:
        return repr(value) if value in (0, 1) else f"data[{self._store([value])}]"

    def _store(self, numbers: Sequence[float]) -> int:
        self.data += numbers
        return len(self.data) - len(numbers)

    def _assign(self, code: str) -> str:
        name = f"v{len(self._lines)}"
        self._lines[name] = code
        return name

    @staticmethod
    def _source(arguments: str, results: list[str], lines: dict[str, str]) -> str:
        """With only the lines that the results need."""
        body = [f"out[{i}] = {result}" for i, result in enumerate(results)]
        needed = set(NAME.findall(" ".join(results)))
        for name, code in reversed(lines.items()):
            if name in needed:
                body.insert(0, f"{name} = {code}")
                needed.update(NAME.findall(code))
        return "\n    ".join([f"def function({arguments}):", *body]) + "\n"


def _blank(place: int) -> sp.Symbol:
    return sp.Symbol(f"blank{place}", real=True)


CHOICE = sp.Piecewise((_blank(0), _blank(1)), (_blank(2), True))


@functools.cache
def _form(function: type, fixed: tuple[sp.Expr | None, ...]) -> sp.Basic:
    blanks = map(_blank, range(len(fixed)))
    return function(*(next(blanks) if each is None else each for each in fixed))


@functools.cache
def _code(form: sp.Basic) -> str:
    """With a field for `str.format` in the place of each blank."""
    return re.sub(r"blank(\d+)", r"{\1}", FloatPrinter().doprint(form))


@functools.cache
def _slope_code(form: sp.Expr, place: int) -> str:
    return f"({_code(form.diff(_blank(place)))})"
