"""The sweep on the paper's surrogate: where it starts, how it descends, and the sign of its control."""

import math

import numpy as np

from .. import equations as eq
from .._support import lanes
from .._support.arrays import Array
from .._support.jit import formula, inlined, kernel
from .._support.lanes import apart, where, zero_like
from ..deterministic.descent import COST, LENGTH, PASSES, RESIDUAL, Stop, Work, advance
from ..problem import Problem
from .base import Sweep
from .paper_passes import STAGE_PLACES, Model, passes
from .search import Runs, descend

LONGEST_SUBSTEP = 0.1
MANY_AXES = 32  # from here on, the lanes take one run's axes: eight runs would not fit in the cache
JUST_UNDER = 1 - 1e-9  # so that rounding cannot add a substep

PRINTED_DECAY = 0.15  # Algorithm 1 gives its candidate the weight exp(-0.15 tau) on pass tau

WEAK = 0.5  # a belief with |2y - 1| below this can make doing nothing a local minimum
LITTLE_GAIN = 0.8  # a plan that costs more than this share of doing nothing may be the wrong minimum

# The four starts: steady feedback; the same after a hard probe; a probe and then little; and nothing.
FEEDBACK_SHARES = (1.0, 1.0, 0.3, 0.0)
PROBE_INFORMATION = (0.0, 0.5, 0.5, 0.0)  # gathered in the first step, by all axes together
HOLDING_CONTROL = 0.6  # about what holds the noise in check once the sign is known


class TwoSignSweep(Sweep[Model]):
    """The safeguarded sweep on the paper's surrogate."""

    opposing = (1.0,)

    def __init__(self, problem: Problem, tolerance: float, most_passes: int) -> None:
        super().__init__(problem, tolerance, most_passes)
        self.substeps = math.ceil(problem.dt / LONGEST_SUBSTEP * JUST_UNDER)
        self.across = problem.N >= MANY_AXES

    def model(self, refinement: int = 1, in_lanes: bool = False) -> Model:
        K, N = self.problem.K, self.columns
        substeps = self.substeps * refinement
        arrays = self.workspace(
            in_lanes,
            z=(K * substeps, N),
            stages=(K * substeps, STAGE_PLACES),
            carried=(N,),
            present=(N,),
            quadratic=(K,),
            linear=(K, N),
        )
        self.fill(arrays["present"], np.ones(self.problem.N))
        return Model(U=self.problem.high, dt=self.problem.dt, substeps=substeps, across=self.across, **arrays)

    def descend(self, model: Model, work: Work, runs: Runs, stop: Stop) -> None:
        if not self.across:
            return _descend(model, work, runs, stop)
        N, filled = self.problem.N, self.columns * lanes.WIDTH
        padded = runs._replace(
            states=np.pad(runs.states, [(0, 0), (0, filled - N)]),
            beliefs=runs.beliefs.repeat(lanes.WIDTH, axis=1),
            plans=np.pad(runs.plans, [(0, 0), (0, 0), (0, 0), (0, filled - N)]),
        )
        negligible = stop.negligible * math.sqrt(N / filled)  # the spare lanes do not count
        _descend(model, work, padded, stop._replace(negligible=negligible))
        runs.plans[:] = padded.plans[..., :N]

    def restarts(self, runs: Runs, costs: Array) -> Array:
        """Every start if a weak belief may have left the plan in the wrong minimum, else one if need be."""
        is_weak = abs(runs.beliefs[:, 0]) < 2 * math.atanh(WEAK)
        time_left = runs.plans.shape[1] * self.problem.dt
        mean_squares = runs.states**2 + time_left / math.pi  # under u = 0, in closed form
        idle_costs = time_left * mean_squares.sum(axis=1)
        gains_little = self.unit * costs > LITTLE_GAIN * idle_costs
        return np.where(is_weak, len(FEEDBACK_SHARES) * gains_little, costs == np.inf)

    def guess(self, runs: Runs, starts: Array) -> None:
        _guess(runs, starts, self.problem.high, self.problem.dt)

    def belief(self, S: Array, I: Array) -> Array:
        return self.problem.prior.log_odds(S, I).reshape(-1, 1)

    def control(self, parts: Array, x: Array, belief: Array) -> Array:
        size = parts[:, 0]
        # Ties count as positive: sgn(0) = 0 would silence the first probe.
        return np.where((x >= 0) == (belief >= 0), -size, size)

    def distances(self, model: Model) -> Array:
        N = self.problem.N
        z = np.asarray(model.z).view(float)[:, :N] if self.across else lanes.floats(model.z)[0]
        return z.reshape(self.problem.K, -1, N).mean(axis=1)


class PrintedSweep(TwoSignSweep):
    """The paper's Algorithm 1, as printed."""

    def __init__(self, problem: Problem, tolerance: float, most_passes: int) -> None:
        super().__init__(problem, tolerance, most_passes)
        self.across = False

    def descend(self, model: Model, work: Work, runs: Runs, stop: Stop) -> None:
        _descend_as_printed(model, work, runs, stop)

    def search(self, model: Model, work: Work, runs: Runs, warm: bool) -> None:
        self.improve(model, work, runs)  # it has one start, which at first is the empty plan


@kernel
def _descend(model: Model, work: Work, runs: Runs, stop: Stop) -> None:
    descend(_advance, model, work, runs, stop)


@inlined
def _advance(model: Model, work: Work, stop: Stop) -> None:
    advance(passes, _project, model, work, stop)


@formula
def _project(model: Model, u: Array) -> None:
    for i in range(len(u)):
        u[i] = min(max(u[i], 0.0), model.U)
    if model.across:
        N = len(model.x0)
        for last in range(N - 1, len(u), N):
            u[last] = u[last] * model.present[N - 1]


@kernel
def _descend_as_printed(model: Model, work: Work, runs: Runs, stop: Stop) -> None:
    descend(_advance_as_printed, model, work, runs, stop)


@inlined
def _advance_as_printed(model: Model, work: Work, stop: Stop) -> None:
    """Move towards the Hamiltonian's last minimiser, by ever smaller weights, and find the next."""
    u, candidate, progress = work.u, work.trial, work.progress
    for place in range(len(u)):
        moved = u[place] + progress[LENGTH] * (candidate[place] - u[place])
        u[place] = where(progress[PASSES] > 0, moved, u[place])
    progress[COST] = passes(model, u, work.gradient)

    # The minimiser goes by cases, so it takes one lane at a time.
    width = len(work.owners)
    quadratic, linear = apart(model.quadratic, width), apart(model.linear.reshape(-1), width)
    minimisers = apart(candidate, width)
    for place in range(len(u)):
        k = place // len(model.x0)
        for lane in range(width):
            minimisers[place, lane] = eq.minimiser(quadratic[k, lane], linear[place, lane], model.U)

    gap = zero_like(u[0])
    for place in range(len(u)):
        gap += (candidate[place] - u[place]) ** 2
    progress[RESIDUAL] = gap
    progress[LENGTH] = np.exp(-PRINTED_DECAY * progress[PASSES])
    progress[PASSES] += 1


@kernel
def _guess(runs: Runs, starts: Array, U: float, dt: float) -> None:
    _, steps, _, N = runs.plans.shape
    for run, start in enumerate(starts):
        probe = math.sqrt(PROBE_INFORMATION[start] / (N * dt))
        for i in range(N):
            z = abs(runs.states[run, i])
            for k in range(steps):
                size = (z + HOLDING_CONTROL) / (1 + dt) * FEEDBACK_SHARES[start]
                if k == 0:
                    size += probe
                size = min(U, size)
                runs.plans[run, k, 0, i] = size
                z = max(0.0, z - dt * size)
