"""An axis that follows the reader's formulas.

A step is a move that the belief expects, and then a surprise. The surprise depends on the state and the
control only through the lever. So its expectation is taken once for each of a few levers, as if those were
the actions of an axis that expects to stay put. Each real action then looks up its own lever and the state
that it expects.
"""

import functools
from typing import NamedTuple

import numpy as np

from .. import equations
from .._support.arrays import Array
from .._support.checks import Interval
from ..problem import Problem
from ..system import Formulas
from . import corners, sizing
from .axes import Link
from .expectation import Expectation
from .grids import CUBIC, Beliefs, Line, lagrange
from .moves import ORDER, Lookup, Moves, land
from .stencil import spread, stencil

GENTLE = 1e-9  # of an outlook: the most that is charged for a control, to break ties and change nothing else


class Outcomes(NamedTuple):
    """Of each action at each node, on one step. Each has shape (actions, nodes)."""

    controls: Array
    base: Array
    lever: Array
    cost: Array  # above the `state_costs`, before the discount


class FormulaAxis:
    """An `Axis`. Unless it `learns`, it expects its belief to stay put."""

    def __init__(
        self, problem: Problem, system: Formulas, grids: sizing.Grids, points: int, learns: bool
    ) -> None:
        self.problem = problem
        self.system = system
        self.line: Line = grids.line
        self.actions = grids.actions
        self.beliefs: Beliefs = grids.beliefs
        self.gentlest = self.actions[abs(self.actions).argmin()]
        self.tie_break = GENTLE * ((self.actions - self.gentlest) / (np.ptp(self.actions) or 1.0)) ** 2
        self.outcomes = functools.cache(self._outcomes)
        self.state_rates = functools.cache(self._state_rates)

        levers = [self.outcomes(self._like(k)).lever for k in range(problem.K)]
        ends = [(each.min(), each.max()) for each in levers]
        self.levers = sizing.levers(problem, np.min(ends), np.max(ends), grids.fineness)
        self.mean_gains, _ = problem.prior.moments(self.beliefs.S, self.beliefs.I)
        self.stencil = stencil(
            problem, self.line, self.beliefs, self.levers, ORDER, points, centred=True, learns=learns
        )
        self.padding = self.line.padded(self.stencil.pad)
        self.moves = functools.lru_cache(maxsize=1)(self._moves)

    def link(self, table: Array, index: Array, counts: Array, wanted: int) -> Link:
        _, done, nodes, _ = index.shape
        # A move can end anywhere on the line, so every node goes with every earlier state.
        surprise = Expectation(self.stencil, table, index, self.padding, np.full(nodes, done), wanted)
        lookup = Lookup(surprise.out, surprise.index, counts, self.tie_break)
        nothing_more = np.zeros((wanted, len(self.actions)))

        def take(k: int) -> Array:
            surprise.take()
            costs = self._discount(k) * self.outcomes(self._like(k)).cost
            lookup.take(self.moves(self._like(k)), costs, limits=Interval.around(table))
            return nothing_more

        return Link(lookup.out, lookup.index, take)

    def state_costs(self, k: int) -> Array:
        problem = self.problem
        if k == problem.K:
            return self._discount(k) * self._on_line("terminal", 0.0, problem.T)
        if k == 0:  # only the starts are ever read, and a corner between nodes would blur their costs
            at_starts = self.system.checked("cost", np.array(problem.x0), self.gentlest, 0.0)
            return np.full(self.line.count, problem.dt * at_starts.mean())
        return self._discount(k) * problem.dt * self.state_rates(self._like(k))

    def efforts(self, k: int) -> Array:
        return self.outcomes(self._like(k)).lever ** 2

    def controls(self, k: int, actions: Array, nodes: Array) -> Array:
        if self.system.is_smooth_in("u"):
            return actions
        return self.outcomes(self._like(k)).controls[np.searchsorted(self.actions, actions), nodes]

    def carry(self, k: int, choices: Array, mass: Array, out: Array) -> None:
        landed = np.zeros((len(self.levers), *mass.shape))
        land(self.moves(self._like(k)), choices, mass, landed)
        for lever, part in enumerate(landed):
            spread(self.stencil, np.full(mass.shape, lever), part, self.padding, out)

    def _like(self, k: int) -> int:
        """The first step that has the formulas of step k."""
        return 0 if self.system.is_timeless else k

    def _discount(self, k: int) -> float:
        return self.system.discount ** (k * self.problem.dt)

    def _outcomes(self, k: int) -> Outcomes:
        x, t = self.line.nodes, k * self.problem.dt
        u = corners.controls(self.system, x, self.actions, t)
        extra = self.system.checked("cost", x, u, t) - self.system.checked("cost", x, self.gentlest, t)
        return Outcomes(u, *self.system.rate(x, u, t), cost=self.problem.dt * extra)

    def _state_rates(self, k: int) -> Array:
        return self._on_line("cost", self.gentlest, k * self.problem.dt)

    def _on_line(self, part: str, u: float, t: float) -> Array:
        noise = float(equations.move_deviation(self.problem.dt, self.problem.sigma))
        return corners.on_line(self.system, part, self.line, u, t, noise)

    def _moves(self, k: int) -> Moves:
        _, base, lever, _ = self.outcomes(k)
        drifted = self.line.nodes + equations.mean_move(np.zeros(1), lever, self.problem.dt, base)
        to_levers = lagrange(self.levers, lever, CUBIC)
        return Moves(
            places=(drifted - self.line.first) / self.line.spacing,
            places_per_gain=equations.move_per_gain(lever, self.problem.dt) / self.line.spacing,
            mean_gains=self.mean_gains,
            first_levers=np.ascontiguousarray(to_levers.nodes[..., 0]),
            lever_shares=to_levers.shares,
            levers_below=np.searchsorted(self.levers[1:-1], lever, "right"),
        )
