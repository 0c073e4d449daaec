"""The general surrogate, which follows each axis's mean and spread: its passes and its policy."""

import math
from typing import Any, NamedTuple

import numpy as np

from . import equations as eq
from . import grids
from .checks import Array
from .descent import descend, search
from .jit import inlined, kernel
from .problem import Problem
from .sweep import Sweep

# Whether the general surrogate adapts to what it learns, feeds the state back, and expects to learn.
RECIPES = {
    "moments": (1.0, 1.0, 1.0),
    "mean-variance": (0.0, 1.0, 1.0),
    "open-loop": (1.0, 0.0, 1.0),
    "no-learning": (0.0, 1.0, 0.0),
}


class Model(NamedTuple):
    """Controls are flat, in the order (step, part, axis): the parts are the a, b and c of model.py."""

    constants: tuple[float, float, float, float, float]  # dt, drift, sigma, q, r
    bounds: tuple[float, float]
    typical: float
    allowed: tuple[float, float, float]  # 1 or 0 for each of: b, c, and learning from the plan's effort
    x0: Array
    belief: Array  # the posterior mean and variance of the gain
    scratch: Array
    states: Array  # (K + 1, 2, N) mean and spread
    information: Array  # (K + 1,)
    costates: Array  # (2, N)


@kernel
def passes(model: Model, controls: Array, gradient: Array) -> float:
    """The cost of flat controls and its exact gradient, both divided by 2 r dt."""
    (dt, drift, sigma, q, r), _, _, allowed, x0, belief, _, states, information, lam = model
    mu, variance, N = belief[0], belief[1], len(x0)
    K = len(controls) // (3 * N)
    u, slope = controls.reshape(K, 3, N), gradient.reshape(K, 3, N)
    scale, cost = 1 / (2 * r * dt), 0.0
    information[0] = 0.0
    for i in range(N):
        states[0, 0, i], states[0, 1, i], lam[0, i], lam[1, i] = x0[i], 0.0, 0.0, 0.0
    for k in range(K):
        known, power = eq.knowledge(information[k], mu, variance)
        information[k + 1] = information[k]
        for i in range(N):
            m, s, a, b, c = states[k, 0, i], states[k, 1, i], u[k, 0, i], u[k, 1, i], u[k, 2, i]
            step = eq.moment_step(m, s, a, b, c, known, power, mu, variance, dt, drift, sigma, q, r)
            states[k + 1, 0, i], states[k + 1, 1, i] = step[0], step[1]
            information[k + 1] += allowed[2] * step[2]
            cost += step[3]

    lam_I = 0.0
    for k in range(K - 1, -1, -1):
        known, power = eq.knowledge(information[k], mu, variance)
        by_known = by_power = 0.0
        for i in range(N):
            m, s, a, b, c = states[k, 0, i], states[k, 1, i], u[k, 0, i], u[k, 1, i], u[k, 2, i]
            after = states[k + 1, 1, i], lam[0, i], lam[1, i], allowed[2] * lam_I
            back = eq.moment_adjoints(m, s, a, b, c, known, power, mu, variance, dt, sigma, q, r, *after)
            lam[0, i], lam[1, i] = back[0], back[1]
            slope[k, 0, i], slope[k, 1, i], slope[k, 2, i] = scale * back[2], scale * back[3], scale * back[4]
            by_known += back[5]
            by_power += back[6]
        lam_I += eq.knowledge_adjoint(information[k], mu, variance, by_known, by_power)
    return scale * cost


@kernel
def _project(model: Model, controls: Array) -> None:
    """A control in [low, high] with mean a has variance at most (high - a)(a - low): a ball."""
    N, (low, high) = len(model.x0), model.bounds
    u, centre, radius = controls.reshape(len(controls) // (3 * N), 3, N), (low + high) / 2, (high - low) / 2
    for k in range(len(u)):
        for i in range(N):
            a, b, c = u[k, 0, i], u[k, 1, i] * model.allowed[0], u[k, 2, i] * model.allowed[1]
            if b * b + c * c > (high - a) * (a - low):
                shrink = radius / math.sqrt((a - centre) ** 2 + b * b + c * c)
                a, b, c = centre + shrink * (a - centre), shrink * b, shrink * c
            u[k, 0, i], u[k, 1, i], u[k, 2, i] = a, b, c


@kernel
def _improve(model: Model, u: Array, stop: Any) -> tuple[float, float, int]:
    _project(model, u)
    return descend(passes, _project, model, u, model.scratch, stop)


@inlined
def _guess(model: Model, index: int, u: Array) -> None:
    """A control of ordinary size in each part. Zero would be a fixed point when the mean gain is 0."""
    N, (dt, drift, _, _, _) = len(model.x0), model.constants
    for j in range(len(u)):
        downhill = -math.copysign(1.0, model.x0[j % N] + drift * dt)
        sign = (downhill * math.copysign(1.0, model.belief[0]), downhill, -1.0)[j // N % 3]
        u[j] = 0.5 * sign * model.typical


@inlined
def _restarts(model: Model, u: Array, cost: float) -> int:
    """Start afresh if the plan has fallen idle while the gain is still in doubt."""
    idle = (u[: 3 * len(model.x0)] ** 2).sum() < (0.1 * model.typical) ** 2
    return int(cost == np.inf or (idle and model.belief[1] > model.belief[0] ** 2))


@kernel
def _search(model: Model, runs: Any, warm: bool, stop: Any) -> tuple[Array, int]:
    return search(_improve, _restarts, _guess, model, runs, warm, stop)


class MomentSweep(Sweep):
    """The sweep on the general surrogate, or on it with some of its parts left out."""

    opposing, passes, search = (0.0, 0.0, -1.0), staticmethod(passes), staticmethod(_search)

    def __init__(self, problem: Problem, tolerance: float, most_passes: int, recipe: str) -> None:
        super().__init__(problem, tolerance, most_passes)
        self.allowed = RECIPES[recipe]

    def model(self, refinement: int = 1) -> Model:
        """This surrogate is stated in discrete time, so it has nothing to refine."""
        p = self.problem
        wide = 100 * max(grids.largest_control(p), self.typical)  # stands for an infinite bound
        low, high = np.clip([-wide, wide], p.low, p.high).tolist()
        arrays = self.workspace((p.K + 1, 2, p.N), (p.K + 1,), (2, p.N))
        return Model((p.dt, p.drift, p.sigma, p.q, p.r), (low, high), self.typical, self.allowed, *arrays)

    def belief(self, S: Array, I: Array) -> Array:
        return np.column_stack(self.problem.prior.moments(S, I))

    def control(self, parts: Array, x: Array, belief: Array) -> Array:
        # Nothing is random yet on the first step, so any b or c there is a probe. Spend it along a.
        a, size = parts[:, 0], np.linalg.norm(parts, axis=1)
        up, down = np.minimum(size, self.problem.high), np.maximum(-size, self.problem.low)
        return np.where(up - a + 2 * (size - up) <= a - down + 2 * (size + down), up, down)

    def distances(self, model: Model) -> Array:
        return np.linalg.norm(model.states[:-1], axis=1)
