"""The one sweep iteration, shared by both surrogates and by `pontryagin`, and its restarts."""

from typing import Any

import numpy as np

from .checks import Array
from .jit import formula, inlined

SUFFICIENT = 1e-4  # the share of the promised decrease that a step must deliver
FORGETTING = 0.3  # how fast the cost to beat closes in on the current cost
ROUNDING = 1e-14


@formula
def copy(source: Array, target: Array) -> None:
    """As target[:] = source, which takes Numba seconds to compile."""
    for i in range(len(source)):
        target[i] = source[i]


@inlined
def descend(
    passes: Any, project: Any, model: Any, u: Array, scratch: Array, stop: tuple[float, float, int]
) -> tuple[float, float, int]:
    """Improve the flat controls `u` in place. Return their cost, their residual and the passes used.

    `passes(model, u, gradient)` sweeps forward and back and returns the cost. It scales the cost so
    that a gradient step of length 1 is the Hamiltonian's minimiser when nothing is being learned.
    The residual is the size of that step, once `project(model, u)` has made it feasible, relative
    to the size of `u`. `stop` holds its tolerance, the control size that counts as none, and the
    most passes allowed.

    Steps have Barzilai and Borwein's length, and are taken only if they beat a running average of
    the costs so far. So the result is never worse than the start.
    """
    tolerance, negligible, most = stop
    size = len(u)
    gradient, trial, trial_gradient = scratch[0, :size], scratch[1, :size], scratch[2, :size]
    cost = to_beat = passes(model, u, gradient)
    used, length, residual, moved = 1, 0.6, np.inf, True
    while np.isfinite(cost):
        if moved:
            for i in range(size):
                trial[i] = u[i] - gradient[i]
            project(model, trial)
            gap, norm = 0.0, size * negligible**2
            for i in range(size):
                gap += (trial[i] - u[i]) ** 2
                norm += u[i] ** 2
            residual = np.sqrt(gap / norm)
        if not residual > tolerance or used >= most or length < 1e-30:
            break
        for i in range(size):
            trial[i] = u[i] - length * gradient[i]
        project(model, trial)
        trial_cost = passes(model, trial, trial_gradient)
        used += 1
        promised = distance = bend = turn = 0.0
        for i in range(size):
            step, change = trial[i] - u[i], trial_gradient[i] - gradient[i]
            promised += gradient[i] * step
            distance += step * step
            bend += step * change
            turn += change * change if step != 0 else 0.0
        moved = trial_cost <= to_beat + SUFFICIENT * promised + ROUNDING * abs(cost)
        if moved:
            for i in range(size):
                u[i], gradient[i] = trial[i], trial_gradient[i]
            cost = trial_cost
            to_beat = cost + FORGETTING * (to_beat - cost)
            if bend > 0:
                length = distance / bend if used % 2 else bend / turn
            else:
                length = min(4 * length, 1e12)
        else:
            length /= 4
    return cost, residual, used


@inlined
def search(improve: Any, restarts: Any, guess: Any, model: Any, runs: Any, warm: bool, stop: Any) -> Any:
    """Solve a surrogate for each run. Return their residuals, and the passes used in all.

    `runs` holds their states, their beliefs, their plans, and the first place in a plan that is
    still to come. The plans are improved if `warm`. Then `restarts(model, u, cost)` says how many of
    the starts `guess(model, index, u)` to try. Its cost is infinite if no plan has converged.
    """
    states, beliefs, plans, first = runs
    residuals, used = np.full(len(plans), np.inf), 0
    for run in range(len(plans)):
        copy(states[run], model.x0)
        copy(beliefs[run], model.belief)
        u, other, cost = plans[run][first:], model.scratch[3][first:], np.inf
        if warm:
            cost, residuals[run], passes = improve(model, u, stop)
            used += passes
        for index in range(restarts(model, u, cost if residuals[run] <= stop[0] else np.inf)):
            guess(model, index, other)
            other_cost, residual, passes = improve(model, other, stop)
            used += passes
            if other_cost < cost:
                cost, residuals[run] = other_cost, residual
                copy(other, u)
    return residuals, used
