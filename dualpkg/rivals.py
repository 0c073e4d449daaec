"""Rivals that do not plan to learn: certainty equivalence, dither and Thompson sampling."""

import math
from typing import Any

import numpy as np

from . import checks, grids
from .checks import Array
from .jit import kernel
from .policy import Batch, Policy
from .problem import Problem
from .simulation import simulate

# Tuning has a seed of its own, so that a policy is never judged on the noise it was tuned on.
TUNING_SEED, TUNING_AXIS_RUNS = 2**61 - 1, 1000


@kernel
def _riccati(gains: Array, steps: int, dt: float, drift: float, q: float, r: float) -> tuple[Array, Array]:
    """The cost-to-go P x^2 + 2 p x over `steps` steps, for each known gain and no bound on u."""
    P, p = np.zeros(len(gains)), np.zeros(len(gains))
    for _ in range(steps):
        for i in range(len(gains)):
            kept = r / (r + P[i] * gains[i] ** 2 * dt)
            P[i], p[i] = q * dt + kept * P[i], kept * (p[i] + P[i] * drift * dt)
    return P[:, None], p[:, None]


def best_if_known(problem: Problem, gains: Array, batch: Batch) -> Array:
    """The linear-quadratic control for each run's gain. The batch clips it to the bounds."""
    dt, g = problem.dt, gains[:, None]
    P, p = _riccati(gains, problem.K - batch.k - 1, dt, problem.drift, problem.q, problem.r)
    return -g * (P * (batch.x + problem.drift * dt) + p) / (problem.r + P * g**2 * dt)


class PassivePolicy(Policy):
    """Certainty equivalence: act as if the gain were its posterior mean."""

    name = "passive"

    def decide(self, batch: Batch) -> Array:
        mean, variance = self.problem.prior.moments(batch.S, batch.I)
        # A balanced prior's mean is zero only to rounding, which feedback would grow into a probe.
        return best_if_known(self.problem, np.where(mean**2 < 1e-20 * variance, 0.0, mean), batch)


class DitherPolicy(PassivePolicy):
    """Certainty equivalence plus a push of random sign, which fades with the doubt and the time left."""

    name, is_random = "dither", True

    def __init__(self, problem: Problem, amplitude: float, fading: float) -> None:
        super().__init__(problem)
        self.amplitude, self.fading = amplitude, fading

    def decide(self, batch: Batch) -> Array:
        problem = self.problem
        doubt = problem.prior.moments(batch.S, batch.I)[1] / (problem.prior.variance or 1.0)
        size = self.amplitude * np.minimum(doubt, 1) ** self.fading * math.sqrt(1 - batch.k / problem.K)
        return super().decide(batch) + np.where(batch.uniforms[:, batch.k] < 0.5, -1, 1) * size[:, None]


class ThompsonPolicy(Policy):
    """Act as if the gain were a draw from the posterior, whose quantile is kept for `hold` steps."""

    name, is_random = "thompson", True

    def __init__(self, problem: Problem, hold: int) -> None:
        super().__init__(problem)
        self.hold = hold

    def decide(self, batch: Batch) -> Array:
        uniform = batch.uniforms[:, batch.k - batch.k % self.hold, 0]
        return best_if_known(self.problem, self.problem.prior.draw(uniform, batch.S, batch.I), batch)


def best_of(candidates: list[Any], axis_runs: int = TUNING_AXIS_RUNS) -> Policy:
    if len(candidates) == 1:
        return candidates[0]
    runs = max(20, axis_runs // candidates[0].problem.N)
    return min(candidates, key=lambda policy: simulate(policy, runs, TUNING_SEED).mean)


def dither_policy(problem: Problem, amplitude: float | None = None) -> Policy:
    """Tuned by simulation. No dither at all is one of the candidates."""
    if amplitude is None:
        amplitudes = [size * grids.typical_control(problem) for size in (0, 0.15, 0.3, 0.6, 1.2, 2.4)]
    else:
        amplitudes = [checks.number("amplitude", amplitude, "finite, 0 or more", lambda a: 0 <= a < math.inf)]
    return best_of(
        [DitherPolicy(problem, a, fading) for a in amplitudes for fading in ([1, 4] if a else [1])]
    )


def thompson_policy(problem: Problem, hold: int | None = None) -> Policy:
    """Tuned by simulation."""
    holds = [1, 3, 10] if hold is None else [checks.whole("hold", hold)]
    return best_of([ThompsonPolicy(problem, steps) for steps in holds])
