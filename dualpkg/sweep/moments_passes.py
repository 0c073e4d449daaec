"""The general surrogate, which follows each axis's mean and spread in two worlds: its two passes."""

from typing import Any, NamedTuple

from .. import equations as eq
from .._support.arrays import Array
from .._support.jit import formula, kernel

# The parts of a planned control: each world's steering a, and its feedback c. They are held times
# the root of the world's probability, so that all weigh alike in the cost.
A_1, A_2, C_1, C_2 = range(4)
PARTS = 4

# The moments of an axis: its mean m and its spread s in each world.
M_1, M_2, S_1, S_2 = range(4)
MOMENTS = 4

Four = tuple[float, float, float, float]
Number = Any  # a float in a kernel, and an array over the runs outside one


class Constants(NamedTuple):
    """In the order in which the equations take them."""

    dt: float
    drift: float
    sigma: float
    q: float
    r: float
    adapts: float


class Worlds(NamedTuple):
    """A row of `MomentSweep.belief`: the smaller and the larger gain, their probabilities, and their gap."""

    g_1: Number
    g_2: Number
    p_1: Number
    p_2: Number
    gap: Number


class Pair(NamedTuple):
    """A number for each world."""

    first: float
    second: float


class Model(NamedTuple):
    """Controls are flat, in the order (step, part, axis)."""

    constants: Constants
    low: float
    high: float
    typical: float  # size of a control
    unit: float  # of the cost
    feeds_back: float  # 1, or 0 to plan without feedback
    learns: float  # 1, or 0 to plan without information
    x0: Array
    belief: Array  # `Worlds`, as an array
    scratch: Array
    states: Array  # (K + 1, N, MOMENTS)
    information: Array  # (K + 1,)
    costates: Array  # (N, MOMENTS)
    reversed: Array  # room for a second plan


@formula
def worlds_of(model: Model) -> Worlds:
    row = model.belief
    return Worlds(row[0], row[1], row[2], row[3], row[4])


@kernel
def passes(model: Model, controls: Array, gradient: Array) -> float:
    """The cost of flat controls and its exact gradient, both divided by the model's unit."""
    N = len(model.x0)
    K = len(controls) // (PARTS * N)
    u = controls.reshape(K, PARTS, N)
    worlds = worlds_of(model)
    unscale = Pair(worlds.p_1**-0.5, worlds.p_2**-0.5)
    per_unit = 1 / model.unit
    cost = _forward(model, worlds, unscale, u)
    _backward(model, worlds, unscale, u, gradient.reshape(K, PARTS, N), per_unit)
    return per_unit * cost


@formula
def _forward(model: Model, worlds: Worlds, unscale: Pair, u: Array) -> float:
    """Fill in `states` and `information` under the plan u (K, PARTS, N), and return its cost."""
    K, _, N = u.shape
    states, information = model.states, model.information
    g_1, g_2, p_1, p_2, gap = worlds
    fixed = (g_1, g_2, p_1, p_2, *model.constants[:])

    for i in range(N):
        _write(states[0, i], (model.x0[i], model.x0[i], 0.0, 0.0))
    information[0] = 0.0
    cost = 0.0
    for k in range(K):
        f = eq.resolved(information[k], gap, g_1, g_2, p_1, p_2).share
        information[k + 1] = information[k]
        for i in range(N):
            plan = _plan(u, k, i, unscale)
            step = eq.moment_step(*_read(states[k, i]), *plan, f, *fixed)
            _write(states[k + 1, i], (step.m_1, step.m_2, step.s_1, step.s_2))
            information[k + 1] += model.learns * step.information
            cost += step.cost
    return cost


@formula
def _backward(model: Model, worlds: Worlds, unscale: Pair, u: Array, slope: Array, per_unit: float) -> None:
    """Fill in the cost's `slope` in each part of the plan u. Both have shape (K, PARTS, N)."""
    K, _, N = u.shape
    states, lam = model.states, model.costates
    g_1, g_2, p_1, p_2, gap = worlds
    fixed = (g_1, g_2, p_1, p_2, *model.constants[:])

    for i in range(N):
        _write(lam[i], (0.0, 0.0, 0.0, 0.0))
    lam_I = 0.0
    for k in range(K - 1, -1, -1):
        resolved = eq.resolved(model.information[k], gap, g_1, g_2, p_1, p_2)
        slope_in_f = 0.0
        for i in range(N):
            plan = _plan(u, k, i, unscale)
            next_spreads = states[k + 1, i, S_1], states[k + 1, i, S_2]
            prices = (*_read(lam[i]), model.learns * lam_I)
            by = eq.moment_adjoints(
                *_read(states[k, i]), *plan, resolved.share, *fixed, *next_spreads, *prices
            )
            _write(lam[i], (by.m_1, by.m_2, by.s_1, by.s_2))
            slope[k, A_1, i] = per_unit * by.a_1 * unscale.first
            slope[k, A_2, i] = per_unit * by.a_2 * unscale.second
            slope[k, C_1, i] = per_unit * by.c_1 * unscale.first
            slope[k, C_2, i] = per_unit * by.c_2 * unscale.second
            slope_in_f += by.f
        lam_I += slope_in_f * resolved.slope


@formula
def _plan(u: Array, k: int, i: int, unscale: Pair) -> Four:
    """The true a_1, a_2, c_1 and c_2 of axis i on step k."""
    return (
        unscale.first * u[k, A_1, i],
        unscale.second * u[k, A_2, i],
        unscale.first * u[k, C_1, i],
        unscale.second * u[k, C_2, i],
    )


@formula
def _read(moments: Array) -> Four:
    return moments[M_1], moments[M_2], moments[S_1], moments[S_2]


@formula
def _write(moments: Array, values: Four) -> None:
    moments[M_1], moments[M_2], moments[S_1], moments[S_2] = values
