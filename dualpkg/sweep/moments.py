"""The sweep on the general surrogate, for a linear-quadratic problem: how it starts and descends."""

from typing import NamedTuple

import numpy as np

from .._support import lanes
from .._support.arrays import Array
from .._support.jit import inlined, kernel
from ..deterministic.descent import Stop, Work, advance
from ..problem import Problem
from ..scales.quadratic import typical_gain
from ..system import LinearQuadratic
from .base import Sweep
from .moments_bounds import project
from .moments_passes import A_1, A_2, C_1, C_2, MOMENTS, Constants, Model, passes
from .search import Runs, descend
from .worlds import Worlds, summarise

WIDE = 100  # a bound this many times the largest useful control stands for an infinite one
FIRST_SIZE = 0.5  # of each part of a fresh plan, in typical controls
IDLE = 0.1  # a first move smaller than this share of a typical control is no probe


class Recipe(NamedTuple):
    """Each ingredient is 1, or 0 to leave it out."""

    adapts: float  # steering changes with what is learned
    feeds_back: float  # the control answers the noise
    learns: float  # the control brings information


RECIPES = {
    "moments": Recipe(adapts=1.0, feeds_back=1.0, learns=1.0),
    "mean-variance": Recipe(adapts=0.0, feeds_back=1.0, learns=1.0),
    "open-loop": Recipe(adapts=1.0, feeds_back=0.0, learns=1.0),
    "no-learning": Recipe(adapts=0.0, feeds_back=1.0, learns=0.0),
}


class MomentSweep(Sweep[Model]):
    """The sweep on the general surrogate, or on it with some of its ingredients left out."""

    opposing = (0.0, 0.0, 0.5**0.5, -(0.5**0.5))  # all feedback, as for gains of opposite signs

    def __init__(
        self, problem: Problem, system: LinearQuadratic, tolerance: float, most_passes: int, recipe: str
    ) -> None:
        super().__init__(problem, tolerance, most_passes)
        self.system = system
        self.adapts, self.feeds_back, self.learns = RECIPES[recipe]
        # On a long step a control's curvature comes mostly from the state that it leaves behind.
        self.unit *= max(1.0, system.q / system.r * (typical_gain(problem) * problem.dt) ** 2)

    def model(self, refinement: int = 1, in_lanes: bool = False) -> Model:
        """This surrogate is stated in discrete time, so it has nothing to refine."""
        problem, system = self.problem, self.system
        K, N = problem.K, problem.N
        wide = WIDE * max(*map(abs, self.scales.controls), self.typical)
        low, high = np.clip([-wide, wide], problem.low, problem.high).tolist()
        arrays = self.workspace(
            in_lanes,
            states=(K + 1, N, MOMENTS),
            shares=(K,),
            share_slopes=(K,),
            costates=(N, MOMENTS),
        )
        return Model(
            constants=Constants(problem.dt, system.drift, problem.sigma, system.q, system.r, self.adapts),
            low=low,
            high=high,
            unit=self.unit,
            feeds_back=self.feeds_back,
            learns=self.learns,
            **arrays,
        )

    def descend(self, model: Model, work: Work, runs: Runs, stop: Stop) -> None:
        _descend(model, work, runs, stop)

    def improve(self, model: Model, work: Work, runs: Runs) -> None:
        """Start the first move downhill for the mean gain, at the size planned for it.

        A probe teaches as much in either direction, and a descent cannot pass from one to the other.
        So if the gain's sign is in doubt and the bounds leave more room uphill, try that way too.
        """
        worlds = Worlds.columns(runs.beliefs)
        sizes = np.sqrt((runs.plans[:, 0] ** 2).sum(axis=1))
        downhill = sizes * self._downhill(runs.states, worlds.mean)
        sign_in_doubt = worlds.g_1 * worlds.g_2 < 0
        turns = sign_in_doubt & (downhill * (model.low + model.high) < 0)
        rows = np.flatnonzero(turns.any(axis=1))
        turned = runs.copies(rows)

        _set_first_moves(runs, downhill)
        self.descend(model, work, runs, self.stop)
        if len(rows):
            _set_first_moves(turned, np.where(turns, -downhill, downhill)[rows])
            self.descend(model, work, turned, self.stop)
            runs.adopt(rows, turned)

    def restarts(self, runs: Runs, costs: Array) -> Array:
        """Start afresh if no plan has converged, or if it has fallen idle while the sign is in doubt."""
        worlds = Worlds(*runs.beliefs.T)
        is_idle = (runs.plans[:, 0] ** 2).sum(axis=(1, 2)) < (IDLE * self.typical) ** 2
        in_doubt = worlds.variance > worlds.mean**2
        return ((costs == np.inf) | (is_idle & in_doubt)).astype(int)

    def guess(self, runs: Runs, starts: Array) -> None:
        """Each plan opposes the state in its own world. Zero is a fixed point when the mean gain is 0."""
        worlds = Worlds.columns(runs.beliefs)
        for steering, feedback, gain, chance in (
            (A_1, C_1, worlds.g_1, worlds.p_1),
            (A_2, C_2, worlds.g_2, worlds.p_2),
        ):
            size = FIRST_SIZE * self.typical * np.sqrt(chance)
            runs.plans[:, :, steering] = (size * self._downhill(runs.states, gain))[:, None]
            runs.plans[:, :, feedback] = -np.copysign(size, gain)[:, None]

    def belief(self, S: Array, I: Array) -> Array:
        return summarise(self.problem.prior, S, I)

    def control(self, parts: Array, x: Array, belief: Array) -> Array:
        worlds = Worlds.columns(belief)
        move = parts[:, A_1] * np.sqrt(worlds.p_1) + parts[:, A_2] * np.sqrt(worlds.p_2)
        return np.clip(move, self.problem.low, self.problem.high)  # against rounding

    def distances(self, model: Model) -> Array:
        worlds = Worlds(*lanes.floats(model.belief)[0])
        chance_of_moment = np.array([worlds.p_1, worlds.p_2, worlds.p_1, worlds.p_2])
        return np.sqrt(lanes.floats(model.states)[0, :-1] ** 2 @ chance_of_moment)

    def _downhill(self, states: Array, gains: Array) -> Array:
        """The sign of a control that brings each axis home."""
        drifted = states + self.system.drift * self.problem.dt
        return -np.copysign(1.0, gains) * np.copysign(1.0, drifted)


def _set_first_moves(runs: Runs, moves: Array) -> None:
    worlds = Worlds.columns(runs.beliefs)
    runs.plans[:, 0, A_1] = np.sqrt(worlds.p_1) * moves
    runs.plans[:, 0, A_2] = np.sqrt(worlds.p_2) * moves


@kernel
def _descend(model: Model, work: Work, runs: Runs, stop: Stop) -> None:
    descend(_advance, model, work, runs, stop)


@inlined
def _advance(model: Model, work: Work, stop: Stop) -> None:
    advance(passes, project, model, work, stop)
