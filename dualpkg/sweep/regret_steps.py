"""How far a step of the descent may take each control of the surrogate for formulas."""

import numpy as np

from .._support.arrays import Array
from .._support.jit import formula
from .regret_passes import POINTS, ROOTS, Model, bounded, control, enter, hamiltonian, passes

STIFF = 4  # a control's step is left alone unless it passes the Hamiltonian's minimum by this factor
MOST_CUTS = 16  # each by the same factor
ROUNDING = 1e-12  # of the Hamiltonian


@formula
def project(model: Model, controls: Array) -> None:
    """The first move is one number that every point shares. Each control has the problem's bounds."""
    plan = controls.reshape(-1, POINTS, len(model.x0))
    for i in range(len(model.x0)):
        move = 0.0
        for n in range(POINTS):
            move += ROOTS[n] * plan[0, n, i]
        for n in range(POINTS):
            plan[0, n, i] = ROOTS[n] * move
    low, high = model.low - model.usual, model.high - model.usual
    for k, n, i in np.ndindex(plan.shape):
        plan[k, n, i] = min(max(plan[k, n, i], ROOTS[n] * low), ROOTS[n] * high)


@formula
def tempered_passes(model: Model, controls: Array, gradient: Array) -> float:
    """`passes`, with the slope of each stiff control cut down to suit it.

    Near a corner or a jump, or as sqrt(u) nears 0, one control can need a far shorter step than the rest.
    """
    cost = passes(model, controls, gradient)
    if not model.tempers[0]:
        return cost
    plan = controls.reshape(-1, POINTS, len(model.x0))
    slope = gradient.reshape(plan.shape)
    for k, n, i in np.ndindex(plan.shape):
        u = control(model, plan, k, n, i)
        wanted = u - float(slope[k, n, i]) / ROOTS[n]
        change = bounded(model, wanted) - u
        if change != 0:
            tempered = _tempered(model, enter(model, k, len(plan)), k, n, i, u, change)
            if tempered != change:
                slope[k, n, i] = -ROOTS[n] * tempered
    return cost


@formula
def _tempered(model: Model, step: int, k: int, n: int, i: int, u: float, change: float) -> float:
    """The change in u, or STIFF times the way to the Hamiltonian's minimum if that is less."""
    start = hamiltonian(model, step, k, n, i, u).value
    far, by_far = change, 0.0
    for cuts in range(MOST_CUTS):
        near = far / STIFF
        value, _, by_near = hamiltonian(model, step, k, n, i, u + near)
        if value <= start + ROUNDING * abs(start) and not by_near * change > 0:  # still downhill
            if cuts == 0:
                return change
            is_bracketed = by_far * change > 0
            return STIFF * (near + (far - near) * by_near / (by_near - by_far)) if is_bracketed else near
        far, by_far = near, by_near
    return 0.0
