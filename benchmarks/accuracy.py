"""How close the sweep's plans come to the best of several IPOPT starts, over a seeded sample of states."""

import math
from collections.abc import Iterator

import numba
import numpy as np
from scipy.special import logit

import dualpkg
from dualpkg import Batch, Table
from dualpkg._support.arrays import Array

from .peers import Shooting


@numba.njit
def accurate_cost(z0: Array, y0: float, u: Array, dt: float) -> float:
    """The surrogate's cost by Runge-Kutta in small steps. It shares no code with the package.

    It follows z^2, whose equation has no singularity at 0.
    """
    N = len(z0)
    state, at = np.zeros(N + 3), np.zeros(N + 3)  # z^2 on each axis, the two beliefs, and the cost
    slopes = np.zeros((5, N + 3))
    for i in range(N + 2):  # loops, since array expressions take Numba seconds to compile
        state[i] = z0[i] ** 2 if i < N else y0
    for k in range(len(u)):
        effort = 0.0
        for i in range(N):
            effort += u[k, i] ** 2
        pieces = 40 + int(20 * dt * effort)
        h = dt / pieces
        for _ in range(pieces):
            for stage, reach in enumerate((0.0, 0.5, 0.5, 1.0)):
                for i in range(N + 3):
                    at[i] = state[i] + reach * h * slopes[stage, i]
                y1, y2 = at[N], at[N + 1]
                effect = y0 * abs(2 * y1 - 1) + (1 - y0) * abs(2 * y2 - 1)
                slopes[stage + 1, N] = 4 * y1 * (1 - y1) ** 2 * effort
                slopes[stage + 1, N + 1] = -4 * y2**2 * (1 - y2) * effort
                slopes[stage + 1, N + 2] = effort
                for i in range(N):
                    slopes[stage + 1, i] = 2 / math.pi - 2 * math.sqrt(max(at[i], 0.0)) * u[k, i] * effect
                    slopes[stage + 1, N + 2] += at[i]
            for i in range(N + 3):
                state[i] += h / 6 * (slopes[1, i] + 2 * slopes[2, i] + 2 * slopes[3, i] + slopes[4, i])
    return state[-1]


def sample(count: int, seed: int = 0) -> Iterator[dualpkg.Problem]:
    """z in [0, 15], y in [0, 1] with its awkward values, U in [0.1, 20], 1-10 axes, 1-400 steps left."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        N, K = round(10 ** rng.uniform(0, 1) ** 2), min(400, round(500 ** rng.uniform(0, 1)))
        z = rng.uniform(0, rng.choice([0, 1, 3, 15]), N)
        y = rng.choice([0.5, 0.5 - 1e-9, 0.5 + 1e-9, 0, 1, *rng.uniform(0.4, 0.6, 2), *rng.uniform(0, 1, 3)])
        yield dualpkg.Problem(z, y, U=0.1 * 200 ** rng.uniform(0, 1), T=K / 10, K=K)


def best_of_ipopt(problem: dualpkg.Problem) -> float:
    """The least accurate cost over four starts, on four substeps a step, and over doing nothing."""
    z, y0, (K, N) = np.array(problem.x0), float(problem.y0 or 0), (problem.K, problem.N)
    peer = Shooting("ipopt", N, K, problem.dt, 1e-8, substeps=4, warm=False)
    feedback = 0.6 + z * np.exp(-problem.dt * np.arange(K))[:, None]
    found = [np.zeros((K, N))]
    for guess in feedback, np.full((K, N), 0.1), np.full((K, N), 1.0), np.full((K, N), 3.0):
        given = peer.arguments(z, logit(y0), problem.high, np.minimum(guess, problem.high))
        found.append(peer.controls(peer.solver(**given), problem.high))
    return min(accurate_cost(z, y0, u, problem.dt) for u in found)


def compare(count: int, seed: int = 0) -> Table:
    """For each state, the excess cost in percent of `plan`, and of the closed loop's quicker solve."""
    table = Table()
    for problem in sample(count, seed):
        z, y0, best = np.array(problem.x0), float(problem.y0 or 0), best_of_ipopt(problem)
        batch = Batch(dualpkg.solve(problem, "sweep", surrogate="paper"), seed, range(1))
        batch.decide()
        plan, quick = dualpkg.plan(problem), batch.memory.plans[0, :, 0]
        costs = {"plan": plan.u, "closed loop": quick, "idle": np.zeros_like(quick)}
        excess = {name: 100 * (accurate_cost(z, y0, u, problem.dt) / best - 1) for name, u in costs.items()}
        table.append({"problem": problem, "largest control": plan.u.max(), **excess})
    return table


def summary(table: Table) -> Table:
    return Table(
        {
            "Solve": name,
            "States": len(table),
            "Within 0.1%": sum(row[name] <= 0.1 for row in table),
            "Worst excess (%)": max(row[name] for row in table),
        }
        for name in ("plan", "closed loop")
    )
