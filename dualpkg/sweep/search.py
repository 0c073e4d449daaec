"""A surrogate solved for each run of a batch: from its warm start, and from fresh ones if need be."""

from collections.abc import Callable
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from .._support.arrays import Array
from .._support.jit import inlined
from ..deterministic import descent
from ..deterministic.descent import Descent, Stop, copy

CHALLENGER = descent.SCRATCH_ROWS  # the row of the scratch array, after the descent's, for a fresh start
SCRATCH_ROWS = CHALLENGER + 1


class Workspace(Protocol):
    """What every surrogate's model holds, so that no pass has to allocate."""

    @property
    def x0(self) -> Array:
        """The state to plan from, with shape (N,)."""

    @property
    def belief(self) -> Array:
        """The belief to plan from: one row of `Sweep.belief`."""

    @property
    def scratch(self) -> Array:
        """Shape (SCRATCH_ROWS, the size of a whole plan)."""


Model = TypeVar("Model", bound=Workspace)


class Runs(NamedTuple):
    states: Array  # (runs, N)
    beliefs: Array  # (runs, the surrogate's summary)
    plans: Array  # (runs, the size of a whole plan), improved in place
    first: int  # the first place in a plan that is still to come


class Searched(NamedTuple):
    residuals: Array  # (runs,)
    passes: int  # over all runs and starts


@inlined
def search(
    improve: Callable[[Model, Array, Stop], Descent],
    restarts: Callable[[Model, Array, float], int],
    guess: Callable[[Model, int, Array], None],
    model: Model,
    runs: Runs,
    warm: bool,
    stop: Stop,
) -> Searched:
    """Leave the best plan found for each run in `runs.plans`.

    A run's own plan is improved first, if it is `warm`. Then `restarts(model, u, cost)` says how many
    of the starts `guess(model, index, u)` to try. Its cost is infinite if no plan has converged.
    """
    residuals = np.full(len(runs.plans), np.inf)
    passes = 0
    challenger = model.scratch[CHALLENGER][runs.first :]
    for run in range(len(runs.plans)):
        copy(runs.states[run], model.x0)
        copy(runs.beliefs[run], model.belief)
        u = runs.plans[run][runs.first :]
        best = Descent(np.inf, np.inf, 0)
        if warm:
            best = improve(model, u, stop)
            passes += best.passes

        converged_cost = best.cost if best.residual <= stop.tolerance else np.inf
        for index in range(restarts(model, u, converged_cost)):
            guess(model, index, challenger)
            found = improve(model, challenger, stop)
            passes += found.passes
            if found.cost < best.cost:
                best = found
                copy(challenger, u)
        residuals[run] = best.residual
    return Searched(residuals, passes)
