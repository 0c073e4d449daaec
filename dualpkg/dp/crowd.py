"""Where the axes of the lower bound's subproblems are, and what they last paid."""

from typing import NamedTuple

import numpy as np

from .._support.arrays import Array
from .grids import LINEAR, Beliefs, Line

STRAY = 1e-4  # the weight of all the beliefs together in each one's crowd, in case that is empty


class Crowd(NamedTuple):
    beliefs: Beliefs
    line: Line
    masses: Array  # (steps, groups, beliefs, states) probabilities
    prices: Array  # (steps, groups, beliefs)

    def given_beliefs(self, k: int) -> Array:
        """The probability of each state on step k, with shape (groups, beliefs, states)."""
        masses = np.maximum(self.masses[k], 0)  # interpolation leaves a few slightly below
        masses += STRAY * masses.sum(axis=1, keepdims=True)
        return masses / masses.sum(axis=-1, keepdims=True)

    def on(self, beliefs: Beliefs, line: Line) -> "Crowd":
        """On other grids. The masses keep their shape, though not their sum."""
        nodes, shares = self.beliefs.interpolation(*beliefs.solved_nodes(), order=LINEAR)
        solved_node = self.beliefs.unmirror(np.arange(self.beliefs.solved))
        across = np.zeros((len(nodes), self.beliefs.solved))
        np.add.at(across, (np.arange(len(nodes))[:, None], solved_node[nodes]), shares)
        along = np.array([np.interp(line.nodes, self.line.nodes, unit) for unit in np.eye(self.line.count)])
        return Crowd(beliefs, line, across @ self.masses @ along, self.prices @ across.T)
