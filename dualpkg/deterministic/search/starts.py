"""A model at a first guess, held near its initial state by feedback if that helps.

There are n states, m controls and c constraints.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array
from ..._support.checks import Interval
from ..stating.compiling import CompiledModel, Functions
from ..stating.constraints import Constraint
from ..stating.translation import INSIDE
from . import curvature, readings
from .corners import Corners
from .curvature import Quadratic
from .feedback import centre, reach, set_feedback
from .passes import NODES, STAGES, Changes, Model
from .rounds import evaluate
from .springs import Springs
from .watch import Watch

STEADYINGS = (1.0, 1e2, 1e4)  # weights on the states that hold a first guess near its start, gentle to hard


class Task(NamedTuple):
    compiled: CompiledModel
    constraints: list[Constraint]
    x0: Array  # without a free T
    low: Array  # (m,)
    high: Array  # (m,)
    T: Interval
    tolerance: float
    most_passes: int


def starts(task: Task, guess: Array, T: float) -> list[Model]:
    """The cheapest of the held guesses, and the bare guess too if that is no dearer, if they are finite.

    The bare guess may lie in a worse valley for all that, as a pendulum that is left to fall does.
    """
    bare = at_guess(task, guess, T)
    quadratic = curvature.nearest(bare)
    held = [_held(at_guess(task, guess, T), quadratic, steadying, task.T) for steadying in STEADYINGS]
    held_costs = [evaluate(model)[0] for model in held]
    least = min(held_costs)
    found = [held[held_costs.index(least)]] if least < math.inf else []

    bare_cost, _ = evaluate(bare)
    if bare_cost < math.inf and bare_cost <= least:
        found.append(bare)
    for model in found:
        centre(model)
    return found


def at_guess(task: Task, guess: Array, T: float) -> Model:
    """A model with the guessed controls (steps, m) and no feedback. Every point is at the initial state."""
    compiled = task.compiled
    steps, m = guess.shape
    is_free = task.T.width > 0
    x0 = np.append(task.x0, T) if is_free else task.x0
    n = len(x0)
    end = 1.0 if is_free else T
    h = end / steps

    points = np.zeros((steps + 1, STAGES, n + m + 1))
    points[..., :n] = x0
    points[..., n:-1] = np.vstack([guess, guess[-1]])[:, None]
    stage_times = h * (np.arange(steps + 1)[:, None] + np.clip(NODES, INSIDE, 1 - INSIDE))
    points[..., -1] = np.minimum(stage_times, end)

    weighted = n + 1 + len(task.constraints)
    outputs = weighted + compiled.corners + len(compiled.poles)
    model = Model(
        running=Functions(*(function.ctypes for function in compiled.running)),
        closing=Functions(*(function.ctypes for function in compiled.closing)),
        data=compiled.data.copy(),
        corners=compiled.corners,
        h=h,
        low=task.low,
        high=task.high,
        barrier=np.zeros(m),
        points=points,
        costates=np.zeros((steps + 1, n)),
        changes=Changes.blank(steps, n, m, is_free),
        springs=Springs.slack(task.constraints, steps),
        watch=Watch.blank(n, m, weighted + compiled.corners, outputs),
        totals=np.zeros(3),
        largest_size=math.inf,
        weights=np.zeros(weighted),
        out=np.zeros(max(outputs, n + m)),
    )
    centre(model)
    Corners(model)
    return model


def _held(model: Model, quadratic: Quadratic, steadying: float, T: Interval) -> Model:
    n = model.costates.shape[1]
    spans = np.append(readings.sizes(model)[:n], np.minimum(reach(model), 1))
    typical = (np.diagonal(quadratic.bends[0]) * spans**2).max() / model.h or 1.0
    on_the_states = np.diag(steadying * typical / spans**2 * (np.arange(len(spans)) < n))
    steadied = quadratic._replace(
        bends=quadratic.bends + model.h * on_the_states, final=quadratic.final + on_the_states
    )
    set_feedback(model, steadied, np.zeros(model.changes.base.size), T)
    return model
