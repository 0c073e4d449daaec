"""A compiled model read at many points at once, from outside the passes."""

import numpy as np

from ..._support.arrays import Array
from ..._support.formulas.compiling import CFunction
from ..._support.jit import kernel
from .passes import Model


def sizes(model: Model) -> Array:
    """Of each variable along the path, or 1 for one that stays at 0."""
    largest = abs(model.points[:, 0, :-1]).max(axis=0)
    return np.where(largest > 0, largest, 1.0)


def values(model: Model, function: CFunction, points: Array) -> Array:
    """What a function writes at each point. The points may have any shape."""
    rows = np.ascontiguousarray(points).reshape(-1, points.shape[-1])
    out = np.zeros((len(rows), len(model.out)))
    _values_at_each(function, rows, model.data, out)
    return out.reshape(*points.shape[:-1], -1)


def slopes(model: Model, function: CFunction, points: Array, weights: Array) -> Array:
    """With 0 for any that is not finite. The first two axes of the points and of the weights broadcast."""
    shape = np.broadcast_shapes(points.shape[:2], weights.shape[:2])
    out = np.empty((*shape, points.shape[-1] - 1))
    _slopes_at_each(function, np.ascontiguousarray(points), model.data, np.ascontiguousarray(weights), out)
    return finite(out)


def jacobians(model: Model, function: CFunction, points: Array, outputs: Array) -> Array:
    """The slopes of each of these outputs alone, with shape (points, outputs, variables)."""
    return slopes(model, function, points[:, None], np.eye(len(model.weights))[None, outputs])


def finite(numbers: Array) -> Array:
    numbers[~np.isfinite(numbers)] = 0.0
    return numbers


@kernel
def _values_at_each(function: CFunction, points: Array, data: Array, out: Array) -> None:
    for k in range(len(points)):
        function(points[k].ctypes, data.ctypes, out[k].ctypes)


@kernel
def _slopes_at_each(function: CFunction, points: Array, data: Array, weights: Array, out: Array) -> None:
    for k in range(out.shape[0]):
        for j in range(out.shape[1]):
            point = points[k % points.shape[0], j % points.shape[1]]
            weight = weights[k % weights.shape[0], j % weights.shape[1]]
            function(point.ctypes, data.ctypes, weight.ctypes, out[k, j].ctypes)
