"""The sweep on the general surrogate, for a linear-quadratic problem: how it starts and descends."""

import math
from typing import NamedTuple

import numpy as np

from .._support import lanes
from .._support.arrays import Array
from .._support.jit import inlined, kernel
from ..deterministic.descent import Stop, Work, advance
from ..problem import Problem
from ..system import LinearQuadratic
from .base import Sweep
from .moments_bounds import project
from .moments_passes import A_1, A_2, C_1, C_2, MOMENTS, Constants, Model, metric, passes
from .search import Runs, descend
from .worlds import Sides, moments_of, split, summarise

TIMELY = 1 / 3  # how much more than its effort a lone axis's feedback teaches, by coming when it is needed
ROOMY = 3  # typical controls. Feedback that meets a bound well before this cannot rise to the need
DOUBT = 0.01  # a sign with less chance than this is not worth a second start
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
        price = self.scales.effort_price
        self.constants = Constants(problem.dt, system.drift, problem.sigma, system.q, price, self.adapts)
        [prior] = self.summary(S=np.zeros(1), I=np.zeros(1))
        self.unit = float(metric(self.constants, Sides(*prior)).curvature)

    def model(self, refinement: int = 1, in_lanes: bool = False) -> Model:
        """This surrogate is stated in discrete time, so it has nothing to refine."""
        problem = self.problem
        K, N = problem.K, problem.N
        arrays = self.workspace(
            in_lanes,
            states=(K + 1, N, MOMENTS),
            shares=(K,),
            share_slopes=(K,),
            costates=(N, MOMENTS),
        )
        return Model(
            constants=self.constants,
            low=problem.low,
            high=problem.high,
            timely=math.sqrt(1 + TIMELY * self._room() / N),
            feeds_back=self.feeds_back,
            learns=self.learns,
            **arrays,
        )

    def descend(self, model: Model, work: Work, runs: Runs, stop: Stop) -> None:
        _descend(model, work, runs, stop)

    def improve(self, model: Model, work: Work, runs: Runs) -> None:
        """Start the first move downhill for the mean gain, at the size planned for it.

        A probe teaches as much in either direction, and a descent cannot pass from one to the other.
        So while the gain's sign is in doubt, try uphill too.
        """
        worlds = Sides.columns(runs.beliefs)
        mean, _ = moments_of(worlds)
        sizes = np.sqrt((runs.plans[:, 0] ** 2).sum(axis=1))
        downhill = self._downhill(runs.states, mean)
        sign_in_doubt = (worlds.g_1 * worlds.g_2 < 0) & (np.minimum(worlds.p_1, worlds.p_2) > DOUBT)
        rows = np.flatnonzero(sign_in_doubt)
        turned = runs.copies(rows)

        self._set_first_moves(runs, sizes * downhill)
        self.descend(model, work, runs, self.stop)
        if len(rows):
            self._set_first_moves(turned, self._turned(sizes[rows], downhill[rows]))
            self.descend(model, work, turned, self.stop)
            runs.adopt(rows, turned)

    def restarts(self, runs: Runs, costs: Array) -> Array:
        """Start afresh if no plan has converged, or if it has fallen idle while the sign is in doubt."""
        mean, variance = moments_of(Sides(*runs.beliefs.T))
        is_idle = (runs.plans[:, 0] ** 2).sum(axis=(1, 2)) < (IDLE * self.typical) ** 2
        in_doubt = variance > mean**2
        return ((costs == np.inf) | (is_idle & in_doubt)).astype(int)

    def guess(self, runs: Runs, starts: Array) -> None:
        """Each plan opposes the state in its own world. Zero is a fixed point when the mean gain is 0."""
        worlds = Sides.columns(runs.beliefs)
        _, root_1, root_2 = metric(self.constants, worlds)
        for steering, feedback, gain, root in (A_1, C_1, worlds.g_1, root_1), (A_2, C_2, worlds.g_2, root_2):
            size = FIRST_SIZE * self.typical * root
            runs.plans[:, :, steering] = (size * self._downhill(runs.states, gain))[:, None]
            runs.plans[:, :, feedback] = -np.copysign(size, gain)[:, None]

    def belief(self, S: Array, I: Array) -> Array:
        """The Gauss rule, in the form that `equations.resolved` takes. The plans use `summary`."""
        return summarise(self.problem.prior, S, I)

    def summary(self, S: Array, I: Array) -> Array:
        return split(self.problem.prior, S, I)

    def control(self, parts: Array, x: Array, belief: Array) -> Array:
        _, root_1, root_2 = metric(self.constants, Sides.columns(belief))
        move = root_1 * parts[:, A_1] + root_2 * parts[:, A_2]
        return np.clip(move, self.problem.low, self.problem.high)  # against rounding

    def magnitudes(self, model: Model, parts: Array) -> Array:
        worlds = Sides(*lanes.floats(model.belief)[0])
        _, root_1, root_2 = metric(self.constants, worlds)
        weight_of_part = np.tile([worlds.p_1 / root_1**2, worlds.p_2 / root_2**2], 2)
        return np.sqrt(weight_of_part @ parts**2)

    def distances(self, model: Model) -> Array:
        worlds = Sides(*lanes.floats(model.belief)[0])
        chance_of_moment = np.array([worlds.p_1, worlds.p_2, worlds.p_1, worlds.p_2])
        return np.sqrt(lanes.floats(model.states)[0, :-1] ** 2 @ chance_of_moment)

    def _room(self) -> float:
        """From 0 for tight bounds to 1 for none."""
        reaches = np.maximum([-self.problem.low, self.problem.high], 0) / (ROOMY * self.typical)
        return float(1 - np.exp(-(reaches**2)).mean())

    def _turned(self, sizes: Array, downhill: Array) -> Array:
        """First moves that probe uphill: on the axes that have more room that way, or else on all."""
        above, below = self.problem.high, -self.problem.low
        has_room = np.where(downhill < 0, above > below, below > above)
        turns = has_room | ~has_room.any(axis=1, keepdims=True)
        probes = np.maximum(sizes, FIRST_SIZE * self.typical / math.sqrt(self.problem.N))
        return downhill * np.where(turns, -probes, sizes)

    def _downhill(self, states: Array, gains: Array) -> Array:
        """The sign of a control that brings each axis home."""
        drifted = states + self.system.drift * self.problem.dt
        return -np.copysign(1.0, gains) * np.copysign(1.0, drifted)

    def _set_first_moves(self, runs: Runs, moves: Array) -> None:
        _, root_1, root_2 = metric(self.constants, Sides.columns(runs.beliefs))
        runs.plans[:, 0, A_1] = root_1 * moves
        runs.plans[:, 0, A_2] = root_2 * moves


@kernel
def _descend(model: Model, work: Work, runs: Runs, stop: Stop) -> None:
    descend(_advance, model, work, runs, stop)


@inlined
def _advance(model: Model, work: Work, stop: Stop) -> None:
    advance(passes, project, model, work, stop)
