"""Rounds of the shared descent on a compiled model, each under fresh feedback."""

import math
from typing import NamedTuple

import numpy as np

from ..._support import workers
from ..._support.arrays import Array
from ..._support.checks import Interval
from ..descent import Stop, Work
from . import curvature, readings
from .feedback import centre, reach, set_feedback
from .passes import SIZE, Model, improve, passes

PASSES_PER_ROUND = 25  # between updates of the feedback
UNSETTLED = 2  # a round that moved leaves a residual of at least this many tolerances, to force another
PATIENCE = 4  # rounds in a row that gain nothing, before the descent gives up
NOTHING = 1e-14  # of the cost
NOTHING_AT_AN_EDGE = 1e-7  # when steps are cut short by the model's domain
RUNAWAY = 1e15  # a control this large, with a negative cost, is taken to be unbounded
FLOOR_SHARE = 1e-12  # if the cost falls to 0, the tolerance is relative to this share of the controls' own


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


def descend(model: Model, T: Interval, tolerance: float, most_passes: int, least_size: float) -> Rounds:
    """Improve the path in place. The tolerance is relative to the cost's size, or to `least_size`."""
    work = Work.blank(model.changes.base.size)
    w, gradient = work.u, work.gradient
    cost, slope = evaluate(model)
    residual, used, idle = math.inf, 1, 0
    while cost < math.inf and residual > tolerance and used < most_passes and idle < PATIENCE:
        set_feedback(model, curvature.nearest(model), slope, T)
        size = max(_size(model), least_size)
        stop = Stop(tolerance, math.sqrt(size / w.size), min(PASSES_PER_ROUND, most_passes - used))
        w[:] = 0
        model.watch.fault[:] = np.nan
        descent = workers.interruptibly(improve, model, work, stop)
        _require_bounded(model, w, descent.cost)
        used += descent.passes + 1  # with the pass below
        nothing = NOTHING_AT_AN_EDGE if model.watch.has_fault else NOTHING
        idle = 0 if descent.cost < cost - nothing * size else idle + 1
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
    spans = np.maximum(readings.sizes(model)[-m:].clip(max=reach(model)), FLOOR_SHARE * reach(model))
    cost_of_spans = (spans / model.changes.scale[: steps * m].reshape(steps, m)) ** 2
    return float(model.totals[SIZE] + energy + FLOOR_SHARE * steps * np.median(cost_of_spans)) or 1.0


def _require_bounded(model: Model, w: Array, cost: float) -> None:
    moved = model.changes.base + model.changes.scale * w
    if moved.size > model.changes.free.size and moved[-1] > RUNAWAY:
        raise ValueError(
            "There is no best final time: the cost keeps falling as T grows. Give T an upper bound."
        )
    if cost == -math.inf or (cost < 0 and not abs(moved).max() < RUNAWAY):
        raise Unbounded(
            "The problem looks unbounded: its cost falls without limit. Bound the controls, or check "
            "the sign of the cost, which is minimised."
        )
