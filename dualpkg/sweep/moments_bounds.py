"""What the bounds on the control allow of the general surrogate's plans."""

from .._support.arrays import Array
from .._support.jit import formula
from .._support.lanes import Number
from .moments_passes import A_1, A_2, C_1, C_2, PARTS, Model, metric
from .worlds import sides_in


@formula
def project(model: Model, controls: Array) -> None:
    """The first move is one number that both worlds share. Later, each world's plan must be feasible."""
    N = len(model.x0)
    u = controls.reshape(-1, PARTS, N)
    _, root_1, root_2 = metric(model.constants, sides_in(model.belief))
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
    """The nearest (a, c) whose two pushes, a + c and a - c, are both within the bounds."""
    one = min(max(a + c, low), high)
    other = min(max(a - c, low), high)
    return (one + other) / 2, (one - other) / 2
