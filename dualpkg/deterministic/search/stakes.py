"""How much is at stake along a path, even where its cost is 0.

It is the size of the Hamiltonian's terms, and of their response to a shove of each variable.
"""

from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array
from . import readings
from .corners import widely_rounded
from .passes import Model

STRETCHES = 200
SHOVE = 0.1  # of a variable's size


class Stakes(NamedTuple):
    """On each stretch of the path."""

    terms: Array
    whole: Array  # with the responses, which a steep model can make far too large
    stride: int  # the steps in a stretch


def stakes_of(model: Model) -> Stakes:
    stride = max((len(model.points) - 1) // STRETCHES, 1)
    model = widely_rounded(model)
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
    span = stride * model.h
    of_the_terms = span * abs(here).sum(axis=(1, 2))
    return Stakes(of_the_terms, of_the_terms + span * readings.finite(responses).sum(axis=1), stride)
