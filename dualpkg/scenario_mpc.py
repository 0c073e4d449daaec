"""Multi-stage model predictive control on a scenario tree, solved by CasADi.

The tree branches once, into gains that stand for the posterior. The first moves are shared, and
after them each branch acts as if its gain had been revealed. Axes do not interact in such a tree, so
each is a small quadratic programme.
"""

import math
from typing import Any

import numpy as np

from . import checks, grids
from .belief import gauss_rule
from .checks import Array
from .policy import Batch, Policy
from .problem import Problem
from .rivals import best_of

BRANCHES = 3
BLOCKS = 8  # the control is constant on blocks of growing length, which reach the end of the horizon


def _casadi() -> Any:
    return checks.optional("casadi", "mpc", 'The method "scenario-mpc"')


class ScenarioPolicy(Policy):
    """`shared` is the number of blocks before the branches part; the first block is one step."""

    name = "scenario-mpc"

    def __init__(self, problem: Problem, shared: int) -> None:
        super().__init__(problem)
        self.shared = checks.whole("shared", shared)
        _casadi()  # so that its absence is found at once

    def memory(self, runs: int) -> dict[int, Any]:
        return {}  # solvers by size, for this batch alone: they are not safe to share between threads

    def decide(self, batch: Batch) -> Array:
        problem, casadi = self.problem, _casadi()
        hessians, slopes = self._programmes(batch)
        size = slopes.shape[-1]
        if size not in batch.memory:
            layout = {"h": casadi.Sparsity.dense(size, size), "a": casadi.Sparsity(0, size)}
            solver = casadi.conic("tree", "daqp", layout, {"error_on_fail": False})
            batch.memory[size] = solver, *solver.buffer()
        solver, buffer, run = batch.memory[size]

        # CasADi's buffers read and write these arrays in place, which spares a conversion for each solve.
        hessian, slope, solution = np.empty((size, size)), np.empty(size), np.empty(size)
        low, high = np.full(size, problem.low), np.full(size, problem.high)
        for name, array in ("h", hessian), ("g", slope), ("lbx", low), ("ubx", high):
            buffer.set_arg(solver.index_in(name), memoryview(array))  # type: ignore[arg-type]
        buffer.set_res(solver.index_out("x"), memoryview(solution))  # type: ignore[arg-type]
        u = np.empty_like(batch.x)
        for row, axis in np.ndindex(u.shape):
            hessian[:], slope[:] = hessians[row], slopes[row, axis]
            run()
            u[row, axis] = solution[0]
            batch.unconverged += not buffer.stats()["success"]
        batch.solves += u.size
        # A balanced tree's first move is zero only to rounding, which feedback would grow into a probe.
        return np.where(abs(u) < 1e-9 * grids.typical_control(problem), 0.0, u)

    def _programmes(self, batch: Batch) -> tuple[Array, Array]:
        """Each run's Hessian and each axis's gradient, with the states eliminated."""
        problem, left = self.problem, self.problem.K - batch.k
        weights = problem.prior.posterior(batch.S, batch.I)
        gains = np.broadcast_to(problem.prior.values, weights.shape)
        if gains.shape[1] > BRANCHES:
            gains, weights = gauss_rule(gains, weights, BRANCHES)
        weights = np.maximum(weights, 1e-6)  # a branch with no weight would leave its moves undecided

        edges = np.unique([0, *(math.ceil(edge - 1e-9) for edge in np.geomspace(1, left, BLOCKS))])
        lengths, steps = np.diff(edges), np.arange(left)
        travel = problem.dt * np.clip(steps[:, None] - edges[:-1], 0, lengths)  # of x, for each block's push
        shared = min(self.shared, len(lengths))
        own = len(lengths) - shared
        size = shared + own * gains.shape[1]
        hessians, slopes = np.zeros((len(gains), size, size)), np.zeros((*batch.x.shape, size))
        pull = batch.x[..., None] * travel.sum(axis=0) + problem.drift * problem.dt * steps @ travel
        for branch in range(gains.shape[1]):
            g, weight = gains[:, branch, None, None], weights[:, branch, None, None]
            moves = np.r_[:shared, shared + own * branch : shared + own * (branch + 1)]
            block = problem.q / problem.r * g**2 * (travel.T @ travel) + np.diag(lengths)
            hessians[:, moves[:, None], moves] += weight * block
            slopes[..., moves] += weight * problem.q / problem.r * g * pull
        return hessians, slopes


def scenario_policy(problem: Problem, shared: int | None = None) -> Policy:
    """Tuned by simulation, from branching at once to never branching."""
    choices = [1, BLOCKS // 2, BLOCKS] if shared is None else [shared]
    return best_of([ScenarioPolicy(problem, blocks) for blocks in choices], axis_runs=200)
