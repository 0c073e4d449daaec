"""Expectations over a step's noise, by a product of one rule for each draw."""

import functools
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array
from ..statement.distributions import MOST_GAUSS_POINTS, WIDEST_SCORE
from ..statement.lines import Scope, quietly
from ..statement.rivals import Rival
from ..statement.statement import Statement

FEW_POINTS = 5  # for a draw that is blurred by a larger one
MOST_POINTS = 61
MOST_COMBINATIONS = 400  # of the lesser draws' points
TYPICAL = 75  # the percentile, over trial cases, by which two draws' effects are compared


class Noise(NamedTuple):
    """The draws behind some lines."""

    main: dict[str, str]  # for each line that has one, the draw that spreads it smoothly
    lesser: dict[str, int]  # the rest, and how many points each needs


def expand(scope: Scope, counts: Mapping[str, int], ndim: int) -> Array:
    """Give each of these draws its points, on a new leading axis. Returns their joint probabilities."""
    probabilities = np.ones((1,) * ndim)
    for name in scope.lines:
        if name in counts:
            scope.values[name], own = scope.distribution(name).points(counts[name], probabilities.ndim)
            probabilities = probabilities * own
    return probabilities


def mean(scope: Scope, name: str, draws: Iterable[str], ndim: int) -> Array:
    """The expected value of a line, over the draws behind it."""
    counts = _within_limit(dict.fromkeys(draws, MOST_POINTS))
    probabilities = expand(scope, counts, ndim)
    weighted = np.where(probabilities > 0, probabilities * scope[name], 0.0)
    return weighted.sum(axis=tuple(range(len(counts))))


@functools.lru_cache(maxsize=1024)
@quietly
def noise_behind(model: Statement, rival: Rival, names: tuple[str, ...]) -> Noise:
    """A line's main draw is its own, if it is a distribution, and otherwise the one that moves it most.

    The lesser draws need few points if the main one blurs the gaps between them.
    """
    scope, shape = model.trial(rival)

    def effect(draw: str, name: str) -> Array:
        low, high = (scope.with_score(draw, z)[name] for z in (-1, 1))
        return np.nan_to_num(np.broadcast_to(abs(high - low), shape), posinf=0.0)

    main: dict[str, str] = {}
    for name in sorted(names, key=lambda name: len(rival.draws([name]))):
        family = rival.lines[name].family
        free = [draw for draw in rival.draws([name]) if draw not in main.values()]
        smooth = [draw for draw in free if not rival.lines[draw].is_listed]
        if family:
            main[name] = name
        elif smooth:
            main[name] = max(smooth, key=lambda draw: effect(draw, name).mean())  # noqa: B023

    lesser = {}
    for draw in rival.draws(names):
        if rival.lines[draw].is_listed and draw not in main.values():
            lesser[draw] = len(scope.distribution(draw).points(0, len(shape))[0])
        elif draw not in main.values():
            moved = [name for name in main if draw in rival.draws([name])]
            ratios = [effect(draw, name) / effect(main[name], name) for name in moved]
            ratio = max((np.percentile(np.nan_to_num(each), TYPICAL) for each in ratios), default=np.inf)
            lesser[draw] = _points_for(ratio)
    return Noise(main, _within_limit(lesser))


def _points_for(ratio: float) -> int:
    """So that neighbouring points move a line by no more than its main draw's sd."""
    if ratio <= 1:
        return FEW_POINTS if ratio <= 0.5 else MOST_GAUSS_POINTS
    return int(min(2 * WIDEST_SCORE * ratio + 2, MOST_POINTS))


def _within_limit(counts: dict[str, int]) -> dict[str, int]:
    counts = dict(counts)
    while np.prod(list(counts.values()), dtype=float) > MOST_COMBINATIONS and max(counts.values()) > 2:
        largest = max(counts, key=counts.__getitem__)
        counts[largest] -= 1
    return counts
