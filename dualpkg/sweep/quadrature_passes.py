"""The general surrogate for any formulas: its two passes, and what the bounds allow.

Each world's mean and spread go through the formulas at Gauss and Hermite's three points. A plan has a control
for each point, so its feedback need not be linear, and its bounds are those of the problem.
"""

import math
from typing import NamedTuple

import numpy as np

from .. import equations as eq
from .._support.arrays import Array
from .._support.jit import formula
from ..deterministic.points import CENTRE, GAIN, LAM_I, LAM_M, LAM_V, TIME, WEIGHT, Points, read, read_slopes
from .worlds import worlds_in

SCORES = (-math.sqrt(3), 0.0, math.sqrt(3))  # the points, in spreads from the mean
SHARES = (1 / 6, 2 / 3, 1 / 6)
WORLDS, POINTS = 2, len(SCORES)
PARTS = WORLDS * POINTS

MEAN, SPREAD = range(2)


class Model(NamedTuple):
    """Controls are flat, in the order (step, world, point, axis).

    Each is held as its distance from `usual`, times the root of its chance, so that all weigh alike in the cost.
    """

    points: Points
    K: int  # in the whole horizon, of which a plan covers the last
    dt: float
    noise: float  # the variance of a step's
    discount: float  # over one step
    usual: float
    low: float
    high: float
    unit: float  # of the cost
    learns: float  # 1, or 0 to plan without information
    x0: Array
    belief: Array  # `Worlds`, as an array
    roots: Array  # (WORLDS, POINTS) of the chances
    states: Array  # (K + 1, N, WORLDS, 2) each MEAN and SPREAD
    shares: Array  # (K,) of the gain's variance, resolved by each step's start
    share_slopes: Array  # (K,) in the information
    costates: Array  # (N, WORLDS, 2)


@formula
def passes(model: Model, controls: Array, gradient: Array) -> float:
    """The cost of flat controls and its exact gradient, both divided by the model's unit."""
    plan = controls.reshape(-1, WORLDS, POINTS, len(model.x0))
    _set_roots(model)
    cost = _forward(model, plan) + _end(model, len(plan))
    gradient[:] = 0.0
    _backward(model, plan, gradient.reshape(plan.shape))
    return cost / model.unit


@formula
def project(model: Model, controls: Array) -> None:
    """The first move is one number that every world and point shares. Each later control has its bounds."""
    plan = controls.reshape(-1, WORLDS, POINTS, len(model.x0))
    low, high = model.low - model.usual, model.high - model.usual
    _set_roots(model)
    for i in range(len(model.x0)):
        move = 0.0
        for own, n in np.ndindex(WORLDS, POINTS):
            move += model.roots[own, n] * plan[0, own, n, i]
        for own, n in np.ndindex(WORLDS, POINTS):
            plan[0, own, n, i] = model.roots[own, n] * min(max(move, low), high)
    for k, own, n in np.ndindex(len(plan) - 1, WORLDS, POINTS):
        root, row = model.roots[own, n], plan[k + 1, own, n]
        for i in range(len(row)):
            row[i] = min(max(row[i], root * low), root * high)


@formula
def _forward(model: Model, plan: Array) -> float:
    """Fill in the states and the shares, and return the running cost."""
    steps, _, _, N = plan.shape
    g_1, g_2, p_1, p_2, gap = worlds_in(model.belief)
    points, states = model.points, model.states
    for i, j in np.ndindex(N, WORLDS):
        states[0, i, j, MEAN], states[0, i, j, SPREAD] = model.x0[i], 0.0

    information = cost = 0.0
    for k in range(steps):
        f, model.share_slopes[k] = eq.resolved(information, gap, g_1, g_2, p_1, p_2)
        model.shares[k] = f
        for j in range(WORLDS):
            chance, weight = _enter(model, k, steps, j)
            for i in range(N):
                mean, spread = states[k, i, j, MEAN], states[k, i, j, SPREAD]
                moved = squared = 0.0
                for own, n in np.ndindex(WORLDS, POINTS):
                    u = model.usual + plan[k, own, n, i] / model.roots[own, n]
                    landing, learned, paid = read(points, points.step, mean + spread * SCORES[n], u)
                    share = SHARES[n] * _follows(model, j, own, f)
                    moved += share * (landing - mean)
                    squared += share * (landing - mean) ** 2
                    information += share * chance * model.learns * learned
                    cost += share * weight * paid
                states[k + 1, i, j, MEAN] = mean + moved
                states[k + 1, i, j, SPREAD] = np.sqrt(max(squared - moved**2, 0.0) + model.noise)
    return cost


@formula
def _end(model: Model, steps: int) -> float:
    """The terminal cost. Its slopes are the last costates."""
    cost = 0.0
    for j in range(WORLDS):
        _, weight = _enter(model, steps, steps, j)
        for i in range(len(model.x0)):
            state, costate = model.states[steps, i, j], model.costates[i, j]
            costate[MEAN] = costate[SPREAD] = 0.0
            for n in range(POINTS):
                x = state[MEAN] + state[SPREAD] * SCORES[n]
                paid, by_x, _ = read_slopes(model.points, model.points.final, x, model.usual)
                cost += weight * SHARES[n] * paid
                costate[MEAN] += weight * SHARES[n] * by_x
                costate[SPREAD] += weight * SHARES[n] * by_x * SCORES[n]
    return cost


@formula
def _backward(model: Model, plan: Array, slope: Array) -> None:
    """Add the cost's slope in each control. A step's Hamiltonian is the average of its points' own."""
    steps, _, _, N = plan.shape
    points, given = model.points, model.points.given
    lam_I = 0.0
    for k in range(steps - 1, -1, -1):
        f = model.shares[k]
        by_f = 0.0
        for j in range(WORLDS):
            chance, given[WEIGHT] = _enter(model, k, steps, j)
            given[LAM_I] = chance * model.learns * lam_I
            for i in range(N):
                state, following, costate = model.states[k, i, j], model.states[k + 1, i, j], model.costates[i, j]
                given[CENTRE] = following[MEAN]
                given[LAM_M] = costate[MEAN]
                given[LAM_V] = costate[SPREAD] / (2 * following[SPREAD])
                costate[MEAN] = costate[SPREAD] = 0.0
                for own, n in np.ndindex(WORLDS, POINTS):
                    u = model.usual + plan[k, own, n, i] / model.roots[own, n]
                    H, by_x, by_u = read_slopes(points, points.slopes, state[MEAN] + state[SPREAD] * SCORES[n], u)
                    share = SHARES[n] * _follows(model, j, own, f)
                    costate[MEAN] += share * by_x
                    costate[SPREAD] += share * by_x * SCORES[n]
                    slope[k, own, n, i] += share * by_u / (model.roots[own, n] * model.unit)
                    by_f += SHARES[n] * ((j == own) - _chance(model, own)) * H
        lam_I += by_f * model.share_slopes[k]


@formula
def _enter(model: Model, k: int, steps: int, j: int) -> tuple[float, float]:
    """Set the formulas to world j on a plan's step k. Returns its chance, and the weight of its cost."""
    worlds = worlds_in(model.belief)
    model.points.given[TIME] = (model.K - steps + k) * model.dt
    model.points.given[GAIN] = worlds.g_2 if j else worlds.g_1
    return _chance(model, j), _chance(model, j) * model.discount**k


@formula
def _follows(model: Model, j: int, own: int, f: float) -> float:
    """The chance that world j follows the plan that is world `own`'s."""
    return f * (j == own) + (1 - f) * _chance(model, own)


@formula
def _chance(model: Model, j: int) -> float:
    worlds = worlds_in(model.belief)
    return worlds.p_2 if j else worlds.p_1


@formula
def _set_roots(model: Model) -> None:
    for j, n in np.ndindex(WORLDS, POINTS):
        model.roots[j, n] = np.sqrt(_chance(model, j) * SHARES[n])
