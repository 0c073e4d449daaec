"""A formula's corners and jumps, which fall between the nodes of any grid that does not look for them."""

import numpy as np

from .._support.arrays import Array
from ..system import Formulas
from .grids import Line, lagrange
from .moves import ORDER

POINTS_A_CELL = 128  # a jump is placed to within one of these
RESOLVED = 0.6  # standard deviations of the noise: nodes this close are averaged together by it
HALVINGS = 30  # of the gap between two actions that has a corner in it


def on_line(system: Formulas, part: str, line: Line, u: float, t: float, noise: float) -> Array:
    """A cost at each node, for an expectation to read.

    With corners, a node takes the average of the cost around it, weighted by its own share in the
    interpolation there. That leaves a smooth cost as it is, and gives any cost the right expectation.
    Those averages ripple beside a jump. They are clipped if a step's `noise` is too small to smooth that.
    """
    at_nodes = system.checked(part, line.nodes, u, t)
    if system.is_smooth_in("x"):
        return at_nodes
    places = (np.arange((line.count - 1) * POINTS_A_CELL) + 0.5) / POINTS_A_CELL
    costs = system.checked(part, line.first + line.spacing * places, u, t)
    nodes, shares = lagrange(np.arange(line.count), places, ORDER)
    averages = np.bincount(nodes.ravel(), (shares * costs[:, None]).ravel()) / POINTS_A_CELL
    if line.spacing > RESOLVED * noise:
        by_cell = costs.reshape(-1, POINTS_A_CELL)
        beside = np.hstack([by_cell[:-1], by_cell[1:]])
        averages[1:-1] = np.clip(averages[1:-1], beside.min(axis=1), beside.max(axis=1))
    at_nodes[ORDER:-ORDER] = averages[ORDER:-ORDER]  # nearer an end, the shares are lopsided
    return at_nodes


def controls(system: Formulas, x: Array, actions: Array, t: float) -> Array:
    """The control (actions, nodes) of each action at each node.

    The best control often sits at a corner, so the two actions around one move up to it from each side.
    """
    u = np.tile(actions[:, None], len(x))
    for margin in system.margins("u"):
        sides = np.sign(margin(x, u, t))
        action, node = np.nonzero(sides[:-1] * sides[1:] < 0)
        below, above = u[action, node], u[action + 1, node]
        for _ in range(HALVINGS):
            middle = (below + above) / 2
            is_below = np.sign(margin(x[node], middle, t)) == sides[action, node]
            below, above = np.where(is_below, middle, below), np.where(is_below, above, middle)
        u[action, node], u[action + 1, node] = below, above
        u[[0, -1]] = actions[[0, -1], None]  # the bounds are corners too
    return u
