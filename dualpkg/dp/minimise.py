"""The best action at every node."""

from typing import NamedTuple

import numpy as np

from .._support.arrays import Array
from .._support.jit import formula, kernel

TIE = 1e-13  # a tie goes to the first action, and not to rounding, so that methods probe alike

Three = tuple[float, float, float]


class Minimum(NamedTuple):
    """Each has shape (beliefs, groups, width)."""

    values: Array
    controls: Array
    choices: Array  # the index of the best action on the grid


class Vertex(NamedTuple):
    """The lowest point of a parabola over some range, if it is convex."""

    is_convex: bool
    place: float
    value: float


@kernel
def minimise(table: Array, costs: Array, actions: Array, between: bool) -> Minimum:
    """Minimise table[b, p, a, j] + costs[b, a] over the actions a.

    With `between`, a parabola through the best action and its neighbours gives the minimum.
    """
    beliefs, groups, count, width = table.shape
    least = np.full((beliefs, groups, width), np.inf)
    controls = np.empty((beliefs, groups, width))
    choices = np.zeros((beliefs, groups, width), dtype=np.intp)
    for b in range(beliefs):
        for p in range(groups):
            for a in range(count):
                for j in range(width):
                    value = table[b, p, a, j] + costs[b, a]
                    is_better = value + TIE * abs(value) < least[b, p, j]
                    choices[b, p, j] = a if is_better else choices[b, p, j]
                    least[b, p, j] = min(value, least[b, p, j])

            for j in range(width):
                controls[b, p, j] = actions[choices[b, p, j]]
                if between and count > 2:
                    a = min(max(choices[b, p, j], 1), count - 2)  # the middle of three
                    places = actions[a - 1], actions[a], actions[a + 1]
                    values = (
                        table[b, p, a - 1, j] + costs[b, a - 1],
                        table[b, p, a, j] + costs[b, a],
                        table[b, p, a + 1, j] + costs[b, a + 1],
                    )
                    vertex = _vertex(places, values)
                    if vertex.is_convex:
                        controls[b, p, j] = vertex.place
                        least[b, p, j] = vertex.value
    return Minimum(least, controls, choices)


@formula
def _vertex(places: Three, values: Three) -> Vertex:
    """That of the parabola through three points, between the outer two."""
    left, middle, right = places
    on_left, in_middle, on_right = values
    slope_before = (in_middle - on_left) / (middle - left)
    slope_after = (on_right - in_middle) / (right - middle)
    bend = (slope_after - slope_before) / (right - left)
    if not bend > 0:
        return Vertex(False, middle, in_middle)
    u = (left + middle - slope_before / bend) / 2
    u = min(max(u, left), right)
    return Vertex(True, u, on_left + (u - left) * (slope_before + bend * (u - middle)))
