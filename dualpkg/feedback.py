"""The feedback that keeps the general sweep stable.

On unstable dynamics a small change of control grows exponentially, and a plain sweep diverges. So
each trial control is corrected by feedback towards the last trajectory, with gains from a Riccati
recursion. That changes the route to the solution, not the solution.
"""

from typing import Any

import numpy as np

from .checks import Array
from .jit import kernel

NEAR_BOUND = 1e-3


def set_feedback(model: Any, slope: Array, steadying: float = 0.0) -> None:
    """Set a shooting model's gains and scales from the linear-quadratic problem nearest to its points.

    `slope` is the cost's derivative in each control. `steadying` is an extra weight on the states.
    """
    (steps, m, n), h, (low, high), points = model.gains.shape, model.h, model.bounds, model.points[:, 0]
    width = points[0, n + m + 1]
    [final] = _at(model.final, points[steps:], (1 + n + n * n, 1))
    P = _convex(final[1 + n :].reshape(n, n)) + steadying * np.eye(n)
    # Also with corners rounded more widely, so that a point just beside one does not step across it.
    values, wider = _curvature(model, width), _curvature(model, 5 * width)
    A, moves = h * values[:, :n, :n], h * values[:, :n]
    moves = moves + A @ (moves + A @ moves / 3) / 2 + np.eye(n, n + m)
    bends = h * (_convex(values[:, n:]) + _convex(wider[:, n:])) / 2
    bends[:, range(n), range(n)] += h * steadying

    u = points[:steps, n : n + m]
    # Feedback that runs into a bound puts a kink in the cost, so a control at a bound has none.
    reach = np.minimum(high - low, np.maximum(abs(u).max(axis=0), 1)).clip(1e-300)
    held = np.minimum(u - low, high - u) <= NEAR_BOUND * reach
    # Damping gives a step to a control that enters linearly, and vanishes at an inner solution.
    damping = 0.1 * abs(slope * ~held).mean(axis=0) / reach + 1e-6 * abs(slope).mean(axis=0) / reach + 1e-100
    bends[:, range(n, n + m), range(n, n + m)] += damping
    _riccati(moves, bends, P, 1.0 - held, model.gains, model.scale)
    model.base[:], model.reference[:] = u, points[:steps, :n]


def stiffness(model: Any, width: float) -> float:
    """The step's length over the dynamics' shortest time scale, with corners rounded over `width`."""
    n = model.gains.shape[2]
    return model.h * abs(np.linalg.eigvals(_curvature(model, width)[:, :n, :n])).max()


def _curvature(model: Any, width: float) -> Array:
    steps, m, n = model.gains.shape
    points = model.points[:steps, 0].copy()
    points[:, n + m + 1] = width
    return _at(model.curvature, points, (2 * n + m, n + m))


def _at(function: Any, points: Array, shape: tuple[int, int]) -> Array:
    values = np.empty((len(points), *shape))
    _at_each(function, points.copy(), values)
    return np.nan_to_num(values, posinf=0.0, neginf=0.0)


@kernel
def _riccati(moves: Array, bends: Array, P: Array, moving: Array, gains: Array, scale: Array) -> None:
    """Eliminate the moving controls one by one from each step's quadratic cost-to-go."""
    steps, m, n = gains.shape
    for k in range(steps - 1, -1, -1):
        Q = bends[k]
        for a, b, i, j in np.ndindex(n + m, n + m, n, n):
            Q[a, b] += moves[k, i, a] * P[i, j] * moves[k, j, b]
        for j in range(m):
            scale[k, j] = Q[n + j, n + j] ** -0.5
        for c in range(n + m - 1, n - 1, -1):
            pivot = max(Q[c, c], 1e-10 / scale[k, c - n] ** 2)
            for a in range(c):
                Q[c, a] *= -moving[k, c - n] / pivot  # control c's response to variable a
            for a, b in np.ndindex(c, c):
                Q[a, b] += Q[a, c] * Q[c, b]
        for j, i in np.ndindex(m, n):
            gains[k, j, i] = Q[n + j, i]
            for earlier in range(j):
                gains[k, j, i] += Q[n + j, n + earlier] * gains[k, earlier, i]
        for i, j in np.ndindex(n, n):
            P[i, j] = min(max((Q[i, j] + Q[j, i]) / 2, -1e150), 1e150)


@kernel
def _at_each(function: Any, points: Array, out: Array) -> None:
    for k in range(len(points)):
        function(points[k].ctypes, out[k].ctypes)


def _convex(matrices: Array) -> Array:
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * values.clip(0)[..., None, :]) @ np.swapaxes(vectors, -1, -2)
