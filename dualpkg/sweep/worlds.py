"""The two worlds that stand for a belief in the general surrogate."""

from typing import NamedTuple

import numpy as np

from .._support.arrays import Array
from .._support.jit import formula
from .._support.lanes import Number
from ..belief import Prior

LEAST_CHANCE = 1e-6  # no world is less likely than this
LEAST_VARIANCE = 1e-150  # its square is still above zero


class Worlds(NamedTuple):
    """A row of `summarise`: the smaller and the larger gain, their probabilities, and their gap.

    Outside a kernel, each is an array over the runs.
    """

    g_1: Number
    g_2: Number
    p_1: Number
    p_2: Number
    gap: Number

    @classmethod
    def columns(cls, beliefs: Array) -> "Worlds":
        """Each with shape (runs, 1)."""
        return cls(*beliefs.T[..., None])

    @property
    def mean(self) -> Array:
        return self.p_1 * self.g_1 + self.p_2 * self.g_2

    @property
    def variance(self) -> Array:
        return self.p_1 * self.p_2 * (self.g_2 - self.g_1) ** 2


def summarise(prior: Prior, S: Array, I: Array) -> Array:
    """Each run's `Worlds`, which share the first three moments of its posterior."""
    gains, chances = prior.worlds(S, I, most=2)
    g_1, g_2 = gains[:, 0], gains[:, -1]  # a known gain serves for both
    p_2 = np.clip(chances[:, -1], LEAST_CHANCE, 1 - LEAST_CHANCE)
    gap = g_2 - g_1
    if len(prior.values) > 2:
        _, variance, third, fourth = prior.moments(S, I, order=4)
        gap = (1 - _blur(variance, third, fourth)) * gap
    return np.column_stack(Worlds(g_1=g_1, g_2=g_2, p_1=1 - p_2, p_2=p_2, gap=gap))


@formula
def worlds_in(row: Array) -> Worlds:
    return Worlds(row[0], row[1], row[2], row[3], row[4])


def _blur(variance: Array, third: Array, fourth: Array) -> Array:
    """From central moments: a measure that is 0 only for two points, and 1 for a normal."""
    variance = np.maximum(variance, LEAST_VARIANCE)
    kurtosis = fourth / variance / variance
    squared_skewness = (third / variance) ** 2 / variance
    return np.clip((kurtosis - squared_skewness - 1) / 2, 0, 1)
