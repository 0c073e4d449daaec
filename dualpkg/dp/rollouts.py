"""Monte Carlo policy evaluation, of a table policy and some constant controls, on the problem's formulas.

The tables serve as a martingale control variate. Each step's next value is replaced by its expectation, so a
run adds up the residuals of Bellman's equation along its path. That is unbiased however wrong the tables are.
If they are right there is next to no variance, and no lucky run can make a constant control look better than
they are.

Chapter: grids.md. Reference: Henderson and Glynn (2002).
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .. import equations
from .._support.arrays import Array
from ..problem import Problem
from . import tables, tuning
from .tables import Group

SEED = 2**61 - 3  # its own, so that nothing is checked on the noise that it will meet
NOISE_SCORES = np.linspace(-5.4, 5.4, 10)  # shifted at random, which makes the rule unbiased even at a jump
VALUES_AT_ONCE = 2**17  # that are read from the tables


class Transitions(NamedTuple):
    """A row for each step of each run, and a column for each axis where they differ."""

    k: Array
    x: Array
    u: Array
    S: Array
    I: Array
    drift: Array
    regressor: Array
    noise: Array
    gain: Array
    next_x: Array


class Rollouts:
    """Unless it `learns`, the belief stays put and the gain is drawn anew for each step."""

    def __init__(self, problem: Problem, groups: list[Group], constants: Array, learns: bool) -> None:
        self.problem = problem
        self.system = problem.system.as_formulas()
        self.groups = groups
        self.learns = learns
        self.random = np.random.default_rng(SEED)
        self.deviation = equations.move_deviation(problem.dt, problem.sigma)
        self.runs_each = min(max(tuning.AXIS_RUNS // problem.N, tuning.LEAST_RUNS), tuning.RUNS)
        self.own_runs = tuning.POLICY_RUNS * self.runs_each
        self.constants = np.repeat(constants, self.runs_each)
        self.runs = self.own_runs + len(self.constants)

    def costs(self) -> list[Array]:
        """Each run's, for the policy and then for each constant. It is NaN if a formula was undefined."""
        problem = self.problem
        values_a_step = (
            self.runs * problem.N * tuning.FEW_GAINS * len(NOISE_SCORES) ** self.groups[0].tables.axes
        )
        totals = np.zeros(self.runs)
        steps = self._steps()
        with np.errstate(all="ignore"):  # a constant control may run away
            while some := list(itertools.islice(steps, math.ceil(VALUES_AT_ONCE / values_a_step))):
                together = Transitions(*map(np.concatenate, zip(*some, strict=True)))
                totals += (self._cost(together) - self._noise(together)).reshape(-1, self.runs).sum(axis=0)
                last = some[-1]
            at_the_end = self.system.unchecked("terminal", last.next_x, 0.0, problem.T)
            totals += self.system.discount**problem.T * at_the_end.sum(axis=1)
        return np.split(totals, range(self.own_runs, self.runs, self.runs_each))

    def _steps(self) -> Iterator[Transitions]:
        problem, own = self.problem, slice(self.own_runs)
        x = np.tile(problem.x0, (self.runs, 1))
        S = I = np.zeros(self.runs)
        for k in range(problem.K):
            if k == 0 or not self.learns:
                gain = problem.prior.draw(self.random.random(self.runs))
            u = np.empty_like(x)
            u[own] = tables.controls(self.groups, k, x[own], S[own], I[own]).clip(problem.low, problem.high)
            u[own.stop :] = self.constants[:, None]
            drift, regressor = (
                self.system.unchecked(part, x, u, k * problem.dt) for part in ("drift", "regressor")
            )
            noise = self.deviation * self.random.standard_normal(x.shape)
            next_x = x + equations.mean_move(gain[:, None], regressor, problem.dt, drift) + noise
            regressor = np.where(
                np.isnan(regressor), 0.0, regressor
            )  # the state is lost, but the belief stays a number
            yield Transitions(np.full(self.runs, k), x, u, S, I, drift, regressor, noise, gain, next_x)
            x, (S, I) = next_x, self._belief(S, I, gain, regressor, noise)

    def _belief(self, S: Array, I: Array, gain: Array, regressor: Array, noise: Array) -> tuple[Array, Array]:
        """After a step. The axes run along the last index of the `regressor` and the `noise`."""
        problem = self.problem
        seen = equations.evidence(self.learns * regressor, noise, problem.dt, np.zeros(1), problem.sigma)
        return S + gain * seen.information + seen.score, I + seen.information

    def _cost(self, steps: Transitions) -> Array:
        t = steps.k * self.problem.dt
        rates = self.system.unchecked("cost", steps.x, steps.u, t[:, None])
        costs = self.system.discount**t * self.problem.dt * rates.sum(axis=1)
        return np.where(np.isnan(steps.next_x).any(axis=1), np.nan, costs)

    def _noise(self, steps: Transitions) -> Array:
        """The next value less its expectation, which has mean zero."""
        gains, probabilities = self._gains(steps)
        total = np.zeros(len(gains))
        for group in self.groups:
            scores, weights = self._noise_rule(len(gains), group.tables.axes)
            # Indices: row, gain, value of the noise, table, and axis of that table.
            noise = group.by_table(steps.noise)[:, None, None]
            found = self._next_values(steps, group, steps.gain[:, None], noise)
            possible = self._next_values(steps, group, gains, self.deviation * scores[:, None, :, None])
            total += np.einsum("rgnt,rg,rn->r", found - possible, probabilities, weights)
        return total

    def _next_values(self, steps: Transitions, group: Group, gains: Array, noise: Array) -> Array:
        """Each table's, under other gains and another noise on its own axes."""
        x, drift, regressor, drawn = (
            group.by_table(each)[:, None, None]
            for each in (steps.x, steps.drift, steps.regressor, steps.noise)
        )
        moves = equations.mean_move(gains[..., None, None, None], regressor, self.problem.dt, drift) + noise
        S, I = self._belief(
            steps.S[:, None], steps.I[:, None], gains, steps.regressor[:, None], steps.noise[:, None]
        )
        S, _ = self._belief(S[..., None, None], np.zeros(1), np.zeros(1), regressor, noise - drawn)
        states = list(np.moveaxis(x + moves, -1, 0))
        return group.tables.value(steps.k[:, None, None, None] + 1, states, S, I[..., None, None])

    def _gains(self, steps: Transitions) -> tuple[Array, Array]:
        """A few gains for each row, and their probabilities: the posterior, or a stratified sample of it."""
        prior = self.problem.prior
        if len(prior.values) <= tuning.FEW_GAINS:
            return prior.rule(steps.S, steps.I)
        quantiles = (np.arange(tuning.FEW_GAINS) + self.random.random((len(steps.S), 1))) / tuning.FEW_GAINS
        gains = prior.draw(quantiles, steps.S[:, None], steps.I[:, None])
        return gains, np.full(gains.shape, 1 / tuning.FEW_GAINS)

    def _noise_rule(self, rows: int, axes: int) -> tuple[Array, Array]:
        """The trapezoidal rule for standard normal variables: points (rows, points, axes), and weights."""
        spacing = NOISE_SCORES[1] - NOISE_SCORES[0]
        shifts = spacing * (self.random.random((rows, 1, axes)) - 0.5)
        scores = np.array(list(itertools.product(NOISE_SCORES, repeat=axes))) + shifts
        return scores, (spacing * np.exp(-(scores**2) / 2) / math.sqrt(2 * math.pi)).prod(axis=-1)
