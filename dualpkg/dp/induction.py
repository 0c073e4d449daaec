"""The one backward induction, behind the paper's DP, the optimum and the lower bound.

No joint transition matrix is built. Bayes' rule can take in the axes' observations one after
another, so the expectation is taken one axis at a time, and so is the minimum.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .._support.arrays import FLOAT_BYTES, Array
from ..problem import Problem
from .expectation import Expectation
from .grids import Beliefs, Line
from .minimise import Minimiser
from .states import States, twins
from .stencil import Stencil

# What the induction holds at its peak.
WORKING_COPIES = 4.4  # of its largest table
INDEX_COPIES = 5  # of the node indices of the whole grid
CHOICE_BYTES = 2  # for each stored action

ActionCosts = Callable[[int], list[Array]]  # for a step: each axis's costs, with shape (beliefs, actions)


class Axis(NamedTuple):
    line: Line
    actions: Array
    stencil: Stencil


class Step(NamedTuple):
    """The solution at step k. Tables have shape (solved beliefs, solved states).

    Its `outlook` holds only until the next step.
    """

    k: int
    values: Array
    controls: list[Array]  # a table for each axis
    choices: list[Array]  # the same, as indices of actions
    outlook: Callable[[], Array]  # the expected next value: (beliefs, last action, earlier actions, states)


def backward(
    problem: Problem,
    axes: list[Axis],
    beliefs: Beliefs,
    states: States,
    between_actions: bool,
    action_costs: ActionCosts | None = None,
) -> Iterator[Step]:
    """Bellman's recursion, from step K - 1 down to 0.

    With `between_actions`, the control may lie between the actions. `action_costs` replaces dt r u^2.
    """
    next_values = np.empty((len(beliefs.S), len(states.cells)))
    expectations = _expectations(next_values, axes, beliefs, states)
    last = expectations[-1]
    minimiser = Minimiser(last.out, last.index[..., 0], [axis.actions for axis in axes], between_actions)
    squares = sum(axis.line.nodes[cells] ** 2 for axis, cells in zip(axes, states.cells.T, strict=True))
    state_costs = problem.dt * problem.q * squares
    costs = [control_costs(problem, axis.actions, beliefs.solved) for axis in axes]

    values = np.zeros((beliefs.solved, len(states.cells)))
    for k in reversed(range(problem.K)):
        next_values[:] = beliefs.unmirror(values)
        for expectation in expectations:
            expectation.take()
        if action_costs:
            costs = action_costs(k)
        least, controls, choices = minimiser.take(costs)
        values = least + state_costs
        yield Step(k, values, controls, choices, outlook=lambda: last.out.take(last.index[..., 0], axis=2))


def control_costs(problem: Problem, actions: Array, beliefs: int) -> Array:
    """What each action costs in a step, with shape (beliefs, actions)."""
    return np.tile(problem.dt * problem.r * actions**2, (beliefs, 1))


def _expectations(values: Array, axes: list[Axis], beliefs: Beliefs, states: States) -> list[Expectation]:
    """A chain from the next `values`, at every belief and each solved state, to the outlook."""
    chain: list[Expectation] = []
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
        chain.append(
            Expectation(axis.stencil, table, index, axis.line.padded(axis.stencil.pad), counts, wanted)
        )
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
