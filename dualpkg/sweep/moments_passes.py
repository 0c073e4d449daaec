"""The moment-closure surrogate: its cost by a forward pass, and its gradient by the discrete adjoint.

Two scenarios stand for the posterior. Given each, an axis has a conditional mean m and standard deviation s,
and its plan is the affine feedback

    u = a + c (x - m) / s

The controller can follow its own scenario's plan only with a *confidence* f, which rises from 0 to 1 with the
information that the plan gathers. `equations.moment_step` closes the moments. Chapter: beyond.md.
"""

from typing import NamedTuple

import numpy as np

from .. import equations as eq
from .._compile.jit import formula
from .._compile.lanes import Number, zero_like
from .._support.arrays import Array
from .scenarios import Sides, moments_of, sides_in

# The parts of a planned control: each scenario's steering a, and its feedback c. They are held times
# the scenario's root in the `Metric`, so that all weigh alike in the cost.
A_1, A_2, C_1, C_2 = range(4)
PARTS = 4

# The moments of an axis: its mean m and its spread s in each scenario.
M_1, M_2, S_1, S_2 = range(4)
MOMENTS = 4

Four = tuple[Number, Number, Number, Number]


class Constants(NamedTuple):
    """In the order in which the equations take them."""

    dt: float
    drift: float
    sigma: float
    q: float
    r: float
    adapts: float


class Pair(NamedTuple):
    """A number for each scenario."""

    first: Number
    second: Number


class Metric(NamedTuple):
    """The cost's curvature in a control that both plans make, and the root of each plan's weight in that."""

    curvature: Number
    root_1: Number
    root_2: Number


class MomentSurrogate(NamedTuple):
    """Controls are flat, in the order (step, part, axis). Arrays hold floats, or else lanes."""

    constants: Constants
    low: float
    high: float
    timely: float  # what feedback counts for in learning, against steering of the same size
    feeds_back: float  # 1, or 0 to plan without feedback
    learns: float  # 1, or 0 to plan without information
    saturates: float  # 1, or 0 to count a hard push's information in full
    scatters: float  # 1, or 0 to move each scenario by its mean gain alone
    x0: Array
    belief: Array  # `Sides`, as an array
    states: Array  # (K + 1, N, MOMENTS)
    confidences: Array  # (K,) the confidence at each step's start
    confidence_slopes: Array  # (K,) in the information
    costates: Array  # (N, MOMENTS)


@formula
def passes(surrogate: MomentSurrogate, controls: Array, gradient: Array) -> Number:
    """The cost of flat controls and its exact gradient, both divided by the curvature."""
    N = len(surrogate.x0)
    K = len(controls) // (PARTS * N)
    u = controls.reshape(K, PARTS, N)
    scenarios = sides_in(surrogate.belief)
    curvature, root_1, root_2 = metric(surrogate.constants, scenarios)
    unscale = Pair(1 / root_1, 1 / root_2)
    per_unit = 1 / curvature
    cost = _forward(surrogate, scenarios, unscale, u)
    _backward(surrogate, scenarios, unscale, u, gradient.reshape(K, PARTS, N), per_unit)
    return per_unit * cost


@formula
def metric(constants: Constants, scenarios: Sides) -> Metric:
    """A cheap control's curvature comes from the state that it leaves behind, and so from the gain.

    A plan meets every gain at first, and later only its own scenario's, so take the average of the two.
    """
    mean, variance = moments_of(scenarios)
    by_gain = constants.q * constants.dt**2 / 2
    shared = constants.r + by_gain * (mean**2 + variance)
    first = scenarios.p_1 * (shared + by_gain * (scenarios.g_1**2 + scenarios.w_1))
    second = scenarios.p_2 * (shared + by_gain * (scenarios.g_2**2 + scenarios.w_2))
    both = first + second
    return Metric(2 * constants.dt * both, np.sqrt(first / both), np.sqrt(second / both))


@formula
def _forward(surrogate: MomentSurrogate, scenarios: Sides, unscale: Pair, u: Array) -> Number:
    """Fill in the states and the confidences under the plan u (K, PARTS, N), and return its cost."""
    K, _, N = u.shape
    states = surrogate.states
    g_1, g_2, p_1, p_2, gap, _, _ = scenarios
    _, variance = moments_of(scenarios)
    w_1, w_2, v = _corrections(surrogate, scenarios)
    fixed = (g_1, g_2, p_1, p_2, *surrogate.constants[:], w_1, w_2, v, surrogate.timely)
    zero = zero_like(g_1)

    for i in range(N):
        _write(states[0, i], (surrogate.x0[i], surrogate.x0[i], zero, zero))
    information = zero
    cost = zero
    for k in range(K):
        f, surrogate.confidence_slopes[k] = eq.confidence(information, gap, variance)
        surrogate.confidences[k] = f
        for i in range(N):
            plan = _plan(u, k, i, unscale)
            step = eq.moment_step(*_read(states[k, i]), *plan, f, *fixed)
            _write(states[k + 1, i], (step.m_1, step.m_2, step.s_1, step.s_2))
            information += surrogate.learns * step.information
            cost += step.cost
    return cost


@formula
def _backward(
    surrogate: MomentSurrogate, scenarios: Sides, unscale: Pair, u: Array, slope: Array, per_unit: Number
) -> None:
    """Fill in the cost's `slope` in each part of the plan u. Both have shape (K, PARTS, N)."""
    K, _, N = u.shape
    states, lam = surrogate.states, surrogate.costates
    dt, sigma = surrogate.constants.dt, surrogate.constants.sigma
    g_1, g_2, p_1, p_2, _, _, _ = scenarios
    w_1, w_2, v = _corrections(surrogate, scenarios)
    fixed = (g_1, g_2, p_1, p_2, *surrogate.constants[:], w_1, w_2, v, surrogate.timely)
    zero = zero_like(g_1)

    for i in range(N):
        _write(lam[i], (zero, zero, zero, zero))
    lam_I = zero
    for k in range(K - 1, -1, -1):
        slope_in_f = zero
        for i in range(N):
            plan = _plan(u, k, i, unscale)
            weights = eq.push_weights(*plan, dt, sigma, v, surrogate.timely)
            next_spreads = states[k + 1, i, S_1], states[k + 1, i, S_2]
            costates = (*_read(lam[i]), surrogate.learns * lam_I)
            by = eq.moment_slopes(
                *_read(states[k, i]),
                *plan,
                surrogate.confidences[k],
                *fixed,
                *weights[:],
                *next_spreads,
                *costates,
            )
            _write(lam[i], (by.m_1, by.m_2, by.s_1, by.s_2))
            slope[k, A_1, i] = per_unit * by.a_1 * unscale.first
            slope[k, A_2, i] = per_unit * by.a_2 * unscale.second
            slope[k, C_1, i] = per_unit * by.c_1 * unscale.first
            slope[k, C_2, i] = per_unit * by.c_2 * unscale.second
            slope_in_f += by.f
        lam_I += slope_in_f * surrogate.confidence_slopes[k]


@formula
def _corrections(surrogate: MomentSurrogate, scenarios: Sides) -> tuple[Number, Number, Number]:
    """The gain's variance in each scenario and in all. A zero leaves out the correction that uses it."""
    _, variance = moments_of(scenarios)
    scatters = surrogate.scatters
    return scatters * scenarios.w_1, scatters * scenarios.w_2, surrogate.saturates * variance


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
