"""The sweep on the paper's surrogate: where it starts, how it descends, and the sign of its control."""

import math

import numpy as np

from .. import equations as eq
from .._support.arrays import Array
from .._support.jit import inlined, kernel
from ..deterministic.descent import GRADIENT, TRIAL, Descent, Stop, descend
from ..problem import Problem
from .base import Sweep
from .paper_passes import STAGE, STAGE_FIELDS, Model, passes
from .search import Runs, Searched, search

LONGEST_SUBSTEP = 0.1
JUST_UNDER = 1 - 1e-9  # so that rounding cannot add a substep

PRINTED_DECAY = 0.15  # Algorithm 1 gives its candidate the weight exp(-0.15 tau) on pass tau

WEAK = 0.5  # a belief with |2y - 1| below this can make doing nothing a local minimum
LITTLE_GAIN = 0.8  # a plan that costs more than this share of doing nothing may be the wrong minimum

# The four starts: steady feedback; the same after a hard probe; a probe and then little; and nothing.
FEEDBACK_SHARES = (1.0, 1.0, 0.3, 0.0)
PROBE_INFORMATION = (0.0, 0.5, 0.5, 0.0)  # gathered in the first step, by all axes together
HOLDING_CONTROL = 0.6  # about what holds the noise in check once the sign is known


class TwoSignSweep(Sweep[Model]):
    """The sweep on the paper's surrogate: safeguarded, or as `printed`."""

    opposing = (1.0,)

    def __init__(self, problem: Problem, tolerance: float, most_passes: int, printed: bool) -> None:
        super().__init__(problem, tolerance, most_passes)
        self.printed = printed
        self.substeps = math.ceil(problem.dt / LONGEST_SUBSTEP * JUST_UNDER)

    def model(self, refinement: int = 1) -> Model:
        K, N = self.problem.K, self.problem.N
        substeps = self.substeps * refinement
        arrays = self.workspace(
            z=(K * substeps, N),
            stages=(K * substeps, len(STAGE_FIELDS)),
            carried=(N,),
            quadratic=(K,),
            linear=(K, N),
        )
        arrays["stages"] = arrays["stages"].view(STAGE).ravel()
        return Model(
            U=self.problem.high, dt=self.problem.dt, substeps=substeps, printed=self.printed, **arrays
        )

    def passes(self, model: Model, controls: Array, gradient: Array) -> float:
        return passes(model, controls, gradient)

    def search(self, model: Model, runs: Runs, warm: bool, stop: Stop) -> Searched:
        return _search(model, runs, warm or self.printed, stop)  # Algorithm 1 starts from the empty plan

    def belief(self, S: Array, I: Array) -> Array:
        return self.problem.prior.log_odds(S, I).reshape(-1, 1)

    def control(self, parts: Array, x: Array, belief: Array) -> Array:
        size = parts[:, 0]
        # Ties count as positive: sgn(0) = 0 would silence the first probe.
        return np.where((x >= 0) == (belief >= 0), -size, size)

    def distances(self, model: Model) -> Array:
        return model.z.reshape(self.problem.K, -1, self.problem.N).mean(axis=1)


@kernel
def _search(model: Model, runs: Runs, warm: bool, stop: Stop) -> Searched:
    return search(_improve, _restarts, _guess, model, runs, warm, stop)


@kernel
def _improve(model: Model, u: Array, stop: Stop) -> Descent:
    if model.printed:
        return _as_printed(model, u, stop)
    return descend(passes, _project, model, u, model.scratch, stop)


@inlined
def _project(model: Model, u: Array) -> None:
    for i in range(len(u)):
        u[i] = min(max(u[i], 0.0), model.U)


@inlined
def _as_printed(model: Model, u: Array, stop: Stop) -> Descent:
    """Algorithm 1: move towards the Hamiltonian's minimiser, by ever smaller weights."""
    N = len(model.x0)
    candidate = model.scratch[TRIAL]
    for tau in range(stop.most_passes):
        cost = passes(model, u, model.scratch[GRADIENT, : len(u)])
        gap = 0.0
        for place in range(len(u)):
            k, i = divmod(place, N)
            candidate[place] = eq.minimiser(model.quadratic[k], model.linear[k, i], model.U)
            gap += (candidate[place] - u[place]) ** 2
        if gap < stop.tolerance or tau + 1 == stop.most_passes:
            break
        weight = math.exp(-PRINTED_DECAY * tau)
        for place in range(len(u)):
            u[place] += weight * (candidate[place] - u[place])
    return Descent(cost, gap, tau + 1)


@inlined
def _restarts(model: Model, u: Array, cost: float) -> int:
    """Every start if a weak belief may have left the plan in the wrong minimum, and else one if need be."""
    if model.printed:
        return 0
    unconverged = not cost < np.inf
    is_weak = abs(math.tanh(model.belief[0] / 2)) < WEAK
    if not is_weak:
        return int(unconverged)

    time_left = len(u) // len(model.x0) * model.dt
    idle_cost = 0.0
    for x in model.x0:
        idle_cost += time_left * (x * x + time_left / math.pi)  # the cost of u = 0, in closed form
    gains_little = 2 * model.dt * cost > LITTLE_GAIN * idle_cost
    return len(FEEDBACK_SHARES) if unconverged or gains_little else 0


@kernel
def _guess(model: Model, index: int, u: Array) -> None:
    N = len(model.x0)
    probe = math.sqrt(PROBE_INFORMATION[index] / (N * model.dt))
    for i in range(N):
        z = abs(model.x0[i])
        for k in range(len(u) // N):
            size = (z + HOLDING_CONTROL) / (1 + model.dt) * FEEDBACK_SHARES[index]
            if k == 0:
                size += probe
            size = min(model.U, size)
            u[k * N + i] = size
            z = max(0.0, z - model.dt * size)
