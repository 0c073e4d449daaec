"""What every method has in common, and the controller that drives a real system with one."""

from typing import Any

import numpy as np

from . import checks
from .checks import Array
from .problem import Problem


class Policy:
    """A rule for choosing controls. `solve` makes one; `simulate` and `start` use it."""

    name = "policy"
    is_random = False
    substeps = 1  # how much more work than usual a step is

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def memory(self, runs: int) -> Any:
        """Whatever the rule carries from step to step, such as a warm start."""
        return None

    def decide(self, batch: "Batch") -> Array:
        """The controls for a batch of runs, with shape (runs, N). Runs must not affect each other."""
        raise NotImplementedError

    def start(self, seed: int = 0, run: int = 0) -> "Controller":
        """A controller at x0. Dither and Thompson sampling draw as that run of `simulate` would."""
        run = checks.whole("run", run, 0)
        return Controller(Batch(self, checks.whole("seed", seed, 0), range(run, run + 1)))

    def __repr__(self) -> str:
        return f"<{self.name} policy for {self.problem}>"


class Batch:
    """All that a policy may see of some runs: the step k, the states x and the beliefs (S, I)."""

    def __init__(self, policy: Policy, seed: int, runs: range) -> None:
        problem = policy.problem
        size = 200 * len(runs) * problem.K * problem.N
        checks.fits(size, f"One run of {problem.K} steps on {problem.N} axes", "Use fewer steps or axes")
        self.policy, self.k = policy, 0
        self.x = np.tile(problem.x0, (len(runs), 1))
        self.S, self.I = np.zeros(len(runs)), np.zeros(len(runs))
        self.memory = policy.memory(len(runs))
        self.solves = self.unconverged = self.passes = 0
        if policy.is_random:
            # A stream of its own, so that the system's noise is the same under every method.
            streams = (np.random.default_rng([seed, run, 1]) for run in runs)
            self.uniforms = np.array([stream.random((problem.K, problem.N)) for stream in streams])

    def decide(self) -> Array:
        problem = self.policy.problem
        return np.ascontiguousarray(np.clip(self.policy.decide(self), problem.low, problem.high))

    def advance(self, u: Array, x: Array) -> None:
        score, information = self.policy.problem.evidence(u, x - self.x)
        self.k, self.x, self.S, self.I = self.k + 1, x, self.S + score, self.I + information


class Controller:
    """Drives one system: call `act`, apply the control for a step, then `observe` the new state."""

    def __init__(self, batch: Batch) -> None:
        self._batch, self._problem = batch, batch.policy.problem
        self._pending: Array | None = None

    @property
    def step(self) -> int:
        """The number of steps observed so far."""
        return self._batch.k

    @property
    def x(self) -> Array:
        """The latest state."""
        return self._batch.x[0].copy()

    @property
    def belief(self) -> dict[float, float]:
        """The posterior probability of each gain that the prior allows."""
        prior = self._problem.prior
        weights = prior.posterior(self._batch.S[0], self._batch.I[0])
        return dict(zip(prior.values.tolist(), weights.tolist(), strict=True))

    @property
    def y(self) -> float:
        """The posterior probability that the gain is positive."""
        return min(1.0, float(sum(p for gain, p in self.belief.items() if gain > 0)))

    @property
    def unconverged(self) -> int:
        """How many of the online solves so far stopped short of their tolerance."""
        return self._batch.unconverged

    def act(self) -> Array:
        """The signed control for the coming step, with shape (N,). Asking twice gives the same one."""
        if self.step == self._problem.K:
            raise ValueError(
                f"act() was called past the horizon: all K = {self.step} steps are used. "
                "Call policy.start() for a new run, or state a problem with more steps."
            )
        if self._pending is None:
            failed_before = self.unconverged
            self._pending = self._batch.decide()
            if self.unconverged and not failed_before:
                checks.warn(f"The solve at step {self.step} did not converge; see controller.unconverged.")
        return self._pending[0].copy()

    def observe(self, x: Any, applied: Any = None) -> None:
        """Take in the state one step later, and the control `applied` if it was not the one advised."""
        if self._pending is None:
            raise ValueError("observe() was called before act(): each step is act(), then observe(x).")
        state = checks.state("x", x, self._problem.N)
        u = self._pending if applied is None else checks.state("applied", applied, self._problem.N)[None]
        self._batch.advance(u, state[None])
        self._pending = None

    def __repr__(self) -> str:
        mean, variance = self._problem.prior.moments(self._batch.S[0], self._batch.I[0])
        return (
            f"<{self._batch.policy.name} controller at step {self.step} of {self._problem.K}: "
            f"gain has mean {mean:.3g}, sd {np.sqrt(variance):.2g}>"
        )
