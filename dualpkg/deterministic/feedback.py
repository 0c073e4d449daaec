"""The feedback that keeps the general sweep stable.

On unstable dynamics a small change of control grows exponentially, and a plain sweep diverges. So
each trial control is corrected by feedback towards the last trajectory, with gains from a Riccati
recursion. That changes the route to the solution, not the solution.

There are n states and m controls. Together, states first, they are the variables.
"""

from typing import NamedTuple

import numpy as np

from .._support.arrays import Array
from .._support.jit import kernel
from .passes import Model, Pointer

NEAR_BOUND = 1e-3  # within this share of its reach from a bound, a control counts as held there
WIDER = 5  # corners are also rounded this much more widely, so that a point beside one does not cross it

# Damping gives a step to a control that enters linearly. It is a share of the slope over the reach.
FREE_DAMPING = 0.1  # of the free controls' slope, which vanishes at an inner solution
ANY_DAMPING = 1e-6  # of every control's
LEAST_DAMPING = 1e-100

LEAST_REACH = 1e-300  # stands for that of a control whose bounds meet
LEAST_PIVOT = 1e-10  # as a share of the control's own curvature
LARGEST_CURVATURE = 1e150  # its square is still finite


class Curvature(NamedTuple):
    """Derivatives in the variables, at the start of each step."""

    dynamics: Array  # (steps, n, n + m) the Jacobian
    hamiltonian: Array  # (steps, n + m, n + m) the Hessian


def set_feedback(model: Model, slope: Array, steadying: float = 0.0) -> None:
    """Set a model's gains and scales from the linear-quadratic problem nearest to its points.

    `slope` (steps, m) is the cost's derivative in each control. `steadying` is an extra weight on the states.
    """
    steps, m, n = model.gains.shape
    states, controls = np.arange(n), np.arange(n, n + m)
    starts = model.points[:steps, 0]
    u = starts[:, n : n + m]

    width = starts[0, model.layout.width]
    near = _curvature(model, width)
    wide = _curvature(model, WIDER * width)
    bends = model.h * (_convex(near.hamiltonian) + _convex(wide.hamiltonian)) / 2
    bends[:, states, states] += model.h * steadying

    # Feedback that runs into a bound puts a kink in the cost, so a control at a bound has none.
    typical = np.maximum(abs(u).max(axis=0), 1)
    reach = np.minimum(model.high - model.low, typical).clip(LEAST_REACH)
    moving = ~(np.minimum(u - model.low, model.high - u) <= NEAR_BOUND * reach)
    bends[:, controls, controls] += _damping(slope, moving, reach)

    moves = _over_a_step(near.dynamics, model.h)
    final = _convex(_final_hessian(model)) + steadying * np.eye(n)
    _riccati(moves, bends, final, moving.astype(float), model.gains, model.scale)
    model.base[:] = u
    model.reference[:] = starts[:, :n]


def stiffness(model: Model, width: float) -> float:
    """The step's length over the dynamics' shortest time scale, with corners rounded over `width`."""
    _, _, n = model.gains.shape
    in_the_states = _curvature(model, width).dynamics[..., :n]
    return model.h * abs(np.linalg.eigvals(in_the_states)).max()


def _damping(slope: Array, moving: Array, reach: Array) -> Array:
    of_the_free = FREE_DAMPING * abs(slope * moving).mean(axis=0) / reach
    of_all = ANY_DAMPING * abs(slope).mean(axis=0) / reach
    return of_the_free + of_all + LEAST_DAMPING


def _over_a_step(jacobian: Array, h: float) -> Array:
    """How a step's end moves with the variables at its start: the exponential series, to third order."""
    _, n, variables = jacobian.shape
    first_order = h * jacobian
    A = first_order[..., :n]
    return first_order + A @ (first_order + A @ first_order / 3) / 2 + np.eye(n, variables)


def _curvature(model: Model, width: float) -> Curvature:
    steps, m, n = model.gains.shape
    points = model.points[:steps, 0].copy()
    points[:, model.layout.width] = width
    rows = _evaluate(model.curvature, points, (2 * n + m, n + m))
    return Curvature(dynamics=rows[:, :n], hamiltonian=rows[:, n:])


def _final_hessian(model: Model) -> Array:
    _, _, n = model.gains.shape
    [written] = _evaluate(model.final, model.points[-1:, 0].copy(), (1 + n + n * n, 1))
    return written[1 + n :].reshape(n, n)  # after the cost and its gradient


def _evaluate(function: Pointer, points: Array, shape: tuple[int, int]) -> Array:
    """What a function writes at each point, with 0 for whatever is not finite."""
    values = np.empty((len(points), *shape))
    _at_each(function, points, values)
    return np.nan_to_num(values, posinf=0.0, neginf=0.0)


@kernel
def _at_each(function: Pointer, points: Array, out: Array) -> None:
    for k in range(len(points)):
        function(points[k].ctypes, out[k].ctypes)


def _convex(matrices: Array) -> Array:
    """The nearest symmetric matrices with no negative eigenvalue."""
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * values.clip(0)[..., None, :]) @ np.swapaxes(vectors, -1, -2)


@kernel
def _riccati(moves: Array, bends: Array, P: Array, moving: Array, gains: Array, scale: Array) -> None:
    """Fill in `gains` and `scale`, backwards from the final cost-to-go P (n, n). P and `bends` are spent.

    A step's linear dynamics are `moves` (steps, n, n + m), and its quadratic cost is `bends`
    (steps, n + m, n + m). Only the controls with a 1 in `moving` (steps, m) get feedback.
    """
    steps, m, n = gains.shape
    for k in range(steps - 1, -1, -1):
        # The cost-to-go, as a quadratic form in this step's variables.
        Q = bends[k]
        for a, b, i, j in np.ndindex(n + m, n + m, n, n):
            Q[a, b] += moves[k, i, a] * P[i, j] * moves[k, j, b]
        for j in range(m):
            scale[k, j] = Q[n + j, n + j] ** -0.5

        # Eliminate the controls, last first. Row c becomes control c's response to each earlier variable.
        for c in range(n + m - 1, n - 1, -1):
            pivot = max(Q[c, c], LEAST_PIVOT / scale[k, c - n] ** 2)
            for a in range(c):
                Q[c, a] *= -moving[k, c - n] / pivot
            for a, b in np.ndindex(c, c):
                Q[a, b] += Q[a, c] * Q[c, b]

        # A control responds to a state directly, and through the earlier controls.
        for j, i in np.ndindex(m, n):
            gains[k, j, i] = Q[n + j, i]
            for earlier in range(j):
                gains[k, j, i] += Q[n + j, n + earlier] * gains[k, earlier, i]

        for i, j in np.ndindex(n, n):
            symmetric = (Q[i, j] + Q[j, i]) / 2
            P[i, j] = min(max(symmetric, -LARGEST_CURVATURE), LARGEST_CURVATURE)
