"""The forward and the backward pass of a compiled model, by the classical Runge-Kutta rule.

There are n states, m controls and c constraints. The states and then the controls are the variables.
"""

from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array
from ..._support.jit import copy, formula, inlined, kernel
from ..descent import COST, PASSES, RESIDUAL, Descent, Stop, Work, advance, is_finished
from ..stating.compiling import Functions
from .springs import Springs, stretch
from .watch import NO_POLE, Watch, leaves_domain, record

STAGES = 4
NODES = (0.0, 0.5, 0.5, 1.0)  # where in a step each stage is read
WEIGHTS = (1 / 6, 1 / 3, 1 / 3, 1 / 6)

# The places in `Model.totals`. The size is that of the plain cost's terms, and scales the tolerance.
PLAIN_COST, WITH_SPRINGS, SIZE = range(3)


class Changes(NamedTuple):
    """What the descent's flat vector w does. It has a place for each control on each step, then for a free T.

    Each is base + scale * w, kept from `least` to `most`. A control also has feedback added: its `gains`,
    times the distance of the variables before it from their `reference`.
    """

    base: Array
    scale: Array
    least: Array
    most: Array
    gains: Array  # (steps, m, n + m)
    reference: Array  # (steps, n + m)
    free: Array  # (steps, m), and 0 where feedback pushed the control into a bound

    @classmethod
    def blank(cls, steps: int, n: int, m: int, has_free_T: bool) -> "Changes":
        base, scale, least, most = np.ones((4, steps * m + has_free_T))
        return cls(
            base,
            scale,
            least,
            most,
            np.zeros((steps, m, n + m)),
            np.zeros((steps, n + m)),
            np.ones((steps, m)),
        )

    def from_step(self, k: int) -> "Changes":
        """A view, without a free T."""
        steps, m = self.free.shape
        base, scale, least, most = (flat[k * m : steps * m] for flat in self[:4])
        return Changes(base, scale, least, most, self.gains[k:], self.reference[k:], self.free[k:])


class Model(NamedTuple):
    """A compiled model, and the path that the passes work on."""

    running: Functions
    closing: Functions
    data: Array
    corners: int  # whose widths open the data
    h: float  # the length of a step
    low: Array  # (m,)
    high: Array  # (m,)
    barrier: Array  # (m,) the weight on the logarithm of each control's distance from its bounds
    points: Array  # (steps + 1, STAGES, n + m + 1)
    costates: Array  # (steps + 1, n)
    changes: Changes
    springs: Springs
    watch: Watch
    totals: Array
    largest_size: float
    weights: Array  # (n + 1 + c,) room for those of the Hamiltonian
    out: Array  # room for what a function writes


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
    """The cost of the flat changes w with the springs' energy, and its exact gradient.

    It is infinite if the path leaves the model's domain, so the descent shortens such a step.
    """
    cost = _forward(model, w)
    if not np.isfinite(cost):
        return -np.inf if cost < 0 else np.inf
    _backward(model, gradient)
    return cost if np.isfinite(gradient.sum()) else np.inf  # as for sqrt(u) at 0


@formula
def _forward(model: Model, w: Array) -> float:
    """Fill in every point's variables."""
    steps, m = model.changes.free.shape
    n = model.costates.shape[1]
    points, out, h = model.points, model.out, model.h
    if len(w) > steps * m:
        points[0, 0, n - 1] = model.changes.base[-1] + model.changes.scale[-1] * w[-1]

    model.watch.values[:] = 0.0
    cost = size = energy = 0.0
    for k in range(steps):
        energy += _set_controls(model, w, k)
        x = points[k, 0]
        following = points[k + 1, 0]
        copy(x[: n + m], following)
        for stage in range(STAGES):
            model.running.values(points[k, stage].ctypes, model.data.ctypes, out.ctypes)
            if stage == 0:
                energy += stretch(model.springs, k, out[n + 1 :])
            cost += h * WEIGHTS[stage] * float(out[n])
            size += h * WEIGHTS[stage] * abs(float(out[n]))
            if leaves_domain(model.watch, model.running.values, model.data, points[k, stage], out, energy):
                return -np.inf if cost == -np.inf else np.inf
            for i in range(n):
                following[i] += h * WEIGHTS[stage] * out[i]
                if stage + 1 < STAGES:
                    points[k, stage + 1, i] = x[i] + h * NODES[stage + 1] * out[i]

    model.closing.values(points[steps, 0].ctypes, model.data.ctypes, out.ctypes)
    energy += stretch(model.springs, steps, out[n + 1 :])
    cost += float(out[n])
    if not np.isfinite(cost + energy):
        record(model.watch, points[steps, 0], NO_POLE)
    model.totals[PLAIN_COST] = cost
    model.totals[WITH_SPRINGS] = cost + energy
    model.totals[SIZE] = min(size + abs(float(out[n])), model.largest_size)
    return cost + energy


@formula
def _set_controls(model: Model, w: Array, k: int) -> float:
    """Return what the barrier charges for them."""
    changes, point = model.changes, model.points[k, 0]
    charge = 0.0
    m = len(model.low)
    n = model.costates.shape[1]
    for j in range(m):
        low, high = changes.least[k * m + j], changes.most[k * m + j]
        u = changes.base[k * m + j] + changes.scale[k * m + j] * w[k * m + j]
        u = min(max(u, low), high)  # only rounding can have put it outside
        for a in range(n + j):
            u += changes.gains[k, j, a] * (point[a] - changes.reference[k, a])
        changes.free[k, j] = low <= u <= high
        u = min(max(u, low), high)
        for stage in range(STAGES):
            model.points[k, stage, n + j] = u
        for gap in (u - model.low[j], model.high[j] - u):
            if model.barrier[j] and gap < np.inf:
                charge -= model.barrier[j] * np.log(gap)
    return charge


@formula
def _backward(model: Model, gradient: Array) -> None:
    """The adjoint of `_forward`, stage by stage in reverse."""
    changes, costates, weights, out, h = model.changes, model.costates, model.weights, model.out, model.h
    steps, m = changes.free.shape
    n = costates.shape[1]
    slopes = gradient[: steps * m]
    slopes[:] = 0.0

    weights[n] = 1.0
    copy(model.springs.force[steps], weights[n + 1 :])
    model.closing.slopes(model.points[steps, 0].ctypes, model.data.ctypes, weights.ctypes, out.ctypes)
    copy(out[:n], costates[steps])
    copy(out[n : n + m], slopes[-m:])  # the limits hold at T too, with the last control

    for k in range(steps - 1, -1, -1):
        slope = slopes[k * m : (k + 1) * m]
        copy(costates[k + 1], costates[k])
        for stage in range(STAGES - 1, -1, -1):
            share = h * WEIGHTS[stage]
            for i in range(n):
                from_next_stage = 0.0
                if stage + 1 < STAGES:
                    from_next_stage = NODES[stage + 1] * out[i] * WEIGHTS[stage + 1] / WEIGHTS[stage]
                weights[i] = costates[k + 1, i] + h * from_next_stage
            for j in range(len(model.springs.low)):
                weights[n + 1 + j] = model.springs.force[k, j] / share if stage == 0 else 0.0
            model.running.slopes(model.points[k, stage].ctypes, model.data.ctypes, weights.ctypes, out.ctypes)
            for i in range(n):
                costates[k, i] += share * out[i]
            for j in range(m):
                slope[j] += share * out[n + j]
        for j in range(m):
            if model.barrier[j]:
                u = model.points[k, 0, n + j]
                slope[j] += model.barrier[j] * (1 / (model.high[j] - u) - 1 / (u - model.low[j]))
        _through_feedback(changes, k, slope, costates[k])

    if len(gradient) > steps * m:
        gradient[-1] = costates[0, n - 1]
    for i in range(len(gradient)):
        gradient[i] *= changes.scale[i]


@formula
def _through_feedback(changes: Changes, k: int, slope: Array, costate: Array) -> None:
    n = len(costate)
    for j in range(len(slope) - 1, -1, -1):
        slope[j] *= changes.free[k, j]
        passed_on = slope[j]
        for i in range(n):
            costate[i] += changes.gains[k, j, i] * passed_on
        for earlier in range(j):
            slope[earlier] += changes.gains[k, j, n + earlier] * passed_on


@inlined
def _project(model: Model, w: Array) -> None:
    changes = model.changes
    for i in range(len(w)):
        least = (changes.least[i] - changes.base[i]) / changes.scale[i]
        most = (changes.most[i] - changes.base[i]) / changes.scale[i]
        w[i] = min(max(w[i], least), most)
