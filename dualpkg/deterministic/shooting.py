"""The sweep for any compiled model: where it starts, and its rounds of descent.

There are n states and m controls.
"""

import math
from typing import NamedTuple

import numpy as np

from .._support import checks, workers
from .._support.arrays import Array
from .compiling import CompiledModel
from .descent import Descent, Stop, Work
from .feedback import set_feedback, stiffness
from .passes import NODES, STAGES, Layout, Model, improve, passes

WIDTHS = 10.0 ** -np.arange(1, 7.5, 0.5)  # corners are rounded off over each of these in turn
ROUGH_TOLERANCE = 1e-4  # enough for every width but the last
PASSES_PER_ROUND = 25  # between updates of the feedback
STEADYINGS = (1.0, 1e2, 1e4)  # weights on the states that hold a first guess near its start, gentle to hard
INSIDE = 1e-9  # stages are read this far inside a step, in case the model switches at its edge
UNCONVERGED_HANDICAP = 1e-6  # the share of its cost by which an unconverged start must win
LONGEST_STEP = 1.0  # in the dynamics' shortest time scales. A longer one earns a warning
ADVISED_STEP = 0.5
UNSETTLED = 2  # a round that moved leaves a residual of at least this many tolerances, to force another
RUNAWAY = 1e15  # a control this large, with a negative cost, is taken to be unbounded

# The tolerance is relative to the cost's size, or to this floor if the cost falls to zero.
FLOOR_SHARE = 1e-12  # of the first guess's cost
LEAST_FLOOR = 1e-200


class Task(NamedTuple):
    compiled: CompiledModel
    x0: Array  # (n,)
    low: Array  # (m,)
    high: Array  # (m,)
    guess: Array  # (steps, m)
    T: float


class Trajectory(NamedTuple):
    """The best path found, with a row for each time. `descent` counts the passes of every start."""

    states: Array
    controls: Array
    costates: Array
    descent: Descent


class Attempt(NamedTuple):
    model: Model
    descent: Descent


def solve(task: Task, tolerance: float, most_passes: int) -> Trajectory:
    widths = WIDTHS if task.compiled.has_corners else WIDTHS[-1:]
    attempts = [Attempt(model, _rounds(model, widths, tolerance, most_passes)) for model in _starts(task)]

    def handicapped_cost(attempt: Attempt) -> float:
        cost = attempt.descent.cost
        return cost + UNCONVERGED_HANDICAP * abs(cost) * (attempt.descent.residual > tolerance)

    model, best = min(attempts, key=handicapped_cost)
    ratio = stiffness(model, WIDTHS[0])
    if ratio > LONGEST_STEP:
        needed = ratio / ADVISED_STEP * len(task.guess)
        checks.warn(
            f"The steps are too long for these dynamics, so the cost is rough. Try steps={needed:.0f}."
        )

    layout = model.layout
    controls = model.points[:-1, 0, layout.controls : layout.time]
    return Trajectory(
        states=model.points[:, 0, : layout.controls].copy(),
        controls=np.vstack([controls, controls[-1]]),
        costates=model.costates,
        descent=best._replace(passes=sum(attempt.descent.passes for attempt in attempts)),
    )


def _starts(task: Task) -> list[Model]:
    """The cheapest of the held guesses, and the bare guess too if that is no dearer.

    The bare guess may lie in a worse valley for all that, as a pendulum that is left to fall does.
    """
    held = [_model_at_guess(task, steadying) for steadying in STEADYINGS]
    held_costs = [_first_cost(model) for model in held]
    least = min(held_costs)
    starts = [held[held_costs.index(least)]] if least < math.inf else []

    bare = _model_at_guess(task, steadying=0.0)
    bare.gains[:] = 0.0
    bare_cost = _first_cost(bare)
    if bare_cost < math.inf and bare_cost <= least:
        starts.append(bare)
    if not starts:
        raise ValueError("The model is not finite along the first guess. Give a guess=, or use more steps.")
    return starts


def _first_cost(model: Model) -> float:
    cost = passes(model, np.zeros(model.base.size), np.empty(model.base.size))
    return cost if math.isfinite(cost) else math.inf


def _model_at_guess(task: Task, steadying: float) -> Model:
    """A model with the guessed controls, and with feedback towards the initial state."""
    steps, m = task.guess.shape
    n = len(task.x0)
    h = task.T / steps
    layout = Layout(controls=n, time=n + m, width=n + m + 1, costates=n + m + 2)
    stage_times = h * (np.arange(steps + 1)[:, None] + np.clip(NODES, INSIDE, 1 - INSIDE))

    points = np.zeros((steps + 1, STAGES, layout.costates + n))
    points[..., : layout.controls] = task.x0
    points[:-1, :, layout.controls : layout.time] = task.guess[:, None]
    points[..., layout.time] = np.minimum(stage_times, task.T)
    points[..., layout.width] = WIDTHS[0]
    model = Model(
        rates=task.compiled.rates.ctypes,
        slopes=task.compiled.slopes.ctypes,
        final=task.compiled.final.ctypes,
        curvature=task.compiled.curvature.ctypes,
        layout=layout,
        h=h,
        low=task.low,
        high=task.high,
        points=points,
        base=np.zeros((steps, m)),
        scale=np.zeros((steps, m)),
        gains=np.zeros((steps, m, n)),
        reference=np.zeros((steps, n)),
        free=np.zeros((steps, m)),
        costates=np.zeros((steps + 1, n)),
        out=np.zeros((n + m + 1) ** 2),
        size=np.zeros(1),
    )
    set_feedback(model, np.zeros((steps, m)), steadying)
    return model


def _rounds(model: Model, widths: Array, tolerance: float, most_passes: int) -> Descent:
    """Rounds of the shared descent, each under fresh feedback, as the corners are sharpened."""
    work = Work.blank(model.base.size)
    w, gradient = work.u, work.gradient
    floor = FLOOR_SHARE * min(model.size[0], 1.0) + LEAST_FLOOR
    used = 0
    for width in widths:
        model.points[..., model.layout.width] = width
        aim = tolerance if width == widths[-1] else max(tolerance, ROUGH_TOLERANCE)
        residual = math.inf
        while used < most_passes and residual > aim:
            passes(model, w, gradient)
            set_feedback(model, gradient.reshape(model.scale.shape) / model.scale)
            w[:] = 0
            stop = Stop(
                tolerance=aim,
                negligible=math.sqrt((model.size[0] + floor) / w.size),
                most_passes=min(PASSES_PER_ROUND, most_passes - used),
            )
            descent = workers.interruptibly(improve, model, work, stop)
            used += descent.passes + 1  # with the pass that set the feedback
            _require_bounded(model, w, descent.cost)
            # It has converged only if there was nothing to do under fresh feedback.
            moved = descent.passes > 1
            residual = max(descent.residual, UNSETTLED * aim) if moved else descent.residual

    # The costates stay the smoothed ones. The cost is that of the model as given, with its corners.
    passes(model, w, gradient)
    model.points[..., model.layout.width] = 0.0
    cost = passes(model._replace(costates=model.costates.copy()), w, gradient)
    return Descent(cost, residual, used)


def _require_bounded(model: Model, w: Array, cost: float) -> None:
    largest = abs(model.base + model.scale * w.reshape(model.base.shape)).max()
    if cost == -math.inf or (cost < 0 and not largest < RUNAWAY):
        raise ValueError(
            "The problem looks unbounded: its cost falls without limit. Bound the controls, or check "
            "the sign of the cost, which is minimised."
        )
