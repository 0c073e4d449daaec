"""The sweep on the moment-closure surrogate, for a linear-quadratic problem: how it starts and descends.

moments_passes.py states the surrogate. Chapter: beyond.md.
"""

import math
from typing import NamedTuple

import numpy as np

from .._compile import lanes
from .._compile.jit import inlined, kernel
from .._support.arrays import Array
from ..problem import Problem
from ..system import LinearQuadratic
from . import tuning
from .base import Sweep
from .moments_bounds import project
from .moments_passes import A_1, A_2, C_1, C_2, MOMENTS, Constants, MomentSurrogate, metric, passes
from .projected_gradient import Stop, Work, advance
from .runs import Runs, descend
from .scenarios import Sides, moments_of, split, summarise


class Closure(NamedTuple):
    """Each ingredient is 1, or 0 to leave it out."""

    adapts: float = 1.0  # steering changes with what is learned
    feeds_back: float = 1.0  # the control answers the noise
    learns: float = 1.0  # the control brings information

    # The corrections
    saturates: float = 1.0  # a hard push teaches less than its square says
    is_timely: float = 1.0  # feedback teaches more than its square says
    scatters: float = 1.0  # the gain's variance within a scenario spreads the state
    shrinks: float = 1.0  # the scenarios of a smooth posterior are hard to tell apart


CLOSURES = {
    "moments": Closure(),
    "mean-variance": Closure(adapts=0.0),
    "open-loop": Closure(feeds_back=0.0),
    "no-learning": Closure(adapts=0.0, learns=0.0),
    "no-saturation": Closure(saturates=0.0),
    "no-timing": Closure(is_timely=0.0),
    "no-scatter": Closure(scatters=0.0),
    "no-shrinkage": Closure(shrinks=0.0),
}


class MomentSweep(Sweep[MomentSurrogate]):
    """The sweep on the moment-closure surrogate, or on it with some of its ingredients left out."""

    unit_guess = (0.0, 0.0, 0.5**0.5, -(0.5**0.5))  # all feedback, as for gains of opposite signs

    def __init__(
        self, problem: Problem, system: LinearQuadratic, tolerance: float, most_passes: int, closure: str
    ) -> None:
        super().__init__(problem, tolerance, most_passes)
        self.system = system
        self.closure = CLOSURES[closure]
        price = self.scales.excitation_price
        self.constants = Constants(
            problem.dt, system.drift, problem.sigma, system.q, price, self.closure.adapts
        )
        [prior] = self.summary(S=np.zeros(1), I=np.zeros(1))
        self.unit = float(metric(self.constants, Sides(*prior)).curvature)

    def surrogate(self, refinement: int = 1, in_lanes: bool = False) -> MomentSurrogate:
        """This surrogate is stated in discrete time, so it has nothing to refine."""
        problem = self.problem
        K, N = problem.K, problem.N
        arrays = self.workspace(
            in_lanes,
            states=(K + 1, N, MOMENTS),
            confidences=(K,),
            confidence_slopes=(K,),
            costates=(N, MOMENTS),
        )
        return MomentSurrogate(
            constants=self.constants,
            low=problem.low,
            high=problem.high,
            timely=math.sqrt(1 + self.closure.is_timely * tuning.FEEDBACK_BONUS * self._room() / N),
            feeds_back=self.closure.feeds_back,
            learns=self.closure.learns,
            saturates=self.closure.saturates,
            scatters=self.closure.scatters,
            **arrays,
        )

    def descend(self, surrogate: MomentSurrogate, work: Work, runs: Runs, stop: Stop) -> None:
        _descend(surrogate, work, runs, stop)

    def improve(self, surrogate: MomentSurrogate, work: Work, runs: Runs) -> None:
        """Start the first move downhill for the mean gain, at the size planned for it.

        A probe teaches as much in either direction, and a descent cannot pass from one to the other.
        So while the gain's sign is uncertain, try uphill too.
        """
        scenarios = Sides.columns(runs.beliefs)
        mean, _ = moments_of(scenarios)
        sizes = np.sqrt((runs.plans[:, 0] ** 2).sum(axis=1))
        downhill = self._downhill(runs.states, mean)
        sign_is_uncertain = (scenarios.g_1 * scenarios.g_2 < 0) & (
            np.minimum(scenarios.p_1, scenarios.p_2) > tuning.UNLIKELY_SIGN
        )
        rows = np.flatnonzero(sign_is_uncertain)
        turned = runs.copies(rows)

        self._set_first_moves(runs, sizes * downhill)
        self.descend(surrogate, work, runs, self.stop)
        if len(rows):
            self._set_first_moves(turned, self._turned(sizes[rows], downhill[rows]))
            self.descend(surrogate, work, turned, self.stop)
            runs.adopt(rows, turned)

    def restarts(self, runs: Runs, costs: Array) -> Array:
        """Start afresh if no plan has converged, or if it has fallen idle while the sign is uncertain."""
        mean, variance = moments_of(Sides(*runs.beliefs.T))
        is_idle = (runs.plans[:, 0] ** 2).sum(axis=(1, 2)) < (tuning.IDLE * self.typical) ** 2
        is_uncertain = variance > mean**2
        return ((costs == np.inf) | (is_idle & is_uncertain)).astype(int)

    def guess(self, runs: Runs, starts: Array) -> None:
        """Each plan opposes the state in its own scenario. Zero is a fixed point when the mean gain is 0."""
        scenarios = Sides.columns(runs.beliefs)
        _, root_1, root_2 = metric(self.constants, scenarios)
        for steering, feedback, gain, root in (
            (A_1, C_1, scenarios.g_1, root_1),
            (A_2, C_2, scenarios.g_2, root_2),
        ):
            size = tuning.FIRST_SIZE * self.typical * root
            runs.plans[:, :, steering] = (size * self._downhill(runs.states, gain))[:, None]
            runs.plans[:, :, feedback] = -np.copysign(size, gain)[:, None]

    def belief(self, S: Array, I: Array) -> Array:
        """The Gauss rule, in the form that `equations.resolved` takes. The plans use `summary`."""
        return summarise(self.problem.prior, S, I)

    def summary(self, S: Array, I: Array) -> Array:
        sides = Sides(*split(self.problem.prior, S, I).T)
        return np.column_stack(sides if self.closure.shrinks else sides._replace(gap=sides.g_2 - sides.g_1))

    def control(self, parts: Array, x: Array, belief: Array) -> Array:
        _, root_1, root_2 = metric(self.constants, Sides.columns(belief))
        move = root_1 * parts[:, A_1] + root_2 * parts[:, A_2]
        return np.clip(move, self.problem.low, self.problem.high)  # against rounding

    def magnitudes(self, surrogate: MomentSurrogate, parts: Array) -> Array:
        scenarios = Sides(*lanes.floats(surrogate.belief)[0])
        _, root_1, root_2 = metric(self.constants, scenarios)
        weight_of_part = np.tile([scenarios.p_1 / root_1**2, scenarios.p_2 / root_2**2], 2)
        return np.sqrt(weight_of_part @ parts**2)

    def distances(self, surrogate: MomentSurrogate) -> Array:
        scenarios = Sides(*lanes.floats(surrogate.belief)[0])
        probability_of_moment = np.array([scenarios.p_1, scenarios.p_2, scenarios.p_1, scenarios.p_2])
        return np.sqrt(lanes.floats(surrogate.states)[0, :-1] ** 2 @ probability_of_moment)

    def _room(self) -> float:
        """From 0 for tight bounds to 1 for none."""
        reaches = np.maximum([-self.problem.low, self.problem.high], 0) / (tuning.LOOSE_BOUND * self.typical)
        return float(1 - np.exp(-(reaches**2)).mean())

    def _turned(self, sizes: Array, downhill: Array) -> Array:
        """First moves that probe uphill: on the axes that have more room that way, or else on all."""
        above, below = self.problem.high, -self.problem.low
        has_room = np.where(downhill < 0, above > below, below > above)
        turns = has_room | ~has_room.any(axis=1, keepdims=True)
        probes = np.maximum(sizes, tuning.FIRST_SIZE * self.typical / math.sqrt(self.problem.N))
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
def _descend(surrogate: MomentSurrogate, work: Work, runs: Runs, stop: Stop) -> None:
    descend(_advance, surrogate, work, runs, stop)


@inlined
def _advance(surrogate: MomentSurrogate, work: Work, stop: Stop) -> None:
    advance(passes, project, surrogate, work, stop)
