"""Rounds of the shared descent on a compiled model, each under fresh feedback."""

import math
from typing import NamedTuple

import numpy as np

from .._support import workers
from .._support.arrays import Array
from .._support.checks import Interval
from . import curvature
from .descent import Stop, Work
from .feedback import centre, reach, set_feedback
from .passes import SIZE, Model, improve, passes

PASSES_PER_ROUND = 25  # between updates of the feedback
UNSETTLED = 2  # a round that moved leaves a residual of at least this many tolerances, to force another
PATIENCE = 4  # rounds in a row that gain nothing, before the descent gives up
NOTHING = 1e-14  # of the cost
RUNAWAY = 1e15  # a control this large, with a negative cost, is taken to be unbounded
FLOOR_SHARE = 1e-12  # if the cost falls to 0, the tolerance is relative to this share of what is at stake


class Unbounded(ValueError):
    """The cost falls without limit."""


class Rounds(NamedTuple):
    residual: float
    passes: int
    is_stuck: bool


def evaluate(model: Model) -> tuple[float, Array]:
    """The cost with the springs' energy, and its slope in each flat control. It fills in the points."""
    gradient = np.zeros(model.changes.base.size)
    cost = passes(model, np.zeros_like(gradient), gradient)
    return cost, gradient / model.changes.scale


def descend(model: Model, T: Interval, tolerance: float, most_passes: int) -> Rounds:
    """Improve the path in place."""
    work = Work.blank(model.changes.base.size)
    w, gradient = work.u, work.gradient
    cost, slope = evaluate(model)
    residual, used, idle = math.inf, 1, 0
    while cost < math.inf and residual > tolerance and used < most_passes and idle < PATIENCE:
        set_feedback(model, curvature.nearest(model), slope, T)
        size = _size(model)
        stop = Stop(tolerance, math.sqrt(size / w.size), min(PASSES_PER_ROUND, most_passes - used))
        w[:] = 0
        model.watch.fault[:] = np.nan
        descent = workers.interruptibly(improve, model, work, stop)
        _require_bounded(model, w, descent.cost)
        used += descent.passes + 1  # with the pass below
        idle = 0 if descent.cost < cost - NOTHING * size else idle + 1
        # It has converged only if there was nothing to do under fresh feedback.
        residual = max(descent.residual, UNSETTLED * tolerance) if descent.passes > 1 else descent.residual
        cost = passes(model, w, gradient)
        slope = gradient / model.changes.scale
    centre(model)
    return Rounds(residual, used, is_stuck=residual > tolerance and (cost == math.inf or idle == PATIENCE))


def _size(model: Model) -> float:
    """What the tolerance is relative to."""
    steps, m = model.changes.free.shape
    energy = (model.springs.force * model.springs.extension()).sum() / 2
    cost_of_reach = (reach(model) / model.changes.scale[: steps * m].reshape(steps, m)) ** 2
    return float(model.totals[SIZE] + energy + FLOOR_SHARE * steps * np.median(cost_of_reach)) or 1.0


def _require_bounded(model: Model, w: Array, cost: float) -> None:
    largest = abs(model.changes.base + model.changes.scale * w).max()
    if cost == -math.inf or (cost < 0 and not largest < RUNAWAY):
        raise Unbounded(
            "The problem looks unbounded: its cost falls without limit. Bound the controls, or check "
            "the sign of the cost, which is minimised."
        )
