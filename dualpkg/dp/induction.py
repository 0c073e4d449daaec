"""The one backward induction, behind the paper's DP, the optimum and the lower bound.

No joint transition matrix is built. Bayes' rule can take in the axes' observations one after
another, so the expectation is taken one axis at a time, and so is the minimum.
"""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._support.arrays import FLOAT_BYTES, Array
from ..problem import Problem
from .axes import Axis, Link
from .grids import Beliefs, Line
from .minimise import Minimiser
from .states import States, twins

# What the induction holds at its peak.
WORKING_COPIES = 4.4  # of its largest table
INDEX_COPIES = 5  # of the node indices of the whole grid
CHOICE_BYTES = 2  # for each stored action

Prices = Callable[[int], list[Array]]  # for a step: what each axis pays for a unit of effort, by belief


class Step(NamedTuple):
    """The solution at step k. Tables have shape (solved beliefs, solved states).

    Its `outlook` is the expected next value plus what the last axis's action costs, without any payment. That
    has shape (beliefs, last action, earlier actions, states), and holds only until the next step.
    """

    k: int
    values: Array
    controls: list[Array]  # a table for each axis
    choices: list[Array]  # the same, as indices of actions
    outlook: Callable[[], Array]


def backward(
    problem: Problem,
    axes: Sequence[Axis],
    beliefs: Beliefs,
    states: States,
    between_actions: bool,
    prices: Prices | None = None,
) -> Iterator[Step]:
    """Bellman's recursion, from step K - 1 down to 0.

    With `between_actions`, the control may lie between the actions.
    """
    next_values = np.empty((len(beliefs.S), len(states.cells)))
    chain = _chain(next_values, axes, beliefs, states)
    last = chain[-1]
    minimiser = Minimiser(last.out, last.index[..., 0], [axis.actions for axis in axes], between_actions)
    nodes = np.ascontiguousarray(states.cells.T)

    def state_costs(k: int) -> Array:
        return np.sum([axis.state_costs(k)[own] for axis, own in zip(axes, nodes, strict=True)], axis=0)

    def outlook(k: int, costs: Array, price: Array) -> Array:
        unpaid = costs[..., None] - problem.dt * price[:, None, None] * axes[-1].efforts(k)
        return last.out.take(last.index[..., 0], axis=2) + unpaid[:, :, None]

    values = np.tile(state_costs(problem.K), (beliefs.solved, 1))
    for k in reversed(range(problem.K)):
        next_values[:] = beliefs.unmirror(values)
        paid = prices(k) if prices else [np.zeros(beliefs.solved)] * len(axes)
        costs = [link.take(k, price) for link, price in zip(chain, paid, strict=True)]
        least, actions, choices = minimiser.take(costs)
        values = least + state_costs(k)
        controls = [axis.controls(k, best, own) for axis, best, own in zip(axes, actions, nodes, strict=True)]
        yield Step(k, values, controls, choices, functools.partial(outlook, k, costs[-1], paid[-1]))


def _chain(values: Array, axes: Sequence[Axis], beliefs: Beliefs, states: States) -> list[Link]:
    """From the next `values`, at every belief and each solved state, to the outlook."""
    chain: list[Link] = []
    table = values
    index = states.find_all().rows[None, None, :]  # (case, states done, states still to do)
    for axis, counts in zip(axes, states.counts, strict=True):
        if chain:  # the last axis's actions become cases
            _, actions, size = chain[-1].out.shape
            table = chain[-1].out.reshape(len(values), -1)
            index = np.concatenate([a * size + chain[-1].index for a in range(actions)])
        index = index.reshape(*index.shape[:2], axis.line.count, -1)
        is_last = len(chain) == len(axes) - 1
        wanted = beliefs.solved if is_last else len(values)  # until then, a later axis may read any belief
        chain.append(axis.link(table, index, counts, wanted))
    return chain


def footprint(lines: list[Line], beliefs: int, actions: int, K: int) -> float:
    """About how many bytes the induction and its table of controls need."""
    whole_grid = math.prod(float(line.count) for line in lines)
    solved = 1.0
    table = largest_table = whole_grid
    on_this_line = 0
    for line, is_twin in zip(lines, twins(lines), strict=True):
        on_this_line = on_this_line + 1 if is_twin else 1
        growth = (line.count + on_this_line - 1) / on_this_line  # in the number of sorted states
        solved *= growth
        table = table * growth / line.count * actions
        largest_table = max(largest_table, table)
    working = WORKING_COPIES * beliefs * largest_table + INDEX_COPIES * len(lines) * whole_grid
    return FLOAT_BYTES * working + CHOICE_BYTES * K * beliefs * solved * len(lines)
