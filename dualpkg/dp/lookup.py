"""A solved problem's value and control, at any state and belief."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._support.arrays import Array
from .._support.jit import formula, kernel
from .grids import Beliefs, Line


@dataclass(frozen=True, eq=False)
class Tables:
    """The cost-to-go (step, belief..., state...) and the controls (axis, step, belief..., state...)."""

    line: Line
    beliefs: Beliefs
    bounds: tuple[float, float]
    values: Array
    controls: Array
    cost_jumps: bool  # in the control, so that one between two nodes' may cost far more than either

    @property
    def axes(self) -> int:
        return len(self.controls)

    def value(self, k: int | Array, x: list[Array], S: Array, I: Array) -> Array:
        """The cost-to-go at steps, states (an array for each axis) and beliefs that broadcast."""
        first, *others = self._places(x, self.beliefs.locate(S, I).indices)
        if np.ndim(k) == 0:
            return _read(self.values[k], (first, *others))
        _, rows, *shape = self.values.shape
        return _read(self.values.reshape(-1, *shape), (k * rows + first, *others))

    def control(self, k: int, x: list[Array], S: Array, I: Array, axis: int = 0) -> Array:
        """One axis's control, for the same arguments."""
        table = self.controls[axis, k].astype(float)
        location = self.beliefs.locate(S, I)
        places = self._places(x, location.indices)

        # The control jumps, and an average across a jump is worse than either side. So a node at a
        # bound holds for its whole cell, and elsewhere size and sign are interpolated apart.
        nearest = _read(table, tuple(np.floor(place + 0.5) for place in places))
        held = self.cost_jumps | np.isin(nearest, np.array(self.bounds, dtype=self.controls.dtype))
        direction = np.where(held, nearest, _read(table, places))
        size = np.where(held, abs(nearest), _read(abs(table), places))

        is_reflected = self.line.folded & (x[axis] < 0)
        return np.where((direction < 0) ^ is_reflected, -size, size) * location.sign

    def _places(self, x: list[Array], belief_indices: list[Array]) -> tuple[Array, ...]:
        """Fractional indices along each dimension of one step's table."""
        return (*belief_indices, *map(self.line.locate, x))


class Group(NamedTuple):
    """Axes that share some tables. Each reads them alone, unless they are the tables of two axes together."""

    members: Array | slice
    tables: Tables

    def by_table(self, values: Array) -> Array:
        """The members' part of some values (runs, N), with shape (runs, readings, axes of the tables)."""
        return values[:, self.members].reshape(len(values), -1, self.tables.axes)


def controls(groups: list[Group], k: int, x: Array, S: Array, I: Array) -> Array:
    """Every axis's, for states (runs, N) and beliefs (runs,)."""
    u = np.empty_like(x)
    for group in groups:
        states = list(group.by_table(x).transpose(2, 0, 1))
        by_axis = [group.tables.control(k, states, S[:, None], I[:, None], i) for i in range(len(states))]
        u[:, group.members] = np.hstack(by_axis)
    return u


def _read(table: Array, places: tuple[Array, ...]) -> Array:
    """Interpolate linearly, at fractional indices that broadcast. The table has two or three dimensions."""
    shape = np.broadcast_shapes(*map(np.shape, places))
    points = np.zeros((3, *shape))
    for i, place in enumerate(places, start=-len(places)):
        points[i] = place
    values = np.empty(shape)
    _interpolate(table.reshape(-1, *table.shape[-2:]), points.reshape(3, -1), values.reshape(-1))
    return values


@kernel
def _interpolate(table: Array, points: Array, values: Array) -> None:
    """As SciPy's map_coordinates, which takes five times as long."""
    for n in range(len(values)):
        i, next_i, i_share = _cell(points[0, n], table.shape[0])
        j, next_j, j_share = _cell(points[1, n], table.shape[1])
        k, next_k, k_share = _cell(points[2, n], table.shape[2])
        values[n] = 0.0
        for layer, share in (i, 1 - i_share), (next_i, i_share):
            if share != 0:
                near = (1 - k_share) * table[layer, j, k] + k_share * table[layer, j, next_k]
                far = (1 - k_share) * table[layer, next_j, k] + k_share * table[layer, next_j, next_k]
                values[n] += share * ((1 - j_share) * near + j_share * far)


@formula
def _cell(place: float, count: int) -> tuple[int, int, float]:
    """The nodes on each side, and the second one's share. No place, not even NaN, leads outside the table."""
    node = int(min(place, count - 1)) if place > 0 else 0
    return node, min(node + 1, count - 1), place - node
