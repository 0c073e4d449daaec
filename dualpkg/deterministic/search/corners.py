"""How widely a model's corners are rounded off, as the solve sharpens them."""

import numpy as np

from . import readings
from .passes import SIZE, WITH_SPRINGS, Model
from .rounds import evaluate

# A corner is rounded over each of these shares of its margin's size in turn, so the units do not matter.
SHARES = 10.0 ** -np.arange(1, 7.5, 0.5)
EARLIEST = 4  # the first of them at which the rounding may be found harmless
HARMLESS = 1e-7  # of the cost
FADING = 0.1  # a size may fall to this share of itself at each stage, lest it follow the path into the corner


class Corners:
    """Tunes the widths of one model. It starts by rounding every corner widely."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self.are_sharp = not model.corners
        self._stage = 0
        self._sizes = np.zeros(model.corners)
        if model.corners:
            self._set()

    def sharpen(self) -> None:
        is_last = self._stage == len(SHARES) - 1
        self.are_sharp = self.are_sharp or is_last or (self._stage >= EARLIEST and self._is_harmless())
        if not self.are_sharp:
            self._stage += 1
            self._set()

    def _is_harmless(self) -> bool:
        totals = self._model.totals
        return bool(abs(unrounded(self._model).totals - totals)[WITH_SPRINGS] <= HARMLESS * totals[SIZE])

    def _set(self) -> None:
        model = self._model
        first = len(model.weights)
        margins = readings.values(model, model.running.values, model.points[:, 0])[
            :, first : first + model.corners
        ]
        self._sizes = np.maximum(abs(readings.finite(margins)).max(axis=0), FADING * self._sizes)
        model.data[: model.corners] = SHARES[self._stage] * np.where(self._sizes > 0, self._sizes, 1.0)


def widely_rounded(model: Model) -> Model:
    """The same path, with corners that any reading can see."""
    rounded = model._replace(data=model.data.copy())
    Corners(rounded)
    return rounded


def unrounded(model: Model) -> Model:
    """A copy, run with the corners as they were given. Its totals are NaN if it left the domain."""
    springs = model.springs._replace(force=model.springs.force.copy(), bend=model.springs.bend.copy())
    copies = {name: getattr(model, name).copy() for name in ("data", "points", "costates")}
    sharp = model._replace(springs=springs, totals=np.full_like(model.totals, np.nan), **copies)
    sharp.data[: model.corners] = 0.0
    evaluate(sharp)
    return sharp
