"""The part of a step that a belief expects, when that depends on the state: a look-up, and its transpose."""

from typing import NamedTuple

import numpy as np

from .._support import cores
from .._support.arrays import Array
from .._support.jit import formula, kernel
from .._support.lanes import WIDTH, load, multiply_add, store, zero_like
from .stencil import NEGLIGIBLE_MASS

ORDER = 6  # nodes in each interpolation along the line
COST_OF_A_VALUE = 100  # in multiplications

Six = tuple[float, float, float, float, float, float]


class Moves(NamedTuple):
    """Where each action leads from each node. Places are fractional indices along the line."""

    places: Array  # (actions, nodes) if the gain is 0
    places_per_gain: Array  # (actions, nodes)
    mean_gains: Array  # (beliefs,)
    first_levers: Array  # (actions, nodes) of those that the action's own is interpolated from
    lever_shares: Array  # (actions, nodes, those levers)


class Lookup:
    """Reads an `Expectation` over levers, and writes `out` as if that had been over actions.

    A column is one choice of all else that the table depends on: a state done, a case and a later state.
    Node x is wanted with the first counts[x] of the states done.
    """

    def __init__(self, table: Array, index: Array, counts: Array, actions: int) -> None:
        beliefs, levers, _ = table.shape
        cases, _, later = index.shape
        nodes = len(counts)
        self.table = table
        self.sources = index.reshape(cases, nodes, -1, later).transpose(1, 2, 0, 3).reshape(nodes, -1).copy()
        self.ends = np.concatenate([[0], np.cumsum(counts * cases * later)])  # of each node's columns
        self.out = np.empty((beliefs, actions, self.ends[-1]))
        self.index = np.arange(self.ends[-1]).reshape(-1, cases, later).swapaxes(0, 1)
        parts = cores.parts(beliefs, COST_OF_A_VALUE * self.out.size)
        self.shares = [(part, np.zeros(levers * self.sources.size + WIDTH)) for part in parts]

    def take(self, moves: Moves, costs: Array) -> None:
        """With the costs (actions, nodes) added."""

        def some_beliefs(share: tuple[slice, Array]) -> None:
            part, room = share
            ours = moves._replace(mean_gains=moves.mean_gains[part])
            _look_up(ours, costs, self.table[part], self.sources, self.ends, room, self.out[part])

        cores.each(some_beliefs, self.shares)


@kernel
def _look_up(
    moves: Moves, costs: Array, table: Array, sources: Array, ends: Array, room: Array, out: Array
) -> None:
    """Each belief's values are laid out in `room` as (lever, node, column), and the lanes take columns."""
    nodes, columns = sources.shape
    beliefs, actions, _ = out.shape
    for b in range(beliefs):
        _lay_out(table[b], sources, room)
        for a in range(actions):
            for x in range(nodes):
                first, shares = _destination(moves, b, a, x)
                corner = (moves.first_levers[a, x] * nodes + first) * columns
                for column in range(0, ends[x + 1] - ends[x], WIDTH):
                    total = zero_like(load(room, 0, WIDTH)) + costs[a, x]
                    for i in range(moves.lever_shares.shape[2]):
                        start = corner + i * nodes * columns + column
                        along = load(room, start, WIDTH) * shares[0]
                        for j in range(1, ORDER):
                            along = multiply_add(load(room, start + j * columns, WIDTH), shares[j], along)
                        total = multiply_add(along, moves.lever_shares[a, x, i], total)
                    store(out[b, a], ends[x] + column, ends[x + 1] - ends[x] - column, total)


@kernel
def land(moves: Moves, choices: Array, mass: Array, out: Array) -> None:
    """Add mass[b, c, x], under the action choices[b, c, x], to out[lever, b, c, node] where it leads."""
    for b, c, x in np.ndindex(mass.shape):
        if abs(mass[b, c, x]) > NEGLIGIBLE_MASS:
            a = int(choices[b, c, x])
            first, shares = _destination(moves, b, a, x)
            for i, lever_share in enumerate(moves.lever_shares[a, x]):
                for j in range(ORDER):
                    out[moves.first_levers[a, x] + i, b, c, first + j] += (
                        mass[b, c, x] * lever_share * shares[j]
                    )


@formula
def _lay_out(values: Array, sources: Array, room: Array) -> None:
    flat = sources.reshape(-1)
    for lever in range(len(values)):
        for i in range(len(flat)):
            room[np.uintp(lever * len(flat) + i)] = values[lever, np.uintp(flat[i])]


@formula
def _destination(moves: Moves, b: int, a: int, x: int) -> tuple[int, Six]:
    """The first of six nodes, and Lagrange's share of each. A place past an end counts as that end."""
    nodes = moves.places.shape[1]
    place = moves.places[a, x] + moves.mean_gains[b] * moves.places_per_gain[a, x]
    place = min(max(place, 0.0), nodes - 1.0)
    first = min(max(int(place) - ORDER // 2 + 1, 0), nodes - ORDER)
    d0 = place - first
    d1, d2, d3, d4, d5 = d0 - 1, d0 - 2, d0 - 3, d0 - 4, d0 - 5
    left, middle, right = d0 * d1, d2 * d3, d4 * d5
    return first, (
        d1 * middle * right * (-1 / 120),
        d0 * middle * right * (1 / 24),
        d3 * left * right * (-1 / 12),
        d2 * left * right * (1 / 12),
        d5 * left * middle * (-1 / 24),
        d4 * left * middle * (1 / 120),
    )
