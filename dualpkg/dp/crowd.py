"""Where the axes of the lower bound's subproblems are, and what they last paid."""

from typing import NamedTuple

import numpy as np

from .._support.arrays import Array
from .._support.quadrature import TINY
from .grids import LINEAR, Beliefs, Line

# The weight of all the beliefs together in each one's crowd. Prices that suited a thin crowd alone
# would be a windfall to an axis elsewhere, which would then find its way there.
STRAY = 0.01


class Crowd(NamedTuple):
    beliefs: Beliefs
    line: Line
    masses: Array  # (steps, groups, beliefs, states) probabilities
    quotes: Array  # (steps, beliefs, entries) as `trading.respond` takes them

    def given_beliefs(self, k: int) -> Array:
        """The probability of each state on step k, with shape (groups, beliefs, states)."""
        masses = np.maximum(self.masses[k], 0)  # interpolation leaves a few slightly below
        masses += STRAY * masses.sum(axis=1, keepdims=True)
        return masses / masses.sum(axis=-1, keepdims=True)

    def rarity(self, k: int) -> Array:
        """How many times less likely than the average each belief is, on step k."""
        chances = np.maximum(self.masses[k].sum(axis=(0, 2)), TINY)
        return chances.mean() / chances

    def on(self, beliefs: Beliefs, line: Line) -> "Crowd":
        """On other grids. The masses keep their shape, though not their sum."""
        if beliefs is self.beliefs:
            return self
        nodes, shares = self.beliefs.interpolation(*beliefs.solved_nodes(), order=LINEAR)
        solved_node = self.beliefs.unmirror(np.arange(self.beliefs.solved))
        across = np.zeros((len(nodes), self.beliefs.solved))
        np.add.at(across, (np.arange(len(nodes))[:, None], solved_node[nodes]), shares)
        along = np.array([np.interp(line.nodes, self.line.nodes, unit) for unit in np.eye(self.line.count)])
        return Crowd(beliefs, line, across @ self.masses @ along, across @ self.quotes)
