"""The value of a formula in named variables, on NumPy arrays. Where it is undefined, that is NaN."""

import functools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from . import trees
from .trees import Node

VARIABLE = "$"  # before a name in a node's head, so that a variable may be called "sum"
SLACK = 1e-10  # a quotient is worked out as a product, and 49*(1/49) falls just short of 1

EXTRA_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "floor": lambda value: np.floor(value + SLACK),
    "ceil": lambda value: np.ceil(value - SLACK),
    "round": lambda value: np.floor(value + 0.5 + SLACK),
    "logit": special.logit,
    "expit": special.expit,
}


def _folded(function: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    return lambda *values: functools.reduce(function, sorted(values, key=np.size))  # small arrays first


def _test(holds: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    return lambda left, right: np.where(np.isnan(left) | np.isnan(right), np.nan, holds(left, right))


def _equal(left: Any, right: Any) -> Any:
    return np.isclose(left, right, rtol=SLACK, atol=0)


def _cases(*parts: Any) -> Any:
    result = np.float64(np.nan)
    for condition, value in zip(parts[-2::-2], parts[::-2], strict=True):
        result = np.where(condition == 1, value, np.where(condition == 0, result, np.nan))  # type: ignore[assignment]
    return result


OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in trees.SMOOTH},
    **EXTRA_FUNCTIONS,
    "Abs": np.abs,
    "Max": _folded(np.maximum),
    "Min": _folded(np.minimum),
    "sign": np.sign,
    "Heaviside": lambda value, at_zero=trees.STEP_AT_ZERO: np.heaviside(value, at_zero),
    "sum": _folded(operator.add),
    "product": _folded(operator.mul),
    "inverse": lambda value: np.divide(1.0, value),
    "power": np.power,
    "cases": _cases,
    "otherwise": lambda: np.float64(1),
    "<": _test(operator.lt),
    "<=": _test(operator.le),
    "==": _test(_equal),
    "!=": _test(lambda left, right: ~_equal(left, right)),
    "and": _folded(lambda left, right: np.where((left == 0) | (right == 0), 0.0, left * right)),
    "or": _folded(lambda left, right: np.where((left == 1) | (right == 1), 1.0, left + right)),
    "list": lambda *items: np.stack(np.broadcast_arrays(*items), axis=-1),
}
ONE = trees.number(1)


def evaluate(node: Node, value_of: Callable[[str], Any]) -> Any:
    """The caller decides, by `numpy.errstate`, whether an undefined value is worth a warning."""
    if node.head == trees.NUMBER:
        return np.float64(node.value)
    if node.head.startswith(VARIABLE):
        return value_of(node.head[1:])
    arguments = node.args[1:] if node.head == "product" and node.args[0] == ONE else node.args
    return OPERATIONS[node.head](*(evaluate(argument, value_of) for argument in arguments))
