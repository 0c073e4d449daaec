"""The nodes along one quantity, and linear interpolation between the nodes of several."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..._support.arrays import Array

QUANTILES = special.ndtr(np.linspace(-4, 4, 41))  # by which a sample's shape is judged
SMALL = 10  # the percentile of a positive quantity above which it is spaced by its log
FEWEST_NODES = 3
ON_A_NODE = 1e-9  # of the gap between two


@dataclass(frozen=True, eq=False)
class Axis:
    name: str
    nodes: Array

    @classmethod
    def covering(cls, name: str, sample: Array, count: int, start: float | None = None) -> "Axis":
        """About `count` nodes, closer where the sample is denser. A short list of values is kept whole."""
        count = max(count, FEWEST_NODES)
        distinct = np.unique(sample.astype(np.float32))
        is_whole = bool((sample == np.round(sample)).all())
        step = max(1, np.gcd.reduce(np.diff(distinct).astype(np.int64))) if is_whole else 0
        if np.ptp(sample) < 2 * count * step:
            return cls(name, np.arange(sample.min(), sample.max() + 1, step))
        if len(distinct) <= count:
            return cls(name, sample[np.unique(sample.astype(np.float32), return_index=True)[1]])

        unit = np.percentile(sample[sample > 0], SMALL) if sample.min() >= 0 else 1e3 * np.ptp(sample)
        knots = np.arcsinh(np.quantile(sample, [0, *QUANTILES, 1]) / unit)
        # Interpolation's mean error is least with nodes as dense as the cube root of the density.
        measure = np.cumsum(np.cbrt(np.diff([0, *QUANTILES, 1]) * np.diff(knots) ** 2))
        nodes = unit * np.sinh(np.interp(np.linspace(0, measure[-1], count), [0, *measure], knots))
        nodes[[0, -1]] = sample.min(), sample.max()
        if start is not None and nodes[0] < start < nodes[-1]:
            nodes[1 + abs(nodes[1:-1] - start).argmin()] = start
        return cls(name, np.unique(np.round(nodes) if is_whole else nodes))

    def __len__(self) -> int:
        return len(self.nodes)

    def position(self, values: Array) -> Array:
        """As a fractional index. A value beyond an end counts as that end."""
        return np.interp(values, self.nodes, np.arange(len(self.nodes)))

    def narrowed(self, values: Array, mass: Array, ndim: int) -> Array:
        """Points drawn towards their mean, to make room for the variance that the nodes will add.

        A case's points run along the axes before the last `ndim`. One on a node may be an atom, and stays.
        """
        leading = tuple(range(mass.ndim - ndim))
        position = self.position(values)
        fraction = position - np.floor(position)
        added = fraction * (1 - fraction)
        mass = np.where(added > ON_A_NODE, mass, 0.0)
        shares = mass / mass.sum(axis=leading).clip(1e-300)

        def mean(quantity: Array) -> Array:
            return np.where(shares > 0, shares * quantity, 0.0).sum(axis=leading)

        variance = mean((position - mean(position)) ** 2)
        kept = np.sqrt((1 - mean(added) / variance.clip(1e-300)).clip(0))
        centre = mean(values)
        return np.where(shares > 0, centre + kept * (values - centre), values)

    def is_beyond(self, values: Array) -> Array:
        slack = 1e-6 * abs(self.nodes).max()
        return (values < self.nodes[0] - slack) | (values > self.nodes[-1] + slack)


def size(axes: Sequence[Axis]) -> int:
    return math.prod(map(len, axes))


def nodes_of(axes: Sequence[Axis]) -> dict[str, Array]:
    """Each axis's value at every node of their product, with the last axis changing fastest."""
    mesh = np.meshgrid(*(axis.nodes for axis in axes), indexing="ij")
    return {axis.name: values.ravel() for axis, values in zip(axes, mesh, strict=True)}


def corners(axes: Sequence[Axis], values: Sequence[Array]) -> list[tuple[Array, Array]]:
    """The nodes round some points, as flat indices, each with its weight in the interpolation."""
    found: list[tuple[Array, Array]] = [(np.zeros((), dtype=np.intp), np.ones(()))]
    for axis, value in zip(axes, values, strict=True):
        position = np.nan_to_num(axis.position(value))
        below = position.astype(np.intp)
        above = position - below
        sides = [(below, 1 - above)]
        if above.any():
            sides.append((np.minimum(below + 1, len(axis) - 1), above))
        found = [(index * len(axis) + own, weight * share) for index, weight in found for own, share in sides]
    return found


def project(axes: Sequence[Axis], values: Sequence[Array], mass: Array, shape: tuple[int, ...]) -> Array:
    """Put each point's mass on the nodes round it, which keeps its mean. Returns (*shape, nodes).

    The points of one case run along any axes that come before those of `shape`.
    """
    nodes = size(axes)
    cases = np.arange(math.prod(shape)).reshape(shape) * nodes
    total = np.zeros(cases.size * nodes)
    for index, weight in corners(axes, values):
        bins, weights = np.broadcast_arrays(cases + index, weight * mass)
        total += np.bincount(bins.ravel(), weights.ravel(), len(total))
    return total.reshape(*shape, nodes)
