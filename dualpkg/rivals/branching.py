"""The shape of a scenario tree."""

import math
from typing import NamedTuple

import numpy as np

from .._support.arrays import Array
from ..policy import Batch

BRANCHES = 3
LEAST_WEIGHT = 1e-6  # a branch with no weight would leave its moves undecided
BLOCKS = 8  # the control is constant on blocks of growing length, which reach the end of the horizon
ROUNDING = 1e-9


class Branching(NamedTuple):
    """The shared moves are numbered first, and then each branch's own."""

    gains: Array  # (runs, branches)
    weights: Array  # (runs, branches)
    edges: Array  # (blocks + 1,) in steps from now
    moves: Array  # (branches, blocks) the move that each branch makes on each block

    @classmethod
    def of(cls, batch: Batch, shared: int) -> "Branching":
        """With so many blocks before the branches part."""
        problem = batch.policy.problem
        gains, weights = problem.prior.worlds(batch.S, batch.I, most=BRANCHES)
        ends = [math.ceil(end - ROUNDING) for end in np.geomspace(1, problem.K - batch.k, BLOCKS)]
        edges = np.unique([0, *ends])
        blocks = np.arange(len(edges) - 1)
        is_own = blocks >= shared
        moves = blocks + np.outer(np.arange(gains.shape[1]), is_own * is_own.sum())
        return cls(gains, np.maximum(weights, LEAST_WEIGHT), edges, moves)

    @property
    def size(self) -> int:
        """How many moves there are."""
        return int(self.moves.max()) + 1
