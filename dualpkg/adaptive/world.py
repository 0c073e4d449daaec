"""The real system, for a batch of runs: each has its own true model and its own noise.

Every random number is a standard normal score, and they come in arrays whose last axis has `width` columns:
one to pick the rival, one for each unknown, and one for each other draw.
"""

import functools
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from .._support import checks
from .._support.arrays import Array
from .statement.lines import Scope, Values, quietly
from .statement.rivals import REWARD, Rival, start_of, survey_of, transition_of
from .statement.statement import Statement


@dataclass(frozen=True)
class Truth:
    """What the runs are drawn from: a model's prior, with some of it fixed."""

    model: Statement
    rival: str | None = None
    fixed: tuple[tuple[str, float], ...] = ()

    @classmethod
    def read(cls, given: Any, model: Statement) -> "Truth":
        if given is None:
            return cls(model)
        if isinstance(given, Statement):
            return cls(_comparable(given, model))
        if isinstance(given, str):
            checks.one_of("truth", given, model.models)
            return cls(model, given)
        if not isinstance(given, Mapping):
            allowed = 'the name of a rival model, values such as {"r": 0.5}, or another AdaptiveModel'
            raise checks.refuse("truth", given, allowed)
        values = dict(given)
        rival = values.pop("model") if isinstance(values.get("model"), str) else None
        names = dict.fromkeys(name for each in model.all_rivals for name in each.named)
        for name in values:
            checks.one_of("a name in truth", name, names)
        fixed = tuple((name, checks.number(f"truth[{name!r}]", value)) for name, value in values.items())
        return cls(model, cls.read(rival, model).rival, fixed)

    @functools.cached_property
    def rivals(self) -> list[Rival]:
        if self.rival is None:
            return self.model.rivals
        return [rival for rival in self.model.all_rivals if rival.name == self.rival]

    @functools.cached_property
    def weights(self) -> Array:
        weights = np.array([rival.weight for rival in self.rivals])
        return weights / weights.sum() if weights.any() else np.full(len(weights), 1 / len(weights))

    @functools.cached_property
    def columns(self) -> dict[str, int]:
        rivals = self.model.all_rivals
        names = dict.fromkeys(name for rival in rivals for name in (*rival.unknowns, *rival.noise))
        return {name: column for column, name in enumerate(names, start=1)}

    @property
    def width(self) -> int:
        return 1 + len(self.columns)


class World:
    """Runs lie along the last axis of a value. Scores may have further axes before the runs'."""

    @quietly
    def __init__(self, truth: Truth, scores: Array, rival: int | None = None) -> None:
        """The scores pick each run's rival, unless its index is given."""
        self.truth = truth
        self.model = truth.model
        self.runs = len(scores)
        self.t = 0
        drawn = np.searchsorted(np.cumsum(truth.weights)[:-1], special.ndtr(scores[:, 0]))
        self.rival = drawn if rival is None else np.full(self.runs, rival)
        self.groups = [
            (each, rows)
            for index, each in enumerate(truth.rivals)
            if len(rows := np.flatnonzero(self.rival == index))
        ]
        self.unknown_scores = [
            rival.prior_scores(scores[rows][:, [truth.columns[name] for name in rival.unknowns]])
            for rival, rows in self.groups
        ]
        self.constants = [
            rival.unknown_values(own) | {name: np.array(value) for name, value in truth.fixed}
            for (rival, _), own in zip(self.groups, self.unknown_scores, strict=True)
        ]
        starts = self.values(map(start_of, self.model.states), {}, scores)
        self.states = dict(zip(self.model.states, starts.values(), strict=True))

    def seen(self) -> Values:
        return {state: self.states[state] for state in self.model.seen}

    @quietly
    def values(self, names: Iterable[str], given: Values, scores: Array) -> Values:
        """Some lines' values at the present step."""
        found = {name: np.full(scores.shape[:-1], np.nan) for name in names}
        for _, rows, scope in self._scopes(given, scores):
            for name, value in found.items():
                if name in scope.lines or name in scope.values:
                    value[..., rows] = scope[name]
        return found

    def step(self, actions: Values, scores: Array, *, strict: bool = True) -> tuple[Array, Values]:
        """Move on. Returns the rewards, and all that the manager sees. If `strict`, all must be defined."""
        evaluate: Callable[..., Values] = self.defined_values if strict else self.values
        during = evaluate([REWARD, *self.model.transitions], self.states | actions, scores)
        self.states = {state: during[transition_of(state)] for state in self.model.states}
        self.t += 1
        readings = evaluate(map(survey_of, self.model.noisy_surveys), self.states | actions, scores)
        return during[REWARD], self.seen() | readings

    @quietly
    def defined_values(self, names: Iterable[str], given: Values, scores: Array) -> Values:
        found = self.values(names, given, scores)
        for name, value in found.items():
            if np.isfinite(value).all():
                continue
            for rival, rows, scope in self._scopes(given, scores):
                for case in np.flatnonzero(~np.isfinite(value[rows])):
                    fault = scope.fault(name, int(case), rows.shape)
                    raise self.model.undefined(rival, f"at step {self.t} of a simulation, {fault}")
        return found

    def _scopes(self, given: Values, scores: Array) -> Iterator[tuple[Rival, Array, Scope]]:
        for (rival, rows), constants in zip(self.groups, self.constants, strict=True):
            own = {name: value[..., rows] for name, value in given.items()}
            noise = {name: scores[..., rows, self.truth.columns[name]] for name in rival.noise}
            yield rival, rows, self.model.scope(rival, self.t, own, constants, scores=noise)


def _comparable(other: Statement, model: Statement) -> Statement:
    """The policy must be able to see what it expects to see, and to act."""

    def interface(each: Statement) -> dict[str, object]:
        return {
            "actions": sorted((action.name, action.labels) for action in each.actions),
            "states that are seen": sorted(each.seen),
            "surveys": sorted(each.noisy_surveys),
        }

    for part, ours in interface(model).items():
        if interface(other)[part] != ours:
            raise ValueError(f"The truth must have the same {part} as the policy's model. Rename its own.")
    return other
