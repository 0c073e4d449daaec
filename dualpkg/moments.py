"""The general surrogate, which follows each axis's mean and spread in two worlds: passes and policy."""

import math
from typing import Any, NamedTuple

import numpy as np

from . import equations as eq
from . import grids
from .belief import gauss_rule
from .checks import Array
from .descent import copy, descend, search
from .jit import formula, inlined, kernel
from .problem import Problem
from .sweep import Sweep

# Whether the general surrogate adapts to what it learns, feeds the state back, and expects to learn.
RECIPES = {
    "moments": (1.0, 1.0, 1.0),
    "mean-variance": (0.0, 1.0, 1.0),
    "open-loop": (1.0, 0.0, 1.0),
    "no-learning": (0.0, 1.0, 0.0),
}
FLOOR = 1e-6  # no world is less likely than this
SWING = math.sqrt(math.pi - 1)  # standard deviation over mean, for the positive part of a centred normal


class Model(NamedTuple):
    """Controls are flat, in the order (step, part, axis). The parts are a_1, a_2, c_1 and c_2 of
    model.py, each times the root of its world's probability, so that all weigh alike in the cost."""

    constants: tuple[float, ...]  # dt, drift, sigma, q, r, adapts
    bounds: tuple[float, float]
    typical: float
    unit: float
    feeds_back: float
    learns: float
    x0: Array
    belief: Array  # g_1, g_2, p_1, p_2, gap
    scratch: Array
    states: Array  # (K + 1, N, 4) m_1, m_2, s_1, s_2
    information: Array  # (K + 1,)
    costates: Array  # (N, 4)
    reversed: Array  # room for a second plan


@formula
def _four(row: Array) -> tuple[float, float, float, float]:
    return row[0], row[1], row[2], row[3]


@kernel
def passes(model: Model, controls: Array, gradient: Array) -> float:
    """The cost of flat controls and its exact gradient, both divided by the model's unit."""
    constants, _, _, unit, _, learns, x0, belief, _, states, information, lam, _ = model
    worlds, N, K = _four(belief), len(x0), len(controls) // (4 * len(x0))
    u, slope = controls.reshape(K, 4, N), gradient.reshape(K, 4, N)
    w1, w2, scale = belief[2] ** -0.5, belief[3] ** -0.5, 1 / unit
    cost = lam_I = information[0] = 0.0
    for i in range(N):
        states[0, i, :2], states[0, i, 2:], lam[i] = x0[i], 0.0, 0.0
    for k in range(K):
        f, information[k + 1] = eq.resolved(information[k], belief[4], *worlds)[0], information[k]
        for i in range(N):
            plans = w1 * u[k, 0, i], w2 * u[k, 1, i], w1 * u[k, 2, i], w2 * u[k, 3, i]
            step = eq.moment_step(*(_four(states[k, i]) + plans + (f,) + worlds + constants))
            for j in range(4):
                states[k + 1, i, j] = step[j]
            information[k + 1] += learns * step[4]
            cost += step[5]

    for k in range(K - 1, -1, -1):
        (f, rate), by_f = eq.resolved(information[k], belief[4], *worlds), 0.0
        for i in range(N):
            plans = w1 * u[k, 0, i], w2 * u[k, 1, i], w1 * u[k, 2, i], w2 * u[k, 3, i]
            after = _four(states[k + 1, i])[2:] + _four(lam[i]) + (learns * lam_I,)
            back = eq.moment_adjoints(*(_four(states[k, i]) + plans + (f,) + worlds + constants + after))
            for j in range(4):
                lam[i, j], slope[k, j, i] = back[j], scale * back[4 + j] * (w2 if j % 2 else w1)
            by_f += back[8]
        lam_I += by_f * rate
    return scale * cost


@formula
def _feasible(a: float, c: float, low: float, high: float) -> tuple[float, float]:
    """The nearest point of a disc, c^2 <= (high - a)(a - low), with its ends cut to wedges."""
    radius, gap, swing = (high - low) / 2, min(high - a, a - low), abs(c)
    if swing <= SWING * gap and swing**2 <= gap * (2 * radius - gap):
        return a, c
    along, corner = max((gap + SWING * swing) / (1 + SWING**2), 0.0), 2 * radius / (1 + SWING**2)
    if along > corner:
        along = max(corner, radius * (1 - (radius - gap) / math.hypot(radius - gap, swing)))
    swing = min(SWING * along, math.sqrt(along * (2 * radius - along)))
    return (high - along if 2 * a > low + high else low + along), math.copysign(swing, c)


@kernel
def _project(model: Model, controls: Array) -> None:
    """The first move is one number that both worlds share. Later, each world's plan must be feasible."""
    u, (low, high) = controls.reshape(-1, 4, len(model.x0)), model.bounds
    roots = model.belief[2] ** 0.5, model.belief[3] ** 0.5
    u[-1] = 0.0  # the final state is never charged, so the last control is the smallest allowed
    for i in range(len(model.x0)):
        move = min(max(roots[0] * u[0, 0, i] + roots[1] * u[0, 1, i], low), high)
        for j, root in enumerate(roots):
            u[0, j, i], u[0, 2 + j, i] = root * move, 0.0
            for k in range(1, len(u)):
                a, c = u[k, j, i], u[k, 2 + j, i] * model.feeds_back
                u[k, j, i], u[k, 2 + j, i] = _feasible(a, c, root * low, root * high)


@formula
def _downhill(model: Model, axis: int, gain: float) -> float:
    """The sign of a control that brings the axis home."""
    dt, drift = model.constants[:2]
    return -math.copysign(1.0, gain) * math.copysign(1.0, model.x0[axis] + drift * dt)


@kernel
def _descend(model: Model, u: Array, stop: Any) -> tuple[float, float, int]:
    _project(model, u)
    return descend(passes, _project, model, u, model.scratch, stop)


@kernel
def _improve(model: Model, u: Array, stop: Any) -> tuple[float, float, int]:
    """Start the first move downhill for the mean gain, at the size planned for it.

    A probe teaches as much in either direction, and a descent cannot pass from one to the other.
    So if the gain's sign is in doubt and the bounds leave more room uphill, try that way too.
    """
    (g1, g2, p1, p2), N, (low, high) = _four(model.belief), len(model.x0), model.bounds
    other, both_ways = model.reversed[: len(u)], False
    copy(u, other)
    for i in range(N):
        size = math.sqrt(u[i] ** 2 + u[N + i] ** 2 + u[2 * N + i] ** 2 + u[3 * N + i] ** 2)
        move = size * _downhill(model, i, p1 * g1 + p2 * g2)
        turn = -1.0 if g1 * g2 < 0 and move * (low + high) < 0 else 1.0
        both_ways |= turn < 0
        for j, root in enumerate((p1**0.5, p2**0.5)):
            u[j * N + i], other[j * N + i] = root * move, root * move * turn
    cost, residual, used = _descend(model, u, stop)
    if both_ways:
        other_cost, other_residual, more = _descend(model, other, stop)
        used += more
        if other_cost < cost:
            cost, residual = other_cost, other_residual
            copy(other, u)
    return cost, residual, used


@inlined
def _guess(model: Model, index: int, u: Array) -> None:
    """Each plan opposes the state in its own world. Zero would be a fixed point when the mean gain is 0."""
    N = len(model.x0)
    for place in range(len(u)):
        part = place // N % 4
        gain, chance = model.belief[part % 2], model.belief[2 + part % 2]
        sign = _downhill(model, place % N, gain) if part < 2 else -math.copysign(1.0, gain)
        u[place] = 0.5 * sign * model.typical * chance**0.5


@inlined
def _restarts(model: Model, u: Array, cost: float) -> int:
    """Start afresh if the plan has fallen idle while the gain's sign is still in doubt."""
    g1, g2, p1, p2 = _four(model.belief)
    idle = (u[: 4 * len(model.x0)] ** 2).sum() < (0.1 * model.typical) ** 2
    return int(cost == np.inf or (idle and p1 * p2 * (g2 - g1) ** 2 > (p1 * g1 + p2 * g2) ** 2))


@kernel
def _search(model: Model, runs: Any, warm: bool, stop: Any) -> tuple[Array, int]:
    return search(_improve, _restarts, _guess, model, runs, warm, stop)


def _blur(variance: Array, third: Array, fourth: Array) -> Array:
    """(kurtosis - skewness^2 - 1) / 2, which is 0 only for two points, and 1 for a normal."""
    variance = np.maximum(variance, 1e-150)
    return np.clip((fourth / variance / variance - (third / variance) ** 2 / variance - 1) / 2, 0, 1)


class MomentSweep(Sweep):
    """The sweep on the general surrogate, or on it with some of its parts left out."""

    opposing, passes, search = (0.0, 0.0, 0.5**0.5, -(0.5**0.5)), staticmethod(passes), staticmethod(_search)

    def __init__(self, problem: Problem, tolerance: float, most_passes: int, recipe: str) -> None:
        super().__init__(problem, tolerance, most_passes)
        self.adapts, self.feeds_back, self.learns = RECIPES[recipe]
        # On a long step a control's curvature comes mostly from the state that it leaves behind.
        self.unit *= max(1.0, problem.q / problem.r * (grids.typical_gain(problem) * problem.dt) ** 2)

    def model(self, refinement: int = 1) -> Model:
        """This surrogate is stated in discrete time, so it has nothing to refine."""
        p = self.problem
        wide = 100 * max(grids.largest_control(p), self.typical)  # stands for an infinite bound
        low, high = np.clip([-wide, wide], p.low, p.high).tolist()
        arrays = self.workspace((p.K + 1, p.N, 4), (p.K + 1,), (p.N, 4), (4 * p.K * p.N,))
        constants = p.dt, p.drift, p.sigma, p.q, p.r, self.adapts
        return Model(constants, (low, high), self.typical, self.unit, self.feeds_back, self.learns, *arrays)

    def belief(self, S: Array, I: Array) -> Array:
        """The two gains and probabilities that share the posterior's first three moments, and their gap."""
        prior = self.problem.prior
        weights = prior.posterior(S, I)
        gains = np.broadcast_to(prior.values, (len(weights), max(2, len(prior.values))))
        blur: Any = 0.0
        if len(prior.values) > 2:
            gains, weights = gauss_rule(gains, weights, 2)
            blur = _blur(*prior.moments(S, I, 4)[1:])
        second = np.clip(weights[:, -1], FLOOR, 1 - FLOOR)
        return np.column_stack([gains, 1 - second, second, (1 - blur) * (gains[:, 1] - gains[:, 0])])

    def control(self, parts: Array, x: Array, belief: Array) -> Array:
        move = (parts[:, :2] * np.sqrt(belief[:, 2:4, None])).sum(axis=1)
        return np.clip(move, self.problem.low, self.problem.high)  # against rounding

    def distances(self, model: Model) -> Array:
        return np.sqrt(model.states[:-1] ** 2 @ np.tile(model.belief[2:4], 2))
