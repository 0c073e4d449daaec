"""The forward and the backward pass of a compiled model, by the classical Runge-Kutta rule.

There are n states and m controls.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._support.arrays import Array
from .._support.jit import copy, formula, inlined, kernel
from .descent import COST, PASSES, RESIDUAL, Descent, Stop, Work, advance, is_finished

STAGES = 4
NODES = (0.0, 0.5, 0.5, 1.0)  # where in a step each stage is read
WEIGHTS = (1 / 6, 1 / 3, 1 / 3, 1 / 6)

Pointer = Callable[[object, object], None]  # to a function of a `CompiledModel`


class Layout(NamedTuple):
    """Where things start in a point. Its first n places hold the states."""

    controls: int
    time: int
    width: int
    costates: int


class Model(NamedTuple):
    """A compiled model, and the trajectory that the passes work on.

    The descent varies w. The control on step k is base[k] + scale[k] w[k] + gains[k] (x[k] - reference[k]),
    kept within its bounds.
    """

    rates: Pointer
    slopes: Pointer
    final: Pointer
    curvature: Pointer
    layout: Layout
    h: float  # the length of a step
    low: Array  # (m,)
    high: Array  # (m,)
    points: Array  # (steps + 1, STAGES, places in a point)
    base: Array  # (steps, m)
    scale: Array  # (steps, m)
    gains: Array  # (steps, m, n)
    reference: Array  # (steps, n)
    free: Array  # (steps, m), and 0 where feedback pushed the control into a bound
    costates: Array  # (steps + 1, n)
    out: Array  # room for what a function writes
    size: Array  # (1,) the integral of the cost's absolute value, which sets the scale of the tolerance


@kernel
def improve(model: Model, work: Work, stop: Stop) -> Descent:
    """Descend from the flat changes `work.u`, in place."""
    progress = work.progress
    progress[PASSES] = 0
    while progress[PASSES] == 0 or not is_finished(progress, stop):
        advance(passes, _project, model, work, stop)
    return Descent(progress[COST], progress[RESIDUAL], int(progress[PASSES]))


@kernel
def passes(model: Model, w: Array, gradient: Array) -> float:
    """The cost of the flat changes w, and its exact gradient."""
    cost = _forward(model, w)
    _backward(model, gradient)
    if cost > -np.inf and not np.isfinite(gradient.sum()):  # as for sqrt(u) at 0
        return np.inf
    return cost


@formula
def _forward(model: Model, w: Array) -> float:
    """Fill in every point's states and controls. The terminal cost's gradient is left in `model.out`."""
    steps, _, n = model.gains.shape
    points, out, h = model.points, model.out, model.h
    cost = size = 0.0
    for k in range(steps):
        _set_controls(model, w, k)
        x = points[k, 0]
        following = points[k + 1, 0]
        copy(x[:n], following)
        for stage in range(STAGES):
            model.rates(points[k, stage].ctypes, out.ctypes)
            running_cost = float(out[n])
            cost += h * WEIGHTS[stage] * running_cost
            size += h * WEIGHTS[stage] * abs(running_cost)
            for i in range(n):
                following[i] += h * WEIGHTS[stage] * out[i]
                if stage + 1 < STAGES:
                    points[k, stage + 1, i] = x[i] + h * NODES[stage + 1] * out[i]
    model.final(points[steps, 0].ctypes, out.ctypes)
    model.size[0] = size + abs(out[0])
    return cost + out[0]


@formula
def _set_controls(model: Model, w: Array, k: int) -> None:
    _, m, n = model.gains.shape
    for j in range(m):
        low, high = model.low[j], model.high[j]
        u = model.base[k, j] + model.scale[k, j] * w[k * m + j]
        u = min(max(u, low), high)  # only rounding can have put it outside
        for i in range(n):
            u += model.gains[k, j, i] * (model.points[k, 0, i] - model.reference[k, i])
        model.free[k, j] = low <= u <= high
        for stage in range(STAGES):
            model.points[k, stage, model.layout.controls + j] = min(max(u, low), high)


@formula
def _backward(model: Model, gradient: Array) -> None:
    """The adjoint of `_forward`, stage by stage in reverse."""
    steps, m, n = model.gains.shape
    costates, out, h = model.costates, model.out, model.h
    slope = gradient.reshape(steps, m)
    copy(out[1 : 1 + n], costates[steps])
    for k in range(steps - 1, -1, -1):
        copy(costates[k + 1], costates[k])
        slope[k] = 0.0
        for stage in range(STAGES - 1, -1, -1):
            point = model.points[k, stage]
            for i in range(n):
                from_next_stage = 0.0
                if stage + 1 < STAGES:
                    from_next_stage = NODES[stage + 1] * out[i] * WEIGHTS[stage + 1] / WEIGHTS[stage]
                point[model.layout.costates + i] = costates[k + 1, i] + h * from_next_stage
            model.slopes(point.ctypes, out.ctypes)
            for i in range(n):
                costates[k, i] += h * WEIGHTS[stage] * out[i]
            for j in range(m):
                slope[k, j] += h * WEIGHTS[stage] * out[n + j] * model.free[k, j]
        for j in range(m):
            for i in range(n):
                costates[k, i] += model.gains[k, j, i] * slope[k, j]  # through the feedback
            slope[k, j] *= model.scale[k, j]


@inlined
def _project(model: Model, w: Array) -> None:
    for i, (k, j) in enumerate(np.ndindex(model.base.shape)):
        least = (model.low[j] - model.base[k, j]) / model.scale[k, j]
        most = (model.high[j] - model.base[k, j]) / model.scale[k, j]
        w[i] = min(max(w[i], least), most)
