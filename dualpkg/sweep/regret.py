"""The sweep on the surrogate for any formulas: where it starts, and how it descends."""

import numpy as np

from .. import equations
from .._support.arrays import Array
from .._support.jit import inlined, kernel
from ..deterministic import points
from ..deterministic.descent import PASSES, Stop, Work, advance
from ..problem import Problem
from ..scales import sketch
from ..system import Formulas
from . import hindsight
from .base import Sweep
from .regret_passes import FIRST_PLACE, MEAN, POINTS, ROOTS, SHARES, VARIANCE, WORLDS, Model, snapped
from .regret_starts import Probing, guess
from .regret_steps import project, tempered_passes
from .search import Runs, descend
from .worlds import Worlds, summarise

SETTLED = 1e-3  # with less of the prior's variance left than this, no probe is tried
DIRECTIONS = np.array([0.0, 1.0, -1.0, 1.0, -1.0])  # of each fresh start's probes
DELAYS = np.array([0, 0, 0, 1, 1])  # the steps before its first
FEW_AXES = 4  # with more, some axis is always well placed for a probe, so none is put off
LATER_PROBES = 0.1  # of the first, since no probe at all can be a fixed point
CANDIDATES = 13  # controls that a fresh start chooses from
PATIENCE = 10  # passes before a descent looks for stiff controls, which doubles the work of each
SCALING = np.array(ROOTS)[:, None]


class RegretSweep(Sweep[Model]):
    """A plan's parts are its controls at each point. Unless it `learns`, they bring no information."""

    opposing = (1.0,) * POINTS
    has_lanes = False

    def __init__(
        self, problem: Problem, system: Formulas, tolerance: float, most_passes: int, learns: bool
    ) -> None:
        super().__init__(problem, tolerance, most_passes)
        rough = sketch.of(problem)
        self.learns = learns
        self.usual = rough.usual
        self.hair = points.HAIR * self.typical
        self.recipe = points.recipe(problem, system, spares_u=True)
        self.hindsight = hindsight.tabulate(problem, system)

        jumps = system.may_jump_in("u")
        self.patience = 0 if jumps else PATIENCE
        controls = np.append(np.linspace(*self.scales.controls, CANDIDATES), 0.0)
        candidates = sorted(set(np.clip(controls, problem.low, problem.high)), key=abs)
        later = 0.0 if jumps else LATER_PROBES  # a small one could pay a whole fixed charge
        self.probing = Probing(np.array(candidates), self.typical, later)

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
            tempers=(1,),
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
            hair=self.hair,
            patience=self.patience,
            unit=self.unit,
            learns=float(self.learns),
            **arrays,
        )

    def descend(self, model: Model, work: Work, runs: Runs, stop: Stop) -> None:
        runs.plans[:] = SCALING * (runs.plans - self.usual)
        _descend(model, work, runs, stop)
        self._unscale(runs)
        runs.costs[np.isnan(runs.costs)] = np.inf  # so that any other start beats it

    def restarts(self, runs: Runs, costs: Array) -> Array:
        """Formulas can have many valleys, so one fresh start is always tried. Doubt adds probes."""
        in_doubt = _variances(runs) > SETTLED * self.problem.prior.variance
        starts = len(DELAYS) if self.problem.N <= FEW_AXES else np.count_nonzero(DELAYS == 0)
        return np.where(in_doubt, starts, 1)

    def guess(self, runs: Runs, starts: Array) -> None:
        guess(self.model(), runs, DIRECTIONS[starts], DELAYS[starts], _variances(runs), self.probing)
        self._unscale(runs)

    def belief(self, S: Array, I: Array) -> Array:
        worlds = summarise(self.problem.prior, S, I)
        gains = self.hindsight.gains
        return np.hstack([worlds, np.interp(worlds[:, :WORLDS], gains, np.arange(len(gains)))])

    def control(self, parts: Array, x: Array, belief: Array) -> Array:
        return np.vectorize(snapped)(parts[:, 0], self.problem.low, self.problem.high, self.hair)

    def magnitudes(self, model: Model, parts: Array) -> Array:
        return np.sqrt(np.einsum("kni,n->ki", parts**2, SHARES))

    def distances(self, model: Model) -> Array:
        return np.sqrt(model.states[:-1, :, MEAN] ** 2 + model.states[:-1, :, VARIANCE])

    def _unscale(self, runs: Runs) -> None:
        """From what the kernels hold to true controls, which mean the same from step to step."""
        runs.plans[:] = np.clip(self.usual + runs.plans / SCALING, self.problem.low, self.problem.high)


def _variances(runs: Runs) -> Array:
    """Of each run's gain."""
    return Worlds(*runs.beliefs.T[:FIRST_PLACE]).variance


@kernel
def _descend(model: Model, work: Work, runs: Runs, stop: Stop) -> None:
    descend(_advance, model, work, runs, stop)


@inlined
def _advance(model: Model, work: Work, stop: Stop) -> None:
    model.tempers[0] = work.progress[PASSES] >= model.patience
    advance(tempered_passes, project, model, work, stop)
