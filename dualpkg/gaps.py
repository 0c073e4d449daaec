"""Learning when an axis is not seen at every step.

Since it was last seen, an axis has come to centre + slope * g, give or take a normal noise. That is linear
in the gain, so the next sight of it adds to the score S and the information I just as a single step does.

This is exact if the dynamics are linear in x and their lever does not depend on it. Otherwise each unseen
step takes them as the straight line through one standard deviation on each side of the expected state.
"""

from typing import NamedTuple

import numpy as np

from . import equations
from ._support.arrays import Array
from .problem import Problem

SIDES = np.array([[-1.0], [1.0]])


class Forecast(NamedTuple):
    """Each has a value for each axis. The `centre` of an axis that has never been seen is NaN."""

    centre: Array
    slope: Array
    variance: Array

    @classmethod
    def at(cls, x: Array) -> "Forecast":
        return cls(x, np.zeros_like(x), np.zeros_like(x))

    def expected(self, gain: float | Array) -> Array:
        return self.centre + self.slope * gain

    def stepped(self, problem: Problem, u: Array, t: float, S: float, I: float) -> "Forecast":
        """A step later, after the controls u were chosen at time t, under the belief (S, I)."""
        gain, doubt = problem.prior.moments(S, I)
        spread = np.sqrt(self.variance + doubt * self.slope**2)
        probes = self.expected(gain) + SIDES * spread

        is_known = ~np.isnan(self.centre)
        base, lever = np.zeros((2, *probes.shape))
        base[:, is_known], lever[:, is_known] = problem.system.rate(probes[:, is_known], u[is_known], t)
        below, above = probes + equations.mean_move(gain, lever, problem.dt, base)
        is_unsure = is_known & (spread > 0)
        carried = np.divide(above - below, 2 * spread, where=is_unsure, out=np.zeros_like(spread))

        # So much of any offset is carried on, and the step adds its own effect and noise.
        slope = carried * self.slope + equations.move_per_gain(lever.mean(axis=0), problem.dt)
        variance = carried**2 * self.variance + equations.move_variance(problem.dt, problem.sigma)
        return Forecast((above + below) / 2 - slope * gain, slope, variance)

    def evidence(self, x: Array) -> equations.Evidence:
        """What it adds to find the states x, which are NaN where they were not seen."""
        offset = x - self.centre
        weight = np.where(np.isnan(offset), 0.0, self.slope / self.variance)
        return equations.Evidence(score=np.nansum(weight * offset), information=(weight * self.slope).sum())

    def seeing(self, x: Array) -> "Forecast":
        """Each axis that was seen starts afresh."""
        return Forecast(*np.where(np.isnan(x), self, Forecast.at(x)))
