"""Values on a regular lattice of beliefs, interpolated by Freudenthal's triangulation.

The value is convex in the belief, so interpolation overstates it: the solution is an upper bound, and it is
also a good guide to action. To interpolate is to pretend that a little extra evidence arrives at each step.

The bound is Lovejoy's.
"""

import itertools
import math

import numpy as np
from scipy import sparse, special

from ..._support import cores
from ..._support.arrays import Array
from .. import tuning
from . import mdp
from .tables import Stage, Tables


def points_in(size: int, resolution: int) -> int:
    return math.comb(resolution + size - 1, size - 1)


def finest_resolution(size: int, points: float) -> int:
    """Of a lattice with at most so many points. It is 1 if there is room for no more than the corners."""
    resolution = 1
    while size > 1 and points_in(size, resolution + 1) <= points:
        resolution += 1
    return resolution


class Lattice:
    """The beliefs over `size` things whose entries are multiples of 1 / resolution.

    A point is held as its running totals, which never decrease. Adding 0, 1, 2... makes them a set of
    different numbers, and a point's index is that set's rank in the combinatorial number system.
    """

    def __init__(self, size: int, resolution: int) -> None:
        self.resolution = resolution
        axis = np.arange(size - 1)[:, None]
        self._ranks = np.round(special.comb(np.arange(resolution + 2) + axis, axis + 1)).astype(np.int32)
        listed = list(itertools.combinations_with_replacement(range(resolution + 1), size - 1))
        totals = np.array(listed, dtype=int).reshape(len(listed), size - 1)
        totals = totals[np.argsort(self._ranks[axis[:, 0], totals].sum(axis=1))]
        self.beliefs = np.diff(totals, prepend=0, append=resolution) / resolution

    def locate(self, beliefs: Array) -> tuple[Array, Array]:
        """The corners of the simplex round each belief, and their weights. Both are (..., size)."""
        corners, weights = self.locate_apart(np.moveaxis(beliefs, -1, 0))
        return np.stack(corners, axis=-1), np.stack(weights, axis=-1)

    def locate_apart(self, masses: Array) -> tuple[list[Array], list[Array]]:
        """The same along the first axis, for masses with any sum. The weights have that sum too."""
        totals = list(itertools.accumulate(masses))
        whole = totals.pop()
        scale = self.resolution / np.maximum(whole, np.finfo(float).tiny ** 0.5)
        corner = np.zeros(whole.shape, dtype=np.int32)
        fractions, steps = [], []
        for ranks, total in zip(self._ranks, totals, strict=True):
            position = np.minimum(total * scale, self.resolution)
            below = np.minimum(position.astype(np.int32), self.resolution - 1)
            corner += ranks[below]
            fractions.append(position - below)
            steps.append(np.diff(ranks)[below])

        # Each total steps up in turn, largest fraction first. In a tie the later must, to keep them in order.
        for last in range(1, len(fractions)):
            for i in range(last, 0, -1):
                swap = fractions[i] >= fractions[i - 1]
                steps[i - 1 : i + 1] = (
                    np.where(swap, steps[i], steps[i - 1]),
                    np.where(swap, steps[i - 1], steps[i]),
                )
                fractions[i - 1 : i + 1] = (
                    np.maximum(*fractions[i - 1 : i + 1]),
                    np.minimum(*fractions[i - 1 : i + 1]),
                )
        weights = [
            whole * (larger - smaller) for larger, smaller in itertools.pairwise([1.0, *fractions, 0.0])
        ]
        return list(itertools.accumulate(steps, initial=corner)), weights


def action_values(tables: Tables, lattice: Lattice) -> Array:
    """Q at the lattice's beliefs, as (steps, k, x, a)."""
    count, size = lattice.beliefs.shape

    def transitions(stage: Stage) -> sparse.csr_array:
        likelihoods = np.ascontiguousarray(stage.likelihoods.T)[:, None]
        every_row = np.arange(len(stage.first) - 1)

        weights = np.empty((count, len(stage.rows), size))
        successors = np.empty(weights.shape, dtype=np.int32)

        def fill(points: Array) -> None:
            beliefs = lattice.beliefs[points]
            before = beliefs.T[..., None]
            if stage.moves is not None:
                before = stage.predicted(every_row, beliefs[None])[stage.rows].T
            corners, shares = lattice.locate_apart(before * likelihoods)
            successors[points], weights[points] = np.stack(corners, axis=-1), np.stack(shares, axis=-1)

        pieces = min(count, 1 + weights.size // (tuning.CHUNK // 8))
        cores.each(fill, np.array_split(np.arange(count), pieces))
        return mdp.matrix_of(stage, weights, successors, count)

    return mdp.action_values(tables, lattice.beliefs, transitions)
