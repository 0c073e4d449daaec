"""The paper's surrogate: its forward and its backward pass.

The midpoint rule is implicit for the distance z, which is singular at 0, and explicit for the odds.
The backward pass applies the adjoint equations at the same stages, in reverse order.
"""

from typing import NamedTuple

import numpy as np

from .. import equations as eq
from .._support.arrays import Array
from .._support.jit import formula
from .._support.lanes import Number, pooled, zero_like

CERTAIN = 25.0  # log-odds are capped here, before the unlikely belief rounds to exactly 0 or 1

# What the backward pass needs of a substep, beside z: the beliefs at its start and in its middle.
Y1, Y2, MIDDLE_Y1, MIDDLE_Y2, EFFECT, EFFORT = range(6)
STAGE_PLACES = 6


class Model(NamedTuple):
    """Controls are magnitudes, flat in the order (step, axis). Arrays hold floats, or else lanes."""

    U: float
    dt: float
    substeps: int
    across: bool  # whether the lanes hold the axes of one run, and not a run each
    present: Array  # (N,) 1, or 0 for a spare lane past the last axis
    x0: Array
    belief: Array  # (1,) the log-odds
    z: Array  # (K substeps, N) in the middle of each substep
    stages: Array  # (K substeps, STAGE_PLACES)
    carried: Array  # (N,) z on the way forward, and its costate on the way back
    quadratic: Array  # (K,) the Hamiltonian on a step is quadratic * u^2 + linear * u
    linear: Array  # (K, N)


@formula
def passes(model: Model, controls: Array, gradient: Array) -> Number:
    """The cost of flat controls and its exact gradient, both divided by 2 dt."""
    if len(model.x0) == 1 and model.substeps == 1 and not model.across:
        return _passes(model, controls, gradient, 1, 1, False)  # as constants, so that the inner loops vanish
    return _passes(model, controls, gradient, len(model.x0), model.substeps, model.across)


@formula
def _passes(model: Model, controls: Array, gradient: Array, N: int, substeps: int, across: bool) -> Number:
    K = len(controls) // N
    u = controls.reshape(K, N)
    odds = np.exp(min(max(model.belief[0], -CERTAIN), CERTAIN))
    y0 = odds / (1 + odds)
    cost = _forward(model, u, odds, y0, N, substeps, across)
    _backward(model, u, gradient.reshape(K, N), y0, N, substeps, across)
    return cost / (2 * substeps)


@formula
def _forward(model: Model, u: Array, odds: Number, y0: Number, N: int, substeps: int, across: bool) -> Number:
    """Fill in `z` and `stages` under the controls u (K, N). Return the sum of the running costs."""
    h = model.dt / substeps
    stages = model.stages
    zero = zero_like(y0)
    distance = model.carried
    for i in range(N):
        distance[i] = abs(model.x0[i])
    o1 = odds
    o2 = 1 / odds
    cost = zero
    for k in range(len(u)):
        effort = zero
        for i in range(N):
            effort += u[k, i] ** 2
        effort = pooled(effort, across)
        for j in range(k * substeps, (k + 1) * substeps):
            start = eq.beliefs(o1, o2)
            rates = eq.odds_rates(start.y1, start.y2, effort)
            middle = eq.beliefs(o1 + h / 2 * rates.o1, o2 + h / 2 * rates.o2)
            effect = eq.control_effect(middle.y1, middle.y2, y0)

            stages[j, Y1], stages[j, Y2] = start
            stages[j, MIDDLE_Y1], stages[j, MIDDLE_Y2] = middle
            stages[j, EFFECT] = effect
            stages[j, EFFORT] = effort

            rates = eq.odds_rates(middle.y1, middle.y2, effort)
            o1 += h * rates.o1
            o2 += h * rates.o2
            for i in range(N):
                z = eq.middle_distance(distance[i], u[k, i], effect, h)
                model.z[j, i] = z
                distance[i] = 2 * z - distance[i]
                cost += model.present[i] * eq.running_cost(z, u[k, i])
    return pooled(cost, across)


@formula
def _backward(model: Model, u: Array, slope: Array, y0: Number, N: int, substeps: int, across: bool) -> None:
    """Fill in `quadratic` and `linear`, and from them the `slope` (K, N)."""
    h = model.dt / substeps
    share = 1 / substeps
    stages = model.stages
    zero = zero_like(y0)
    lam_z = model.carried
    for i in range(N):
        lam_z[i] = zero
    lam_o1 = lam_o2 = zero
    for k in range(len(u) - 1, -1, -1):
        quadratic = zero
        last = (k + 1) * substeps - 1
        for j in range(last, last - substeps, -1):
            start = eq.Beliefs(stages[j, Y1], stages[j, Y2])
            middle = eq.Beliefs(stages[j, MIDDLE_Y1], stages[j, MIDDLE_Y2])
            effort = stages[j, EFFORT]

            push = zero
            for i in range(N):
                lam = eq.middle_costate(model.z[j, i], lam_z[i], h)
                lam_z[i] = 2 * lam - lam_z[i]
                push += lam * u[k, i]
                so_far = model.linear[k, i] if j < last else zero
                model.linear[k, i] = so_far + share * eq.linear_term(lam, stages[j, EFFECT])
            push = pooled(push, across)

            # The adjoint of the full step, whose rates were taken in the middle.
            rates = eq.odds_adjoints(middle.y1, middle.y2, y0, effort, push, lam_o1, lam_o2)
            lam_middle_o1 = -h * rates.o1
            lam_middle_o2 = -h * rates.o2
            quadratic += eq.quadratic_term(middle.y1, middle.y2, lam_o1, lam_o2)

            # The adjoint of the half step that found the middle. It moves the odds alone, at no cost.
            half = eq.learning_terms(start.y1, start.y2, effort, lam_middle_o1, lam_middle_o2)
            quadratic += half.quadratic / 2
            lam_o1 = lam_o1 + lam_middle_o1 - h / 2 * half.o1
            lam_o2 = lam_o2 + lam_middle_o2 - h / 2 * half.o2

        model.quadratic[k] = share * quadratic
        for i in range(N):
            slope[k, i] = model.quadratic[k] * u[k, i] + model.linear[k, i] / 2
