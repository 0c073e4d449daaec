"""The sweep on the general surrogate, for a problem in formulas: where it starts, and how it descends."""

import numpy as np

from .. import equations
from .._support.arrays import Array
from .._support.jit import inlined, kernel
from ..deterministic import points
from ..deterministic.descent import Stop, Work, advance
from ..problem import Problem
from ..scales import sketch
from ..system import Formulas
from .base import Sweep
from .quadrature_passes import PARTS, POINTS, SCORES, SHARES, WORLDS, Model, passes, project
from .search import Runs, descend
from .worlds import Worlds, summarise

SETTLED = 1e-3  # with less of the prior's variance left than this, no probe is tried
PROBES = np.array([0.0, 1.0, -1.0])  # the first move of each fresh start, in probes from the middle


class QuadratureSweep(Sweep[Model]):
    """A plan's parts are its controls, for each world and point. Unless it `learns`, they bring no information."""

    opposing = (1.0,) * PARTS
    has_lanes = False

    def __init__(self, problem: Problem, system: Formulas, tolerance: float, most_passes: int, learns: bool) -> None:
        super().__init__(problem, tolerance, most_passes)
        rough = sketch.of(problem)
        self.system = system
        self.learns = learns
        self.rules = rough.rules
        self.usual = float(rough.paths.u.mean())
        self.recipe = points.recipe(problem, system)

    def model(self, refinement: int = 1, in_lanes: bool = False) -> Model:
        """This surrogate is stated in discrete time, so it has nothing to refine."""
        problem = self.problem
        K, N = problem.K, problem.N
        arrays = self.workspace(
            in_lanes,
            roots=(WORLDS, POINTS),
            states=(K + 1, N, WORLDS, 2),
            shares=(K,),
            share_slopes=(K,),
            costates=(N, WORLDS, 2),
        )
        return Model(
            points=self.recipe.points(),
            K=K,
            dt=problem.dt,
            noise=equations.move_variance(problem.dt, problem.sigma),
            discount=problem.discount**problem.dt,
            usual=self.usual,
            low=problem.low,
            high=problem.high,
            unit=self.unit,
            learns=float(self.learns),
            **arrays,
        )

    def descend(self, model: Model, work: Work, runs: Runs, stop: Stop) -> None:
        roots = np.sqrt(_chances(runs.beliefs))[:, None, :, None]
        runs.plans[:] = roots * (runs.plans - self.usual)
        _descend(model, work, runs, stop)
        runs.plans[:] = np.clip(self.usual + runs.plans / roots, model.low, model.high)
        runs.costs[np.isnan(runs.costs)] = np.inf  # so that any other start beats it

    def restarts(self, runs: Runs, costs: Array) -> Array:
        """Formulas can have any number of valleys, so one fresh start is always tried. Doubt adds two probes."""
        in_doubt = Worlds(*runs.beliefs.T).variance > SETTLED * self.problem.prior.variance
        return np.where(in_doubt, len(PROBES), 1)

    def guess(self, runs: Runs, starts: Array) -> None:
        """Each world follows the rough rule for its gain. A probe goes at least as far as one of them would."""
        worlds = Worlds.columns(runs.beliefs)
        plans = runs.plans.reshape(len(starts), -1, WORLDS, POINTS, self.problem.N)
        for j, gains in enumerate((worlds.g_1, worlds.g_2)):
            self._follow_rule(runs.states, gains[..., None], plans[:, :, j])

        first, second = plans[:, 0, 0, 0], plans[:, 0, 1, 0]
        middle = worlds.p_1 * first + worlds.p_2 * second
        probe = np.copysign(np.maximum(abs(second - first), self.typical), second - first)
        runs.plans[:, 0] = (middle + PROBES[starts, None] * probe)[:, None]

    def belief(self, S: Array, I: Array) -> Array:
        return summarise(self.problem.prior, S, I)

    def control(self, parts: Array, x: Array, belief: Array) -> Array:
        # A control at a bound comes back from its scaling a rounding away, which a cost with a jump would notice.
        move = parts[:, 0]
        for bound in self.problem.low, self.problem.high:
            move = np.where(abs(move - bound) < points.HAIR * self.typical, bound, move)
        return move

    def magnitudes(self, model: Model, parts: Array) -> Array:
        [chances] = _chances(model.belief[None])
        return np.sqrt(np.einsum("kpi,p->ki", parts**2, chances))

    def distances(self, model: Model) -> Array:
        worlds = Worlds(*model.belief)
        return np.sqrt((model.states[:-1] ** 2).sum(axis=-1) @ [worlds.p_1, worlds.p_2])

    def _follow_rule(self, starts: Array, gains: Array, plans: Array) -> None:
        """Fill in plans (runs, steps left, POINTS, N) from states (runs, N), for known gains (runs, 1, 1)."""
        problem = self.problem
        scores, shares = np.array([SCORES, SHARES])[..., None]
        mean, variance = starts[:, None], np.zeros(1)
        for k, u in enumerate(plans.swapaxes(0, 1), start=problem.K - plans.shape[1]):
            x = np.clip(mean + np.sqrt(variance) * scores, *self.recipe.states)
            u[:] = self.rules.control(k, gains, x)
            base, lever = (self.system.unchecked(part, x, u, k * problem.dt) for part in ("base", "lever"))
            landings = x + np.nan_to_num(equations.mean_move(gains, lever, problem.dt, base))
            mean = (shares * landings).sum(axis=1, keepdims=True)
            variance = (shares * (landings - mean) ** 2).sum(axis=1, keepdims=True)
            variance += equations.move_variance(problem.dt, problem.sigma)


def _chances(beliefs: Array) -> Array:
    """Of each part of a plan, with shape (runs, PARTS)."""
    worlds = Worlds.columns(beliefs)
    return np.hstack([worlds.p_1 * SHARES, worlds.p_2 * SHARES])


@kernel
def _descend(model: Model, work: Work, runs: Runs, stop: Stop) -> None:
    descend(_advance, model, work, runs, stop)


@inlined
def _advance(model: Model, work: Work, stop: Stop) -> None:
    advance(passes, project, model, work, stop)
