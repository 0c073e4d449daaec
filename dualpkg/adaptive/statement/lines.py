"""A line of a model, and the scope in which lines are worked out.

A line is a formula, or a *draw*: a distribution whose arguments are formulas. Tables are lines too, whose
formula is a look-up.
"""

import functools
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from ..._support.arrays import Array
from ...formulas import named
from ...formulas.evaluating import evaluate
from ...formulas.trees import Node
from . import distributions
from .distributions import Distribution

Values = dict[str, Array]
Function = TypeVar("Function", bound=Callable[..., Any])


def quietly(function: Function) -> Function:
    """A formula may be undefined where the state never goes. Those who need its value check for NaN."""

    @functools.wraps(function)
    def quiet(*arguments: Any, **options: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*arguments, **options)

    return quiet  # type: ignore[return-value]


@dataclass(frozen=True, eq=False)
class Lookup:
    """A table, whose first axes are indexed by some of the model's names."""

    table: Array
    indices: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Line:
    text: str
    needs: tuple[str, ...]
    arguments: tuple[Node | Lookup, ...]  # of the distribution, or the formula alone
    family: type[Distribution] | None = None
    warnings: tuple[str, ...] = ()

    @property
    def is_listed(self) -> bool:
        """Whether it is a draw from a short list of values."""
        return self.family in (distributions.Choice, distributions.Bernoulli)

    @classmethod
    def read(cls, label: str, given: object, names: Iterable[str]) -> "Line":
        if isinstance(given, Line):
            return given
        parsed = named.parse(label, given, tuple(names), distributions.SIGNATURES)
        family = distributions.NAMED[parsed.distribution] if parsed.distribution else None
        return cls(str(given), parsed.names, parsed.arguments, family, parsed.warnings)

    @classmethod
    def of_tables(cls, *lookups: Lookup, family: type[Distribution] | None = None) -> "Line":
        needs = dict.fromkeys(name for lookup in lookups for name in lookup.indices)
        return cls("a table", tuple(needs), lookups, family)


class Scope:
    """Some given values, and each line's value, which is worked out when it is first asked for.

    All are arrays that broadcast together. A draw takes its value from its entry in `scores`.
    """

    def __init__(
        self, lines: Mapping[str, Line], given: Mapping[str, Any], scores: Values | None = None
    ) -> None:
        self.lines = lines
        self.values: Values = dict(given)
        self.scores = scores or {}

    def __getitem__(self, name: str) -> Array:
        if name not in self.values:
            if self.lines[name].family:
                self.values[name] = self.distribution(name).at(self.scores[name])
            else:
                (self.values[name],) = self.arguments(name)
        return self.values[name]

    def arguments(self, name: str) -> list[Array]:
        return [self._value_of(argument) for argument in self.lines[name].arguments]

    def distribution(self, name: str) -> Distribution:
        family = self.lines[name].family
        assert family, f"{name} is a formula"
        return family(*self.arguments(name))

    def with_score(self, name: str, score: Any) -> "Scope":
        """A copy in which one draw has another score. What does not depend on that draw is kept."""
        stale = {name}
        for other, line in self.lines.items():  # each comes after those that it needs
            if stale.intersection(line.needs):
                stale.add(other)
        kept = {other: value for other, value in self.values.items() if other not in stale}
        return Scope(self.lines, kept, self.scores | {name: score})

    def _value_of(self, argument: Node | Lookup) -> Array:
        if isinstance(argument, Lookup):
            return argument.table[tuple(np.asarray(self[name]).astype(int) for name in argument.indices)]
        return evaluate(argument, self.__getitem__)

    def fault(self, name: str, case: int, shape: tuple[int, ...]) -> str:
        """Why a line has no finite value in one case, which is a flat index into arrays of this shape."""

        def value(of: str) -> float:
            return float(np.broadcast_to(self[of], shape).flat[case])

        line = self.lines[name]
        for need in line.needs:
            if need in self.lines and np.isnan(value(need)):
                return self.fault(need, case, shape)
        cause = "has no finite value"
        if line.family and not np.broadcast_to(self.distribution(name).allowed(), shape).flat[case]:
            arguments_are_numbers = not any(np.isnan(argument).all() for argument in self.arguments(name))
            cause = f"needs {line.family.requirement}" if arguments_are_numbers else cause
        where = ", ".join(f"{need} = {value(need):.4g}" for need in line.needs)
        return f'{name}, "{line.text}", {cause}' + (f" where {where}" if where else "")
