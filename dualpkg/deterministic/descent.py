"""The one sweep iteration, shared by both surrogates and by `pontryagin`."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from .._support.arrays import Array
from .._support.jit import formula, inlined

Model = TypeVar("Model")

SUFFICIENT = 1e-4  # the share of the promised decrease that a step must deliver
MEMORY = 0.3  # the share of its lead over the current cost that the cost to beat keeps at each step
ROUNDING = 1e-14  # a rise in the cost by this share of it is not held against a step

FIRST_LENGTH = 0.6  # short of the Hamiltonian's minimiser, which overshoots
RESIZE = 4  # a refused step is cut by this factor, and one that meets no curvature grows by it
SHORTEST = 1e-30  # the descent gives up on a step shorter than this
LONGEST = 1e12

# The rows of the scratch array.
GRADIENT, TRIAL, TRIAL_GRADIENT = range(3)
SCRATCH_ROWS = 3


class Stop(NamedTuple):
    """When a descent ends."""

    tolerance: float  # on the residual
    negligible: float  # the size of control that counts as none
    most_passes: int


class Descent(NamedTuple):
    """Where a descent ended, and the passes that it took."""

    cost: float
    residual: float
    passes: int


class Secant(NamedTuple):
    """Dot products of a step s, the gradient g at its start, and the gradient's change y over it."""

    promised: float  # g . s, the change in cost to first order
    distance: float  # s . s
    bend: float  # s . y
    turn: float  # y . y, over the controls that moved


@inlined
def descend(
    passes: Callable[[Model, Array, Array], float],
    project: Callable[[Model, Array], None],
    model: Model,
    u: Array,
    scratch: Array,
    stop: Stop,
) -> Descent:
    """Improve the flat controls `u` in place. `scratch` has shape (SCRATCH_ROWS, len(u)) or more.

    `passes(model, u, gradient)` sweeps forward and back and returns the cost. It scales the cost so
    that a gradient step of length 1 is the Hamiltonian's minimiser when nothing is being learned.
    The residual is the size of that step, once `project(model, u)` has made it feasible, relative
    to the size of `u`.

    Steps have Barzilai and Borwein's length, and are taken only if they beat a running average of
    the costs so far. So the result is never worse than the start.
    """
    gradient = scratch[GRADIENT, : len(u)]
    trial = scratch[TRIAL, : len(u)]
    trial_gradient = scratch[TRIAL_GRADIENT, : len(u)]

    cost = passes(model, u, gradient)
    used = 1
    to_beat = cost
    length = FIRST_LENGTH
    residual = np.inf
    moved = True
    while np.isfinite(cost):
        if moved:
            _step(u, gradient, 1.0, trial)
            project(model, trial)
            residual = _relative_distance(u, trial, stop.negligible)
        if not residual > stop.tolerance or used >= stop.most_passes or length < SHORTEST:
            break

        _step(u, gradient, length, trial)
        project(model, trial)
        trial_cost = passes(model, trial, trial_gradient)
        used += 1

        secant = _secant(u, gradient, trial, trial_gradient)
        moved = trial_cost <= to_beat + SUFFICIENT * secant.promised + ROUNDING * abs(cost)
        if moved:
            copy(trial, u)
            copy(trial_gradient, gradient)
            cost = trial_cost
            to_beat = cost + MEMORY * (to_beat - cost)
            length = _next_length(secant, length, used)
        else:
            length /= RESIZE
    return Descent(cost, residual, used)


@formula
def copy(source: Array, target: Array) -> None:
    """As target[:] = source, which takes Numba seconds to compile."""
    for i in range(len(source)):
        target[i] = source[i]


@formula
def _step(u: Array, gradient: Array, length: float, trial: Array) -> None:
    for i in range(len(u)):
        trial[i] = u[i] - length * gradient[i]


@formula
def _relative_distance(u: Array, trial: Array, negligible: float) -> float:
    gap = 0.0
    size = len(u) * negligible**2
    for i in range(len(u)):
        gap += (trial[i] - u[i]) ** 2
        size += u[i] ** 2
    return np.sqrt(gap / size)


@formula
def _secant(u: Array, gradient: Array, trial: Array, trial_gradient: Array) -> Secant:
    promised = distance = bend = turn = 0.0
    for i in range(len(u)):
        step = trial[i] - u[i]
        change = trial_gradient[i] - gradient[i]
        promised += gradient[i] * step
        distance += step * step
        bend += step * change
        turn += change * change if step != 0 else 0.0
    return Secant(promised, distance, bend, turn)


@formula
def _next_length(secant: Secant, length: float, used: int) -> float:
    """Barzilai and Borwein's long and short estimates of one over the curvature, in turn."""
    if not secant.bend > 0:
        return min(RESIZE * length, LONGEST)
    if used % 2:
        return secant.distance / secant.bend
    return secant.bend / secant.turn
