"""What the passes add to the cost for the constraints. `Lagrangian` tunes it.

There are c constraints.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array
from ..._support.jit import formula
from ..stating.constraints import Constraint


class Springs(NamedTuple):
    """Each pulls a constrained value, plus its `shift`, back into its range.

    One with a `barrier` starts to pull before the value gets there.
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

    def from_step(self, k: int) -> "Springs":
        """A view of the rows, with bounds and barriers of its own."""
        own = self.low.copy(), self.high.copy(), self.barrier.copy()
        return Springs(*own, self.stiffness[k:], self.shift[k:], self.force[k:], self.bend[k:])

    def extension(self) -> Array:
        return np.divide(self.force, self.stiffness, out=np.zeros_like(self.force), where=self.stiffness > 0)


@formula
def stretch(springs: Springs, k: int, values: Array) -> float:
    """Set the forces at one time, and return the energy."""
    total = 0.0
    for j in range(len(springs.low)):
        shifted = values[j] + springs.shift[k, j]
        springs.force[k, j] = springs.bend[k, j] = 0.0
        for side, bound in (-1.0, springs.low[j]), (1.0, springs.high[j]):
            excess = side * (shifted - bound)
            if springs.stiffness[k, j] and abs(bound) < np.inf and excess != -np.inf:
                energy, pull, bend = _one_side(excess, springs.stiffness[k, j], springs.barrier[j])
                total += energy
                springs.force[k, j] += side * pull
                springs.bend[k, j] = max(springs.bend[k, j], bend)
    return total


@formula
def _one_side(excess: float, stiffness: float, barrier: float) -> tuple[float, float, float]:
    """The energy at this excess over a bound, and its first two derivatives."""
    if not barrier:
        pull = 0.0 if excess < 0 else stiffness * excess
        return pull * excess / 2, pull, 0.0 if excess < 0 else stiffness
    # The spring's far end sits where its pull, times its distance inside the bound, is the barrier.
    root = np.sqrt(excess**2 + 4 * barrier / stiffness)
    pull = stiffness * (root + excess) / 2 if excess > 0 else 2 * barrier / (root - excess)
    return pull**2 / (2 * stiffness) - barrier * np.log(barrier / pull), pull, pull / root
