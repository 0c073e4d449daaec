"""The sweep for any compiled model, in stages that sharpen its corners and tighten its constraints."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from .._support.arrays import Array
from .corners import Corners, unrounded
from .feedback import centre
from .lagrangian import Lagrangian
from .passes import PLAIN_COST, Model
from .rounds import UNSETTLED, Rounds, Unbounded, descend, evaluate
from .starts import Task, starts
from .tails import tail_of

ROUGH_TOLERANCE = 1e-4  # enough for every stage but the last
UNDER_A_BARRIER = 0.03  # and so is this share of the barrier's square root
NEARLY_MET = 1e3  # times the constraints' tolerance, from which a stage may be the last
PASSES_PER_STAGE = 500  # but for the last
POLISHED = 1e-3  # of the tolerance. A stiff spring's force settles long after the cost has
PASSES_TO_POLISH = 50
OVERPOWERED = 1e3  # a stage is undone if it misses a constraint by this many times its size
UNCONVERGED_HANDICAP = 1e-6  # the share of its cost by which an unconverged start must win


class Attempt(NamedTuple):
    """Where the sweep got to from one start. The last three are for each time and each constraint."""

    model: Model
    cost: float  # NaN if the path leaves the domain once its corners are no longer rounded
    rounds: Rounds
    multipliers: Array
    violations: Array
    shortfalls: Array  # the violations, as shares of the constraints' scales

    @property
    def shortfall(self) -> float:
        return float(self.shortfalls.max(initial=0.0))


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

    def rank(attempt: Attempt) -> tuple[bool, float, float]:
        handicap = UNCONVERGED_HANDICAP * abs(attempt.cost) * (attempt.rounds.residual > task.tolerance)
        return math.isnan(attempt.cost), max(attempt.shortfall, task.tolerance), attempt.cost + handicap

    best = min(attempts, key=rank, default=None)
    return best and best._replace(rounds=best.rounds._replace(passes=used))


def _attempt(task: Task, model: Model) -> Attempt:
    whole, rounds = _stages(task, model)
    multipliers = whole.multipliers()
    tail = model
    while rounds.residual <= task.tolerance and (shorter := tail_of(tail)):
        tail = shorter
        lagrangian, more = _stages(
            task._replace(most_passes=task.most_passes - rounds.passes), tail, whole.sizes
        )
        multipliers[-len(tail.points) :] = lagrangian.multipliers()
        rounds = Rounds(max(rounds.residual, more.residual), rounds.passes + more.passes, more.is_stuck)

    # The costates stay the rounded ones. The path and its cost are those of the model as it was given.
    sharp = unrounded(model)
    model.points[:] = sharp.points
    violations = whole.violations()
    return Attempt(
        model, float(sharp.totals[PLAIN_COST]), rounds, multipliers, violations, violations / whole.scales
    )


def _stages(task: Task, model: Model, least_sizes: Array | float = 0.0) -> tuple[Lagrangian, Rounds]:
    corners = Corners(model)
    evaluate(model)
    lagrangian = Lagrangian(model, task.constraints, task.tolerance, least_sizes)
    error = math.inf if lagrangian.barrier else 0.0
    used = 0
    while True:
        was_met = error <= lagrangian.tolerance
        is_last = corners.are_sharp and lagrangian.is_lowered and error <= NEARLY_MET * lagrangian.tolerance
        rough = max(task.tolerance, ROUGH_TOLERANCE, UNDER_A_BARRIER * math.sqrt(lagrangian.barrier))
        aim = task.tolerance if is_last else rough
        allowed = task.most_passes - used
        if not (was_met and is_last):
            allowed = min(allowed, PASSES_PER_STAGE)
        rounds = _held_descent(task, model, lagrangian, aim, allowed)
        used += rounds.passes

        error = lagrangian.errors().max(initial=0.0)
        has_settled = rounds.residual <= aim
        is_done = is_last and error <= lagrangian.tolerance and (has_settled or was_met)
        if is_done and has_settled and lagrangian.barrier:
            used += descend(model, task.T, POLISHED * aim, PASSES_TO_POLISH, lagrangian.least_cost).passes
        if is_done or used >= task.most_passes or lagrangian.is_exhausted:
            residual = rounds.residual if is_done else max(rounds.residual, error, UNSETTLED * task.tolerance)
            return lagrangian, Rounds(residual, used, rounds.is_stuck)
        corners.sharpen()
        lagrangian.update(has_settled or rounds.is_stuck)


def _held_descent(task: Task, model: Model, lagrangian: Lagrangian, aim: float, allowed: int) -> Rounds:
    """If the cost overpowers the springs, and runs away or into the domain's edge, go back and stiffen."""
    before = model.points.copy()
    used = 0
    while True:
        may_retry = lagrangian.barrier > 0 and not lagrangian.is_exhausted
        try:
            rounds = descend(model, task.T, aim, allowed, lagrangian.least_cost)
            used += rounds.passes
            excess = (lagrangian.violations() / lagrangian.sizes).max(initial=0.0)
            is_jammed = rounds.is_stuck and model.watch.has_fault
            if not (may_retry and (is_jammed or excess > OVERPOWERED)):
                return rounds._replace(passes=used)
        except Unbounded:
            if not may_retry:
                raise
        model.points[:] = before
        centre(model)
        lagrangian.stiffen()
