"""A few weighted points that stand for a distribution."""

import math
from typing import Any, NamedTuple, Protocol

import numpy as np

from . import checks
from .arrays import Array

ATOMS = 129  # points that stand for a continuous distribution
FARTHEST_SCORE = 5.5  # they are its quantiles at normal scores out to this, beyond which lies 4e-8
MISSING_MASS = 1e-6  # a discrete distribution keeps its own values if they leave out less than this

TILTING_CELLS = 2000  # that each round adds to a posterior's histogram
TILTING_ROUNDS = 3
NEGLIGIBLE_LOG = 40  # a cell with a log-mass this far below the largest holds nothing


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


def is_continuous(thing: Any) -> bool:
    has_atoms = hasattr(thing, "pmf") and thing.pmf(thing.median()) > 0
    return hasattr(thing, "logpdf") and not has_atoms


def named(name: str, *positional: float, **by_name: float) -> Distribution:
    """One of scipy.stats's distributions. Raises LookupError for a bad name, TypeError for bad arguments."""
    from scipy import stats

    family = getattr(stats, name, None)
    if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
        raise LookupError(name)
    return family.freeze(*positional, **by_name)


def tilted(distribution: Any, S: float, I: float) -> Distribution:
    """A continuous distribution times exp(g S - g^2 I / 2), as a fine histogram. I must be above 0.

    However narrow that is, the cells are narrower: each round adds more of them where the mass lies.
    """
    scores = np.linspace(-FARTHEST_SCORE, FARTHEST_SCORE, TILTING_CELLS)
    of_prior = _quantiles(distribution, scores)
    of_likelihood = S / I + 2 * scores / math.sqrt(I)
    edges = np.concatenate([of_prior, np.clip(of_likelihood, *distribution.support())])
    for _ in range(TILTING_ROUNDS):
        edges = np.union1d(edges, np.linspace(edges.min(), edges.max(), TILTING_CELLS))
        middles = (edges[1:] + edges[:-1]) / 2
        with np.errstate(all="ignore"):
            log_priors = distribution.logpdf(middles) + np.log(np.diff(edges))
            log_masses = log_priors + middles * (S - middles * I / 2)
        edges, log_masses = _trimmed(edges, log_masses)
    return _histogram(edges, np.exp(log_masses - log_masses.max()))


def _trimmed(edges: Array, log_masses: Array) -> tuple[Array, Array]:
    """The cells that hold anything, and one more on each side."""
    log_masses = np.where(np.isfinite(log_masses), log_masses, -np.inf)
    holding = np.flatnonzero(log_masses >= log_masses.max() - NEGLIGIBLE_LOG)
    start, stop = max(holding[0] - 1, 0), holding[-1] + 2
    return edges[start : stop + 1], log_masses[start:stop]


def _histogram(edges: Array, masses: Array) -> Distribution:
    from scipy import stats

    middle = edges[masses.argmax()]  # SciPy finds the variance from raw moments, which cancel far from 0
    offsets, places = np.unique(edges - middle, return_index=True)  # rounding may join two edges
    joined = np.add.reduceat(masses, places[:-1])
    return stats.rv_histogram((joined, offsets), density=False)(loc=middle)


def discretise(name: str, distribution: Any) -> Rule:
    """A discrete `Distribution`'s own values, or else its quantiles at evenly spaced normal scores."""
    variance = _variance(name, distribution)
    scores = np.linspace(-FARTHEST_SCORE, FARTHEST_SCORE, ATOMS)
    points = _quantiles(distribution, scores)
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


def _quantiles(distribution: Any, normal_scores: Array) -> Array:
    from scipy.special import ndtr

    quantile = getattr(distribution, "ppf", None) or distribution.icdf
    return np.asarray(quantile(ndtr(normal_scores)), dtype=float)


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
