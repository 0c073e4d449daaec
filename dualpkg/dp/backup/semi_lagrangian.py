"""A quasi-monotone semi-Lagrangian step: the next value, interpolated at the state that the belief predicts.

    Q(x, u) = cost(x, u) + W(x + predicted move, regressor(x, u)),   where W is the mean over the innovation

The interpolation is of high order, and so has negative weights, which ring beside a steep rise. The minimum
over the actions would seek out every trough, step after step. So a limiter holds each value between those
around it, and within the range of all the next values. `land` is the transpose. Chapter: grids.md.
"""

from typing import NamedTuple

import numpy as np

from ..._compile.jit import formula, kernel
from ..._compile.lanes import WIDTH, Number, load, multiply_add, store, zero_like
from ..._support import cores
from ..._support.arrays import Array
from ..._support.checks import Interval
from ..grids.nodes import ORDER
from .stencil import NEGLIGIBLE_MASS

COST_OF_A_VALUE = 100  # in multiplications
TURN = 0.25  # of the rise on each side. A parabola turns within half of this from its nodes
NOTHING = 1e-100  # stands for an action value of 0, so that a tie is broken there too

Six = tuple[float, float, float, float, float, float]


class Moves(NamedTuple):
    """Where each action leads from each node. Positions are fractional indices along the line."""

    positions: Array  # (actions, nodes) if the gain is 0
    positions_per_gain: Array  # (actions, nodes)
    mean_gains: Array  # (beliefs,)
    first_regressors: Array  # (actions, nodes) of those that the action's own is interpolated from
    regressor_weights: Array  # (actions, nodes, those regressors)
    regressors_below: Array  # (actions, nodes) the first of the two that it lies between


class Terms(NamedTuple):
    """What turns an expected value into an action value."""

    costs: Array  # (actions, nodes)
    tie_break: Array  # (actions,)
    limits: Interval


class Lookup:
    """Reads an `Expectation` over regressors, and writes `out` as if that had been over actions.

    A column is one choice of all else that the table depends on: a state done, a case and a later state.
    Node x is wanted with the first counts[x] of the states done. Each action value is raised by the relative
    amount in `tie_break`.
    """

    def __init__(self, table: Array, index: Array, counts: Array, tie_break: Array) -> None:
        beliefs, regressors, _ = table.shape
        cases, _, later = index.shape
        nodes = len(counts)
        self.table = table
        self.tie_break = tie_break
        self.sources = index.reshape(cases, nodes, -1, later).transpose(1, 2, 0, 3).reshape(nodes, -1).copy()
        self.ends = np.concatenate([[0], np.cumsum(counts * cases * later)])  # of each node's columns
        self.out = np.empty((beliefs, len(tie_break), self.ends[-1]))
        self.index = np.arange(self.ends[-1]).reshape(-1, cases, later).swapaxes(0, 1)
        parts = cores.parts(beliefs, COST_OF_A_VALUE * self.out.size)
        self.jobs = [(part, np.zeros(regressors * self.sources.size + WIDTH)) for part in parts]

    def take(self, moves: Moves, costs: Array, limits: Interval) -> None:
        """Within the `limits`, and then with the costs (actions, nodes) added."""
        terms = Terms(costs, self.tie_break, limits)

        def some_beliefs(job: tuple[slice, Array]) -> None:
            part, room = job
            ours = moves._replace(mean_gains=moves.mean_gains[part])
            _look_up(ours, terms, self.table[part], self.sources, self.ends, room, self.out[part])

        cores.each(some_beliefs, self.jobs)


@kernel
def _look_up(
    moves: Moves, terms: Terms, table: Array, sources: Array, ends: Array, room: Array, out: Array
) -> None:
    """Each belief's values lie in `room` as (regressor, node, column), and the lanes take columns."""
    nodes, columns = sources.shape
    beliefs, actions, _ = out.shape
    to_next_regressor = nodes * columns if table.shape[1] > 1 else 0
    for b in range(beliefs):
        _lay_out(table[b], sources, room)
        for a in range(actions):
            for x in range(nodes):
                first, cell, weights = _destination(moves, b, a, x)
                origin = (moves.first_regressors[a, x] * nodes + first) * columns
                below = moves.regressors_below[a, x] * nodes * columns
                for column in range(0, ends[x + 1] - ends[x], WIDTH):
                    total = zero_like(load(room, 0, WIDTH))
                    for i in range(moves.regressor_weights.shape[2]):
                        along = _along(room, origin + i * nodes * columns + column, columns, weights)
                        total = multiply_add(along, moves.regressor_weights[a, x, i], total)
                    low, high = _range(room, below + column, columns, cell, nodes)
                    next_low, next_high = _range(
                        room, below + to_next_regressor + column, columns, cell, nodes
                    )
                    total = _clip(total, min(low, next_low), max(high, next_high))
                    total = _clip(total, terms.limits.low, terms.limits.high) + terms.costs[a, x]
                    total += terms.tie_break[a] * (abs(total) + NOTHING)
                    store(out[b, a], ends[x] + column, ends[x + 1] - ends[x] - column, total)


@formula
def _along(room: Array, start: int, stride: int, weights: Six) -> Number:
    value = load(room, start, WIDTH) * weights[0]
    for j in range(1, ORDER):
        value = multiply_add(load(room, start + j * stride, WIDTH), weights[j], value)
    return value


@formula
def _range(room: Array, line: int, stride: int, cell: int, nodes: int) -> tuple[Number, Number]:
    """Of a curve over one cell: between the values at its ends, or a little past them if it turns there."""
    before = load(room, line + max(cell - 1, 0) * stride, WIDTH)
    left = load(room, line + cell * stride, WIDTH)
    right = load(room, line + (cell + 1) * stride, WIDTH)
    after = load(room, line + min(cell + 2, nodes - 1) * stride, WIDTH)
    trough = max(min(before - left, after - right), 0.0)
    crest = max(min(left - before, right - after), 0.0)
    return min(left, right) - TURN * trough, max(left, right) + TURN * crest


@formula
def _clip(value: Number, low: Number, high: Number) -> Number:
    return min(max(value, low), high)


@kernel
def land(moves: Moves, choices: Array, mass: Array, out: Array) -> None:
    """Add mass[b, c, x], under the action choices[b, c, x], to out[regressor, b, c, node] where it leads."""
    for b, c, x in np.ndindex(mass.shape):
        if abs(mass[b, c, x]) > NEGLIGIBLE_MASS:
            a = int(choices[b, c, x])
            first, _, weights = _destination(moves, b, a, x)
            for i, regressor_weight in enumerate(moves.regressor_weights[a, x]):
                for j in range(ORDER):
                    out[moves.first_regressors[a, x] + i, b, c, first + j] += (
                        mass[b, c, x] * regressor_weight * weights[j]
                    )


@formula
def _lay_out(values: Array, sources: Array, room: Array) -> None:
    flat = sources.reshape(-1)
    for regressor in range(len(values)):
        for i in range(len(flat)):
            room[np.uintp(regressor * len(flat) + i)] = values[regressor, np.uintp(flat[i])]


@formula
def _destination(moves: Moves, b: int, a: int, x: int) -> tuple[int, int, Six]:
    """The first of six nodes, the cell that is reached, and Lagrange's weights. Nothing passes an end."""
    nodes = moves.positions.shape[1]
    position = moves.positions[a, x] + moves.mean_gains[b] * moves.positions_per_gain[a, x]
    position = min(max(position, 0.0), nodes - 1.0)
    first = min(max(int(position) - ORDER // 2 + 1, 0), nodes - ORDER)
    d0 = position - first
    d1, d2, d3, d4, d5 = d0 - 1, d0 - 2, d0 - 3, d0 - 4, d0 - 5
    left, middle, right = d0 * d1, d2 * d3, d4 * d5
    weights = (
        d1 * middle * right * (-1 / 120),
        d0 * middle * right * (1 / 24),
        d3 * left * right * (-1 / 12),
        d2 * left * right * (1 / 12),
        d5 * left * middle * (-1 / 24),
        d4 * left * middle * (1 / 120),
    )
    return first, min(int(position), nodes - 2), weights
