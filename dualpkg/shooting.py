"""The sweep for any compiled model: its Runge-Kutta passes, its starts and its rounds."""

import math
from typing import Any, NamedTuple

import numpy as np

from . import checks, workers
from .checks import Array
from .descent import copy, descend
from .feedback import set_feedback, stiffness
from .jit import inlined, kernel

NODES, WEIGHTS = (0.0, 0.5, 0.5, 1.0), (1 / 6, 1 / 3, 1 / 3, 1 / 6)  # the classical Runge-Kutta rule
WIDTHS = 10.0 ** -np.arange(1, 7.5, 0.5)  # corners are rounded off over each of these in turn
PASSES_PER_ROUND = 25  # between updates of the feedback


class Model(NamedTuple):
    """Each function reads a point: states, controls, time, smoothing width, costates.

    The control on step k is base[k] + scale[k] w[k] + gains[k] (x[k] - reference[k]), within bounds.
    """

    rates: Any  # writes the dynamics and the running cost
    slopes: Any  # writes the Hamiltonian's derivatives in the states and the controls
    final: Any  # writes the terminal cost, its gradient and its Hessian
    curvature: Any  # writes the derivatives of the dynamics and of the slopes
    h: float
    bounds: Array  # (2, controls)
    points: Array  # (steps + 1, 4 stages, point)
    base: Array
    scale: Array
    free: Array  # 0 where feedback pushed the control into a bound
    gains: Array
    reference: Array
    costates: Array
    out: Array
    size: Array  # the integral of the cost's absolute value, which sets the scale of the tolerance


@kernel
def passes(model: Model, w: Array, gradient: Array) -> float:
    """The cost of the flat changes w, and its exact gradient."""
    rates, slopes, final, _, h, bounds, points, base, scale, free, gains, reference, lam, out, size = model
    steps, m, n = gains.shape
    cost: Any = 0.0
    size[0] = 0.0
    for k in range(steps):
        x, following = points[k, 0], points[k + 1, 0]
        for j in range(m):
            u = base[k, j] + scale[k, j] * w[k * m + j]
            u = min(max(u, bounds[0, j]), bounds[1, j])  # only rounding can put it outside
            for i in range(n):
                u += gains[k, j, i] * (x[i] - reference[k, i])
            free[k, j] = bounds[0, j] <= u <= bounds[1, j]
            points[k, :, n + j] = min(max(u, bounds[0, j]), bounds[1, j])
        copy(x[:n], following)
        for stage in range(4):
            rates(points[k, stage].ctypes, out.ctypes)
            cost += h * WEIGHTS[stage] * out[n]
            size[0] += h * WEIGHTS[stage] * abs(out[n])
            for i in range(n):
                following[i] += h * WEIGHTS[stage] * out[i]
                if stage < 3:
                    points[k, stage + 1, i] = x[i] + h * NODES[stage + 1] * out[i]
    final(points[steps, 0].ctypes, out.ctypes)
    cost += out[0]
    size[0] += abs(out[0])

    copy(out[1 : 1 + n], lam[steps])
    for k in range(steps - 1, -1, -1):
        copy(lam[k + 1], lam[k])
        gradient[k * m : (k + 1) * m] = 0.0
        for stage in range(3, -1, -1):
            point = points[k, stage]
            for i in range(n):
                later = NODES[stage + 1] * out[i] * WEIGHTS[stage + 1] / WEIGHTS[stage] if stage < 3 else 0.0
                point[n + m + 2 + i] = lam[k + 1, i] + h * later
            slopes(point.ctypes, out.ctypes)
            for i in range(n):
                lam[k, i] += h * WEIGHTS[stage] * out[i]
            for j in range(m):
                gradient[k * m + j] += h * WEIGHTS[stage] * out[n + j] * free[k, j]
        for j in range(m):
            for i in range(n):
                lam[k, i] += gains[k, j, i] * gradient[k * m + j]
            gradient[k * m + j] *= scale[k, j]
    return cost if np.isfinite(gradient.sum()) or not cost > -np.inf else np.inf  # as for sqrt(u) at 0


@inlined
def _project(model: Model, w: Array) -> None:
    for i, (k, j) in enumerate(np.ndindex(model.base.shape)):
        base, scale = model.base[k, j], model.scale[k, j]
        w[i] = min(max(w[i], (model.bounds[0, j] - base) / scale), (model.bounds[1, j] - base) / scale)


@kernel
def improve(model: Model, w: Array, scratch: Array, stop: Any) -> tuple[float, float, int]:
    return descend(passes, _project, model, w, scratch, stop)


def _start(functions: list[Any], x0: Any, guess: Array, bounds: Array, T: float, steadying: float) -> Model:
    """A model at the guess, held near the initial state by feedback if `steadying` is above 0."""
    (steps, m), n, h = guess.shape, len(x0), T / len(guess)
    points = np.zeros((steps + 1, 4, 2 * n + m + 2))
    points[..., :n], points[:-1, :, n : n + m], points[..., n + m + 1] = x0, guess[:, None], WIDTHS[0]
    # Just inside each step, so that a model that switches at a step's edge is read on the right side.
    points[..., n + m] = np.minimum(h * (np.arange(steps + 1)[:, None] + np.clip(NODES, 1e-9, 1 - 1e-9)), T)
    shapes = *[(steps, m)] * 3, (steps, m, n), (steps, n), (steps + 1, n), (n + m + 1) ** 2, 1
    fields = *(function.ctypes for function in functions), h, bounds, points, *map(np.zeros, shapes)
    model = Model._make(fields)
    set_feedback(model, np.zeros((steps, m)), steadying)
    model.gains[:] *= steadying > 0
    return model


def solve(
    functions: list[Any], x0: list[float], guess: Array, bounds: Array, T: float, corners: bool, stop: Any
) -> tuple[float, float, int, Array]:
    """The cost, the residual, the passes used, and a table of states, controls and costates."""
    models = [_start(functions, x0, guess, bounds, T, steadying) for steadying in (0.0, 1.0, 1e2, 1e4)]
    costs = np.array([passes(model, np.zeros(guess.size), np.empty(guess.size)) for model in models])
    costs[~np.isfinite(costs)] = np.inf
    # Start from the best of the held guesses. If the bare guess is cheaper, try it too: it may lie in
    # a worse valley for all that, as a pendulum that is left to fall does.
    held = 1 + int(costs[1:].argmin())
    worth_trying = [models[i] for i in (held, 0) if costs[i] <= costs[held] and costs[i] < np.inf]
    if not worth_trying:
        raise ValueError("The model is not finite along the first guess. Give a guess=, or use more steps.")
    results = [(*_rounds(model, WIDTHS if corners else WIDTHS[-1:], *stop), model) for model in worth_trying]
    cost, residual, _, model = min(results, key=lambda r: r[0] + 1e-6 * abs(r[0]) * (r[1] > stop[0]))
    if (ratio := stiffness(model, WIDTHS[0])) > 1:
        needed = 2 * ratio * len(guess)
        checks.warn(
            f"The steps are too long for these dynamics, so the cost is rough. Try steps={needed:.0f}."
        )
    table = model.points[:, 0, : len(x0) + guess.shape[1]]
    table[-1, len(x0) :] = table[-2, len(x0) :]
    return cost, residual, sum(r[2] for r in results), np.hstack([table, model.costates])


def _rounds(model: Model, widths: Array, tolerance: float, most: int) -> tuple[float, float, int]:
    """Rounds of the shared iteration, each under fresh feedback. Returns cost, residual and passes."""
    (steps, m, n), points = model.gains.shape, model.points
    w, gradient, scratch = np.zeros(steps * m), np.zeros(steps * m), np.empty((3, steps * m))
    used, floor, residual = 0, 1e-12 * min(model.size[0], 1.0) + 1e-200, math.inf
    for width in widths:
        points[..., n + m + 1], aim = width, tolerance if width == widths[-1] else max(tolerance, 1e-4)
        residual = math.inf
        while used < most and residual > aim:
            passes(model, w, gradient)
            set_feedback(model, gradient.reshape(steps, m) / model.scale)
            w[:] = 0
            stop = aim, math.sqrt((model.size[0] + floor) / w.size), min(PASSES_PER_ROUND, most - used)
            cost, residual, count = workers.interruptibly(improve, model, w, scratch, stop)
            used += count + 1
            largest = abs(model.base + model.scale * w.reshape(steps, m)).max()
            if cost == -math.inf or (cost < 0 and not largest < 1e15):
                raise ValueError(
                    "The problem looks unbounded: its cost falls without limit. Bound the controls, or check "
                    "the sign of the cost, which is minimised."
                )
            if count > 1:  # it has converged only if there is nothing to do under fresh feedback
                residual = max(residual, 2 * aim)
    passes(model, w, gradient)
    # The cost is that of the model as given, with its corners. The costates stay the smoothed ones.
    points[..., n + m + 1] = 0.0
    return passes(model._replace(costates=model.costates.copy()), w, gradient), residual, used
