"""The controls of the method "priced": each axis's best, with no payments, if every other axis matched it.

Where the price is just right, an axis is indifferent between no probe and the hardest one, so the
subproblem's own control can be far from the one that clears the market.
"""

import numpy as np

from .grids import CUBIC, lagrange
from .induction import Step
from .market import Market, Settled
from .minimise import Minimum, minimise


def matched(market: Market, settled: Settled) -> list[Step]:
    """For each group."""
    floor = settled.floor
    _, own = market.axes

    # For each action and state: the others' matching effort, as a mix of the efforts on offer.
    wanted = market.place((market.problem.N - 1) * floor.made)
    between = lagrange(floor.effort_places, wanted, CUBIC)
    mix = np.zeros(floor.outlooks.shape[2:])
    np.put_along_axis(mix.swapaxes(1, 2), between.nodes, between.shares, axis=-1)

    steps = []
    for outlooks, values in zip(floor.outlooks, settled.trades.values, strict=True):
        outlook = np.einsum("bawx,awx->bax", outlooks, mix, order="C")  # belief, action, effort, state
        best = Minimum.blank(len(outlook), market.line.count)
        minimise(outlook, np.zeros(outlook.shape[:2]), market.actions, market.between_actions, out=best)
        controls = own.controls(settled.k, best.controls, np.arange(market.line.count))
        steps.append(Step(settled.k, values, controls=[controls] * len(market.axes), choices=[]))
    return steps
