"""A model as tables. All the solvers work on these, whether it was stated in formulas or not."""

import functools
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..._support.arrays import Array

TINIEST = 1e-14


@dataclass(frozen=True, eq=False)
class Stage:
    """One step. A *row* is a node x with an action a, numbered x * actions + a.

    Each row has some *outcomes*, which are all that might be seen next. An outcome's *landing* is a
    distribution over the next x: a single node, unless some states are exogenous.
    """

    rewards: Array  # (x, a, d)
    rows: Array  # (outcomes,), in increasing order
    landings: Array  # (outcomes,)
    likelihoods: Array  # (outcomes, d), given the new d
    spread: sparse.csr_array  # (landings, x)
    moves: Array | None  # (rows, hypotheses, latent node, its next), if any state is latent

    @functools.cached_property
    def first(self) -> Array:
        """Each row's first outcome, and then the number of outcomes."""
        nodes, actions, _ = self.rewards.shape
        return np.searchsorted(self.rows, np.arange(nodes * actions + 1))

    def outcomes_of(self, rows: Array) -> tuple[Array, Array]:
        """All the outcomes of some rows, and for each the position of its row among them."""
        return ragged(self.first, rows)

    def predicted(self, rows: Array, beliefs: Array) -> Array:
        """The beliefs (rows, any, d) once the latent states have moved."""
        return beliefs if self.moves is None else _through(beliefs, self.moves[rows])

    def pulled_back(self, rows: Array, values: Array) -> Array:
        """The expectation of values (rows, any, d) over the latent states' move."""
        return values if self.moves is None else _through(values, self.moves[rows].mT)


def _through(vectors: Array, matrices: Array) -> Array:
    rows, hypotheses, nodes, _ = matrices.shape
    apart = vectors.reshape(len(vectors), -1, hypotheses, nodes).swapaxes(1, 2)
    return (apart @ matrices).swapaxes(1, 2).reshape(rows, -1, hypotheses * nodes)


def flushed(probabilities: Array) -> Array:
    """With the tiniest set to 0. Their products would be subnormal numbers, which are many times slower."""
    return np.where(probabilities > TINIEST, probabilities, 0.0)


def ragged(first: Array, groups: Array) -> tuple[Array, Array]:
    """The members of some groups, where group g has first[g] to first[g + 1], and the position of each's."""
    counts = first[groups + 1] - first[groups]
    owners = np.repeat(np.arange(len(groups)), counts)
    return np.arange(len(owners)) + (first[groups] - np.cumsum(counts) + counts)[owners], owners


@dataclass(frozen=True, eq=False)
class Tables:
    stages: list[Stage]  # one for each step, or one for them all
    terminal: Array  # (x, d)
    start: Array  # (x, d): their joint probability
    discount: float
    horizon: int | None

    def stage(self, t: int) -> Stage:
        return self.stages[min(t, len(self.stages) - 1)]

    @property
    def shape(self) -> tuple[int, int, int]:
        nodes, actions, size = self.stages[0].rewards.shape
        return nodes, actions, size

    @property
    def outcomes(self) -> int:
        return sum(len(stage.rows) for stage in self.stages)

    @property
    def has_latent_states(self) -> bool:
        return self.stages[0].moves is not None

    def starts(self) -> tuple[Array, Array, Array]:
        """The nodes x that may be seen first, their probabilities, and the belief at each."""
        probabilities = self.start.sum(axis=1)
        nodes = np.flatnonzero(probabilities)
        return nodes, probabilities[nodes], self.start[nodes] / probabilities[nodes, None]
