"""A few weighted points that stand for a distribution."""

import math
from typing import Any, NamedTuple, Protocol

import numpy as np

from . import checks
from .arrays import Array

ATOMS = 129  # points that stand for a continuous distribution
FARTHEST_SCORE = 5.5  # they are its quantiles at normal scores out to this, beyond which lies 4e-8
MISSING_MASS = 1e-6  # a discrete distribution keeps its own values if they leave out less than this


class Distribution(Protocol):
    """A distribution of scipy.stats, of the frozen kind (with `ppf`) or the newer one (with `icdf`)."""

    def cdf(self, x: Array, /) -> Array: ...

    def mean(self) -> float: ...


class Rule(NamedTuple):
    """Points and their weights, along the last axis."""

    points: Array
    weights: Array


def is_distribution(thing: object) -> bool:
    return hasattr(thing, "ppf") or hasattr(thing, "icdf")


def discretise(name: str, distribution: Any) -> Rule:
    """A discrete `Distribution`'s own values, or else its quantiles at evenly spaced normal scores."""
    from scipy.special import ndtr

    variance = _variance(name, distribution)
    quantile = getattr(distribution, "ppf", None) or distribution.icdf
    scores = np.linspace(-FARTHEST_SCORE, FARTHEST_SCORE, ATOMS)
    points = np.asarray(quantile(ndtr(scores)), dtype=float)
    if hasattr(distribution, "pmf"):
        support = _support(distribution, points)
        masses = distribution.pmf(support)
        if abs(masses.sum() - 1) < MISSING_MASS:
            return Rule(support.astype(float), masses)

    standardised = (points - distribution.mean()) / math.sqrt(variance or 1)

    def misfit(weights: Array) -> float:
        in_mean = np.average(standardised, weights=weights)
        in_variance = np.average(standardised**2, weights=weights) - 1
        return abs(in_mean) + abs(in_variance)

    # The first weights are the more accurate for a smooth density, and the second across a gap in it.
    by_density = np.exp(-(scores**2) / 2)
    midpoints = (points[1:] + points[:-1]) / 2
    by_cell = np.diff(distribution.cdf(midpoints), prepend=0, append=1)
    return Rule(points, min(by_density, by_cell, key=misfit))


def _variance(name: str, distribution: Any) -> float:
    method = getattr(distribution, "var", None) or distribution.variance
    try:
        variance = method()
    except TypeError:  # its parameters were left out
        variance = math.nan
    if np.ndim(variance) or not math.isfinite(variance):
        allowed = "one scipy.stats distribution, with its parameters given and a finite variance"
        raise checks.refuse(name, distribution, allowed)
    return variance


def _support(distribution: Any, quantiles: Array) -> Array:
    """The values that a discrete distribution lists, or else those among its quantiles."""
    family = getattr(distribution, "dist", distribution)
    listed = getattr(family, "xk", None)
    if listed is None:
        return np.unique(quantiles)
    shift = distribution.support()[0] - listed[0]
    return listed + shift
