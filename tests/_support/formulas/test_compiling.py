"""Generated code against SymPy's own evaluation, on random expressions."""

import random

import numpy as np
import pytest
import sympy as sp

from dualpkg import pontryagin
from dualpkg._support import printing
from dualpkg._support.formulas import compiling, tape
from dualpkg._support.formulas.interpreting import Interpreted

x, y, t = INPUTS = sp.symbols("x y t", real=True)
NUMBERS = [sp.S(n) for n in (2, -1, -3, "1/2", "-2/3", 0.7, -1.3, "pi")]
ARITHMETIC = [
    lambda a, b: a + b,
    lambda a, b: a - b,
    lambda a, b: a * b,
    lambda a, b: a / b,
    lambda a, b: abs(a) ** b,
    lambda a, b: 2**-a * b,
    lambda a, b: a**-2 - b**3,
    lambda a, b: sp.Piecewise((a, a < b), (b, True)),
    lambda a, b: sp.Piecewise((-1, (a < 1) & (b > 1)), (2, (a > 2) | (b < 0)), (a, True)),
    sp.atan2,
    sp.Max,
    sp.Min,
]
SMOOTH = "sin cos tan exp log sqrt tanh atan asinh erf Abs sec cot sech sinc".split()
STEPPED = "floor ceiling frac sign Heaviside".split()


def drawn(chance, depth, leaves, steps):
    """`steps` says whether it may have jumps that cannot be differentiated."""
    if depth == 0:
        return chance.choice(leaves if chance.random() < 0.7 else NUMBERS)
    a, b = (drawn(chance, chance.randrange(depth), leaves, steps) for _ in range(2))
    functions = [getattr(sp, name) for name in SMOOTH + 3 * STEPPED * steps]
    if chance.random() < 0.4:
        return chance.choice(functions)(a)
    return chance.choice(ARITHMETIC + 2 * [sp.Mod] * steps)(a, b)


def cases(seed, count, steps):
    """Expressions that are real and moderate at a point, with that point."""
    chance = random.Random(seed)
    point = {symbol: chance.uniform(0.3, 3) for symbol in INPUTS}
    found = []
    while len(found) < count:
        try:
            expression = drawn(chance, 4, INPUTS, steps)
            parts = [part for part in sp.preorder_traversal(expression) if isinstance(part, sp.Expr)]
            if all(abs(float(part.xreplace(point))) < 1e4 for part in parts) and expression.free_symbols:
                found.append(expression)
        except (TypeError, ValueError, ZeroDivisionError, OverflowError, sp.PolynomialError):
            continue
    return found, point


@pytest.mark.parametrize("seed", range(3))
def test_printed_expressions_mean_what_sympy_means(seed):
    expressions, point = cases(seed, 100, steps=True)
    printer = printing.FloatPrinter()
    lines = [f"    out[{i}] = {printer.doprint(each)}\n" for i, each in enumerate(expressions)]
    code = "def function(given, out):\n    x = given[0]\n    y = given[1]\n    t = given[2]\n" + "".join(
        lines
    )
    computed = compiling.call(compiling.compiled(code), np.array(list(point.values())), length=100)
    assert computed == pytest.approx([float(each.xreplace(point)) for each in expressions], rel=1e-8)


@pytest.mark.parametrize("seed", range(3))
def test_the_tape_gives_sympys_values_and_slopes(seed):
    expressions, point = cases(seed, 30, steps=False)
    expressions.append(sum(k * sp.sin(k * x) for k in range(9)) + sp.floor(t) * y + sp.Mod(t, 0.3))
    recorded = tape.Tape(INPUTS, 2, [])
    values, slopes = recorded.values(expressions), recorded.slopes(expressions)
    given, data = np.array(list(point.values())), np.array(recorded.data)

    computed = np.zeros(len(expressions))
    with np.errstate(all="ignore"):
        Interpreted(values)(given.ctypes, data.ctypes, computed.ctypes)
    assert computed == pytest.approx([float(each.xreplace(point)) for each in expressions], rel=1e-8)
    for expression, weights in zip(expressions, np.eye(len(expressions)), strict=True):
        expected = [float(expression.diff(variable).xreplace(point)) for variable in (x, y)]
        computed = compiling.call(compiling.compiled(slopes), given, data, weights, length=2)
        if np.isfinite(expected).all():
            assert computed == pytest.approx(expected, rel=1e-7, abs=1e-10), expression


@pytest.mark.parametrize(
    "expression", [2 * sp.frac(t), 2 ** -sp.floor(t), sp.Mod(t, 1 / x), 3 / sp.Mod(t, x), sp.frac(t) ** 2]
)
def test_steps_and_remainders(expression):
    function = compiling.compiled(compiling.source([x, t], [expression]))
    [computed] = compiling.call(function, np.array([1.7, 2.4]), length=1)
    assert computed == pytest.approx(float(expression.subs({x: 1.7, t: 2.4})))


@pytest.fixture
def misprinted_cosine(monkeypatch):
    def cosh(self, call):
        return f"math.cosh({self._print(call.args[0])})"

    monkeypatch.setattr(printing.FloatPrinter, "_print_cos", cosh, raising=False)
    monkeypatch.setattr(tape, "_code", tape._code.__wrapped__)
    monkeypatch.setattr(tape, "_slope_code", tape._slope_code.__wrapped__)


@pytest.mark.parametrize(("rate", "message"), [(sp.cos(x), r"for y \+ cos"), (sp.sin(x), "for the slope")])
def test_wrong_code_is_caught_before_a_solve(misprinted_cosine, rate, message):
    with pytest.raises(ValueError, match=f"{message}.* where SymPy gives"):
        pontryagin({x: y + rate}, x**2 + y**2, {y: None}, {x: 1}, 1)


def test_wrong_code_is_caught_for_a_problems_formulas_too(misprinted_cosine):
    with pytest.raises(ValueError, match="where SymPy gives"):
        compiling.source([x], [sp.cos(x)])


def test_rounding_is_not_taken_for_wrong_code():
    cancelling = (sp.sqrt(x**2 + 1e26) - 1e13) * 1e13
    assert "out[0]" in compiling.source([x], [cancelling])
