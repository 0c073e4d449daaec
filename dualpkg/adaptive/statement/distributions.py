"""The distributions that a line may name. Each gives a sampler, a likelihood and a quadrature rule.

Every draw is a function of a standard normal *score*: `at(score)` is the value at the same quantile. So one
array of random numbers drives any model, and two policies can be compared on common noise.
"""

import functools
import math
from dataclasses import dataclass, fields
from typing import Any, ClassVar

import numpy as np
from scipy import special, stats

from ..._support.arrays import Array

# A continuous value is taken as read to this relative precision. Its likelihood is then a probability,
# and can be held against that of a model under which the same value is an atom.
PRECISION = 1e-6
AGREEMENT = 1e-3  # a value with no noise may differ from what is seen by about this share, as rounding would
TINY = 1e-12  # the size of a value of 0, in those two
SUM_TOLERANCE = 1e-4  # published probabilities are rounded
WIDEST_SCORE = 4.5  # a rule leaves out the 7e-6 of probability beyond it
MOST_GAUSS_POINTS = 9  # more points than this are evenly spaced, which suits a kinked integrand


def score_rule(count: int) -> tuple[Array, Array]:
    """Scores and weights for the expectation over a standard normal."""
    if count <= MOST_GAUSS_POINTS:
        scores, weights = special.roots_hermitenorm(count)
    else:
        scores = np.linspace(-WIDEST_SCORE, WIDEST_SCORE, count)
        weights = np.exp(-(scores**2) / 2)
    return scores, weights / weights.sum()


def half_width(value: Array) -> Array:
    """Of the interval that a reading stands for."""
    return PRECISION * (abs(value) + TINY)


def log_agreement(seen: Array, certain: Array) -> Array:
    """The log-likelihood of a value that has no noise."""
    return -0.5 * ((seen - certain) / (AGREEMENT * (abs(seen) + TINY))) ** 2


def _on_new_axis(values: Array, ndim: int) -> Array:
    return values.reshape(-1, *(1,) * ndim)


@dataclass(frozen=True)
class Distribution:
    """Its arguments are arrays that broadcast together. Where they are not allowed, its values are NaN."""

    requirement: ClassVar[str]
    is_continuous: ClassVar[bool] = True

    @classmethod
    def signature(cls) -> tuple[str, ...]:
        return tuple(each.name for each in fields(cls))

    def allowed(self) -> Array:
        raise NotImplementedError

    def _at(self, score: Array) -> Array:
        raise NotImplementedError

    def _log_density(self, value: Array) -> Array:
        raise NotImplementedError

    def at(self, score: Any) -> Array:
        return self._where_allowed(self._at(score))

    def log_probability(self, value: Array) -> Array:
        log_width = np.log(2 * half_width(value)) if self.is_continuous else 0.0
        return self._where_allowed(self._log_density(value) + log_width)

    def points(self, count: int, ndim: int) -> tuple[Array, Array]:
        """About `count` values and their probabilities, along a new axis before `ndim` others."""
        scores, weights = score_rule(count)
        return self.at(_on_new_axis(scores, ndim)), _on_new_axis(weights, ndim)

    def _where_allowed(self, values: Array) -> Array:
        allowed = self.allowed()
        return values if np.all(allowed) else np.where(allowed, values, np.nan)


@dataclass(frozen=True)
class Normal(Distribution):
    mean: Array
    sd: Array
    requirement = "an sd of 0 or more"

    def allowed(self) -> Array:
        return self.sd >= 0

    def _at(self, score: Array) -> Array:
        return self.mean + self.sd * score

    def _log_density(self, value: Array) -> Array:
        return -0.5 * ((value - self.mean) / self.sd) ** 2 - np.log(self.sd * math.sqrt(2 * math.pi))

    def _is_certain(self) -> Array:
        return self.sd == 0

    def log_probability(self, value: Array) -> Array:
        smooth = super().log_probability(value)
        is_certain = self._is_certain()
        if not np.any(is_certain):
            return smooth
        return np.where(is_certain, log_agreement(value, self.at(0.0)), smooth)


@dataclass(frozen=True)
class Lognormal(Normal):
    """The mean and the sd are those of the log. A mean of log(0) gives 0, as an extinct stock needs."""

    def _at(self, score: Array) -> Array:
        return np.exp(super()._at(score))

    def _log_density(self, value: Array) -> Array:
        log_value = np.log(value)
        return np.where(value > 0, super()._log_density(log_value) - log_value, -np.inf)

    def _is_certain(self) -> Array:
        return (self.sd == 0) | (self.mean == -np.inf)


@dataclass(frozen=True)
class Uniform(Distribution):
    low: Array
    high: Array
    requirement = "low <= high"

    def allowed(self) -> Array:
        return self.low <= self.high

    def _at(self, score: Array) -> Array:
        return self.low + (self.high - self.low) * special.ndtr(score)

    def _log_density(self, value: Array) -> Array:
        margin = half_width(value)
        is_inside = (self.low - margin <= value) & (value <= self.high + margin)
        return np.where(is_inside, -np.log(self.high - self.low + 2 * margin), -np.inf)


@dataclass(frozen=True)
class Gamma(Distribution):
    shape: Array
    rate: Array
    requirement = "a shape and a rate above 0"

    def allowed(self) -> Array:
        return (self.shape > 0) & (self.rate > 0)

    def _at(self, score: Array) -> Array:
        return special.gammainccinv(self.shape, special.ndtr(-score)) / self.rate

    def _log_density(self, value: Array) -> Array:
        return stats.gamma.logpdf(value, self.shape, scale=1 / self.rate)


@dataclass(frozen=True)
class Exponential(Distribution):
    rate: Array
    requirement = "a rate above 0"

    def allowed(self) -> Array:
        return self.rate > 0

    def _at(self, score: Array) -> Array:
        return -special.log_ndtr(-score) / self.rate

    def _log_density(self, value: Array) -> Array:
        return np.where(value >= 0, np.log(self.rate) - self.rate * value, -np.inf)


@dataclass(frozen=True)
class Beta(Distribution):
    a: Array
    b: Array
    requirement = "a and b above 0"

    def allowed(self) -> Array:
        return (self.a > 0) & (self.b > 0)

    def _at(self, score: Array) -> Array:
        return special.betaincinv(self.a, self.b, special.ndtr(score))

    def _log_density(self, value: Array) -> Array:
        return stats.beta.logpdf(value, self.a, self.b)


@dataclass(frozen=True)
class Count(Distribution):
    """A distribution on 0, 1, 2 and so on."""

    is_continuous = False
    enumerated: ClassVar[int] = 40  # so many values are listed one by one, however few points are asked for

    def _scipy(self) -> tuple[Any, tuple[Array, ...]]:
        raise NotImplementedError

    def _at(self, score: Array) -> Array:
        family, arguments = self._scipy()
        return family.ppf(np.clip(special.ndtr(score), TINY, 1 - TINY), *arguments)

    def _log_density(self, value: Array) -> Array:
        family, arguments = self._scipy()
        whole = np.round(value)
        is_whole = abs(value - whole) <= half_width(value)
        return np.where(is_whole, family.logpmf(whole, *arguments), -np.inf)

    def points(self, count: int, ndim: int) -> tuple[Array, Array]:
        least = self.at(-WIDEST_SCORE)
        widest = np.max(np.nan_to_num(self.at(WIDEST_SCORE) - least))
        if widest >= max(count, self.enumerated):
            return super().points(count, ndim)
        values = least + _on_new_axis(np.arange(widest + 1), ndim)
        probabilities = np.nan_to_num(np.exp(self._log_density(values)), nan=1.0)
        probabilities /= probabilities.sum(axis=0)
        return np.where(probabilities > 0, values, least), probabilities


@dataclass(frozen=True)
class Poisson(Count):
    mean: Array
    requirement = "a mean of 0 or more"

    def allowed(self) -> Array:
        return self.mean >= 0

    def _scipy(self) -> tuple[Any, tuple[Array, ...]]:
        return stats.poisson, (self.mean,)


@dataclass(frozen=True)
class Binomial(Count):
    """A number of trials that is not whole is rounded."""

    n: Array
    p: Array
    requirement = "n of 0 or more, and p from 0 to 1"

    def allowed(self) -> Array:
        return (self.n >= 0) & (self.p >= 0) & (self.p <= 1)

    def _scipy(self) -> tuple[Any, tuple[Array, ...]]:
        return stats.binom, (np.round(self.n), self.p)


@dataclass(frozen=True)
class NegativeBinomial(Count):
    """Its variance is mean + mean^2 / dispersion, as ecologists write it."""

    mean: Array
    dispersion: Array
    requirement = "a mean of 0 or more, and a dispersion above 0"

    def allowed(self) -> Array:
        return (self.mean >= 0) & (self.dispersion > 0)

    def _scipy(self) -> tuple[Any, tuple[Array, ...]]:
        return stats.nbinom, (self.dispersion, self.dispersion / (self.dispersion + self.mean))


@dataclass(frozen=True)
class Choice(Distribution):
    """Both lists run along the last axis."""

    values: Array
    probabilities: Array
    requirement = "probabilities of 0 or more that sum to 1"
    is_continuous = False

    def allowed(self) -> Array:
        sums_to_one = abs(self.probabilities.sum(axis=-1) - 1) <= SUM_TOLERANCE
        return sums_to_one & (self.probabilities >= -TINY).all(axis=-1)

    @functools.cached_property
    def _shares(self) -> Array:
        return self.probabilities.clip(0) / self.probabilities.sum(axis=-1, keepdims=True)

    def _at(self, score: Array) -> Array:
        below = np.cumsum(self._shares, axis=-1)[..., :-1]
        index = (below <= np.asarray(special.ndtr(score))[..., None]).sum(axis=-1)
        if self.values.ndim == 1:
            return self.values[index]
        return np.where(index[..., None] == np.arange(self.values.shape[-1]), self.values, 0).sum(axis=-1)

    def _log_density(self, value: Array) -> Array:
        agreements = log_agreement(np.asarray(value)[..., None], self.values)
        return special.logsumexp(agreements + np.log(self._shares), axis=-1)

    def points(self, count: int, ndim: int) -> tuple[Array, Array]:
        def listed_first(array: Array) -> Array:
            return np.moveaxis(array.reshape((1,) * (ndim + 1 - array.ndim) + array.shape), -1, 0)

        return self._where_allowed(listed_first(self.values)), listed_first(np.nan_to_num(self._shares))


@dataclass(frozen=True)
class Empirical(Distribution):
    """The distribution of a sample, in increasing order. It serves as a prior alone."""

    ordered: Array

    def allowed(self) -> Array:
        return np.array(True)

    def _at(self, score: Array) -> Array:
        size = len(self.ordered)
        return np.interp(special.ndtr(score) * size - 0.5, np.arange(size), self.ordered)


@dataclass(frozen=True)
class Bernoulli(Distribution):
    p: Array
    requirement = "p from 0 to 1"
    is_continuous = False

    def allowed(self) -> Array:
        return (self.p >= 0) & (self.p <= 1)

    def _at(self, score: Array) -> Array:
        return np.where(special.ndtr(-score) < self.p, 1.0, 0.0)

    def _log_density(self, value: Array) -> Array:
        return np.log(np.where(value == 1, self.p, np.where(value == 0, 1 - self.p, 0.0)))

    def points(self, count: int, ndim: int) -> tuple[Array, Array]:
        values = _on_new_axis(np.arange(2.0), ndim)
        return self._where_allowed(values), np.nan_to_num(np.where(values == 1, self.p, 1 - self.p)).clip(
            0, 1
        )


NAMED: dict[str, type[Distribution]] = {
    "normal": Normal,
    "lognormal": Lognormal,
    "uniform": Uniform,
    "gamma": Gamma,
    "exponential": Exponential,
    "beta": Beta,
    "poisson": Poisson,
    "binomial": Binomial,
    "bernoulli": Bernoulli,
    "negative_binomial": NegativeBinomial,
    "choice": Choice,
}
SIGNATURES = {name: family.signature() for name, family in NAMED.items()}
