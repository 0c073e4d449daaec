"""The sweep for any compiled model, from each of its starts."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array
from .corners import unrounded
from .passes import PLAIN_COST, SIZE, Model
from .rounds import Rounds
from .stages import stages
from .starts import Task, starts
from .tails import tail_of

UNCONVERGED_HANDICAP = 1e-6  # the share of its cost by which an unconverged start must win
STEPPED_OVER = 0.1  # of its scale. A limit that is broken by this much within a step is not met


class Attempt(NamedTuple):
    """Where the sweep got to from one start. The arrays have an entry for each time and constraint."""

    model: Model
    cost: float  # NaN if the path leaves the domain once its corners are no longer rounded
    rounds: Rounds
    multipliers: Array
    violations: Array
    shortfalls: Array  # the violations, as shares of the constraints' scales
    steps_over: bool  # whether the only violations are within steps

    @property
    def shortfall(self) -> float:
        return math.inf if math.isnan(self.cost) else float(self.shortfalls.max(initial=0.0))


def solve(task: Task, guesses: Sequence[tuple[Array, float]]) -> Attempt | None:
    """The best attempt, with the passes of all, or None if every guess leaves the domain.

    A later guess is tried only if no path so far is feasible.
    """
    attempts: list[Attempt] = []
    used = 0
    for guess in guesses:
        attempts += [_attempt(task, model) for model in starts(task, *guess)]
        used = sum(attempt.rounds.passes for attempt in attempts)
        if used >= task.most_passes or any(attempt.shortfall <= task.tolerance for attempt in attempts):
            break

    def rank(attempt: Attempt) -> tuple[float, float]:
        handicap = UNCONVERGED_HANDICAP * abs(attempt.cost) * (attempt.rounds.residual > task.tolerance)
        return max(attempt.shortfall, task.tolerance), attempt.cost + handicap

    best = min(attempts, key=rank, default=None)
    return best and best._replace(rounds=best.rounds._replace(passes=used))


def _attempt(task: Task, model: Model) -> Attempt:
    whole, rounds = stages(task, model)
    gauge, multipliers = whole.gauge, whole.multipliers()
    tail = model
    costs_something = model.totals[SIZE] > whole.least_cost
    while costs_something and rounds.residual <= task.tolerance and (shorter := tail_of(tail)):
        tail = shorter
        passes_left = task.most_passes - rounds.passes
        lagrangian, more = stages(task._replace(most_passes=passes_left), tail, gauge)
        np.copyto(multipliers[-len(tail.points) :], lagrangian.multipliers(), where=lagrangian.gauge.applies)
        rounds = Rounds(max(rounds.residual, more.residual), rounds.passes + more.passes, more.is_stuck)

    # The costates stay the rounded ones. The path and its cost are those of the model as it was given.
    sharp = unrounded(model)
    model.points[:] = sharp.points
    violations, between = gauge.violations(), gauge.violations_between()
    is_stepped_over = (between > STEPPED_OVER * gauge.scales) & (
        violations <= task.tolerance * gauge.scales
    ).all()
    violations[:-1][is_stepped_over] = between[is_stepped_over]
    cost = float(sharp.totals[PLAIN_COST])
    return Attempt(
        model, cost, rounds, multipliers, violations, violations / gauge.scales, bool(is_stepped_over.any())
    )
