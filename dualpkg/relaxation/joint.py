"""The method "joint": one-step lookahead on the relaxation's value functions, by coordinate descent.

    minimise over u_1 ... u_N   sum_i Q_i(x_i, u_i, w_i = sum_{j != i} e(x_j, u_j))

Q_i is the action value of axis i's subproblem, and e an excitation. Every state is known here, so the
coupling constraint is met exactly and needs no price. Chapter: bound.md. Reference: Adelman and Mersereau
(2008).
"""

import functools
from typing import NamedTuple

import numpy as np

from .._compile.jit import kernel
from .._support.arrays import Array
from ..dp import tables
from ..dp.backup.minimise import Minimum, Search, minimise
from ..dp.grids.nodes import CUBIC, lagrange
from ..policy import Batch, Policy
from ..problem import Problem
from . import tuning
from .bound import finenesses, solve_relaxation
from .lagrangian import Relaxation


class Neighbours(NamedTuple):
    """An interpolation among solved nodes. One that stands for a mirror image has its actions reversed."""

    nodes: Array
    weights: Array
    is_reversed: Array


class JointPolicy(Policy):
    """Each step takes one backup on the lower bound's grid, which all the runs in a batch share."""

    name = "joint"

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        solved = solve_relaxation(problem)
        self.values, self.groups = solved.values, solved.groups

    def decide(self, batch: Batch) -> Array:
        priced = tables.controls(self.groups, batch.k, batch.x, batch.S, batch.I)
        if self.values is None:  # the axes have nothing to teach each other
            return priced
        relaxation = _relaxation(self.problem)
        _, own = relaxation.axes
        nearest = np.rint(relaxation.line.locate(batch.x)).astype(np.intp)
        offered = own.controls(batch.k, relaxation.actions, nearest[..., None])
        supplied = self.problem.system.rate(batch.x[..., None], offered, batch.t).regressor ** 2
        q_values = _q_values(relaxation, batch, self.values[batch.k + 1])
        descent = CoordinateDescent(relaxation, q_values, np.broadcast_to(supplied, q_values.shape[:-1]))

        # Coordinate descent finds a probe by one axis, but not one that pays only if many join in.
        starts = [descent.uncoordinated(), priced]
        if relaxation.search == Search.GRID:
            starts[1] = relaxation.actions[abs(offered - starts[1][..., None]).argmin(axis=-1)]
        actions, costs = zip(*map(descent.improved, starts), strict=True)
        best = np.take_along_axis(np.array(actions), np.argmin(costs, axis=0)[None, :, None], axis=0)[0]
        return own.controls(batch.k, best, nearest)


class CoordinateDescent:
    """Over the axes of some runs, with `q_values` (runs, N, actions, excitations).

    Each action has the excitation that is `supplied` by it.
    """

    def __init__(self, relaxation: Relaxation, q_values: Array, supplied: Array) -> None:
        self.relaxation = relaxation
        self.q_values = q_values
        self.supplied = supplied
        self.received_coordinates = self.relaxation.coordinate(relaxation.excitations)
        most = self.relaxation.coordinate(relaxation.excitations[-1] + relaxation.scales.largest_regressor**2)
        self.total_coordinates = np.linspace(
            0, most, tuning.TOTALS_AN_EXCITATION * len(relaxation.excitations)
        )
        self.totals = relaxation.typical_excitation * np.sinh(self.total_coordinates)

    def uncoordinated(self) -> Array:
        """The actions (runs, N) that would be best if the others taught everything that they can."""
        return self._best(self.q_values[..., -1])

    def improved(self, start: Array) -> tuple[Array, Array]:
        """The actions after every axis has had its turns, and each run's cost under them."""
        actions = start.copy()
        excitations, curves = self._under(self.supplied, self.q_values, actions)
        at_totals = self._at_received(curves, self.totals - excitations[..., None])
        total, together = excitations.sum(axis=1), at_totals.sum(axis=1)
        for axes in list(self._order().T) * tuning.TURNS:
            turn = np.arange(len(axes)), axes
            supplied, q_value = self.supplied[turn], self.q_values[turn]
            total -= excitations[turn]
            together -= at_totals[turn]
            own = self._at_received(q_value, total[:, None, None])[..., 0]
            others = _read(
                self.total_coordinates, together, self.relaxation.coordinate(total[:, None] + supplied)
            )

            actions[turn] = self._best(own + others)
            excitations[turn], curves[turn] = self._under(supplied, q_value, actions[turn])
            at_totals[turn] = self._at_received(curves[turn], self.totals - excitations[turn][:, None])
            total += excitations[turn]
            together += at_totals[turn]
        return actions, self._at_received(curves, (total[:, None] - excitations)[..., None]).sum(axis=(1, 2))

    def _order(self) -> Array:
        """Each run's axes, by what the hardest probe would cost them. The first to move takes the probe."""
        costs = self.q_values[..., -1]
        is_hardest = self.supplied == self.supplied.max(axis=-1, keepdims=True)
        sacrifices = np.where(is_hardest, costs, np.inf).min(axis=-1) - costs.min(axis=-1)
        return np.argsort(sacrifices, axis=1, kind="stable")

    def _best(self, costs: Array) -> Array:
        """The action with the least cost, which is along the last index."""
        *shape, count = costs.shape
        table = np.ascontiguousarray(costs.reshape(-1, count).T)[None]
        best = Minimum.blank(1, table.shape[-1])
        minimise(table, np.zeros((1, count)), self.relaxation.actions, self.relaxation.search, best)
        return best.controls.reshape(shape)

    def _under(self, supplied: Array, q_values: Array, actions: Array) -> tuple[Array, Array]:
        """The excitation supplied under some actions, and their value at each excitation of the others."""
        grid = self.relaxation.actions
        excitations = _read(grid, supplied, actions[..., None])[..., 0]
        curves = _read(grid, q_values.swapaxes(-1, -2), actions[..., None, None])[..., 0]
        return np.maximum(excitations, 0), curves

    def _at_received(self, curves: Array, excitations: Array) -> Array:
        """At some excitations of the others. A curve goes on smoothly below 0, for interpolation."""
        values = _read(self.received_coordinates, curves, self.relaxation.coordinate(abs(excitations)))
        return np.where(excitations < 0, 2 * curves[..., :1] - values, values)


def _read(grid: Array, curves: Array, points: Array) -> Array:
    """Curves (..., grid) at points (..., count)."""
    nodes, weights = lagrange(grid, points, CUBIC)
    flat = curves.ravel()  # one index is much quicker to follow than one for each dimension
    starts = np.arange(0, flat.size, len(grid)).reshape(*curves.shape[:-1], 1)
    firsts = starts + nodes[..., 0]
    return np.sum([flat[j:].take(firsts) * weights[..., j] for j in range(nodes.shape[-1])], axis=0)


@functools.lru_cache(maxsize=1)
def _relaxation(problem: Problem) -> Relaxation:
    """It is no part of the policy, since it is large and a worker can soon make its own."""
    _, middle, _ = finenesses(problem)
    return Relaxation(problem, middle)


def _q_values(relaxation: Relaxation, batch: Batch, next_values: Array) -> Array:
    """At each run's belief and each axis's state, with shape (runs, N, actions, excitations)."""
    beliefs, line = relaxation.beliefs, relaxation.line
    nodes, weights = beliefs.interpolation(batch.S, batch.I, CUBIC)
    at_beliefs = Neighbours(
        beliefs.unmirror(np.arange(beliefs.solved))[nodes], weights, nodes < beliefs.skipped
    )
    positions = np.arange(1 - line.count if line.folded else 0, line.count)
    nodes, weights = lagrange(positions, (batch.x - line.first) / line.spacing, CUBIC)
    at_states = Neighbours(abs(positions[nodes]), weights, positions[nodes] < 0)

    backup = relaxation.backup()
    table = np.empty((beliefs.solved, len(relaxation.actions), len(relaxation.excitations), line.count))
    q_values = np.zeros((*batch.x.shape, *table.shape[1:3]))
    for members, values in zip(relaxation.groups, next_values, strict=True):
        backup.q_value(batch.k, values, out=table)
        _gather(table, at_beliefs, at_states, members, q_values)
    return q_values


@kernel
def _gather(table: Array, beliefs: Neighbours, states: Neighbours, members: Array, out: Array) -> None:
    _, actions, excitations, _ = table.shape
    for run, neighbour in np.ndindex(beliefs.nodes.shape):
        rows = table[beliefs.nodes[run, neighbour]]
        for i in members:
            for j, node in enumerate(states.nodes[run, i]):
                weight = beliefs.weights[run, neighbour] * states.weights[run, i, j]
                is_reversed = beliefs.is_reversed[run, neighbour] != states.is_reversed[run, i, j]
                for a in range(actions):
                    row = rows[actions - 1 - a if is_reversed else a]
                    for w in range(excitations):
                        out[run, i, a, w] += weight * row[w, np.uintp(node)]
