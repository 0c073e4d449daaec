"""The sweep on the surrogate for any formulas: where it starts, and how it descends."""

import numpy as np

from .. import equations
from .._support.arrays import Array
from .._support.jit import inlined, kernel
from ..deterministic import points
from ..deterministic.descent import Stop, Work, advance
from ..problem import Problem
from ..scales import sketch
from ..system import Formulas
from . import hindsight
from .base import Sweep
from .regret_passes import FIRST_PLACE, MEAN, POINTS, ROOTS, SCORES, SHARES, VARIANCE, WORLDS, Model
from .regret_steps import project, tempered_passes
from .search import Runs, descend
from .worlds import Worlds, summarise

SETTLED = 1e-3  # with less of the prior's variance left than this, no probe is tried
PROBES = np.array([0.0, 1.0, -1.0])  # the first move of each fresh start, in probes from the middle
LATER_PROBES = 0.1  # the same share on later moves, since no probe at all can be a fixed point


class RegretSweep(Sweep[Model]):
    """A plan's parts are its controls at each point. Unless it `learns`, they bring no information."""

    opposing = (1.0,) * POINTS
    has_lanes = False

    def __init__(
        self, problem: Problem, system: Formulas, tolerance: float, most_passes: int, learns: bool
    ) -> None:
        super().__init__(problem, tolerance, most_passes)
        rough = sketch.of(problem)
        self.system = system
        self.learns = learns
        self.rules = rough.rules
        self.usual = rough.usual
        self.recipe = points.recipe(problem, system)
        self.hindsight = hindsight.tabulate(problem, system)

    def model(self, refinement: int = 1, in_lanes: bool = False) -> Model:
        """This surrogate is stated in discrete time, so it has nothing to refine."""
        problem = self.problem
        K, N = problem.K, problem.N
        arrays = self.workspace(
            in_lanes,
            states=(K + 1, N, 2),
            weights=(K,),
            information_slopes=(K,),
            yield_slopes=(K, N),
            costates=(K, N, 2),
            lam_I=(K,),
        )
        return Model(
            points=self.recipe.points(),
            hindsight=self.hindsight,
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
        roots = np.array(ROOTS)[:, None]
        runs.plans[:] = roots * (runs.plans - self.usual)
        _descend(model, work, runs, stop)
        runs.plans[:] = np.clip(self.usual + runs.plans / roots, model.low, model.high)
        runs.costs[np.isnan(runs.costs)] = np.inf  # so that any other start beats it

    def restarts(self, runs: Runs, costs: Array) -> Array:
        """Formulas can have many valleys, so one fresh start is always tried. Doubt adds two probes."""
        in_doubt = _worlds(runs.beliefs).variance > SETTLED * self.problem.prior.variance
        return np.where(in_doubt.ravel(), len(PROBES), 1)

    def guess(self, runs: Runs, starts: Array) -> None:
        """Average the two worlds' rough rules. A probe goes at least as far as they lie apart."""
        problem = self.problem
        worlds = _worlds(runs.beliefs[:, None])
        scores, shares = np.array([SCORES, SHARES])[..., None]
        probes = PROBES[starts, None, None]
        mean, variance = runs.states[:, None], np.zeros(1)
        first_step = problem.K - runs.plans.shape[1]
        for k, u in enumerate(runs.plans.swapaxes(0, 1), start=first_step):
            x = np.clip(mean + np.sqrt(variance) * scores, *self.recipe.states)
            first, second = (self.rules.control(k, gains, x) for gains in (worlds.g_1, worlds.g_2))
            probe = probes * np.maximum(abs(second - first), self.typical)
            probe *= 1 if k == first_step else LATER_PROBES
            u[:] = np.clip(worlds.p_1 * first + worlds.p_2 * second + probe, problem.low, problem.high)

            base, lever = (self.system.unchecked(part, x, u, k * problem.dt) for part in ("base", "lever"))
            landings = x + np.nan_to_num(equations.mean_move(worlds.mean, lever, problem.dt, base))
            mean = (shares * landings).sum(axis=1, keepdims=True)
            variance = (shares * (landings - mean) ** 2).sum(axis=1, keepdims=True)
            variance += equations.move_variance(problem.dt, problem.sigma)

    def belief(self, S: Array, I: Array) -> Array:
        worlds = summarise(self.problem.prior, S, I)
        gains = self.hindsight.gains
        return np.hstack([worlds, np.interp(worlds[:, :WORLDS], gains, np.arange(len(gains)))])

    def control(self, parts: Array, x: Array, belief: Array) -> Array:
        # Scaling leaves a control a rounding away from its bound, which a cost with a jump would notice.
        move = parts[:, 0]
        for bound in self.problem.low, self.problem.high:
            move = np.where(abs(move - bound) < points.HAIR * self.typical, bound, move)
        return move

    def magnitudes(self, model: Model, parts: Array) -> Array:
        return np.sqrt(np.einsum("kni,n->ki", parts**2, SHARES))

    def distances(self, model: Model) -> Array:
        return np.sqrt(model.states[:-1, :, MEAN] ** 2 + model.states[:-1, :, VARIANCE])


def _worlds(beliefs: Array) -> Worlds:
    """Each keeps a last axis of length 1."""
    return Worlds(*np.split(beliefs[..., :FIRST_PLACE], FIRST_PLACE, axis=-1))


@kernel
def _descend(model: Model, work: Work, runs: Runs, stop: Stop) -> None:
    descend(_advance, model, work, runs, stop)


@inlined
def _advance(model: Model, work: Work, stop: Stop) -> None:
    advance(tempered_passes, project, model, work, stop)
