"""Descents in stages, between which the corners are sharpened and the constraints tightened."""

import math

import numpy as np

from ..._support.arrays import Array
from .corners import Corners
from .feedback import centre, reach
from .gauge import Gauge
from .lagrangian import NEAR, Lagrangian
from .passes import Model
from .rounds import UNSETTLED, Rounds, Unbounded, descend, evaluate
from .starts import Task

ROUGH_TOLERANCE = 1e-4  # enough for every stage but the last
UNDER_A_BARRIER = 0.03  # and so is this share of the barrier's square root, near the constraints
NEARLY_MET = 1e3  # times the constraints' tolerance, from which a stage may be the last
PASSES_PER_STAGE = 500  # but for the last
POLISHED = 1e-3  # of the tolerance. A stiff spring's force settles long after the cost has
PASSES_TO_POLISH = 50
OVERPOWERED = 1e3  # a stage is undone if it misses a constraint by this many times its size
COLLAPSED = 0.1  # or if it is far from one, and has cut a free T to this share
JOG = 1e-2  # of the controls' size, or of the room that one has


def stages(task: Task, model: Model, whole: Gauge | None = None) -> tuple[Lagrangian, Rounds]:
    """Solve the model in place. If it is a tail, give the gauge of the `whole` path."""
    corners = Corners(model)
    evaluate(model)
    lagrangian = Lagrangian(model, task.constraints, Gauge(model, task.constraints, whole), task.tolerance)
    error = math.inf if lagrangian.barrier else 0.0
    used = 0
    while True:
        was_met = error <= lagrangian.tolerance
        is_last = corners.are_sharp and lagrangian.is_lowered and error <= NEARLY_MET * lagrangian.tolerance
        aim = task.tolerance if is_last else max(task.tolerance, _rough_tolerance(lagrangian))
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
        if lagrangian.was_far:
            _jog(model)


def _rough_tolerance(lagrangian: Lagrangian) -> float:
    if lagrangian.was_far:
        return ROUGH_TOLERANCE
    return max(ROUGH_TOLERANCE, UNDER_A_BARRIER * math.sqrt(lagrangian.barrier))


def _held_descent(task: Task, model: Model, lagrangian: Lagrangian, aim: float, allowed: int) -> Rounds:
    """If the cost overpowers the springs, go back and stiffen them."""
    before = model.points.copy()
    used = 0
    while True:
        may_retry = lagrangian.barrier > 0 and not lagrangian.is_exhausted
        try:
            rounds = descend(model, task.T, aim, allowed, lagrangian.least_cost)
            used += rounds.passes
            if not (may_retry and _was_overpowered(task, model, lagrangian.gauge, rounds, before)):
                return rounds._replace(passes=used)
        except Unbounded:
            if not may_retry:
                raise
        _go_back(model, before)
        lagrangian.stiffen()


def _was_overpowered(task: Task, model: Model, gauge: Gauge, rounds: Rounds, before: Array) -> bool:
    excess = (gauge.violations() / gauge.sizes).max(initial=0.0)
    is_jammed = rounds.is_stuck and model.watch.has_fault
    T = (0, 0, model.costates.shape[1] - 1)
    has_collapsed = task.T.width > 0 and excess > NEAR and model.points[T] < COLLAPSED * before[T]
    return is_jammed or has_collapsed or excess > OVERPOWERED


def _jog(model: Model) -> None:
    """Break any symmetry, as of a path that heads straight through the middle of an obstacle."""
    before = model.points.copy()
    m = len(model.low)
    u = model.points[:, 0, -1 - m : -1]
    wave = np.cos(np.outer(np.linspace(0, np.pi, len(u)), 1 + np.arange(m)) + 1)
    room = np.minimum(np.minimum(u - model.low, model.high - u), abs(u).max())
    u += JOG * wave * np.minimum(room, reach(model))
    centre(model)
    if evaluate(model)[0] == math.inf:
        _go_back(model, before)
    centre(model)


def _go_back(model: Model, points: Array) -> None:
    model.points[:] = points
    centre(model)
