"""The method "joint": the axes choose together, one step ahead of the lower bound's values.

An axis's outlook depends on its own action and on the effort of all the others. No price is needed for
that here, since every state is known: each axis in turn takes the action that is best for the sum.
"""

import functools
from typing import NamedTuple

import numpy as np

from .._support.arrays import Array
from .._support.jit import kernel
from ..policy import Batch, Policy
from ..problem import Problem
from . import lookup
from .bound import finenesses, solve_priced
from .grids import CUBIC, lagrange
from .market import Market
from .minimise import Minimum, Search, minimise

TURNS = 3  # that each axis takes, from each start
TOTALS_AN_EFFORT = 2  # the total effort's grid is this much finer than that of the efforts on offer


class Corners(NamedTuple):
    """An interpolation among solved nodes. One that stands for a mirror image has its actions reversed."""

    nodes: Array
    shares: Array
    is_reversed: Array


class JointPolicy(Policy):
    """Each step takes one backup on the lower bound's grid, which all the runs in a batch share."""

    name = "joint"

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        solved = solve_priced(problem)
        self.values, self.groups = solved.values, solved.groups

    def decide(self, batch: Batch) -> Array:
        priced = lookup.controls(self.groups, batch.k, batch.x, batch.S, batch.I)
        if self.values is None:  # the axes have nothing to teach each other
            return priced
        market = _market(self.problem)
        _, own = market.axes
        nearest = np.rint(market.line.locate(batch.x)).astype(np.intp)
        offered = own.controls(batch.k, market.actions, nearest[..., None])
        made = self.problem.system.rate(batch.x[..., None], offered, batch.t).lever ** 2
        outlooks = _outlooks(market, batch, self.values[batch.k + 1])
        team = Team(market, outlooks, np.broadcast_to(made, outlooks.shape[:-1]))

        # Turns find a probe by one axis, but not one that pays only if many join in.
        starts = [team.selfish(), priced]
        if market.search == Search.GRID:
            starts[1] = market.actions[abs(offered - starts[1][..., None]).argmin(axis=-1)]
        actions, costs = zip(*map(team.improved, starts), strict=True)
        best = np.take_along_axis(np.array(actions), np.argmin(costs, axis=0)[None, :, None], axis=0)[0]
        return own.controls(batch.k, best, nearest)


class Team:
    """The axes of some runs, with `outlooks` (runs, N, actions, efforts) and the effort `made` by each."""

    def __init__(self, market: Market, outlooks: Array, made: Array) -> None:
        self.market = market
        self.outlooks = outlooks
        self.made = made
        self.heard_places = self.market.place(market.efforts)
        most = self.market.place(market.efforts[-1] + market.scales.largest_lever**2)
        self.total_places = np.linspace(0, most, TOTALS_AN_EFFORT * len(market.efforts))
        self.totals = market.typical_effort * np.sinh(self.total_places)

    def selfish(self) -> Array:
        """The actions (runs, N) that would be best if the others taught everything that they can."""
        return self._best(self.outlooks[..., -1])

    def improved(self, start: Array) -> tuple[Array, Array]:
        """The actions after every axis has had its turns, and each run's cost under them."""
        actions = start.copy()
        efforts, curves = self._under(self.made, self.outlooks, actions)
        at_totals = self._heard(curves, self.totals - efforts[..., None])
        total, together = efforts.sum(axis=1), at_totals.sum(axis=1)
        for i in list(range(actions.shape[1])) * TURNS:
            made, outlook = self.made[:, i], self.outlooks[:, i]
            total -= efforts[:, i]
            together -= at_totals[:, i]
            own = self._heard(outlook, total[:, None, None])[..., 0]
            others = _read(self.total_places, together, self.market.place(total[:, None] + made))

            actions[:, i] = self._best(own + others)
            efforts[:, i], curves[:, i] = self._under(made, outlook, actions[:, i])
            at_totals[:, i] = self._heard(curves[:, i], self.totals - efforts[:, i, None])
            total += efforts[:, i]
            together += at_totals[:, i]
        return actions, self._heard(curves, (total[:, None] - efforts)[..., None]).sum(axis=(1, 2))

    def _best(self, costs: Array) -> Array:
        """The action with the least cost, which is along the last index."""
        *shape, count = costs.shape
        table = np.ascontiguousarray(costs.reshape(-1, count).T)[None]
        best = Minimum.blank(1, table.shape[-1])
        minimise(table, np.zeros((1, count)), self.market.actions, self.market.search, best)
        return best.controls.reshape(shape)

    def _under(self, made: Array, outlooks: Array, actions: Array) -> tuple[Array, Array]:
        """The effort made under some actions, and the outlook at each effort of the others."""
        grid = self.market.actions
        efforts = _read(grid, made, actions[..., None])[..., 0]
        curves = _read(grid, outlooks.swapaxes(-1, -2), actions[..., None, None])[..., 0]
        return np.maximum(efforts, 0), curves

    def _heard(self, curves: Array, efforts: Array) -> Array:
        """At some efforts of the others. Below 0 a curve goes on smoothly, so that it can be interpolated."""
        values = _read(self.heard_places, curves, self.market.place(abs(efforts)))
        return np.where(efforts < 0, 2 * curves[..., :1] - values, values)


def _read(grid: Array, curves: Array, points: Array) -> Array:
    """Curves (..., grid) at points (..., count)."""
    nodes, shares = lagrange(grid, points, CUBIC)
    flat = curves.ravel()  # one index is much quicker to follow than one for each dimension
    starts = np.arange(0, flat.size, len(grid)).reshape(*curves.shape[:-1], 1)
    firsts = starts + nodes[..., 0]
    return np.sum([flat[j:].take(firsts) * shares[..., j] for j in range(nodes.shape[-1])], axis=0)


@functools.lru_cache(maxsize=1)
def _market(problem: Problem) -> Market:
    """It is no part of the policy, since it is large and a worker can soon make its own."""
    _, middle, _ = finenesses(problem)
    return Market(problem, middle)


def _outlooks(market: Market, batch: Batch, next_values: Array) -> Array:
    """At each run's belief and each axis's state, with shape (runs, N, actions, efforts)."""
    beliefs, line = market.beliefs, market.line
    nodes, shares = beliefs.interpolation(batch.S, batch.I, CUBIC)
    at_beliefs = Corners(beliefs.unmirror(np.arange(beliefs.solved))[nodes], shares, nodes < beliefs.skipped)
    places = np.arange(1 - line.count if line.folded else 0, line.count)
    nodes, shares = lagrange(places, (batch.x - line.first) / line.spacing, CUBIC)
    at_states = Corners(abs(places[nodes]), shares, places[nodes] < 0)

    backup = market.backup()
    table = np.empty((beliefs.solved, len(market.actions), len(market.efforts), line.count))
    outlooks = np.zeros((*batch.x.shape, *table.shape[1:3]))
    for members, values in zip(market.groups, next_values, strict=True):
        backup.outlook(batch.k, values, out=table)
        _gather(table, at_beliefs, at_states, members, outlooks)
    return outlooks


@kernel
def _gather(table: Array, beliefs: Corners, states: Corners, members: Array, out: Array) -> None:
    _, actions, efforts, _ = table.shape
    for run, corner in np.ndindex(beliefs.nodes.shape):
        rows = table[beliefs.nodes[run, corner]]
        for i in members:
            for j, node in enumerate(states.nodes[run, i]):
                share = beliefs.shares[run, corner] * states.shares[run, i, j]
                is_reversed = beliefs.is_reversed[run, corner] != states.is_reversed[run, i, j]
                for a in range(actions):
                    row = rows[actions - 1 - a if is_reversed else a]
                    for w in range(efforts):
                        out[run, i, a, w] += share * row[w, np.uintp(node)]
