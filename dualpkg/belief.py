"""What is known about the gain g.

Whatever the prior, the posterior is proportional to prior(g) exp(g S - g^2 I / 2), so two numbers
carry the belief: the score S and the information I.
"""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .checks import LARGEST, Array, number, refuse

ATOMS = 129  # points that stand for a continuous prior


@dataclass(frozen=True, eq=False)
class Prior:
    """The possible gains, in increasing order, and their probabilities, all above zero."""

    values: Array
    probabilities: Array

    @classmethod
    def of(cls, gain: Any) -> "Prior":
        if isinstance(gain, Mapping):
            values = np.array([number("a key of gain", value) for value in gain])
            allowed = "a probability in [0, 1]"
            weights = np.array([number(f"gain[{g}]", gain[g], allowed, lambda p: 0 <= p <= 1) for g in gain])
            if abs(weights.sum() - 1) > 1e-6:
                raise refuse("gain", gain, f"probabilities that add up to 1 (these make {weights.sum():g})")
        elif hasattr(gain, "ppf") or hasattr(gain, "icdf"):
            values, weights = _discretise(gain)
        else:
            allowed = "a known gain, a mapping of gains to probabilities, or a scipy.stats distribution"
            values, weights = np.array([number("gain", gain, allowed)]), np.ones(1)
        if not abs(values).max() <= LARGEST:
            raise refuse("gain", gain, f"smaller than {LARGEST:g}")
        values, merged = np.unique(values[weights > 0], return_inverse=True)
        return cls(values, np.bincount(merged, weights[weights > 0]) / weights.sum())

    def posterior(self, S: Any, I: Any) -> Array:
        """The probability of each gain, along a new last axis."""
        S, I = np.asarray(S)[..., None], np.asarray(I)[..., None]
        # Centring keeps the prior from being rounded away beside a huge term common to every gain.
        squares = self.values**2 - (self.values**2).min()
        logs = np.log(self.probabilities) + self.values * S - squares * I / 2
        weights = np.exp(logs - logs.max(axis=-1, keepdims=True))
        return weights / weights.sum(axis=-1, keepdims=True)

    def moments(self, S: Any = 0.0, I: Any = 0.0, order: int = 2) -> tuple[Array, ...]:
        """The posterior mean of the gain, then its variance and further central moments."""
        weights = self.posterior(S, I)
        mean = (weights * self.values).sum(axis=-1)
        offsets = self.values - mean[..., None]
        terms = weights * offsets
        return mean, *((terms := terms * offsets).sum(axis=-1) for _ in range(order - 1))

    @functools.cached_property
    def mean(self) -> float:
        return float(self.moments()[0])

    @functools.cached_property
    def variance(self) -> float:
        return float(self.moments()[1])

    @functools.cached_property
    def tail_variance(self) -> float:
        """The variance, or that of a normal with tails as heavy as the prior's if that is larger."""
        tails = (self.values - self.mean) ** 2 / (2 - 2 * np.log(self.probabilities))
        return max(self.variance, float(tails.max()))

    def log_odds(self, S: Any, I: Any) -> Array:
        """The log-odds on the larger of two gains. A single gain counts as a certain sign."""
        if len(self.values) == 1:
            return np.full(np.shape(S), math.copysign(math.inf, self.values[0]))
        (low, high), (against, towards) = self.values, np.log(self.probabilities)
        return towards - against + (high - low) * (S - (high + low) * I / 2)

    def draw(self, uniform: Array, S: Any = 0.0, I: Any = 0.0) -> Array:
        """Gains drawn from the posterior, by inverting its distribution function."""
        below = self.posterior(S, I).cumsum(axis=-1)[..., :-1]
        return self.values[(below <= uniform[..., None]).sum(axis=-1)]


def _discretise(distribution: Any) -> tuple[Array, Array]:
    """A discrete distribution's own values, or quantiles at evenly spaced normal scores."""
    from scipy.special import ndtr

    allowed = "one scipy.stats distribution, with its parameters given and a finite variance"
    quantile = getattr(distribution, "ppf", None) or distribution.icdf
    try:
        variance = (getattr(distribution, "var", None) or distribution.variance)()
    except TypeError:
        variance = math.nan
    if np.ndim(variance) or not math.isfinite(variance):
        raise refuse("gain", distribution, allowed)
    scores = np.linspace(-5.5, 5.5, ATOMS)
    values = np.asarray(quantile(ndtr(scores)), dtype=float)
    if hasattr(distribution, "pmf"):
        listed = getattr(getattr(distribution, "dist", distribution), "xk", None)
        support = np.unique(values) if listed is None else listed + (distribution.support()[0] - listed[0])
        if abs(distribution.pmf(support).sum() - 1) < 1e-6:
            return support.astype(float), distribution.pmf(support)
    # The first weights are the more accurate for a smooth density, and the second across a gap in it.
    smooth = np.exp(-(scores**2) / 2)
    cells = np.diff(distribution.cdf((values[1:] + values[:-1]) / 2), prepend=0, append=1)
    offsets = (values - distribution.mean()) / math.sqrt(variance or 1)

    def misfit(weights: Array) -> float:
        return abs(np.average(offsets, weights=weights)) + abs(np.average(offsets**2, weights=weights) - 1)

    return values, min(smooth, cells, key=misfit)


def gauss_rule(points: Array, weights: Array, count: int) -> tuple[Array, Array]:
    """The `count` points and weights that share 2 count - 1 moments with the given ones (last axis).

    Golub and Welsch's method: the three-term recurrence of the orthogonal polynomials is a small
    symmetric matrix, whose eigenvalues are the points.
    """
    mean = (weights * points).sum(axis=-1, keepdims=True)
    points = points - mean
    matrix = np.zeros((*points.shape[:-1], count, count))
    previous, current, link = np.zeros_like(points), np.sqrt(weights), np.zeros_like(mean)
    for j in range(count):
        following = points * current - link * previous
        centre = (following * current).sum(axis=-1, keepdims=True)
        matrix[..., j, j], matrix[..., j, j - 1] = centre[..., 0], link[..., 0] if j else 0.0
        following -= centre * current
        link = np.sqrt((following**2).sum(axis=-1, keepdims=True))
        previous, current = current, following / np.maximum(link, 1e-300)
    nodes, vectors = np.linalg.eigh(matrix)
    return nodes + mean, vectors[..., 0, :] ** 2
