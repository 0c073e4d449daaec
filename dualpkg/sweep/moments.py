"""The sweep on the general surrogate: its two worlds, where it starts, and how it descends."""

import math
from typing import NamedTuple

import numpy as np

from .. import scales
from .._support.arrays import Array
from .._support.jit import formula, inlined, kernel
from ..deterministic.descent import Descent, Stop, copy, descend
from ..problem import Problem
from .base import Sweep
from .moments_bounds import project
from .moments_passes import (
    A_1,
    A_2,
    C_1,
    C_2,
    MOMENTS,
    PARTS,
    Constants,
    Model,
    Pair,
    Worlds,
    passes,
    worlds_of,
)
from .search import Runs, Searched, search

LEAST_CHANCE = 1e-6  # no world is less likely than this
LEAST_VARIANCE = 1e-150  # its square is still above zero
WIDE = 100  # a bound this many times the largest useful control stands for an infinite one
FIRST_SIZE = 0.5  # of each part of a fresh plan, in typical controls
IDLE = 0.1  # a first move smaller than this share of a typical control is no probe


class Recipe(NamedTuple):
    """Each ingredient is 1, or 0 to leave it out."""

    adapts: float  # steering changes with what is learned
    feeds_back: float  # the control answers the noise
    learns: float  # the control brings information


RECIPES = {
    "moments": Recipe(adapts=1.0, feeds_back=1.0, learns=1.0),
    "mean-variance": Recipe(adapts=0.0, feeds_back=1.0, learns=1.0),
    "open-loop": Recipe(adapts=1.0, feeds_back=0.0, learns=1.0),
    "no-learning": Recipe(adapts=0.0, feeds_back=1.0, learns=0.0),
}


class MomentSweep(Sweep[Model]):
    """The sweep on the general surrogate, or on it with some of its ingredients left out."""

    opposing = (0.0, 0.0, 0.5**0.5, -(0.5**0.5))  # all feedback, as for gains of opposite signs

    def __init__(self, problem: Problem, tolerance: float, most_passes: int, recipe: str) -> None:
        super().__init__(problem, tolerance, most_passes)
        self.adapts, self.feeds_back, self.learns = RECIPES[recipe]
        # On a long step a control's curvature comes mostly from the state that it leaves behind.
        self.unit *= max(1.0, problem.q / problem.r * (scales.typical_gain(problem) * problem.dt) ** 2)

    def model(self, refinement: int = 1) -> Model:
        """This surrogate is stated in discrete time, so it has nothing to refine."""
        problem = self.problem
        K, N = problem.K, problem.N
        wide = WIDE * max(scales.largest_control(problem), self.typical)
        low, high = np.clip([-wide, wide], problem.low, problem.high).tolist()
        arrays = self.workspace(
            states=(K + 1, N, MOMENTS),
            information=(K + 1,),
            costates=(N, MOMENTS),
            reversed=(K * PARTS * N,),
        )
        return Model(
            constants=Constants(problem.dt, problem.drift, problem.sigma, problem.q, problem.r, self.adapts),
            low=low,
            high=high,
            typical=self.typical,
            unit=self.unit,
            feeds_back=self.feeds_back,
            learns=self.learns,
            **arrays,
        )

    def passes(self, model: Model, controls: Array, gradient: Array) -> float:
        return passes(model, controls, gradient)

    def search(self, model: Model, runs: Runs, warm: bool, stop: Stop) -> Searched:
        return _search(model, runs, warm, stop)

    def belief(self, S: Array, I: Array) -> Array:
        """Each run's `Worlds`, which share the first three moments of its posterior."""
        prior = self.problem.prior
        gains, chances = prior.worlds(S, I, most=2)
        g_1, g_2 = gains[:, 0], gains[:, -1]  # a known gain serves for both
        p_2 = np.clip(chances[:, -1], LEAST_CHANCE, 1 - LEAST_CHANCE)
        gap = g_2 - g_1
        if len(prior.values) > 2:
            _, variance, third, fourth = prior.moments(S, I, order=4)
            gap = (1 - _blur(variance, third, fourth)) * gap
        return np.column_stack(Worlds(g_1=g_1, g_2=g_2, p_1=1 - p_2, p_2=p_2, gap=gap))

    def control(self, parts: Array, x: Array, belief: Array) -> Array:
        worlds = Worlds(*belief.T[..., None])
        move = parts[:, A_1] * np.sqrt(worlds.p_1) + parts[:, A_2] * np.sqrt(worlds.p_2)
        return np.clip(move, self.problem.low, self.problem.high)  # against rounding

    def distances(self, model: Model) -> Array:
        worlds = Worlds(*model.belief)
        chance_of_moment = np.array([worlds.p_1, worlds.p_2, worlds.p_1, worlds.p_2])
        return np.sqrt(model.states[:-1] ** 2 @ chance_of_moment)


def _blur(variance: Array, third: Array, fourth: Array) -> Array:
    """From central moments: a measure that is 0 only for two points, and 1 for a normal."""
    variance = np.maximum(variance, LEAST_VARIANCE)
    kurtosis = fourth / variance / variance
    squared_skewness = (third / variance) ** 2 / variance
    return np.clip((kurtosis - squared_skewness - 1) / 2, 0, 1)


@kernel
def _search(model: Model, runs: Runs, warm: bool, stop: Stop) -> Searched:
    return search(_improve, _restarts, _guess, model, runs, warm, stop)


@kernel
def _improve(model: Model, u: Array, stop: Stop) -> Descent:
    """Start the first move downhill for the mean gain, at the size planned for it.

    A probe teaches as much in either direction, and a descent cannot pass from one to the other.
    So if the gain's sign is in doubt and the bounds leave more room uphill, try that way too.
    """
    N = len(model.x0)
    worlds = worlds_of(model)
    roots = Pair(worlds.p_1**0.5, worlds.p_2**0.5)
    sign_in_doubt = worlds.g_1 * worlds.g_2 < 0
    other = model.reversed[: len(u)]
    copy(u, other)
    try_both = False
    for i in range(N):
        square = 0.0
        for part in range(PARTS):
            square += u[part * N + i] ** 2
        move = math.sqrt(square) * _downhill(model, i, _mean_gain(worlds))
        turn = sign_in_doubt and move * (model.low + model.high) < 0
        try_both |= turn
        _set_first_move(u, i, N, roots, move)
        _set_first_move(other, i, N, roots, -move if turn else move)

    downhill = _descend(model, u, stop)
    if not try_both:
        return downhill
    uphill = _descend(model, other, stop)
    best = downhill
    if uphill.cost < downhill.cost:
        best = uphill
        copy(other, u)
    return Descent(best.cost, best.residual, downhill.passes + uphill.passes)


@kernel
def _descend(model: Model, u: Array, stop: Stop) -> Descent:
    project(model, u)
    return descend(passes, project, model, u, model.scratch, stop)


@inlined
def _restarts(model: Model, u: Array, cost: float) -> int:
    """Start afresh if no plan has converged, or if it has fallen idle while the sign is still in doubt."""
    worlds = worlds_of(model)
    first_step = u[: PARTS * len(model.x0)]
    is_idle = (first_step**2).sum() < (IDLE * model.typical) ** 2
    variance = worlds.p_1 * worlds.p_2 * (worlds.g_2 - worlds.g_1) ** 2
    in_doubt = variance > _mean_gain(worlds) ** 2
    return int(cost == np.inf or (is_idle and in_doubt))


@inlined
def _guess(model: Model, index: int, controls: Array) -> None:
    """Each plan opposes the state in its own world. Zero would be a fixed point when the mean gain is 0."""
    N = len(model.x0)
    u = controls.reshape(-1, PARTS, N)
    worlds = worlds_of(model)
    for steering, feedback, gain, chance in (
        (A_1, C_1, worlds.g_1, worlds.p_1),
        (A_2, C_2, worlds.g_2, worlds.p_2),
    ):
        size = FIRST_SIZE * model.typical * chance**0.5
        for k, i in np.ndindex(len(u), N):
            u[k, steering, i] = size * _downhill(model, i, gain)
            u[k, feedback, i] = -math.copysign(size, gain)


@formula
def _mean_gain(worlds: Worlds) -> float:
    return worlds.p_1 * worlds.g_1 + worlds.p_2 * worlds.g_2


@formula
def _downhill(model: Model, axis: int, gain: float) -> float:
    """The sign of a control that brings the axis home."""
    drifted = model.x0[axis] + model.constants.drift * model.constants.dt
    return -math.copysign(1.0, gain) * math.copysign(1.0, drifted)


@formula
def _set_first_move(u: Array, axis: int, N: int, roots: Pair, move: float) -> None:
    u[A_1 * N + axis] = roots.first * move
    u[A_2 * N + axis] = roots.second * move
