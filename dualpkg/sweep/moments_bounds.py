"""What the bounds on the control allow of the general surrogate's plans."""

import math

from .._support.arrays import Array
from .._support.jit import formula, kernel
from .moments_passes import A_1, A_2, C_1, C_2, PARTS, Model, worlds_of

SWING = math.sqrt(math.pi - 1)  # standard deviation over mean, for the positive part of a centred normal


@kernel
def project(model: Model, controls: Array) -> None:
    """The first move is one number that both worlds share. Later, each world's plan must be feasible."""
    N = len(model.x0)
    u = controls.reshape(-1, PARTS, N)
    worlds = worlds_of(model)
    root_1, root_2 = worlds.p_1**0.5, worlds.p_2**0.5
    u[-1] = 0.0  # the final state is never charged, so the last control is the smallest allowed
    for i in range(N):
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
def nearest(a: float, c: float, low: float, high: float) -> tuple[float, float]:
    """The nearest (a, c) in the disc c^2 <= (high - a)(a - low), with its two ends cut to wedges."""
    radius = (high - low) / 2
    margin = min(high - a, a - low)  # from the nearer bound
    swing = abs(c)
    in_wedge = swing <= SWING * margin
    if in_wedge and swing**2 <= margin * (2 * radius - margin):
        return a, c

    # Move to the wedge's edge or, past the corner where that meets the circle, towards the centre.
    new_margin = max((margin + SWING * swing) / (1 + SWING**2), 0.0)
    corner = 2 * radius / (1 + SWING**2)
    if new_margin > corner:
        cosine = (radius - margin) / math.hypot(radius - margin, swing)
        new_margin = max(corner, radius * (1 - cosine))
    new_swing = min(SWING * new_margin, math.sqrt(new_margin * (2 * radius - new_margin)))
    is_nearer_high = 2 * a > low + high
    return (high - new_margin if is_nearer_high else low + new_margin), math.copysign(new_swing, c)
