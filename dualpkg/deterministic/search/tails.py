"""The late part of a path, when it barely moves the cost, as under heavy discounting.

A descent leaves such controls near their guess. But the tail of a best path is the best path from where it
starts, so it can be solved again as a problem of its own, at its own scale.
"""

import numpy as np

from .passes import Model
from .stakes import stakes_of

UNDERFLOW = 1e-270  # a stake under this is too near the smallest float to work with
SLIGHT = 1e-2  # a tail starts where no later step has this share of the mean stake


def tail_of(model: Model) -> Model | None:
    """It shares the model's path, so solving it improves the model."""
    terms, stakes, stride = stakes_of(model)
    is_slight = np.maximum.accumulate(stakes[::-1])[::-1] < SLIGHT * terms.mean()
    row = is_slight.argmax()
    if not (is_slight[row] and stakes[row:].max() > UNDERFLOW):
        return None

    k = row * stride
    return model._replace(
        data=model.data.copy(),
        barrier=np.zeros_like(model.barrier),
        points=model.points[k:],
        costates=model.costates[k:],
        changes=model.changes.from_step(k),
        springs=model.springs.from_step(k),
        totals=model.totals.copy(),
        largest_size=float(stakes[row:].sum()),
    )


def underflow(model: Model) -> int | None:
    """The step from which the stake has faded out of reach, if it has. One that is simply 0 has not."""
    _, stakes, stride = stakes_of(model)
    [faint] = np.nonzero((0 < stakes) & (stakes <= UNDERFLOW))
    has_faded = len(faint) and stakes[faint[0] :].max() <= UNDERFLOW < stakes.max()
    return int(faint[0]) * stride if has_faded else None
