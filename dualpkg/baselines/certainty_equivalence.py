"""Certainty equivalence, and two ways to make it explore: dither, and Thompson sampling.

Each acts as if nothing more will be learned. For a linear-quadratic problem the control comes from the
Riccati recursion, at the posterior's mean or at a draw from it:

    u = -g (P (x + drift dt) + p) / (r + P g^2 dt)

Chapter: rivals.md. References: Wittenmark (1995); Russo and others (2018).
"""

import math
from typing import Protocol

import numpy as np

from .. import scales
from .._compile.jit import kernel
from .._support import checks
from .._support.arrays import Array
from ..policy import Batch, Policy
from ..problem import Problem
from ..system import LinearQuadratic
from . import tuning
from .selection import best_of

BALANCED = 1e-20  # a squared mean below this fraction of the variance is zero


class Riccati:
    """The best controls of a linear-quadratic problem, but for the bounds, if nothing more is learned."""

    def __init__(self, problem: Problem, system: LinearQuadratic) -> None:
        self.problem = problem
        self.system = system
        self.r = scales.of(problem).excitation_price

    def for_beliefs(self, batch: Batch) -> Array:
        """Each run acts on its mean gain."""
        mean, variance = self.problem.prior.moments(batch.S, batch.I)
        # A balanced prior's mean is zero only to rounding, which feedback would grow into a probe.
        is_balanced = mean**2 < BALANCED * variance
        return self.for_gains(batch, np.where(is_balanced, 0.0, mean))

    def for_gains(self, batch: Batch, gains: Array) -> Array:
        """The controls (runs, N) for each run's gain (runs,)."""
        dt, system = self.problem.dt, self.system
        steps_after = self.problem.K - batch.k - 1
        P, p = np.zeros((2, len(gains)))
        _riccati(gains, steps_after, dt, system.drift, system.q, self.r, P, p)
        g, P, p = gains[:, None], P[:, None], p[:, None]
        drifted = batch.x + system.drift * dt
        return -g * (P * drifted + p) / (self.r + P * g**2 * dt)


class NoLearningRule(Protocol):
    """What is best when nothing more will be learned. `Riccati` documents the methods."""

    def for_beliefs(self, batch: Batch) -> Array: ...

    def for_gains(self, batch: Batch, gains: Array) -> Array: ...


def rule_for(problem: Problem) -> NoLearningRule:
    if system := problem.system.closed_form:
        return Riccati(problem, system)
    from ..dp.passive import passive_rule  # only formulas need dynamic programming

    return passive_rule(problem)


class PassivePolicy(Policy):
    """Plan as if the belief will stay put, and update it all the same."""

    name = "passive"

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.rule = rule_for(problem)

    def decide(self, batch: Batch) -> Array:
        return self.rule.for_beliefs(batch)


class NonLearningPolicy(PassivePolicy):
    """Keep the prior for ever."""

    name = "no learning"

    def decide(self, batch: Batch) -> Array:
        batch.S, batch.I = np.zeros_like(batch.S), np.zeros_like(batch.I)  # for this call alone
        return super().decide(batch)


class DitherPolicy(PassivePolicy):
    """Passive learning plus a push of random sign, which fades with the gain's variance and the time left."""

    name = "dither"
    is_random = True

    def __init__(self, problem: Problem, amplitude: float, fading: float) -> None:
        super().__init__(problem)
        self.amplitude = amplitude
        self.fading = fading

    def decide(self, batch: Batch) -> Array:
        _, variance = self.problem.prior.moments(batch.S, batch.I)
        variance_left = np.minimum(variance / (self.problem.prior.variance or 1.0), 1)
        time_left = 1 - batch.k / self.problem.K
        size = self.amplitude * variance_left**self.fading * math.sqrt(time_left)
        signs = np.where(batch.uniforms[:, batch.k] < 0.5, -1, 1)
        return super().decide(batch) + signs * size[:, None]


class ThompsonPolicy(Policy):
    """Act as if the gain were a draw from the posterior, whose quantile is kept for `hold` steps."""

    name = "thompson"
    is_random = True

    def __init__(self, problem: Problem, hold: int) -> None:
        super().__init__(problem)
        self.hold = hold
        self.rule = rule_for(problem)

    def decide(self, batch: Batch) -> Array:
        last_draw = batch.k - batch.k % self.hold
        quantile = batch.uniforms[:, last_draw, 0]
        return self.rule.for_gains(batch, self.problem.prior.draw(quantile, batch.S, batch.I))


def dither_policy(problem: Problem, amplitude: float | None = None) -> Policy:
    if amplitude is None:
        typical = scales.of(problem).typical_control
        amplitudes = [size * typical for size in tuning.AMPLITUDES]
    else:
        amplitudes = [checks.number("amplitude", amplitude, "finite, 0 or more", lambda a: 0 <= a < math.inf)]
    candidates = []
    for size in amplitudes:
        fadings = tuning.FADINGS if size else tuning.FADINGS[:1]  # no dither has nothing to fade
        candidates += [DitherPolicy(problem, size, fading) for fading in fadings]
    return best_of(candidates)


def thompson_policy(problem: Problem, hold: int | None = None) -> Policy:
    holds = tuning.HOLDS if hold is None else [checks.whole("hold", hold)]
    return best_of([ThompsonPolicy(problem, steps) for steps in holds])


@kernel
def _riccati(
    gains: Array, steps: int, dt: float, drift: float, q: float, r: float, P: Array, p: Array
) -> None:
    """Take the cost-to-go P x^2 + 2 p x so many steps back, for each known gain and an unbounded control."""
    for _ in range(steps):
        for i in range(len(gains)):
            kept = r / (r + P[i] * gains[i] ** 2 * dt)  # the fraction of a deviation that is not corrected
            p[i] = kept * (p[i] + P[i] * drift * dt)
            P[i] = q * dt + kept * P[i]
