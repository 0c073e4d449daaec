"""Multi-stage model predictive control on a scenario tree.

The tree branches once, into gains that stand for the posterior. The first moves are shared, and
after them each branch acts as if its gain had been revealed. Axes do not interact in such a tree, so
each is a small programme. A linear-quadratic problem's is quadratic, and CasADi solves it.
"""

from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from .. import scales
from .._support import checks
from .._support.arrays import Array
from ..policy import Batch, Policy
from ..problem import Problem
from ..system import LinearQuadratic
from .branching import BLOCKS, ROUNDING, Branching
from .tuning import best_of

TOLERANCE = 1e-5  # on a solution's residual: ten times DAQP's own on the bounds

SHARED_BLOCKS = (1, BLOCKS // 2, BLOCKS)  # the candidates for tuning: from branching at once to never
TUNING_AXIS_RUNS = 200  # fewer than usual, since each step is a solve


class Programmes(NamedTuple):
    """Minimise moves . (hessian moves / 2 + slope), within the bounds. The first move is the one to make."""

    hessians: Array  # (runs, moves, moves)
    slopes: Array  # (runs, N, moves)


class Solutions(NamedTuple):
    """Each has shape (runs, N)."""

    first_moves: Array
    converged: Array


class BoxSolver:
    """DAQP for so many programmes of one size. It is not safe to share between threads.

    CasADi loops over them and uses the arrays in place, since Python would take longer than the solves.
    """

    def __init__(self, size: int, count: int, low: float, high: float) -> None:
        casadi = _casadi()
        layout = {"h": casadi.Sparsity.dense(size, size), "a": casadi.Sparsity(0, size)}
        hessian, slope = casadi.MX.sym("h", size, size), casadi.MX.sym("g", size)
        solver = casadi.conic("tree", "daqp", layout, {"error_on_fail": False})
        moves = solver(h=hessian, g=slope, lbx=low, ubx=high)["x"]
        self._solver = casadi.Function("trees", [hessian, slope], [moves]).map(count)
        self._buffer, self._run = self._solver.buffer()
        self._size, self._count = size, count
        self._low, self._high = low, high

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy is built afresh: CasADi's buffer cannot be pickled, and no solve depends on the last."""
        return BoxSolver, (self._size, self._count, self._low, self._high)

    def solve(self, programmes: Programmes) -> Solutions:
        hessians, slopes = programmes
        _, axes, _ = slopes.shape
        for_each_axis = hessians.repeat(axes, axis=0)
        moves = np.empty(slopes.shape)
        self._buffer.set_arg(0, for_each_axis.data)
        self._buffer.set_arg(1, slopes.data)
        self._buffer.set_res(0, moves.data)
        self._run()

        # At the minimum, a step down the gradient is undone by the bounds. Like DAQP, measure each move
        # by the root of its curvature, so that a branch with no weight has no say.
        curvatures = np.einsum("rii->ri", hessians)[:, None]
        steps = (np.einsum("raj,rji->rai", moves, hessians) + slopes) / curvatures
        units = np.sqrt(curvatures)
        residuals = units * abs(np.clip(moves - steps, self._low, self._high) - moves)
        sizes = (units * abs(moves) + abs(slopes) / units).max(axis=-1)
        return Solutions(moves[..., 0], converged=residuals.max(axis=-1) <= TOLERANCE * (1 + sizes))


class ScenarioPolicy(Policy):
    """`shared` is the number of blocks before the branches part; the first block is one step."""

    name = "scenario-mpc"

    def __init__(self, problem: Problem, system: LinearQuadratic, shared: int) -> None:
        super().__init__(problem)
        self.system = system
        self.shared = shared
        self.q_over_r = system.q / scales.of(problem).effort_price
        self.negligible = ROUNDING * scales.of(problem).typical_control
        _casadi()  # so that its absence is found at once

    def memory(self, runs: int) -> dict[int, BoxSolver]:
        """Solvers by size, for this batch alone."""
        return {}

    def decide(self, batch: Batch) -> Array:
        problem = self.problem
        programmes = self._programmes(batch)
        size = programmes.slopes.shape[-1]
        if size not in batch.memory:
            batch.memory[size] = BoxSolver(size, batch.x.size, problem.low, problem.high)
        u, converged = batch.memory[size].solve(programmes)
        batch.unconverged += int(np.count_nonzero(~converged))
        batch.solves += u.size
        # A balanced tree's first move is zero only to rounding, which feedback would grow into a probe.
        return np.where(abs(u) < self.negligible, 0.0, u)

    def _programmes(self, batch: Batch) -> Programmes:
        """With the states eliminated."""
        dt, system = self.problem.dt, self.system
        tree = Branching.of(batch, self.shared)
        runs, _ = tree.gains.shape
        steps = np.arange(tree.edges[-1])
        lengths = np.diff(tree.edges)
        # How long each block's push has acted by each step, and how that lines up with the unpushed path.
        travel = dt * np.clip(steps[:, None] - tree.edges[:-1], 0, lengths)
        pull = batch.x[..., None] * travel.sum(axis=0) + system.drift * dt * steps @ travel

        hessians = np.zeros((runs, tree.size, tree.size))
        slopes = np.zeros((runs, self.problem.N, tree.size))
        for branch, moves in enumerate(tree.moves):
            g = tree.gains[:, branch, None, None]
            weight = tree.weights[:, branch, None, None]
            hessian = self.q_over_r * g**2 * (travel.T @ travel) + np.diag(lengths)
            hessians[:, moves[:, None], moves] += weight * hessian
            slopes[..., moves] += weight * self.q_over_r * g * pull
        return Programmes(hessians, slopes)


def scenario_policy(problem: Problem, shared: int | None = None) -> Policy:
    choices = SHARED_BLOCKS if shared is None else [checks.whole("shared", shared)]
    return best_of([_policy(problem, blocks) for blocks in choices], TUNING_AXIS_RUNS)


def _policy(problem: Problem, shared: int) -> Policy:
    if isinstance(problem.system, LinearQuadratic):
        return ScenarioPolicy(problem, problem.system, shared)
    from .scenario_tree import TreePolicy  # it needs SymPy, which is slow to import

    return TreePolicy(problem, problem.system, shared)


def _casadi() -> ModuleType:
    return checks.optional("casadi", "mpc", 'The method "scenario-mpc"')
