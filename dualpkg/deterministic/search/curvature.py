"""The linear-quadratic problem nearest to a path, from which the feedback is set.

It only steers the descent, so differences of the exact slopes are good enough for second derivatives. Each
variable is measured in its own size along the path, so that nothing here depends on the units.
"""

from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array
from ..._support.formulas.compiling import CFunction
from . import readings
from .passes import Model

NUDGE = 1e-8  # as a share of a variable
LEAST_NUDGED = 1e-3  # of its size along the path: a variable nearer to 0 is nudged as if it were there
FINEST_NUDGE = 1e-5  # of the usual one
WIDE_RANGE = 1e3  # between a state's largest and smallest values
LEAST_LOCAL = 1e-12  # of its size along the path, for its size at one point
WIDER = 5  # corners are also rounded this much more widely, so that a point beside one does not cross it
FULL_DETAIL = 12  # variables. A smooth model with k times as many is read on one step in k^2


class Quadratic(NamedTuple):
    """In the variables at a step's start. The first two have a row for every `stride`-th step."""

    moves: Array  # (rows, n, n + m) how the step's end moves with them
    bends: Array  # (rows, n + m, n + m) the Hessian of its cost
    stride: int
    normals: Array  # (steps + 1, taut springs, n + m). Each spring's Hessian is its normal times itself
    final: Array  # (n + m, n + m) the Hessian at T


def nearest(model: Model) -> Quadratic:
    stride = 1 if model.corners else _stride(model)
    starts = model.points[:-1:stride, 0]
    costates, forces = model.costates, model.springs.force
    weights = np.column_stack([costates[1::stride], np.ones(len(starts)), forces[:-1:stride] / model.h])
    bends = _hessians(model, model.running.slopes, starts, weights)
    if model.corners:
        wider = model._replace(data=model.data.copy())
        wider.data[: model.corners] *= WIDER
        bends = (bends + _hessians(wider, model.running.slopes, starts, weights)) / 2

    final_weights = np.concatenate([np.zeros_like(costates[-1]), [1.0], forces[-1]])
    [final] = _hessians(model, model.closing.slopes, model.points[-1:, 0], final_weights[None])
    moves = _over_a_step(_of_the_rates(model, starts), model.h)
    return Quadratic(moves, model.h * bends, stride, _normals(model), final)


def stiffness(model: Model) -> float:
    """The step's length over the dynamics' shortest time scale."""
    n = model.costates.shape[1]
    in_the_states = _of_the_rates(model, model.points[: -1 : _stride(model), 0])[..., :n]
    return model.h * abs(np.linalg.eigvals(in_the_states)).max()


def _stride(model: Model) -> int:
    variables = model.points.shape[-1] - 1
    return max(int((variables / FULL_DETAIL) ** 2), 1)


def _of_the_rates(model: Model, points: Array) -> Array:
    return readings.jacobians(model, model.running.slopes, points, np.arange(model.costates.shape[1]))


def _normals(model: Model) -> Array:
    bend = model.springs.bend
    [taut] = np.nonzero(bend.any(axis=0))
    outputs = model.costates.shape[1] + 1 + taut
    slopes = readings.jacobians(model, model.closing.slopes, model.points[:, 0], outputs)
    return np.ascontiguousarray(slopes * np.sqrt(bend[:, taut, None]))


def _hessians(model: Model, slopes: CFunction, points: Array, weights: Array) -> Array:
    """The nearest that have no negative eigenvalue."""
    size = readings.sizes(model)
    m = len(model.high)
    nudges = NUDGE * (abs(points[:, :-1]) + LEAST_NUDGED * size)
    if model.corners:  # which a state far from 0 must not be nudged across
        spread = np.ptp(model.points[:, 0, : -1 - m], axis=0)
        nudges[:, :-m] = np.clip(NUDGE * spread, FINEST_NUDGE * nudges[:, :-m], nudges[:, :-m])
    nudges[:, -m:][points[:, -1 - m : -1] + nudges[:, -m:] >= model.high] *= -1
    nudged = points[:, None] + nudges[..., None] * np.eye(len(size), len(size) + 1)
    before, after = (readings.slopes(model, slopes, at, weights[:, None]) for at in (points[:, None], nudged))
    rows = (after - before) / nudges[..., None]

    # Of the two estimates of an entry, the one from the larger nudge has lost less to rounding.
    trust = (nudges / size)[..., None] ** 2
    hessians = (trust * rows + (trust * rows).mT) / (trust + trust.mT)
    local = _local_sizes(model, points)
    units = local[..., None] * local[:, None]
    eigenvalues, vectors = np.linalg.eigh(readings.finite(hessians * units))
    return (vectors * eigenvalues.clip(0)[..., None, :]) @ vectors.mT / units


def _local_sizes(model: Model, points: Array) -> Array:
    """A state that grows or shrinks by many powers of ten has its own value for its size."""
    path = model.points[:, 0, :-1]
    size = readings.sizes(model)
    is_state = np.arange(len(size)) < model.costates.shape[1]
    keeps_its_sign = (path * path[0] > 0).all(axis=0)
    is_geometric = is_state & keeps_its_sign & (size > WIDE_RANGE * abs(path).min(axis=0))
    return np.where(is_geometric, np.maximum(abs(points[:, :-1]), LEAST_LOCAL * size), size)


def _over_a_step(jacobian: Array, h: float) -> Array:
    """How a step's end moves with the variables at its start: the exponential series, to third order."""
    _, n, variables = jacobian.shape
    first_order = h * jacobian
    A = first_order[..., :n]
    return first_order + A @ (first_order + A @ first_order / 3) / 2 + np.eye(n, variables)
