"""The late part of a path, when it barely moves the cost, as under heavy discounting.

A descent leaves such controls near their guess. But the tail of a best path is the best path from where it
starts, so it can be solved again as a problem of its own, at its own scale.
"""

import numpy as np

from .._support.arrays import Array
from . import readings
from .corners import Corners
from .passes import Changes, Model

SLIGHT = 1e-3  # a tail starts where no later step has this share of the mean stake
SAMPLES = 200  # times at which the stake is read
SHOVE = 0.1  # of a variable's size


def tail_of(model: Model) -> Model | None:
    """It shares the model's path, so solving it improves the model."""
    steps, m = model.changes.free.shape
    stride = max(steps // SAMPLES, 1)
    stakes = _stakes(model, stride)
    is_slight = np.maximum.accumulate(stakes[::-1])[::-1] < SLIGHT * stakes.mean()
    row = is_slight.argmax()
    if not (is_slight[row] and stakes[row:].any()):
        return None

    k = row * stride
    changes, springs = model.changes, model.springs
    return model._replace(
        data=model.data.copy(),
        barrier=np.zeros(m),
        points=model.points[k:],
        costates=model.costates[k:],
        changes=Changes(
            *(flat[k * m : steps * m] for flat in changes[:4]), *(rows[k:] for rows in changes[4:])
        ),
        springs=type(springs)(*(each.copy() for each in springs[:3]), *(rows[k:] for rows in springs[3:])),
        totals=model.totals.copy(),
        largest_size=float(stakes[row:].sum() * stride * model.h),
    )


def _stakes(model: Model, stride: int) -> Array:
    """How much the Hamiltonian has to lose at each time: its terms, and its response to a shove."""
    model = model._replace(data=model.data.copy())
    Corners(model)
    n = model.costates.shape[1]
    points = model.points[:-1:stride, 0]
    weights = np.column_stack([model.costates[:-1:stride], np.ones(len(points))])

    def terms(at: Array) -> Array:
        return readings.values(model, model.running.values, at)[..., : n + 1] * weights[:, None]

    here = terms(points[:, None])
    shoves = SHOVE * readings.sizes(model)[:, None] * np.eye(points.shape[1] - 1, points.shape[1])
    up, down = ((terms(points[:, None] + side * shoves) - here).sum(axis=-1) for side in (1, -1))
    # A state's first-order effect does not count, since the discount factor may itself be a state.
    responses = np.hstack([abs(up + down)[:, :n], np.fmax(abs(up), abs(down))[:, n:]])
    return abs(here).sum(axis=(1, 2)) + readings.finite(responses).sum(axis=1)
