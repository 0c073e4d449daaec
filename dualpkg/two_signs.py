"""The paper's surrogate: its forward and backward pass, its starts, and the policy that solves it."""

import math
from typing import Any, NamedTuple

import numpy as np

from . import equations as eq
from .checks import Array
from .descent import descend, search
from .jit import formula, inlined, kernel
from .problem import Problem
from .sweep import Sweep

LONGEST_SUBSTEP = 0.1
WEAK = 0.5  # a belief with |2y - 1| below this can make doing nothing a local minimum
LITTLE_GAIN = 0.8  # a plan that costs more than this share of doing nothing may be the wrong minimum
STARTS = 4
CERTAIN = 25.0  # log-odds are capped here, before the unlikely belief rounds to exactly 0 or 1


class Model(NamedTuple):
    U: float
    dt: float
    substeps: int
    printed: bool
    x0: Array
    belief: Array  # the log-odds
    scratch: Array
    z: Array  # (K substeps, N) at the middle of each substep
    stages: Array  # (K substeps, 6) y1 and y2 at the start and the middle, effect, effort
    axis: Array  # (N,) the running z on the way forward, and its costate on the way back
    quadratic: Array  # (K,) the Hamiltonian on a step is quadratic * u^2 + linear * u
    linear: Array  # (K, N)


@kernel
def passes(model: Model, controls: Array, gradient: Array) -> float:
    """The cost of flat controls and its exact gradient, both divided by 2 dt.

    The midpoint rule is implicit for z, which is singular at 0, and explicit for the odds. The
    backward pass applies the adjoint equations at the same stages, in reverse order.
    """
    if len(model.x0) == 1 and model.substeps == 1:
        return _passes(model, controls, gradient, 1, 1)  # as constants, so that the inner loops vanish
    return _passes(model, controls, gradient, len(model.x0), model.substeps)


@formula
def _passes(model: Model, controls: Array, gradient: Array, N: int, substeps: int) -> float:
    _, dt, _, _, x0, belief, _, z, stages, axis, quadratic, linear = model
    K, h, share = len(controls) // N, dt / substeps, 1 / substeps
    u, slope = controls.reshape(K, N), gradient.reshape(K, N)
    o1 = math.exp(min(max(belief[0], -CERTAIN), CERTAIN))
    o2, y0, cost = 1 / o1, o1 / (1 + o1), 0.0
    for i in range(N):
        axis[i] = abs(x0[i])
    for k in range(K):
        effort = 0.0
        for i in range(N):
            effort += u[k, i] ** 2
        for j in range(k * substeps, (k + 1) * substeps):
            y1, y2 = eq.beliefs(o1, o2)
            rate1, rate2 = eq.odds_rates(y1, y2, effort)
            middle1, middle2 = eq.beliefs(o1 + h / 2 * rate1, o2 + h / 2 * rate2)
            effect = eq.control_effect(middle1, middle2, y0)
            stages[j, 0], stages[j, 1], stages[j, 2], stages[j, 3] = y1, y2, middle1, middle2
            stages[j, 4], stages[j, 5] = effect, effort
            rate1, rate2 = eq.odds_rates(middle1, middle2, effort)
            o1, o2 = o1 + h * rate1, o2 + h * rate2
            for i in range(N):
                middle = eq.middle_distance(axis[i], u[k, i], effect, h)
                z[j, i], axis[i] = middle, 2 * middle - axis[i]
                cost += eq.running_cost(middle, u[k, i])

    lam1 = lam2 = 0.0
    for i in range(N):
        axis[i] = 0.0
    for k in range(K - 1, -1, -1):
        A = 0.0
        for j in range((k + 1) * substeps - 1, k * substeps - 1, -1):
            y1, y2, middle1, middle2 = stages[j, 0], stages[j, 1], stages[j, 2], stages[j, 3]
            effect, effort, push = stages[j, 4], stages[j, 5], 0.0
            carried = j < (k + 1) * substeps - 1
            for i in range(N):
                lam = eq.middle_costate(z[j, i], axis[i], h)
                axis[i] = 2 * lam - axis[i]
                push += lam * u[k, i]
                linear[k, i] = eq.linear_term(lam, effect) * share + (linear[k, i] if carried else 0.0)
            rate1, rate2 = eq.odds_adjoints(middle1, middle2, y0, effort, push, lam1, lam2)
            stage1, stage2 = -h * rate1, -h * rate2
            A += eq.quadratic_term(middle1, middle2, lam1, lam2)
            A += (eq.quadratic_term(y1, y2, stage1, stage2) - eq.quadratic_term(y1, y2, 0.0, 0.0)) / 2
            rate1, rate2 = eq.odds_adjoints(y1, y2, y0, effort, 0.0, stage1, stage2)
            lam1, lam2 = lam1 + stage1 - h / 2 * rate1, lam2 + stage2 - h / 2 * rate2
        quadratic[k] = A * share
        for i in range(N):
            slope[k, i] = quadratic[k] * u[k, i] + linear[k, i] / 2
    return cost / (2 * substeps)


@inlined
def _project(model: Model, u: Array) -> None:
    for i in range(len(u)):
        u[i] = min(max(u[i], 0.0), model.U)


@inlined
def _as_printed(model: Model, u: Array, stop: Any) -> tuple[float, float, int]:
    """Algorithm 1: move towards the Hamiltonian's minimiser, with weights exp(-0.15 tau)."""
    (tolerance, _, most), N, candidate = stop, len(model.x0), model.scratch[1]
    for tau in range(most):
        cost, gap = passes(model, u, model.scratch[0, : len(u)]), 0.0
        for j in range(len(u)):
            candidate[j] = eq.minimiser(model.quadratic[j // N], model.linear[j // N, j % N], model.U)
            gap += (candidate[j] - u[j]) ** 2
        if gap < tolerance or tau + 1 == most:
            break
        for j in range(len(u)):
            u[j] += math.exp(-0.15 * tau) * (candidate[j] - u[j])
    return cost, gap, tau + 1


@kernel
def _improve(model: Model, u: Array, stop: Any) -> tuple[float, float, int]:
    if model.printed:
        return _as_printed(model, u, stop)
    return descend(passes, _project, model, u, model.scratch, stop)


@inlined
def _restarts(model: Model, u: Array, cost: float) -> int:
    weak = abs(math.tanh(model.belief[0] / 2)) < WEAK
    left, idle = len(u) // len(model.x0) * model.dt, 0.0
    for x in model.x0:
        idle += left * (x * x + left / math.pi)  # the cost of u = 0, in closed form
    if model.printed or (cost < np.inf and not (weak and 2 * model.dt * cost > LITTLE_GAIN * idle)):
        return 0
    return STARTS if weak else 1


@kernel
def _guess(model: Model, index: int, u: Array) -> None:
    """Steady feedback; the same after a hard probe; a probe and then little; or nothing."""
    N = len(model.x0)
    for i in range(N):
        z = abs(model.x0[i])
        for k in range(len(u) // N):
            probe = math.sqrt(0.5 / (N * model.dt)) if k == 0 and index > 0 else 0.0
            steady = (z + 0.6) / (1 + model.dt) * (1.0, 1.0, 0.3, 0.0)[index]
            u[k * N + i] = min(model.U, steady + probe) if index < 3 else 0.0
            z = max(0.0, z - model.dt * u[k * N + i])


@kernel
def _search(model: Model, runs: Any, warm: bool, stop: Any) -> tuple[Array, int]:
    return search(_improve, _restarts, _guess, model, runs, warm or model.printed, stop)


class TwoSignSweep(Sweep):
    """The sweep on the paper's surrogate: safeguarded, or as `printed`."""

    opposing, passes, search = (1.0,), staticmethod(passes), staticmethod(_search)

    def __init__(self, problem: Problem, tolerance: float, most_passes: int, printed: bool) -> None:
        super().__init__(problem, tolerance, most_passes)
        self.printed, self.substeps = printed, math.ceil(problem.dt / LONGEST_SUBSTEP * (1 - 1e-9))

    def model(self, refinement: int = 1) -> Model:
        K, N, substeps = self.problem.K, self.problem.N, self.substeps * refinement
        arrays = self.workspace((K * substeps, N), (K * substeps, 6), (N,), (K,), (K, N))
        return Model(self.problem.high, self.problem.dt, substeps, self.printed, *arrays)

    def belief(self, S: Array, I: Array) -> Array:
        return self.problem.prior.log_odds(S, I).reshape(-1, 1)

    def control(self, parts: Array, x: Array, belief: Array) -> Array:
        # Ties count as positive: sgn(0) = 0 would silence the first probe.
        return np.where((x >= 0) == (belief >= 0), -parts[:, 0], parts[:, 0])

    def distances(self, model: Model) -> Array:
        return model.z.reshape(self.problem.K, -1, self.problem.N).mean(axis=1)
