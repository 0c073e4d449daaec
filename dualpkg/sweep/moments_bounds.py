"""What the bounds on the control allow of the general surrogate's plans."""

import math

import numpy as np

from .._support.arrays import Array
from .._support.jit import formula
from .._support.lanes import Number, where
from .moments_passes import A_1, A_2, C_1, C_2, PARTS, Model
from .worlds import worlds_in

SWING = math.sqrt(math.pi - 1)  # standard deviation over mean, for the positive part of a centred normal
CORNER = 1 / (1 + SWING**2)  # how far along the disc's diameter the wedge meets its rim


@formula
def project(model: Model, controls: Array) -> None:
    """The first move is one number that both worlds share. Later, each world's plan must be feasible."""
    N = len(model.x0)
    u = controls.reshape(-1, PARTS, N)
    worlds = worlds_in(model.belief)
    root_1, root_2 = np.sqrt(worlds.p_1), np.sqrt(worlds.p_2)
    for i in range(N):
        for part in range(PARTS):
            u[-1, part, i] = 0.0  # the final state is never charged, so the last control is the least allowed
        move = root_1 * u[0, A_1, i] + root_2 * u[0, A_2, i]
        move = min(max(move, model.low), model.high)
        for steering, feedback, root in (A_1, C_1, root_1), (A_2, C_2, root_2):
            u[0, steering, i] = root * move
            u[0, feedback, i] = 0.0
            for k in range(1, len(u)):
                a = u[k, steering, i]
                c = u[k, feedback, i] * model.feeds_back
                u[k, steering, i], u[k, feedback, i] = nearest(a, c, root * model.low, root * model.high)


@formula
def nearest(a: Number, c: Number, low: Number, high: Number) -> tuple[Number, Number]:
    """The nearest (a, c) in the disc c^2 <= (high - a)(a - low), with its two ends cut to wedges."""
    radius = (high - low) / 2
    margin = min(high - a, a - low)  # from the nearer bound
    swing = abs(c)
    is_feasible = (swing <= SWING * margin) & (swing**2 <= margin * (2 * radius - margin))

    # Move to the wedge's edge or, past the corner where that meets the circle, towards the centre.
    on_wedge = max((margin + SWING * swing) * CORNER, 0.0)
    corner = 2 * radius * CORNER
    cosine = (radius - margin) / np.sqrt((radius - margin) ** 2 + swing**2)
    new_margin = where(on_wedge > corner, max(corner, radius * (1 - cosine)), on_wedge)
    new_swing = min(SWING * new_margin, np.sqrt(new_margin * (2 * radius - new_margin)))
    is_nearer_high = 2 * a > low + high
    new_a = where(is_nearer_high, high - new_margin, low + new_margin)
    return where(is_feasible, a, new_a), where(is_feasible, c, np.copysign(new_swing, c))
