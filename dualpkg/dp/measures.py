"""Where a score lies among those of its level of information, for a belief with two dimensions.

The grids are even in this *place*. So each measure stretches the scores at which the value changes fastest.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .._support.arrays import Array
from .._support.quadrature import TINY
from ..belief import Prior

LEAST_INFORMATION = 0.3  # in units of 1 / variance. It keeps the score's spread from vanishing at I = 0
USUAL_SCORES = 1.2  # standard deviations of the score within which the nodes are closest
UNSURE = 0.6  # and likewise for the posterior's mean over its standard deviation
EVEN_ODDS = 0.8  # and for log-odds
CERTAIN = 14.0  # log-odds beyond which doubt no longer matters
HALVINGS = 80  # of the range that holds a score


class Measure(Protocol):
    def place(self, S: Array, I: Array) -> Array:
        """It rises with S."""

    def score(self, place: Array, I: Array) -> Array:
        """The S that has that place."""


@dataclass(frozen=True)
class ByDeviation:
    """The score against about its own mean and standard deviation, which follows the prior's range."""

    prior: Prior

    def place(self, S: Array, I: Array) -> Array:
        centre, unit = self._centre_and_unit(I)
        return np.arcsinh((S - centre) / unit)

    def score(self, place: Array, I: Array) -> Array:
        centre, unit = self._centre_and_unit(I)
        return centre + unit * np.sinh(place)

    def _centre_and_unit(self, I: Array) -> tuple[Array | float, Array]:
        padded = I + LEAST_INFORMATION / self.prior.tail_variance
        return self.prior.mean * I, USUAL_SCORES * np.sqrt(padded * (1 + self.prior.variance * padded))


class BySign(ByDeviation):
    """The posterior's mean over its standard deviation, as a normal prior would have them.

    A gain near 0 leaves the state uncontrolled. So the value has a ridge there, as narrow as the posterior.
    """

    def _centre_and_unit(self, I: Array) -> tuple[Array | float, Array]:
        at_first = 1 / self.prior.tail_variance
        return -self.prior.mean * at_first, UNSURE * np.sqrt(I + at_first)


@dataclass(frozen=True)
class ByOdds:
    """For a few gains: a sum of the log-odds on lying above each gap, which level off at certainty."""

    prior: Prior

    def place(self, S: Array, I: Array) -> Array:
        chances = np.moveaxis(self.prior.posterior(S, I), -1, 0) + TINY
        below, above = chances[:-1].cumsum(axis=0), chances[:0:-1].cumsum(axis=0)[::-1]
        log_odds = np.log(above) - np.log(below)
        return np.arcsinh(CERTAIN * np.tanh(log_odds / CERTAIN) / EVEN_ODDS).sum(axis=0)

    def score(self, place: Array, I: Array) -> Array:
        gains = self.prior.values
        margin = (3 * CERTAIN + np.ptp(np.log(self.prior.probabilities))) / np.diff(gains).min()
        low, high = gains[0] * I - margin, gains[-1] * I + margin
        for _ in range(HALVINGS):
            middle = (low + high) / 2
            is_below = self.place(middle, I) < place
            low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
        return low
