"""The distribution of some lines, as probabilities on the nodes of their axes."""

import collections
import functools
import math
from collections.abc import Sequence

import numpy as np

from ..._support.arrays import Array
from ..inference import quadrature
from ..statement.distributions import WIDEST_SCORE
from ..statement.lines import Scope, quietly
from ..statement.rivals import Rival
from ..statement.statement import Statement
from . import axes
from .axes import Axis

# Points much further apart than the nodes would make a lumpy table, whose lumps would look like evidence.
POINTS_A_NODE = 2
POINTS = 15, 201  # the fewest and the most for a line's main draw
UNDEFINED = 0.001  # a step is undefined if it has more than this probability of being so


@quietly
def probabilities(
    model: Statement, rival: Rival, scope: Scope, lines: dict[str, Axis], shape: tuple[int, ...]
) -> Array:
    """Returns (*shape, nodes), with the last line changing fastest. An undefined case has NaN."""
    groups = rival.independent_groups(lines)
    table = np.ones((*shape, 1))
    for group in groups:
        own = _of_group(
            model, rival, Scope(scope.lines, scope.values), {name: lines[name] for name in group}, shape
        )
        table = (table[..., None] * own[..., None, :]).reshape(*shape, -1)
    grouped = [name for group in groups for name in group]
    table = table.reshape(*shape, *(len(lines[name]) for name in grouped))
    order = [len(shape) + grouped.index(name) for name in lines]
    return table.transpose(*range(len(shape)), *order).reshape(*shape, -1)


def _of_group(
    model: Statement, rival: Rival, scope: Scope, lines: dict[str, Axis], shape: tuple[int, ...]
) -> Array:
    """Given the draws that they share, the lines are independent, and each is projected alone."""
    shared, own = _shared_and_own(model, rival, lines)
    mass = quadrature.expand(scope, shared, len(shape))
    cases = np.broadcast_shapes(mass.shape, shape)
    tables = []
    for name, axis in lines.items():
        inner = Scope(scope.lines, scope.values)
        given_shared = quadrature.expand(inner, own[name], len(cases))
        given_shared = np.where(np.isnan(inner[name]), 0.0, given_shared)
        values = axis.narrowed(inner[name], given_shared * mass, len(shape))
        table = axes.project([axis], [values], given_shared, cases)
        tables.append(table.reshape(-1, math.prod(shape), len(axis)).swapaxes(0, 1))

    joint = np.broadcast_to(mass, cases).reshape(-1, math.prod(shape)).T[..., None]
    for table in tables[:-1]:
        joint = (joint[..., None] * table[..., None, :]).reshape(*table.shape[:2], -1)
    table = (joint.mT @ tables[-1]).reshape(*shape, -1)
    total = table.sum(axis=-1, keepdims=True)
    return np.where(total > 1 - UNDEFINED, table / total, np.nan)


def _shared_and_own(
    model: Statement, rival: Rival, lines: dict[str, Axis]
) -> tuple[dict[str, int], dict[str, dict[str, int]]]:
    """The points for each draw that is behind several lines, and for each line's others."""
    counts = point_counts(model, rival, tuple(lines.items()))
    uses = collections.Counter(draw for name in lines for draw in rival.draws([name]))
    own = {name: {draw: counts[draw] for draw in rival.draws([name]) if uses[draw] == 1} for name in lines}
    return {draw: count for draw, count in counts.items() if uses[draw] > 1}, own


@functools.lru_cache(maxsize=256)
@quietly
def point_counts(model: Statement, rival: Rival, lines: tuple[tuple[str, Axis], ...]) -> dict[str, int]:
    """How many points each draw behind some lines needs."""
    noise = quadrature.noise_behind(model, rival, tuple(name for name, _ in lines))
    counts = dict(noise.lesser)
    scope, shape = model.trial(rival)
    for name, axis in lines:
        if (draw := noise.main.get(name)) and rival.lines[draw].is_listed:
            counts[draw] = len(scope.distribution(draw).points(0, len(shape))[0])
        elif draw:
            low, high = (axis.position(scope.with_score(draw, score)[name]) for score in (-1, 1))
            nodes_an_sd = np.nan_to_num(abs(high - low)).max() / 2
            counts[draw] = int(np.clip(POINTS_A_NODE * 2 * WIDEST_SCORE * nodes_an_sd, *POINTS))
    return counts


def points(model: Statement, rival: Rival, lines: dict[str, Axis]) -> int:
    """About how many one case takes."""
    total = 0
    for group in rival.independent_groups(lines):
        shared, own = _shared_and_own(model, rival, {name: lines[name] for name in group})
        each = sum(math.prod(own[name].values()) + len(lines[name]) // 4 for name in group)
        total += math.prod(shared.values()) * each
    return total


@functools.lru_cache(maxsize=1024)
@quietly
def is_noiseless(model: Statement, rival: Rival, name: str) -> bool:
    """Whether a line can take only a short list of values, once the states and the actions are given."""
    scope, _ = model.trial(rival)
    smooth = [draw for draw in rival.draws([name]) if not rival.lines[draw].is_listed]
    return not any(
        np.any(abs(scope.with_score(draw, 3)[name] - scope.with_score(draw, -3)[name]) > 0)
        or not rival.lines[draw].family.is_continuous  # type: ignore[union-attr]
        for draw in smooth
    )


@quietly
def signature(rival: Rival, scope: Scope, names: Sequence[str], shape: tuple[int, ...]) -> Array:
    """A number for each case, which is the same only where noiseless lines have the same possible values."""
    total = np.zeros(shape)
    for index, name in enumerate(names):
        own = Scope(scope.lines, scope.values)
        mass = quadrature.expand(own, dict.fromkeys(rival.draws([name]), 1), len(shape))
        values = np.where(mass > 0, np.nan_to_num(own[name]), np.nan) + np.zeros(shape)
        leading = tuple(range(values.ndim - len(shape)))
        ends = np.nanmin(values, axis=leading) + math.pi * np.nanmax(values, axis=leading)
        total += math.e**index * ends
    return total
