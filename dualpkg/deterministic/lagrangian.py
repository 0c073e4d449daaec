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

from .._support.arrays import Array
from . import readings
from .constraints import Constraint
from .feedback import centre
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

# Sizes follow the path, but not all the way to 0.
FADING = 0.1  # a constraint's may fall to this share of itself at each update
LEAST_COST = 1e-4  # the cost's, to this share of what is at stake
OUTGROWN = 3  # forces are not trusted if a constraint's size has grown by this factor from the guess's
FINEST_SCALE = 1e-2  # of an expression's size, for a bound that is much smaller
SAMPLES = 50  # times at which its parts are sized


class Lagrangian:
    """Tunes the springs and the barriers of one model. The constraints' sizes are at least `least_sizes`."""

    def __init__(
        self,
        model: Model,
        constraints: Sequence[Constraint],
        tolerance: float,
        least_sizes: Array | float = 0.0,
    ) -> None:
        self._model = model
        self.tolerance = TIGHTER * tolerance
        self._low, self._high = np.reshape([each.allowed for each in constraints], (-1, 2)).T
        self._is_assumed = np.array([each.is_assumed for each in constraints], dtype=bool)
        self._takes_a_barrier = np.array([each.takes_a_barrier for each in constraints], dtype=bool)
        times = len(model.points)
        self._shares = np.full((times, len(constraints)), 1 / times)  # of the stiffness, at each time
        self._shares[:, [each.is_final for each in constraints]] = np.eye(times, 1, 1 - times)

        self.barrier = 0.0 if self._is_assumed.all() else FIRST_BARRIER
        self._last_barrier = max(LAST_BARRIER * tolerance, LEAST_BARRIER)
        self._stiffness = np.full(len(constraints), FIRST_STIFFNESS)
        self._errors = np.full(len(constraints), math.inf)
        self._cost_size = model.totals[SIZE] or 1.0
        self._is_at_guess = True
        self._least_sizes = least_sizes
        self.sizes = self._measured()
        if self.barrier:
            _move_inside(model)
        self._set(np.zeros_like(self._shares))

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

    @property
    def scales(self) -> Array:
        """What each constraint's violation is measured against: its bound, or else its size."""
        bounds = abs(np.stack([self._low, self._high]))
        nearest = np.where(bounds > 0, bounds, math.inf).min(axis=0)
        return np.clip(nearest, FINEST_SCALE * self.sizes, self.sizes)

    def violations(self) -> Array:
        """Of each constraint at each time, in its own units."""
        values = self._values()
        return np.where(self._shares > 0, np.maximum(self._low - values, values - self._high).clip(0), 0.0)

    def errors(self) -> Array:
        """How far each constraint is from being met, or from being tight where its spring pulls."""
        springs = self._model.springs
        return abs(springs.extension() - springs.shift).max(axis=0) / self.scales

    def update(self, has_settled: bool) -> None:
        """After a descent, which may have stopped before it `has_settled`."""
        springs, cost = self._model.springs, self._model.totals[SIZE]
        errors = self.errors()
        is_far = (self.violations() >= NEAR * self.sizes).any(axis=0)
        is_slow = (errors > ENOUGH * self._errors) & (errors > self.tolerance) & has_settled
        self._stiffness[is_far if is_far.any() else is_slow] *= STIFFER
        self._errors = errors

        measured = self._measured()
        was_guessed = self._is_at_guess and (measured > OUTGROWN * self.sizes).any()
        forces = springs.shift * springs.stiffness if is_far.any() or was_guessed else springs.force
        self._is_at_guess = False
        self.sizes = np.maximum(measured, FADING * self.sizes)

        # A dearer path needs no stiffer springs. A path that is far off may be cheap for that very reason.
        growth = max(cost / self._cost_size, 1)
        self._stiffness = np.maximum(self._stiffness / growth, FIRST_STIFFNESS)
        if cost and not is_far.any():
            self._cost_size = min(self._cost_size, LEAST_COST * stakes_of(self._model)[0].sum())
        self._cost_size = max(self._cost_size, cost)

        if not self.is_lowered:
            in_step_with_errors = FIRST_BARRIER * errors.max() ** 2
            self.barrier = min(
                self.barrier, max(LOWER * self.barrier, in_step_with_errors, self._last_barrier)
            )
        self._set(forces)

    def stiffen(self) -> None:
        """For when the cost has overpowered the springs."""
        springs = self._model.springs
        self._stiffness *= STIFFER
        self._set(springs.shift * springs.stiffness)

    def multipliers(self) -> Array:
        """The forces, without those that the barrier alone exerts."""
        springs = self._model.springs
        return np.where(abs(springs.force) * self.sizes > UNBOUND * springs.barrier, springs.force, 0.0)

    def _set(self, forces: Array) -> None:
        model, springs = self._model, self._model.springs
        springs.stiffness[:] = self._shares * self._stiffness * self._cost_size / self.sizes**2
        np.divide(forces, springs.stiffness, out=springs.shift, where=self._shares > 0)
        slack = SLACK * self.tolerance * self.sizes * self._is_assumed
        springs.low[:], springs.high[:] = self._low - slack, self._high + slack

        at_each_time = self.barrier * self._cost_size / len(model.points)
        springs.barrier[:] = at_each_time * self._takes_a_barrier
        model.barrier[:] = (
            at_each_time * (model.low < model.high) * np.isfinite([model.low, model.high]).any(axis=0)
        )
        centre(model)

    def _values(self) -> Array:
        first = self._model.costates.shape[1] + 1
        values = readings.values(self._model, self._model.closing.values, self._model.points[:, 0])
        return values[:, first : first + len(self._low)]

    def _measured(self) -> Array:
        """Each expression's size: the largest of its values, the nearest allowed ones, and its parts."""
        model = self._model
        outputs = model.costates.shape[1] + 1 + np.arange(len(self._low))
        points = model.points[:: max(len(model.points) // SAMPLES, 1), 0]
        parts = readings.jacobians(model, model.closing.slopes, points, outputs) * points[:, None, :-1]
        values = self._values()
        candidates = np.vstack([values, values.clip(self._low, self._high), abs(parts).max(axis=-1)])
        sizes = np.maximum(np.nan_to_num(abs(candidates), posinf=0.0).max(axis=0), self._least_sizes)
        return np.where(sizes > 0, sizes, 1.0)


def _move_inside(model: Model) -> None:
    m = len(model.low)
    gap = OFF_BOUNDS * np.minimum(model.high - model.low, readings.sizes(model)[-m:])
    controls = model.points[..., -1 - m : -1]
    np.clip(controls, model.low + gap, model.high - gap, out=controls)
