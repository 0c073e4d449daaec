"""The method "sweep": solve a deterministic surrogate at every step, and apply its first control."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from . import checks, grids, workers
from .checks import Array
from .policy import Batch, Policy
from .problem import Problem

PLAN_REFINEMENT = 8  # `plan` integrates this much more finely than the closed loop, for an accurate cost
NEGLIGIBLE = 0.01  # the share of a typical control that counts as none


@dataclass(frozen=True, repr=False, eq=False)
class Plan:
    """The surrogate's solution: control magnitudes `u` with shape (K, N), and their `cost`.

    `residual` is the optimality measure that `converged` tests, and `iterations` counts the
    forward-backward passes over all starts. `z` is the planned distance from 0 in mid-step.
    """

    u: Array
    z: Array
    cost: float
    converged: bool
    iterations: int
    residual: float

    def __repr__(self) -> str:
        status = "converged" if self.converged else "NOT converged"
        return f"<plan of shape {self.u.shape}: cost {self.cost:.5g}, {status} in {self.iterations} passes>"


class Sweep(Policy):
    """What the two surrogates share. Each supplies the methods below, and two kernels."""

    name = "sweep"
    opposing: tuple[float, ...]  # the parts of a planned control of size 1 that opposes the state
    passes: Any
    search: Any

    def __init__(self, problem: Problem, tolerance: float, most_passes: int) -> None:
        super().__init__(problem)
        self.typical = grids.typical_control(problem)
        self.unit = 2 * problem.r * problem.dt  # of the cost in the passes: its curvature in one control
        self.stop = tolerance, NEGLIGIBLE * self.typical, most_passes

    def model(self, refinement: int = 1) -> Any:
        """What the kernels work on, set at x0 and the prior."""
        raise NotImplementedError

    def belief(self, S: Array, I: Array) -> Array:
        """The surrogate's summary of each run's belief, as a row."""
        raise NotImplementedError

    def control(self, parts: Array, x: Array, belief: Array) -> Array:
        """The signed controls, from the first step of each plan (runs, parts, N)."""
        raise NotImplementedError

    def distances(self, model: Any) -> Array:
        """The planned distance from 0 on each step and axis."""
        raise NotImplementedError

    def workspace(self, *shapes: tuple[int, ...]) -> list[Array]:
        """A model's x0, belief and scratch, then further arrays, so that no pass has to allocate."""
        problem = self.problem
        shapes = (4, problem.K * len(self.opposing) * problem.N), *shapes
        size = 12 * sum(np.prod(shape, dtype=float) for shape in shapes)
        checks.fits(size, f"The sweep for {problem}", "Use fewer steps or axes, or a shorter horizon")
        return [np.array(problem.x0), self.belief(np.zeros(1), np.zeros(1))[0], *map(np.empty, shapes)]

    def memory(self, runs: int) -> tuple[Any, Array]:
        return self.model(), np.zeros((runs, self.problem.K, len(self.opposing), self.problem.N))

    def decide(self, batch: Batch) -> Array:
        (model, plans), belief = batch.memory, self.belief(batch.S, batch.I)
        runs = batch.x, belief, plans.reshape(len(plans), -1), batch.k * plans[0, 0].size
        residuals, passes = self.search(model, runs, batch.k > 0, self.stop)
        batch.solves += len(plans)
        batch.unconverged += len(plans) - int(np.count_nonzero(residuals <= self.stop[0]))
        batch.passes += passes
        return self.control(plans[:, batch.k], batch.x, belief)

    def plan(self, guess: Array | None) -> Plan:
        model, [parts] = self.model(PLAN_REFINEMENT), self.memory(1)[1]
        if guess is not None:
            parts[:] = np.reshape(self.opposing, (-1, 1)) * guess[:, None]
        runs = model.x0[None], model.belief[None], parts.reshape(1, -1), 0
        [residual], passes = workers.interruptibly(self.search, model, runs, guess is not None, self.stop)
        cost = self.unit * self.passes(model, parts.ravel(), np.empty(parts.size))
        converged = checks.converged(residual, self.stop[0], passes, "Try a guess, or raise max_passes")
        sizes = np.linalg.norm(parts, axis=1)
        return Plan(sizes, self.distances(model), cost, converged, passes, float(residual))
