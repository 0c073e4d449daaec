"""A solved problem's value and control, at any state and belief."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import map_coordinates

from .._support.arrays import Array
from .grids import Beliefs, Line


@dataclass(frozen=True, eq=False)
class Tables:
    """The cost-to-go (step, belief..., state...) and the controls (axis, step, belief..., state...)."""

    line: Line
    beliefs: Beliefs
    bounds: tuple[float, float]
    values: Array
    controls: Array

    def value(self, k: int, x: list[Array], S: Array, I: Array) -> Array:
        """The cost-to-go from step k, at states (an array for each axis) and beliefs that broadcast."""
        return _read(self.values[k], self._places(x, self.beliefs.locate(S, I).indices))

    def control(self, k: int, x: list[Array], S: Array, I: Array, axis: int = 0) -> Array:
        """One axis's control, for the same arguments."""
        table = self.controls[axis, k]
        location = self.beliefs.locate(S, I)
        places = self._places(x, location.indices)

        # The control jumps, and an average across a jump is worse than either side. So a node at a
        # bound holds for its whole cell, and elsewhere size and sign are interpolated apart.
        nearest = _read(table, places, order=0)
        held = np.isin(nearest, np.array(self.bounds, dtype=table.dtype))
        direction = np.where(held, nearest, _read(table, places))
        size = np.where(held, abs(nearest), _read(abs(table), places))

        is_reflected = self.line.folded & (x[axis] < 0)
        return np.where((direction < 0) ^ is_reflected, -size, size) * location.sign

    def _places(self, x: list[Array], belief_indices: list[Array]) -> tuple[Array, ...]:
        """Fractional indices along each dimension of one step's table."""
        return np.broadcast_arrays(*belief_indices, *map(self.line.locate, x))


def _read(table: Array, places: tuple[Array, ...], order: int = 1) -> Array:
    """Interpolate linearly, or with order 0 take the nearest node."""
    return map_coordinates(table, places, float, order=order, mode="nearest")
