"""Backward induction for each of a few known gains g, on uneven grids, and its simulated paths.

    V_k(x) = min over u of  cost(x, u) + C_k(x + mean move)
    C_k(y) = E V_k+1(y + noise),   the *continuation*

Chapter: grids.md.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from .. import equations
from .._support.arrays import Array
from ..problem import Problem
from ..system import Formulas
from . import tuning
from .interpolation import interpolate, locate

SEED = 2**61 - 2  # its own, so that nothing is sized on the noise that it will meet
NOISE_SCORES = np.linspace(-4.5, 4.5, 181)  # so close together that they smooth out a jump
NOISE_WEIGHTS = softmax(-(NOISE_SCORES**2) / 2)
FORBIDDEN = 1e200  # the cost of a control where the formulas are undefined. It can be added up safely
TIE = 1e-12  # a control that costs no more than this fraction above the best is as good


class Rules(NamedTuple):
    """What to do if each of some `gains` is known. Tables have shape (steps, gains, states)."""

    gains: Array
    states: Array
    controls: Array
    curvatures: Array  # of the cost in the control
    values: Array  # the least cost from a step's start, discounted to then
    continuations: Array  # the part of that which is still to come, by where the step lands but for its noise

    def control(self, k: int, gains: Array, x: Array) -> Array:
        """For any gains and states that broadcast, by straight lines between the nodes."""
        weights = [np.interp(gains, self.gains, unit) for unit in np.eye(len(self.gains))]
        parts = [
            weight * np.interp(x, self.states, row)
            for weight, row in zip(weights, self.controls[k], strict=True)
        ]
        return np.sum(parts, axis=0)


class PilotPaths(NamedTuple):
    """Each has shape (steps, gains, paths), and the states have one step more."""

    x: Array
    u: Array
    regressors: Array
    curvatures: Array


def solve(
    problem: Problem, system: Formulas, gains: Array, states: Array, controls: Array, nudge: float
) -> Rules:
    """By backward induction. A curvature is measured over `nudge`."""
    noise = equations.move_deviation(problem.dt, problem.sigma) * NOISE_SCORES
    after_noise = np.tile(locate(states, states[:, None] + noise), (len(gains), 1, 1))
    best, curvatures, values, continuations = np.empty((4, problem.K, len(gains), len(states)))
    later = np.tile(system.unchecked("terminal", states, 0.0, problem.T), (len(gains), 1))

    # Indices: gain, control, state.
    for k in reversed(range(problem.K)):
        if k == problem.K - 1 or not system.is_timeless:
            moved, costs = _step(problem, system, gains[:, None, None], states, controls[:, None], k)
            costs = np.where(np.isnan(moved + costs), FORBIDDEN, costs)
            after_move = locate(states, np.nan_to_num(moved))
        continuations[k] = (
            system.discount**problem.dt * interpolate(states, later, after_noise) @ NOISE_WEIGHTS
        )
        for j, totals in enumerate(costs + interpolate(states, continuations[k], after_move)):
            values[k, j] = least = totals.min(axis=0)
            is_as_good = totals <= least + TIE * abs(least)
            best[k, j] = controls[np.where(is_as_good, abs(controls[:, None]), np.inf).argmin(axis=0)]
            curvatures[k, j] = _curvatures(controls, totals - least, best[k, j], nudge)
        later = values[k]
    return Rules(gains, states, best, curvatures, values, continuations)


def follow(problem: Problem, system: Formulas, rules: Rules) -> PilotPaths:
    """Each gain's paths under its own rule. A path stops at the end of the states that are defined."""
    shape = len(rules.gains), tuning.PATHS
    shocks = np.random.default_rng(SEED).standard_normal((problem.K, tuning.PATHS))
    noise = equations.move_deviation(problem.dt, problem.sigma) * shocks
    paths = PilotPaths(np.empty((problem.K + 1, *shape)), *np.empty((3, problem.K, *shape)))
    paths.x[0] = np.quantile(problem.x0, np.linspace(0, 1, tuning.PATHS), method="nearest")
    for k in range(problem.K):
        x, u = paths.x[k], paths.u[k]
        u[:] = rules.control(k, rules.gains[:, None], x)
        for j in range(len(rules.gains)):
            paths.curvatures[k, j] = np.interp(x[j], rules.states, rules.curvatures[k, j])
        moved, _ = _step(problem, system, rules.gains[:, None], x, u, k)
        paths.regressors[k] = np.nan_to_num(system.unchecked("regressor", x, u, k * problem.dt))
        paths.x[k + 1] = np.clip(np.where(np.isnan(moved), x, moved) + noise[k], *rules.states[[0, -1]])
    return paths


def is_defined(problem: Problem, system: Formulas, states: Array, controls: Array) -> Array:
    """Whether every formula is a number at every step, with shape (controls, states)."""
    total = system.unchecked("terminal", states, 0.0, problem.T)
    for t in times(problem, system):
        total = total + sum(
            system.unchecked(part, states, controls[:, None], t) for part in system.STEP_PARTS
        )
    return ~np.isnan(total)


def require_defined(problem: Problem, system: Formulas, states: Array, controls: Array) -> None:
    """The same, with an error if one is not."""
    for t in times(problem, system):
        for part in system.STEP_PARTS:
            system.checked(part, states, controls[:, None], t)
    system.checked("terminal", states, 0.0, problem.T)


def times(problem: Problem, system: Formulas) -> Array:
    """Those at which the formulas may differ."""
    return problem.dt * np.arange(1 if system.is_timeless else problem.K)


def _step(problem: Problem, system: Formulas, g: Array, x: Array, u: Array, k: int) -> tuple[Array, Array]:
    """Where a step leads but for the noise, and its cost."""
    drift, regressor, cost = (system.unchecked(part, x, u, k * problem.dt) for part in system.STEP_PARTS)
    return x + equations.mean_move(g, regressor, problem.dt, drift), problem.dt * cost


def defined(problem: Problem, system: Formulas, states: Array, controls: Array) -> Array:
    """The unbroken run of states, around the starts, at which some control is defined."""
    starts = np.unique(problem.x0)
    lost = starts[~is_defined(problem, system, starts, controls).any(axis=0)]
    require_defined(problem, system, lost, controls[[abs(controls).argmin()]])

    holes = states[~is_defined(problem, system, states, controls).any(axis=0)]
    low = holes[holes < starts[0]].max(initial=-np.inf)
    high = holes[holes > starts[-1]].min(initial=np.inf)
    return np.union1d(np.setdiff1d(states[(low < states) & (states < high)], holes), starts[[0, -1]])


def _curvatures(controls: Array, regrets: Array, best: Array, nudge: float) -> Array:
    """From the regrets (controls, states) on each side of the best control that the bounds leave."""
    below = np.searchsorted(controls, best - nudge) - 1
    above = np.searchsorted(controls, best + nudge)
    sides = np.clip(np.stack([below, above]), 0, len(controls) - 1)
    regrets = np.take_along_axis(regrets, sides, axis=0)
    is_allowed = regrets < FORBIDDEN / 2
    squares = (is_allowed * (controls[sides] - best) ** 2).sum(axis=0)
    return 2 * (is_allowed * regrets).sum(axis=0) / np.where(squares > 0, squares, np.inf)
