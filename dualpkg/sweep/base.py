"""What every surrogate's policy does: plan again at each step, starting from the last plan."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Generic, NamedTuple

import numpy as np

from .. import scales
from .._support import checks, workers
from .._support.arrays import Array
from ..deterministic.descent import Stop
from ..policy import Batch, Policy
from ..problem import Problem
from .search import SCRATCH_ROWS, Model, Runs, Searched, Workspace

PLAN_REFINEMENT = 8  # `plan` integrates this much more finely than the closed loop, for an accurate cost
NEGLIGIBLE = 0.01  # the share of a typical control that counts as none
BYTES_A_VALUE = 12  # a float, and half as much again for the plans and the results


@dataclass(frozen=True, repr=False, eq=False)
class Plan:
    """The surrogate's solution: control magnitudes `u` with shape (K, N), and their `cost`.

    `residual` is the optimality measure that `converged` tests, and `iterations` counts the
    forward-backward passes over all starts. `z` is the planned distance from 0: in mid-step on the
    paper's surrogate, and otherwise its root mean square at the step's start.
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


class Memory(NamedTuple):
    """What the sweep carries from step to step, for a batch of runs."""

    model: Workspace
    plans: Array  # (runs, K, parts, N)


class Sweep(Policy, ABC, Generic[Model]):
    """A surrogate plans each control as a few numbers, its parts, and supplies the abstract methods."""

    name = "sweep"
    opposing: tuple[float, ...]  # the parts that a guessed control of size 1 stands for

    def __init__(self, problem: Problem, tolerance: float, most_passes: int) -> None:
        super().__init__(problem)
        self.typical = scales.typical_control(problem)
        self.unit = 2 * problem.r * problem.dt  # of the cost in the passes: its curvature in one control
        self.stop = Stop(tolerance, NEGLIGIBLE * self.typical, most_passes)

    @abstractmethod
    def model(self, refinement: int = 1) -> Model:
        """What the kernels work on, set at x0 and the prior."""

    @abstractmethod
    def passes(self, model: Model, controls: Array, gradient: Array) -> float:
        """The cost of a flat plan, in units of `unit`. Its gradient is written to `gradient`."""

    @abstractmethod
    def search(self, model: Model, runs: Runs, warm: bool, stop: Stop) -> Searched:
        """Leave each run's best plan in `runs.plans`. They hold plans to start from if `warm`."""

    @abstractmethod
    def belief(self, S: Array, I: Array) -> Array:
        """The surrogate's summary of each run's belief, as a row."""

    @abstractmethod
    def control(self, parts: Array, x: Array, belief: Array) -> Array:
        """The signed controls (runs, N), from the first step of each plan (runs, parts, N)."""

    @abstractmethod
    def distances(self, model: Model) -> Array:
        """The planned distance from 0, with shape (K, N)."""

    def workspace(self, **shapes: tuple[int, ...]) -> dict[str, Array]:
        """The arrays of a `Workspace`, and an empty one of each further shape, by name."""
        problem = self.problem
        shapes["scratch"] = SCRATCH_ROWS, problem.K * len(self.opposing) * problem.N
        size = BYTES_A_VALUE * sum(math.prod(shape) for shape in shapes.values())
        checks.fits(size, f"The sweep for {problem}", "Use fewer steps or axes, or a shorter horizon")
        [prior] = self.belief(S=np.zeros(1), I=np.zeros(1))
        empty = {name: np.empty(shape) for name, shape in shapes.items()}
        return {"x0": np.array(problem.x0), "belief": prior} | empty

    def memory(self, runs: int) -> Memory:
        return Memory(self.model(), np.zeros((runs, self.problem.K, len(self.opposing), self.problem.N)))

    def decide(self, batch: Batch) -> Array:
        model, plans = batch.memory
        beliefs = self.belief(batch.S, batch.I)
        step_size = len(self.opposing) * self.problem.N
        runs = Runs(batch.x, beliefs, plans.reshape(len(plans), -1), first=batch.k * step_size)
        is_warm = batch.k > 0
        found = self.search(model, runs, is_warm, self.stop)

        converged = int(np.count_nonzero(found.residuals <= self.stop.tolerance))
        batch.solves += len(plans)
        batch.unconverged += len(plans) - converged
        batch.passes += found.passes
        return self.control(plans[:, batch.k], batch.x, beliefs)

    def plan(self, guess: Array | None) -> Plan:
        """One solve from x0 and the prior. A guess holds control magnitudes, with shape (K, N)."""
        model = self.model(PLAN_REFINEMENT)
        [parts] = self.memory(runs=1).plans
        if guess is not None:
            parts[:] = np.reshape(self.opposing, (-1, 1)) * guess[:, None]
        runs = Runs(model.x0[None], model.belief[None], parts.reshape(1, -1), first=0)
        is_warm = guess is not None
        found = workers.interruptibly(self.search, model, runs, is_warm, self.stop)

        # A last pass leaves the best plan's path in the model.
        cost = self.unit * self.passes(model, parts.ravel(), np.empty(parts.size))
        [residual] = found.residuals.tolist()
        remedy = "Try a guess, or raise max_passes"
        return Plan(
            u=np.linalg.norm(parts, axis=1),
            z=self.distances(model),
            cost=cost,
            converged=checks.converged(residual, self.stop.tolerance, found.passes, remedy),
            iterations=found.passes,
            residual=residual,
        )
