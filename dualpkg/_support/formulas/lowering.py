"""Generated source straight to LLVM, one operation at a time, each as Numba would compile it.

Numba's usual route analyses a function as a whole, at some milliseconds a line. Generated source needs none
of that: it is a list of assignments.
"""

import ast
import functools
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Not: operator.not_,
    ast.And: operator.and_,
    ast.Or: operator.or_,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}
CONSTANTS = {bool: types.boolean, int: types.int64, float: types.float64}


class Value(NamedTuple):
    kind: Any  # its Numba type
    ir: Any


def lowered(code: str, names: dict[str, Any]) -> Any:
    """What compiled code calls, with a tuple of pointers, to run the function in `code`."""
    [definition] = ast.parse(code).body
    assert isinstance(definition, ast.FunctionDef)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointers = zip(signature.args[0], cgutils.unpack_tuple(builder, arguments[0]), strict=True)
        given = {
            each.arg: Value(*pointer) for each, pointer in zip(definition.args.args, pointers, strict=True)
        }
        emitter = _Emitter(context, builder, names, given)
        for statement in definition.body:
            emitter.run(statement)
        return context.get_dummy_value()

    return intrinsic(lambda typing_context, pointers: (types.void(pointers), emit))


class _Emitter:
    def __init__(
        self, context: Any, builder: Any, names: dict[str, Any], variables: dict[str, Value]
    ) -> None:
        self._context = context
        self._builder = builder
        self._names = names
        self._variables = variables
        self._implementation = functools.cache(self._implemented)

    def run(self, statement: ast.stmt) -> None:
        match statement:
            case ast.Assign([ast.Name(name)], value):
                self._variables[name] = self._value(value)
            case ast.Assign([ast.Subscript() as place], value):
                self._builder.store(self._cast(self._value(value), types.float64), self._address(place))
            case _:
                raise NotImplementedError(ast.unparse(statement))

    def _value(self, node: ast.expr) -> Value:
        match node:
            case ast.Name(name):
                return self._variables[name]
            case ast.Subscript():
                return Value(types.float64, self._builder.load(self._address(node)))
            case ast.Constant(constant):
                return self._constant(constant)
            case ast.Call(ast.Name("float"), [ast.Constant(str(text))]):  # as for infinity
                return self._constant(float(text))
            case ast.Attribute():
                return self._constant(self._named(node))
            case ast.BinOp(base, ast.Pow(), ast.Constant(int(times))):
                return self._folded(operator.mul, [self._value(base)] * times)
            case ast.BinOp(left, sign, right) | ast.Compare(left, [sign], [right]):
                return self._call(OPERATORS[type(sign)], [self._value(left), self._value(right)])
            case ast.UnaryOp(sign, operand):
                return self._call(OPERATORS[type(sign)], [self._value(operand)])
            case ast.BoolOp(sign, operands):
                return self._folded(OPERATORS[type(sign)], list(map(self._value, operands)))
            case ast.Call(function, arguments):
                return self._call(self._named(function), list(map(self._value, arguments)))
            case ast.IfExp(test, body, orelse):
                return self._choice(test, body, orelse)
        raise NotImplementedError(ast.unparse(node))

    def _choice(self, test: ast.expr, *cases: ast.expr) -> Value:
        result = cgutils.alloca_once(self._builder, self._context.get_value_type(types.float64))
        with self._builder.if_else(self._cast(self._value(test), types.boolean)) as branches:
            for branch, case in zip(branches, cases, strict=True):
                with branch:
                    self._builder.store(self._cast(self._value(case), types.float64), result)
        return Value(types.float64, self._builder.load(result))

    def _folded(self, function: Callable[..., Any], operands: list[Value]) -> Value:
        return functools.reduce(lambda left, right: self._call(function, [left, right]), operands)

    def _call(self, function: Callable[..., Any], arguments: list[Value]) -> Value:
        signature, emit = self._implementation(function, tuple(argument.kind for argument in arguments))
        cast = [self._cast(argument, kind) for argument, kind in zip(arguments, signature.args, strict=True)]
        return Value(signature.return_type, emit(self._builder, cast))

    def _implemented(self, function: Callable[..., Any], kinds: tuple[Any, ...]) -> tuple[Any, Any]:
        typing = self._context.typing_context
        try:
            kind = typing.resolve_value_type(function)
        except ValueError:
            raise NotImplementedError(function) from None
        signature = typing.resolve_function_type(kind, kinds, {})
        return signature, self._context.get_function(kind, signature)

    def _constant(self, constant: Any) -> Value:
        if type(constant) not in CONSTANTS:
            raise NotImplementedError(constant)
        kind = CONSTANTS[type(constant)]
        return Value(kind, self._context.get_constant(kind, constant))

    def _named(self, node: ast.expr) -> Any:
        match node:
            case ast.Name(name):
                return abs if name == "abs" else self._names[name]
            case ast.Attribute(module, name):
                return getattr(self._named(module), name)
        raise NotImplementedError(ast.unparse(node))

    def _address(self, place: ast.Subscript) -> Any:
        return self._builder.gep(self._value(place.value).ir, [self._value(place.slice).ir])

    def _cast(self, value: Value, kind: Any) -> Any:
        return self._context.cast(self._builder, value.ir, value.kind, kind)
