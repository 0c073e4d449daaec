"""Three forms of the action values Q(t, x, belief, a), which is all that a policy needs of a solver."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..._support.arrays import Array
from .. import tuning
from .hypotheses import nearest
from .lattice import Lattice
from .tables import flushed

FEW_ENTRIES = 2000  # at a node. More are not worth copying for each run


class ActionValues(Protocol):
    def __call__(self, t: int, nodes: Array, beliefs: Array) -> Array:
        """Q as (runs, a), for each run's node x and its belief (runs, d)."""


def at_step(steps: Array, t: int) -> Array:
    """An endless horizon has one step, which serves for all."""
    return steps[min(t, len(steps) - 1)]


@dataclass(frozen=True, eq=False)
class OnLattice:
    lattice: Lattice
    values: Array  # (steps, k, x, a)

    def __call__(self, t: int, nodes: Array, beliefs: Array) -> Array:
        corners, weights = self.lattice.locate(beliefs)
        return (weights[:, None] @ at_step(self.values, t)[corners, nodes[:, None]])[:, 0]


@dataclass(frozen=True, eq=False)
class AtNearest:
    """Those of the nearest of some beliefs, by Hellinger's distance."""

    beliefs: Array
    values: Array  # (steps, k, x, a)

    def __call__(self, t: int, nodes: Array, beliefs: Array) -> Array:
        return at_step(self.values, t)[nearest(np.sqrt(beliefs), np.sqrt(self.beliefs)), nodes]


@dataclass(frozen=True, eq=False)
class Vectors:
    """The best of some alpha vectors. Each holds one plan's value under every d."""

    vectors: Array  # (steps, x, a, k, d)

    @classmethod
    def averaging(cls, known: Array) -> "Vectors":
        """The belief's average of values (steps, d, x, a) under each d. On the known ones, this is QMDP."""
        return cls(np.ascontiguousarray(np.moveaxis(known, 1, -1)[:, :, :, None]))

    def __call__(self, t: int, nodes: Array, beliefs: Array) -> Array:
        vectors = at_step(self.vectors, t)
        _, actions, count, size = vectors.shape
        if actions * count * size <= FEW_ENTRIES:
            return (
                (vectors[nodes].reshape(len(nodes), -1, size) @ beliefs[..., None].astype(vectors.dtype))
                .reshape(-1, actions, count)
                .max(axis=2)
            )
        values = np.empty((len(nodes), actions))
        beliefs = flushed(beliefs)
        order = np.argsort(nodes, kind="stable")
        for same in np.split(order, np.flatnonzero(np.diff(nodes[order])) + 1):
            own = vectors[nodes[same[0]]].reshape(-1, size).T
            for runs in np.array_split(same, 1 + len(same) * actions * count // tuning.CHUNK):
                values[runs] = (beliefs[runs].astype(own.dtype) @ own).reshape(-1, actions, count).max(axis=2)
        return values
