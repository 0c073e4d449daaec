"""A model in tables, restated as lines: each is a choice whose probabilities are looked up."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._support import checks
from ..._support.arrays import Array
from .distributions import SUM_TOLERANCE, Choice
from .lines import Line, Lookup
from .reading import ONLY_MODEL, OPTION

STATE = "state"
OBSERVATION = "observation"


def restated(
    transitions: Any,
    objectives: Mapping[str, Any],
    start: Any,
    observations: Any,
    states: Any,
    options: Any,
) -> tuple[dict[str, Any], tuple[str, ...]]:
    """`AdaptiveModel`'s arguments, and the states' names. `objectives` has reward, cost and terminal."""
    by_model = transitions if isinstance(transitions, Mapping) else {ONLY_MODEL: transitions}
    if not by_model:
        raise checks.refuse("transitions", transitions, "a table for each model, by name")
    models = [str(name) for name in by_model]
    first = _table("transitions", next(iter(by_model.values())), "(actions, states, states)", (None,) * 3)
    option_names = _names("options", options, first.shape[0])
    state_names = _names("states", states, first.shape[1])
    A, S = len(option_names), len(state_names)

    lines: dict[str, dict[str, Line]] = {model: {} for model in models}
    for key, label, given, last in (
        (STATE, "transitions", by_model, S),
        (OBSERVATION, "observations", observations, None),
    ):
        layout = f"(actions, states, {'states' if last else 'outcomes'})"
        for model, (name, each) in _for_each(label, given, models, ndim=3).items():
            table = _table(name, each, layout, (A, S, last))
            _require_probabilities(name, table, option_names, state_names)
            lines[model][key] = _choice(table, (OPTION, STATE))
            last = table.shape[-1]
    for key, given in objectives.items():
        indices = (STATE,) if key == "terminal" else (STATE, OPTION)
        layout = "(states,)" if key == "terminal" else "(states, actions)"
        for model, (name, each) in _for_each(key, given, models, len(indices)).items():
            table = _table(name, each, layout, (S, A)[: len(indices)])
            lines[model][key] = Line.of_tables(Lookup(table, indices))

    arguments: dict[str, Any] = {key: None if given is None else 0 for key, given in objectives.items()} | {
        "states": {STATE: _choice(_start(start, state_names), ())},
        "options": {name: {} for name in option_names},
        "surveys": None if observations is None else {OBSERVATION: 0},
        "models": lines,  # which set every line that is 0 here
    }
    return arguments, state_names


def _choice(table: Array, indices: tuple[str, ...]) -> Line:
    values = Lookup(np.arange(table.shape[-1], dtype=float))
    return Line.of_tables(values, Lookup(table / table.sum(axis=-1, keepdims=True), indices), family=Choice)


def _for_each(label: str, given: Any, models: list[str], ndim: int) -> dict[str, tuple[str, Any]]:
    """Each model's table, with what to call it. One table may serve them all."""
    if given is None:
        return {}
    if isinstance(given, Mapping):
        given = {str(name): table for name, table in given.items()}
    elif np.ndim(np.asarray(given, dtype=object)) == ndim + 1 and len(given) == len(models):
        given = dict(zip(models, given, strict=True))
    else:
        return dict.fromkeys(models, (label, given))
    if set(given) != set(models):
        raise checks.refuse(label, list(given), f"one table, or one for each of {', '.join(models)}")
    return {name: (label if name == ONLY_MODEL else f"{label}[{name!r}]", given[name]) for name in models}


def _table(label: str, given: Any, layout: str, shape: tuple[int | None, ...]) -> Array:
    if isinstance(given, list | tuple):
        given = [each.toarray() if hasattr(each, "toarray") else each for each in given]
    table = checks.array(label, given, f"an array of finite numbers with the shape {layout}", np.isfinite)
    fits = table.ndim == len(shape) and all(
        want in (None, size) for want, size in zip(shape, table.shape, strict=True)
    )
    if not fits or not table.size:
        wanted = f" = {shape}" if all(shape) else ""
        raise ValueError(f"{label} has the shape {table.shape}, and must have the shape {layout}{wanted}.")
    return table


def _require_probabilities(
    label: str, table: Array, options: tuple[str, ...], states: tuple[str, ...]
) -> None:
    sums = table.sum(axis=-1)
    is_wrong = (abs(sums - 1) > SUM_TOLERANCE) | (table < 0).any(axis=-1)
    for option, state in np.argwhere(is_wrong):
        found = (
            "has a negative entry" if table[option, state].min() < 0 else f"sums to {sums[option, state]:.6g}"
        )
        is_transposed = np.allclose(table.sum(axis=-2), 1, atol=SUM_TOLERANCE)
        hint = " Its columns do: swap the last two axes." if is_transposed else ""
        raise ValueError(
            f"In {label}, the row for the action {options[option]!r} and the state {states[state]!r} "
            f"{found}. Each row must be probabilities that sum to 1.{hint}"
        )


def _names(label: str, given: Any, count: int) -> tuple[str, ...]:
    if given is None:
        return tuple(map(str, range(count)))
    names = tuple(map(str, given)) if np.iterable(given) and not isinstance(given, str) else ()
    if len(set(names)) != count or len(names) != count:
        raise checks.refuse(label, given, f"{count} different names, as the tables have")
    return names


def _start(given: Any, states: tuple[str, ...]) -> Array:
    allowed = (
        f"a state's name, its index from 0 to {len(states) - 1}, or {len(states)} probabilities that sum to 1"
    )
    if isinstance(given, str) and given in states:
        given = states.index(given)
    if np.ndim(given) == 0:
        index = checks.number("start", given, allowed, lambda value: value in range(len(states)))
        return np.where(np.arange(len(states)) == index, 1.0, 0.0)

    def holds(shares: Array) -> bool:
        return shares.shape == (len(states),) and shares.min() >= 0 and abs(shares.sum() - 1) <= SUM_TOLERANCE

    return checks.array("start", given, allowed, holds)
