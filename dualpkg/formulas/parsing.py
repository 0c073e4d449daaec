"""From a formula as people type it to a tree. Python's grammar reads the text, and nothing runs it."""

import ast
import itertools
import math
import numbers
import re
import sys

from .._support import checks
from . import commas, trees
from .trees import Node

MOST_CHARACTERS = 2000
MOST_PARTS = 200  # numbers, names and operations
MOST_NESTED = 20  # brackets and powers, one within another
MOST_KINKS = 8  # each one can double the size of the derivatives

CONSTANTS = {"pi": math.pi, "E": math.e}
FUNCTION_NAMED = {name.lower(): name for name in (*trees.FUNCTIONS, "Piecewise")} | {"ln": "log"}
SPELLINGS = str.maketrans({"^": "**", "−": "-", "–": "-", "×": "*", "·": "*", "²": "**2", "³": "**3"})

STRANGE = re.compile(r"[^\w .+\-*/(),<>=&|]|[^ -~]")
NUMBER = r"(?<![\w.])(?>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)"
MISSING_TIMES = re.compile(rf"{NUMBER}(?=[A-Za-z_]| ?\()|\)(?= ?\()")

EXAMPLE = '"0.4*(1 - exp(x)) - g*u"'


def as_text(name: str, formula: object) -> str:
    """Text stays as it is. A SymPy expression or a number is written out, with every digit."""
    if isinstance(formula, str):
        return formula
    sympy = sys.modules.get("sympy")  # nothing can be one of its expressions until it is loaded
    if sympy and isinstance(formula, sympy.Expr):
        from .symbolic import written_out

        return written_out(name, formula)
    if isinstance(formula, numbers.Real):
        return repr(checks.number(name, formula))
    raise checks.refuse(name, formula, f"a SymPy expression, or text such as {EXAMPLE}")


def parse(name: str, text: str, variables: tuple[str, ...]) -> tuple[Node, tuple[str, ...]]:
    """The tree of the argument `name`, a formula in some variables, and warnings about its reading."""
    if len(text) > MOST_CHARACTERS:
        raise checks.refuse(name, text, f"at most {MOST_CHARACTERS} characters long")
    plain = " ".join(text.translate(SPELLINGS).split())
    if not plain:
        raise checks.refuse(name, text, f"a formula such as {EXAMPLE}")
    reader = Reader(name, plain, variables)
    tree = trees.scaled(reader.value(reader.syntax(), depth=0))
    if tree.kinks("x", "u") > MOST_KINKS:
        raise checks.refuse(name, text, f"a formula with at most {MOST_KINKS} kinks and jumps in x and u")
    return tree, tuple(dict.fromkeys(reader.warnings))


class Reader:
    """Turns each allowed piece of Python's syntax into a node, and refuses all the rest."""

    strange = STRANGE

    def __init__(self, name: str, text: str, variables: tuple[str, ...]) -> None:
        self.name = name
        self.text = text
        self.shown = text  # in a refusal
        self.variables = variables
        self.warnings: list[str] = []

    def syntax(self) -> ast.expr:
        if found := self.strange.search(self.text):
            raise self._fault(f"the character {found[0]!r} has no meaning in a formula", *found.span())
        if found := MISSING_TIMES.search(self.text):
            raise self._fault("a * is missing after this: write 2*x, not 2x", *found.span())
        if found := commas.BEFORE_ZEROS.search(self.text):
            raise self._fault(f"a comma cuts this number in two. {commas.FIX}", *found.span())
        try:
            root = ast.parse(self.text, mode="eval").body
        except SyntaxError as error:
            place = min(error.offset or len(self.text), len(self.text)) - 1
            cause = "it cannot be read from here. Check the brackets, and write every * out"
            if re.search("(?<![<>=!])=(?!=)", self.text):
                cause = "it has an = sign. Give the right-hand side alone"
            raise self._fault(cause, place, place + 1) from None
        except (RecursionError, MemoryError):
            raise self._too_large() from None
        if sum(isinstance(part, ast.expr) for part in ast.walk(root)) > MOST_PARTS:
            raise self._too_large()
        return root

    def value(self, syntax: ast.expr, depth: int) -> Node:
        if depth > MOST_NESTED:
            raise self._too_large()
        try:
            return self._value(syntax, depth)
        except Fault:
            raise
        except (ArithmeticError, ValueError):
            raise self._fault_in(syntax, "this part is not a finite real number") from None

    def _value(self, syntax: ast.expr, depth: int) -> Node:
        def inner(part: ast.expr) -> Node:
            return self.value(part, depth + 1)

        def earlier(part: ast.expr) -> Node:
            return self.value(part, depth)  # Python nests a + b + c to the left, but it is one sum

        match syntax:
            case ast.Constant(int() | float() as value) if not isinstance(value, bool):
                return trees.number(value)
            case ast.Name(name):
                return self._named(syntax, name)
            case ast.UnaryOp(ast.UAdd(), operand):
                return inner(operand)
            case ast.UnaryOp(ast.USub(), operand):
                return _negative(inner(operand))
            case ast.BinOp(left, ast.Add(), right):
                return trees.add(earlier(left), inner(right))
            case ast.BinOp(left, ast.Sub(), right):
                return trees.add(earlier(left), _negative(inner(right)))
            case ast.BinOp(left, ast.Mult(), right):
                return trees.multiply(earlier(left), inner(right))
            case ast.BinOp(left, ast.Div(), right):
                return trees.multiply(earlier(left), trees.invert(inner(right)))
            case ast.BinOp(ast.Name("e"), ast.Pow(), right):  # elsewhere e is likelier to mean an effort
                return trees.call("exp", inner(right))
            case ast.BinOp(left, ast.Pow(), right):
                return trees.power(inner(left), inner(right))
            case ast.Call(ast.Name(name), arguments, []):
                return self._call(syntax, name, arguments, depth + 1)
            case ast.Compare():
                cause = "a comparison is not a number. Use it in Piecewise((1, x > 0), (0, True))"
            case ast.Call(ast.Attribute(attr=name)) | ast.Attribute(attr=name):
                cause = f"a name with a dot is not allowed. Write {name} alone"
            case ast.Tuple():
                cause = "a comma makes this a list. Write decimals with a point and thousands with no comma"
            case _:
                cause = "this part is not arithmetic. Use + - * / ^, brackets and functions"
        raise self._fault_in(syntax, cause)

    def _named(self, syntax: ast.expr, name: str) -> Node:
        if name in self.variables:
            return Node(name)
        if name in CONSTANTS:
            return trees.number(CONSTANTS[name])
        variables = ", ".join(self.variables)
        raise self._fault_in(
            syntax, f"{name} is not one of its variables, which are {variables}. Give a constant as a number"
        )

    def _call(self, syntax: ast.expr, name: str, arguments: list[ast.expr], depth: int) -> Node:
        function = FUNCTION_NAMED.get(name.lower())
        if name in self.variables:
            raise self._fault_in(syntax, f"{name} is not a function. Write {name} alone, or {name}*(...)")
        if function is None:
            known = ", ".join([*trees.FUNCTIONS, "Piecewise"])
            raise self._fault_in(syntax, f"{name} is not one of the functions, which are {known}")
        if function == "Piecewise" and arguments:
            return Node("cases", tuple(part for pair in arguments for part in self._case(pair, depth)))
        if function == "Heaviside":
            return self._step(syntax, arguments, depth)
        if function in trees.EXTREMES:
            return self._extreme(syntax, function, arguments, depth)
        if len(arguments) != 1:
            raise self._miscounted(syntax, arguments, f"{name} takes one argument")
        return trees.call(function, self.value(arguments[0], depth))

    def _step(self, syntax: ast.expr, arguments: list[ast.expr], depth: int) -> Node:
        usage = "Heaviside takes one argument, or that and a number for its value at 0, as in Heaviside(u, 0)"
        if len(arguments) not in (1, 2):
            raise self._miscounted(syntax, arguments, usage)
        margin, *stated = (self.value(argument, depth) for argument in arguments)
        for at_jump in stated:
            if at_jump.head != trees.NUMBER:
                raise self._miscounted(syntax, arguments, usage)
            if at_jump.value > 1 and commas.between_digits(self.text, arguments):  # as in x - 2,500
                raise self._miscounted(syntax, arguments, "the comma here gives Heaviside a value at 0")
        return trees.call("Heaviside", margin, *stated)

    def _extreme(self, syntax: ast.expr, function: str, arguments: list[ast.expr], depth: int) -> Node:
        if len(arguments) < 2:
            raise self._fault_in(syntax, f"{function} takes two or more arguments")
        values = [self.value(argument, depth) for argument in arguments]
        constants = sum(value.head == trees.NUMBER for value in values)
        for number in commas.ambiguous(self.text, arguments, constants):
            self.warnings.append(
                f"In the formula for {self.name}, {number} was not read as one number: its comma separates "
                f"two arguments of {function}. {commas.FIX}, or put a space after the comma if two are meant."
            )
        return trees.call(function, *values)

    def _case(self, syntax: ast.expr, depth: int) -> tuple[Node, Node]:
        match syntax:
            case ast.Tuple([value, ast.Constant(True)]):
                return Node("otherwise"), trees.scaled(self.value(value, depth))
            case ast.Tuple([value, condition]):
                return self._condition(condition, depth), trees.scaled(self.value(value, depth))
        parts = syntax.elts if isinstance(syntax, ast.Tuple) else []
        raise self._miscounted(syntax, parts, "Piecewise takes pairs, as in Piecewise((1, x > 0), (0, True))")

    def _condition(self, syntax: ast.expr, depth: int) -> Node:
        match syntax:
            case ast.Compare(first, orders, rest):
                sides = [trees.scaled(self.value(side, depth)) for side in (first, *rest)]
                links = zip(orders, itertools.pairwise(sides), strict=True)
                return Node("and", tuple(self._comparison(syntax, order, pair) for order, pair in links))
            case ast.BinOp(left, ast.BitAnd() | ast.BitOr() as join, right):
                parts = [left, right]
            case ast.BoolOp(join, parts):  # type: ignore[assignment]
                pass
            case _:
                raise self._fault_in(syntax, "a condition must be a comparison, such as x > 0, or True")
        head = "and" if isinstance(join, ast.BitAnd | ast.And) else "or"
        return Node(head, tuple(self._condition(part, depth + 1) for part in parts))

    def _comparison(self, syntax: ast.expr, order: ast.cmpop, sides: tuple[Node, Node]) -> Node:
        match order:
            case ast.Lt() | ast.Gt():
                head = "<"
            case ast.LtE() | ast.GtE():
                head = "<="
            case _:
                raise self._fault_in(syntax, "compare with <, <=, > or >=")
        return Node(head, sides if isinstance(order, ast.Lt | ast.LtE) else sides[::-1])

    def _too_large(self) -> ValueError:
        allowed = f"a formula with at most {MOST_PARTS} parts, nested at most {MOST_NESTED} deep"
        return Fault(checks.refuse(self.name, self.text, allowed))

    def _miscounted(self, syntax: ast.expr, parts: list[ast.expr], cause: str) -> ValueError:
        """A comma in a number may be why there are too many parts."""
        has_comma = commas.between_digits(self.text, parts)
        return self._fault_in(syntax, f"{cause}. {commas.FIX}" if has_comma else cause)

    def _fault_in(self, syntax: ast.expr, cause: str) -> ValueError:
        return self._fault(cause, syntax.col_offset, syntax.end_col_offset or len(self.text))

    def _fault(self, cause: str, start: int, end: int) -> ValueError:
        shown = "".join(character if character.isprintable() else "?" for character in self.shown)
        pointer = " " * start + "^" * (end - start)
        return Fault(f"The formula for {self.name} is not allowed: {cause}.\n    {shown}\n    {pointer}")


class Fault(ValueError):
    """The text is not a formula."""


def _negative(node: Node) -> Node:
    return trees.multiply(trees.number(-1), node)
