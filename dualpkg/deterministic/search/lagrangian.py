"""The augmented Lagrangian, by which the sweep meets constraints.

Each constraint is a spring, at every time if it is a limit. Once the path has settled, a spring's force is an
estimate of the multiplier. The spring is then shifted to give that force with the constraint just met, and
stiffened if that is not doing enough. So the springs need never be infinitely stiff.

Stiff springs need feedback, and a control at its bound can give none. So a logarithmic barrier keeps the
controls off their bounds, and the path off its limits, and is lowered as the constraints come to be met.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..._support.arrays import Array
from ..stating.constraints import Constraint
from . import readings
from .feedback import centre
from .gauge import FAINTEST, Gauge
from .passes import SIZE, Model
from .stakes import stakes_of

# A stiffness is in sizes of the cost, over the square of the constraint's size.
FIRST_STIFFNESS = 300.0
STIFFER = 10.0
STIFFEST = 1e12
ENOUGH = 0.25  # a spring is stiffened unless its error has fallen to this share of the last
NEAR = 0.1  # the forces are taken for multipliers only when every constraint is met to this share of its size
TIGHTER = 0.1  # the constraints are met to this share of the tolerance
SLACK = 10  # times that, by which a declared sign gives way, so that a limit at the same place binds first

# A barrier is in sizes of the cost, and is about what it adds to the least cost.
FIRST_BARRIER = 0.1
LOWER = 0.1
LAST_BARRIER = 1e-3  # of the tolerance
LEAST_BARRIER = 1e-10
OFF_BOUNDS = 0.01  # of a control's size or range, by which it starts inside the barrier
UNBOUND = 1e3  # a force under this many barriers, over the constraint's size, is the barrier's alone

LEAST_COST = 1e-4  # the cost's size follows the path down to this share of what is at stake
OUTGROWN = 3  # forces are not trusted if a constraint's size has grown by this factor from the guess's
SLIGHT = 1e-3  # of the cost. Holding a declared sign for less than this only corrects the steps' own error


class Lagrangian:
    """Tunes the springs and the barriers of one model."""

    def __init__(
        self, model: Model, constraints: Sequence[Constraint], gauge: Gauge, tolerance: float
    ) -> None:
        self._model = model
        self.gauge = gauge
        self.tolerance = TIGHTER * tolerance
        self._is_assumed = np.array([each.is_assumed for each in constraints], dtype=bool)
        self._takes_a_barrier = np.array([each.takes_a_barrier for each in constraints], dtype=bool)
        self._stiffness = np.full(len(constraints), FIRST_STIFFNESS)
        self._misses = np.full(len(constraints), math.inf)  # the last errors, in their own units
        self._cost_size = model.totals[SIZE] or 1.0
        self._faintest_cost = FAINTEST**2 * self._cost_size
        self._is_at_guess = True
        self.was_far = False

        self.barrier = 0.0 if self._is_assumed.all() else FIRST_BARRIER
        self._last_barrier = max(LAST_BARRIER * tolerance, LEAST_BARRIER)
        if self.barrier:
            _move_inside(model)
        self._set(np.zeros(gauge.applies.shape))

    @property
    def is_lowered(self) -> bool:
        return self.barrier <= self._last_barrier

    @property
    def is_exhausted(self) -> bool:
        return bool((self._stiffness > STIFFEST).any())

    @property
    def least_cost(self) -> float:
        """The size for a cost that is 0 all along, when only the constraints matter."""
        return LEAST_COST * self._cost_size if self.barrier else 0.0

    def errors(self) -> Array:
        """How far each constraint is from being met, or from being tight where its spring pulls."""
        springs = self._model.springs
        return abs(springs.extension() - springs.shift).max(axis=0) / self.gauge.scales

    def update(self, has_settled: bool) -> None:
        """After a descent, which may have stopped before it `has_settled`."""
        springs, gauge = self._model.springs, self.gauge
        errors = self.errors()
        is_far = (gauge.violations() >= NEAR * gauge.sizes).any(axis=0)
        is_slow = (errors * gauge.scales > ENOUGH * self._misses) & (errors > self.tolerance) & has_settled
        self.was_far = bool(is_far.any())
        self._stiffness[is_far if self.was_far else is_slow] *= STIFFER
        self._misses = errors * gauge.scales

        earlier_sizes = gauge.sizes
        self._resize_cost()
        gauge.remeasure(dear_changes=self._cost_size / abs(springs.force).sum(axis=0))
        was_guessed = self._is_at_guess and (gauge.sizes > OUTGROWN * earlier_sizes).any()
        self._is_at_guess = False

        if not self.is_lowered:
            in_step_with_errors = FIRST_BARRIER * errors.max() ** 2
            lowered = max(LOWER * self.barrier, in_step_with_errors, self._last_barrier)
            self.barrier = min(self.barrier, lowered)
        self._set(springs.shift * springs.stiffness if self.was_far or was_guessed else springs.force)

    def stiffen(self) -> None:
        """For when the cost has overpowered the springs."""
        springs = self._model.springs
        self._stiffness *= STIFFER
        self._set(springs.shift * springs.stiffness)

    def multipliers(self) -> Array:
        """The forces, without those of the barrier alone, or of a declared sign that is barely held."""
        springs = self._model.springs
        worth = abs(springs.force) * self.gauge.sizes
        is_slight = self._is_assumed & (worth.sum(axis=0) < SLIGHT * self._cost_size)
        return np.where((worth > UNBOUND * springs.barrier) & ~is_slight, springs.force, 0.0)

    def _resize_cost(self) -> None:
        """A dearer path needs no stiffer springs. One that is far off may be cheap for that very reason."""
        cost = self._model.totals[SIZE]
        growth = max(cost / self._cost_size, 1)
        self._stiffness = np.maximum(self._stiffness / growth, FIRST_STIFFNESS)
        if cost and not self.was_far:
            self._cost_size = min(self._cost_size, LEAST_COST * stakes_of(self._model).whole.sum())
        self._cost_size = max(self._cost_size, cost, self._faintest_cost)

    def _set(self, forces: Array) -> None:
        model, springs, gauge = self._model, self._model.springs, self.gauge
        shares = gauge.applies / gauge.applies.sum(axis=0)
        springs.stiffness[:] = shares * self._stiffness * self._cost_size / gauge.sizes**2
        np.divide(forces, springs.stiffness, out=springs.shift, where=gauge.applies)
        slack = SLACK * self.tolerance * gauge.sizes * self._is_assumed
        springs.low[:], springs.high[:] = gauge.low - slack, gauge.high + slack

        at_each_time = self.barrier * self._cost_size / len(model.points)
        has_a_bound = np.isfinite(model.low) | np.isfinite(model.high)
        springs.barrier[:] = at_each_time * self._takes_a_barrier
        model.barrier[:] = at_each_time * (has_a_bound & (model.low < model.high))
        centre(model)


def _move_inside(model: Model) -> None:
    m = len(model.low)
    gap = OFF_BOUNDS * np.minimum(model.high - model.low, readings.sizes(model)[-m:])
    controls = model.points[..., -1 - m : -1]
    np.clip(controls, model.low + gap, model.high - gap, out=controls)
