"""What the manager may do: ranges, lists of values, or named options."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._support import checks
from ..._support.arrays import Array
from .lines import Values

ALLOWED = 'a range such as {"low": 0, "high": 0.9}, or a list of numbers. For named choices, use `options`'


@dataclass(frozen=True, eq=False)
class Action:
    name: str
    values: Array  # those allowed, or the two ends of a range
    is_range: bool = False
    labels: tuple[str, ...] = ()  # of named options, whose values are then 0, 1, 2 and so on

    @classmethod
    def read(cls, name: str, given: Any) -> "Action":
        label = f"the action {name}"
        if not isinstance(given, Mapping):
            values = checks.array(label, given, ALLOWED, lambda v: v.ndim == 1 and v.size and np.isfinite(v))
            return cls(name, np.unique(values))
        if set(given) != {"low", "high"}:
            raise checks.refuse(label, given, ALLOWED)
        low, high = (checks.number(f"{label}'s {end}", given[end]) for end in ("low", "high"))
        if low > high:
            raise checks.refuse(label, given, "a range with low <= high")
        return cls(name, np.unique([low, high]), is_range=low < high)

    def levels(self, count: int) -> Array:
        return np.linspace(self.values[0], self.values[-1], count) if self.is_range else self.values

    def nearest_allowed(self, wanted: Array) -> Array:
        if self.is_range:
            return np.clip(wanted, *self.values)
        return self.values[np.searchsorted((self.values[1:] + self.values[:-1]) / 2, wanted)]

    def shown(self, value: float) -> float | str:
        return self.labels[int(value)] if self.labels else float(value) + 0.0

    def number_of(self, given: object) -> float:
        """The inverse of `shown`."""
        if not self.labels:
            return checks.number(self.name, given)
        if given in self.labels:
            return float(self.labels.index(str(given)))
        allowed = "one of " + ", ".join(map(repr, self.labels))
        return checks.number(self.name, given, allowed, lambda index: index in self.values)


def combinations(levels: Mapping[str, Array]) -> Values:
    """Every combination of the levels, with the last name changing fastest."""
    rows = np.array(list(itertools.product(*levels.values())))
    return dict(zip(levels, rows.T, strict=True))
