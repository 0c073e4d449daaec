"""A martingale control variate: the part of a run's total that is due to chance alone.

With V the value under perfect information, each step adds  r + discount V(x') - E[r + discount V(x')].
That has mean zero whatever the policy and however rough V is. The expectation is taken on a few even
points, shifted at random so that it has no bias.

Reference: Henderson and Glynn (2002).
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from .._support.arrays import Array
from .inference.particles import Belief
from .planning import axes
from .planning.axes import Axis
from .planning.grid import Grid
from .planning.values import at_step
from .statement.lines import Values
from .statement.rivals import REWARD, TERMINAL, even_scores, transition_of
from .world import World

STEP_POINTS = 16
START_POINTS = 128


def _shifted(points: int, shifts: Array) -> Array:
    """Scores (points, runs, width), each of which is a standard normal."""
    uniforms = (special.ndtr(even_scores(points, shifts.shape[1]))[:, None] + special.ndtr(shifts)) % 1
    # Folding the interval makes a smooth integrand periodic, which even points integrate far better.
    return special.ndtri((1 - abs(2 * uniforms - 1)).clip(1e-12, 1 - 1e-12))


@dataclass(frozen=True, eq=False)
class Variate:
    grid: Grid
    values: Array  # (steps, d, x, 1), in the model's own sign
    regrets: Array  # (steps, d, x, a): what each action loses, in that sign too

    @classmethod
    def of(cls, grid: Grid, known: Array) -> "Variate":
        best = known.max(axis=-1, keepdims=True)
        return cls(grid, grid.model.sign * best, grid.model.sign * (best - known))

    def at_start(self, world: World, shifts: Array) -> Array:
        """How much better than average each run's truth and start are."""
        truth = world.truth
        scores = _shifted(START_POINTS, shifts).reshape(-1, truth.width)
        expected = np.zeros(world.runs)
        for index, weight in enumerate(truth.weights):
            others = World(truth, scores, rival=index)
            expected += weight * self.now(others).reshape(START_POINTS, -1).mean(axis=0)
        return self.now(world) - expected

    def now(self, world: World) -> Array:
        return self._value(world, self.grid.truths(world), world.t, world.states)

    def over_step(self, world: World, truths: Array, actions: Values, scores: Array, shifts: Array) -> Array:
        """How much better than expected the coming step is, under these scores."""
        model = world.model
        both = np.concatenate([scores[None], _shifted(STEP_POINTS, shifts)])
        during = world.values([REWARD, *model.transitions], world.states | actions, both)
        states = {state: during[transition_of(state)] for state in model.states}
        if world.t + 1 == model.horizon:
            later = world.values([TERMINAL], states, np.zeros_like(both))[TERMINAL]
        else:
            later = self._value(world, truths, world.t + 1, states)
        totals = np.nan_to_num(during[REWARD] + model.discount * later, posinf=0.0, neginf=0.0)
        return totals[0] - totals[1:].mean(axis=0)

    def of_truth(self, truths: Array, belief: Belief, actions: Values) -> Array:
        """How much less the action loses under the truth than the belief expects. That must be exact."""
        grid = self.grid
        every = [*grid.visible, *(Axis(name, levels) for name, levels in grid.levels.items())]
        given = belief.states | actions
        regrets = at_step(self.regrets, belief.t).reshape(len(grid.prior), -1).T
        surprise = grid.on_nodes(belief) - truths
        around = axes.corners(every, [given[axis.name] for axis in every])
        return np.sum([weight * (regrets[node] * surprise).sum(axis=1) for node, weight in around], axis=0)

    def _value(self, world: World, truths: Array, t: int, states: Values) -> Array:
        return self.grid.known_values(at_step(self.values, t), truths, states)[..., 0]
