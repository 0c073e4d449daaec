"""A small simulation of a table policy, and of some constant controls, on the problem's own formulas.

The tables serve as a control variate. Each step's next value is replaced by its expectation, so a run adds up
the residuals of Bellman's equation along its path. That is unbiased however wrong the tables are. If they are
right there is next to no variance, and no lucky run can make a constant control look better than they are.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .. import equations
from .._support.arrays import Array
from ..problem import Problem
from ..system import Formulas
from . import lookup
from .belief_grids import FEW_GAINS
from .lookup import Group

SEED = 2**61 - 3  # its own, so that nothing is checked on the noise that it will meet
RUNS = 16  # of each constant control, on a few axes
AXIS_RUNS = 128  # many axes average out their own noise, and get fewer runs
LEAST_RUNS = 6
POLICY_SHARE = 4  # the table policy has so many times more
NOISE_SCORES = np.linspace(-5.4, 5.4, 10)  # shifted at random, which makes the rule unbiased even at a jump
VALUES_AT_ONCE = 2**17  # that are read from the tables


class Steps(NamedTuple):
    """A row for each step of each run, and a column for each axis where they differ."""

    k: Array
    x: Array
    u: Array
    S: Array
    I: Array
    base: Array
    lever: Array
    noise: Array
    gain: Array
    next_x: Array


class Rollouts:
    """Unless it `learns`, the belief stays put and the gain is drawn anew for each step."""

    def __init__(self, problem: Problem, groups: list[Group], constants: Array, learns: bool) -> None:
        assert isinstance(problem.system, Formulas)
        self.problem = problem
        self.system = problem.system
        self.groups = groups
        self.learns = learns
        self.random = np.random.default_rng(SEED)
        self.deviation = equations.move_deviation(problem.dt, problem.sigma)
        self.runs_each = min(max(AXIS_RUNS // problem.N, LEAST_RUNS), RUNS)
        self.own_runs = POLICY_SHARE * self.runs_each
        self.constants = np.repeat(constants, self.runs_each)
        self.runs = self.own_runs + len(self.constants)

    def costs(self) -> list[Array]:
        """Each run's, for the policy and then for each constant. It is NaN if a formula was undefined."""
        problem = self.problem
        values_a_step = self.runs * problem.N * FEW_GAINS * len(NOISE_SCORES) ** self.groups[0].tables.axes
        totals = np.zeros(self.runs)
        steps = self._steps()
        with np.errstate(all="ignore"):  # a constant control may run away
            while some := list(itertools.islice(steps, math.ceil(VALUES_AT_ONCE / values_a_step))):
                together = Steps(*map(np.concatenate, zip(*some, strict=True)))
                totals += (self._cost(together) - self._noise(together)).reshape(-1, self.runs).sum(axis=0)
                last = some[-1]
            at_the_end = self.system.unchecked("terminal", last.next_x, 0.0, problem.T)
            totals += self.system.discount**problem.T * at_the_end.sum(axis=1)
        return np.split(totals, range(self.own_runs, self.runs, self.runs_each))

    def _steps(self) -> Iterator[Steps]:
        problem, own = self.problem, slice(self.own_runs)
        x = np.tile(problem.x0, (self.runs, 1))
        S = I = np.zeros(self.runs)
        for k in range(problem.K):
            if k == 0 or not self.learns:
                gain = problem.prior.draw(self.random.random(self.runs))
            u = np.empty_like(x)
            u[own] = lookup.controls(self.groups, k, x[own], S[own], I[own]).clip(problem.low, problem.high)
            u[own.stop :] = self.constants[:, None]
            base, lever = (self.system.unchecked(part, x, u, k * problem.dt) for part in ("base", "lever"))
            noise = self.deviation * self.random.standard_normal(x.shape)
            next_x = x + equations.mean_move(gain[:, None], lever, problem.dt, base) + noise
            lever = np.where(np.isnan(lever), 0.0, lever)  # the state is lost, but the belief stays a number
            yield Steps(np.full(self.runs, k), x, u, S, I, base, lever, noise, gain, next_x)
            x, (S, I) = next_x, self._belief(S, I, gain, lever, noise)

    def _belief(self, S: Array, I: Array, gain: Array, lever: Array, noise: Array) -> tuple[Array, Array]:
        """After a step. The axes run along the last index of the `lever` and the `noise`."""
        problem = self.problem
        seen = equations.evidence(self.learns * lever, noise, problem.dt, np.zeros(1), problem.sigma)
        return S + gain * seen.information + seen.score, I + seen.information

    def _cost(self, steps: Steps) -> Array:
        t = steps.k * self.problem.dt
        rates = self.system.unchecked("cost", steps.x, steps.u, t[:, None])
        costs = self.system.discount**t * self.problem.dt * rates.sum(axis=1)
        return np.where(np.isnan(steps.next_x).any(axis=1), np.nan, costs)

    def _noise(self, steps: Steps) -> Array:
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

    def _next_values(self, steps: Steps, group: Group, gains: Array, noise: Array) -> Array:
        """Each table's, under other gains and another noise on its own axes."""
        x, base, lever, drawn = (
            group.by_table(each)[:, None, None] for each in (steps.x, steps.base, steps.lever, steps.noise)
        )
        moves = equations.mean_move(gains[..., None, None, None], lever, self.problem.dt, base) + noise
        S, I = self._belief(
            steps.S[:, None], steps.I[:, None], gains, steps.lever[:, None], steps.noise[:, None]
        )
        S, _ = self._belief(S[..., None, None], np.zeros(1), np.zeros(1), lever, noise - drawn)
        states = list(np.moveaxis(x + moves, -1, 0))
        return group.tables.value(steps.k[:, None, None, None] + 1, states, S, I[..., None, None])

    def _gains(self, steps: Steps) -> tuple[Array, Array]:
        """A few gains for each row, and their probabilities: the posterior, or a stratified sample of it."""
        prior = self.problem.prior
        if len(prior.values) <= FEW_GAINS:
            return prior.rule(steps.S, steps.I)
        quantiles = (np.arange(FEW_GAINS) + self.random.random((len(steps.S), 1))) / FEW_GAINS
        gains = prior.draw(quantiles, steps.S[:, None], steps.I[:, None])
        return gains, np.full(gains.shape, 1 / FEW_GAINS)

    def _noise_rule(self, rows: int, axes: int) -> tuple[Array, Array]:
        """The trapezoidal rule for standard normal variables: points (rows, points, axes), and weights."""
        spacing = NOISE_SCORES[1] - NOISE_SCORES[0]
        shifts = spacing * (self.random.random((rows, 1, axes)) - 0.5)
        scores = np.array(list(itertools.product(NOISE_SCORES, repeat=axes))) + shifts
        return scores, (spacing * np.exp(-(scores**2) / 2) / math.sqrt(2 * math.pi)).prod(axis=-1)
