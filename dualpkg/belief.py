"""What is known: the belief about the gain g.

Whatever the prior, the posterior is proportional to prior(g) exp(g S - g^2 I / 2), so two numbers
carry the belief: the score S and the information I. `equations.evidence` says what a step adds to each.
Below, S and I are numbers or arrays of one shape, such as (runs,).
"""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ._support import checks
from ._support.arrays import Array
from ._support.quadrature import Distribution, Rule, discretise, is_distribution

SUM_TOLERANCE = 1e-6  # how far from 1 typed probabilities may add up

# With fewer gains, NumPy is faster along the runs than along the gains. It adds so few terms in the same
# order either way, so a run's belief does not depend on the size of its batch.
FEW_GAINS = 8

Gain = float | Mapping[float, float] | Distribution


@dataclass(frozen=True, eq=False)
class Prior:
    """The possible gains `values`, in increasing order, and their `probabilities`, all above zero."""

    values: Array
    probabilities: Array

    @classmethod
    def of(cls, gain: Gain) -> "Prior":
        """The prior that a problem's `gain` stands for."""
        points, weights = _weighted_points(gain)
        if not abs(points).max() <= checks.LARGEST:
            raise checks.refuse("gain", gain, f"smaller than {checks.LARGEST:g}")
        possible = weights > 0
        values, value_of_point = np.unique(points[possible], return_inverse=True)
        return cls(values, np.bincount(value_of_point, weights[possible]) / weights.sum())

    def posterior(self, S: ArrayLike, I: ArrayLike) -> Array:
        """The probability of each gain, along a new last axis."""
        S, I = (each[..., None] for each in np.broadcast_arrays(S, I))
        # Centring keeps the prior from being rounded away beside a huge term common to every gain.
        squares = self.values**2 - (self.values**2).min()
        layout: Literal["F", "C"] = "F" if len(self.values) < FEW_GAINS else "C"
        logs = np.multiply(self.values, S, order=layout)
        logs += np.log(self.probabilities)
        logs -= np.multiply(squares / 2, I, order=layout)
        logs -= logs.max(axis=-1, keepdims=True)
        weights = np.exp(logs, out=logs)
        weights /= weights.sum(axis=-1, keepdims=True)
        return weights

    def worlds(self, S: ArrayLike, I: ArrayLike, most: int) -> Rule:
        """At most so many gains, with probabilities, that stand for the posterior. Along a new last axis."""
        from ._support.gauss import gauss_rule  # here, so that stating a problem loads no compiler

        weights = np.ascontiguousarray(self.posterior(S, I))
        exact = Rule(np.broadcast_to(self.values, weights.shape), weights)
        return gauss_rule(*exact, most) if len(self.values) > most else exact

    def moments(self, S: ArrayLike = 0.0, I: ArrayLike = 0.0, order: int = 2) -> tuple[Array, ...]:
        """The posterior mean of the gain, then its variance and further central moments up to `order`."""
        weights = self.posterior(S, I)
        mean = (weights * self.values).sum(axis=-1)
        offsets = np.subtract(self.values, mean[..., None], out=np.empty_like(weights))
        terms = weights * offsets
        moments = [mean]
        while len(moments) < order:
            terms *= offsets
            moments.append(terms.sum(axis=-1))
        return tuple(moments)

    @functools.cached_property
    def mean(self) -> float:
        mean, _ = self.moments()
        return float(mean)

    @functools.cached_property
    def variance(self) -> float:
        _, variance = self.moments()
        return float(variance)

    @functools.cached_property
    def tail_variance(self) -> float:
        """The variance, or that of a normal with tails as heavy as the prior's if that is larger."""
        # A normal puts a probability p about sqrt(-2 log p) deviations out. The 2 spares likely gains.
        tails = (self.values - self.mean) ** 2 / (2 - 2 * np.log(self.probabilities))
        return max(self.variance, float(tails.max()))

    def log_odds(self, S: Array | float, I: Array | float) -> Array:
        """The log-odds on the larger of two gains. A single gain counts as a certain sign."""
        if len(self.values) == 1:
            return np.full(np.shape(S), math.copysign(math.inf, self.values[0]))
        low, high = self.values.tolist()
        against, towards = np.log(self.probabilities).tolist()
        return towards - against + (high - low) * (S - (high + low) * I / 2)

    def draw(self, uniform: Array, S: ArrayLike = 0.0, I: ArrayLike = 0.0) -> Array:
        """A gain from the posterior for each `uniform` in [0, 1), by inverting the distribution function."""
        below = self.posterior(S, I).cumsum(axis=-1)[..., :-1]
        return self.values[(below <= uniform[..., None]).sum(axis=-1)]


def _weighted_points(gain: Gain) -> Rule:
    """Each way of stating a prior comes down to points and weights."""
    if isinstance(gain, Mapping):
        return _listed(gain)
    if is_distribution(gain):
        return discretise("gain", gain)
    allowed = "a known gain, a mapping of gains to probabilities, or a scipy.stats distribution"
    return Rule(np.array([checks.number("gain", gain, allowed)]), np.ones(1))


def _listed(gain: Mapping[float, float]) -> Rule:
    points = [checks.number("a key of gain", value) for value in gain]
    weights = [
        checks.number(f"gain[{value}]", chance, "a probability in [0, 1]", lambda p: 0 <= p <= 1)
        for value, chance in gain.items()
    ]
    total = sum(weights)
    if abs(total - 1) > SUM_TOLERANCE:
        raise checks.refuse("gain", dict(gain), f"probabilities that add up to 1 (these make {total:g})")
    return Rule(np.array(points), np.array(weights))
