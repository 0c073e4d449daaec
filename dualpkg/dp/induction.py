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
from .grids import Beliefs, Line
from .minimise import Minimum, minimise
from .states import States, twins
from .stencil import Stencil, expect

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
    """The solution at step k. Tables have shape (solved beliefs, solved states)."""

    k: int
    values: Array
    controls: list[Array]  # a table for each axis
    choices: list[Array]  # the same, as indices of actions
    outlook: Array  # the expected next value: (beliefs, last axis's action, states, 1, earlier actions)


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
    everywhere = states.find_all().rows
    paddings = [axis.line.padded(axis.stencil.pad) for axis in axes]
    squares = sum(axis.line.nodes[cells] ** 2 for axis, cells in zip(axes, states.cells.T, strict=True))
    state_costs = problem.dt * problem.q * squares
    costs = [control_costs(problem, axis.actions, beliefs.solved) for axis in axes]

    values = np.zeros((beliefs.solved, len(states.cells)))
    for k in reversed(range(problem.K)):
        outlook = _expectation(beliefs.unmirror(values)[:, everywhere], axes, paddings, beliefs, states)
        if action_costs:
            costs = action_costs(k)
        minima = _minima(outlook, axes, costs, between_actions)
        values = minima[0].values.reshape(values.shape) + state_costs
        controls, choices = _read_off(minima, values.shape)
        yield Step(k, values, controls, choices, outlook)


def control_costs(problem: Problem, actions: Array, beliefs: int) -> Array:
    """What each action costs in a step, with shape (beliefs, actions)."""
    return np.tile(problem.dt * problem.r * actions**2, (beliefs, 1))


def _expectation(
    values: Array, axes: list[Axis], paddings: list[Array], beliefs: Beliefs, states: States
) -> Array:
    """A `Step.outlook`, from the next values at every belief and every state of the whole grid."""
    # Indices: belief, newest action, states done, states still to do, older actions.
    table = values[:, None, None, :, None]
    for i, (axis, counts) in enumerate(zip(axes, states.counts, strict=True)):
        # Split this axis off the states still to do, and put it first.
        belief_count, newest, done, to_do, older = table.shape
        later = to_do // axis.line.count
        table = table.reshape(belief_count, newest, done, axis.line.count, later, older)
        table = table.transpose(0, 3, 2, 4, 1, 5)  # belief, this axis, done, later, newest, older
        table = table.take(paddings[i], axis=1)  # this axis, on its padded line
        table = table.reshape(belief_count, -1)

        is_last = i == len(axes) - 1
        skipped = beliefs.skipped if is_last else 0  # until then, a later axis may read any belief
        actions = len(axis.actions)
        out = np.empty((belief_count - skipped, actions, counts.sum(), later, newest * older))
        rows = out.reshape((belief_count - skipped) * actions, -1)
        expect(axis.stencil, skipped * actions, table, counts * later * newest * older, rows)
        table = out
    return table


def _minima(outlook: Array, axes: list[Axis], costs: list[Array], between_actions: bool) -> list[Minimum]:
    """For each axis, the minimum over its action and all later axes', given those of the earlier axes."""
    beliefs, _, states, _, _ = outlook.shape
    minima: list[Minimum] = []
    table = outlook
    groups = 1  # the last axis's action comes before the states, and every other after them
    for axis, cost in zip(reversed(axes), reversed(costs), strict=True):
        table = table.reshape(beliefs, groups, len(axis.actions), -1)
        minima.insert(0, minimise(table, cost, axis.actions, between_actions))
        table = minima[0].values
        groups = states
    return minima


def _read_off(minima: list[Minimum], shape: tuple[int, ...]) -> tuple[list[Array], list[Array]]:
    """Each axis's controls and choices. They depend on the earlier axes' choices, so those come first."""
    nodes = math.prod(shape)
    controls, choices = [], []
    chosen = np.zeros(nodes, dtype=np.intp)  # which combination of the earlier actions
    for minimum in minima:
        combinations = minimum.choices.size // nodes
        places = np.arange(nodes) * combinations + chosen
        choice = minimum.choices.ravel()[places]
        controls.append(minimum.controls.ravel()[places].reshape(shape))
        choices.append(choice.reshape(shape))
        chosen += choice * combinations
    return controls, choices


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
