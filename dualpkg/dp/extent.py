"""How far the grids must reach: the truncation of the state space, checked by forward propagation.

For formulas, the solution's probability is carried forward on a coarse grid. An end that it reaches is moved
out, and the problem is solved again. Chapter: grids.md.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .. import scales
from .._support.arrays import Array
from .._support.checks import Interval
from .._support.tables import readable
from ..problem import Problem
from ..scales import Scales, known_gains, pilot, runaway
from ..scales import tuning as scales_tuning
from . import tuning
from .solver import Solver

FAINT = 1e-12  # probability is carried in this unit, since a steep cost makes even so little count


class Extent(NamedTuple):
    scales: Scales
    lost: float  # the fraction of the cost that is still at stake at the ends
    warnings: tuple[str, ...] = ()  # for whoever solves on these grids to raise


class Ends(NamedTuple):
    """Each has a value for the low end and one for the high end, summed over the steps."""

    probabilities: Array  # of being at that end of the line
    stakes: Array  # the same, weighted by how costly it is there
    choices: Array  # of choosing that end of the actions


def of(problem: Problem, learns: bool = True) -> Extent:
    """One axis that learns from itself alone is the slowest to learn, so its reach serves for any number."""
    return _measured(problem, learns or len(problem.prior.values) == 1)


@functools.lru_cache(maxsize=pilot.PROBLEMS_KEPT)
def _measured(problem: Problem, learns: bool) -> Extent:
    sizes = scales.of(problem)
    if not tuning.resolution(problem).may_be_steep:
        return Extent(sizes, lost=0.0)
    pilot_run = pilot.of(problem)
    bounds = Interval(problem.low, problem.high)

    wider = sizes._replace(states=sizes.states.within(pilot_run.domain))
    for _ in range(tuning.MOST_GROWTHS):
        sizes = wider
        ends = _reached(Solver(problem, sizes, tuning.EXTENT_FINENESS, axes=1, learns=learns))
        is_leaving = (ends.probabilities > tuning.EDGE_WARNING) & np.equal(sizes.states, pilot_run.domain)
        outside = np.array(pilot_run.outside)[is_leaving]
        known_gains.require_defined(
            problem,
            problem.system.as_formulas(),
            outside,
            np.linspace(*sizes.controls, scales_tuning.CONTROLS),
        )
        wider = sizes._replace(
            states=_grown(sizes.states, ends.stakes > tuning.EDGE_TOLERANCE).within(pilot_run.domain),
            controls=_grown(sizes.controls, ends.choices > tuning.RARELY).within(bounds),
        )
        if wider == sizes:
            break

    lost = float(ends.stakes[ends.stakes > tuning.EDGE_TOLERANCE].sum())
    return Extent(sizes, lost, tuple(_shortfalls(problem, sizes, ends)))


def _reached(solver: Solver) -> Ends:
    problem = solver.problem
    [axis] = solver.axes
    mass = solver.mass(np.array(problem.x0)).reshape(-1, 1, solver.line.count) / problem.N
    steps = list(solver.steps())[::-1]
    later_values = [*(step.values for step in steps[1:]), axis.state_costs(problem.K)]
    probabilities, costs, choices = np.zeros((3, 2))
    usual_cost = abs(mass[:, 0] * steps[0].values).sum()
    for step, values in zip(steps, later_values, strict=True):
        [chosen] = step.choices
        choices += [abs(mass[:, 0][chosen == end].sum()) for end in (0, len(axis.actions) - 1)]
        mass, before = np.zeros_like(mass), mass
        axis.carry(step.k, chosen[:, None], before / FAINT, mass)
        mass *= FAINT
        at_stake = abs(mass[:, 0] * values)
        probabilities += abs(mass[:, 0, [0, -1]].sum(axis=0))
        costs += at_stake[:, [0, -1]].sum(axis=0)
        usual_cost = max(usual_cost, at_stake.sum())
    return Ends(probabilities, stakes=probabilities + costs / (usual_cost or 1.0), choices=choices)


def _grown(interval: Interval, is_reached: Array) -> Interval:
    below, above = (tuning.GROWTH * interval.width * is_reached).tolist()
    return Interval(interval.low - below, interval.high + above)


def _shortfalls(problem: Problem, sizes: Scales, ends: Ends) -> Iterator[str]:
    if ends.stakes.max() > tuning.EDGE_WARNING:
        end = sizes.states[ends.stakes.argmax()]
        yield (
            f"Probability leaves the grid for {problem}: the state passes {readable(end, 3)}, "
            f"and what it costs out there is not counted. {runaway.remedy(problem, end)}"
        )
    is_cut_short = (ends.choices > tuning.RARELY) & np.not_equal(sizes.controls, (problem.low, problem.high))
    if is_cut_short.any():
        end = sizes.controls[is_cut_short.argmax()]
        yield (
            f"The best control for {problem} may lie beyond {readable(end, 3)}, where the grid ends. "
            "Give U finite bounds."
        )
