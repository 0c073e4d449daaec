"""The prior: weights on the rival models, and the unknowns under each."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import special, stats

from ..._support import checks
from ..._support.arrays import Array
from .distributions import SUM_TOLERANCE, Empirical
from .lines import Line, Lookup, Scope, quietly
from .rivals import Rival

FEWEST_DRAWS = 10  # a shorter list is likelier to be a range or a set of choices
MOST_RIVALS = 64  # that listed unknowns are turned into


def weights_of(given: Any, names: Sequence[str]) -> Array:
    if given is None:
        return np.full(len(names), 1 / len(names))
    allowed = f"{len(names)} number(s) of 0 or more that sum to 1, one for each of {', '.join(names)}"
    if isinstance(given, Mapping):
        if set(map(str, given)) != set(names):
            raise checks.refuse("weights", given, allowed)
        given = [{str(key): value for key, value in given.items()}[name] for name in names]

    def holds(weights: Array) -> bool:
        is_whole = abs(weights.sum() - 1) <= 100 * SUM_TOLERANCE + 1e-9  # as thirds typed 0.33 are
        return weights.shape == (len(names),) and bool(is_whole and (weights >= 0).all())

    weights = checks.array("weights", given, allowed, holds)
    return weights / weights.sum()


def is_sample(given: object) -> bool:
    return not isinstance(given, str | Mapping | Line) and np.ndim(np.asarray(given, dtype=object)) > 0


def joint_draws(columns: Mapping[str, Any]) -> tuple[dict[str, Line], Array]:
    """A line for each column's own distribution, and the scores (draws, columns) that tie them together."""
    allowed = (
        f"a distribution, or at least {FEWEST_DRAWS} finite draws, with as many for every unknown. "
        'For a few values write "choice([1, 2])", and for a range "uniform(1, 2)"'
    )
    size = max(np.size(column) for column in columns.values())

    def holds(draws: Array) -> bool:
        return draws.shape == (size,) and size >= FEWEST_DRAWS and bool(np.isfinite(draws).all())

    arrays = {name: checks.array(name, column, allowed, holds) for name, column in columns.items()}
    lines = {name: Line.of_tables(Lookup(np.sort(draws)), family=Empirical) for name, draws in arrays.items()}
    ranks = np.column_stack([stats.rankdata(draws, "ordinal") for draws in arrays.values()])
    scores = special.ndtri((ranks - 0.5) / size)
    return lines, scores[np.argsort(scores[:, 0])]  # in order, so that even quantiles pick an even spread


@quietly
def with_lists_expanded(rivals: list[Rival]) -> list[Rival]:
    """An unknown with a few listed values becomes a rival for each, so that Bayes' rule is exact on it."""
    for index, rival in enumerate(rivals):
        for name in rival.unknowns:
            line = rival.lines[name]
            if not line.is_listed or rival.ancestors(line.needs) & set(rival.unknowns):
                continue
            values, probabilities = Scope(rival.lines, {}).distribution(name).points(0, ndim=0)
            if len(rivals) + len(values) - 1 > MOST_RIVALS or np.isnan(values).any():
                continue
            split = [
                dataclasses.replace(
                    rival,
                    weight=rival.weight * probability,
                    lines=rival.lines | {name: Line.of_tables(Lookup(np.array(value)))},
                    unknowns=tuple(other for other in rival.unknowns if other != name),
                )
                for value, probability in zip(values, probabilities, strict=True)
                if probability > 0
            ]
            return with_lists_expanded(rivals[:index] + split + rivals[index + 1 :])
    return rivals
