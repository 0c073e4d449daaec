"""The surrogate for any formulas, which adds up regret for as long as the gain is in doubt: its two passes.

A step's regret is what it costs, and leaves to pay, above the best that could be done with the gain known.
The runs that are still in doubt have one mean and variance on each axis. Those go through the formulas at
Gauss and Hermite's three points, and a plan has a control for each, so its feedback need not be linear.
"""

import math
from typing import NamedTuple

import numpy as np

from .. import equations as eq
from .._support.arrays import Array
from .._support.jit import formula
from ..deterministic.points import (
    CENTRE,
    DOUBT,
    GAIN,
    LAM_M,
    LAM_V,
    LAM_W,
    RELATIVE,
    TIME,
    WEIGHT,
    Points,
    read,
    read_slopes,
)
from .hindsight import Hindsight, look_up
from .worlds import worlds_in

SCORES = (-math.sqrt(3), 0.0, math.sqrt(3))  # the points, in standard deviations from the mean
SHARES = (1 / 6, 2 / 3, 1 / 6)
ROOTS = tuple(map(math.sqrt, SHARES))
POINTS = len(SCORES)
WORLDS = 2
ALL_BUT = 1 - 1e-12  # keeps a yield short of the one that stands for infinite information

MEAN, VARIANCE = range(2)
FIRST_GAIN, FIRST_CHANCE, FIRST_PLACE = 0, 2, 5  # in a belief. The second world's follows each


class Hamiltonian(NamedTuple):
    value: float  # less what no control changes
    by_x: float
    by_u: float


class Model(NamedTuple):
    """Controls are flat, in the order (step, point, axis).

    Each is held as its distance from `usual`, times the root of its share, so that all weigh alike.
    """

    points: Points
    hindsight: Hindsight
    K: int  # in the whole horizon, of which a plan covers the last
    dt: float
    noise: float  # the variance of a step's
    discount: float  # over one step
    usual: float
    low: float
    high: float
    hair: float  # a control this close to 0 or a bound is there
    unit: float  # of the cost
    learns: float  # 1, or 0 to plan without information
    patience: int  # passes before a descent tempers its steps
    tempers: Array  # (1,) whether it does so now
    x0: Array
    belief: Array  # `Worlds`, and then each world's place among the hindsight's gains

    # The forward pass fills these.
    states: Array  # (K + 1, N, 2) each MEAN and VARIANCE
    weights: Array  # (K,) of each step's regret: the discount, times the share of the runs still in doubt
    information_slopes: Array  # (K,) of each step's cost, in the information that it starts with
    yield_slopes: Array  # (K, N) of the information, in an axis's mean yield

    # The backward pass fills these, for the end of each step.
    costates: Array  # (K, N, 2)
    lam_I: Array  # (K,)


@formula
def passes(model: Model, controls: Array, gradient: Array) -> float:
    """The cost of flat controls and its exact gradient, both divided by the model's unit."""
    plan = controls.reshape(-1, POINTS, len(model.x0))
    cost = _forward(model, plan)
    _backward(model, plan, gradient.reshape(plan.shape))
    return cost / model.unit


@formula
def control(model: Model, plan: Array, k: int, n: int, i: int) -> float:
    return snapped(model.usual + plan[k, n, i] / ROOTS[n], model.low, model.high, model.hair)


@formula
def bounded(model: Model, u: float) -> float:
    return min(max(u, model.low), model.high)


@formula
def snapped(u: float, low: float, high: float, hair: float) -> float:
    """Scaling leaves a control a rounding away from 0 or a bound, which a cost with a jump would notice."""
    for special in low, high, 0.0:
        if abs(u - special) < hair:
            return special
    return u


@formula
def begin(model: Model) -> None:
    for i, start in enumerate(model.x0):
        model.states[0, i, MEAN] = start
        model.states[0, i, VARIANCE] = 0.0


@formula
def enter(model: Model, k: int, steps: int) -> int:
    """Set the formulas to a plan's step k, and return its number in the whole horizon.

    The first step is charged in full, so that a plan's cost is the problem's own and not only its regret.
    """
    step = model.K - steps + k
    model.points.given[TIME] = step * model.dt
    model.points.given[RELATIVE] = k > 0
    return step


@formula
def hamiltonian(model: Model, step: int, k: int, n: int, i: int, u: float) -> Hamiltonian:
    """One point's share in that of the step that was entered."""
    points, given, hindsight = model.points, model.points.given, model.hindsight
    x = point(model, k, n, i)
    given[WEIGHT] = model.weights[k]
    given[CENTRE] = model.states[k + 1, i, MEAN]
    given[LAM_V] = model.costates[k, i, VARIANCE]
    given[LAM_W] = model.lam_I[k] * model.yield_slopes[k, i]
    value = by_x = by_u = 0.0
    for j in range(WORLDS):
        chance, place = enter_world(model, j)
        share = chance * SHARES[n]
        landing, _, _ = read(points, points.step, x, u)
        outlook, outlook_slope = look_up(hindsight, hindsight.outlooks[step], place, landing)
        _, best_slope = look_up(hindsight, hindsight.values[step], place, x)
        given[LAM_M] = model.costates[k, i, MEAN] + model.weights[k] * outlook_slope
        H, H_x, H_u = read_slopes(points, points.slopes, x, u)
        value += share * (H + model.weights[k] * (outlook - outlook_slope * landing))
        by_x += share * (H_x - model.weights[k] * best_slope)
        by_u += share * H_u
    return Hamiltonian(value, by_x, by_u)


@formula
def _forward(model: Model, plan: Array) -> float:
    steps, _, N = plan.shape
    g_1, g_2, p_1, p_2, gap = worlds_in(model.belief)
    model.points.given[DOUBT] = doubt = p_1 * p_2 * (g_2 - g_1) ** 2
    begin(model)
    information = cost = 0.0
    for k in range(steps):
        step = enter(model, k, steps)
        resolved = eq.resolved(information, gap, g_1, g_2, p_1, p_2)
        regret = 0.0
        for i in range(N):
            axis_regret, mean_yield = land(model, plan, step, k, i)
            gained = eq.axis_information(mean_yield * ALL_BUT, doubt)
            model.yield_slopes[k, i] = model.learns * gained.slope
            information += model.learns * gained.information
            regret += axis_regret
        model.weights[k] = model.discount**k * (1 - resolved.share)
        model.information_slopes[k] = -(model.discount**k) * resolved.slope * regret
        cost += model.weights[k] * regret
    return cost


@formula
def land(model: Model, plan: Array, step: int, k: int, i: int) -> tuple[float, float]:
    """Fill in one axis's next state. Returns its regret and its yield, both on average."""
    points, hindsight = model.points, model.hindsight
    mean = model.states[k, i, MEAN]
    moved = squared = regret = mean_yield = 0.0
    for n, j in np.ndindex(POINTS, WORLDS):
        chance, place = enter_world(model, j)
        share = chance * SHARES[n]
        x = point(model, k, n, i)
        landing, learned, paid = read(points, points.step, x, control(model, plan, k, n, i))
        outlook, _ = look_up(hindsight, hindsight.outlooks[step], place, landing)
        best, _ = look_up(hindsight, hindsight.values[step], place, x)
        regret += share * (paid + outlook - (k > 0) * best)
        moved += share * (landing - mean)
        squared += share * (landing - mean) ** 2
        mean_yield += share * learned
    model.states[k + 1, i, MEAN] = mean + moved
    model.states[k + 1, i, VARIANCE] = max(squared - moved**2, 0.0) + model.noise
    return regret, mean_yield


@formula
def _backward(model: Model, plan: Array, slope: Array) -> None:
    """Fill in the cost's slope in each control. A step's Hamiltonian is the average of its points' own."""
    steps, _, N = plan.shape
    model.costates[:steps] = 0.0
    model.lam_I[steps - 1] = 0.0
    for k in range(steps - 1, -1, -1):
        step = enter(model, k, steps)
        for n, i in np.ndindex(POINTS, N):
            _, by_x, by_u = hamiltonian(model, step, k, n, i, control(model, plan, k, n, i))
            slope[k, n, i] = by_u / (ROOTS[n] * model.unit)
            if k > 0:
                model.costates[k - 1, i, MEAN] += by_x
                model.costates[k - 1, i, VARIANCE] += by_x * SCORES[n] / (2 * _spread(model, k, i))
        if k > 0:
            model.lam_I[k - 1] = model.lam_I[k] + model.information_slopes[k]


@formula
def enter_world(model: Model, j: int) -> tuple[float, float]:
    """Set the formulas to world j. Returns its chance, and its place among the hindsight's gains."""
    model.points.given[GAIN] = model.belief[FIRST_GAIN + j]
    return model.belief[FIRST_CHANCE + j], model.belief[FIRST_PLACE + j]


@formula
def point(model: Model, k: int, n: int, i: int) -> float:
    return model.states[k, i, MEAN] + SCORES[n] * _spread(model, k, i)


@formula
def _spread(model: Model, k: int, i: int) -> float:
    return np.sqrt(model.states[k, i, VARIANCE])
