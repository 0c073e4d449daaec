"""The controls of the method "priced": each axis's best, with no payments, if every other axis matched it.

Where the price is just right, an axis is indifferent between no probe and the hardest one, so the
subproblem's own control can be far from the one that clears the market.
"""

import numpy as np

from .._support.arrays import Array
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
    shifts = _pooled(settled)
    for own_outlooks, shift, values in zip(floor.outlooks, shifts, settled.trades.values, strict=True):
        outlooks = own_outlooks + shift[:, None, :, None]
        outlook = np.einsum("bawx,awx->bax", outlooks, mix, order="C")  # belief, action, effort, state
        best = Minimum.blank(len(outlook), market.line.count)
        minimise(outlook, np.zeros(outlook.shape[:2]), market.actions, market.search, out=best)
        controls = own.controls(settled.k, best.controls, np.arange(market.line.count))
        steps.append(Step(settled.k, values, controls=[controls] * len(market.axes), choices=[]))
    return steps


def _pooled(settled: Settled) -> Array:
    """Shifts (groups, beliefs, efforts) after which each group values information as the average axis does.

    Without them, a group that lives by selling information would gain from keeping everyone in doubt.
    """
    floor = settled.floor
    choices = settled.trades.own_choices.astype(np.intp)[:, :, None, None]
    as_chosen = np.take_along_axis(floor.outlooks, choices, axis=2)[:, :, 0]
    by_effort = np.einsum("gbwx,gbx->gbw", as_chosen, floor.crowds)
    return np.average(by_effort, axis=0, weights=floor.sizes) - by_effort
