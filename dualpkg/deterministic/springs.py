"""What the passes add to the cost for the constraints. `Lagrangian` tunes it.

There are c constraints.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._support.arrays import Array
from .._support.jit import formula
from .constraints import Constraint


class Springs(NamedTuple):
    """Each pulls a constrained value, plus its `shift`, back into its range.

    One with a `barrier` has one bound, and starts to pull before the value gets there.
    """

    low: Array  # (c,)
    high: Array  # (c,)
    barrier: Array  # (c,)
    stiffness: Array  # (steps + 1, c), as are the rest
    shift: Array
    force: Array
    bend: Array  # the force's slope

    @classmethod
    def slack(cls, constraints: Sequence[Constraint], steps: int) -> "Springs":
        low, high = np.reshape([each.allowed for each in constraints], (-1, 2)).T.copy()
        return cls(low, high, np.zeros_like(low), *np.zeros((4, steps + 1, len(constraints))))

    def extension(self) -> Array:
        return np.divide(self.force, self.stiffness, out=np.zeros_like(self.force), where=self.stiffness > 0)


@formula
def stretch(springs: Springs, k: int, values: Array) -> float:
    """Set the forces at one time, and return the energy."""
    energy = 0.0
    for j in range(len(springs.low)):
        low, high, barrier = springs.low[j], springs.high[j], springs.barrier[j]
        stiffness = springs.stiffness[k, j]
        shifted = values[j] + springs.shift[k, j]
        if barrier:
            # The force times the distance of the spring's anchor from the bound is the barrier.
            excess = max(shifted - high, low - shifted)
            root = np.sqrt(excess**2 + 4 * barrier / stiffness)
            pull = stiffness * (root + excess) / 2 if excess > 0 else 2 * barrier / (root - excess)
            springs.force[k, j] = pull if high < np.inf else -pull
            springs.bend[k, j] = pull / root
            energy += pull**2 / (2 * stiffness) - barrier * np.log(barrier / pull)
        else:
            excess = shifted - min(max(shifted, low), high)
            springs.force[k, j] = stiffness * excess
            springs.bend[k, j] = 0.0 if low < shifted < high else stiffness
            energy += stiffness * excess**2 / 2
    return energy
