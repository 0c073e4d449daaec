"""How far a path is from meeting its constraints, on scales that depend on neither units nor origins."""

import math
from collections.abc import Sequence

import numpy as np

from ..._support.arrays import Array
from ..stating.constraints import Constraint
from . import readings
from .passes import Model

SAMPLES = 50  # times at which an expression's parts are sized
FADING = 0.1  # a magnitude may fall to this share of itself at each measurement, lest it follow the path to 0
FAINTEST = 1e-15  # and to this share of the first
STILLEST = 1e-2  # a size is at least this share of the widest spread so far
ROUNDING = 1e-7  # and this share of the magnitude
FINEST_SCALE = 1e-2  # of the size, for a bound that is much smaller
BETWEEN = (0.25, 0.5, 0.75)  # the shares of a step at which the path is checked between its times


class Gauge:
    """Each of its `sizes` is about how far a constraint's expression moves.

    The gauge of a tail is no finer than that of the `whole` path, which has already judged its first state.
    """

    def __init__(self, model: Model, constraints: Sequence[Constraint], whole: "Gauge | None") -> None:
        self._model = model
        self._least_sizes = whole.sizes if whole else np.zeros(len(constraints))
        self.low, self.high = np.reshape([each.allowed for each in constraints], (-1, 2)).T
        self.applies = np.ones((len(model.points), len(constraints)), dtype=bool)  # at each time
        self.applies[:-1, [each.is_final for each in constraints]] = False
        self.applies[-1, [each.fixes_a_control for each in constraints]] = False
        self._is_on_states = np.array(
            [not (each.is_final or each.has_controls) for each in constraints], bool
        )
        if whole:
            self.applies[0, self._is_on_states] = False
        bounds = abs(np.stack([self.low, self.high]))
        self._smallest_bounds = np.where(bounds > 0, bounds, math.inf).min(axis=0)

        self._magnitudes = self._faintest = self._widest = np.zeros(len(constraints))
        self.sizes: Array = self._measured()
        self._faintest = FAINTEST * self._magnitudes

    @property
    def scales(self) -> Array:
        """What each violation is measured against."""
        return np.clip(self._smallest_bounds, FINEST_SCALE * self.sizes, self.sizes)

    def remeasure(self, dear_changes: Array) -> None:
        """Moving each bound by its `dear_changes` would double the cost.

        If that is slight, as when a tumour must shrink a millionfold, the bound itself sets the size.
        """
        near_the_bound = np.max([dear_changes, self._smallest_bounds, self.violations().max(axis=0)], axis=0)
        self.sizes = np.maximum(np.minimum(self._measured(), near_the_bound), self._least_sizes)

    def violations(self) -> Array:
        """Of each constraint at each time, in its own units."""
        return np.where(self.applies, self._excess(self._model.points[:, 0]), 0.0)

    def violations_between(self) -> Array:
        """Of each limit on the states within each step, along a straight line from its start to its end."""
        starts, ends = self._model.points[:-1, 0], self._model.points[1:, 0]
        points = starts + np.multiply.outer(BETWEEN, ends - starts)
        at_either_time = []  # since a limit may itself jump within a step
        for times in starts[:, -1], ends[:, -1]:
            points[..., -1] = times
            at_either_time.append(self._excess(points))
        return np.minimum(*at_either_time).max(axis=0) * self._is_on_states

    def _excess(self, points: Array) -> Array:
        values = self._values(points)
        return np.fmax(np.fmax(self.low - values, values - self.high), 0)

    def _values(self, points: Array) -> Array:
        first = self._model.costates.shape[1] + 1
        return readings.values(self._model, self._model.closing.values, points)[
            ..., first : first + len(self.low)
        ]

    def _measured(self) -> Array:
        """The spread of each expression with its nearer bound, or of its parts, within its magnitude."""
        model = self._model
        points = model.points[:, 0]
        samples = points[:: max(len(points) // SAMPLES, 1)]
        outputs = model.costates.shape[1] + 1 + np.arange(len(self.low))
        slopes = abs(readings.jacobians(model, model.closing.slopes, samples, outputs))
        values = self._values(points)
        from_low, from_high = abs(values - self.low), abs(values - self.high)

        magnitudes = _largest(
            values, values.clip(self.low, self.high), (slopes * abs(samples[:, None, :-1])).max(axis=-1)
        )
        self._magnitudes = np.max([magnitudes, FADING * self._magnitudes, self._faintest], axis=0)
        spread = _largest(
            values - values[0],
            np.minimum(from_low, from_high),
            (slopes * np.ptp(points[:, :-1], axis=0)).max(axis=-1),
        )
        self._widest = np.minimum(np.maximum(self._widest, spread), self._magnitudes)
        sizes = np.clip(
            spread, np.maximum(STILLEST * self._widest, ROUNDING * self._magnitudes), self._magnitudes
        )
        sizes = np.maximum(sizes, self._least_sizes)
        return np.where(sizes > 0, sizes, 1.0)


def _largest(*tables: Array) -> Array:
    """In each column, of the finite entries."""
    return readings.finite(abs(np.vstack(tables))).max(axis=0)
